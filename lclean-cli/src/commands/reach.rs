//! `lclean reach`: writes unit tests, and accounts for every label.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};

use super::explain::inheriting;
use super::outcome::{self, judge};
use crate::args::ReachArgs;
use crate::coverage::Inventory;
use crate::model::Report;
use crate::policy::baseline;
use crate::project::Project;
use crate::prove::catalog::Group;
use crate::reach::stored::Witnesses;
use crate::reach::{self, Folder};
use crate::read::inputs::Inputs;
use crate::{Exit, prove, sources, stored, ui};

pub fn reach(arguments: &ReachArgs) -> Result<Exit> {
    let (end, check) = (Instant::now() + Duration::from_secs(arguments.budget.into()), &arguments.check);
    ensure!(check.shard.is_none(), "`lclean reach` has no shards; give each job other files instead");
    let configured = Project::open(&check.settings)?;
    let suite = last_coverage(&configured);
    let project = match &suite {
        Some(last) => Project::open_with(&check.settings, inheriting(&check.settings, &last.settings))?,
        None => configured,
    };
    let inputs = match suite.as_ref().filter(|_| project.database().is_none() && check.files.is_empty()) {
        Some(_) => Inventory::take(&project)?.inputs(&project)?,
        None => Inputs::for_check(&project, check)?,
    };
    let _lock = project.state.lock("reach")?;
    let (folder, earlier) = (Folder::open(&project, arguments.into.as_deref())?, Witnesses::load(&project)?);
    let mut report = prove::with(&project, inputs, |analysis| {
        let mut groups = analysis.groups();
        if let Some(missing) = arguments.function.iter().find(|name| groups.iter().all(|group| group.name().1 != *name))
        {
            bail!(
                "no function `{missing}` has labels here; `lclean list` shows the labels, and `lclean check` what is skipped"
            );
        }
        if let Some(last) = &suite {
            Group::deepen_as_in(&mut groups, analysis.project, last);
        }
        let mut proofs = analysis.prove(&groups)?;
        proofs.arrange();
        if !arguments.function.is_empty() {
            proofs.restrict(|label| arguments.function.contains(&label.function));
        }
        let covered: BTreeMap<_, _> =
            suite.iter().flat_map(|last| &last.labels).map(|label| (&label.id, label.covered)).collect();
        for entry in &mut proofs.entries {
            entry.label.covered = covered.get(&entry.label.id).copied().flatten();
        }
        reach::run(analysis, &groups, proofs, reach::Order { arguments, folder: &folder, end })
    })?;
    baseline::apply(&project, &mut report)?;
    earlier.save_with(&project, &report)?;
    // The last result stays that of `cover`.
    if suite.is_none() {
        stored::save_last(&project, &report)?;
    }
    outcome::write(&project, &mut report, &check.output)?;
    let is_contradicted = report.reach.as_ref().is_some_and(|reached| !reached.contradictions.is_empty());
    if is_contradicted {
        ui::error("a test contradicts a verdict; please report it");
    }
    Ok(judge(&project, &report).max(Exit::Fault.when(is_contradicted)))
}

fn last_coverage(project: &Project) -> Option<Report> {
    let last = stored::load_last(project).ok().filter(|last| last.tested.is_some())?;
    match sources::ensure_unchanged(&project.root, &last) {
        Ok(()) => ui::status("Using", "the last result of `lclean cover`, so what the suite covers gets no test"),
        Err(_) => {
            ui::warning("the sources have changed since `lclean cover`, so what the suite covers gets tests too");
            return None;
        }
    }
    Some(last)
}
