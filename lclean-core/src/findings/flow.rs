//! The ways through a function, as its text shows them. Operands count as evaluated from left to right.

use petgraph::algo::dominators::simple_fast;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::analysis::View;
use crate::labels::{LabelSpec, Point, Subject};
use crate::tree::{Callee, Effect, ExprId, ExprKind, Function, GotoId, Stmt, StmtId, Type, UnaryOp};

pub(super) const ENTRY: usize = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Passage,
    /// A statement that does something.
    Statement(StmtId),
    /// Code that may end the run, such as a call.
    Call,
    /// `__builtin_unreachable()`.
    Unreachable,
    /// A constant condition never goes this way.
    RuledOut(ExprId),
}

pub(super) struct Flow {
    pub kinds: Vec<Kind>,
    pub successors: Vec<Vec<usize>>,
    /// By node: the arms of an `if`, or the ways out of a loop or a switch, meet here.
    pub rejoins: Vec<bool>,
    /// By condition or decision: where it is false, and where true.
    pub outcomes: FxHashMap<ExprId, [usize; 2]>,
    /// By operand of a switch: each of its ways, of which the last is the default.
    pub switches: FxHashMap<ExprId, Vec<usize>>,
    /// By expression, where it starts.
    pub starts: Vec<usize>,
    statements: Vec<usize>,
    cases: FxHashMap<StmtId, usize>,
}

struct Builder<'a> {
    view: View<'a>,
    function: &'a Function,
    constant: Vec<bool>,
    flow: Flow,
    current: usize,
    targets: FxHashMap<GotoId, usize>,
    breaks: Vec<usize>,
    continues: Vec<usize>,
}

impl Flow {
    pub fn of(view: View) -> Flow {
        let function = view.function();
        let flow = Flow {
            kinds: vec![Kind::Passage],
            successors: vec![vec![]],
            rejoins: vec![false],
            outcomes: FxHashMap::default(),
            switches: FxHashMap::default(),
            starts: vec![ENTRY; function.exprs.len()],
            statements: vec![ENTRY; function.stmts.len()],
            cases: FxHashMap::default(),
        };
        let (constant, targets) = (function.constant_exprs(), FxHashMap::default());
        let mut builder =
            Builder { view, function, constant, flow, current: ENTRY, targets, breaks: vec![], continues: vec![] };
        builder.statement(function.body);
        builder.flow
    }

    /// The last node that a run surely passes if it covers the label.
    pub fn node_of(&self, label: &LabelSpec) -> usize {
        let implied = || match (label.anchor, label.leads_to) {
            (Point::After(root), Some(outcome)) => self.outcome(root, outcome),
            _ => None,
        };
        let own = if label.marks_its_node() { self.branch_of(label) } else { implied() };
        own.unwrap_or(match label.point {
            Point::Entry => ENTRY,
            Point::Statement(stmt) => self.statements[stmt.index()],
            Point::Before(expr) | Point::After(expr) => self.starts[expr.index()],
        })
    }

    /// For a label on a branch, the node that no run reaches if the label is infeasible.
    pub fn branch_of(&self, label: &LabelSpec) -> Option<usize> {
        match label.subject {
            Subject::Truth(expr, value) => self.outcome(expr, value),
            Subject::Case(case) => self.cases.get(&case).copied(),
            Subject::ImplicitDefault(operand) => self.switches.get(&operand)?.last().copied(),
            _ => None,
        }
    }

    pub fn outcome(&self, expr: ExprId, value: bool) -> Option<usize> {
        Some(self.outcomes.get(&expr)?[usize::from(value)])
    }

    pub fn is_ruled_out(&self, node: usize) -> bool {
        matches!(self.kinds[node], Kind::RuledOut(_))
    }

    /// By node: a run gets there without passing one that is blocked or ruled out.
    pub fn reached(&self, is_blocked: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut reached = vec![false; self.kinds.len()];
        self.claim(ENTRY, &mut reached, |node| !is_blocked(node) && !self.is_ruled_out(node));
        reached
    }

    /// Marks and returns the nodes that `start` leads to through open ones that are not yet taken.
    pub fn claim(&self, start: usize, taken: &mut [bool], is_open: impl Fn(usize) -> bool) -> Vec<usize> {
        let (mut pending, mut nodes) = (vec![start], Vec::new());
        while let Some(node) = pending.pop() {
            if is_open(node) && !std::mem::replace(&mut taken[node], true) {
                nodes.push(node);
                pending.extend(&self.successors[node]);
            }
        }
        nodes
    }

    /// By node, its immediate dominator.
    pub fn dominators(&self) -> Vec<Option<usize>> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = self.kinds.iter().map(|_| graph.add_node(())).collect();
        for (from, successors) in self.successors.iter().enumerate() {
            graph.extend_with_edges(
                successors.iter().filter(|&&to| !self.is_ruled_out(to)).map(|&to| (nodes[from], nodes[to])),
            );
        }
        let dominators = simple_fast(&graph, nodes[ENTRY]);
        nodes.iter().map(|&node| dominators.immediate_dominator(node).map(NodeIndex::index)).collect()
    }
}

impl LabelSpec {
    /// Whether every run that passes its node covers it.
    pub(super) fn marks_its_node(&self) -> bool {
        match self.subject {
            Subject::Truth(expr, _) => self.point == Point::After(expr),
            Subject::Entry | Subject::Block(_) | Subject::Case(_) | Subject::ImplicitDefault(_) => true,
            _ => false,
        }
    }
}

impl Builder<'_> {
    fn node(&mut self, kind: Kind, after: &[usize]) -> usize {
        let node = self.flow.kinds.len();
        self.flow.kinds.push(kind);
        self.flow.successors.push(vec![]);
        self.flow.rejoins.push(false);
        for &before in after {
            self.flow.successors[before].push(node);
        }
        node
    }

    fn step(&mut self, kind: Kind) {
        self.current = self.node(kind, &[self.current]);
    }

    fn join(&mut self, ends: &[usize]) {
        self.current = self.node(Kind::Passage, ends);
        self.flow.rejoins[self.current] = true;
    }

    fn enter(&mut self, node: usize) {
        self.flow.successors[self.current].push(node);
        self.current = node;
    }

    fn jump(&mut self, targets: impl IntoIterator<Item = usize>) {
        self.flow.successors[self.current].extend(targets);
        self.join(&[]);
    }

    fn target(&mut self, label: GotoId) -> usize {
        let node = self.targets.get(&label).copied().unwrap_or_else(|| self.node(Kind::Passage, &[]));
        *self.targets.entry(label).or_insert(node)
    }

    fn statement(&mut self, id: StmtId) {
        let function = self.function;
        let holds_others =
            matches!(function[id], Stmt::Block(_) | Stmt::Sequence(_) | Stmt::Label { .. } | Stmt::Case { .. });
        self.step(if holds_others { Kind::Passage } else { Kind::Statement(id) });
        self.flow.statements[id.index()] = self.current;
        match function[id] {
            Stmt::Block(ref parts) | Stmt::Sequence(ref parts) => parts.iter().for_each(|&part| self.statement(part)),
            Stmt::If { condition, then, otherwise } => {
                let [no, yes] = self.branch(condition);
                let ends = [(yes, Some(then)), (no, otherwise)].map(|(start, arm)| {
                    self.current = start;
                    if let Some(arm) = arm {
                        self.statement(arm);
                    }
                    self.current
                });
                self.join(&ends);
            }
            Stmt::Loop { start, condition, step, body, test_first } => {
                self.repeat(start, (condition, test_first), step, body)
            }
            Stmt::Switch { operand, body, ref cases } => self.switch(operand, cases, body),
            Stmt::Case { body, .. } => {
                self.flow.successors[self.flow.cases[&id]].push(self.current);
                self.statement(body);
            }
            Stmt::Label { id: label, body } => {
                let target = self.target(label);
                self.enter(target);
                self.statement(body);
            }
            Stmt::Goto(label) => {
                let target = self.target(label);
                self.jump([target]);
            }
            Stmt::ComputedGoto(address) => {
                self.expression(address);
                let taken = function
                    .exprs
                    .iter()
                    .filter_map(|expr| if let ExprKind::LabelAddress(label) = expr.kind { Some(label) } else { None });
                let targets: Vec<usize> = taken.map(|label| self.target(label)).collect();
                self.jump(targets);
            }
            Stmt::MayJump(ref labels) => {
                let targets: Vec<usize> = labels.iter().map(|&label| self.target(label)).collect();
                self.flow.successors[self.current].extend(targets);
            }
            Stmt::Break => self.jump(self.breaks.last().copied()),
            Stmt::Continue => self.jump(self.continues.last().copied()),
            ref simple => {
                simple.for_each_expr(|expr| self.expression(expr));
                if matches!(simple, Stmt::Return(_)) {
                    self.jump([]);
                }
            }
        }
    }

    fn repeat(
        &mut self,
        start: Option<StmtId>,
        (condition, test_first): (Option<ExprId>, bool),
        step: Option<ExprId>,
        body: StmtId,
    ) {
        if let Some(start) = start {
            self.statement(start);
        }
        self.step(Kind::Passage);
        let (head, [next, done]) = (self.current, [(); 2].map(|()| self.node(Kind::Passage, &[])));
        let test = |this: &mut Self, is_now: bool| {
            if let Some(condition) = condition.filter(|_| is_now) {
                let [no, yes] = this.branch(condition);
                this.flow.successors[no].push(done);
                this.current = yes;
            }
        };
        test(self, test_first);
        self.breaks.push(done);
        self.continues.push(next);
        self.statement(body);
        self.breaks.pop();
        self.continues.pop();
        self.enter(next);
        if let Some(step) = step {
            self.expression(step);
        }
        test(self, !test_first);
        self.enter(head);
        (self.current, self.flow.rejoins[done]) = (done, true);
    }

    fn switch(&mut self, operand: ExprId, cases: &[StmtId], body: StmtId) {
        let function = self.function;
        self.step(Kind::Passage);
        self.expression(operand);
        let (test, done) = (self.current, self.node(Kind::Passage, &[]));
        let is_default = |case: &StmtId| matches!(function[*case], Stmt::Case { values: None, .. });
        let mut ways = Vec::new();
        for case in
            cases.iter().filter(|case| !is_default(case)).map(Some).chain([cases.iter().find(|case| is_default(case))])
        {
            let way = self.node(Kind::Passage, &[test]);
            ways.push(way);
            match case {
                Some(&case) => self.flow.cases.extend([(case, way)]),
                None => self.flow.successors[way].push(done),
            }
        }
        self.flow.switches.insert(operand, ways);
        self.join(&[]);
        self.breaks.push(done);
        self.statement(body);
        self.breaks.pop();
        self.enter(done);
        self.flow.rejoins[done] = true;
    }

    /// Returns where the expression is false, and where true.
    fn branch(&mut self, id: ExprId) -> [usize; 2] {
        let function = self.function;
        self.step(Kind::Passage);
        self.flow.starts[id.index()] = self.current;
        let keeps_truth = |operand: ExprId| {
            let (from, to) = (function[operand].ty, function[id].ty);
            to == Type::Bool || from.is_integer() && to.is_integer() && from.width() <= to.width()
        };
        let outcomes = match function[id].kind {
            ExprKind::Logical { is_and, left, right } => {
                let (goes_on, settles) = (usize::from(is_and), usize::from(!is_and));
                let first = self.branch(left);
                self.current = first[goes_on];
                let mut outcomes = self.branch(right);
                outcomes[settles] = self.node(Kind::Passage, &[first[settles], outcomes[settles]]);
                outcomes
            }
            ExprKind::Unary(UnaryOp::Not, operand) => {
                let [no, yes] = self.branch(operand);
                [yes, no]
            }
            ExprKind::Hint(operand) => self.branch(operand),
            ExprKind::Cast { operand, .. } if keeps_truth(operand) => self.branch(operand),
            _ => {
                self.expression(id);
                let known = self.constant_truth(id);
                let kind = |value: bool| if known == Some(!value) { Kind::RuledOut(id) } else { Kind::Passage };
                [false, true].map(|value| self.node(kind(value), &[self.current]))
            }
        };
        self.flow.outcomes.insert(id, outcomes);
        outcomes
    }

    fn constant_truth(&self, id: ExprId) -> Option<bool> {
        match self.function[id].kind {
            _ if !self.constant[id.index()] || self.function[id].ty.is_float() => None,
            ExprKind::AddressOf(_) => Some(true),
            _ => self.function.constant_value(id).map(|bits| bits != 0),
        }
    }

    fn expression(&mut self, id: ExprId) {
        let function = self.function;
        self.flow.starts[id.index()] = self.current;
        match function[id].kind {
            ExprKind::Perhaps(_) | ExprKind::Custom { .. } => {}
            ExprKind::Logical { .. } => {
                let ends = self.branch(id);
                self.join(&ends);
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let [no, yes] = self.branch(condition);
                let ends = [(yes, then), (no, Some(otherwise))].map(|(start, arm)| {
                    self.current = start;
                    if let Some(arm) = arm {
                        self.expression(arm);
                    }
                    self.current
                });
                self.join(&ends);
            }
            ref kind => {
                if let ExprKind::Statements { body, .. } = kind {
                    for &part in body.iter() {
                        self.statement(part);
                    }
                }
                kind.for_each_child(|child| self.expression(child));
                self.note_call(kind);
            }
        }
    }

    fn note_call(&mut self, kind: &ExprKind) {
        match *kind {
            ExprKind::Call { callee: Callee::Direct(symbol), .. } => {
                let symbol_itself = &self.function[symbol];
                self.step(if symbol_itself.name == "__builtin_unreachable" { Kind::Unreachable } else { Kind::Call });
                if symbol_itself.no_return || !self.view.callee(symbol).summary.returns {
                    self.jump([]);
                }
            }
            ExprKind::Call { .. } | ExprKind::Unmodelled { effect: Effect::Anything, .. } => self.step(Kind::Call),
            _ => {}
        }
    }
}
