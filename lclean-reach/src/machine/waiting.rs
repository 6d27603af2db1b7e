//! Loops that only wait for a volatile variable or a register. A test ends each wait from a timer, as an interrupt would.

use lclean_core::tree::{ExprId, ExprKind, Function, Stmt, StmtId};

use super::objects::{Fill, Origin, Role};
use super::{Cell, Fault, Machine, Runs, Value};
use crate::input::hash;

/// Each takes a real run some milliseconds.
const MOST_WAITS: u16 = 8;

impl Machine<'_> {
    /// Whether a round of the loop changes none of the function's own variables.
    pub(super) fn only_waits(&self, condition: ExprId, body: StmtId) -> bool {
        let function = self.frame.routine.function;
        matches!(&function[body], Stmt::Block(parts) if parts.is_empty()) && !assigns(function, condition)
    }

    /// What the next round of a loop could depend on, besides variables of its function.
    pub(super) fn progress(&self) -> (usize, u64) {
        (self.calls.len(), self.writes)
    }

    /// Tests the condition of a loop that would go on for ever, once volatile values have changed.
    pub(super) fn wait(&mut self, condition: ExprId) -> Runs<()> {
        self.waits += 1;
        if self.waits > MOST_WAITS || std::mem::replace(&mut self.is_waiting, true) {
            return Err(Fault::TooLong.into());
        }
        let (before, goes_on) = (self.progress(), self.decide(condition)?);
        self.is_waiting = false;
        // The real loop may make any number of rounds, so the last must do nothing either.
        if goes_on || self.progress() != before { Err(Fault::TooLong.into()) } else { Ok(()) }
    }

    /// Lets the timer write to a cell.
    pub(super) fn change_during_wait(&mut self, address: Value, cell: Cell) -> Runs<()> {
        let (id, offset) = self.locate(address, cell.size().into(), cell)?;
        let object = &self.objects[id.index()];
        let is_hidden =
            matches!(object.origin, Origin::Global(global) if self.program.globals[global].declared.is_local);
        if !object.is_the_tests() || object.is_constant || is_hidden {
            return Ok(());
        }
        let (held, count) = (self.read(id, offset, cell)?, self.drawn.len());
        let key = hash((self.objects[id.index()].key, self.waits));
        let source = self.keyed_object(key, Origin::Source(Role::Initial(id)), None, Fill::Inputs)?;
        let value = self.draw(source, offset, cell, Some(held))?;
        for drawn in &mut self.drawn[count..] {
            drawn.wait = Some(self.waits);
        }
        self.put(id, offset, cell.size(), value, self.time());
        Ok(())
    }
}

fn assigns(function: &Function, id: ExprId) -> bool {
    let kind = &function[id].kind;
    matches!(kind, ExprKind::Assign { .. } | ExprKind::Update { .. } | ExprKind::Statements { .. })
        || kind.any_child(|child| assigns(function, child))
}
