//! The proofs that a project has accepted. An entry has no line number, so it survives moved code.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::model::{Label, Status};
use crate::project::Project;
use crate::sources::squeezed;
use crate::state::write_atomically;

const VERSION: u32 = 1;
const HEADER: &str = "# Infeasible labels that do not fail `--deny`. `lclean baseline` writes this file.\n";

#[derive(Serialize, Deserialize)]
struct Baseline {
    version: u32,
    /// By file and function: `criterion: objective`, once for each label.
    #[serde(default)]
    infeasible: BTreeMap<String, BTreeMap<String, Vec<String>>>,
}

pub fn path(project: &Project) -> PathBuf {
    project.root.join(&project.settings().baseline)
}

/// Returns the number of labels written.
pub fn write(project: &Project, labels: &[Label]) -> Result<usize> {
    let mut baseline = Baseline { version: VERSION, infeasible: BTreeMap::new() };
    let infeasible = || labels.iter().filter(|label| label.status == Status::Infeasible);
    for label in infeasible() {
        baseline
            .infeasible
            .entry(label.file.clone())
            .or_default()
            .entry(label.function.clone())
            .or_default()
            .push(entry(label));
    }
    baseline.infeasible.values_mut().flat_map(BTreeMap::values_mut).for_each(|entries| entries.sort());
    write_atomically(&path(project), format!("{HEADER}{}", toml::to_string_pretty(&baseline)?).as_bytes())?;
    Ok(infeasible().count())
}

/// Marks the infeasible labels that the baseline accepts.
pub fn apply(project: &Project, labels: &mut [Label]) -> Result<()> {
    let path = path(project);
    if !path.exists() {
        return Ok(());
    }
    let damaged =
        || format!("cannot read the baseline {}; correct it, or write it again with `lclean baseline`", path.display());
    let text = std::fs::read_to_string(&path).with_context(damaged)?;
    let mut baseline: Baseline = toml::from_str(&text).with_context(damaged)?;
    ensure!(baseline.version == VERSION, "{} has format version {}; upgrade lclean", path.display(), baseline.version);
    for label in labels.iter_mut().filter(|label| label.status == Status::Infeasible) {
        let Some(entries) =
            baseline.infeasible.get_mut(&label.file).and_then(|functions| functions.get_mut(&label.function))
        else {
            continue;
        };
        let wanted = squeezed(&entry(label));
        label.baselined =
            entries.iter().position(|each| squeezed(each) == wanted).map(|index| entries.swap_remove(index)).is_some();
    }
    Ok(())
}

fn entry(label: &Label) -> String {
    format!("{}: {}", label.criterion, label.objective)
}
