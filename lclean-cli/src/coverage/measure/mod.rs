//! Joins what was built, what was proved and what was run.

mod inventory;
mod provenance;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fixedbitset::FixedBitSet;
use lclean_config::Criterion;
use rustc_hash::{FxHashMap, FxHashSet};

use super::audit::Audit;
use super::builds::{Manifest, Origin};
use super::hits::{self, Hits};
use super::vectors::Vectors;
use crate::args::SettingArgs;
use crate::model::{Problem, TestRun, Tested};
use crate::project::Project;
use crate::prove::catalog::{Group, home_of, key_of};
use crate::prove::{self, Analysis, Proofs};
use crate::ui;
pub use inventory::Inventory;

pub struct Measured {
    /// With the criteria that were built.
    pub project: Project,
    pub proofs: Proofs,
    /// By test, the entries that it covers.
    pub tests: BTreeMap<String, FixedBitSet>,
    pub vectors: Vectors,
}

/// What a flag stands for.
#[derive(Clone, Copy)]
enum Flag {
    Label(usize),
    /// The function with this record is entered.
    Entered(usize),
}

/// `flags` are the settings that beat the config file.
pub fn measure(settings: &SettingArgs, mut flags: toml::Table) -> Result<Measured> {
    let configured = Project::open_with(settings, flags.clone())?;
    let inventory = Inventory::take(&configured)?;
    let built = inventory.criteria();
    if let Some(missing) = settings.criterion.iter().find(|criterion| !built.contains(criterion)) {
        anyhow::bail!(
            "the build is not instrumented for `{missing}`; add it to `criteria` in lclean.toml and build again from clean"
        );
    }
    if built.iter().ne(&configured.settings().criteria) {
        flags.entry("criteria").or_insert(toml::Value::try_from(&built)?);
    }
    let project = Project::open_with(settings, flags)?;
    let (proofs, tests, vectors) = prove::with(&project, inventory.inputs(&project)?, |analysis| {
        let mut groups = analysis.groups();
        let covered = covered_keys(analysis, &groups, &inventory)?;
        for group in &mut groups {
            group.add_gatekeepers();
            group.deepen(analysis.project, |entry| covered.contains(&entry.key));
        }
        let mut proofs = analysis.prove(&groups)?;
        proofs.arrange();
        let mut vectors = Vectors::new(&proofs);
        let by_stamp = flags_by_stamp(analysis, &groups, &proofs, &inventory.manifests, &mut vectors);
        let tests = read_hits(&mut proofs, &inventory, &by_stamp, &mut vectors);
        let provenance = inventory.provenance(&project, &proofs.report)?;
        proofs.report.tested.get_or_insert_default().provenance = provenance;
        Ok((proofs, tests, vectors))
    })?;
    Ok(Measured { project, proofs, tests, vectors })
}

/// The keys of the labels whose flags some run has set. The runs are too many to keep, so the audit reads them again.
fn covered_keys(analysis: &Analysis, groups: &[Group], inventory: &Inventory) -> Result<FxHashSet<u64>> {
    let listed = analysis.list(groups)?;
    let by_stamp = flags_by_stamp(analysis, groups, &listed, &inventory.manifests, &mut Vectors::new(&listed));
    let mut covered = FxHashSet::default();
    for hits in hits::read(&inventory.hit_folders) {
        let Hits::Run(run) = hits else { continue };
        for (flags, set) in run.units.iter().filter_map(|(stamp, set)| Some((by_stamp.get(stamp.as_str())?, set))) {
            for flag in set.iter().filter_map(|&index| *flags.get(index as usize)?) {
                if let Flag::Label(label) = flag {
                    covered.insert(listed.entries[label].key);
                }
            }
        }
    }
    Ok(covered)
}

fn flags_by_stamp<'m>(
    analysis: &Analysis,
    groups: &[Group],
    proofs: &Proofs,
    manifests: &'m [Manifest],
    vectors: &mut Vectors,
) -> FxHashMap<&'m str, Vec<Option<Flag>>> {
    let (mut by_movement, mut by_stamp) = (BTreeMap::new(), FxHashMap::default());
    for manifest in manifests {
        let by_key = by_movement.entry(manifest.origin.movement());
        let by_key = by_key.or_insert_with(|| flags_by_key(analysis, groups, proofs, &manifest.origin));
        vectors.add_unit(manifest, |key| if let Flag::Label(label) = by_key.get(&key)? { Some(*label) } else { None });
        by_stamp.insert(manifest.stamp.as_str(), manifest.keys.iter().map(|key| by_key.get(key).copied()).collect());
    }
    by_stamp
}

/// By the keys that a build at `origin` gave.
fn flags_by_key(analysis: &Analysis, groups: &[Group], proofs: &Proofs, origin: &Origin) -> FxHashMap<u64, Flag> {
    let entries: FxHashMap<u64, usize> =
        proofs.entries.iter().enumerate().map(|(index, entry)| (entry.key, index)).collect();
    let records = proofs.report.functions.iter().enumerate();
    let records: FxHashMap<_, _> =
        records.map(|(index, each)| ((each.file.as_str(), each.function.as_str()), index)).collect();
    let mut by_key = FxHashMap::default();
    for group in groups {
        let (home, function) = (home_of(analysis.project, group.copies[0].view.definition()), group.name().1);
        let moved_back = |(from, to): (&Path, &Path)| Some(from.join(home.strip_prefix(to).ok()?));
        let old_home: PathBuf = origin.movement().and_then(moved_back).unwrap_or(home.clone());
        for copy in &group.copies {
            let source = &copy.view.definition().source;
            let at = source.tokens[source.name as usize].position;
            let key =
                key_of(&old_home, function, Criterion::Fc, (at.line, at.column), &format!("{function} is entered"));
            by_key.extend(records.get(&group.name()).map(|&record| (key, Flag::Entered(record))));
        }
        for entry in &group.labels {
            let label = &entry.label;
            let key_at = |home| key_of(home, function, label.criterion, (label.line, label.column), &label.objective);
            let key = if old_home == home {
                entry.key
            } else {
                entry.key.wrapping_sub(key_at(&home)).wrapping_add(key_at(&old_home))
            };
            by_key.insert(key, Flag::Label(entries[&entry.key]));
        }
    }
    by_key
}

/// Marks what is covered, audits the verdicts, and returns what each test covers.
fn read_hits(
    proofs: &mut Proofs,
    inventory: &Inventory,
    by_stamp: &FxHashMap<&str, Vec<Option<Flag>>>,
    vectors: &mut Vectors,
) -> BTreeMap<String, FixedBitSet> {
    let labels = proofs.entries.len();
    for &flag in by_stamp.values().flatten().flatten() {
        mark(proofs, flag, false);
    }
    for label in by_stamp.keys().flat_map(|stamp| vectors.recorded(stamp)) {
        mark(proofs, Flag::Label(label), false);
    }
    let (mut audit, mut tests) =
        (Audit::new(&proofs.relations, labels), BTreeMap::<String, (TestRun, FixedBitSet)>::new());
    let infeasible: FixedBitSet = proofs.relations.infeasible.iter().copied().collect();
    let mut any_outdated = false;
    for (number, hits) in hits::read(&inventory.hit_folders).enumerate() {
        let Hits::Run(run) = hits else { continue };
        let units: Vec<_> =
            run.units.iter().filter_map(|(stamp, set)| Some((by_stamp.get(stamp.as_str())?, set))).collect();
        let mut covered = FixedBitSet::with_capacity(labels);
        for flag in units.iter().flat_map(|(flags, set)| set.iter().filter_map(|&index| *flags.get(index as usize)?)) {
            match flag {
                Flag::Label(label) => covered.insert(label),
                Flag::Entered(_) => mark(proofs, flag, true),
            }
        }
        if units.is_empty() {
            continue;
        }
        // One command can give several runs.
        let is_taken = !run.is_named && tests.contains_key(&run.name);
        let name = if is_taken { format!("{} (run {})", run.name, number + 1) } else { run.name.clone() };
        covered.extend(vectors.add_run(&name, &run.units));
        let mut flags = units.iter().flat_map(|(flags, _)| flags.iter().flatten());
        let recorded = std::cell::LazyCell::new(|| {
            let labels =
                flags.by_ref().filter_map(|flag| if let Flag::Label(label) = flag { Some(*label) } else { None });
            labels.chain(run.units.iter().flat_map(|(stamp, _)| vectors.recorded(stamp))).collect::<FixedBitSet>()
        });
        // A verdict may rest on today's code of another unit, and says nothing of a process that ran the older code.
        if run.units.iter().any(|(stamp, _)| inventory.outdated.contains(stamp)) {
            any_outdated = true;
            covered.difference_with(&infeasible);
        } else {
            audit.judge(&name, &covered, run.ended_normally, |label| recorded.contains(label));
        }
        for label in covered.ones() {
            mark(proofs, Flag::Label(label), true);
        }
        let new = || (TestRun { name: name.clone(), processes: 0, unjudged: 0, covered: 0 }, FixedBitSet::new());
        let (test, all) = tests.entry(name.clone()).or_insert_with(new);
        test.processes += run.processes;
        test.unjudged += if run.ended_normally { 0 } else { run.processes };
        all.union_with(&covered);
    }
    for (name, (_, all)) in &mut tests {
        all.extend(vectors.of_test(name));
    }
    vectors.note(proofs);
    let mut by_suite = vectors.of_suite();
    if any_outdated {
        by_suite.difference_with(&infeasible);
    }
    for label in by_suite.ones() {
        mark(proofs, Flag::Label(label), true);
    }
    audit.judge("suite", &by_suite, false, |_| true);
    if tests.is_empty() {
        ui::warning("no instrumented program has run; give the test command after `--`");
    }
    count_the_rest_as_uncovered(proofs, inventory);
    let shown = |set: &FixedBitSet| set.ones().filter(|&index| !proofs.entries[index].hidden).count();
    proofs.report.tested = Some(Tested {
        contradictions: audit.contradictions(&proofs.entries),
        exercised: audit.exercised(&proofs.entries),
        tests: tests.values().map(|(test, set)| TestRun { covered: shown(set), ..test.clone() }).collect(),
        gaps: inventory.gaps.clone(),
        ..Tested::default()
    });
    tests.into_iter().map(|(name, (_, set))| (name, set)).collect()
}

fn mark(proofs: &mut Proofs, flag: Flag, is_set: bool) {
    match flag {
        Flag::Label(label) => proofs.entries[label].label.covered = Some(is_set),
        Flag::Entered(record) => proofs.report.functions[record].entered = Some(is_set),
    }
}

/// A label without a flag is uncovered. That is an error if its function has flags for other labels.
fn count_the_rest_as_uncovered(proofs: &mut Proofs, inventory: &Inventory) {
    let Proofs { entries, report, .. } = proofs;
    report.problems.extend(inventory.problems.iter().cloned());
    for entry in entries.iter_mut().filter(|entry| !entry.hidden && entry.label.covered.is_none()) {
        entry.label.covered = Some(false);
        if !entry.unbuilt && report.problems.last().is_none_or(|last| last.file != entry.label.file) {
            let message = "some of its labels were not instrumented; build it again from clean with today's settings";
            report.problems.push(Problem { file: entry.label.file.clone(), message: message.into() });
        }
    }
}
