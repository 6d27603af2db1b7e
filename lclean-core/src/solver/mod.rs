//! Asks an SMT solver, in SMT-LIB, through a process that can be killed.

mod formula;
#[cfg(feature = "linked-cvc5")]
pub mod linked;

use std::ffi::OsString;
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use lclean_config::Limits;
use serde::{Deserialize, Serialize};

pub use formula::Formula;
use formula::LOGIC;

use crate::child::Child;
use crate::term::{TRUE, Terms};

#[derive(Clone, Debug)]
pub struct SolverCommand {
    /// For messages.
    pub name: String,
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    /// Only the option names differ.
    pub is_z3: bool,
}

impl SolverCommand {
    /// A `cvc5` or `z3` executable, started by a `launcher` that takes one argument of its own before it.
    pub fn external(solver: &Path, (launcher, first): (PathBuf, &str)) -> SolverCommand {
        let is_z3 = solver.file_name().is_some_and(|name| name.to_string_lossy().contains("z3"));
        // Unlike CaDiCaL, MiniSat counts every conflict against the step budget. An older cvc5 has no other.
        let lists_back_ends = || {
            let help = Command::new(solver).arg("--help").stdin(std::process::Stdio::null()).output();
            help.is_ok_and(|help| String::from_utf8_lossy(&help.stdout).contains(" --sat-solver="))
        };
        let options = if is_z3 { ["-in", "-smt2"] } else { ["--lang=smt2", "--no-interactive"] };
        let back_end = (!is_z3 && lists_back_ends()).then_some("--sat-solver=minisat");
        let options = options.into_iter().chain(back_end).map(OsString::from);
        let arguments = [first.into(), solver.into()].into_iter().chain(options).collect();
        SolverCommand { name: solver.display().to_string(), program: launcher, arguments, is_z3 }
    }

    /// Makes sure that the solver works, so that a broken one is an error and not a run full of undecided labels.
    pub fn probe(&self, limits: Limits) -> Result<()> {
        let formula = Formula::of(&Terms::default(), &[(TRUE, false)], Some);
        let mut solver = Solver::new(self.clone(), Limits { solver_steps: Limits::default().solver_steps, ..limits });
        let name = &self.name;
        let answer = solver.converse(&formula, Question::Satisfiable).with_context(|| {
            format!(
                "the solver {name} does not answer; check that it runs, and that `limits.solver-memory` is not too low"
            )
        })?;
        ensure!(answer == Answer::Unsatisfiable, "the solver {name} fails a trivial question; use cvc5 1.0 or later");
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    Unsatisfiable,
    /// With the values of the formula's variables, if they were asked for.
    Satisfiable(Vec<u64>),
    /// The step budget ran out, as it will on every run.
    Unknown,
    /// The solver crashed or hit a hard limit, which may not happen again.
    Lost,
}

/// Setting cvc5 up takes as long as a small question does. It keeps some of each question, so it is not shared for long.
const QUESTIONS_PER_SESSION: usize = 16;
const LARGEST_SHARED: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    Satisfiable,
    /// If it is satisfiable, with what values?
    Example,
    /// A complete search has found no example, so the answer is within reach.
    Confirmation,
}

pub struct Solver {
    command: SolverCommand,
    limits: Limits,
    child: Option<Child>,
    /// How many more questions can share the child's session.
    room: usize,
}

impl Solver {
    pub fn new(command: SolverCommand, limits: Limits) -> Solver {
        Solver { command, limits, child: None, room: 0 }
    }

    pub fn check(&mut self, formula: &Formula, question: Question) -> Answer {
        // Each term costs a step, though cvc5 does not look at its budget on a formula of gates alone.
        if formula.size() as u64 > self.limits.solver_steps {
            return Answer::Unknown;
        }
        self.converse(formula, question).unwrap_or(Answer::Lost)
    }

    /// The commands that make the solver ready for a question. No answer may depend on earlier questions, so one with
    /// a step budget, or with values, gets a session of its own.
    fn opening(&mut self, formula: &Formula, question: Question) -> String {
        let is_easy = question == Question::Confirmation && formula.size() <= LARGEST_SHARED && !formula.may_be_hard();
        let shares = is_easy && !self.command.is_z3;
        if shares && self.child.is_some() && self.room > 0 {
            self.room -= 1;
            return "(reset-assertions)".into();
        }
        self.room = if shares { QUESTIONS_PER_SESSION - 1 } else { 0 };
        let (steps, incremental) =
            (format!("rlimit-per {}", self.limits.solver_steps), format!("incremental {shares}"));
        let options = [
            (!shares, steps.as_str()),
            (true, incremental.as_str()),
            // It lets the SAT solver simplify, and start empty for each question.
            (shares, "bv-assert-input true"),
            // Terms are simplified already, and cvc5's own passes unshare adders.
            (true, "simplification none"),
            (true, "static-learning false"),
            // The default decisions take dozens of times longer on gates.
            (true, "decision internal"),
            // cvc5's default bit-vector solver is faster, but the step budget does not bound its search.
            (formula.may_be_hard(), "bv-solver bitblast-internal"),
        ];
        let tuning = options.iter().filter(|(applies, _)| *applies && !self.command.is_z3);
        format!(
            "{}(set-option :produce-models {}){}{LOGIC}",
            if self.child.is_some() { "(reset)\n" } else { "" },
            question == Question::Example,
            tuning.map(|(_, option)| format!("(set-option :{option})")).collect::<String>()
        )
    }

    fn converse(&mut self, formula: &Formula, question: Question) -> io::Result<Answer> {
        let request = format!("{}{}\n", self.opening(formula, question), formula.commands().join(""));
        let mut child = match self.child.take() {
            Some(child) => child,
            None => Child::spawn(
                Command::new(&self.command.program).args(&self.command.arguments),
                Some(self.limits.solver_memory),
            )?,
        };
        let (time, mut reply) = (Duration::from_secs(self.limits.solver_seconds), String::new());
        child.ask(request.as_bytes(), time)?.read_line(&mut reply)?;
        let answer = match reply.trim() {
            "unsat" => Answer::Unsatisfiable,
            unknown if unknown.starts_with("unknown") => Answer::Unknown,
            "sat" if question == Question::Example => Answer::Satisfiable(read_values(&mut child, formula, time)?),
            "sat" => Answer::Satisfiable(vec![]),
            other => return Err(io::Error::other(format!("it said {other:?}"))),
        };
        self.child = Some(child);
        Ok(answer)
    }
}

fn read_values(child: &mut Child, formula: &Formula, time: Duration) -> io::Result<Vec<u64>> {
    let names: Vec<String> = (0..formula.variables.len()).map(|number| format!("v{number}")).collect();
    if names.is_empty() {
        return Ok(vec![]);
    }
    let (output, mut reply) =
        (child.ask(format!("(get-value ({}))\n", names.join(" ")).as_bytes(), time)?, String::new());
    while output.read_line(&mut reply)? > 0 && !reply.trim_end().ends_with("))") {}
    let values: Vec<u64> = reply
        .split([' ', '(', ')', '\n'])
        .filter_map(|word| match word {
            "true" => Some(1),
            "false" => Some(0),
            _ => [("#b", 2), ("#x", 16)]
                .into_iter()
                .find_map(|(prefix, radix)| u64::from_str_radix(word.strip_prefix(prefix)?, radix).ok()),
        })
        .collect();
    if values.len() == names.len() { Ok(values) } else { Err(io::Error::other("its model is incomplete")) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Op;

    #[test]
    fn a_shared_session_forgets_each_question() {
        let arguments = vec!["--lang=smt2".into(), "--no-interactive".into()];
        let command = SolverCommand { name: "cvc5".into(), program: "cvc5".into(), arguments, is_z3: false };
        let (mut solver, mut rng) = (Solver::new(command, Limits::default()), fastrand::Rng::with_seed(1));
        let mut terms = Terms::default();
        let [a, b, c] = [(); 3].map(|()| terms.fresh(8));
        let less = [(a, b), (b, c), (c, a)].map(|(left, right)| terms.binary(Op::Ult, left, right));
        for round in 0..3 * QUESTIONS_PER_SESSION {
            let literals = less.map(|term| (term, rng.u8(..4) > 0));
            let is_cycle = literals.iter().all(|&(_, holds)| holds);
            let question = if round == 20 { Question::Example } else { Question::Confirmation };
            let answer = solver.check(&Formula::of(&terms, &literals, Some), question);
            assert!(
                if is_cycle { answer == Answer::Unsatisfiable } else { matches!(answer, Answer::Satisfiable(_)) },
                "{round}"
            );
        }
    }
}
