//! Takes a compiler's command line apart.

pub(crate) mod driver;
mod options;
#[cfg(test)]
mod properties;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

pub use options::{is_listed, path_option};

use options::{ABOUT_THE_SOURCE, JOINED, SEPARATE, name_of, passed_to_compiler};

const DEEPEST_RESPONSE_FILE: usize = 16;
const MOST_ARGUMENTS: usize = 1_000_000;

const LAUNCHERS: [&str; 6] = ["ccache", "sccache", "distcc", "icecc", "buildcache", "env"];
/// The variables of the environment that change what a compiler makes of a file.
pub const ENVIRONMENT: [&str; 6] =
    ["CPATH", "C_INCLUDE_PATH", "GCC_EXEC_PREFIX", "COMPILER_PATH", "SDKROOT", "CCC_OVERRIDE_OPTIONS"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    /// A header that is precompiled, which makes no code.
    Header,
    /// Code in any other language.
    Other,
    /// An object, or any other file for the linker.
    Linked,
}

impl Language {
    pub fn of_name(path: &Path) -> Language {
        match path.extension().and_then(|extension| extension.to_str()).unwrap_or("") {
            "c" => Language::C,
            "h" | "hh" | "hpp" | "hxx" | "H" => Language::Header,
            "cc" | "cp" | "cpp" | "cxx" | "c++" | "CPP" | "C" | "i" | "ii" | "m" | "mm" | "M" | "s" | "S" | "sx"
            | "asm" | "f" | "F" | "f90" | "F90" | "for" | "d" | "go" | "adb" | "cu" | "ll" | "bc" => Language::Other,
            _ => Language::Linked,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Link,
    Object,
    /// Preprocessing, dependencies, assembly or only a check.
    Text,
}

/// One option with its value.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Flag {
    pub words: Vec<String>,
    pub preprocessing: bool,
}

#[derive(Debug)]
pub struct Input {
    pub path: PathBuf,
    pub language: Language,
    /// Its index in [`Invocation::arguments`].
    pub position: usize,
    /// The name after the `-x` that holds for it.
    forced: Option<String>,
}

#[derive(Debug)]
pub struct Invocation {
    pub compiler: String,
    /// The variables that the command itself sets.
    pub environment: BTreeMap<String, String>,
    /// All that follows the compiler, with response files expanded.
    pub arguments: Vec<String>,
    /// The options that matter for what the code means.
    pub flags: Vec<Flag>,
    pub inputs: Vec<Input>,
    pub output: Option<PathBuf>,
    pub goal: Goal,
    /// Where each option is among the arguments, with its value.
    options: Vec<Range<usize>>,
    forced: Option<String>,
}

impl Invocation {
    pub fn parse(words: &[String], directory: &Path) -> Result<Invocation> {
        let command = without_launchers(words);
        let (compiler, rest) = command.split_first().context("its command is empty; generate the database again")?;
        let settings = words[..words.len() - command.len()].iter().filter_map(|word| assignment(word));
        let mut arguments = Vec::new();
        expand(rest, directory, 0, &mut arguments)?;
        let mut invocation = Invocation {
            compiler: compiler.clone(),
            environment: settings.map(|(name, value)| (name.into(), value.into())).collect(),
            arguments: vec![],
            flags: vec![],
            inputs: vec![],
            output: None,
            goal: Goal::Link,
            options: vec![],
            forced: None,
        };
        let mut position = 0;
        while position < arguments.len() {
            let length = length_of_option(compiler, directory, &arguments[position..]);
            invocation.take(&arguments[position..][..length], position);
            position += length;
        }
        Ok(Invocation { arguments, ..invocation })
    }

    pub fn language_of(&self, path: &Path) -> Language {
        match (self.forced.as_deref(), Language::of_name(path)) {
            (Some("c"), _) => Language::C,
            (Some(name), _) if name.ends_with("-header") => Language::Header,
            (Some(_), _) => Language::Other,
            (None, Language::C) if file_name(&self.compiler).contains("++") => Language::Other,
            (None, by_name) => by_name,
        }
    }

    /// Whether it is the compiler proper, which a driver has started.
    pub fn is_internal(&self) -> bool {
        self.arguments.first().is_some_and(|first| first.starts_with("-cc1"))
    }

    /// The file that an input ends up in.
    pub fn output_of(&self, input: &Path) -> PathBuf {
        let name = Path::new(input.file_name().unwrap_or_default());
        match (&self.output, self.goal) {
            (Some(output), _) => output.clone(),
            (None, Goal::Link) => "a.out".into(),
            (None, _) => name.with_extension("o"),
        }
    }

    /// The same arguments, with the inputs at some positions replaced by preprocessed text. So the compiler treats
    /// that text as it did the source, and writes the same side outputs.
    pub fn with_texts(&self, texts: &BTreeMap<usize, PathBuf>) -> Result<Vec<OsString>> {
        let mut words: Vec<Vec<OsString>> = self.arguments.iter().map(|argument| vec![argument.into()]).collect();
        let has_other_source =
            self.inputs.iter().any(|input| input.language != Language::Linked && !texts.contains_key(&input.position));
        for range in &self.options {
            let (first, option) = (&self.arguments[range.start], name_of(&self.arguments[range.clone()]));
            // The text has been through these already, and the compiler would apply them again.
            let is_spent = option.starts_with("-finput-charset") || first == "-Xclang" && option.starts_with("-i");
            ensure!(!(is_spent && has_other_source), "`{option}` is needed by another input of the command");
            if is_spent || is_listed(ABOUT_THE_SOURCE, option) {
                words[range.clone()].fill(vec![]);
            }
            words[range.end - 1].extend(passed_to_compiler(&self.arguments[range.clone()]).map(OsString::from));
        }
        for input in &self.inputs {
            if let Some(text) = texts.get(&input.position) {
                let after = input.forced.as_deref().unwrap_or("none");
                words[input.position] = vec!["-x".into(), "cpp-output".into(), text.into(), "-x".into(), after.into()];
            }
        }
        Ok(words.concat())
    }

    /// The objects and archives of a link, also those in options for the linker.
    pub fn linked_files(&self) -> Vec<PathBuf> {
        let named =
            self.inputs.iter().filter(|input| input.language == Language::Linked).map(|input| input.path.clone());
        let is_code =
            |word: &&str| !word.starts_with('-') && [".o", ".obj", ".a"].iter().any(|end| word.ends_with(end));
        named.chain(self.linker_words().filter(is_code).map(PathBuf::from)).collect()
    }

    /// Whether it has the linker give a symbol a second name, which no source shows.
    pub fn aliases_symbols(&self) -> bool {
        self.linker_words().any(|word| word.trim_start_matches('-').starts_with("defsym"))
    }

    fn linker_words(&self) -> impl Iterator<Item = &str> {
        self.options.iter().flat_map(|range| match &self.arguments[range.clone()] {
            [option, word] if option == "-Xlinker" => vec![word.as_str()],
            words => words[0].strip_prefix("-Wl,").map_or(vec![], |list| list.split(',').collect()),
        })
    }

    fn take(&mut self, words: &[String], position: usize) {
        let option = words[0].as_str();
        let value = |prefix: &str| words.get(1).map_or(&option[prefix.len()..], String::as_str);
        if !option.starts_with('-') || option == "-" {
            let (path, forced) = (PathBuf::from(option), self.forced.clone());
            return self.inputs.push(Input { language: self.language_of(&path), path, position, forced });
        }
        self.options.push(position..position + words.len());
        let with_value = |names: [&str; 2]| match option {
            _ if option == names[1] => Some(value(option)),
            _ => [format!("{}=", names[1]), names[0].into()]
                .iter()
                .find(|name| option.starts_with(*name))
                .map(|name| value(name)),
        };
        match option {
            "-c" | "--compile" if self.goal == Goal::Link => self.goal = Goal::Object,
            "-c" | "--compile" => {}
            "-E" | "-S" | "-M" | "-MM" | "-fsyntax-only" | "-###" | "--preprocess" | "--assemble" => {
                self.goal = Goal::Text
            }
            _ => match (with_value(["-o", "--output"]), with_value(["-x", "--language"])) {
                (Some(output), _) => self.output = Some(output.into()),
                (_, Some(language)) => self.forced = (language != "none").then(|| language.into()),
                _ => self.flags.extend(Flag::of(words)),
            },
        }
    }
}

/// The flags among some arguments.
pub fn flags(compiler: &str, arguments: &[String], directory: &Path) -> Result<Vec<Flag>> {
    Ok(Invocation::parse(&[&[compiler.into()], arguments].concat(), directory)?.flags)
}

fn length_of_option(compiler: &str, directory: &Path, arguments: &[String]) -> usize {
    let (option, Some(next)) = (arguments[0].as_str(), arguments.get(1)) else { return 1 };
    if matches!(option, "-Xclang" | "-Xpreprocessor")
        && is_listed(SEPARATE, next)
        && arguments.get(2) == arguments.first()
    {
        return arguments.len().min(4);
    }
    if is_listed(SEPARATE, option) {
        return 2;
    }
    // A value that starts with a dash is passed on in its place anyway.
    let may_take = option.len() > 1 && option.starts_with('-') && !option.contains('=') && !is_listed(JOINED, option);
    let is_usual_input = !option.starts_with("--") && [".c", ".o", ".a"].iter().any(|ending| next.ends_with(ending));
    let is_in_doubt = may_take && !next.starts_with('-') && !is_usual_input;
    1 + usize::from(is_in_doubt && driver::takes_value(compiler, directory, option, next))
}

/// The compiler by a name that does not depend on `PATH`. Links stay, as a launcher goes by the name that it is run by.
pub fn resolved(compiler: &str, search_path: Option<&str>, directory: &Path) -> String {
    let found = (!compiler.contains('/')).then(|| which::which_in(compiler, search_path, directory).ok()).flatten();
    found.map_or(compiler.into(), |path| directory.join(path).to_string_lossy().into())
}

fn assignment(word: &str) -> Option<(&str, &str)> {
    word.split_once('=').filter(|(name, _)| !name.contains('/') && !name.starts_with('-'))
}

fn file_name(program: &str) -> &str {
    program.rsplit('/').next().unwrap_or(program)
}

/// Goes by the name alone: a compiler that is a symbolic link to a launcher needs its own name to work.
pub fn without_launchers(mut words: &[String]) -> &[String] {
    loop {
        words = match words {
            [first, second, rest @ ..] if file_name(first) == "lclean" && second == "cc" => {
                &rest[rest.iter().position(|word| !word.starts_with('-')).unwrap_or(0)..]
            }
            [first, next, ..] if LAUNCHERS.contains(&file_name(first)) && !next.starts_with('-') => &words[1..],
            [first, _, ..] if assignment(first).is_some() => &words[1..],
            _ => return words,
        }
    }
}

fn expand(words: &[String], directory: &Path, depth: usize, out: &mut Vec<String>) -> Result<()> {
    for word in words {
        // `@rpath/...` is an argument of the linker, not a file.
        let Some(name) = word.strip_prefix('@').filter(|_| out.last().is_none_or(|last| last != "-Xlinker")) else {
            out.push(word.clone());
            continue;
        };
        ensure!(
            depth < DEEPEST_RESPONSE_FILE,
            "response files nest more than {DEEPEST_RESPONSE_FILE} deep at {name}; check whether it includes itself"
        );
        ensure!(
            out.len() < MOST_ARGUMENTS,
            "response files expand to more than {MOST_ARGUMENTS} arguments at {name}; shorten them"
        );
        let text = std::fs::read_to_string(directory.join(name))
            .with_context(|| format!("cannot read the response file {name}; build first"))?;
        let inner = shlex::split(&text.trim_start_matches('\u{feff}').replace('\r', " "));
        expand(
            &inner.with_context(|| format!("the response file {name} has an unclosed quote; correct it"))?,
            directory,
            depth + 1,
            out,
        )?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Invocation {
        Invocation::parse(&shlex::split(line).unwrap(), Path::new(".")).unwrap()
    }

    fn kept(line: &str) -> String {
        parse(line)
            .flags
            .into_iter()
            .filter(|flag| !flag.loads_code())
            .flat_map(|flag| flag.words)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn options_that_write_files_or_load_code_are_dropped() {
        assert_eq!(kept("cc -MD -MF a.d -Wp,-MMD,b.d,-DX -o a.o -save-temps=obj -c a.c -O2"), "-Wp,-DX -O2");
        assert_eq!(kept("cc -fplugin=p.so -wrapper gdb -Xclang -load -Xclang p.so -I inc a.c"), "-I inc");
        assert_eq!(
            kept("cc -Xclang -include-pch -Xclang p.pch -Xclang -include -Xclang p.h"),
            "-Xclang -include -Xclang p.h"
        );
    }

    #[test]
    fn options_that_hide_errors_are_dropped() {
        assert_eq!(kept("cc -Wfatal-errors -fmax-errors=1 -ferror-limit=1 -fmessage-length=60 -O2 a.c"), "-O2");
    }

    #[test]
    fn every_spelling_of_the_output_is_known() {
        for output in ["-o a.o", "-oa.o", "--output a.o", "--output=a.o"] {
            let call = parse(&format!("cc {output} -c a.c"));
            assert_eq!((call.output, call.flags), (Some("a.o".into()), vec![]), "{output}");
        }
    }

    #[test]
    fn a_precompiled_header_is_no_include_of_a_file_named_pch() {
        assert_eq!(["-Iinc", "-include", "-include-pch"].map(path_option), [Some("-I"), Some("-include"), None]);
    }

    #[test]
    fn the_driver_says_which_unknown_options_take_a_value() {
        assert_eq!(kept("gcc --std c11 -funsigned-char a.c"), "--std c11 -funsigned-char");
        let call = parse("gcc --ansi a.c -fsigned-char b.S");
        assert_eq!((call.inputs.len(), call.flags.len()), (2, 2));
    }

    #[test]
    fn an_option_without_an_entry_is_not_understood() {
        let flags = parse("cc -O2 -fno-tree-vrp -mthumb -fcheck-new -fplugin=p.so -mllvm -x86-asm-syntax=intel").flags;
        let understood: Vec<bool> = flags.iter().map(Flag::is_understood).collect();
        assert_eq!(understood, [true, true, true, false, false, false]);
    }

    #[test]
    fn preprocessed_text_takes_the_place_of_a_source() {
        let call = parse("cc -MD --coverage -I inc -x c a.inc b.inc -o t");
        let words = call.with_texts(&[(6, "a.i".into())].into()).unwrap().join(" ".as_ref());
        assert_eq!(words, "--coverage -I inc -x c -x cpp-output a.i -x c b.inc -o t");
    }

    #[test]
    fn launchers_are_stripped() {
        for line in
            ["ccache gcc a.c", "/bin/sccache gcc a.c", "env A=1 ccache gcc a.c", "lclean cc --criterion=dc gcc a.c"]
        {
            assert_eq!(parse(line).compiler, "gcc", "{line}");
        }
    }

    #[test]
    fn the_language_follows_the_name_the_driver_and_dash_x() {
        let languages = |line| parse(line).inputs.iter().map(|input| input.language == Language::C).collect::<Vec<_>>();
        assert_eq!(languages("cc a.c b.S -x c c.inc -x none d.cc"), [true, false, true, false]);
        assert_eq!(languages("g++ a.c"), [false]);
    }
}
