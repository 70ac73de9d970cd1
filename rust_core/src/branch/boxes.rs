//! One item's boxes that are still open, highest bound first, and the best point so far.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::Effort;
use crate::lanes::{larger, pick, smaller};

/// Costs so high that they overflow stand for points that are not allowed.
const FORBIDDEN: f64 = -1e300;

/// One side of a box.
#[derive(Clone, Copy, Default)]
pub struct Ends {
    pub lo: f64,
    pub hi: f64,
}

impl Ends {
    /// A range of many orders of magnitude is halved in ratio.
    #[inline(always)]
    pub fn middle(self, whole: bool) -> f64 {
        let (lo, hi) = (self.lo, self.hi);
        let (near, far) = (smaller(lo.abs(), hi.abs()), larger(lo.abs(), hi.abs()));
        let near = pick(whole, larger(near, 1.0), near);
        let in_ratio =
            pick((lo < 0.0) & (hi > 0.0), 0.0, (near.sqrt() * far.sqrt()).copysign(lo + hi));
        let middle = pick((far <= 4.0 * near) | (near == 0.0), 0.5 * lo + 0.5 * hi, in_ratio);
        smaller(larger(pick(whole, middle.floor(), middle), lo), hi)
    }
}

/// A box, by its place in the store, with a bound on the objective there.
#[derive(Clone, Copy, PartialEq)]
pub struct Bounded {
    pub bound: f64,
    place: usize,
}

impl Eq for Bounded {}

impl PartialOrd for Bounded {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Bounded {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(other.place.cmp(&self.place))
    }
}

#[derive(Default)]
pub struct Open {
    pub root: Vec<Ends>,
    pub spent: usize,
    effort: Effort,
    size: f64,
    incumbent: f64,
    /// Where it is reached, if that is known.
    best: Vec<f64>,
    improved: bool,
    finished: bool,
    /// A box that cannot exceed this is dropped.
    threshold: f64,
    /// The highest bound among the dropped boxes.
    dropped: f64,
    store: Vec<Ends>,
    /// Places in the store that can be used again, and those that can after this wave.
    spare: Vec<usize>,
    taken: Vec<usize>,
    queue: BinaryHeap<Bounded>,
    /// Boxes so near the best point that a climb from there will do.
    nearby: Vec<Bounded>,
    /// The highest box that is too small to split and too high to drop.
    stuck: Option<Bounded>,
}

impl Open {
    pub fn begin(
        &mut self,
        root: impl Iterator<Item = (Ends, f64)>,
        incumbent: f64,
        size: f64,
        effort: Effort,
    ) {
        (self.root, self.best) = root.unzip();
        (self.incumbent, self.size, self.effort) = (incumbent, size, effort);
        (self.spent, self.improved, self.finished, self.stuck) = (0, false, false, None);
        (self.threshold, self.dropped) = (FORBIDDEN, f64::NEG_INFINITY);
        self.store.clone_from(&self.root);
        self.spare.clear();
        self.taken.clear();
        self.nearby.clear();
        self.queue.clear();
        self.queue.push(Bounded { bound: f64::INFINITY, place: 0 });
    }

    /// `value` is reached at a feasible point.
    pub fn offer(&mut self, value: f64, coordinate: impl Fn(usize) -> f64) {
        if value > self.incumbent && value.abs() < -FORBIDDEN {
            (self.incumbent, self.improved) = (value, true);
            self.best.iter_mut().enumerate().for_each(|(axis, x)| *x = coordinate(axis));
        }
    }

    fn keep(&mut self, bound: f64, side: impl Fn(usize) -> Ends) -> Bounded {
        let (place, n) = (self.spare.pop().unwrap_or(self.store.len()), self.root.len());
        self.store.resize(self.store.len().max(place + n), Ends::default());
        self.store[place..][..n].iter_mut().enumerate().for_each(|(axis, x)| *x = side(axis));
        Bounded { bound, place }
    }

    pub fn add(&mut self, bound: f64, side: impl Fn(usize) -> Ends) {
        let kept = self.keep(bound, side);
        self.queue.push(kept);
    }

    pub fn add_stuck(&mut self, bound: f64, side: impl Fn(usize) -> Ends) {
        if self.stuck.is_none_or(|highest| bound > highest.bound) {
            self.stuck = Some(self.keep(bound, side));
        }
    }

    /// Whether a box with this bound can be dropped; if so, it is.
    pub fn drops(&mut self, bound: f64) -> bool {
        if bound <= self.threshold {
            self.dropped = larger(self.dropped, bound);
        }
        bound <= self.threshold
    }

    fn is_nearby(&self, kept: Bounded, whole: &[bool]) -> bool {
        let axes = self.sides(kept).iter().zip(&self.root).zip(&self.best).zip(whole);
        self.effort.radius > 0.0
            && axes.into_iter().all(|(((side, root), &x), &whole)| {
                let range = root.hi - root.lo;
                let scale = if root.lo > 0.0 || range > 1e3 * x.abs() && x != 0.0 {
                    x.abs()
                } else {
                    range
                };
                let reach = if whole { 0.0 } else { self.effort.radius * smaller(scale, range) };
                side.lo >= x - reach && side.hi <= x + reach
            })
    }

    /// Takes the boxes of the next wave. What a wave learns counts from the next one on, however
    /// its boxes fall into blocks.
    pub fn next_wave(&mut self, width: usize, whole: &[bool], mut take: impl FnMut(Bounded)) {
        if self.finished {
            return;
        }
        self.spare.append(&mut self.taken);
        if self.incumbent > FORBIDDEN {
            self.threshold = self.incumbent + self.effort.gap * self.size.max(self.incumbent.abs());
        }
        for again in [false, true] {
            if again && self.taken.is_empty() {
                // The best point may have moved away from them.
                self.queue.extend(self.nearby.drain(..));
            }
            while self.taken.len() < width.min(self.effort.boxes - self.spent)
                && let Some(highest) = self.queue.pop()
            {
                if self.drops(highest.bound) {
                    self.queue.clear();
                } else if self.is_nearby(highest, whole) {
                    self.nearby.push(highest);
                } else {
                    self.taken.push(highest.place);
                    take(highest);
                }
            }
        }
        self.spent += self.taken.len();
        self.finished = self.taken.is_empty();
    }

    pub fn sides(&self, kept: Bounded) -> &[Ends] {
        &self.store[kept.place..][..self.root.len()]
    }

    /// The outputs of `Branching::run`.
    pub fn report(&self, whole: &[bool]) -> impl Iterator<Item = f64> {
        let left = self.queue.iter().chain(&self.stuck);
        let bound =
            left.clone().chain(&self.nearby).fold(self.dropped, |most, kept| most.max(kept.bound));
        let open =
            left.filter(|&&kept| kept.bound > self.threshold && !self.is_nearby(kept, whole));
        let promising = open.max().copied();
        let inside = whole.iter().enumerate().map(move |(axis, &whole)| {
            promising.map_or(f64::NAN, |kept| self.sides(kept)[axis].middle(whole))
        });
        let best = self.best.iter().map(|&x| if self.improved { x } else { f64::NAN });
        [bound].into_iter().chain(best).chain(inside)
    }
}
