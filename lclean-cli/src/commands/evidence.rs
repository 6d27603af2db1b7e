//! Traces the proofs in a result of `lclean cover` to the lines that show them, which only a justification needs.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use lclean_core::labels::Objectives;
use lclean_core::prove::{Investigator, Lemmas, Session};
use lclean_core::threads;
use lclean_core::verdict::Claim;

use super::explain::inheriting;
use crate::coverage::Inventory;
use crate::model::{Evidence, Label, Report, Status};
use crate::project::Project;
use crate::prove::catalog::Group;
use crate::prove::{self, decisions, solvers};
use crate::sources::ensure_unchanged;
use crate::ui;

/// A label gets no lines unless the build that is here proves it again.
pub fn add(project: &Project, report: &mut Report) -> Result<()> {
    let Some(provenance) = report.tested.as_ref().map(|tested| &tested.provenance) else { return Ok(()) };
    ensure_unchanged(&project.root, report)?;
    let is_wanted = |label: &&Label| label.status == Status::Infeasible && label.covered != Some(true);
    let wanted: BTreeMap<&str, &Label> =
        report.labels.iter().filter(is_wanted).map(|label| (&*label.id, label)).collect();
    if wanted.is_empty() {
        return Ok(());
    }
    let project = Project::open_with(&project.arguments, inheriting(&project.arguments, &report.settings))?;
    // A merged result may be of builds that are elsewhere, and whose proofs rest on other lines.
    let inventory = Inventory::take(&project).ok().filter(|own| own.builds(&project) == provenance.builds);
    let Some(inventory) = inventory else {
        ui::warning("the measured build is not here, so the justification lacks the lines of its proofs");
        return Ok(());
    };
    let evidence = prove::with(&project, inventory.inputs(&project)?, |analysis| {
        let is_wanted = |label: &Label| wanted.get(&*label.final_id()).is_some_and(|own| own.order() == label.order());
        let mut groups = analysis.groups();
        groups.retain(|group| group.labels.iter().any(|entry| is_wanted(&entry.label)));
        Group::deepen_as_in(&mut groups, analysis.project, report);
        let infeasible = analysis.prove(&groups)?.infeasible_keys();
        let (solvers, lemmas) = (solvers::choose(&project)?.0, Lemmas::default());
        let progress = ui::Progress::new("Tracing", groups.len());
        let traced = threads::map(project.jobs(), &groups, |session: &mut Option<Session>, group| {
            let own =
                trace(group, is_wanted, &infeasible, session.get_or_insert_with(|| Session::new(&solvers, &lemmas)));
            progress.advance(1, group.name().1);
            own
        });
        Ok(traced.into_iter().flatten().collect())
    })?;
    if let Some(tested) = &mut report.tested {
        tested.evidence = evidence;
    }
    Ok(())
}

fn trace(group: &Group, is_wanted: impl Fn(&Label) -> bool, infeasible: &BTreeSet<u64>, session: &Session) -> Evidence {
    let mut grounds = decisions::grounds(group, infeasible);
    grounds.retain(|&label, _| is_wanted(&group.labels[label].label));
    // By label. It is `None` once a copy has failed to show it.
    let mut lines: BTreeMap<usize, Option<BTreeSet<_>>> =
        grounds.values().flatten().map(|&each| (each, Some([].into()))).collect();
    let mut done = BTreeSet::new();
    for copy in &group.copies {
        if !done.insert(copy.key) {
            continue;
        }
        let objectives = Objectives::of(copy.view.function(), &copy.options.labels);
        let investigator = Investigator::new(copy.view, &objectives, session);
        for (own, label) in copy.labels.iter().enumerate() {
            let Some(Some(known)) = lines.get_mut(label) else { continue };
            let claim = Claim::Infeasible(own);
            match investigator.evidence(claim).or_else(|| investigator.evidence_across_calls(claim)) {
                Some(more) => known.extend(more),
                None => _ = lines.insert(*label, None),
            }
        }
    }
    let mut evidence = Evidence::new();
    for (label, parts) in grounds {
        if let Some(all) = parts.iter().map(|part| lines[part].clone()).collect::<Option<Vec<_>>>() {
            evidence.insert(group.labels[label].label.final_id(), all.into_iter().flatten().collect());
        }
    }
    evidence
}
