//! One C file with the command that compiles it.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use anyhow::{Context, Result, bail};
use lclean_core::Digest;
use serde::{Deserialize, Serialize};

use crate::command::driver::{self, Account};
use crate::command::{Flag, Invocation};
pub use crate::expansion::Expansion;
use crate::text::Preprocessed;
pub use crate::text::spare::{Spare, name_hash};

/// lclean gives these macros a meaning by turning them into calls. All but the first are LTest's.
const LABEL_MACROS: [&str; 3] =
    ["-Dlclean_label=__lclean_label", "-Dpc_label=__lclean_pc_label", "-Dpc_label_bindings=__lclean_pc_label_bindings"];
const MOST_ERROR_LINES: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Compilation {
    /// The canonical path.
    pub file: PathBuf,
    pub directory: PathBuf,
    pub compiler: String,
    #[serde(default)]
    pub environment: BTreeMap<String, String>,
    pub flags: Vec<Flag>,
    /// The path as the command names it, which is what `__FILE__` and relative includes go by.
    pub source: PathBuf,
}

/// Where a preprocessor looks for headers, and the programs that it consists of.
#[derive(Clone, Serialize, Deserialize)]
pub struct Search {
    /// Also those that do not exist.
    pub folders: Vec<PathBuf>,
    pub programs: Vec<PathBuf>,
}

impl Invocation {
    pub fn compilation(&self, directory: &Path, source: &Path) -> Result<Compilation> {
        let file = directory.join(source).canonicalize();
        let file = file.context(
            "the file is missing; if it is generated, build first, and if it was deleted, generate the database again",
        )?;
        Ok(Compilation {
            directory: directory.into(),
            compiler: self.compiler.clone(),
            environment: self.environment.clone(),
            flags: self.flags.clone(),
            source: source.into(),
            file,
        })
    }
}

impl Compilation {
    /// With `fixed_clock`, `__TIME__` does not change the text, and with it the cache key, on every run.
    pub fn preprocess(&self, fixed_clock: bool) -> Result<Expansion> {
        let expansion = self.preprocess_with(&LABEL_MACROS, fixed_clock)?;
        if expansion.has_own("__lclean_pc_label") {
            return self.preprocess_with(&LABEL_MACROS[..1], fixed_clock);
        }
        Ok(expansion)
    }

    pub fn spares(&self, expansion: &Expansion) -> Vec<Spare> {
        Preprocessed::scan(&expansion.0).spares(&self.directory, self.dialect_hash())
    }

    fn preprocess_with(&self, macros: &[&str], fixed_clock: bool) -> Result<Expansion> {
        let mut command = self.command(true);
        if fixed_clock && std::env::var_os("SOURCE_DATE_EPOCH").is_none() {
            command.env("SOURCE_DATE_EPOCH", "0");
        }
        command.args(["-w", "-E", "-dD"]).args(macros).args(["-x", "c"]);
        // A name that starts with a dash must not be taken for an option.
        command.arg(if self.source.to_string_lossy().starts_with('-') {
            Path::new(".").join(&self.source)
        } else {
            self.source.clone()
        });
        let output = self.run(command, &[])?;
        if !output.status.success() {
            let errors = excerpt(&errors(&output));
            let is_missing = errors.contains("No such file") || errors.contains("file not found");
            let help = if is_missing {
                "if the header is generated, build the project first"
            } else {
                "make it compile first"
            };
            bail!("{} cannot preprocess it\n{errors}\nhelp: {help}", self.compiler);
        }
        Ok(Expansion(output.stdout))
    }

    /// Compiles preprocessed text with the unit's own code-generation flags. `Err` inside holds the compiler's words.
    pub fn compile_text(&self, text: &[u8], arguments: &[&std::ffi::OsStr]) -> Result<Result<(), String>> {
        let mut command = self.command(false);
        command.arg("-w").args(arguments).args(["-x", "cpp-output", "-"]);
        let output = self.run(command, text)?;
        Ok(if output.status.success() { Ok(()) } else { Err(errors(&output)) })
    }

    /// Runs the compiler on other files than the unit, with or without the unit's macros and include paths.
    pub fn compile(&self, preprocessing: bool, arguments: &[&std::ffi::OsStr]) -> Result<Result<(), String>> {
        let mut unprofiled = self.clone();
        unprofiled.flags.retain(|flag| !flag.profiles());
        let mut command = unprofiled.command(preprocessing);
        command.arg("-w").args(arguments);
        let output = self.run(command, &[])?;
        Ok(if output.status.success() { Ok(()) } else { Err(errors(&output)) })
    }

    /// Preprocesses lclean's own C for the unit's target, without the unit's macros and include paths.
    pub fn preprocess_text(&self, text: &str) -> Result<Vec<u8>> {
        let mut command = self.command(false);
        command.args(["-w", "-E", "-x", "c", "-"]);
        let output = self.run(command, text.as_bytes())?;
        anyhow::ensure!(output.status.success(), "{}", excerpt(&errors(&output)));
        Ok(output.stdout)
    }

    /// The same compiler and options, for no file in particular.
    pub(crate) fn toolchain(&self) -> Compilation {
        let flags = self.flags.iter().filter(|flag| !flag.preprocessing).cloned().collect();
        Compilation { file: PathBuf::new(), source: PathBuf::new(), flags, ..self.clone() }
    }

    /// A hash of the compiler and of the options that can bear on what preprocessed text means.
    pub(crate) fn dialect_hash(&self) -> Digest {
        let options = self.flags.iter().filter(|flag| !flag.preprocessing).flat_map(|flag| &flag.words);
        let options: Vec<_> = options.filter(|word| !word.starts_with("-W") && !word.starts_with("-g")).collect();
        Digest::of(&(&self.compiler, options))
    }

    /// The same compiler and include path, for no file in particular.
    pub fn without_macros(&self) -> Compilation {
        let defines = |flag: &&Flag| ["-D", "-U"].iter().any(|start| flag.words[0].starts_with(start));
        let flags = self.flags.iter().filter(|flag| !defines(flag) && flag.words[0] != "-include").cloned().collect();
        Compilation { file: PathBuf::new(), source: PathBuf::new(), flags, ..self.clone() }
    }

    /// `None` if the compiler does not tell.
    pub fn search(&self) -> Option<Search> {
        let mut command = self.command(true);
        command.args(["-v", "-E", "-x", "c", "/dev/null"]);
        let output = String::from_utf8(self.run(command, &[]).ok()?.stderr).ok()?;
        let (before, rest) = output.split_once("#include \"...\" search starts here:")?;
        let listed = rest.split_once("End of search list.")?.0.lines().filter_map(|line| line.strip_prefix(' '));
        let missing =
            before.lines().filter_map(|line| line.strip_prefix("ignoring nonexistent directory \"")?.strip_suffix('"'));
        let programs = driver::jobs(before).filter_map(|job| shlex::Shlex::new(job).next()).map(PathBuf::from);
        let specs = before.lines().filter_map(|line| line.strip_prefix("Reading specs from ")).map(PathBuf::from);
        let configs = before.lines().filter_map(|line| line.strip_prefix("Configuration file: ")).map(PathBuf::from);
        Some(Search {
            folders: listed.chain(missing).map(|folder| self.directory.join(folder)).collect(),
            programs: programs.chain(specs).chain(configs).map(|path| self.directory.join(path)).collect(),
        })
    }

    pub fn program(&self) -> PathBuf {
        driver::program(&self.compiler, &self.directory)
    }

    pub(crate) fn driver_account(&self) -> Result<Account> {
        let mut command = self.command(false);
        command.args(["-###", "-fsyntax-only", "-x", "c", "/dev/null"]);
        let mut account = Account::parse(&errors(&self.run(command, &[])?));
        if account.triple.is_empty() {
            let mut command = self.command(false);
            command.arg("-dumpmachine");
            account.triple = String::from_utf8_lossy(&self.run(command, &[])?.stdout).trim().into();
        }
        Ok(account)
    }

    /// Those of the names that the compiler has built in, and so may work out without a call.
    pub(crate) fn builtins_among(&self, names: &[String]) -> Result<Vec<String>> {
        // A function may have the name of a predefined macro, such as `linux`.
        let ask = |(index, name)| {
            format!("#ifdef {name}\n#undef {name}\n#endif\n#if __has_builtin({name})\n{index}\n#endif\n")
        };
        let questions: String = names.iter().enumerate().map(ask).collect();
        let answers = self.preprocess_text(&format!("#ifdef __has_builtin\n{questions}#else\nall\n#endif\n"))?;
        let answers = String::from_utf8_lossy(&answers);
        // An old compiler cannot say, but none of its builtins has a capital letter.
        if answers.lines().any(|line| line == "all") {
            return Ok(names.iter().filter(|name| !name.contains(char::is_uppercase)).cloned().collect());
        }
        Ok(answers.lines().filter_map(|line| names.get(line.trim().parse::<usize>().ok()?)).cloned().collect())
    }

    /// Whether the compiler says that it does not know the pragma.
    pub(crate) fn ignores_pragma(&self, pragma: &[u8]) -> Result<bool> {
        let mut outspoken = self.toolchain();
        outspoken.flags.retain(|flag| flag.words[0] != "-w");
        let mut command = outspoken.command(false);
        command.args(["-Wunknown-pragmas", "-fsyntax-only", "-x", "c", "-"]);
        Ok(errors(&self.run(command, &[b"#pragma ", pragma, b"\nint x;\n"].concat())?).contains("unknown-pragmas]"))
    }

    /// What the compiler says of lclean's own C when it goes as far as the option `stage` asks.
    pub(crate) fn messages_about(&self, text: &str, stage: &str) -> Result<String> {
        let mut command = self.command(false);
        command.args(["-w", stage, "-x", "c", "-"]);
        Ok(errors(&self.run(command, text.as_bytes())?))
    }

    /// Reads a header itself where only its precompiled form is on the include path.
    pub fn without_precompiled(&mut self, outputs_and_headers: &[(PathBuf, PathBuf)]) {
        for flag in &mut self.flags {
            let [option, name] = &mut flag.words[..] else { continue };
            let is_its = |output: &PathBuf| output.with_extension("").ends_with(&name);
            let mut candidates =
                outputs_and_headers.iter().filter(|(output, _)| option == "-include" && is_its(output));
            if let Some((_, header)) = candidates.next()
                && candidates.all(|(_, other)| other == header)
            {
                *name = header.to_string_lossy().into();
            }
        }
    }

    /// The options that may change what the code means in a way that lclean does not know.
    pub fn unknown_options(&self) -> Vec<String> {
        self.flags.iter().filter(|flag| !flag.is_understood()).map(|flag| flag.words.join(" ")).collect()
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().flat_map(|flag| &flag.words).map(String::as_str)
    }

    fn command(&self, preprocessing: bool) -> Command {
        let mut command = Command::new(self.program());
        let flags = self.flags.iter().filter(|flag| (preprocessing || !flag.preprocessing) && !flag.loads_code());
        command.envs(&self.environment).current_dir(&self.directory).args(flags.flat_map(|flag| &flag.words));
        command
            .env("LC_MESSAGES", "C")
            .env("CCACHE_DISABLE", "1")
            .env_remove("DEPENDENCIES_OUTPUT")
            .env_remove("SUNPRO_DEPENDENCIES");
        command
    }

    fn run(&self, mut command: Command, input: &[u8]) -> Result<Output> {
        let failure =
            || format!("cannot run the compiler `{}`; install it, or generate the database again", self.compiler);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .with_context(failure)?;
        let pipe = child.stdin.take();
        std::thread::scope(|scope| {
            // If the compiler stops reading, its exit status says why.
            scope.spawn(|| pipe.map(|mut pipe| pipe.write_all(input)));
            child.wait_with_output().with_context(failure)
        })
    }
}

fn errors(output: &Output) -> String {
    if output.stderr.is_empty() {
        format!("it ended with {}", output.status)
    } else {
        String::from_utf8_lossy(&output.stderr).into()
    }
}

/// The start of a compiler's messages, indented.
pub fn excerpt(errors: &str) -> String {
    let lines =
        errors.lines().take(MOST_ERROR_LINES).map(|line| format!("  {}", line.chars().take(240).collect::<String>()));
    lines.collect::<Vec<_>>().join("\n")
}
