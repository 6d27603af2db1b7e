//! Solves for an operand that a term uses twice, as `x ^ x >> 33`, a rotation and `x + y == x * y` do. Changing it for
//! the sake of one use spoils the other, so it is found a bit at a time.

use std::collections::BTreeMap;

use super::LocalSearch;
use crate::term::{Op, TermId, Terms, mask};

/// How many terms are looked at for one that is used twice.
const NEARBY: usize = 8;

impl LocalSearch {
    /// An operand that is used twice just below the term, and a value for it that gives the term the wanted one.
    pub(super) fn solve_for_shared(&mut self, terms: &Terms, term: TermId, wanted: u64) -> Option<(TermId, u64)> {
        let node = terms[term];
        let is_equation = node.op == Op::Eq && wanted == 1;
        if node.op.arity() != 2 || node.width == 1 && matches!(node.op, Op::And | Op::Or) {
            return None;
        }
        let (nearby, shared) = surroundings(terms, term);
        let operand = self.rng.choice(shared)?;
        let above: Vec<TermId> = nearby.into_iter().rev().filter(|&each| each > operand).collect();
        let before: Vec<(TermId, u64)> = above.iter().chain([&operand]).map(|&each| (each, self.value(each))).collect();
        let (own, width) = (self.value(operand), terms.width(operand));
        let (low, small) = (mask(self.rng.u8(1..=width)), self.rng.u64(..8));
        let mut edges = [own | low, own & !low, own & low, low, small, small.wrapping_neg(), 0, u64::MAX]
            .map(|edge| edge & mask(width));
        self.rng.shuffle(&mut edges);

        let mut wrong_bits = |value: u64| {
            self.values[operand.index()] = value;
            for &each in &above {
                self.values[each.index()] = self.evaluate(terms, each);
            }
            if is_equation { self.value(node.args[0]) ^ self.value(node.args[1]) } else { self.value(term) ^ wanted }
        };
        let is_word = is_equation || node.width > 1;
        let solution = is_word.then(|| bit_by_bit(own, width, &mut wrong_bits)).flatten();
        let solution = solution.or_else(|| edges.into_iter().find(|&edge| wrong_bits(edge) == 0));
        for (each, value) in before {
            self.values[each.index()] = value;
        }
        Some((operand, solution.filter(|&value| terms.range(operand).contains(value))?))
    }
}

/// The term and those just below it, users first, and the ones among them that are used twice.
fn surroundings(terms: &Terms, term: TermId) -> (Vec<TermId>, Vec<TermId>) {
    let (mut uses, mut nearby, mut shared) = (BTreeMap::from([(term, 1)]), Vec::new(), Vec::new());
    while nearby.len() < NEARBY
        && let Some((next, count)) = uses.pop_last()
    {
        nearby.push(next);
        if count > 1 {
            shared.push(next);
        }
        // All ways from the term meet here, so what lies below is this one's own problem.
        if count > 1 && uses.is_empty() {
            break;
        }
        for &argument in terms[next].arguments().iter().filter(|&&argument| terms.value(argument).is_none()) {
            *uses.entry(argument).or_insert(0) += 1;
        }
    }
    shared.extend(uses.into_iter().filter(|&(_, count)| count > 1).map(|(each, _)| each));
    (nearby, shared)
}

/// Sums and products carry upwards and right shifts downwards, so the bits are settled from either end in turn.
fn bit_by_bit(start: u64, width: u8, mut wrong_bits: impl FnMut(u64) -> u64) -> Option<u64> {
    for upwards in [true, false] {
        let mut cost = |value| if upwards { wrong_bits(value).reverse_bits() } else { wrong_bits(value) };
        let mut best = (cost(start), start);
        for step in 0..width {
            if best.0 == 0 {
                break;
            }
            let flipped = best.1 ^ 1 << if upwards { step } else { width - 1 - step };
            best = std::cmp::min_by_key(best, (cost(flipped), flipped), |&(cost, _)| cost);
        }
        if best.0 == 0 {
            return Some(best.1);
        }
    }
    None
}
