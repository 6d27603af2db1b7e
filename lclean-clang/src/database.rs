//! Reads `compile_commands.json`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::command::{Invocation, Language};
use crate::compilation::Compilation;

pub const FILE_NAME: &str = "compile_commands.json";

const BUILD_FOLDERS: [&str; 7] = ["", "build", "_build", "builddir", "out", "cmake-build-debug", ".lclean"];

/// The nearest database in or above `start`, or in a usual build folder there, with the folder where the search hit.
pub fn find(start: &Path) -> Option<(PathBuf, &Path)> {
    let mut candidates =
        start.ancestors().flat_map(|above| BUILD_FOLDERS.map(|build| (above.join(build).join(FILE_NAME), above)));
    candidates.find(|(path, _)| path.is_file())
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    #[serde(default)]
    pub directory: PathBuf,
    pub file: PathBuf,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arguments: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<PathBuf>,
}

pub fn read(path: &Path) -> Result<Vec<Entry>> {
    let bytes =
        std::fs::read(path).with_context(|| format!("cannot read {}; `lclean init` makes one", path.display()))?;
    ensure!(
        !bytes.contains(&0),
        "{} is not UTF-8, which JSON requires; save it as UTF-8 or generate it again",
        path.display()
    );
    serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes)).map_err(|error| {
        anyhow!(
            "{} is not a valid compilation database: {error}; generate it again, for instance with `lclean init`",
            path.display()
        )
    })
}

/// What an entry builds.
pub enum Built {
    Unit(Compilation),
    /// A header with the file that it is precompiled to.
    Precompiled {
        output: PathBuf,
        header: PathBuf,
    },
    /// Code that can call or be called by C, and that lclean cannot read.
    Foreign,
    /// The entry repeats another.
    Nothing,
}

impl Entry {
    /// The same command for another source.
    pub fn for_file(&self, file: &Path) -> Entry {
        let is_source = |word: &String| Path::new(word).file_name() == self.file.file_name() && !word.starts_with('-');
        let replaced = |word: String| if is_source(&word) { file.to_string_lossy().into() } else { word };
        let arguments = Some(self.words().into_iter().map(replaced).collect());
        Entry { directory: self.directory.clone(), file: file.into(), arguments, command: None, output: None }
    }

    /// Empty if the command is malformed.
    fn words(&self) -> Vec<String> {
        self.arguments.clone().or_else(|| shlex::split(self.command.as_ref()?)).unwrap_or_default()
    }

    /// What it writes, as far as its command shows without asking the compiler.
    pub fn object(&self, home: &Path) -> PathBuf {
        let named = self.words().windows(2).rfind(|pair| pair[0] == "-o").map(|pair| PathBuf::from(&pair[1]));
        let by_default = || Path::new(self.file.file_name().unwrap_or_default()).with_extension("o");
        home.join(&self.directory).join(named.or(self.output.clone()).unwrap_or_else(by_default))
    }
    /// `home` is the database's folder.
    pub fn built(&self, home: &Path) -> Result<Built> {
        let words = match (&self.arguments, &self.command) {
            (Some(arguments), _) => arguments.clone(),
            (_, Some(command)) => {
                shlex::split(command).context("its `command` has an unclosed quote; generate the database again")?
            }
            _ => bail!("its entry has neither `arguments` nor `command`; generate the database again"),
        };
        if self.file == Path::new("-") {
            return Ok(Built::Foreign);
        }
        let directory = home.join(&self.directory);
        let is_forced = words.iter().any(|word| word.starts_with("-x") || word.starts_with("--language"));
        if matches!(Language::of_name(&self.file), Language::Other | Language::Linked) && !is_forced {
            return Ok(if words.get(1).is_some_and(|word| word == "-cc1") { Built::Nothing } else { Built::Foreign });
        }
        ensure!(
            directory.is_dir(),
            "its folder {} does not exist; if the project has moved, generate the database again",
            directory.display()
        );
        let invocation = Invocation::parse(&words, &directory)?;
        let file = directory.join(&self.file).canonicalize().ok();
        let input = invocation
            .inputs
            .iter()
            .find(|input| file.is_some() && directory.join(&input.path).canonicalize().ok() == file);
        let (source, language) = input
            .map_or((self.file.as_path(), invocation.language_of(&self.file)), |input| (&input.path, input.language));
        Ok(match language {
            _ if invocation.is_internal() => Built::Nothing,
            Language::C => Built::Unit(invocation.compilation(&directory, source)?),
            Language::Header => Built::Precompiled {
                output: directory.join(invocation.output_of(source)),
                header: directory.join(source),
            },
            _ => Built::Foreign,
        })
    }
}
