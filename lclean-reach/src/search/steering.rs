//! The stage that follows an input's path, and has the solver lead it into other turns or around a fault.

use libafl::corpus::{Corpus, HasCurrentCorpusId};
use libafl::stages::{Restartable, Stage};
use libafl::state::{HasCorpus, HasRand};
use libafl::{Error, Evaluator};
use libafl_bolts::rands::Rand;

use super::fuzzer::{Interpreter, State};
use super::solving::Path;
use crate::input::{Input, USUAL_STEPS};
use crate::machine::{Change, Fault, Turn};
use crate::program::Stance;

/// In one round, for a label or a branch of the function itself, and for a branch of a callee.
const MOST_ATTEMPTS: [u32; 2] = [12, 3];
const MOST_REPAIRS: usize = 16;
/// Turns that lead to nothing new by themselves may still change what later ones lead to.
const IDLE_TURNS: usize = 4;
const MOST_STEPS: u64 = USUAL_STEPS << 10;
/// A failing input that leads to nothing new counts as worked on so often.
const RETIRED: usize = 64;

pub struct Steering;

struct Driver<'a, 'p, 'h, Z, EM> {
    fuzzer: &'a mut Z,
    interpreter: &'a mut Interpreter<'p, 'h>,
    state: &'a mut State,
    events: &'a mut EM,
}

impl<'p, 'h, EM, Z> Stage<Interpreter<'p, 'h>, EM, State, Z> for Steering
where
    Z: Evaluator<Interpreter<'p, 'h>, EM, Input, State>,
{
    fn perform(
        &mut self,
        fuzzer: &mut Z,
        interpreter: &mut Interpreter<'p, 'h>,
        state: &mut State,
        events: &mut EM,
    ) -> Result<(), Error> {
        interpreter.is_steered = true;
        let done = Driver { fuzzer, interpreter, state, events }.visit();
        interpreter.is_steered = false;
        done
    }
}

impl Restartable<State> for Steering {
    fn should_restart(&mut self, _: &mut State) -> Result<bool, Error> {
        Ok(true)
    }

    fn clear_progress(&mut self, _: &mut State) -> Result<(), Error> {
        Ok(())
    }
}

impl<'p, 'h, EM, Z> Driver<'_, 'p, 'h, Z, EM>
where
    Z: Evaluator<Interpreter<'p, 'h>, EM, Input, State>,
{
    fn visit(&mut self) -> Result<(), Error> {
        let Some(id) = self.state.current_corpus_id()? else { return Ok(()) };
        let (input, visits) =
            (self.state.corpus().cloned_input_for_id(id)?, self.state.corpus().get(id)?.borrow().scheduled_count());
        let hunter = &mut self.interpreter.hunter;
        let is_plain = hunter.share.options.is_plain;
        let allows_rewrites = visits % 2 == 1;
        let traced = (!is_plain).then(|| hunter.trace(&input, allows_rewrites));
        if is_plain {
            hunter.try_input(&input);
        }
        match (hunter.last_end.fault(), hunter.frontier()) {
            (Some(_), None) => self.state.corpus().get(id)?.borrow_mut().set_scheduled_count(visits + RETIRED),
            (Some(Fault::TooLong), _) if visits > 0 => {
                let most_steps = (input.most_steps << (2 * visits).min(10)).min(MOST_STEPS).min(hunter.share.steps);
                self.attempt(Input { most_steps, ..input.clone() }, allows_rewrites)?;
                self.repair(input, allows_rewrites)?;
            }
            (Some(_), _) => self.repair(input, allows_rewrites)?,
            _ => {}
        }
        let Some((trace, used)) = traced else { return Ok(()) };
        let mut path = Path::new(trace, used);
        let mut turns = path.trace.turns.clone();
        if visits > 0 {
            for index in (1..turns.len()).rev() {
                turns.swap(index, self.state.rand_mut().below_or_zero(index + 1));
            }
        }
        let (stances, routine) =
            (&self.interpreter.hunter.machine.program.stances, self.interpreter.hunter.machine.routine());
        let is_foreign = |turn: &Turn| turn.feature >= stances.len() && !routine.features.contains(&turn.feature);
        turns.sort_by_key(|turn| (stances.get(turn.feature) != Some(&Stance::Kept), is_foreign(turn)));
        let mut asked = Vec::new();
        for turn in &turns {
            let hunter = &mut self.interpreter.hunter;
            let repeats = asked.iter().filter(|&&feature| feature == turn.feature).count();
            if hunter.hunt.has_passed(turn.feature) || repeats == 2 || hunter.must_stop() {
                continue;
            }
            let attempts = hunter.attempts.entry(turn.feature).or_default();
            if *attempts < MOST_ATTEMPTS[usize::from(is_foreign(turn))]
                || visits == 0 && repeats == 0 && !is_foreign(turn)
            {
                *attempts += 1;
                asked.push(turn.feature);
                self.take(&mut path, *turn, allows_rewrites)?;
            }
        }
        for _ in 0..IDLE_TURNS.min(turns.len()) {
            let turn = turns[self.state.rand_mut().below_or_zero(turns.len())];
            if !self.interpreter.hunter.is_spent() {
                self.take(&mut path, turn, allows_rewrites)?;
            }
        }
        Ok(())
    }

    fn take(&mut self, path: &mut Path, turn: Turn, allows_rewrites: bool) -> Result<(), Error> {
        self.changed(path, turn.after, turn.change).map_or(Ok(()), |input| self.attempt(input, allows_rewrites))
    }

    fn changed(&mut self, path: &mut Path, after: usize, change: Change) -> Option<Input> {
        let input = path.changed(after, change, self.state.rand_mut());
        self.interpreter.hunter.spend(std::mem::take(&mut path.work));
        input
    }

    /// Tries an input, and sets about its fault if it came to something new before that.
    fn attempt(&mut self, input: Input, allows_rewrites: bool) -> Result<(), Error> {
        let (_, added) = self.fuzzer.evaluate_input(self.state, self.interpreter, self.events, &input)?;
        if self.is_worth_repair() && (added.is_some() || self.state.rand_mut().coinflip(0.25)) {
            self.repair(input, allows_rewrites)?;
        }
        Ok(())
    }

    fn is_worth_repair(&self) -> bool {
        let hunter = &self.interpreter.hunter;
        hunter.last_end.fault().is_some() && hunter.frontier().is_some()
    }

    /// Meets the condition that a run failed on, or else turns off between what was new and the fault.
    fn repair(&mut self, mut input: Input, allows_rewrites: bool) -> Result<(), Error> {
        let mut left = if self.interpreter.hunter.share.options.is_plain { 0 } else { MOST_REPAIRS };
        while left > 0 && !self.interpreter.hunter.must_stop() {
            let hunter = &mut self.interpreter.hunter;
            let (trace, used) = hunter.trace(&input, allows_rewrites);
            let Some(frontier) = hunter.frontier().filter(|_| hunter.last_end.fault().is_some()) else { break };
            let (first, all) = (trace.turns_before[frontier], trace.turns.len());
            let mut direct = hunter.machine.needed_merge.map(Change::Merge).or(trace.unmet.map(Change::Satisfy));
            let cost = if hunter.last_end.fault() == Some(Fault::TooLong) { 4 } else { 1 };
            let mut path = Path::new(trace, used);
            while left > 0 {
                left = left.saturating_sub(cost);
                let next = match direct.take() {
                    Some(change) => self.changed(&mut path, usize::MAX, change),
                    None if all == 0 => return Ok(()),
                    None => {
                        let from = if first < all && self.state.rand_mut().coinflip(0.8) { first } else { 0 };
                        let turn = path.trace.turns[from + self.state.rand_mut().below_or_zero(all - from)];
                        self.changed(&mut path, turn.after, turn.change)
                    }
                };
                let Some(next) = next else { continue };
                let (_, added) = self.fuzzer.evaluate_input(self.state, self.interpreter, self.events, &next)?;
                if self.is_worth_repair() {
                    input = next;
                    break;
                }
                if added.is_some() && self.interpreter.hunter.last_end.fault().is_none() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
