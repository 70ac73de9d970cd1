//! The table of operations: each one's name, as Python knows it, and its kernels for floats and
//! for intervals.

use crate::Error;
use crate::interval::{Interval, Intervals};
use crate::lanes::{LANES, flag, larger, pick, smaller};
use crate::math::*;
use crate::peaks::{enclose_hyperbola, hyperbola, parabola};
use crate::tape::Instruction;

/// An operation as a type, so that a caller is compiled with its own kernel and no other.
pub trait KnownOp {
    const OP: Op;
}

macro_rules! operations {
    ($($variant:ident $name:literal |$($operand:ident),+| $kernel:expr => $enclosure:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Op { $($variant),* }

        /// Each operation with its name and its number of operands.
        pub const OPERATIONS: &[(Op, &str, usize)] =
            &[$((Op::$variant, $name, [$(stringify!($operand)),+].len())),*];

        /// An operation on floats. It ignores the operands beyond its own.
        #[inline(always)]
        pub fn apply<Known: KnownOp>(operands: [f64; 4]) -> f64 {
            $(if const { matches!(Known::OP, Op::$variant) } {
                let [$($operand,)+ ..] = operands;
                return $kernel;
            })*
            unreachable!()
        }

        simd! {
            #[allow(unused_variables)]
            pub fn enclose(instructions: &[Instruction], registers: &mut [Intervals]) {
                for step in instructions {
                    let mut found = Intervals::default();
                    let [a, b, c, _] = step.operands.map(usize::from);
                    match step.op {
                        // The two factors of a square cannot differ in sign.
                        Op::Mul if a == b => {
                            for l in 0..LANES {
                                found.set(l, registers[a].get(l).square());
                            }
                        }
                        Op::MulAdd | Op::MulSub | Op::SubMul if a == b => {
                            for l in 0..LANES {
                                let (square, c) = (registers[a].get(l).square(), registers[c].get(l));
                                let square = square.neg_if(matches!(step.op, Op::SubMul));
                                found.set(l, square.add(c.neg_if(matches!(step.op, Op::MulSub))));
                            }
                        }
                        $(Op::$variant => {
                            let [$($operand,)+ ..] = step.operands;
                            $(let $operand = &registers[usize::from($operand)];)+
                            for l in 0..LANES {
                                $(let $operand = $operand.get(l);)+
                                found.set(l, $enclosure);
                            }
                        })*
                    }
                    registers[usize::from(step.target)] = found;
                }
            }
        }
    };
}

/// A function passed by its name may be left as a call, which neither vectorises nor has FMA.
macro_rules! inlined {
    ($function:expr) => { inlined!($function, x) };
    ($function:expr, $($operand:ident),+) => {
        #[inline(always)]
        |$($operand),+| $function($($operand),+)
    };
}

// Bounds on the kernels' relative errors, each over ten times the greatest that is measured.
const ELEMENTARY: f64 = 4e-15;
const SPECIAL: f64 = 2e-13;
const POISSON: f64 = 1e-11;

const SHARES: (f64, f64) = (0.0, 1.0);
const REALS: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const POSITIVES: (f64, f64) = (0.0, f64::INFINITY);

operations! {
    Add "add" |a, b| a + b => a.add(b);
    Sub "sub" |a, b| a - b => a.sub(b);
    Mul "mul" |a, b| a * b => a.mul(b);
    Div "div" |a, b| a / b => a.div(b);
    Quotient "quotient" |a, b| quotient(a, b) => a.div(b);
    Neg "neg" |a| -a => a.neg();
    MulAdd "mul_add" |a, b, c| a.mul_add(b, c) => a.mul(b).add(c);
    MulSub "mul_sub" |a, b, c| a.mul_add(b, -c) => a.mul(b).sub(c);
    SubMul "sub_mul" |a, b, c| (-a).mul_add(b, c) => c.sub(a.mul(b));
    Sqrt "sqrt" |a| a.sqrt()
        => a.within(0.0, f64::INFINITY).rising(f64::sqrt, f64::EPSILON, POSITIVES);
    Exp "exp" |a| exp(a) => a.rising(inlined!(exp), ELEMENTARY, POSITIVES).through(a, 0.0, 1.0);
    Expm1 "expm1" |a| expm1(a)
        => a.rising(inlined!(expm1), ELEMENTARY, (-1.0, f64::INFINITY)).through(a, 0.0, 0.0);
    Log "log" |a| log(a) => a.within(0.0, f64::INFINITY)
        .rising(inlined!(log), ELEMENTARY, REALS).through(a, 1.0, 0.0);
    Log1p "log1p" |a| log1p(a) => a.within(-1.0, f64::INFINITY)
        .rising(inlined!(log1p), ELEMENTARY, REALS).through(a, 0.0, 0.0);
    Pow "pow" |a, b| pow(a, b) => a.pow(b, inlined!(pow, a, b), ELEMENTARY);
    Exprel2 "exprel2" |a| exprel2::<0>(a) => a.rising(inlined!(exprel2::<0>), SPECIAL, POSITIVES);
    Exprel2Slope "exprel2_slope" |a| exprel2::<1>(a)
        => a.rising(inlined!(exprel2::<1>), SPECIAL, POSITIVES);
    Exprel2Curvature "exprel2_curvature" |a| exprel2::<2>(a)
        => a.rising(inlined!(exprel2::<2>), SPECIAL, POSITIVES);
    Erf "erf" |a| erf(a) => a.rising(inlined!(erf), SPECIAL, (-1.0, 1.0)).through(a, 0.0, 0.0);
    NormalPdf "normal_pdf" |z| normal_pdf(z)
        => z.abs().falling(inlined!(normal_pdf), SPECIAL, SHARES);
    NormalCdf "normal_cdf" |z| normal_cdf(z) => z.rising(inlined!(normal_cdf), SPECIAL, SHARES);
    NormalLoss "normal_loss" |z| normal_loss(z)
        => z.falling(inlined!(normal_loss), SPECIAL, POSITIVES);
    NormalSecondLoss "normal_second_loss" |z| normal_second_loss(z)
        => z.falling(inlined!(normal_second_loss), SPECIAL, POSITIVES);
    NormalMillsRatio "normal_mills_ratio" |z| normal_mills_ratio(z)
        => z.falling(inlined!(normal_mills_ratio), SPECIAL, POSITIVES);
    NormalQuantile "normal_quantile" |p| normal_quantile(p)
        => p.within(0.0, 1.0).rising(inlined!(normal_quantile), SPECIAL, REALS);
    PoissonCdf "poisson_cdf" |k, mean| poisson_cdf(k, mean)
        => k.cumulative(mean, inlined!(poisson_cdf, k, mean), POISSON);
    PoissonPmf "poisson_pmf" |k, mean| poisson_pmf(k, mean)
        => k.mass(mean, inlined!(poisson_pmf, k, mean), POISSON);
    Sin "sin" |a| sin(a) => a.wave(sin, 0.25, ELEMENTARY);
    Cos "cos" |a| cos(a) => a.wave(cos, 0.0, ELEMENTARY);
    Gamma "gamma" |a| gamma(a) => a.within(0.0, f64::INFINITY).valley(gamma, GAMMA_TROUGH, SPECIAL);
    // Near its zero the error is not a share of the value.
    Digamma "digamma" |a| digamma(a) => a.within(0.0, f64::INFINITY)
        .rising(digamma, SPECIAL, REALS).add(Interval::new(-SPECIAL, SPECIAL));
    Trigamma "trigamma" |a| trigamma(a)
        => a.within(0.0, f64::INFINITY).falling(trigamma, SPECIAL, POSITIVES);
    Abs "abs" |a| a.abs() => a.abs();
    // NaN spreads, as it does through NumPy's minimum and maximum.
    Min "min" |a, b| pick(a.is_nan(), a, smaller(a, b)) => a.min(b);
    Max "max" |a, b| pick(a.is_nan(), a, larger(a, b)) => a.max(b);
    Floor "floor" |a| a.floor() => a.stepped(f64::floor);
    Round "round" |a| a.round_ties_even() => a.stepped(f64::round_ties_even);
    Less "lt" |a, b| flag(a < b) => a.less(b);
    LessOrEqual "le" |a, b| flag(a <= b) => a.at_most(b);
    Equal "eq" |a, b| flag(a == b) => a.equal(b);
    Where "where" |condition, a, b| pick(condition != 0.0, a, b) => condition.choose(a, b);
    Within "within" |x, lo, hi, also| pick((lo <= x) & (x <= hi), also, 0.0)
        => lo.at_most(x).min(x.at_most(hi)).choose(also, Interval::point(0.0));
    Quadratic "quadratic" |a, b, c, x| c.mul_add(x, b).mul_add(x, a)
        => c.mul(x).add(b).mul(x).add(a);
    QuadraticSlope "quadratic_slope" |b, c, x| c.mul_add(x + x, b) => c.mul(x.add(x)).add(b);
    // Proofs are about the formula as written, which has no peaks.
    Parabola "parabola" |b, c, lo, hi| parabola(b, c, lo, hi) => Interval::ANYTHING;
    Hyperbola "hyperbola" |b, c, lo, hi| hyperbola(b, c, lo, hi) => enclose_hyperbola(b, c, lo, hi);
}

impl Op {
    pub fn named(name: &str) -> Result<Self, Error> {
        let found = OPERATIONS.iter().find(|&&(_, known, _)| known == name);
        found.map(|&(op, ..)| op).ok_or(Error::Malformed("unknown operation"))
    }
}
