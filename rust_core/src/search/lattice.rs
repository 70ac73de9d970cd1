//! Samples the objective on a lattice and finds the points worth climbing from.
//!
//! A point is a peak unless, along some axis, the neighbour that its slope points to is higher.
//! Unlike a comparison of values alone, this also finds maxima that hide between two samples.

use std::hint::select_unpredictable;

use multiversion::target::selected_target;

use super::Search;
use super::climb::defined;
use super::linked::{Linked, Registers};
use super::stages::Stage;
use crate::Error;
use crate::lanes::{LANES, LaneSet, Lanes, larger, members, pick};
use crate::threads::Cancellation;

const VOID: Lanes = Lanes::splat(f64::NEG_INFINITY);

/// A lattice point for each of some lanes. The other lanes have any point.
#[derive(Clone, Copy, Default)]
pub struct Starts {
    pub lanes: LaneSet,
    pub points: [u32; LANES],
}

/// Where a point lies along one axis.
#[derive(Clone, Copy)]
struct Place {
    index: usize,
    /// The registers of its tick, and of the next one up (or down, at the top).
    tick: usize,
    next_tick: usize,
    /// The neighbouring points. Beyond the edge lies one further point, which is void.
    below: usize,
    above: usize,
}

pub struct Lattice<'s> {
    search: &'s Search,
    linked: &'s Linked,
    /// By point, then axis. The last axis changes fastest.
    places: Vec<Place>,
    stages: Vec<Stage>,
    slopes: Vec<Lanes>,
    /// For each point, the first axis along which it differs from the one before.
    moved: Vec<usize>,
    values: Vec<Lanes>,
    /// For each 64 points, a word for each lane with a bit for each of its peaks.
    peaks: Vec<[u64; LANES]>,
    candidates: Vec<usize>,
    /// Each lane's highest peak.
    pub summits: Starts,
    /// The first of each lane's other peaks, then the second, and so on.
    pub others: Vec<Starts>,
}

impl<'s> Lattice<'s> {
    pub fn new(search: &'s Search, linked: &'s Linked) -> Self {
        let (ticks, n) = (&search.ticks, search.axes());
        let points: usize = ticks.iter().product();
        let strides: Vec<usize> = (0..n).map(|axis| ticks[axis + 1..].iter().product()).collect();
        let tick = |point: usize, axis: usize| point / strides[axis] % ticks[axis];
        let place = |point: usize, axis: usize| {
            let (own, registers) = (tick(point, axis), &linked.setup.outputs);
            let (first, last) = (search.first_tick(axis), own + 1 == ticks[axis]);
            Place {
                index: own,
                tick: registers[first + own],
                next_tick: registers[if last { first + own - 1 } else { first + own + 1 }],
                below: if own == 0 { points } else { point - strides[axis] },
                above: if last { points } else { point + strides[axis] },
            }
        };
        let moved = |point| (0..n).rposition(|axis| tick(point, axis) > 0).unwrap_or(0);
        Self {
            search,
            linked,
            places: (0..points * n).map(|index| place(index / n, index % n)).collect(),
            stages: Stage::all(linked, ticks),
            slopes: vec![Lanes::default(); points * n],
            moved: (0..points).map(moved).collect(),
            values: vec![VOID; points + 1],
            peaks: vec![[0; LANES]; points.div_ceil(64)],
            candidates: Vec::new(),
            summits: Starts::default(),
            others: Vec::new(),
        }
    }

    /// One lane's coordinate at a point, and the lattice's spacing there.
    #[inline(always)]
    pub fn locate(&self, all: &Registers, lane: usize, point: u32, axis: usize) -> (f64, f64) {
        let place = &self.places[point as usize * self.search.axes() + axis];
        let tick = all[place.tick][lane];
        (tick, (all[place.next_tick][lane] - tick).abs())
    }

    /// The same for a point in each lane.
    #[inline(always)]
    pub fn locate_all(&self, all: &Registers, starts: &Starts, axis: usize) -> (Lanes, Lanes) {
        let (n, places, all) = (self.search.axes(), &self.places[axis..], all.all());
        let (mut ticks, mut next) = (Lanes::default(), Lanes::default());
        for (l, &point) in starts.points.iter().enumerate() {
            let place = &places[point as usize * n];
            (ticks[l], next[l]) = (all[place.tick][l], all[place.next_tick][l]);
        }
        (ticks, lanes!(l => (next[l] - ticks[l]).abs()))
    }

    #[inline(always)]
    fn sample(
        &mut self,
        n: usize,
        registers: &mut Registers,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        let (first_axis, slope) = (self.linked.point.start, &self.linked.slope);
        let outputs = &slope.outputs[..=n];
        registers.run_slope(0);
        for (point, (&moved, value)) in self.moved.iter().zip(&mut self.values).enumerate() {
            if point % 128 == 127 {
                cancellation.check()?;
            }
            let places = &self.places[point * n..][..n];
            for axis in (0..n).filter(|&axis| axis >= moved) {
                registers[first_axis + axis] = registers[places[axis].tick];
            }
            for stage in self.stages.iter_mut().filter(|stage| stage.number >> moved != 0) {
                stage.refresh(registers, |axis| places[axis].index);
            }
            *value = defined(&registers[outputs[0]]);
            for (slope, &output) in self.slopes[point * n..][..n].iter_mut().zip(&outputs[1..]) {
                *slope = registers[output];
            }
        }
        Ok(())
    }

    /// For a group of lanes: the value at the point where that is a peak, and elsewhere void.
    #[inline(always)]
    fn peak_heights<const GROUP: usize>(
        &self,
        n: usize,
        point: usize,
        group: usize,
    ) -> [f64; GROUP] {
        let own = |block: &Lanes| block.group::<GROUP>(group);
        let here = own(&self.values[point]);
        let mut height = here;
        for axis in 0..n - usize::from(self.search.branching) {
            // Most points fail on the first axis, and a large lattice is slow to read.
            if axis > 0 && height.iter().fold(true, |all, &height| all & (height == VOID[0])) {
                break;
            }
            let place = &self.places[point * n + axis];
            let slope = own(&self.slopes[point * n + axis]);
            let (below, above) = (own(&self.values[place.below]), own(&self.values[place.above]));
            for l in 0..GROUP {
                let kept = pick(below[l] >= here[l], VOID[0], height[l]);
                let kept = pick(slope[l] > 0.0, height[l], kept);
                let rival = pick(above[l] > here[l], VOID[0], kept);
                height[l] = pick(slope[l] < 0.0, kept, rival);
            }
        }
        height
    }

    /// Returns the lanes that have several peaks.
    #[inline(always)]
    fn mark_peaks<const GROUP: usize>(&mut self, n: usize, usable: &Lanes) -> LaneSet {
        let points = self.moved.len();
        let (mut tops, mut summits, mut counts) = (VOID, Lanes::default(), [0; LANES]);
        for word in 0..self.peaks.len() {
            // A group of lanes at a time, whose tallies then stay in the processor's registers.
            for group in 0..LANES / GROUP {
                let (mut top, mut summit, mut marks) =
                    (tops.group::<GROUP>(group), summits.group::<GROUP>(group), [0; GROUP]);
                for point in 64 * word..points.min(64 * word + 64) {
                    let height = self.peak_heights::<GROUP>(n, point, group);
                    for l in 0..GROUP {
                        marks[l] |= select_unpredictable(height[l] > VOID[0], 1 << (point % 64), 0);
                        summit[l] = pick(height[l] > top[l], point as f64, summit[l]);
                        top[l] = larger(height[l], top[l]);
                    }
                }
                tops.0.as_chunks_mut().0[group] = top;
                summits.0.as_chunks_mut().0[group] = summit;
                self.peaks[word].as_chunks_mut().0[group] = marks;
            }
            for (count, marks) in counts.iter_mut().zip(self.peaks[word]) {
                // None, one or several.
                *count += u64::from(marks != 0) + u64::from(marks & marks.wrapping_sub(1) != 0);
            }
        }
        self.summits.lanes = lane_set!(l => (usable[l] != 0.0) & (counts[l] > 0));
        self.summits.points = std::array::from_fn(|l| summits.whole(l) as u32);
        self.summits.lanes & lane_set!(l => counts[l] > 1)
    }

    /// Lists a lane's other peaks, without the lowest beyond the number of starts.
    #[inline(always)]
    fn list_others(&mut self, lane: usize) {
        let (summit, points) = (self.summits.points[lane] as usize, &mut self.candidates);
        points.clear();
        for (word, peaks) in self.peaks.iter().enumerate() {
            let marked = members(peaks[lane]).map(|bit| 64 * word + bit);
            points.extend(marked.filter(|&point| point != summit));
        }
        if points.len() >= self.search.starts {
            points.sort_by(|&a, &b| self.values[b][lane].total_cmp(&self.values[a][lane]));
            points.truncate(self.search.starts.saturating_sub(1));
            points.sort_unstable();
        }
        if points.len() > self.others.len() {
            self.others.resize(points.len(), Starts::default());
        }
        for (starts, &point) in self.others.iter_mut().zip(&*points) {
            starts.lanes |= 1 << lane;
            starts.points[lane] = point as u32;
        }
    }

    #[inline(always)]
    fn scan<const GROUP: usize>(
        &mut self,
        n: usize,
        registers: &mut Registers,
        usable: &Lanes,
        cancellation: &mut Cancellation,
    ) -> Result<LaneSet, Error> {
        self.sample(n, registers, cancellation)?;
        Ok(self.mark_peaks::<GROUP>(n, usable))
    }
}

simd! {
    /// Finds the peaks of the first `items` lanes, once the setup has run.
    pub fn find_peaks(
        lattice: &mut Lattice,
        registers: &mut Registers,
        items: usize,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        const GROUP: usize =
            if selected_target!().supports_feature_str("avx512f") { 32 } else { 8 };
        let usable = &registers[lattice.linked.setup.outputs[0]];
        let usable = lanes!(l => pick(l < items, usable[l], 0.0));
        // A literal count lets the compiler unroll the loops over axes.
        let several = match lattice.search.axes() {
            1 => lattice.scan::<GROUP>(1, registers, &usable, cancellation)?,
            n => lattice.scan::<GROUP>(n, registers, &usable, cancellation)?,
        };
        lattice.others.clear();
        members(several).for_each(|lane| lattice.list_others(lane));
        Ok(())
    }
}
