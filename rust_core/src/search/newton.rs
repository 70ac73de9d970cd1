//! Bounded Newton ascent with a trust region.
//!
//! Axes pressed against a bound are held there. The others take a Newton step whose pivots are
//! made positive, so an indefinite or singular Hessian still gives a step uphill. A lane that
//! stalls, as on a kink, ends unconverged.

use super::MAX_AXES;
use super::climb::{Climb, NOISE, Point, value_at};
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
    factors: [Lanes; triangle(MAX_AXES, 0)],
    per_cell: Point,
    held: Point,
    step: Point,
    trial: Point,
    /// One over the trust region's radius, in cells.
    tightness: Lanes,
    /// The trial step's length, in cells.
    length: Lanes,
    /// The trial is the plain Newton step of a concave model.
    pure: Lanes,
    /// The model curves upward along some free direction.
    saddle: Lanes,
    last: Lanes,
    running: Lanes,
}

impl Newton {
    pub fn new() -> Box<Self> {
        let (block, point) = (Lanes::default(), Point::default());
        Box::new(Self {
            gradient: point,
            hessian: [block; triangle(MAX_AXES, 0)],
            factors: [block; triangle(MAX_AXES, 0)],
            per_cell: point,
            held: point,
            step: point,
            trial: point,
            tightness: block,
            length: block,
            pure: block,
            saddle: block,
            last: block,
            running: block,
        })
    }

    #[inline(always)]
    fn take_derivatives(&mut self, n: usize, objective: &Registers, moved: &Lanes) {
        let known = self.gradient[..n].iter_mut().chain(&mut self.hessian[..triangle(n, 0)]);
        for (index, old) in known.enumerate() {
            let new = objective.output(1 + index);
            *old = lanes!(l => pick(moved[l] != 0.0, new[l], old[l]));
        }
    }

    /// Decides which axes a bound holds, and measures the scale of the lanes that still run.
    #[inline(always)]
    fn hold(&mut self, n: usize, at: &mut Climb) {
        let mut scale = lanes!(l => at.value[l].abs() + at.floor[l]);
        for i in 0..n {
            let (g, h, cell) = (&self.gradient[i], &self.hessian[triangle(i, i)], &at.cell[i]);
            let above = lanes!(l => at.x[i][l] - at.lower[i][l]);
            let below = lanes!(l => at.upper[i][l] - at.x[i][l]);
            self.held[i] = lanes!(l => {
                let gap = pick(g[l] > 0.0, below[l], above[l]);
                let pressed = g[l].abs() >= pick(gap > 0.0, -h[l] * gap, 0.0);
                flag((cell[l] == 0.0) | ((gap <= NEAR * cell[l]) & pressed))
            });
            self.step[i] = lanes!(l => pick(self.held[i][l] != 0.0, 0.0, g[l]));
            scale = lanes!(l => {
                let reach = smaller(cell[l], smaller(above[l], below[l]));
                let change = g[l].abs() * cell[l] + h[l].abs() * reach * reach;
                scale[l] + pick(change < f64::INFINITY, change, 0.0)
            });
        }
        at.scale = lanes!(l => pick(self.running[l] != 0.0, scale[l], at.scale[l]));
    }

    /// Solves -H·step = gradient on the free axes by LDLᵀ, raising pivots as needed.
    #[inline(always)]
    fn solve(&mut self, n: usize, at: &Climb) {
        for i in 0..n {
            for j in 0..=i {
                let h = &self.hessian[triangle(i, j)];
                self.factors[triangle(i, j)] = lanes!(l => {
                    pick(self.held[i][l] + self.held[j][l] != 0.0, flag(i == j), -h[l])
                });
            }
        }
        (self.pure, self.saddle) = (Lanes::splat(1.0), Lanes::splat(0.0));
        for j in 0..n {
            let (pivot, pull) = (self.factors[triangle(j, j)], self.step[j]);
            let least = lanes!(l => pull[l].abs() * self.per_cell[j][l] * self.tightness[l]);
            self.pure = lanes!(l => pick(pivot[l] >= least[l], self.pure[l], 0.0));
            self.saddle = lanes!(l => {
                let bulge = -pivot[l] * at.cell[j][l] * at.cell[j][l];
                pick(bulge > 1e-8 * at.scale[l], 1.0, self.saddle[l])
            });
            let inverse = lanes!(l => {
                let raised = larger(least[l], pivot[l].abs());
                pick(raised < f64::MIN_POSITIVE, 0.0, 1.0 / raised)
            });
            // Bottom up, so that the entries still needed have not been scaled yet.
            for i in (j + 1..n).rev() {
                let ratio = lanes!(l => self.factors[triangle(i, j)][l] * inverse[l]);
                for k in j + 1..=i {
                    let (own, other) =
                        (&self.factors[triangle(i, k)], &self.factors[triangle(k, j)]);
                    self.factors[triangle(i, k)] = lanes!(l => own[l] - ratio[l] * other[l]);
                }
                self.step[i] = lanes!(l => self.step[i][l] - ratio[l] * pull[l]);
                self.factors[triangle(i, j)] = ratio;
            }
            self.step[j] = lanes!(l => pull[l] * inverse[l]);
        }
        for j in (0..n).rev() {
            for i in j + 1..n {
                let ratio = &self.factors[triangle(i, j)];
                self.step[j] = lanes!(l => self.step[j][l] - ratio[l] * self.step[i][l]);
            }
        }
    }

    /// Turns the step into a trial inside the box and the trust region, and ends finished lanes.
    #[inline(always)]
    fn propose(&mut self, n: usize, at: &mut Climb) {
        let (mut length, mut gain) = (Lanes::splat(0.0), Lanes::splat(0.0));
        let (mut short, mut seated) = (Lanes::splat(1.0), Lanes::splat(1.0));
        for i in 0..n {
            let (x, g, held) = (&at.x[i], &self.gradient[i], &self.held[i]);
            gain = lanes!(l => gain[l] + pick(held[l] != 0.0, 0.0, g[l] * self.step[i][l]));
            self.trial[i] = lanes!(l => {
                let bound = pick(g[l] > 0.0, at.upper[i][l], at.lower[i][l]);
                pick(held[l] != 0.0, bound, x[l] + self.step[i][l])
            });
            let moves = lanes!(l => (self.trial[i][l] - x[l]).abs());
            seated = lanes!(l => pick(held[l] * moves[l] > 0.0, 0.0, seated[l]));
            length = lanes!(l => larger(moves[l] * self.per_cell[i][l], length[l]));
            short = lanes!(l => {
                let room = smaller(x[l] - at.lower[i][l], at.upper[i][l] - x[l]);
                pick(moves[l] <= LAST_STEP * smaller(at.cell[i][l], room), short[l], 0.0)
            });
        }
        let excess = lanes!(l => length[l] * self.tightness[l]);
        if lanes!(l => flag(excess[l] > 1.001) * self.running[l]).any() {
            for i in 0..n {
                self.trial[i] = lanes!(l => {
                    let shortened = at.x[i][l] + (self.trial[i][l] - at.x[i][l]) / excess[l];
                    pick(excess[l] > 1.001, shortened, self.trial[i][l])
                });
            }
            self.pure = lanes!(l => pick(excess[l] > 1.001, 0.0, self.pure[l]));
        }
        for i in 0..n {
            self.trial[i] = lanes!(l => at.clip(i, l, self.trial[i][l]));
        }
        self.length = length;
        self.last = lanes!(l => {
            let trusted = (self.pure[l] != 0.0) | (self.tightness[l] <= 1e3);
            let level = trusted & (gain[l] <= NOISE * at.scale[l]);
            pick(level, seated[l], seated[l] * short[l] * self.pure[l])
        });
        let sure = lanes!(l => {
            pick(gain[l].is_finite(), self.running[l] * self.last[l] * short[l] * self.pure[l], 0.0)
        });
        for i in 0..n {
            at.x[i] = lanes!(l => pick(sure[l] != 0.0, self.trial[i][l], at.x[i][l]));
        }
        at.value = lanes!(l => pick(sure[l] != 0.0, at.value[l] + 0.5 * gain[l], at.value[l]));
        for l in 0..LANES {
            let arrived = (self.last[l] != 0.0) & (self.running[l] != 0.0);
            let lost = !gain[l].is_finite() | (self.tightness[l] > STALLED);
            at.converged[l] = pick(arrived & !lost, 1.0 - self.saddle[l], at.converged[l]);
            let ended = lost | (arrived & (length[l] == 0.0)) | (sure[l] != 0.0);
            self.running[l] = pick(ended, 0.0, self.running[l]);
        }
    }

    /// Moves to the trial where it is no worse, and adapts the trust region.
    #[inline(always)]
    fn judge(&mut self, n: usize, at: &mut Climb, objective: &mut Registers) {
        let value = value_at(objective, &self.trial[..n]);
        let moved = lanes!(l => {
            let level = (self.pure[l] != 0.0) & (value[l] >= at.value[l] - NOISE * at.scale[l]);
            self.running[l] * flag((value[l] > at.value[l]) | level)
        });
        for i in 0..n {
            at.x[i] = lanes!(l => pick(moved[l] != 0.0, self.trial[i][l], at.x[i][l]));
        }
        at.value = lanes!(l => pick(moved[l] != 0.0, value[l], at.value[l]));
        self.take_derivatives(n, objective, &moved);
        self.running = lanes!(l => self.running[l] * (1.0 - self.last[l]));
        let refused = lanes!(l => self.running[l] * (1.0 - moved[l]));
        if refused.any() {
            self.tightness = lanes!(l => {
                let narrowed = 4.0 * larger(1.0 / self.length[l], self.tightness[l]);
                pick(refused[l] != 0.0, narrowed, self.tightness[l])
            });
        }
        self.tightness = lanes!(l => self.tightness[l] * pick(moved[l] > self.pure[l], 0.5, 1.0));
    }

    #[inline(always)]
    fn climb(&mut self, n: usize, at: &mut Climb, objective: &mut Registers) {
        at.value = value_at(objective, &at.x[..n]);
        at.converged = Lanes::splat(0.0);
        // Half a cell at first, so that no step leaps over the peak that the lattice saw.
        (self.running, self.tightness) = (Lanes::splat(1.0), Lanes::splat(2.0));
        self.take_derivatives(n, objective, &Lanes::splat(1.0));
        for i in 0..n {
            self.per_cell[i] = lanes!(l => pick(at.cell[i][l] > 0.0, 1.0 / at.cell[i][l], 0.0));
        }
        for _ in 0..MAX_STEPS {
            self.hold(n, at);
            self.solve(n, at);
            self.propose(n, at);
            if !self.running.any() {
                return;
            }
            self.judge(n, at, objective);
            if !self.running.any() {
                return;
            }
        }
    }
}

simd! {
    pub fn climb(newton: &mut Newton, at: &mut Climb, objective: &mut Registers) {
        // A literal count lets the compiler unroll the loops over axes.
        match at.axes {
            1 => newton.climb(1, at, objective),
            2 => newton.climb(2, at, objective),
            n => newton.climb(n, at, objective),
        }
    }
}
