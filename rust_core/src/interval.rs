//! Interval arithmetic, rounded outward and without branches, so that it vectorises.
//!
//! An interval holds the exact value of a formula at each point of a box where it has one.
//! A division by zero has none. Whole numbers stay exact, so that a later `floor` is decided.
//! Invariant: neither end is NaN, `lo` ≤ `f64::MAX` and `hi` ≥ `f64::MIN`.

use crate::lanes::{LANES, Lanes, flag, larger, pick, smaller};

/// What is known of a formula on a box. Each state admits all that the earlier ones do.
pub const CONTINUOUS: f64 = 0.0;
pub const MAY_JUMP: f64 = 1.0;
pub const MAY_BE_UNDEFINED: f64 = 2.0;
/// It has no value anywhere on the box, and the ends mean nothing.
pub const UNDEFINED: f64 = 3.0;

const INFINITY: f64 = f64::INFINITY;
/// Covers what underflows, and is large enough to keep slow subnormals out of later steps.
const TINY: f64 = 1e-290;

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
    pub state: f64,
}

#[inline(always)]
fn either(condition: bool, yes: Interval, no: Interval) -> Interval {
    Interval {
        lo: pick(condition, yes.lo, no.lo),
        hi: pick(condition, yes.hi, no.hi),
        state: pick(condition, yes.state, no.state),
    }
}

/// Zero times an infinite end is zero, as it is for every finite number near that end.
#[inline(always)]
fn product(x: f64, y: f64) -> f64 {
    pick((x * y).is_nan(), 0.0, x * y)
}

#[inline(always)]
fn hull_of(corners: [f64; 4]) -> (f64, f64) {
    let [a, b, c, d] = corners;
    (smaller(smaller(a, b), smaller(c, d)), larger(larger(a, b), larger(c, d)))
}

#[allow(clippy::should_implement_trait)] // Each method is named after its operation.
impl Interval {
    pub const ANYTHING: Self = Self { lo: -INFINITY, hi: INFINITY, state: MAY_BE_UNDEFINED };

    #[inline(always)]
    pub fn new(lo: f64, hi: f64) -> Self {
        let state = pick(lo <= hi, CONTINUOUS, UNDEFINED);
        Self { lo: smaller(lo, f64::MAX), hi: larger(hi, f64::MIN), state }
    }

    #[inline(always)]
    pub fn point(x: f64) -> Self {
        Self::new(x, x)
    }

    /// From ends whose relative error is at most half of `error`.
    #[inline(always)]
    fn widened(lo: f64, hi: f64, error: f64, state: f64) -> Self {
        let (lo, hi) = (smaller(lo, f64::MAX), larger(hi, f64::MIN));
        Self { lo: lo.abs().mul_add(-error, lo), hi: hi.abs().mul_add(error, hi), state }
    }

    /// Allows for underflow, save on a side of zero that the result cannot be on.
    #[inline(always)]
    fn padded(self, never_negative: bool, never_positive: bool) -> Self {
        let lo = larger(self.lo - TINY, pick(never_negative, 0.0, -INFINITY));
        let hi = smaller(self.hi + TINY, pick(never_positive, 0.0, INFINITY));
        Self { lo, hi, ..self }
    }

    #[inline(always)]
    fn at_least(self, state: f64) -> Self {
        Self { state: larger(self.state, state), ..self }
    }

    #[inline(always)]
    pub fn holds(self, x: f64) -> bool {
        (self.lo <= x) & (x <= self.hi)
    }

    /// The state of arithmetic on the two. With an infinity it may give NaN, as ∞ − ∞ does.
    #[inline(always)]
    fn joint_state(self, other: Self) -> f64 {
        let finite = (self.hi - self.lo) + (other.hi - other.lo) < INFINITY;
        larger(larger(self.state, other.state), pick(finite, CONTINUOUS, MAY_BE_UNDEFINED))
    }

    #[inline(always)]
    pub fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo, ..self }
    }

    #[inline(always)]
    pub fn neg_if(self, condition: bool) -> Self {
        either(condition, self.neg(), self)
    }

    /// A sum that underflows is exact.
    #[inline(always)]
    pub fn add(self, other: Self) -> Self {
        let (a, b) = (self, other);
        let (lo, hi) = (a.lo + b.lo, a.hi + b.hi);
        let wide = Self::widened(lo, hi, f64::EPSILON, a.joint_state(b));
        // Taking the larger term from a sum is exact, and so tells which way it was rounded.
        Self {
            lo: pick((lo - a.lo <= b.lo) & (lo - b.lo <= a.lo), lo, wide.lo),
            hi: pick((hi - a.hi >= b.hi) & (hi - b.hi >= a.hi), hi, wide.hi),
            ..wide
        }
    }

    /// The allowance for rounding a product: none for two points whose product is a float.
    #[inline(always)]
    fn product_error(self, other: Self) -> f64 {
        let points = (self.lo == self.hi) & (other.lo == other.hi);
        let exact = self.lo.mul_add(other.lo, -(self.lo * other.lo)) == 0.0;
        pick(points & exact, 0.0, f64::EPSILON)
    }

    #[inline(always)]
    pub fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }

    #[inline(always)]
    pub fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        let (lo, hi) = hull_of([
            product(a.lo, b.lo),
            product(a.lo, b.hi),
            product(a.hi, b.lo),
            product(a.hi, b.hi),
        ]);
        let (a_up, a_down, b_up, b_down) = (a.lo >= 0.0, a.hi <= 0.0, b.lo >= 0.0, b.hi <= 0.0);
        let zero = (a_up & a_down) | (b_up & b_down);
        Self::widened(lo, hi, a.product_error(b), a.joint_state(b)).padded(
            zero | (a_up & b_up) | (a_down & b_down),
            zero | (a_up & b_down) | (a_down & b_up),
        )
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        let Self { lo, hi, state } = self.abs();
        Self::widened(lo * lo, hi * hi, self.product_error(self), state).padded(true, false)
    }

    /// Zero at one end of a divisor counts as the limit from inside it.
    #[inline(always)]
    pub fn div(self, other: Self) -> Self {
        let (a, b) = (self.neg_if(other.lo < 0.0), other.abs());
        let lo = a.lo / pick(a.lo < 0.0, b.lo, b.hi);
        let hi = a.hi / pick(a.hi > 0.0, b.lo, b.hi);
        // The remainder of a tiny dividend may underflow, and so hide that it is not zero.
        let exact = (lo.mul_add(b.lo, -a.lo) == 0.0) & (a.lo.abs() > TINY);
        let error = pick((a.lo == a.hi) & (b.lo == b.hi) & exact, 0.0, f64::EPSILON);
        let found = Self::widened(lo, hi, error, CONTINUOUS).padded(a.lo >= 0.0, a.hi <= 0.0);
        either((other.lo >= 0.0) ^ (other.hi <= 0.0), found, Self::ANYTHING)
            .at_least(self.joint_state(other))
            .at_least(MAY_BE_UNDEFINED * flag(b.lo == 0.0))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self { lo: larger(larger(self.lo, -self.hi), 0.0), hi: larger(self.hi, -self.lo), ..self }
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        let state = larger(self.state, other.state);
        Self { lo: smaller(self.lo, other.lo), hi: smaller(self.hi, other.hi), state }
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.neg().min(other.neg()).neg()
    }

    /// The part that lies in a function's domain.
    #[inline(always)]
    pub fn within(self, least: f64, greatest: f64) -> Self {
        let outside = (self.hi < least) | (self.lo > greatest);
        let partly = (self.lo < least) | (self.hi > greatest);
        let clip = |x: f64| smaller(larger(x, least), greatest);
        Self { lo: clip(self.lo), hi: clip(self.hi), ..self }.at_least(pick(
            outside,
            UNDEFINED,
            MAY_BE_UNDEFINED * flag(partly),
        ))
    }

    /// For a rising continuous `f`, whose kernel errs by at most half the share `error`.
    /// `range` is what it never leaves.
    #[inline(always)]
    pub fn rising(self, f: impl Fn(f64) -> f64, error: f64, range: (f64, f64)) -> Self {
        Self::between(f(self.lo), f(self.hi), error, self.state, range)
    }

    #[inline(always)]
    pub fn falling(self, f: impl Fn(f64) -> f64, error: f64, range: (f64, f64)) -> Self {
        Self::between(f(self.hi), f(self.lo), error, self.state, range)
    }

    #[inline(always)]
    fn between(lo: f64, hi: f64, error: f64, state: f64, range: (f64, f64)) -> Self {
        let found = Self::widened(lo, hi, error, state).padded(false, false);
        Self { lo: larger(found.lo, range.0), hi: smaller(found.hi, range.1), ..found }
    }

    /// For a positive `f` that falls until `trough`, and rises from there.
    #[inline(always)]
    pub fn valley(self, f: impl Fn(f64) -> f64, trough: f64, error: f64) -> Self {
        let least = f(smaller(larger(trough, self.lo), self.hi));
        Self::between(least, larger(f(self.lo), f(self.hi)), error, self.state, (0.0, INFINITY))
    }

    /// For a sine wave `f` with a crest at the share `crest` of each turn.
    #[inline(always)]
    pub fn wave(self, f: impl Fn(f64) -> f64, crest: f64, error: f64) -> Self {
        let (from, to) = (self.lo / std::f64::consts::TAU, self.hi / std::f64::consts::TAU);
        let slack = 4.0 * f64::EPSILON * (1.0 + larger(from.abs(), to.abs()));
        let passes = |share: f64| (from - share - slack).ceil() <= to - share + slack;
        let (first, last) = (f(self.lo), f(self.hi));
        let lo = pick(passes(crest + 0.5), -1.0, smaller(first, last));
        let hi = pick(passes(crest), 1.0, larger(first, last));
        Self::between(lo, hi, error, self.joint_state(Self::point(0.0)), (-1.0, 1.0))
    }

    /// Narrows the values of a rising function of `operand` that is exactly `y` at `x`.
    #[inline(always)]
    pub fn through(self, operand: Self, x: f64, y: f64) -> Self {
        let lo = larger(self.lo, pick(operand.lo >= x, y, -INFINITY));
        let hi = smaller(self.hi, pick(operand.hi <= x, y, INFINITY));
        Self { lo, hi, ..self }
    }

    /// For a rising `f` that is exact, and constant between its jumps.
    #[inline(always)]
    pub fn stepped(self, f: impl Fn(f64) -> f64) -> Self {
        let (lo, hi) = (f(self.lo), f(self.hi));
        let state = pick(self.state > MAY_JUMP, self.state, MAY_JUMP * flag(lo < hi));
        Self { lo, hi, state }
    }

    /// `power` errs by at most half the share `error`.
    #[inline(always)]
    pub fn pow(self, exponent: Self, power: impl Fn(f64, f64) -> f64, error: f64) -> Self {
        let (a, b) = (self, exponent);
        let whole = b.lo.ceil() <= b.hi;
        let size = either(whole, a.abs(), a.within(0.0, INFINITY).abs());
        // The power of a positive base is monotone in each operand.
        let (lo, hi) = hull_of([
            power(size.lo, b.lo),
            power(size.lo, b.hi),
            power(size.hi, b.lo),
            power(size.hi, b.hi),
        ]);
        let singular = (size.lo == 0.0) & (b.lo <= 0.0);
        let state = larger(size.joint_state(b), MAY_BE_UNDEFINED * flag(singular));
        let found = Self::widened(lo, hi, error, state).padded(true, false);
        // A negative base has powers for whole exponents alone, and those of odd ones are negative.
        let (fixed, even) = (b.lo == b.hi, (0.5 * b.lo).floor() == 0.5 * b.lo);
        let signed =
            Self { lo: -found.hi, hi: pick(fixed & (a.hi < 0.0), -found.lo, found.hi), state }
                .at_least(MAY_BE_UNDEFINED * flag(!fixed));
        let found = either((a.lo < 0.0) & whole & !(fixed & even), signed, found);
        // Floats take NaN⁰ and 1^NaN for 1, and give (−∞)^b a value for any b.
        let heals = ((a.state > MAY_JUMP) & b.holds(0.0))
            | ((b.state > MAY_JUMP) & a.holds(1.0))
            | (a.lo == -INFINITY);
        either(heals, Self::ANYTHING, found)
    }

    /// For a probability that rises with a count, which is rounded down, and falls with its mean.
    #[inline(always)]
    pub fn cumulative(self, mean: Self, f: impl Fn(f64, f64) -> f64, error: f64) -> Self {
        let (k, mean) = (self.stepped(f64::floor), mean.within(0.0, INFINITY));
        Self::between(f(k.lo, mean.hi), f(k.hi, mean.lo), error, k.joint_state(mean), (0.0, 1.0))
    }

    /// For the Poisson probability of a count. It has one peak in each operand, where the two meet,
    /// and those peaks fall as they grow.
    #[inline(always)]
    pub fn mass(self, mean: Self, f: impl Fn(f64, f64) -> f64, error: f64) -> Self {
        let (k, mean) = (self.stepped(f64::floor), mean.within(0.0, INFINITY));
        let (lo, _) =
            hull_of([f(k.lo, mean.lo), f(k.lo, mean.hi), f(k.hi, mean.lo), f(k.hi, mean.hi)]);
        let likeliest = smaller(larger(mean.lo.floor(), k.lo), k.hi);
        let hi = f(likeliest, smaller(larger(likeliest, mean.lo), mean.hi));
        Self::between(pick(k.hi < INFINITY, lo, 0.0), hi, error, k.joint_state(mean), (0.0, 1.0))
    }

    /// A comparison's truth. One with an undefined operand is false.
    #[inline(always)]
    fn truth(self, other: Self, surely: bool, possibly: bool) -> Self {
        let state = larger(self.state, other.state);
        let (lo, hi) = (flag(surely & (state <= MAY_JUMP)), flag(possibly & (state < UNDEFINED)));
        Self { lo, hi, state: MAY_JUMP * (hi - lo) }
    }

    #[inline(always)]
    pub fn less(self, other: Self) -> Self {
        self.truth(other, self.hi < other.lo, self.lo < other.hi)
    }

    #[inline(always)]
    pub fn at_most(self, other: Self) -> Self {
        self.truth(other, self.hi <= other.lo, self.lo <= other.hi)
    }

    #[inline(always)]
    pub fn equal(self, other: Self) -> Self {
        self.at_most(other).min(other.at_most(self)).stepped(|x| x)
    }

    /// As a condition, under which an undefined value counts as true.
    #[inline(always)]
    pub fn choose(self, yes: Self, no: Self) -> Self {
        let may_fail = self.holds(0.0) & (self.state < UNDEFINED);
        let may_hold = (self.lo != 0.0) | (self.hi != 0.0) | (self.state > MAY_JUMP);
        let hull = Self { lo: smaller(yes.lo, no.lo), hi: larger(yes.hi, no.hi), state: MAY_JUMP };
        let both = either(yes.state == UNDEFINED, no, either(no.state == UNDEFINED, yes, hull))
            .at_least(smaller(larger(yes.state, no.state), MAY_BE_UNDEFINED));
        either(may_fail & may_hold, both, either(may_hold, yes, no))
    }
}

/// A block of intervals.
#[derive(Clone, Copy, Default)]
pub struct Intervals {
    pub lo: Lanes,
    pub hi: Lanes,
    pub state: Lanes,
}

impl Intervals {
    #[inline(always)]
    pub fn from_fn(interval: impl Fn(usize) -> Interval) -> Self {
        let mut block = Self::default();
        for lane in 0..LANES {
            block.set(lane, interval(lane));
        }
        block
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Interval {
        Interval { lo: self.lo[lane], hi: self.hi[lane], state: self.state[lane] }
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, interval: Interval) {
        (self.lo[lane], self.hi[lane], self.state[lane]) =
            (interval.lo, interval.hi, interval.state);
    }
}
