//! Cuts a loop at its head: what the loop may write becomes arbitrary, within its invariants.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::facts::Lifetime;
use super::memory::MemoryId;
use super::{Cause, Context, Encoder, Frame, Mode, State, any_one_of};
use crate::ir::Effects;
use crate::ir::{Body, Instruction, Object};
use crate::term::{FALSE, Op, TermId};

/// Only a loop of at most this many blocks has its first iteration encoded apart.
const FIRST_ITERATION_BLOCKS: usize = 24;
/// Only a loop with at most this many ways out is known to be left.
const MOST_EXITS: usize = 4;

/// What some iteration of a loop may change.
pub(super) struct Writes {
    pub registers: FxHashSet<TermId>,
    effects: Effects,
    /// Those of the calls that leave private cells alone.
    public_effects: Effects,
    /// Addresses as terms of the body, with the number of bytes if that is known.
    places: BTreeSet<(TermId, Option<u64>)>,
}

impl Writes {
    pub fn leave_alone(&self, body: &Body, term: TermId) -> bool {
        let is_float = |id: TermId| matches!(body.terms[id].op, Op::Float(_));
        !body.terms.cone([term]).into_iter().any(|id| self.registers.contains(&id) || is_float(id))
    }
}

impl<'a> Encoder<'a> {
    pub(super) fn run_loop(&mut self, frame: &mut Frame<'a>, blocks: Range<usize>, entry: State) {
        let (body, head) = (frame.body, &frame.body.blocks[blocks.start]);
        // The first iteration and the way out serve to show that a label is covered, which a chain is never asked.
        let shows_coverage = self.chain.is_none();
        if shows_coverage {
            self.run_first_iteration(frame, blocks.clone(), &entry);
        }

        let writes = writes_in(frame, blocks.start);
        let anchor = head.anchor.filter(|&anchor| !self.ignored.contains(&(frame.view.id, Cause::Loop(anchor))));
        let values = head.live.iter().zip(&entry.values).map(|(&register, &value)| {
            if !writes.registers.contains(&register) {
                return value;
            }
            match anchor.and_then(|anchor| frame.invariants?.get(&(anchor, body.local_of(register)?))) {
                Some(range) => self.out.terms.fresh_in(range),
                None => self.out.terms.fresh(body.terms.width(register)),
            }
        });
        let mut state = State { values: values.collect(), context: entry.context };
        frame.enter(head, &state.values);
        state.context.memory = self.overwrite(frame, &writes, entry.context.memory);
        let relations =
            if anchor.is_some() { self.guess(frame, blocks.clone(), &writes, &entry, &mut state) } else { vec![] };

        let stops = self.stops;
        self.run_block(frame, blocks.start, state.clone());
        self.run_blocks(frame, blocks.start + 1..blocks.end);
        let again = frame.waiting.remove(&blocks.start).unwrap_or_default();
        self.demand_induction(&relations, &again);
        if shows_coverage && self.stops == stops && !again.is_empty() {
            self.leave_eventually(frame, blocks, &writes, &state, again);
        }
    }

    /// Lets what holds before a loop imply the labels that its first iteration covers.
    fn run_first_iteration(&mut self, frame: &mut Frame<'a>, blocks: Range<usize>, entry: &State) {
        // A variable-length array may move from one iteration to the next.
        let moves = frame.body.objects.iter().any(|object| matches!(object, Object::Local { size: None, .. }));
        if blocks.len() > FIRST_ITERATION_BLOCKS || moves {
            return;
        }
        let saved = (std::mem::take(&mut frame.waiting), frame.mode, self.stops);
        frame.mode = Mode::FirstIteration;
        self.run_block(frame, blocks.start, entry.clone());
        self.run_blocks(frame, blocks.start + 1..blocks.end);
        (frame.waiting, frame.mode, self.stops) = saved;
    }

    /// A finite run that cannot end inside a loop leaves it in the end. So a path that goes round again continues at
    /// some exit, in an arbitrary state. A label further on takes the last iteration instead, so it knows that this
    /// path was not taken.
    fn leave_eventually(
        &mut self,
        frame: &mut Frame<'a>,
        blocks: Range<usize>,
        writes: &Writes,
        head: &State,
        again: Vec<State>,
    ) {
        let body = frame.body;
        let targets = body.blocks[blocks.clone()].iter().flat_map(|block| &block.exits).map(|exit| exit.1);
        let exits: BTreeSet<usize> = targets.filter(|to| !blocks.contains(to)).collect();
        if exits.is_empty() || exits.len() > MOST_EXITS {
            return;
        }
        let terms = &mut self.out.terms;
        let (path, _) = self.paths.merge(terms, &again.iter().map(|state| state.context.path).collect::<Vec<_>>());
        let conditions = any_one_of(terms, exits.len());
        let paths = self.paths.split(terms, path, &conditions);
        let facts = self.facts.add(terms, head.context.facts, FALSE, Lifetime::Lasting);
        frame.enter(&body.blocks[blocks.start], &head.values);
        let memory = self.overwrite(frame, writes, head.context.memory);
        for (to, path) in exits.into_iter().zip(paths) {
            let mut values = frame.values_for(to);
            for (value, &register) in values.iter_mut().zip(&body.blocks[to].live) {
                if writes.registers.contains(&register) {
                    *value = self.out.terms.fresh(body.terms.width(register));
                }
            }
            frame.waiting.entry(to).or_default().push(State { context: Context { path, facts, memory }, values });
        }
    }

    /// The frame must hold the registers of the loop's head.
    fn overwrite(&mut self, frame: &mut Frame<'a>, writes: &Writes, before: MemoryId) -> MemoryId {
        let mut memory = self.memory.clobber(before, Cow::Owned(writes.effects.clone()));
        memory = self.memory.call(memory, Cow::Owned(writes.public_effects.clone()), true);
        for &(address, size) in &writes.places {
            let address = self.term(frame, address);
            memory = self.memory.forget(&self.out.terms, memory, address, size);
        }
        memory
    }
}

fn writes_in(frame: &Frame, head: usize) -> Writes {
    let Frame { body, view, .. } = *frame;
    let registers = body.written_in_loop(head);
    let mut writes =
        Writes { registers, effects: Effects::default(), public_effects: Effects::default(), places: BTreeSet::new() };
    let mut places = BTreeSet::new();
    for instruction in body.in_loop(head) {
        match *instruction {
            Instruction::Store(cell, _) => places.extend([(cell.address, Some(cell.size.into()))]),
            Instruction::Forget { address, size } => places.extend([(address, size)]),
            Instruction::Copy { to, size, .. } => places.extend([(to, Some(size))]),
            Instruction::Clobber(ref effects) => writes.effects.include(effects),
            Instruction::Call(ref call) => {
                let effects = &view.summary_of(call).effects;
                if call.public { &mut writes.public_effects } else { &mut writes.effects }.include(effects);
                for index in effects.written_arguments() {
                    match call.arguments.get(index) {
                        Some(&Some(pointer)) => places.extend([(pointer, None)]),
                        _ => writes.effects.exposed = true,
                    }
                }
            }
            _ => {}
        }
    }
    for (address, size) in places {
        let origin = body.terms.origin(address);
        if writes.leave_alone(body, address) {
            writes.places.insert((address, size));
        } else if writes.leave_alone(body, origin) {
            writes.places.insert((origin, None));
        } else {
            writes.effects.exposed = true;
        }
    }
    if writes.effects.exposed {
        writes.places.retain(|&(address, _)| matches!(body.terms[body.terms.origin(address)].op, Op::Address(_)));
    }
    writes
}
