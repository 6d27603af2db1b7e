//! The typed C tree: owned, with explicit loads and casts, and free of positions.
//!
//! A [`Function`] stands alone and hashes the same wherever it is in a file. Its positions are in [`Source`].

mod constant;
pub mod declarations;
mod expr;
mod source;
mod stmt;
mod types;

use std::ops::Index;

use serde::{Deserialize, Serialize};

pub use expr::{Access, BinaryOp, BitField, Callee, Effect, Expr, ExprKind, Initialiser, UnaryOp, UpdateOp};
pub use source::{Author, IntegerName, MacroUse, Position, Source, Span, Token};
pub use stmt::Stmt;
pub use types::{Padding, Type};

macro_rules! ids {
    ($($name:ident => $field:ident: $item:ty),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$name> for Function {
            type Output = $item;
            fn index(&self, id: $name) -> &$item {
                &self.$field[id.index()]
            }
        }
    )*};
}

ids!(ExprId => exprs: Expr, StmtId => stmts: Stmt, LocalId => locals: Local, SymbolId => symbols: Symbol);

/// A `goto` target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct GotoId(pub u32);

/// Names a function or a variable of static duration across the whole program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SymbolKey(pub u64);

impl SymbolKey {
    pub fn external(name: &str) -> SymbolKey {
        SymbolKey(crate::Digest::of(&name).short() | 1)
    }

    /// `scope` tells one unit, or one function in it, from all others.
    pub fn internal(scope: &str, name: &str) -> SymbolKey {
        SymbolKey(crate::Digest::of(&(scope, name)).short() & !1)
    }

    pub fn is_external(self) -> bool {
        self.0 & 1 == 1
    }
}

/// What one compile command builds.
#[derive(Default, Serialize, Deserialize)]
pub struct Unit {
    pub functions: Vec<Definition>,
    pub variables: Vec<Variable>,
    pub skipped: Vec<Skipped>,
    /// Symbols used by something other than the functions above, such as an initialiser or an attribute.
    pub exposed: Vec<SymbolKey>,
    /// Symbols whose identity the linker decides: weak, aliased, renamed or placed in a section. Also variables
    /// whose size libclang has wrong.
    pub irregular: Vec<SymbolKey>,
    pub detours: Vec<Detour>,
    /// The external names of all functions with a body outside the system headers.
    pub defined_names: Vec<String>,
    /// Only if they were asked for.
    pub declarations: Option<declarations::Declarations>,
}

/// A function that is irregular if the project defines some symbol: one that a system header turns its calls into, or the
/// function itself, where a call need not reach it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Detour {
    pub function: SymbolKey,
    pub if_defined: SymbolKey,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Definition {
    pub function: Function,
    pub source: Source,
}

/// A function that lclean cannot handle. Its callers treat it as unknown code.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Skipped {
    pub file: String,
    pub function: String,
    pub reason: String,
}

/// The definition of a variable of static duration.
#[derive(Debug, Serialize, Deserialize)]
pub struct Variable {
    pub key: SymbolKey,
    pub external: bool,
    /// Whoever includes the header can name it.
    pub in_header: bool,
    pub constant: bool,
    pub size: Option<u64>,
    /// The initial bytes, if the variable is small enough. `None` marks a byte that only the linker knows.
    pub contents: Option<Vec<Option<u8>>>,
    /// A hash of `contents`, so that each user of a large table need not hash it again.
    pub digest: crate::Digest,
    pub big_endian: bool,
    /// The pointers among the `contents` that may not be null.
    pub pointers: Vec<InitialPointer>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct InitialPointer {
    pub offset: u64,
    pub size: u8,
    /// The function whose address it is, if it is plainly that.
    pub function: Option<SymbolKey>,
    /// It is the start of a string literal.
    pub is_text: bool,
}

#[derive(Debug, Hash, Serialize, Deserialize)]
pub struct Function {
    pub name: String,
    pub key: SymbolKey,
    pub external: bool,
    /// Whoever includes the header gets the function too.
    pub in_header: bool,
    /// A call may run other code than this, as with C99 `inline` or `-finstrument-functions`.
    pub replaceable: bool,
    pub dialect: Dialect,
    pub result: Type,
    /// The first this many locals are the parameters.
    pub parameters: usize,
    pub locals: Vec<Local>,
    pub symbols: Vec<Symbol>,
    /// Children come before their parents, here and in `stmts`.
    pub exprs: Vec<Expr>,
    pub stmts: Vec<Stmt>,
    pub body: StmtId,
}

impl Function {
    pub fn expr_ids(&self) -> impl DoubleEndedIterator<Item = ExprId> + use<> {
        (0..self.exprs.len() as u32).map(ExprId)
    }

    pub fn stmt_ids(&self) -> impl DoubleEndedIterator<Item = StmtId> + use<> {
        (0..self.stmts.len() as u32).map(StmtId)
    }

    pub fn int(&self) -> Type {
        Type::Int { bits: self.dialect.int_bits, signed: true }
    }

    pub fn pointer(&self) -> Type {
        Type::Pointer { bits: self.dialect.pointer_bits }
    }

    /// The width of a parameter, if it gets the low bits of an argument of this width. An old-style definition is given
    /// an `int` for a narrower integer.
    pub fn width_received(&self, parameter: usize, argument: u8) -> Option<u8> {
        let ty = self.locals[..self.parameters].get(parameter)?.ty;
        let is_promoted = matches!(ty, Type::Int { bits, .. } if bits < argument && argument == self.dialect.int_bits);
        ty.width().filter(|&width| width == argument || is_promoted)
    }

    pub fn calls_returns_twice(&self) -> bool {
        self.symbols.iter().any(|symbol| symbol.returns_twice)
    }

    /// An expression without the conversions that the compiler put around it.
    pub fn without_implicit_casts(&self, mut id: ExprId) -> ExprId {
        while let ExprKind::Cast { operand, implicit: true } = self[id].kind {
            id = operand;
        }
        id
    }

    pub fn without_casts(&self, mut id: ExprId) -> ExprId {
        while let ExprKind::Cast { operand, .. } = self[id].kind {
            id = operand;
        }
        id
    }

    /// A pointer expression without its casts from other pointers.
    pub fn without_pointer_casts(&self, mut id: ExprId) -> ExprId {
        while let ExprKind::Cast { operand, .. } = self[id].kind
            && self[id].ty.is_pointer()
            && self[operand].ty.is_pointer()
        {
            id = operand;
        }
        id
    }

    /// For each expression, whether it or something in it passes the test.
    pub fn containing(&self, test: impl Fn(&ExprKind) -> bool) -> Vec<bool> {
        let mut found: Vec<bool> = Vec::with_capacity(self.exprs.len());
        for Expr { kind, .. } in &self.exprs {
            found.push(test(kind) || kind.any_child(|child| found[child.index()]));
        }
        found
    }

    /// The variable that a place is part of, if no pointer value is followed on the way to it.
    pub fn root_variable(&self, place: ExprId) -> Option<ExprId> {
        match self[place].kind {
            ExprKind::Local(_) | ExprKind::Global(_) => Some(place),
            ExprKind::Member { base, .. } => self.root_variable(base),
            ExprKind::Deref(pointer) => match self[self.pointer_origin(pointer)].kind {
                ExprKind::AddressOf(inner) => self.root_variable(inner),
                _ => None,
            },
            _ => None,
        }
    }

    /// A pointer expression without its offsets and its casts from other pointers.
    pub fn pointer_origin(&self, mut pointer: ExprId) -> ExprId {
        loop {
            pointer = match self[pointer].kind {
                ExprKind::PointerAdd { pointer, .. } => pointer,
                ExprKind::Cast { operand, .. } if matches!(self[operand].ty, Type::Pointer { .. }) => operand,
                _ => return pointer,
            }
        }
    }
}

/// What the target and the flags say about the meaning of the code.
#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub struct Dialect {
    pub int_bits: u8,
    pub pointer_bits: u8,
    pub big_endian: bool,
    /// Address 0 may be read and written.
    pub null_is_valid: bool,
    /// Signed overflow is defined, so `no-signed-overflow` does not apply.
    pub wraps: bool,
    /// Type punning is defined, so `strict-aliasing` does not apply.
    pub puns: bool,
    /// There is no standard library to rely on.
    pub freestanding: bool,
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub struct Local {
    pub name: String,
    pub ty: Type,
    /// Something that the tree does not show can read or write it.
    pub exposed: bool,
    /// A function is called when it goes out of scope.
    pub cleanup: bool,
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub struct Symbol {
    pub name: String,
    pub key: SymbolKey,
    pub ty: Type,
    /// It may have no definition, and then its address is null.
    pub weak: bool,
    /// A system header declares it.
    pub system: bool,
    pub no_return: bool,
    pub returns_twice: bool,
    /// The compiler may leave out a call to it, as it is declared `const` or `pure`.
    pub elidable: bool,
}
