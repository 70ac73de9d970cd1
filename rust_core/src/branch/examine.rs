//! Bounds the objective on a block of boxes, and drops, shrinks or splits each.
//!
//! The bound is the lower of two: the formula on intervals, and the mean-value form about a point
//! of the box. In the second, a row may be added with any weight of zero or more.

use super::Branching;
use super::boxes::{Bounded, Ends, Open};
use crate::interval::{CONTINUOUS, Interval, Intervals, MAY_JUMP, UNDEFINED};
use crate::lanes::LANES;
use crate::machine::Machine;

const BOX_STAGE: usize = 0;
const POINT_STAGE: usize = 1;
/// How much a row's variation counts beside the objective's, in choosing the axis to split.
const ROW_WEIGHT: f64 = 0.3;

/// What the tape says of the box in one lane. Function 0 is the objective, and the rest are rows.
#[derive(Clone, Copy)]
struct Lane<'a> {
    problem: &'a Branching,
    machine: &'a Machine<'a, Intervals>,
    lane: usize,
}

impl Lane<'_> {
    #[inline(always)]
    fn output(self, function: usize, offset: usize) -> Interval {
        self.machine.output(function * (2 + self.problem.axes()) + offset).get(self.lane)
    }

    #[inline(always)]
    fn at_point(self, function: usize) -> Interval {
        self.output(function, 0)
    }

    #[inline(always)]
    fn range(self, function: usize) -> Interval {
        self.output(function, 1)
    }

    #[inline(always)]
    fn slope(self, function: usize, axis: usize) -> Interval {
        let slope = self.output(function, 2 + axis);
        if slope.state == UNDEFINED { Interval::ANYTHING } else { slope }
    }

    /// The least (0) or the most (1) that a switch can be.
    #[inline(always)]
    fn implied(self, axis: usize, end: usize) -> Interval {
        self.output(1 + self.problem.rows, 2 * (axis - self.problem.decisions) + end)
    }
}

/// One box between the two passes of the tape.
#[derive(Clone, Default)]
struct Work {
    sides: Vec<Ends>,
    point: Vec<f64>,
    /// The rows that may fail somewhere on the box.
    undecided: Vec<usize>,
    bound: f64,
    /// Whether it has shrunk since the tape ran on it.
    shrunk: bool,
}

impl Work {
    /// Returns false if the box holds no feasible point.
    #[inline(always)]
    fn narrow(&mut self, on: Lane) -> bool {
        self.undecided.clear();
        for row in 1..=on.problem.rows {
            let range = on.range(row);
            if range.hi < 0.0 || range.state == UNDEFINED {
                return false;
            }
            if range.lo < 0.0 || range.state > MAY_JUMP {
                self.undecided.push(row);
            }
        }
        self.shrunk = false;
        for (axis, side) in self.sides.iter_mut().enumerate().skip(on.problem.decisions) {
            let (least, most) = (on.implied(axis, 0), on.implied(axis, 1));
            let mut narrowed = Ends { lo: side.lo.max(least.lo), hi: side.hi.min(most.hi) };
            // Where a switch's operand is undefined, its value does not matter.
            if least.state == UNDEFINED {
                narrowed = Ends { hi: side.lo, ..*side };
            } else if narrowed.lo > narrowed.hi && least.state > MAY_JUMP {
                continue;
            } else if narrowed.lo > narrowed.hi {
                return false;
            }
            self.shrunk |= narrowed.width() <= 0.5 * side.width() && narrowed != *side;
            *side = narrowed;
        }
        on.range(0).state < UNDEFINED
    }

    /// Where the objective and every undecided row rise along an axis, its far face is enough.
    /// Elsewhere the point is the one that gives the lowest mean-value bound (Baumann's).
    #[inline(always)]
    fn choose_point(&mut self, on: Lane) {
        let functions = || [0].into_iter().chain(self.undecided.iter().copied());
        let continuous = functions().all(|function| on.range(function).state == CONTINUOUS);
        self.point.clear();
        for (axis, (side, &whole)) in self.sides.iter_mut().zip(&on.problem.whole).enumerate() {
            let mut x = side.lo;
            if side.lo < side.hi {
                let Interval { lo: least, hi: most, .. } = on.slope(0, axis);
                x = side.middle(whole);
                // Rows that are left out hold on all of the box, so they cannot object.
                if continuous && functions().all(|f| on.slope(f, axis).hi <= 0.0) {
                    (x, side.hi, self.shrunk) = (side.lo, side.lo, true);
                } else if continuous && functions().all(|f| on.slope(f, axis).lo >= 0.0) {
                    (x, side.lo, self.shrunk) = (side.hi, side.hi, true);
                } else if continuous && self.undecided.is_empty() && (most - least).is_finite() {
                    x = side.lo + side.width() * (most / (most - least));
                    x = (if whole { x.round_ties_even() } else { x }).max(side.lo).min(side.hi);
                }
            }
            self.point.push(x);
        }
    }

    /// The most that a function with these slopes can be on the box.
    #[inline(always)]
    fn mean_value(&self, at_point: Interval, slope: impl Fn(usize) -> Interval) -> f64 {
        let mut total = at_point;
        for (axis, (side, &x)) in self.sides.iter().zip(&self.point).enumerate() {
            if side.lo < side.hi {
                let reach = Interval::new(side.lo, side.hi).sub(Interval::point(x));
                total = total.add(slope(axis).mul(reach));
            }
        }
        if total.state == UNDEFINED { f64::INFINITY } else { total.hi }
    }

    /// The weight of a row that lowers the bound most: one at which it cancels some slope.
    #[inline(always)]
    fn weight(&self, on: Lane, row: usize, slopes: &[Interval]) -> f64 {
        let estimate = |weight: f64| {
            let mut total = weight * on.at_point(row).hi;
            for (axis, (side, &x)) in self.sides.iter().zip(&self.point).enumerate() {
                if side.lo < side.hi {
                    let (own, other) = (slopes[axis], on.slope(row, axis));
                    let up = (own.hi + weight * other.hi) * (side.hi - x);
                    total += up.max((own.lo + weight * other.lo) * (side.lo - x));
                }
            }
            total
        };
        let mut best = (estimate(0.0), 0.0);
        for axis in (0..slopes.len()).filter(|&axis| self.sides[axis].width() > 0.0) {
            let (own, other) = (slopes[axis], on.slope(row, axis));
            let weight = -(own.lo + own.hi) / (other.lo + other.hi);
            if weight > 0.0 && weight < f64::INFINITY && estimate(weight) < best.0 {
                best = (estimate(weight), weight);
            }
        }
        best.1
    }

    /// Lowers the bound, and leaves in `slopes` those of the objective with its weighted rows.
    #[inline(always)]
    fn tighten(&mut self, on: Lane, slopes: &mut Vec<Interval>) {
        slopes.clear();
        slopes.extend((0..self.sides.len()).map(|axis| on.slope(0, axis)));
        let (mut at_point, continuous) = (on.at_point(0), on.range(0).state == CONTINUOUS);
        for &row in self.undecided.iter().filter(|&&row| on.range(row).state == CONTINUOUS) {
            if on.at_point(row).hi < 0.0
                && self.mean_value(on.at_point(row), |axis| on.slope(row, axis)) < 0.0
            {
                self.bound = f64::NEG_INFINITY;
                return;
            }
            let weight =
                Interval::point(if continuous { self.weight(on, row, slopes) } else { 0.0 });
            if weight.hi > 0.0 {
                at_point = at_point.add(weight.mul(on.at_point(row)));
                for (axis, slope) in slopes.iter_mut().enumerate() {
                    *slope = slope.add(weight.mul(on.slope(row, axis)));
                }
            }
        }
        if continuous {
            self.bound = self.bound.min(self.mean_value(at_point, |axis| slopes[axis]));
        }
    }

    /// Scores each axis by its share in the variation of the objective and the undecided rows.
    /// Returns false if their slopes say nothing.
    #[inline(always)]
    fn score_by_slope(&self, on: Lane, slopes: &[Interval], scores: &mut [f64]) -> bool {
        scores.fill(0.0);
        for function in [0].into_iter().chain(self.undecided.iter().copied()) {
            let variation = |axis: usize| {
                let slope = if function == 0 { slopes[axis] } else { on.slope(function, axis) };
                let width = self.sides[axis].width();
                if width > 0.0 { slope.abs().hi * width } else { 0.0 }
            };
            let total: f64 = (0..scores.len()).map(variation).sum();
            if on.range(function).state != CONTINUOUS || !total.is_finite() {
                return false;
            }
            let weight = if function == 0 { 1.0 } else { ROW_WEIGHT };
            for axis in (0..scores.len()).filter(|_| total > 0.0) {
                scores[axis] += weight * variation(axis) / total;
            }
        }
        true
    }

    /// Scores each axis by its relative width. Switches come first once few of them are open.
    fn score_by_width(&self, root: &[Ends], decisions: usize, scores: &mut [f64]) {
        let open: f64 = self.sides[decisions..].iter().map(|side| side.width().min(8.0)).sum();
        for (axis, (side, root)) in self.sides.iter().zip(root).enumerate() {
            let whole_range = if root.lo > 0.0 { side.hi } else { root.width() };
            scores[axis] = if axis < decisions {
                side.width() / whole_range
            } else {
                side.width().min(1.0) / (open * open)
            };
        }
    }
}

/// One thread's scratch space.
pub struct Examiner<'p> {
    problem: &'p Branching,
    machine: Machine<'p, Intervals>,
    /// The item whose shared values each lane holds.
    loaded: [usize; LANES],
    work: Vec<Work>,
    slopes: Vec<Interval>,
    scores: Vec<f64>,
}

impl<'p> Examiner<'p> {
    pub fn new(problem: &'p Branching) -> Self {
        Self {
            problem,
            machine: Machine::new(&problem.enclosure),
            loaded: [usize::MAX; LANES],
            work: vec![Work::default(); LANES],
            slopes: Vec::new(),
            scores: vec![0.0; problem.axes()],
        }
    }

    pub fn forget_items(&mut self) {
        self.loaded = [usize::MAX; LANES];
    }

    #[inline(always)]
    fn load(&mut self, setup: &Machine<Intervals>, lane: usize, item: usize, sides: &[Ends]) {
        let (shared, axes) = self.machine.inputs().split_at_mut(self.problem.setup.outputs.len());
        if std::mem::replace(&mut self.loaded[lane], item) != item {
            for (index, input) in shared.iter_mut().enumerate() {
                input.set(lane, setup.output(index).get(item));
            }
        }
        for (input, side) in axes.iter_mut().zip(sides) {
            input.set(lane, Interval::new(side.lo, side.hi));
        }
        sides.clone_into(&mut self.work[lane].sides);
    }

    /// Everything after the tape has run on the box and on its point.
    #[inline(always)]
    fn conclude(&mut self, lane: usize, open: &mut Open) {
        let on = Lane { problem: self.problem, machine: &self.machine, lane };
        let (work, value) = (&mut self.work[lane], on.at_point(0));
        let met = |row: usize| on.at_point(row).lo > 0.0 && on.at_point(row).state <= MAY_JUMP;
        if value.state <= MAY_JUMP && work.undecided.iter().all(|&row| met(row)) {
            open.offer(value.lo, &work.point);
        }
        work.tighten(on, &mut self.slopes);
        if open.drops(work.bound) {
            return;
        }
        let sloped = work.score_by_slope(on, &self.slopes, &mut self.scores);
        if !sloped {
            work.score_by_width(&open.root, self.problem.decisions, &mut self.scores);
        }
        let mut chosen = None;
        let mut highest = 0.0;
        for (axis, &score) in self.scores.iter().enumerate() {
            if score > highest
                && let Some(halves) = work.sides[axis].halves(self.problem.whole[axis])
            {
                (highest, chosen) = (score, Some((axis, halves)));
            }
        }
        let mere_rounding =
            sloped && work.undecided.is_empty() && work.bound - value.hi <= value.hi - value.lo;
        match chosen.filter(|_| !mere_rounding && (sloped || !work.shrunk)) {
            Some((axis, halves)) => {
                for half in halves {
                    work.sides[axis] = half;
                    open.add(&work.sides, work.bound);
                }
            }
            None if work.shrunk => open.add(&work.sides, work.bound),
            None => open.add_stuck(&work.sides, work.bound),
        }
    }
}

simd! {
    pub fn examine(
        examiner: &mut Examiner,
        setup: &Machine<Intervals>,
        open: &mut [Open],
        block: &[(usize, Bounded)],
    ) {
        for (lane, &(item, taken)) in block.iter().enumerate() {
            examiner.load(setup, lane, item, open[item].sides(taken));
        }
        examiner.machine.run_stage(BOX_STAGE);
        let mut alive = [false; LANES];
        let first_coordinate = examiner.problem.enclosure.inputs - examiner.problem.axes();
        for (lane, &(item, taken)) in block.iter().enumerate() {
            let on = Lane { problem: examiner.problem, machine: &examiner.machine, lane };
            let work = &mut examiner.work[lane];
            work.bound = taken.bound.min(on.range(0).hi);
            alive[lane] = work.narrow(on) && !open[item].drops(work.bound);
            if alive[lane] {
                work.choose_point(on);
                let inputs = &mut examiner.machine.inputs()[first_coordinate..];
                for (input, &x) in inputs.iter_mut().zip(&work.point) {
                    input.set(lane, Interval::point(x));
                }
            }
        }
        examiner.machine.run_stage(POINT_STAGE);
        for (lane, &(item, _)) in block.iter().enumerate().filter(|&(lane, _)| alive[lane]) {
            examiner.conclude(lane, &mut open[item]);
        }
    }
}
