//! Recognises constant expressions.

use super::{Effect, Expr, ExprId, ExprKind, Function};

impl Function {
    /// For each expression, whether it is a constant expression.
    pub fn constant_exprs(&self) -> Vec<bool> {
        let mut constant: Vec<bool> = Vec::with_capacity(self.exprs.len());
        for Expr { kind, .. } in &self.exprs {
            constant.push(match *kind {
                ExprKind::Const(_) | ExprKind::Unmodelled { effect: Effect::Constant, .. } => true,
                ExprKind::AddressOf(place) => matches!(self[place].kind, ExprKind::Text(_)),
                ExprKind::Cast { .. }
                | ExprKind::Unary(..)
                | ExprKind::Binary(..)
                | ExprKind::Logical { .. }
                | ExprKind::Conditional { .. }
                | ExprKind::Hint(_) => !kind.any_child(|child| !constant[child.index()]),
                _ => false,
            });
        }
        constant
    }

    /// Whether it is written as zero or as a null pointer.
    pub fn is_zero(&self, id: ExprId) -> bool {
        matches!(self[self.without_casts(id)].kind, ExprKind::Const(0))
    }

    /// A number that is written as such, and is the same in `int` and every wider type.
    pub fn small_constant(&self, id: ExprId) -> Option<i64> {
        if !self[id].ty.is_integer() || self[id].ty.width()? < 32 {
            return None;
        }
        match self[id].kind {
            ExprKind::Const(value) => i32::try_from(value).ok().map(i64::from),
            ExprKind::Cast { operand, .. } => self.small_constant(operand),
            _ => None,
        }
    }
}
