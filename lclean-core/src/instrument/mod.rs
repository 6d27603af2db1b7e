//! Rewrites a preprocessed function so that a run records the labels that it covers.
//!
//! Expressions are wrapped in comma expressions that fill the captures and call one helper for each probe. The
//! program's own text stays where it is, so each effect happens once.

mod copies;
mod helpers;

use rustc_hash::{FxHashMap, FxHashSet};

pub use helpers::{ATTRIBUTES, Helpers};

use crate::labels::mcdc::TableSite;
use crate::labels::{Capture, Objectives, Point, Reading};
use crate::splice::{self, Wrap};
use crate::tree::{Definition, ExprId, ExprKind, Function, IntegerName, Source, Span, Stmt, StmtId, Type};
use copies::Copier;

/// The text that replaces the function. Those of its labels that have a flag take the unit's next ones, in their order.
/// The vectors of its tables likewise take the next of the flags that follow those of all labels.
pub fn instrument(definition: &Definition, objectives: &Objectives, helpers: &mut Helpers) -> Vec<u8> {
    let Definition { function, source } = definition;
    let keeps_value = function.exprs.iter().filter_map(|expr| match expr.kind {
        ExprKind::Conditional { condition, then: None, .. } => Some(condition),
        _ => None,
    });
    let mut flags = Vec::new();
    for label in &objectives.labels {
        flags.push(label.has_flag().then_some(helpers.flags));
        helpers.flags += usize::from(label.has_flag());
    }
    let mut tables = FxHashMap::default();
    for site in &objectives.tables {
        tables.insert(Point::After(site.root), (site, helpers.vectors));
        helpers.vectors += site.table.diagram.vectors();
    }
    let mut rewriter = Rewriter {
        flags,
        tables,
        definition,
        objectives,
        copier: Copier::new(definition),
        keeps_value: keeps_value.collect(),
        has_literal: function.containing(|kind| matches!(kind, ExprKind::CompoundLiteral { .. })),
        in_blocks: in_blocks(function),
        helpers,
        locals: String::new(),
        wraps: vec![],
    };
    for (number, capture) in objectives.captures.iter().enumerate() {
        rewriter.locals += &format!("{} __lclean_c{number} = 0; ", rewriter.capture_type(capture));
    }
    for id in function.expr_ids() {
        rewriter.expression(id);
    }
    for id in function.stmt_ids() {
        rewriter.statement(id);
    }
    let entry = rewriter.probe(Point::Entry).iter().map(|step| format!("{step}; ")).collect::<String>();
    let Rewriter { helpers, locals, mut wraps, .. } = rewriter;
    // The body becomes an inner block, because it may have to start with its own declarations.
    let (body, before) =
        (bytes(source, source.of_stmt(function.body)), format!("{{ {locals}__lclean_enter(); {entry}"));
    wraps.push(Wrap { bytes: body, depth: 0, before: before.into(), after: b" }".into() });
    helpers.uses_floats |= function.exprs.iter().any(|expr| expr.ty.is_float());
    splice::apply(&source.expanded, &wraps)
}

struct Rewriter<'a> {
    definition: &'a Definition,
    objectives: &'a Objectives,
    /// By label.
    flags: Vec<Option<usize>>,
    /// Each with the number of the unit's vectors before it.
    tables: FxHashMap<Point, (&'a TableSite, u64)>,
    copier: Copier<'a>,
    /// Conditions whose value is used as well as their truth.
    keeps_value: FxHashSet<ExprId>,
    /// By expression: it holds a compound literal, whose life a new block would cut short.
    has_literal: Vec<bool>,
    in_blocks: FxHashSet<StmtId>,
    helpers: &'a mut Helpers,
    locals: String,
    wraps: Vec<Wrap>,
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
            if self.keeps_value.contains(&id) && ty.is_pointer() && self.has_literal[id.index()] {
                self.locals += &format!("void *{result}; ");
                let own_type = format!("__typeof__(((void)0, {}))", self.copier.verbatim(source.of_expr(id)));
                (before, after) = (format!("({result} = (void *)("), format!("), {steps}, ({own_type}){result})"));
            } else if self.keeps_value.contains(&id) && !ty.is_arithmetic() {
                before = format!("(__extension__({{ __auto_type {result} = ((void)0, ");
                after = format!("); {steps}; {result}; }}))");
            } else {
                let by_truth = !as_value && !self.keeps_value.contains(&id) && (as_truth || !ty.is_arithmetic());
                let (declared, convert) = match ty {
                    _ if by_truth => ("int".into(), "!!"),
                    Type::Pointer { .. } => (c_type(ty), "(void *)"),
                    _ => (exact_type(ty, source.integer_names[id.index()]), ""),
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
            let (bytes, depth) = (bytes(source, source.of_expr(id)), u64::MAX - u64::from(id.0));
            self.wraps.push(Wrap { bytes, depth, before: latin1_bytes(&before), after: latin1_bytes(&after) });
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
        let bytes = Span { start, end: source.expanded.len() as u32 - 1 };
        self.wraps.push(Wrap { bytes, depth: 1, before: before.into(), after: vec![] });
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
        let flagged = |&label: &usize| Some((self.flags[label]?, objectives.labels[label].predicate));
        let flagged: Vec<_> = probe.labels.iter().filter_map(flagged).collect();
        if let Some(&(first, _)) = flagged.first() {
            let checks: Vec<_> = flagged.iter().map(|&(flag, predicate)| (flag - first, predicate)).collect();
            let (name, captures) = self.helpers.of(&objectives.terms, &checks);
            let arguments: String = captures.into_iter().map(|number| format!(", {}", self.as_bits(number))).collect();
            steps.push(format!("{name}({first}{arguments})"));
        }
        if let Some(&(site, first)) = self.tables.get(&point) {
            let name = self.helpers.of_vectors(&site.table.diagram);
            let captures = site.truths.iter().filter_map(|&truth| objectives.terms.variable(truth));
            let arguments: String = captures.map(|number| format!(", __lclean_c{number}")).collect();
            steps.push(format!("{name}(__lclean_first_vector + {first}UL{arguments})"));
        }
        steps
    }

    fn copy(&self, capture: &Capture) -> String {
        let function = &self.definition.function;
        let expr = if let ExprKind::Update { place, .. } = function[capture.expr].kind { place } else { capture.expr };
        let text = self.copier.harmless(expr);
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

/// `_Generic` and `__auto_type` can tell it from another type of its size.
fn exact_type(ty: Type, name: IntegerName) -> String {
    let sign = if ty.is_signed() { "" } else { "unsigned " };
    match name {
        IntegerName::BySize => c_type(ty),
        IntegerName::Char => "char".into(),
        IntegerName::Long => format!("{sign}long"),
        IntegerName::LongLong => format!("{sign}long long"),
    }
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
