//! What the preprocessor makes of a unit, short of the text itself. It is reused while no file that counts has changed.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Result;
use lclean_clang::command::ENVIRONMENT;
use lclean_clang::compilation::{Compilation, Expansion, Search, Spare};
use lclean_core::Digest;
use serde::{Deserialize, Serialize};

use super::disk::Disk;
use crate::cache::Cache;

#[derive(Serialize, Deserialize)]
pub struct Survey {
    /// A hash of the preprocessed text.
    pub expansion: Digest,
    /// A hash of the sizes and times of the compiler's programs and spec files.
    pub toolchain: Digest,
    pub includes_assembly: bool,
    pub user_files: Vec<PathBuf>,
    pub system_files: Vec<PathBuf>,
    pub spares: Vec<Spare>,
}

#[derive(Serialize, Deserialize)]
struct Footprint {
    search: Search,
    /// The files that options name.
    others: Vec<PathBuf>,
    state: Digest,
}

impl Survey {
    /// With the text, if the preprocessor had to run.
    pub fn of(compilation: &Compilation, disk: &Disk, cache: &Cache) -> Result<(Survey, Option<Expansion>)> {
        let driver = which::which(compilation.program()).ok();
        let environment = ENVIRONMENT.iter().chain(&["SOURCE_DATE_EPOCH"]).map(std::env::var_os);
        let key = ("survey", compilation, &driver, environment.collect::<Vec<_>>());
        if let Some((survey, footprint)) = cache.get::<(Survey, Footprint)>(&key)
            && stamps(&footprint.search.programs) == survey.toolchain
            && disk.state(survey.files().chain(&footprint.others), &footprint.search.folders) == Some(footprint.state)
        {
            return Ok((survey, None));
        }
        let expansion = compilation.preprocess(true)?;
        let mut search = cache.is_enabled().then(|| disk.search(compilation)).flatten();
        if let Some(search) = &mut search {
            search.folders.push(compilation.directory.clone());
            search.programs.extend(driver.clone());
        }
        let survey = Survey {
            toolchain: stamps(search.as_ref().map_or(driver.as_slice(), |search| &search.programs)),
            includes_assembly: expansion.includes_assembly(),
            expansion: Digest::of(&expansion),
            user_files: expansion.files(&compilation.directory, false),
            system_files: expansion.files(&compilation.directory, true),
            spares: compilation.spares(&expansion),
        };
        if let Some(search) = search.filter(|_| driver.as_ref().is_some_and(|driver| !is_script(driver)))
            && let Some(footprint) = survey.footprint(compilation, search, disk)
        {
            // A cache that cannot be written is no fault of this unit. The next entry reports it.
            let _ = cache.put(&key, &(&survey, footprint));
        }
        Ok((survey, Some(expansion)))
    }

    fn files(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.user_files.iter().chain(&self.system_files)
    }

    /// `None` if only running the preprocessor again can tell whether the survey still holds.
    fn footprint(&self, compilation: &Compilation, search: Search, disk: &Disk) -> Option<Footprint> {
        let values = compilation.words().flat_map(|word| word.split([',', '=']));
        let others: Vec<PathBuf> =
            values.map(|value| compilation.directory.join(value)).filter(|path| path.is_file()).collect();
        let is_settled = self.files().chain(&others).all(|path| disk.is_settled(path));
        // Without line markers, the output does not name the files.
        let names_files = self.user_files.contains(&compilation.directory.join(&compilation.source));
        if !is_settled || !names_files || compilation.words().any(|word| word.contains("has_include")) {
            return None;
        }
        let state = disk.state(self.files().chain(&others), &search.folders)?;
        Some(Footprint { search, others, state })
    }
}

fn stamps(programs: &[PathBuf]) -> Digest {
    let stamp = |path: &PathBuf| path.metadata().ok().map(|file| (file.len(), file.modified().ok()));
    Digest::of(&programs.iter().map(stamp).collect::<Vec<_>>())
}

/// A script may read anything.
fn is_script(program: &Path) -> bool {
    let mut start = [0; 4];
    std::fs::File::open(program).and_then(|mut file| file.read_exact(&mut start)).is_err() || start != *b"\x7fELF"
}
