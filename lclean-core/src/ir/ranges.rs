//! Range analysis of one function's registers. It yields loop invariants, and what calls, stores and returns pass on.

use super::{Block, Body, Cell, Instruction, Object};
use crate::facts::View;
use crate::term::{Op, Range, TermId};
use crate::tree::{LocalId, StmtId, SymbolId};

/// After this many changes at one loop head, what still changes becomes arbitrary.
const MOST_WIDENINGS: u8 = 8;
/// In this many first changes, a counter stops growing at a constant that it is tested against.
const CAUTIOUS_WIDENINGS: u8 = 3;

#[derive(Default)]
pub struct Findings {
    pub returns: bool,
    pub result: Option<Range>,
    /// The arguments of each call that can be reached.
    pub calls: Vec<(SymbolId, Vec<Option<Range>>)>,
    /// What may be stored to each global; `None` for anything.
    pub stores: Vec<(SymbolId, Option<Range>)>,
    pub invariants: Vec<(StmtId, LocalId, Range)>,
}

pub fn analyse(view: View, body: &Body, parameters: &[Option<Range>]) -> Findings {
    let mut now = vec![Range::full(1); body.terms.variable_count()];
    for &register in &body.blocks[0].live {
        let given = body.parameters.iter().zip(parameters).find(|(each, _)| **each == Some(register));
        now[body.slot(register)] =
            given.and_then(|(_, range)| *range).unwrap_or(Range::full(body.terms.width(register)));
    }
    let entry: Vec<Range> = body.blocks[0].live.iter().map(|&register| now[body.slot(register)]).collect();
    let empty = vec![None; body.blocks.len()];
    let mut analysis =
        Analysis { view, body, now, undo: vec![], stored: None, arriving: empty.clone(), found: Findings::default() };

    // `heads` grows until one pass stays within it. Then it holds every run, and so does what each later pass finds.
    let mut heads: Vec<Option<Vec<Range>>> = empty;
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
    now: Vec<Range>,
    undo: Vec<(usize, Range)>,
    /// The object that the block has just stored to, with the value, until memory may change again.
    stored: Option<(TermId, Range)>,
    /// For each block, the join of the states on the edges into it, by live register.
    arriving: Vec<Option<Vec<Range>>>,
    found: Findings,
}

impl Analysis<'_> {
    fn widen_heads(&self, heads: &mut [Option<Vec<Range>>], changes: &mut [u8]) -> bool {
        let mut changed = false;
        for (index, arriving) in self.arriving.iter().enumerate() {
            let Some(arriving) = arriving.as_ref().filter(|_| self.body.blocks[index].loop_end.is_some()) else {
                continue;
            };
            let widen = |((old, new), &register): ((&Range, &Range), &TermId)| match changes[index] {
                _ if old.join(new) == *old => *old,
                0..CAUTIOUS_WIDENINGS => self.up_to_test(index, register, old.join(new), old.widen(new)),
                CAUTIOUS_WIDENINGS..MOST_WIDENINGS => old.widen(new),
                _ => Range::full(old.width),
            };
            let live = &self.body.blocks[index].live;
            let next = heads[index]
                .as_ref()
                .map_or(arriving.clone(), |old| old.iter().zip(arriving).zip(live).map(widen).collect());
            if heads[index].as_ref() != Some(&next) {
                (heads[index], changes[index], changed) = (Some(next), changes[index].saturating_add(1), true);
            }
        }
        changed
    }

    /// Caps `widened` at or just below a constant that the loop compares the register with, if `least` fits under it.
    /// A test for equality cannot bound a range afterwards, as an inequality does.
    fn up_to_test(&self, head: usize, register: TermId, least: Range, widened: Range) -> Range {
        let (terms, blocks) = (&self.body.terms, &self.body.blocks);
        let exits = blocks[head..blocks[head].loop_end.unwrap_or(head)].iter().flat_map(|block| &block.exits);
        let tests = exits.map(|exit| terms[exit.0]).filter(|test| test.op == Op::Eq && test.args[0] == register);
        let bounds =
            tests.filter_map(|test| terms.value(test.args[1])).flat_map(|bound| [bound.wrapping_sub(1), bound]);
        let cap = bounds.filter(|&bound| bound >= least.umax).min();
        cap.and_then(|cap| widened.meet(&Range::between(least.width, 0, cap.into()))).unwrap_or(widened)
    }

    /// Runs every block once. While `growing`, a loop head takes in what this pass brings to it as well.
    fn pass(&mut self, entry: &[Range], heads: &[Option<Vec<Range>>], growing: bool) {
        self.found = Findings::default();
        self.arriving.fill(None);
        self.arriving[0] = Some(entry.to_vec());
        for (index, block) in self.body.blocks.iter().enumerate() {
            let state = match (block.loop_end, &heads[index], &self.arriving[index]) {
                (_, _, None) => continue,
                (None, ..) => self.arriving[index].take(),
                (_, Some(head), Some(new)) if growing => Some(head.iter().zip(new).map(|(a, b)| a.join(b)).collect()),
                (_, None, new) if growing => new.clone(),
                (_, head, _) => head.clone(),
            };
            let Some(state) = state else { continue };
            for (&register, range) in block.live.iter().zip(state) {
                self.now[self.body.slot(register)] = range;
                if let Some(anchor) = block.anchor.filter(|_| block.loop_end.is_some() && !growing && !range.is_full())
                {
                    self.found.invariants.extend(self.body.local_of(register).map(|local| (anchor, local, range)));
                }
            }
            self.stored = None;
            if block.steps.iter().all(|step| self.step(&step.instruction).is_some()) {
                self.leave(block);
            }
        }
    }

    /// `None` if no run gets past the instruction.
    fn step(&mut self, instruction: &Instruction) -> Option<()> {
        let body = self.body;
        let value = match *instruction {
            Instruction::Set(_, value) => Some(self.range(value)),
            Instruction::Load(_, cell) if self.just_stored(cell).is_some() => self.just_stored(cell),
            Instruction::Load(_, cell) => self
                .global_at(cell.address)
                .and_then(|symbol| self.view.variable(symbol).values(&self.offset_in_object(cell.address), cell.size)),
            Instruction::Store(cell, value) => {
                let whole = body.terms.origin(cell.address) == cell.address;
                self.found
                    .stores
                    .extend(self.global_at(cell.address).map(|symbol| (symbol, whole.then(|| self.range(value)))));
                None
            }
            Instruction::Forget { address, .. } | Instruction::Copy { to: address, .. } => {
                self.found.stores.extend(self.global_at(address).map(|symbol| (symbol, None)));
                None
            }
            Instruction::Call(ref call) => match call.callee {
                Some(symbol) => {
                    let arguments =
                        call.arguments.iter().map(|argument| argument.map(|value| self.range(value))).collect();
                    self.found.calls.push((symbol, arguments));
                    let summary = self.view.callee(symbol).summary;
                    summary.returns.then_some(())?;
                    summary.result(call.result_type)
                }
                None => None,
            },
            Instruction::NotNull(pointer) => return self.refine(pointer, Range::non_zero(body.terms.width(pointer))),
            Instruction::Assume(fact) => return self.refine(fact, Range::constant(1, 1)),
            _ => None,
        };
        self.stored = match *instruction {
            Instruction::Store(cell, value) => {
                matches!(body.terms[cell.address].op, Op::Address(_)).then(|| (cell.address, self.range(value)))
            }
            Instruction::Set(..) | Instruction::Load(..) => self.stored,
            _ => None,
        };
        if let Some(register) = instruction.defines() {
            self.now[body.slot(register)] = value.unwrap_or(Range::full(body.terms.width(register)));
        }
        Some(())
    }

    /// The first bytes of the variable that was just written, as in a test of the byte order.
    fn just_stored(&self, cell: Cell) -> Option<Range> {
        let width = cell.size * 8;
        let (_, whole) = self.stored.filter(|(address, whole)| *address == cell.address && width <= whole.width)?;
        let low = if self.view.function().dialect.big_endian { whole.width - width } else { 0 };
        let shifted = Range::of(Op::Lshr, whole.width, [&whole, &Range::constant(whole.width, low.into()), &whole]);
        Some(Range::of(Op::Truncate, width, [&shifted; 3]))
    }

    fn leave(&mut self, block: &Block) {
        if block.returns {
            (self.found.returns, self.found.result) = (true, self.body.result.map(|result| self.range(result)));
        }
        for &(condition, target) in &block.exits {
            self.undo.clear();
            if self.refine(condition, Range::constant(1, 1)).is_some() {
                let state = self.body.blocks[target].live.iter().map(|&register| self.now[self.body.slot(register)]);
                match &mut self.arriving[target] {
                    Some(known) => known.iter_mut().zip(state).for_each(|(known, new)| *known = known.join(&new)),
                    none => *none = Some(state.collect()),
                }
            }
            self.undo.iter().rev().for_each(|&(slot, range)| self.now[slot] = range);
        }
    }

    fn global_at(&self, address: TermId) -> Option<SymbolId> {
        let Op::Address(object) = self.body.terms[self.body.terms.origin(address)].op else { return None };
        if let Object::Global(symbol) = self.body.objects[object as usize] { Some(symbol) } else { None }
    }

    fn offset_in_object(&self, address: TermId) -> Range {
        let node = self.body.terms[address];
        if node.op != Op::Offset {
            return Range::constant(node.width, 0);
        }
        let (before, step) = (self.offset_in_object(node.args[0]), self.range(node.args[1]));
        Range::of(Op::Add, node.width, [&before, &step, &step])
    }

    fn range(&self, term: TermId) -> Range {
        let (terms, node) = (&self.body.terms, self.body.terms[term]);
        match node.op {
            Op::Var(slot) => self.now[slot as usize],
            Op::Const(_) | Op::Address(_) | Op::Float(_) => *terms.range(term),
            op => {
                let [a, b, c] = node.args.map(|argument| self.range(argument));
                let range = Range::of(op, node.width, [&a, &b, &c]);
                // Moving forward within an object does not lead to null.
                let stays_valid =
                    op == Op::Offset && a.umin > 0 && b.smin >= 0 && !self.view.function().dialect.null_is_valid;
                range.without(0).filter(|_| stays_valid && terms.value(node.args[0]).is_none()).unwrap_or(range)
            }
        }
    }

    /// Narrows the registers to where the term lies in `wanted`. `None` if it cannot.
    fn refine(&mut self, term: TermId, wanted: Range) -> Option<()> {
        let node = self.body.terms[term];
        let [a, b, _] = node.args;
        let undo = |op, width| Range::of(op, width, [&wanted; 3]);
        match (node.op, wanted.value()) {
            (Op::Not, _) => self.refine(a, undo(Op::Not, node.width)),
            (Op::And, Some(1)) | (Op::Or, Some(0)) if node.width == 1 => {
                self.refine(a, wanted).and(self.refine(b, wanted))
            }
            (Op::Eq | Op::Ult | Op::Slt, Some(holds)) => self.refine_comparison(node.op, a, b, holds == 1),
            _ => {
                let narrowed = self.range(term).meet(&wanted)?;
                match node.op {
                    Op::Var(slot) => {
                        let slot = slot as usize;
                        self.undo.push((slot, std::mem::replace(&mut self.now[slot], narrowed)));
                        Some(())
                    }
                    Op::ZeroExtend | Op::SignExtend => {
                        self.refine(a, Range::of(Op::Truncate, self.body.terms.width(a), [&narrowed; 3]))
                    }
                    Op::Add if self.body.terms.value(b).is_some() => {
                        self.refine(a, Range::of(Op::Sub, node.width, [&narrowed, self.body.terms.range(b), &narrowed]))
                    }
                    Op::And => {
                        self.refine(a, Range::with_bits(node.width, narrowed.zeros & self.range(b).ones, narrowed.ones))
                    }
                    _ => Some(()),
                }
            }
        }
    }

    fn refine_comparison(&mut self, op: Op, a: TermId, b: TermId, holds: bool) -> Option<()> {
        let (left, right) = (self.range(a), self.range(b));
        let (left, right) = match op {
            Op::Eq if holds => (right, left),
            Op::Eq => (
                right.value().map_or(Some(left), |v| left.without(v))?,
                left.value().map_or(Some(right), |v| right.without(v))?,
            ),
            _ => {
                let (width, gap) = (left.width, i128::from(holds));
                let bounds = |range: &Range| -> (i128, i128) {
                    if op == Op::Slt {
                        (range.smin.into(), range.smax.into())
                    } else {
                        (range.umin.into(), range.umax.into())
                    }
                };
                let (smaller, larger) =
                    if holds { (bounds(&left), bounds(&right)) } else { (bounds(&right), bounds(&left)) };
                (smaller.0 + gap <= larger.1).then_some(())?;
                let (below, above) = (
                    Range::between(width, smaller.0, larger.1 - gap),
                    Range::between(width, smaller.0 + gap, larger.1),
                );
                if holds { (below, above) } else { (above, below) }
            }
        };
        self.refine(a, left)?;
        self.refine(b, right)
    }
}
