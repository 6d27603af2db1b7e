//! Labels on statements: basic blocks (`bbc`) and the cases of a switch (`bc`).

use lclean_config::Criterion;

use super::walk::Labeller;
use super::{Point, Reading, Subject};
use crate::term::{FALSE, TRUE, arithmetic};
use crate::tree::{ExprId, Stmt, StmtId};

impl Labeller<'_> {
    /// Labels the statement as the start of a block, unless the block really starts further in.
    pub fn start_block(&mut self, id: StmtId) -> bool {
        match self.function[id] {
            Stmt::Label { .. } | Stmt::Case { .. } => false,
            Stmt::Block(ref parts) if !parts.is_empty() => false,
            _ => {
                self.add(Criterion::Bbc, Point::Statement(id), TRUE, Subject::Block(id));
                true
            }
        }
    }

    /// A case is covered by a jump to it, not by falling through.
    pub fn cases(&mut self, operand: ExprId, cases: &[StmtId]) {
        let ty = self.function[operand].ty;
        if !self.wants(Criterion::Bc) || self.constant[operand.index()] {
            return;
        }
        if !ty.is_integer() {
            self.made.capped.push((operand, Criterion::Bc, "the switch is on more than 64 bits".into()));
            return;
        }
        let (point, value) = (Point::After(operand), self.observe(operand, Reading::Value, None));
        let (mut any, mut default) = (FALSE, Subject::ImplicitDefault(operand));
        for &case in cases {
            if let Stmt::Case { values: Some(values), .. } = self.function[case] {
                let chosen = arithmetic::in_case(&mut self.made.terms, value, values, ty);
                any = self.made.terms.or(any, chosen);
                self.add(Criterion::Bc, point, chosen, Subject::Case(case));
            } else {
                default = Subject::Case(case);
            }
        }
        let none = self.made.terms.not(any);
        self.add(Criterion::Bc, point, none, default);
    }
}
