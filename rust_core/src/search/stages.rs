//! Runs the slope tape across a lattice, and computes nothing twice.
//!
//! A stage's number has a bit for each axis that it depends on. The last axis changes fastest, so
//! a stage that skips an axis meets the same ticks again, and then recalls what it found.

use super::linked::{Linked, Registers};
use crate::lanes::Lanes;

/// The most blocks that a stage remembers. More would come from memory, and gain little.
const MOST_REMEMBERED: usize = 1 << 13;

pub struct Stage {
    pub number: usize,
    /// The axes before its last one that it does not depend on. Empty if it remembers nothing.
    skipped: Vec<usize>,
    /// Its axes after the first skipped one, each with its count of ticks.
    repeated: Vec<(usize, usize)>,
    /// The registers that it leaves for later stages.
    results: Vec<usize>,
    /// Their values, for each combination of ticks on the repeated axes.
    memory: Vec<Lanes>,
}

impl Stage {
    /// The stages that depend on some axis and have work to do, in order.
    pub fn all(linked: &Linked, ticks: &[usize]) -> Vec<Self> {
        let stages = linked.slope_results.iter().enumerate().skip(1);
        let working = stages.filter(|(_, results)| !results.is_empty());
        working.map(|(number, results)| Self::new(number, results, ticks)).collect()
    }

    fn new(number: usize, results: &[usize], ticks: &[usize]) -> Self {
        let axes = number.trailing_ones() as usize..ticks.len().min(number.ilog2() as usize + 1);
        let (own, mut skipped): (Vec<_>, Vec<_>) = axes.partition(|axis| number >> axis & 1 == 1);
        let repeated: Vec<_> = own.into_iter().map(|axis| (axis, ticks[axis])).collect();
        let size = results.len() * repeated.iter().map(|&(_, count)| count).product::<usize>();
        if size > MOST_REMEMBERED {
            skipped.clear();
        }
        let memory = vec![Lanes::default(); if skipped.is_empty() { 0 } else { size }];
        Self { number, skipped, repeated, results: results.to_vec(), memory }
    }

    /// Brings its results up to date, at the point that has `tick(axis)` on each axis.
    #[inline(always)]
    pub fn refresh(&mut self, registers: &mut Registers, tick: impl Fn(usize) -> usize) {
        if self.skipped.is_empty() {
            return registers.run_slope(self.number);
        }
        let slot = self.repeated.iter().fold(0, |slot, &(axis, count)| slot * count + tick(axis));
        let remembered = self.memory[slot * self.results.len()..].iter_mut().zip(&self.results);
        if self.skipped.iter().all(|&axis| tick(axis) == 0) {
            registers.run_slope(self.number);
            remembered.for_each(|(value, &register)| *value = registers[register]);
        } else {
            remembered.for_each(|(value, &register)| registers[register] = *value);
        }
    }
}
