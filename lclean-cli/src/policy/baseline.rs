//! The proofs that a project has accepted. An entry has no line number, so it survives moved code.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::model::{Label, Report, Status};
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

/// A file and a function.
type Name = (String, String);

pub fn path(project: &Project) -> PathBuf {
    project.root.join(&project.settings().baseline)
}

/// Returns the number of labels written.
pub fn write(project: &Project, report: &Report) -> Result<usize> {
    let (mut baseline, accepted) = (Baseline { version: VERSION, infeasible: BTreeMap::new() }, acceptable(report));
    for ((file, function), labels) in &accepted {
        let mut entries: Vec<String> = labels.iter().map(|&label| entry(&report.labels[label])).collect();
        entries.sort();
        baseline.infeasible.entry(file.clone()).or_default().insert(function.clone(), entries);
    }
    write_atomically(&path(project), format!("{HEADER}{}", toml::to_string_pretty(&baseline)?).as_bytes())?;
    Ok(accepted.values().map(Vec::len).sum())
}

/// By file and function, the labels that can fail a gate.
fn acceptable(report: &Report) -> BTreeMap<Name, Vec<usize>> {
    let roots: BTreeSet<&String> = report.findings.iter().flat_map(|finding| finding.root_labels()).collect();
    let mut by_function: BTreeMap<Name, Vec<usize>> = BTreeMap::new();
    for (index, label) in report.labels.iter().enumerate() {
        if label.status == Status::Infeasible || roots.contains(&label.id) {
            by_function.entry((label.file.clone(), label.function.clone())).or_default().push(index);
        }
    }
    by_function
}

/// Marks the labels and the findings that the baseline accepts.
pub fn apply(project: &Project, report: &mut Report) -> Result<()> {
    let path = path(project);
    if !path.exists() {
        return Ok(());
    }
    let damaged =
        || format!("cannot read the baseline {}; correct it, or write it again with `lclean baseline`", path.display());
    let text = std::fs::read_to_string(&path).with_context(damaged)?;
    let baseline: Baseline = toml::from_str(&text).with_context(damaged)?;
    ensure!(baseline.version == VERSION, "{} has format version {}; upgrade lclean", path.display(), baseline.version);
    let mut accepted: BTreeMap<Name, Vec<String>> = BTreeMap::new();
    for (file, functions) in baseline.infeasible {
        for (function, entries) in functions {
            accepted.insert((file.clone(), function), entries.iter().map(|entry| squeezed(entry)).collect());
        }
    }
    let present: BTreeSet<Name> =
        report.labels.iter().map(|label| (label.file.clone(), label.function.clone())).collect();
    for (name, labels) in acceptable(report) {
        let wanted: Vec<String> = labels.iter().map(|&label| squeezed(&entry(&report.labels[label]))).collect();
        // A function that the baseline does not know may be one that has gone from its old place.
        let has_gone = |old: &Name| {
            !present.contains(old)
                && (report.sources.contains_key(&old.0) || old.1 == name.1 || !project.root.join(&old.0).exists())
        };
        let likeness =
            |old: &&Name| (wanted.iter().filter(|entry| accepted[*old].contains(entry)).count(), old.1 == name.1);
        let former = || {
            accepted.keys().filter(|old| has_gone(old)).max_by_key(likeness).filter(|old| likeness(old).0 > 0).cloned()
        };
        let own = if accepted.contains_key(&name) { Some(name.clone()) } else { former() };
        let mut entries = own.and_then(|own| accepted.remove(&own)).unwrap_or_default();
        for (label, wanted) in labels.into_iter().zip(wanted) {
            if let Some(index) = entries.iter().position(|entry| *entry == wanted) {
                entries.swap_remove(index);
                report.labels[label].baselined = true;
            }
        }
    }
    let baselined: BTreeSet<&String> =
        report.labels.iter().filter(|label| label.baselined).map(|label| &label.id).collect();
    for finding in &mut report.findings {
        finding.baselined = finding.root_labels().iter().any(|id| baselined.contains(id));
    }
    Ok(())
}

fn entry(label: &Label) -> String {
    format!("{}: {}", label.criterion, label.objective)
}
