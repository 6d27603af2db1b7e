//! One C file with the command that compiles it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};

use crate::command::Flag;
use crate::text::Preprocessed;

/// lclean gives these macros a meaning by turning them into calls.
const LABEL_MACROS: [&str; 2] = ["-Dlclean_label=__lclean_label", "-Dpc_label=__lclean_pc_label"];
const MOST_ERROR_LINES: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Compilation {
    /// The canonical path.
    pub file: PathBuf,
    pub directory: PathBuf,
    pub compiler: String,
    pub flags: Vec<Flag>,
    /// The path as the command names it, which is what `__FILE__` and relative includes go by.
    pub source: PathBuf,
}

/// The preprocessor's output, with the macro definitions left in.
#[derive(Hash, Serialize, Deserialize)]
pub struct Expansion(pub(crate) Vec<u8>);

impl Compilation {
    /// With `fixed_clock`, `__TIME__` does not change the text, and with it the cache key, on every run.
    pub fn preprocess(&self, fixed_clock: bool) -> Result<Expansion> {
        let mut command = self.command(true);
        if fixed_clock && std::env::var_os("SOURCE_DATE_EPOCH").is_none() {
            command.env("SOURCE_DATE_EPOCH", "0");
        }
        command.args(["-w", "-E", "-dD"]).args(LABEL_MACROS).args(["-x", "c"]);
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

    /// Preprocesses lclean's own C for the unit's target, without the unit's macros and include paths.
    pub fn preprocess_text(&self, text: &str) -> Result<Vec<u8>> {
        let mut command = self.command(false);
        command.args(["-w", "-E", "-x", "c", "-"]);
        let output = self.run(command, text.as_bytes())?;
        anyhow::ensure!(output.status.success(), "{}", excerpt(&errors(&output)));
        Ok(output.stdout)
    }

    pub(crate) fn target_triple(&self) -> Result<String> {
        let mut command = self.command(false);
        command.arg("-dumpmachine");
        Ok(String::from_utf8_lossy(&self.run(command, &[])?.stdout).trim().into())
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().flat_map(|flag| &flag.words).map(String::as_str)
    }

    fn command(&self, preprocessing: bool) -> Command {
        let program =
            if self.compiler.contains('/') { self.directory.join(&self.compiler) } else { (&self.compiler).into() };
        let mut command = Command::new(program);
        let flags = self.flags.iter().filter(|flag| preprocessing || !flag.preprocessing);
        command.current_dir(&self.directory).args(flags.flat_map(|flag| &flag.words));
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

impl Expansion {
    /// The canonical paths of the files that went into it, apart from system headers.
    pub fn user_files(&self, directory: &Path) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> = crate::text::user_file_names(&self.0)
            .iter()
            .filter_map(|name| directory.join(name).canonicalize().ok())
            .collect();
        files.sort();
        files.dedup();
        files
    }

    /// The text that the offsets of the unit's functions refer to. A compiler takes it as preprocessed C.
    pub fn text(&self) -> Vec<u8> {
        Preprocessed::scan(&self.0).text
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
