//! One worker's access to the solvers.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::{Lemmas, Solvers, Statistics};
use crate::Digest;
use crate::solver::{Answer, Formula, Solver, SolverCommand};

pub(super) struct Oracle<'a> {
    main: Solver,
    second: Option<Solver>,
    lemmas: &'a Lemmas,
    pub statistics: Statistics,
    /// Set when a solver is lost; the caller takes it.
    pub unstable: bool,
    pub fault: Option<String>,
}

impl<'a> Oracle<'a> {
    pub fn new(solvers: &Solvers, lemmas: &'a Lemmas) -> Self {
        let start = |command: &SolverCommand| Solver::new(command.clone(), solvers.limits);
        let (main, second) = (start(&solvers.main), solvers.second.as_ref().map(start));
        Oracle { main, second, lemmas, statistics: Statistics::default(), unstable: false, fault: None }
    }

    /// For a small formula, whose shape is likely to come again.
    pub fn check_lemma(&mut self, formula: &Formula) -> Answer {
        self.recall_or(formula.shape(), |oracle| {
            // A second solver is there to confirm proofs, so it gets to see these too.
            let Some(satisfiable) = formula.by_truth_table().filter(|_| oracle.second.is_none()) else {
                return oracle.check(formula, false);
            };
            oracle.statistics.settled_by_structure += 1;
            if satisfiable { Answer::Satisfiable(vec![]) } else { Answer::Unsatisfiable }
        })
    }

    /// Like `check_lemma`, but a satisfiable formula gets its values.
    pub fn find_example(&mut self, formula: &Formula) -> Answer {
        self.recall_or(Digest::of(&(formula.shape(), "with values")), |oracle| oracle.check(formula, true))
    }

    fn recall_or(&mut self, key: Digest, find: impl FnOnce(&mut Self) -> Answer) -> Answer {
        if let Some(answer) = self.lemmas.get(key) {
            self.statistics.lemmas_reused += 1;
            return answer;
        }
        let answer = find(self);
        self.lemmas.insert(key, &answer);
        answer
    }

    pub fn check(&mut self, formula: &Formula, with_model: bool) -> Answer {
        let start = Instant::now();
        let mut answer = self.main.check(formula, with_model);
        self.statistics.solver_calls += 1;
        if let Some(second) = self.second.as_mut().filter(|_| answer == Answer::Unsatisfiable) {
            match second.check(formula, false) {
                Answer::Unsatisfiable => self.statistics.cross_checked += 1,
                Answer::Satisfiable(_) => {
                    (answer, self.fault) = (Answer::Lost, Some("the second solver rejects a proof".into()))
                }
                Answer::Unknown | Answer::Lost => answer = Answer::Lost,
            }
        }
        self.unstable |= answer == Answer::Lost;
        self.statistics.solver_seconds += start.elapsed().as_secs_f64();
        answer
    }
}

/// A panic in one function must not stop the others.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
