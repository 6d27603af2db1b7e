//! Finds inputs that keep to a path up to some turn, and then take the other way.
//!
//! It changes as few inputs as it can, and prefers small values. That makes for easy questions and for plain tests.

use lclean_core::search::{Effort, Searcher};
use lclean_core::term::{FALSE, Model, Op, TRUE, TermId, Terms, mask, signed};
use libafl_bolts::rands::{Rand, StdRand};
use rustc_hash::FxHashMap;

use crate::input::{Choice, Input};
use crate::machine::{Change, Part, Trace, evaluate};

const MOST_TRIED_ALONE: usize = 3;
const MOST_FREE: usize = 48;
/// The widths that variables get, in this order. The narrow ones are never negative.
const WIDTHS: [u8; 2] = [8, 64];
const MOST_GUESSES: usize = 24;
/// In steps of the interpreter.
const WORK_FOR_TERM: u64 = 6;
const WORK_FOR_GATES: u64 = 120;
const WORK_FOR_LONG_SEARCH: u64 = 30_000;

pub struct Path {
    pub trace: Trace,
    input: Input,
    /// By condition, as far as they were needed.
    variables: Vec<Vec<u32>>,
    pub work: u64,
}

/// A goal and the conditions that bear on it, over the free variables alone.
struct Question {
    terms: Terms,
    literals: Vec<(TermId, bool)>,
    cone: Vec<TermId>,
    values: Vec<u64>,
}

impl Path {
    pub fn new(trace: Trace, input: Input) -> Path {
        Path { trace, input, variables: vec![], work: 0 }
    }

    /// The input with a change, and with the first `after` conditions still true.
    pub fn changed(&mut self, after: usize, change: Change, random: &mut StdRand) -> Option<Input> {
        let solution = match change {
            Change::Satisfy(goal) => self.solve(after.min(self.trace.conditions.len()), goal, random)?,
            Change::Merge(_) => vec![],
        };
        let mut input = self.input.clone();
        if let Change::Merge(merge) = change {
            input.merge(merge);
        }
        // A pointer's index comes before whether it is null.
        for (number, value) in solution {
            let variable = self.trace.variables[number as usize];
            let entry = &mut input.entries[variable.entry];
            match (variable.part, entry.choice) {
                _ if value == variable.value => {}
                (Part::Number, _) => entry.set(Choice::Number(value)),
                (Part::IsNull(otherwise), _) => entry.set(if value == 0 { otherwise } else { Choice::Number(0) }),
                (Part::Index(stride), Choice::Pointer { object, offset }) => {
                    let moved = (signed(24, value) - signed(24, variable.value)) as i32;
                    entry.set(Choice::Pointer { object, offset: offset.saturating_add(moved.saturating_mul(stride)) });
                }
                (Part::Index(_), Choice::Number(_)) => {}
            }
        }
        Some(input)
    }

    fn variables_of(&mut self, term: TermId) -> Vec<u32> {
        let terms = &self.trace.terms;
        let cone = terms.cone([term]);
        self.work += cone.len() as u64 + terms.nodes().len() as u64 / 64;
        cone.into_iter().filter_map(|each| terms.variable(each)).collect()
    }

    fn solve(&mut self, after: usize, goal: TermId, random: &mut StdRand) -> Option<Vec<(u32, u64)>> {
        while self.variables.len() < after {
            let variables = self.variables_of(self.trace.conditions[self.variables.len()]);
            self.variables.push(variables);
        }
        let own = self.variables_of(goal);
        let mut alone = own.clone();
        for _ in 0..MOST_TRIED_ALONE.min(own.len()) {
            let index = if random.coinflip(0.6) { alone.len() - 1 } else { random.below_or_zero(alone.len()) };
            let free = [alone.remove(index)];
            if let Some(solution) = self.solve_for(&free, after, goal, own.len() == 1) {
                return Some(solution);
            }
        }
        let mut free = own[own.len().saturating_sub(MOST_FREE)..].to_vec();
        if own.len() > 1
            && let Some(solution) = self.solve_for(&free, after, goal, true)
        {
            return Some(solution);
        }
        let before = free.len();
        for _ in 0..2 {
            for variables in self.variables[..after].iter().rev() {
                if free.len() + variables.len() <= MOST_FREE && variables.iter().any(|each| free.contains(each)) {
                    free.extend(variables);
                    free.sort_unstable();
                    free.dedup();
                }
            }
        }
        if free.len() > before { self.solve_for(&free, after, goal, true) } else { None }
    }

    /// Without `uses_gates` it only guesses.
    fn solve_for(&mut self, free: &[u32], after: usize, goal: TermId, uses_gates: bool) -> Option<Vec<(u32, u64)>> {
        let mut question = self.question(free, after, goal, 64)?;
        let old: Vec<u64> = free.iter().map(|&number| self.trace.variables[number as usize].value).collect();
        let mut found = if let [only] = old[..] { question.guess(only, &mut self.work) } else { None };
        for width in WIDTHS.into_iter().filter(|_| uses_gates) {
            if found.is_none() {
                found =
                    self.question(free, after, goal, width).and_then(|mut own| own.search(free.len(), &mut self.work));
            }
        }
        let mut values = found?;
        for index in 0..values.len() {
            let width = self.trace.terms.width(self.trace.variables[free[index] as usize].term);
            let (first, mut best) = (values[index], values[index]);
            for plainer in [old[index], 0, 1, first & 0xf, first & 0xff, mask(width), first & 0xffff] {
                values[index] = plainer & mask(width);
                if values[index] == first || question.holds(&values, &mut self.work) {
                    best = values[index];
                    break;
                }
            }
            values[index] = best;
        }
        Some(free.iter().copied().zip(values).collect())
    }

    /// Variable `n` of the question stands for `free[n]`. `None` if it is plainly hopeless.
    fn question(&mut self, free: &[u32], after: usize, goal: TermId, width: u8) -> Option<Question> {
        let (trace, mut terms, mut copies) = (&self.trace, Terms::default(), FxHashMap::default());
        for &number in free {
            let own = trace.variables[number as usize].term;
            let narrow = terms.fresh(trace.terms.width(own).min(width));
            copies.insert(own, terms.resize(narrow, trace.terms.width(own), false));
        }
        let mut fixed = |terms: &mut Terms, id: TermId| {
            Some(terms.constant(trace.terms.width(id), trace.variables[trace.terms.variable(id)? as usize].value))
        };
        let bearing = (0..after).filter(|&index| self.variables[index].iter().any(|each| free.contains(each)));
        let mut literals = Vec::new();
        for condition in [goal].into_iter().chain(bearing.map(|index| trace.conditions[index])) {
            literals.push((terms.import(&trace.terms, condition, &mut copies, &mut fixed), true));
            if literals.last() == Some(&(FALSE, true)) {
                break;
            }
        }
        self.work += WORK_FOR_TERM * (copies.len() as u64 + 8) + after as u64 / 4;
        literals.retain(|literal| literal.0 != TRUE);
        let cone = terms.cone(literals.iter().map(|literal| literal.0));
        (literals.last() != Some(&(FALSE, true))).then_some(Question { terms, literals, cone, values: vec![] })
    }
}

impl Question {
    fn holds(&mut self, variables: &[u64], work: &mut u64) -> bool {
        *work += self.cone.len() as u64 / 2;
        evaluate(&self.terms, &self.cone, &mut self.values, |number| variables[number as usize]);
        self.literals.iter().all(|literal| self.values[literal.0.index()] != 0)
    }

    /// For one variable: small numbers, and those next to the goal's constants.
    fn guess(&mut self, old: u64, work: &mut u64) -> Option<Vec<u64>> {
        let goal = self.terms.cone(self.literals.first().map(|literal| literal.0));
        let constants = goal
            .iter()
            .rev()
            .filter_map(|&term| self.terms.value(term))
            .filter(|&value| value > 1)
            .take(MOST_GUESSES / 4);
        let near = |value: u64| [value, value.wrapping_add(1), value.wrapping_sub(1)];
        let guesses: Vec<u64> =
            [0, 1, 2].into_iter().chain(constants.chain([old]).flat_map(near)).chain([u64::MAX]).collect();
        guesses.into_iter().map(|guess| vec![guess]).find(|guess| self.holds(guess, work))
    }

    fn search(&mut self, count: usize, work: &mut u64) -> Option<Vec<u64>> {
        let values_of = |model: &Model| {
            let mut values = vec![0; count];
            for &(variable, _, bits) in model.iter().filter(|each| (each.0 as usize) < count) {
                values[variable as usize] |= bits;
            }
            values
        };
        if self.cone.iter().any(|&term| matches!(self.terms[term].op, Op::Float(_))) {
            return None;
        }
        let mut searcher = Searcher::default();
        *work += WORK_FOR_GATES * self.cone.len() as u64;
        let guessed = values_of(&searcher.guess(&mut self.terms, &self.literals, Effort::Look)?);
        if self.holds(&guessed, work) {
            return Some(guessed);
        }
        // The short search has only guessed at a product or a quotient.
        *work += WORK_FOR_LONG_SEARCH;
        let Question { terms, literals, cone, values } = self;
        let mut found = None;
        searcher.look(terms, literals, |terms, model| {
            let candidate = values_of(model);
            evaluate(terms, cone, values, |number| candidate[number as usize]);
            found = literals.iter().all(|literal| values[literal.0.index()] != 0).then_some(candidate);
            found.is_some()
        });
        found
    }
}
