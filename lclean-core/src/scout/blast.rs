//! Turns terms into gates, each once.

use rustc_hash::FxHashMap;

use super::Model;
use super::circuit::{Circuit, HIGH, Kind, LOW, Lit, constant, inverted, resized};
use crate::term::{Node, Op, Relaxed, TermId, Terms, mask};

#[derive(Default)]
pub(super) struct Blaster {
    pub circuit: Circuit,
    bits: Vec<Box<[Lit]>>,
    /// The products and quotients, which have the bits of their relaxed form.
    pub relaxed: FxHashMap<TermId, Relaxed>,
    /// By the variable that guesses its value.
    guessed: FxHashMap<TermId, TermId>,
    /// For those that have been built in full: the guess is right.
    exact: FxHashMap<TermId, Lit>,
}

impl Blaster {
    pub fn truth(&mut self, terms: &mut Terms, term: TermId) -> Lit {
        self.blast(terms, term);
        self.bits[term.index()][0]
    }

    /// A literal under which a product or a quotient has its true value.
    pub fn exactness(&mut self, terms: &mut Terms, term: TermId, in_full: bool) -> Lit {
        if !in_full {
            return self.truth(terms, self.relaxed[&term].easy);
        }
        *self.exact.entry(term).or_insert_with(|| {
            (self.circuit.owner, self.circuit.lazy) = (term, false);
            let [a, b, _] = terms[term].args.map(|argument| &self.bits[argument.index()]);
            let exact = exactly(&mut self.circuit, terms[term].op, a, b);
            self.circuit.equal(&exact, &self.bits[term.index()])
        })
    }

    /// The input bits on the trail, and the products and quotients whose values were only guessed.
    pub fn read_model(&self, terms: &Terms, trail: &[Lit]) -> (Model, Vec<TermId>) {
        let (mut model, mut guessed) = (Model::new(), Vec::new());
        for lit in trail {
            let gate = &self.circuit.gates[lit.gate() as usize];
            if let Kind::Input(bit) = gate.kind
                && let Some(variable) = terms.variable(gate.owner)
            {
                match self.guessed.get(&gate.owner) {
                    Some(&term) => guessed.push(term),
                    None => model.push((variable, 1 << bit, u64::from(!lit.is_negated()) << bit)),
                }
            }
        }
        (model, guessed)
    }

    pub fn is_transparent(&self, terms: &Terms, term: TermId) -> bool {
        let bits = self.bits.get(term.index()).map_or(&[][..], |bits| bits);
        let borrowed = bits.iter().any(|lit| self.circuit.gates[lit.gate() as usize].owner != term);
        borrowed || terms.value(term).is_some()
    }

    fn blast(&mut self, terms: &mut Terms, term: TermId) {
        if self.bits.get(term.index()).is_some_and(|bits| !bits.is_empty()) {
            return;
        }
        let node = terms[term];
        node.arguments().iter().for_each(|&argument| self.blast(terms, argument));
        let bits = if let Some(relaxed) = terms.relax(term) {
            self.relaxed.insert(term, relaxed);
            self.guessed.insert(relaxed.guess, term);
            self.blast(terms, relaxed.term);
            self.bits[relaxed.term.index()].clone()
        } else {
            self.bits.resize(terms.nodes().len(), Box::default());
            let is_logic = node.width == 1 && !matches!(node.op, Op::Eq | Op::Ult | Op::Slt);
            (self.circuit.owner, self.circuit.lazy) = (term, is_logic || node.op == Op::Ite);
            let bits = self.gates(terms, node);
            let gate = &mut self.circuit.gates[bits[0].gate() as usize];
            // A comparison is taken in whole, but only once its result matters.
            gate.boundary |= node.width == 1 && gate.owner == term;
            bits.into()
        };
        self.bits[term.index()] = bits;
    }

    fn gates(&mut self, terms: &Terms, node: Node) -> Vec<Lit> {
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
            Op::Mul if terms.value(node.args[1]) == Some(mask(node.width)) => circuit.negate_if(HIGH, a),
            Op::Mul | Op::Udiv | Op::Urem | Op::Sdiv | Op::Srem => exactly(circuit, node.op, a, b),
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
