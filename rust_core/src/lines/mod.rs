//! The two passes over a large CSV file that touch every number. Python decides what the cells
//! mean.

mod number;
pub mod paste;
pub mod sift;
