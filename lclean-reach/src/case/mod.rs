//! One run as the lines of a test: its objects, its inputs, its call and what it leaves.

mod checks;
mod setup;
pub(crate) mod spelling;
mod storage;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use checks::Check;

use crate::input::Input;
use crate::machine::{DISTINCT_CALLS, End, Machine, Origin, Stub};
use crate::program::Meaning;
use setup::Setup;
use storage::Storage;

pub struct Case {
    pub function: String,
    /// Of the input in the corpus that it was made from.
    pub identity: u64,
    /// It changes a static variable inside a function, which no test can set back.
    pub is_alone: bool,
    pub returns: bool,
    /// A stub takes the place of a function of the unit.
    pub stubs_out: bool,
    /// Its function, and the last label that it is for.
    pub order: (usize, usize),
    pub(crate) setup: Vec<String>,
    pub(crate) call: String,
    pub(crate) checks: Vec<Check>,
    pub(crate) stubs: BTreeSet<Stub>,
    /// How many bytes it needs of each variable that the unit does not define.
    pub(crate) extents: BTreeMap<usize, i32>,
}

impl Case {
    /// `None` if C cannot spell it.
    pub(crate) fn of(machine: &mut Machine, input: &Input, identity: u64, order: (usize, usize)) -> Option<Case> {
        machine.written = Some(vec![]);
        let end = machine.run(input);
        let written = machine.written.take()?;
        let (program, routine) = (machine.program, machine.routine());
        let mut storage = Storage::new(machine);
        let Setup { mut lines, arguments } = Setup::of(&mut storage)?;
        let call_number = |number: usize| {
            let own = arguments.iter().filter(|((call, _), _)| *call == number.min(DISTINCT_CALLS - 1));
            format!("{}({})", routine.function.name, own.map(|(_, text)| text.as_str()).collect::<Vec<_>>().join(", "))
        };
        let mut calls: Vec<String> = (0..machine.outer_calls).map(call_number).collect();
        let call = calls.pop()?;
        let mut stubs: BTreeSet<Stub> = machine.calls.iter().map(|call| call.stub).collect();
        let is_own =
            |stub: &&Stub| matches!(stub, Stub::Global(global) if program.globals[*global].declared.is_defined);
        let own: Vec<String> = stubs.iter().filter(is_own).map(|&stub| program.stub_name(stub)).collect();
        lines.extend(own.iter().map(|name| format!("STUB_OUT({name}); /* No input was found that does without. */")));
        if let End::Left(stub) = end
            && machine.calls.last().is_some_and(|last| machine.is_stopping && last.stub == stub)
        {
            lines.push(format!(
                "STOPS({}, {});",
                program.stub_name(stub),
                setup::ordinal(machine, machine.calls.len() - 1)
            ));
        }
        for same in calls.chunk_by(|a, b| a == b) {
            lines.push(if same.len() == 1 {
                format!("{};", same[0])
            } else {
                format!("REPEAT({}, {});", same.len(), same[0])
            });
        }
        let (call, checks) = match end {
            End::Failed(_) => return None,
            End::Left(stub) => {
                stubs.insert(stub);
                (format!("EXPECT_EXIT({}, {call})", program.stub_name(stub)), vec![])
            }
            End::Returned(value) => {
                let result =
                    program.signature_of(routine).map(|signature| signature.result).filter(|_| !value.is_vague);
                let on_result = result.map_or(vec![], |ty| checks::of_result(&storage, ty, value));
                let declaration =
                    result.filter(|_| !on_result.is_empty()).map(|ty| storage.speller.declare(ty, "result"));
                let assignment = declaration.map(|own| own.unwrap_or("__auto_type result".into()) + " = ");
                (assignment.unwrap_or_default() + &call, checks::with_effects(&storage, on_result, &written))
            }
        };
        let (mut extents, mut is_alone) = (BTreeMap::new(), false);
        for object in &machine.objects {
            match object.origin {
                Origin::Callback(function) => stubs.extend([Stub::Callback(function)]),
                Origin::Global(global) => match program.globals[global].meaning {
                    Meaning::Undefined => extents.extend([(global, object.extent.1)]),
                    Meaning::Stub { .. } => stubs.extend([Stub::Global(global)]),
                    _ => is_alone |= program.globals[global].declared.is_local && setup::is_changed(machine, object),
                },
                _ => {}
            }
        }
        Some(Case {
            function: routine.function.name.clone(),
            identity,
            is_alone,
            returns: matches!(end, End::Returned(_)),
            stubs_out: !own.is_empty(),
            order,
            setup: lines,
            call,
            checks,
            stubs,
            extents,
        })
    }

    /// On one line, without its checks.
    pub fn summary(&self) -> String {
        self.setup.iter().map(|line| format!("{line} ")).collect::<String>() + &self.call
    }

    pub fn lines(&self) -> usize {
        self.setup.len() + self.checks.len()
    }
}
