//! Bounds the objective on a block of boxes, shrinks each, and chooses where to split it.
//!
//! The bound is the lower of two: the formula on intervals, and the mean-value form about a point
//! of the box. In the second, a row may be added with any weight of zero or more.

use super::Branching;
use super::boxes::Ends;
use crate::interval::{CONTINUOUS, Interval, Intervals, MAY_JUMP, UNDEFINED};
use crate::lanes::{LANES, Lanes, flag, larger, pick, smaller};
use crate::machine::Machine;

const BOX_STAGE: usize = 0;
const POINT_STAGE: usize = 1;
/// How much a row's variation counts beside the objective's, in choosing the axis to split.
const ROW_WEIGHT: f64 = 0.3;
const NONE: f64 = f64::NEG_INFINITY;

/// The tape's outputs. Function 0 is the objective, and the others are the rows.
#[derive(Clone, Copy)]
struct Known<'a>(&'a Branching, &'a Machine<'a, Intervals>);

impl<'a> Known<'a> {
    #[inline(always)]
    fn output(self, function: usize, offset: usize) -> &'a Intervals {
        self.1.output(function * (2 + self.0.axes()) + offset)
    }

    #[inline(always)]
    fn at_point(self, function: usize) -> &'a Intervals {
        self.output(function, 0)
    }

    #[inline(always)]
    fn range(self, function: usize) -> &'a Intervals {
        self.output(function, 1)
    }

    #[inline(always)]
    fn slope(self, function: usize, axis: usize) -> &'a Intervals {
        self.output(function, 2 + axis)
    }

    /// The least (0) or the most (1) that a switch can be.
    #[inline(always)]
    fn implied(self, axis: usize, end: usize) -> &'a Intervals {
        self.output(1 + self.0.rows, 2 * (axis - self.0.decisions) + end)
    }
}

/// A slope that is nowhere defined says nothing.
#[inline(always)]
fn usable(slopes: &Intervals, lane: usize) -> Interval {
    let (slope, void) = (slopes.get(lane), slopes.state[lane] == UNDEFINED);
    Interval::new(pick(void, NONE, slope.lo), pick(void, -NONE, slope.hi))
}

#[derive(Clone, Default)]
pub struct Side {
    pub lo: Lanes,
    pub hi: Lanes,
    pub middle: Lanes,
    pub point: Lanes,
    /// The width that the whole range has, or zero if widths are relative to the value.
    pub range: Lanes,
    /// Of the objective with its weighted rows.
    slope: Intervals,
    score: Lanes,
}

/// A box in each lane, and what is found of it.
#[derive(Default)]
pub struct Block {
    pub sides: Vec<Side>,
    /// −∞ if no point of the box is feasible.
    pub bound: Lanes,
    /// What the objective is sure to reach at the point, or −∞ if that may not be feasible.
    pub reached: Lanes,
    /// The axis to split, or −1.
    pub split: Lanes,
    /// Whether the box has shrunk since the tape ran on it.
    pub shrunk: Lanes,
    /// The axes that have a width in some lane.
    open: Vec<usize>,
    /// The objective, and each row with the lanes in which it may fail, if there are any.
    functions: Vec<(usize, Lanes)>,
}

impl Block {
    #[inline(always)]
    fn narrow(&mut self, on: Known) {
        let objective = on.range(0);
        self.bound = lanes!(l => pick(objective.state[l] == UNDEFINED, NONE, smaller(self.bound[l], objective.hi[l])));
        self.functions.clear();
        self.functions.push((0, Lanes::splat(1.0)));
        for row in 1..=on.0.rows {
            let Intervals { lo, hi, state } = on.range(row);
            self.bound =
                lanes!(l => pick((hi[l] < 0.0) | (state[l] == UNDEFINED), NONE, self.bound[l]));
            let undecided =
                lanes!(l => flag((self.bound[l] > NONE) & ((lo[l] < 0.0) | (state[l] > MAY_JUMP))));
            if undecided.any() {
                self.functions.push((row, undecided));
            }
        }
        self.shrunk = Lanes::splat(0.0);
        for (axis, side) in self.sides.iter_mut().enumerate().skip(on.0.decisions) {
            let (least, most) = (on.implied(axis, 0), on.implied(axis, 1));
            for l in 0..LANES {
                // Where a switch's operand is undefined, its value does not matter.
                let (void, width) = (least.state[l] == UNDEFINED, side.hi[l] - side.lo[l]);
                let lo = pick(void, side.lo[l], larger(side.lo[l], least.lo[l]));
                let hi = pick(void, side.lo[l], smaller(side.hi[l], most.hi[l]));
                self.bound[l] = pick((lo > hi) & (least.state[l] <= MAY_JUMP), NONE, self.bound[l]);
                self.shrunk[l] += flag((lo <= hi) & (hi - lo < 0.5 * width));
                (side.lo[l], side.hi[l]) =
                    (pick(lo > hi, side.lo[l], lo), pick(lo > hi, side.hi[l], hi));
            }
        }
        self.open.clear();
        for (axis, side) in self.sides.iter_mut().enumerate() {
            side.point = side.lo;
            if lanes!(l => flag((self.bound[l] > NONE) & (side.lo[l] < side.hi[l]))).any() {
                self.open.push(axis);
            }
        }
    }

    /// Where the objective and every undecided row rise along an axis, its far face is enough.
    /// Without such rows, the point is the one that gives the lowest mean-value bound (Baumann's).
    #[inline(always)]
    fn choose_point(&mut self, on: Known) {
        let (mut smooth, mut count) = (Lanes::splat(1.0), Lanes::splat(0.0));
        for (function, counts) in &self.functions {
            let state = &on.range(*function).state;
            smooth = lanes!(l => pick(counts[l] * state[l] == CONTINUOUS, smooth[l], 0.0));
            count = lanes!(l => count[l] + counts[l]);
        }
        for &axis in &self.open {
            let (side, whole) = (&mut self.sides[axis], on.0.whole[axis]);
            let (mut rises, mut falls) = (smooth, smooth);
            for (function, counts) in &self.functions {
                let slopes = on.slope(*function, axis);
                for l in 0..LANES {
                    let (slope, idle) = (usable(slopes, l), counts[l] == 0.0);
                    rises[l] = pick(idle | (slope.lo >= 0.0), rises[l], 0.0);
                    falls[l] = pick(idle | (slope.hi <= 0.0), falls[l], 0.0);
                }
            }
            let Intervals { lo: least, hi: most, .. } = on.slope(0, axis);
            for l in 0..LANES {
                let hi = pick(falls[l] != 0.0, side.lo[l], side.hi[l]);
                let lo = pick(rises[l] != 0.0, hi, side.lo[l]);
                self.shrunk[l] += flag((lo == hi) & (side.lo[l] < side.hi[l]));
                (side.lo[l], side.hi[l], side.middle[l]) = (lo, hi, Ends { lo, hi }.middle(whole));
                let x = lo + (hi - lo) * (most[l] / (most[l] - least[l]));
                let x = pick(whole, x.round_ties_even(), x);
                let sound = (smooth[l] * count[l] == 1.0)
                    & (lo <= x)
                    & (x <= hi)
                    & (most[l] - least[l] < -NONE);
                side.point[l] = pick(sound, x, side.middle[l]);
            }
        }
    }

    /// The most that a function with these slopes can be on the box.
    #[inline(always)]
    fn mean_value<'a>(
        &'a self,
        at_point: &Intervals,
        slope: impl Fn(usize) -> &'a Intervals,
    ) -> Lanes {
        let mut total = lanes!(l => pick(at_point.state[l] == UNDEFINED, -NONE, at_point.hi[l]));
        let mut size = lanes!(l => total[l].abs());
        for &axis in &self.open {
            let (side, slopes) = (&self.sides[axis], slope(axis));
            for l in 0..LANES {
                let (slope, up, down) =
                    (usable(slopes, l), side.hi[l] - side.point[l], side.lo[l] - side.point[l]);
                let gain = larger(
                    pick(up > 0.0, larger(slope.hi, 0.0) * up, 0.0),
                    pick(down < 0.0, smaller(slope.lo, 0.0) * down, 0.0),
                );
                (total[l], size[l]) = (total[l] + gain, size[l] + gain);
            }
        }
        // Each gain has been rounded twice, and each sum once.
        let error = f64::EPSILON * (3 + self.sides.len()) as f64;
        lanes!(l => pick(size[l] < -NONE, size[l].mul_add(error, total[l]) + 1e-300, -NONE))
    }

    /// The weight of a row that lowers the bound most: one at which it cancels some slope.
    #[inline(always)]
    fn weight(&self, on: Known, row: usize) -> Lanes {
        let (mut lowest, mut best) =
            (self.estimate(on, row, &Lanes::splat(0.0)), Lanes::splat(0.0));
        for &axis in &self.open {
            let (own, other, side) =
                (&self.sides[axis].slope, on.slope(row, axis), &self.sides[axis]);
            let weight = lanes!(l => -(own.lo[l] + own.hi[l]) / (other.lo[l] + other.hi[l]));
            let estimate = self.estimate(on, row, &weight);
            for l in 0..LANES {
                let sound = (side.lo[l] < side.hi[l]) & (weight[l] > 0.0) & (weight[l] < -NONE);
                let better = sound & (estimate[l] < lowest[l]);
                (lowest[l], best[l]) =
                    (pick(better, estimate[l], lowest[l]), pick(better, weight[l], best[l]));
            }
        }
        best
    }

    #[inline(always)]
    fn estimate(&self, on: Known, row: usize, weight: &Lanes) -> Lanes {
        let mut total = lanes!(l => weight[l] * on.at_point(row).hi[l]);
        for &axis in &self.open {
            let (side, other) = (&self.sides[axis], on.slope(row, axis));
            for l in 0..LANES {
                let up =
                    weight[l].mul_add(other.hi[l], side.slope.hi[l]) * (side.hi[l] - side.point[l]);
                let down =
                    weight[l].mul_add(other.lo[l], side.slope.lo[l]) * (side.lo[l] - side.point[l]);
                total[l] += pick(side.lo[l] < side.hi[l], larger(up, down), 0.0);
            }
        }
        total
    }

    /// Lowers the bound by the mean-value form, and sees what the point reaches.
    #[inline(always)]
    fn tighten(&mut self, on: Known) {
        let (mut value, state) = (*on.at_point(0), &on.range(0).state);
        self.reached = lanes!(l => pick(value.state[l] <= MAY_JUMP, value.lo[l], NONE));
        for &axis in &self.open {
            self.sides[axis].slope = Intervals::from_fn(|l| usable(on.slope(0, axis), l));
        }
        for index in 1..self.functions.len() {
            let (row, undecided) = self.functions[index];
            let (slack, own_state) = (on.at_point(row), &on.range(row).state);
            let (most, weight) =
                (self.mean_value(slack, |axis| on.slope(row, axis)), self.weight(on, row));
            let smooth = lanes!(l => flag(own_state[l] == CONTINUOUS) * undecided[l]);
            for l in 0..LANES {
                let met = (slack.lo[l] > 0.0) & (slack.state[l] <= MAY_JUMP);
                self.reached[l] = pick(met | (undecided[l] == 0.0), self.reached[l], NONE);
                self.bound[l] = pick((smooth[l] != 0.0) & (most[l] < 0.0), NONE, self.bound[l]);
            }
            let weight = lanes!(l => pick(smooth[l] != 0.0, weight[l], 0.0));
            if weight.any() {
                add_weighted(&mut value, &weight, slack);
                for &axis in &self.open {
                    add_weighted(&mut self.sides[axis].slope, &weight, on.slope(row, axis));
                }
            }
        }
        let most = self.mean_value(&value, |axis| &self.sides[axis].slope);
        self.bound = lanes!(l => pick(state[l] == CONTINUOUS, smaller(self.bound[l], most[l]), self.bound[l]));
    }

    /// Scores each axis by its share in the variation of the objective and the undecided rows.
    /// Returns the lanes in which their slopes are of use.
    #[inline(always)]
    fn score_by_slope(&mut self, on: Known) -> Lanes {
        let mut sloped = Lanes::splat(1.0);
        for (function, counts) in &self.functions {
            let variation = |side: &Side, axis: usize| {
                let slopes = if *function == 0 { &side.slope } else { on.slope(*function, axis) };
                let width = |l: usize| side.hi[l] - side.lo[l];
                lanes!(l => pick(width(l) > 0.0, usable(slopes, l).abs().hi * width(l), 0.0))
            };
            let mut total = Lanes::splat(0.0);
            for &axis in &self.open {
                let own = variation(&self.sides[axis], axis);
                total = lanes!(l => total[l] + own[l]);
            }
            let (state, weight) =
                (&on.range(*function).state, if *function == 0 { 1.0 } else { ROW_WEIGHT });
            sloped = lanes!(l => pick((counts[l] == 0.0) | ((state[l] == CONTINUOUS) & (total[l] < -NONE)), sloped[l], 0.0));
            for &axis in &self.open {
                let (own, side) = (variation(&self.sides[axis], axis), &mut self.sides[axis]);
                side.score = lanes!(l => {
                    let share = pick(counts[l] * total[l] > 0.0, weight * own[l] / total[l], 0.0);
                    share + pick(*function == 0, 0.0, side.score[l])
                });
            }
        }
        sloped
    }

    /// Without slopes it takes the relatively widest axis, or a switch once few of them are open.
    #[inline(always)]
    fn choose_split(&mut self, on: Known) {
        let (sloped, mut switches) = (self.score_by_slope(on), Lanes::splat(0.0));
        for side in &self.sides[on.0.decisions..] {
            switches = lanes!(l => switches[l] + smaller(side.hi[l] - side.lo[l], 8.0));
        }
        let mut highest = Lanes::splat(0.0);
        self.split = Lanes::splat(-1.0);
        for &axis in &self.open {
            let (side, whole) = (&self.sides[axis], on.0.whole[axis]);
            for l in 0..LANES {
                let (lo, hi, middle) = (side.lo[l], side.hi[l], side.middle[l]);
                let by_range = (side.range[l] > 0.0) & !whole;
                let relative = (hi - lo) / pick(by_range, side.range[l], larger(hi, -lo));
                let plain =
                    pick(axis < on.0.decisions, relative, 1.0 / (switches[l] * switches[l]));
                let score = pick(sloped[l] != 0.0, side.score[l], plain);
                let better = (middle < hi) & (middle + flag(whole) > lo) & (score > highest[l]);
                (highest[l], self.split[l]) =
                    (pick(better, score, highest[l]), pick(better, axis as f64, self.split[l]));
            }
        }
        // A box that has shrunk may be smooth now, and one that is within rounding cannot gain.
        let Intervals { lo, hi, .. } = on.at_point(0);
        for l in 0..LANES {
            let spent = (self.reached[l] > NONE) & (self.bound[l] - hi[l] <= 4.0 * (hi[l] - lo[l]));
            let waits = (sloped[l] == 0.0) & (self.shrunk[l] != 0.0);
            self.split[l] = pick(waits | (spent & (sloped[l] != 0.0)), -1.0, self.split[l]);
        }
    }
}

#[inline(always)]
fn add_weighted(total: &mut Intervals, weight: &Lanes, more: &Intervals) {
    for l in 0..LANES {
        let (old, sum) =
            (total.get(l), total.get(l).add(Interval::point(weight[l]).mul(usable(more, l))));
        total.lo[l] = pick(weight[l] > 0.0, sum.lo, old.lo);
        total.hi[l] = pick(weight[l] > 0.0, sum.hi, old.hi);
    }
}

simd! {
    /// The machine holds each lane's shared values, and the block its box and a bound on that.
    pub fn examine(problem: &Branching, machine: &mut Machine<Intervals>, block: &mut Block) {
        let (first, n) = (problem.setup.outputs.len(), problem.axes());
        for (input, side) in machine.inputs()[first..].iter_mut().zip(&block.sides) {
            *input = Intervals::from_fn(|l| Interval::new(side.lo[l], side.hi[l]));
        }
        machine.run_stage(BOX_STAGE);
        block.narrow(Known(problem, machine));
        block.choose_point(Known(problem, machine));
        for (input, side) in machine.inputs()[first + n..].iter_mut().zip(&block.sides) {
            *input = Intervals::from_fn(|l| Interval::point(side.point[l]));
        }
        machine.run_stage(POINT_STAGE);
        block.tighten(Known(problem, machine));
        block.choose_split(Known(problem, machine));
    }
}
