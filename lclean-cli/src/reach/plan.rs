//! Decides from the verdicts what each unit's tests are to cover, and what they must not.

use std::collections::{BTreeMap, BTreeSet};

use lclean_clang::compilation::Compilation;
use lclean_core::verdict::Relations;
use lclean_reach::Stance;
use rustc_hash::FxHashMap;

use crate::model::{Entry, Label, Report, Status};
use crate::prove::catalog::{Group, Instance};
use crate::prove::decisions::indices;
use crate::prove::{Analysis, Proofs};

pub struct Plan<'a> {
    /// The smallest first.
    pub units: Vec<UnitPlan<'a>>,
    pub entries: &'a [Entry],
    pub by_key: FxHashMap<u64, usize>,
    /// By entry.
    pub stances: Vec<Stance>,
    /// Those that rely on nothing outside their function, and so hold for any unit test.
    pub own_claims: Relations,
}

pub struct UnitPlan<'a> {
    pub compilation: &'a Compilation,
    /// What the name of its test file starts with.
    pub stem: String,
    /// By file and name.
    pub functions: BTreeMap<(&'a str, &'a str), &'a Instance<'a>>,
    /// The entries that want a test and that no earlier unit has.
    pub wanted: BTreeSet<usize>,
}

impl<'a> Plan<'a> {
    /// `chosen` are the functions that the user has named.
    pub fn new(
        analysis: &Analysis<'a>,
        groups: &'a [Group<'a>],
        proofs: &'a Proofs,
        report: &Report,
        chosen: &[String],
    ) -> Self {
        let (by_key, stances, compilations) =
            (indices(&proofs.entries), stances(proofs, report), analysis.compilations());
        let stems = stems(analysis, &compilations, chosen);
        let plan =
            |(compilation, stem)| UnitPlan { compilation, stem, functions: BTreeMap::new(), wanted: BTreeSet::new() };
        let (mut units, mut taken) = (Vec::from_iter(compilations.into_iter().zip(stems).map(plan)), BTreeSet::new());
        for group in groups {
            for copy in &group.copies {
                let entries = copy.labels.iter().filter_map(|&label| by_key.get(&group.labels[label].key).copied());
                for entry in entries.filter(|&entry| matches!(stances[entry], Stance::Kept | Stance::Pruned)) {
                    if taken.insert(entry) {
                        units[copy.unit].wanted.insert(entry);
                    }
                }
                units[copy.unit].functions.insert(group.name(), copy);
            }
        }
        units.retain(|unit| !unit.wanted.is_empty());
        units.sort_by_key(|unit| unit.wanted.len());
        Plan { units, entries: &proofs.entries, own_claims: own_claims(proofs, &stances), by_key, stances }
    }
}

fn stances(proofs: &Proofs, report: &Report) -> Vec<Stance> {
    let reported: BTreeMap<&String, &Label> = report.labels.iter().map(|label| (&label.id, label)).collect();
    let infeasible: BTreeSet<usize> = proofs.relations.infeasible.iter().copied().collect();
    let stance = |(index, entry): (usize, &Entry)| match reported.get(&entry.label.id).filter(|_| !entry.hidden) {
        Some(label) if label.covered == Some(true) => Stance::Ignored,
        Some(label) if label.status == Status::Infeasible && label.relies_on.is_empty() && label.assumes.is_empty() => {
            Stance::Impossible
        }
        _ if infeasible.contains(&index) => Stance::Forbidden,
        Some(label) if label.status == Status::Kept => Stance::Kept,
        Some(label) if label.is_feasible() => Stance::Pruned,
        _ => Stance::Ignored,
    };
    proofs.entries.iter().enumerate().map(stance).collect()
}

fn own_claims(proofs: &Proofs, stances: &[Stance]) -> Relations {
    let records = &proofs.report.functions;
    let relying: BTreeSet<&String> =
        records.iter().filter(|each| !each.reliance.is_empty()).map(|each| &each.function).collect();
    let are_own = |entries: &[usize]| {
        let function = |entry: usize| &proofs.entries[entry].label.function;
        !relying.contains(function(entries[0])) && entries.iter().all(|&entry| function(entry) == function(entries[0]))
    };
    Relations {
        infeasible: (0..stances.len()).filter(|&entry| stances[entry] == Stance::Impossible).collect(),
        implications: proofs.relations.implications.iter().copied().filter(|&(a, b)| are_own(&[a, b])).collect(),
        pairs: proofs.relations.pairs.iter().copied().filter(|pair| are_own(pair)).collect(),
        reliance: vec![],
    }
}

/// By unit. The folders of a file count only if another file has its name.
fn stems(analysis: &Analysis, compilations: &[&Compilation], chosen: &[String]) -> Vec<String> {
    let mut stems: Vec<String> = Vec::new();
    for own in compilations.iter().map(|each| &each.file) {
        let is_shared =
            compilations.iter().any(|other| other.file != *own && other.file.file_stem() == own.file_stem());
        let name = if is_shared {
            own.with_extension("")
        } else {
            analysis.project.root.join(own.file_stem().unwrap_or_default())
        };
        let words =
            [analysis.project.relative(&name)].into_iter().chain(chosen.iter().cloned()).collect::<Vec<_>>().join("_");
        let plain: String =
            words.chars().map(|each| if each.is_ascii_alphanumeric() { each } else { '_' }).take(120).collect();
        let mut names = (1..).map(|number| {
            format!(
                "{}{}",
                plain.trim_start_matches('_'),
                if number == 1 { String::new() } else { format!("_v{number}") }
            )
        });
        stems.push(names.find(|name| !stems.contains(name)).unwrap_or_default());
    }
    stems
}
