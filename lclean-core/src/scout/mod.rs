//! Looks for examples, so that the solver is only asked what is likely to be true.
//!
//! Nothing here can make a verdict. An example is checked by evaluation and can only refute. Where the search finds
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

const CONFLICTS: u32 = 1500;
/// How often a search is repeated with more of the products and quotients made exact.
const ROUNDS: usize = 6;

#[derive(Default)]
pub struct Scout {
    blaster: Blaster,
    search: Search,
}

pub enum Finding {
    Example,
    /// None was found. These literals and terms seem to be enough to rule one out.
    Core {
        literals: Vec<(TermId, bool)>,
        terms: FxHashSet<TermId>,
    },
}

impl Scout {
    /// Looks for inputs that give each term its truth value. `accept` evaluates a candidate and says if it is one.
    pub fn look(
        &mut self,
        terms: &Terms,
        literals: &[(TermId, bool)],
        mut accept: impl FnMut(&Model) -> bool,
    ) -> Finding {
        let goal: Vec<Lit> =
            literals.iter().map(|&(term, value)| self.blaster.truth(terms, term).negated_if(!value)).collect();
        // Products and quotients start out arbitrary, unless their operands are easy. Those that spoil a candidate
        // are then held to easy operands, and only if that fails are they built in full.
        let (mut hard, mut in_full): (Vec<TermId>, bool) = (vec![], false);
        for _ in 0..ROUNDS {
            let exact = hard.iter().map(|&term| self.blaster.exactness(terms, term, in_full));
            let assumptions: Vec<Lit> = goal.iter().copied().chain(exact).collect();
            match self.search.solve(&self.blaster.circuit, &assumptions, CONFLICTS) {
                Outcome::Satisfied => {
                    let (model, guessed) = self.blaster.read_model(terms, self.search.trail());
                    if accept(&model) {
                        return Finding::Example;
                    }
                    let known = hard.len();
                    guessed.into_iter().for_each(|term| hard.extend((!hard.contains(&term)).then_some(term)));
                    if hard.len() == known {
                        break;
                    }
                }
                _ if !in_full && assumptions[goal.len()..].iter().any(|&lit| self.search.needed(lit)) => in_full = true,
                Outcome::Refuted | Outcome::GaveUp => break,
            }
        }
        let literals =
            literals.iter().zip(goal).filter(|&(_, lit)| self.search.needed(lit)).map(|(&literal, _)| literal);
        let used = self.search.gates_used().iter().map(|&gate| self.blaster.circuit.gates[gate as usize].owner);
        Finding::Core { literals: literals.collect(), terms: used.collect() }
    }

    /// Whether the search saw through the term without any gate of its own, so that a core must keep it.
    pub fn is_transparent(&self, terms: &Terms, term: TermId) -> bool {
        self.blaster.is_transparent(terms, term)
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
                scout.look(&terms, literals, |model| {
                    let mut variables = vec![0; inputs.len()];
                    model.iter().for_each(|&(variable, _, bits)| variables[variable as usize] |= bits);
                    let values = evaluate(terms.nodes(), &variables);
                    literals.iter().all(|&(term, value)| values[term.index()] == value.into())
                })
            };
            assert!(matches!(look(&literals), Finding::Example), "seed {seed}");
            literals[inputs.len()].1 = false;
            assert!(matches!(look(&literals), Finding::Core { .. }), "seed {seed}");
        }
    }
}
