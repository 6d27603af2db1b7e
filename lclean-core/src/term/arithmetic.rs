//! C's operators as terms. The program's own expressions and their mutants both come through here.

use super::{FALSE, FloatOp, Op, TermId, Terms, mask};
use crate::tree::{BinaryOp, ExprId, ExprKind, Function, Type, UnaryOp};

/// Whether a scalar is not zero.
pub fn truth(terms: &mut Terms, value: TermId, ty: Type) -> TermId {
    let value = if ty.is_float() { terms.float_magnitude(value) } else { value };
    let zero = terms.with_constant(Op::Eq, value, 0);
    terms.not(zero)
}

/// Converts between two types that both have a width.
pub fn convert(terms: &mut Terms, value: TermId, from: Type, to: Type) -> TermId {
    let width = to.width().unwrap_or(terms.width(value));
    match (from, to) {
        _ if from == to => value,
        (_, Type::Bool) => {
            let truth = truth(terms, value, from);
            terms.resize(truth, width, false)
        }
        (Type::Float { .. }, Type::Float { .. }) => terms.float_resize(value, width),
        (_, Type::Float { .. }) => terms.float_from_integer(value, from.is_signed(), width),
        (Type::Float { .. }, _) => {
            terms.build(Op::Float(FloatOp::ToInteger { signed: to.is_signed() }), width, [value, FALSE, FALSE])
        }
        _ => terms.resize(value, width, from.is_signed()),
    }
}

/// `!` gives one bit; the others keep the operand's width.
pub fn unary(terms: &mut Terms, op: UnaryOp, value: TermId, ty: Type) -> TermId {
    match op {
        UnaryOp::Negate if ty.is_float() => terms.float_negate(value),
        UnaryOp::Negate => {
            let zero = terms.constant(terms.width(value), 0);
            terms.binary(Op::Sub, zero, value)
        }
        UnaryOp::Complement => terms.not(value),
        UnaryOp::Not => {
            let truth = truth(terms, value, ty);
            terms.not(truth)
        }
    }
}

/// `ty` is the type of both operands, except that a shift count has its own. A comparison gives one bit.
pub fn binary(terms: &mut Terms, op: BinaryOp, a: TermId, b: TermId, ty: Type) -> TermId {
    let choose = |float, signed, unsigned| match ty {
        Type::Float { .. } => Op::Float(float),
        Type::Int { signed: true, .. } => signed,
        _ => unsigned,
    };
    let by_sign = |signed, unsigned| if ty.is_signed() { signed } else { unsigned };
    let term_op = match op {
        BinaryOp::Eq if ty.is_float() => return terms.float_equal(a, b),
        BinaryOp::Lt if ty.is_float() => return terms.float_less(a, b),
        BinaryOp::Le if ty.is_float() => {
            let (less, equal) = (terms.float_less(a, b), terms.float_equal(a, b));
            return terms.or(less, equal);
        }
        BinaryOp::Ne | BinaryOp::Le => {
            let opposite = binary(terms, if op == BinaryOp::Ne { BinaryOp::Eq } else { BinaryOp::Gt }, a, b, ty);
            return terms.not(opposite);
        }
        BinaryOp::Gt => return binary(terms, BinaryOp::Lt, b, a, ty),
        BinaryOp::Ge => return binary(terms, BinaryOp::Le, b, a, ty),
        BinaryOp::Eq => Op::Eq,
        BinaryOp::Lt => by_sign(Op::Slt, Op::Ult),
        BinaryOp::Add => choose(FloatOp::Add, Op::Add, Op::Add),
        BinaryOp::Sub => choose(FloatOp::Sub, Op::Sub, Op::Sub),
        BinaryOp::Mul => choose(FloatOp::Mul, Op::Mul, Op::Mul),
        BinaryOp::Div => choose(FloatOp::Div, Op::Sdiv, Op::Udiv),
        BinaryOp::Rem => by_sign(Op::Srem, Op::Urem),
        BinaryOp::Shl => Op::Shl,
        BinaryOp::Shr => by_sign(Op::Ashr, Op::Lshr),
        BinaryOp::And => Op::And,
        BinaryOp::Or => Op::Or,
        BinaryOp::Xor => Op::Xor,
    };
    let b = terms.resize(b, terms.width(a), false);
    terms.binary(term_op, a, b)
}

/// Whether the operation would trap: division by zero, or of the least integer by -1.
pub fn traps(terms: &mut Terms, op: BinaryOp, a: TermId, b: TermId, ty: Type) -> TermId {
    if !matches!(op, BinaryOp::Div | BinaryOp::Rem) || ty.is_float() {
        return FALSE;
    }
    let by_zero = terms.with_constant(Op::Eq, b, 0);
    if !ty.is_signed() {
        return by_zero;
    }
    let width = terms.width(a);
    let (least, minus_one) =
        (terms.with_constant(Op::Eq, a, 1 << (width - 1)), terms.with_constant(Op::Eq, b, mask(width)));
    let overflow = terms.and(least, minus_one);
    terms.or(by_zero, overflow)
}

/// Whether a signed sum or difference overflows. Other operators are left to wrap.
pub fn overflows(terms: &mut Terms, op: BinaryOp, a: TermId, b: TermId, result: TermId) -> TermId {
    if !matches!(op, BinaryOp::Add | BinaryOp::Sub) {
        return FALSE;
    }
    let (before, after) = if op == BinaryOp::Add { (a, result) } else { (result, a) };
    let (shrank, negative) = (terms.binary(Op::Slt, after, before), terms.with_constant(Op::Slt, b, 0));
    terms.differ(shrank, negative)
}

/// Whether a value lies in the inclusive range of a `case`.
pub fn in_case(terms: &mut Terms, value: TermId, (low, high): (u64, u64), ty: Type) -> TermId {
    let [low, high] = [low, high].map(|bound| terms.constant(terms.width(value), bound));
    if low == high {
        return terms.equal(value, low);
    }
    let (above, below) = (binary(terms, BinaryOp::Ge, value, low, ty), binary(terms, BinaryOp::Le, value, high, ty));
    terms.and(above, below)
}

/// The term of a constant expression, unless some part of it is not modelled.
pub fn constant(terms: &mut Terms, function: &Function, id: ExprId) -> Option<TermId> {
    let (ty, width) = (function[id].ty, function[id].ty.width()?);
    let test = |terms: &mut Terms, id: ExprId| constant(terms, function, id).map(|v| truth(terms, v, function[id].ty));
    let result = match function[id].kind {
        ExprKind::Const(bits) => terms.constant(width, bits),
        ExprKind::Cast { operand, .. } | ExprKind::Hint(operand) => {
            let value = constant(terms, function, operand)?;
            convert(terms, value, function[operand].ty, ty)
        }
        ExprKind::Unary(op, operand) => {
            let value = constant(terms, function, operand)?;
            unary(terms, op, value, function[operand].ty)
        }
        ExprKind::Binary(op, left, right) => {
            let (a, b) = (constant(terms, function, left)?, constant(terms, function, right)?);
            binary(terms, op, a, b, function[left].ty)
        }
        ExprKind::Logical { is_and, left, right } => {
            let (a, b) = (test(terms, left)?, test(terms, right)?);
            terms.binary(if is_and { Op::And } else { Op::Or }, a, b)
        }
        ExprKind::Conditional { condition, then, otherwise } => {
            let (a, b) = (constant(terms, function, then?)?, constant(terms, function, otherwise)?);
            let condition = test(terms, condition)?;
            terms.ite(condition, a, b)
        }
        _ => return None,
    };
    Some(terms.resize(result, width, false))
}

impl Function {
    /// The bits of a constant expression, where they are modelled.
    pub fn constant_value(&self, id: ExprId) -> Option<u64> {
        let mut terms = Terms::default();
        let term = constant(&mut terms, self, id)?;
        terms.value(term)
    }
}
