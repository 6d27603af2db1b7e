//! Traces one verdict to its reasons, for a person or a second solver to check.

use std::cell::RefCell;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::encoded::{Encoded, Test};
use super::oracle::Oracle;
use super::part::{Part, Validity};
use super::steps::Candidate;
use super::{Lemmas, Solvers, chains};
use crate::analysis::{Dependency, View};
use crate::encode::{Cause, encode};
use crate::ir::{Body, lower, lower_with_unknowns};
use crate::labels::Objectives;
use crate::solver::{Answer, Formula, Question};
use crate::term::{FALSE, TermId, Terms, signed};
use crate::tree::{ExprId, Span, Stmt, Type};
use crate::verdict::Claim;

/// The files and lines that a claim rests on. Leaving out any one leaves it unproved.
pub type Evidence = Vec<(String, u32)>;

/// What a proof is to do without.
#[derive(Default)]
pub struct Doubts {
    pub(crate) ignored: FxHashSet<Cause>,
    pub(crate) dependencies: Vec<Dependency>,
    /// The constants of each group get one arbitrary value.
    pub(crate) constants: Vec<Vec<ExprId>>,
}

impl Doubts {
    pub(crate) fn of<'d>(parts: impl IntoIterator<Item = &'d Doubts>) -> Doubts {
        let mut all = Doubts::default();
        for part in parts {
            all.ignored.extend(&part.ignored);
            all.dependencies.extend(&part.dependencies);
            all.constants.extend(part.constants.iter().cloned());
        }
        all
    }
}

/// One worker's solvers, which serve many investigations.
pub struct Session<'a>(RefCell<Oracle<'a>>);

impl<'a> Session<'a> {
    pub fn new(solvers: &Solvers, lemmas: &'a Lemmas) -> Self {
        Session(RefCell::new(Oracle::new(solvers, lemmas)))
    }

    /// Whether a solver was lost since the last call, so that another run may find more.
    pub fn take_unstable(&self) -> bool {
        std::mem::take(&mut self.0.borrow_mut().unstable)
    }
}

pub struct Investigator<'a, 's> {
    view: View<'a>,
    objectives: &'a Objectives,
    oracle: &'a RefCell<Oracle<'s>>,
}

impl<'a, 's> Investigator<'a, 's> {
    pub fn new(view: View<'a>, objectives: &'a Objectives, session: &'a Session<'s>) -> Self {
        Investigator { view, objectives, oracle: &session.0 }
    }

    pub fn evidence(&self, claim: Claim) -> Option<Evidence> {
        let source = &self.view.definition().source;
        let lines =
            self.lines(claim, Doubts::default(), &mut { usize::MAX })?.into_iter().map(|span| source.position(span));
        Some(lines.map(|at| (source.file(at).to_string(), at.line)).collect())
    }

    /// For a label that is infeasible only for what other functions do, the lines there and here.
    pub fn evidence_across_calls(&self, claim: Claim) -> Option<Evidence> {
        let Claim::Infeasible(label) = claim else { return None };
        chains::evidence(self.view, self.objectives, label, &mut self.oracle.borrow_mut())
    }

    /// An unsatisfiable core over source lines: a line is left out if the claim holds with its effect made arbitrary.
    /// Each line is given by some code on it. `None` if the claim does not hold, or the rounds run out.
    pub(crate) fn lines(&self, claim: Claim, doubts: Doubts, rounds: &mut usize) -> Option<Vec<Span>> {
        let (function, source) = (self.view.function(), &self.view.definition().source);
        let loops = function.stmt_ids().filter(|&id| matches!(function[id], Stmt::Loop { .. } | Stmt::Label { .. }));
        let causes = function.expr_ids().map(|id| (source.of_expr(id), Cause::Expr(id)));
        let mut groups: BTreeMap<(u16, u32), (Span, Vec<Cause>)> = BTreeMap::new();
        for (span, cause) in causes.chain(loops.map(|id| (source.of_stmt(id), Cause::Loop(id)))) {
            let at = source.position(span);
            groups.entry((at.file, at.line)).or_insert((span, vec![])).1.push(cause);
        }
        let groups: Vec<(Span, Vec<Cause>)> = groups.into_values().collect();

        let view = self.view.doubting(&doubts.dependencies);
        let body = lower(&view, self.objectives);
        let mut holds = |ignored: &FxHashSet<Cause>| {
            *rounds = rounds.checked_sub(1)?;
            let (terms, [premise, conclusion]) = self.question(view, &body, claim, ignored);
            let oracle = &mut *self.oracle.borrow_mut();
            Some(
                Part::new(terms, vec![premise, conclusion], oracle, false).implies(premise, conclusion)
                    == Validity::Proved,
            )
        };
        let (mut ignored, mut needed, mut pending) = (doubts.ignored.clone(), Vec::new(), vec![&groups[..]]);
        holds(&ignored)?.then_some(())?;
        while let Some(run) = pending.pop() {
            let wider = ignored.iter().chain(run.iter().flat_map(|group| &group.1)).copied().collect();
            match run {
                _ if holds(&wider)? => ignored = wider,
                [only] => needed.push(only.0),
                _ => pending.extend([&run[run.len() / 2..], &run[..run.len() / 2]]),
            }
        }
        Some(needed)
    }

    /// For each label, whether it is still proved infeasible.
    pub(crate) fn hold(&self, labels: &[usize], doubts: &Doubts) -> Vec<bool> {
        let (view, oracle) = (self.view.doubting(&doubts.dependencies), &mut *self.oracle.borrow_mut());
        let groups = doubts.constants.iter().flat_map(|group| group.iter().map(|&constant| (constant, group[0])));
        let unknowns: FxHashMap<_, _> = groups.collect();
        let lower = || lower_with_unknowns(&view, self.objectives, &unknowns);
        let encoded = Encoded::new(encode(view, &lower(), self.objectives, &doubts.ignored), None, oracle);
        let mut held = encoded.infeasible(labels, Test::Proof, oracle);
        let mut open: Vec<usize> = labels.iter().copied().filter(|label| !held.contains(label)).collect();
        if !open.is_empty() {
            // Only a label that needed a chain in the first place is worth one now.
            let own = Encoded::of(self.view, self.objectives, None, oracle).infeasible(&open, Test::Proof, oracle);
            open.retain(|label| !own.contains(label));
            held.extend(chains::still_infeasible(view, self.objectives, (lower, &doubts.ignored), open, oracle));
        }
        labels.iter().map(|label| held.contains(label)).collect()
    }

    /// SMT-LIB commands that are unsatisfiable if the claim holds.
    pub fn smt_lib(&self, claim: Claim) -> Vec<String> {
        let (terms, [premise, conclusion]) =
            self.question(self.view, &lower(&self.view, self.objectives), claim, &FxHashSet::default());
        Formula::of(&terms, &[(premise, true), (conclusion, false)], Some).script()
    }

    /// Values of the parameters with which the model covers the label. Memory and calls may have to play along.
    pub fn hint(&self, label: usize) -> Option<Vec<(String, String)>> {
        let mut oracle = self.oracle.borrow_mut();
        let mut encoding =
            encode(self.view, &lower(&self.view, self.objectives), self.objectives, &FxHashSet::default());
        let terms = &mut encoding.terms;
        let needs = Candidate::new(terms, label, None, encoding.goals[label]).needs;
        let relevant = terms.cone([needs]);
        let (mut literals, mut shown) = (vec![(needs, true)], Vec::new());
        for (local, argument) in self.view.function().locals.iter().zip(&encoding.arguments) {
            if let Some(argument) = argument.filter(|argument| relevant.contains(argument)) {
                let copy = terms.fresh(terms.width(argument));
                literals.push((terms.equal(copy, argument), true));
                shown.push((local, copy));
            }
        }
        let formula = Formula::of(terms, &literals, Some);
        let Answer::Satisfiable(values) = oracle.check(&formula, Question::Example) else { return None };
        let value_of = |copy| Some(values[formula.variables.iter().position(|&each| each == copy)?]);
        shown.into_iter().map(|(local, copy)| Some((local.name.clone(), show(value_of(copy)?, local.ty)))).collect()
    }

    fn question(&self, view: View, body: &Body, claim: Claim, ignored: &FxHashSet<Cause>) -> (Terms, [TermId; 2]) {
        let oracle = &mut *self.oracle.borrow_mut();
        let encoded = Encoded::new(encode(view, body, self.objectives, ignored), None, oracle);
        let (mut terms, candidates) = encoded.candidates(&claim.labels());
        let mut conclusion = FALSE;
        for other in &candidates[1..] {
            let mut part = Part::new(terms.clone(), vec![other.visited, other.predicate], oracle, false);
            let is_trivial = part.implies(other.visited, other.predicate) == Validity::Proved;
            conclusion = terms.or(conclusion, if is_trivial { other.ensures_if_trivial } else { other.ensures });
        }
        (terms, [candidates[0].needs, conclusion])
    }
}

fn show(bits: u64, ty: Type) -> String {
    match ty {
        Type::Int { bits: width, signed: true } => signed(width, bits).to_string(),
        Type::Float { bits: 32 } => format!("{:?}", f32::from_bits(bits as u32)),
        Type::Float { .. } => format!("{:?}", f64::from_bits(bits)),
        Type::Pointer { .. } => if bits == 0 { "NULL" } else { "not NULL" }.into(),
        _ => bits.to_string(),
    }
}
