//! Turns what was proved into verdicts, such that following `related` always ends at kept labels.

mod derivation;
mod pairs;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

pub use derivation::{Derivations, Reliance};
pub use pairs::Pairing;

/// What is known about some labels, which are named by their index in source order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Relations {
    pub infeasible: Vec<usize>,
    /// A run that covers the first covers the second.
    pub implications: Vec<(usize, usize)>,
    /// A run covers the first exactly when it covers one of the other two.
    pub pairs: Vec<[usize; 3]>,
    /// Of the claims that have any.
    pub reliance: Vec<(Claim, Reliance)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Claim {
    Infeasible(usize),
    Implies(usize, usize),
    /// A run that covers the first covers one of the others.
    ImpliesEither([usize; 3]),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Infeasible,
    /// Of a representative, or of a pair.
    Duplicate(Vec<usize>),
    Subsumed(usize),
    Kept,
}

impl Claim {
    /// The premise comes first.
    pub fn labels(self) -> Vec<usize> {
        match self {
            Claim::Infeasible(label) => vec![label],
            Claim::Implies(a, b) => vec![a, b],
            Claim::ImpliesEither(labels) => labels.into(),
        }
    }

    pub fn renamed(self, rename: impl Fn(usize) -> usize) -> Claim {
        match self {
            Claim::Infeasible(label) => Claim::Infeasible(rename(label)),
            Claim::Implies(a, b) => Claim::Implies(rename(a), rename(b)),
            Claim::ImpliesEither(labels) => Claim::ImpliesEither(labels.map(rename)),
        }
    }

    /// The label of whose runs it speaks.
    pub fn premise(self) -> usize {
        let (Claim::Infeasible(label) | Claim::Implies(label, _) | Claim::ImpliesEither([label, ..])) = self;
        label
    }

    fn of_pair([whole, a, b]: [usize; 3]) -> [Claim; 3] {
        [Claim::Implies(a, whole), Claim::Implies(b, whole), Claim::ImpliesEither([whole, a, b])]
    }
}

impl Verdict {
    /// What it says of the label that has it.
    pub fn claims(&self, label: usize) -> Vec<Claim> {
        match *self {
            Verdict::Infeasible => vec![Claim::Infeasible(label)],
            Verdict::Duplicate(ref pair) if pair.len() == 2 => Claim::of_pair([label, pair[0], pair[1]]).into(),
            Verdict::Duplicate(ref one) => vec![Claim::Implies(one[0], label), Claim::Implies(label, one[0])],
            Verdict::Subsumed(other) => vec![Claim::Implies(other, label)],
            Verdict::Kept => vec![],
        }
    }
}

impl Relations {
    /// What holds of labels that several units or variants build, each with some of them.
    pub fn common(mut variants: Vec<(FxHashSet<usize>, Relations)>) -> Relations {
        if variants.len() == 1 {
            return variants.remove(0).1;
        }
        let derivations: Vec<Derivations> = variants.iter().map(|(_, own)| Derivations::new(own)).collect();
        let mut common = Relations::default();
        let mut hold_in_all = |claims: &[Claim]| {
            let mut reliance = Reliance::default();
            for ((labels, _), derivations) in variants.iter().zip(&derivations) {
                let at_stake = claims.iter().copied().filter(|claim| labels.contains(&claim.premise()));
                let Some(own) = derivations.reliance(at_stake) else { return false };
                reliance.include(&own);
            }
            common
                .reliance
                .extend(claims.iter().filter(|_| !reliance.is_empty()).map(|&claim| (claim, reliance.clone())));
            true
        };
        for (_, own) in &variants {
            common.infeasible.extend(own.infeasible.iter().filter(|&&label| hold_in_all(&[Claim::Infeasible(label)])));
            common.implications.extend(own.implications.iter().filter(|&&(a, b)| hold_in_all(&[Claim::Implies(a, b)])));
            common.pairs.extend(own.pairs.iter().filter(|&&pair| hold_in_all(&Claim::of_pair(pair))));
        }
        common.normalise();
        common
    }

    pub fn claims(&self) -> impl Iterator<Item = Claim> {
        let infeasible = self.infeasible.iter().map(|&label| Claim::Infeasible(label));
        let implications = self.implications.iter().map(|&(a, b)| Claim::Implies(a, b));
        infeasible.chain(implications).chain(self.pairs.iter().copied().flat_map(Claim::of_pair))
    }

    pub fn extend(&mut self, other: &Relations, rename: impl Fn(usize) -> usize) {
        self.infeasible.extend(other.infeasible.iter().map(|&label| rename(label)));
        self.implications.extend(other.implications.iter().map(|&(a, b)| (rename(a), rename(b))));
        self.pairs.extend(other.pairs.iter().map(|pair| pair.map(&rename)));
        self.reliance.extend(other.reliance.iter().map(|(claim, own)| (claim.renamed(&rename), own.clone())));
    }

    pub fn normalise(&mut self) {
        fn as_set<T: Ord>(items: &mut Vec<T>) {
            items.sort_unstable();
            items.dedup();
        }
        as_set(&mut self.infeasible);
        as_set(&mut self.implications);
        as_set(&mut self.pairs);
        as_set(&mut self.reliance);
    }

    /// A label that is `set_aside` stands in for no other: what it implied comes back, unless something further up
    /// implies that too.
    pub fn verdicts(&self, set_aside: &[bool]) -> Vec<Verdict> {
        let mut verdicts = vec![Verdict::Kept; set_aside.len()];
        for &label in &self.infeasible {
            verdicts[label] = Verdict::Infeasible;
        }
        let usable: Vec<bool> =
            verdicts.iter().zip(set_aside).map(|(verdict, aside)| *verdict == Verdict::Kept && !aside).collect();

        let mut graph = DiGraph::<(), ()>::with_capacity(usable.len(), self.implications.len());
        for _ in usable.iter() {
            graph.add_node(());
        }
        graph.extend_with_edges(self.claims().filter_map(|claim| match claim {
            Claim::Implies(a, b) if verdicts[a] != Verdict::Infeasible => Some((NodeIndex::new(a), NodeIndex::new(b))),
            _ => None,
        }));
        let mut pairs: FxHashMap<usize, Vec<[usize; 2]>> = FxHashMap::default();
        for &[whole, first, second] in &self.pairs {
            pairs.entry(whole).or_default().push([first, second]);
        }

        // By label: a usable label of its class, or else one that implies the class. Classes come before all they imply.
        let mut stand_in: Vec<Option<usize>> = vec![None; usable.len()];
        for class in kosaraju_scc(&graph).iter().rev() {
            let mut members: Vec<usize> = class.iter().map(|node| node.index()).collect();
            members.sort_unstable();
            let sources = class.iter().flat_map(|&node| graph.neighbors_directed(node, petgraph::Incoming));
            let subsumer = sources.filter_map(|source| stand_in[source.index()]).min();
            let mut own_pairs = members.iter().filter_map(|member| pairs.get(member)).flatten();
            let pair = own_pairs.find(|sides| sides.iter().all(|&side| usable[side] && stand_in[side].is_some()));
            let mut usable_members = members.iter().copied().filter(|&member| usable[member]);
            let representative = usable_members.next();
            if let Some(first) = representative {
                for member in usable_members {
                    verdicts[member] = Verdict::Duplicate(vec![first]);
                }
                verdicts[first] = match (pair, subsumer) {
                    (Some(pair), _) => Verdict::Duplicate(pair.to_vec()),
                    (_, Some(subsumer)) => Verdict::Subsumed(subsumer),
                    _ => Verdict::Kept,
                };
            }
            for &member in members.iter() {
                stand_in[member] = representative.or(subsumer);
            }
        }
        verdicts
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;

    fn implying(implications: &[(usize, usize)]) -> Relations {
        Relations { implications: implications.to_vec(), ..Relations::default() }
    }

    #[test]
    fn a_cycle_becomes_duplicates_of_its_first_label() {
        let verdicts = implying(&[(2, 1), (1, 0), (0, 2), (3, 1)]).verdicts(&[false; 4]);
        assert_eq!(verdicts, [Subsumed(3), Duplicate(vec![0]), Duplicate(vec![0]), Kept]);
    }

    #[test]
    fn what_a_waived_label_subsumed_comes_back() {
        let chain = implying(&[(0, 1), (1, 2)]);
        assert_eq!(chain.verdicts(&[true, false, false]), [Kept, Kept, Subsumed(1)]);
        assert_eq!(chain.verdicts(&[false, true, false]), [Kept, Kept, Subsumed(0)]);
    }

    #[test]
    fn a_pair_never_includes_the_label_s_own_class() {
        let relations = Relations { pairs: vec![[0, 1, 2]], ..implying(&[(0, 1)]) };
        assert_eq!(relations.verdicts(&[false; 3]), [Subsumed(2), Duplicate(vec![0]), Kept]);
    }

    #[test]
    fn a_verdict_relies_on_what_its_chain_does_in_every_variant() {
        let on = |names: &[&str]| Reliance {
            relies_on: names.iter().map(|&name| name.into()).collect(),
            ..Reliance::default()
        };
        let reliance =
            [((0, 1), "f"), ((1, 2), "g"), ((3, 2), "h")].map(|((a, b), name)| (Claim::Implies(a, b), on(&[name])));
        let chain = Relations { reliance: reliance.into(), ..implying(&[(0, 1), (1, 2), (3, 2)]) };
        assert_eq!(Derivations::new(&chain).reliance([Claim::Implies(0, 2)]), Some(on(&["f", "g"])));
        assert_eq!(Derivations::new(&chain).reliance([Claim::Implies(2, 0)]), None);
        let direct = Relations { reliance: vec![(Claim::Implies(0, 2), on(&["k"]))], ..implying(&[(0, 2)]) };
        let common = Relations::common(vec![((0..4).collect(), chain), ((0..4).collect(), direct)]);
        assert_eq!(common.reliance, [(Claim::Implies(0, 2), on(&["f", "g", "k"]))]);
    }

    #[test]
    fn a_verdict_must_hold_in_every_variant_that_has_the_label() {
        let first = Relations { infeasible: vec![3, 4], ..implying(&[(0, 1), (0, 2)]) };
        let common =
            Relations::common(vec![((0..5).collect(), first), ([0, 1, 3].into_iter().collect(), implying(&[(0, 1)]))]);
        assert_eq!((common.infeasible, common.implications), (vec![4], vec![(0, 1)]));
    }
}
