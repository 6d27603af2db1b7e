//! The state of importing one function.

use lclean_core::tree::{
    Definition, Effect, Expr, ExprId, ExprKind, Function, GotoId, Local, LocalId, Source, Span, Stmt, StmtId, SymbolId,
    SymbolKey, Type,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::checks::Subject;
use super::{Importer, Refusal, types};
use crate::ffi::Cursor;
use crate::target::is_parallel;
use crate::text::Origins;

const MOST_TOKENS: u32 = 5_000_000;

pub(super) type Imports<T> = Result<T, Refusal>;

pub(super) struct FunctionImporter<'i, 'a, 'u> {
    pub unit: &'i mut Importer<'a, 'u>,
    pub function: Function,
    pub source: Source,
    /// The function's tokens in the unit. Spans are of the unit's tokens until they are stored.
    pub tokens: Span,
    pub locals: FxHashMap<usize, LocalId>,
    symbols: FxHashMap<SymbolKey, SymbolId>,
    /// By the offset of the labelled statement: its id and name.
    pub labels: FxHashMap<u32, (GotoId, String)>,
    /// The cases of each enclosing switch.
    pub switches: Vec<Vec<StmtId>>,
    /// Assigning a local with a lower id happens in an unspecified order with the code around it.
    pub unordered_below: usize,
    /// Values that gcc gives the width of a bit-field, and clang that of the field's declared type.
    pub odd_width: FxHashSet<ExprId>,
    /// Compilers disagree on which loop a `break` or `continue` in a loop's own head leaves.
    pub in_loop_head: bool,
    /// By declaration.
    pub checked_arrays: FxHashSet<usize>,
    pub expression_depth: usize,
    pub statement_depth: usize,
}

pub(super) fn import<'u>(
    unit: &mut Importer<'_, 'u>,
    cursor: Cursor<'u>,
    tokens: Span,
    origins: &Origins,
) -> Imports<Definition> {
    let text = unit.text;
    if tokens.end - tokens.start > MOST_TOKENS {
        return Err(format!("it has more than {MOST_TOKENS} tokens"));
    }
    let mut pragmas = text.pragmas.iter().filter(|(at, _)| unit.target.openmp && tokens.range().contains(at));
    if pragmas.any(|(_, pragma)| is_parallel(pragma)) {
        return Err("it has an OpenMP or OpenACC pragma".into());
    }
    if unit.symbols.attributes(cursor).iter().any(|(name, _)| name == "naked") {
        return Err("it is a naked function".into());
    }
    let name = text.token_at(cursor.location());
    let function = Function {
        name: cursor.name(),
        key: unit.symbols.key(cursor),
        external: cursor.is_external(),
        in_header: text.file_of(name).included,
        replaceable: cursor.is_external() && cursor.is_inline() || unit.target.has_hooks,
        dialect: unit.target.dialect,
        result: unit.types.of_value(cursor.result_type()),
        parameters: 0,
        locals: vec![],
        symbols: vec![],
        exprs: vec![],
        stmts: vec![],
        body: StmtId(0),
    };
    let mut importer = FunctionImporter {
        unit,
        function,
        source: Source { name: name - tokens.start, ..origins.source(tokens) },
        tokens,
        locals: FxHashMap::default(),
        symbols: FxHashMap::default(),
        labels: FxHashMap::default(),
        switches: vec![],
        unordered_below: 0,
        odd_width: FxHashSet::default(),
        in_loop_head: false,
        checked_arrays: FxHashSet::default(),
        expression_depth: 0,
        statement_depth: 0,
    };
    importer.body(cursor)?;
    Ok(Definition { function: importer.function, source: importer.source })
}

impl<'u> FunctionImporter<'_, '_, 'u> {
    fn body(&mut self, cursor: Cursor<'u>) -> Imports<()> {
        let parameters = cursor.parameters();
        for &parameter in &parameters {
            let ty = self.unit.types.of_value(parameter.ty());
            self.declare(Some(parameter), ty);
        }
        self.function.parameters = parameters.len();
        let body = cursor.body().ok_or("libclang gives it no body")?;
        let span = self.span(body);
        let mut parts = Vec::new();
        for parameter in parameters {
            if let Some(sizes) = self.type_operands(parameter, &parameter.children())? {
                parts.push(self.push_stmt(Stmt::Expr(sizes), span));
            }
        }
        parts.push(self.statement(body)?);
        self.function.body = if let [only] = parts[..] { only } else { self.push_stmt(Stmt::Sequence(parts), span) };
        self.resolve_asm_jumps();
        Ok(())
    }

    pub fn span(&self, cursor: Cursor) -> Span {
        self.unit.text.tokens_in(cursor.bytes())
    }

    pub fn first_word(&self, span: Span) -> &[u8] {
        self.unit.text.spelling(span.start)
    }

    fn own_span(&self, span: Span) -> Span {
        let start = span.start.clamp(self.tokens.start, self.tokens.end - 1);
        Span { start: start - self.tokens.start, end: span.end.clamp(start + 1, self.tokens.end) - self.tokens.start }
    }

    pub fn span_of(&self, id: ExprId) -> Span {
        let own = self.source.of_expr(id);
        Span { start: own.start + self.tokens.start, end: own.end + self.tokens.start }
    }

    pub fn push(&mut self, kind: ExprKind, ty: Type, span: Span) -> ExprId {
        self.function.exprs.push(Expr { kind, ty });
        self.source.exprs.push(self.own_span(span));
        ExprId(self.function.exprs.len() as u32 - 1)
    }

    pub fn push_stmt(&mut self, stmt: Stmt, span: Span) -> StmtId {
        self.function.stmts.push(stmt);
        self.source.stmts.push(self.own_span(span));
        StmtId(self.function.stmts.len() as u32 - 1)
    }

    pub fn unmodelled(&mut self, operands: Vec<ExprId>, effect: Effect, ty: Type, span: Span) -> ExprId {
        self.push(ExprKind::Unmodelled { operands, effect }, ty, span)
    }

    /// A compound literal has no declaration.
    pub fn declare(&mut self, declaration: Option<Cursor<'u>>, ty: Type) -> LocalId {
        let id = LocalId(self.function.locals.len() as u32);
        let mut local =
            Local { name: declaration.map(Cursor::name).unwrap_or_default(), ty, exposed: false, cleanup: false };
        for (name, tokens) in
            declaration.map(|declaration| self.unit.symbols.attributes(declaration)).unwrap_or_default()
        {
            local.exposed |= name == "asm";
            if name == "cleanup" {
                local.cleanup = true;
                self.unit.symbols.expose_mentioned(tokens);
            }
        }
        self.locals.extend(declaration.map(|declaration| (declaration.identity(), id)));
        self.function.locals.push(local);
        id
    }

    pub fn symbol(&mut self, declaration: Cursor<'u>) -> SymbolId {
        let FunctionImporter { unit, function, symbols, .. } = self;
        *symbols.entry(unit.symbols.key(declaration)).or_insert_with(|| {
            let ty = unit.types.of_variable(declaration.ty());
            function.symbols.push(unit.symbols.symbol(declaration, ty));
            SymbolId(function.symbols.len() as u32 - 1)
        })
    }

    /// `statement` is the labelled statement, as a reference to the label yields it.
    pub fn label(&mut self, statement: Cursor) -> GotoId {
        let next = GotoId(self.labels.len() as u32);
        self.labels.entry(statement.location()).or_insert_with(|| (next, statement.name())).0
    }

    /// The expressions in a variably modified type, which may be evaluated. Those of any other type are not.
    pub fn type_operands(&mut self, typed: Cursor<'u>, children: &[Cursor<'u>]) -> Imports<Option<ExprId>> {
        if !types::is_variably_modified(typed.ty()) || children.is_empty() {
            return Ok(None);
        }
        let operands = self.perhaps_all(children)?;
        Ok(Some(self.unmodelled(operands, Effect::None, Type::Void, self.span(typed))))
    }

    /// The tokens' bytes, and what to report if the compiler disagrees with libclang about them.
    pub fn check_subject(&self, tokens: Span) -> (Subject, Span) {
        let (all, text) = (&self.unit.text.tokens, self.source.text(self.own_span(tokens)));
        let bytes = all[tokens.start as usize].bytes.union(all[tokens.end as usize - 1].bytes);
        (Subject::Constant { function: self.function.name.clone(), text }, bytes)
    }

    /// An expression that comes with those in its type.
    pub fn after_type(&mut self, typed: Cursor<'u>, in_type: &[Cursor<'u>], id: ExprId) -> Imports<ExprId> {
        let Some(sizes) = self.type_operands(typed, in_type)? else { return Ok(id) };
        Ok(self.unmodelled(vec![sizes, id], Effect::None, self.function[id].ty, self.span_of(id)))
    }

    pub fn perhaps_all(&mut self, cursors: &[Cursor<'u>]) -> Imports<Vec<ExprId>> {
        let mut operands = Vec::new();
        for &cursor in cursors.iter().filter(|cursor| cursor.is_expression()) {
            let operand = self.value(cursor)?;
            operands.push(self.push(ExprKind::Perhaps(operand), Type::Void, self.span_of(operand)));
        }
        Ok(operands)
    }

    /// Imports code that runs in an unspecified order with what is around it, yet may assign its variables.
    pub fn unordered<T>(&mut self, import: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.unordered_below, self.function.locals.len());
        let result = import(self);
        self.unordered_below = outer;
        result
    }
}
