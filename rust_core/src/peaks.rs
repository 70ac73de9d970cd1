//! Where the two simplest curves are highest on an interval.
//!
//! A search needs a peak's place to ten digits, which gives its height to full precision. The
//! `ROUGH` forms find that much without the processor's divider.

use crate::interval::Interval;
use crate::lanes::{larger, pick, smaller};

/// AVX-512 doubles the rate of products, but not that of quotients. Without it the exact forms are
/// the quicker.
pub fn divider_is_slow() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512f");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// A first guess from the bits, squared in accuracy three times.
#[inline(always)]
fn rough_reciprocal(x: f64) -> f64 {
    let mut guess = f64::from_bits(0x7FDE_6238_22FC_16E6_u64.wrapping_sub(x.to_bits()));
    let mut error = (-x).mul_add(guess, 1.0);
    for _ in 0..3 {
        guess = guess.mul_add(error, guess);
        error *= error;
    }
    guess
}

#[inline(always)]
fn rough_sqrt(x: f64) -> f64 {
    let x = smaller(x, 1e300);
    let inverse = f64::from_bits(0x5FE6_EB50_C7B5_37A9_u64.wrapping_sub(x.to_bits() >> 1));
    let (mut root, mut half_inverse) = (x * inverse, 0.5 * inverse);
    for _ in 0..3 {
        let error = (-root).mul_add(half_inverse, 0.5);
        root = root.mul_add(error, root);
        half_inverse = half_inverse.mul_add(error, half_inverse);
    }
    root
}

/// The z that maximises b·z + c·z².
#[inline(always)]
pub fn parabola<const ROUGH: bool>(b: f64, c: f64, lower: f64, upper: f64) -> f64 {
    let vertex = if ROUGH { -0.5 * b * rough_reciprocal(c) } else { -0.5 * b / c };
    let better_end = pick(c.mul_add(lower + upper, b) > 0.0, upper, lower);
    pick(c < 0.0, smaller(upper, larger(vertex, lower)), better_end)
}

/// The z that maximises b·z + c/z, for `lower` ≥ 0.
#[inline(always)]
pub fn hyperbola<const ROUGH: bool>(b: f64, c: f64, lower: f64, upper: f64) -> f64 {
    let vertex = if ROUGH { rough_sqrt(c * rough_reciprocal(b)) } else { (c / b).sqrt() };
    let better_end = pick(b * (lower * upper) > c, upper, lower);
    pick((b < 0.0) & (c < 0.0), smaller(upper, larger(vertex, lower)), better_end)
}

/// Where the peak of b·z + c/z can be. It may jump, but the height there does not, and that is all
/// that it is used for: so it takes its state from the curve.
#[inline(always)]
pub fn enclose_hyperbola(b: Interval, c: Interval, lower: Interval, upper: Interval) -> Interval {
    let ratio = c.div(b).within(0.0, f64::INFINITY);
    let vertex = ratio.rising(f64::sqrt, f64::EPSILON, (0.0, f64::INFINITY)).max(lower).min(upper);
    let vertex = Interval { state: b.state, ..vertex };
    let better_end = c.less(b.mul(lower).mul(upper)).choose(upper, lower);
    let peak = b.max(c).less(Interval::point(0.0)).choose(vertex, better_end);
    Interval { state: larger(larger(b.state, c.state), larger(lower.state, upper.state)), ..peak }
}
