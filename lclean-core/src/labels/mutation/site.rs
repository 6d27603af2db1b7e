//! The expression at a mutation site, as operators over captured leaves.

use crate::labels::Point;
use crate::term::{FALSE, Op, TRUE, TermId, Terms, arithmetic};
use crate::tree::{BinaryOp, ExprId, Type, UnaryOp};

pub(super) struct Site {
    pub root: ExprId,
    /// Operands come first, so the last node is the whole expression.
    pub nodes: Vec<SiteNode>,
}

pub(super) struct SiteNode {
    pub expr: ExprId,
    pub form: Form,
    pub operands: Vec<usize>,
    /// Only its truth value matters.
    pub as_truth: bool,
    pub value: Value,
    parent: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Constant,
    Variable,
    /// A call, an assignment, an address or anything else that is not looked into.
    Leaf,
    Cast,
    Unary(UnaryOp),
    /// Holds the type that the operands are converted to.
    Binary(BinaryOp, Type),
    Logical {
        is_and: bool,
    },
    Select,
}

/// Where the leaves of a part of the site get their values.
#[derive(Clone, Copy)]
pub(super) struct Supply {
    pub copied_at: Option<Point>,
    pub available: TermId,
}

impl Supply {
    pub fn in_place() -> Supply {
        Supply { copied_at: None, available: TRUE }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Value {
    pub term: TermId,
    pub ty: Type,
    /// No operand is needed that the program skipped.
    pub available: TermId,
    pub traps: TermId,
}

impl Value {
    pub fn constant(terms: &mut Terms, value: u64, ty: Type) -> Value {
        Value { term: terms.constant(ty.width().unwrap_or(8), value), ty, available: TRUE, traps: FALSE }
    }

    pub fn truth(&self, terms: &mut Terms) -> TermId {
        arithmetic::truth(terms, self.term, self.ty)
    }

    pub fn converted(self, terms: &mut Terms, ty: Type) -> Value {
        Value { term: arithmetic::convert(terms, self.term, self.ty, ty), ty, ..self }
    }
}

impl Site {
    pub fn new(root: ExprId) -> Site {
        Site { root, nodes: vec![] }
    }

    pub fn leaf(&mut self, expr: ExprId, form: Form, term: TermId, ty: Type, available: TermId) -> usize {
        let value = Value { term, ty, available, traps: FALSE };
        self.nodes.push(SiteNode { expr, form, operands: vec![], as_truth: false, value, parent: None });
        self.nodes.len() - 1
    }

    pub fn node(
        &mut self,
        terms: &mut Terms,
        expr: ExprId,
        form: Form,
        ty: Type,
        operands: &[usize],
        as_truth: bool,
    ) -> usize {
        let values: Vec<Value> = operands.iter().map(|&operand| self.nodes[operand].value).collect();
        // The program evaluated the original, so that did not trap.
        let value = Value { traps: FALSE, ..combine(terms, form, ty, &values) };
        let index = self.nodes.len();
        for &operand in operands.iter() {
            self.nodes[operand].parent = Some(index);
        }
        self.nodes.push(SiteNode { expr, form, operands: operands.to_vec(), as_truth, value, parent: None });
        index
    }

    pub fn operands(&self, node: &SiteNode) -> Vec<Value> {
        node.operands.iter().map(|&operand| self.nodes[operand].value).collect()
    }

    /// The whole expression has another value when node `index` has the value `changed`.
    pub fn differs(&self, terms: &mut Terms, mut index: usize, mut changed: Value) -> TermId {
        while let Some(parent) = self.nodes[index].parent {
            let node = &self.nodes[parent];
            let value_of = |&operand: &usize| if operand == index { changed } else { self.nodes[operand].value };
            let operands: Vec<Value> = node.operands.iter().map(value_of).collect();
            (index, changed) = (parent, combine(terms, node.form, node.value.ty, &operands));
        }
        let root = &self.nodes[index];
        let ty = if root.as_truth { Type::Bool } else { changed.ty };
        let [a, b] = [root.value, changed].map(|value| value.converted(terms, ty).term);
        // Bits alone would tell 0.0 from -0.0, and `!=` alone would tell a NaN from itself.
        let (other_bits, unequal) = (terms.differ(a, b), arithmetic::binary(terms, BinaryOp::Ne, a, b, ty));
        let other_value = terms.and(other_bits, unequal);
        let killed = terms.or(changed.traps, other_value);
        terms.and(changed.available, killed)
    }
}

/// The value of an operator of type `ty`.
pub(super) fn combine(terms: &mut Terms, form: Form, ty: Type, operands: &[Value]) -> Value {
    let (first, width) = (operands[0], ty.width().unwrap_or(8));
    let value = match form {
        Form::Constant | Form::Variable | Form::Leaf | Form::Cast => first.converted(terms, ty),
        Form::Unary(op) => {
            let operand = if op == UnaryOp::Not { first } else { first.converted(terms, ty) };
            Value { term: arithmetic::unary(terms, op, operand.term, operand.ty), ..operand }
        }
        Form::Binary(op, common) => {
            let [a, b] = [first, operands[1]].map(|operand| operand.converted(terms, common));
            let (earlier, own) = (terms.or(a.traps, b.traps), arithmetic::traps(terms, op, a.term, b.term, common));
            let term = arithmetic::binary(terms, op, a.term, b.term, common);
            Value { term, ty, available: terms.and(a.available, b.available), traps: terms.or(earlier, own) }
        }
        Form::Logical { is_and } => {
            let (test, settled) = (first.truth(terms), Value::constant(terms, (!is_and).into(), Type::Bool));
            let second = operands[1].converted(terms, Type::Bool);
            let chosen =
                if is_and { select(terms, first, second, settled) } else { select(terms, first, settled, second) };
            let second = second.truth(terms);
            Value { term: terms.binary(if is_and { Op::And } else { Op::Or }, test, second), ..chosen }
        }
        Form::Select => {
            let [then, otherwise] = [operands[1], operands[2]].map(|arm| arm.converted(terms, ty));
            select(terms, first, then, otherwise)
        }
    };
    Value { term: terms.resize(value.term, width, false), ty, ..value }
}

fn select(terms: &mut Terms, condition: Value, then: Value, otherwise: Value) -> Value {
    let test = condition.truth(terms);
    let (arm_available, arm_traps) =
        (terms.ite(test, then.available, otherwise.available), terms.ite(test, then.traps, otherwise.traps));
    let ends = terms.or(condition.traps, arm_available);
    Value {
        term: terms.ite(test, then.term, otherwise.term),
        ty: then.ty,
        available: terms.and(condition.available, ends),
        traps: terms.or(condition.traps, arm_traps),
    }
}
