//! The only ways for a constant or a type of libclang's to enter the tree: the compiler confirms each.

use clang_sys::*;
use lclean_core::tree::{Span, Type};

use super::Importer;
use super::checks::{Subject, TYPE};
use super::function::{FunctionImporter, Imports};
use crate::ffi::{Constant, Cursor, Ty};

/// With these a type comes from an expression.
const DEDUCING: [&[u8]; 8] = [
    b"typeof",
    b"__typeof",
    b"__typeof__",
    b"typeof_unqual",
    b"__typeof_unqual",
    b"__typeof_unqual__",
    b"__auto_type",
    b"auto",
];

impl<'u> Importer<'_, 'u> {
    /// The bits of a constant expression in a modelled type. `None` if they are not the same in every build.
    pub fn constant(&mut self, cursor: Cursor<'u>, ty: Type, subject: impl FnOnce() -> Subject) -> Option<u64> {
        let (bits, written) = (constant_bits(cursor, ty)?, cursor.without_conversions());
        let tokens = self.text.tokens_in(written.bytes());
        let is_exact = self.target.exact_floats || !matches!(written.constant(), Some(Constant::Float(_)));
        if is_exact && self.text.spellings(tokens).all(is_plain) {
            return Some(bits);
        }
        if self.clock.is_read_by(self.text, tokens) {
            return None;
        }
        // The check cannot tell the sign of the highest bit, and a float shows it.
        let value = written.integer().filter(|value| !ty.is_float() || value >> 63 == 0)?;
        let name = match self.types.of_value(written.ty()) {
            _ if written.ty().kind() != CXType_Enum => written.ty().spelling(),
            Type::Int { signed: true, .. } => "long long".into(),
            _ => "unsigned long long".into(),
        };
        self.checks.value(subject(), self.text.bytes(tokens), &format!("({name}){value}ULL"));
        Some(bits)
    }

    /// A constant that decides the shape of the code, such as a case value or a designator.
    pub fn index(&mut self, cursor: Cursor<'u>, subject: impl FnOnce() -> Subject) -> Option<u64> {
        self.constant(cursor, Type::Int { bits: 64, signed: false }, subject)
    }

    pub fn deduces_type(&self, tokens: Span) -> bool {
        self.text.spellings(tokens).any(|word| DEDUCING.contains(&word))
    }
}

impl<'u> FunctionImporter<'_, '_, 'u> {
    /// What to report if the compiler disagrees with libclang about these tokens.
    pub fn subject(&self, tokens: Span) -> Subject {
        Subject::InFunction { function: self.function.name.clone(), text: self.source.text(self.own_span(tokens)) }
    }

    pub fn index(&mut self, cursor: Cursor<'u>) -> Imports<u64> {
        let (span, subject) = (self.span(cursor), self.subject(self.span(cursor)));
        let unknown = |this: &Self| format!("the value of `{}` is unknown", this.source.text(this.own_span(span)));
        self.unit.index(cursor, || subject).ok_or_else(|| unknown(self))
    }

    /// The expression must have the type `own`, which libclang calls `ty`.
    pub fn confirm_type(&mut self, span: Span, ty: Ty<'u>, own: Type) {
        if let Some(condition) = self.unit.types.condition(TYPE, ty, own) {
            self.confirm(span, "", &condition);
        }
    }

    /// At the first use of a variable whose type does not follow from its declaration's words alone.
    pub fn confirm_variable(&mut self, declaration: Cursor<'u>, own: Type, span: Span) {
        if !self.confirmed.insert(declaration.identity()) {
            return;
        }
        let is_local = !declaration.has_linkage();
        let head = self.unit.text.tokens_in(Span { end: declaration.location(), ..declaration.bytes() });
        let is_deduced = self.unit.deduces_type(head) && (is_local || !own.is_aggregate());
        if is_deduced || is_local && (self.declares_types || own.is_aggregate() && declaration.ty().is_array()) {
            self.confirm_type(span, declaration.ty(), own);
        }
    }

    /// At the first use of a member of a record. `base` is the record, or points to it.
    pub fn confirm_record(&mut self, record: Ty<'u>, base: Cursor<'u>) -> Imports<()> {
        let declaration = record.declaration();
        if declaration.is_anonymous_member() || !self.confirmed.insert(declaration.identity()) {
            return Ok(());
        }
        for field in self.unit.types.leaves(record).into_iter().filter(|field| field.bit_width.is_some()) {
            // No constant tells where a bit-field lies.
            if self.unit.target.is_gcc && field.cursor.declared_alignment() != field.ty.alignment() {
                return Err("it uses a bit-field whose type has an alignment of its own".into());
            }
            if let Some(width) = field.cursor.children().into_iter().rfind(|child| child.is_expression()) {
                let subject = self.subject(self.span(base));
                self.unit.index(width, || subject).ok_or("the width of a bit-field is unknown")?;
            }
        }
        let own = self.unit.types.of_object(record);
        if !self.unit.types.has_name(record)
            && let Some(condition) = self.unit.types.condition(TYPE, record, own)
        {
            self.confirm(self.span(base), if base.ty().kind() == CXType_Record { "" } else { "*" }, &condition);
        }
        Ok(())
    }

    /// For a pointer that moves by the size of a type which no other check covers.
    pub fn confirm_stride(&mut self, pointer: Cursor<'u>, target: Ty<'u>) {
        let is_unchecked = target.is_array() || target.kind() == CXType_Record && !self.unit.types.has_name(target);
        if let Some(size) = target.size().filter(|_| is_unchecked && target.kind() != CXType_VariableArray) {
            self.confirm(self.span(pointer), "*", &format!("sizeof({TYPE}) == {size}"));
        }
    }

    fn confirm(&mut self, span: Span, prefix: &str, condition: &str) {
        // A check is a statement, which cannot stand among the parameters.
        if span.start >= self.body_start {
            let (subject, bytes) = (self.subject(span), self.unit.text.bytes(span));
            self.unit.checks.of_type(subject, bytes, prefix, condition);
        }
    }
}

/// Every compiler folds an expression of such tokens alike.
fn is_plain(word: &[u8]) -> bool {
    matches!(
        word,
        [b'0'..=b'9' | b'.', ..] | [b'\'', _, b'\''] | b"(" | b")" | b"-" | b"+" | b"|" | b"~" | b"float" | b"double"
    )
}

/// The bits of a constant, if its type is modelled.
pub(super) fn constant_bits(cursor: Cursor, ty: Type) -> Option<u64> {
    match (cursor.constant()?, ty) {
        (Constant::Integer(value), Type::Bool) => Some((value != 0).into()),
        (Constant::Integer(value), Type::Int { .. }) => Some(value),
        (Constant::Float(value), Type::Float { bits: 32 }) if !value.is_nan() => Some((value as f32).to_bits().into()),
        (Constant::Float(value), Type::Float { .. }) if !value.is_nan() => Some(value.to_bits()),
        _ => None,
    }
}
