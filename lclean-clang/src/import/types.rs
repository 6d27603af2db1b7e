//! Types and their layout.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::rc::Rc;

use clang_sys::*;
use lclean_core::tree::{Access, BitField, Padding, Span, Type};
use rustc_hash::FxHashMap;

use super::Importer;
use super::checks::Subject;
use crate::ffi::{Cursor, Ty};
use crate::target::Target;
use crate::text::Preprocessed;

pub(super) struct Types<'a, 'u> {
    text: &'a Preprocessed<'a>,
    pub int: Type,
    pub pointer: Type,
    exact_floats: bool,
    known: FxHashMap<usize, Type>,
    /// By declaration.
    records: FxHashMap<usize, Rc<Record<'u>>>,
    /// The scalar types in use, by their declaration or their name.
    enums: FxHashMap<usize, Type>,
    builtins: FxHashMap<String, Ty<'u>>,
    /// The records and enumerations that have a name at file scope, by their declaration.
    names: BTreeMap<usize, (String, Ty<'u>)>,
}

pub(super) struct Record<'u> {
    pub is_union: bool,
    pub fields: Vec<Field<'u>>,
    padding: Padding,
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

impl<'a, 'u> Types<'a, 'u> {
    pub fn new(text: &'a Preprocessed<'a>, target: &Target, declarations: &[(Cursor<'u>, Span)]) -> Self {
        let named = declarations.iter().filter(|(cursor, _)| !cursor.is_invalid()).filter_map(|&(cursor, _)| {
            let keyword = match cursor.kind() {
                _ if ![CXType_Record, CXType_Enum].contains(&cursor.ty().kind()) => return None,
                CXCursor_TypedefDecl => "",
                // libclang names an unnamed type after its typedef, and then spells it without the keyword.
                _ if !cursor.ty().spelling().contains(' ') || cursor.name().contains('(') => return None,
                CXCursor_StructDecl => "struct ",
                CXCursor_UnionDecl => "union ",
                CXCursor_EnumDecl => "enum ",
                _ => return None,
            };
            Some((cursor.ty().declaration().identity(), (format!("{keyword}{}", cursor.name()), cursor.ty())))
        });
        Types {
            text,
            names: named.rev().collect(),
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
            CXType_Pointer if ty.pointee().has_address_space() => Type::Opaque { size },
            CXType_Pointer | CXType_NullPtr if size == self.pointer.size() => self.pointer,
            CXType_Enum if size.is_some() => {
                let underlying = self.of_object(ty.declaration().integer_type());
                *self.enums.entry(ty.declaration().identity()).or_insert(underlying)
            }
            CXType_Atomic if ty.atomic_value().size() == size => self.of_object(ty.atomic_value()),
            CXType_Record => Type::Aggregate { size, padding: self.record(ty).padding },
            _ if ty.is_array() => Type::Aggregate { size, padding: self.padding_of_array(ty) },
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
            Type::Aggregate { padding, .. } if self.is_open_ended(ty) => Type::Aggregate { size: None, padding },
            other => other,
        }
    }

    pub fn access(&mut self, ty: Ty<'u>) -> Access {
        match ty.kind() {
            CXType_Atomic => Access::Atomic,
            _ if ty.is_volatile() || ty.has_address_space() => Access::Volatile,
            CXType_Record if self.record(ty).has_volatile => Access::Volatile,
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

    fn padding(&mut self, ty: Ty<'u>) -> Padding {
        match self.of_object(ty) {
            Type::Aggregate { padding, .. } => padding,
            Type::Opaque { size } => size.map_or(Padding::ALL, |size| Padding::of(0..size)),
            _ => Padding::NONE,
        }
    }

    fn padding_of_array(&mut self, ty: Ty<'u>) -> Padding {
        let each = self.padding(ty.element());
        let Some(size) = ty.element().size() else { return if each == Padding::NONE { each } else { Padding::ALL } };
        // After 64 elements the offsets repeat.
        let count = ty.length().map_or(64, |length| length.min(64));
        (0..count).fold(Padding::NONE, |known, index| known.with(each, index.wrapping_mul(size)))
    }

    /// In a union, what is padding for any member. A byte with a bit-field counts, as some of its bits may be spare.
    fn padding_of_record(&mut self, size: Option<u64>, fields: &[Field<'u>], is_union: bool) -> Padding {
        let Some(size) = size else { return Padding::ALL };
        let (mut padding, mut end) = (Padding::NONE, 0);
        for field in fields {
            let (start, length) = (field.bit_offset / 8, field.ty.size().filter(|_| field.bit_width.is_none()));
            if is_union {
                padding = padding.with(Padding::of(length.unwrap_or(0)..size), 0);
            }
            if let Some(length) = length.filter(|&length| length > 0) {
                padding = padding.with(Padding::of(end..start), 0).with(self.padding(field.ty), start);
                end = start + length;
            }
        }
        padding.with(Padding::of(end..size), 0)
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
        let padding = self.padding_of_record(ty.size(), &fields, is_union);
        let has_volatile = fields
            .iter()
            .any(|field| self.access(field.ty) != Access::Plain || self.is_volatile_member(field.ty.declaration()));
        self.records
            .entry(declaration.identity())
            .or_insert(Rc::new(Record { is_union, fields, padding, has_volatile }))
            .clone()
    }

    /// Whether the record is, or lies in, an anonymous member that is written `volatile`. libclang drops that word there.
    pub fn is_volatile_member(&self, record: Cursor<'u>) -> bool {
        if !record.is_anonymous_member() {
            return false;
        }
        let (text, own) = (self.text, self.text.tokens_in(record.bytes()));
        let around = text.with_specifiers(own);
        let mut words = (around.start..own.start).chain(own.end..around.end).map(|token| text.spelling(token));
        words.any(|word| matches!(word, b"volatile" | b"__volatile" | b"__volatile__"))
            || self.is_volatile_member(record.parent())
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
        record.padding != Padding::NONE
            && (record.is_union || record.fields.iter().any(|field| self.has_uneven_union(field.ty)))
    }

    /// The fields with those of anonymous members in their place, each with its offset from the record.
    pub fn leaves(&mut self, ty: Ty<'u>) -> Vec<Field<'u>> {
        let mut leaves = Vec::new();
        for &field in &self.record(ty).fields {
            if field.named || field.ty.kind() != CXType_Record {
                leaves.push(field);
                continue;
            }
            let moved = |inner: Field<'u>| Field { bit_offset: field.bit_offset + inner.bit_offset, ..inner };
            leaves.extend(self.leaves(field.ty).into_iter().map(moved));
        }
        leaves
    }

    /// Such a type is checked once for the unit.
    pub fn has_name(&self, ty: Ty<'u>) -> bool {
        self.names.contains_key(&ty.declaration().identity())
    }

    /// A constant expression which holds if the type of this name is `own`, with the layout that libclang gives `ty`.
    pub fn condition(&mut self, name: &str, ty: Ty<'u>, own: Type) -> Option<String> {
        let mut agrees = format!("sizeof({name}) == {}", own.size()?);
        let _ = match own {
            _ if ty.kind() == CXType_Atomic => Ok(()),
            Type::Bool => write!(agrees, " && ({name})2 == 1"),
            Type::Int { bits, signed } => {
                let all = if signed { "-1LL".into() } else { format!("{}ULL", u64::MAX >> (64 - bits)) };
                write!(agrees, " && (({name})-1 < 0) == {} && ({name})-1 == {all} && !({name})0.5", u8::from(signed))
            }
            Type::Float { .. } => write!(agrees, " && __builtin_classify_type(({name})0) == 8"),
            // A cast to an array is an error.
            Type::Pointer { .. } => write!(agrees, " && __builtin_classify_type(({name})0) == 5"),
            Type::Aggregate { .. } if ty.kind() == CXType_Record => {
                let mut fields = self.leaves(ty).into_iter().filter(|field| field.named && field.bit_width.is_none());
                fields.try_for_each(|field| {
                    write!(
                        agrees,
                        " && __builtin_offsetof({name}, {}) == {}",
                        field.cursor.name(),
                        field.bit_offset / 8
                    )
                })
            }
            _ => Ok(()),
        };
        Some(agrees)
    }
}

impl<'u> Importer<'_, 'u> {
    /// Each type in use must have the layout that libclang gave it.
    pub fn check_layouts(&mut self, declarations: &[(Cursor<'u>, Span)]) {
        let types = &self.types;
        let is_used = |identity| types.records.contains_key(identity) || types.enums.contains_key(identity);
        let named = types.names.iter().filter(|(identity, _)| is_used(identity)).map(|(_, named)| named.clone());
        let builtins = types.builtins.iter().filter(|(name, _)| !name.contains("bool"));
        let deduced = declarations.iter().filter(|&&(cursor, tokens)| {
            let is_in_use = || types.known.get(&cursor.ty().identity()).is_some_and(|own| own.is_arithmetic());
            cursor.kind() == CXCursor_TypedefDecl && !cursor.is_invalid() && is_in_use() && self.deduces_type(tokens)
        });
        let mut all: Vec<(String, Ty)> = named.chain(builtins.map(|(name, &ty)| (name.clone(), ty))).collect();
        all.extend(deduced.map(|(cursor, _)| (cursor.name(), cursor.ty())));
        all.sort_by(|a, b| a.0.cmp(&b.0));
        for (name, ty) in all {
            let own = self.types.of_object(ty);
            if let Some(agrees) = self.types.condition(&name, ty, own) {
                self.checks.at_end(Subject::Layout(name), &agrees);
            }
        }
    }
}

/// Whether evaluating the type can evaluate an expression.
pub(super) fn is_variably_modified(ty: Ty) -> bool {
    match ty.kind() {
        CXType_VariableArray => true,
        CXType_Pointer => is_variably_modified(ty.pointee()),
        CXType_Atomic => is_variably_modified(ty.atomic_value()),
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
