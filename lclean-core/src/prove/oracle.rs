//! One worker's access to the solvers.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::{Lemmas, Solvers, Statistics};
use crate::Digest;
use crate::gates::Certificate;
use crate::solver::{Answer, Formula, Question, Solver, SolverCommand};

pub(super) struct Oracle<'a> {
    main: Solver,
    second: Option<Solver>,
    lemmas: &'a Lemmas,
    /// How many gates and clauses a certificate may have, if certificates count.
    certificate_steps: Option<u64>,
    pub statistics: Statistics,
    /// Set when a solver is lost; the caller takes it.
    pub unstable: bool,
    pub fault: Option<String>,
}

impl<'a> Oracle<'a> {
    pub fn new(solvers: &Solvers, lemmas: &'a Lemmas) -> Self {
        let start = |command: &SolverCommand| Solver::new(command.clone(), solvers.limits);
        let (main, second) = (start(&solvers.main), solvers.second.as_ref().map(start));
        let certificate_steps = (!solvers.are_chosen).then_some(solvers.limits.solver_steps);
        let statistics = Statistics::default();
        Oracle { main, second, lemmas, certificate_steps, statistics, unstable: false, fault: None }
    }

    pub fn may_check(&self, certificate: &Certificate) -> bool {
        let steps = certificate.gates.len() + certificate.learned.len();
        self.certificate_steps.is_some_and(|most| steps as u64 <= most)
    }

    /// For a small formula, whose shape is likely to come again.
    pub fn check_lemma(&mut self, formula: &Formula, question: Question) -> Answer {
        let key = Digest::of(&(formula.shape(), question));
        if let Some(answer) = self.lemmas.get(key) {
            self.statistics.lemmas_reused += 1;
            return answer;
        }
        let answer = self.check(formula, question);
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
