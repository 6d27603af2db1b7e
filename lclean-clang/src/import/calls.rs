//! Calls, and the builtins that only look like calls.

use clang_sys::*;
use lclean_core::tree::{Callee, Effect, ExprId, ExprKind, Span};

use super::function::{FunctionImporter, Imports};
use super::types::pointee;
use crate::ffi::Cursor;

impl<'u> FunctionImporter<'_, '_, 'u> {
    pub fn call(&mut self, cursor: Cursor<'u>, callee: Cursor<'u>, arguments: &[Cursor<'u>]) -> Imports<ExprId> {
        let (mut ty, span) = (self.unit.types.of_value(cursor.ty()), self.span(cursor));
        let direct = named_function(callee);
        let kind = match (direct.map(Cursor::name).unwrap_or_default().as_str(), arguments) {
            ("__lclean_label" | "__lclean_pc_label", &[predicate, ref rest @ ..]) => {
                let predicate = self.value(predicate.without_conversions())?;
                let tag = rest
                    .get(1)
                    .map(|&tag| String::from_utf8_lossy(self.first_word(self.span(tag))).trim_matches('"').to_string());
                ExprKind::Custom { predicate, id: rest.first().and_then(|id| id.integer()), tag }
            }
            ("__builtin_expect" | "__builtin_expect_with_probability", &[value, expected, ..])
                if self.is_literal(expected) =>
            {
                ExprKind::Hint(self.operand(value)?)
            }
            // These do not evaluate their arguments, and their results depend on the optimiser.
            (
                "__builtin_constant_p"
                | "__builtin_object_size"
                | "__builtin_dynamic_object_size"
                | "__builtin_classify_type",
                _,
            ) => ExprKind::Unmodelled { operands: vec![], effect: Effect::Constant },
            // Its predicate speaks of several points of a run, which no label here does.
            ("__lclean_pc_label_bindings", _) => {
                let predicate = self.unmodelled(vec![], Effect::Anything, self.unit.types.int, span);
                ExprKind::Custom { predicate, id: None, tag: Some("bindings".into()) }
            }
            ("__builtin_assume" | "__builtin_nondeterministic_value" | "__builtin_os_log_format_buffer_size", _) => {
                ExprKind::Unmodelled { operands: vec![], effect: Effect::None }
            }
            (name, _) => {
                // An undeclared function may be built into only one of the two, with another result type than `int`.
                let is_undeclared = |found: Cursor| {
                    name.starts_with("__builtin_")
                        || name.starts_with("__sync_")
                        || !self.unit.symbols.is_declared(found)
                };
                if self.unit.target.is_gcc
                    && ty == self.unit.types.int
                    && direct.is_some_and(|found| found.ty().kind() == CXType_FunctionNoProto && is_undeclared(found))
                {
                    self.check_result_fits_int(span);
                } else if let Some(builtin) = direct.filter(|&found| is_undeclared(found)) {
                    // To gcc these return any `int`.
                    if self.unit.target.is_gcc && name.starts_with("__builtin_cpu_") {
                        ty = self.unit.types.int;
                    }
                    if cursor.constant().is_none() && self.confirmed.insert(builtin.identity()) {
                        self.confirm_type(span, cursor.ty(), ty);
                    }
                }
                let callee = match direct {
                    Some(declaration) => Callee::Direct(self.symbol(declaration)),
                    None => Callee::Pointer(self.value(callee)?),
                };
                if name.starts_with("__builtin_") {
                    self.builtin_call(name, callee, arguments)?
                } else {
                    let arguments = arguments.iter().map(|&argument| self.operand(argument)).collect::<Imports<_>>()?;
                    ExprKind::Call { callee, arguments }
                }
            }
        };
        let call = self.push(kind, ty, span);
        Ok(if direct.is_none() { self.note_type(call, pointee(callee.ty())) } else { call })
    }

    fn builtin_call(&mut self, name: &str, callee: Callee, arguments: &[Cursor<'u>]) -> Imports<ExprKind> {
        let arguments = match (name, arguments) {
            ("__builtin_va_start", &[list, ..]) => vec![self.by_reference(list)?],
            ("__builtin_va_end" | "__builtin_va_copy", lists) => {
                lists.iter().map(|&list| self.by_reference(list)).collect::<Imports<_>>()?
            }
            // gcc drops the hint where the value is constant.
            ("__builtin_expect" | "__builtin_expect_with_probability", &[value, ref hints @ ..]) => {
                [vec![self.operand(value)?], self.perhaps_all(hints)?].concat()
            }
            _ => return self.unknown_builtin_call(callee, arguments),
        };
        Ok(ExprKind::Call { callee, arguments })
    }

    /// Unlike a function, a builtin may be given a place itself, and do anything to it.
    fn unknown_builtin_call(&mut self, callee: Callee, arguments: &[Cursor<'u>]) -> Imports<ExprKind> {
        let (mut operands, mut passes_place) = (Vec::new(), false);
        for &argument in arguments {
            let id = self.expression(argument)?;
            if self.function[id].kind.is_place() && !argument.ty().is_array() {
                passes_place = true;
                operands.push(self.address_of(id));
            } else {
                let (value, ty) = (self.read(id, argument), self.unit.types.of_value(argument.ty()));
                operands.push(self.converted(value, ty));
            }
        }
        Ok(if passes_place {
            ExprKind::Unmodelled { operands, effect: Effect::Anything }
        } else {
            ExprKind::Call { callee, arguments: operands }
        })
    }

    fn check_result_fits_int(&mut self, span: Span) {
        let (subject, bytes, call) = (self.subject(span), self.unit.text.bytes(span), self.unit.text.joined(span));
        let has_type =
            |ty| format!("__builtin_types_compatible_p(__typeof__({}), {ty})", String::from_utf8_lossy(&call));
        self.unit.checks.beside(subject, bytes, &["int", "_Bool", "void"].map(has_type).join(" || "));
    }

    /// Whether leaving the expression out loses no effect and no label.
    fn is_literal(&self, cursor: Cursor) -> bool {
        let is_plain = |inner: Cursor| {
            inner.kind() != CXCursor_DeclRefExpr || inner.referenced().kind() == CXCursor_EnumConstantDecl
        };
        cursor.constant().is_some() && cursor.subtree().all(is_plain)
    }
}

pub(super) fn named_function(callee: Cursor) -> Option<Cursor> {
    let callee = callee.without_conversions();
    match callee.kind() {
        CXCursor_ParenExpr => named_function(callee.children().pop()?),
        CXCursor_DeclRefExpr => {
            Some(callee.referenced()).filter(|declaration| declaration.kind() == CXCursor_FunctionDecl)
        }
        _ => None,
    }
}
