use serde::{Deserialize, Serialize};

use super::{ExprId, GotoId, LocalId, StmtId, SymbolId, Type};

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub enum ExprKind {
    // Places.
    Local(LocalId),
    Global(SymbolId),
    Deref(ExprId),
    /// `base` is a place, or a value such as the result of a call.
    Member {
        base: ExprId,
        offset: u64,
        bits: Option<BitField>,
        in_union: bool,
    },
    /// A string literal, or `__func__`. With its bytes and their terminator, if they are the same in every build.
    Text(Option<Vec<Option<u8>>>),
    CompoundLiteral {
        local: LocalId,
        initialiser: Initialiser,
    },

    // Values.
    /// The bits of an integer, a float or a null pointer.
    Const(u64),
    Load {
        place: ExprId,
        access: Access,
    },
    AddressOf(ExprId),
    Cast {
        operand: ExprId,
        implicit: bool,
    },
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    Logical {
        is_and: bool,
        left: ExprId,
        right: ExprId,
    },
    PointerAdd {
        pointer: ExprId,
        index: ExprId,
        scale: i64,
    },
    PointerDifference {
        left: ExprId,
        right: ExprId,
        scale: u64,
    },
    Assign {
        place: ExprId,
        value: ExprId,
        access: Access,
    },
    /// A compound assignment; without an operand, `++` or `--`.
    Update {
        place: ExprId,
        op: UpdateOp,
        operand: Option<ExprId>,
        postfix: bool,
        access: Access,
    },
    /// Without `then`, the GNU form that yields the condition's own value.
    Conditional {
        condition: ExprId,
        then: Option<ExprId>,
        otherwise: ExprId,
    },
    Comma(ExprId, ExprId),
    Call {
        callee: Callee,
        arguments: Vec<ExprId>,
    },
    /// `__builtin_expect`, which has the value of its first operand.
    Hint(ExprId),
    /// A GNU statement expression.
    Statements {
        body: Vec<StmtId>,
        value: Option<ExprId>,
    },
    LabelAddress(GotoId),
    /// `lclean_label` or `pc_label`. The program itself does not evaluate the predicate.
    Custom {
        predicate: ExprId,
        id: Option<u64>,
        tag: Option<String>,
    },
    /// Evaluates its operands in any order and yields an arbitrary value.
    Unmodelled {
        operands: Vec<ExprId>,
        effect: Effect,
    },
    /// May or may not evaluate its operand, which gets no labels.
    Perhaps(ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Access {
    Plain,
    Volatile,
    Atomic,
}

/// `start` counts bits in memory order from the member's byte offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BitField {
    pub start: u8,
    pub width: u8,
}

impl BitField {
    /// The number of bytes that hold some of the field.
    pub fn bytes(self) -> u8 {
        (self.start + self.width).div_ceil(8)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOp {
    Negate,
    Complement,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Eq | Ne | Lt | Le | Gt | Ge)
    }

    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^", "==", "!=", "<", "<=", ">", ">="][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub enum UpdateOp {
    /// The old value is converted to the type, combined with the operand and converted back.
    Arithmetic(BinaryOp, Type),
    /// A pointer moves by this many bytes for each unit of the operand.
    Step(i64),
    Unmodelled,
}

#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub enum Callee {
    Direct(SymbolId),
    Pointer(ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Effect {
    /// A constant expression whose value is not modelled.
    Constant,
    /// No effect, though it may trap.
    None,
    /// It may write any memory that a pointer can reach.
    Writes,
    /// Anything that unknown code can do.
    Anything,
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub enum Initialiser {
    Value(ExprId),
    /// Each item is an `Assign` to a part of the variable. The other parts are zero if `zeroed`, else arbitrary.
    List {
        items: Vec<ExprId>,
        zeroed: bool,
    },
}

impl Initialiser {
    pub fn exprs(&self) -> &[ExprId] {
        match self {
            Initialiser::Value(value) => std::slice::from_ref(value),
            Initialiser::List { items, .. } => items,
        }
    }
}

impl ExprKind {
    /// Visits the direct subexpressions, but not the statements of a statement expression.
    pub fn for_each_child(&self, mut visit: impl FnMut(ExprId)) {
        use ExprKind::*;
        match *self {
            Local(_) | Global(_) | Text(_) | Const(_) | LabelAddress(_) => {}
            Deref(a) | AddressOf(a) | Unary(_, a) | Hint(a) | Perhaps(a) => visit(a),
            Member { base: a, .. } | Load { place: a, .. } | Cast { operand: a, .. } | Custom { predicate: a, .. } => {
                visit(a)
            }
            Binary(_, a, b)
            | Comma(a, b)
            | Logical { left: a, right: b, .. }
            | PointerAdd { pointer: a, index: b, .. }
            | PointerDifference { left: a, right: b, .. }
            | Assign { place: a, value: b, .. } => [a, b].into_iter().for_each(visit),
            Update { place, operand, .. } => [place].into_iter().chain(operand).for_each(visit),
            Conditional { condition, then, otherwise } => {
                [condition].into_iter().chain(then).chain([otherwise]).for_each(visit)
            }
            Call { callee, ref arguments } => {
                if let Callee::Pointer(pointer) = callee {
                    visit(pointer);
                }
                arguments.iter().copied().for_each(visit);
            }
            Statements { value, .. } => value.into_iter().for_each(visit),
            CompoundLiteral { ref initialiser, .. } => initialiser.exprs().iter().copied().for_each(visit),
            Unmodelled { ref operands, .. } => operands.iter().copied().for_each(visit),
        }
    }

    pub fn is_place(&self) -> bool {
        use ExprKind::*;
        matches!(self, Local(_) | Global(_) | Deref(_) | Member { .. } | Text(_) | CompoundLiteral { .. })
    }

    /// Whether evaluating this node, apart from its operands, can be observed.
    pub fn has_own_effect(&self) -> bool {
        use ExprKind::*;
        match *self {
            Load { access, .. } => access != Access::Plain,
            Unmodelled { effect, .. } => matches!(effect, Effect::Writes | Effect::Anything),
            Assign { .. } | Update { .. } | Call { .. } | Statements { .. } | CompoundLiteral { .. } => true,
            _ => false,
        }
    }

    pub fn any_child(&self, mut test: impl FnMut(ExprId) -> bool) -> bool {
        let mut found = false;
        self.for_each_child(|child| found = found || test(child));
        found
    }
}
