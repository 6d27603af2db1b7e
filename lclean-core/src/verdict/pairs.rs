//! Draws the verdicts of unique-cause pairs from those of the vectors that can be their halves.
//!
//! The two halves may come from different runs, and from different variants of the function. So this starts from what
//! holds in all variants, and its claims are about test suites: one pair implies another if every suite that covers the
//! first covers the second. A single run is a suite too, so they also hold as claims about runs.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Claim, Derivations, Relations};

/// What it takes to cover a pair label.
#[derive(Clone, Debug)]
pub struct Pairing {
    pub label: usize,
    /// A suite that covers it covers, in one of these ways, a label of each side.
    pub ways: Vec<[Vec<usize>; 2]>,
    /// And every such suite covers it.
    pub is_exact: bool,
}

impl Pairing {
    /// One for each label. A condition can be in decisions of several shapes, one in each variant. Their vectors may
    /// share labels, so it is not known which of those make a pair.
    pub fn joined(all: impl IntoIterator<Item = Pairing>) -> Vec<Pairing> {
        let mut joined: BTreeMap<usize, Pairing> = BTreeMap::new();
        for pairing in all {
            if let Some(known) = joined.get_mut(&pairing.label) {
                known.ways.extend(pairing.ways);
                known.is_exact = false;
            } else {
                joined.insert(pairing.label, pairing);
            }
        }
        joined.into_values().collect()
    }

    /// Infeasible labels that leave no way open, if there are such.
    pub fn blockers(&self, is_infeasible: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
        let mut blockers = Vec::new();
        for sides in &self.ways {
            let closed = sides.iter().filter(|side| side.iter().all(|&label| is_infeasible(label)));
            blockers.extend(closed.min_by_key(|side| side.len())?);
        }
        Some(blockers)
    }
}

impl Relations {
    /// Adds the claims about the pairs that follow in the wanted steps.
    pub fn add_pairs(&mut self, pairings: &[Pairing], steps: [bool; 3]) {
        if pairings.is_empty() {
            return;
        }
        let infeasible: FxHashSet<usize> = self.infeasible.iter().copied().collect();
        // Each new claim with those that it follows from.
        let (mut found, mut open) = (Vec::<(Claim, BTreeSet<Claim>)>::new(), Vec::new());
        for pairing in pairings {
            match pairing.blockers(|label| infeasible.contains(&label)) {
                Some(blockers) if steps[0] => found
                    .push((Claim::Infeasible(pairing.label), blockers.into_iter().map(Claim::Infeasible).collect())),
                None if steps[2] && pairing.is_exact => open.push(pairing),
                _ => {}
            }
        }
        let implied = Implied::new(self, &open, infeasible);
        for pairing in &open {
            for (other, grounds) in implied.by_pair(pairing) {
                found.push((Claim::Implies(pairing.label, other), grounds));
            }
        }

        let (derivations, mut added) = (Derivations::new(self), Relations::default());
        for (claim, grounds) in found {
            let Some(reliance) = derivations.reliance(grounds) else { continue };
            match claim {
                Claim::Implies(a, b) => added.implications.push((a, b)),
                _ => added.infeasible.push(claim.premise()),
            }
            if !reliance.is_empty() {
                added.reliance.push((claim, reliance));
            }
        }
        self.extend(&added, |label| label);
    }
}

/// A pair label, the index of one of its ways, and a side of that.
type Place = (usize, usize, usize);

struct Implied {
    infeasible: FxHashSet<usize>,
    successors: FxHashMap<usize, Vec<usize>>,
    places: FxHashMap<usize, Vec<Place>>,
}

impl Implied {
    fn new(relations: &Relations, pairings: &[&Pairing], infeasible: FxHashSet<usize>) -> Implied {
        let mut implied = Implied { infeasible, successors: FxHashMap::default(), places: FxHashMap::default() };
        for claim in relations.claims() {
            if let Claim::Implies(a, b) = claim {
                implied.successors.entry(a).or_default().push(b);
            }
        }
        for pairing in pairings {
            for (way, sides) in pairing.ways.iter().enumerate() {
                for (side, labels) in sides.iter().enumerate() {
                    for &label in labels {
                        implied.places.entry(label).or_default().push((pairing.label, way, side));
                    }
                }
            }
        }
        implied
    }

    /// The other pairs that are covered whichever two halves cover this one, each with the claims that show it.
    fn by_pair(&self, pairing: &Pairing) -> BTreeMap<usize, BTreeSet<Claim>> {
        let (mut common, mut ruled_out) = (None::<BTreeMap<usize, BTreeSet<Claim>>>, Vec::new());
        for sides in &pairing.ways {
            ruled_out.extend(sides.iter().flatten().filter(|label| self.infeasible.contains(label)));
            let feasible = |side: usize| sides[side].iter().copied().filter(|label| !self.infeasible.contains(label));
            for halves in feasible(0).flat_map(|first| feasible(1).map(move |second| [first, second])) {
                let mut own = self.by_halves(halves);
                own.remove(&pairing.label);
                if let Some(mut earlier) = common {
                    own.retain(|other, _| earlier.contains_key(other));
                    for (other, grounds) in &mut own {
                        grounds.extend(earlier.remove(other).unwrap_or_default());
                    }
                }
                if own.is_empty() {
                    return own;
                }
                common = Some(own);
            }
        }
        let mut common = common.unwrap_or_default();
        for grounds in common.values_mut() {
            grounds.extend(ruled_out.iter().copied().map(Claim::Infeasible));
        }
        common
    }

    fn by_halves(&self, halves: [usize; 2]) -> BTreeMap<usize, BTreeSet<Claim>> {
        let (mut filled, mut seen) = (FxHashMap::<Place, Claim>::default(), FxHashSet::from_iter(halves));
        let mut pending = halves.map(|half| (half, half)).to_vec();
        let mut pairs = BTreeMap::new();
        while let Some((half, label)) = pending.pop() {
            for &(pair, way, side) in self.places.get(&label).into_iter().flatten() {
                let claim = *filled.entry((pair, way, side)).or_insert(Claim::Implies(half, label));
                if let Some(&opposite) = filled.get(&(pair, way, 1 - side)) {
                    pairs.entry(pair).or_insert(BTreeSet::from([claim, opposite]));
                }
            }
            for &next in self.successors.get(&label).into_iter().flatten() {
                if seen.insert(next) {
                    pending.push((half, next));
                }
            }
        }
        pairs
    }
}

#[cfg(test)]
mod tests {
    use super::super::Reliance;
    use super::*;

    /// Pair 10 has two ways, and so has pair 20.
    fn derived(infeasible: &[usize], implications: &[(usize, usize)]) -> Relations {
        let pairing = |label: usize, first: usize| Pairing {
            label,
            ways: vec![[vec![first], vec![first + 1]], [vec![first + 2], vec![first + 3]]],
            is_exact: true,
        };
        let on_f = Reliance { relies_on: ["f".into()].into(), ..Reliance::default() };
        let mut relations = Relations {
            infeasible: infeasible.into(),
            implications: implications.into(),
            reliance: vec![(Claim::Infeasible(3), on_f)],
            ..Relations::default()
        };
        relations.add_pairs(&[pairing(10, 0), pairing(20, 4)], [true; 3]);
        relations
    }

    #[test]
    fn a_pair_is_infeasible_only_if_each_way_lacks_a_side() {
        let closed = derived(&[0, 3], &[]);
        assert_eq!(Derivations::new(&closed).reliance([Claim::Infeasible(10)]).unwrap().relies_on.len(), 1);
        assert!(!derived(&[0, 1], &[]).infeasible.contains(&10));
    }

    #[test]
    fn a_pair_implies_another_only_if_each_feasible_way_fills_one_way_of_that() {
        let implies = |infeasible, implications| derived(infeasible, implications).implications.contains(&(10, 20));
        assert!(implies(&[3], &[(0, 5), (1, 4)]));
        assert!(implies(&[], &[(0, 4), (1, 5), (2, 6), (2, 7)]));
        assert!(!implies(&[], &[(0, 4), (1, 5)]));
        assert!(!implies(&[3], &[(0, 4), (1, 7)]));
        let relations = derived(&[3], &[(0, 4), (1, 5)]);
        assert_eq!(Derivations::new(&relations).reliance([Claim::Implies(10, 20)]).unwrap().relies_on.len(), 1);
    }
}
