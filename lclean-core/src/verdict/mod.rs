//! Turns what was proved into verdicts, such that following `related` always ends at kept labels.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

/// What is known about some labels, which are named by their index in source order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Relations {
    pub infeasible: Vec<usize>,
    /// A run that covers the first covers the second.
    pub implications: Vec<(usize, usize)>,
    /// A run covers the first exactly when it covers one of the other two.
    pub pairs: Vec<[usize; 3]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Infeasible,
    /// Of a representative, or of a pair.
    Duplicate(Vec<usize>),
    Subsumed(usize),
    Kept,
}

impl Relations {
    /// What holds of labels that several units or variants build, each with some of them.
    pub fn common(mut variants: Vec<(FxHashSet<usize>, Relations)>) -> Relations {
        if variants.len() == 1 {
            return variants.remove(0).1;
        }
        let views: Vec<VariantView> =
            variants.iter().map(|(labels, relations)| VariantView::new(labels, relations)).collect();
        let mut common = Relations::default();
        for (_, own) in &variants {
            common
                .infeasible
                .extend(own.infeasible.iter().filter(|&&label| views.iter().all(|view| !view.can_cover(label))));
            common
                .implications
                .extend(own.implications.iter().filter(|&&(a, b)| views.iter().all(|view| view.implies(a, b))));
            let agree = |pair: &[usize; 3]| {
                variants.iter().all(|(labels, other)| {
                    other.pairs.contains(pair) || pair.iter().all(|label| !labels.contains(label))
                })
            };
            common.pairs.extend(own.pairs.iter().filter(|pair| agree(pair)));
        }
        common.normalise();
        common
    }

    pub fn extend(&mut self, other: &Relations, rename: impl Fn(usize) -> usize) {
        self.infeasible.extend(other.infeasible.iter().map(|&label| rename(label)));
        self.implications.extend(other.implications.iter().map(|&(a, b)| (rename(a), rename(b))));
        self.pairs.extend(other.pairs.iter().map(|pair| pair.map(&rename)));
    }

    pub fn normalise(&mut self) {
        fn as_set<T: Ord>(items: &mut Vec<T>) {
            items.sort_unstable();
            items.dedup();
        }
        as_set(&mut self.infeasible);
        as_set(&mut self.implications);
        as_set(&mut self.pairs);
    }

    /// A label that is `set_aside` stands in for no other: what it implied comes back, unless something further up
    /// implies that too.
    pub fn verdicts(&self, set_aside: &[bool]) -> Vec<Verdict> {
        let mut verdicts = vec![Verdict::Kept; set_aside.len()];
        self.infeasible.iter().for_each(|&label| verdicts[label] = Verdict::Infeasible);
        let usable: Vec<bool> =
            verdicts.iter().zip(set_aside).map(|(verdict, aside)| *verdict == Verdict::Kept && !aside).collect();

        let mut graph = DiGraph::<(), ()>::with_capacity(usable.len(), self.implications.len());
        usable.iter().for_each(|_| _ = graph.add_node(()));
        let from_pairs = self.pairs.iter().flat_map(|&[whole, first, second]| [(first, whole), (second, whole)]);
        let edges =
            self.implications.iter().copied().chain(from_pairs).filter(|&(a, _)| verdicts[a] != Verdict::Infeasible);
        graph.extend_with_edges(edges.map(|(a, b)| (NodeIndex::new(a), NodeIndex::new(b))));
        let mut pairs: FxHashMap<usize, Vec<[usize; 2]>> = FxHashMap::default();
        self.pairs.iter().for_each(|&[whole, first, second]| pairs.entry(whole).or_default().push([first, second]));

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
                usable_members.for_each(|member| verdicts[member] = Verdict::Duplicate(vec![first]));
                verdicts[first] = match (pair, subsumer) {
                    (Some(pair), _) => Verdict::Duplicate(pair.to_vec()),
                    (_, Some(subsumer)) => Verdict::Subsumed(subsumer),
                    _ => Verdict::Kept,
                };
            }
            members.iter().for_each(|&member| stand_in[member] = representative.or(subsumer));
        }
        verdicts
    }
}

struct VariantView {
    coverable: FxHashSet<usize>,
    implied: FxHashMap<usize, Vec<usize>>,
}

impl VariantView {
    fn new(labels: &FxHashSet<usize>, relations: &Relations) -> Self {
        let mut view = VariantView { coverable: labels.clone(), implied: FxHashMap::default() };
        relations.infeasible.iter().for_each(|label| _ = view.coverable.remove(label));
        relations.implications.iter().for_each(|&(a, b)| view.implied.entry(a).or_default().push(b));
        view
    }

    fn can_cover(&self, label: usize) -> bool {
        self.coverable.contains(&label)
    }

    fn implies(&self, a: usize, b: usize) -> bool {
        let (mut seen, mut pending) = (FxHashSet::from_iter([a]), vec![a]);
        while !seen.contains(&b)
            && let Some(label) = pending.pop()
        {
            pending.extend(self.implied.get(&label).into_iter().flatten().filter(|&&next| seen.insert(next)));
        }
        !self.can_cover(a) || seen.contains(&b)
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
    fn a_verdict_must_hold_in_every_variant_that_has_the_label() {
        let first = Relations { infeasible: vec![3, 4], ..implying(&[(0, 1), (0, 2)]) };
        let common =
            Relations::common(vec![((0..5).collect(), first), ([0, 1, 3].into_iter().collect(), implying(&[(0, 1)]))]);
        assert_eq!((common.infeasible, common.implications), (vec![4], vec![(0, 1)]));
    }
}
