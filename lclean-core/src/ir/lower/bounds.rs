//! An index that has been used to read or write an array lies within it.

use super::Lowerer;
use crate::ir::Instruction;
use crate::term::{Op, Range, TermId};
use crate::tree::{ExprId, ExprKind};

/// A shorter array is often a placeholder for a longer one.
const SHORTEST: u64 = 2;

impl Lowerer<'_> {
    /// Remembers what an access through this sum of a pointer and an index would show.
    pub fn note_subscript(&mut self, sum: ExprId, value: TermId) {
        if let Some(length) = self.length_that_bounds(sum, value) {
            self.in_bounds.insert(sum, self.body.terms.with_constant(Op::Ult, value, length));
        }
    }

    fn length_that_bounds(&self, sum: ExprId, value: TermId) -> Option<u64> {
        let ExprKind::PointerAdd { pointer, index, scale } = self.function[sum].kind else { return None };
        let ExprKind::AddressOf(array) = self.function[pointer].kind else { return None };
        let length =
            self.certain_size(array)?.checked_div(scale.try_into().ok()?).filter(|&length| length >= SHORTEST)?;
        let (terms, is_signed) = (&self.body.terms, self.function[index].ty.is_signed());
        let full = Range::full(terms.width(value));
        let largest = if is_signed { full.smax as u64 } else { full.umax };
        // Code that goes beyond an array at a fixed index means it.
        (!self.copying && terms.value(value).is_none() && length <= largest).then_some(length)
    }

    /// For a place that has just been read or written.
    pub fn assume_in_bounds(&mut self, place: ExprId) {
        match self.function[place].kind {
            ExprKind::Member { base, .. } => self.assume_in_bounds(base),
            ExprKind::Deref(sum) => {
                if let Some(fact) = self.in_bounds.remove(&sum) {
                    self.emit(Instruction::Assume(fact));
                }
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
