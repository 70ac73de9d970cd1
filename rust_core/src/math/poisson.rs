//! The Poisson distribution, in a fixed number of steps for any mean. A count is rounded down.
//!
//! Near the mean of a count of ten or more, the distribution function is a normal one and a
//! correction (Temme's uniform expansion). Elsewhere the probabilities fall fast enough to be added.

use super::coefficients::{POISSON_PEAKS, SADDLE};
use super::logarithm::{FROM_CUBE, long_log};
use super::normal::{PEAK, tail_ratios};
use super::{exp, polynomial};
use crate::lanes::{pick, smaller};

const FEW: f64 = POISSON_PEAKS.len() as f64;

/// A loop this long would not be unrolled, and so would keep the loop over lanes from vectorising.
macro_rules! six_times {
    ($step:block) => { $step $step $step $step $step $step };
}

/// mean − k − k·log(mean/k): how far the logarithm of P(X = k) is below its peak.
#[inline(always)]
fn deviance(k: f64, mean: f64) -> f64 {
    let (gap, ratio) = (mean - k, mean / k);
    let s = 0.5 * gap / (0.5 * mean + 0.5 * k);
    let near = s * (-k * s * s).mul_add(polynomial(&FROM_CUBE, s * s), gap);
    let (log, tail) = long_log(ratio);
    let far = (-k).mul_add(tail + ratio.mul_add(-k, mean) / mean, (-k).mul_add(log, gap));
    // This also replaces the NaN that comes of an infinite deviance.
    smaller(pick(k == 0.0, mean, pick(s.abs() < 0.17, near, far)), 800.0)
}

/// Integrates the series `SADDLE` against exp(−kη²/2) by parts. Returns what multiplies the normal
/// tail, which is also the correction to Stirling's formula, and what multiplies the density.
#[inline(always)]
fn by_parts(k: f64, eta: f64) -> (f64, f64) {
    let (mut terms, mut n, mut density) = ((0.0_f64, 0.0_f64), SADDLE.len(), 0.0_f64);
    six_times!({
        for _ in 0..SADDLE.len() / 6 {
            n -= 1;
            density = density.mul_add(eta, terms.0);
            terms = (terms.1.mul_add((n + 1) as f64 * (1.0 / k), SADDLE[n]), terms.0);
        }
    });
    (terms.0, density)
}

/// P(X = k) when the mean is k.
#[inline(always)]
fn peak(k: f64) -> f64 {
    let mut found = PEAK / (k.sqrt() * by_parts(k, 0.0).0);
    for count in 0..POISSON_PEAKS.len() {
        found = pick(k == count as f64, POISSON_PEAKS[count], found);
    }
    found
}

/// The probabilities from k on, down the counts or up them, added and divided by the first.
#[inline(always)]
fn series(k: f64, mean: f64, down: bool) -> f64 {
    let scale = 1.0 / pick(down, mean, k + 1.0);
    let (mut numerator, mut denominator, mut step) = (1.0_f64, 1.0, 37.0);
    six_times!({
        for _ in 0..6 {
            step -= 1.0;
            denominator *= pick(down, 1.0, (k + step) * scale);
            numerator = numerator.mul_add(pick(down, k + (1.0 - step), mean) * scale, denominator);
        }
    });
    numerator / denominator
}

#[inline(always)]
fn or_special(found: f64, k: f64, mean: f64) -> f64 {
    pick((mean >= 0.0) & !(k - mean).is_nan(), pick(k < 0.0, 0.0, found), f64::NAN)
}

#[inline(always)]
pub fn poisson_pmf(k: f64, mean: f64) -> f64 {
    let k = k.floor();
    or_special(peak(k) * exp(-deviance(k, mean)), k, mean)
}

#[inline(always)]
pub fn poisson_cdf(k: f64, mean: f64) -> f64 {
    let k = k.floor();
    let deviance = deviance(k, mean);
    let (peak, fall) = (peak(k), exp(-deviance));

    let down = mean > k + 1.0;
    let sum = series(k, mean, down);
    let added = pick(down, peak * sum * fall, (peak * fall).mul_add(1.0 - sum, 1.0));

    let z = (2.0 * deviance).sqrt().copysign(mean - k);
    let correction = peak * (1.0 + by_parts(k, z / k.sqrt()).1);
    let tail = (PEAK * tail_ratios(z)[0]).copysign(z);
    let expanded = (tail + correction).mul_add(fall, pick(mean < k, 1.0, 0.0));

    let near = (k >= FEW) & (mean > 0.3 * k) & (mean < 2.7 * k);
    or_special(pick(k == f64::INFINITY, 1.0, pick(near, expanded, added)), k, mean)
}
