//! Logarithms and powers, from log m = 2·(s + s³/3 + s⁵/5 + …) with s = (m − 1)/(m + 1).

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::exponential::long_exp;
use super::{LN_2_TAIL, ROUNDER, long_product, polynomial, tabulated};
use crate::lanes::pick;

/// 2/3, 2/5, …: enough for 53 bits while m is within a factor √2 of 1.
pub const FROM_CUBE: [f64; 10] = tabulated!(10, n => 2.0 / (2 * n + 3) as f64);
/// 2/5, 2/7, …: enough for 64 bits.
const FROM_FIFTH: [f64; 11] = tabulated!(11, n => 2.0 / (2 * n + 5) as f64);
/// What the float 2/3 lacks.
const TWO_THIRDS_TAIL: f64 = f64::EPSILON / 6.0;

/// Returns (k, m) with x = 2ᵏ·m and √½ ≤ m < √2, for a positive finite x.
#[inline(always)]
fn split(x: f64) -> (f64, f64) {
    let subnormal = x < f64::MIN_POSITIVE;
    let bits = (x * pick(subnormal, (1u64 << 54) as f64, 1.0)).to_bits();
    let shifted = bits.wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let biased = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52));
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    (biased - pick(subnormal, ROUNDER + 1077.0, ROUNDER + 1023.0), m)
}

/// `found` if x is positive and finite, and else the logarithm of x.
#[inline(always)]
fn or_special(found: f64, x: f64) -> f64 {
    let special = pick(x == 0.0, f64::NEG_INFINITY, pick(x < 0.0, f64::NAN, x));
    pick((x > 0.0) & (x < f64::INFINITY), found, special)
}

/// log(x) + tail, for a tail that is far below 1.
#[inline(always)]
fn log_plus(x: f64, tail: f64) -> f64 {
    let (k, m) = split(x);
    let (f, s) = (m - 1.0, (m - 1.0) / (m + 1.0));
    // 2s = f − s·f, and f is exact, so rounding touches only the smaller part.
    let excess = (s * s).mul_add(polynomial(&FROM_CUBE, s * s), -f);
    or_special(k.mul_add(LN_2, f + s.mul_add(excess, k.mul_add(LN_2_TAIL, tail))), x)
}

#[inline(always)]
pub fn log(x: f64) -> f64 {
    log_plus(x, -0.0)
}

#[inline(always)]
pub fn log1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    pick(sum == 1.0, x, log_plus(sum, (x - (sum - 1.0)) / sum))
}

/// A rounded sum and its error, if `large` is zero or no smaller than `small`.
#[inline(always)]
fn long_sum(large: f64, small: f64) -> (f64, f64) {
    let sum = large + small;
    (sum, small - (sum - large))
}

/// log(x) to about 63 bits, as a float and a tail.
#[inline(always)]
pub fn long_log(x: f64) -> (f64, f64) {
    let (k, m) = split(x);
    let f = m - 1.0;
    let (divisor, divisor_tail) = long_sum(2.0, f);
    let inverse = 1.0 / divisor;
    let s = f * inverse;
    let s_tail = s.mul_add(-divisor_tail, s.mul_add(-divisor, f)) * inverse;

    let (square, square_tail) = long_product(s, s);
    let (cube, cube_tail) = long_product(square, s);
    let (third, third_tail) = long_product(cube, 2.0 / 3.0);
    let (whole, whole_tail) = long_product(k, LN_2);
    let (series, series_tail) = long_sum(s + s, third);
    let (sum, sum_tail) = long_sum(whole, series);

    let mut tail = k.mul_add(LN_2_TAIL, whole_tail) + (series_tail + sum_tail);
    tail += square_tail.mul_add(s, cube_tail).mul_add(2.0 / 3.0, third_tail);
    tail = (s_tail + s_tail).mul_add(square.mul_add(square, square) + 1.0, tail);
    let higher = square.mul_add(polynomial(&FROM_FIFTH, square), TWO_THIRDS_TAIL);
    let (sum, tail) = long_sum(sum, cube.mul_add(higher, tail));
    (or_special(sum, x), tail)
}

/// With the special cases of IEEE 754.
#[inline(always)]
pub fn pow(a: f64, b: f64) -> f64 {
    let (log, log_tail) = long_log(a.abs());
    let (exponent, tail) = long_product(b, log);
    let size = long_exp(exponent, pick(exponent.abs() < 750.0, b.mul_add(log_tail, tail), 0.0));
    let size = pick((b == 0.0) | (a.abs() == 1.0), 1.0, size);
    let (whole, even) = (b.floor() == b, (0.5 * b).floor() == 0.5 * b);
    let undefined = (a < 0.0) & (a > f64::NEG_INFINITY) & !whole;
    pick(undefined, f64::NAN, pick(whole & !even, size.copysign(a), size))
}
