//! Range analysis of one function. It yields loop invariants, and what calls, stores and returns pass on.

mod calls;
mod knowledge;
mod memory;
mod registers;

use rustc_hash::FxHashMap;

pub use knowledge::{Base, Content, Knowledge, Outcomes};

use crate::analysis::{Store, VariableSummary, View};
use crate::ir::{Block, Body, Cell, Instruction, Object};
use crate::term::{Op, Range, TermId};
use crate::tree::{ExprId, LocalId, StmtId, SymbolId};
use knowledge::combine;
use memory::MemoryRanges;
use registers::Registers;

/// After this many changes at one loop head, what still changes becomes arbitrary.
const MOST_WIDENINGS: u8 = 8;
/// In this many first changes, a counter stops growing at a constant that it is tested against.
const CAUTIOUS_WIDENINGS: u8 = 3;

/// The range of a local at the head of a loop.
pub type Invariants = FxHashMap<(StmtId, LocalId), Range>;

#[derive(Default)]
pub struct Ranges {
    pub result: Option<Range>,
    pub outcomes: Outcomes,
    /// Each call to a function of the project that can be reached.
    pub calls: Vec<(SymbolId, Knowledge)>,
    /// Each write to a global by name that can be reached.
    pub stores: Vec<(SymbolId, Store)>,
    /// Each write to a followed place that can be reached.
    pub field_writes: Vec<(ExprId, Range)>,
    pub invariants: Invariants,
}

/// `given` holds whenever the function is entered.
pub fn analyse(view: View, body: &Body, given: &Knowledge) -> Ranges {
    let empty = vec![None; body.blocks.len()];
    let mut analysis = Analysis {
        view,
        body,
        registers: Registers::new(body, view.function().dialect.null_is_valid),
        memory: MemoryRanges::new(view, body),
        arriving: empty.clone(),
        found: Ranges::default(),
    };
    let entry = analysis.entry(given);

    // `heads` grows until one pass stays within it. Then it holds every run, and so does what each later pass finds.
    let mut heads: Vec<Option<State>> = empty;
    let mut changes = vec![0; body.blocks.len()];
    analysis.pass(&entry, &heads, true);
    while analysis.widen_heads(&mut heads, &mut changes) {
        analysis.pass(&entry, &heads, true);
    }
    for _ in 0..if body.has_loop() { 2 } else { 0 } {
        heads.clone_from(&analysis.arriving);
        analysis.pass(&entry, &heads, false);
    }
    analysis.found
}

struct Analysis<'a> {
    view: View<'a>,
    body: &'a Body,
    registers: Registers<'a>,
    memory: MemoryRanges<'a>,
    /// For each block, the join of the states on the edges into it.
    arriving: Vec<Option<State>>,
    found: Ranges,
}

#[derive(Clone, PartialEq)]
struct State {
    /// By live register.
    ranges: Vec<Range>,
    contents: Vec<Content>,
}

impl State {
    fn join(mut self, other: &State) -> State {
        for (own, other) in self.ranges.iter_mut().zip(&other.ranges) {
            *own = own.join(other);
        }
        combine(&mut self.contents, &other.contents, Range::join);
        self
    }
}

impl Analysis<'_> {
    fn entry(&self, given: &Knowledge) -> State {
        let body = self.body;
        let range = |&register: &TermId| {
            let argument = body.parameters.iter().zip(&given.arguments).find(|(each, _)| **each == Some(register));
            argument.and_then(|(_, range)| *range).unwrap_or(Range::full(body.terms.width(register)))
        };
        let own = |&content: &Content| match content.base {
            Base::Argument(index) => Some(Content { base: self.memory.base(body.parameters[index]?)?, ..content }),
            _ => Some(content),
        };
        State {
            ranges: body.blocks[0].live.iter().map(range).collect(),
            contents: given.contents.iter().filter_map(own).collect(),
        }
    }

    fn widen_heads(&self, heads: &mut [Option<State>], changes: &mut [u8]) -> bool {
        let mut changed = false;
        for (index, arriving) in self.arriving.iter().enumerate() {
            let Some(arriving) = arriving.as_ref().filter(|_| self.body.blocks[index].loop_end.is_some()) else {
                continue;
            };
            let next =
                heads[index].as_ref().map_or(arriving.clone(), |old| self.widen(index, old, arriving, changes[index]));
            if heads[index].as_ref() != Some(&next) {
                (heads[index], changes[index], changed) = (Some(next), changes[index].saturating_add(1), true);
            }
        }
        changed
    }

    fn widen(&self, head: usize, old: &State, new: &State, changes: u8) -> State {
        let widen = |old: &Range, new: &Range| match changes {
            _ if old.join(new) == *old => *old,
            0..MOST_WIDENINGS => old.widen(new),
            _ => Range::full(old.width),
        };
        let bounds = if changes < CAUTIOUS_WIDENINGS { self.tested_bounds(head) } else { vec![] };
        let registers = old.ranges.iter().zip(&new.ranges).zip(&self.body.blocks[head].live);
        let ranges = registers.map(|((old, new), &register)| {
            let (least, widened) = (old.join(new), widen(old, new));
            // A state variable stops growing by itself.
            if least != *old && changes < MOST_WIDENINGS && self.body.is_set_to_constants(head, register) {
                return least;
            }
            let fitting = bounds.iter().filter(|&&(tested, bound)| tested == register && bound >= least.umax);
            let cap =
                fitting.map(|&(_, bound)| Range::between(least.width, 0, bound.into())).min_by_key(|cap| cap.umax);
            cap.filter(|_| least != *old).and_then(|cap| widened.meet(&cap)).unwrap_or(widened)
        });
        let mut contents = old.contents.clone();
        combine(&mut contents, &new.contents, widen);
        State { ranges: ranges.collect(), contents }
    }

    /// The terms that the loop compares with a constant, each with that constant and the one below it. A test for
    /// equality cannot bound a range afterwards, as an inequality does.
    fn tested_bounds(&self, head: usize) -> Vec<(TermId, u64)> {
        let (terms, blocks) = (&self.body.terms, &self.body.blocks);
        let exits = blocks[head..blocks[head].loop_end.unwrap_or(head)].iter().flat_map(|block| &block.exits);
        let tests = exits.map(|exit| terms[exit.0]).filter(|test| test.op == Op::Eq);
        let bounds = tests.filter_map(|test| Some((test.args[0], terms.value(test.args[1])?)));
        bounds.flat_map(|(term, bound)| [(term, bound.wrapping_sub(1)), (term, bound)]).collect()
    }

    /// Runs every block once. While `growing`, a loop head takes in what this pass brings to it as well.
    fn pass(&mut self, entry: &State, heads: &[Option<State>], growing: bool) {
        self.found = Ranges::default();
        self.arriving.fill(None);
        self.arriving[0] = Some(entry.clone());
        for (index, block) in self.body.blocks.iter().enumerate() {
            let state = match (block.loop_end, &heads[index], &self.arriving[index]) {
                (_, _, None) => continue,
                (None, ..) => self.arriving[index].take(),
                (_, Some(head), Some(new)) if growing => Some(head.clone().join(new)),
                (_, None, new) if growing => new.clone(),
                (_, head, Some(new)) => head.clone().map(|head| self.with_unwritten(index, head, new)),
            };
            let Some(State { ranges, contents }) = state else { continue };
            if let Some(anchor) = block.anchor.filter(|_| block.loop_end.is_some() && !growing) {
                let bounded = block.live.iter().zip(&ranges).filter(|(_, range)| !range.is_full());
                let invariant = |(&register, &range)| Some(((anchor, self.body.local_of(register)?), range));
                self.found.invariants.extend(bounded.filter_map(invariant));
            }
            self.registers.enter(&block.live, &ranges);
            self.memory.enter(contents);
            if block.steps.iter().all(|step| self.step(&step.instruction).is_some()) {
                self.leave(block);
            }
        }
    }

    /// A register that a loop does not write stays as it enters. The loop's own edges would keep it as wide as it once was.
    fn with_unwritten(&self, head: usize, mut state: State, entering: &State) -> State {
        let block = &self.body.blocks[head];
        let written = self.body.written_in_loop(head);
        for ((register, range), entering) in block.live.iter().zip(&mut state.ranges).zip(&entering.ranges) {
            if !written.contains(register) {
                *range = range.meet(entering).unwrap_or(*entering);
            }
        }
        state
    }

    /// `None` if no run gets past the instruction.
    fn step(&mut self, instruction: &Instruction) -> Option<()> {
        match *instruction {
            Instruction::Set(register, value) => self.define(register, Some(self.registers.range(value)), Some(value)),
            Instruction::Choose(register) => self.define(register, None, None),
            Instruction::Load(register, cell) => {
                let known = [self.values_at(cell), self.memory.load(cell, &self.registers)];
                self.define(register, known.into_iter().flatten().reduce(|a, b| a.meet(&b).unwrap_or(b)), None);
                self.memory.holds(cell, register, &self.registers);
            }
            Instruction::Store(cell, value) => {
                self.write(cell.address, Some(cell.size.into()), Some(self.registers.range(value)));
                self.memory.holds(cell, value, &self.registers);
            }
            Instruction::Forget { address, size } => self.write(address, size, None),
            Instruction::Copy { to, size, .. } => self.write(to, Some(size), None),
            Instruction::Clobber(ref effects) => self.memory.clobber(effects),
            Instruction::Call(ref call) => self.call(call)?,
            Instruction::NotNull(pointer) => {
                self.registers.refine(pointer, Range::non_zero(self.body.terms.width(pointer)))?
            }
            Instruction::Assume(fact) => self.registers.refine(fact, Range::constant(1, 1))?,
            Instruction::Obtained(source, value) => {
                if let Some(bound) =
                    self.view.bound_of(source).filter(|bound| bound.width == self.body.terms.width(value))
                {
                    self.registers.refine(value, bound)?;
                }
            }
            Instruction::Written(place, value) => self.found.field_writes.push((place, self.registers.range(value))),
            Instruction::MayStop | Instruction::Probe(..) => {}
        }
        Some(())
    }

    fn define(&mut self, register: TermId, range: Option<Range>, value: Option<TermId>) {
        self.memory.redefine(register, value);
        self.registers.define(register, range.unwrap_or(Range::full(self.body.terms.width(register))), value);
    }

    fn write(&mut self, address: TermId, size: Option<u64>, value: Option<Range>) {
        let offsets = self.registers.offset_in_object(address);
        match size.filter(|_| self.memory.locate(address).is_none()) {
            Some(size) => self.memory.write_within(address, &offsets, size),
            None => self.memory.write(address, size),
        }
        if let Some(Object::Global(symbol)) = self.object_at(address) {
            self.found.stores.push((symbol, Store { offsets, size, value }));
        }
    }

    fn leave(&mut self, block: &Block) {
        if block.returns {
            self.note_return();
        }
        for &(condition, index) in &block.exits {
            let target = &self.body.blocks[index];
            self.registers.save();
            match self.registers.refine(condition, Range::constant(1, 1)) {
                None => {}
                // Each `return` is noted apart, so that what is known there stays tied to its result.
                Some(()) if target.returns && target.steps.is_empty() => self.note_return(),
                Some(()) => {
                    let ranges = target.live.iter().map(|&register| self.registers.range(register)).collect();
                    let new = State { ranges, contents: self.memory.contents(&self.registers) };
                    self.arriving[index] = Some(match self.arriving[index].take() {
                        Some(known) => known.join(&new),
                        None => new,
                    });
                }
            }
            self.registers.restore();
        }
    }

    /// What the cell can hold at any time, if it is in a global or a literal.
    fn values_at(&self, cell: Cell) -> Option<Range> {
        let offsets = || self.registers.offset_in_object(cell.address);
        match self.object_at(cell.address)? {
            Object::Global(symbol) => self.view.variable(symbol).values(&offsets(), cell.size),
            Object::Text(text) => VariableSummary::literal(self.view.function(), text)?.values(&offsets(), cell.size),
            Object::Local { .. } => None,
        }
    }

    fn object_at(&self, address: TermId) -> Option<Object> {
        let Op::Address(object) = self.body.terms[self.body.terms.origin(address)].op else { return None };
        Some(self.body.objects[object as usize])
    }
}
