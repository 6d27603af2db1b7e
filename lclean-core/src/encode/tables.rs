//! What a read gives that no known write explains, of a variable or a literal.

use crate::analysis::VariableSummary;
use crate::ir::Cell;
use crate::term::{Op, Range, TermId, Terms};
use crate::tree::Dialect;

pub(super) struct Table<'t> {
    pub summary: &'t VariableSummary<'t>,
    /// How many cases a read may have.
    pub most_runs: usize,
    pub dialect: Dialect,
}

impl Table<'_> {
    pub fn read(&self, terms: &mut Terms, cell: Cell) -> TermId {
        let (width, offset) = (cell.size * 8, offset_in_object(terms, cell.address));
        let offsets = *terms.range(offset);
        let mut runs = self.summary.entries(&offsets, cell.size).unwrap_or_default();
        runs.dedup_by_key(|&mut (_, value)| value);
        if !(1..=self.most_runs).contains(&runs.len()) {
            let any = terms.fresh_in(&self.summary.values(&offsets, cell.size).unwrap_or(Range::full(width)));
            return self.column(terms, offset, cell.size, any);
        }
        let mut content = terms.constant(width, runs[0].1);
        for &(start, value) in &runs[1..] {
            let (is_before, value) = (terms.with_constant(Op::Ult, offset, start), terms.constant(width, value));
            content = terms.ite(is_before, content, value);
        }
        content
    }

    /// One member of each row, where the bytes between are unknown or too varied. Any other offset gives `otherwise`, so
    /// the rows are only a guess.
    fn column(&self, terms: &mut Terms, offset: TermId, size: u8, otherwise: TermId) -> TermId {
        let Some((first, stride)) = first_and_stride(terms, offset) else { return otherwise };
        let end = self.summary.size().filter(|_| self.summary.is_constant()).unwrap_or(0);
        let rows: Vec<u64> = (first..end).step_by(stride as usize).take(self.most_runs + 1).collect();
        if rows.len() > self.most_runs {
            return otherwise;
        }
        let mut content = otherwise;
        for at in rows {
            // Where address 0 is valid, a string or a function may lie there.
            let entry =
                self.summary.entry(at, size).filter(|entry| entry.value().is_some() || !self.dialect.null_is_valid);
            if let Some(entry) = entry {
                let (is_here, value) = (terms.with_constant(Op::Eq, offset, at), terms.fresh_in(&entry));
                content = terms.ite(is_here, value, content);
            }
        }
        content
    }
}

/// A guess at the values of an offset, from its form.
pub(super) fn first_and_stride(terms: &Terms, offset: TermId) -> Option<(u64, u64)> {
    let (index, first) = terms.split_constant(offset);
    match (terms[index].op, terms.value(terms[index].args[1])) {
        (Op::Const(only), _) => Some((only, u64::MAX)),
        (Op::Mul, Some(stride @ 1..)) => Some((first % stride, stride)),
        (Op::Shl, Some(shift @ 0..16)) => Some((first % (1 << shift), 1 << shift)),
        _ => None,
    }
}

pub(super) fn offset_in_object(terms: &mut Terms, address: TermId) -> TermId {
    let node = terms[address];
    if node.op != Op::Offset {
        return terms.constant(node.width, 0);
    }
    let before = offset_in_object(terms, node.args[0]);
    terms.binary(Op::Add, before, node.args[1])
}
