//! Bounded Newton ascent with a trust region.
//!
//! Axes pressed against a bound are held there. The others take a Newton step whose pivots are
//! made positive, so an indefinite or singular Hessian still gives a step uphill. A lane that
//! stalls, as on a kink, ends unconverged.
//!
//! The arithmetic is written for one lane and without branches. The compiler runs a group of lanes
//! as a vector, and a step then stays in the processor's registers.

use std::array::from_fn;
use std::hint::{black_box, select_unpredictable};

use multiversion::target::selected_target;

use super::MAX_AXES;
use super::climb::{Climb, NOISE, Point, ranked};
use super::linked::Registers;
use crate::lanes::{LANES, Lanes, flag, larger, pick, smaller};

const MAX_STEPS: usize = 100;
/// A Newton step this short, in cells, leaves an error of about its square, and needs no trial.
const LAST_STEP: f64 = 1e-5;
/// This close to a bound, in cells, counts as on it. It covers the lattice's inset.
const NEAR: f64 = 1e-3;
/// A trust region narrower than one cell divided by this has stalled.
const STALLED: f64 = 1e9;

const fn triangle(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

pub struct Newton {
    gradient: Point,
    hessian: [Lanes; triangle(MAX_AXES, 0)],
    per_cell: Point,
    trial: Point,
    /// One over the trust region's radius, in cells.
    tightness: Lanes,
    /// One over the trial step's length, in cells.
    shortness: Lanes,
    /// The trial is the plain Newton step of a concave model.
    pure: Lanes,
    last: Lanes,
    running: Lanes,
}

/// The objective's value and derivatives at a group's trials.
struct Found<const N: usize, const GROUP: usize> {
    value: [f64; GROUP],
    gradient: [[f64; GROUP]; N],
    hessian: [[[f64; GROUP]; N]; N],
    /// Hidden from the compiler, which would else choose between addresses, and not vectorise.
    all_bits: u64,
}

/// One lane's point, box and quadratic model.
struct Model<const N: usize> {
    x: [f64; N],
    lower: [f64; N],
    upper: [f64; N],
    cell: [f64; N],
    per_cell: [f64; N],
    gradient: [f64; N],
    /// Its lower triangle.
    hessian: [[f64; N]; N],
    value: f64,
    tightness: f64,
}

struct Step<const N: usize> {
    change: [f64; N],
    pure: bool,
    /// The model curves upward along some free direction.
    saddle: bool,
}

impl<const N: usize> Model<N> {
    #[inline(always)]
    fn is_held(&self, i: usize) -> bool {
        let (g, h, cell) = (self.gradient[i], self.hessian[i][i], self.cell[i]);
        let gap = pick(g > 0.0, self.upper[i] - self.x[i], self.x[i] - self.lower[i]);
        let pressed = g.abs() >= pick(gap > 0.0, -h * gap, 0.0);
        (cell == 0.0) | ((gap <= NEAR * cell) & pressed)
    }

    #[inline(always)]
    fn room(&self, i: usize) -> f64 {
        smaller(self.cell[i], smaller(self.x[i] - self.lower[i], self.upper[i] - self.x[i]))
    }

    #[inline(always)]
    fn scale(&self, floor: f64) -> f64 {
        let mut scale = self.value.abs() + floor;
        for i in 0..N {
            let (slope, bend) = (self.gradient[i].abs(), self.hessian[i][i].abs());
            let change = slope * self.cell[i] + bend * self.room(i) * self.room(i);
            scale += pick(change < f64::INFINITY, change, 0.0);
        }
        scale
    }

    /// Solves -H·change = gradient on the free axes by LDLᵀ, raising pivots as needed.
    #[inline(always)]
    fn step(&self, held: &[bool; N], scale: f64) -> Step<N> {
        let (mut change, mut factors) = ([0.0; N], [[0.0; N]; N]);
        for i in 0..N {
            change[i] = pick(held[i], 0.0, self.gradient[i]);
            for j in 0..i + 1 {
                factors[i][j] = pick(held[i] | held[j], flag(i == j), -self.hessian[i][j]);
            }
        }
        let (mut pure, mut saddle) = (true, false);
        for j in 0..N {
            let (pivot, pull) = (factors[j][j], change[j]);
            let least = pull.abs() * self.per_cell[j] * self.tightness;
            pure &= pivot >= least;
            saddle |= -pivot * self.cell[j] * self.cell[j] > 1e-8 * scale;
            let raised = larger(least, pivot.abs());
            let inverse = pick(raised < f64::MIN_POSITIVE, 0.0, 1.0 / raised);
            // Bottom up, so that the entries still needed have not been scaled yet.
            for i in (j + 1..N).rev() {
                let ratio = factors[i][j] * inverse;
                for k in j + 1..i + 1 {
                    factors[i][k] -= ratio * factors[k][j];
                }
                change[i] -= ratio * pull;
                factors[i][j] = ratio;
            }
            change[j] = pull * inverse;
        }
        for j in (0..N).rev() {
            for i in j + 1..N {
                change[j] -= factors[i][j] * change[i];
            }
        }
        Step { change, pure, saddle }
    }
}

impl Newton {
    pub fn new() -> Box<Self> {
        let (block, point) = (Lanes::default(), Point::default());
        Box::new(Self {
            gradient: point,
            hessian: [block; triangle(MAX_AXES, 0)],
            per_cell: point,
            trial: point,
            tightness: block,
            shortness: block,
            pure: block,
            last: block,
            running: block,
        })
    }

    /// Moves to the trial if it is no worse, and adapts the trust region. Also says if it runs on.
    #[inline(always)]
    fn judge<const N: usize, const GROUP: usize>(
        &mut self,
        l: usize,
        own: usize,
        at: &Climb,
        found: &Found<N, GROUP>,
    ) -> (Model<N>, bool) {
        let (pure, running) = (self.pure[l] != 0.0, self.running[l] != 0.0);
        let value = ranked(found.value[own]);
        let level = pure & (value >= at.value[l] - NOISE * at.scale[l]);
        let moves = running & ((value > at.value[l]) | level);
        let runs = running & (self.last[l] == 0.0);
        let narrowed = 4.0 * larger(self.shortness[l], self.tightness[l]);
        let tightness = pick(runs & !moves, narrowed, self.tightness[l]);
        let taken = select_unpredictable(moves, found.all_bits, 0);
        let keep = |new: f64, old: f64| {
            f64::from_bits(old.to_bits() ^ ((new.to_bits() ^ old.to_bits()) & taken))
        };
        let mut model = Model {
            x: from_fn(|i| keep(self.trial[i][l], at.x[i][l])),
            lower: from_fn(|i| at.lower[i][l]),
            upper: from_fn(|i| at.upper[i][l]),
            cell: from_fn(|i| at.cell[i][l]),
            per_cell: from_fn(|i| self.per_cell[i][l]),
            gradient: from_fn(|i| keep(found.gradient[i][own], self.gradient[i][l])),
            hessian: [[0.0; N]; N],
            value: keep(value, at.value[l]),
            tightness: tightness * pick(moves & !pure, 0.5, 1.0),
        };
        for i in 0..N {
            self.gradient[i][l] = model.gradient[i];
            for j in 0..i + 1 {
                let known = &mut self.hessian[triangle(i, j)][l];
                model.hessian[i][j] = keep(found.hessian[i][j][own], *known);
                *known = model.hessian[i][j];
            }
        }
        self.tightness[l] = model.tightness;
        (model, runs)
    }

    /// Finds a trial inside the box and the trust region, or ends the lane.
    #[inline(always)]
    fn propose<const N: usize>(&mut self, l: usize, at: &mut Climb, model: &Model<N>, runs: bool) {
        let (held, scale) = (from_fn(|i| model.is_held(i)), model.scale(at.floor[l]));
        let Step { change, pure, saddle } = model.step(&held, scale);
        let (mut length, mut gain, mut short, mut seated) = (0.0, 0.0, true, true);
        let mut trial = [0.0; N];
        for i in 0..N {
            let (x, g) = (model.x[i], model.gradient[i]);
            gain += pick(held[i], 0.0, g * change[i]);
            trial[i] = pick(held[i], pick(g > 0.0, model.upper[i], model.lower[i]), x + change[i]);
            let distance = (trial[i] - x).abs();
            seated &= !(held[i] & (distance > 0.0));
            length = larger(distance * model.per_cell[i], length);
            short &= distance <= LAST_STEP * model.room(i);
        }
        let excess = length * model.tightness;
        let is_cut = excess > 1.001;
        let pure = pure & !is_cut;
        let level = (pure | (model.tightness <= 1e3)) & (gain <= NOISE * scale);
        let last = seated & (level | (short & pure));
        let sure = gain.is_finite() & runs & last & short & pure;
        for i in 0..N {
            let x = model.x[i];
            let trial = at.clip(i, l, pick(is_cut, x + (trial[i] - x) / excess, trial[i]));
            (self.trial[i][l], at.x[i][l]) = (trial, pick(sure, trial, x));
        }
        let (arrived, lost) = (last & runs, !gain.is_finite() | (model.tightness > STALLED));
        at.value[l] = pick(sure, model.value + 0.5 * gain, model.value);
        at.scale[l] = pick(runs, scale, at.scale[l]);
        at.converged[l] += flag(arrived & !lost & !saddle);
        (self.shortness[l], self.pure[l], self.last[l]) = (1.0 / length, flag(pure), flag(last));
        self.running[l] = flag(runs & !(lost | (arrived & (length == 0.0)) | sure));
    }

    #[inline(always)]
    fn climb<const N: usize, const GROUP: usize>(
        &mut self,
        at: &mut Climb,
        objective: &mut Registers,
    ) {
        // The start is a first trial, which any value passes.
        let (none, all) = (Lanes::splat(0.0), Lanes::splat(1.0));
        (at.value, at.scale, at.converged) = (Lanes::splat(f64::NEG_INFINITY), none, none);
        (self.pure, self.last) = (all, none);
        let mut running = at.lanes;
        self.running = lanes!(l => flag(running >> l & 1 == 1));
        // Half a cell at first, so that no step leaps over the peak that the lattice saw.
        self.tightness = Lanes::splat(2.0);
        for i in 0..N {
            self.trial[i] = at.x[i];
            self.per_cell[i] = lanes!(l => pick(at.cell[i][l] > 0.0, 1.0 / at.cell[i][l], 0.0));
        }
        for _ in 0..=MAX_STEPS {
            objective.evaluate(&self.trial[..N]);
            // Most steps are those of a few slow lanes, so a group in which none runs is passed over.
            for group in 0..LANES / GROUP {
                if running >> (group * GROUP) & ((1 << GROUP) - 1) != 0 {
                    self.advance::<N, GROUP>(group, at, objective);
                }
            }
            running = lane_set!(l => self.running[l] != 0.0);
            if running == 0 {
                return;
            }
        }
    }

    #[inline(always)]
    fn advance<const N: usize, const GROUP: usize>(
        &mut self,
        group: usize,
        at: &mut Climb,
        objective: &Registers,
    ) {
        let output = |index: usize| objective.output(index).group::<GROUP>(group);
        let mut found = Found {
            value: output(0),
            gradient: [[0.0; GROUP]; N],
            hessian: [[[0.0; GROUP]; N]; N],
            all_bits: black_box(u64::MAX),
        };
        for i in 0..N {
            found.gradient[i] = output(1 + i);
            for j in 0..i + 1 {
                found.hessian[i][j] = output(1 + N + triangle(i, j));
            }
        }
        for own in 0..GROUP {
            let l = group * GROUP + own;
            let (model, runs) = self.judge(l, own, at, &found);
            self.propose(l, at, &model, runs);
        }
    }
}

simd! {
    pub fn climb(newton: &mut Newton, at: &mut Climb, objective: &mut Registers) {
        const GROUP: usize = if selected_target!().supports_feature_str("avx512f") { 8 } else { 4 };
        macro_rules! by_axes {
            ($($n:literal)+) => {
                match at.axes {
                    $($n => newton.climb::<$n, GROUP>(at, objective),)+
                    _ => newton.climb::<MAX_AXES, GROUP>(at, objective),
                }
            };
        }
        by_axes!(0 1 2 3 4 5 6 7)
    }
}
