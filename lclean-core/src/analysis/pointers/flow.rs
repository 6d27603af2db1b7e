//! Follows each pointer through the expressions of the program, in any order and whatever calls what.

use super::allocators::Allocators;
use super::classes::{Classes, OUTSIDE, Pointer};
use super::constructors::{self, Parts, Start};
use crate::analysis::{Contract, FunctionId, Intrinsic, Program, Target, View};
use crate::ir::{Exposure, Surroundings};
use crate::tree::{Access, Callee, ExprId, ExprKind, Function, Initialiser, LocalId, Stmt, SymbolId, Type, UpdateOp};

/// An expression, with the place that it reads or writes or the pointer that it is given.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub function: FunctionId,
    pub expr: ExprId,
    pub pointer: Pointer,
}

/// What the program does with each class.
pub(super) struct Flow {
    pub classes: Classes,
    /// By variable of static duration.
    pub variables: Vec<Pointer>,
    /// By function: its locals, and then its result.
    frames: Vec<Vec<Pointer>>,
    /// Each address of a function that is taken.
    pub code: Vec<(Pointer, FunctionId)>,
    /// Objects that start out arbitrary, each with the parts that are written before any other use.
    pub uninitialised: Vec<(Pointer, Parts)>,
    /// The locals that are among those, or among the zeroed ones. Any other may hold anything.
    pub constructed: Vec<Pointer>,
    pub zeroed: Vec<Pointer>,
    /// Where a copy or a fill starts or ends. A cell across such a place may get half of a value.
    pub edges: Vec<Pointer>,
    /// Bytes that get values which are not followed.
    pub spoilt: Vec<Pointer>,
    /// Aggregates that are written as a whole, which spoils their padding.
    pub padded: Vec<(Pointer, Type)>,
    /// Of a scalar that a pointer may lead to. Each has its place as its expression.
    pub reads: Vec<Use>,
    pub writes: Vec<Use>,
    pub indirect_calls: Vec<Use>,
    /// Each call, once with each pointer or aggregate that it is given, and once with `OUTSIDE`.
    pub arguments: Vec<Use>,
}

impl Flow {
    pub fn of(program: &Program) -> Flow {
        let mut classes = Classes::new();
        let mut fresh = |count: usize| (0..count).map(|_| classes.fresh()).collect::<Vec<_>>();
        let variables = fresh(program.variables.len());
        let frames = program.functions().map(|view| fresh(view.function().locals.len() + 1)).collect();
        let mut flow = Flow {
            classes,
            variables,
            frames,
            code: vec![],
            uninitialised: vec![],
            constructed: vec![],
            zeroed: vec![],
            edges: vec![],
            spoilt: vec![],
            padded: vec![],
            reads: vec![],
            writes: vec![],
            indirect_calls: vec![],
            arguments: vec![],
        };
        let allocators = Allocators::of(program);
        for view in program.functions() {
            Walk { flow: &mut flow, allocators: &allocators, view, function: view.function(), values: vec![] }.run();
        }
        flow
    }

    pub fn address_of_function(&mut self, id: FunctionId) -> Pointer {
        // A class of its own keeps one use of the function from spoiling the others.
        let address = self.classes.fresh();
        self.code.push((address, id));
        address
    }

    /// The objects of all locals and results.
    pub fn automatic(&self) -> Vec<Pointer> {
        self.frames.concat()
    }
}

struct Walk<'f, 'a> {
    flow: &'f mut Flow,
    allocators: &'f Allocators,
    view: View<'a>,
    function: &'a Function,
    /// By expression: where a pointer leads, or where a place or an aggregate is. `OUTSIDE` for any other value.
    values: Vec<Pointer>,
}

impl Walk<'_, '_> {
    fn run(mut self) {
        let function = self.function;
        let result = self.flow.frames[self.view.id.0][function.locals.len()];
        for (index, local) in function.locals.iter().enumerate() {
            let object = self.local(LocalId(index as u32));
            if local.exposed || local.cleanup {
                self.flow.classes.escape(object);
            } else if index < function.parameters && self.view.linked().open {
                self.write(object, local.ty, OUTSIDE);
            }
        }
        if self.view.linked().open {
            self.write(result, function.result, OUTSIDE);
        }
        for (local, start) in constructors::of_locals(self.view) {
            let object = self.local(local);
            self.flow.constructed.push(object);
            match start {
                Start::Zeroed => {
                    self.flow.zeroed.push(object);
                    self.flow.padded.push((object, function[local].ty));
                }
                Start::Written(parts) => self.flow.uninitialised.push((object, parts)),
            }
        }
        for id in function.expr_ids() {
            let value = self.evaluate(id);
            self.values.push(value);
        }
        for stmt in &function.stmts {
            match *stmt {
                Stmt::Declare { local, initialiser: Some(ref initialiser), .. } => self.initialise(local, initialiser),
                Stmt::Return(Some(value)) => self.assign(result, function.result, value),
                _ => {}
            }
        }
    }

    fn evaluate(&mut self, id: ExprId) -> Pointer {
        let (function, ty) = (self.function, self.function[id].ty);
        match function[id].kind {
            ExprKind::Local(local) => self.local(local),
            ExprKind::Global(symbol) => match self.view.target(symbol) {
                Target::Variable(index) => self.flow.variables[index],
                Target::Function(callee) => self.flow.address_of_function(callee),
                Target::Library(_) | Target::Unknown => OUTSIDE,
            },
            ExprKind::Deref(pointer) => self.converted(pointer, function.pointer()),
            ExprKind::Member { base, offset, .. } => self.value(base).plus(offset as i64),
            ExprKind::CompoundLiteral { local, ref initialiser } => {
                self.initialise(local, initialiser);
                self.local(local)
            }
            ExprKind::Const(_) | ExprKind::Cast { .. } if ty.is_pointer() && self.function.is_zero(id) => {
                self.flow.classes.fresh()
            }
            ExprKind::Load { place, access } => self.access(place, access, [true, false]),
            ExprKind::AddressOf(place) => self.value(place),
            ExprKind::Cast { .. } if matches!(ty, Type::Bool | Type::Void) => OUTSIDE,
            ExprKind::Cast { operand, .. }
            | ExprKind::Hint(operand)
            | ExprKind::Comma(_, operand)
            | ExprKind::Statements { value: Some(operand), .. } => self.converted(operand, ty),
            ExprKind::PointerAdd { pointer, index, scale } => self.moved(pointer, index, scale),
            ExprKind::PointerDifference { left, right, .. } => {
                // Adding the difference to the one gives the other.
                self.flow.classes.merge(self.value(left), self.value(right));
                // Subtracting null is a way to make an integer of a pointer.
                if self.function.is_zero(function.pointer_origin(right)) {
                    self.flow.classes.escape(self.value(left));
                }
                OUTSIDE
            }
            ExprKind::Assign { place, value, access } => {
                self.access(place, access, [false, true]);
                self.assign(self.value(place), self.stored_type(place), value);
                self.converted(value, ty)
            }
            ExprKind::Update { place, op, operand, access, .. } => {
                let old = self.access(place, access, [true, true]);
                match op {
                    UpdateOp::Step(scale) => self.flow.classes.repeat(old, scale),
                    _ => self.flow.classes.escape(old),
                }
                self.escape_all(operand);
                old
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let [first, second] = [then.unwrap_or(condition), otherwise].map(|arm| self.converted(arm, ty));
                self.flow.classes.merge(first, second);
                first
            }
            ExprKind::Call { callee, ref arguments } => self.call(id, callee, arguments),
            // A test of a pointer gives no way to reach the object.
            ExprKind::Binary(op, ..) if op.is_comparison() => OUTSIDE,
            ExprKind::Unary(..) | ExprKind::Logical { .. } => OUTSIDE,
            ref kind => {
                kind.for_each_child(|child| self.flow.classes.escape(self.values[child.index()]));
                OUTSIDE
            }
        }
    }

    fn moved(&mut self, pointer: ExprId, index: ExprId, scale: i64) -> Pointer {
        // Adding to null is a way to make a pointer of an integer.
        if self.function.is_zero(self.function.pointer_origin(pointer)) {
            return OUTSIDE;
        }
        let start = self.converted(pointer, self.function.pointer());
        let bytes = self.function.small_constant(index).and_then(|count| count.checked_mul(scale));
        if bytes.is_none() {
            self.flow.classes.repeat(start, scale);
        }
        start.plus(bytes.unwrap_or(0))
    }

    /// Notes a read or a write of the place, or both, and returns the value there.
    fn access(&mut self, place: ExprId, access: Access, [reads, writes]: [bool; 2]) -> Pointer {
        let (address, ty) = (self.value(place), self.function[place].ty);
        if access != Access::Plain {
            self.flow.classes.escape(address);
        }
        if let ExprKind::Member { bits: Some(field), .. } = self.function[place].kind {
            for byte in 0..field.bytes() {
                self.flow.classes.touch(address.plus(byte.into()), 1);
                self.flow.spoilt.push(address.plus(byte.into()));
            }
            return OUTSIDE;
        }
        let own = Use { function: self.view.id, expr: place, pointer: address };
        if ty.width().is_some() {
            self.flow.reads.extend((reads && self.has_address_taken(place)).then_some(own));
            self.flow.writes.extend((writes && !self.is_unexposed_local(place)).then_some(own));
        } else if writes && !ty.is_aggregate() {
            self.flow.spoilt.push(address);
        }
        self.read(address, ty)
    }

    /// The bytes of a bit-field are noted one by one, so no value of its type is.
    fn stored_type(&self, place: ExprId) -> Type {
        let is_bit_field = matches!(self.function[place].kind, ExprKind::Member { bits: Some(_), .. });
        if is_bit_field { Type::Bool } else { self.function[place].ty }
    }

    fn read(&mut self, address: Pointer, ty: Type) -> Pointer {
        let classes = &mut self.flow.classes;
        match (ty, ty.size().filter(|&size| size > 0).map(|size| size as i64)) {
            (Type::Aggregate { .. }, Some(_)) => return address,
            (Type::Pointer { .. }, Some(size)) => return classes.target(address, size),
            (_, Some(size)) => classes.touch(address, size),
            (_, None) => classes.escape(address),
        }
        OUTSIDE
    }

    /// A copy of an aggregate makes one class of its source and its destination.
    fn write(&mut self, address: Pointer, ty: Type, value: Pointer) {
        let held = self.read(address, ty);
        self.flow.classes.merge(held, value);
        if let Type::Aggregate { size: Some(size), .. } = ty {
            self.flow.edges.extend([address, address.plus(size as i64)]);
            self.flow.padded.push((address, ty));
        }
    }

    fn assign(&mut self, address: Pointer, ty: Type, value: ExprId) {
        let value = self.converted(value, ty);
        self.write(address, ty, value);
    }

    /// The items of a list are assignments of their own.
    fn initialise(&mut self, local: LocalId, initialiser: &Initialiser) {
        if let Initialiser::Value(value) = *initialiser {
            self.assign(self.local(local), self.function[local].ty, value);
        }
    }

    fn call(&mut self, id: ExprId, callee: Callee, arguments: &[ExprId]) -> Pointer {
        let (function, ty) = (self.view.id, self.function[id].ty);
        let given = arguments.iter().map(|&argument| self.values[argument.index()]).filter(|&value| value != OUTSIDE);
        self.flow.arguments.extend(given.chain([OUTSIDE]).map(|pointer| Use { function, expr: id, pointer }));
        let result = match callee {
            Callee::Direct(symbol) => {
                let result = match self.view.target(symbol) {
                    Target::Function(callee) => Some(self.call_own(self.view.other(callee), arguments, ty)),
                    _ => self.call_library(id, symbol, arguments),
                };
                let zeroes = self.allocators.zeroes(self.view, symbol).filter(|_| ty.is_pointer());
                zeroes.map(|zeroed| self.allocate(id, zeroed)).or(result)
            }
            // A function whose address is taken is open, so it takes its arguments from outside.
            Callee::Pointer(pointer) => {
                self.flow.indirect_calls.push(Use { function, expr: id, pointer: self.value(pointer) });
                None
            }
        };
        result.unwrap_or_else(|| {
            self.escape_all(arguments.iter().copied());
            OUTSIDE
        })
    }

    fn allocate(&mut self, call: ExprId, zeroed: bool) -> Pointer {
        let object = self.flow.classes.fresh();
        if zeroed {
            self.flow.zeroed.push(object);
        } else {
            self.flow.uninitialised.push((object, constructors::of_allocation(self.view, call)));
        }
        object
    }

    fn call_own(&mut self, callee: View, arguments: &[ExprId], ty: Type) -> Pointer {
        let (function, frame) = (callee.function(), callee.id.0);
        for (index, local) in function.locals[..function.parameters].iter().enumerate() {
            let parameter = self.flow.frames[frame][index];
            match arguments.get(index) {
                Some(&argument) => self.assign(parameter, local.ty, argument),
                None => self.write(parameter, local.ty, OUTSIDE),
            }
        }
        self.escape_all(arguments.iter().copied().skip(function.parameters));
        let result = self.read(self.flow.frames[frame][function.locals.len()], function.result);
        self.convert(result, function.result, ty)
    }

    /// `None` unless the function is known to keep none of its arguments.
    fn call_library(&mut self, id: ExprId, symbol: SymbolId, arguments: &[ExprId]) -> Option<Pointer> {
        let (summary, gives_pointer) = (self.view.callee(symbol).summary, self.function[id].ty.is_pointer());
        match (summary.contract, summary.intrinsic, arguments) {
            (Some(Contract::Free | Contract::StringLength | Contract::Compare), ..) => Some(OUTSIDE),
            (_, Some(Intrinsic::Fill), &[to, byte, size]) if gives_pointer && self.function.is_zero(byte) => {
                let (size, start) = (self.function.small_constant(size)?, self.converted(to, self.function.pointer()));
                self.flow.zeroed.push(start);
                self.flow.edges.extend([start, start.plus(size)]);
                Some(start)
            }
            _ => None,
        }
    }

    fn converted(&mut self, id: ExprId, to: Type) -> Pointer {
        self.convert(self.value(id), self.function[id].ty, to)
    }

    /// A pointer that becomes anything else can come back from anywhere.
    fn convert(&mut self, value: Pointer, from: Type, to: Type) -> Pointer {
        if from == to {
            return value;
        }
        self.flow.classes.escape(value);
        OUTSIDE
    }

    fn escape_all(&mut self, exprs: impl IntoIterator<Item = ExprId>) {
        for id in exprs {
            self.flow.classes.escape(self.value(id));
        }
    }

    /// Variables that are only used by name have their own, finer analysis.
    fn has_address_taken(&self, place: ExprId) -> bool {
        match self.function.root_variable(place).map(|root| &self.function[root].kind) {
            Some(&ExprKind::Global(symbol)) => self.view.variable(symbol).exposure == Exposure::Exposed,
            _ => !self.is_unexposed_local(place),
        }
    }

    fn is_unexposed_local(&self, place: ExprId) -> bool {
        let root = self.function.root_variable(place).map(|root| &self.function[root].kind);
        matches!(root, Some(ExprKind::Local(local)) if !self.view.usage().exposed[local.index()])
    }

    fn value(&self, id: ExprId) -> Pointer {
        self.values[id.index()]
    }

    fn local(&self, local: LocalId) -> Pointer {
        self.flow.frames[self.view.id.0][local.index()]
    }
}
