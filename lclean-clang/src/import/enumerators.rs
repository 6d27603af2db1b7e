//! Enumerators. Where one of an enumeration does not fit `int`, compilers disagree on the type of the others.

use clang_sys::*;
use lclean_core::tree::{ExprId, ExprKind, Span, Type};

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
        }
        id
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
