//! Finds the members of a new object that are written before anything else can see it.

use std::cell::Cell;
use std::ops::Range;

use crate::analysis::{Contract, Intrinsic, Target, View};
use crate::ir::Surroundings;
use crate::tree::{
    BinaryOp, Callee, ExprId, ExprKind, Function, Initialiser, LocalId, Stmt, StmtId, SymbolId, UnaryOp,
};

/// How many calls down a new object is followed.
const MOST_CALLS: usize = 2;
/// Over all those calls. After so many statements the object counts as seen.
const MOST_STATEMENTS: usize = 500;

/// Ranges of bytes, from the start of the object.
pub(super) type Parts = Vec<Range<i64>>;

/// What the statements after `p = malloc(...)` write on every way to another use of `p`.
pub(super) fn of_allocation(view: View, allocation: ExprId) -> Parts {
    let (function, visited) = (view.function(), &Cell::new(0));
    let find = |statement: StmtId| {
        let (pointer, is_tested) = receiver(function, statement, allocation)?;
        let constructor =
            Constructor { view, name: Name::Pointer(pointer, 0), allocation: Some(allocation), depth: 0, visited };
        (!view.usage().in_memory[pointer.index()]).then_some((constructor, is_tested))
    };
    let mut parts = Parts::new();
    for (_, statements) in blocks(function) {
        for (index, &statement) in statements.iter().enumerate() {
            if let Some((constructor, is_tested)) = find(statement) {
                constructor.statements(&statements[index + usize::from(!is_tested)..], &mut parts);
                return parts;
            }
        }
    }
    parts
}

/// How a local variable gets its first contents.
pub(super) enum Start {
    /// Its initialiser makes zero what it does not assign.
    Zeroed,
    Written(Parts),
}

/// The aggregates of the function whose address is taken, and whose declaration no jump can pass.
pub(super) fn of_locals(view: View) -> Vec<(LocalId, Start)> {
    let function = view.function();
    let has = |test: fn(&Stmt) -> bool| function.stmts.iter().any(test);
    let (has_labels, has_cases) =
        (has(|stmt| matches!(stmt, Stmt::Label { .. })), has(|stmt| matches!(stmt, Stmt::Case { .. })));
    let mut starts = Vec::new();
    let mut add = |local: LocalId, initialiser: Option<&Initialiser>, rest: &[StmtId]| {
        if function[local].ty.is_aggregate() && view.usage().exposed[local.index()] {
            let constructor =
                Constructor { view, name: Name::Variable(local), allocation: None, depth: 0, visited: &Cell::new(0) };
            starts.push((local, constructor.start(initialiser, rest)));
        }
    };
    for (_, statements) in blocks(function).filter(|&(id, _)| !has_labels && (!has_cases || id == function.body)) {
        for (index, &statement) in statements.iter().enumerate() {
            if let Stmt::Declare { local, sizes: None, ref initialiser } = function[only_part(function, statement)] {
                add(local, initialiser.as_ref(), &statements[index + 1..]);
            }
        }
    }
    for expr in &function.exprs {
        if let ExprKind::CompoundLiteral { local, ref initialiser } = expr.kind {
            add(local, Some(initialiser), &[]);
        }
    }
    starts
}

/// None of a function that may come back to the middle of one.
fn blocks(function: &Function) -> impl Iterator<Item = (StmtId, &[StmtId])> {
    let returns_twice = function.calls_returns_twice();
    function.stmt_ids().filter_map(move |id| match &function[id] {
        Stmt::Block(statements) if !returns_twice => Some((id, &statements[..])),
        _ => None,
    })
}

fn only_part(function: &Function, statement: StmtId) -> StmtId {
    match function[statement] {
        Stmt::Sequence(ref parts) if parts.len() == 1 => parts[0],
        _ => statement,
    }
}

/// The local that the statement sets to the allocation, and whether it is an `if` that goes on to test that.
fn receiver(function: &Function, statement: StmtId, allocation: ExprId) -> Option<(LocalId, bool)> {
    match function[only_part(function, statement)] {
        Stmt::Declare { local, initialiser: Some(Initialiser::Value(value)), .. } => {
            (function.without_pointer_casts(value) == allocation).then_some((local, false))
        }
        Stmt::Expr(expr) => Some((assigned(function, expr, allocation)?, false)),
        Stmt::If { condition, .. } => Some((assigned(function, null_test(function, condition).0, allocation)?, true)),
        _ => None,
    }
}

fn assigned(function: &Function, expr: ExprId, wanted: ExprId) -> Option<LocalId> {
    let ExprKind::Assign { place, value, .. } = function[function.without_pointer_casts(expr)].kind else {
        return None;
    };
    let ExprKind::Local(local) = function[place].kind else { return None };
    (function.without_pointer_casts(value) == wanted).then_some(local)
}

/// What a condition compares with zero, and its truth if that is not zero.
fn null_test(function: &Function, condition: ExprId) -> (ExprId, bool) {
    let (operand, keeps_sense) = match function[condition].kind {
        ExprKind::Unary(UnaryOp::Not, operand) => (operand, false),
        ExprKind::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), a, b) if function.is_zero(b) => (a, op == BinaryOp::Ne),
        ExprKind::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), a, b) if function.is_zero(a) => (b, op == BinaryOp::Ne),
        _ => return (condition, true),
    };
    let (tested, truth) = null_test(function, operand);
    (tested, truth == keeps_sense)
}

pub(super) fn covers(parts: &[Range<i64>], bytes: &Range<i64>) -> bool {
    parts.iter().any(|part| part.start <= bytes.start && bytes.end <= part.end)
}

/// The one way that a function has to the object.
#[derive(Clone, Copy)]
enum Name {
    /// It points so many bytes into the object.
    Pointer(LocalId, i64),
    Variable(LocalId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    GoesOn,
    /// The function returns, and nothing can reach the object any more.
    Lost,
    /// The object may be seen from here on, so later writes do not count.
    Seen,
}

#[derive(Clone, Copy)]
struct Constructor<'a> {
    view: View<'a>,
    name: Name,
    allocation: Option<ExprId>,
    /// How many calls below the function that made the object.
    depth: usize,
    /// How many statements were looked at.
    visited: &'a Cell<usize>,
}

impl Constructor<'_> {
    fn start(self, initialiser: Option<&Initialiser>, rest: &[StmtId]) -> Start {
        let (function, mut parts) = (self.view.function(), Parts::new());
        let is_unseen = |&item: &ExprId| self.expression(item, &mut Parts::new());
        match initialiser {
            Some(Initialiser::List { items, zeroed: true }) if items.iter().all(is_unseen) => return Start::Zeroed,
            Some(Initialiser::Value(value)) if is_unseen(value) => {
                parts.extend(function[*value].ty.size().map(|size| 0..size as i64))
            }
            Some(_) => {}
            None => drop(self.statements(rest, &mut parts)),
        }
        Start::Written(parts)
    }

    fn statements(self, statements: &[StmtId], parts: &mut Parts) -> Next {
        for &statement in statements {
            let next = self.statement(statement, parts);
            if next != Next::GoesOn {
                return next;
            }
        }
        Next::GoesOn
    }

    fn statement(self, statement: StmtId, parts: &mut Parts) -> Next {
        if self.visited.replace(self.visited.get() + 1) >= MOST_STATEMENTS {
            return Next::Seen;
        }
        let stmt = &self.view.function()[statement];
        match *stmt {
            Stmt::Block(ref statements) | Stmt::Sequence(ref statements) => self.statements(statements, parts),
            Stmt::If { condition, then, otherwise } => self.branch(condition, [Some(then), otherwise], parts),
            Stmt::Expr(expr) if self.discarded(expr, parts) => Next::GoesOn,
            Stmt::Declare { .. } | Stmt::Return(_) => {
                let mut is_unseen = true;
                stmt.for_each_expr(|expr| is_unseen &= self.expression(expr, &mut parts.clone()));
                match stmt {
                    Stmt::Declare { .. } if is_unseen => Next::GoesOn,
                    _ if is_unseen && self.depth == 0 => Next::Lost,
                    _ => Next::Seen,
                }
            }
            _ => Next::Seen,
        }
    }

    fn branch(self, condition: ExprId, arms: [Option<StmtId>; 2], parts: &mut Parts) -> Next {
        let (tested, truth) = null_test(self.view.function(), condition);
        // On the other side there is no object.
        if self.points_to(tested) == Some(0) {
            return self.statements(arms[usize::from(!truth)].as_slice(), parts);
        }
        if !self.expression(condition, parts) {
            return Next::Seen;
        }
        let mut others = parts.clone();
        match (self.statements(arms[0].as_slice(), parts), self.statements(arms[1].as_slice(), &mut others)) {
            (next, Next::Lost) => next,
            (Next::Lost, next) => {
                *parts = others;
                next
            }
            (first, second) => {
                parts.retain(|part| covers(&others, part));
                if first == second { first } else { Next::Seen }
            }
        }
    }

    /// Like `expression`, where the value is not used. That of `memset` would be a second way to the object.
    fn discarded(self, id: ExprId, parts: &mut Parts) -> bool {
        let function = self.view.function();
        match function[id].kind {
            ExprKind::Comma(first, second) => self.discarded(first, parts) && self.discarded(second, parts),
            ExprKind::Cast { operand, .. } => self.discarded(operand, parts),
            ExprKind::Call { callee: Callee::Direct(symbol), ref arguments }
                if self.view.callee(symbol).summary.intrinsic == Some(Intrinsic::Fill) =>
            {
                let filled = || {
                    let &[to, byte, size] = &arguments[..] else { return None };
                    let (start, size) = (self.points_to(to)?, function.small_constant(size)?);
                    function.small_constant(byte).map(|_| start..start + size)
                };
                let Some(bytes) = filled() else { return self.expression(id, parts) };
                parts.push(bytes);
                true
            }
            _ => self.expression(id, parts),
        }
    }

    /// Adds what it is sure to write. False if it may see the object, other than by reading what was written.
    fn expression(self, id: ExprId, parts: &mut Parts) -> bool {
        let (Name::Pointer(own, _) | Name::Variable(own)) = self.name;
        let kind = &self.view.function()[id].kind;
        match *kind {
            ExprKind::Local(local) => return local != own,
            // It may jump away.
            ExprKind::Statements { .. } => return false,
            ExprKind::Comma(first, second) => return self.discarded(first, parts) && self.expression(second, parts),
            ExprKind::Load { place, .. } if self.bytes_of(place).is_some_and(|bytes| covers(parts, &bytes)) => {
                return true;
            }
            ExprKind::Assign { place, value, .. } => {
                if let Some(bytes) = self.bytes_of(place) {
                    let is_unseen = self.expression(value, parts);
                    parts.extend(is_unseen.then_some(bytes));
                    return is_unseen;
                }
            }
            ExprKind::Call { callee: Callee::Direct(symbol), ref arguments } => {
                if let Some((&first, others)) = arguments.split_first()
                    && let Some(offset) = self.points_to(first)
                    && others.iter().all(|&other| self.expression(other, &mut parts.clone()))
                {
                    return self.call(symbol, offset, parts);
                }
            }
            _ => {}
        }
        !kind.any_child(|child| !self.expression(child, &mut parts.clone()))
    }

    /// A call whose first argument points so many bytes into the object.
    fn call(self, symbol: SymbolId, offset: i64, parts: &mut Parts) -> bool {
        let (function, summary) = (self.view.function(), self.view.callee(symbol).summary);
        if let Target::Function(id) = self.view.target(symbol) {
            let view = self.view.other(id);
            let callee = Constructor {
                view,
                name: Name::Pointer(LocalId(0), offset),
                allocation: None,
                depth: self.depth + 1,
                ..self
            };
            return self.depth < MOST_CALLS
                && !function[symbol].elidable
                && view.usage().fixed.first() == Some(&true)
                && !view.function().calls_returns_twice()
                && callee.statement(view.function().body, parts) == Next::GoesOn;
        }
        summary.contract == Some(Contract::Free)
    }

    fn bytes_of(self, place: ExprId) -> Option<Range<i64>> {
        let start = self.offset_of(place)?;
        Some(start..start + self.view.function()[place].ty.size()? as i64)
    }

    fn offset_of(self, place: ExprId) -> Option<i64> {
        match (&self.view.function()[place].kind, self.name) {
            (&ExprKind::Member { base, offset, bits: None, .. }, _) => Some(self.offset_of(base)? + offset as i64),
            (&ExprKind::Deref(pointer), _) => self.points_to(pointer),
            (&ExprKind::Local(local), Name::Variable(own)) if local == own => Some(0),
            _ => None,
        }
    }

    /// How far into the object the expression points.
    fn points_to(self, id: ExprId) -> Option<i64> {
        let function = self.view.function();
        match (&function[function.without_pointer_casts(id)].kind, self.name) {
            (&ExprKind::AddressOf(place), _) => self.offset_of(place),
            (&ExprKind::Load { place, .. }, Name::Pointer(own, offset)) => {
                matches!(function[place].kind, ExprKind::Local(local) if local == own).then_some(offset)
            }
            (ExprKind::Assign { .. }, Name::Pointer(own, _)) => {
                (assigned(function, id, self.allocation?) == Some(own)).then_some(0)
            }
            _ => None,
        }
    }
}
