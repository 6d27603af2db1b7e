//! Puts the interpreter into LibAFL, which keeps the corpus and runs the stages.

use std::borrow::Cow;
use std::num::NonZeroUsize;

use fixedbitset::FixedBitSet;
use libafl::corpus::{Corpus, CorpusId, InMemoryCorpus, Testcase};
use libafl::events::NopEventManager;
use libafl::executors::{Executor, ExitKind, HasObservers};
use libafl::feedbacks::{Feedback, StateInitializer};
use libafl::mutators::HavocScheduledMutator;
use libafl::observers::Observer;
use libafl::schedulers::{QueueScheduler, Scheduler};
use libafl::stages::StdMutationalStage;
use libafl::state::{HasCorpus, HasRand, StdState};
use libafl::{Error, Evaluator, Fuzzer, StdFuzzer};
use libafl_bolts::Named;
use libafl_bolts::rands::{Rand, StdRand};
use libafl_bolts::tuples::{MatchName, RefIndexable, tuple_list};
use serde::{Deserialize, Serialize};

use super::hunt::{Hunt, Hunter, Share};
use super::mutators::{Edit, Mutation, constants};
use super::steering::Steering;
use crate::input::{Input, hash};
use crate::program::Program;

const MOST_MUTANTS: NonZeroUsize = NonZeroUsize::new(24).unwrap();
/// Of so many inputs picked at random, the one goes next that has had the least work.
const CONTENDERS: usize = 4;
static NAME: Cow<'static, str> = Cow::Borrowed("novelty");

pub type State = StdState<InMemoryCorpus<Input>, Input, StdRand, InMemoryCorpus<Input>>;

pub struct Interpreter<'p, 'h> {
    pub hunter: Hunter<'p, 'h>,
    /// A stage has inputs of its own to try, which the end of the share must not drop.
    pub is_steered: bool,
    observers: (Novelty, ()),
}

/// The input of the last run as it was used, if that run did something new.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Novelty(Option<Input>);

#[derive(Debug)]
pub struct IsNovel;

struct LeastWorked(QueueScheduler);

/// Spends a function's share of a round.
pub fn run(program: &Program, hunt: &mut Hunt, watched: FixedBitSet, share: Share) {
    let corpus = std::mem::take(&mut hunt.corpus);
    let mut interpreter = Interpreter {
        hunter: Hunter::new(program, hunt, watched, share),
        is_steered: true,
        observers: Default::default(),
    };
    let corpus = fuzz(&mut interpreter, corpus).expect("a corpus in memory cannot fail");
    hunt.corpus = corpus;
}

fn fuzz(interpreter: &mut Interpreter, inputs: Vec<(Input, usize)>) -> Result<Vec<(Input, usize)>, Error> {
    let (machine, share) = (&interpreter.hunter.machine, interpreter.hunter.share);
    let random = StdRand::with_seed(hash((share.options.seed, &machine.routine().function.name, share.round)));
    let constants = constants(machine.program, machine.routine());
    let mut state = State::new(random, InMemoryCorpus::new(), InMemoryCorpus::new(), &mut IsNovel, &mut ())?;
    for (input, visits) in inputs {
        let mut testcase = Testcase::new(input);
        testcase.set_scheduled_count(visits);
        state.corpus_mut().add(testcase)?;
    }
    let (mut fuzzer, mut events) =
        (StdFuzzer::new(LeastWorked(QueueScheduler::new()), IsNovel, ()), NopEventManager::new());
    if state.corpus().count() == 0 {
        fuzzer.add_input(&mut state, interpreter, &mut events, Input::default())?;
    }
    let edit = |edit| Mutation { edit, constants: &constants };
    let last_resort = if interpreter.hunter.hunt.allows_stubs { Edit::Stub } else { Edit::Number };
    let edits = tuple_list!(
        edit(last_resort),
        edit(Edit::Number),
        edit(Edit::Number),
        edit(Edit::Bits),
        edit(Edit::Pointer),
        edit(Edit::Lengthen),
        edit(Edit::Splice)
    );
    let mutation =
        StdMutationalStage::with_max_iterations(HavocScheduledMutator::with_max_stack_pow(edits, 2), MOST_MUTANTS);
    let mut stages = tuple_list!(Steering, mutation);
    while !interpreter.hunter.is_spent() && !interpreter.hunter.must_stop() {
        fuzzer.fuzz_one(&mut stages, interpreter, &mut state, &mut events)?;
    }
    let saved = |id| Ok((state.corpus().cloned_input_for_id(id)?, state.corpus().get(id)?.borrow().scheduled_count()));
    state.corpus().ids().map(saved).collect()
}

impl<EM, Z> Executor<EM, Input, State, Z> for Interpreter<'_, '_> {
    fn run_target(&mut self, _: &mut Z, _: &mut State, _: &mut EM, input: &Input) -> Result<ExitKind, Error> {
        let hunter = &mut self.hunter;
        let is_new = (self.is_steered || !hunter.is_spent()) && hunter.try_input(input);
        self.observers.0 = Novelty(is_new.then(|| hunter.machine.input_used(hunter.last_end)));
        Ok(ExitKind::Ok)
    }
}

impl HasObservers for Interpreter<'_, '_> {
    type Observers = (Novelty, ());

    fn observers(&self) -> RefIndexable<&Self::Observers, Self::Observers> {
        RefIndexable::from(&self.observers)
    }

    fn observers_mut(&mut self) -> RefIndexable<&mut Self::Observers, Self::Observers> {
        RefIndexable::from(&mut self.observers)
    }
}

impl Named for Novelty {
    fn name(&self) -> &Cow<'static, str> {
        &NAME
    }
}

impl Observer<Input, State> for Novelty {}

impl Named for IsNovel {
    fn name(&self) -> &Cow<'static, str> {
        &NAME
    }
}

impl StateInitializer<State> for IsNovel {}

impl<EM> Feedback<EM, Input, (Novelty, ()), State> for IsNovel {
    fn is_interesting(
        &mut self,
        _: &mut State,
        _: &mut EM,
        _: &Input,
        observers: &(Novelty, ()),
        _: &ExitKind,
    ) -> Result<bool, Error> {
        Ok(observers.0.0.is_some())
    }

    /// Mutators need to know what the run asked for.
    fn append_metadata(
        &mut self,
        _: &mut State,
        _: &mut EM,
        observers: &(Novelty, ()),
        testcase: &mut Testcase<Input>,
    ) -> Result<(), Error> {
        if let Some(used) = &observers.0.0 {
            testcase.set_input(used.clone());
        }
        Ok(())
    }
}

impl Scheduler<Input, State> for LeastWorked {
    fn on_add(&mut self, state: &mut State, id: CorpusId) -> Result<(), Error> {
        Scheduler::<Input, State>::on_add(&mut self.0, state, id)
    }

    fn on_evaluation<OT: MatchName>(&mut self, _: &mut State, _: &Input, _: &OT) -> Result<(), Error> {
        Ok(())
    }

    /// The newest input that has had no work goes first, as it is likely the deepest.
    fn next(&mut self, state: &mut State) -> Result<CorpusId, Error> {
        let count = state.corpus().count();
        let contenders: [usize; CONTENDERS] = std::array::from_fn(|_| state.rand_mut().below_or_zero(count));
        let work = |&index: &usize| {
            let testcase = state.corpus().get(CorpusId(index)).ok()?.borrow();
            Some(testcase.scheduled_count() as u64 * testcase.input().as_ref()?.most_steps)
        };
        let chosen = (0..count).rfind(|index| work(index) == Some(0)).or(contenders.into_iter().min_by_key(work));
        let id = CorpusId(chosen.unwrap_or(0));
        self.set_current_scheduled(state, Some(id))?;
        Ok(id)
    }

    fn set_current_scheduled(&mut self, state: &mut State, id: Option<CorpusId>) -> Result<(), Error> {
        *state.corpus_mut().current_mut() = id;
        Ok(())
    }
}
