//! `lclean cover`: runs the tests, and reports on the units that `lclean cc` built.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;

use super::outcome::conclude;
use crate::args::CoverArgs;
use crate::coverage::audit::{Process, audit};
use crate::coverage::store::{self, HITS, Manifest};
use crate::model::{Coverage, Problem, Tested};
use crate::project::Project;
use crate::prove::{self, Proofs};
use crate::read::inputs::Inputs;
use crate::state::{State, remove_folder};
use crate::{Exit, ui};

pub fn cover(arguments: &CoverArgs) -> Result<Exit> {
    let mut flags = arguments.settings.as_table();
    flags.extend(arguments.fail_under.map(|percent| ("fail-under".into(), percent.into())));
    let project = Project::open_with(&arguments.settings, flags.clone())?;
    let states = || store::states(&project.state, &project.root, project.config_path.is_some());
    let _lock = project.state.lock("cover")?;
    let test_failure = run_tests(arguments, &states())?;

    let (manifests, problems) = fresh_manifests(&project, &states())?;
    let built: BTreeSet<_> = manifests.iter().flat_map(|manifest| manifest.criteria.iter().copied()).collect();
    let missing = arguments.settings.criterion.iter().find(|criterion| !built.contains(criterion));
    ensure!(
        missing.is_none(),
        "the build is not instrumented for `{}`; add it to `criteria` in lclean.toml and build again from clean",
        missing.map_or(String::new(), ToString::to_string)
    );
    if built.iter().ne(&project.settings().criteria) {
        flags.entry("criteria").or_insert(toml::Value::try_from(&built)?);
    }
    let project = Project::open_with(&arguments.settings, flags)?;
    let inputs = Inputs {
        compilations: manifests.iter().map(|manifest| manifest.compilation.clone()).collect(),
        problems,
        ..Inputs::default()
    };
    let mut proofs = prove::check(&project, inputs, None)?;
    proofs.arrange();

    let processes = read_hits(&mut proofs, &manifests, &states());
    let tested = Tested { test_failure, ..audit(&proofs, &processes) };
    let is_contradicted = !tested.contradictions.is_empty();
    proofs.report.tested = Some(tested);
    let report = proofs.into_report();
    let (kept, is_violated) = (Coverage::of(&report.labels).kept, report.waivers.iter().any(|waiver| waiver.violated));
    let exit = conclude(&project, report, &arguments.output)?;

    let too_low = project.settings().fail_under.filter(|&least| kept.percent() < least);
    let failures = [
        test_failure.map(|code| format!("the test command failed with exit code {code}")),
        too_low.map(|least| format!("the tests cover {kept} of the kept labels, which is under {least}%")),
        is_violated.then(|| "a test covers a waived outcome".into()),
        is_contradicted.then(|| "a test contradicts a verdict".into()),
    ];
    failures.iter().flatten().for_each(ui::error);
    Ok(exit.max(Exit::GateFailed.when(failures.iter().any(Option::is_some))).max(Exit::Fault.when(is_contradicted)))
}

/// Returns the exit code if the command fails.
fn run_tests(arguments: &CoverArgs, states: &[State]) -> Result<Option<i32>> {
    let Some((program, rest)) = arguments.command.split_first() else { return Ok(None) };
    for state in states {
        remove_folder(&state.path(HITS))?;
        state.folder(HITS)?;
    }
    ui::status("Running", arguments.command.join(std::ffi::OsStr::new(" ")).display());
    // Standard output is kept for the report.
    let status = Command::new(program).args(rest).stdout(std::io::stderr()).status();
    let status = status.with_context(|| format!("cannot run `{}`; check the test command", program.display()))?;
    let by_signal = || 128 + std::os::unix::process::ExitStatusExt::signal(&status).unwrap_or(0);
    Ok((!status.success()).then(|| status.code().unwrap_or_else(by_signal)))
}

/// The manifests of today's source, and a problem for each file that has only older ones.
fn fresh_manifests(project: &Project, states: &[State]) -> Result<(Vec<Manifest>, Vec<Problem>)> {
    let all = store::manifests(states)?
        .into_iter()
        .filter(|manifest| manifest.compilation.file.exists() && manifest.compilation.directory.exists());
    let (fresh, stale): (Vec<Manifest>, Vec<Manifest>) = all.partition(|manifest| manifest.changed_source().is_none());
    let unbuilt = stale.iter().filter(|old| fresh.iter().all(|new| new.compilation.file != old.compilation.file));
    let problems: Vec<Problem> = unbuilt
        .filter_map(|old| {
            let message = format!(
                "it was instrumented before {} changed, so its hits are left out; build it again",
                project.relative(old.changed_source()?)
            );
            Some(Problem { file: project.relative(&old.compilation.file), message })
        })
        .collect();
    let advice = "nothing here is instrumented\nhelp: build from clean with `make CC=\"lclean cc gcc\"` or `-DCMAKE_C_COMPILER_LAUNCHER=\"lclean;cc\"`";
    ensure!(
        !fresh.is_empty(),
        problems.first().map_or(advice.into(), |first| format!("{}: {}", first.file, first.message))
    );
    Ok((fresh, problems))
}

/// Marks the covered labels, and returns what each process covered.
fn read_hits(proofs: &mut Proofs, manifests: &[Manifest], states: &[State]) -> Vec<Process> {
    let by_key: FxHashMap<u64, usize> =
        proofs.entries.iter().enumerate().map(|(index, entry)| (entry.key, index)).collect();
    let labels_of = |manifest: &Manifest| manifest.keys.iter().map(|key| by_key.get(key).copied()).collect::<Vec<_>>();
    let by_stamp: FxHashMap<&str, _> =
        manifests.iter().map(|manifest| (manifest.stamp.as_str(), labels_of(manifest))).collect();
    by_stamp.values().flatten().flatten().for_each(|&label| proofs.entries[label].label.covered = Some(false));

    let (mut processes, mut ignored) = (BTreeMap::new(), 0);
    for hits in store::hits(states) {
        let Some((labels, hits)) = hits.and_then(|hits| Some((by_stamp.get(hits.stamp.as_str())?, hits))) else {
            ignored += 1;
            continue;
        };
        let name = hits.test.unwrap_or_else(|| format!("process {}", hits.process.split('.').next().unwrap_or("")));
        let process =
            processes.entry(hits.process).or_insert(Process { name, ended_normally: true, covered: BTreeSet::new() });
        process.ended_normally &= hits.ended_normally;
        process.covered.extend(hits.flags.iter().filter_map(|&flag| *labels.get(flag)?));
    }
    processes
        .values()
        .flat_map(|process| &process.covered)
        .for_each(|&label| proofs.entries[label].label.covered = Some(true));

    let unmeasured: BTreeSet<&str> = proofs
        .entries
        .iter()
        .filter(|entry| !entry.hidden && entry.label.covered.is_none())
        .map(|entry| entry.label.file.as_str())
        .collect();
    let message = "some of its labels were not instrumented; build it again from clean with today's settings";
    proofs
        .report
        .problems
        .extend(unmeasured.into_iter().map(|file| Problem { file: file.into(), message: message.into() }));
    if ignored > 0 {
        ui::warning(format!(
            "left out {} from an older build or damaged; build and test again",
            ui::count(ignored, "hit file")
        ));
    }
    if processes.is_empty() {
        ui::warning("no instrumented program has run; give the test command after `--`");
    }
    processes.into_values().collect()
}
