//! Rewrites a preprocessed function so that a run records the labels that it covers.
//!
//! Expressions are wrapped in comma expressions that fill the captures and call one helper for each probe. The
//! program's own text stays where it is, so each effect happens once.

mod helpers;

use rustc_hash::FxHashSet;

use crate::labels::{Capture, Objectives, Point, Reading};
use crate::tree::{Definition, ExprId, ExprKind, Function, Source, Span, Stmt, StmtId, Type};

/// Declarations that instrumented functions need before them. The runtime defines `__lclean_hit`.
pub const PRELUDE: &str = include_str!("prelude.c");

/// Helper functions, and the text that replaces the function after them. Label `n` sets flag `first_flag + n`.
pub fn instrument(definition: &Definition, objectives: &Objectives, first_flag: usize) -> (Vec<u8>, Vec<u8>) {
    let Definition { function, source } = definition;
    let keeps_value = function.exprs.iter().filter_map(|expr| match expr.kind {
        ExprKind::Conditional { condition, then: None, .. } => Some(condition),
        _ => None,
    });
    let mut rewriter = Rewriter {
        definition,
        objectives,
        first_flag,
        keeps_value: keeps_value.collect(),
        in_blocks: in_blocks(function),
        helpers: String::new(),
        locals: String::new(),
        edits: vec![],
    };
    for (number, capture) in objectives.captures.iter().enumerate() {
        rewriter.locals += &format!("{} __lclean_c{number} = 0; ", rewriter.capture_type(capture));
    }
    function.expr_ids().for_each(|id| rewriter.expression(id));
    function.stmt_ids().for_each(|id| rewriter.statement(id));
    let entry = rewriter.probe(Point::Entry).iter().map(|step| format!("{step}; ")).collect::<String>();
    let Rewriter { helpers, locals, mut edits, .. } = rewriter;
    // The body becomes an inner block, because it may have to start with its own declarations.
    let body = bytes(source, source.of_stmt(function.body));
    edits.push(Edit { span: body, depth: 0, before: format!("{{ {locals}{entry}").into(), after: b" }".into() });
    (helpers.into_bytes(), apply(&source.expanded, edits))
}

struct Rewriter<'a> {
    definition: &'a Definition,
    objectives: &'a Objectives,
    first_flag: usize,
    /// Conditions whose value is used as well as their truth.
    keeps_value: FxHashSet<ExprId>,
    in_blocks: FxHashSet<StmtId>,
    helpers: String,
    locals: String,
    edits: Vec<Edit>,
}

/// Text around a range of bytes. Of two edits on one range, the deeper goes inside.
struct Edit {
    span: Span,
    depth: u64,
    before: Vec<u8>,
    after: Vec<u8>,
}

impl Rewriter<'_> {
    fn expression(&mut self, id: ExprId) {
        let Definition { function, source } = self.definition;
        let (ty, result) = (function[id].ty, format!("__lclean_r{}", id.0));
        let captures = self.objectives.in_place.get(&id).map_or(&[][..], Vec::as_slice);
        let reading = |number: &usize| self.objectives.captures[*number].reading;
        let as_truth = captures.iter().any(|number| matches!(reading(number), Reading::Truth | Reading::Seen));
        let as_value = captures.iter().any(|number| reading(number) == Reading::Value);
        let mut steps: Vec<String> = captures
            .iter()
            .map(|number| match reading(number) {
                Reading::Seen => format!("__lclean_c{number} = 1"),
                Reading::Truth => format!("__lclean_c{number} = !!{result}"),
                Reading::Value | Reading::OldValue => format!("__lclean_c{number} = {result}"),
            })
            .collect();
        steps.extend(self.probe(Point::After(id)));

        let (mut before, mut after) = (String::new(), String::new());
        if !steps.is_empty() {
            let steps = steps.join(", ");
            if self.keeps_value.contains(&id) && !ty.is_arithmetic() {
                before = format!("(__extension__({{ __auto_type {result} = ((void)0, ");
                after = format!("); {steps}; {result}; }}))");
            } else {
                let by_truth = !as_value && !self.keeps_value.contains(&id) && (as_truth || !ty.is_arithmetic());
                let (declared, convert) = match ty {
                    _ if by_truth => ("int".into(), "!!"),
                    Type::Pointer { .. } => (c_type(ty), "(void *)"),
                    _ => (c_type(ty), ""),
                };
                self.locals += &format!("{declared} {result}; ");
                (before, after) = (format!("({result} = {convert}("), format!("), {steps}, {result})"));
            }
        }
        let first = self.probe(Point::Before(id));
        if !first.is_empty() {
            (before, after) = (format!("({}, {before}", first.join(", ")), format!("{after})"));
        }
        // The program itself never evaluates a custom label's predicate.
        if matches!(function[id].kind, ExprKind::Custom { .. }) {
            (before, after) = (format!("{before}(void)(0 && ("), format!(", 0)){after}"));
        }
        if !before.is_empty() {
            let (span, depth) = (bytes(source, source.of_expr(id)), u64::MAX - u64::from(id.0));
            self.edits.push(Edit { span, depth, before: latin1_bytes(&before), after: latin1_bytes(&after) });
        }
    }

    fn statement(&mut self, id: StmtId) {
        let source = &self.definition.source;
        let Some(hit) = self.probe(Point::Statement(id)).pop() else { return };
        let mut first = source.of_stmt(id).start;
        while source.spelling(first - 1) == b"__extension__" {
            first -= 1;
        }
        // C23 lets a label end a block, and clang then puts an empty statement on its colon.
        let token = source.tokens[first as usize].expanded;
        let start = if source.spelling(first) == b":" { token.end } else { token.start };
        // The whole arm of an `if` must stay one statement; a statement in a block must stay in that block's scope.
        let before = if self.in_blocks.contains(&id) { format!(" {hit}; ") } else { format!(" if ({hit}, 0) ; else ") };
        let span = Span { start, end: source.expanded.len() as u32 - 1 };
        self.edits.push(Edit { span, depth: 1, before: before.into(), after: vec![] });
    }

    /// The C expressions that do what happens at a point.
    fn probe(&mut self, point: Point) -> Vec<String> {
        let objectives = self.objectives;
        let Some(probe) = objectives.probes.get(&point) else { return vec![] };
        let resets = probe.resets.iter().filter(|&&number| objectives.captures[number].reading == Reading::Seen);
        let mut steps: Vec<String> = resets.map(|number| format!("__lclean_c{number} = 0")).collect();
        steps.extend(
            probe
                .copies
                .iter()
                .map(|&number| format!("__lclean_c{number} = {}", self.copy(&objectives.captures[number]))),
        );
        if let Some(&first) = probe.labels.first() {
            let name = format!("__lclean_p{}", self.first_flag + first);
            let checks: Vec<_> = probe
                .labels
                .iter()
                .map(|&label| (self.first_flag + label, objectives.labels[label].predicate))
                .collect();
            let (helper, captures) = helpers::helper(&name, &objectives.terms, &checks);
            self.helpers += &helper;
            let arguments: Vec<String> = captures.into_iter().map(|number| self.as_bits(number)).collect();
            steps.push(format!("{name}({})", arguments.join(", ")));
        }
        steps
    }

    /// The uninstrumented text of an effect-free expression.
    fn copy(&self, capture: &Capture) -> String {
        let Definition { function, source } = self.definition;
        let expr = if let ExprKind::Update { place, .. } = function[capture.expr].kind { place } else { capture.expr };
        let span = source.of_expr(expr);
        let text: String = (span.start..span.end)
            .flat_map(|token| source.spelling(token).iter().chain(b" "))
            .map(|&byte| char::from(byte))
            .collect();
        if capture.reading == Reading::Truth {
            format!("!!({text})")
        } else {
            format!("({})({text})", self.capture_type(capture))
        }
    }

    fn capture_type(&self, capture: &Capture) -> String {
        match capture.reading {
            Reading::Truth | Reading::Seen => "unsigned char".into(),
            Reading::Value | Reading::OldValue => c_type(self.definition.function[capture.expr].ty),
        }
    }

    fn as_bits(&self, number: usize) -> String {
        let capture = &self.objectives.captures[number];
        match (capture.reading, self.definition.function[capture.expr].ty) {
            (Reading::Value | Reading::OldValue, Type::Float { bits }) => {
                format!("__lclean_of_f{bits}(__lclean_c{number})")
            }
            (Reading::Value, Type::Pointer { bits }) => format!("(__lclean_u{bits})__lclean_c{number}"),
            _ => format!("__lclean_c{number}"),
        }
    }
}

/// The statements that stand directly in a block, be it after labels.
fn in_blocks(function: &Function) -> FxHashSet<StmtId> {
    let mut found = FxHashSet::default();
    for expr in &function.exprs {
        if let ExprKind::Statements { body, .. } = &expr.kind {
            found.extend(body);
        }
    }
    for id in function.stmt_ids().rev() {
        match function[id] {
            Stmt::Block(ref parts) => found.extend(parts),
            Stmt::Label { body, .. } | Stmt::Case { body, .. } if found.contains(&id) => found.extend([body]),
            _ => {}
        }
    }
    found
}

fn c_type(ty: Type) -> String {
    match ty {
        Type::Bool => "_Bool".into(),
        Type::Int { bits, signed } => format!("__lclean_{}{bits}", if signed { 's' } else { 'u' }),
        Type::Float { bits } => format!("__lclean_f{bits}"),
        _ => "void *".into(),
    }
}

/// Undoes the widening by which copied source bytes, in any encoding, travel through a `String`.
fn latin1_bytes(text: &str) -> Vec<u8> {
    text.chars().map(|each| each as u8).collect()
}

fn bytes(source: &Source, tokens: Span) -> Span {
    source.tokens[tokens.start as usize].expanded.union(source.tokens[tokens.end as usize - 1].expanded)
}

fn apply(text: &[u8], mut edits: Vec<Edit>) -> Vec<u8> {
    edits.sort_by_key(|edit| (edit.span.start, std::cmp::Reverse(edit.span.end), edit.depth));
    let mut inserts: Vec<(u32, bool, isize, &[u8])> = Vec::new();
    for (order, edit) in (0..).zip(&edits) {
        inserts.extend([
            (edit.span.start, true, order, &edit.before[..]),
            (edit.span.end, false, -order, &edit.after[..]),
        ]);
    }
    inserts.sort_unstable();
    let (mut out, mut done) = (Vec::new(), 0);
    for (at, _, _, insert) in inserts {
        out.extend([&text[done..at as usize], insert].concat());
        done = at as usize;
    }
    out.extend(&text[done..]);
    out
}
