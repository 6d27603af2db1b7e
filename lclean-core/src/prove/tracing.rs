//! Finds the dependencies of each proof: a dependency is dropped if the proof goes through again without it.
//!
//! Tracing can change no verdict. If it stops early, more dependencies are named than are needed.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use lclean_config::Criterion;
use rustc_hash::{FxHashMap, FxHashSet};

use super::encoded::Encoded;
use super::oracle::Oracle;
use super::part::{Part, Validity};
use super::plan::Plan;
use super::{Proof, ProofOptions};
use crate::analysis::{Dependency, View};
use crate::term::{FALSE, TRUE, TermId};
use crate::tree::SymbolId;
use crate::verdict::Claim;

#[derive(Clone, Copy)]
enum Fact {
    Claim(Claim),
    /// The label is covered exactly when the callee is called or, without one, when the function is entered.
    Marks(usize, Option<SymbolId>),
}

impl Fact {
    fn labels(self) -> Vec<usize> {
        match self {
            Fact::Claim(claim) => claim.labels(),
            Fact::Marks(label, _) => vec![label],
        }
    }
}

/// Facts that have fared alike so far.
#[derive(Clone)]
struct Trail<'g> {
    facts: Vec<usize>,
    /// They hold without these.
    dropped: Vec<Dependency>,
    /// The last set without which they failed, so that it is not tried again.
    too_many: Vec<Dependency>,
    untried: Vec<&'g [Dependency]>,
}

struct Tracer<'a> {
    view: View<'a>,
    options: &'a ProofOptions,
    plan: &'a Plan,
    facts: Vec<Fact>,
    trivial: &'a FxHashSet<usize>,
    /// By label.
    part_of: FxHashMap<usize, usize>,
}

/// Fills in the dependencies of what the plan has proved.
pub(super) fn trace(
    view: View,
    options: &ProofOptions,
    plan: &Plan,
    trivial: &FxHashSet<usize>,
    proof: &mut Proof,
    oracle: &mut Oracle,
) {
    let claims: BTreeSet<Claim> = proof.relations.claims().collect();
    let marks = proof.marks.iter().map(|mark| Fact::Marks(mark.label, mark.callee));
    let parts = plan.parts.iter().enumerate();
    let tracer = Tracer {
        view,
        options,
        plan,
        facts: marks.chain(claims.iter().copied().map(Fact::Claim)).collect(),
        trivial,
        part_of: parts.flat_map(|(part, labels)| labels.iter().map(move |&label| (label, part))).collect(),
    };
    let mut all = view.dependencies();
    if !all.is_empty() && !plan.encoded.encoding.guesses.is_empty() {
        // In first place they are left out of each round until they turn out to be needed.
        all.insert(0, Dependency::Invariants);
    }
    let mut found = tracer.dependencies_by_fact(&all, oracle).into_iter();
    for (mark, dependencies) in proof.marks.iter_mut().zip(&mut found) {
        mark.dependencies = dependencies;
    }
    proof.dependencies = claims.into_iter().zip(found).filter(|(_, dependencies)| !dependencies.is_empty()).collect();
}

impl Tracer<'_> {
    /// Tries to drop all dependencies, then halves of them, and so on.
    fn dependencies_by_fact(&self, all: &[Dependency], oracle: &mut Oracle) -> Vec<Vec<Dependency>> {
        let mut found = vec![all.to_vec(); self.facts.len()];
        let facts = (0..found.len()).filter(|&fact| self.is_wanted(self.facts[fact])).collect();
        let first = Trail { facts, dropped: vec![], too_many: vec![], untried: vec![all] };
        let mut trails = VecDeque::from([first]);
        let mut rounds = self.options.tracing_work.div_ceil(self.view.function().exprs.len().max(1));
        while let Some(mut trail) = trails.pop_front() {
            let Some(run) = trail.untried.pop().filter(|run| !run.is_empty() && rounds > 0) else {
                let needed: Vec<Dependency> =
                    all.iter().copied().filter(|each| !trail.dropped.contains(each)).collect();
                for &fact in &trail.facts {
                    found[fact].clone_from(&needed);
                }
                continue;
            };
            let wider = [&trail.dropped, run].concat();
            if wider != trail.too_many && !trail.facts.is_empty() {
                rounds -= 1;
                let held = self.take_those_that_hold(&mut trail.facts, &wider, oracle);
                trails.extend((!held.is_empty()).then(|| Trail {
                    facts: held,
                    dropped: wider.clone(),
                    ..trail.clone()
                }));
            }
            if run.len() > 1 {
                trail.untried.extend([&run[run.len() / 2..], &run[..run.len() / 2]]);
            }
            trails.extend((!trail.facts.is_empty()).then_some(Trail { too_many: wider, ..trail }));
        }
        found
    }

    fn is_wanted(&self, fact: Fact) -> bool {
        let criterion = |label: usize| self.plan.objectives.labels[label].criterion;
        self.options.traces_all
            || matches!(fact, Fact::Claim(claim) if is_always_traced(claim, criterion(claim.premise())))
    }

    fn take_those_that_hold(&self, facts: &mut Vec<usize>, doubted: &[Dependency], oracle: &mut Oracle) -> Vec<usize> {
        let encoded = Encoded::of(self.view.doubting(doubted), &self.plan.objectives, Some(&self.plan.encoded), oracle);
        let mut by_part: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for fact in facts.drain(..) {
            by_part.entry(self.part_of[&self.facts[fact].labels()[0]]).or_default().push(fact);
        }
        let mut held = Vec::new();
        for group in by_part.into_values() {
            let asked: Vec<Fact> = group.iter().map(|&fact| self.facts[fact]).collect();
            for (fact, holds) in group.into_iter().zip(self.prove(&encoded, &asked, oracle)) {
                if holds { &mut held } else { &mut *facts }.push(fact);
            }
        }
        held
    }

    fn prove(&self, encoded: &Encoded, facts: &[Fact], oracle: &mut Oracle) -> Vec<bool> {
        let labels: Vec<usize> =
            facts.iter().flat_map(|fact| fact.labels()).collect::<BTreeSet<_>>().into_iter().collect();
        let (mut terms, candidates) = encoded.candidates(&labels);
        let of = |label: usize| candidates[labels.partition_point(|&each| each < label)];
        let is_trivial = |label: usize| (of(label).visited, of(label).predicate);
        // Each way to prove a fact is a list of implications.
        let ways = facts.iter().map(|&fact| match fact {
            Fact::Claim(Claim::Infeasible(a)) => vec![vec![(of(a).visited, FALSE)], vec![(of(a).needs, FALSE)]],
            Fact::Claim(Claim::Implies(a, b)) => {
                let by_reach =
                    self.trivial.contains(&b).then(|| vec![is_trivial(b), (of(a).needs, of(b).ensures_if_trivial)]);
                by_reach.into_iter().chain([vec![(of(a).needs, of(b).ensures)]]).collect()
            }
            Fact::Claim(Claim::ImpliesEither([whole, a, b])) => {
                let either = terms.or(of(a).ensures_if_trivial, of(b).ensures_if_trivial);
                vec![vec![is_trivial(a), is_trivial(b), (of(whole).needs, either)]]
            }
            Fact::Marks(label, callee) => {
                let reach = encoded.encoding.goals[label].reach;
                let is_there =
                    callee.map_or(reach == TRUE, |callee| encoded.encoding.only_calls.contains(&(callee, reach)));
                is_there.then(|| vec![is_trivial(label)]).into_iter().collect()
            }
        });
        let ways: Vec<Vec<Vec<(TermId, TermId)>>> = ways.collect();
        let tracked = ways.iter().flatten().flatten().flat_map(|&(premise, conclusion)| [premise, conclusion]);
        let mut part = Part::new(terms, tracked.collect(), oracle, false);
        let mut works = |way: &Vec<_>| {
            way.iter().all(|&(premise, conclusion)| part.implies(premise, conclusion) == Validity::Proved)
        };
        ways.iter().map(|ways| ways.iter().any(&mut works)).collect()
    }
}

/// Findings and justifications show these claims. `criterion` is that of the premise.
pub fn is_always_traced(claim: Claim, criterion: Criterion) -> bool {
    matches!(claim, Claim::Infeasible(_)) && criterion != Criterion::Wm
}
