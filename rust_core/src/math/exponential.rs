//! The exponential, and what is left of it without its first terms.

use super::{LN_2_TAIL, ROUNDER, factorial, polynomial, tabulated};
use crate::lanes::pick;

/// 1/2!, 1/3!, … 1/13!: enough for full precision while |r| ≤ ln(2)/2.
const SERIES: [f64; 12] = tabulated!(12, n => 1.0 / factorial(n + 2));

#[inline(always)]
fn power_of_two(exponent: f64) -> f64 {
    f64::from_bits((exponent + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// Returns (q, u, v) with exp(x + tail) = (1 + q)·u·v. Two factors reach subnormals and infinity.
#[inline(always)]
fn reduce(x: f64, tail: f64) -> (f64, f64, f64) {
    let x = pick(x < -750.0, -750.0, pick(x > 710.0, 710.0, x));
    let k = x.mul_add(std::f64::consts::LOG2_E, ROUNDER) - ROUNDER;
    let r = k.mul_add(-LN_2_TAIL, k.mul_add(-std::f64::consts::LN_2, x)) + tail;
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    (polynomial(&SERIES, r).mul_add(r * r, r), power_of_two(half), power_of_two(k - half))
}

/// exp(x + tail), for a tail that is far below 1.
#[inline(always)]
pub fn long_exp(x: f64, tail: f64) -> f64 {
    let (q, u, v) = reduce(x, tail);
    q.mul_add(u, u) * v
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    long_exp(x, -0.0) // Adding −0 changes nothing, so the compiler drops it.
}

#[inline(always)]
pub fn expm1(x: f64) -> f64 {
    // Below -40 the result is -1, and going further would only cost slow subnormal arithmetic.
    let (q, u, v) = reduce(pick(x < -40.0, -40.0, x), -0.0);
    let per_v = f64::from_bits((2046_u64 << 52).wrapping_sub(v.to_bits()));
    q.mul_add(u, u - per_v) * v
}

/// The derivative of the given order, at most 2, of (eˣ − 1 − x)/x².
#[inline(always)]
pub fn exprel2<const ORDER: usize>(x: f64) -> f64 {
    let series = const {
        tabulated!(23, n => 1.0 / (factorial(n) * ((n + ORDER + 1) * (n + ORDER + 2)) as f64))
    };
    let x = pick(x > 800.0, 800.0, x);
    let u = 1.0 / x;
    let (factor, rest) = match ORDER {
        0 => (1.0, -u * (1.0 + u)),
        1 => (u.mul_add(-2.0, 1.0), u * u * u.mul_add(2.0, 1.0)),
        _ => (u.mul_add(6.0, -4.0).mul_add(u, 1.0), -u * u * u * u.mul_add(6.0, 2.0)),
    };
    // eˣ overflows before eˣ/x² does.
    let root = exp(0.5 * x) * u;
    pick(x.abs() < 2.0, polynomial(&series, x), (root * factor).mul_add(root, rest))
}
