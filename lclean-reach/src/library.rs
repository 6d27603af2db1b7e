//! The parts of the C library that a test does not replace by stubs, and the compiler's builtins.
//!
//! None of them can reach a file, a process, a device or the network.

use std::sync::LazyLock;

use lclean_core::tree::BinaryOp;

/// The tests' support code has versions of these that can fail, and that free what a test leaves.
pub const TEST_VERSIONS: [&str; 6] = ["malloc", "calloc", "realloc", "free", "strdup", "__errno_location"];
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
pub static TABLES: LazyLock<[Vec<Option<u8>>; 3]> = LazyLock::new(|| {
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
            "asin" => |x, _| x.asin(),
            "acos" => |x, _| x.acos(),
            "atan" => |x, _| x.atan(),
            "sinh" => |x, _| x.sinh(),
            "cosh" => |x, _| x.cosh(),
            "tanh" => |x, _| x.tanh(),
            "exp2" => |x, _| x.exp2(),
            "hypot" => f64::hypot,
            "copysign" => f64::copysign,
            "pow" => f64::powf,
            "atan2" => f64::atan2,
            "fmin" => f64::min,
            "fmax" => f64::max,
            "fmod" => |x, y| x % y,
            _ => return None,
        }))
    }

    fn of_builtin(name: &str) -> Option<Model> {
        let without_width = if name == "huge_val" { name } else { name.trim_end_matches('l') };
        Some(match without_width {
            "alloca" => Model::OnStack,
            "bswap16" | "bswap32" | "bswap64" => Model::Swap,
            "clz" => {
                Model::Bits(|bits, width| (bits != 0).then(|| (bits.leading_zeros() + u32::from(width) - 64).into()))
            }
            "ctz" => Model::Bits(|bits, _| (bits != 0).then(|| bits.trailing_zeros().into())),
            "ffs" => Model::Bits(|bits, _| Some(if bits == 0 { 0 } else { u64::from(bits.trailing_zeros()) + 1 })),
            "popcount" => Model::Bits(|bits, _| Some(bits.count_ones().into())),
            "parity" => Model::Bits(|bits, _| Some(u64::from(bits.count_ones()) & 1)),
            "huge_val" | "huge_valf" | "inf" | "inff" => Model::Real(|_, _| f64::INFINITY),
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strings {
    Copy {
        may_overlap: bool,
    },
    Set,
    Length {
        is_bounded: bool,
    },
    /// Bytes that are no text have no terminator.
    Compare {
        is_bounded: bool,
        is_text: bool,
    },
    Find {
        is_text: bool,
    },
    FindLast,
    FindText,
    /// It ends at the first byte for which being in the set is as given.
    Span {
        ends_in_set: bool,
        gives_pointer: bool,
    },
    CopyText {
        appends: bool,
        is_bounded: bool,
    },
}

impl Strings {
    pub fn of(name: &str) -> Option<Strings> {
        Some(match name {
            "memcpy" | "memmove" => Strings::Copy { may_overlap: name == "memmove" },
            "memset" => Strings::Set,
            "strlen" | "strnlen" => Strings::Length { is_bounded: name == "strnlen" },
            "strcmp" | "strncmp" | "memcmp" => {
                Strings::Compare { is_bounded: name != "strcmp", is_text: name != "memcmp" }
            }
            "strchr" | "memchr" => Strings::Find { is_text: name == "strchr" },
            "strrchr" => Strings::FindLast,
            "strstr" => Strings::FindText,
            "strspn" | "strcspn" | "strpbrk" => {
                Strings::Span { ends_in_set: name != "strspn", gives_pointer: name == "strpbrk" }
            }
            "strcpy" | "strncpy" | "strcat" | "strncat" => {
                Strings::CopyText { appends: name.ends_with("cat"), is_bounded: name.starts_with("strn") }
            }
            _ => return None,
        })
    }
}
