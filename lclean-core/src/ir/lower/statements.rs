//! Statements: blocks, loops and jumps.

use super::{Lowerer, Target};
use crate::ir::Instruction;
use crate::labels::Point;
use crate::term::{FALSE, TermId, arithmetic};
use crate::tree::{ExprId, ExprKind, Initialiser, LocalId, Stmt, StmtId, Type};

impl Lowerer<'_> {
    pub fn statement(&mut self, id: StmtId) {
        let function = self.function;
        self.probe(Point::Statement(id));
        match function[id] {
            Stmt::Expr(expr) => drop(self.evaluate(expr)),
            Stmt::Declare { local, sizes, ref initialiser } => {
                if let Some(sizes) = sizes {
                    self.evaluate(sizes);
                }
                self.initialise(local, initialiser.as_ref());
            }
            Stmt::Sequence(ref parts) => {
                for &part in parts.iter() {
                    self.statement(part);
                }
            }
            Stmt::Block(ref parts) => {
                for &part in parts.iter() {
                    self.statement(part);
                }
                self.clean_up();
            }
            Stmt::If { condition, then, otherwise } => {
                let [yes, no, join] = [(); 3].map(|()| self.new_block());
                self.branch(condition, [yes, no]);
                for (block, arm) in [(yes, Some(then)), (no, otherwise)] {
                    self.current = block;
                    if let Some(arm) = arm {
                        self.statement(arm);
                    }
                    self.fall_into(join);
                }
            }
            Stmt::Loop { start, condition, step, body, test_first } => {
                if let Some(start) = start {
                    self.statement(start);
                }
                let [head, next, done] = [(); 3].map(|()| self.new_block());
                self.body.blocks[head].anchor = Some(id);
                self.fall_into(head);
                self.loop_test(condition.filter(|_| test_first), done);
                self.breaks.push(done);
                self.continues.push(next);
                self.statement(body);
                self.breaks.pop();
                self.continues.pop();
                self.fall_into(next);
                if let Some(step) = step {
                    self.evaluate(step);
                }
                self.loop_test(condition.filter(|_| !test_first), done);
                self.fall_into(head);
                self.current = done;
                self.clean_up();
            }
            Stmt::Switch { operand, body, ref cases } => {
                let done = self.new_block();
                self.dispatch(operand, cases, done);
                self.breaks.push(done);
                self.statement(body);
                self.breaks.pop();
                self.fall_into(done);
            }
            Stmt::Case { body, .. } => self.labelled(id, Target::Case(id), body),
            Stmt::Label { id: label, body } => self.labelled(id, Target::Label(label), body),
            Stmt::Goto(label) => {
                let block = self.target(Target::Label(label));
                self.jump_out(Some(block));
            }
            Stmt::ComputedGoto(address) => {
                self.evaluate(address);
                let block = self.target(Target::AnyLabel);
                self.jump_out(Some(block));
            }
            Stmt::MayJump(ref labels) => {
                let mut blocks: Vec<usize> = labels.iter().map(|&label| self.target(Target::Label(label))).collect();
                let next = self.new_block();
                blocks.push(next);
                self.forget_unfinished();
                self.jump_to_any(&blocks);
                self.current = next;
            }
            Stmt::Break => self.jump_out(self.breaks.last().copied()),
            Stmt::Continue => self.jump_out(self.continues.last().copied()),
            Stmt::Return(value) => {
                let result =
                    value.and_then(|value| self.evaluate(value).filter(|_| function[value].ty == function.result));
                self.cause = value;
                self.leave(result);
            }
        }
        self.cause = None;
    }

    pub fn leave(&mut self, result: Option<TermId>) {
        self.assign(self.body.result, result);
        let place = self.body.by_value.iter().find(|each| each.position.is_none()).map(|each| each.address);
        if let Some((place, value)) = place.zip(result) {
            self.copy(place, Some(value), self.function.result);
        }
        self.jump_out(Some(self.exit));
    }

    fn jump_out(&mut self, to: Option<usize>) {
        self.clean_up();
        self.forget_unfinished();
        self.jump(to.unwrap_or(self.exit));
    }

    /// A function with a `cleanup` variable may run unknown code wherever a scope can end.
    pub fn clean_up(&mut self) {
        if self.has_cleanup {
            self.unknown_code();
        }
    }

    fn labelled(&mut self, id: StmtId, target: Target, body: StmtId) {
        let block = self.target(target);
        self.body.blocks[block].anchor = Some(id);
        self.fall_into(block);
        self.statement(body);
    }

    fn loop_test(&mut self, condition: Option<ExprId>, done: usize) {
        if let Some(condition) = condition {
            let again = self.new_block();
            self.branch(condition, [again, done]);
            self.current = again;
        }
    }

    fn dispatch(&mut self, operand: ExprId, cases: &[StmtId], done: usize) {
        let value = self.evaluate(operand);
        self.cause = Some(operand);
        let (mut exits, mut any, mut default) = (Vec::new(), FALSE, done);
        for &case in cases {
            let block = self.target(Target::Case(case));
            let Stmt::Case { values: Some(values), .. } = self.function[case] else {
                default = block;
                continue;
            };
            let terms = &mut self.body.terms;
            let chosen =
                value.map_or(FALSE, |value| arithmetic::in_case(terms, value, values, self.function[operand].ty));
            any = terms.or(any, chosen);
            exits.push((chosen, block));
        }
        exits.push((self.body.terms.not(any), default));
        match value {
            Some(_) => self.end_block(exits),
            None => self.jump_to_any(&exits.iter().map(|exit| exit.1).collect::<Vec<_>>()),
        }
    }

    pub fn connect_computed_gotos(&mut self) {
        let Some(&dispatcher) = self.targets.get(&Target::AnyLabel) else { return };
        let taken = self.function.exprs.iter().filter_map(|expr| match expr.kind {
            ExprKind::LabelAddress(label) => Some(label),
            _ => None,
        });
        let mut blocks: Vec<usize> = taken.map(|label| self.target(Target::Label(label))).collect();
        blocks.sort_unstable();
        blocks.dedup();
        self.current = dispatcher;
        self.jump_to_any(&blocks);
    }

    /// Whether an initialiser may read or write the object that it initialises.
    fn may_see_own_object(&self, local: LocalId, initialiser: &Initialiser) -> bool {
        let function = self.function;
        let assigned = |&item: &ExprId| match function[item].kind {
            ExprKind::Assign { value, .. } => Some(value),
            _ => None,
        };
        let mut pending = match *initialiser {
            Initialiser::Value(value) => vec![value],
            Initialiser::List { ref items, .. } => items.iter().filter_map(assigned).collect(),
        };
        let (mut names_it, mut touches_memory) = (false, false);
        while let Some(id) = pending.pop() {
            let kind = &function[id].kind;
            names_it |=
                matches!(*kind, ExprKind::Statements { .. }) || matches!(*kind, ExprKind::Local(own) if own == local);
            touches_memory |= match *kind {
                ExprKind::Load { place, .. } => self.register(place).is_none(),
                _ => kind.has_own_effect(),
            };
            kind.for_each_child(|child| pending.push(child));
        }
        // After a jump back, a pointer to the object can be older than its initialiser.
        let is_reachable = || {
            self.around.usage().exposed[local.index()]
                && function.stmts.iter().any(|stmt| matches!(stmt, Stmt::Label { .. }))
        };
        touches_memory && (names_it || is_reachable())
    }

    pub fn initialise(&mut self, local: LocalId, initialiser: Option<&Initialiser>) {
        let (register, address) = (self.body.registers[local.index()], self.addresses[local.index()]);
        let ty = self.function[local].ty;
        let value = match initialiser {
            Some(whole @ &Initialiser::Value(expr)) => {
                let value = self.evaluate(expr);
                self.cause = Some(expr);
                // A callee may build its result in the object, and so overwrite it through a pointer.
                value.filter(|_| {
                    self.function[expr].ty == ty && !(ty.is_aggregate() && self.may_see_own_object(local, whole))
                })
            }
            _ => None,
        };
        let Some(address) = address else { return self.assign(register, value) };
        if let Some(list @ Initialiser::List { items, .. }) = initialiser
            && self.may_see_own_object(local, list)
        {
            // A compiler may build the value in place or beside it, so an item may read either the old or the new.
            let value_of = |&item: &ExprId| {
                if let ExprKind::Assign { value, .. } = self.function[item].kind { value } else { item }
            };
            let values: Vec<ExprId> = items.iter().map(value_of).collect();
            let hazards = self.hazards;
            self.hazards.overwritten = true;
            self.emit(Instruction::Forget { address, size: None });
            self.in_any_order(&values, true);
            self.hazards = hazards;
            for &item in items {
                if let ExprKind::Assign { place, .. } = self.function[item].kind {
                    self.note_written(place, None);
                }
            }
            return self.emit(Instruction::Forget { address, size: None });
        }
        match (initialiser, value, ty) {
            (_, Some(value), Type::Aggregate { .. }) => self.copy(address, Some(value), ty),
            (_, Some(value), _) => self.store_whole(address, value),
            (Some(Initialiser::List { zeroed: true, .. }), ..) => self.copy(address, None, ty),
            _ => self.emit(Instruction::Forget { address, size: None }),
        }
        if let Some(Initialiser::List { items, .. }) = initialiser {
            self.in_any_order(items, true);
        }
    }
}
