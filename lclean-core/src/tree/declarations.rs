//! The types and symbols of a unit as C names them. Proofs do without these, but a test has to spell them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;

use serde::{Deserialize, Serialize};

use super::{BitField, ExprId, GotoId, SymbolKey, Type};

#[derive(Default, Serialize, Deserialize)]
pub struct Declarations {
    pub types: Vec<CType>,
    /// All that the unit defines, and all that its code refers to.
    pub symbols: BTreeMap<SymbolKey, Declared>,
    pub bodies: BTreeMap<SymbolKey, BodyTypes>,
    /// The names of the functions, variables, types and enumerators at file scope.
    pub names: BTreeSet<String>,
    /// Those that are still defined at the end of the unit.
    pub macros: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TypeId(pub u32);

/// A type without its own qualifiers.
#[derive(Serialize, Deserialize)]
pub struct CType {
    /// How file scope spells it, unless it is derived from another type or has no name there.
    pub name: Option<String>,
    pub value: Type,
    pub alignment: u32,
    pub shape: Shape,
}

#[derive(Serialize, Deserialize)]
pub enum Shape {
    Basic,
    /// The enumerators that file scope can name.
    Enum(Vec<(String, u64)>),
    Pointer {
        to: TypeId,
        is_const: bool,
        is_volatile: bool,
    },
    Array {
        element: TypeId,
        length: Option<u64>,
    },
    Record(Vec<Member>),
    Function(Signature),
}

#[derive(Serialize, Deserialize)]
pub struct Member {
    /// Empty for an anonymous struct or union.
    pub name: String,
    pub ty: TypeId,
    pub offset: u64,
    pub bits: Option<BitField>,
    pub is_const: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Signature {
    pub result: TypeId,
    /// With arrays and functions turned into pointers.
    pub parameters: Vec<TypeId>,
    pub is_variadic: bool,
}

/// A function, or a variable of static duration.
#[derive(Serialize, Deserialize)]
pub struct Declared {
    pub name: String,
    /// The linker's name for it, which an `asm` label can change.
    pub symbol: String,
    pub ty: TypeId,
    pub is_const: bool,
    pub is_defined: bool,
    /// The unit cannot be linked without a definition.
    pub is_needed: bool,
    /// It is declared inside a function.
    pub is_local: bool,
    /// An `inline` definition, which by itself makes no code that can be called.
    pub is_only_inline: bool,
    pub is_thread_local: bool,
    pub has_initialiser: bool,
    /// It has the attribute `malloc`, so nothing else points to what it returns.
    pub returns_new: bool,
    /// The parameters that are `restrict`.
    pub restricted: Vec<usize>,
    /// The parameters, counted from 0, that the attribute `nonnull` or `[static N]` applies to.
    pub non_null: Vec<usize>,
    /// The addresses in its initialiser, by their offsets.
    pub addresses: Vec<(u64, Address)>,
}

#[derive(Serialize, Deserialize)]
pub enum Address {
    Symbol(SymbolKey, i64),
    Text(Option<Vec<Option<u8>>>),
    /// By the offset of the labelled statement in the unit's text.
    Label(u32),
}

#[derive(Default, Serialize, Deserialize)]
pub struct BodyTypes {
    pub parameters: Vec<TypeId>,
    /// Of each member, dereference and `va_arg`. For a call through a pointer, the function's type, and for the lengths
    /// of a variable array, the type of its innermost element.
    pub exprs: Vec<(ExprId, TypeId)>,
    /// By the offset of the labelled statement.
    pub labels: Vec<(u32, GotoId)>,
}

impl Index<TypeId> for Declarations {
    type Output = CType;
    fn index(&self, id: TypeId) -> &CType {
        &self.types[id.0 as usize]
    }
}

impl Declarations {
    pub fn pointee(&self, id: TypeId) -> Option<TypeId> {
        if let Shape::Pointer { to, .. } = self[id].shape { Some(to) } else { None }
    }

    pub fn signature(&self, id: TypeId) -> Option<&Signature> {
        if let Shape::Function(signature) = &self[id].shape { Some(signature) } else { None }
    }

    /// `None` for a function, for an incomplete or empty type, and for one too large for a test.
    pub fn size(&self, id: TypeId) -> Option<u64> {
        self[id].value.size().filter(|size| (1..=1 << 28).contains(size))
    }
}
