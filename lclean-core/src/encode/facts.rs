//! What is known to hold on a path, apart from its branch conditions.

use rustc_hash::FxHashSet;

use super::select;
use crate::term::{TRUE, TermId, Terms};

/// How far back to look for the same fact.
const LOOK_BACK: usize = 100;

/// The newest fact of a chain. Older facts have smaller ids.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FactId(usize);

struct Fact {
    previous: FactId,
    term: TermId,
    /// This fact and all before it.
    all: TermId,
    lifetime: Lifetime,
}

/// Whether a fact is worth keeping, under its path's condition, after paths meet.
#[derive(Clone, Copy)]
pub(super) enum Lifetime {
    OwnPath,
    /// If the meeting chooses between this value and another.
    IfChosen(TermId),
    Lasting,
}

pub(super) struct Facts(Vec<Fact>);

impl Default for Facts {
    fn default() -> Self {
        Facts(vec![Fact { previous: FactId(0), term: TRUE, all: TRUE, lifetime: Lifetime::OwnPath }])
    }
}

impl Facts {
    pub fn all(&self, chain: FactId) -> TermId {
        self.0[chain.0].all
    }

    pub fn add(&mut self, terms: &mut Terms, previous: FactId, term: TermId, lifetime: Lifetime) -> FactId {
        if term == TRUE || self.chain(previous).take(LOOK_BACK).any(|fact| fact.term == term) {
            return previous;
        }
        self.0.push(Fact { previous, term, all: terms.and(self.all(previous), term), lifetime });
        FactId(self.0.len() - 1)
    }

    pub fn merge(
        &mut self,
        terms: &mut Terms,
        selectors: &[TermId],
        chains: &[FactId],
        chosen: &FxHashSet<TermId>,
    ) -> FactId {
        let common = chains.iter().copied().reduce(|a, b| self.common(a, b)).unwrap_or_default();
        let own = chains.iter().map(|&chain| {
            let (mut at, mut all) = (chain, TRUE);
            while at != common {
                let fact = &self.0[at.0];
                let lasts = match fact.lifetime {
                    Lifetime::OwnPath => false,
                    Lifetime::IfChosen(value) => chosen.contains(&value),
                    Lifetime::Lasting => true,
                };
                (at, all) = (fact.previous, if lasts { terms.and(all, fact.term) } else { all });
            }
            all
        });
        let own: Vec<TermId> = own.collect();
        let either = select(terms, selectors, own.into_iter());
        self.add(terms, common, either, Lifetime::Lasting)
    }

    fn common(&self, mut a: FactId, mut b: FactId) -> FactId {
        while a != b {
            (a, b) = (self.0[a.max(b).0].previous, a.min(b));
        }
        a
    }

    fn chain(&self, from: FactId) -> impl Iterator<Item = &Fact> {
        let ids = std::iter::successors(Some(from), |id| Some(self.0[id.0].previous));
        ids.take_while(|id| id.0 != 0).map(|id| &self.0[id.0])
    }
}
