//! The ranges of the registers at one point of a block, and how a test narrows them.

use crate::ir::Body;
use crate::term::{Op, Range, TermId};

/// Beyond this many, the oldest are forgotten.
const MOST_COPIES: usize = 8;

pub(super) struct Registers<'a> {
    body: &'a Body,
    null_is_valid: bool,
    now: Vec<Range>,
    undo: Vec<(usize, Range)>,
    copies: Vec<Copy>,
}

/// A register that this block has set to another one, perhaps widened or plus a constant. Narrowing either narrows both.
struct Copy {
    register: TermId,
    value: TermId,
    source: TermId,
}

impl<'a> Registers<'a> {
    pub fn new(body: &'a Body, null_is_valid: bool) -> Self {
        let now = vec![Range::full(1); body.terms.variable_count()];
        Registers { body, null_is_valid, now, undo: vec![], copies: vec![] }
    }

    pub fn enter(&mut self, live: &[TermId], ranges: &[Range]) {
        self.copies.clear();
        for (&register, &range) in live.iter().zip(ranges) {
            self.now[self.body.slot(register)] = range;
        }
    }

    /// `value` is the term that it is set to, if there is one.
    pub fn define(&mut self, register: TermId, range: Range, value: Option<TermId>) {
        let terms = &self.body.terms;
        self.now[self.body.slot(register)] = range;
        self.copies.retain(|copy| copy.register != register && copy.source != register);
        let Some(value) = value else { return };
        let is_widened = matches!(terms[value].op, Op::ZeroExtend | Op::SignExtend);
        let source = if is_widened { terms[value].args[0] } else { terms.split_constant(value).0 };
        if terms.variable(source).is_some() && source != register {
            self.copies.drain(..self.copies.len().saturating_sub(MOST_COPIES));
            self.copies.push(Copy { register, value, source });
        }
    }

    /// Starts a narrowing that `restore` takes back.
    pub fn save(&mut self) {
        self.undo.clear();
    }

    pub fn restore(&mut self) {
        for (slot, range) in self.undo.drain(..).rev() {
            self.now[slot] = range;
        }
    }

    /// Whether the term is other than zero, if that is known.
    pub fn truth(&self, term: TermId) -> Option<bool> {
        let range = self.range(term);
        if range.contains(0) { range.value().map(|_| false) } else { Some(true) }
    }

    pub fn offset_in_object(&self, address: TermId) -> Range {
        let node = self.body.terms[address];
        if node.op != Op::Offset {
            return Range::constant(node.width, 0);
        }
        let (before, step) = (self.offset_in_object(node.args[0]), self.range(node.args[1]));
        Range::of(Op::Add, node.width, [&before, &step, &step])
    }

    pub fn range(&self, term: TermId) -> Range {
        let (terms, node) = (&self.body.terms, self.body.terms[term]);
        match node.op {
            Op::Var(slot) => self.now[slot as usize],
            Op::Const(_) | Op::Address(_) | Op::Float(_) => *terms.range(term),
            op => {
                let [a, b, c] = node.args.map(|argument| self.range(argument));
                let range = Range::of(op, node.width, [&a, &b, &c]);
                // Moving forward within an object does not lead to null.
                let stays_valid = op == Op::Offset && a.umin > 0 && b.smin >= 0 && !self.null_is_valid;
                range.without(0).filter(|_| stays_valid && terms.value(node.args[0]).is_none()).unwrap_or(range)
            }
        }
    }

    /// Narrows the registers to where the term lies in `wanted`. `None` if it cannot.
    pub fn refine(&mut self, term: TermId, wanted: Range) -> Option<()> {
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
                    Op::Var(_) => {
                        self.narrow(term, narrowed);
                        for index in 0..self.copies.len() {
                            let Copy { register, value, source } = self.copies[index];
                            if source == term {
                                self.narrow(register, self.range(register).meet(&self.range(value))?);
                            }
                        }
                        let source = self.copies.iter().find(|copy| copy.register == term).map(|copy| copy.value);
                        source.map_or(Some(()), |source| self.refine(source, narrowed))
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

    fn narrow(&mut self, register: TermId, range: Range) {
        let slot = self.body.slot(register);
        self.undo.push((slot, std::mem::replace(&mut self.now[slot], range)));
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
