//! How a unit is compiled for its tests.

use std::path::Path;

use anyhow::{Result, ensure};
use lclean_clang::command::{Flag, is_listed, path_option};
use lclean_clang::compilation::Compilation;

/// Options that a test does without, or leaves to the user's `CFLAGS`.
const LEFT_OUT: &str = "-O* -g* -flto* -fsanitize* -fno-sanitize* -p -pg -finstrument-function* -fPI* -fpi* -fno-PI* -fno-pi* \
    -pedantic* -fwhole-program";
/// Options that mean nothing to the host's compiler, if they are those of another target.
const OF_THE_TARGET: &str = "-m* -target --target* -arch --sysroot* -isysroot* --specs* -specs* -nostdinc -B* -EB -EL -G* \
    --gcc-* -gcc-toolchain --config* -Xassembler -Wa,*";
/// With these, each call stays a call that a stub can take, and the tests' casts are defined.
pub const ADDED: [&str; 5] = ["-U_FORTIFY_SOURCE", "-O0", "-fno-builtin", "-fno-strict-aliasing", "-fno-lto"];
/// These make nothing of an `asm` statement, whose instructions the host does not have. Without a parenthesis after it,
/// `__func__` is an expression. An interrupt handler becomes a plain function.
const WITHOUT_ASSEMBLY: [&str; 9] = [
    "-Dinterrupt=deprecated",
    "-D__interrupt__=deprecated",
    "-D__func__(...)=",
    "-Dasm=__func__",
    "-D__asm=__func__",
    "-D__asm__=__func__",
    "-Dvolatile(...)=",
    "-D__volatile(...)=",
    "-D__volatile__(...)=",
];
const QUESTIONS: &str = "#if defined __linux__ && defined __HOST__ && __SIZEOF_POINTER__ == 8 && __BYTE_ORDER__ == 1234
__lclean_native\n#endif\n#ifdef __CHAR_UNSIGNED__\n__lclean_unsigned\n#endif\n#if __ARM_SIZEOF_MINIMAL_ENUM == 1\n__lclean_short_enums\n#endif\n#ifndef __clang__\n__lclean_gcc\n#endif\n";

pub struct Toolchain {
    pub compilation: Compilation,
    /// The project's compiler makes programs that do not run here, so `cc` stands in.
    pub is_on_host: bool,
    pub is_right_to_left: bool,
}

impl Toolchain {
    pub fn of(original: &Compilation, has_assembly: bool) -> Result<Toolchain> {
        let mut compilation = original.clone();
        let is_warning =
            |option: &str| option.starts_with("-W") && !option.starts_with("-Wp,") && !option.starts_with("-Wa,");
        compilation.flags.retain(|flag| !is_listed(LEFT_OUT, &flag.words[0]) && !is_warning(&flag.words[0]));
        let mut answers = ask(&compilation)?;
        let is_on_host = !answers.contains("__lclean_native");
        if is_on_host {
            compilation.compiler = "cc".into();
            compilation.flags.retain(|flag| !is_listed(OF_THE_TARGET, &flag.words[0]));
            compilation.flags.push(flag(if answers.contains("__lclean_unsigned") {
                "-funsigned-char"
            } else {
                "-fsigned-char"
            }));
            compilation.flags.extend(answers.contains("__lclean_short_enums").then(|| flag("-fshort-enums")));
            compilation.flags.extend(WITHOUT_ASSEMBLY.map(flag).into_iter().filter(|_| has_assembly));
            answers = ask(&compilation)?;
            ensure!(
                answers.contains("__lclean_native"),
                "tests need a `cc` for 64-bit, little-endian Linux; run lclean on such a host"
            );
        }
        compilation.flags.extend(ADDED.map(flag));
        let is_right_to_left = answers.contains("__lclean_gcc") && cfg!(target_arch = "x86_64");
        Ok(Toolchain { compilation, is_on_host, is_right_to_left })
    }

    /// Without its folder if `PATH` leads to it, as on another machine it may be elsewhere.
    pub fn compiler(&self) -> String {
        let program = self.compilation.program();
        let is_on_path = |name: &&std::ffi::OsStr| which::which(name).is_ok_and(|found| found == program);
        program.file_name().filter(is_on_path).unwrap_or(program.as_os_str()).to_string_lossy().into()
    }

    /// The unit's own options, for a compiler that runs elsewhere. `relocate` gives the new name of a path.
    pub fn options(&self, relocate: impl Fn(&Path) -> String) -> Vec<String> {
        let (Compilation { flags, directory, .. }, mut words) = (&self.compilation, Vec::new());
        for flag in &flags[..flags.len() - ADDED.len()] {
            let option = path_option(&flag.words[0]);
            let value = option.map(|option| flag.words.get(1).map_or(&flag.words[0][option.len()..], String::as_str));
            match option.zip(value.and_then(|value| directory.join(value).canonicalize().ok())) {
                Some(("-I", path)) => words.push(format!("-I{}", relocate(&path))),
                Some((option, path)) => words.extend([option.into(), relocate(&path)]),
                None if is_listed("-fplugin* -fpass-plugin*", &flag.words[0]) => {}
                None => words.extend(flag.words.iter().cloned()),
            }
        }
        words
    }
}

fn flag(option: &str) -> Flag {
    Flag { words: vec![option.into()], preprocessing: is_listed("-U* -D*", option) }
}

fn ask(compilation: &Compilation) -> Result<String> {
    let questions = QUESTIONS.replace("__HOST__", &format!("__{}__", std::env::consts::ARCH));
    Ok(String::from_utf8_lossy(&compilation.preprocess_text(&questions)?).into())
}
