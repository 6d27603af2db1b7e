//! A self-contained piece of a function's formula, and the one question that can be asked of it: does one term
//! imply another?

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::oracle::Oracle;
use crate::encode::Encoding;
use crate::search::{Core, Effort, Found, Searcher, Simulation};
use crate::solver::{Answer, Formula, Question};
use crate::term::{FALSE, Model, Op, TRUE, TermId, Terms, mask};

/// A part holds this many terms for each root, or `LEAST_TERMS` if that is more.
/// What lies further away becomes arbitrary.
const TERMS_PER_ROOT: usize = 8;
const LEAST_TERMS: usize = 16_000;
/// After this many failures in a part, the solver is no longer asked what the search could not settle. After
/// this many crashes or kills it is not asked at all.
const MOST_FAILURES: usize = 6;
/// What the search could not settle goes to the solver only with at most this many terms, as just reading more is slow.
const LARGEST_UNSETTLED: usize = 300;
const RANDOM_ROUNDS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Validity {
    Proved,
    Refuted,
    Undecided,
}

/// Copies the roots into a graph of their own. `assumed` says which guesses hold.
pub(super) fn extract(encoding: &Encoding, assumed: &[bool], roots: &mut [TermId]) -> Terms {
    let from = &encoding.terms;
    let (mut near, mut queue) = (FxHashSet::default(), roots.iter().copied().collect::<VecDeque<_>>());
    while near.len() < LEAST_TERMS.max(roots.len() * TERMS_PER_ROOT)
        && let Some(term) = queue.pop_front()
    {
        if near.insert(term) {
            queue.extend(from[term].arguments());
        }
    }
    let mut terms = Terms::default();
    let truth = |&holds: &bool| if holds { TRUE } else { FALSE };
    let mut copies: FxHashMap<TermId, TermId> =
        encoding.guesses.iter().map(|guess| guess.assumed).zip(assumed.iter().map(truth)).collect();
    let mut cut = |terms: &mut Terms, term: TermId| match from[term].op {
        Op::Const(_) => None,
        Op::Address(_) => Some(terms.fresh_in(from.range(term))),
        op => (matches!(op, Op::Var(_)) || !near.contains(&term)).then(|| terms.fresh(from.width(term))),
    };
    for root in roots.iter_mut() {
        *root = terms.import(from, *root, &mut copies, &mut cut);
    }
    terms
}

pub(super) struct Part<'o, 'a> {
    terms: Terms,
    oracle: &'o mut Oracle<'a>,
    /// Absent in the plain method.
    simulation: Option<Simulation>,
    searcher: Searcher,
    failures: usize,
    solvers_lost: usize,
    answered: FxHashMap<(TermId, TermId), Validity>,
}

impl<'o, 'a> Part<'o, 'a> {
    /// Only the `tracked` terms can be asked about.
    pub fn new(terms: Terms, mut tracked: Vec<TermId>, oracle: &'o mut Oracle<'a>, plain: bool) -> Self {
        tracked.push(FALSE);
        let mut simulation = (!plain).then(|| Simulation::new(&terms, tracked));
        if let Some(simulation) = &mut simulation {
            for _ in 0..RANDOM_ROUNDS {
                simulation.add(&terms, &Model::new());
            }
        }
        Part {
            terms,
            oracle,
            simulation,
            searcher: Searcher::default(),
            failures: 0,
            solvers_lost: 0,
            answered: FxHashMap::default(),
        }
    }

    pub fn is_refuted(&self, premise: TermId, conclusion: TermId) -> bool {
        self.simulation.as_ref().is_some_and(|simulation| simulation.refute(premise, conclusion))
    }

    pub fn implies(&mut self, premise: TermId, conclusion: TermId) -> Validity {
        if self.is_refuted(premise, conclusion) {
            return Validity::Refuted;
        }
        if let Some(&validity) = self.answered.get(&(premise, conclusion)) {
            return validity;
        }
        self.oracle.statistics.questions += 1;
        let validity = match self.simulation {
            Some(_) => self.sweep(premise, conclusion),
            None => self.ask_in_full(&[(premise, true), (conclusion, false)]),
        };
        if self.simulation.is_some() {
            self.answered.insert((premise, conclusion), validity);
        }
        validity
    }

    /// A quick opinion, which proves nothing. It picks the few questions that are worth a proof.
    pub fn seems_impossible(&mut self, term: TermId, effort: Effort) -> bool {
        if term == FALSE || self.is_refuted(term, FALSE) {
            return term == FALSE;
        }
        self.oracle.statistics.questions += 1;
        let Part { terms, searcher, simulation, .. } = self;
        let mut stated = [false, true].map(|_| FixedBitSet::with_capacity(terms.nodes().len()));
        let literals = conjuncts(terms, term, &mut stated);
        let Some(model) = searcher.guess(terms, &literals, effort) else { return true };
        if let Some(simulation) = simulation {
            simulation.add(terms, &model);
        }
        false
    }

    pub fn is_impossible(&mut self, term: TermId) -> bool {
        self.implies(term, FALSE) == Validity::Proved
    }

    fn sweep(&mut self, premise: TermId, conclusion: TermId) -> Validity {
        // What the premise already states need not be shown again.
        let mut stated = [false, true].map(|_| FixedBitSet::with_capacity(self.terms.nodes().len()));
        stated[1].insert(TRUE.index());
        let mut literals = conjuncts(&self.terms, premise, &mut stated);
        let open = conjuncts(&self.terms, conclusion, &mut stated);
        if open.is_empty() || premise == FALSE {
            self.oracle.statistics.settled_by_structure += 1;
            return Validity::Proved;
        }
        let rest = open.into_iter().fold(TRUE, |all, (term, value)| {
            let literal = self.terms.literal(term, value);
            self.terms.and(all, literal)
        });
        literals.insert(0, (rest, false));

        let Part { terms, searcher, simulation, .. } = self;
        let accept = |terms: &Terms, model: &Model| {
            simulation.as_mut().is_some_and(|simulation| {
                simulation.add(terms, model);
                simulation.refute(premise, conclusion)
            })
        };
        match searcher.look(terms, &literals, accept) {
            Found::Counterexample => {
                self.oracle.statistics.refuted_by_search += 1;
                Validity::Refuted
            }
            Found::Core(core) if core.is_certain && self.is_certified(&literals) => Validity::Proved,
            Found::Core(core) if core.is_certain && self.solvers_lost < MOST_FAILURES => self.confirm(&core),
            Found::Core(core) if !core.is_certain && self.failures < MOST_FAILURES => {
                let validity = match self.ask_unsettled(&core, &literals) {
                    // With relaxed products, the solver's model may not be a real one.
                    Validity::Refuted if !self.is_refuted(premise, conclusion) => Validity::Undecided,
                    validity => validity,
                };
                self.failures += usize::from(validity == Validity::Undecided);
                validity
            }
            Found::Core(_) | Found::TooHard => Validity::Undecided,
        }
    }

    /// Checks the search's own proof, which takes a small part of the time that asking the solver does.
    fn is_certified(&mut self, literals: &[(TermId, bool)]) -> bool {
        let certificate = self.searcher.certificate();
        let is_proved =
            self.oracle.may_check(&certificate) && self.searcher.blaster.is_refuted_by(literals, &certificate);
        self.oracle.statistics.settled_by_certificate += u64::from(is_proved);
        is_proved
    }

    /// Has the solver prove what the search found. Words make a short formula whose shape comes again. For much
    /// arithmetic the few gates that mattered are the easier question.
    fn confirm(&mut self, core: &Core) -> Validity {
        let words = self.searcher.core_words(&self.terms, core);
        for on_gates in [words.may_be_hard(), !words.may_be_hard()] {
            let gates = on_gates.then(|| self.searcher.core_gates(core));
            match self.oracle.check_lemma(gates.as_ref().unwrap_or(&words), Question::Confirmation) {
                Answer::Unsatisfiable => return Validity::Proved,
                Answer::Lost => {
                    self.solvers_lost += 1;
                    break;
                }
                Answer::Unknown | Answer::Satisfiable(_) => {}
            }
        }
        Validity::Undecided
    }

    /// Asks the solver what the search could not settle: first about the terms that it struggled with.
    fn ask_unsettled(&mut self, core: &Core, literals: &[(TermId, bool)]) -> Validity {
        let words = self.searcher.core_words(&self.terms, core);
        match (words.size() <= LARGEST_UNSETTLED).then(|| self.oracle.check_lemma(&words, Question::Satisfiable)) {
            Some(Answer::Unsatisfiable) => Validity::Proved,
            Some(Answer::Satisfiable(_)) => self.ask_in_full(literals),
            _ => Validity::Undecided,
        }
    }

    fn ask_in_full(&mut self, literals: &[(TermId, bool)]) -> Validity {
        let formula = Formula::of(&self.terms, literals, |term| Some(self.searcher.relaxed(term)));
        let answer = match self.simulation {
            Some(_) if formula.size() > LARGEST_UNSETTLED => Answer::Unknown,
            Some(_) => self.oracle.check_lemma(&formula, Question::Example),
            None => self.oracle.check(&formula, Question::Satisfiable),
        };
        match answer {
            Answer::Unsatisfiable => Validity::Proved,
            Answer::Satisfiable(values) => {
                let terms = &self.terms;
                let given = formula.variables.iter().zip(values);
                let model = given
                    .filter_map(|(&term, value)| Some((terms.variable(term)?, mask(terms.width(term)), value)))
                    .collect();
                if let Some(simulation) = &mut self.simulation {
                    simulation.add(terms, &model);
                }
                Validity::Refuted
            }
            Answer::Unknown | Answer::Lost => Validity::Undecided,
        }
    }
}

/// The literals whose conjunction the term is, leaving out what is `stated` as false or true, and adding all that
/// it meets.
fn conjuncts(terms: &Terms, term: TermId, stated: &mut [FixedBitSet; 2]) -> Vec<(TermId, bool)> {
    let (mut pending, mut literals) = (vec![(term, true)], Vec::new());
    while let Some((term, value)) = pending.pop() {
        if !stated[usize::from(value)].put(term.index()) {
            match (terms[term].op, value) {
                (Op::Not, _) => pending.push((terms[term].args[0], !value)),
                (Op::And, true) | (Op::Or, false) => {
                    pending.extend(terms[term].arguments().iter().map(|&part| (part, value)))
                }
                _ => literals.push((term, value)),
            }
        }
    }
    literals
}
