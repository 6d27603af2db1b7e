//! Finds the place that an expression names, and reads or writes it.

use lclean_core::term::{Op, mask};
use lclean_core::tree::declarations::{Shape, TypeId};
use lclean_core::tree::{BinaryOp, BitField, ExprId, ExprKind, Initialiser, LocalId, Type};

use super::objects::{Fill, Origin};
use super::{Cell, Fault, Machine, Runs, Value};

pub(super) const OFFSET: Type = Type::Int { bits: 64, signed: true };
const WIDE: Type = Type::Int { bits: 64, signed: false };

#[derive(Clone, Copy)]
pub(super) enum Place {
    /// The index of a slot.
    Register(usize),
    Memory {
        address: Value,
        cell: Cell,
        bits: Option<BitField>,
    },
}

impl Machine<'_> {
    /// Unless it `is_used`, only its address is taken, so it may lie just past an array.
    pub(super) fn place(&mut self, id: ExprId, is_used: bool) -> Runs<Place> {
        let routine = self.frame.routine;
        let (function, ty) = (routine.function, routine.exprs[id.index()].ty);
        let whole = |address, ty: Option<TypeId>| {
            let cell = Cell { value: function[id].ty, ty, view: ty.map(|ty| (ty, 0)) };
            Ok(Place::Memory { address, cell, bits: None })
        };
        self.spend(1)?;
        match function[id].kind {
            ExprKind::Local(local) => self.local(local),
            ExprKind::Global(symbol) => {
                let global = routine.globals[symbol.index()].ok_or(Fault::Unsupported)?;
                whole(Value::of(self.global(global)?.at(0)), Some(self.program.globals[global].declared.ty))
            }
            ExprKind::Deref(pointer) => {
                let address = match function[pointer].kind {
                    ExprKind::PointerAdd { .. } if !routine.exprs[pointer.index()].is_observed => {
                        self.element(pointer, is_used)?
                    }
                    _ => self.value(pointer)?,
                };
                whole(address, ty)
            }
            ExprKind::Member { base, offset, bits, .. } => {
                let outer = if function[base].kind.is_place() {
                    self.place(base, true)?
                } else {
                    whole(self.value(base)?, None)?
                };
                let Place::Memory { mut address, cell: outer, .. } = outer else {
                    return Err(Fault::Unsupported.into());
                };
                self.require_not_null(&mut address)?;
                if !is_used && !self.is_copying {
                    // Even taking a member's address asks for an aligned object of the type.
                    self.locate(address, 0, outer)?;
                }
                let address = self.offset(address, offset);
                let view = outer.view.map(|(view, distance)| (view, distance + offset as i32));
                Ok(Place::Memory { address, cell: Cell { value: function[id].ty, ty, view }, bits })
            }
            ExprKind::Text(ref bytes) => whole(Value::of(self.text(bytes)?.at(0)), None),
            ExprKind::CompoundLiteral { local, ref initialiser } => {
                self.initialise(local, initialiser)?;
                self.local(local)
            }
            _ => Err(Fault::Unsupported.into()),
        }
    }

    pub(super) fn offset(&mut self, address: Value, bytes: u64) -> Value {
        self.derive(address.bits.wrapping_add(bytes), &[address], |terms| {
            let address = address.term(terms, 64);
            terms.with_constant(Op::Add, address, bytes)
        })
    }

    /// A pointer plus an index, which must keep within a declared array.
    pub(super) fn element(&mut self, id: ExprId, is_used: bool) -> Runs<Value> {
        let function = self.frame.routine.function;
        let ExprKind::PointerAdd { pointer, index, scale } = function[id].kind else { return self.value(id) };
        let (base, count) = (self.value(pointer)?, self.value(index)?);
        let count = self.convert(count, function[index].ty, OFFSET)?;
        if let ExprKind::AddressOf(array) = function[pointer].kind
            && let Some(length) = self.length_of(array, scale).filter(|_| !self.is_copying)
        {
            let end = length + u64::from(!is_used);
            self.require(count.bits < end, Fault::Memory, &[count], |terms| {
                let count = count.term(terms, 64);
                terms.with_constant(Op::Ult, count, end)
            })?;
        }
        self.pointer_add(base, count, scale)
    }

    /// An array of one element may stand for a longer one.
    fn length_of(&self, array: ExprId, scale: i64) -> Option<u64> {
        let routine = self.frame.routine;
        let is_array = |ty: TypeId| matches!(self.program.declarations[ty].shape, Shape::Array { .. });
        let size =
            routine.function[array].ty.size().filter(|_| routine.exprs[array.index()].ty.is_none_or(is_array))?;
        Some(size / u64::try_from(scale).ok().filter(|&scale| scale > 0)?).filter(|&length| length > 1)
    }

    pub(super) fn local(&mut self, local: LocalId) -> Runs<Place> {
        let (routine, slot) = (self.frame.routine, self.frame.base + local.index());
        if !routine.in_memory[local.index()] {
            return Ok(Place::Register(slot));
        }
        let ty = routine.function[local].ty;
        if self.slots[slot].is_vague {
            self.slots[slot] = self.temporary(ty.size().ok_or(Fault::Unsupported)?)?;
        }
        let cell = Cell { ty: routine.parameters.get(local.index()).copied(), ..Cell::bare(ty) };
        Ok(Place::Memory { address: self.slots[slot], cell, bits: None })
    }

    pub(super) fn temporary(&mut self, size: u64) -> Runs<Value> {
        Ok(Value::of(self.new_object(Origin::Local, Some(size), Fill::Uninitialised)?.at(0)))
    }

    pub(super) fn initialise(&mut self, local: LocalId, initialiser: &Initialiser) -> Runs<()> {
        let (function, place) = (self.frame.routine.function, self.local(local)?);
        match (initialiser, place) {
            (&Initialiser::Value(id), _) => self.assign_from(place, id).map(drop),
            (Initialiser::List { items, .. }, Place::Memory { address, cell, .. }) => {
                self.fill(address, cell, Value::of(0), function[local].ty.size().unwrap_or(0))?;
                items.iter().try_for_each(|&item| self.value(item).map(drop))
            }
            _ => Err(Fault::Unsupported.into()),
        }
    }

    fn assign_from(&mut self, place: Place, id: ExprId) -> Runs<Value> {
        let value = self.value(id)?;
        self.assign(place, id, value)
    }

    /// Writes the value of an expression, and returns what the place then holds.
    pub(super) fn assign(&mut self, place: Place, id: ExprId, value: Value) -> Runs<Value> {
        let function = self.frame.routine.function;
        match place {
            Place::Memory { address, cell, .. } if cell.value.is_aggregate() && !function[id].ty.is_aggregate() => {
                // Only a string initialises an array like this, and it may be the shorter.
                let size = cell.value.size().unwrap_or(0);
                let text = self.split(value.bits).filter(|_| function[id].ty.is_pointer());
                self.fill(address, cell, if text.is_some() { Value::of(0) } else { Value::VAGUE }, size)?;
                let length = text.map_or(0, |(text, _)| self.objects[text.index()].bounds.1 as u64);
                self.copy((address, cell), (value, Cell::BYTE), length.min(size))?;
                Ok(address)
            }
            _ => self.write(place, value),
        }
    }

    pub(super) fn write(&mut self, place: Place, value: Value) -> Runs<Value> {
        match place {
            Place::Register(slot) => self.slots[slot] = value,
            Place::Memory { address, cell, bits: Some(field) } => return self.write_bits(address, cell, field, value),
            Place::Memory { address, cell, .. } => match cell.value {
                Type::Aggregate { size, .. } if !value.is_vague => {
                    self.copy((address, cell), (value, Cell::BYTE), size.unwrap_or(0))?
                }
                ty if ty.width().is_none() => self.fill(address, cell, Value::VAGUE, ty.size().unwrap_or(0))?,
                _ => self.store(address, cell, value)?,
            },
        }
        Ok(value)
    }

    /// In the place's own type.
    pub(super) fn fetch(&mut self, place: Place) -> Runs<Value> {
        match place {
            Place::Register(slot) => Ok(self.slots[slot]),
            Place::Memory { address, cell, bits: Some(field) } => {
                let around = self.bytes_around(address, cell, field)?;
                self.field_of(around, field, cell.value)
            }
            Place::Memory { address, cell, .. } if cell.value.width().is_some() => self.load(address, cell),
            Place::Memory { address, cell, .. } => {
                self.locate(address, cell.value.size().unwrap_or(0), cell)?;
                Ok(if cell.value.is_aggregate() { address } else { Value::VAGUE })
            }
        }
    }

    /// The bytes that hold a bit-field, as one wide number. Those that are uninitialised count as zero.
    fn bytes_around(&mut self, address: Value, cell: Cell, field: BitField) -> Runs<Value> {
        if field.bytes() > 8 {
            return Err(Fault::Unsupported.into());
        }
        let mut all = Value::of(0);
        for index in 0..field.bytes() {
            let at = self.offset(address, index.into());
            let byte = Value { is_vague: false, ..self.load(at, byte_of(cell, index))? };
            let wide = self.convert(byte, Cell::BYTE.value, WIDE)?;
            let placed = self.wide(BinaryOp::Shl, wide, Value::of(8 * u64::from(index)))?;
            all = self.wide(BinaryOp::Or, all, placed)?;
        }
        Ok(all)
    }

    fn field_of(&mut self, around: Value, field: BitField, ty: Type) -> Runs<Value> {
        let at_top = self.wide(BinaryOp::Shl, around, Value::of((64 - field.start - field.width).into()))?;
        let own = if ty.is_signed() { OFFSET } else { WIDE };
        let value = self.binary(BinaryOp::Shr, [(at_top, own), (Value::of((64 - field.width).into()), WIDE)], own)?;
        self.convert(value, own, ty)
    }

    fn write_bits(&mut self, address: Value, cell: Cell, field: BitField, value: Value) -> Runs<Value> {
        let (around, own) = (self.bytes_around(address, cell, field)?, mask(field.width) << field.start);
        let wide = self.convert(value, cell.value, WIDE)?;
        let placed = self.wide(BinaryOp::Shl, wide, Value::of(field.start.into()))?;
        let (new, rest) =
            (self.wide(BinaryOp::And, placed, Value::of(own))?, self.wide(BinaryOp::And, around, Value::of(!own))?);
        let all = self.wide(BinaryOp::Or, new, rest)?;
        for index in 0..field.bytes() {
            let (at, shifted) =
                (self.offset(address, index.into()), self.wide(BinaryOp::Shr, all, Value::of(8 * u64::from(index)))?);
            let byte = self.convert(shifted, WIDE, Cell::BYTE.value)?;
            self.store(at, byte_of(cell, index), byte)?;
        }
        self.field_of(all, field, cell.value)
    }

    fn wide(&mut self, op: BinaryOp, a: Value, b: Value) -> Runs<Value> {
        self.binary(op, [(a, WIDE), (b, WIDE)], WIDE)
    }
}

fn byte_of(cell: Cell, index: u8) -> Cell {
    Cell { view: cell.view.map(|(view, distance)| (view, distance + i32::from(index))), ..Cell::BYTE }
}
