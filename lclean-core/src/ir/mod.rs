//! A function as a control-flow graph. Its expressions are terms whose variables are registers.

mod effects;
mod liveness;
mod loads;
mod lower;
mod structure;
mod usage;

use rustc_hash::FxHashSet;

pub use effects::{Effects, Exposure};
pub use loads::Loads;
pub use lower::{lower, lower_with_unknowns};
pub use usage::Usage;

use crate::labels::Point;
use crate::term::{TermId, Terms};
use crate::tree::{ExprId, Function, LocalId, Padding, StmtId, SymbolId, Type};

/// A function, and what lowering it takes from the rest of the program.
pub trait Surroundings {
    fn function(&self) -> &Function;
    fn usage(&self) -> &Usage;
    fn effects_of(&self, callee: SymbolId) -> &Effects;
    /// That of the variable's definition, if it is certain.
    fn size_of(&self, variable: SymbolId) -> Option<u64>;
    /// Its address may be null, or that of another symbol.
    fn is_irregular(&self, symbol: SymbolId) -> bool;
    /// Nothing that lclean sees defines it, so a linker script may give it any value.
    fn may_be_null(&self, symbol: SymbolId) -> bool;
    /// The values of this place or the results of this call are collected across the program.
    fn is_followed(&self, expr: ExprId) -> bool;
    /// No path of pointers leads to the place from a global, or from code that lclean cannot see.
    fn is_private(&self, place: ExprId) -> bool;
    /// The call is given no pointer to a private place.
    fn is_public(&self, call: ExprId) -> bool;
    fn assumes_no_overflow(&self) -> bool;
    fn assumes_strict_aliasing(&self) -> bool;
}

pub struct Body {
    pub terms: Terms,
    /// Block 0 is the entry. Every edge goes forward, except those to the head of a loop from inside it.
    pub blocks: Vec<Block>,
    /// What `Op::Address` numbers.
    pub objects: Vec<Object>,
    /// The register of each local that has one.
    pub registers: Vec<Option<TermId>>,
    /// The registers that receive the arguments.
    pub parameters: Vec<Option<TermId>>,
    pub result: Option<TermId>,
    pub by_value: Vec<ByValue>,
    pub loads: Loads,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Object {
    Local {
        size: Option<u64>,
        exposed: bool,
    },
    Global(SymbolId),
    /// A string literal.
    Text(ExprId),
}

#[derive(Default)]
pub struct Block {
    pub steps: Vec<Step>,
    /// Exactly one condition holds. With no exits the run ends here, unless `returns`.
    pub exits: Vec<(TermId, usize)>,
    pub returns: bool,
    /// The expression that the exits test.
    pub cause: Option<ExprId>,
    /// The loop or label that starts here. It is the same whichever labels the body was lowered with.
    pub anchor: Option<StmtId>,
    /// For the head of a loop, the index after the loop's last block.
    pub loop_end: Option<usize>,
    /// The registers whose values on entry may still be used.
    pub live: Vec<TermId>,
}

pub struct Step {
    pub instruction: Instruction,
    pub cause: Option<ExprId>,
}

pub enum Instruction {
    Set(TermId, TermId),
    /// The register becomes arbitrary.
    Choose(TermId),
    Load(TermId, Cell),
    Store(Cell, TermId),
    /// `size` bytes become arbitrary; without a size, any of the object.
    Forget {
        address: TermId,
        size: Option<u64>,
    },
    /// Without a source the bytes become zero. The padding becomes arbitrary.
    Copy {
        to: TermId,
        from: Option<TermId>,
        size: u64,
        padding: Padding,
    },
    /// What the effects may write becomes arbitrary.
    Clobber(Effects),
    Call(Call),
    /// The run may end here.
    MayStop,
    /// The program has just read or written through this pointer.
    NotNull(TermId),
    Assume(TermId),
    /// The value was just read from a followed place, or returned by a followed call.
    Obtained(ExprId, TermId),
    /// The value is written to a followed place.
    Written(ExprId, TermId),
    /// Each label of the point, with its predicate.
    Probe(Point, Vec<(usize, TermId)>),
}

pub struct Call {
    /// `None` for unknown code.
    pub callee: Option<SymbolId>,
    pub arguments: Vec<Option<TermId>>,
    pub result: Option<TermId>,
    pub result_type: Type,
    /// A `Forget` before the call has made the place of the result arbitrary.
    pub by_value: Box<[ByValue]>,
    /// Nothing else may run, or write memory, in an unspecified order with it.
    pub ordered: bool,
    /// It cannot write a private cell.
    pub public: bool,
}

/// A struct or union that is passed or returned, as the caller or the callee holds it.
#[derive(Clone, Copy)]
pub struct ByValue {
    /// Among the arguments. `None` for the result.
    pub position: Option<usize>,
    pub address: TermId,
    pub size: u64,
    pub padding: Padding,
}

/// A scalar in memory.
#[derive(Clone, Copy)]
pub struct Cell {
    pub address: TermId,
    pub size: u8,
    pub class: Class,
    /// Only a call that is given a pointer to some private cell can write it.
    pub private: bool,
}

/// Under strict aliasing, cells of two different classes are apart unless one is `Any`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Class {
    Any,
    Integer(u8),
    Float(u8),
    Pointer,
}

impl Body {
    pub fn size(&self) -> usize {
        self.blocks.iter().map(Block::size).sum()
    }

    /// `chosen` is by block.
    pub fn size_of(&self, chosen: &[bool]) -> usize {
        self.blocks.iter().zip(chosen).filter(|&(_, &is_chosen)| is_chosen).map(|(block, _)| block.size()).sum()
    }

    /// By block, whether a path leads from it to the goal through no block before `start`. It does from the goal itself.
    pub fn blocks_leading_to(&self, goal: usize, start: usize) -> Vec<bool> {
        let mut leads = vec![false; self.blocks.len()];
        leads[goal] = true;
        for index in (start..self.blocks.len()).rev() {
            let block = &self.blocks[index];
            leads[index] |= block.exits.iter().any(|&(_, to)| leads[to]);
            // Within a loop, each block leads to every other.
            if let Some(end) = block.loop_end.filter(|_| leads[index]) {
                leads[index..end].fill(true);
            }
        }
        leads
    }

    /// Whether every path to one of the `leading` blocks from outside them goes through `start`, which is their first.
    /// Only named variables may be live there, as a temporary can hold the address of a local that no pointer leads to.
    pub fn is_only_entry(&self, start: usize, leading: &[bool]) -> bool {
        let mut earlier_exits = self.blocks[..start].iter().flat_map(|block| &block.exits);
        leading[start]
            && self.blocks[start].loop_end.is_none()
            && earlier_exits.all(|&(_, to)| to <= start || !leading[to])
            && self.blocks[start].live.iter().all(|&register| self.local_of(register).is_some())
    }

    pub fn has_loop(&self) -> bool {
        self.blocks.iter().any(|block| block.loop_end.is_some())
    }

    pub fn is_in_loop(&self, block: usize) -> bool {
        self.blocks[..=block].iter().any(|head| head.loop_end.is_some_and(|end| block < end))
    }

    /// By parameter, its register if that holds the argument throughout.
    pub fn fixed_parameters(&self, usage: &Usage) -> impl Iterator<Item = Option<TermId>> {
        self.parameters.iter().zip(&usage.fixed).map(|(register, &fixed)| register.filter(|_| fixed))
    }

    /// The instructions of the loop with this head.
    pub fn in_loop(&self, head: usize) -> impl Iterator<Item = &Instruction> {
        let blocks = &self.blocks[head..self.blocks[head].loop_end.unwrap_or(head)];
        blocks.iter().flat_map(|block| &block.steps).map(|step| &step.instruction)
    }

    pub fn written_in_loop(&self, head: usize) -> FxHashSet<TermId> {
        self.in_loop(head).filter_map(Instruction::defines).collect()
    }

    /// Whether the loop with this head gives the register nothing but constants.
    pub fn is_set_to_constants(&self, head: usize, register: TermId) -> bool {
        let mut definitions = self.in_loop(head).filter(|instruction| instruction.defines() == Some(register));
        definitions.all(|each| matches!(*each, Instruction::Set(_, value) if self.terms.value(value).is_some()))
    }

    pub fn local_of(&self, register: TermId) -> Option<LocalId> {
        self.registers.iter().position(|&each| each == Some(register)).map(|index| LocalId(index as u32))
    }

    /// The index of a register in a table of all registers.
    pub fn slot(&self, register: TermId) -> usize {
        self.terms.variable(register).expect("a register is a variable") as usize
    }
}

impl ByValue {
    fn new(position: Option<usize>, address: Option<TermId>, ty: Type) -> Option<ByValue> {
        let Type::Aggregate { size: Some(size), padding } = ty else { return None };
        Some(ByValue { position, address: address?, size, padding })
    }

    /// Whether the two are one value. Without a prototype, arguments need not match the parameters.
    pub fn meets(&self, other: &ByValue) -> bool {
        (self.position, self.size, self.padding) == (other.position, other.size, other.padding)
    }
}

impl Cell {
    /// Bytes of which nothing else is known.
    pub fn untyped(address: TermId, size: u8) -> Cell {
        Cell { address, size, class: Class::Any, private: false }
    }
}

impl Block {
    fn size(&self) -> usize {
        self.steps.len() + self.exits.len().saturating_sub(1)
    }
}

impl Instruction {
    pub fn defines(&self) -> Option<TermId> {
        match *self {
            Instruction::Set(register, _) | Instruction::Choose(register) | Instruction::Load(register, _) => {
                Some(register)
            }
            Instruction::Call(ref call) => call.result,
            _ => None,
        }
    }

    pub fn for_each_operand(&self, mut visit: impl FnMut(TermId)) {
        use Instruction::*;
        match *self {
            Choose(_) | Clobber(_) | MayStop => {}
            Set(_, a) | Load(_, Cell { address: a, .. }) | Forget { address: a, .. } | NotNull(a) | Assume(a) => {
                visit(a)
            }
            Obtained(_, value) | Written(_, value) => visit(value),
            Store(cell, value) => [cell.address, value].into_iter().for_each(visit),
            Copy { to, from, .. } => [to].into_iter().chain(from).for_each(visit),
            Call(ref call) => {
                let addresses = call.by_value.iter().map(|each| each.address);
                call.arguments.iter().flatten().copied().chain(addresses).for_each(visit)
            }
            Probe(_, ref labels) => {
                for &(_, predicate) in labels.iter() {
                    visit(predicate);
                }
            }
        }
    }
}
