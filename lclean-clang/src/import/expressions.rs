//! Expressions other than operators and calls.

use clang_sys::*;
use lclean_core::tree::{Access, Effect, ExprId, ExprKind, IntegerName, Padding, Span, Type};

use super::confirm::constant_bits;
use super::function::{FunctionImporter, Imports};
use super::{Refusal, types};
use crate::ffi::{Cursor, Ty};

const DEEPEST: usize = 10_000;
const FUNCTION_NAMES: [&[u8]; 3] = [b"__func__", b"__FUNCTION__", b"__PRETTY_FUNCTION__"];

impl<'u> FunctionImporter<'_, '_, 'u> {
    /// The value of an expression: a place is read, or decays.
    pub fn value(&mut self, cursor: Cursor<'u>) -> Imports<ExprId> {
        let id = self.expression(cursor)?;
        Ok(self.read(id, cursor))
    }

    /// The value in the type that clang gives it, which for a bit-field is not yet promoted.
    pub fn operand(&mut self, cursor: Cursor<'u>) -> Imports<ExprId> {
        let (id, ty) = (self.value(cursor)?, self.unit.types.of_value(cursor.ty()));
        Ok(self.converted(id, ty))
    }

    /// The address of a place that clang passes as such, or else the value.
    pub fn by_reference(&mut self, cursor: Cursor<'u>) -> Imports<ExprId> {
        let id = self.expression(cursor)?;
        Ok(if self.function[id].kind.is_place() { self.address_of(id) } else { id })
    }

    pub fn address_of(&mut self, place: ExprId) -> ExprId {
        self.push(ExprKind::AddressOf(place), self.unit.types.pointer, self.span_of(place))
    }

    pub fn converted(&mut self, operand: ExprId, ty: Type) -> ExprId {
        if self.function[operand].ty == ty { operand } else { self.cast(operand, ty, true, self.span_of(operand)) }
    }

    fn cast(&mut self, operand: ExprId, ty: Type, implicit: bool, span: Span) -> ExprId {
        let from = self.function[operand].ty;
        // gcc sign-extends a pointer, and clang zero-extends it.
        if from.is_pointer() && ty.width() > from.width() {
            return self.unmodelled(vec![operand], Effect::None, ty, span);
        }
        let id = self.push(ExprKind::Cast { operand, implicit }, ty, span);
        if implicit && self.odd_width.contains(&operand) {
            self.odd_width.insert(id);
        }
        id
    }

    pub fn read(&mut self, id: ExprId, cursor: Cursor<'u>) -> ExprId {
        let ty = self.function[id].ty;
        if !self.function[id].kind.is_place() {
            return id;
        }
        if ty == Type::Void || ty.is_aggregate() && cursor.ty().is_array() {
            return self.address_of(id);
        }
        let access = self.kind_of_access(id, cursor.ty());
        self.access(id, |place| ExprKind::Load { place, access }, self.span_of(id))
    }

    fn kind_of_access(&mut self, place: ExprId, ty: Ty<'u>) -> Access {
        match self.unit.types.access(ty) {
            Access::Plain if !self.volatile_members.is_empty() && self.is_in_volatile_member(place) => Access::Volatile,
            access => access,
        }
    }

    fn is_in_volatile_member(&self, place: ExprId) -> bool {
        match self.function[place].kind {
            ExprKind::Member { base, .. } => self.volatile_members.contains(&place) || self.is_in_volatile_member(base),
            ExprKind::Deref(pointer) => matches!(self.function[self.function.pointer_origin(pointer)].kind,
                ExprKind::AddressOf(whole) if self.is_in_volatile_member(whole)),
            _ => false,
        }
    }

    /// An expression that yields the content of a place. A bit-field's value is promoted at once.
    pub fn access(&mut self, place: ExprId, kind: impl FnOnce(ExprId) -> ExprKind, span: Span) -> ExprId {
        let (declared, int) = (self.function[place].ty, self.unit.types.int);
        let field = if let ExprKind::Member { bits, .. } = self.function[place].kind {
            bits.map(|bits| bits.width)
        } else {
            None
        };
        let kind = kind(place);
        let is_postfix = matches!(kind, ExprKind::Update { postfix: true, .. });
        let ty = match field {
            _ if is_postfix && !self.unit.target.is_gcc || declared.width().is_none() => declared,
            Some(width) if Some(width) < int.width() => int,
            Some(bits) if Some(bits) == int.width() => Type::Int { bits, signed: declared.is_signed() },
            _ => declared,
        };
        let id = self.push(kind, ty, span);
        if self.unit.target.is_gcc
            && field.is_some()
            && (field < ty.width() && field > int.width() || is_postfix && ty != declared)
        {
            self.odd_width.insert(id);
        }
        id
    }

    /// A place or a value, as clang has it.
    pub fn expression(&mut self, cursor: Cursor<'u>) -> Imports<ExprId> {
        self.expression_depth += 1;
        if self.expression_depth > DEEPEST {
            return Err(format!("an expression nests more than {DEEPEST} deep"));
        }
        let id = self.dispatch(cursor)?;
        self.expression_depth -= 1;
        if let Some(name) =
            integer_name(cursor.ty()).filter(|_| self.unit.types.of_value(cursor.ty()) == self.function[id].ty)
        {
            self.source.integer_names[id.index()] = name;
        }
        Ok(id)
    }

    fn dispatch(&mut self, cursor: Cursor<'u>) -> Imports<ExprId> {
        let (span, ty, all_children) = (self.span(cursor), self.unit.types.of_value(cursor.ty()), cursor.children());
        let children: Vec<Cursor> = all_children.iter().copied().filter(|child| child.is_expression()).collect();
        Ok(match (cursor.kind(), &children[..]) {
            (CXCursor_ParenExpr, &[inner]) if self.first_word(span) == b"(" => self.expression(inner)?,
            // A macro that stands in for one of gcc's builtins.
            (CXCursor_ParenExpr, &[inner]) => {
                let call = self.value(inner)?;
                self.unmodelled(vec![call], Effect::Anything, ty, span)
            }
            (
                CXCursor_IntegerLiteral
                | CXCursor_CharacterLiteral
                | CXCursor_FloatingLiteral
                | CXCursor_CXXBoolLiteralExpr,
                _,
            ) => self.literal(cursor, ty, span),
            (CXCursor_ImaginaryLiteral | CXCursor_FixedPointLiteral, _) => {
                self.unmodelled(vec![], Effect::Constant, ty, span)
            }
            (CXCursor_CXXNullPtrLiteralExpr, _) => self.push(ExprKind::Const(0), ty, span),
            (CXCursor_StringLiteral, _) => self.text(self.unit.string_bytes(cursor), span),
            (CXCursor_DeclRefExpr, _) => self.reference(cursor, ty, span)?,
            (CXCursor_MemberRefExpr, &[base]) => self.member(cursor, base, span)?,
            (CXCursor_ArraySubscriptExpr, &[left, right]) => self.subscript(cursor, [left, right], span)?,
            (CXCursor_UnaryOperator, &[operand]) => self.unary(cursor, operand, ty, span)?,
            (CXCursor_BinaryOperator | CXCursor_CompoundAssignOperator, &[left, right]) => {
                self.binary(cursor, [left, right], ty, span)?
            }
            (CXCursor_ConditionalOperator, &[condition, then, otherwise]) => {
                self.conditional(condition, Some(then), otherwise, ty, span)?
            }
            (CXCursor_CallExpr, &[callee, ref arguments @ ..]) => self.call(cursor, callee, arguments)?,
            (CXCursor_CStyleCastExpr | CXCursor_CompoundLiteralExpr, &[.., last])
                if self.unit.extensions.sets_mode(Span { end: self.span(last).start, ..span }) =>
            {
                return Err("it has the attribute `mode` in a type's name, which only gcc obeys".into());
            }
            (CXCursor_CStyleCastExpr, &[ref in_type @ .., operand]) => {
                let written_type = Span { end: self.span(operand).start, ..span };
                let is_in_doubt = self.declares_types || self.unit.deduces_type(written_type);
                if is_in_doubt && ty.is_arithmetic() && cursor.constant().is_none() {
                    self.confirm_type(span, cursor.ty(), ty);
                }
                let operand = self.value(operand)?;
                let cast = self.cast(operand, ty, false, span);
                self.after_type(cursor, in_type, cast)?
            }
            (CXCursor_CompoundLiteralExpr, _) if types::is_variably_modified(cursor.ty()) => {
                return Err("it has a compound literal of a variably modified type".into());
            }
            (CXCursor_CompoundLiteralExpr, &[.., list]) => {
                let ty = self.unit.types.of_object(cursor.ty());
                let local = self.declare(None, ty);
                let initialiser = self.initialiser(local, cursor.ty(), list)?;
                self.push(ExprKind::CompoundLiteral { local, initialiser }, ty, span)
            }
            // `sizeof` and `alignof`.
            (CXCursor_UnaryExpr, _) if cursor.constant().is_some() => self.checked(cursor, ty, span),
            (CXCursor_UnaryExpr, operands) => {
                let operands = self.perhaps_all(operands)?;
                self.unmodelled(operands, Effect::None, ty, span)
            }
            (CXCursor_StmtExpr, _) => {
                let kind =
                    self.statement_expression(*all_children.first().ok_or("a statement expression has no body")?, ty)?;
                let id = self.push(kind, ty, span);
                // gcc lets a bit-field keep its width here.
                if let ExprKind::Statements { value: Some(value), .. } = self.function[id].kind
                    && self.unit.target.is_gcc
                    && self.function[self.function.without_implicit_casts(value)].ty != ty
                {
                    self.odd_width.insert(value);
                }
                self.unless_odd(id)
            }
            (CXCursor_AddrLabelExpr, _) => {
                let label = self.label(all_children.first().ok_or("a label address has no label")?.referenced());
                self.push(ExprKind::LabelAddress(label), ty, span)
            }
            // Where a type stands in place of the controlling expression, the first child is something else.
            (CXCursor_GenericSelectionExpr, &[control, ref associations @ ..])
                if self.span(control).start == span.start + 2 =>
            {
                self.selection(associations, span)?
            }
            (CXCursor_UnexposedExpr, _) => self.unexposed(cursor, &children, ty, span)?,
            _ => return Err(unknown_expression(self.first_word(span))),
        })
    }

    /// libclang has no kind for these, so their text and shape tell them apart.
    fn unexposed(&mut self, cursor: Cursor<'u>, children: &[Cursor<'u>], ty: Type, span: Span) -> Imports<ExprId> {
        let text = self.unit.text;
        let word = text.spelling(span.start);
        Ok(match *children {
            _ if FUNCTION_NAMES.contains(&word) && span.range().len() == 1 && cursor.ty().is_array() => {
                self.text(None, span)
            }
            // An implicit conversion.
            [inner] if inner.bytes() == cursor.bytes() => {
                let id = self.expression(inner)?;
                if !self.function[id].kind.is_place() {
                    return Ok(self.converted(id, ty));
                }
                if cursor.ty().is_array() && self.function[id].ty.is_aggregate() {
                    return Err("it takes `typeof` of an array parameter".into());
                }
                let value = self.read(id, inner);
                // A bit-field was promoted when it was read. Any other type changes only if clang did not read it here.
                if self.function[id].ty == ty { value } else { self.converted(value, ty) }
            }
            [condition, _, _, otherwise] if text.spelling(self.span(condition).end) == b"?" => {
                self.conditional(condition, None, otherwise, ty, span)?
            }
            [condition, then, otherwise] if word == b"__builtin_choose_expr" => {
                let chosen = self.index(condition)?;
                self.expression(if chosen != 0 { then } else { otherwise })?
            }
            _ if matches!(word, b"__builtin_offsetof" | b"__builtin_types_compatible_p")
                && cursor.constant().is_some() =>
            {
                self.checked(cursor, ty, span)
            }
            [ref in_type @ .., list] if word == b"__builtin_va_arg" => {
                let list = self.by_reference(list)?;
                let argument = self.unmodelled(vec![list], Effect::Writes, ty, span);
                self.note_type(argument, cursor.ty());
                self.after_type(cursor, in_type, argument)?
            }
            _ if word.starts_with(b"__atomic_") || word.starts_with(b"__c11_atomic_") => {
                let operands = children.iter().map(|&child| self.value(child)).collect::<Imports<_>>()?;
                self.unmodelled(operands, Effect::Anything, ty, span)
            }
            _ if word.starts_with(b"__builtin_") => {
                let operands = self.perhaps_all(children)?;
                self.unmodelled(operands, Effect::None, ty, span)
            }
            // A component of a vector, such as `v.x`.
            [vector] if matches!(self.unit.types.of_value(vector.ty()), Type::Opaque { .. }) => {
                self.part_of(vector, vec![], ty, span)?
            }
            _ => return Err(unknown_expression(word)),
        })
    }

    fn literal(&mut self, cursor: Cursor<'u>, ty: Type, span: Span) -> ExprId {
        let is_plain_decimal =
            matches!(self.first_word(span), [b'1'..=b'9', rest @ ..] if !rest.iter().any(|byte| b"uU".contains(byte)));
        // Beyond the signed 64-bit types, clang goes unsigned and gcc goes to 128 bits.
        if self.unit.target.is_gcc && is_plain_decimal && ty == (Type::Int { bits: 64, signed: false }) {
            let id = self.unmodelled(vec![], Effect::Constant, ty, span);
            self.odd_width.insert(id);
            return id;
        }
        // What an unusual character is worth is up to the compiler.
        if cursor.kind() == CXCursor_CharacterLiteral && !matches!(self.first_word(span), [b'\'', b'\\', _, b'\'']) {
            return self.checked(cursor, ty, span);
        }
        self.constant(constant_bits(cursor, ty), ty, span)
    }

    fn constant(&mut self, bits: Option<u64>, ty: Type, span: Span) -> ExprId {
        self.push(
            bits.map_or(ExprKind::Unmodelled { operands: vec![], effect: Effect::Constant }, ExprKind::Const),
            ty,
            span,
        )
    }

    /// An integer that libclang has worked out.
    pub fn checked(&mut self, cursor: Cursor<'u>, ty: Type, span: Span) -> ExprId {
        let subject = self.subject(span);
        let bits = self.unit.constant(cursor, ty, || subject);
        self.constant(bits, ty, span)
    }

    fn selection(&mut self, associations: &[Cursor<'u>], span: Span) -> Imports<ExprId> {
        let selection = (self.unit.selections)(span.start).filter(|selection| selection.index < associations.len());
        let super::generic::Selection { index, twin } = selection.ok_or("the selection of a `_Generic` is unknown")?;
        let (subject, bytes) = (self.subject(span), self.unit.text.bytes(span));
        self.unit.checks.beside(subject, bytes, &format!("{twin} == {index}"));
        self.expression(associations[index])
    }

    fn text(&mut self, bytes: Option<Vec<Option<u8>>>, span: Span) -> ExprId {
        self.push(ExprKind::Text(bytes), Type::Aggregate { size: None, padding: Padding::NONE }, span)
    }

    fn reference(&mut self, cursor: Cursor<'u>, ty: Type, span: Span) -> Imports<ExprId> {
        let declaration = cursor.referenced();
        if let Some(&local) = self.locals.get(&declaration.identity()) {
            self.confirm_variable(declaration, self.function[local].ty, span);
            return Ok(self.push(ExprKind::Local(local), self.function[local].ty, span));
        }
        match declaration.kind() {
            CXCursor_EnumConstantDecl => Ok(self.enumerator(cursor, ty, span)),
            _ if declaration.has_linkage() || declaration.has_static_storage() => {
                let (symbol, ty) = (self.symbol(declaration), self.unit.types.of_variable(declaration.ty()));
                self.confirm_variable(declaration, ty, span);
                Ok(self.push(ExprKind::Global(symbol), ty, span))
            }
            _ => Err(format!("the declaration of `{}` is unknown", declaration.name())),
        }
    }

    fn member(&mut self, cursor: Cursor<'u>, base: Cursor<'u>, span: Span) -> Imports<ExprId> {
        let (mut record, mut place) = (base.ty(), self.expression(base)?);
        if record.kind() != CXType_Record {
            record = types::pointee(record);
            let (pointer, ty) = (self.read(place, base), self.unit.types.of_object(record));
            place = self.push(ExprKind::Deref(pointer), ty, span);
            self.note_type(place, record);
        }
        let found = Some(record)
            .filter(|record| record.kind() == CXType_Record)
            .and_then(|record| self.unit.types.find_field(record, cursor.referenced()));
        let (field, in_union) =
            found.ok_or_else(|| format!("the place of the member `{}` is unknown", cursor.name()))?;
        self.confirm_record(record, base)?;
        let ((offset, bits), ty) = (field.position(), self.unit.types.of_object(field.ty));
        let member = self.push(ExprKind::Member { base: place, offset, bits, in_union }, ty, span);
        if self.unit.types.is_volatile_member(field.cursor.parent()) {
            self.volatile_members.insert(member);
        }
        Ok(self.note_type(member, field.ty))
    }

    fn subscript(&mut self, cursor: Cursor<'u>, [left, right]: [Cursor<'u>; 2], span: Span) -> Imports<ExprId> {
        let (base, index) = match [left, right].map(|side| self.unit.types.of_value(side.ty()).is_pointer()) {
            [true, _] => (left, right),
            [_, true] => (right, left),
            _ => {
                let (index, ty) = (self.value(right)?, self.unit.types.of_object(cursor.ty()));
                return self.part_of(left, vec![index], ty, span);
            }
        };
        // libclang may give the element itself the type that a parameter was declared with.
        let (pointer, ty) =
            (self.pointer_add(base, index, false, span)?, self.unit.types.of_object(types::pointee(base.ty())));
        let element = self.push(ExprKind::Deref(pointer), ty, span);
        Ok(self.note_type(element, types::pointee(base.ty())))
    }

    /// An element of a vector, or a half of a complex number: some place that a pointer to the whole leads to.
    pub fn part_of(&mut self, whole: Cursor<'u>, mut operands: Vec<ExprId>, ty: Type, span: Span) -> Imports<ExprId> {
        operands.push(self.by_reference(whole)?);
        let pointer = self.unmodelled(operands, Effect::None, self.unit.types.pointer, span);
        Ok(self.push(ExprKind::Deref(pointer), ty, span))
    }

    fn conditional(
        &mut self,
        condition: Cursor<'u>,
        then: Option<Cursor<'u>>,
        otherwise: Cursor<'u>,
        ty: Type,
        span: Span,
    ) -> Imports<ExprId> {
        let (condition, then, otherwise) =
            (self.value(condition)?, then.map(|arm| self.operand(arm)).transpose()?, self.operand(otherwise)?);
        let id = self.push(ExprKind::Conditional { condition, then, otherwise }, ty, span);
        Ok(self.unless_odd(id))
    }

    /// Where an operand has a type on which gcc and clang disagree, the result is arbitrary.
    pub fn unless_odd(&mut self, id: ExprId) -> ExprId {
        let is_odd = |child| self.odd_width.contains(&child);
        if self.odd_width.is_empty() || !self.function[id].kind.any_child(is_odd) || self.keeps_exact_value(id) {
            return id;
        }
        let arbitrary = self.unmodelled(vec![id], Effect::None, self.function[id].ty, self.span_of(id));
        self.odd_width.insert(arbitrary);
        arbitrary
    }

    pub fn note_write(&mut self, place: ExprId, cursor: Cursor<'u>) -> Imports<Access> {
        if let Some(&ExprKind::Local(local)) = self.function.root_variable(place).map(|root| &self.function[root].kind)
        {
            self.function.locals[local.index()].exposed |= local.index() < self.unordered_below;
        }
        let is_array = cursor.ty().is_array() && self.function[place].ty.is_aggregate();
        if self.function[place].kind.is_place() && !is_array {
            Ok(self.kind_of_access(place, cursor.ty()))
        } else {
            Err("it assigns to something whose place is unknown".into())
        }
    }
}

fn unknown_expression(first_word: &[u8]) -> Refusal {
    format!("it has an expression at `{}` that lclean does not know", String::from_utf8_lossy(first_word))
}

fn integer_name(ty: Ty) -> Option<IntegerName> {
    match ty.kind() {
        CXType_Char_S | CXType_Char_U => Some(IntegerName::Char),
        CXType_Long | CXType_ULong => Some(IntegerName::Long),
        CXType_LongLong | CXType_ULongLong => Some(IntegerName::LongLong),
        _ => None,
    }
}
