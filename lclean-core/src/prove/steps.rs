//! The three steps, on the labels of one part.

use lclean_config::Scope;

use super::ProofOptions;
use super::oracle::Oracle;
use super::part::{Part, Reply};
use crate::encode::Goal;
use crate::term::{FALSE, TermId, Terms};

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
        candidates.iter_mut().for_each(|candidate| steps.find_trivial(candidate));
    }
    match options.steps[2] {
        true if options.plain => steps.compare_all(&candidates),
        true => steps.find_subsumers(&candidates),
        false => {}
    }
    steps.results
}

struct Steps<'p, 'o, 'a> {
    part: Part<'o, 'a>,
    options: &'p ProofOptions,
    results: Results,
}

impl Steps<'_, '_, '_> {
    /// A label that may be infeasible is left out of the later steps too, so that it hides no other.
    fn survives_step_one(&mut self, candidate: &Candidate) -> bool {
        let is_dead = !self.options.plain && self.part.implies(candidate.visited, FALSE) == Reply::Proved;
        match if is_dead { Reply::Proved } else { self.part.implies(candidate.needs, FALSE) } {
            Reply::Refuted => return true,
            Reply::Proved => self.results.infeasible.push(candidate.label),
            Reply::Undecided => self.results.undecided.push(candidate.label),
        }
        false
    }

    fn find_trivial(&mut self, candidate: &mut Candidate) {
        match self.part.implies(candidate.visited, candidate.predicate) {
            Reply::Proved => {
                (candidate.needs, candidate.ensures) = (candidate.visited, candidate.ensures_if_trivial);
                self.results.trivial.push(candidate.label);
            }
            Reply::Undecided => self.results.undecided.push(candidate.label),
            Reply::Refuted => {}
        }
    }

    fn compare_all(&mut self, candidates: &[Candidate]) {
        for (a, b) in candidates.iter().flat_map(|a| candidates.iter().map(move |b| (a, b))) {
            if a.label != b.label && self.may_imply(a, b) {
                self.implies(a, b);
            }
        }
    }

    /// Finds the classes of duplicates, and then one subsumer for each class.
    fn find_subsumers(&mut self, candidates: &[Candidate]) {
        let mut classes: Vec<(&Candidate, bool)> = Vec::new();
        'labels: for label in candidates {
            let mut subsumed = false;
            for (representative, has_subsumer) in classes.iter_mut().rev() {
                if self.may_imply(label, representative)
                    && self.may_imply(representative, label)
                    && self.implies(representative, label)
                {
                    if self.implies(label, representative) {
                        *has_subsumer |= subsumed;
                        continue 'labels;
                    }
                    subsumed = true;
                }
            }
            classes.push((label, subsumed));
        }
        for (index, &(class, _)) in classes.iter().enumerate().filter(|(_, class)| !class.1) {
            let by_distance =
                (1..classes.len()).flat_map(|distance| [index.checked_add(distance), index.checked_sub(distance)]);
            for &(other, _) in by_distance.filter_map(|other| classes.get(other?)) {
                if self.may_imply(other, class) && self.implies(other, class) || self.gave_up_on(class) {
                    break;
                }
            }
        }
    }

    /// Questions about one label tend to be hard for the same reason, so a few failures end them.
    fn gave_up_on(&self, label: &Candidate) -> bool {
        self.results.undecided.ends_with(&[label.label; 2])
    }

    fn may_imply(&self, a: &Candidate, b: &Candidate) -> bool {
        (self.options.scope == Scope::Function || a.block == b.block) && !self.part.is_refuted(a.needs, b.ensures)
    }

    fn implies(&mut self, a: &Candidate, b: &Candidate) -> bool {
        let reply = self.part.implies(a.needs, b.ensures);
        match reply {
            Reply::Proved => self.results.implications.push((a.label, b.label)),
            Reply::Undecided => self.results.undecided.push(b.label),
            Reply::Refuted => {}
        }
        reply == Reply::Proved
    }
}
