//! Lowers the C tree to a control-flow graph.

mod bounds;
mod expressions;
mod order;
mod places;
mod probes;
mod statements;

use rustc_hash::FxHashMap;

use super::Surroundings;
use super::{Block, Body, ByValue, Instruction, Loads, Object, Step, liveness, structure};
use crate::labels::{Objectives, Point};
use crate::term::{FALSE, Op, Range, TRUE, TermId, Terms, mask};
use crate::tree::{ExprId, Function, GotoId, StmtId, SymbolId, Type};
use order::{Hazards, Traits};

/// With no objectives the body has no probes, and serves for summaries and inlining.
pub fn lower(around: &dyn Surroundings, objectives: &Objectives) -> Body {
    lower_with_unknowns(around, objectives, &FxHashMap::default())
}

/// Each constant that is a key of `unknowns` gets an arbitrary value. Those that lead to one expression share it.
pub fn lower_with_unknowns(
    around: &dyn Surroundings,
    objectives: &Objectives,
    unknowns: &FxHashMap<ExprId, ExprId>,
) -> Body {
    let function = around.function();
    let mut body = Body {
        terms: Terms::default(),
        blocks: vec![],
        objects: vec![],
        registers: vec![],
        parameters: vec![],
        result: None,
        by_value: vec![],
        loads: Loads::default(),
    };
    body.result = function.result.width().map(|width| body.terms.fresh(width));
    let captures = objectives.captures.iter().map(|capture| body.terms.fresh(capture.width(function))).collect();
    let mut registers = FxHashMap::default();
    let mut register = |shared: ExprId| {
        *registers.entry(shared).or_insert_with(|| body.terms.fresh(function[shared].ty.width().unwrap_or(8)))
    };
    let unknowns = unknowns.iter().map(|(&constant, &shared)| (constant, register(shared))).collect();
    let mut lowerer = Lowerer {
        unknowns,
        function,
        around,
        objectives,
        body,
        current: 0,
        cause: None,
        addresses: vec![],
        globals: FxHashMap::default(),
        captures,
        in_bounds: FxHashMap::default(),
        traits: order::traits(around, objectives),
        hazards: Hazards::default(),
        copying: false,
        exit: 0,
        targets: FxHashMap::default(),
        breaks: vec![],
        continues: vec![],
        has_cleanup: function.locals.iter().any(|local| local.cleanup),
    };
    lowerer.function_body();
    let mut body = lowerer.body;
    structure::arrange(&mut body);
    // What is known of the arguments when the function returns is part of its summary.
    let at_return: Vec<TermId> = body.fixed_parameters(around.usage()).chain([body.result]).flatten().collect();
    liveness::mark_live_registers(&mut body, &at_return);
    body.loads = Loads::of(function, &body);
    body
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Label(GotoId),
    Case(StmtId),
    /// The block that every computed `goto` goes through.
    AnyLabel,
}

struct Lowerer<'a> {
    function: &'a Function,
    around: &'a dyn Surroundings,
    objectives: &'a Objectives,
    body: Body,
    current: usize,
    cause: Option<ExprId>,
    /// The address of each local that lives in memory.
    addresses: Vec<Option<TermId>>,
    globals: FxHashMap<SymbolId, TermId>,
    captures: Vec<TermId>,
    /// Registers that nothing defines, for constants that are in doubt.
    unknowns: FxHashMap<ExprId, TermId>,
    /// By subscript, what an access through it shows.
    in_bounds: FxHashMap<ExprId, TermId>,
    traits: Vec<Traits>,
    hazards: Hazards,
    /// Set while lowering a copy that only a label evaluates. It has no probes and shows nothing about the run.
    copying: bool,
    exit: usize,
    targets: FxHashMap<Target, usize>,
    breaks: Vec<usize>,
    continues: Vec<usize>,
    has_cleanup: bool,
}

impl Lowerer<'_> {
    fn function_body(&mut self) {
        let (function, usage) = (self.function, self.around.usage());
        self.current = self.new_block();
        self.exit = self.new_block();
        self.body.blocks[self.exit].returns = true;
        for (index, local) in function.locals.iter().enumerate() {
            let register =
                local.ty.width().filter(|_| !usage.in_memory[index]).map(|width| self.body.terms.fresh(width));
            let object = Object::Local { size: local.ty.size(), exposed: usage.exposed[index] };
            let address = register.is_none().then(|| self.new_object(object, local.ty.size()));
            self.body.registers.push(register);
            self.addresses.push(address);
            if index < function.parameters {
                let incoming = register.or_else(|| local.ty.width().map(|width| self.body.terms.fresh(width)));
                self.body.parameters.push(incoming);
                self.body.by_value.extend(ByValue::new(Some(index), address, local.ty));
                self.assume_valid(incoming, local.ty);
                if let Some((address, value)) = address.zip(incoming) {
                    self.store_whole(address, value);
                }
            }
        }
        // Under clang a returned local may be the result itself, which a cleanup then still changes.
        if let Type::Aggregate { size: size @ Some(_), .. } = function.result
            && !self.has_cleanup
        {
            let address = self.new_object(Object::Local { size, exposed: false }, size);
            self.body.by_value.extend(ByValue::new(None, Some(address), function.result));
        }
        self.probe(Point::Entry);
        self.statement(function.body);
        self.leave(None);
        self.connect_computed_gotos();
    }

    fn new_block(&mut self) -> usize {
        self.body.blocks.push(Block::default());
        self.body.blocks.len() - 1
    }

    fn new_object(&mut self, object: Object, size: Option<u64>) -> TermId {
        let dialect = self.function.dialect;
        let highest = mask(dialect.pointer_bits).saturating_sub(size.unwrap_or(0)).max(2);
        let is_anywhere = matches!(object, Object::Global(symbol) if self.around.may_be_null(symbol));
        let range = match dialect.null_is_valid || is_anywhere {
            true => Range::full(dialect.pointer_bits),
            false => Range::between(dialect.pointer_bits, 1, highest.into()),
        };
        self.body.objects.push(object);
        self.body.terms.address(self.body.objects.len() as u32 - 1, range)
    }

    fn target(&mut self, target: Target) -> usize {
        if let Some(&block) = self.targets.get(&target) {
            return block;
        }
        let block = self.new_block();
        self.targets.insert(target, block);
        block
    }

    fn emit(&mut self, instruction: Instruction) {
        self.body.blocks[self.current].steps.push(Step { instruction, cause: self.cause });
    }

    fn arbitrary(&mut self, width: u8) -> TermId {
        let register = self.body.terms.fresh(width);
        self.emit(Instruction::Choose(register));
        register
    }

    /// A `_Bool` that is passed or returned is 0 or 1.
    fn assume_valid(&mut self, value: Option<TermId>, ty: Type) {
        if let Some(value) = value.filter(|_| ty == Type::Bool) {
            let fact = self.body.terms.with_constant(Op::Ult, value, 2);
            self.emit(Instruction::Assume(fact));
        }
    }

    /// Keeps a value safe from later assignments.
    fn snapshot(&mut self, value: TermId) -> TermId {
        let register = self.body.terms.fresh(self.body.terms.width(value));
        self.emit(Instruction::Set(register, value));
        register
    }

    fn assign(&mut self, register: Option<TermId>, value: Option<TermId>) {
        if let Some(register) = register {
            let fitting = value.filter(|&value| self.body.terms.width(value) == self.body.terms.width(register));
            self.emit(fitting.map_or(Instruction::Choose(register), |value| Instruction::Set(register, value)));
        }
    }

    /// Ends the current block. What follows is unreachable until a block is entered.
    fn end_block(&mut self, exits: Vec<(TermId, usize)>) {
        let block = &mut self.body.blocks[self.current];
        (block.exits, block.cause) = (exits, self.cause);
        self.current = self.new_block();
    }

    fn jump(&mut self, to: usize) {
        self.end_block(vec![(TRUE, to)]);
    }

    fn fall_into(&mut self, block: usize) {
        self.body.blocks[self.current].exits = vec![(TRUE, block)];
        self.current = block;
    }

    fn fork(&mut self, condition: TermId, [then, otherwise]: [usize; 2]) {
        let negation = self.body.terms.not(condition);
        self.end_block(vec![(condition, then), (negation, otherwise)]);
    }

    fn jump_to_any(&mut self, targets: &[usize]) {
        let Some((&last, others)) = targets.split_last() else { return self.end_block(vec![]) };
        let selector = self.arbitrary(32);
        let terms = &mut self.body.terms;
        let mut exits: Vec<_> =
            (0..).zip(others).map(|(n, &to)| (terms.with_constant(Op::Eq, selector, n), to)).collect();
        let earlier =
            if others.is_empty() { FALSE } else { terms.with_constant(Op::Ult, selector, others.len() as u64) };
        exits.push((terms.not(earlier), last));
        self.end_block(exits);
    }
}
