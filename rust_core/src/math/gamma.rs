//! The gamma function of a positive number, and the two derivatives of its logarithm.

use super::polynomial;

/// Where the gamma function is least.
pub const GAMMA_TROUGH: f64 = 1.461_632_144_968_362_2;
/// The recurrences move the operand up by this, to where the asymptotic series are accurate.
const SHIFT: u8 = 16;
/// The Bernoulli numbers B₂ to B₁₂.
const BERNOULLI: [f64; 6] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0];

pub fn gamma(x: f64) -> f64 {
    if x >= 0.0 { libm::tgamma(x.abs()) } else { f64::NAN }
}

pub fn digamma(x: f64) -> f64 {
    let far = x + f64::from(SHIFT);
    let terms: [f64; 6] = std::array::from_fn(|k| BERNOULLI[k] / (2 * k + 2) as f64);
    let series = libm::log(far) - 0.5 / far - polynomial(&terms, far.powi(-2)) / (far * far);
    let steps: f64 = (0..SHIFT).rev().map(|k| 1.0 / (x + f64::from(k))).sum();
    if x >= 0.0 { series - steps } else { f64::NAN }
}

pub fn trigamma(x: f64) -> f64 {
    let far = x + f64::from(SHIFT);
    let series = (1.0 + (0.5 + polynomial(&BERNOULLI, far.powi(-2)) / far) / far) / far;
    let steps: f64 = (0..SHIFT).rev().map(|k| (x + f64::from(k)).powi(-2)).sum();
    if x >= 0.0 { series + steps } else { f64::NAN }
}
