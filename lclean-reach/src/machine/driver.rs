//! Calls the function under test, as a test would.

use lclean_core::term::Range;
use lclean_core::tree::declarations::TypeId;
use lclean_core::tree::{ExprId, Type};

use super::objects::{ObjectId, Role};
use super::{Cell, Fault, Machine, Runs, Value};
use crate::input::hash;
use crate::program::{Program, Routine};

/// A function with state of its own may be called several times. Further calls have the arguments of the last of these.
pub const DISTINCT_CALLS: usize = 6;
const MOST_VARIABLE_ARGUMENTS: usize = 16;
/// How C compilers name what `va_list` is an array of, which no test can make up.
const VARIABLE_LISTS: [&str; 2] = ["__va_list", "va_list"];

pub fn argument_source(call: usize, position: usize) -> u64 {
    hash(("argument", call, position))
}

impl Program<'_> {
    pub(crate) fn is_variable_list(&self, ty: TypeId) -> bool {
        let name = self.declarations[self.declarations.pointee(ty).unwrap_or(ty)].name.as_deref();
        name.is_some_and(|name| VARIABLE_LISTS.iter().any(|known| name.contains(known)))
    }

    /// Whether a test can make up all its arguments.
    pub(crate) fn can_call(&self, routine: &Routine) -> bool {
        let can_pass = |&ty: &TypeId| {
            let own = &self.declarations[ty];
            (own.value.width().is_some() || own.value.is_aggregate() && own.name.is_some())
                && !self.is_variable_list(ty)
        };
        routine.parameters.iter().all(can_pass) && self.by_key.contains_key(&routine.function.key.0)
    }
}

impl Machine<'_> {
    pub(super) fn call_with_inputs(&mut self) -> Runs<Value> {
        let (routine, mut arguments) = (self.frame.routine, Vec::new());
        let calls = 1 + if self.keeps_state { self.count("calls") as usize } else { 0 };
        loop {
            if self.outer_calls < DISTINCT_CALLS {
                arguments = self.arguments(self.outer_calls)?;
                self.inputs_for_variable_arguments = 0;
            }
            self.outer_calls += 1;
            let result = self.enter(routine, &arguments)?;
            if self.outer_calls == calls {
                return Ok(result);
            }
        }
    }

    fn arguments(&mut self, call: usize) -> Runs<Vec<(Value, Type)>> {
        let (routine, declarations, mut arguments) = (self.frame.routine, self.program.declarations, Vec::new());
        let declared = &declarations.symbols[&routine.function.key];
        for (position, &ty) in routine.parameters.iter().enumerate() {
            let source = self.source(argument_source(call, position), Role::Argument { call, position })?;
            let value = declarations[ty].value;
            let non_null = (value.is_pointer() && declared.non_null.contains(&position)).then(|| Range::non_zero(64));
            let range = non_null.or(routine.rules.arguments.get(position).copied().flatten());
            arguments.push((self.input(source, ty, range)?, value));
        }
        let object = |(value, ty): &(Value, Type)| self.split(value.bits).filter(|_| ty.is_pointer()).map(|(id, _)| id);
        for own in declared.restricted.iter().filter_map(|&position| object(arguments.get(position)?)) {
            if arguments.iter().filter(|argument| object(argument) == Some(own)).count() > 1 {
                return Err(Fault::Memory.into());
            }
        }
        Ok(arguments)
    }

    pub(super) fn input(&mut self, source: ObjectId, ty: TypeId, range: Option<Range>) -> Runs<Value> {
        let value = self.program.declarations[ty].value;
        match value {
            Type::Aggregate { .. } => Ok(Value::of(source.at(0))),
            _ if value.width().is_some() => {
                self.draw_within(source, 0, Cell { value, ty: Some(ty), view: None }, None, range)
            }
            _ => Ok(Value::VAGUE),
        }
    }

    /// `va_arg`, which is all that the tree shows as writing and nothing else.
    pub(super) fn next_variable_argument(&mut self, id: ExprId, operands: &[ExprId]) -> Runs<Value> {
        operands.iter().try_for_each(|&operand| self.value(operand).map(drop))?;
        if let Some(left) = &mut self.variable_arguments {
            return Ok(left.pop().ok_or(Fault::Memory)?);
        }
        let ty =
            self.frame.routine.exprs[id.index()].ty.filter(|&ty| self.program.declarations[ty].value.width().is_some());
        let (ty, call) = (ty.ok_or(Fault::Unsupported)?, self.outer_calls - 1);
        if self.inputs_for_variable_arguments == MOST_VARIABLE_ARGUMENTS || call >= DISTINCT_CALLS {
            return Err(Fault::TooLong.into());
        }
        self.inputs_for_variable_arguments += 1;
        // They come after any parameter.
        let position = usize::MAX - MOST_VARIABLE_ARGUMENTS + self.inputs_for_variable_arguments;
        let source = self.source(argument_source(call, position), Role::Argument { call, position })?;
        self.input(source, ty, None)
    }
}
