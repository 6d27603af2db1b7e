//! Takes a decision apart into its conditions.

use lclean_config::Criterion;

use super::walk::Labeller;
use super::{Capture, LabelSpec, Point, Reading, Subject};
use crate::term::{FALSE, TRUE, TermId};
use crate::tree::{ExprId, ExprKind, Type, UnaryOp};

pub(super) struct Decision {
    pub root: ExprId,
    pub shape: Shape,
    pub conditions: Vec<Condition>,
}

pub(super) enum Shape {
    Condition(usize),
    Not(ExprId, Box<Shape>),
    Logical { expr: ExprId, is_and: bool, operands: Box<[Shape; 2]> },
}

pub(super) struct Condition {
    pub expr: ExprId,
    pub kind: Kind,
    /// For the values false and true: the decision's outcome, if short-circuit evaluation ends here.
    pub settles: [Option<bool>; 2],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Constant(bool),
    /// The program always evaluates it.
    First,
    Eager,
    Guarded,
}

impl Labeller<'_> {
    /// With `yields_value`, the decision is that of a GNU `?:`, whose value is more than a truth value.
    pub fn decision(&self, root: ExprId, yields_value: bool) -> Decision {
        let mut conditions = Vec::new();
        let is_leaf = yields_value && matches!(self.function[root].kind, ExprKind::Hint(_) | ExprKind::Cast { .. });
        let settles = [Some(false), Some(true)];
        let shape =
            if is_leaf { leaf(root, settles, &mut conditions) } else { self.shape(root, settles, &mut conditions) };
        let first = conditions[0].expr;
        let mut earlier_effect = false;
        for condition in &mut conditions {
            condition.kind = match self.constant_truth(condition.expr) {
                Some(value) => Kind::Constant(value),
                None if condition.expr == first => Kind::First,
                None if !earlier_effect && self.eagerness.is_safe(condition.expr, first) => Kind::Eager,
                None => Kind::Guarded,
            };
            earlier_effect |= self.eagerness.has_effect(condition.expr);
        }
        Decision { root, shape, conditions }
    }

    fn shape(&self, id: ExprId, settles: [Option<bool>; 2], conditions: &mut Vec<Condition>) -> Shape {
        let expr = self.see_through(id, true);
        match self.function[expr].kind {
            _ if self.constant[id.index()] => leaf(id, settles, conditions),
            ExprKind::Logical { is_and, left, right } => {
                let mut left_settles = settles;
                left_settles[usize::from(is_and)] = None;
                let operands = [self.shape(left, left_settles, conditions), self.shape(right, settles, conditions)];
                Shape::Logical { expr, is_and, operands: Box::new(operands) }
            }
            ExprKind::Unary(UnaryOp::Not, operand) => {
                Shape::Not(expr, Box::new(self.shape(operand, [settles[1], settles[0]], conditions)))
            }
            _ => leaf(self.see_through(id, false), settles, conditions),
        }
    }

    /// Skips `__builtin_expect` and the casts that keep a truth value.
    fn see_through(&self, mut id: ExprId, explicit_casts: bool) -> ExprId {
        loop {
            id = match self.function[id].kind {
                ExprKind::Hint(operand) => operand,
                ExprKind::Cast { operand, implicit } if implicit || explicit_casts => {
                    let (from, to) = (self.function[operand].ty, self.function[id].ty);
                    let widens = from.is_integer() && to.is_integer() && from.width() <= to.width();
                    if widens || to == Type::Bool { operand } else { return id }
                }
                _ => return id,
            }
        }
    }

    pub fn constant_truth(&self, id: ExprId) -> Option<bool> {
        let known = self.constant[id.index()] && !self.function[id].ty.is_float();
        known.then(|| self.function.constant_value(id)).flatten().map(|bits| bits != 0)
    }

    /// Whether the condition has a value once the decision is made, and that value.
    pub fn valuation(&mut self, decision: &Decision, condition: &Condition) -> (TermId, TermId) {
        let (expr, root) = (condition.expr, decision.root);
        match condition.kind {
            Kind::Constant(value) => (TRUE, if value { TRUE } else { FALSE }),
            Kind::First => (TRUE, self.observe(expr, Reading::Truth, None)),
            Kind::Eager => {
                let capture = Capture { expr, reading: Reading::Truth, copied_at: Some(Point::Before(root)) };
                (TRUE, self.made.capture(self.function, capture, None))
            }
            Kind::Guarded => {
                (self.observe(expr, Reading::Seen, Some(root)), self.observe(expr, Reading::Truth, Some(root)))
            }
        }
    }
}

impl Decision {
    /// A label of this decision. `outcome` is the one that covering the label implies, if any.
    pub fn label(
        &self,
        criterion: Criterion,
        point: Point,
        predicate: TermId,
        subject: Subject,
        outcome: Option<bool>,
    ) -> LabelSpec {
        LabelSpec {
            criterion,
            point,
            anchor: Point::After(self.root),
            predicate,
            subject,
            leads_to: outcome,
            original: None,
        }
    }

    /// Whether an odd number of `!` stands above the condition.
    pub fn negates(&self, condition: usize) -> bool {
        self.shape.path_to(condition).iter().filter(|step| matches!(step, Shape::Not(..))).count() % 2 == 1
    }

    /// The outcome that follows from this value of the condition alone, whether or not it is evaluated.
    pub fn forced_by(&self, condition: usize, value: bool) -> Option<bool> {
        self.shape.path_to(condition).iter().try_fold(value, |value, step| match step {
            Shape::Not(..) => Some(!value),
            Shape::Logical { is_and, .. } if *is_and == value => None,
            _ => Some(value),
        })
    }
}

impl Shape {
    /// From the condition up. It is empty if the condition is not in it.
    fn path_to(&self, condition: usize) -> Vec<&Shape> {
        let mut path = match self {
            Shape::Condition(index) => return Vec::from_iter((*index == condition).then_some(self)),
            Shape::Not(_, inner) => inner.path_to(condition),
            // Conditions are numbered from left to right.
            Shape::Logical { operands, .. } => {
                operands[usize::from(operands[1].first() <= condition)].path_to(condition)
            }
        };
        path.push(self);
        path
    }

    fn first(&self) -> usize {
        match self {
            Shape::Condition(index) => *index,
            Shape::Not(_, inner) => inner.first(),
            Shape::Logical { operands, .. } => operands[0].first(),
        }
    }
}

fn leaf(expr: ExprId, settles: [Option<bool>; 2], conditions: &mut Vec<Condition>) -> Shape {
    conditions.push(Condition { expr, kind: Kind::Guarded, settles });
    Shape::Condition(conditions.len() - 1)
}
