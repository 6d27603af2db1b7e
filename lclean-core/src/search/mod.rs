//! Looks for counterexamples, so that a proof is only checked or asked for where there seems to be none.
//!
//! The search cannot make a verdict. An example is checked by evaluation and can only refute. Where the search finds
//! that there is none, it gives a certificate to check, or names the terms or gates that the solver is to be asked about.

mod local;
mod sat;
mod simulation;

use rustc_hash::FxHashSet;

pub use simulation::Simulation;

use crate::gates::{Blaster, Certificate, Lit};
use crate::solver::Formula;
use crate::term::{Model, TermId, Terms};
use local::LocalSearch;
use sat::{Outcome, Sat};

/// How many assignments a search may take back: before the local search, after it, and with a product or quotient in full.
const FIRST_EFFORT: usize = 40_000;
const EFFORT: usize = 200_000;
const EXACT_EFFORT: usize = 50_000;
/// The same for a glance. Most searches that succeed need no more.
const GLANCE_EFFORT: usize = 1_000;
/// How often a search is repeated with more of the products and quotients made exact.
const ROUNDS: usize = 10;
/// Where the local search keeps winning, merely setting up the search on gates is the larger cost.
const LEAD_TO_GO_FIRST: usize = 12;

#[derive(Default)]
pub struct Searcher {
    pub blaster: Blaster,
    sat: Sat,
    local: LocalSearch,
    /// Grows with each local search that finds an example, and shrinks faster with each that does not.
    local_lead: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// A very short SAT search.
    Glance,
    /// A short SAT search, and then a local search.
    Look,
}

pub enum Found {
    Counterexample,
    Core(Core),
    /// The search gave up on products or quotients, where the solver would not do better.
    TooHard,
}

/// What took part in a search that found no example. It holds until the next search.
pub struct Core {
    literals: Vec<(TermId, bool)>,
    /// The search was complete, so the core should rule an example out.
    pub is_certain: bool,
}

impl Searcher {
    /// Looks for inputs that give each term its truth value. `accept` evaluates a candidate and says if it is one.
    pub fn look(
        &mut self,
        terms: &mut Terms,
        literals: &[(TermId, bool)],
        mut accept: impl FnMut(&Terms, &Model) -> bool,
    ) -> Found {
        let local_first = self.local_lead >= LEAD_TO_GO_FIRST;
        if local_first && self.search_locally(terms, literals, &Model::new(), &mut accept) {
            return Found::Counterexample;
        }
        let goal: Vec<Lit> =
            literals.iter().map(|&(term, value)| self.blaster.truth(terms, term).negated_if(!value)).collect();
        // Most questions are settled at once. For the others a local search is tried before the search goes on in earnest.
        let (start, guessed) = match self.sat.solve(&self.blaster.circuit, &goal, FIRST_EFFORT) {
            Outcome::Refuted => return self.core(literals, &goal, true),
            Outcome::Satisfied => {
                let Some(spoilt) = self.rejected_candidate(terms, &mut accept) else { return Found::Counterexample };
                spoilt
            }
            Outcome::GaveUp => (Model::new(), vec![]),
        };
        if !local_first && self.search_locally(terms, literals, &start, &mut accept) {
            return Found::Counterexample;
        }
        self.search_in_earnest(terms, literals, &goal, guessed, accept)
    }

    /// Inputs that seem to give each term its truth value, if a short search finds any.
    pub fn guess(&mut self, terms: &mut Terms, literals: &[(TermId, bool)], effort: Effort) -> Option<Model> {
        let goal: Vec<Lit> =
            literals.iter().map(|&(term, value)| self.blaster.truth(terms, term).negated_if(!value)).collect();
        let most = if effort == Effort::Glance { GLANCE_EFFORT } else { FIRST_EFFORT };
        match self.sat.solve(&self.blaster.circuit, &goal, most) {
            Outcome::Satisfied => Some(self.blaster.read_model(terms, self.sat.trail()).0),
            Outcome::GaveUp if effort == Effort::Look => self.local.look(terms, literals, &Model::new()),
            Outcome::GaveUp | Outcome::Refuted => None,
        }
    }

    /// What the search has found, with the products and quotients that it guessed. `None` if it is an example.
    fn rejected_candidate(
        &mut self,
        terms: &mut Terms,
        accept: &mut impl FnMut(&Terms, &Model) -> bool,
    ) -> Option<(Model, Vec<TermId>)> {
        Some(self.blaster.read_model(terms, self.sat.trail())).filter(|(model, _)| !accept(terms, model))
    }

    fn search_locally(
        &mut self,
        terms: &Terms,
        literals: &[(TermId, bool)],
        start: &Model,
        accept: &mut impl FnMut(&Terms, &Model) -> bool,
    ) -> bool {
        let found = self.local.look(terms, literals, start).is_some_and(|model| accept(terms, &model));
        self.local_lead = if found { self.local_lead + 1 } else { self.local_lead.saturating_sub(2) };
        found
    }

    /// Products and quotients start out relaxed. Those that spoil a candidate are then held to easy operands, and only
    /// those for which that fails are built in full.
    fn search_in_earnest(
        &mut self,
        terms: &mut Terms,
        literals: &[(TermId, bool)],
        goal: &[Lit],
        guessed: Vec<TermId>,
        mut accept: impl FnMut(&Terms, &Model) -> bool,
    ) -> Found {
        let mut hard: Vec<(TermId, bool)> = guessed.into_iter().map(|term| (term, false)).collect();
        for _ in 0..ROUNDS {
            let exact = hard.iter().map(|&(term, in_full)| self.blaster.exactness(terms, term, in_full));
            let assumptions: Vec<Lit> = goal.iter().copied().chain(exact).collect();
            let effort = if hard.iter().any(|each| each.1) { EXACT_EFFORT } else { EFFORT };
            let (outcome, before) = (self.sat.solve(&self.blaster.circuit, &assumptions, effort), hard.clone());
            if let Outcome::Satisfied = outcome {
                let Some((_, guessed)) = self.rejected_candidate(terms, &mut accept) else {
                    return Found::Counterexample;
                };
                for term in guessed {
                    if hard.iter().all(|known| known.0 != term) {
                        hard.push((term, false));
                    }
                }
            } else {
                for ((_, in_full), &lit) in hard.iter_mut().zip(&assumptions[goal.len()..]) {
                    *in_full |= self.sat.needed(lit);
                }
            }
            if hard != before {
                continue;
            }
            if !matches!(outcome, Outcome::Refuted) && !hard.is_empty() {
                break;
            }
            return self.core(literals, goal, matches!(outcome, Outcome::Refuted));
        }
        Found::TooHard
    }

    /// What the last search needed. `goal` holds the gates of the literals.
    fn core(&self, literals: &[(TermId, bool)], goal: &[Lit], is_certain: bool) -> Found {
        let needed = literals.iter().zip(goal).filter(|&(_, &lit)| self.sat.needed(lit));
        Found::Core(Core { literals: needed.map(|(&literal, _)| literal).collect(), is_certain })
    }

    /// Why the last search found no example, if it was complete.
    pub fn certificate(&self) -> Certificate {
        self.sat.certificate()
    }

    /// The core over whole words. Any term that the search did not use is a variable, which only adds solutions.
    pub fn core_words(&self, terms: &Terms, core: &Core) -> Formula {
        let owner = |&gate: &u32| self.blaster.circuit.gates[gate as usize].owner;
        let used: FxHashSet<TermId> = self.sat.gates_used().iter().map(owner).collect();
        Formula::of(terms, &core.literals, |term| match used.contains(&term) {
            true => Some(term),
            false => self.blaster.is_transparent(terms, term).then(|| self.relaxed(term)),
        })
    }

    /// The core over single gates, of which the unused ones are variables.
    pub fn core_gates(&self, core: &Core) -> Formula {
        let (terms, literals) = self.blaster.as_terms(self.sat.gates_used(), &core.literals);
        Formula::of(&terms, &literals, Some)
    }

    pub fn relaxed(&self, term: TermId) -> TermId {
        self.blaster.relaxed.get(&term).map_or(term, |relaxed| relaxed.term)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Op;
    use crate::term::testing::{evaluate, random_inputs, random_terms};

    #[test]
    fn circuits_compute_what_terms_do_and_each_refutation_has_a_certificate() {
        for seed in 0..150 {
            let (mut rng, mut terms) = (fastrand::Rng::with_seed(seed), Terms::default());
            let inputs = random_inputs(&mut rng, &mut terms);
            let built = random_terms(&mut rng, &mut terms, &inputs, 12);
            let (result, value) = built[built.len() - 1];
            let mut literals: Vec<_> =
                inputs.iter().map(|&(input, value)| (terms.with_constant(Op::Eq, input, value), true)).collect();
            literals.push((terms.with_constant(Op::Eq, result, value), true));
            let mut searcher = Searcher::default();
            let mut look = |literals: &[(TermId, bool)]| {
                searcher.look(&mut terms, literals, |terms, model| {
                    let mut variables = vec![0; terms.variable_count()];
                    for &(variable, _, bits) in model.iter() {
                        variables[variable as usize] |= bits;
                    }
                    let values = evaluate(terms.nodes(), &variables);
                    literals.iter().all(|&(term, value)| values[term.index()] == u64::from(value))
                })
            };
            assert!(matches!(look(&literals), Found::Counterexample), "seed {seed}");
            literals[inputs.len()].1 = false;
            assert!(matches!(look(&literals), Found::Core(_)), "seed {seed}");
            let certificate = searcher.certificate();
            assert!(searcher.blaster.is_refuted_by(&literals, &certificate), "seed {seed}");
            literals[inputs.len()].1 = true;
            assert!(!searcher.blaster.is_refuted_by(&literals, &certificate), "seed {seed}");
        }
    }
}
