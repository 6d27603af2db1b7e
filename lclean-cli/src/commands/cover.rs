//! `lclean cover`: runs the tests, and reports what they cover.

use anyhow::Result;

use super::outcome::conclude;
use crate::args::{CoverArgs, OutputArgs};
use crate::coverage::{Measured, measure, testing};
use crate::git::Repository;
use crate::model::{Coverage, GapKind, Report};
use crate::project::Project;
use crate::{Exit, ui};

pub fn cover(arguments: &CoverArgs) -> Result<Exit> {
    let flags = arguments.settings.with_threshold(arguments.fail_under);
    let configured = Project::open_with(&arguments.settings, flags.clone())?;
    let changed_since = |revision: &String| Repository::at(&configured.root)?.changed_lines(revision);
    let changed = arguments.since.as_ref().map(changed_since).transpose()?;
    let _lock = configured.state.lock("cover")?;
    let test_failure = testing::run(&configured, &arguments.command)?;
    for path in &arguments.import {
        testing::import(&configured, path)?;
    }
    let Measured { project, mut proofs, .. } = measure(&arguments.settings, flags)?;
    if let Some(changed) = &changed {
        let changed = changed.relative_to(&project);
        proofs.restrict(|label| changed.has(&label.file, label.line) || changed.has(&label.file, label.decision.0));
        if let Some(tested) = &mut proofs.report.tested {
            tested.gaps.retain(|gap| gap.kind != GapKind::NotBuilt || changed.has_file(&gap.file));
        }
    }
    let mut report = proofs.into_report();
    if let Some(tested) = &mut report.tested {
        tested.test_failure = test_failure;
    }
    conclude_coverage(&project, report, changed.is_some(), &arguments.output)
}

/// `may_be_empty` says that there need be nothing to cover, as a change may touch no objective.
pub fn conclude_coverage(project: &Project, report: Report, may_be_empty: bool, output: &OutputArgs) -> Result<Exit> {
    let tested = report.tested.clone().unwrap_or_default();
    let mut failures =
        Vec::from_iter(tested.test_failure.map(|code| format!("the test command failed with exit code {code}")));
    if let Some(least) = project.settings().fail_under {
        match Coverage::of(&report.labels).kept {
            kept if kept.reaches(least) || kept.total == 0 && may_be_empty => {}
            kept if kept.total == 0 => {
                failures.push("`fail-under` cannot pass, as there is nothing to cover; check `exclude`".into())
            }
            kept => {
                failures.push(format!("the tests cover {} of the kept labels, which is under {least}%", kept.percent()))
            }
        }
        if tested.gaps.iter().any(|gap| gap.kind != GapKind::NotBuilt) {
            failures.push("`fail-under` cannot pass, as some code could not be measured".into());
        }
    }
    if report.waivers.iter().any(|waiver| waiver.violated) {
        failures.push("a test covers a waived outcome".into());
    }
    let is_contradicted = !tested.contradictions.is_empty();
    failures.extend(is_contradicted.then(|| "a test contradicts a verdict".into()));
    let exit = conclude(project, report, output)?;
    for gap in tested.gaps.iter().filter(|gap| gap.kind != GapKind::NotBuilt && !output.is_for_terminal()) {
        ui::warning(gap);
    }
    for failure in &failures {
        ui::error(failure);
    }
    Ok(exit.max(Exit::GateFailed.when(!failures.is_empty())).max(Exit::Fault.when(is_contradicted)))
}
