use std::ops::Range;

use serde::{Deserialize, Serialize};

/// As much of a C type as its values need. Layout is baked into the expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    /// Also the type of a function.
    Void,
    Bool,
    /// Up to 64 bits.
    Int {
        bits: u8,
        signed: bool,
    },
    /// IEEE binary32 or binary64, evaluated at exactly that precision.
    Float {
        bits: u8,
    },
    Pointer {
        bits: u8,
    },
    /// A value that is always arbitrary: wider integers, other floats, complex numbers and vectors.
    Opaque {
        size: Option<u64>,
    },
    /// A struct, union or array.
    Aggregate {
        size: Option<u64>,
        padding: Padding,
    },
}

/// The bytes of an aggregate that a copy or an initialiser may leave with any value. Offsets that are 64 apart share a
/// bit, so a larger type may seem to have more of them than it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Padding(u64);

impl Padding {
    pub const NONE: Padding = Padding(0);
    pub const ALL: Padding = Padding(u64::MAX);

    pub fn of(bytes: Range<u64>) -> Padding {
        bytes.take(64).fold(Padding::NONE, |known, byte| known.with(Padding(1), byte))
    }

    /// Adds the padding of a part that starts at this offset.
    pub fn with(self, part: Padding, offset: u64) -> Padding {
        Padding(self.0 | part.0.rotate_left((offset % 64) as u32))
    }

    pub fn meets(self, bytes: Range<u64>) -> bool {
        self.0 & Padding::of(bytes).0 != 0
    }
}

impl Type {
    /// The width of the type's values, if they are modelled.
    pub fn width(self) -> Option<u8> {
        match self {
            Type::Bool => Some(8),
            Type::Int { bits, .. } | Type::Float { bits } | Type::Pointer { bits } => Some(bits),
            Type::Void | Type::Opaque { .. } | Type::Aggregate { .. } => None,
        }
    }

    pub fn size(self) -> Option<u64> {
        match self {
            Type::Opaque { size } | Type::Aggregate { size, .. } => size,
            _ => self.width().map(|bits| u64::from(bits / 8)),
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Type::Int { signed: true, .. })
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Type::Bool | Type::Int { .. })
    }

    pub fn is_float(self) -> bool {
        matches!(self, Type::Float { .. })
    }

    pub fn is_arithmetic(self) -> bool {
        self.is_integer() || self.is_float()
    }

    pub fn is_pointer(self) -> bool {
        matches!(self, Type::Pointer { .. })
    }

    pub fn is_aggregate(self) -> bool {
        matches!(self, Type::Aggregate { .. })
    }

    /// The number that the bits of an integer or a pointer stand for.
    pub fn whole(self, bits: u64) -> i128 {
        let unused = 128 - self.width().unwrap_or(64);
        let at_top = i128::from(bits) << unused;
        if self.is_signed() { at_top >> unused } else { (at_top as u128 >> unused) as i128 }
    }

    /// The type after integer promotion.
    pub fn promoted(self, int: Type) -> Type {
        if self.is_integer() && self.width() < int.width() { int } else { self }
    }
}
