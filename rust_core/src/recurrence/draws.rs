//! Random numbers. A stream depends on its key, its source and its run, and on nothing else.

use chacha20::ChaCha8Rng;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Beta, Distribution, Gamma, Poisson};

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
        Ok(Self { guide: Box::new(std::array::from_fn(first)), entries })
    }

    #[inline(always)]
    fn at(&self, bits: u64) -> f64 {
        let mut index = self.guide[(bits >> (64 - LEADING)) as usize] as usize;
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

/// One source's draws for one run.
pub struct Stream<'a> {
    source: &'a Source,
    generator: ChaCha8Rng,
    run: usize,
    drawn: usize,
    /// The last draw, and for how many more steps it stands.
    held: (f64, usize),
}

impl<'a> Stream<'a> {
    pub fn new(source: &'a Source, key: [u64; 2], run: usize) -> Self {
        let words = [key[0], key[1], source.number, run as u64].map(u64::to_le_bytes);
        let generator = ChaCha8Rng::from_seed(std::array::from_fn(|i| words[i / 8][i % 8]));
        Self { source, generator, run, drawn: 0, held: (0.0, 0) }
    }

    /// The values of the next steps.
    #[inline(always)]
    pub fn fill<const N: usize>(&mut self, values: &mut [f64; N]) {
        match &self.source.sampler {
            Sampler::Table(table) if self.source.hold == 1 => {
                let mut bits = [[0; 8]; N];
                self.generator.fill_bytes(bits.as_flattened_mut());
                for (value, bits) in values.iter_mut().zip(bits) {
                    *value = table.at(u64::from_le_bytes(bits));
                }
            }
            Sampler::Uniform => self.fill_with(values, |bits, _| bits.random()),
            Sampler::Table(table) => self.fill_with(values, |bits, _| table.at(bits.random())),
            Sampler::Poisson(poisson) => self.fill_with(values, |bits, _| poisson.sample(bits)),
            Sampler::Gamma(gamma) => self.fill_with(values, |bits, _| gamma.sample(bits)),
            Sampler::Beta(beta) => self.fill_with(values, |bits, _| beta.sample(bits)),
            Sampler::Given(rows, length) => {
                let row = &rows[self.run % (rows.len() / length) * length..][..*length];
                self.fill_with(values, |_, drawn| row[drawn % length]);
            }
        }
    }

    #[inline(always)]
    fn fill_with(&mut self, values: &mut [f64], draw: impl Fn(&mut ChaCha8Rng, usize) -> f64) {
        let (hold, mut drawn, mut held) = (self.source.hold, self.drawn, self.held);
        for value in values {
            if held.1 == 0 {
                held = (draw(&mut self.generator, drawn), hold);
                drawn += 1;
            }
            (*value, held.1) = (held.0, held.1 - 1);
        }
        (self.drawn, self.held) = (drawn, held);
    }
}
