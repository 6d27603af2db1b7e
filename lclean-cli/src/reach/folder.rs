//! The folder of the tests. Each file ends in a checksum of the rest, which tells whether the user has edited it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use lclean_clang::project_path;
use lclean_core::Digest;
use lclean_reach::file::{self, SUPPORT, UNITY_SUPPORT};

use super::test_file::TestFile;
use super::toolchain::ADDED;
use crate::args::Framework;
use crate::files::{SEAL, is_written_by_reach};
use crate::project::Project;
use crate::state::write_atomically;
use crate::ui;

const DEFAULT: &str = "generated";
const MAKEFILE: &str = "Makefile";

pub struct Folder {
    path: PathBuf,
    root: PathBuf,
    /// Otherwise it is the user's, and so is the choice of what git ignores there.
    was_empty: bool,
    /// The shared files that this run has seen to.
    done: Mutex<Vec<&'static str>>,
}

impl Folder {
    pub fn open(project: &Project, named: Option<&Path>) -> Result<Folder> {
        let path = named.map_or(Ok(project.root.join(DEFAULT)), std::path::absolute)?;
        let is_ours = ["support.h", MAKEFILE].iter().any(|name| is_written_by_reach(&path.join(name)));
        let is_empty = path.read_dir().map_or(!path.exists(), |mut entries| entries.next().is_none());
        let is_free = [MAKEFILE, "makefile", "GNUmakefile", "support.h", "support.c"]
            .iter()
            .all(|name| !path.join(name).exists());
        ensure!(
            is_ours || is_empty || named.is_some() && is_free && path.is_dir(),
            "{} holds other files than lclean's tests; name another folder with `--into`",
            path.display()
        );
        Ok(Folder {
            path,
            root: project.root.canonicalize().unwrap_or(project.root.clone()),
            was_empty: is_empty,
            done: Mutex::default(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the path of the C file.
    pub fn write(&self, content: &TestFile, framework: Framework) -> Result<PathBuf> {
        let TestFile { toolchain, program, tests, .. } = content;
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
        let unit = relocate(&toolchain.compilation.file);
        let name = self.free_name(content.stem, &unit);
        let framework = if is_unity { file::Framework::Unity } else { file::Framework::Plain };
        self.seal(&format!("{name}.c"), &file::render(program, tests, &unit, framework))?;
        self.seal(&format!("{name}.mk"), &content.for_make(&name, toolchain.options(relocate), is_unity))?;
        Ok(self.path.join(format!("{name}.c")))
    }

    /// The first name whose files are not the user's, nor those of another unit.
    fn free_name(&self, stem: &str, unit: &str) -> String {
        let mut name = format!("{stem}_test");
        for number in 2.. {
            let earlier = std::fs::read_to_string(self.path.join(format!("{name}.c"))).ok();
            let is_taken = match &earlier {
                Some(text) => file::unit_of(text).is_some_and(|other| other != unit),
                None => {
                    [name.clone(), format!("{name}.o")].iter().any(|built| self.path.join(built).exists())
                        && !self.path.join(format!("{name}.mk")).exists()
                }
            };
            match ["c", "mk"].map(|end| format!("{name}.{end}")).into_iter().find(|file| !self.may_replace(file)) {
                _ if is_taken => {}
                Some(edited) => ui::warning(format!(
                    "{} was edited, so it stays, and the new tests go beside it",
                    self.shown(&edited)
                )),
                None => break,
            }
            name = format!("{stem}_{number}_test");
        }
        name
    }

    /// Names the tests that no run has renewed since their unit was changed.
    pub fn warn_of_stale_tests(&self) {
        let entries = self.path.read_dir().into_iter().flatten().flatten();
        let names: BTreeSet<String> = entries.map(|entry| entry.file_name().to_string_lossy().into()).collect();
        let changed = |name: &str| self.path.join(name).metadata().ok()?.modified().ok();
        for name in names.into_iter().filter(|name| name.ends_with("_test.c") && self.may_replace(name)) {
            let text = std::fs::read_to_string(self.path.join(&name)).unwrap_or_default();
            if file::unit_of(&text).is_some_and(|unit| changed(unit).is_none_or(|time| Some(time) > changed(&name))) {
                ui::warning(format!(
                    "{} is older than its unit; if it fails, remove it and its .mk file",
                    self.shown(&name)
                ));
            }
        }
    }

    fn shown(&self, name: &str) -> String {
        project_path(&self.root, &self.path.join(name))
    }

    fn write_shared(&self, is_unity: bool) -> Result<()> {
        let (mut done, makefile) = (
            self.done.lock().unwrap_or_else(PoisonError::into_inner),
            include_str!("tests.mk").replace("@ADDED@", &ADDED.join(" ")),
        );
        let ignored = (".gitignore", "*_test\n*.o\n*.gcda\n*.gcno\n");
        for (name, text) in SUPPORT
            .into_iter()
            .chain([(MAKEFILE, makefile.as_str())])
            .chain(self.was_empty.then_some(ignored))
            .chain(is_unity.then_some(UNITY_SUPPORT))
        {
            match (done.contains(&name), self.may_replace(name)) {
                (true, _) => continue,
                (_, true) => self.seal(name, text)?,
                _ => ui::warning(format!(
                    "{} was edited, so it stays; remove it to get the one that the tests were run with",
                    self.shown(name)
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
