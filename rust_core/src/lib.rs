//! Evaluates, maximises and iterates arithmetic tapes. Knows no inventory theory.
//!
//! Invariant: lanes never mix, so an item's result depends neither on its neighbours nor on the
//! number of threads.

#[macro_use]
pub mod lanes;

pub mod branch;
pub mod columns;
pub mod grid;
pub mod interval;
pub mod machine;
mod math;
pub mod operations;
mod peaks;
pub mod recurrence;
pub mod scan;
pub mod search;
pub mod tape;
pub mod threads;

#[cfg(feature = "python")]
mod python;
#[cfg(test)]
mod tests;

/// Why a call gave no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    /// The tapes and arrays do not fit together.
    Malformed(&'static str),
    Interrupted,
}

fn ensure(holds: bool, what: &'static str) -> Result<(), Error> {
    holds.then_some(()).ok_or(Error::Malformed(what))
}
