//! Runs statements. A jump unwinds to a statement that holds its target, which then seeks its way down to it.

use lclean_core::labels::Point;
use lclean_core::term::{TRUE, arithmetic};
use lclean_core::tree::{ExprId, ExprKind, GotoId, LocalId, Stmt, StmtId};

use super::expressions::FIRST_LABEL;
use super::places::OFFSET;
use super::trace::Change;
use super::{Fault, Jump, Machine, Runs, Value};

impl Machine<'_> {
    /// Runs statements that no jump from outside enters.
    pub(super) fn run_inner(&mut self, body: &[StmtId]) -> Runs<()> {
        let (Some(&first), Some(&last)) = (body.first(), body.last()) else { return Ok(()) };
        let (inside, mut target) = (self.frame.routine.first_inside[first.index()]..=last, None);
        loop {
            match self.run_all(body, target) {
                Err(Jump::Goto(to)) if inside.contains(&to) => target = Some(to),
                other => return other,
            }
            self.spend(4)?;
        }
    }

    fn run_all(&mut self, parts: &[StmtId], mut target: Option<StmtId>) -> Runs<()> {
        let first = target.map_or(0, |target| parts.partition_point(|&part| part < target));
        parts[first..].iter().try_for_each(|&part| self.execute(part, target.take()))
    }

    fn execute(&mut self, id: StmtId, target: Option<StmtId>) -> Runs<()> {
        let routine = self.frame.routine;
        self.spend(1)?;
        if target.is_none() && routine.has_statement_labels {
            self.probe(Point::Statement(id))?;
        }
        let target = target.filter(|&target| target != id);
        match routine.function[id] {
            Stmt::Expr(expr) => self.value(expr).map(drop),
            Stmt::Declare { local, sizes, ref initialiser } => {
                if let Some(sizes) = sizes {
                    self.size_array(local, sizes)?;
                }
                initialiser.as_ref().map_or(Ok(()), |initialiser| self.initialise(local, initialiser))
            }
            Stmt::Sequence(ref parts) | Stmt::Block(ref parts) => self.run_all(parts, target),
            Stmt::If { condition, then, otherwise } => {
                let is_true = if let Some(target) = target { target <= then } else { self.decide(condition)? };
                if is_true {
                    self.execute(then, target)
                } else {
                    otherwise.map_or(Ok(()), |arm| self.execute(arm, target))
                }
            }
            Stmt::Loop { start, condition, step, body, test_first } => {
                if let Some(start) = start.filter(|_| target.is_none()) {
                    self.execute(start, None)?;
                }
                let is_endless = routine.endless_loop == Some(id) && self.frame.depth == 1;
                let rounds = is_endless.then(|| 1 + self.count("rounds"));
                self.run_loop((condition, step, body), test_first && target.is_none(), target, rounds)
            }
            Stmt::Switch { operand, body, ref cases } => {
                let target = if target.is_some() { target } else { self.choose_case(id, operand, cases)? };
                match target.map(|target| self.execute(body, Some(target))) {
                    None | Some(Err(Jump::Break)) => Ok(()),
                    Some(other) => other,
                }
            }
            Stmt::Case { body, .. } | Stmt::Label { body, .. } => self.execute(body, target),
            Stmt::Goto(label) => Err(self.jump_to(label)),
            Stmt::ComputedGoto(address) => {
                let label =
                    self.value(address)?.bits.checked_sub(FIRST_LABEL).and_then(|number| u32::try_from(number).ok());
                let jump = self.jump_to(GotoId(label.ok_or(Fault::Memory)?));
                if let Jump::Goto(target) = jump {
                    self.note(routine.statement_feature(target));
                }
                Err(jump)
            }
            Stmt::MayJump(_) => Err(Fault::Unsupported.into()),
            Stmt::Break => Err(Jump::Break),
            Stmt::Continue => Err(Jump::Continue),
            Stmt::Return(value) => {
                if let Some(value) = value {
                    let result = self.value(value)?;
                    self.frame.result = self.convert(result, routine.function[value].ty, routine.function.result)?;
                }
                Err(Jump::Return)
            }
        }
    }

    fn jump_to(&self, label: GotoId) -> Jump {
        self.frame.routine.targets.get(&label).map_or(Fault::Memory.into(), |&target| Jump::Goto(target))
    }

    /// After so many `rounds`, the next stub ends the run.
    fn run_loop(
        &mut self,
        (condition, step, body): (Option<ExprId>, Option<ExprId>, StmtId),
        mut tests: bool,
        mut target: Option<StmtId>,
        mut rounds: Option<u64>,
    ) -> Runs<()> {
        loop {
            self.is_stopping |= rounds == Some(0);
            rounds = rounds.map(|left| left.saturating_sub(1));
            if let Some(condition) = condition.filter(|_| tests) {
                let before = self.progress();
                if !self.decide(condition)? {
                    return Ok(());
                }
                if step.is_none() && self.progress() == before && self.only_waits(condition, body) {
                    self.execute(body, None)?;
                    return self.wait(condition);
                }
            }
            match self.execute(body, target.take()) {
                Ok(()) | Err(Jump::Continue) => {}
                Err(Jump::Break) => return Ok(()),
                Err(other) => return Err(other),
            }
            if let Some(step) = step {
                self.value(step)?;
            }
            tests = true;
        }
    }

    /// The switch's own feature stands for taking no case.
    fn choose_case(&mut self, switch: StmtId, operand: ExprId, cases: &[StmtId]) -> Runs<Option<StmtId>> {
        let (routine, value) = (self.frame.routine, self.value(operand)?);
        let (function, ty) = (routine.function, routine.function[operand].ty);
        let width = ty.width().filter(|_| !value.is_vague).ok_or(Fault::Vague)?;
        let values_of = |case: StmtId| if let Stmt::Case { values, .. } = function[case] { values } else { None };
        let whole = |bits: u64| ty.whole(bits);
        let has_value = |&case: &StmtId| {
            values_of(case).is_some_and(|(low, high)| (whole(low)..=whole(high)).contains(&whole(value.bits)))
        };
        let default = || cases.iter().copied().find(|&case| values_of(case).is_none());
        let chosen = cases.iter().copied().find(has_value).or_else(default);
        let feature = routine.statement_feature(chosen.unwrap_or(switch));
        self.steps += cases.len() as u64 / 8;
        if self.is_rare(feature)
            && let Some(trace) = self.tracing(&[value])
        {
            let (term, mut is_none) = (value.term(&mut trace.terms, width), TRUE);
            let mut ways = Vec::new();
            for (&case, values) in cases.iter().filter_map(|case| Some((case, values_of(*case)?))) {
                let is_it = arithmetic::in_case(&mut trace.terms, term, values, ty);
                let is_other = trace.terms.not(is_it);
                is_none = trace.terms.and(is_none, is_other);
                ways.push((routine.statement_feature(case), is_it));
            }
            ways.push((routine.statement_feature(default().unwrap_or(switch)), is_none));
            for &(other, condition) in ways.iter().filter(|way| way.0 != feature) {
                trace.offer(other, Change::Satisfy(condition));
            }
            trace.assume(ways.iter().find(|way| way.0 == feature).map_or(TRUE, |way| way.1));
        }
        self.note(feature);
        Ok(chosen)
    }

    /// Makes a variable-length array.
    fn size_array(&mut self, local: LocalId, sizes: ExprId) -> Runs<()> {
        const LARGEST: u64 = 1 << 16;
        let routine = self.frame.routine;
        let element = routine.exprs[sizes.index()].ty.and_then(|element| self.program.declarations.size(element));
        let (ExprKind::Unmodelled { operands, .. }, Some(mut size)) = (&routine.function[sizes].kind, element) else {
            return Ok(());
        };
        for &operand in operands {
            let length = self.value(operand)?;
            let length = self.convert(length, routine.function[operand].ty, OFFSET)?;
            self.require_between(length, 1, LARGEST / size)?;
            size *= length.bits;
        }
        self.slots[self.frame.base + local.index()] = self.temporary(size)?;
        Ok(())
    }

    /// For a size.
    pub(super) fn require_between(&mut self, size: Value, least: u64, most: u64) -> Runs<()> {
        self.require((least..=most).contains(&size.bits) && !size.is_vague, Fault::Memory, &[size], |terms| {
            let size = size.term(terms, 64);
            arithmetic::in_case(terms, size, (least, most), lclean_core::tree::Type::Int { bits: 64, signed: false })
        })
    }
}
