//! Samples the objective on a lattice and finds the points worth climbing from.
//!
//! A point is a peak unless, along some axis, the neighbour that its slope points to is higher.
//! Unlike a comparison of values alone, this also finds maxima that hide between two samples.

use std::hint::select_unpredictable;

use super::Search;
use super::climb::defined;
use crate::Error;
use crate::lanes::{LANES, Lanes, larger, pick};
use crate::machine::Machine;
use crate::threads::Cancellation;

/// One bit per lane.
pub type LaneSet = u64;

const VOID: Lanes = Lanes::splat(f64::NEG_INFINITY);

pub struct Lattice<'s> {
    search: &'s Search,
    slope: Machine<'s>,
    /// Each point's tick along each axis, the last axis changing fastest.
    places: Vec<usize>,
    strides: Vec<usize>,
    outputs: Vec<Vec<(usize, usize)>>,
    values: Vec<Lanes>,
    /// By point, then axis.
    slopes: Vec<Lanes>,
    /// Each lane's highest peak, or -1 if it has none.
    pub summit: Lanes,
}

macro_rules! lane_set {
    ($lane:ident => $holds:expr) => {{
        let mut set: LaneSet = 0;
        for $lane in 0..LANES {
            set |= select_unpredictable($holds, 1 << $lane, 0);
        }
        set
    }};
}

pub fn members(mut set: LaneSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lane
    })
}

impl<'s> Lattice<'s> {
    pub fn new(search: &'s Search) -> Self {
        let (ticks, n) = (&search.ticks, search.axes());
        let points: usize = ticks.iter().product();
        let strides: Vec<usize> = (0..n).map(|axis| ticks[axis + 1..].iter().product()).collect();
        let place = |index: usize| index / n / strides[index % n] % ticks[index % n];
        let outputs = |point: usize, axis: usize| {
            let place = place(point * n + axis);
            let tick = search.first_tick(axis) + place;
            (tick, if place + 1 < ticks[axis] { tick + 1 } else { tick - 1 })
        };
        Self {
            search,
            slope: Machine::new(&search.slope),
            places: (0..points * n).map(place).collect(),
            outputs: (0..n).map(|axis| (0..points).map(|p| outputs(p, axis)).collect()).collect(),
            strides,
            values: vec![Lanes::default(); points],
            slopes: vec![Lanes::default(); points * n],
            summit: Lanes::default(),
        }
    }

    pub fn points(&self) -> usize {
        self.values.len()
    }

    /// For each point, which output of the setup tape holds its coordinate along `axis`, and
    /// which holds the next tick up (or down, at the top).
    #[inline(always)]
    pub fn ticks_and_neighbours(&self, axis: usize) -> &[(usize, usize)] {
        &self.outputs[axis]
    }

    #[inline(always)]
    fn sample(&mut self, setup: &Machine, cancellation: &mut Cancellation) -> Result<(), Error> {
        let (n, k) = (self.search.axes(), self.search.coefficients);
        let first_shared = self.search.first_shared();
        for index in 0..k {
            self.slope.inputs()[index] = *setup.output(first_shared + index);
        }
        for point in 0..self.points() {
            if point % 128 == 127 {
                cancellation.check()?;
            }
            let places = &self.places[point * n..][..n];
            let moved = places.iter().rposition(|&place| place > 0);
            for axis in moved.unwrap_or(0)..n {
                self.slope.inputs()[k + axis] = *setup.output(self.outputs[axis][point].0);
            }
            self.slope.run_from(moved.map_or(0, |axis| axis + 1));
            self.values[point] = defined(self.slope.output(0));
            for axis in 0..n {
                self.slopes[point * n + axis] = *self.slope.output(1 + axis);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn mark_peaks(&mut self, usable: LaneSet, peaks: &mut [LaneSet]) {
        let n = self.search.axes();
        let (mut top, mut summit) = (VOID, Lanes::splat(-1.0));
        for (point, peak) in peaks.iter_mut().enumerate() {
            let here = &self.values[point];
            let mut height = *here;
            for axis in 0..n - usize::from(self.search.branching) {
                let (place, slope) =
                    (self.places[point * n + axis], &self.slopes[point * n + axis]);
                let below =
                    if place > 0 { &self.values[point - self.strides[axis]] } else { &VOID };
                let last = place + 1 == self.search.ticks[axis];
                let above = if last { &VOID } else { &self.values[point + self.strides[axis]] };
                height = lanes!(l => {
                    let (rising, falling) = (slope[l] > 0.0, slope[l] < 0.0);
                    let beaten = ((below[l] >= here[l]) & !rising) | ((above[l] > here[l]) & !falling);
                    pick(beaten, VOID[0], height[l])
                });
            }
            *peak = usable & lane_set!(l => height[l] > VOID[0]);
            summit = lanes!(l => pick(height[l] > top[l], point as f64, summit[l]));
            top = lanes!(l => larger(height[l], top[l]));
        }
        self.summit = lanes!(l => pick(usable >> l & 1 == 1, summit[l], -1.0));
    }

    /// Drops each lane's lowest peaks beyond the number of starts.
    fn keep_highest(&self, peaks: &mut [LaneSet]) {
        if peaks.iter().filter(|&&set| set != 0).count() <= self.search.starts {
            return;
        }
        let mut counts = [0; LANES];
        peaks.iter().flat_map(|&set| members(set)).for_each(|lane| counts[lane] += 1);
        for lane in (0..LANES).filter(|&lane| counts[lane] > self.search.starts) {
            let mut points: Vec<_> =
                (0..peaks.len()).filter(|&p| peaks[p] >> lane & 1 == 1).collect();
            points.sort_by(|&a, &b| self.values[b][lane].total_cmp(&self.values[a][lane]));
            for &point in &points[self.search.starts..] {
                peaks[point] &= !(1 << lane);
            }
        }
    }
}

simd! {
    /// Sets, for each lattice point, which of the first `items` lanes climb from it.
    pub fn find_peaks(
        lattice: &mut Lattice,
        setup: &Machine,
        items: usize,
        peaks: &mut [LaneSet],
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        lattice.sample(setup, cancellation)?;
        let usable = setup.output(0);
        lattice.mark_peaks(lane_set!(l => (l < items) & (usable[l] != 0.0)), peaks);
        lattice.keep_highest(peaks);
        Ok(())
    }
}
