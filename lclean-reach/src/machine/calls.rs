//! Calls. A function of the unit runs, and any other is a stub whose result and outputs are inputs.

use lclean_core::labels::Point;
use lclean_core::term::Range;
use lclean_core::tree::declarations::{Shape, Signature, TypeId};
use lclean_core::tree::{Callee, ExprId, LocalId, Type};

use super::objects::{ObjectId, Opening, Origin, Role};
use super::{Cell, Fault, Frame, Jump, Machine, Runs, Value};
use crate::input::hash;
use crate::program::{Meaning, Program, Routine};

const DEEPEST: usize = 48;
const MOST_CALLS: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stub {
    Global(usize),
    Callback(TypeId),
}

#[derive(Clone, Copy)]
pub struct Call {
    pub stub: Stub,
    /// It is an allocation that fails.
    pub fails: bool,
}

impl Program<'_> {
    pub(crate) fn signature(&self, stub: Stub) -> Option<&Signature> {
        self.declarations.signature(match stub {
            Stub::Global(global) => self.globals[global].declared.ty,
            Stub::Callback(ty) => ty,
        })
    }
}

impl<'p> Machine<'p> {
    pub(super) fn call(&mut self, id: ExprId, callee: Callee, arguments: &[ExprId]) -> Runs<Value> {
        let (program, routine) = (self.program, self.frame.routine);
        let target = match callee {
            Callee::Direct(symbol) => Stub::Global(routine.globals[symbol.index()].ok_or(Fault::Unsupported)?),
            Callee::Pointer(pointer) => {
                let mut address = self.value(pointer)?;
                let (object, _) = self.object_of(&mut address)?;
                let (target, ty) = match self.objects[object.index()].origin {
                    Origin::Global(global) => (Stub::Global(global), program.globals[global].declared.ty),
                    Origin::Callback(ty) => (Stub::Callback(ty), ty),
                    _ => return Err(Fault::Memory.into()),
                };
                let count = |ty| program.declarations.signature(ty).map(|signature| signature.parameters.len());
                if routine.exprs[id.index()]
                    .ty
                    .is_some_and(|called| count(called) != count(ty) && count(called) != Some(0))
                {
                    return Err(Fault::Memory.into());
                }
                target
            }
        };
        let mut values: Vec<(Value, Type)> =
            arguments.iter().map(|&each| (Value::VAGUE, routine.function[each].ty)).collect();
        for step in 0..arguments.len() {
            let index = if program.is_right_to_left { arguments.len() - 1 - step } else { step };
            values[index].0 = self.value(arguments[index])?;
        }
        self.spend(4)?;
        let Stub::Global(global) = target else { return self.call_stub(id, target, &values, None) };
        let declared = program.globals[global].declared;
        for (index, (value, _)) in values.iter_mut().enumerate().filter(|(_, (_, ty))| ty.is_pointer()) {
            if declared.non_null.contains(&index) {
                self.require_not_null(value)?;
            }
        }
        match program.globals[global].meaning {
            Meaning::Routine { result, .. } if self.is_stubbed_out(global) => {
                self.note(routine.stub_feature(id));
                self.call_stub(id, target, &values, result)
            }
            Meaning::Routine { index, .. } => self.call_routine(&program.routines[index], &values),
            Meaning::Library(model) => self.call_library(id, (model, global), &values),
            Meaning::Stub { returns: true, result } => self.call_stub(id, target, &values, result),
            Meaning::Stub { .. } if declared.name.to_lowercase().contains("assert") => Err(Fault::Assertion.into()),
            Meaning::Stub { .. } => Err(Jump::Leave(target)),
            _ => Err(Fault::Unsupported.into()),
        }
    }

    fn call_routine(&mut self, callee: &'p Routine<'p>, arguments: &[(Value, Type)]) -> Runs<Value> {
        let extra = arguments.get(callee.function.parameters..).ok_or(Fault::Memory)?;
        if !self.program.signature_of(callee).is_some_and(|signature| signature.is_variadic) {
            return self.enter(callee, arguments);
        }
        let outer = self.variable_arguments.replace(extra.iter().rev().map(|argument| argument.0).collect());
        let result = self.enter(callee, arguments);
        self.variable_arguments = outer;
        result
    }

    pub(super) fn enter(&mut self, routine: &'p Routine<'p>, arguments: &[(Value, Type)]) -> Runs<Value> {
        let (outer, base, function) = (self.frame, self.slots.len(), routine.function);
        if routine.has_cleanups {
            return Err(Fault::Unsupported.into());
        }
        if outer.depth > DEEPEST {
            return Err(Fault::TooLong.into());
        }
        self.spend((function.locals.len() + routine.objectives.captures.len()) as u64 / 16)?;
        self.frame = Frame { routine, base, depth: outer.depth + 1, result: Value::VAGUE };
        self.slots.resize(base + function.locals.len(), Value::VAGUE);
        self.slots.resize(self.slots.len() + routine.objectives.captures.len(), Value::of(0));
        for (index, &(value, ty)) in arguments.iter().enumerate().take(function.parameters) {
            let (place, value) =
                (self.local(LocalId(index as u32))?, self.convert(value, ty, function.locals[index].ty)?);
            self.write(place, value)?;
        }
        self.note(routine.statement_feature(function.body));
        self.probe(Point::Entry)?;
        match self.run_inner(&[function.body]) {
            Ok(()) | Err(Jump::Return) => {}
            Err(other) => return Err(other),
        }
        let mut result = self.frame.result;
        if let Type::Aggregate { size: Some(size), .. } = function.result
            && !result.is_vague
        {
            let copy = self.temporary(size)?;
            self.copy((copy, Cell::BYTE), (result, Cell::BYTE), size)?;
            result = copy;
        }
        for local in (0..function.locals.len()).filter(|&local| routine.in_memory[local]) {
            if let Some((id, _)) = self.split(self.slots[base + local].bits) {
                self.objects[id.index()].is_freed = true;
            }
        }
        self.slots.truncate(base);
        self.frame = outer;
        Ok(result)
    }

    /// Notes a call, and returns the source of its result.
    pub(super) fn begin_call(&mut self, id: ExprId, stub: Stub) -> Runs<ObjectId> {
        if self.calls.len() >= MOST_CALLS {
            return Err(Fault::TooLong.into());
        }
        let site = hash((self.frame.routine.function.key, id));
        let visit = *self.visits.entry(site).and_modify(|visits| *visits += 1).or_default();
        self.calls.push(Call { stub, fails: false });
        if self.is_stopping {
            return Err(Jump::Leave(stub));
        }
        self.source(hash((site, visit)), Role::Written { call: self.calls.len() - 1, argument: 0 })
    }

    fn call_stub(&mut self, id: ExprId, stub: Stub, arguments: &[(Value, Type)], range: Option<Range>) -> Runs<Value> {
        let program = self.program;
        let (signature, result) = (program.signature(stub).ok_or(Fault::Memory)?, self.begin_call(id, stub)?);
        for (index, (&ty, &(pointer, _))) in signature.parameters.iter().zip(arguments).enumerate() {
            if let Shape::Pointer { to, is_const: false, .. } = program.declarations[ty].shape
                && let Some((object, start)) = self.split(pointer.bits).filter(|_| !program.is_variable_list(ty))
                && !self.objects[object.index()].is_constant
            {
                let key = hash((self.objects[result.index()].key, index));
                let source = self.source(key, Role::Written { call: self.calls.len() - 1, argument: index + 1 })?;
                let size = program
                    .declarations
                    .size(to)
                    .filter(|&size| size > 1 || program.declarations[to].value == Type::Bool);
                let (time, openings) = (self.time(), &mut self.objects[object.index()].openings);
                openings.push(Opening { time, start, end: start + size.unwrap_or(0) as i32, source });
            }
        }
        let (known, value) = (self.objects.len(), self.input(result, signature.result, range)?);
        let returns_new = matches!(stub, Stub::Global(global) if program.globals[global].declared.returns_new);
        if returns_new && self.split(value.bits).is_some_and(|(object, _)| object.index() < known) {
            return Err(Fault::Memory.into());
        }
        self.convert(value, program.declarations[signature.result].value, self.frame.routine.function[id].ty)
    }
}
