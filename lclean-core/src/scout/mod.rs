//! Looks for examples, so that the solver is only asked what is likely to be true.
//!
//! The search cannot make a verdict. An example is checked by evaluation and can only refute. Where the search finds
//! that there is none, it names the terms that it needed, and the solver is asked about those.

mod blast;
mod circuit;
mod examples;
mod search;

use rustc_hash::FxHashSet;

pub use examples::{Examples, Model};

use crate::term::{TermId, Terms};
use blast::Blaster;
use circuit::Lit;
use search::{Outcome, Search};

/// How many assignments one search may take back: at first, and with a product or quotient built in full.
const EFFORT: [usize; 2] = [200_000, 50_000];
/// How often a search is repeated with more of the products and quotients made exact.
const ROUNDS: usize = 10;

#[derive(Default)]
pub struct Scout {
    blaster: Blaster,
    search: Search,
}

pub enum Finding {
    Example,
    /// None was found. These literals and terms took part in the search, and if it is certain they rule one out.
    Core {
        literals: Vec<(TermId, bool)>,
        terms: FxHashSet<TermId>,
        is_certain: bool,
    },
    /// The search gave up on products or quotients, where the solver would not do better.
    TooHard,
}

impl Scout {
    /// Looks for inputs that give each term its truth value. `accept` evaluates a candidate and says if it is one.
    pub fn look(
        &mut self,
        terms: &mut Terms,
        literals: &[(TermId, bool)],
        mut accept: impl FnMut(&Terms, &Model) -> bool,
    ) -> Finding {
        let goal: Vec<Lit> =
            literals.iter().map(|&(term, value)| self.blaster.truth(terms, term).negated_if(!value)).collect();
        // Products and quotients start out relaxed. Those that spoil a candidate are then held to easy operands, and
        // only those for which that fails are built in full.
        let mut hard: Vec<(TermId, bool)> = vec![];
        for _ in 0..ROUNDS {
            let exact = hard.iter().map(|&(term, in_full)| self.blaster.exactness(terms, term, in_full));
            let assumptions: Vec<Lit> = goal.iter().copied().chain(exact).collect();
            let (outcome, before) = (
                self.search.solve(
                    &self.blaster.circuit,
                    &assumptions,
                    EFFORT[usize::from(hard.iter().any(|each| each.1))],
                ),
                hard.clone(),
            );
            if let Outcome::Satisfied = outcome {
                let (model, guessed) = self.blaster.read_model(terms, self.search.trail());
                if accept(terms, &model) {
                    return Finding::Example;
                }
                guessed
                    .into_iter()
                    .for_each(|term| hard.extend(hard.iter().all(|known| known.0 != term).then_some((term, false))));
            } else {
                hard.iter_mut()
                    .zip(&assumptions[goal.len()..])
                    .for_each(|(each, &lit)| each.1 |= self.search.needed(lit));
            }
            if hard != before {
                continue;
            }
            if !matches!(outcome, Outcome::Refuted) && !hard.is_empty() {
                break;
            }
            let literals =
                literals.iter().zip(goal).filter(|&(_, lit)| self.search.needed(lit)).map(|(&literal, _)| literal);
            let used = self.search.gates_used().iter().map(|&gate| self.blaster.circuit.gates[gate as usize].owner);
            return Finding::Core {
                literals: literals.collect(),
                terms: used.collect(),
                is_certain: matches!(outcome, Outcome::Refuted),
            };
        }
        Finding::TooHard
    }

    /// What stands for a term in a formula that keeps all that the search used. `None` if a variable will do.
    pub fn in_core(&self, terms: &Terms, used: &FxHashSet<TermId>, term: TermId) -> Option<TermId> {
        if used.contains(&term) {
            Some(term)
        } else {
            self.blaster.is_transparent(terms, term).then(|| self.relaxed(term))
        }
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
    fn circuits_compute_what_terms_do() {
        for seed in 0..150 {
            let (mut rng, mut terms) = (fastrand::Rng::with_seed(seed), Terms::default());
            let inputs = random_inputs(&mut rng, &mut terms);
            let built = random_terms(&mut rng, &mut terms, &inputs, 12);
            let (result, value) = built[built.len() - 1];
            let mut literals: Vec<_> =
                inputs.iter().map(|&(input, value)| (terms.with_constant(Op::Eq, input, value), true)).collect();
            literals.push((terms.with_constant(Op::Eq, result, value), true));
            let mut scout = Scout::default();
            let mut look = |literals: &[(TermId, bool)]| {
                scout.look(&mut terms, literals, |terms, model| {
                    let mut variables = vec![0; terms.variable_count()];
                    model.iter().for_each(|&(variable, _, bits)| variables[variable as usize] |= bits);
                    let values = evaluate(terms.nodes(), &variables);
                    literals.iter().all(|&(term, value)| values[term.index()] == u64::from(value))
                })
            };
            assert!(matches!(look(&literals), Finding::Example), "seed {seed}");
            literals[inputs.len()].1 = false;
            assert!(matches!(look(&literals), Finding::Core { .. }), "seed {seed}");
        }
    }
}
