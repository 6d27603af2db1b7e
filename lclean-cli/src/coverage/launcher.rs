//! `lclean cc`. The compiler first runs exactly as asked, so diagnostics, dependency files and exit codes are its own.
//! Then the same command runs again, with instrumented text in place of each C file. If anything stands in the way,
//! the user's own output stays, and a warning says why.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow, ensure};
use lclean_clang::command::{ENVIRONMENT, Goal, Input, Invocation, Language, resolved};
use lclean_clang::compilation::excerpt;
use lclean_clang::parser::Parser;
use lclean_config::Criterion;

use super::builds::{self, MadeFrom, Manifest, Note, Origin};
use super::dropped::Dropped;
use super::rewrite::{Rewritten, blank_manifest, rewrite};
use super::runtime;
use crate::args::SettingArgs;
use crate::project::{Project, current_folder};
use crate::{Exit, ui};

/// Parts of the paths of the programs that build systems compile to learn about the compiler.
const PROBES: [&str; 6] = ["conftest", "CMakeScratch", "CMakeTmp", "CompilerId", "CMakeCCompilerABI", "meson-private"];
const STANDARD_INPUT: [&str; 3] = ["-", "/dev/stdin", "/dev/fd/0"];

struct Launch<'a> {
    command: &'a [OsString],
    call: Invocation,
    here: PathBuf,
    criteria: Vec<Criterion>,
    /// A copy of standard input, if the command reads it.
    input: Option<File>,
}

pub fn launch(criteria: Vec<Criterion>, command: &[OsString]) -> Result<Exit> {
    let here = current_folder()?;
    let words: Option<Vec<String>> = command.iter().map(|word| word.to_str().map(String::from)).collect();
    let call = match words {
        // A response file that is a pipe can be read only once.
        Some(words) if words.iter().any(|word| word.starts_with("@/dev/")) => Err(anyhow!("it reads a pipe")),
        Some(words) => Invocation::parse(&words, &here),
        None => Err(anyhow!("an argument is not UTF-8")),
    };
    let launch = match call {
        Ok(call) => Launch { command, call, here, criteria, input: None },
        Err(reason) => {
            let exit = run(command, Stdio::inherit())?;
            if exit == Exit::Done {
                ui::warning(format!("this command is built without instrumentation: {reason:#}"));
            }
            return Ok(exit);
        }
    };
    if launch.makes_program() { launch.build() } else { run(command, Stdio::inherit()) }
}

fn run(command: &[OsString], input: Stdio) -> Result<Exit> {
    let status = Command::new(&command[0]).args(&command[1..]).stdin(input).status();
    let name = command[0].display();
    Ok(Exit::of(
        status.with_context(|| format!("cannot run the compiler `{name}`; write `lclean cc COMPILER ARGS...`"))?,
    ))
}

impl Launch<'_> {
    fn makes_program(&self) -> bool {
        let is_probe = |path: &PathBuf| PROBES.iter().any(|part| self.here.join(path).to_string_lossy().contains(part));
        // Nothing can run what goes to a device or a pipe.
        let is_stream = |path: &PathBuf| {
            path == Path::new("-")
                || path.metadata().is_ok_and(|own| !own.is_file())
                || path.starts_with("/dev/fd")
                || path == Path::new("/dev/stdout")
        };
        self.call.goal != Goal::Text
            && !self.call.inputs.is_empty()
            && !self.call.inputs.iter().map(|input| &input.path).chain(&self.call.output).any(is_probe)
            && !self.call.output.as_ref().is_some_and(is_stream)
    }

    fn build(mut self) -> Result<Exit> {
        let is_source =
            |input: &&Input| input.language == Language::C && input.path.is_file() && !is_standard_input(input);
        let inputs = &self.call.inputs;
        if inputs.iter().any(is_standard_input) && inputs.iter().any(|input| is_source(&input)) {
            let mut copy = tempfile::tempfile().context("cannot make a temporary file; check TMPDIR")?;
            std::io::copy(&mut std::io::stdin(), &mut copy).context("cannot copy standard input")?;
            self.input = Some(copy);
        }
        let sources: Vec<&Input> = self.call.inputs.iter().filter(is_source).collect();
        let (mut command, stand_in) = (self.command.to_vec(), self.stand_in_for_dump(&sources));
        if let Some(object) = &stand_in {
            command.extend(["-Xlinker".into(), object.path().into()]);
        }
        let exit = run(&command, self.stdin()?)?;
        if exit != Exit::Done {
            return Ok(exit);
        }
        if let Err(reason) = self.note_the_rest(&sources).and_then(|()| self.instrument(&sources)) {
            ui::warning(format!("this command is built without instrumentation: {reason:#}"));
        }
        // The compiler removes its output when it fails.
        let is_there = |input: &&Input| self.call.output_of(&input.path).exists();
        if sources.iter().all(is_there) { Ok(Exit::Done) } else { run(&command, self.stdin()?) }
    }

    /// A command that compiles and links at once has no `lclean_dump` until its sources are instrumented.
    fn stand_in_for_dump(&self, sources: &[&Input]) -> Option<tempfile::NamedTempFile> {
        let calls_it = |input: &&&Input| {
            std::fs::read(&input.path).is_ok_and(|text| memchr::memmem::find(&text, runtime::DUMP.as_bytes()).is_some())
        };
        let caller = sources.iter().filter(|_| self.call.goal == Goal::Link).find(calls_it)?;
        runtime::empty_dump(&self.call.compilation(&self.here, &caller.path).ok()?)
    }

    fn stdin(&self) -> Result<Stdio> {
        let Some(mut copy) = self.input.as_ref() else { return Ok(Stdio::inherit()) };
        copy.rewind()?;
        Ok(copy.try_clone()?.into())
    }

    /// The config is the nearest one to the compiler's folder or, for a build outside the tree, to the input.
    fn project_of(&self, input: &Path) -> Result<Project> {
        let beside_input = || self.here.join(input).canonicalize().ok()?.parent().and_then(lclean_config::find);
        let config = if lclean_config::find(&self.here).is_none() { beside_input() } else { None };
        Project::open(&SettingArgs { criterion: self.criteria.clone(), config, ..SettingArgs::default() })
    }

    /// `lclean cover` must know of all that is in the program.
    fn note_the_rest(&self, sources: &[&Input]) -> Result<()> {
        let save = |input: &Path, made_from| {
            let project = self.project_of(input)?;
            let is_in_use = !sources.is_empty() || project.config_path.is_some() || project.state.path("").exists();
            let output = self.here.join(self.call.output_of(input));
            if is_in_use { Note::save(&project.state, output, made_from) } else { Ok(()) }
        };
        for input in
            self.call.inputs.iter().filter(|input| sources.iter().all(|source| source.position != input.position))
        {
            let path = self.here.join(&input.path);
            match input.language {
                Language::Linked => {}
                Language::Header => save(&input.path, MadeFrom::Header(path))?,
                Language::C | Language::Other => save(&input.path, MadeFrom::Foreign(path))?,
            }
        }
        let (first, linked) = (&self.call.inputs[0].path, self.call.linked_files());
        match self.call.goal {
            Goal::Link if self.call.aliases_symbols() => save(first, MadeFrom::Foreign(self.here.join("--defsym"))),
            Goal::Link => save(first, MadeFrom::Linked(linked.iter().map(|path| self.here.join(path)).collect())),
            _ => Ok(()),
        }
    }

    fn instrument(&self, sources: &[&Input]) -> Result<()> {
        let (scratch, mut parser) = (tempfile::tempdir()?, Parser::default());
        let (mut units, mut texts, mut references) = (Vec::new(), BTreeMap::new(), Vec::new());
        let mut added = BTreeSet::new();
        for input in sources {
            let project = self.project_of(&input.path)?;
            let mut manifest = self.manifest_of(&project, input)?;
            match rewrite(&project, &mut manifest, &mut parser) {
                Ok(Some(Rewritten { text, externals, options })) => {
                    added.extend(options);
                    // The compiler names its side outputs after the input.
                    let name = Path::new(input.path.file_name().unwrap_or_default()).with_extension("i");
                    let folder = scratch.path().join(input.position.to_string());
                    std::fs::create_dir(&folder)?;
                    std::fs::write(folder.join(&name), text)?;
                    if self.call.goal == Goal::Object {
                        let object = self.here.join(self.call.output_of(&input.path));
                        references.extend(Dropped::from_plain(object, externals, folder.join(&name)));
                    }
                    texts.insert(input.position, folder.join(name));
                }
                Ok(None) => {}
                Err(reason) => manifest.plain = Some(format!("{reason:#}")),
            }
            units.push((input, project, manifest));
        }
        // A function that is inlined may bring in calls to others.
        let mut compile = || -> Result<()> {
            let mut is_changed = true;
            while std::mem::take(&mut is_changed) {
                self.compile(&texts, &added)?;
                for dropped in &mut references {
                    is_changed |= dropped.drop_again()?;
                }
            }
            Ok(())
        };
        let failure = if texts.is_empty() { None } else { compile().err() };
        for (input, project, mut manifest) in units {
            if let Some(reason) = failure.as_ref().filter(|_| texts.contains_key(&input.position)) {
                manifest.plain = Some(format!("{reason:#}"));
            }
            if let Some(reason) = &manifest.plain {
                ui::warning(format!("{} is built without instrumentation: {reason}", input.path.display()));
                (manifest.stamp, manifest.keys, manifest.tables) = ("plain".into(), vec![], vec![]);
            }
            manifest.save(&project.state)?;
        }
        Ok(())
    }

    fn manifest_of(&self, project: &Project, input: &Input) -> Result<Manifest> {
        let mut compilation = self.call.compilation(&self.here, &input.path)?;
        compilation.compiler = resolved(&compilation.compiler, std::env::var("PATH").ok().as_deref(), &self.here);
        for (name, value) in ENVIRONMENT.into_iter().filter_map(|name| Some((name, std::env::var(name).ok()?))) {
            compilation.environment.entry(name.into()).or_insert(value);
        }
        if compilation.words().any(|word| word == "-include") {
            let notes = builds::notes(std::slice::from_ref(&project.state))?.into_iter();
            let headers = notes.filter_map(|note| match note.made_from {
                MadeFrom::Header(header) => Some((note.origin.output, header)),
                _ => None,
            });
            compilation.without_precompiled(&headers.collect::<Vec<_>>());
        }
        let origin = Origin::new(&project.state, self.here.join(self.call.output_of(&input.path)));
        Ok(blank_manifest(project, compilation, origin))
    }

    fn compile(&self, texts: &BTreeMap<usize, PathBuf>, added: &BTreeSet<&str>) -> Result<()> {
        let is_pipe =
            |input: &&Input| !is_standard_input(input) && input.path.metadata().is_ok_and(|own| !own.is_file());
        ensure!(self.call.inputs.iter().find(is_pipe).is_none(), "another input of the command can be read only once");
        let mut command = Command::new(&self.call.compiler);
        command
            .args(self.call.with_texts(texts)?)
            .arg("-w")
            .args(added)
            .envs(&self.call.environment)
            .env("CCACHE_DISABLE", "1");
        command.env_remove("DEPENDENCIES_OUTPUT").env_remove("SUNPRO_DEPENDENCIES");
        // Verdicts hold if signed overflow wraps, and an optimiser may have it do other things.
        let watches_overflow = |word: &String| word == "-ftrapv" || word.starts_with("-fsanitize=");
        command.args((!self.call.arguments.iter().any(watches_overflow)).then_some("-fwrapv"));
        let output = command.stdin(self.stdin()?).output()?;
        let errors = excerpt(&String::from_utf8_lossy(&output.stderr));
        ensure!(output.status.success(), "the instrumented code does not build\n{errors}");
        Ok(())
    }
}

fn is_standard_input(input: &Input) -> bool {
    STANDARD_INPUT.iter().any(|name| input.path == Path::new(name))
}
