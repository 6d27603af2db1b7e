//! Definite assignment: where a local surely holds a value.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::tree::{ExprId, ExprKind, Function, GotoId, Initialiser, Stmt, StmtId};

/// For each expression that names a local, whether every path to it has given the local a value.
pub(super) fn initialised_uses(function: &Function) -> Vec<bool> {
    let mut flow = Flow {
        function,
        now: FixedBitSet::with_capacity(function.locals.len()),
        arriving: FxHashMap::default(),
        breaks: vec![],
        loops: vec![],
        switches: vec![],
        // After a `longjmp` any local may be indeterminate.
        changed: !function.calls_returns_twice(),
        uses: vec![false; function.exprs.len()],
    };
    while std::mem::take(&mut flow.changed) {
        flow.now.clear();
        flow.now.extend((0..function.parameters).filter(|&index| !function.locals[index].ty.is_aggregate()));
        flow.statement(function.body);
    }
    flow.uses
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Label(GotoId),
    AnyLabel,
    Start(StmtId),
    Next(StmtId),
    End(StmtId),
}

struct Flow<'a> {
    function: &'a Function,
    now: FixedBitSet,
    /// What all jumps to a target, seen so far, have in common.
    arriving: FxHashMap<Target, FixedBitSet>,
    breaks: Vec<StmtId>,
    loops: Vec<StmtId>,
    switches: Vec<StmtId>,
    changed: bool,
    uses: Vec<bool>,
}

impl Flow<'_> {
    fn may_jump(&mut self, target: Option<Target>) {
        let Some(target) = target else { return };
        if self.arriving.get(&target).is_none_or(|known| !known.is_subset(&self.now)) {
            self.arriving.entry(target).or_insert_with(|| self.now.clone()).intersect_with(&self.now);
            self.changed = true;
        }
    }

    fn jump(&mut self, target: Option<Target>) {
        self.may_jump(target);
        self.now.insert_range(..);
    }

    fn land(&mut self, target: Target) {
        if let Some(known) = self.arriving.get(&target) {
            self.now.intersect_with(known);
        }
    }

    fn statement(&mut self, id: StmtId) {
        let function = self.function;
        match function[id] {
            Stmt::Declare { local, ref initialiser, .. } => {
                self.now.remove(local.index());
                function[id].for_each_expr(|expr| self.expression(expr));
                let whole = match initialiser {
                    Some(Initialiser::List { zeroed, .. }) => *zeroed,
                    other => other.is_some() && !function[local].ty.is_aggregate(),
                };
                self.now.set(local.index(), whole);
            }
            Stmt::If { condition, then, otherwise } => {
                self.expression(condition);
                let before = self.now.clone();
                self.statement(then);
                let after_then = std::mem::replace(&mut self.now, before);
                if let Some(arm) = otherwise {
                    self.statement(arm);
                }
                self.now.intersect_with(&after_then);
            }
            Stmt::Loop { start, condition, step, body, test_first } => {
                if let Some(start) = start {
                    self.statement(start);
                }
                self.land(Target::Start(id));
                self.loop_test(id, condition.filter(|_| test_first));
                self.breaks.push(id);
                self.loops.push(id);
                self.statement(body);
                self.loops.pop();
                self.breaks.pop();
                self.land(Target::Next(id));
                if let Some(step) = step {
                    self.expression(step);
                }
                self.loop_test(id, condition.filter(|_| !test_first));
                self.jump(Some(Target::Start(id)));
                self.land(Target::End(id));
            }
            Stmt::Switch { operand, body, ref cases } => {
                self.expression(operand);
                let has_default = cases.iter().any(|&case| matches!(function[case], Stmt::Case { values: None, .. }));
                self.may_jump((!has_default).then_some(Target::End(id)));
                self.jump(Some(Target::Start(id)));
                self.breaks.push(id);
                self.switches.push(id);
                self.statement(body);
                self.switches.pop();
                self.breaks.pop();
                self.land(Target::End(id));
            }
            Stmt::Case { body, .. } => {
                if let Some(switch) = self.switches.last().copied() {
                    self.land(Target::Start(switch));
                }
                self.statement(body);
            }
            Stmt::Label { id, body } => {
                self.land(Target::Label(id));
                self.land(Target::AnyLabel);
                self.statement(body);
            }
            Stmt::Goto(label) => self.jump(Some(Target::Label(label))),
            Stmt::MayJump(_) => self.may_jump(Some(Target::AnyLabel)),
            Stmt::Break => self.jump(self.breaks.last().copied().map(Target::End)),
            Stmt::Continue => self.jump(self.loops.last().copied().map(Target::Next)),
            Stmt::ComputedGoto(_) | Stmt::Return(_) => {
                function[id].for_each_expr(|expr| self.expression(expr));
                self.jump(matches!(function[id], Stmt::ComputedGoto(_)).then_some(Target::AnyLabel));
            }
            Stmt::Expr(expr) => self.expression(expr),
            Stmt::Block(ref parts) | Stmt::Sequence(ref parts) => parts.iter().for_each(|&part| self.statement(part)),
        }
    }

    fn loop_test(&mut self, id: StmtId, condition: Option<ExprId>) {
        let Some(condition) = condition else { return };
        self.expression(condition);
        if self.function.constant_value(condition).is_none_or(|value| value == 0) {
            self.may_jump(Some(Target::End(id)));
        }
    }

    fn expression(&mut self, id: ExprId) {
        let function = self.function;
        match function[id].kind {
            ExprKind::Local(local) => self.uses[id.index()] = self.now.contains(local.index()),
            ExprKind::Logical { left, right, .. } => {
                self.expression(left);
                self.perhaps(right);
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                self.expression(condition);
                for arm in then.into_iter().chain([otherwise]) {
                    self.perhaps(arm);
                }
            }
            ExprKind::Perhaps(inner) | ExprKind::Custom { predicate: inner, .. } => self.perhaps(inner),
            ref kind => {
                if let ExprKind::Statements { body, .. } = kind {
                    for &part in body.iter() {
                        self.statement(part);
                    }
                }
                kind.for_each_child(|child| self.expression(child));
                if let ExprKind::Assign { place, .. } = *kind
                    && let ExprKind::Local(local) = function[place].kind
                {
                    self.now.set(local.index(), !function[local].ty.is_aggregate());
                }
            }
        }
    }

    fn perhaps(&mut self, id: ExprId) {
        let before = self.now.clone();
        self.expression(id);
        self.now.intersect_with(&before);
    }
}
