//! Finds the members of a new object that are written before anything else can see it.

use crate::analysis::View;
use crate::ir::Surroundings;
use crate::tree::{BinaryOp, ExprId, ExprKind, Function, Initialiser, LocalId, Stmt, StmtId, UnaryOp};

/// The offsets and the sizes of the members that are assigned right after `p = malloc(...)`, with only a test of `p`
/// for null between.
pub(super) fn initialised_parts(view: View, allocation: ExprId) -> Vec<(i64, i64)> {
    let function = view.function();
    for stmt in &function.stmts {
        let Stmt::Block(statements) = stmt else { continue };
        for (index, &statement) in statements.iter().enumerate() {
            if let Some(pointer) = receiver(function, statement, allocation)
                && !view.usage().in_memory[pointer.index()]
                && !function.calls_returns_twice()
            {
                let mut constructor = Constructor { function, pointer, parts: vec![] };
                constructor.follow_all(&statements[index + 1..]);
                return constructor.parts;
            }
        }
    }
    vec![]
}

/// The local, if the statement does nothing but set it to the value.
fn receiver(function: &Function, statement: StmtId, wanted: ExprId) -> Option<LocalId> {
    let (local, value) = match function[statement] {
        Stmt::Sequence(ref parts) if parts.len() == 1 => return receiver(function, parts[0], wanted),
        Stmt::Declare { local, initialiser: Some(Initialiser::Value(value)), .. } => (local, value),
        Stmt::Expr(expr) => {
            let ExprKind::Assign { place, value, .. } = function[expr].kind else { return None };
            let ExprKind::Local(local) = function[place].kind else { return None };
            (local, value)
        }
        _ => return None,
    };
    (without_casts(function, value) == wanted).then_some(local)
}

fn without_casts(function: &Function, mut id: ExprId) -> ExprId {
    while let ExprKind::Cast { operand, .. } = function[id].kind
        && function[id].ty.is_pointer()
    {
        id = operand;
    }
    id
}

struct Constructor<'a> {
    function: &'a Function,
    pointer: LocalId,
    parts: Vec<(i64, i64)>,
}

/// Each method gives `None` where the object may be seen or left, after which nothing counts.
impl Constructor<'_> {
    fn follow_all(&mut self, statements: &[StmtId]) -> Option<()> {
        statements.iter().try_for_each(|&statement| self.follow(statement))
    }

    fn follow(&mut self, statement: StmtId) -> Option<()> {
        match self.function[statement] {
            Stmt::Expr(expr) => self.assignment(expr),
            Stmt::Block(ref parts) => self.follow_all(parts),
            // On the other side there is no object.
            Stmt::If { condition, then, otherwise } => {
                let side = if self.truth_if_allocated(condition)? { Some(then) } else { otherwise };
                side.map_or(Some(()), |side| self.follow(side))
            }
            _ => None,
        }
    }

    fn assignment(&mut self, expr: ExprId) -> Option<()> {
        let function = self.function;
        match function[expr].kind {
            ExprKind::Comma(first, second) => {
                self.assignment(first)?;
                self.assignment(second)
            }
            ExprKind::Assign { place, value, .. } if !self.may_see(value) => {
                let part = (self.offset_of(place)?, function[place].ty.size()? as i64);
                self.parts.push(part);
                Some(())
            }
            _ => None,
        }
    }

    fn offset_of(&self, place: ExprId) -> Option<i64> {
        match self.function[place].kind {
            ExprKind::Member { base, offset, bits: None, .. } => Some(self.offset_of(base)? + offset as i64),
            ExprKind::Deref(pointer) => self.is_pointer(pointer).then_some(0),
            _ => None,
        }
    }

    fn truth_if_allocated(&self, condition: ExprId) -> Option<bool> {
        let function = self.function;
        let is_null = |id| matches!(function[without_casts(function, id)].kind, ExprKind::Const(0));
        match function[condition].kind {
            ExprKind::Unary(UnaryOp::Not, operand) => Some(!self.truth_if_allocated(operand)?),
            ExprKind::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), a, b) if self.is_pointer(a) && is_null(b) => {
                Some(op == BinaryOp::Ne)
            }
            _ => self.is_pointer(condition).then_some(true),
        }
    }

    fn is_pointer(&self, id: ExprId) -> bool {
        let ExprKind::Load { place, .. } = self.function[without_casts(self.function, id)].kind else { return false };
        matches!(self.function[place].kind, ExprKind::Local(local) if local == self.pointer)
    }

    /// A statement expression may also jump away.
    fn may_see(&self, id: ExprId) -> bool {
        match self.function[id].kind {
            ExprKind::Local(local) => local == self.pointer,
            ExprKind::Statements { .. } => true,
            ref kind => kind.any_child(|child| self.may_see(child)),
        }
    }
}
