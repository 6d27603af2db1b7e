//! One worker's access to the solvers.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::{Lemmas, Solvers, Statistics};
use crate::Digest;
use crate::solver::{Answer, Formula, Question, Solver, SolverCommand};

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
    pub fn check_lemma(&mut self, formula: &Formula, question: Question) -> Answer {
        let key = Digest::of(&(formula.shape(), question));
        if let Some(answer) = self.lemmas.get(key) {
            self.statistics.lemmas_reused += 1;
            return answer;
        }
        // A second solver is there to confirm proofs, so it gets to see these too.
        let by_table =
            (question != Question::Example && self.second.is_none()).then(|| formula.by_truth_table()).flatten();
        self.statistics.settled_by_structure += u64::from(by_table.is_some());
        let answer = match by_table {
            Some(true) => Answer::Satisfiable(vec![]),
            Some(false) => Answer::Unsatisfiable,
            None => self.check(formula, question),
        };
        self.lemmas.insert(key, &answer);
        answer
    }

    pub fn check(&mut self, formula: &Formula, question: Question) -> Answer {
        let start = Instant::now();
        let mut answer = self.main.check(formula, question);
        self.statistics.solver_calls += 1;
        if let Some(second) = self.second.as_mut().filter(|_| answer == Answer::Unsatisfiable) {
            match second.check(formula, Question::Satisfiable) {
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
