//! Statements, and the declarations among them.

use std::sync::LazyLock;

use clang_sys::*;
use lclean_core::tree::{Effect, ExprId, ExprKind, Span, Stmt, StmtId, Type};
use regex::bytes::Regex;

use super::function::{FunctionImporter, Imports};
use crate::ffi::Cursor;

/// Each arm of an `else if` chain and each `case` of a run is one level.
const DEEPEST: usize = 20_000;
/// The ways in which assembly gives a symbol a second name.
static ALIASING: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?-u)\.(set|equ|eqv|weak|symver)|\w\s*=[^=]").expect("the pattern is valid"));

fn without_casts(cursor: Cursor) -> Cursor {
    let cursor = cursor.without_conversions();
    match (cursor.kind(), cursor.children().pop()) {
        (CXCursor_ParenExpr | CXCursor_CStyleCastExpr, Some(inner)) => without_casts(inner),
        _ => cursor,
    }
}

impl<'u> FunctionImporter<'_, '_, 'u> {
    pub fn statement(&mut self, cursor: Cursor<'u>) -> Imports<StmtId> {
        self.statement_depth += 1;
        if self.statement_depth > DEEPEST {
            return Err(format!("statements nest more than {DEEPEST} deep"));
        }
        let span = self.span(cursor);
        let stmt = if cursor.is_expression() { Stmt::Expr(self.value(cursor)?) } else { self.compose(cursor, span)? };
        let is_case = matches!(stmt, Stmt::Case { .. });
        let id = self.push_stmt(stmt, span);
        if is_case && let Some(cases) = self.switches.last_mut() {
            cases.push(id);
        }
        self.statement_depth -= 1;
        Ok(id)
    }

    pub fn statements(&mut self, cursors: &[Cursor<'u>]) -> Imports<Vec<StmtId>> {
        let mut parts = Vec::new();
        for &cursor in cursors {
            // `__label__` must stay first in its block, so no label may go before it.
            if cursor.kind() != CXCursor_DeclStmt || self.first_word(self.span(cursor)) != b"__label__" {
                parts.push(self.statement(cursor)?);
            }
        }
        Ok(parts)
    }

    fn compose(&mut self, cursor: Cursor<'u>, span: Span) -> Imports<Stmt> {
        let children = cursor.children();
        Ok(match (cursor.kind(), &children[..]) {
            (CXCursor_CompoundStmt | CXCursor_NullStmt, parts) => Stmt::Block(self.statements(parts)?),
            // A statement with attributes.
            (CXCursor_UnexposedStmt, &[inner]) if inner.is_expression() => Stmt::Expr(self.value(inner)?),
            (CXCursor_UnexposedStmt, &[inner])
                if ![CXCursor_CaseStmt, CXCursor_DefaultStmt].contains(&inner.kind()) =>
            {
                self.compose(inner, self.span(inner))?
            }
            (CXCursor_DeclStmt, declarations) => {
                let parts = declarations.iter().filter_map(|&declaration| self.declaration(declaration).transpose());
                let parts: Vec<Stmt> = parts.collect::<Imports<_>>()?;
                Stmt::Sequence(parts.into_iter().map(|part| self.push_stmt(part, span)).collect())
            }
            (CXCursor_IfStmt, &[condition, then, ref otherwise @ ..]) => Stmt::If {
                condition: self.value(condition)?,
                then: self.statement(then)?,
                otherwise: otherwise.first().map(|&arm| self.statement(arm)).transpose()?,
            },
            (CXCursor_BreakStmt | CXCursor_ContinueStmt, _) if self.in_loop_head => {
                return Err("it has a `break` or `continue` in the head of a loop".into());
            }
            (CXCursor_WhileStmt, &[condition, body]) => Stmt::Loop {
                start: None,
                condition: Some(self.loop_part(true, condition, Self::value)?),
                step: None,
                body: self.loop_part(false, body, Self::statement)?,
                test_first: true,
            },
            (CXCursor_DoStmt, &[body, condition]) => Stmt::Loop {
                start: None,
                body: self.loop_part(false, body, Self::statement)?,
                condition: Some(self.loop_part(true, condition, Self::value)?),
                step: None,
                test_first: false,
            },
            (CXCursor_ForStmt, &[ref head @ .., body]) => self.for_loop(span, head, body)?,
            (CXCursor_SwitchStmt, &[operand, body]) => {
                let operand = self.operand(operand)?;
                let has_width_of_int =
                    self.wide_type_of(operand).is_some_and(|ty| ty.width() == self.unit.types.int.width());
                if self.odd_width.contains(&operand) && !has_width_of_int {
                    return Err("it switches on a value whose width gcc and libclang see differently".into());
                }
                self.switches.push(vec![]);
                let body = self.statement(body)?;
                let mut cases = self.switches.pop().unwrap_or_default();
                cases.sort_by_key(|&case| self.source.of_stmt(case).start);
                Stmt::Switch { operand, body, cases }
            }
            (CXCursor_CaseStmt, &[low, ref high @ .., body]) => {
                let low = self.index(low)?;
                let high = high.first().map_or(Ok(low), |&high| self.index(high))?;
                Stmt::Case { values: Some((low, high)), body: self.statement(body)? }
            }
            (CXCursor_DefaultStmt, &[body]) => Stmt::Case { values: None, body: self.statement(body)? },
            (CXCursor_LabelStmt, &[body]) => Stmt::Label { id: self.label(cursor), body: self.statement(body)? },
            (CXCursor_GotoStmt, &[label]) => Stmt::Goto(self.label(label.referenced())),
            (CXCursor_IndirectGotoStmt, &[address]) => Stmt::ComputedGoto(self.value(address)?),
            (CXCursor_BreakStmt, _) => Stmt::Break,
            (CXCursor_ContinueStmt, _) => Stmt::Continue,
            (CXCursor_ReturnStmt, value) => Stmt::Return(value.first().map(|&value| self.operand(value)).transpose()?),
            (CXCursor_AsmStmt, operands) => self.assembly(operands, span)?,
            _ => {
                return Err(format!(
                    "it has a `{}` statement that lclean does not know",
                    String::from_utf8_lossy(self.first_word(span))
                ));
            }
        })
    }

    fn loop_part<T>(&mut self, is_head: bool, part: Cursor<'u>, import: fn(&mut Self, Cursor<'u>) -> T) -> T {
        let outer = std::mem::replace(&mut self.in_loop_head, is_head);
        let result = import(self, part);
        self.in_loop_head = outer;
        result
    }

    /// libclang leaves out the missing parts, so the tokens around each part tell which it is.
    fn for_loop(&mut self, span: Span, head: &[Cursor<'u>], body: Cursor<'u>) -> Imports<Stmt> {
        let (mut start, mut condition, mut step) = (None, None, None);
        for &part in head {
            let tokens = self.span(part);
            if tokens.start == span.start + 2 {
                start = Some(self.loop_part(true, part, Self::statement)?);
            } else if self.unit.text.spelling(tokens.end) == b";" {
                condition = Some(self.loop_part(true, part, Self::value)?);
            } else {
                step = Some(self.loop_part(true, part, Self::value)?);
            }
        }
        Ok(Stmt::Loop { start, condition, step, body: self.loop_part(false, body, Self::statement)?, test_first: true })
    }

    fn declaration(&mut self, cursor: Cursor<'u>) -> Imports<Option<Stmt>> {
        let initialiser = cursor.initialiser();
        self.declares_types |= [CXCursor_TypedefDecl, CXCursor_EnumDecl].contains(&cursor.kind());
        match cursor.kind() {
            CXCursor_TypedefDecl => return Ok(self.type_operands(cursor, &cursor.children())?.map(Stmt::Expr)),
            CXCursor_FunctionDecl | CXCursor_VarDecl if cursor.has_linkage() => {
                self.unit.symbols.note_attributes(cursor)
            }
            CXCursor_VarDecl if cursor.has_static_storage() => {
                let key = self.unit.symbols.declare_local(cursor, &self.function.name);
                self.unit.define_variable(cursor, key);
                self.unit.symbols.expose_referenced(initialiser);
                // A table of label addresses makes them targets of a computed `goto`.
                let inner = initialiser.into_iter().flat_map(Cursor::subtree);
                for address in inner.filter(|inner| inner.kind() == CXCursor_AddrLabelExpr) {
                    self.expression(address)?;
                }
                let mut in_type = cursor.children();
                in_type.pop_if(|_| initialiser.is_some());
                return Ok(self.type_operands(cursor, &in_type)?.map(Stmt::Expr));
            }
            CXCursor_VarDecl => {
                // With `typeof` on an array parameter, a pointer looks like an array.
                let is_decayed =
                    |init: Cursor| init.without_conversions().kind() != init.kind() || init.children().len() == 1;
                let is_pointer = cursor.ty().is_function()
                    || initialiser.is_some_and(|init| init.kind() == CXCursor_UnexposedExpr && is_decayed(init));
                if is_pointer && cursor.ty().is_array() {
                    self.declares_types = true;
                }
                let ty = if is_pointer {
                    self.unit.types.of_value(cursor.ty())
                } else {
                    self.unit.types.of_object(cursor.ty())
                };
                let mut children = cursor.children();
                children.pop_if(|_| initialiser.is_some());
                let sizes = self.sizes(cursor, &children)?;
                let local = self.declare(Some(cursor), ty);
                let initialiser = initialiser.map(|init| self.initialiser(local, cursor.ty(), init)).transpose()?;
                return Ok(Some(Stmt::Declare { local, sizes, initialiser }));
            }
            CXCursor_StructDecl
            | CXCursor_UnionDecl
            | CXCursor_EnumDecl
            | CXCursor_StaticAssert
            | CXCursor_LabelStmt => {}
            _ => return Err("it has a declaration that lclean does not know".into()),
        }
        Ok(None)
    }

    /// The lengths of a variable-length array are surely evaluated, so they can have labels.
    fn sizes(&mut self, declaration: Cursor<'u>, children: &[Cursor<'u>]) -> Imports<Option<ExprId>> {
        let lengths: Vec<Cursor> = children.iter().copied().filter(|child| child.is_expression()).collect();
        let in_brackets = |length: &Cursor| {
            self.unit.text.spelling(self.span(*length).end) == b"]" && length.bytes().start > declaration.location()
        };
        if declaration.ty().kind() != CXType_VariableArray || !lengths.iter().all(in_brackets) {
            return self.type_operands(declaration, children);
        }
        self.has_variable_types = true;
        let operands = lengths.into_iter().map(|length| self.value(length)).collect::<Imports<_>>()?;
        let sizes = self.unmodelled(operands, Effect::None, Type::Void, self.span(declaration));
        let mut element = declaration.ty();
        while element.is_array() {
            element = element.element();
        }
        Ok(Some(self.note_type(sizes, element)))
    }

    fn assembly(&mut self, operands: &[Cursor<'u>], span: Span) -> Imports<Stmt> {
        self.unit.symbols.expose_mentioned(span);
        let colon = (span.start..span.end).find(|&token| self.unit.text.spelling(token) == b":");
        let template = Span { end: colon.unwrap_or(span.end), ..span };
        if ALIASING.is_match(&self.unit.text.joined_strings(template)) {
            self.unit.symbols.distrust_mentioned(template);
        }
        let operands = operands.iter().filter(|operand| operand.is_expression()).map(|&operand| {
            // An output may stand behind casts.
            self.by_reference(if self.is_output(operand) { without_casts(operand) } else { operand })
        });
        let operands = operands.collect::<Imports<_>>()?;
        let effect = Stmt::Expr(self.unmodelled(operands, Effect::Anything, Type::Void, span));
        if !self.unit.text.spellings(span).any(|word| word == b"goto") {
            return Ok(effect);
        }
        Ok(Stmt::Sequence([effect, Stmt::MayJump(vec![])].map(|part| self.push_stmt(part, span)).to_vec()))
    }

    /// By its constraint, which is the literals before its parenthesis.
    fn is_output(&self, operand: Cursor<'u>) -> bool {
        let before = (0..self.span(operand).start.saturating_sub(1)).rev().map(|token| self.unit.text.spelling(token));
        before.take_while(|word| word.starts_with(b"\"")).flatten().any(|byte| matches!(byte, b'=' | b'+'))
    }

    /// An `asm goto` may jump to each label that it names. They are all known only at the function's end.
    pub fn resolve_asm_jumps(&mut self) {
        for (stmt, span) in self.function.stmts.iter_mut().zip(&self.source.stmts) {
            if let Stmt::MayJump(targets) = stmt {
                let is_named =
                    |name: &str| (span.start..span.end).any(|token| self.source.spelling(token) == name.as_bytes());
                targets.extend(self.labels.values().filter(|(_, name)| is_named(name)).map(|(id, _)| *id));
                targets.sort_by_key(|id| id.0);
            }
        }
    }

    pub fn statement_expression(&mut self, block: Cursor<'u>, ty: Type) -> Imports<ExprKind> {
        let mut parts = block.children();
        let last = parts.pop_if(|last| last.is_expression() && ty != Type::Void);
        self.unordered(|this| {
            let (body, value) = (this.statements(&parts)?, last.map(|last| this.operand(last)).transpose()?);
            if value.is_none() && ty != Type::Void {
                this.give_away_last_value(&body, ty)?;
            }
            Ok(ExprKind::Statements { body, value })
        })
    }

    /// A value behind a label is arbitrary to its user, so whatever it points to must count as out of sight.
    fn give_away_last_value(&mut self, body: &[StmtId], ty: Type) -> Imports<()> {
        let is_empty = |id: &StmtId| matches!(&self.function[*id], Stmt::Block(parts) if parts.is_empty());
        match body.iter().rfind(|id| !is_empty(id)).map(|&id| (id, &self.function[id])) {
            Some((_, &Stmt::Label { body, .. })) => self.give_away_last_value(&[body], ty),
            Some((id, &Stmt::Expr(value))) if self.function[value].ty == ty && !self.odd_width.contains(&value) => {
                let hidden = self.unmodelled(vec![value], Effect::None, ty, self.span_of(value));
                self.function.stmts[id.index()] = Stmt::Expr(hidden);
                Ok(())
            }
            _ => Err("the value of a statement expression is unknown".into()),
        }
    }
}
