//! The solver's answers, by the shape of the formula. They repeat exactly, so sharing them among workers and keeping
//! them for the next run changes no result.

use std::sync::Mutex;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::oracle::lock;
use crate::Digest;
use crate::solver::Answer;

/// Beyond this many, those of earlier runs that this one has not used are not kept.
const MOST_KEPT: usize = 100_000;

#[derive(Default, Serialize, Deserialize)]
pub struct Lemmas {
    earlier: FxHashMap<Digest, Answer>,
    #[serde(skip)]
    used: Mutex<FxHashMap<Digest, Answer>>,
}

impl Lemmas {
    pub(super) fn get(&self, shape: Digest) -> Option<Answer> {
        let known = self.earlier.get(&shape).cloned().inspect(|answer| self.insert(shape, answer));
        known.or_else(|| lock(&self.used).get(&shape).cloned())
    }

    pub(super) fn insert(&self, shape: Digest, answer: &Answer) {
        if *answer != Answer::Lost {
            lock(&self.used).insert(shape, answer.clone());
        }
    }

    /// What is worth storing for the next run.
    pub fn for_next_run(&self) -> Lemmas {
        let used = lock(&self.used);
        let unused = self.earlier.iter().filter(|(shape, _)| !used.contains_key(shape));
        let has_room = unused.clone().count() + used.len() <= MOST_KEPT;
        let kept = used.iter().take(MOST_KEPT).chain(unused.filter(|_| has_room));
        Lemmas { earlier: kept.map(|(&shape, answer)| (shape, answer.clone())).collect(), ..Lemmas::default() }
    }
}
