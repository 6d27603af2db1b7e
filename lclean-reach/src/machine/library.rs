//! The parts of the C library that a test does not replace by stubs, and the compiler's builtins.
//!
//! None of them can reach a file, a process, a device or the network.

use std::sync::LazyLock;

use lclean_core::term::{Op, mask, signed};
use lclean_core::tree::{BinaryOp, ExprId, ExprKind, Type};

use super::arithmetic::float_bits;
use super::objects::{Fill, Origin};
use super::places::OFFSET;
use super::strings::Strings;
use super::{Cell, Fault, Machine, Runs, Stub, Value};
use crate::input::hash;

/// The tests' support code has versions of these that can fail, and that free what a test leaves.
pub const TEST_VERSIONS: [&str; 6] = ["malloc", "calloc", "realloc", "free", "strdup", "__errno_location"];
const LARGEST_BLOCK: u64 = 1 << 24;
/// So much of a block of unknown size moves when it is resized.
const MOST_MOVED: u64 = 512;
/// In the order of their bits in glibc's table.
const CLASSES: [&str; 12] = [
    "isblank", "iscntrl", "ispunct", "isalnum", "isupper", "islower", "isalpha", "isdigit", "isxdigit", "isspace",
    "isprint", "isgraph",
];
const CLASS_BITS: [u16; 12] = [1, 2, 4, 8, 0x100, 0x200, 0x400, 0x800, 0x1000, 0x2000, 0x4000, 0x8000];

#[derive(Clone, Copy)]
pub enum Model {
    Strings(Strings),
    Allocate,
    AllocateZeroed,
    Resize,
    Duplicate,
    Free,
    OnStack,
    Errno,
    /// The address of a pointer to one of [`TABLES`].
    TableAddress(usize),
    /// An entry of one of them, under a mask.
    Lookup(usize, u64),
    Absolute,
    Swap,
    Real(fn(f64, f64) -> f64),
    RealTest(fn(f64) -> bool),
    /// Of the bits and their number. `None` where it is undefined.
    Bits(fn(u64, u8) -> Option<u64>),
    Checked(BinaryOp),
    FirstArgument,
    Nothing,
    Unreachable,
}

/// For the characters from -128 to 255 in the C locale: their classes, their lower case and their upper case.
static TABLES: LazyLock<[Vec<Option<u8>>; 3]> = LazyLock::new(|| {
    let classes = |code: i32| {
        let Ok(byte) = u8::try_from(code) else { return 0 };
        let has = [
            matches!(byte, b' ' | b'\t'),
            byte.is_ascii_control(),
            byte.is_ascii_punctuation(),
            byte.is_ascii_alphanumeric(),
            byte.is_ascii_uppercase(),
            byte.is_ascii_lowercase(),
            byte.is_ascii_alphabetic(),
            byte.is_ascii_digit(),
            byte.is_ascii_hexdigit(),
            matches!(byte, b' ' | b'\t'..=b'\r'),
            matches!(byte, b' '..=b'~'),
            byte.is_ascii_graphic(),
        ];
        CLASS_BITS.iter().zip(has).map(|(bit, has)| bit * u16::from(has)).sum::<u16>()
    };
    let mapped = |change: fn(&u8) -> u8| {
        let entry = move |code: i32| if code == -1 { code } else { change(&(code as u8)).into() };
        (-128..256).flat_map(move |code| entry(code).to_le_bytes()).map(Some).collect()
    };
    [
        (-128..256).flat_map(|code| classes(code).to_le_bytes()).map(Some).collect(),
        mapped(u8::to_ascii_lowercase),
        mapped(u8::to_ascii_uppercase),
    ]
});

impl Model {
    pub fn of(full_name: &str) -> Option<Model> {
        let name = full_name.strip_prefix("__builtin_").unwrap_or(full_name);
        let real = || Model::of_real(name).or_else(|| Model::of_real(name.strip_suffix('f')?));
        Some(match name {
            "malloc" => Model::Allocate,
            "calloc" => Model::AllocateZeroed,
            "realloc" => Model::Resize,
            "strdup" => Model::Duplicate,
            "free" => Model::Free,
            "__errno_location" => Model::Errno,
            "__ctype_b_loc" => Model::TableAddress(0),
            "__ctype_tolower_loc" => Model::TableAddress(1),
            "__ctype_toupper_loc" => Model::TableAddress(2),
            "tolower" => Model::Lookup(1, u64::MAX),
            "toupper" => Model::Lookup(2, u64::MAX),
            "abs" | "labs" | "llabs" => Model::Absolute,
            "htons" | "ntohs" | "htonl" | "ntohl" | "__bswap_16" | "__bswap_32" | "__bswap_64" => Model::Swap,
            _ if let Some(class) = CLASSES.iter().position(|&class| class == name) => {
                Model::Lookup(0, CLASS_BITS[class].into())
            }
            _ if let Some(strings) = Strings::of(name) => Model::Strings(strings),
            _ if name == full_name => real()?,
            _ => real().or_else(|| Model::of_builtin(name))?,
        })
    }

    fn of_real(name: &str) -> Option<Model> {
        Some(Model::Real(match name {
            "fabs" => |x, _| x.abs(),
            "floor" => |x, _| x.floor(),
            "ceil" => |x, _| x.ceil(),
            "round" => |x, _| x.round(),
            "trunc" => |x, _| x.trunc(),
            "sqrt" => |x, _| x.sqrt(),
            "exp" => |x, _| x.exp(),
            "log" => |x, _| x.ln(),
            "log2" => |x, _| x.log2(),
            "log10" => |x, _| x.log10(),
            "sin" => |x, _| x.sin(),
            "cos" => |x, _| x.cos(),
            "tan" => |x, _| x.tan(),
            "pow" => f64::powf,
            "atan2" => f64::atan2,
            "fmin" => f64::min,
            "fmax" => f64::max,
            "fmod" => |x, y| x % y,
            _ => return None,
        }))
    }

    fn of_builtin(name: &str) -> Option<Model> {
        Some(match name.strip_suffix("ll").or(name.strip_suffix('l')).unwrap_or(name) {
            "alloca" => Model::OnStack,
            "bswap16" | "bswap32" | "bswap64" => Model::Swap,
            "clz" => {
                Model::Bits(|bits, width| (bits != 0).then(|| (bits.leading_zeros() + u32::from(width) - 64).into()))
            }
            "ctz" => Model::Bits(|bits, _| (bits != 0).then(|| bits.trailing_zeros().into())),
            "ffs" => Model::Bits(|bits, _| Some(if bits == 0 { 0 } else { u64::from(bits.trailing_zeros()) + 1 })),
            "popcount" => Model::Bits(|bits, _| Some(bits.count_ones().into())),
            "parity" => Model::Bits(|bits, _| Some(u64::from(bits.count_ones()) & 1)),
            "huge_va" | "huge_valf" | "inf" | "inff" => Model::Real(|_, _| f64::INFINITY),
            "nan" | "nanf" => Model::Real(|_, _| f64::NAN),
            "isnan" => Model::RealTest(f64::is_nan),
            "isinf" | "isinf_sign" => Model::RealTest(f64::is_infinite),
            "isfinite" => Model::RealTest(f64::is_finite),
            "signbit" => Model::RealTest(f64::is_sign_negative),
            "add_overflow" => Model::Checked(BinaryOp::Add),
            "sub_overflow" => Model::Checked(BinaryOp::Sub),
            "mul_overflow" => Model::Checked(BinaryOp::Mul),
            "expect" | "assume_aligned" => Model::FirstArgument,
            "va_start" | "va_end" | "va_copy" | "prefetch" => Model::Nothing,
            "unreachable" | "trap" => Model::Unreachable,
            _ => return None,
        })
    }
}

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
                self.has_loose_result = true;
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
