//! Turns terms into gates, each once.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Certificate;
use super::circuit::{Circuit, HIGH, Kind, LOW, Lit, constant, inverted, resized};
use crate::term::Model;
use crate::term::{FALSE, Node, Op, Relaxed, TermId, Terms, mask};

#[derive(Default)]
pub struct Blaster {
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
                    Some(term) if guessed.contains(term) => {}
                    Some(&term) => guessed.push(term),
                    None => model.push((variable, 1 << bit, u64::from(!lit.is_negated()) << bit)),
                }
            }
        }
        (model, guessed)
    }

    /// Whether the certificate shows that the literals cannot all hold.
    pub fn is_refuted_by(&self, literals: &[(TermId, bool)], certificate: &Certificate) -> bool {
        certificate.refutes(&self.circuit, self.stated(literals).chain(self.exact.values().copied()))
    }

    fn stated(&self, literals: &[(TermId, bool)]) -> impl Iterator<Item = Lit> {
        literals.iter().map(|&(term, value)| self.bits[term.index()][0].negated_if(!value))
    }

    /// The given gates as terms, with the literals and the claim that each guess built in full is right.
    pub fn as_terms(&self, gates: &[u32], literals: &[(TermId, bool)]) -> (Terms, Vec<(TermId, bool)>) {
        let (mut terms, gates) = (Terms::default(), gates.iter().copied().collect::<BTreeSet<_>>());
        let mut outputs = FxHashMap::from_iter([(LOW.gate(), FALSE)]);
        let read = |terms: &mut Terms, outputs: &mut FxHashMap<u32, TermId>, lit: Lit| {
            let output = *outputs.entry(lit.gate()).or_insert_with(|| terms.fresh(1));
            terms.literal(output, !lit.is_negated())
        };
        for &index in &gates {
            let gate = &self.circuit.gates[index as usize];
            let [a, b, c] = gate.pins.map(|pin| read(&mut terms, &mut outputs, pin));
            let output = match gate.kind {
                Kind::Input(_) => read(&mut terms, &mut outputs, Lit::of(index)),
                Kind::And => terms.and(a, b),
                Kind::Xor => terms.binary(Op::Xor, a, b),
                Kind::Mux => terms.ite(a, b, c),
            };
            outputs.insert(index, output);
        }
        let mut right: Vec<Lit> = self.exact.values().copied().filter(|lit| gates.contains(&lit.gate())).collect();
        right.sort_by_key(|lit| lit.gate());
        let literals =
            self.stated(literals).chain(right).map(|lit| (read(&mut terms, &mut outputs, lit), true)).collect();
        (terms, literals)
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
        for &argument in node.arguments().iter() {
            self.blast(terms, argument);
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::testing::{BINARY_OPS, evaluate, interesting};

    /// Proofs rest on the gates, so each operator is held against its meaning: at a small width on every input.
    #[test]
    fn the_gates_of_each_operator_allow_its_value_and_no_other() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (op, width) in BINARY_OPS.into_iter().flat_map(|op| [1, 3, 4, 8, 32, 64].map(|width| (op, width))) {
            let (mut terms, mut blaster) = (Terms::default(), Blaster::default());
            let (a, b) = (terms.fresh(width), terms.fresh(width));
            let result = terms.binary(op, a, b);
            let claimed = terms.fresh(terms.width(result));
            let agrees = terms.equal(result, claimed);
            blaster.truth(&mut terms, agrees);
            let is_relaxed = blaster.relaxed.contains_key(&result);
            is_relaxed.then(|| blaster.exactness(&mut terms, result, true));
            let all: Vec<u32> = (0..blaster.circuit.gates.len() as u32).collect();
            let (gates, literals) = blaster.as_terms(&all, &[(agrees, true)]);
            let inputs: Vec<(TermId, u8)> = input_bits(&blaster);
            for row in 0..if width <= 4 { 1 << (2 * width) } else { 40 } {
                let [x, y] = [0, width].map(|shift| match width {
                    ..=4 => row >> shift & mask(width),
                    _ => interesting(&mut rng, width),
                });
                let right = op.apply(terms.width(result), width, [x, y, 0]).unwrap();
                for claim in [right, right ^ 1 << rng.u8(..terms.width(result))] {
                    let word =
                        |owner| [(a, x), (b, y), (claimed, claim)].iter().find(|each| each.0 == owner).map(|e| e.1);
                    let bits: Vec<u64> =
                        inputs.iter().map(|&(owner, bit)| word(owner).unwrap_or(right) >> bit & 1).collect();
                    let values = evaluate(gates.nodes(), &bits);
                    let holds = literals.iter().all(|literal| values[literal.0.index()] == 1);
                    assert_eq!(holds, claim == right, "{op:?} on {x} and {y} of {width} bits");
                }
            }
        }
    }

    /// The input bits in the order in which `as_terms` numbers its variables.
    fn input_bits(blaster: &Blaster) -> Vec<(TermId, u8)> {
        let inputs = blaster.circuit.gates[1..].iter();
        inputs
            .filter_map(|gate| if let Kind::Input(bit) = gate.kind { Some((gate.owner, bit)) } else { None })
            .collect()
    }
}
