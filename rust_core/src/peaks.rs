//! Where the two simplest curves are highest on an interval.

use crate::interval::Interval;
use crate::lanes::{larger, pick, smaller};

/// The z that maximises b·z + c·z².
#[inline(always)]
pub fn parabola(b: f64, c: f64, lower: f64, upper: f64) -> f64 {
    let vertex = -0.5 * b / c;
    let better_end = pick(c.mul_add(lower + upper, b) > 0.0, upper, lower);
    pick(c < 0.0, smaller(upper, larger(vertex, lower)), better_end)
}

/// The z that maximises b·z + c/z, for `lower` ≥ 0.
#[inline(always)]
pub fn hyperbola(b: f64, c: f64, lower: f64, upper: f64) -> f64 {
    let vertex = (c / b).sqrt();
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
