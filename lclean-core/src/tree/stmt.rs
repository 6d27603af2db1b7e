use serde::{Deserialize, Serialize};

use super::{ExprId, GotoId, Initialiser, LocalId, StmtId};

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub enum Stmt {
    Expr(ExprId),
    /// One local comes to life. `sizes` are the lengths of a variable-length array.
    Declare {
        local: LocalId,
        sizes: Option<ExprId>,
        initialiser: Option<Initialiser>,
    },
    /// The parts of one source statement, such as the declarators of a declaration.
    Sequence(Vec<StmtId>),
    Block(Vec<StmtId>),
    If {
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    Loop {
        start: Option<StmtId>,
        condition: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
        test_first: bool,
    },
    Switch {
        operand: ExprId,
        body: StmtId,
        cases: Vec<StmtId>,
    },
    /// `values` is an inclusive range in the operand's type, or `None` for `default`.
    Case {
        values: Option<(u64, u64)>,
        body: StmtId,
    },
    Label {
        id: GotoId,
        body: StmtId,
    },
    Goto(GotoId),
    ComputedGoto(ExprId),
    /// Goes on, or jumps to one of the targets: the end of an `asm goto`.
    MayJump(Vec<GotoId>),
    Break,
    Continue,
    Return(Option<ExprId>),
}

impl Stmt {
    pub fn for_each_expr(&self, mut visit: impl FnMut(ExprId)) {
        match *self {
            Stmt::Expr(expr)
            | Stmt::If { condition: expr, .. }
            | Stmt::Switch { operand: expr, .. }
            | Stmt::ComputedGoto(expr)
            | Stmt::Return(Some(expr)) => visit(expr),
            Stmt::Declare { sizes, ref initialiser, .. } => {
                sizes.iter().chain(initialiser.iter().flat_map(Initialiser::exprs)).copied().for_each(visit)
            }
            Stmt::Loop { condition, step, .. } => condition.into_iter().chain(step).for_each(visit),
            _ => {}
        }
    }

    pub fn for_each_child(&self, mut visit: impl FnMut(StmtId)) {
        match *self {
            Stmt::Sequence(ref parts) | Stmt::Block(ref parts) => parts.iter().copied().for_each(visit),
            Stmt::If { then, otherwise, .. } => [then].into_iter().chain(otherwise).for_each(visit),
            Stmt::Loop { start, body, .. } => start.into_iter().chain([body]).for_each(visit),
            Stmt::Switch { body, .. } | Stmt::Case { body, .. } | Stmt::Label { body, .. } => visit(body),
            _ => {}
        }
    }
}
