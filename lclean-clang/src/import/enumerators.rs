//! Enumerators. Where one of an enumeration does not fit `int`, compilers disagree on the type of the others.

use clang_sys::*;
use lclean_core::tree::{BinaryOp, ExprId, ExprKind, Span, Type};

use super::Importer;
use super::function::FunctionImporter;
use crate::ffi::Cursor;

impl<'u> FunctionImporter<'_, '_, 'u> {
    pub fn enumerator(&mut self, cursor: Cursor<'u>, ty: Type, span: Span) -> ExprId {
        let declaration = cursor.referenced();
        let is_in_doubt = self.unit.is_wide(declaration.parent()) && !self.unit.clock.is_read_by(self.unit.text, span);
        let Some((bits, size)) = cursor.integer().zip(ty.size()).filter(|_| is_in_doubt) else {
            return self.checked(cursor, ty, span);
        };
        let is_widened = ty != self.unit.types.int;
        let is_odd = self.unit.fits_int(declaration) && is_widened != self.unit.target.widens_enumerators;
        let name = declaration.name();
        let mut condition = format!("{name} + 0ULL == {bits}ULL");
        if !is_odd {
            condition +=
                &format!(" && sizeof({name}) == {size} && ({name} * 0 - 1 < 0) == {}", u8::from(ty.is_signed()));
        }
        let (subject, bytes) = (self.subject(span), self.unit.text.bytes(span));
        self.unit.checks.beside(subject, bytes, &condition);
        let id = self.push(ExprKind::Const(bits), ty, span);
        if is_odd {
            self.odd_width.insert(id);
            let wide = self.unit.types.of_value(declaration.parent().integer_type());
            self.int_or_wider.extend((ty.whole(bits) >= 0).then_some((id, wide)));
        }
        id
    }

    /// The type that an exact value has unless it is an `int`.
    pub fn wide_type_of(&self, id: ExprId) -> Option<Type> {
        self.int_or_wider.get(&self.function.without_implicit_casts(id)).copied()
    }

    /// Whether an operation on such a value gives the same with either type. The result's own type may be in doubt.
    pub fn keeps_exact_value(&mut self, id: ExprId) -> bool {
        let ExprKind::Binary(op, left, right) = self.function[id].kind else { return false };
        let (wide, other) = match (self.wide_type_of(left), self.wide_type_of(right)) {
            (Some(wide), _) => (wide, right),
            (_, Some(wide)) => (wide, left),
            _ => return false,
        };
        let is_alike = self.wide_type_of(other) == Some(wide);
        let other_type = self.function[self.function.without_implicit_casts(other)].ty;
        if !other_type.is_integer() || self.odd_width.contains(&other) && !is_alike {
            return false;
        }
        let rank = |ty: Type| (ty.width(), !ty.is_signed());
        match op {
            BinaryOp::Shl | BinaryOp::Shr => !self.odd_width.contains(&left),
            BinaryOp::Eq | BinaryOp::Ne => true,
            // The other operand decides the type.
            _ if !is_alike && rank(other_type) >= rank(wide) => true,
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor if is_alike || op == BinaryOp::And => {
                self.odd_width.insert(id);
                self.int_or_wider.insert(id, wide);
                true
            }
            _ => false,
        }
    }
}

impl<'u> Importer<'_, 'u> {
    fn is_wide(&mut self, enumeration: Cursor<'u>) -> bool {
        if let Some(&known) = self.wide_enums.get(&enumeration.identity()) {
            return known;
        }
        let mut enumerators =
            enumeration.children().into_iter().filter(|each| each.kind() == CXCursor_EnumConstantDecl);
        let is_wide = enumerators.any(|each| !self.fits_int(each));
        *self.wide_enums.entry(enumeration.identity()).or_insert(is_wide)
    }

    fn fits_int(&mut self, enumerator: Cursor<'u>) -> bool {
        let bits = enumerator.enumerator_value();
        self.types.of_value(enumerator.ty()).whole(bits) == self.types.int.whole(bits)
    }
}
