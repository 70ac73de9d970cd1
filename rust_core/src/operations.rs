//! The table of operations: each one's name, as Python knows it, and its kernel.

use crate::Error;
use crate::exponential::{exp, expm1};
use crate::lanes::{Lanes, flag, larger, pick, smaller};
use crate::peaks::{hyperbola, parabola};
use crate::tape::Instruction;

macro_rules! operations {
    ($($variant:ident $name:literal |$($operand:ident),+| $kernel:expr;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Op { $($variant),* }

        /// Each operation with its name and its number of operands.
        pub const OPERATIONS: &[(Op, &str, usize)] =
            &[$((Op::$variant, $name, [$(stringify!($operand)),+].len())),*];

        simd! {
            pub fn execute(instructions: &[Instruction], registers: &mut [Lanes]) {
                for step in instructions {
                    // Each arm reads just its own operands and stores its own result, so that
                    // nothing passes through the stack.
                    match step.op {
                        $(Op::$variant => {
                            let [$($operand,)+ ..] = step.operands;
                            $(let $operand = &registers[usize::from($operand)];)+
                            registers[usize::from(step.target)] = lanes!(l => {
                                $(let $operand = $operand[l];)+
                                $kernel
                            });
                        })*
                    }
                }
            }
        }
    };
}

operations! {
    Add "add" |a, b| a + b;
    Sub "sub" |a, b| a - b;
    Mul "mul" |a, b| a * b;
    Div "div" |a, b| a / b;
    Neg "neg" |a| -a;
    MulAdd "mul_add" |a, b, c| a.mul_add(b, c);
    MulSub "mul_sub" |a, b, c| a.mul_add(b, -c);
    SubMul "sub_mul" |a, b, c| (-a).mul_add(b, c);
    Sqrt "sqrt" |a| a.sqrt();
    Exp "exp" |a| exp(a);
    Expm1 "expm1" |a| expm1(a);
    Log "log" |a| a.ln();
    Log1p "log1p" |a| a.ln_1p();
    Pow "pow" |a, b| a.powf(b);
    Abs "abs" |a| a.abs();
    // NaN spreads, as it does through NumPy's minimum and maximum.
    Min "min" |a, b| pick(a.is_nan(), a, smaller(a, b));
    Max "max" |a, b| pick(a.is_nan(), a, larger(a, b));
    Quadratic "quadratic" |a, b, c, x| c.mul_add(x, b).mul_add(x, a);
    QuadraticSlope "quadratic_slope" |b, c, x| c.mul_add(x + x, b);
    Parabola "parabola" |b, c, lo, hi| parabola::<false>(b, c, lo, hi);
    RoughParabola "rough_parabola" |b, c, lo, hi| parabola::<true>(b, c, lo, hi);
    Hyperbola "hyperbola" |b, c, lo, hi| hyperbola::<false>(b, c, lo, hi);
    RoughHyperbola "rough_hyperbola" |b, c, lo, hi| hyperbola::<true>(b, c, lo, hi);
    Less "lt" |a, b| flag(a < b);
    LessOrEqual "le" |a, b| flag(a <= b);
    Equal "eq" |a, b| flag(a == b);
    Within "within" |x, lo, hi, also| pick((lo <= x) & (x <= hi), also, 0.0);
    Where "where" |condition, a, b| pick(condition != 0.0, a, b);
}

impl Op {
    pub fn named(name: &str) -> Result<Self, Error> {
        let found = OPERATIONS.iter().find(|&&(_, known, _)| known == name);
        found.map(|&(op, ..)| op).ok_or(Error::Malformed("unknown operation"))
    }
}
