//! Unary, binary and assignment operators.

use clang_sys::*;
use lclean_core::tree::{BinaryOp, Effect, ExprId, ExprKind, Span, Type, UnaryOp, UpdateOp};

use super::function::{FunctionImporter, Imports};
use super::types::pointee;
use crate::ffi::Cursor;

impl<'u> FunctionImporter<'_, '_, 'u> {
    pub fn unary(&mut self, cursor: Cursor<'u>, operand: Cursor<'u>, ty: Type, span: Span) -> Imports<ExprId> {
        let kind = match cursor.unary_operator() {
            CXUnaryOperator_Extension => return self.expression(operand),
            CXUnaryOperator_Real | CXUnaryOperator_Imag => return self.part_of(operand, vec![], ty, span),
            CXUnaryOperator_PreInc => return self.update(operand, BinaryOp::Add, None, false, span),
            CXUnaryOperator_PreDec => return self.update(operand, BinaryOp::Sub, None, false, span),
            CXUnaryOperator_PostInc => return self.update(operand, BinaryOp::Add, None, true, span),
            CXUnaryOperator_PostDec => return self.update(operand, BinaryOp::Sub, None, true, span),
            CXUnaryOperator_Deref => {
                let (pointer, ty) = (self.value(operand)?, self.unit.types.of_object(pointee(operand.ty())));
                let place = self.push(ExprKind::Deref(pointer), ty, span);
                return Ok(self.note_type(place, pointee(operand.ty())));
            }
            CXUnaryOperator_LNot => {
                let operand = self.value(operand)?;
                return Ok(self.push(ExprKind::Unary(UnaryOp::Not, operand), ty, span));
            }
            CXUnaryOperator_AddrOf => ExprKind::AddressOf(self.expression(operand)?),
            CXUnaryOperator_Plus => ExprKind::Cast { operand: self.operand(operand)?, implicit: false },
            CXUnaryOperator_Minus => ExprKind::Unary(UnaryOp::Negate, self.operand(operand)?),
            CXUnaryOperator_Not => ExprKind::Unary(UnaryOp::Complement, self.operand(operand)?),
            _ => return Err("it has a unary operator that lclean does not know".into()),
        };
        let id = self.push(kind, ty, span);
        Ok(self.unless_odd(id))
    }

    pub fn binary(
        &mut self,
        cursor: Cursor<'u>,
        [left, right]: [Cursor<'u>; 2],
        ty: Type,
        span: Span,
    ) -> Imports<ExprId> {
        let operator = cursor.binary_operator();
        let pointers = [left, right].map(|side| self.unit.types.of_value(side.ty()).is_pointer());
        let kind = match (operator, pointers) {
            (CXBinaryOperator_Assign, _) => {
                let (place, value) = (self.expression(left)?, self.operand(right)?);
                let access = self.note_write(place, left)?;
                return Ok(self.access(place, |place| ExprKind::Assign { place, value, access }, span));
            }
            (CXBinaryOperator_MulAssign..=CXBinaryOperator_OrAssign, _) => {
                return self.update(left, binary_op(operator)?, Some(right), false, span);
            }
            (CXBinaryOperator_LAnd | CXBinaryOperator_LOr, _) if ty.is_integer() => {
                let kind = ExprKind::Logical {
                    is_and: operator == CXBinaryOperator_LAnd,
                    left: self.value(left)?,
                    right: self.value(right)?,
                };
                return Ok(self.push(kind, ty, span));
            }
            (CXBinaryOperator_Add | CXBinaryOperator_Sub, [true, false]) => {
                return self.pointer_add(left, right, operator == CXBinaryOperator_Sub, span);
            }
            (CXBinaryOperator_Add, [false, true]) => return self.pointer_add(right, left, false, span),
            (CXBinaryOperator_Sub, [true, true]) => match (self.value(left)?, self.value(right)?, self.stride(left)) {
                (left, right, Some(scale @ 1..)) => ExprKind::PointerDifference { left, right, scale },
                (left, right, _) => ExprKind::Unmodelled { operands: vec![left, right], effect: Effect::None },
            },
            (CXBinaryOperator_Comma, _) => {
                // A bit-field is still promoted after a comma.
                let (first, second) = (self.value(left)?, self.value(right)?);
                let ty = if ty.is_integer() { self.function[second].ty } else { ty };
                let id = self.push(ExprKind::Comma(first, second), ty, span);
                return Ok(self.unless_odd(id));
            }
            _ => {
                let (op, left, right) = (binary_op(operator)?, self.operand(left)?, self.operand(right)?);
                let (a, b) = (self.function[left].ty, self.function[right].ty);
                if a == b || matches!(op, BinaryOp::Shl | BinaryOp::Shr) || a.width().is_none() && b.width().is_none() {
                    ExprKind::Binary(op, left, right)
                } else {
                    ExprKind::Unmodelled { operands: vec![left, right], effect: Effect::None }
                }
            }
        };
        let id = self.push(kind, ty, span);
        Ok(self.unless_odd(id))
    }

    pub fn pointer_add(&mut self, base: Cursor<'u>, count: Cursor<'u>, backwards: bool, span: Span) -> Imports<ExprId> {
        let (pointer, index) = (self.value(base)?, self.value(count)?);
        let kind = match self.stride(base) {
            Some(stride) => {
                ExprKind::PointerAdd { pointer, index, scale: if backwards { -(stride as i64) } else { stride as i64 } }
            }
            None => ExprKind::Unmodelled { operands: vec![pointer, index], effect: Effect::None },
        };
        Ok(self.push(kind, self.unit.types.pointer, span))
    }

    /// How many bytes the pointer moves in one step.
    fn stride(&mut self, pointer: Cursor<'u>) -> Option<u64> {
        let target = pointee(pointer.ty());
        if target.kind() == CXType_Void || target.is_function() {
            return Some(1);
        }
        // This puts its layout among those in use.
        self.unit.types.of_object(target);
        self.confirm_stride(pointer, target);
        target.size().filter(|_| target.kind() != CXType_VariableArray)
    }

    fn update(
        &mut self,
        target: Cursor<'u>,
        op: BinaryOp,
        amount: Option<Cursor<'u>>,
        postfix: bool,
        span: Span,
    ) -> Imports<ExprId> {
        let (place, operand) = (self.expression(target)?, amount.map(|amount| self.operand(amount)).transpose()?);
        let access = self.note_write(place, target)?;
        let kind = |op| move |place| ExprKind::Update { place, op, operand, postfix, access };
        let id = self.access(place, kind(UpdateOp::Unmodelled), span);

        let int = self.unit.types.int;
        let (left, right) = (
            self.function[id].ty.promoted(int),
            operand.map_or(int, |operand| self.function[operand].ty.promoted(int)),
        );
        // These give the same bits in whichever type they work.
        let is_bitwise = matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor);
        let is_odd = operand.is_some_and(|operand| {
            let is_harmless = is_bitwise && self.wide_type_of(operand).is_some();
            self.odd_width.contains(&id) || self.odd_width.contains(&operand) && !is_harmless
        });
        let op = match (left, right) {
            (Type::Pointer { .. }, _) => self.stride(target).map_or(UpdateOp::Unmodelled, |stride| {
                UpdateOp::Step(if op == BinaryOp::Sub { -(stride as i64) } else { stride as i64 })
            }),
            _ if is_odd || !left.is_arithmetic() || !right.is_arithmetic() => UpdateOp::Unmodelled,
            _ if matches!(op, BinaryOp::Shl | BinaryOp::Shr) => UpdateOp::Arithmetic(op, left),
            // The usual arithmetic conversions: a float wins, then the wider type, then the unsigned one.
            _ => UpdateOp::Arithmetic(
                op,
                std::cmp::max_by_key(left, right, |ty| (ty.is_float(), ty.width(), !ty.is_signed())),
            ),
        };
        self.function.exprs[id.index()].kind = kind(op)(place);
        Ok(id)
    }
}

fn binary_op(operator: CXBinaryOperatorKind) -> Imports<BinaryOp> {
    Ok(match operator {
        CXBinaryOperator_Mul | CXBinaryOperator_MulAssign => BinaryOp::Mul,
        CXBinaryOperator_Div | CXBinaryOperator_DivAssign => BinaryOp::Div,
        CXBinaryOperator_Rem | CXBinaryOperator_RemAssign => BinaryOp::Rem,
        CXBinaryOperator_Add | CXBinaryOperator_AddAssign => BinaryOp::Add,
        CXBinaryOperator_Sub | CXBinaryOperator_SubAssign => BinaryOp::Sub,
        CXBinaryOperator_Shl | CXBinaryOperator_ShlAssign => BinaryOp::Shl,
        CXBinaryOperator_Shr | CXBinaryOperator_ShrAssign => BinaryOp::Shr,
        CXBinaryOperator_And | CXBinaryOperator_AndAssign => BinaryOp::And,
        CXBinaryOperator_Xor | CXBinaryOperator_XorAssign => BinaryOp::Xor,
        CXBinaryOperator_Or | CXBinaryOperator_OrAssign => BinaryOp::Or,
        CXBinaryOperator_LT => BinaryOp::Lt,
        CXBinaryOperator_GT => BinaryOp::Gt,
        CXBinaryOperator_LE => BinaryOp::Le,
        CXBinaryOperator_GE => BinaryOp::Ge,
        CXBinaryOperator_EQ => BinaryOp::Eq,
        CXBinaryOperator_NE => BinaryOp::Ne,
        _ => return Err("it has a binary operator that lclean does not know".into()),
    })
}
