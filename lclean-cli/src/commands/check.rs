//! The commands that make a result or show one.

use std::path::Path;

use anyhow::{Result, ensure};
use lclean_config::{Criterion, Gate};

use super::outcome::{self, conclude, judge, tell_problems};
use super::shards;
use crate::args::{CheckArgs, Format, OutputArgs, SettingArgs};
use crate::formats::{self, llvm_cov};
use crate::policy::baseline;
use crate::project::Project;
use crate::read::inputs::Inputs;
use crate::{Exit, prove, sources, stored, ui};

pub fn check(arguments: &CheckArgs) -> Result<Exit> {
    let project = Project::open(&arguments.settings)?;
    let proofs = prove::check(&project, Inputs::for_check(&project, arguments)?, arguments.shard)?;
    match arguments.shard {
        Some(shard) => shards::write(&project, proofs, shard, &arguments.output),
        None => conclude(&project, proofs.into_report(), &arguments.output),
    }
}

pub fn list(arguments: &CheckArgs) -> Result<Exit> {
    let project = Project::open(&arguments.settings)?;
    let report = prove::list(&project, Inputs::for_check(&project, arguments)?, arguments.shard)?.into_report();
    formats::write(&project, &report, &arguments.output)?;
    Ok(tell_problems(&report))
}

pub fn annotate(arguments: &CheckArgs) -> Result<Exit> {
    ensure!(
        arguments.output.format == Format::Human,
        "`lclean annotate` only writes C; use `lclean check` for other formats"
    );
    let project = Project::open(&arguments.settings)?;
    let report = prove::check(&project, Inputs::for_check(&project, arguments)?, arguments.shard)?.into_report();
    // Any format but the human one is written byte for byte.
    let output = OutputArgs { format: Format::Json, output: arguments.output.output.clone(), ..OutputArgs::default() };
    formats::emit(&output, &formats::annotate::render(&project, &report))?;
    Ok(tell_problems(&report))
}

/// It covers every criterion that a gate or the hook looks at.
pub fn baseline(settings: &SettingArgs) -> Result<Exit> {
    let configured = Project::open(settings)?.config.settings;
    let mut gates = configured.deny.iter().chain(configured.overrides.iter().flat_map(|entry| &entry.deny).flatten());
    let denies_any = gates.any(|&gate| gate == Gate::InfeasibleAny);
    let gated = |criterion: &Criterion| *criterion == Criterion::Dcc || denies_any;
    let others = configured
        .criteria
        .iter()
        .chain(configured.overrides.iter().flat_map(|entry| entry.criteria.iter().flatten()))
        .copied()
        .filter(gated);
    let criterion = [Criterion::Dc, Criterion::Bc, Criterion::Cc].into_iter().chain(others).collect();
    let project = Project::open(&SettingArgs { criterion, steps: vec![1], ..settings.clone() })?;
    let report = prove::check(&project, Inputs::from_database(&project, &[])?, None)?.into_report();
    let exit = tell_problems(&report);
    ensure!(exit == Exit::Done, "the baseline is left as it was, since the result is incomplete");
    let count = baseline::write(&project, &report)?;
    ui::status("Wrote", format!("{} with {}", project.relative(&baseline::path(&project)), ui::count(count, "label")));
    Ok(exit)
}

pub fn report(settings: &SettingArgs, output: &OutputArgs) -> Result<Exit> {
    let project = Project::open(settings)?;
    let mut report = stored::load_last(&project)?;
    // These formats show today's source beside the labels.
    if matches!(output.format, Format::Human | Format::Html | Format::Lcov | Format::Cobertura | Format::Sonar) {
        sources::ensure_unchanged(&project.root, &report)?;
    }
    outcome::write(&project, &mut report, output)?;
    Ok(judge(&project, &report))
}

pub fn correct_llvm_cov(export: &Path, settings: SettingArgs, output: &OutputArgs) -> Result<Exit> {
    ensure!(
        matches!(output.format, Format::Human | Format::Json),
        "`--llvm-cov` writes the formats human and json only"
    );
    let export = llvm_cov::read(export)?;
    let prove = |criterion: Criterion| -> Result<_> {
        let project = Project::open(&SettingArgs { criterion: vec![criterion], steps: vec![1], ..settings.clone() })?;
        let report = prove::check(&project, Inputs::from_database(&project, &[])?, None)?.into_report();
        Ok((project, report))
    };
    let (project, report) = prove(Criterion::Bc)?;
    let pairs = export.has_mcdc().then(|| prove(Criterion::McdcUnique)).transpose()?;
    let mut correction = llvm_cov::correct(&project, &report, &export)?;
    if let Some((_, pairs)) = &pairs {
        correction.mcdc = Some(llvm_cov::mcdc::correct(&project, pairs, &export)?);
    }
    formats::emit(
        output,
        &if output.format == Format::Json { stored::json(&correction)? } else { correction.render(&project).into() },
    )?;
    Ok(tell_problems(&report))
}
