//! Finds the fewest vectors that would cover what a decision still lacks. That is a set cover, so the search is
//! branch and bound, and settles for the best so far on a large decision.

use std::collections::{BTreeMap, BTreeSet};

use super::{Decider, Diagram, MOST_LISTED, Role};

/// How many options the search may look at once it has a solution.
const EFFORT: usize = 200_000;

pub struct Completion {
    pub vectors: BTreeSet<u64>,
    /// No smaller set would do.
    pub is_fewest: bool,
}

/// The sets of further vectors of which each would cover one label.
type Options = BTreeSet<BTreeSet<u64>>;

struct Search {
    goals: Vec<Options>,
    best: Option<BTreeSet<u64>>,
    effort: usize,
}

impl Diagram {
    /// A label that the vectors left cannot cover is passed over.
    pub fn completion(&self, lacking: &[Role], ran: &BTreeSet<u64>, infeasible: &BTreeSet<u64>) -> Completion {
        let is_listed = self.vectors() <= MOST_LISTED;
        let candidates = if is_listed { (0..self.vectors()).collect() } else { self.candidates(lacking, ran) };
        // By condition and approach, the vectors for false and for true.
        let mut ways: BTreeMap<(usize, u64), [Vec<u64>; 2]> = BTreeMap::new();
        for &number in candidates.difference(infeasible) {
            for Decider { condition, approach, value } in self.vector(number).deciders {
                ways.entry((condition, approach)).or_default()[usize::from(value)].push(number);
            }
        }
        let mut search = Search { goals: vec![], best: None, effort: 0 };
        for &role in lacking {
            let (Role::Decides(index, _) | Role::Pair(index)) = role else { continue };
            let new = |numbers: &[u64]| numbers.iter().copied().filter(|number| !ran.contains(number)).collect();
            let mut options = Options::new();
            for (_, sides) in ways.range((index, 0)..(index + 1, 0)) {
                if let Role::Decides(_, value) = role {
                    options.extend(sides[usize::from(value)].iter().map(|&number| new(&[number])));
                    continue;
                }
                for &first in &sides[0] {
                    options.extend(sides[1].iter().map(|&second| new(&[first, second])));
                }
            }
            if !options.is_empty() {
                search.goals.push(options);
            }
        }
        search.extend(&BTreeSet::new());
        Completion { vectors: search.best.unwrap_or_default(), is_fewest: is_listed && search.effort <= EFFORT }
    }

    /// Where vectors are too many to list: for each label a few, one of them a partner for a vector that ran.
    fn candidates(&self, lacking: &[Role], ran: &BTreeSet<u64>) -> BTreeSet<u64> {
        let mut halves = BTreeMap::new();
        for &number in ran {
            for decider in self.vector(number).deciders {
                halves.entry(decider.condition).or_insert((number, decider.approach));
            }
        }
        let mut candidates = BTreeSet::new();
        for &role in lacking {
            let (Role::Decides(condition, _) | Role::Pair(condition)) = role else { continue };
            let half = halves.get(&condition);
            candidates.extend(half.map(|&(number, _)| number));
            let Some(approach) = half.map(|&(_, approach)| approach).or_else(|| self.an_approach(condition)) else {
                continue;
            };
            for value in [true, false] {
                candidates.extend(self.a_vector_with(Decider { condition, approach, value }));
            }
        }
        candidates
    }
}

impl Search {
    fn extend(&mut self, chosen: &BTreeSet<u64>) {
        let is_hopeless = self.best.as_ref().is_some_and(|best| best.len() <= chosen.len() || self.effort > EFFORT);
        if is_hopeless {
            return;
        }
        self.effort += self.goals.iter().map(Options::len).sum::<usize>();
        let unmet = self.goals.iter().filter(|options| !options.iter().any(|option| option.is_subset(chosen)));
        let Some(narrowest) = unmet.min_by_key(|options| options.len()) else {
            self.best = Some(chosen.clone());
            return;
        };
        let mut wider: Vec<BTreeSet<u64>> = narrowest.iter().map(|option| option | chosen).collect();
        wider.sort_by_key(BTreeSet::len);
        for each in &wider {
            self.extend(each);
        }
    }
}
