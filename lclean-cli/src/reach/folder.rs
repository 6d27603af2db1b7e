//! The folder of the tests. Each file ends in a checksum of the rest, which tells whether the user has edited it.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use lclean_clang::project_path;
use lclean_core::Digest;
use lclean_reach::Program;
use lclean_reach::file::{self, SUPPORT, Test, UNITY_SUPPORT};

use super::toolchain::{ADDED, Toolchain};
use crate::args::Framework;
use crate::project::Project;
use crate::state::write_atomically;
use crate::ui;

const DEFAULT: &str = "generated";
const SEAL: &str = "`lclean reach` replaces this file unless it was edited. Checksum 1:";
const MAKEFILE: &str = "Makefile";

pub struct Folder {
    path: PathBuf,
    root: PathBuf,
    /// The shared files that this run has seen to.
    done: Mutex<Vec<&'static str>>,
}

impl Folder {
    pub fn open(project: &Project, named: Option<&Path>) -> Result<Folder> {
        let path = named.map_or(Ok(project.root.join(DEFAULT)), std::path::absolute)?;
        let is_ours = ["support.h", MAKEFILE]
            .iter()
            .any(|name| std::fs::read_to_string(path.join(name)).is_ok_and(|text| text.contains(SEAL)));
        let is_empty = path.read_dir().map_or(!path.exists(), |mut entries| entries.next().is_none());
        let is_free = [MAKEFILE, "makefile", "GNUmakefile", "support.h", "support.c"]
            .iter()
            .all(|name| !path.join(name).exists());
        ensure!(
            is_ours || is_empty || named.is_some() && is_free && path.is_dir(),
            "{} holds other files than lclean's tests; name another folder with `--into`",
            path.display()
        );
        Ok(Folder { path, root: project.root.canonicalize().unwrap_or(project.root.clone()), done: Mutex::default() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the path of the C file. It goes beside one that the user has edited.
    pub fn write(
        &self,
        stem: &str,
        toolchain: &Toolchain,
        (program, tests): (&Program, &[Test]),
        framework: Framework,
    ) -> Result<PathBuf> {
        let create = || std::fs::create_dir_all(&self.path).and_then(|()| self.path.canonicalize());
        let here = create()
            .with_context(|| format!("cannot create {}; name another folder with `--into`", self.path.display()))?;
        // Within the project paths are relative, so that the tests can be committed.
        let relocate = |path: &Path| match path.starts_with(&self.root) && here.starts_with(&self.root) {
            true => Some(project_path(&here, path)).filter(|name| !name.is_empty()).unwrap_or(".".into()),
            false => path.to_string_lossy().into(),
        };
        let is_unity = matches!(framework, Framework::Unity);
        self.write_shared(is_unity)?;
        let mut name = format!("{stem}_test");
        for number in 2.. {
            let Some(edited) =
                ["c", "mk"].map(|end| format!("{name}.{end}")).into_iter().find(|file| !self.may_replace(file))
            else {
                break;
            };
            name = format!("{stem}_{number}_test");
            ui::warning(format!(
                "{} was edited, so it stays, and the new tests go beside it",
                project_path(&self.root, &here.join(edited))
            ));
        }
        let (compilation, framework) =
            (&toolchain.compilation, if is_unity { file::Framework::Unity } else { file::Framework::Plain });
        self.seal(&format!("{name}.c"), &file::render(program, tests, &relocate(&compilation.file), framework))?;
        let yes_if = |applies: bool| Vec::from_iter(applies.then(|| "yes".to_string()));
        let alone: Vec<String> = tests.iter().filter(|test| test.case.is_alone).map(|test| test.name.clone()).collect();
        let settings = compilation.environment.iter().map(|(name, value)| format!("{name}={value}"));
        let variables = [
            (name.clone(), "COMPILER", vec![toolchain.compiler()]),
            (name.clone(), "OPTIONS", toolchain.options(relocate)),
            (
                name.clone(),
                "SETTINGS",
                if compilation.environment.is_empty() {
                    vec![]
                } else {
                    ["env".into()].into_iter().chain(settings).collect()
                },
            ),
            (name.clone(), "USES_UNITY", yes_if(is_unity)),
            (name.clone(), "STUBS_OUT", yes_if(tests.iter().any(|test| test.case.stubs_out))),
            (format!("check-{name}"), "ALONE", alone),
        ];
        let mut fragment = format!("PROGRAMS += {name}\n");
        for (target, variable, words) in variables.into_iter().filter(|variable| !variable.2.is_empty()) {
            fragment += &format!("{target}: {variable} = {}\n", for_make(&words));
        }
        self.seal(&format!("{name}.mk"), &fragment)?;
        Ok(self.path.join(format!("{name}.c")))
    }

    fn write_shared(&self, is_unity: bool) -> Result<()> {
        let (mut done, makefile) = (
            self.done.lock().unwrap_or_else(PoisonError::into_inner),
            include_str!("tests.mk").replace("@ADDED@", &ADDED.join(" ")),
        );
        let ignored = (".gitignore", "*_test\n*.o\n*.gcda\n*.gcno\n");
        for (name, text) in
            SUPPORT.into_iter().chain([(MAKEFILE, makefile.as_str()), ignored]).chain(is_unity.then_some(UNITY_SUPPORT))
        {
            match (done.contains(&name), self.may_replace(name)) {
                (true, _) => continue,
                (_, true) => self.seal(name, text)?,
                _ => ui::warning(format!(
                    "{} was edited, so it stays; remove it to get the one that the tests were run with",
                    self.path.join(name).display()
                )),
            }
            done.push(name);
        }
        Ok(())
    }

    fn may_replace(&self, name: &str) -> bool {
        let Ok(text) = std::fs::read_to_string(self.path.join(name)) else {
            return self.path.join(name).symlink_metadata().is_err();
        };
        // A checkout may have changed the line ends.
        let text = text.replace("\r\n", "\n");
        text.trim_end().rsplit_once("\n\n").is_some_and(|(body, _)| sealed(name, &format!("{body}\n")) == text)
    }

    fn seal(&self, name: &str, body: &str) -> Result<()> {
        write_atomically(&self.path.join(name), sealed(name, body).as_bytes())
    }
}

fn sealed(name: &str, body: &str) -> String {
    let seal = format!("{SEAL}{:016x}", Digest::of_bytes(body.as_bytes()).short());
    if name.ends_with(".c") || name.ends_with(".h") {
        format!("{body}\n/* {seal} */\n")
    } else {
        format!("{body}\n# {seal}\n")
    }
}

/// Words for the shell, as the value of a variable that make sets for one target.
fn for_make(words: &[String]) -> String {
    let quoted = |word: &String| {
        let is_plain =
            !word.is_empty() && word.chars().all(|each| each.is_ascii_alphanumeric() || "-_=+./,:@".contains(each));
        if is_plain { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''").replace('\n', " ")) }
    };
    let text = words.iter().map(quoted).collect::<Vec<_>>().join(" ").replace('$', "$$");
    text.replace('#', "$(HASH)").replace(';', "$(SEMICOLON)")
}
