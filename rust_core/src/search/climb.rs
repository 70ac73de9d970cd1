//! The state that every local method works on: one start per lane.

use super::MAX_AXES;
use super::linked::Registers;
use crate::lanes::{LANES, LaneSet, Lanes, larger, pick, smaller};

pub type Point = [Lanes; MAX_AXES];

/// Differences below this share of the scale are rounding error.
pub const NOISE: f64 = 1e-14;

#[derive(Default)]
pub struct Climb {
    pub axes: usize,
    /// The lanes that have a start. What becomes of the others is not read.
    pub lanes: LaneSet,
    pub lower: Point,
    pub upper: Point,
    /// The lattice spacing at the start: the length that steps are measured in.
    pub cell: Point,
    pub x: Point,
    pub value: Lanes,
    /// The objective's size plus its variation nearby: what tolerances are relative to.
    pub scale: Lanes,
    /// The least scale: variation along decisions that the tape has already optimised.
    pub floor: Lanes,
    pub converged: Lanes,
}

/// Ranks NaN and infinities below every number.
#[inline(always)]
pub fn ranked(value: f64) -> f64 {
    pick(value.abs() < f64::INFINITY, value, f64::NEG_INFINITY)
}

#[inline(always)]
pub fn defined(values: &Lanes) -> Lanes {
    lanes!(l => ranked(values[l]))
}

#[inline(always)]
pub fn value_at(objective: &mut Registers, point: &[Lanes]) -> Lanes {
    objective.evaluate(point);
    defined(objective.output(0))
}

impl Climb {
    /// The point, then its value, scale and convergence.
    #[inline(always)]
    pub fn ending(&self) -> impl Iterator<Item = &Lanes> {
        self.x[..self.axes].iter().chain([&self.value, &self.scale, &self.converged])
    }

    /// A tie goes to the earlier start, whatever the rounding.
    #[inline(always)]
    pub fn beats(&self, lane: usize, value: f64) -> bool {
        self.value[lane] - NOISE * self.scale[lane] > value
    }

    #[inline(always)]
    pub fn clip(&self, axis: usize, lane: usize, x: f64) -> f64 {
        smaller(self.upper[axis][lane], larger(self.lower[axis][lane], x))
    }

    /// Evaluates the start, for a method without derivatives.
    #[inline(always)]
    pub fn begin(&mut self, objective: &mut Registers) {
        self.value = value_at(objective, &self.x[..self.axes]);
        self.scale = lanes!(l => self.value[l].abs() + self.floor[l]);
        self.converged = Lanes::splat(0.0);
        let mut probe = self.x;
        for axis in 0..self.axes {
            let mut least = Lanes::splat(f64::INFINITY);
            for side in [-0.5, 0.5] {
                probe[axis] = lanes!(l => self.x[axis][l] + side * self.cell[axis][l]);
                let inside = lanes!(l => self.clip(axis, l, probe[axis][l]));
                let value = value_at(objective, &probe[..self.axes]);
                for l in (0..LANES).filter(|&l| inside[l] == probe[axis][l]) {
                    least[l] = smaller((value[l] - self.value[l]).abs(), least[l]);
                }
            }
            probe[axis] = self.x[axis];
            self.scale = lanes!(l => self.scale[l] + pick(least[l].is_finite(), least[l], 0.0));
        }
    }

    /// Evaluates `trial`, and moves there each unconverged lane that it improves.
    #[inline(always)]
    pub fn offer(&mut self, objective: &mut Registers, trial: &Point) -> Lanes {
        let value = value_at(objective, &trial[..self.axes]);
        let takes = |l: usize, own: &Lanes| (value[l] > own[l]) & (self.converged[l] == 0.0);
        for axis in 0..self.axes {
            self.x[axis] =
                lanes!(l => pick(takes(l, &self.value), trial[axis][l], self.x[axis][l]));
        }
        self.value = lanes!(l => pick(takes(l, &self.value), value[l], self.value[l]));
        value
    }

    #[inline(always)]
    pub fn all_converged(&self) -> bool {
        !lanes!(l => 1.0 - self.converged[l]).any()
    }
}
