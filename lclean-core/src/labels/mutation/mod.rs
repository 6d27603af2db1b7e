//! Weak mutation (`wm`): a label for each mutant, covered when the whole expression at its site has another value.

mod operators;
mod site;

use lclean_config::Criterion;

pub(crate) use operators::Mutation;
use site::{Form, Site, Supply};

use super::decision::{Decision, Kind, Shape};
use super::walk::Labeller;
use super::{Capture, LabelSpec, Point, Reading, Subject};
use crate::term::{FALSE, TRUE, TermId, Terms};
use crate::tree::{Access, ExprId, ExprKind, Type, UnaryOp, UpdateOp};

/// Each mutant recomputes the path to the root, so the work is quadratic in a site's size.
const MOST_NODES: usize = 1000;

impl Labeller<'_> {
    pub fn mutate_value(&mut self, root: ExprId) {
        let root = self.function.without_implicit_casts(root);
        if let ExprKind::Comma(_, value) = self.function[root].kind {
            return self.mutate_value(value);
        }
        if self.wants(Criterion::Wm) && self.function[root].ty.is_arithmetic() && self.is_mutable(root) {
            let mut site = Site::new(root);
            self.grow(&mut site, root, Supply::in_place(), false);
            self.add_mutants(site, Point::After(root), None);
        }
    }

    pub fn mutate_decision(&mut self, decision: &Decision) {
        if self.wants(Criterion::Wm) {
            let mut site = Site::new(decision.root);
            self.grow_decision(&mut site, decision, &decision.shape, Supply::in_place());
            self.add_mutants(site, Point::After(decision.root), Some(decision));
        }
    }

    /// The site of `x += e` is `x + e`, and that of `x++` is `x + 1`. Where `x` cannot be read once more, it is `e`.
    pub fn mutate_update(&mut self, id: ExprId) {
        let function = self.function;
        let ExprKind::Update { place, op, operand, access, .. } = function[id].kind else { return };
        let readable = access == Access::Plain && !self.eagerness.has_effect(place) && function[id].ty.is_arithmetic();
        let (UpdateOp::Arithmetic(op, ty), true) = (op, readable && self.wants(Criterion::Wm)) else {
            if let Some(operand) = operand {
                self.mutate_value(operand);
            }
            return;
        };
        let point = operand.map_or(Point::Before(id), Point::After);
        let mut site = Site::new(operand.unwrap_or(id));
        let capture = Capture { expr: id, reading: Reading::OldValue, copied_at: Some(point) };
        let old = self.made.capture(function, capture, None);
        let left = site.leaf(place, Form::Variable, old, function[id].ty, TRUE);
        let right = match operand {
            Some(operand) => self.grow(&mut site, operand, Supply::in_place(), false),
            None => {
                let one = self.made.terms.constant(function.dialect.int_bits, 1);
                site.leaf(id, Form::Constant, one, function.int(), TRUE)
            }
        };
        site.node(&mut self.made.terms, id, Form::Binary(op, ty), ty, &[left, right], false);
        self.add_mutants(site, point, None);
    }

    fn add_mutants(&mut self, site: Site, point: Point, decision: Option<&Decision>) {
        if site.nodes.len() > MOST_NODES {
            self.made.capped.push((site.root, Criterion::Wm, format!("more than {MOST_NODES} operands and operators")));
            return;
        }
        for (index, node) in site.nodes.iter().enumerate() {
            for mutation in operators::mutations(&site, node, self.options.mutants) {
                let terms = &mut self.made.terms;
                let changed = operators::apply(terms, &site, node, mutation, self.function.int());
                let killed = site.differs(terms, index, changed);
                let subject = Subject::Mutant(node.expr, mutation);
                match decision {
                    Some(decision) => {
                        let outcome = site.only_outcome(terms, killed);
                        let original = site.nodes.last().map(|root| root.value.truth(terms));
                        self.add_label(LabelSpec {
                            original,
                            ..decision.label(Criterion::Wm, point, killed, subject, outcome)
                        });
                    }
                    None => self.add(Criterion::Wm, point, killed, subject),
                }
            }
        }
    }

    /// Whether the expression is more than a leaf without mutants.
    fn is_mutable(&self, id: ExprId) -> bool {
        self.is_operator(id)
            || (self.function[id].ty.is_arithmetic() && matches!(self.function[id].kind, ExprKind::Load { .. }))
    }

    fn is_operator(&self, id: ExprId) -> bool {
        let function = self.function;
        let ty = |id: ExprId| function[id].ty;
        let modelled = match function[id].kind {
            ExprKind::Binary(_, left, right) => ty(left).width().is_some() && ty(right).width().is_some(),
            ExprKind::Logical { .. } | ExprKind::Unary(UnaryOp::Not, _) => true,
            ExprKind::Cast { operand, .. } | ExprKind::Hint(operand) | ExprKind::Unary(_, operand) => {
                ty(operand).is_arithmetic()
            }
            ExprKind::Conditional { then, .. } => then.is_some(),
            _ => false,
        };
        modelled && ty(id).is_arithmetic() && !self.constant[id.index()]
    }

    /// Adds the expression to the site. With `as_truth`, only its truth value matters.
    fn grow(&mut self, site: &mut Site, id: ExprId, supply: Supply, as_truth: bool) -> usize {
        let function = self.function;
        let ty = function[id].ty;
        if let Some(bits) = self.constant[id.index()].then(|| function.constant_value(id)).flatten()
            && let Some(width) = ty.width()
        {
            return site.leaf(id, Form::Constant, self.made.terms.constant(width, bits), ty, TRUE);
        }
        let (form, operands) = match function[id].kind {
            _ if !self.is_operator(id) => {
                let form = if self.is_mutable(id) { Form::Variable } else { Form::Leaf };
                return self.grow_leaf(site, id, form, supply, as_truth);
            }
            ExprKind::Logical { .. } => {
                let decision = self.decision(id, false);
                let root = self.grow_decision(site, &decision, &decision.shape, supply);
                site.nodes[root].as_truth = as_truth;
                return root;
            }
            ExprKind::Binary(op, left, right) => (
                Form::Binary(op, function[left].ty),
                [left, right].map(|each| self.grow(site, each, supply, false)).to_vec(),
            ),
            ExprKind::Unary(op, operand) => {
                (Form::Unary(op), vec![self.grow(site, operand, supply, op == UnaryOp::Not)])
            }
            // The condition is a site of its own.
            ExprKind::Conditional { condition, then: Some(then), otherwise } => {
                let test = self.grow_leaf(site, condition, Form::Leaf, supply, true);
                let [then, otherwise] = [then, otherwise].map(|arm| self.grow(site, arm, supply, false));
                (Form::Select, vec![test, then, otherwise])
            }
            ref kind => {
                let mut operands = vec![];
                kind.for_each_child(|operand| operands.push(self.grow(site, operand, supply, false)));
                (Form::Cast, operands)
            }
        };
        site.node(&mut self.made.terms, id, form, ty, &operands, as_truth)
    }

    fn grow_leaf(&mut self, site: &mut Site, expr: ExprId, form: Form, supply: Supply, as_truth: bool) -> usize {
        let by_truth = as_truth && form != Form::Variable;
        let reading = if by_truth { Reading::Truth } else { Reading::Value };
        let term = match self.constant_truth(expr).filter(|_| by_truth) {
            Some(value) => self.made.terms.literal(TRUE, value),
            None => {
                let capture = Capture { expr, reading, copied_at: supply.copied_at };
                self.made.capture(self.function, capture, Some(site.root))
            }
        };
        let (term, ty) = if by_truth {
            (self.made.terms.resize(term, 8, false), Type::Bool)
        } else {
            (term, self.function[expr].ty)
        };
        let leaf = site.leaf(expr, form, term, ty, supply.available);
        site.nodes[leaf].as_truth = as_truth;
        leaf
    }

    fn grow_decision(&mut self, site: &mut Site, decision: &Decision, shape: &Shape, supply: Supply) -> usize {
        let (expr, form, parts) = match shape {
            Shape::Condition(index) => {
                let condition = &decision.conditions[*index];
                let supply = match condition.kind {
                    _ if supply.copied_at.is_some() => supply,
                    Kind::Eager => Supply { copied_at: Some(Point::Before(decision.root)), ..supply },
                    Kind::Guarded => {
                        Supply { available: self.observe(condition.expr, Reading::Seen, Some(site.root)), ..supply }
                    }
                    Kind::First | Kind::Constant(_) => supply,
                };
                return self.grow(site, condition.expr, supply, true);
            }
            Shape::Not(expr, inner) => (*expr, Form::Unary(UnaryOp::Not), std::slice::from_ref(&**inner)),
            Shape::Logical { expr, is_and, operands } => (*expr, Form::Logical { is_and: *is_and }, &operands[..]),
        };
        let operands: Vec<_> = parts.iter().map(|part| self.grow_decision(site, decision, part, supply)).collect();
        site.node(&mut self.made.terms, expr, form, self.function.int(), &operands, true)
    }
}

impl Site {
    /// The truth value that the original has whenever the mutant is killed, if simplification shows one.
    fn only_outcome(&self, terms: &mut Terms, killed: TermId) -> Option<bool> {
        let original = self.nodes.last()?.value.truth(terms);
        [true, false].into_iter().find(|&outcome| killed != FALSE && terms.literal(original, outcome) == killed)
    }
}
