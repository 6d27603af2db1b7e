//! Traces one verdict to its reasons, for a person or a second solver to check.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::encoded::Encoded;
use super::oracle::Oracle;
use super::part::{Part, Validity};
use super::steps::Candidate;
use super::{Lemmas, ProofOptions, Solvers};
use crate::analysis::View;
use crate::encode::{Cause, encode};
use crate::ir::{Body, lower};
use crate::labels::Objectives;
use crate::solver::{Answer, Formula, Question};
use crate::term::{FALSE, TermId, Terms, signed};
use crate::tree::{Stmt, Type};
use crate::verdict::Claim;

/// The files and lines that a claim rests on. Leaving out any one leaves it unproved.
pub type Evidence = Vec<(String, u32)>;

pub struct Investigator<'a> {
    view: View<'a>,
    solvers: &'a Solvers,
    objectives: Objectives,
    body: Body,
    lemmas: Lemmas,
}

impl<'a> Investigator<'a> {
    pub fn new(view: View<'a>, options: &ProofOptions, solvers: &'a Solvers) -> Self {
        let objectives = Objectives::of(view.function(), &options.labels);
        Investigator { view, solvers, body: lower(&view, &objectives), objectives, lemmas: Lemmas::default() }
    }

    /// An unsatisfiable core over source lines: a line is left out if the claim holds with its effect made arbitrary.
    pub fn evidence(&self, claim: Claim) -> Option<Evidence> {
        let (function, source) = (self.view.function(), &self.view.definition().source);
        let line = |span| {
            let at = source.position(span);
            (source.file(at).to_string(), at.line)
        };
        let mut groups: BTreeMap<(String, u32), Vec<Cause>> = BTreeMap::new();
        function.expr_ids().for_each(|id| groups.entry(line(source.of_expr(id))).or_default().push(Cause::Expr(id)));
        for id in function.stmt_ids().filter(|&id| matches!(function[id], Stmt::Loop { .. } | Stmt::Label { .. })) {
            groups.entry(line(source.of_stmt(id))).or_default().push(Cause::Loop(id));
        }
        let groups: Vec<_> = groups.into_iter().collect();

        let mut oracle = Oracle::new(self.solvers, &self.lemmas);
        let mut holds = |ignored: &FxHashSet<Cause>| {
            let (terms, [premise, conclusion]) = self.question(claim, ignored, &mut oracle);
            Part::new(terms, vec![premise, conclusion], &mut oracle, false).implies(premise, conclusion)
                == Validity::Proved
        };
        let (mut ignored, mut needed, mut pending) = (FxHashSet::default(), Vec::new(), vec![&groups[..]]);
        holds(&ignored).then_some(())?;
        while let Some(run) = pending.pop() {
            let wider = ignored.iter().chain(run.iter().flat_map(|group| &group.1)).copied().collect();
            match run {
                _ if holds(&wider) => ignored = wider,
                [only] => needed.push(only.0.clone()),
                _ => pending.extend([&run[run.len() / 2..], &run[..run.len() / 2]]),
            }
        }
        Some(needed)
    }

    /// SMT-LIB commands that are unsatisfiable if the claim holds.
    pub fn smt_lib(&self, claim: Claim) -> Vec<String> {
        let (terms, [premise, conclusion]) =
            self.question(claim, &FxHashSet::default(), &mut Oracle::new(self.solvers, &self.lemmas));
        Formula::of(&terms, &[(premise, true), (conclusion, false)], Some).script()
    }

    /// Values of the parameters with which the model covers the label. Memory and calls may have to play along.
    pub fn hint(&self, label: usize) -> Option<Vec<(String, String)>> {
        let mut oracle = Oracle::new(self.solvers, &self.lemmas);
        let mut encoding = encode(self.view, &self.body, &self.objectives, &FxHashSet::default());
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

    fn question(&self, claim: Claim, ignored: &FxHashSet<Cause>, oracle: &mut Oracle) -> (Terms, [TermId; 2]) {
        let encoded = Encoded::new(encode(self.view, &self.body, &self.objectives, ignored), None, oracle);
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
