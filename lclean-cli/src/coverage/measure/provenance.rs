//! Gathers the tools, commands and sources of the measured build.

use std::collections::BTreeSet;

use anyhow::Result;

use super::Inventory;
use crate::model::{Build, Provenance, Report};
use crate::project::Project;
use crate::prove::solvers;

impl Inventory {
    pub fn builds(&self, project: &Project) -> BTreeSet<Build> {
        let mut builds = BTreeSet::new();
        for compilation in self.manifests.iter().map(|manifest| &manifest.compilation) {
            let source = compilation.source.to_string_lossy();
            let settings: Vec<String> =
                compilation.environment.iter().map(|(name, value)| format!("{name}={value}")).collect();
            let words = settings.iter().map(String::as_str).chain([&*compilation.compiler]).chain(compilation.words());
            let directory = project.relative(&compilation.directory);
            builds.insert(Build {
                file: project.relative(&compilation.file),
                directory: if directory.is_empty() { ".".into() } else { directory },
                command: words.chain(["-c", &source]).map(quoted).collect::<Vec<_>>().join(" "),
            });
        }
        builds
    }

    pub(super) fn provenance(&self, project: &Project, report: &Report) -> Result<Provenance> {
        let mut provenance = Provenance { builds: self.builds(project), ..Provenance::default() };
        provenance.tools.extend([format!("lclean {}", env!("CARGO_PKG_VERSION")), solvers::main_solver()?.1]);
        if let Some(second) = &project.arguments.cross_check {
            provenance.second_solvers.insert(solvers::external(second)?.1);
        }
        for manifest in &self.manifests {
            if !manifest.compiler_version.is_empty() {
                provenance.tools.insert(format!("{} {}", manifest.compilation.compiler, manifest.compiler_version));
            }
            let sources = manifest.sources.iter().map(|(path, hash)| (project.relative(path), hash.clone()));
            provenance.unlabelled.extend(sources.filter(|(file, _)| !report.sources.contains_key(file)));
        }
        Ok(provenance)
    }
}

/// For a shell. An `=` alone is no reason for quotes, though `shlex` takes it for one.
fn quoted(word: &str) -> String {
    let is_plain = shlex::try_quote(&word.replace('=', "_")).is_ok_and(|quoted| quoted.len() == word.len());
    if is_plain { word.into() } else { shlex::try_quote(word).unwrap_or_default().into() }
}
