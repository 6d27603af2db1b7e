//! `lclean merge`: of shards, or of coverage.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{cover, shards};
use crate::args::OutputArgs;
use crate::model::{Report, merge_coverage};
use crate::project::Project;
use crate::{Exit, stored};

const REMEDY: &str = "write it again with `--format json`";

#[derive(Deserialize)]
struct Header {
    coverage: Option<IgnoredAny>,
}

pub fn merge(project: &Project, paths: &[PathBuf], output: &OutputArgs) -> Result<Exit> {
    if stored::read_versioned::<Header>(&paths[0], REMEDY)?.coverage.is_none() {
        return shards::merge(project, paths, output);
    }
    let mut reports: Vec<Report> = Vec::new();
    for path in paths {
        let report: Report = stored::read_versioned(path, REMEDY)?;
        ensure!(
            report.tested.is_some(),
            "{} has no coverage; write it with `lclean cover --format json`",
            path.display()
        );
        for (earlier, earlier_path) in reports.iter().zip(paths) {
            let differs =
                |(file, digest): &(&String, &String)| earlier.sources.get(*file).is_some_and(|other| other != *digest);
            // A generated header differs from one configuration to the next.
            let has_labels =
                |file: &String| [earlier, &report].iter().any(|each| each.by_file().any(|(own, _)| own == file));
            if let Some((file, _)) = report.sources.iter().filter(differs).find(|(file, _)| has_labels(file)) {
                let (first, second) = (earlier_path.display(), path.display());
                anyhow::bail!("{first} and {second} are of different versions of {file}; measure both on one commit");
            }
        }
        reports.push(report);
    }
    cover::conclude_coverage(project, merge_coverage(reports).context("no result was given")?, false, output)
}
