//! The standard normal distribution.
//!
//! The density φ, the tail Q and the losses G and G₂ are each the integral of the one before, so
//! φ = zQ + G and Q = zG + 2G₂. One fitted ratio, G₂/G, thus gives them all without a subtraction.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, FRAC_PI_2, SQRT_2};

use super::coefficients::{FARTHEST, KNEE, LOSS_RATIO};
use super::exponential::long_exp;
use super::{factorial, log, long_product, polynomial, tabulated};
use crate::lanes::{pick, smaller};

/// 1/√(2π).
pub const PEAK: f64 = 0.5 * FRAC_1_SQRT_2 * FRAC_2_SQRT_PI;
/// erf(x)/x in powers of −x², for |x| ≤ ½.
const ERF: [f64; 12] = tabulated!(12, n => FRAC_2_SQRT_PI / (factorial(n) * (2 * n + 1) as f64));
/// z·Q/φ in powers of 1/z², for z ≥ 40.
const MILLS: [f64; 7] = [1.0, -1.0, 3.0, -15.0, 105.0, -945.0, 10395.0];
/// The quantile over s in powers of s², with s = √(2π)·(p − ½), for |s| ≤ 0.08.
const MIDDLE: [f64; 6] =
    [1.0, 1.0 / 6.0, 7.0 / 120.0, 127.0 / 5040.0, 4369.0 / 362_880.0, 34807.0 / 5_702_400.0];

/// Q, G and G₂ at |z|, each divided by the density.
#[inline(always)]
pub fn tail_ratios(z: f64) -> [f64; 3] {
    let z = smaller(z.abs(), FARTHEST);
    let t = KNEE / (KNEE + z);
    let second_per_loss = t * polynomial(&LOSS_RATIO, t.mul_add(2.0, -1.0));
    let tail_per_loss = second_per_loss.mul_add(2.0, z);
    let loss = 1.0 / z.mul_add(tail_per_loss, 1.0);
    [tail_per_loss * loss, loss, second_per_loss * loss]
}

#[inline(always)]
pub fn normal_pdf(z: f64) -> f64 {
    let z = smaller(FARTHEST, z.abs());
    let (exponent, tail) = long_product(-0.5 * z, z);
    PEAK * long_exp(exponent, tail)
}

#[inline(always)]
pub fn normal_cdf(z: f64) -> f64 {
    let tail = normal_pdf(z) * tail_ratios(z)[0];
    pick(z > 0.0, 1.0 - tail, tail)
}

#[inline(always)]
pub fn normal_loss(z: f64) -> f64 {
    normal_pdf(z).mul_add(tail_ratios(z)[1], pick(z < 0.0, -z, 0.0))
}

#[inline(always)]
pub fn normal_second_loss(z: f64) -> f64 {
    let tail = normal_pdf(z) * tail_ratios(z)[2];
    pick(z < 0.0, (0.5 * z).mul_add(z, 0.5 - tail), tail)
}

/// Q/φ. Beyond the fitted range it is the asymptotic series.
#[inline(always)]
pub fn normal_mills_ratio(z: f64) -> f64 {
    let (near, far) = (tail_ratios(z)[0], polynomial(&MILLS, 1.0 / (z * z)) / z);
    let within = smaller(FARTHEST, z.abs());
    let (exponent, tail) = long_product(0.5 * within, within);
    pick(z > FARTHEST, far, pick(z >= 0.0, near, long_exp(exponent, tail) / PEAK - near))
}

#[inline(always)]
pub fn erf(x: f64) -> f64 {
    let far = normal_cdf(-SQRT_2 * x.abs()).mul_add(-2.0, 1.0).copysign(x);
    pick(x.abs() < 0.5, x * polynomial(&ERF, -x * x), far)
}

/// Halley's step towards log Q(z) = `target`.
#[inline(always)]
fn refined(z: f64, target: f64) -> f64 {
    let [tail, loss, _] = tail_ratios(z);
    let excess = (-0.5 * z).mul_add(z, -target) + log(PEAK * tail);
    z + excess * tail / (0.5 * excess).mul_add(loss, 1.0)
}

#[inline(always)]
pub fn normal_quantile(p: f64) -> f64 {
    let tail = smaller(p, 1.0 - p);
    // The first guess has the right slope in the middle, and is within 2% everywhere.
    let depth = -log(4.0 * tail * (1.0 - tail));
    let guess = (2.0 * depth - log(depth.mul_add(2.0 - FRAC_PI_2, 1.0))).sqrt();
    let far = pick(tail == 0.0, f64::INFINITY, refined(refined(guess, log(tail)), log(tail)));
    let s = (p - 0.5) * (1.0 / PEAK);
    pick(s.abs() < 0.08, s * polynomial(&MIDDLE, s * s), far.copysign(s))
}
