//! `exp` and `expm1` without branches or calls, so that they vectorise under run-time dispatch.

use crate::lanes::pick;

/// Adding this rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// What `LN_2` lacks of the true logarithm.
const LN_2_TAIL: f64 = 2.319_046_813_846_299_6e-17;

/// 1/2!, 1/3!, … 1/13!: enough for full precision while |r| ≤ ln(2)/2.
const SERIES: [f64; 12] = {
    let mut terms = [0.5; 12];
    let mut index = 1;
    while index < terms.len() {
        terms[index] = terms[index - 1] / (index + 2) as f64;
        index += 1;
    }
    terms
};

#[inline(always)]
fn power_of_two(exponent: f64) -> f64 {
    f64::from_bits((exponent + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// Returns (q, u, v) with exp(x) = (1 + q)·u·v. Two factors reach subnormals and infinity.
#[inline(always)]
fn reduce(x: f64) -> (f64, f64, f64) {
    let x = pick(x < -750.0, -750.0, pick(x > 710.0, 710.0, x));
    let k = x.mul_add(std::f64::consts::LOG2_E, ROUNDER) - ROUNDER;
    let r = k.mul_add(-LN_2_TAIL, k.mul_add(-std::f64::consts::LN_2, x));
    let mut series = SERIES[11];
    for index in (0..11).rev() {
        series = series.mul_add(r, SERIES[index]);
    }
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    (series.mul_add(r * r, r), power_of_two(half), power_of_two(k - half))
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (q, u, v) = reduce(x);
    q.mul_add(u, u) * v
}

#[inline(always)]
pub fn expm1(x: f64) -> f64 {
    // Below -40 the result is -1, and going further would only cost slow subnormal arithmetic.
    let (q, u, v) = reduce(pick(x < -40.0, -40.0, x));
    let per_v = f64::from_bits((2046_u64 << 52).wrapping_sub(v.to_bits()));
    q.mul_add(u, u - per_v) * v
}
