//! Initialisers. libclang shows them as written, so braces and designators are resolved here.

use clang_sys::*;
use lclean_core::Digest;
use lclean_core::tree::{
    Access, Effect, ExprKind, InitialPointer, Initialiser, LocalId, Span, SymbolKey, Type, Variable,
};

use super::Importer;
use super::calls::named_function;
use super::checks::Subject;
use super::declarations::is_const;
use super::function::{FunctionImporter, Imports};
use super::types::Field;
use crate::ffi::{Cursor, Ty};
use crate::text::Preprocessed;

/// The contents of a larger variable are not kept.
const LARGEST_CONTENTS: u64 = 1 << 16;

/// A part of the variable, with the expression that initialises it as its `cursor`.
type Item<'u> = Field<'u>;

/// The offset and the type of each union that was entered, with the member chosen in it.
type Choices = Vec<(u64, usize, u64)>;

/// An aggregate that is being filled.
struct Level<'u> {
    ty: Ty<'u>,
    bit_offset: u64,
    next: u64,
}

impl<'u> FunctionImporter<'_, '_, 'u> {
    pub fn initialiser(&mut self, local: LocalId, ty: Ty<'u>, cursor: Cursor<'u>) -> Imports<Initialiser> {
        let (own, span) = (self.function[local].ty, self.span(cursor));
        if cursor.kind() != CXCursor_InitListExpr {
            return Ok(Initialiser::Value(self.operand(cursor)?));
        }
        let Some(items) = self.unit.items(ty, cursor, &self.subject(span)) else {
            let operands = self.unordered(|this| this.perhaps_all(&written_values(cursor)))?;
            return Ok(Initialiser::Value(self.unmodelled(operands, Effect::None, Type::Void, span)));
        };
        if !own.is_aggregate() {
            let value = match items.first() {
                Some(item) => self.value(item.cursor)?,
                None => self.push(ExprKind::Const(0), own, span),
            };
            return Ok(Initialiser::Value(self.converted(value, own)));
        }
        let items = self.unordered(|this| {
            let assignment = |item: Item<'u>| {
                let ((offset, bits), ty) = (item.position(), this.unit.types.of_object(item.ty));
                let value = this.value(item.cursor)?;
                let span = this.span_of(value);
                let base = this.push(ExprKind::Local(local), own, span);
                let place = this.push(ExprKind::Member { base, offset, bits, in_union: false }, ty, span);
                Ok(this.push(ExprKind::Assign { place, value, access: Access::Plain }, ty, span))
            };
            items.into_iter().map(assignment).collect::<Imports<_>>()
        })?;
        Ok(Initialiser::List { items, zeroed: !self.unit.types.has_uneven_union(ty) })
    }
}

impl<'u> Importer<'_, 'u> {
    pub fn define_variable(&mut self, declaration: Cursor<'u>, key: SymbolKey) {
        let ty = self.types.of_variable(declaration.ty());
        let size = ty.size().filter(|&size| size <= LARGEST_CONTENTS);
        let mut pointers = Vec::new();
        let contents = size.and_then(|size| self.contents(declaration, size, &Subject::Contents(key), &mut pointers));
        pointers.retain(|_| contents.is_some());
        let (external, big_endian) = (declaration.is_external(), self.target.dialect.big_endian);
        // The linker makes one array of tentative definitions, as long as the longest.
        let may_grow = self.target.merges_tentative
            && external
            && declaration.ty().is_array()
            && declaration.initialiser().is_none();
        if let Some(size) = ty.size().filter(|_| ty.is_aggregate() && declaration.has_linkage()) {
            self.checks.at_end(Subject::Size(key), &format!("sizeof({}) == {size}", declaration.name()));
        }
        self.unit.variables.push(Variable {
            key,
            external,
            in_header: declaration.has_linkage()
                && self.text.file_of(self.text.token_at(declaration.location())).is_header(),
            constant: is_const(declaration.ty()),
            size: ty.size().filter(|_| !may_grow),
            digest: Digest::of(&contents),
            contents,
            big_endian,
            pointers,
        });
    }

    fn contents(
        &mut self,
        declaration: Cursor<'u>,
        size: u64,
        subject: &Subject,
        pointers: &mut Vec<InitialPointer>,
    ) -> Option<Vec<Option<u8>>> {
        let (ty, mut bytes) = (declaration.ty(), vec![Some(0); size as usize]);
        let items = match declaration.initialiser() {
            // A tentative definition may be merged with another unit's.
            None if declaration.is_external() && ty.is_const() => return None,
            None => vec![],
            Some(list) if list.kind() == CXCursor_InitListExpr => self.items(ty, list, subject)?,
            Some(value) => vec![Item { cursor: value, ty, bit_offset: 0, bit_width: None, named: true }],
        };
        for item in items {
            let ((offset, bits), ty) = (item.position(), self.types.of_object(item.ty));
            let size = bits.map(|bits| bits.bytes().into()).or(ty.size())? as usize;
            let is_string = item.cursor.kind() == CXCursor_StringLiteral && ty.is_aggregate();
            if let Some(string) = is_string.then(|| self.string_bytes(item.cursor)).flatten() {
                // The array may be longer than the string, or leave no room for its terminator.
                let length = string.len().min(size);
                bytes.get_mut(offset as usize..)?.get_mut(..length)?.copy_from_slice(&string[..length]);
                continue;
            }
            let mut words = self.text.spellings(self.text.tokens_in(item.cursor.bytes()));
            let value = match ty {
                _ if bits.is_some() => None,
                Type::Pointer { .. } => {
                    words.all(|word| matches!(word, b"0" | b"(" | b")" | b"void" | b"*")).then_some(0)
                }
                _ => self.constant(item.cursor, ty, || subject.clone()),
            };
            if ty.is_pointer() && value.is_none() {
                let function = addressed_function(item.cursor, self.text).map(|function| self.symbols.key(function));
                let is_text = item.cursor.without_conversions().kind() == CXCursor_StringLiteral;
                pointers.push(InitialPointer { offset, size: size as u8, function, is_text });
                self.note_address(declaration, offset, item.cursor);
            }
            for (index, byte) in bytes.get_mut(offset as usize..)?.get_mut(..size)?.iter_mut().enumerate() {
                let position = if self.target.dialect.big_endian { size - 1 - index } else { index };
                *byte = value.map(|value| (value >> (8 * position)) as u8);
            }
        }
        Some(bytes)
    }

    /// `None` if a part is initialised twice, or by a range.
    fn items(&mut self, ty: Ty<'u>, list: Cursor<'u>, subject: &Subject) -> Option<Vec<Item<'u>>> {
        let mut items = Vec::new();
        self.fill(Item { cursor: list, ty, bit_offset: 0, bit_width: None, named: true }, subject, &mut items)?;
        Some(items)
    }

    /// Fills one part from the braced list that is its `cursor`.
    fn fill(&mut self, whole: Item<'u>, subject: &Subject, items: &mut Vec<Item<'u>>) -> Option<()> {
        let written = whole.cursor.children();
        if !self.types.of_object(whole.ty).is_aggregate()
            || matches!(written[..], [only] if is_string_for(whole.ty, only))
        {
            return match written[..] {
                _ if matches!(self.types.of_object(whole.ty), Type::Opaque { .. }) => None,
                [] => Some(()),
                [inner] if inner.kind() == CXCursor_InitListExpr => {
                    self.fill(Item { cursor: inner, ..whole }, subject, items)
                }
                [value] => {
                    items.push(Item { cursor: value, ..whole });
                    Some(())
                }
                _ => None,
            };
        }
        let mut levels = vec![Level { ty: whole.ty, bit_offset: whole.bit_offset, next: 0 }];
        let (mut filled, mut unions) = (Vec::new(), Vec::new());
        for mut cursor in written {
            if let Some((value, designators)) = designation(cursor) {
                let head = self.text.tokens_in(Span { end: value.bytes().start, ..cursor.bytes() });
                self.text.spellings(head).all(|word| word != b"...").then_some(())?;
                self.designate(&mut levels, &designators, subject, &mut unions)?;
                cursor = value;
            }
            let part = loop {
                let Some(part) = self.next_part(levels.last_mut()?, cursor, &mut unions) else {
                    levels.pop();
                    continue;
                };
                // Braces may be left out around a vector's elements too.
                (part.ty.kind() == cursor.ty().kind() || ![CXType_Vector, CXType_ExtVector].contains(&part.ty.kind()))
                    .then_some(())?;
                let is_same_record = part.ty.kind() == CXType_Record
                    && cursor.ty().kind() == CXType_Record
                    && cursor.ty().declaration().identity() == part.ty.declaration().identity();
                if cursor.kind() == CXCursor_InitListExpr
                    || is_same_record
                    || is_string_for(part.ty, cursor)
                    || !self.types.of_object(part.ty).is_aggregate()
                {
                    break part;
                }
                part.ty.size().filter(|&size| size > 0)?;
                levels.push(Level { ty: part.ty, bit_offset: part.bit_offset, next: 0 });
            };
            filled.push((
                part.bit_offset,
                part.bit_offset + part.bit_width.map(u64::from).or(part.ty.size().map(|size| size * 8))?,
            ));
            if cursor.kind() == CXCursor_InitListExpr { self.fill(part, subject, items)? } else { items.push(part) }
        }
        filled.sort_unstable();
        unions.sort_unstable();
        // Choosing another member of a union discards what was stored in the first.
        unions
            .windows(2)
            .all(|pair| pair[0] == pair[1] || (pair[0].0, pair[0].1) != (pair[1].0, pair[1].1))
            .then_some(())?;
        filled.windows(2).all(|pair| pair[0].1 <= pair[1].0).then_some(())
    }

    fn designate(
        &mut self,
        levels: &mut Vec<Level<'u>>,
        designators: &[Cursor<'u>],
        subject: &Subject,
        unions: &mut Choices,
    ) -> Option<()> {
        levels.truncate(1);
        for (index, &designator) in designators.iter().enumerate() {
            let level = levels.last_mut()?;
            level.next = if designator.kind() == CXCursor_MemberRef && level.ty.kind() == CXType_Record {
                let record = self.types.record(level.ty);
                record.fields.iter().position(|field| field.cursor.identity() == designator.referenced().identity())?
                    as u64
            } else {
                self.index(designator, || subject.clone()).filter(|_| level.ty.is_array())?
            };
            if index + 1 < designators.len() {
                let part = self.next_part(level, designator, unions)?;
                levels.push(Level { ty: part.ty, bit_offset: part.bit_offset, next: 0 });
            }
        }
        Some(())
    }

    fn next_part(&mut self, level: &mut Level<'u>, cursor: Cursor<'u>, unions: &mut Choices) -> Option<Item<'u>> {
        if level.ty.is_array() {
            let (ty, index) = (level.ty.element(), Some(level.next).filter(|&next| Some(next) < level.ty.length())?);
            level.next += 1;
            return Some(Item {
                cursor,
                ty,
                bit_offset: level.bit_offset + index * ty.size()? * 8,
                bit_width: None,
                named: true,
            });
        }
        let record = self.types.record(level.ty);
        let (index, field) = (0..)
            .zip(&record.fields)
            .skip(level.next.try_into().ok()?)
            .find(|(_, field)| field.named || field.bit_width.is_none())?;
        unions.extend(record.is_union.then(|| (level.bit_offset, level.ty.declaration().identity(), index)));
        level.next = if record.is_union { record.fields.len() as u64 } else { index + 1 };
        Some(Item { cursor, bit_offset: level.bit_offset + field.bit_offset, ..*field })
    }
}

/// The function, if the expression is `f` or `&f`.
fn addressed_function<'u>(value: Cursor<'u>, text: &Preprocessed) -> Option<Cursor<'u>> {
    let value = value.without_conversions();
    let is_address =
        value.kind() == CXCursor_UnaryOperator && text.spelling(text.tokens_in(value.bytes()).start) == b"&";
    named_function(if is_address { value.children().pop()? } else { value })
}

/// The value and the designators of an item such as `.a[2] = 1`.
fn designation(item: Cursor) -> Option<(Cursor, Vec<Cursor>)> {
    let mut children =
        if item.kind() == CXCursor_UnexposedExpr && item.ty().kind() == CXType_Void { item.children() } else { vec![] };
    children.pop().filter(|_| !children.is_empty()).map(|value| (value, children))
}

fn is_string_for(array: Ty, value: Cursor) -> bool {
    let is_string = value.ty().is_array() && ![CXCursor_InitListExpr, CXCursor_UnexposedExpr].contains(&value.kind());
    is_string && array.is_array() && (CXType_Char_U..=CXType_LongLong).contains(&array.element().kind())
}

/// The expressions of a list at any depth, without their designators.
fn written_values(item: Cursor) -> Vec<Cursor> {
    match designation(item) {
        Some((value, _)) => written_values(value),
        None if item.kind() == CXCursor_InitListExpr => item.children().into_iter().flat_map(written_values).collect(),
        None => vec![item],
    }
}
