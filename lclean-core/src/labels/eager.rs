//! Which expressions can be evaluated ahead of their turn without a trap or a change in behaviour.

use std::cell::OnceCell;

use super::initialised::initialised_uses;
use crate::term::{mask, signed};
use crate::tree::{Access, BinaryOp, Effect, ExprId, ExprKind, Function, UnaryOp};

pub(super) struct Eagerness<'a> {
    function: &'a Function,
    has_effect: Vec<bool>,
    initialised: OnceCell<Vec<bool>>,
}

impl<'a> Eagerness<'a> {
    pub fn new(function: &'a Function) -> Self {
        Eagerness { function, has_effect: function.containing(ExprKind::has_own_effect), initialised: OnceCell::new() }
    }

    pub fn has_effect(&self, id: ExprId) -> bool {
        self.has_effect[id.index()]
    }

    /// `first` is an effect-free expression that the program is about to evaluate.
    pub fn is_safe(&self, id: ExprId, first: ExprId) -> bool {
        let function = self.function;
        let kind = &function[id].kind;
        let operands_are_safe = || !kind.any_child(|child| !self.is_safe(child, first));
        match *kind {
            _ if self.has_effect(id) => false,
            ExprKind::Load { place, .. } => self.is_readable(place) || self.always_loads(first, id),
            // A program can make a float division by zero trap.
            ExprKind::Binary(BinaryOp::Div, _, right) if function[id].ty.is_float() => {
                function.constant_value(right).is_some_and(|bits| bits != 0) && operands_are_safe()
            }
            ExprKind::Binary(op @ (BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr), _, right)
                if !function[id].ty.is_float() =>
            {
                let width = function[id].ty.width().unwrap_or(0);
                let is_defined = |by: u64| match op {
                    BinaryOp::Shl | BinaryOp::Shr => by < width.into(),
                    _ => by != 0 && by != mask(width),
                };
                width > 0 && function.constant_value(right).is_some_and(is_defined) && operands_are_safe()
            }
            // Converting a float that is out of range is undefined.
            ExprKind::Cast { operand, .. } if function[id].ty.is_integer() => {
                let from = function[operand].ty;
                (from.is_integer() || from.is_pointer()) && operands_are_safe()
            }
            ExprKind::Unmodelled { effect, .. } => effect == Effect::Constant,
            ExprKind::Perhaps(_) | ExprKind::Custom { .. } => false,
            _ => operands_are_safe(),
        }
    }

    /// For a custom predicate, which may also be the very test that the program is about to make.
    pub fn is_safe_before(&self, predicate: ExprId, next: ExprId) -> bool {
        let predicate = self.function.without_implicit_casts(predicate);
        match self.function[predicate].kind {
            _ if self.same(predicate, next) => true,
            ExprKind::Unary(UnaryOp::Not, operand) => self.is_safe_before(operand, next),
            _ => self.is_safe(predicate, next),
        }
    }

    /// The place is a fixed part of a variable that exists and holds a value.
    fn is_readable(&self, place: ExprId) -> bool {
        let function = self.function;
        let Some((root, offset)) = self.fixed_part(place) else { return false };
        let end = function[place].ty.size().and_then(|size| size.checked_add(offset));
        let exists = match function[root].kind {
            ExprKind::Global(symbol) => !function[symbol].weak,
            _ => self.initialised.get_or_init(|| initialised_uses(function))[root.index()],
        };
        exists && end.is_some() && end <= function[root].ty.size()
    }

    fn fixed_part(&self, place: ExprId) -> Option<(ExprId, u64)> {
        let function = self.function;
        let (base, offset) = match function[place].kind {
            ExprKind::Local(_) | ExprKind::Global(_) => return Some((place, 0)),
            ExprKind::Member { base, offset, in_union: false, .. } => (base, offset),
            ExprKind::Deref(element) => {
                let ExprKind::PointerAdd { pointer, index, scale } = function[element].kind else { return None };
                let ExprKind::AddressOf(array) = function[pointer].kind else { return None };
                let index = signed(function[index].ty.width()?, function.constant_value(index)?);
                (array, index.checked_mul(scale)?.try_into().ok()?)
            }
            _ => return None,
        };
        let (root, start) = self.fixed_part(base)?;
        Some((root, start.checked_add(offset)?))
    }

    fn always_loads(&self, within: ExprId, load: ExprId) -> bool {
        match self.function[within].kind {
            ExprKind::Load { access: Access::Plain, .. } if self.same(within, load) => true,
            ExprKind::Logical { left: always, .. } | ExprKind::Conditional { condition: always, .. } => {
                self.always_loads(always, load)
            }
            ExprKind::Perhaps(_) | ExprKind::Custom { .. } => false,
            ref kind => kind.any_child(|child| self.always_loads(child, load)),
        }
    }

    /// Whether two effect-free expressions are written alike.
    fn same(&self, a: ExprId, b: ExprId) -> bool {
        use ExprKind::*;
        let (a, b) = (&self.function[a], &self.function[b]);
        a.ty == b.ty
            && match (&a.kind, &b.kind) {
                (Local(a), Local(b)) => a == b,
                (Global(a), Global(b)) => a == b,
                (Const(a), Const(b)) => a == b,
                (&Deref(a), &Deref(b))
                | (&AddressOf(a), &AddressOf(b))
                | (&Load { place: a, .. }, &Load { place: b, .. })
                | (&Cast { operand: a, .. }, &Cast { operand: b, .. }) => self.same(a, b),
                (&Member { base: a, offset: x, bits: i, .. }, &Member { base: b, offset: y, bits: j, .. }) => {
                    x == y && i == j && self.same(a, b)
                }
                (&Logical { is_and: x, left: a, right: c }, &Logical { is_and: y, left: b, right: d }) => {
                    x == y && self.same(a, b) && self.same(c, d)
                }
                (&Unary(x, a), &Unary(y, b)) => x == y && self.same(a, b),
                (&Binary(x, a, c), &Binary(y, b, d)) => x == y && self.same(a, b) && self.same(c, d),
                (&PointerAdd { pointer: a, index: c, scale: x }, &PointerAdd { pointer: b, index: d, scale: y }) => {
                    x == y && self.same(a, b) && self.same(c, d)
                }
                _ => false,
            }
    }
}
