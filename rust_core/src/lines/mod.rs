//! The two passes over a large CSV file that touch every number. Python decides what the cells
//! mean, and libraries convert the numbers.

pub mod paste;
pub mod sift;
