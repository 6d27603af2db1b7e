//! What a conflict teaches: a clause, and in the end the core.

use super::{Conflict, Premise, Reason, Sat, Watch};
use crate::gates::{Certificate, LOW, Lit};

impl Sat {
    /// Appends the false literals that a reason rests on.
    pub(super) fn causes(&self, reason: Reason, out: &mut Vec<Lit>) {
        match reason {
            Reason::Chosen => {}
            Reason::Gate(_, because) => out.extend(because.into_iter().filter(|&lit| lit != LOW)),
            Reason::Learned(clause) => out.extend(&self.clauses[clause as usize][1..]),
        }
    }

    /// The proof of the last search, if it ended in a refutation.
    pub fn certificate(&self) -> Certificate {
        let in_order = |indices: &[u32]| {
            let mut indices = indices.to_vec();
            indices.sort_unstable();
            indices.dedup();
            indices
        };
        let learned = in_order(&self.learned_used).into_iter().map(|clause| self.clauses[clause as usize].clone());
        Certificate { gates: in_order(&self.used), learned: learned.collect() }
    }

    /// Notes the gates, clauses and assumptions that the premises rest on. Most learned clauses turn out not to matter.
    pub(super) fn trace_core(&mut self, mut pending: Vec<Premise>) {
        let mut causes = Vec::new();
        while let Some(premise) = pending.pop() {
            match premise {
                Premise::Step(Reason::Chosen) => {}
                Premise::Step(Reason::Gate(gate, _)) => self.used.push(gate),
                Premise::Step(Reason::Learned(clause)) => {
                    self.learned_used.push(clause);
                    pending.append(&mut self.derivations[clause as usize]);
                }
                Premise::Settled(gate) => {
                    let slot = self.slot(gate);
                    if !std::mem::replace(&mut slot.needed, true) {
                        let reason = slot.reason;
                        self.causes(reason, &mut causes);
                        pending.push(Premise::Step(reason));
                        pending.extend(causes.drain(..).map(|lit| Premise::Settled(lit.gate())));
                    }
                }
            }
        }
    }

    /// Learns the clause at the first unique implication point, jumps back, and asserts it.
    pub(super) fn learn(&mut self, (lit, reason): Conflict) -> Result<(), Conflict> {
        self.conflicts += 1;
        let mut causes = vec![lit];
        self.causes(reason, &mut causes);
        // A gate that was taken in late can show a conflict that is older than the last decision.
        let level = causes.iter().map(|lit| self.slots[lit.gate() as usize].level).max().unwrap_or(0);
        self.backtrack(level as usize);
        if level == 0 {
            return Err((lit, reason));
        }
        let (mut clause, mut open, mut at) = (vec![LOW], 0, self.trail.len());
        let mut premises = vec![Premise::Step(reason)];
        clause[0] = loop {
            for lit in causes.drain(..) {
                let slot = &mut self.slots[lit.gate() as usize];
                if slot.level == 0 {
                    premises.push(Premise::Settled(lit.gate()));
                } else if !std::mem::replace(&mut slot.seen, true) {
                    (slot.activity, slot.queued) = (self.conflicts, false);
                    if slot.level == level { open += 1 } else { clause.push(lit) }
                }
            }
            at = self.trail[..at].iter().rposition(|lit| self.slots[lit.gate() as usize].seen).unwrap_or(0);
            let slot = &mut self.slots[self.trail[at].gate() as usize];
            (slot.seen, open) = (false, open - 1);
            if open == 0 {
                break !self.trail[at];
            }
            let reason = slot.reason;
            self.causes(reason, &mut causes);
            premises.push(Premise::Step(reason));
        };
        let mut clause = self.shortened(clause, &mut premises);
        let level_of = |lit: &Lit| self.slots[lit.gate() as usize].level;
        let second = (1..clause.len()).max_by_key(|&at| level_of(&clause[at]));
        let (index, target) = (self.clauses.len() as u32, second.map_or(0, |at| level_of(&clause[at])));
        if let Some(second) = second {
            clause.swap(1, second);
            self.watches_of(clause[0]).push(Watch { clause: index, blocker: clause[1] });
            self.watches_of(clause[1]).push(Watch { clause: index, blocker: clause[0] });
        }
        self.backtrack(target as usize);
        let asserted = clause[0];
        self.clauses.push(clause);
        self.derivations.push(premises);
        self.imply(asserted, Reason::Learned(index))
    }

    /// Leaves out each literal that the others make false. All but the first are `seen`, and none is afterwards.
    fn shortened(&mut self, clause: Vec<Lit>, premises: &mut Vec<Premise>) -> Vec<Lit> {
        let (mut kept, mut causes) = (vec![clause[0]], Vec::new());
        let slot = |lit: &Lit| &self.slots[lit.gate() as usize];
        for lit in &clause[1..] {
            let reason = slot(lit).reason;
            causes.clear();
            self.causes(reason, &mut causes);
            if matches!(reason, Reason::Chosen) || causes.iter().any(|cause| !slot(cause).seen && slot(cause).level > 0)
            {
                kept.push(*lit);
            } else {
                let settled = causes.iter().filter(|cause| slot(cause).level == 0);
                premises.extend(settled.map(|cause| Premise::Settled(cause.gate())).chain([Premise::Step(reason)]));
            }
        }
        for lit in clause {
            self.slots[lit.gate() as usize].seen = false;
        }
        kept
    }
}
