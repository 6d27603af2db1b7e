//! Path conditions, kept as a tree so that the sides of a branch fold back into one where they all meet.

use rustc_hash::FxHashMap;

use crate::term::{FALSE, TRUE, TermId, Terms};

/// Beyond this many members a union is not taken apart again.
const MOST_MEMBERS: usize = 24;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PathId(usize);

struct Path {
    /// The nearest path that every run on this one was on before.
    parent: PathId,
    depth: usize,
    /// What must hold besides the parent's condition.
    step: TermId,
    reach: TermId,
    kind: Kind,
}

enum Kind {
    /// One of `count` sides of a branch, whose first side is `first`.
    Side {
        first: PathId,
        count: usize,
    },
    Union(Vec<PathId>),
}

pub(super) struct Paths {
    paths: Vec<Path>,
    unions: FxHashMap<Vec<PathId>, PathId>,
}

impl Default for Paths {
    fn default() -> Self {
        let entry = Path { parent: PathId(0), depth: 0, step: TRUE, reach: TRUE, kind: Kind::Union(vec![PathId(0)]) };
        Paths { paths: vec![entry], unions: FxHashMap::default() }
    }
}

impl Paths {
    pub fn reach(&self, path: PathId) -> TermId {
        self.paths[path.0].reach
    }

    /// One path for each condition. Exactly one of the conditions must hold.
    pub fn split(&mut self, terms: &mut Terms, parent: PathId, conditions: &[TermId]) -> Vec<PathId> {
        if conditions.len() == 1 {
            return vec![parent];
        }
        let (first, count) = (PathId(self.paths.len()), conditions.len());
        conditions.iter().map(|&step| self.push(terms, parent, step, Kind::Side { first, count })).collect()
    }

    /// The union of paths that exclude each other, and for each a condition that tells it from the others.
    pub fn merge(&mut self, terms: &mut Terms, paths: &[PathId]) -> (PathId, Vec<TermId>) {
        let (ancestor, selectors) = self.relative(terms, paths);
        let (members, folded) = self.fold(paths);
        if let Some(known) = if let [only] = members[..] { Some(only) } else { self.unions.get(&members).copied() } {
            return (known, selectors);
        }
        let (ancestor, parts) = if folded { self.relative(terms, &members) } else { (ancestor, selectors.clone()) };
        let step = parts.into_iter().fold(FALSE, |any, part| terms.or(any, part));
        let own = PathId(self.paths.len());
        let kept = if members.len() <= MOST_MEMBERS { members.clone() } else { vec![own] };
        self.unions.insert(members, own);
        (self.push(terms, ancestor, step, Kind::Union(kept)), selectors)
    }

    fn push(&mut self, terms: &mut Terms, parent: PathId, step: TermId, kind: Kind) -> PathId {
        let (depth, reach) = (self.paths[parent.0].depth + 1, terms.and(self.reach(parent), step));
        self.paths.push(Path { parent, depth, step, reach, kind });
        PathId(self.paths.len() - 1)
    }

    /// Replaces each complete set of sides by the path that was split. Also says whether there was one.
    fn fold(&self, paths: &[PathId]) -> (Vec<PathId>, bool) {
        let (mut pending, mut members, mut folded) = (paths.to_vec(), Vec::new(), false);
        let mut sides: FxHashMap<PathId, Vec<PathId>> = FxHashMap::default();
        while let Some(id) = pending.pop() {
            match self.paths[id.0].kind {
                Kind::Union(ref parts) if parts[0] == id => members.push(id),
                Kind::Union(ref parts) => pending.extend(parts),
                Kind::Side { first, count } => {
                    let met = sides.entry(first).or_default();
                    met.push(id);
                    if met.len() == count {
                        met.clear();
                        pending.push(self.paths[id.0].parent);
                        folded = true;
                    }
                }
            }
        }
        members.extend(sides.into_values().flatten());
        members.sort_unstable();
        (members, folded)
    }

    /// The paths' nearest common ancestor, and their conditions relative to it.
    fn relative(&self, terms: &mut Terms, paths: &[PathId]) -> (PathId, Vec<TermId>) {
        let mut frontier: std::collections::BTreeSet<(usize, PathId)> =
            paths.iter().map(|&id| (self.paths[id.0].depth, id)).collect();
        let mut below = Vec::new();
        while frontier.len() > 1
            && let Some((depth, id)) = frontier.pop_last()
        {
            frontier.insert((depth - 1, self.paths[id.0].parent));
            below.push(id);
        }
        let ancestor = frontier.first().map_or(PathId(0), |&(_, id)| id);
        let mut conditions: FxHashMap<PathId, TermId> = [(ancestor, TRUE)].into_iter().collect();
        for id in below.into_iter().rev() {
            let Path { parent, step, .. } = self.paths[id.0];
            conditions.insert(id, terms.and(conditions[&parent], step));
        }
        (ancestor, paths.iter().map(|id| conditions[id]).collect())
    }
}
