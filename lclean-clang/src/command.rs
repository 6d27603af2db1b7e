//! Takes a compiler's command line apart.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::compilation::Compilation;

const DEEPEST_RESPONSE_FILE: usize = 16;
const MOST_ARGUMENTS: usize = 1_000_000;

const LAUNCHERS: [&str; 6] = ["ccache", "sccache", "distcc", "icecc", "buildcache", "env"];

/// Options whose value is the next argument.
const SEPARATE: &str = "-o -x -I -D -U -A -B -F -L -l -T -u -z -e -include -imacros -include-pch -isystem -iquote \
    -idirafter -iprefix -iwithprefix -iwithprefixbefore -isysroot -imultilib --sysroot -Xpreprocessor -Xclang \
    -Xassembler -Xlinker -target -arch --param -mllvm -specs -MF -MT -MQ -MJ -aux-info -dumpdir -dumpbase \
    -dumpbase-ext -wrapper -gcc-toolchain -resource-dir -framework -serialize-diagnostics --serialize-diagnostics \
    -dependency-file --output --include --define-macro --undefine-macro --include-directory -load -plugin -add-plugin";

/// Options that write files, load code, or change the form of the preprocessor's output.
const DROPPED: &str = "-M* -save-temps* --save-temps* -fplugin* -fpass-plugin* -wrapper -load -plugin* -add-plugin \
    -include-pch -emit-pch -fpch-* -Winvalid-pch -Werror* -pedantic-errors -P -C -CC -dM -dD -dN -dI -dU -H -v \
    -fdirectives-only -frewrite-includes -fuse-line-directives -fminimize-whitespace -fdebug-cpp -fsyntax-only \
    --coverage -coverage -ftest-coverage -fprofile-* -fcoverage-* -fstack-usage -fdump-* -fcallgraph-info* -fopt-info* \
    -fsave-optimization-record* -ftime-trace* -time* -aux-info -dump* -serialize-diagnostics --serialize-diagnostics \
    -dependency-file -fdiagnostics-format* -fdiagnostics-add-output* -fcolor-diagnostics -fdiagnostics-color* \
    -fanalyzer -gsplit-dwarf -gen-cdb-fragment-path* -fmodules* -Wa,-a*";
/// Options that cut the compiler's errors short or wrap them. They are dropped too, as each error can be a failed check.
const HIDING_ERRORS: &str = "-Wfatal-errors* -fmax-errors* -ferror-limit* -fmessage-length*";
const PREPROCESSING: &str =
    "-I* -D* -U* -A* -i* -Wp,* -Xpreprocessor -nostdinc -undef --include* --define-macro* --undefine-macro*";
const LINKING: &str =
    "-l* -L* -Wl,* -Xlinker -T* -u -z -e -shared -static* -rdynamic -pie -no-pie -nostdlib -nostartfiles -framework";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Other,
}

impl Language {
    pub fn of_name(path: &Path) -> Language {
        if path.extension().is_some_and(|extension| extension == "c") { Language::C } else { Language::Other }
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
}

#[derive(Debug)]
pub struct Invocation {
    pub compiler: String,
    /// All that follows the compiler, with response files expanded.
    pub arguments: Vec<String>,
    /// The options that matter for what the code means.
    pub flags: Vec<Flag>,
    pub inputs: Vec<Input>,
    pub output: Option<PathBuf>,
    pub goal: Goal,
    forced_language: Option<Language>,
}

impl Invocation {
    pub fn parse(words: &[String], directory: &Path) -> Result<Invocation> {
        let (compiler, rest) =
            without_launchers(words).split_first().context("its command is empty; generate the database again")?;
        let mut arguments = Vec::new();
        expand(rest, directory, 0, &mut arguments)?;
        let mut invocation = Invocation {
            compiler: compiler.clone(),
            arguments: vec![],
            flags: vec![],
            inputs: vec![],
            output: None,
            goal: Goal::Link,
            forced_language: None,
        };
        let mut position = 0;
        while position < arguments.len() {
            let length = length_of_option(&arguments[position..]);
            invocation.take(&arguments[position..][..length], position);
            position += length;
        }
        Ok(Invocation { arguments, ..invocation })
    }

    pub fn language_of(&self, path: &Path) -> Language {
        let compiles_cxx = file_name(&self.compiler).contains("++");
        self.forced_language.unwrap_or(if compiles_cxx { Language::Other } else { Language::of_name(path) })
    }

    pub fn compilation(&self, directory: &Path, source: &Path) -> Result<Compilation> {
        let file = directory.join(source).canonicalize();
        let file = file.context(
            "the file is missing; if it is generated, build first, and if it was deleted, generate the database again",
        )?;
        Ok(Compilation {
            directory: directory.into(),
            compiler: self.compiler.clone(),
            flags: self.flags.clone(),
            source: source.into(),
            file,
        })
    }

    fn take(&mut self, words: &[String], position: usize) {
        let option = words[0].as_str();
        let value = |prefix: &str| words.get(1).map_or(&option[prefix.len()..], String::as_str);
        match option {
            "-c" if self.goal == Goal::Link => self.goal = Goal::Object,
            "-c" => {}
            "-E" | "-S" | "-M" | "-MM" | "-fsyntax-only" | "-###" => self.goal = Goal::Text,
            "--output" => self.output = Some(value(option).into()),
            _ if option.starts_with("--output=") => self.output = Some(value("--output=").into()),
            _ if option.starts_with("-o") => self.output = Some(value("-o").into()),
            _ if option.starts_with("-x") => {
                self.forced_language = match value("-x") {
                    "none" => None,
                    name => Some(if name == "c" { Language::C } else { Language::Other }),
                }
            }
            _ if !option.starts_with('-') || option == "-" => {
                self.inputs.push(Input {
                    path: option.into(),
                    language: self.language_of(Path::new(option)),
                    position,
                });
            }
            _ => self.flags.extend(flag(words)),
        }
    }
}

/// The flags among some arguments.
pub fn flags(arguments: &[String], directory: &Path) -> Result<Vec<Flag>> {
    Ok(Invocation::parse(&[&["cc".into()], arguments].concat(), directory)?.flags)
}

/// The option that a word starts with, if its value is a path to search or to include.
pub fn path_option(word: &str) -> Option<&'static str> {
    let options = ["-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros"];
    options.into_iter().find(|option| word.starts_with(option) && word != "-include-pch")
}

fn flag(words: &[String]) -> Option<Flag> {
    if let Some(list) = words[0].strip_prefix("-Wp,") {
        let mut parts = list.split(',');
        let mut kept = vec!["-Wp"];
        while let Some(part) = parts.next() {
            if matches!(part, "-MD" | "-MMD" | "-MF" | "-MT" | "-MQ") {
                parts.next();
            } else if !is_dropped(part) {
                kept.push(part);
            }
        }
        return (kept.len() > 1).then(|| Flag { words: vec![kept.join(",")], preprocessing: true });
    }
    if let [option, compiled] = words
        && option == "-include-pch"
    {
        let header = compiled.trim_end_matches(".pch").trim_end_matches(".gch");
        return Some(Flag { words: vec!["-include".into(), header.into()], preprocessing: true });
    }
    let option = if matches!(words[0].as_str(), "-Xclang" | "-Xpreprocessor") { words.get(1)? } else { &words[0] };
    let is_kept = !is_dropped(option) && !is_listed(LINKING, option);
    is_kept.then(|| Flag {
        words: words.to_vec(),
        preprocessing: is_listed(PREPROCESSING, option) || words[0] == "-Xpreprocessor",
    })
}

fn is_dropped(option: &str) -> bool {
    is_listed(DROPPED, option) || is_listed(HIDING_ERRORS, option)
}

fn length_of_option(arguments: &[String]) -> usize {
    let takes_value = |at: usize| arguments.get(at).is_some_and(|option| is_listed(SEPARATE, option));
    let passes_pair = matches!(arguments[0].as_str(), "-Xclang" | "-Xpreprocessor")
        && takes_value(1)
        && arguments.get(2) == Some(&arguments[0]);
    (if passes_pair { 4 } else { 1 + usize::from(takes_value(0)) }).min(arguments.len())
}

/// The entries of `list` are separated by white space, and `*` ends a prefix.
pub(crate) fn is_listed(list: &str, option: &str) -> bool {
    list.split_ascii_whitespace()
        .any(|entry| entry.strip_suffix('*').map_or(entry == option, |prefix| option.starts_with(prefix)))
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
            [first, _, ..] if first.split_once('=').is_some_and(|(name, _)| !name.contains('/')) => &words[1..],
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
        parse(line).flags.into_iter().flat_map(|flag| flag.words).collect::<Vec<_>>().join(" ")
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
