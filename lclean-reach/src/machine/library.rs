//! Runs the functions of the C library that are no stubs, and the compiler's builtins.

use lclean_core::term::{Op, mask, signed};
use lclean_core::tree::{BinaryOp, ExprId, ExprKind, Type};

use super::arithmetic::float_bits;
use super::objects::{Fill, Origin};
use super::places::OFFSET;
use super::{Cell, Fault, Machine, Runs, Stub, Value};
use crate::input::hash;
use crate::library::{Model, TABLES};

const LARGEST_BLOCK: u64 = 1 << 24;
/// So much of a block of unknown size moves when it is resized.
const MOST_MOVED: u64 = 512;
impl Machine<'_> {
    pub(super) fn call_library(
        &mut self,
        id: ExprId,
        (model, global): (Model, usize),
        arguments: &[(Value, Type)],
    ) -> Runs<Value> {
        let result = self.frame.routine.function[id].ty;
        let typed = |index: usize| arguments.get(index).copied().unwrap_or((Value::of(0), OFFSET));
        let ((first, ty), (second, _)) = (typed(0), typed(1));
        let real = |index: usize| match typed(index) {
            (value, Type::Float { bits: 32 }) => f64::from(f32::from_bits(value.bits as u32)),
            (value, _) => f64::from_bits(value.bits),
        };
        let plain = |bits: u64| {
            Ok(Value { is_vague: first.is_vague || second.is_vague || result.width().is_none(), ..Value::of(bits) })
        };
        match model {
            Model::Strings(strings) => self.call_strings(id, strings, [0, 1, 2].map(|index| typed(index).0)),
            Model::Allocate => self.allocate((id, global), first, Fill::Uninitialised),
            Model::AllocateZeroed => {
                self.require_between(first, 0, LARGEST_BLOCK)?;
                self.require_between(second, 0, LARGEST_BLOCK)?;
                let size = self.binary(BinaryOp::Mul, [(first, ty), (second, ty)], ty)?;
                self.allocate((id, global), size, Fill::Zeros)
            }
            Model::Resize => self.resize((id, global), first, second),
            Model::Duplicate => {
                let size = self.length(id, first, None)?.bits + 1;
                let block = self.allocate((id, global), Value::of(size), Fill::Uninitialised)?;
                self.copy(
                    (Value::of(block.bits), Cell::BYTE),
                    (first, Cell::BYTE),
                    if block.bits == 0 { 0 } else { size },
                )?;
                Ok(block)
            }
            Model::Free => self.free(first).map(|()| Value::VAGUE),
            Model::OnStack => self.require_between(first, 0, 1 << 16).and_then(|()| self.temporary(first.bits)),
            Model::Errno => {
                Ok(Value::of(self.keyed_object(hash("errno"), Origin::Errno, Some(4), Fill::Inputs)?.at(0)))
            }
            Model::TableAddress(table) => {
                let (holder, middle) = (self.temporary(8)?, self.table(table)?);
                self.store(holder, Cell::bare(Type::Pointer { bits: 64 }), middle)?;
                Ok(holder)
            }
            Model::Lookup(table, wanted) => {
                let (entry, middle) =
                    (Type::Int { bits: if table == 0 { 16 } else { 32 }, signed: table != 0 }, self.table(table)?);
                let index = self.convert(first, ty, OFFSET)?;
                let address = self.pointer_add(middle, index, entry.size().unwrap_or(1) as i64)?;
                let value = self.load(address, Cell::bare(entry))?;
                let value =
                    self.binary(BinaryOp::And, [(value, entry), (Value::of(wanted & mask(32)), entry)], entry)?;
                self.convert(value, entry, result)
            }
            Model::Absolute => {
                let (width, negated) =
                    (ty.width().unwrap_or(32), self.binary(BinaryOp::Sub, [(Value::of(0), ty), (first, ty)], ty)?);
                Ok(self.derive(signed(width, first.bits).unsigned_abs(), &[first], |terms| {
                    let (value, negated) = (first.term(terms, width), negated.term(terms, width));
                    let is_negative = terms.with_constant(Op::Slt, value, 0);
                    terms.ite(is_negative, negated, value)
                }))
            }
            Model::Swap => {
                let width = ty.width().unwrap_or(64);
                Ok(self.derive(first.bits.swap_bytes() >> (64 - width), &[first], |terms| {
                    let (value, mut swapped) = (first.term(terms, width), terms.constant(width, 0));
                    for low in (0..width).step_by(8) {
                        let byte = terms.extract(value, low, 8);
                        let (byte, moved) =
                            (terms.resize(byte, width, false), terms.with_constant(Op::Shl, swapped, 8));
                        swapped = terms.or(moved, byte);
                    }
                    swapped
                }))
            }
            Model::Real(function) => plain(float_bits(function(real(0), real(1)), result.width().unwrap_or(64))),
            Model::RealTest(test) => {
                self.has_loose_result |= test(real(0));
                plain(test(real(0)).into())
            }
            Model::Bits(function) => plain(function(first.bits, ty.width().unwrap_or(64)).ok_or(Fault::Arithmetic)?),
            Model::Checked(op) => self.checked(id, op, [typed(0), typed(1)], typed(2).0),
            Model::FirstArgument => Ok(first),
            Model::Nothing => Ok(Value::VAGUE),
            Model::Unreachable => Err(Fault::Assertion.into()),
        }
    }

    /// The address of the entry for character 0.
    fn table(&mut self, table: usize) -> Runs<Value> {
        let bytes = &TABLES[table];
        let id =
            self.keyed_object(hash(("table", table)), Origin::Constant, Some(bytes.len() as u64), Fill::Bytes(bytes))?;
        Ok(Value::of(id.at(bytes.len() as i64 / 3)))
    }

    /// Arithmetic that tells of overflow. The tree has lost the type of its result, so that must be a variable.
    fn checked(&mut self, id: ExprId, op: BinaryOp, operands: [(Value, Type); 2], target: Value) -> Runs<Value> {
        let function = self.frame.routine.function;
        let ExprKind::Call { arguments, .. } = &function[id].kind else { return Err(Fault::Unsupported.into()) };
        let Some(&ExprKind::AddressOf(place)) = arguments.get(2).map(|&last| &function[last].kind) else {
            return Err(Fault::Unsupported.into());
        };
        let ([a, b], ty) = (operands.map(|(value, ty)| ty.whole(value.bits)), function[place].ty);
        let exact = if op == BinaryOp::Mul {
            a.wrapping_mul(b)
        } else if op == BinaryOp::Add {
            a + b
        } else {
            a - b
        };
        let bits = exact as u64 & mask(ty.width().ok_or(Fault::Unsupported)?);
        self.store(target, Cell::bare(ty), Value::of(bits))?;
        Ok(Value::of((ty.whole(bits) != exact).into()))
    }

    fn allocate(&mut self, (id, global): (ExprId, usize), size: Value, fill: Fill<'static>) -> Runs<Value> {
        let source = self.begin_call(id, Stub::Global(global))?;
        let fails = self.draw(source, 0, Cell::bare(Type::Bool), None)?;
        self.drawn.pop();
        let call = self.calls.len() - 1;
        self.calls[call].fails = fails.bits != 0;
        if fails.bits == 0 {
            self.require_between(size, 0, LARGEST_BLOCK)?;
        }
        let block = self.new_object(Origin::Heap, Some(size.bits.min(LARGEST_BLOCK)), fill)?.at(0);
        Ok(self.derive(if fails.bits != 0 { 0 } else { block }, &[fails], |terms| {
            let (fails, null, block) = (fails.term(terms, 1), terms.constant(64, 0), terms.constant(64, block));
            terms.ite(fails, null, block)
        }))
    }

    fn resize(&mut self, call: (ExprId, usize), old: Value, size: Value) -> Runs<Value> {
        // Libraries differ on what a size of 0 does.
        self.require_between(size, 1, u64::MAX)?;
        let block = self.allocate(call, size, Fill::Uninitialised)?;
        if let Some((id, _)) = self.split(old.bits).filter(|_| block.bits != 0) {
            let object = &self.objects[id.index()];
            let (extent, is_made_up) = (object.extent, matches!(object.origin, Origin::MadeUp(_)));
            let known = if is_made_up { MOST_MOVED.max(extent.1 as u64) } else { object.bounds.1 as u64 };
            self.copy((Value::of(block.bits), Cell::BYTE), (old, Cell::BYTE), size.bits.min(known))?;
            self.objects[id.index()].extent = extent;
            self.free(old)?;
        }
        Ok(block)
    }

    fn free(&mut self, pointer: Value) -> Runs<()> {
        if pointer.bits == 0 && !pointer.is_vague {
            return Ok(());
        }
        let (id, base) = self.object_of(&mut Value { term: None, ..pointer })?;
        let object = &mut self.objects[id.index()];
        let is_block = matches!(object.origin, Origin::Heap | Origin::MadeUp(_)) && object.extent.0 == 0;
        if std::mem::replace(&mut object.is_freed, true) || !is_block || pointer.bits != base {
            return Err(Fault::Memory.into());
        }
        object.bounds.0 = 0;
        Ok(())
    }
}
