//! Turns a function into one term graph, with each loop cut at its head.
//!
//! Every real run that visits a label maps to one path of the cut graph on which all states are real: that visit's
//! iteration of the loops around it, and the last iteration of other loops. So a label gets two terms. `needs` holds
//! on that path whenever the run covers the label. `ensures` holds on such a path only if the run covers the label.
//! They differ by the facts: what is known about a path that really reaches the label.

mod calls;
mod chains;
mod clauses;
mod contracts;
mod facts;
mod formats;
mod guesses;
mod knowledge;
mod loops;
mod memory;
mod objects;
mod paths;
mod steps;
mod strings;
mod tables;

use rustc_hash::{FxHashMap, FxHashSet};

pub use chains::{Subject, encode_chain};
pub use guesses::Guess;

use crate::analysis::ranges::{Invariants, Knowledge, analyse};
use crate::analysis::{FunctionId, View};
use crate::ir::{Block, Body, Instruction, lower};
use crate::labels::{Objectives, Point};
use crate::term::{FALSE, Op, Range, TRUE, TermId, Terms};
use crate::tree::{ExprId, StmtId, SymbolId};
use chains::{Progress, Route};
use facts::{FactId, Facts};
use memory::{History, MemoryId};
use paths::{PathId, Paths};
use strings::Strings;

pub struct Encoding {
    pub terms: Terms,
    /// By label.
    pub goals: Vec<Goal>,
    /// By label, the condition for reaching its anchor. Those that are always reached together have the same term.
    pub blocks: Vec<Option<TermId>>,
    /// Each two-way branch: the conditions for reaching it and each of its sides.
    pub forks: Vec<[TermId; 3]>,
    /// The condition for reaching each call that is the only one to its callee.
    pub only_calls: Vec<(SymbolId, TermId)>,
    pub guesses: Vec<Guess>,
    pub arguments: Vec<Option<TermId>>,
}

#[derive(Clone, Copy)]
pub struct Goal {
    pub reach: TermId,
    pub facts: TermId,
    pub predicate: TermId,
    /// The label is covered in the first iteration of its loop.
    pub first_iteration: TermId,
}

/// Something in the source that a verdict can rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    Expr(ExprId),
    /// The invariants of a loop.
    Loop(StmtId),
}

/// The `ignored` causes count as arbitrary, which is how a verdict is traced to its reasons.
pub fn encode(view: View, body: &Body, objectives: &Objectives, ignored: &FxHashSet<Cause>) -> Encoding {
    let ignored = ignored.iter().map(|&cause| (view.id, cause)).collect();
    let invariants = if body.has_loop() { invariants_of(view) } else { Invariants::default() };
    let mut encoder = Encoder::new(view, view, objectives, &ignored);
    encoder.run_outermost(Frame::new(view, body, Mode::Labels, Some(&invariants)));
    encoder.finish(objectives)
}

/// The ranges at the heads of the function's loops, given what its callers guarantee.
pub fn invariants_of(view: View) -> Invariants {
    let Some(given) = view.given() else { return Invariants::default() };
    analyse(view, &lower(&view, &Objectives::default()), given).invariants
}

struct Encoder<'a> {
    out: Encoding,
    /// The function whose labels are asked about.
    subject: View<'a>,
    reached: FxHashMap<Point, TermId>,
    paths: Paths,
    facts: Facts,
    memory: History<'a>,
    strings: Strings,
    /// Absent in the formula of a single function.
    chain: Option<Progress<'a>>,
    ignored: &'a FxHashSet<(FunctionId, Cause)>,
    /// Counts the places met so far where a run can end.
    stops: usize,
}

/// All of a state but its registers.
#[derive(Clone, Copy, Default)]
struct Context {
    path: PathId,
    facts: FactId,
    memory: MemoryId,
}

#[derive(Clone)]
struct State {
    context: Context,
    /// The values of the live registers of the block that the state enters.
    values: Vec<TermId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Labels,
    FirstIteration,
    Inlined,
}

/// One activation of a function.
struct Frame<'a> {
    view: View<'a>,
    body: &'a Body,
    mode: Mode,
    invariants: Option<&'a Invariants>,
    /// For a caller in a chain.
    route: Option<Route>,
    registers: Vec<TermId>,
    addresses: Vec<Option<TermId>>,
    waiting: FxHashMap<usize, Vec<State>>,
    returned: Option<(Context, Option<TermId>)>,
    copies: FxHashMap<TermId, TermId>,
}

impl<'a> Encoder<'a> {
    fn new(
        subject: View<'a>,
        outermost: View,
        objectives: &Objectives,
        ignored: &'a FxHashSet<(FunctionId, Cause)>,
    ) -> Self {
        let never = Goal { reach: FALSE, facts: TRUE, predicate: FALSE, first_iteration: FALSE };
        Encoder {
            out: Encoding {
                terms: Terms::default(),
                goals: vec![never; objectives.labels.len()],
                blocks: vec![],
                forks: vec![],
                only_calls: vec![],
                guesses: vec![],
                arguments: vec![],
            },
            reached: FxHashMap::default(),
            paths: Paths::default(),
            facts: Facts::default(),
            memory: History::new(subject, outermost),
            strings: Strings::default(),
            subject,
            chain: None,
            ignored,
            stops: 0,
        }
    }

    fn finish(self, objectives: &Objectives) -> Encoding {
        let blocks = objectives.labels.iter().map(|label| self.reached.get(&label.anchor).copied());
        Encoding { blocks: blocks.collect(), ..self.out }
    }

    fn run_outermost(&mut self, mut frame: Frame<'a>) {
        let (body, Some(given)) = (frame.body, frame.view.given()) else { return };
        if let Some(start) = frame.route.as_ref().map(|route| route.site.start).filter(|&start| start > 0) {
            let values =
                body.blocks[start].live.iter().map(|&register| self.out.terms.fresh(body.terms.width(register)));
            frame.waiting.insert(start, vec![State { context: Context::default(), values: values.collect() }]);
            return self.run_blocks(&mut frame, start..body.blocks.len());
        }
        let arguments = body.parameters.iter().enumerate().map(|(index, register)| {
            let any = Range::full(body.terms.width((*register)?));
            let value = self.out.terms.fresh_in(&given.arguments.get(index).copied().flatten().unwrap_or(any));
            // An integer may name a local that is yet to be made, and a constant is one term with every equal one.
            if frame.view.function().locals[index].ty.is_pointer() && self.out.terms.value(value).is_none() {
                self.memory.objects.note_argument(value);
            }
            Some(value)
        });
        let arguments: Vec<_> = arguments.collect();
        let mut context = Context::default();
        let in_memory = Knowledge { arguments: vec![], contents: given.contents.clone() };
        self.assume(&mut frame, &in_memory, &arguments, TRUE, &mut context);
        self.run_function(frame, &arguments, context);
        self.out.arguments = arguments;
    }

    /// The context and the result after the function returns, if it can.
    fn run_function(
        &mut self,
        mut frame: Frame<'a>,
        arguments: &[Option<TermId>],
        context: Context,
    ) -> Option<(Context, Option<TermId>)> {
        let body = frame.body;
        let received = self.received(&frame, arguments);
        let values = body.blocks[0].live.iter().map(|&register| {
            let position = body.parameters.iter().position(|&each| each == Some(register));
            position
                .and_then(|index| received[index])
                .unwrap_or_else(|| self.out.terms.fresh(body.terms.width(register)))
        });
        frame.waiting.insert(0, vec![State { context, values: values.collect() }]);
        self.run_blocks(&mut frame, 0..body.blocks.len());
        frame.returned
    }

    /// By parameter, the value that it starts with. Without a prototype, arguments need not match the parameters.
    fn received(&mut self, frame: &Frame, arguments: &[Option<TermId>]) -> Vec<Option<TermId>> {
        let (terms, function) = (&mut self.out.terms, frame.view.function());
        let mut received = Vec::new();
        for index in 0..function.parameters {
            let argument = arguments.get(index).copied().flatten();
            received.push(argument.and_then(|value| {
                let width = function.width_received(index, terms.width(value))?;
                Some(terms.resize(value, width, false))
            }));
        }
        received
    }

    fn run_blocks(&mut self, frame: &mut Frame<'a>, blocks: std::ops::Range<usize>) {
        let mut index = blocks.start;
        while index < blocks.end {
            let loop_end = frame.body.blocks[index].loop_end;
            let matters = frame.route.as_ref().is_none_or(|route| route.leading[index]);
            if let Some(states) = frame.waiting.remove(&index).filter(|_| matters) {
                let state = self.merge(states);
                match loop_end {
                    None => self.run_block(frame, index, state),
                    Some(_) if frame.mode == Mode::FirstIteration => {}
                    Some(end) => self.run_loop(frame, index..end, state),
                }
            }
            index = loop_end.unwrap_or(index + 1);
        }
    }

    fn merge(&mut self, mut states: Vec<State>) -> State {
        if states.len() == 1 {
            return states.remove(0);
        }
        let terms = &mut self.out.terms;
        let (path, selectors) =
            self.paths.merge(terms, &states.iter().map(|state| state.context.path).collect::<Vec<_>>());
        let column = |slot: usize| states.iter().map(move |state| state.values[slot]);
        let slots = 0..states[0].values.len();
        let differing = slots.clone().filter(|&slot| column(slot).any(|value| value != states[0].values[slot]));
        let chosen: FxHashSet<TermId> = differing.flat_map(column).collect();
        let chains: Vec<FactId> = states.iter().map(|state| state.context.facts).collect();
        let facts = self.facts.merge(terms, &selectors, &chains, &chosen);
        let memory = self.memory.merge(&selectors, states.iter().map(|state| state.context.memory).collect());
        let values = slots.map(|slot| select(terms, &selectors, column(slot)));
        State { context: Context { path, facts, memory }, values: values.collect() }
    }

    fn run_block(&mut self, frame: &mut Frame<'a>, index: usize, state: State) {
        let block = &frame.body.blocks[index];
        frame.enter(block, &state.values);
        let mut context = state.context;
        let site = frame.route.as_ref().map(|route| (route.site.block, route.site.step));
        for (position, step) in block.steps.iter().enumerate() {
            if let Instruction::Call(call) = &step.instruction
                && site == Some((index, position))
            {
                self.descend(frame, call, context);
                // Only a loop can bring the caller here again.
                if !frame.body.is_in_loop(index) {
                    return;
                }
            }
            if self.step(frame, step, &mut context).is_none() {
                self.stops += 1;
                return;
            }
        }
        if block.returns {
            frame.returned = Some((context, frame.body.result.map(|result| frame.registers[frame.body.slot(result)])));
        } else if block.exits.is_empty() {
            self.stops += 1;
        } else {
            self.leave(frame, block, context);
        }
    }

    fn leave(&mut self, frame: &mut Frame<'a>, block: &Block, context: Context) {
        frame.copies.clear();
        let mut exits: Vec<(TermId, usize)> =
            block.exits.iter().map(|&(condition, to)| (self.term(frame, condition), to)).collect();
        if self.is_ignored(frame, block.cause) {
            let conditions = any_one_of(&mut self.out.terms, exits.len());
            for (exit, condition) in exits.iter_mut().zip(conditions) {
                exit.0 = condition;
            }
        }
        exits.retain(|exit| exit.0 != FALSE);
        let paths =
            self.paths.split(&mut self.out.terms, context.path, &exits.iter().map(|exit| exit.0).collect::<Vec<_>>());
        if let [first, second] = paths[..] {
            self.out.forks.push([context.path, first, second].map(|path| self.paths.reach(path)));
        }
        for ((_, to), path) in exits.into_iter().zip(paths) {
            let values = frame.values_for(to);
            frame.waiting.entry(to).or_default().push(State { context: Context { path, ..context }, values });
        }
    }

    fn may_stop(&mut self, context: &mut Context) {
        let sides = any_one_of(&mut self.out.terms, 2);
        context.path = self.paths.split(&mut self.out.terms, context.path, &sides)[0];
        self.stops += 1;
    }

    fn is_ignored(&self, frame: &Frame, cause: Option<ExprId>) -> bool {
        cause.is_some_and(|cause| self.ignored.contains(&(frame.view.id, Cause::Expr(cause))))
    }

    /// The present value of a term of the body.
    fn term(&mut self, frame: &mut Frame<'a>, id: TermId) -> TermId {
        let Frame { view, body, registers, addresses, copies, .. } = frame;
        let objects = &mut self.memory.objects;
        self.out.terms.import(&body.terms, id, copies, &mut |terms, id| match body.terms[id].op {
            Op::Var(slot) => Some(registers[slot as usize]),
            Op::Float(_) => Some(terms.fresh(body.terms.width(id))),
            Op::Address(object) => {
                let make = || objects.address(terms, *view, body.objects[object as usize], *body.terms.range(id));
                Some(*addresses[object as usize].get_or_insert_with(make))
            }
            _ => None,
        })
    }
}

impl<'a> Frame<'a> {
    fn new(view: View<'a>, body: &'a Body, mode: Mode, invariants: Option<&'a Invariants>) -> Self {
        Frame {
            view,
            body,
            mode,
            invariants,
            route: None,
            waiting: FxHashMap::default(),
            registers: vec![FALSE; body.terms.variable_count()],
            addresses: vec![None; body.objects.len()],
            returned: None,
            copies: FxHashMap::default(),
        }
    }

    fn inlined(view: View<'a>) -> Self {
        let invariants = view.body().has_loop().then(|| view.invariants_of_any_call());
        Frame::new(view, view.body(), Mode::Inlined, invariants)
    }

    fn enter(&mut self, block: &Block, values: &[TermId]) {
        for (&register, &value) in block.live.iter().zip(values) {
            self.registers[self.body.slot(register)] = value;
        }
        self.copies.clear();
    }

    fn values_for(&self, block: usize) -> Vec<TermId> {
        self.body.blocks[block].live.iter().map(|&register| self.registers[self.body.slot(register)]).collect()
    }
}

/// The value whose selector holds. One of them does.
fn select(
    terms: &mut Terms,
    selectors: &[TermId],
    values: impl DoubleEndedIterator<Item = TermId> + ExactSizeIterator,
) -> TermId {
    let mut pairs = selectors.iter().zip(values).rev();
    let last = pairs.next().map_or(FALSE, |(_, value)| value);
    // The selectors exclude each other, so a value equal to the last needs no case of its own.
    pairs.fold(last, |rest, (&selector, value)| if value == last { rest } else { terms.ite(selector, value, rest) })
}

/// Conditions of which exactly one, arbitrary, holds.
fn any_one_of(terms: &mut Terms, count: usize) -> Vec<TermId> {
    let mut none_yet = TRUE;
    let conditions = (1..=count).map(|number| {
        let chosen = if number == count { TRUE } else { terms.fresh(1) };
        let (condition, passed) = (terms.and(none_yet, chosen), terms.not(chosen));
        none_yet = terms.and(none_yet, passed);
        condition
    });
    conditions.collect()
}
