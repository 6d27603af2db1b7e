//! Turns terms into gates, each once.

use rustc_hash::FxHashMap;

use super::Model;
use super::circuit::{Circuit, HIGH, Kind, LOW, Lit, constant, inverted, resized};
use crate::term::{Node, Op, TermId, Terms, mask};

/// Operands below 2^this are multiplied and divided exactly from the start.
const EASY_BITS: usize = 5;

#[derive(Default)]
pub(super) struct Blaster {
    pub circuit: Circuit,
    bits: Vec<Box<[Lit]>>,
    /// For each product or quotient: its operands are easy, and, once built, it has its true value.
    exactness: FxHashMap<TermId, (Lit, Option<Lit>)>,
}

impl Blaster {
    pub fn truth(&mut self, terms: &Terms, term: TermId) -> Lit {
        self.bits.resize(terms.nodes().len(), Box::default());
        self.blast(terms, term);
        self.bits[term.index()][0]
    }

    /// A literal under which a product or a quotient has its true value.
    pub fn exactness(&mut self, terms: &Terms, term: TermId, in_full: bool) -> Lit {
        let (easy, full) = self.exactness[&term];
        if let Some(known) = if in_full { full } else { Some(easy) } {
            return known;
        }
        (self.circuit.owner, self.circuit.lazy) = (term, false);
        let [a, b, _] = terms[term].args.map(|argument| &self.bits[argument.index()]);
        let exact = exactly(&mut self.circuit, terms[term].op, a, b);
        let full = self.circuit.equal(&exact, &self.bits[term.index()]);
        self.exactness.insert(term, (easy, Some(full)));
        full
    }

    /// The input bits on the trail, and the products and quotients whose values were only guessed.
    pub fn read_model(&self, terms: &Terms, trail: &[Lit]) -> (Model, Vec<TermId>) {
        let (mut model, mut guessed) = (Model::new(), Vec::new());
        for lit in trail {
            let gate = &self.circuit.gates[lit.gate() as usize];
            match (gate.kind, terms[gate.owner].op) {
                (Kind::Input(bit), Op::Var(variable)) => {
                    model.push((variable, 1 << bit, u64::from(!lit.is_negated()) << bit))
                }
                (Kind::Input(_), _) if self.exactness.contains_key(&gate.owner) => guessed.push(gate.owner),
                _ => {}
            }
        }
        (model, guessed)
    }

    pub fn is_transparent(&self, terms: &Terms, term: TermId) -> bool {
        let bits = self.bits.get(term.index()).map_or(&[][..], |bits| bits);
        let borrowed = bits.iter().any(|lit| self.circuit.gates[lit.gate() as usize].owner != term);
        borrowed || terms.value(term).is_some()
    }

    fn blast(&mut self, terms: &Terms, term: TermId) {
        if !self.bits[term.index()].is_empty() {
            return;
        }
        let node = terms[term];
        node.arguments().iter().for_each(|&argument| self.blast(terms, argument));
        let is_logic = node.width == 1 && !matches!(node.op, Op::Eq | Op::Ult | Op::Slt);
        (self.circuit.owner, self.circuit.lazy) = (term, is_logic || node.op == Op::Ite);
        let bits = self.gates(terms, term, node);
        let gate = &mut self.circuit.gates[bits[0].gate() as usize];
        // A comparison is taken in whole, but only once its result matters.
        gate.boundary |= node.width == 1 && gate.owner == term;
        self.bits[term.index()] = bits.into();
    }

    fn gates(&mut self, terms: &Terms, term: TermId, node: Node) -> Vec<Lit> {
        let (circuit, width) = (&mut self.circuit, usize::from(node.width));
        let [a, b, c] = node.args.map(|argument| &self.bits[argument.index()][..]);
        let mut bitwise =
            |gate: fn(&mut Circuit, Lit, Lit) -> Lit| a.iter().zip(b).map(|(&x, &y)| gate(circuit, x, y)).collect();
        match node.op {
            Op::Const(value) => constant(width, value),
            Op::Var(_) | Op::Address(_) | Op::Float(_) => circuit.inputs(node.width),
            Op::Not => inverted(a),
            Op::Truncate | Op::ZeroExtend => resized(a, width, LOW),
            Op::SignExtend => resized(a, width, a[a.len() - 1]),
            Op::And => bitwise(Circuit::and),
            Op::Or => bitwise(Circuit::or),
            Op::Xor => bitwise(Circuit::xor),
            Op::Add | Op::Offset => circuit.add(a, b, LOW).0,
            Op::Sub => circuit.subtract(a, b).0,
            Op::Lshr => circuit.shift_down(a, b, LOW),
            Op::Ashr => circuit.shift_down(a, b, a[width - 1]),
            Op::Shl => {
                let mirrored: Vec<Lit> = a.iter().rev().copied().collect();
                circuit.shift_down(&mirrored, b, LOW).into_iter().rev().collect()
            }
            Op::Eq => vec![circuit.equal(a, b)],
            Op::Ult | Op::Slt => vec![circuit.less(a, b, node.op == Op::Slt)],
            Op::Ite => circuit.choose(a[0], b, c),
            Op::Mul | Op::Udiv | Op::Urem | Op::Sdiv | Op::Srem => {
                let factor = terms.value(node.args[1]).filter(|_| node.op == Op::Mul);
                if factor == Some(mask(node.width)) {
                    return circuit.negate_if(HIGH, a);
                }
                if width <= 2 * EASY_BITS || factor.is_some_and(|factor| factor.count_ones() <= 6) {
                    return exactly(circuit, node.op, a, b);
                }
                let (easy, value) = easy_cases(circuit, node.op, a, b);
                self.exactness.insert(term, (easy, None));
                let arbitrary = circuit.inputs(node.width);
                circuit.lazy = true;
                circuit.choose(easy, &value, &arbitrary)
            }
        }
    }
}

fn exactly(circuit: &mut Circuit, op: Op, a: &[Lit], b: &[Lit]) -> Vec<Lit> {
    if op == Op::Mul {
        return circuit.multiply(a, b);
    }
    let [a_sign, b_sign] =
        [a, b].map(|bits| if matches!(op, Op::Sdiv | Op::Srem) { bits[bits.len() - 1] } else { LOW });
    let (a, b) = (circuit.negate_if(a_sign, a), circuit.negate_if(b_sign, b));
    let [quotient, rest] = circuit.divide(&a, &b);
    let opposite = circuit.xor(a_sign, b_sign);
    if matches!(op, Op::Udiv | Op::Sdiv) {
        circuit.negate_if(opposite, &quotient)
    } else {
        circuit.negate_if(a_sign, &rest)
    }
}

/// Whether the operands are ones for which the result is cheap to compute, and that result.
fn easy_cases(circuit: &mut Circuit, op: Op, a: &[Lit], b: &[Lit]) -> (Lit, Vec<Lit>) {
    let width = a.len();
    let (zero, one) = (constant(width, 0), constant(width, 1));
    let small = circuit.none(&[&a[EASY_BITS..], &b[EASY_BITS..]].concat());
    let narrow = if op == Op::Mul { 2 * EASY_BITS } else { EASY_BITS + 1 };
    let [x, y] = [a, b].map(|bits| resized(&bits[..EASY_BITS], narrow, LOW));
    let small_result = exactly(circuit, op, &x, &y);
    let fill = if op == Op::Mul { LOW } else { small_result[narrow - 1] };
    let mut cases = vec![(small, resized(&small_result, width, fill))];
    if op == Op::Mul {
        let (a_zero, b_zero) = (circuit.none(a), circuit.none(b));
        cases.extend([
            (circuit.or(a_zero, b_zero), zero),
            (circuit.equal(a, &one), b.to_vec()),
            (circuit.equal(b, &one), a.to_vec()),
        ]);
    } else {
        let (below, signs) = (circuit.less(a, b, false), circuit.or(a[width - 1], b[width - 1]));
        let (proper, by_one) = (circuit.and(below, !signs), circuit.equal(b, &one));
        let results = if matches!(op, Op::Udiv | Op::Sdiv) { [zero, a.to_vec()] } else { [a.to_vec(), zero] };
        cases.extend([proper, by_one].into_iter().zip(results));
    }
    let first = cases.remove(0);
    cases.into_iter().fold(first, |(any, value), (applies, result)| {
        (circuit.or(any, applies), circuit.choose(applies, &result, &value))
    })
}
