//! Checks a SAT search's claim that some literals cannot all hold, by reverse unit propagation as DRUP checkers do.
//! It shares no code with the search, and takes nothing in the certificate on trust.

use rustc_hash::FxHashMap;

use super::circuit::{Circuit, HIGH, Kind, Lit};

#[derive(Clone, Default)]
pub struct Certificate {
    /// The gates whose definitions are needed.
    pub gates: Vec<u32>,
    /// Each follows by unit propagation from the assumptions, those gates and the clauses before it.
    pub learned: Vec<Vec<Lit>>,
}

impl Certificate {
    /// Whether it shows that no input of the circuit makes all the assumptions true.
    pub(super) fn refutes(&self, circuit: &Circuit, assumptions: impl Iterator<Item = Lit>) -> bool {
        let mut known = Clauses::default();
        for &gate in &self.gates {
            known.define(circuit, gate);
        }
        for lit in assumptions.chain([HIGH]) {
            known.add(&[lit]);
        }
        for clause in &self.learned {
            if !known.implies(clause) {
                return false;
            }
            known.add(clause);
        }
        known.is_contradictory
    }
}

/// Literals are numbered as they come, so that a check costs the same in a circuit of any size. `n ^ 1` is not `n`.
#[derive(Default)]
struct Clauses {
    numbers: FxHashMap<u32, usize>,
    is_true: Vec<bool>,
    /// The true literals in the order in which they were found.
    trail: Vec<usize>,
    clauses: Vec<Vec<usize>>,
    /// By literal: the clauses that have it among their first two.
    watches: Vec<Vec<usize>>,
    is_contradictory: bool,
}

impl Clauses {
    fn number(&mut self, lit: Lit) -> usize {
        let first = *self.numbers.entry(lit.gate()).or_insert(self.is_true.len());
        if first == self.is_true.len() {
            self.is_true.extend([false, false]);
            self.watches.extend([vec![], vec![]]);
        }
        first + usize::from(lit.is_negated())
    }

    fn define(&mut self, circuit: &Circuit, index: u32) {
        let gate = &circuit.gates[index as usize];
        let (out, [a, b, c]) = (Lit::of(index), gate.pins);
        let definition: &[&[Lit]] = match gate.kind {
            Kind::Input(_) => &[],
            Kind::And => &[&[!out, a], &[!out, b], &[out, !a, !b]],
            Kind::Xor => &[&[!out, a, b], &[!out, !a, !b], &[out, !a, b], &[out, a, !b]],
            Kind::Mux => &[&[!a, !b, out], &[!a, b, !out], &[a, !c, out], &[a, c, !out], &[!b, !c, out], &[b, c, !out]],
        };
        for clause in definition {
            self.add(clause);
        }
    }

    fn add(&mut self, clause: &[Lit]) {
        let mut open: Vec<usize> = clause.iter().map(|&lit| self.number(lit)).collect();
        open.retain(|&lit| !self.is_true[lit ^ 1]);
        match open[..] {
            [] => self.is_contradictory = true,
            [only] => self.is_contradictory |= !self.assume(only),
            [first, second, ..] => {
                self.watches[first].push(self.clauses.len());
                self.watches[second].push(self.clauses.len());
                self.clauses.push(open);
            }
        }
    }

    /// Whether denying the clause leads to a conflict.
    fn implies(&mut self, clause: &[Lit]) -> bool {
        let settled = self.trail.len();
        let mut has_conflict = self.is_contradictory;
        for &lit in clause {
            let denied = self.number(!lit);
            has_conflict = has_conflict || !self.assume(denied);
        }
        for lit in self.trail.drain(settled..) {
            self.is_true[lit] = false;
        }
        has_conflict
    }

    /// Makes the literal true, with all that follows. False on a conflict.
    fn assume(&mut self, lit: usize) -> bool {
        let mut next = self.trail.len();
        let mut is_consistent = self.set(lit);
        while is_consistent && let Some(&found) = self.trail.get(next) {
            is_consistent = self.visit_watchers(found ^ 1);
            next += 1;
        }
        is_consistent
    }

    fn set(&mut self, lit: usize) -> bool {
        if self.is_true[lit ^ 1] {
            return false;
        }
        if !std::mem::replace(&mut self.is_true[lit], true) {
            self.trail.push(lit);
        }
        true
    }

    /// A clause's first literal is set only if all its others are false, so a wrong watch cannot make a wrong proof.
    fn visit_watchers(&mut self, now_false: usize) -> bool {
        let mut at = 0;
        while let Some(&index) = self.watches[now_false].get(at) {
            let clause = &mut self.clauses[index];
            if clause[0] == now_false {
                clause.swap(0, 1);
            }
            let first = clause[0];
            if self.is_true[first] {
                at += 1;
            } else if let Some(other) = (1..clause.len()).find(|&other| !self.is_true[clause[other] ^ 1]) {
                clause.swap(1, other);
                self.watches[now_false].swap_remove(at);
                self.watches[clause[1]].push(index);
            } else if self.set(first) {
                at += 1;
            } else {
                return false;
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const INPUTS: u8 = 5;

    fn random_circuit(rng: &mut fastrand::Rng) -> (Circuit, Vec<Lit>) {
        let mut circuit = Circuit::default();
        let mut lits = circuit.inputs(INPUTS);
        for _ in 0..10 {
            let [a, b, c] = [(); 3].map(|()| lits[rng.usize(..lits.len())].negated_if(rng.bool()));
            lits.push(match rng.u8(..3) {
                0 => circuit.and(a, b),
                1 => circuit.xor(a, b),
                _ => circuit.mux(a, b, c),
            });
        }
        (circuit, lits)
    }

    fn is_satisfiable(circuit: &Circuit, assumptions: &[Lit]) -> bool {
        (0..1u32 << INPUTS).any(|row| {
            let mut values = vec![false];
            let value = |values: &[bool], lit: Lit| values[lit.gate() as usize] != lit.is_negated();
            for gate in &circuit.gates[1..] {
                let [a, b, c] = gate.pins.map(|pin| value(&values, pin));
                values.push(match gate.kind {
                    Kind::Input(bit) => row >> bit & 1 == 1,
                    Kind::And => a && b,
                    Kind::Xor => a != b,
                    Kind::Mux => [c, b][usize::from(a)],
                });
            }
            assumptions.iter().all(|&lit| value(&values, lit))
        })
    }

    /// Rules out each value of all inputs, then of all but the last, and so on.
    fn by_cases(inputs: &[Lit]) -> Vec<Vec<Lit>> {
        let row = |length: usize, row: usize| (0..length).map(|at| inputs[at].negated_if(row >> at & 1 == 1)).collect();
        (1..=inputs.len()).rev().flat_map(|length| (0..1 << length).map(move |each| row(length, each))).collect()
    }

    #[test]
    fn a_certificate_passes_only_if_there_is_no_solution() {
        let mut refuted = 0;
        for seed in 0..3000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (circuit, lits) = random_circuit(&mut rng);
            let mut some_lits = |most: usize| -> Vec<Lit> {
                (0..rng.usize(..=most)).map(|_| lits[rng.usize(..lits.len())].negated_if(rng.bool())).collect()
            };
            let (assumptions, forged) = (some_lits(5), (0..6).map(|_| some_lits(3)).collect());
            let passes = |learned| {
                let gates = (0..circuit.gates.len() as u32).collect();
                Certificate { gates, learned }.refutes(&circuit, assumptions.iter().copied())
            };
            let has_solution = is_satisfiable(&circuit, &assumptions);
            assert_eq!(passes(by_cases(&lits[..usize::from(INPUTS)])), !has_solution, "seed {seed}");
            assert!(!(has_solution && passes(forged)), "seed {seed}");
            refuted += usize::from(!has_solution);
        }
        assert!((500..2500).contains(&refuted), "{refuted}");
    }

    #[test]
    fn a_gate_that_is_not_named_may_have_any_value() {
        let mut circuit = Circuit::default();
        let inputs = circuit.inputs(2);
        let both = circuit.and(inputs[0], inputs[1]);
        let passes = |gates| Certificate { gates, learned: vec![] }.refutes(&circuit, [both, !inputs[0]].into_iter());
        assert!(passes(vec![both.gate()]));
        assert!(!passes(vec![]));
    }
}
