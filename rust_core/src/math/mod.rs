//! Functions without branches or calls, so that they vectorise under run-time dispatch.
//! The sine, the cosine and the gamma function are rare in models, and come from `libm`.

mod coefficients;
mod exponential;
mod gamma;
mod logarithm;
mod normal;
mod poisson;

use crate::lanes::pick;
pub use exponential::{exp, expm1, exprel2};
pub use gamma::{GAMMA_TROUGH, digamma, gamma, trigamma};
pub use libm::{cos, sin};
pub use logarithm::{log, log1p, pow};
pub use normal::{
    erf, normal_cdf, normal_loss, normal_mills_ratio, normal_pdf, normal_quantile,
    normal_second_loss,
};
pub use poisson::{poisson_cdf, poisson_pmf};

/// Adding this rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// What `LN_2` lacks of the true logarithm.
const LN_2_TAIL: f64 = 2.319_046_813_846_299_6e-17;

/// An array from an expression in the index, at compile time.
macro_rules! tabulated {
    ($count:literal, $index:ident => $term:expr) => {{
        let mut terms = [0.0; $count];
        let mut $index = 0;
        while $index < $count {
            terms[$index] = $term;
            $index += 1;
        }
        terms
    }};
}
use tabulated;

const fn factorial(n: usize) -> f64 {
    if n == 0 { 1.0 } else { n as f64 * factorial(n - 1) }
}

/// A rounded product and its error.
#[inline(always)]
fn long_product(a: f64, b: f64) -> (f64, f64) {
    (a * b, a.mul_add(b, -(a * b)))
}

/// a/b, kept below a whole number that the exact quotient does not reach.
#[inline(always)]
pub fn quotient(a: f64, b: f64) -> f64 {
    let rounded = a / b;
    let remainder = rounded.mul_add(-b, a);
    let too_high = (rounded - rounded.floor() == 0.0) & (remainder * 1.0_f64.copysign(b) < 0.0);
    pick(too_high, rounded.abs().mul_add(-f64::EPSILON, rounded) - 5e-324, rounded)
}

/// The constant term comes first.
#[inline(always)]
fn polynomial<const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let mut sum = terms[N - 1];
    for index in (0..N - 1).rev() {
        sum = sum.mul_add(x, terms[index]);
    }
    sum
}
