//! What each instruction does to a state.

use std::borrow::Cow;

use super::facts::Lifetime;
use super::{Context, Encoder, Frame, Goal, Mode};
use crate::ir::{Cell, Instruction, Step};
use crate::labels::Point;
use crate::term::{Op, TRUE, TermId};

impl<'a> Encoder<'a> {
    /// `None` if no run gets past the step.
    pub(super) fn step(&mut self, frame: &mut Frame<'a>, step: &Step, context: &mut Context) -> Option<()> {
        frame.copies.clear();
        let ignored = self.is_ignored(frame, step.cause);
        let value = match step.instruction {
            Instruction::Set(_, value) if !ignored => Some(self.term(frame, value)),
            Instruction::Load(_, cell) if !ignored => {
                let address = self.term(frame, cell.address);
                let value = self.memory.load(&mut self.out.terms, context.memory, Cell { address, ..cell });
                if cell.size == 1 {
                    self.note_byte(address, value, TRUE, context);
                }
                Some(value)
            }
            Instruction::Store(cell, value) => {
                let (address, mut value) = (self.term(frame, cell.address), self.term(frame, value));
                if ignored {
                    value = self.out.terms.fresh(cell.size * 8);
                }
                context.memory = self.memory.store(&self.out.terms, context.memory, Cell { address, ..cell }, value);
                None
            }
            Instruction::Copy { to, from, size, padding } if !ignored => {
                let (to, from) = (self.term(frame, to), from.map(|from| self.term(frame, from)));
                context.memory = self.memory.copy(&self.out.terms, context.memory, to, from, size, padding);
                None
            }
            Instruction::Forget { address, .. } | Instruction::Copy { to: address, .. } => {
                let size = if let Instruction::Forget { size, .. } = step.instruction { size } else { None };
                let address = self.term(frame, address);
                context.memory = self.memory.forget(&self.out.terms, context.memory, address, size);
                None
            }
            Instruction::Clobber(ref effects) => {
                context.memory = self.memory.clobber(context.memory, Cow::Owned(effects.clone()));
                None
            }
            Instruction::Call(ref call) => self.call(frame, call, ignored, context)?,
            Instruction::MayStop => {
                self.may_stop(context);
                None
            }
            Instruction::NotNull(pointer) if !ignored => {
                let pointer = self.term(frame, pointer);
                let is_null = self.out.terms.with_constant(Op::Eq, pointer, 0);
                // Code that reads at a fixed low address means it.
                if self.out.terms.value(pointer).is_none() {
                    let fact = self.out.terms.not(is_null);
                    self.add_fact(fact, Lifetime::IfChosen(pointer), context);
                }
                None
            }
            Instruction::Assume(fact) if !ignored => {
                let fact = self.term(frame, fact);
                self.add_fact(fact, Lifetime::OwnPath, context);
                None
            }
            Instruction::Obtained(source, value) if !ignored => {
                let value = self.term(frame, value);
                if let Some(bound) =
                    frame.view.bound_of(source).filter(|bound| bound.width == self.out.terms.width(value))
                {
                    let fact = self.out.terms.within(value, &bound);
                    self.add_fact(fact, Lifetime::IfChosen(value), context);
                }
                None
            }
            Instruction::Probe(point, ref labels) => {
                self.probe(frame, point, labels, *context);
                None
            }
            _ => None,
        };
        if let Some(register) = step.instruction.defines() {
            let (terms, width) = (&mut self.out.terms, frame.body.terms.width(register));
            frame.registers[frame.body.slot(register)] =
                value.filter(|&value| terms.width(value) == width).unwrap_or_else(|| terms.fresh(width));
        }
        Some(())
    }

    /// A chain is small, and often needs what held on one side of an earlier branch. So there all facts last.
    pub(super) fn add_fact(&mut self, fact: TermId, lifetime: Lifetime, context: &mut Context) {
        let lifetime = if self.chain.is_some() { Lifetime::Lasting } else { lifetime };
        context.facts = self.facts.add(&mut self.out.terms, context.facts, fact, lifetime);
    }

    fn probe(&mut self, frame: &mut Frame<'a>, point: Point, labels: &[(usize, TermId)], context: Context) {
        let reach = self.paths.reach(context.path);
        if frame.mode == Mode::Labels {
            self.reached.insert(point, reach);
        }
        for &(label, predicate) in labels {
            let predicate = self.term(frame, predicate);
            let goal = &mut self.out.goals[label];
            match frame.mode {
                Mode::FirstIteration => goal.first_iteration = self.out.terms.and(reach, predicate),
                _ => *goal = Goal { reach, facts: self.facts.all(context.facts), predicate, ..*goal },
            }
        }
    }
}
