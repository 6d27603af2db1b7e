//! A hash-consed graph of bit-vector terms that simplify as they are built. A truth value is one bit wide.

pub mod arithmetic;
mod equality;
mod float;
mod linear;
mod members;
mod op;
mod range;
mod relax;
mod simplify;
#[cfg(test)]
pub mod testing;

use std::ops::Index;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub use equality::odd_inverse;
pub use op::{FloatOp, Op, mask, signed};
pub use range::Range;
pub use relax::Relaxed;

/// Arguments have smaller ids than the terms that use them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TermId(pub u32);

impl TermId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some bits of some variables: the variable's number, which bits, and their values.
pub type Model = Vec<(u32, u64, u64)>;

pub const FALSE: TermId = TermId(0);
pub const TRUE: TermId = TermId(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Node {
    pub op: Op,
    pub width: u8,
    /// Slots beyond the operator's arity hold `FALSE`.
    pub args: [TermId; 3],
}

impl Node {
    pub fn arguments(&self) -> &[TermId] {
        &self.args[..self.op.arity()]
    }
}

#[derive(Clone, Debug)]
pub struct Terms {
    nodes: Vec<Node>,
    ranges: Vec<Range>,
    known: FxHashMap<Node, TermId>,
    next_variable: u32,
}

impl Default for Terms {
    fn default() -> Self {
        let mut terms = Terms { nodes: vec![], ranges: vec![], known: FxHashMap::default(), next_variable: 0 };
        terms.constant(1, 0);
        terms.constant(1, 1);
        terms
    }
}

impl Index<TermId> for Terms {
    type Output = Node;
    fn index(&self, id: TermId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Terms {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn width(&self, id: TermId) -> u8 {
        self[id].width
    }

    /// Holds every value that the term can have.
    pub fn range(&self, id: TermId) -> &Range {
        &self.ranges[id.index()]
    }

    pub fn value(&self, id: TermId) -> Option<u64> {
        if let Op::Const(value) = self[id].op { Some(value) } else { None }
    }

    pub fn constant(&mut self, width: u8, value: u64) -> TermId {
        let value = value & mask(width);
        self.leaf(Op::Const(value), width, Range::constant(width, value))
    }

    /// A new variable. Variables are numbered from 0 in order of creation.
    pub fn fresh(&mut self, width: u8) -> TermId {
        self.next_variable += 1;
        self.leaf(Op::Var(self.next_variable - 1), width, Range::full(width))
    }

    /// The number of a variable.
    pub fn variable(&self, id: TermId) -> Option<u32> {
        if let Op::Var(number) = self[id].op { Some(number) } else { None }
    }

    pub fn variable_count(&self) -> usize {
        self.next_variable as usize
    }

    pub fn address(&mut self, object: u32, range: Range) -> TermId {
        self.leaf(Op::Address(object), range.width, range)
    }

    /// An address without its offsets.
    pub fn origin(&self, mut address: TermId) -> TermId {
        while self[address].op == Op::Offset {
            address = self[address].args[0];
        }
        address
    }

    /// A term that can have each value of the range and no other, so that no side condition is needed.
    pub fn fresh_in(&mut self, range: &Range) -> TermId {
        match range.value() {
            Some(value) => self.constant(range.width, value),
            None => {
                let variable = self.fresh(range.width);
                self.confine(variable, range)
            }
        }
    }

    /// The variable's value if that is in the range, and else some value that is.
    fn confine(&mut self, mut free: TermId, range: &Range) -> TermId {
        let width = range.width;
        if let Some(first) = range.listed().and_then(|mut values| values.next()) {
            let (is_listed, first) = (self.within(free, range), self.constant(width, first));
            let result = self.ite(is_listed, free, first);
            self.ranges[result.index()] = *range;
            return result;
        }
        let (unknown, ones) = (self.constant(width, !range.zeros), self.constant(width, range.ones));
        free = self.binary(Op::And, free, unknown);
        free = self.binary(Op::Or, free, ones);
        let Some(member) = range.some_member() else { return free };
        let inside = self.within_bounds(free, range);
        let member = self.constant(width, member);
        let result = self.ite(inside, free, member);
        if let Some(tighter) = self.range(result).meet(range) {
            self.ranges[result.index()] = tighter;
        }
        result
    }

    /// Whether the term's value is in the range.
    pub fn within(&mut self, term: TermId, range: &Range) -> TermId {
        if let Some(value) = range.value() {
            return self.with_constant(Op::Eq, term, value);
        }
        if let Some(values) = range.listed() {
            let mut any = FALSE;
            for value in values {
                let is_it = self.with_constant(Op::Eq, term, value);
                any = self.or(any, is_it);
            }
            return any;
        }
        // The bounds imply the bits above the highest that varies.
        let low = mask((u64::BITS - (range.umin ^ range.umax).leading_zeros()) as u8);
        let known = self.with_constant(Op::And, term, (range.zeros | range.ones) & low);
        let (bits, bounds) = (self.with_constant(Op::Eq, known, range.ones & low), self.within_bounds(term, range));
        self.and(bits, bounds)
    }

    fn within_bounds(&mut self, term: TermId, range: &Range) -> TermId {
        let width = range.width;
        // One pair of bounds implies the other unless the range straddles both zero and the sign boundary.
        let one_sign = range.smin >= 0 || range.smax < 0;
        let bounds = [(Op::Ult, range.umin, range.umax), (Op::Slt, range.smin as u64, range.smax as u64)];
        let mut inside = TRUE;
        for &(less, low, high) in &bounds[..if one_sign { 1 } else { 2 }] {
            let (low, high) = (self.constant(width, low), self.constant(width, high));
            let (below, above) = (self.binary(less, term, low), self.binary(less, high, term));
            let outside = self.or(below, above);
            let within = self.not(outside);
            inside = self.and(inside, within);
        }
        inside
    }

    pub fn not(&mut self, a: TermId) -> TermId {
        self.build(Op::Not, self.width(a), [a, FALSE, FALSE])
    }

    pub fn and(&mut self, a: TermId, b: TermId) -> TermId {
        self.binary(Op::And, a, b)
    }

    pub fn or(&mut self, a: TermId, b: TermId) -> TermId {
        self.binary(Op::Or, a, b)
    }

    pub fn equal(&mut self, a: TermId, b: TermId) -> TermId {
        self.binary(Op::Eq, a, b)
    }

    pub fn differ(&mut self, a: TermId, b: TermId) -> TermId {
        let equal = self.equal(a, b);
        self.not(equal)
    }

    /// `a` if `positive`, else its negation.
    pub fn literal(&mut self, a: TermId, positive: bool) -> TermId {
        if positive { a } else { self.not(a) }
    }

    pub fn binary(&mut self, op: Op, a: TermId, b: TermId) -> TermId {
        assert_eq!(self.width(a), self.width(b), "operands of {op:?} differ in width");
        let width = if matches!(op, Op::Eq | Op::Ult | Op::Slt) { 1 } else { self.width(a) };
        self.build(op, width, [a, b, FALSE])
    }

    pub fn with_constant(&mut self, op: Op, a: TermId, value: u64) -> TermId {
        let b = self.constant(self.width(a), value);
        self.binary(op, a, b)
    }

    pub fn ite(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        assert_eq!(self.width(then), self.width(otherwise), "arms differ in width");
        self.build(Op::Ite, self.width(then), [condition, then, otherwise])
    }

    /// Truncates or extends.
    pub fn resize(&mut self, a: TermId, width: u8, is_signed: bool) -> TermId {
        let op = match width.cmp(&self.width(a)) {
            std::cmp::Ordering::Equal => return a,
            std::cmp::Ordering::Less => Op::Truncate,
            std::cmp::Ordering::Greater if is_signed => Op::SignExtend,
            std::cmp::Ordering::Greater => Op::ZeroExtend,
        };
        self.build(op, width, [a, FALSE, FALSE])
    }

    /// The `width` bits from bit `low` up.
    pub fn extract(&mut self, a: TermId, low: u8, width: u8) -> TermId {
        let shifted = self.with_constant(Op::Lshr, a, low.into());
        self.resize(shifted, width, false)
    }

    /// Copies a term of another graph. `replace` supplies the copy of every variable and address, and of any other
    /// term that it wants to.
    pub fn import(
        &mut self,
        from: &Terms,
        id: TermId,
        copies: &mut FxHashMap<TermId, TermId>,
        replace: &mut impl FnMut(&mut Terms, TermId) -> Option<TermId>,
    ) -> TermId {
        if let Some(&copy) = copies.get(&id) {
            return copy;
        }
        let node = from[id];
        let copy = replace(self, id).unwrap_or_else(|| {
            let mut args = node.args;
            for arg in &mut args[..node.op.arity()] {
                *arg = self.import(from, *arg, copies, replace);
            }
            self.build(node.op, node.width, args)
        });
        copies.insert(id, copy);
        copy
    }

    /// The terms that the roots are made of, arguments first.
    pub fn cone(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let mut seen = FixedBitSet::with_capacity(self.nodes().len());
        let mut pending: Vec<TermId> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !seen.put(id.index()) {
                pending.extend(self[id].arguments());
            }
        }
        seen.ones().map(|index| TermId(index as u32)).collect()
    }

    fn leaf(&mut self, op: Op, width: u8, range: Range) -> TermId {
        self.intern(Node { op, width, args: [FALSE; 3] }, range)
    }

    fn intern(&mut self, node: Node, range: Range) -> TermId {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.ranges.push(range);
            TermId(self.nodes.len() as u32 - 1)
        })
    }
}
