//! One item's boxes that are still open, highest bound first, and the best point so far.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// One side of a box.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Ends {
    pub lo: f64,
    pub hi: f64,
}

impl Ends {
    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// A range of many orders of magnitude is halved in ratio.
    pub fn middle(self, whole: bool) -> f64 {
        let (lo, hi) = (self.lo, self.hi);
        let (near, far) = (lo.abs().min(hi.abs()), lo.abs().max(hi.abs()));
        let near = if whole { near.max(1.0) } else { near };
        let middle = if far <= 16.0 * near || near == 0.0 {
            0.5 * lo + 0.5 * hi
        } else if lo < 0.0 && hi > 0.0 {
            0.0
        } else {
            (near.sqrt() * far.sqrt()).copysign(lo + hi)
        };
        (if whole { middle.floor() } else { middle }).max(lo).min(hi)
    }

    /// `None` if floats are too coarse to part it.
    pub fn halves(self, whole: bool) -> Option<[Self; 2]> {
        let middle = self.middle(whole);
        let next = if whole { middle + 1.0 } else { middle };
        (middle < self.hi && next > self.lo)
            .then_some([Self { hi: middle, ..self }, Self { lo: next, ..self }])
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

pub struct Open {
    pub root: Vec<Ends>,
    pub spent: usize,
    /// A box that cannot exceed this is dropped.
    threshold: f64,
    store: Vec<Ends>,
    /// Places in the store that can be used again.
    spare: Vec<usize>,
    taken: Vec<usize>,
    queue: BinaryHeap<Bounded>,
    /// The highest bound among the dropped boxes.
    dropped: f64,
    /// The highest box that is too small to split and too high to drop.
    stuck: Option<Bounded>,
    incumbent: f64,
    best: Vec<f64>,
    size: f64,
    tolerance: f64,
}

impl Open {
    pub fn new(root: Vec<Ends>, incumbent: f64, size: f64, tolerance: f64) -> Self {
        let mut open = Self {
            spent: 0,
            threshold: f64::MIN,
            store: Vec::with_capacity(128 * root.len()),
            spare: Vec::new(),
            taken: Vec::new(),
            queue: BinaryHeap::with_capacity(32),
            dropped: f64::NEG_INFINITY,
            stuck: None,
            incumbent: f64::NEG_INFINITY,
            best: Vec::new(),
            root: Vec::new(),
            size,
            tolerance,
        };
        open.offer(incumbent, &vec![f64::NAN; root.len()]);
        open.best.resize(root.len(), f64::NAN);
        open.add(&root, f64::INFINITY);
        Self { root, ..open }
    }

    /// `value` is reached at a feasible point.
    pub fn offer(&mut self, value: f64, point: &[f64]) {
        if value > self.incumbent && value.abs() < 1e300 {
            self.incumbent = value;
            point.clone_into(&mut self.best);
        }
    }

    fn keep(&mut self, sides: &[Ends], bound: f64) -> Bounded {
        let place = self.spare.pop().unwrap_or(self.store.len());
        self.store.resize(self.store.len().max(place + sides.len()), Ends::default());
        self.store[place..][..sides.len()].copy_from_slice(sides);
        Bounded { bound, place }
    }

    pub fn add(&mut self, sides: &[Ends], bound: f64) {
        let kept = self.keep(sides, bound);
        self.queue.push(kept);
    }

    pub fn add_stuck(&mut self, sides: &[Ends], bound: f64) {
        self.stuck = self.stuck.max(Some(self.keep(sides, bound)));
    }

    /// Whether a box with this bound can be dropped; if so, it is. Costs so high that they
    /// overflow stand for points that are not allowed.
    pub fn drops(&mut self, bound: f64) -> bool {
        let hopeless = bound <= self.threshold.max(-1e300);
        if hopeless {
            self.dropped = self.dropped.max(bound);
        }
        hopeless
    }

    /// What a wave learns counts from the next one on, however its boxes fall into blocks.
    pub fn next_wave(&mut self) {
        self.spare.append(&mut self.taken);
        if self.incumbent > f64::NEG_INFINITY {
            self.threshold = self.incumbent + self.tolerance * self.size.max(self.incumbent.abs());
        }
    }

    pub fn take(&mut self) -> Option<Bounded> {
        let highest = self.queue.pop()?;
        if self.drops(highest.bound) {
            self.queue.clear();
            return None;
        }
        self.spent += 1;
        self.taken.push(highest.place);
        Some(highest)
    }

    pub fn sides(&self, kept: Bounded) -> &[Ends] {
        &self.store[kept.place..][..self.root.len()]
    }

    /// The outputs of `Branching::run`.
    pub fn report(&self, whole: &[bool]) -> impl Iterator<Item = f64> {
        let highest = self.queue.peek().copied().max(self.stuck);
        let bound = highest.map_or(self.dropped, |kept| kept.bound.max(self.dropped));
        let promising = highest.filter(|kept| kept.bound > self.threshold);
        let inside = whole.iter().enumerate().map(move |(axis, &whole)| {
            promising.map_or(f64::NAN, |kept| self.sides(kept)[axis].middle(whole))
        });
        [bound].into_iter().chain(self.best.iter().copied()).chain(inside)
    }
}
