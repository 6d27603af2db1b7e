//! Makes libclang read the text as the project's compiler does. The compiler's predefined macros say how.

use anyhow::{Result, bail};
use lclean_core::tree::Dialect;

use crate::command::is_listed;
use crate::compilation::Compilation;
use crate::text::Preprocessed;

/// Flags that change the meaning of code, and that both compilers know.
const SHARED_FLAGS: &str = "-m16 -m32 -m64 -mx32 -mabi=* -mmcu=* -mlong-double-* -malign-double -mms-bitfields \
    -mno-ms-bitfields -fpack-struct* -fshort-enums -fno-short-enums -fshort-wchar -fms-extensions -fblocks \
    -fgnu89-inline";
/// Flags whose effect libclang cannot reproduce.
const UNSUPPORTED_FLAGS: &str =
    "-funsigned-bitfields -fno-signed-bitfields -fsso-struct* -fexec-charset* -fwide-exec-charset*";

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

pub struct Target {
    pub dialect: Dialect,
    pub is_gcc: bool,
    /// `float` and `double` are IEEE types, evaluated at their own precision.
    pub exact_floats: bool,
    pub openmp: bool,
    /// The compiler adds a call to the start and the end of each function.
    pub has_hooks: bool,
    /// As under `-fcommon`.
    pub merges_tentative: bool,
    pub arguments: Vec<String>,
}

impl Target {
    pub fn new(compilation: &Compilation, triple: &str, text: &Preprocessed) -> Result<Target> {
        if let Some(flag) = compilation.words().find(|word| is_listed(UNSUPPORTED_FLAGS, word)) {
            bail!("libclang cannot follow `{flag}`, so no verdict would be safe; exclude the file in lclean.toml");
        }
        let reorders_bytes = text.pragmas.iter().any(|(_, pragma)| pragma.starts_with(b"scalar_storage_order"));
        if reorders_bytes || text.mentions("scalar_storage_order") || text.mentions("__scalar_storage_order__") {
            bail!(
                "libclang cannot follow `scalar_storage_order`, so no verdict would be safe; exclude the file in lclean.toml"
            );
        }
        let defined = |name: &str| text.predefined(name).is_some();
        let openmp = defined("_OPENMP") || defined("_OPENACC");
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
        let has = |flag: &str| compilation.words().any(|word| word == flag);
        let is_gcc = !defined("__clang__");
        // Code can give single functions flags of their own.
        let has_attribute = (0..text.tokens.len() as u32).any(|at| {
            matches!(text.spelling(at), b"optimize" | b"__optimize__") && text.spelling(at + 2).starts_with(b"\"")
        });
        let tuned = has_attribute
            || text
                .pragmas
                .iter()
                .any(|(_, pragma)| pragma.starts_with(b"GCC optimize") || pragma.starts_with(b"float_control"));
        let dialect = Dialect {
            int_bits: int as u8 * 8,
            pointer_bits: pointer as u8 * 8,
            big_endian: text.predefined("__BYTE_ORDER__") == Some("__ORDER_BIG_ENDIAN__"),
            null_is_valid: tuned || has("-fno-delete-null-pointer-checks") || pointer == 2,
            wraps: tuned || has("-fwrapv") || has("-fno-strict-overflow"),
            puns: tuned || has("-fno-strict-aliasing") || text.mentions("may_alias") || text.mentions("__may_alias__"),
            freestanding: number("__STDC_HOSTED__") == Some(0) || has("-fno-builtin"),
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
        arguments.push(format!("--target={triple}"));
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
        arguments.extend(compilation.words().filter(|word| is_listed(SHARED_FLAGS, word)).map(String::from));
        if is_gcc {
            arguments.extend(gcc_stand_ins(text, defined("__SIZEOF_FLOAT128__")));
        }
        let is_old = if is_gcc { number("__GNUC__") < Some(10) } else { number("__clang_major__") < Some(11) };
        let common = compilation.words().filter(|word| matches!(*word, "-fcommon" | "-fno-common")).last();
        let merges_tentative = common.map_or(is_old, |flag| flag == "-fcommon");
        let loose_floats = defined("__FAST_MATH__")
            || number("__FINITE_MATH_ONLY__") == Some(1)
            || number("__GCC_IEC_559") == Some(0) && defined("__x86_64__");
        let exact_floats = number("__FLT_EVAL_METHOD__").unwrap_or(if defined("__i386__") { 2 } else { 0 }) == 0
            && number("__SIZEOF_DOUBLE__") == Some(8)
            && !loose_floats
            && !tuned
            && ![
                "-fsingle-precision-constant",
                "-fno-honor-nans",
                "-fno-honor-infinities",
                "-funsafe-math-optimizations",
            ]
            .into_iter()
            .any(has);
        let has_hooks = compilation.words().any(|word| word.starts_with("-finstrument-function"));
        Ok(Target { dialect, is_gcc, exact_floats, openmp, has_hooks, merges_tentative, arguments })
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
    macros.into_iter().map(|definition| format!("-D{definition}")).collect()
}
