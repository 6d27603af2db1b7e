//! The state of importing one function.

use lclean_core::tree::declarations::BodyTypes;
use lclean_core::tree::{
    Definition, Effect, Expr, ExprId, ExprKind, Function, GotoId, IntegerName, Local, LocalId, Source, Span, Stmt,
    StmtId, SymbolId, SymbolKey, Type,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::checks::Subject;
use super::{Importer, Refusal, types};
use crate::ffi::Cursor;
use crate::target::is_parallel;
use crate::text::{Origins, is_name};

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
    /// Values to which the compiler gives another type than libclang, as gcc does to a wide bit-field.
    pub odd_width: FxHashSet<ExprId>,
    /// Those among them that are exact, fit `int` and are not negative. Each has either that type or the one given here.
    pub int_or_wider: FxHashMap<ExprId, Type>,
    /// Members that are volatile, though their types do not say so.
    pub volatile_members: FxHashSet<ExprId>,
    /// Compilers disagree on which loop a `break` or `continue` in a loop's own head leaves.
    pub in_loop_head: bool,
    /// The declarations of the variables, records and builtins whose types have been put to the compiler.
    pub confirmed: FxHashSet<usize>,
    /// It has declared a type of its own so far.
    pub declares_types: bool,
    /// It has a type that may evaluate an expression.
    pub has_variable_types: bool,
    pub body_types: BodyTypes,
    pub body_start: u32,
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
    if let Some(reason) = unit.extensions.objection(tokens).or_else(|| unit.symbols.objection(cursor)) {
        return Err(reason);
    }
    let name = text.token_at(cursor.location());
    let function = Function {
        name: cursor.name(),
        key: unit.symbols.key(cursor),
        external: cursor.is_external(),
        in_header: text.file_of(name).is_header(),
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
        int_or_wider: FxHashMap::default(),
        volatile_members: FxHashSet::default(),
        in_loop_head: false,
        confirmed: FxHashSet::default(),
        declares_types: false,
        has_variable_types: false,
        body_types: BodyTypes::default(),
        body_start: tokens.end,
        expression_depth: 0,
        statement_depth: 0,
    };
    importer.body(cursor)?;
    importer.note_body(cursor);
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
        self.body_start = span.start;
        let mut parts = Vec::new();
        for parameter in parameters {
            if let Some(sizes) = self.type_operands(parameter, &parameter.children())? {
                parts.push(self.push_stmt(Stmt::Expr(sizes), span));
            }
        }
        parts.push(self.statement(body)?);
        self.function.body = if let [only] = parts[..] { only } else { self.push_stmt(Stmt::Sequence(parts), span) };
        self.resolve_asm_jumps();
        if self.has_variable_types { self.account_for_effects() } else { Ok(()) }
    }

    /// libclang does not show every expression in a type. So each effect in a length must be in the tree.
    fn account_for_effects(&self) -> Imports<()> {
        let text = self.unit.text;
        let effects = self.function.expr_ids().filter(|&id| self.function[id].kind.has_own_effect());
        let effects: Vec<Span> = effects.map(|id| self.span_of(id)).collect();
        for open in (self.tokens.start..self.tokens.end).filter(|&token| text.spelling(token) == b"[") {
            let length = Span { start: open, end: text.after_brackets(open) };
            let is_effect = |token: u32| match text.spelling(token) {
                b"(" => is_name(text.spelling(token - 1)) && self.unit.symbols.is_function(text.spelling(token - 1)),
                b"==" | b"!=" | b"<=" | b">=" => false,
                word => matches!(word, b"++" | b"--" | [.., b'=']),
            };
            let is_shown = |token: u32| {
                effects.iter().any(|&effect| length.contains(effect) && effect.range().contains(&(token as usize)))
            };
            if (length.start..length.end).any(|token| is_effect(token) && !is_shown(token)) {
                let shown = self.source.text(self.own_span(length));
                return Err(format!("lclean cannot tell whether `{shown}` is evaluated"));
            }
        }
        Ok(())
    }

    pub fn span(&self, cursor: Cursor) -> Span {
        self.unit.text.tokens_in(cursor.bytes())
    }

    pub fn first_word(&self, span: Span) -> &[u8] {
        self.unit.text.spelling(span.start)
    }

    pub fn own_span(&self, span: Span) -> Span {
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
        self.source.integer_names.push(IntegerName::BySize);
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
            let symbol = unit.symbols.symbol(declaration, ty);
            // gcc ignores some spellings of the attribute.
            if symbol.no_return && unit.target.tells_attributes && unit.symbols.is_new_and_declared(declaration) {
                let condition = format!("__builtin_has_attribute({}, __noreturn__)", symbol.name);
                unit.checks.at_end(Subject::NoReturn(symbol.key), &condition);
            }
            function.symbols.push(symbol);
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
        self.has_variable_types |= types::is_variably_modified(typed.ty());
        if !types::is_variably_modified(typed.ty()) || children.is_empty() {
            return Ok(None);
        }
        let operands = self.perhaps_all(children)?;
        Ok(Some(self.unmodelled(operands, Effect::None, Type::Void, self.span(typed))))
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
