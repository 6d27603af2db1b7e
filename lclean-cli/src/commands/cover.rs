//! `lclean cover`: runs the tests, and reports what they cover.

use anyhow::Result;

use super::outcome::conclude;
use crate::args::CoverArgs;
use crate::coverage::{Measured, measure, testing};
use crate::model::{Coverage, GapKind, Report};
use crate::project::Project;
use crate::{Exit, ui};

pub fn cover(arguments: &CoverArgs) -> Result<Exit> {
    let mut flags = arguments.settings.as_table();
    flags.extend(arguments.fail_under.map(|percent| ("fail-under".into(), percent.into())));
    let configured = Project::open_with(&arguments.settings, flags.clone())?;
    let _lock = configured.state.lock("cover")?;
    let test_failure = testing::run(&configured, &arguments.command)?;
    for path in &arguments.import {
        testing::import(&configured, path)?;
    }
    let Measured { project, proofs, .. } = measure(&arguments.settings, flags)?;
    let mut report = proofs.into_report();
    if let Some(tested) = &mut report.tested {
        tested.test_failure = test_failure;
    }
    let (failures, is_contradicted) = failures(&project, &report);
    let exit = conclude(&project, report, &arguments.output)?;
    for failure in &failures {
        ui::error(failure);
    }
    Ok(exit.max(Exit::GateFailed.when(!failures.is_empty())).max(Exit::Fault.when(is_contradicted)))
}

/// Why the run fails, and whether a verdict is contradicted.
fn failures(project: &Project, report: &Report) -> (Vec<String>, bool) {
    let Some(tested) = &report.tested else { return (vec![], false) };
    let mut failures =
        Vec::from_iter(tested.test_failure.map(|code| format!("the test command failed with exit code {code}")));
    if let Some(least) = project.settings().fail_under {
        let kept = Coverage::of(&report.labels).kept;
        if kept.percent() < least {
            failures.push(format!("the tests cover {kept} of the kept labels, which is under {least}%"));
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
    (failures, is_contradicted)
}
