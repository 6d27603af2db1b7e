//! Types and their layout.

use std::fmt::Write;
use std::rc::Rc;

use clang_sys::*;
use lclean_core::tree::{Access, BitField, Span, Type};
use rustc_hash::FxHashMap;

use super::checks::{Checks, Subject};
use crate::ffi::{Cursor, Ty};
use crate::target::Target;

pub(super) struct Types<'u> {
    pub int: Type,
    pub pointer: Type,
    exact_floats: bool,
    known: FxHashMap<usize, Type>,
    /// By declaration.
    records: FxHashMap<usize, Rc<Record<'u>>>,
    /// The scalar types in use, by their declaration or their name.
    enums: FxHashMap<usize, Type>,
    builtins: FxHashMap<String, Ty<'u>>,
}

pub(super) struct Record<'u> {
    pub is_union: bool,
    pub fields: Vec<Field<'u>>,
    dense: bool,
    has_volatile: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Field<'u> {
    pub cursor: Cursor<'u>,
    pub ty: Ty<'u>,
    pub bit_offset: u64,
    pub bit_width: Option<u8>,
    pub named: bool,
}

impl Field<'_> {
    /// The byte offset, and where the bits are from there.
    pub fn position(&self) -> (u64, Option<BitField>) {
        (self.bit_offset / 8, self.bit_width.map(|width| BitField { start: (self.bit_offset % 8) as u8, width }))
    }
}

impl<'u> Types<'u> {
    pub fn new(target: &Target) -> Self {
        Types {
            int: Type::Int { bits: target.dialect.int_bits, signed: true },
            pointer: Type::Pointer { bits: target.dialect.pointer_bits },
            exact_floats: target.exact_floats,
            known: FxHashMap::default(),
            records: FxHashMap::default(),
            enums: FxHashMap::default(),
            builtins: FxHashMap::default(),
        }
    }

    /// The type of a value, which is never an array or a function.
    pub fn of_value(&mut self, ty: Ty<'u>) -> Type {
        if ty.is_array() || ty.is_function() { self.pointer } else { self.of_object(ty) }
    }

    pub fn of_object(&mut self, ty: Ty<'u>) -> Type {
        if let Some(&known) = self.known.get(&ty.identity()) {
            return known;
        }
        let size = ty.size();
        let integer = |signed| {
            size.filter(|&size| size <= 8)
                .map_or(Type::Opaque { size }, |size| Type::Int { bits: size as u8 * 8, signed })
        };
        let found = match ty.kind() {
            CXType_Void | CXType_FunctionProto | CXType_FunctionNoProto => Type::Void,
            CXType_Bool if size == Some(1) => Type::Bool,
            CXType_Char_U | CXType_UChar | CXType_UShort | CXType_UInt | CXType_ULong | CXType_ULongLong => {
                integer(false)
            }
            CXType_Char_S | CXType_SChar | CXType_Short | CXType_Int | CXType_Long | CXType_LongLong => integer(true),
            CXType_Float if self.exact_floats => Type::Float { bits: 32 },
            CXType_Double if self.exact_floats => Type::Float { bits: 64 },
            CXType_Pointer | CXType_NullPtr if size == self.pointer.size() => self.pointer,
            CXType_Enum if size.is_some() => {
                let underlying = self.of_object(ty.declaration().integer_type());
                *self.enums.entry(ty.declaration().identity()).or_insert(underlying)
            }
            CXType_Atomic if ty.atomic_value().size() == size => self.of_object(ty.atomic_value()),
            CXType_Record => Type::Aggregate { size, dense: self.record(ty).dense },
            _ if ty.is_array() => Type::Aggregate { size, dense: self.is_dense(ty.element()) },
            _ => Type::Opaque { size },
        };
        if (CXType_Bool..=CXType_LongDouble).contains(&ty.kind()) {
            self.builtins.insert(ty.spelling(), ty);
        }
        *self.known.entry(ty.identity()).or_insert(found)
    }

    /// A variable with a flexible array member is larger than its type.
    pub fn of_variable(&mut self, ty: Ty<'u>) -> Type {
        match self.of_object(ty) {
            Type::Aggregate { dense, .. } if self.is_open_ended(ty) => Type::Aggregate { size: None, dense },
            other => other,
        }
    }

    pub fn access(&mut self, ty: Ty<'u>) -> Access {
        match ty.kind() {
            CXType_Atomic => Access::Atomic,
            _ if ty.is_volatile() || ty.kind() == CXType_Record && self.record(ty).has_volatile => Access::Volatile,
            // An array parameter looks like an array of what it points to, which at worst hides its value.
            _ if ty.is_array() && self.access(ty.element()) != Access::Plain => Access::Volatile,
            _ => Access::Plain,
        }
    }

    fn is_open_ended(&mut self, ty: Ty<'u>) -> bool {
        match ty.kind() {
            CXType_Record => self.record(ty).fields.last().is_some_and(|last| self.is_open_ended(last.ty)),
            _ => ty.is_array() && ty.length().unwrap_or(0) == 0,
        }
    }

    fn is_dense(&mut self, ty: Ty<'u>) -> bool {
        !matches!(self.of_object(ty), Type::Aggregate { dense: false, .. } | Type::Opaque { .. })
    }

    pub fn record(&mut self, ty: Ty<'u>) -> Rc<Record<'u>> {
        let declaration = ty.declaration();
        if let Some(known) = self.records.get(&declaration.identity()) {
            return known.clone();
        }
        let field = |cursor: Cursor<'u>| {
            // libclang makes up a name such as `a::(anonymous at b.c:1:2)` for an unnamed member.
            let named = cursor.name().chars().next().is_some() && !cursor.name().contains('(');
            Some(Field {
                cursor,
                ty: cursor.ty(),
                bit_offset: cursor.bit_offset()?,
                bit_width: cursor.bit_width(),
                named,
            })
        };
        let fields: Vec<Field> = ty.fields().into_iter().filter_map(field).collect();
        let is_union = declaration.kind() == CXCursor_UnionDecl;
        let mut sizes = fields.iter().map(|field| field.ty.size().filter(|_| field.bit_width.is_none()));
        let is_filled =
            if is_union { sizes.all(|size| size == ty.size()) } else { sizes.sum::<Option<u64>>() == ty.size() };
        let dense = is_filled && fields.iter().all(|field| self.is_dense(field.ty));
        let has_volatile = fields.iter().any(|field| self.access(field.ty) != Access::Plain);
        self.records
            .entry(declaration.identity())
            .or_insert(Rc::new(Record { is_union, fields, dense, has_volatile }))
            .clone()
    }

    /// A field of the record or of an anonymous member, with its offset from the record, and whether a union holds it.
    pub fn find_field(&mut self, ty: Ty<'u>, wanted: Cursor) -> Option<(Field<'u>, bool)> {
        let record = self.record(ty);
        let direct = record.fields.iter().find(|field| field.cursor.identity() == wanted.identity());
        direct.map(|&field| (field, record.is_union)).or_else(|| {
            record.fields.iter().filter(|field| !field.named && field.ty.kind() == CXType_Record).find_map(|outer| {
                let (field, in_union) = self.find_field(outer.ty, wanted)?;
                Some((Field { bit_offset: outer.bit_offset + field.bit_offset, ..field }, in_union || record.is_union))
            })
        })
    }

    /// Whether an initialiser can leave bytes of a member unspecified, as it does beyond a union's first member.
    pub fn has_uneven_union(&mut self, ty: Ty<'u>) -> bool {
        if ty.kind() != CXType_Record {
            return ty.is_array() && self.has_uneven_union(ty.element());
        }
        let record = self.record(ty);
        !record.dense && (record.is_union || record.fields.iter().any(|field| self.has_uneven_union(field.ty)))
    }

    /// Each type in use must have the layout that libclang gave it.
    pub fn check_layouts(&self, declarations: &[(Cursor<'u>, Span)], checks: &mut Checks) {
        let named = declarations.iter().filter(|(cursor, _)| !cursor.is_invalid()).filter_map(|&(cursor, _)| {
            let keyword = match cursor.kind() {
                CXCursor_TypedefDecl => "",
                // libclang names an unnamed type after its typedef, and then spells it without the keyword.
                _ if !cursor.ty().spelling().contains(' ') || cursor.name().contains('(') => return None,
                CXCursor_StructDecl => "struct ",
                CXCursor_UnionDecl => "union ",
                CXCursor_EnumDecl => "enum ",
                _ => return None,
            };
            let identity = cursor.ty().declaration().identity();
            (self.records.contains_key(&identity) || self.enums.contains_key(&identity))
                .then(|| (format!("{keyword}{}", cursor.name()), cursor.ty()))
        });
        let builtins =
            self.builtins.iter().filter(|(name, _)| !name.contains("bool")).map(|(name, &ty)| (name.clone(), ty));

        for (name, ty) in builtins.chain(named) {
            let Some(size) = ty.size() else { continue };
            let mut agrees = format!("sizeof({name}) == {size}");
            if let Some(record) = self.records.get(&ty.declaration().identity()) {
                for field in record.fields.iter().filter(|field| field.named && field.bit_width.is_none()) {
                    let _ = write!(
                        agrees,
                        " && __builtin_offsetof({name}, {}) == {}",
                        field.cursor.name(),
                        field.bit_offset / 8
                    );
                }
            } else if let Some(&Type::Int { signed, .. }) = self.known.get(&ty.identity()) {
                let _ = write!(agrees, " && (({name})-1 < 0) == {}", u8::from(signed));
            }
            checks.at_end(Subject::Layout(name), &agrees);
        }
    }
}

/// Whether evaluating the type can evaluate an expression.
pub(super) fn is_variably_modified(ty: Ty) -> bool {
    match ty.kind() {
        CXType_VariableArray => true,
        CXType_Pointer => is_variably_modified(ty.pointee()),
        _ if ty.is_function() => is_variably_modified(ty.result()),
        _ => ty.is_array() && is_variably_modified(ty.element()),
    }
}

/// What a pointer value points to. It may come disguised as the array that a parameter was declared as.
pub(super) fn pointee(ty: Ty) -> Ty {
    match ty.kind() {
        CXType_Atomic => pointee(ty.atomic_value()),
        _ if ty.is_array() => ty.element(),
        _ if ty.is_function() => ty,
        _ => ty.pointee(),
    }
}

/// How many bytes a pointer of this type moves in one step.
pub(super) fn stride(ty: Ty) -> Option<u64> {
    let target = pointee(ty);
    if target.kind() == CXType_Void || target.is_function() {
        Some(1)
    } else {
        target.size().filter(|_| target.kind() != CXType_VariableArray)
    }
}
