//! A conflict-driven SAT search on the circuit.
//!
//! Unlike a general SAT solver it assigns only the gates that the goal needs. So a question costs what its own path
//! costs, however large the circuit, and the inputs that it leaves open are free for the examples to vary.

mod conflicts;

use std::collections::BinaryHeap;

use crate::gates::{Circuit, HIGH, Kind, LOW, Lit};

/// After this many conflicts the decisions are taken back, and again after a fifth more each time.
const FIRST_RESTART: u32 = 100;

pub(super) enum Outcome {
    Satisfied,
    Refuted,
    GaveUp,
}

pub(super) struct Sat {
    /// By gate: 0 if unassigned, else 1 + its value.
    values: Vec<u8>,
    /// The value that each gate last had, in any search. Going back to it repeats what worked.
    saved: Vec<u8>,
    slots: Vec<Slot>,
    touched: Vec<u32>,
    /// Linked lists of the gates that listen to a gate.
    listeners: Vec<(u32, u32)>,
    trail: Vec<Lit>,
    propagated: usize,
    /// The gates before this point of the trail have inputs that explain their values.
    justified: usize,
    /// For each decision: the length of the trail and `justified` before it.
    levels: Vec<(usize, usize)>,
    clauses: Vec<Vec<Lit>>,
    /// For each gate in a learned clause, by its value: the clauses that watch for it.
    watches: Vec<[Vec<Watch>; 2]>,
    /// Gates that took part in conflicts, the most recent first.
    contested: BinaryHeap<(u32, u32)>,
    conflicts: u32,
    retracted: usize,
    /// By learned clause: what it was derived from.
    derivations: Vec<Vec<Premise>>,
    /// The gates and the learned clauses of the core.
    used: Vec<u32>,
    learned_used: Vec<u32>,
    rng: fastrand::Rng,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    level: u32,
    reason: Reason,
    /// One more than the index of its first listener.
    listeners: u32,
    /// The last conflict that it took part in.
    activity: u32,
    /// One more than its index in `watches`.
    watches: u32,
    touched: bool,
    /// It is among the contested gates, with its present activity.
    queued: bool,
    listening: bool,
    expanded: bool,
    seen: bool,
    /// The core holds the reason for its value.
    needed: bool,
}

#[derive(Clone, Copy, Default)]
enum Reason {
    #[default]
    Chosen,
    /// A clause of a gate, whose other literals are these and are false.
    Gate(u32, [Lit; 2]),
    Learned(u32),
}

#[derive(Clone, Copy)]
enum Premise {
    Step(Reason),
    /// A gate whose value follows from the assumptions alone.
    Settled(u32),
}

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another literal of the clause. While it is true, the clause need not be read.
    blocker: Lit,
}

/// A literal that is false though its reason demands it.
type Conflict = (Lit, Reason);

impl Default for Sat {
    fn default() -> Self {
        Sat {
            values: vec![],
            saved: vec![],
            slots: vec![],
            touched: vec![],
            listeners: vec![],
            trail: vec![],
            propagated: 0,
            justified: 0,
            levels: vec![],
            clauses: vec![],
            watches: vec![],
            contested: BinaryHeap::new(),
            conflicts: 0,
            retracted: 0,
            derivations: vec![],
            used: vec![],
            learned_used: vec![],
            rng: fastrand::Rng::with_seed(1),
        }
    }
}

impl Sat {
    /// Gives up once it has had to take back `effort` assignments.
    pub fn solve(&mut self, circuit: &Circuit, assumptions: &[Lit], effort: usize) -> Outcome {
        self.reset(circuit);
        let (mut patience, mut restart_at) = (FIRST_RESTART, FIRST_RESTART);
        let mut result = assumptions.iter().try_for_each(|&lit| self.imply(lit, Reason::Chosen));
        loop {
            result = match result.and_then(|()| self.propagate(circuit)) {
                Err((lit, reason)) if self.levels.is_empty() => {
                    let mut causes = vec![lit];
                    self.causes(reason, &mut causes);
                    let settled = causes.iter().map(|lit| Premise::Settled(lit.gate()));
                    self.trace_core(settled.chain([Premise::Step(reason)]).collect());
                    return Outcome::Refuted;
                }
                Err(_) if self.retracted >= effort => {
                    self.trace_core(self.derivations.concat());
                    return Outcome::GaveUp;
                }
                Err(conflict) => self.learn(conflict),
                Ok(()) if self.conflicts >= restart_at => {
                    patience += patience / 5;
                    restart_at = self.conflicts + patience;
                    self.backtrack(0);
                    Ok(())
                }
                Ok(()) => {
                    let Some(choice) = self.contested_choice().or_else(|| self.justifying_choice(circuit)) else {
                        return Outcome::Satisfied;
                    };
                    self.levels.push((self.trail.len(), self.justified));
                    self.imply(choice, Reason::Chosen)
                }
            };
        }
    }

    pub fn trail(&self) -> &[Lit] {
        &self.trail
    }

    /// Whether an assumption took part in a conflict.
    pub fn needed(&self, assumption: Lit) -> bool {
        assumption != HIGH && self.slots[assumption.gate() as usize].needed
    }

    /// The gates that took part in a conflict.
    pub fn gates_used(&self) -> &[u32] {
        &self.used
    }

    fn reset(&mut self, circuit: &Circuit) {
        for gate in self.touched.drain(..) {
            (self.values[gate as usize], self.slots[gate as usize]) = (0, Slot::default());
        }
        self.values.resize(circuit.gates.len(), 0);
        self.saved.resize(circuit.gates.len(), 0);
        self.slots.resize(circuit.gates.len(), Slot::default());
        self.listeners.clear();
        self.trail.clear();
        self.levels.clear();
        self.clauses.clear();
        self.watches.clear();
        self.contested.clear();
        self.derivations.clear();
        self.used.clear();
        self.learned_used.clear();
        (self.propagated, self.justified, self.conflicts, self.retracted) = (0, 0, 0, 0);
        self.assign(HIGH, Reason::Chosen);
    }

    #[inline(always)]
    fn value(&self, lit: Lit) -> Option<bool> {
        decode(self.values[lit.gate() as usize], lit)
    }

    #[inline(always)]
    fn slot(&mut self, gate: u32) -> &mut Slot {
        let slot = &mut self.slots[gate as usize];
        if !slot.touched {
            slot.touched = true;
            self.touched.push(gate);
        }
        slot
    }

    #[inline(always)]
    fn assign(&mut self, lit: Lit, reason: Reason) {
        self.values[lit.gate() as usize] = 2 - u8::from(lit.is_negated());
        let level = self.levels.len() as u32;
        let slot = self.slot(lit.gate());
        (slot.level, slot.reason) = (level, reason);
        self.saved[lit.gate() as usize] = self.values[lit.gate() as usize];
        self.trail.push(lit);
    }

    #[inline(always)]
    fn imply(&mut self, lit: Lit, reason: Reason) -> Result<(), Conflict> {
        match self.value(lit) {
            Some(true) => {}
            Some(false) => return Err((lit, reason)),
            None => self.assign(lit, reason),
        }
        Ok(())
    }

    fn propagate(&mut self, circuit: &Circuit) -> Result<(), Conflict> {
        while let Some(&lit) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let (gate, slot) = (lit.gate(), self.slots[lit.gate() as usize]);
            if !matches!(slot.reason, Reason::Gate(by, _) if by == gate) {
                self.take_in(circuit, gate, true)?;
                self.check(circuit, gate)?;
            }
            let mut next = slot.listeners;
            while next != 0 {
                let listener;
                (listener, next) = self.listeners[next as usize - 1];
                self.check(circuit, listener)?;
            }
            if slot.watches != 0 {
                self.check_learned(!lit)?;
            }
        }
        Ok(())
    }

    /// Makes a gate listen to its pins, and with `expand` also the arithmetic behind it.
    fn take_in(&mut self, circuit: &Circuit, index: u32, expand: bool) -> Result<(), Conflict> {
        let gate = &circuit.gates[index as usize];
        if matches!(gate.kind, Kind::Input(_)) {
            return Ok(());
        }
        let pins = &gate.pins[..if gate.kind == Kind::Mux { 3 } else { 2 }];
        if expand && !gate.lazy && !std::mem::replace(&mut self.slot(index).expanded, true) {
            for pin in pins {
                self.take_in(circuit, pin.gate(), !circuit.gates[pin.gate() as usize].boundary)?;
            }
        }
        if std::mem::replace(&mut self.slot(index).listening, true) {
            return Ok(());
        }
        for pin in pins {
            let first = self.listeners.len() as u32 + 1;
            let earlier = std::mem::replace(&mut self.slot(pin.gate()).listeners, first);
            self.listeners.push((index, earlier));
        }
        self.check(circuit, index)
    }

    /// Draws what follows from the values around one gate.
    #[inline]
    fn check(&mut self, circuit: &Circuit, index: u32) -> Result<(), Conflict> {
        let gate = &circuit.gates[index as usize];
        let (out, [a, b, c]) = (Lit::of(index), gate.pins);
        // The literal of an assigned pin that is false now.
        let unlike = |lit: Lit, value: bool| lit.negated_if(value);
        let (implied, because) = match (gate.kind, self.value(out), self.value(a), self.value(b)) {
            (Kind::And, _, Some(false), _) => (!out, [a, LOW]),
            (Kind::And, _, _, Some(false)) => (!out, [b, LOW]),
            (Kind::And, _, Some(true), Some(true)) => (out, [!a, !b]),
            (Kind::And, Some(true), ..) => {
                self.imply(a, Reason::Gate(index, [!out, LOW]))?;
                (b, [!out, LOW])
            }
            (Kind::And, Some(false), Some(true), _) => (!b, [out, !a]),
            (Kind::And, Some(false), _, Some(true)) => (!a, [out, !b]),
            (Kind::Xor, _, Some(x), Some(y)) => (out.negated_if(x == y), [unlike(a, x), unlike(b, y)]),
            (Kind::Xor, Some(o), Some(x), _) => (b.negated_if(o == x), [unlike(out, o), unlike(a, x)]),
            (Kind::Xor, Some(o), _, Some(y)) => (a.negated_if(o == y), [unlike(out, o), unlike(b, y)]),
            (Kind::Mux, o, Some(select), _) => {
                let chosen = if select { b } else { c };
                match (self.value(chosen), o) {
                    (Some(x), _) => (out.negated_if(!x), [unlike(a, select), unlike(chosen, x)]),
                    (_, Some(o)) => (chosen.negated_if(!o), [unlike(a, select), unlike(out, o)]),
                    _ => return Ok(()),
                }
            }
            (Kind::Mux, o, None, then) => match (o, then, self.value(c)) {
                (_, Some(x), Some(y)) if x == y => (out.negated_if(!x), [unlike(b, x), unlike(c, y)]),
                (Some(o), Some(x), _) if o != x => (!a, [unlike(out, o), unlike(b, x)]),
                (Some(o), _, Some(y)) if o != y => (a, [unlike(out, o), unlike(c, y)]),
                _ => return Ok(()),
            },
            _ => return Ok(()),
        };
        self.imply(implied, Reason::Gate(index, because))
    }

    fn check_learned(&mut self, now_false: Lit) -> Result<(), Conflict> {
        let mut watching = std::mem::take(self.watches_of(now_false));
        let mut result = Ok(());
        watching.retain(|&Watch { clause: index, blocker }| {
            if result.is_err() || self.value(blocker) == Some(true) {
                return true;
            }
            let mut clause = std::mem::take(&mut self.clauses[index as usize]);
            if clause[0] == now_false {
                clause.swap(0, 1);
            }
            let settled = self.value(clause[0]) == Some(true);
            let other =
                if settled { None } else { (2..clause.len()).find(|&at| self.value(clause[at]) != Some(false)) };
            match other {
                Some(at) => {
                    clause.swap(1, at);
                    self.watches_of(clause[1]).push(Watch { clause: index, blocker: clause[0] });
                }
                None if !settled => result = self.imply(clause[0], Reason::Learned(index)),
                None => {}
            }
            self.clauses[index as usize] = clause;
            other.is_none()
        });
        *self.watches_of(now_false) = watching;
        result
    }

    fn watches_of(&mut self, lit: Lit) -> &mut Vec<Watch> {
        if self.slots[lit.gate() as usize].watches == 0 {
            self.watches.push(Default::default());
            self.slot(lit.gate()).watches = self.watches.len() as u32;
        }
        &mut self.watches[self.slots[lit.gate() as usize].watches as usize - 1][usize::from(lit.is_negated())]
    }

    fn backtrack(&mut self, level: usize) {
        let Some(&(length, justified)) = self.levels.get(level) else { return };
        self.retracted += self.trail.len() - length;
        for lit in self.trail.drain(length..) {
            self.values[lit.gate() as usize] = 0;
            let slot = &mut self.slots[lit.gate() as usize];
            if slot.activity > 0 && !std::mem::replace(&mut slot.queued, true) {
                self.contested.push((slot.activity, lit.gate()));
            }
        }
        self.levels.truncate(level);
        (self.propagated, self.justified) = (length, justified);
    }

    fn contested_choice(&mut self) -> Option<Lit> {
        while let Some((activity, gate)) = self.contested.pop() {
            let slot = &mut self.slots[gate as usize];
            if slot.activity != activity {
                continue;
            }
            slot.queued = false;
            if self.values[gate as usize] == 0 {
                return Some(Lit::of(gate).negated_if(self.saved[gate as usize] == 1));
            }
        }
        None
    }

    /// A value for a pin of the oldest gate whose inputs do not explain its value yet.
    fn justifying_choice(&mut self, circuit: &Circuit) -> Option<Lit> {
        while let Some(&lit) = self.trail.get(self.justified) {
            let gate = &circuit.gates[lit.gate() as usize];
            let ([a, b, c], value) = (gate.pins, Some(!lit.is_negated()));
            let last = |lit: Lit| decode(self.saved[lit.gate() as usize], lit);
            let choice = match (gate.kind, self.value(a), self.value(b)) {
                (Kind::And, None, None) => Some(match (last(a), last(b)) {
                    (Some(false), _) | (None, Some(true)) => !a,
                    (_, Some(false)) | (Some(true), None) => !b,
                    _ => {
                        if self.rng.u8(..4) > 0 {
                            !a
                        } else {
                            !b
                        }
                    }
                }),
                (Kind::Xor, None, None) => Some(match (last(a), last(b)) {
                    (_, Some(was)) => b.negated_if(!was),
                    (Some(was), _) => a.negated_if(!was),
                    _ => Lit::of(b.gate()).negated_if(self.rng.u8(..4) > 0),
                }),
                (Kind::Mux, None, then) if then != value || self.value(c) != value => {
                    let fitting = (then == value || self.value(c) == value).then_some(then == value);
                    Some(a.negated_if(!last(a).or(fitting).unwrap_or_else(|| self.rng.bool())))
                }
                _ => None,
            };
            if choice.is_some() {
                return choice;
            }
            self.justified += 1;
        }
        None
    }
}

#[inline(always)]
fn decode(stored: u8, lit: Lit) -> Option<bool> {
    (stored != 0).then_some((stored == 2) != lit.is_negated())
}
