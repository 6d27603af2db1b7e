//! Derives a claim from those that were proved, and gathers what they relied on.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, VecDeque};

use lclean_config::Assumption;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::{Claim, Relations};

/// What a verdict needs besides the code of its own function.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Reliance {
    /// Functions and variables.
    pub relies_on: BTreeSet<String>,
    pub assumes: BTreeSet<Assumption>,
}

impl Reliance {
    pub fn include(&mut self, other: &Reliance) {
        self.relies_on.extend(other.relies_on.iter().cloned());
        self.assumes.extend(&other.assumes);
    }

    pub fn is_empty(&self) -> bool {
        self.relies_on.is_empty() && self.assumes.is_empty()
    }
}

pub struct Derivations<'a> {
    infeasible: FxHashSet<usize>,
    implied_by: FxHashMap<usize, Vec<usize>>,
    /// The labels that duplicate each pair.
    wholes: FxHashMap<[usize; 2], Vec<usize>>,
    reliance: FxHashMap<Claim, &'a Reliance>,
}

impl<'a> Derivations<'a> {
    pub fn new(relations: &'a Relations) -> Self {
        let mut derivations = Derivations {
            infeasible: FxHashSet::default(),
            implied_by: FxHashMap::default(),
            wholes: FxHashMap::default(),
            reliance: relations.reliance.iter().map(|(claim, reliance)| (*claim, reliance)).collect(),
        };
        for claim in relations.claims() {
            match claim {
                Claim::Infeasible(label) => _ = derivations.infeasible.insert(label),
                Claim::Implies(a, b) => derivations.implied_by.entry(b).or_default().push(a),
                Claim::ImpliesEither([whole, a, b]) => derivations.wholes.entry([a, b]).or_default().push(whole),
            }
        }
        derivations
    }

    /// `None` if one of the claims does not follow.
    pub fn reliance(&self, claims: impl IntoIterator<Item = Claim>) -> Option<Reliance> {
        let mut all = Reliance::default();
        for claim in claims {
            for own in self.steps(claim)?.iter().filter_map(|step| self.reliance.get(step)) {
                all.include(own);
            }
        }
        Some(all)
    }

    /// Proved claims from which this one follows.
    fn steps(&self, claim: Claim) -> Option<Vec<Claim>> {
        match claim {
            _ if self.infeasible.contains(&claim.premise()) => Some(vec![Claim::Infeasible(claim.premise())]),
            Claim::Infeasible(_) => None,
            Claim::Implies(a, b) => self.shortest_chain(a, b),
            Claim::ImpliesEither([label, a, b]) => self.wholes.get(&[a, b])?.iter().find_map(|&whole| {
                Some([self.shortest_chain(label, whole)?, vec![Claim::ImpliesEither([whole, a, b])]].concat())
            }),
        }
    }

    fn shortest_chain(&self, from: usize, to: usize) -> Option<Vec<Claim>> {
        let (mut next, mut pending) = (FxHashMap::from_iter([(to, to)]), VecDeque::from([to]));
        while !next.contains_key(&from) {
            let label = pending.pop_front()?;
            for &premise in self.implied_by.get(&label).into_iter().flatten() {
                if let Entry::Vacant(entry) = next.entry(premise) {
                    entry.insert(label);
                    pending.push_back(premise);
                }
            }
        }
        let labels = std::iter::successors(Some(from), |label| Some(next[label])).take_while(|&label| label != to);
        Some(labels.map(|label| Claim::Implies(label, next[&label])).collect())
    }
}
