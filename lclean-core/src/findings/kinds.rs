//! Gives each cause its kind. Where the form does not show it, the proof is tried again without one thing after
//! another: the assertions, then the callers and the globals, then the constants. What still holds is dead code.

use std::collections::BTreeMap;

use lclean_config::FindingKind;

use super::dead_ends::DeadEnd;
use super::flow::Kind;
use super::{Cause, Outline, RelativeLine, Symptom, idioms};
use crate::Digest;
use crate::analysis::{Dependency, View};
use crate::encode;
use crate::labels::Subject;
use crate::prove::{Doubts, Investigator};
use crate::tree::{Author, Definition, ExprId, ExprKind, Span, Stmt, SymbolId, UnaryOp};
use crate::verdict::Claim;

/// How many expressions are encoded again, for one function, to name constants and to find lines.
const MOST_WORK: usize = 150_000;
/// These constants are the same in every build.
const UNIVERSAL: [&str; 7] = ["NULL", "true", "false", "TRUE", "FALSE", "EOF", "nullptr"];

/// A small callee that is defined otherwise in other configurations, and the words that say so.
pub type Stub = (SymbolId, String);

/// Something that can be taken for arbitrary, with the kind of the causes that need it.
struct Suspect {
    kind: FindingKind,
    because: String,
    doubts: Doubts,
}

impl<'a> Outline<'a> {
    /// The callees that are small enough to be stubs, each with those that it calls in turn.
    pub fn small_callees(&self) -> impl Iterator<Item = (SymbolId, &'a Definition)> {
        let symbols = (0..self.view.function().symbols.len() as u32).map(SymbolId);
        symbols.flat_map(|symbol| inlined(self.view, symbol).into_iter().map(move |each| (symbol, each.definition())))
    }

    /// With the proof's own key, it decides the result of [`Outline::diagnose`].
    pub fn digest(&self) -> Digest {
        let callees: Vec<Digest> = self.small_callees().map(|(_, callee)| callee.source.digest()).collect();
        Digest::of(&(self.view.definition().source.digest(), &self.assertions, callees))
    }

    /// `dead` are the infeasible branch labels, and `is_wanted` says whose causes are.
    pub fn diagnose(
        &self,
        dead: &[usize],
        is_wanted: impl Fn(usize) -> bool,
        stubs: &[Stub],
        investigator: &Investigator,
    ) -> Vec<Cause> {
        let (mut causes, failures) = (self.causes(dead), self.failures());
        causes
            .retain(|cause| is_wanted(cause.labels[0]) || matches!(failures[cause.node], Some(DeadEnd::Assertion(_))));
        let mut open = Vec::new();
        for cause in &mut causes {
            match self.kind_by_form(cause, failures[cause.node]) {
                Some((kind, because)) => (cause.kind, cause.because) = (kind, Some(because)),
                None => open.push(cause),
            }
        }
        if open.is_empty() {
            return causes;
        }
        let suspects = self.suspects(stubs);
        let mut rounds = MOST_WORK / self.view.function().exprs.len().max(1);
        let holds = |labels: &[usize], count: usize| {
            investigator.hold(labels, &Doubts::of(suspects[..count].iter().map(|each| &each.doubts)))
        };
        // Where each kind of suspect ends.
        let ends: Vec<usize> = (1..=suspects.len())
            .filter(|&end| suspects.get(end).is_none_or(|next| next.kind != suspects[end - 1].kind))
            .collect();
        let labels: Vec<usize> = open.iter().map(|cause| cause.labels[0]).collect();
        let mut results = BTreeMap::new();
        let mut hold_up_to =
            |end: usize, index: usize| results.entry(end).or_insert_with(|| holds(&labels, end))[index];
        for (index, cause) in open.into_iter().enumerate() {
            if cause.symptom == Symptom::AssertionFails || suspects.is_empty() || hold_up_to(suspects.len(), index) {
                let (source, first) = (&self.view.definition().source, self.view.definition().source.lines().0);
                let doubts = if cause.symptom == Symptom::AssertionFails {
                    Doubts::default()
                } else {
                    Doubts::of(
                        suspects.iter().filter(|each| each.kind != FindingKind::Configuration).map(|each| &each.doubts),
                    )
                };
                let lines =
                    investigator.lines(Claim::Infeasible(labels[index]), doubts, &mut rounds).unwrap_or_default();
                cause.lines = lines
                    .into_iter()
                    .map(|span| source.position(span))
                    .map(|at| RelativeLine(at.file, at.line.wrapping_sub(first)))
                    .collect();
                continue;
            }
            // The proof holds without the first `low` suspects, and fails without the first `high`.
            let (mut low, mut high) = (0, suspects.len());
            for &end in &ends {
                if !hold_up_to(end, index) {
                    high = end;
                    break;
                }
                low = end;
            }
            while high - low > 1 && rounds > 0 {
                rounds -= 1;
                let middle = (low + high) / 2;
                if hold_up_to(middle, index) { low = middle } else { high = middle }
            }
            cause.kind = suspects[low].kind;
            cause.because = (high - low == 1).then(|| suspects[low].because.clone());
        }
        causes
    }

    fn kind_by_form(&self, cause: &Cause, failure: Option<DeadEnd>) -> Option<(FindingKind, String)> {
        let (Definition { function, source }, label) = (self.view.definition(), cause.labels[0]);
        let is_default = match self.objectives.labels[label].subject {
            Subject::Case(case) => matches!(function[case], Stmt::Case { values: None, .. }),
            ref subject => matches!(subject, Subject::ImplicitDefault(_)),
        };
        Some(match (cause.symptom, self.flow.kinds[cause.node]) {
            (Symptom::AssertionFails, _) => return None,
            (Symptom::NeverCalled, _) => (FindingKind::Defensive, "nothing calls their functions".into()),
            (_, Kind::RuledOut(condition)) => match self.macro_that_tests(condition) {
                Some(name) => (FindingKind::Configuration, format!("a constant in `{name}` decides them")),
                None => (FindingKind::Configuration, describe_constant(self.view, condition)),
            },
            _ if matches!(failure, Some(DeadEnd::Assertion(_))) || self.is_in_assertion(label) => {
                (FindingKind::Assertion, "assertions hold".into())
            }
            _ if let Some(name) = self.macro_that_tests(self.tested(label)?) => {
                (FindingKind::Macro, format!("they are inside `{name}`"))
            }
            (Symptom::NeverTaken, _) if is_default => {
                (FindingKind::Defensive, "the cases of a switch leave no value".into())
            }
            (Symptom::NeverEvaluated, _)
                if self.flow.rejoins[cause.node]
                    && let Some(name) = self.macro_before(source.of_expr(self.tested(label)?)) =>
            {
                (FindingKind::Configuration, format!("`{name}` does not go on"))
            }
            (Symptom::NeverTaken, _) if let Subject::Truth(test, missing) = self.objectives.labels[label].subject => {
                let (kind, because) = idioms::recognise(self.view.definition(), test, missing)?;
                (kind, because.into())
            }
            _ => return None,
        })
    }

    /// The macro that the user wrote, if the test is its own.
    fn macro_that_tests(&self, test: ExprId) -> Option<&'a str> {
        let Definition { function, source } = self.view.definition();
        let span = source.of_expr(test);
        let is_users = |token: u32| source.tokens[token as usize].author != Author::ProjectMacro;
        let deciding = match function[test].kind {
            ExprKind::Cast { operand, .. } | ExprKind::Hint(operand) | ExprKind::Unary(UnaryOp::Not, operand) => {
                return self.macro_that_tests(operand);
            }
            ExprKind::Logical { left, right, .. } => {
                let operator = source.operator_after(source.of_expr(left).end);
                if is_users(operator) {
                    return self.macro_that_tests(left).and(self.macro_that_tests(right));
                }
                operator
            }
            ExprKind::Binary(_, left, _) => source.operator_after(source.of_expr(left).end),
            _ if !is_users(span.start) && source.whole_use(span).is_none() => span.start,
            // A bare value is tested by what stands around it, such as the `if` of a macro.
            _ => {
                let wraps = |token: &u32| matches!(source.spelling(*token), b"(" | b"!" | b"__builtin_expect");
                let (before, after) =
                    ((0..span.start).rev().find(|token| !wraps(token))?, source.operator_after(span.end));
                if matches!(source.spelling(after), b"?" | b"&&" | b"||") && !is_users(after) { after } else { before }
            }
        };
        let written = source.tokens[deciding as usize].written;
        let outermost = source.macros_at(deciding).filter(|used| used.written == written).last()?;
        (!is_users(deciding)).then_some(&outermost.name)
    }

    /// The macro whose jump leaves the code before these tokens.
    fn macro_before(&self, tokens: Span) -> Option<&'a str> {
        let source = &self.view.definition().source;
        let is_jump = |token: &u32| matches!(source.spelling(*token), b"return" | b"goto" | b"break" | b"continue");
        Some(&source.macros_at((0..tokens.start).rev().find(is_jump)?).last()?.name)
    }

    /// Those of one kind are together.
    fn suspects(&self, stubs: &[Stub]) -> Vec<Suspect> {
        let (view, mut suspects) = (self.view, Vec::new());
        let Definition { function, source } = view.definition();
        let asserted = |id: &ExprId| {
            self.assertions.iter().any(|each| source.of_expr(each.condition).contains(source.of_expr(*id)))
        };
        let ignored = function.expr_ids().filter(asserted).map(encode::Cause::Expr).collect();
        if !self.assertions.is_empty() {
            let because = "an assertion before them decides them".into();
            suspects.push(Suspect {
                kind: FindingKind::Assertion,
                because,
                doubts: Doubts { ignored, ..Doubts::default() },
            });
        }
        let mut dependencies = view.dependencies();
        // A chain may use callers that guarantee no range.
        if view.has_known_callers() && !dependencies.contains(&Dependency::Callers) {
            dependencies.push(Dependency::Callers);
        }
        for dependency in dependencies {
            let (kind, because) = match dependency {
                Dependency::Callers => (FindingKind::Defensive, "today's callers rule them out".into()),
                Dependency::Pointers => (FindingKind::Defensive, "of what is stored behind their pointers".into()),
                Dependency::Symbol(symbol) if let Some((_, because)) = stubs.iter().find(|stub| stub.0 == symbol) => {
                    (FindingKind::Configuration, because.clone())
                }
                Dependency::Symbol(symbol) if inlined(view, symbol).into_iter().any(returns_constant_of_macro) => {
                    (FindingKind::Configuration, format!("a constant in `{}` decides them", function[symbol].name))
                }
                Dependency::Symbol(symbol) if view.variable(symbol).is_constant() => {
                    (FindingKind::Configuration, format!("`{}` is constant", function[symbol].name))
                }
                Dependency::Symbol(symbol) if view.variable(symbol).size().is_some() => {
                    (FindingKind::Defensive, format!("of what is stored in `{}`", function[symbol].name))
                }
                _ => continue,
            };
            suspects.push(Suspect {
                kind,
                because,
                doubts: Doubts { dependencies: vec![dependency], ..Doubts::default() },
            });
        }
        for (because, uses) in constants(view) {
            // The bound of a loop also shows in the ranges at its head.
            let bounds = |id: &crate::tree::StmtId| matches!(function[*id], Stmt::Loop { condition: Some(test), .. } if uses.iter().any(|&each| source.of_expr(test).contains(source.of_expr(each))));
            let ignored = function.stmt_ids().filter(bounds).map(encode::Cause::Loop).collect();
            suspects.push(Suspect {
                kind: FindingKind::Configuration,
                because,
                doubts: Doubts { ignored, constants: vec![uses], ..Doubts::default() },
            });
        }
        let order = [FindingKind::Assertion, FindingKind::Defensive, FindingKind::Configuration];
        suspects.sort_by_key(|suspect| order.iter().position(|kind| *kind == suspect.kind));
        suspects
    }
}

/// The callee, if its body stands in the caller's formula, and all that stands in its own.
fn inlined(caller: View<'_>, symbol: SymbolId) -> Vec<View<'_>> {
    let Some(callee) = caller.callee(symbol).view.filter(|callee| callee.is_inlined()) else { return vec![] };
    let called = crate::ir::Surroundings::usage(&callee).calls.clone();
    [callee].into_iter().chain(called.into_iter().flat_map(|inner| inlined(callee, inner))).collect()
}

/// The constants that macros and `sizeof` give. Those with one description have one value.
fn constants(view: View) -> BTreeMap<String, Vec<ExprId>> {
    let Definition { function, source } = view.definition();
    let (constant, mut found) = (function.constant_exprs(), BTreeMap::<String, Vec<ExprId>>::new());
    let mut is_inner = vec![false; constant.len()];
    for id in function.expr_ids().rev().filter(|id| constant[id.index()]) {
        let span = source.of_expr(id);
        let is_size = matches!(function[id].kind, ExprKind::Const(_)) && source.spelling(span.start) == b"sizeof";
        let is_setting = source.whole_use(span).is_some_and(|used| !UNIVERSAL.contains(&used.name.as_str()));
        let is_converted = matches!(function[id].kind, ExprKind::Cast { implicit: true, .. });
        let is_found =
            !is_inner[id.index()] && !is_converted && (is_size || is_setting) && function[id].ty.is_integer();
        if is_found {
            found.entry(describe_constant(view, id)).or_default().push(id);
        }
        let is_covered = is_inner[id.index()] || is_found;
        function[id].kind.for_each_child(|child| is_inner[child.index()] = is_covered);
    }
    found
}

/// Whether a callee returns or tests the constant of a macro as a truth value, as switches of features do.
fn returns_constant_of_macro(callee: View) -> bool {
    let function = callee.function();
    constants(callee).values().any(|uses| function.constant_value(uses[0]).is_some_and(|value| value <= 1))
}

fn describe_constant(view: View, id: ExprId) -> String {
    let Definition { function, source } = view.definition();
    let (span, ty) = (source.of_expr(id), function[id].ty);
    let name = source.whole_use(span).map_or_else(|| source.text(span), |used| used.name.clone());
    match (function.constant_value(id), ty.width()) {
        (Some(bits), Some(width)) if ty.is_signed() => format!("`{name}` is {}", crate::term::signed(width, bits)),
        (Some(bits), _) => format!("`{name}` is {bits}"),
        _ => format!("`{name}` is constant"),
    }
}
