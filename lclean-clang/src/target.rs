//! Makes libclang read the text as the project's compiler does. The compiler's predefined macros say how.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use lclean_core::tree::{Dialect, Span};

use crate::command::driver::Account;
use crate::command::is_listed;
use crate::compilation::Compilation;
use crate::text::{Preprocessed, is_name};

/// Flags that change the meaning of code, and that both compilers know.
const SHARED_FLAGS: &str = "-m16 -m32 -m64 -mx32 -mabi=* -mmcu=* -mlong-double-* -malign-double -mms-bitfields \
    -mno-ms-bitfields -fpack-struct* -fshort-enums -fno-short-enums -fshort-wchar -fms-extensions -fblocks \
    -fgnu89-inline -ffreestanding -fhosted -fbuiltin -fno-builtin*";
/// Flags under which a float's bits do not follow from the code, in the spellings of both drivers.
const LOOSE_FLOATS: &str = "-fsingle-precision-constant -fno-honor-nans -fno-honor-infinities -menable-no-nans \
    -menable-no-infs -funsafe-math-optimizations -fno-signed-zeros -frounding-math -ffp-eval-method* -ffp-model=* \
    -fdenormal-fp-math* -mdaz-ftz -mno-ieee-fp";
/// Pragmas that give the code after them flags of its own.
const TUNING_PRAGMAS: [&str; 4] = ["GCC optimize", "float_control", "clang fp", "STDC FENV_ROUND"];
/// Flags whose effect libclang cannot reproduce, or that break a rule of the prover.
const UNSUPPORTED_FLAGS: &str =
    "-funsigned-bitfields -fno-signed-bitfields -fsso-struct* -fexec-charset* -fwide-exec-charset* -fwritable-strings";

/// gcc's `stdatomic.h` applies these builtins to `_Atomic` objects, which clang rejects.
const ATOMICS_WITH_VALUE: [&str; 15] = [
    "load_n",
    "exchange_n",
    "fetch_add",
    "fetch_sub",
    "fetch_and",
    "fetch_or",
    "fetch_xor",
    "fetch_nand",
    "add_fetch",
    "sub_fetch",
    "and_fetch",
    "or_fetch",
    "xor_fetch",
    "nand_fetch",
    "store_n",
];
const OTHER_ATOMICS: [&str; 7] =
    ["clear", "load", "store", "exchange", "compare_exchange", "compare_exchange_n", "test_and_set"];

pub struct Target<'a> {
    pub compilation: &'a Compilation,
    pub dialect: Dialect,
    pub is_gcc: bool,
    /// `float` and `double` are IEEE types, evaluated at their own precision.
    pub exact_floats: bool,
    pub openmp: bool,
    /// The compiler has `__builtin_has_attribute`.
    pub tells_attributes: bool,
    /// As in C23, one enumerator that does not fit `int` gives all the others the enumeration's type.
    pub widens_enumerators: bool,
    /// The compiler gives the names of library functions no meaning.
    pub omits_builtins: bool,
    /// The compiler adds a call to the start and the end of each function.
    pub has_hooks: bool,
    /// As under `-fcommon`.
    pub merges_tentative: bool,
    pub arguments: Vec<String>,
}

impl<'a> Target<'a> {
    pub fn new(compilation: &'a Compilation, account: &Account, text: &Preprocessed) -> Result<Self> {
        // An alias, a spec file or a config file shows only in the driver's account.
        let words = || compilation.words().chain(account.options.iter().map(String::as_str));
        let has = |flags: &str| words().any(|word| is_listed(flags, word));
        if let Some(flag) = words().find(|word| is_listed(UNSUPPORTED_FLAGS, word)) {
            bail!("lclean cannot follow `{flag}`, so no verdict would be safe; exclude the file in lclean.toml");
        }
        let reorders_bytes = text.pragmas.iter().any(|(_, pragma)| pragma.starts_with(b"scalar_storage_order"));
        if reorders_bytes || text.mentions("scalar_storage_order") || text.mentions("__scalar_storage_order__") {
            bail!(
                "libclang cannot follow `scalar_storage_order`, so no verdict would be safe; exclude the file in lclean.toml"
            );
        }
        let defined = |name: &str| text.predefined(name).is_some();
        let openmp = defined("_OPENMP") || defined("_OPENACC") || has("-fopenmp* -fopenacc");
        let redirects_calls = |pragma: &[u8]| {
            let words: Vec<_> =
                pragma.split(|byte| !byte.is_ascii_alphabetic()).filter(|word| !word.is_empty()).collect();
            is_parallel(pragma) && words.windows(2).any(|pair| pair == [b"declare", b"variant"])
        };
        if openmp && text.pragmas.iter().any(|(_, pragma)| redirects_calls(pragma)) {
            bail!(
                "lclean cannot follow `declare variant`, so no verdict would be safe; exclude the file in lclean.toml"
            );
        }
        let number =
            |name: &str| text.predefined(name).and_then(|value| value.trim_end_matches('L').parse::<i64>().ok());
        let (Some(int @ 2..=8), Some(pointer @ 2..=8)) = (number("__SIZEOF_INT__"), number("__SIZEOF_POINTER__"))
        else {
            bail!(
                "{} does not state its type sizes; lclean needs a compiler that works like gcc or clang",
                compilation.compiler
            );
        };
        let is_gcc = !defined("__clang__");
        // Code can give single functions flags of their own.
        let has_attribute = (0..text.tokens.len() as u32).any(|at| {
            matches!(text.spelling(at), b"optimize" | b"__optimize__") && text.spelling(at + 2).starts_with(b"\"")
        });
        let is_tuning = |pragma: &[u8]| TUNING_PRAGMAS.iter().any(|start| pragma.starts_with(start.as_bytes()));
        let is_in_doubt = !compilation.unknown_options().is_empty();
        let tuned = has_attribute || is_in_doubt || text.pragmas.iter().any(|(_, pragma)| is_tuning(pragma));
        let dialect = Dialect {
            int_bits: int as u8 * 8,
            pointer_bits: pointer as u8 * 8,
            big_endian: text.predefined("__BYTE_ORDER__") == Some("__ORDER_BIG_ENDIAN__"),
            null_is_valid: tuned || has("-fno-delete-null-pointer-checks") || pointer == 2,
            wraps: tuned || has("-fwrapv") || has("-fno-strict-overflow"),
            puns: tuned
                || has("-fno-strict-aliasing -relaxed-aliasing")
                || text.mentions("may_alias")
                || text.mentions("__may_alias__"),
            freestanding: number("__STDC_HOSTED__") == Some(0) || has("-fno-builtin") || is_in_doubt,
        };

        let year = match number("__STDC_VERSION__").unwrap_or(0) {
            ..199901 => "89",
            199901 => "99",
            201112 => "11",
            // Before version 13, gcc's C2x has none of the new keywords.
            version if version <= 201710 || is_gcc && number("__GNUC__") < Some(13) => "17",
            _ => "2x",
        };
        let fixed = [
            "-x",
            "c",
            "-undef",
            "-nostdinc",
            "-Wno-everything",
            "-ferror-limit=0",
            "-fno-spell-checking",
            "-fbracket-depth=100000",
        ];
        let mut arguments: Vec<String> = fixed.map(String::from).to_vec();
        arguments.push(format!("--target={}", account.triple));
        arguments.push(format!("-std={}{year}", if defined("__STRICT_ANSI__") { "c" } else { "gnu" }));
        arguments.push(if defined("__CHAR_UNSIGNED__") { "-funsigned-char" } else { "-fsigned-char" }.into());
        let implied = [
            (number("__ARM_SIZEOF_MINIMAL_ENUM") == Some(1), "-fshort-enums"),
            (defined("__ARMEB__") || defined("__AARCH64EB__"), "-mbig-endian"),
            (defined("__AVX__"), "-mavx"),
            (defined("__AVX512F__"), "-mavx512f"),
            (defined("__i386__") && defined("__SSE2__"), "-msse2"),
        ];
        arguments.extend(implied.into_iter().filter(|(applies, _)| *applies).map(|(_, flag)| flag.into()));
        arguments.extend(words().filter(|word| is_listed(SHARED_FLAGS, word)).map(String::from));
        if is_gcc {
            arguments.extend(gcc_stand_ins(text, defined("__SIZEOF_FLOAT128__")));
        }
        let is_old = if is_gcc { number("__GNUC__") < Some(10) } else { number("__clang_major__") < Some(11) };
        let common = words().filter(|word| matches!(*word, "-fcommon" | "-fno-common")).last();
        let merges_tentative = is_in_doubt || common.map_or(is_old, |flag| flag == "-fcommon");
        let loose_floats = defined("__FAST_MATH__")
            || number("__FINITE_MATH_ONLY__") == Some(1)
            || number("__GCC_IEC_559") == Some(0) && defined("__x86_64__");
        // On i386 even SSE code returns floats in an x87 register, which changes a signalling NaN.
        let exact_floats = number("__FLT_EVAL_METHOD__").unwrap_or(0) == 0
            && number("__SIZEOF_DOUBLE__") == Some(8)
            && !defined("__i386__")
            && !loose_floats
            && !tuned
            && !has(LOOSE_FLOATS);
        let has_hooks = has("-finstrument-function* -fsanitize-coverage* -p -pg");
        let omits_builtins = dialect.freestanding && !is_in_doubt && !has("-fbuiltin");
        let tells_attributes = is_gcc && number("__GNUC__") >= Some(9);
        Ok(Target {
            compilation,
            tells_attributes,
            widens_enumerators: if is_gcc {
                number("__GNUC__") >= Some(13)
            } else {
                number("__clang_major__") >= Some(20)
            },
            omits_builtins,
            dialect,
            is_gcc,
            exact_floats,
            openmp,
            has_hooks,
            merges_tentative,
            arguments,
        })
    }
}

/// Whether a pragma is one of OpenMP or OpenACC.
pub fn is_parallel(pragma: &[u8]) -> bool {
    pragma.starts_with(b"omp") || pragma.starts_with(b"acc")
}

/// Macros for what gcc has built in and clang has not.
fn gcc_stand_ins(text: &Preprocessed, has_float128: bool) -> Vec<String> {
    let mut macros: Vec<String> = [
        "_Float32=float",
        "_Float64=double",
        "_Float32x=double",
        "_Float64x=long double",
        "__float80=long double",
        "__malloc__(...)=__malloc__",
    ]
    .map(String::from)
    .to_vec();
    macros.push(if has_float128 { "_Float128=__float128" } else { "_Float128=long double" }.into());
    // The result of a type-generic function of `tgmath.h` gets a type whose values are arbitrary.
    macros.push("__builtin_tgmath(...)=((long double)((long (*)(int, ...))1)(0, __VA_ARGS__))".into());
    if text.mentions("_Atomic") {
        let call = "((long (*)(const volatile void *, ...))1)(p, __VA_ARGS__)";
        macros.extend(
            ATOMICS_WITH_VALUE.map(|name| format!("__atomic_{name}(p, ...)=((__typeof__((void)0, *(p))){call})")),
        );
        macros.extend(OTHER_ATOMICS.map(|name| format!("__atomic_{name}(p, ...)=((_Bool){call})")));
    }
    macros.extend(intrinsic_stand_ins(text));
    macros.into_iter().map(|definition| format!("-D{definition}")).collect()
}

/// Without optimisation gcc's intrinsics are macros, which cast the result of a builtin that clang lacks or declares
/// otherwise. Each becomes a call of unknown code, with the type of that cast.
fn intrinsic_stand_ins(text: &Preprocessed) -> Vec<String> {
    let mut result_types = BTreeMap::new();
    for token in 3..text.tokens.len() as u32 {
        let name = text.spelling(token);
        let is_intrinsic = ["__builtin_ia32_", "__builtin_aarch64_", "__builtin_neon_"]
            .iter()
            .any(|start| name.starts_with(start.as_bytes()));
        if is_intrinsic && text.spelling(token - 1) == b")" && !text.file_of(token).system {
            let open = (0..token - 1).rev().find(|&before| !is_name(text.spelling(before))).unwrap_or(0);
            if text.spelling(open) == b"(" && !matches!(text.spelling(open.saturating_sub(1)), b"if" | b"while") {
                result_types.insert(name, text.joined(Span { start: open + 1, end: token - 1 }));
            }
        }
    }
    let stand_in = |(name, ty): (&[u8], Vec<u8>)| {
        let (name, ty) = (String::from_utf8_lossy(name), String::from_utf8_lossy(&ty));
        format!("{name}(...)=((({ty} (*)(int, ...))1)(0, ##__VA_ARGS__))")
    };
    result_types.into_iter().map(stand_in).collect()
}
