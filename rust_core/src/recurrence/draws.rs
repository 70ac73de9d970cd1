//! Random numbers. A stream depends on its key, its source and its run, and on nothing else.

use std::ops::Range;

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Beta, Distribution, Gamma, Poisson};
use rand_xoshiro::SplitMix64;

use crate::lanes::{LANES, Lanes, pick};
use crate::{Error, ensure};

/// What a source draws from.
#[derive(Clone, Debug)]
pub enum Sampler {
    Uniform,
    Table(Table),
    Poisson(Poisson<f64>),
    Gamma(Gamma<f64>),
    Beta(Beta<f64>),
    /// Nothing random: a row of this many values for each run, read in order and then again.
    Given(Vec<f64>, usize),
}

impl Sampler {
    /// A table's `numbers` are its values and then their weights. Those of given rows start with
    /// the length of a row.
    pub fn named(name: &str, numbers: &[f64]) -> Result<Self, Error> {
        let sampler = match (name, numbers) {
            ("uniform", []) => Some(Self::Uniform),
            ("table", _) => Some(Self::Table(Table::new(numbers.split_at(numbers.len() / 2))?)),
            ("poisson", &[mean]) => Poisson::new(mean).ok().map(Self::Poisson),
            ("gamma", &[shape, scale]) => Gamma::new(shape, scale).ok().map(Self::Gamma),
            ("beta", &[a, b]) => Beta::new(a, b).ok().map(Self::Beta),
            ("given", &[length, ref rows @ ..]) if (1.0..=rows.len() as f64).contains(&length) => {
                Some(Self::Given(rows.to_vec(), length as usize))
            }
            _ => None,
        };
        sampler.ok_or(Error::Malformed("unknown sampler, or bad numbers for it"))
    }
}

/// Samples by inversion, so that one key gives close draws from two tables that are alike.
#[derive(Clone, Debug)]
pub struct Table {
    /// Each value after the greatest random bits that give it.
    entries: Vec<(u64, f64)>,
    /// For each value of the leading bits, the first entry that they may give.
    guide: Box<[u16; 1 << LEADING]>,
    /// For the same, the value if they can give no other, and else NaN.
    certain: Box<[f64; 1 << LEADING]>,
}

const LEADING: u32 = 11;

impl Table {
    fn new((values, weights): (&[f64], &[f64])) -> Result<Self, Error> {
        let total: f64 = weights.iter().sum();
        let usable = total > 0.0 && total.is_finite() && weights.iter().all(|&w| w >= 0.0);
        ensure(usable && values.len() == weights.len(), "a table needs a weight for each value")?;
        ensure(values.len() <= 1 << 16, "a table is too long")?;
        let mut sum = 0.0;
        let cumulate = |(&weight, &value): (&f64, &f64)| {
            sum += weight;
            ((sum / total * u64::MAX as f64) as u64, value)
        };
        let entries: Vec<_> = weights.iter().zip(values).map(cumulate).collect();
        let first =
            |bits| entries.partition_point(|e| e.0 < (bits as u64) << (64 - LEADING)) as u16;
        let guide: Box<[u16; _]> = Box::new(std::array::from_fn(first));
        let certain = Box::new(std::array::from_fn(|bits| {
            let (greatest, value) = entries[guide[bits] as usize];
            pick(greatest >= (bits as u64) << (64 - LEADING) | u64::MAX >> LEADING, value, f64::NAN)
        }));
        Ok(Self { entries, guide, certain })
    }

    #[inline(always)]
    fn at(&self, bits: u64) -> f64 {
        let leading = (bits >> (64 - LEADING)) as usize;
        if !self.certain[leading].is_nan() {
            return self.certain[leading];
        }
        self.search(self.guide[leading] as usize, bits)
    }

    #[cold]
    fn search(&self, mut index: usize, bits: u64) -> f64 {
        while self.entries[index].0 < bits {
            index += 1;
        }
        self.entries[index].1
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    pub sampler: Sampler,
    /// Each draw stands for this many steps.
    pub hold: usize,
    /// Sources of one number get the same bits, in whichever recurrence they are.
    pub number: u64,
}

/// One source's draws for a block of items.
pub struct Stream<'a> {
    source: &'a Source,
    /// The number of each run, and its lanes.
    runs: Vec<(usize, Range<usize>)>,
    /// One for each run. Its state is a counter, so a block of them advances as one vector.
    generators: [SplitMix64; LANES],
    drawn: usize,
    /// The steps for which the last draw still stands.
    held: usize,
}

impl<'a> Stream<'a> {
    pub fn new(source: &'a Source, key: [u64; 2], runs: Vec<(usize, Range<usize>)>) -> Self {
        let mixed = |seed: u64, word: u64| SplitMix64::seed_from_u64(seed ^ word).next_u64();
        let seed = [key[0], key[1], source.number].into_iter().fold(0, mixed);
        let generators = std::array::from_fn(|run| {
            SplitMix64::seed_from_u64(mixed(seed, (runs[0].0 + run) as u64))
        });
        Self { source, runs, generators, drawn: 0, held: 0 }
    }

    /// Moves `values` on by a step.
    #[inline(always)]
    pub fn advance(&mut self, values: &mut Lanes) {
        if self.held > 0 {
            self.held -= 1;
            return;
        }
        let drawn = self.drawn;
        (self.drawn, self.held) = (drawn + 1, self.source.hold - 1);
        match &self.source.sampler {
            Sampler::Table(table) if self.runs.len() == LANES => {
                let mut bits = [0; LANES];
                for l in 0..LANES {
                    bits[l] = self.generators[l].next_u64();
                }
                for l in 0..LANES {
                    values[l] = table.at(bits[l]);
                }
            }
            Sampler::Table(table) => self.by_run(values, |bits, _| table.at(bits.next_u64())),
            Sampler::Uniform => self.by_run(values, |bits, _| bits.random()),
            Sampler::Poisson(poisson) => self.by_run(values, |bits, _| poisson.sample(bits)),
            Sampler::Gamma(gamma) => self.by_run(values, |bits, _| gamma.sample(bits)),
            Sampler::Beta(beta) => self.by_run(values, |bits, _| beta.sample(bits)),
            Sampler::Given(rows, length) => {
                let (count, place) = (rows.len() / length, drawn % length);
                self.by_run(values, |_, run| rows[run % count * length + place]);
            }
        }
    }

    #[inline(always)]
    fn by_run(&mut self, values: &mut Lanes, draw: impl Fn(&mut SplitMix64, usize) -> f64) {
        for (generator, (run, lanes)) in self.generators.iter_mut().zip(&self.runs) {
            let value = draw(generator, *run);
            match lanes.len() {
                1 => values[lanes.start] = value,
                LANES => *values = Lanes::splat(value),
                _ => values.0[lanes.clone()].fill(value),
            }
        }
    }
}
