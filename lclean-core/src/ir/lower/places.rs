//! Addresses, loads and stores.

use super::Lowerer;
use crate::ir::{Cell, Class, Instruction, Object};
use crate::term::{Op, TRUE, TermId, mask};
use crate::tree::{Access, BitField, ExprId, ExprKind, Type};

impl Lowerer<'_> {
    /// `None` for a local in a register.
    pub fn address(&mut self, place: ExprId) -> Option<TermId> {
        let function = self.function;
        let address = match function[place].kind {
            ExprKind::Local(local) => return self.addresses[local.index()],
            ExprKind::Global(symbol) if !self.around.is_irregular(symbol) => Some(match self.globals.get(&symbol) {
                Some(&address) => address,
                None => {
                    let address = self.new_object(Object::Global(symbol), function[symbol].ty.size());
                    self.globals.insert(symbol, address);
                    address
                }
            }),
            ExprKind::Deref(pointer) => self.evaluate(pointer),
            ExprKind::Member { base, offset, .. } => {
                let base = self.evaluate(base).unwrap_or_else(|| self.temporary(function[base].ty));
                Some(self.body.terms.with_constant(Op::Offset, base, offset))
            }
            ExprKind::CompoundLiteral { local, ref initialiser } => {
                self.initialise(local, Some(initialiser));
                self.addresses[local.index()]
            }
            // Equal strings may share an address, which the prover never rules out.
            ExprKind::Text(_) => Some(self.new_object(Object::Text(place), None)),
            _ => None,
        };
        Some(address.unwrap_or_else(|| self.arbitrary(function.dialect.pointer_bits)))
    }

    /// Reads a place as a value of type `ty`, which for a bit-field is its promoted type.
    pub fn load(&mut self, place: ExprId, address: Option<TermId>, ty: Type, access: Access) -> Option<TermId> {
        let Some(address) = address else { return self.register(place) };
        let value = self.load_from_memory(place, address, ty, access);
        self.note_obtained(place, value);
        value
    }

    pub fn note_obtained(&mut self, source: ExprId, value: Option<TermId>) {
        if let Some(value) = value.filter(|_| !self.copying && self.around.is_followed(source)) {
            self.emit(Instruction::Obtained(source, value));
        }
    }

    pub fn note_written(&mut self, place: ExprId, value: Option<TermId>) {
        if let Some(width) = self.function[place].ty.width().filter(|_| self.around.is_followed(place)) {
            let fitting = value.filter(|&value| self.body.terms.width(value) == width);
            let written = fitting.unwrap_or_else(|| self.arbitrary(width));
            self.emit(Instruction::Written(place, written));
        }
    }

    fn load_from_memory(&mut self, place: ExprId, address: TermId, ty: Type, access: Access) -> Option<TermId> {
        self.note_access(place, address, access);
        if access != Access::Plain || self.may_be_overwritten(address) {
            return ty.width().map(|width| self.arbitrary(width));
        }
        if ty.is_aggregate() {
            let copy = self.temporary(ty);
            self.copy(copy, Some(address), ty);
            return Some(copy);
        }
        let (cell, width) = (self.cell(place, address)?, ty.width()?);
        let raw = self.body.terms.fresh(cell.size * 8);
        self.emit(Instruction::Load(raw, cell));
        let (low, bits) = self.value_bits(place, cell);
        let value = self.body.terms.extract(raw, low, bits);
        Some(self.body.terms.resize(value, width, self.function[place].ty.is_signed()))
    }

    /// Writes a value of the place's type, and returns what the assignment yields as a value of type `ty`.
    pub fn store(
        &mut self,
        place: ExprId,
        address: Option<TermId>,
        value: Option<TermId>,
        ty: Type,
        access: Access,
    ) -> Option<TermId> {
        let Some(address) = address else {
            self.assign(self.register(place), value);
            return self.register(place);
        };
        let place_type = self.function[place].ty;
        self.note_written(place, value);
        self.note_access(place, address, access);
        let exact = access == Access::Plain && !self.may_be_overwritten(address);
        let cell = self.cell(place, address);
        match (cell, value) {
            (Some(cell), Some(value)) if exact => {
                let (low, bits) = self.value_bits(place, cell);
                let kept = self.body.terms.resize(value, bits, false);
                let mut stored = self.body.terms.resize(kept, cell.size * 8, false);
                if self.bit_field(place).is_some() {
                    let old = self.body.terms.fresh(cell.size * 8);
                    self.emit(Instruction::Load(old, cell));
                    let terms = &mut self.body.terms;
                    let (others, moved) = (
                        terms.with_constant(Op::And, old, !(mask(bits) << low)),
                        terms.with_constant(Op::Shl, stored, low.into()),
                    );
                    stored = terms.or(others, moved);
                }
                self.emit(Instruction::Store(cell, stored));
                return Some(self.body.terms.resize(kept, ty.width()?, place_type.is_signed()));
            }
            (None, Some(source)) if exact && place_type.is_aggregate() => {
                self.copy(address, Some(source), place_type);
                return Some(source);
            }
            _ => {
                let size = self.bit_field(place).map(|field| field.bytes().into()).or(place_type.size());
                self.emit(Instruction::Forget { address, size });
            }
        }
        None
    }

    pub fn store_whole(&mut self, address: TermId, value: TermId) {
        let size = self.body.terms.width(value) / 8;
        self.emit(Instruction::Store(Cell::untyped(address, size), value));
    }

    /// Without a source, fills with zeros.
    pub fn copy(&mut self, to: TermId, from: Option<TermId>, ty: Type) {
        self.emit(match ty {
            Type::Aggregate { size: Some(size), padding } => Instruction::Copy { to, from, size, padding },
            _ => Instruction::Forget { address: to, size: None },
        });
    }

    pub fn register(&self, place: ExprId) -> Option<TermId> {
        let ExprKind::Local(local) = self.function[place].kind else { return None };
        self.body.registers[local.index()]
    }

    fn note_access(&mut self, place: ExprId, address: TermId, access: Access) {
        self.assume_in_bounds(place);
        let (base, offset) = self.body.terms.split_constant(address);
        let through_pointer = self.body.terms.variable(base).is_some() && offset < 1 << 12 && !self.is_at_number(place);
        match access {
            // Other threads' writes become visible.
            Access::Atomic => self.unknown_code(),
            Access::Plain if through_pointer && !self.copying && !self.function.dialect.null_is_valid => {
                self.emit(Instruction::NotNull(base))
            }
            _ => {}
        }
    }

    /// A member of an object does not lie at null. Code that steps back from a member to its container may count on
    /// that sum to wrap, as the loop over a list does at its end.
    pub fn note_member_address(&mut self, id: ExprId, place: ExprId, address: TermId) {
        let (function, usage) = (self.function, self.around.usage());
        let (base, offset) = self.body.terms.split_constant(address);
        let is_member = matches!(function[place].kind, ExprKind::Member { .. }) && (1..1 << 12).contains(&offset);
        let may_wrap = function.dialect.null_is_valid || function.dialect.wraps || usage.steps_back;
        if is_member
            && !may_wrap
            && !usage.passing[id.index()]
            && !self.copying
            && self.body.terms.variable(base).is_some()
            && !self.is_at_number(place)
        {
            let terms = &mut self.body.terms;
            let [base_is_null, is_null] = [base, address].map(|pointer| terms.with_constant(Op::Eq, pointer, 0));
            let fact = terms.ite(is_null, base_is_null, TRUE);
            self.emit(Instruction::Assume(fact));
        }
    }

    /// Whether the address of the place is made from an integer. Any of its addends may then be zero.
    fn is_at_number(&self, place: ExprId) -> bool {
        let function = self.function;
        match function[place].kind {
            ExprKind::Member { base, .. } => self.is_at_number(base),
            ExprKind::Deref(pointer) => match function[function.pointer_origin(pointer)].kind {
                ExprKind::AddressOf(inner) => self.is_at_number(inner),
                ExprKind::Load { .. } | ExprKind::Call { .. } | ExprKind::Update { .. } | ExprKind::Assign { .. } => {
                    false
                }
                _ => true,
            },
            _ => false,
        }
    }

    fn may_be_overwritten(&self, address: TermId) -> bool {
        let is_private = match self.body.terms[self.body.terms.origin(address)].op {
            Op::Address(object) => {
                matches!(self.body.objects[object as usize], Object::Local { exposed: false, .. } | Object::Text(_))
            }
            _ => false,
        };
        self.hazards.overwritten && !is_private
    }

    fn bit_field(&self, place: ExprId) -> Option<BitField> {
        if let ExprKind::Member { bits, .. } = self.function[place].kind { bits } else { None }
    }

    /// The lowest bit and the number of bits of the value within its cell.
    fn value_bits(&self, place: ExprId, cell: Cell) -> (u8, u8) {
        match self.bit_field(place) {
            Some(field) if self.function.dialect.big_endian => (cell.size * 8 - field.start - field.width, field.width),
            Some(field) => (field.start, field.width),
            None if self.function[place].ty == Type::Bool => (0, 1),
            None => (0, cell.size * 8),
        }
    }

    fn cell(&self, place: ExprId, address: TermId) -> Option<Cell> {
        let (ty, field) = (self.function[place].ty, self.bit_field(place));
        let size = field.map_or(ty.width()? / 8, BitField::bytes);
        let in_union = self.is_in_union(place);
        let class = match ty {
            _ if in_union || field.is_some() || !self.around.assumes_strict_aliasing() => Class::Any,
            Type::Int { bits, .. } if bits > 8 => Class::Integer(bits),
            Type::Float { bits } => Class::Float(bits),
            Type::Pointer { .. } => Class::Pointer,
            _ => Class::Any,
        };
        let private = !self.copying && self.around.is_private(place);
        (size <= 8).then_some(Cell { address, size, class, private })
    }

    fn is_in_union(&self, place: ExprId) -> bool {
        let function = self.function;
        match function[place].kind {
            ExprKind::Member { base, in_union, .. } => in_union || self.is_in_union(base),
            ExprKind::Deref(pointer) => {
                matches!(function[function.pointer_origin(pointer)].kind, ExprKind::AddressOf(array) if self.is_in_union(array))
            }
            _ => false,
        }
    }
}
