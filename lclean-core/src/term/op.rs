//! The operators of terms and their meaning, which is that of SMT-LIB.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    Const(u64),
    Var(u32),
    Address(u32),
    Not,
    Truncate,
    ZeroExtend,
    SignExtend,
    And,
    Or,
    Xor,
    Add,
    /// Addition that also says that the result points into the same object as the first argument.
    Offset,
    Sub,
    Mul,
    Udiv,
    Urem,
    Sdiv,
    Srem,
    Shl,
    Lshr,
    Ashr,
    Eq,
    Ult,
    Slt,
    Ite,
    /// Computed by the instrumented program, and arbitrary to the prover.
    Float(FloatOp),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Resize,
    FromInteger { signed: bool },
    ToInteger { signed: bool },
}

impl Op {
    pub fn arity(self) -> usize {
        match self {
            Op::Const(_) | Op::Var(_) | Op::Address(_) => 0,
            Op::Not | Op::Truncate | Op::ZeroExtend | Op::SignExtend => 1,
            Op::Float(FloatOp::Resize | FloatOp::FromInteger { .. } | FloatOp::ToInteger { .. }) => 1,
            Op::Ite => 3,
            _ => 2,
        }
    }

    /// The value on concrete arguments, of which the first is `input` bits wide. `None` if it is not determined.
    #[inline(always)]
    pub fn apply(self, width: u8, input: u8, [a, b, c]: [u64; 3]) -> Option<u64> {
        let in_range = b < u64::from(width);
        let value = match self {
            Op::Var(_) | Op::Address(_) | Op::Float(_) => return None,
            Op::Const(value) => value,
            Op::Not => !a,
            Op::Truncate | Op::ZeroExtend => a,
            Op::SignExtend => signed(input, a) as u64,
            Op::And => a & b,
            Op::Or => a | b,
            Op::Xor => a ^ b,
            Op::Add | Op::Offset => a.wrapping_add(b),
            Op::Sub => a.wrapping_sub(b),
            Op::Mul => a.wrapping_mul(b),
            Op::Udiv => a.checked_div(b).unwrap_or(u64::MAX),
            Op::Urem => a.checked_rem(b).unwrap_or(a),
            Op::Sdiv if b == 0 => (if signed(width, a) < 0 { 1 } else { -1i64 }) as u64,
            Op::Sdiv => signed(width, a).wrapping_div(signed(width, b)) as u64,
            Op::Srem if b == 0 => a,
            Op::Srem => signed(width, a).wrapping_rem(signed(width, b)) as u64,
            Op::Shl if in_range => a << b,
            Op::Lshr if in_range => a >> b,
            Op::Shl | Op::Lshr => 0,
            Op::Ashr => (signed(width, a) >> b.min(63)) as u64,
            Op::Eq => (a == b).into(),
            Op::Ult => (a < b).into(),
            Op::Slt => (signed(input, a) < signed(input, b)).into(),
            Op::Ite if a != 0 => b,
            Op::Ite => c,
        };
        Some(value & mask(width))
    }
}

/// The lowest `width` bits.
#[inline(always)]
pub fn mask(width: u8) -> u64 {
    u64::MAX.checked_shr(64 - u32::from(width)).unwrap_or(0)
}

/// Reads `width` bits as two's complement.
#[inline(always)]
pub fn signed(width: u8, value: u64) -> i64 {
    (value << (64 - width)) as i64 >> (64 - width)
}
