//! Walks a function and hands each decision, site and block to the criteria.

use lclean_config::Criterion;

use super::decision::Decision;
use super::eager::Eagerness;
use super::{Capture, LabelOptions, LabelSpec, Objectives, Point, Reading, Subject};
use crate::term::{TRUE, TermId};
use crate::tree::{ExprId, ExprKind, Function, Initialiser, Stmt, StmtId};

pub(super) struct Labeller<'a> {
    pub function: &'a Function,
    pub options: &'a LabelOptions,
    pub made: Objectives,
    pub constant: Vec<bool>,
    pub eagerness: Eagerness<'a>,
    /// See [`Labeller::evaluated_after_labels`].
    upcoming: Option<ExprId>,
}

impl<'a> Labeller<'a> {
    pub fn run(function: &'a Function, options: &'a LabelOptions) -> Objectives {
        let mut labeller = Labeller {
            function,
            options,
            made: Objectives::default(),
            constant: function.constant_exprs(),
            eagerness: Eagerness::new(function),
            upcoming: None,
        };
        labeller.add(Criterion::Fc, Point::Entry, TRUE, Subject::Entry);
        labeller.add(Criterion::Bbc, Point::Entry, TRUE, Subject::Entry);
        labeller.statement(function.body, false);
        labeller.made
    }

    pub fn wants(&self, criterion: Criterion) -> bool {
        self.options.criteria.contains(&criterion)
    }

    pub fn add(&mut self, criterion: Criterion, point: Point, predicate: TermId, subject: Subject) {
        self.add_label(LabelSpec {
            criterion,
            point,
            anchor: point,
            predicate,
            subject,
            leads_to: None,
            original: None,
        });
    }

    pub fn add_label(&mut self, label: LabelSpec) {
        if self.wants(label.criterion) {
            self.made.add(label);
        }
    }

    /// Observes an expression where the program evaluates it.
    pub fn observe(&mut self, expr: ExprId, reading: Reading, reset_before: Option<ExprId>) -> TermId {
        self.made.capture(self.function, Capture { expr, reading, copied_at: None }, reset_before)
    }

    /// Returns whether the next statement starts a basic block.
    fn statement(&mut self, id: StmtId, starts_block: bool) -> bool {
        let function = self.function;
        let starts_block = starts_block && !self.start_block(id);
        match function[id] {
            Stmt::Block(ref parts) | Stmt::Sequence(ref parts) => {
                let mut starts_block = starts_block;
                for (index, &part) in parts.iter().enumerate() {
                    self.upcoming = self.evaluated_after_labels(&parts[index..]);
                    starts_block = self.statement(part, starts_block);
                }
                self.upcoming = None;
                return starts_block;
            }
            Stmt::Label { body, .. } | Stmt::Case { body, .. } => return self.statement(body, true),
            Stmt::Expr(expr) | Stmt::ComputedGoto(expr) => self.expression(expr),
            Stmt::Declare { sizes, ref initialiser, .. } => {
                if let Some(sizes) = sizes {
                    self.expression(sizes);
                }
                if let Some(initialiser) = initialiser {
                    self.initialiser(initialiser);
                }
            }
            Stmt::If { condition, then, otherwise } => {
                self.controlling(condition, false);
                for arm in [then].into_iter().chain(otherwise) {
                    self.statement(arm, true);
                }
            }
            Stmt::Loop { start, condition, step, body, test_first } => {
                if let Some(start) = start {
                    self.statement(start, false);
                }
                if let Some(condition) = condition {
                    self.controlling(condition, false);
                }
                if let Some(step) = step {
                    self.expression(step);
                }
                // `do { ... } while (0)` is not a loop, and its body starts no block.
                if !test_first && condition.is_some_and(|condition| self.constant_truth(condition) == Some(false)) {
                    return self.statement(body, false);
                }
                self.statement(body, true);
            }
            Stmt::Switch { operand, body, ref cases } => {
                self.cases(operand, cases);
                self.site(operand);
                self.statement(body, true);
            }
            Stmt::Return(Some(value)) => self.site(value),
            Stmt::Return(None) | Stmt::Goto(_) | Stmt::MayJump(_) | Stmt::Break | Stmt::Continue => {}
        }
        !matches!(function[id], Stmt::Expr(_) | Stmt::Declare { .. })
    }

    /// If the statements start with custom labels: what the program evaluates right after those, without any effect.
    fn evaluated_after_labels(&self, parts: &[StmtId]) -> Option<ExprId> {
        let function = self.function;
        let is_label = |part: StmtId| matches!(function[part], Stmt::Expr(expr) if matches!(function[expr].kind, ExprKind::Custom { .. }));
        let next = parts.iter().position(|&part| !is_label(part)).filter(|&next| next > 0)?;
        let (Stmt::If { condition: expr, .. } | Stmt::Switch { operand: expr, .. } | Stmt::Return(Some(expr))) =
            function[parts[next]]
        else {
            return None;
        };
        (!self.eagerness.has_effect(expr)).then_some(expr)
    }

    fn initialiser(&mut self, initialiser: &Initialiser) {
        match initialiser {
            Initialiser::Value(value) => self.site(*value),
            Initialiser::List { items, .. } => {
                for &item in items.iter() {
                    self.expression(item);
                }
            }
        }
    }

    fn site(&mut self, root: ExprId) {
        self.mutate_value(root);
        self.expression(root);
    }

    fn controlling(&mut self, root: ExprId, yields_value: bool) {
        if self.constant[root.index()] {
            return;
        }
        let decision = self.decision(root, yields_value);
        self.mutate_decision(&decision);
        self.label_decision(&decision);
    }

    fn label_decision(&mut self, decision: &Decision) {
        self.outcomes(decision);
        self.branches(decision);
        self.condition_values(decision);
        self.vectors(decision);
        self.active_clauses(decision);
        self.mcdc(decision);
        for condition in &decision.conditions {
            self.expression(condition.expr);
        }
    }

    fn expression(&mut self, id: ExprId) {
        let function = self.function;
        match function[id].kind {
            _ if self.constant[id.index()] => {}
            ExprKind::Perhaps(_) => {}
            ExprKind::Custom { predicate, .. } => self.custom(id, predicate),
            ExprKind::Logical { .. } => self.label_decision(&self.decision(id, false)),
            ExprKind::Conditional { condition, then, otherwise } => {
                self.controlling(condition, then.is_none());
                for arm in then.into_iter().chain([otherwise]) {
                    self.expression(arm);
                }
            }
            ExprKind::Assign { place, value, .. } => {
                self.expression(place);
                self.site(value);
            }
            ExprKind::Statements { ref body, value } => {
                body.iter().fold(false, |starts_block, &part| self.statement(part, starts_block));
                if let Some(value) = value {
                    self.expression(value);
                }
            }
            ExprKind::CompoundLiteral { ref initialiser, .. } => self.initialiser(initialiser),
            ref kind => {
                self.mutate_update(id);
                kind.for_each_child(|child| self.expression(child));
            }
        }
    }

    fn custom(&mut self, call: ExprId, predicate: ExprId) {
        if !self.wants(Criterion::Custom) {
            return;
        }
        let fault = match &self.function[call].kind {
            ExprKind::Custom { tag: Some(tag), .. } if tag == "bindings" && self.eagerness.has_effect(predicate) => {
                Some("it binds values for a hyperlabel")
            }
            _ if self.eagerness.has_effect(predicate) => Some("the predicate has an effect or a call"),
            _ if !self.eagerness.is_safe_before(predicate, self.upcoming.unwrap_or(call)) => {
                Some("the predicate can trap or read what has no value")
            }
            _ => None,
        };
        if let Some(fault) = fault {
            return self.made.capped.push((predicate, Criterion::Custom, fault.into()));
        }
        let point = Point::Before(call);
        let capture = Capture { expr: predicate, reading: Reading::Truth, copied_at: Some(point) };
        let holds = self.made.capture(self.function, capture, None);
        self.add(Criterion::Custom, point, holds, Subject::Custom(call));
    }
}
