//! An index of what a function reads from memory.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Body, Instruction, Object};
use crate::term::{Op, TermId};
use crate::tree::{Function, SymbolKey};

/// Each is known by its constant offset and its size.
#[derive(Default)]
pub struct Loads {
    anywhere: FxHashSet<(u64, u8)>,
    globals: FxHashMap<(SymbolKey, u64, u8), TermId>,
}

impl Loads {
    pub(super) fn of(function: &Function, body: &Body) -> Loads {
        let mut loads = Loads::default();
        for step in body.blocks.iter().flat_map(|block| &block.steps) {
            let Instruction::Load(_, cell) = step.instruction else { continue };
            let (base, offset) = body.terms.split_constant(cell.address);
            loads.anywhere.insert((offset, cell.size));
            if let Op::Address(object) = body.terms[base].op
                && let Object::Global(symbol) = body.objects[object as usize]
            {
                loads.globals.insert((function[symbol].key, offset, cell.size), cell.address);
            }
        }
        loads
    }

    pub fn has(&self, offset: u64, size: u8) -> bool {
        self.anywhere.contains(&(offset, size))
    }

    /// The address, as a term of the body.
    pub fn of_global(&self, key: SymbolKey, offset: u64, size: u8) -> Option<TermId> {
        self.globals.get(&(key, offset, size)).copied()
    }
}
