//! An index that has been used to read or write an array lies within it.

use super::Lowerer;
use crate::ir::Instruction;
use crate::term::{Op, Range, TermId};
use crate::tree::{ExprId, ExprKind};

/// A shorter array is often a placeholder for a longer one.
const SHORTEST: u64 = 2;

impl Lowerer<'_> {
    /// Remembers what an access through this sum of a pointer and an index would show.
    pub fn note_subscript(&mut self, sum: ExprId, value: TermId) -> Option<()> {
        let ExprKind::PointerAdd { pointer, index, scale } = self.function[sum].kind else { return None };
        let ExprKind::AddressOf(array) = self.function[pointer].kind else { return None };
        let length =
            self.certain_size(array)?.checked_div(scale.try_into().ok()?).filter(|&length| length >= SHORTEST)?;
        let (terms, is_signed) = (&mut self.body.terms, self.function[index].ty.is_signed());
        let full = Range::full(terms.width(value));
        let largest = if is_signed { full.smax as u64 } else { full.umax };
        // Code that goes beyond an array at a fixed index means it.
        (!self.copying && terms.value(value).is_none() && length <= largest).then_some(())?;
        self.in_bounds.insert(sum, terms.with_constant(Op::Ult, value, length));
        Some(())
    }

    /// For a place that has just been read or written.
    pub fn assume_in_bounds(&mut self, place: ExprId) {
        match self.function[place].kind {
            _ if self.copying => {}
            ExprKind::Member { base, .. } => self.assume_in_bounds(base),
            ExprKind::Deref(sum) => {
                self.in_bounds.remove(&sum).into_iter().for_each(|fact| self.emit(Instruction::Assume(fact)))
            }
            _ => {}
        }
    }

    /// Only of whole variables, as programs index from one member or row into the next on purpose.
    fn certain_size(&self, array: ExprId) -> Option<u64> {
        match self.function[array].kind {
            ExprKind::Local(_) => self.function[array].ty.size(),
            ExprKind::Global(symbol) => self.around.size_of(symbol),
            _ => None,
        }
    }
}
