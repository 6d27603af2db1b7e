//! Operands whose order of evaluation C leaves open. The lowered code allows for every order.

use super::Lowerer;
use crate::ir::Instruction;
use crate::ir::{Effects, Surroundings};
use crate::labels::{Objectives, Point};
use crate::term::{FALSE, TRUE, TermId};
use crate::tree::{Access, Callee, Effect, ExprId, ExprKind};

/// What an expression contains.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    pub writing_call: bool,
    store: bool,
    /// To a register.
    assignment: bool,
    may_stop: bool,
    /// A label or a call: something of which it matters whether it is reached.
    event: bool,
}

/// What the operands beside the current one may do at any moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Hazards {
    pub overwritten: bool,
    pub stored_to: bool,
    pub assigned: bool,
    pub may_stop: bool,
}

pub(super) fn traits(around: &dyn Surroundings, objectives: &Objectives) -> Vec<Traits> {
    let function = around.function();
    let anything = Traits { writing_call: true, store: true, assignment: true, may_stop: true, event: true };
    let mut all: Vec<Traits> = Vec::with_capacity(function.exprs.len());
    for id in function.expr_ids() {
        let mut traits = match function[id].kind {
            ExprKind::Call { callee: Callee::Direct(symbol), .. } => {
                let effects = around.effects_of(symbol);
                let may_stop = effects.may_not_return() || function[symbol].no_return;
                Traits { writing_call: effects.writes_something(), may_stop, event: true, ..Traits::default() }
            }
            ExprKind::Call { .. }
            | ExprKind::Statements { .. }
            | ExprKind::Unmodelled { effect: Effect::Anything | Effect::Writes, .. }
            | ExprKind::Load { access: Access::Atomic, .. }
            | ExprKind::Assign { access: Access::Atomic, .. }
            | ExprKind::Update { access: Access::Atomic, .. } => anything,
            ExprKind::Assign { place, .. } | ExprKind::Update { place, .. } => {
                let in_register =
                    matches!(function[place].kind, ExprKind::Local(local) if !around.usage().in_memory[local.index()]);
                Traits { store: !in_register, assignment: in_register, ..Traits::default() }
            }
            _ => Traits::default(),
        };
        let mut probes =
            [Point::Before(id), Point::After(id)].into_iter().filter_map(|point| objectives.probes.get(&point));
        traits.event |= probes.any(|probe| !probe.labels.is_empty());
        function[id].kind.for_each_child(|child| {
            let child = all[child.index()];
            traits.writing_call |= child.writing_call;
            traits.store |= child.store;
            traits.assignment |= child.assignment;
            traits.may_stop |= child.may_stop;
            traits.event |= child.event;
        });
        all.push(traits);
    }
    all
}

impl Lowerer<'_> {
    /// Evaluates operands that are unsequenced or, for the `items` of an initialiser, indeterminately sequenced.
    pub fn in_any_order(&mut self, operands: &[ExprId], items: bool) -> Vec<Option<TermId>> {
        let traits: Vec<Traits> = operands.iter().map(|&operand| self.traits_of(operand, items)).collect();
        let count = |has: fn(&Traits) -> bool| traits.iter().filter(|&each| has(each)).count();
        let (writers, storers, stoppers) = (count(|t| t.writing_call), count(|t| t.store), count(|t| t.may_stop));
        let assigners = count(|t| t.assignment);
        // One operand, or one further out, may end the run before or after the events and stores of another. So each
        // of those may be passed over, and the run goes on only if none was.
        let may_stop = stoppers > 0 || self.hazards.may_stop;
        let complete = (may_stop && count(|t| t.event || t.store) > 1).then(|| self.snapshot(TRUE));

        let (outer, mut values) = (self.hazards, vec![None; operands.len()]);
        // Events and stores go first, so that they rely on nothing that the other operands show.
        let mut order: Vec<usize> = (0..operands.len()).collect();
        order.sort_by_key(|&index| (!traits[index].event, !(may_stop && traits[index].store)));
        for index in order {
            let own = traits[index];
            self.hazards = Hazards {
                overwritten: outer.overwritten || writers > own.writing_call.into(),
                stored_to: outer.stored_to || storers > own.store.into(),
                assigned: outer.assigned || assigners > own.assignment.into(),
                may_stop: outer.may_stop || stoppers > own.may_stop.into(),
            };
            values[index] = match complete.filter(|_| own.event || own.store) {
                Some(complete) => self.evaluate_or_pass(operands[index], complete),
                None => self.evaluate(operands[index]),
            };
        }
        self.hazards = outer;
        if let Some(complete) = complete {
            let [go_on, stop] = [(); 2].map(|()| self.new_block());
            self.fork(complete, [go_on, stop]);
            self.current = go_on;
        }
        values
    }

    /// Before a jump inside an operand, which may come at any point of the operands beside it.
    pub fn forget_unfinished(&mut self) {
        if self.hazards.overwritten || self.hazards.stored_to || self.hazards.assigned {
            self.emit(Instruction::Clobber(Effects::anything()));
            self.forget_locals();
        }
    }

    fn traits_of(&self, operand: ExprId, item: bool) -> Traits {
        let traits = self.traits[operand.index()];
        match self.function[operand].kind {
            // Unlike unsequenced operands, one item may read what another stores.
            ExprKind::Assign { value, .. } if item => {
                Traits { writing_call: traits.writing_call || self.traits[value.index()].store, ..traits }
            }
            // An item of a list whose shape is not known.
            ExprKind::Perhaps(_) => Traits { writing_call: traits.writing_call || traits.store, ..traits },
            _ => traits,
        }
    }

    fn evaluate_or_pass(&mut self, operand: ExprId, complete: TermId) -> Option<TermId> {
        let [evaluated, passed, join] = [(); 3].map(|()| self.new_block());
        let choice = self.arbitrary(1);
        self.fork(choice, [evaluated, passed]);
        self.current = evaluated;
        let value = self.evaluate(operand);
        self.fall_into(join);
        self.current = passed;
        self.emit(Instruction::Set(complete, FALSE));
        // The value is only used if nothing was passed over, so its registers need no definition here.
        self.fall_into(join);
        value
    }
}
