//! The three steps, on the labels of one part.

use lclean_config::Scope;
use petgraph::Incoming;
use petgraph::algo::condensation;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ProofOptions;
use super::oracle::Oracle;
use super::part::{Part, Validity};
use crate::encode::Goal;
use crate::term::{FALSE, TermId, Terms};

/// Questions about one class tend to be hard for the same reason, so this many failures end them.
const MOST_FAILURES: usize = 2;

/// Labels are named by their index in the function's objectives.
#[derive(Default)]
pub(super) struct Results {
    pub infeasible: Vec<usize>,
    /// Covered whenever they are reached.
    pub trivial: Vec<usize>,
    pub undecided: Vec<usize>,
    pub implications: Vec<(usize, usize)>,
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub label: usize,
    /// Equal for labels that are always reached together.
    pub block: Option<TermId>,
    /// Holds whenever a run reaches it.
    pub visited: TermId,
    pub predicate: TermId,
    /// Holds whenever a run covers it.
    pub needs: TermId,
    /// Holds only if the run covers it.
    pub ensures: TermId,
    /// What `ensures` becomes once it is known to be trivial.
    pub ensures_if_trivial: TermId,
}

impl Candidate {
    pub fn new(terms: &mut Terms, label: usize, block: Option<TermId>, goal: Goal) -> Candidate {
        let Goal { reach, facts, predicate, first_iteration } = goal;
        let (visited, covered) = (terms.and(reach, facts), terms.and(reach, predicate));
        let (needs, ensures) = (terms.and(visited, predicate), terms.or(covered, first_iteration));
        Candidate {
            label,
            block,
            visited,
            predicate,
            needs,
            ensures,
            ensures_if_trivial: terms.or(reach, first_iteration),
        }
    }
}

pub(super) fn run(
    terms: Terms,
    mut candidates: Vec<Candidate>,
    options: &ProofOptions,
    oracle: &mut Oracle,
) -> Results {
    let tracked = candidates
        .iter()
        .flat_map(|each| [each.visited, each.predicate, each.needs, each.ensures, each.ensures_if_trivial]);
    let part = Part::new(terms, tracked.collect(), oracle, options.plain);
    let mut steps = Steps { part, options, results: Results::default() };
    // An infeasible label implies everything, so step 1 always runs. Deep labels go first: an example for one of them
    // passes many others.
    candidates.reverse();
    candidates.retain(|candidate| steps.survives_step_one(candidate));
    candidates.reverse();
    if options.steps[1] || options.steps[2] {
        for candidate in candidates.iter_mut() {
            steps.find_trivial(candidate);
        }
    }
    match options.steps[2] {
        true if options.plain => steps.compare_all(&candidates),
        true => steps.find_subsumers(&candidates),
        false => {}
    }
    steps.results
}

/// Labels that duplicate each other. They differ in what is known at them and in their first iteration, so what one
/// cannot show another may.
type Class<'c> = Vec<&'c Candidate>;

struct Steps<'p, 'o, 'a> {
    part: Part<'o, 'a>,
    options: &'p ProofOptions,
    results: Results,
}

impl Steps<'_, '_, '_> {
    /// A label that may be infeasible is left out of the later steps too, so that it hides no other.
    fn survives_step_one(&mut self, candidate: &Candidate) -> bool {
        let is_dead = !self.options.plain && self.part.implies(candidate.visited, FALSE) == Validity::Proved;
        match if is_dead { Validity::Proved } else { self.part.implies(candidate.needs, FALSE) } {
            Validity::Refuted => return true,
            Validity::Proved => self.results.infeasible.push(candidate.label),
            Validity::Undecided => self.results.undecided.push(candidate.label),
        }
        false
    }

    fn find_trivial(&mut self, candidate: &mut Candidate) {
        match self.part.implies(candidate.visited, candidate.predicate) {
            Validity::Proved => {
                (candidate.needs, candidate.ensures) = (candidate.visited, candidate.ensures_if_trivial);
                self.results.trivial.push(candidate.label);
            }
            Validity::Undecided => self.results.undecided.push(candidate.label),
            Validity::Refuted => {}
        }
    }

    fn compare_all(&mut self, candidates: &[Candidate]) {
        for (a, b) in candidates.iter().flat_map(|a| candidates.iter().map(move |b| (a, b))) {
            if a.label != b.label && self.may_imply(a, b) {
                self.ask(a, b);
            }
        }
    }

    /// Finds the duplicates, and then one subsumer for each class. Subsumers can close a cycle, which is a new class.
    fn find_subsumers(&mut self, candidates: &[Candidate]) {
        self.find_duplicates(candidates);
        let (mut searched, mut has_grown) = (FxHashSet::default(), true);
        while std::mem::take(&mut has_grown) {
            let classes = classes(candidates, &self.results.implications);
            for (index, (class, has_subsumer)) in classes.iter().enumerate() {
                if !has_subsumer && searched.insert((class[0].label, class.len())) {
                    let by_distance = (1..classes.len())
                        .flat_map(|distance| [index.checked_add(distance), index.checked_sub(distance)]);
                    has_grown |=
                        self.find_subsumer(class, by_distance.filter_map(|other| Some(&classes.get(other?)?.0)));
                }
            }
        }
    }

    fn find_subsumer<'c>(&mut self, class: &Class, others: impl Iterator<Item = &'c Class<'c>>) -> bool {
        let answered =
            others.map(|other| self.subsumes(other, class)).filter(|&validity| validity != Validity::Refuted);
        answered.take(MOST_FAILURES).any(|validity| validity == Validity::Proved)
    }

    fn subsumes(&mut self, first: &Class, second: &Class) -> Validity {
        let pairs = first.iter().flat_map(|a| second.iter().map(move |b| (a, b)));
        let mut answers = pairs.map(|(a, b)| if self.may_imply(a, b) { self.ask(a, b) } else { Validity::Refuted });
        answers.find(|&validity| validity != Validity::Refuted).unwrap_or(Validity::Refuted)
    }

    fn find_duplicates(&mut self, candidates: &[Candidate]) {
        let mut firsts: Vec<&Candidate> = Vec::new();
        for label in candidates {
            let is_duplicate = firsts.iter().rev().any(|first| {
                self.may_imply(label, first)
                    && self.may_imply(first, label)
                    && self.implies(first, label)
                    && self.implies(label, first)
            });
            firsts.extend((!is_duplicate).then_some(label));
        }
    }

    fn may_imply(&self, a: &Candidate, b: &Candidate) -> bool {
        (self.options.scope == Scope::Function || a.block == b.block) && !self.part.is_refuted(a.needs, b.ensures)
    }

    fn implies(&mut self, a: &Candidate, b: &Candidate) -> bool {
        self.ask(a, b) == Validity::Proved
    }

    fn ask(&mut self, a: &Candidate, b: &Candidate) -> Validity {
        let validity = self.part.implies(a.needs, b.ensures);
        match validity {
            Validity::Proved => self.results.implications.push((a.label, b.label)),
            Validity::Undecided => self.results.undecided.push(b.label),
            Validity::Refuted => {}
        }
        validity
    }
}

/// In source order, each with whether a label outside it implies it.
fn classes<'c>(candidates: &'c [Candidate], implications: &[(usize, usize)]) -> Vec<(Class<'c>, bool)> {
    let mut graph = DiGraph::<&Candidate, ()>::new();
    let nodes: FxHashMap<_, _> = candidates.iter().map(|each| (each.label, graph.add_node(each))).collect();
    for (a, b) in implications.iter() {
        graph.add_edge(nodes[a], nodes[b], ());
    }
    let graph = condensation(graph, true);
    let class = |node: NodeIndex| (graph[node].clone(), graph.neighbors_directed(node, Incoming).next().is_some());
    let mut classes: Vec<(Class, bool)> = graph.node_indices().map(class).collect();
    classes.sort_by_key(|(members, _)| members[0].label);
    classes
}
