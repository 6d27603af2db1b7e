//! All that a run, or one shard of it, has found, before verdicts are drawn from it.

use std::collections::{BTreeMap, BTreeSet};

use lclean_config::Criterion;
use lclean_core::prove::{Mark, Proof};
use lclean_core::tree::Skipped;
use lclean_core::verdict::{Claim, Derivations, Relations, Reliance, Verdict};
use serde::{Deserialize, Serialize};

use super::Analysis;
use super::catalog::{Group, Instance};
use crate::model::Entry;
use crate::model::{FunctionRecord, Label, Report, RunSettings, RunStatistics, Status};
use crate::policy::{self, Rule};

/// A function by its file and name, and the criterion of a label that is covered exactly when it is entered.
type Entrance = (String, String, Option<Criterion>);

/// A label on one side of an entrance.
#[derive(Clone, Serialize, Deserialize)]
struct Side {
    entrance: Entrance,
    label: usize,
    reliance: Reliance,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Proofs {
    /// Without its labels.
    pub report: Report,
    pub entries: Vec<Entry>,
    pub relations: Relations,
    /// The labels in a function's entry block, and those in the block of its only call.
    entrances: Vec<Side>,
    calls: Vec<Side>,
    rules: Vec<Rule>,
    /// A hash of all functions as they were compiled, which tells shards of different builds apart.
    #[serde(rename = "code")]
    pub code_hash: String,
}

impl Proofs {
    pub(super) fn collect<'p>(
        analysis: &Analysis,
        groups: &[Group],
        proof_of: impl Fn(&Instance) -> Option<&'p Proof>,
        settings: RunSettings,
        timings: RunStatistics,
    ) -> Proofs {
        let Analysis { project, units, policy, .. } = analysis;
        let mut report = Report::new(settings, timings);
        report.sources =
            units.labelled_files(project).into_iter().map(|(file, digest)| (file, digest.to_string())).collect();
        (report.problems, report.other_languages) = ([&units.problems[..], &policy.problems].concat(), units.foreign);
        report.unknown_options = units.unknown_options.clone();
        let skipped = units.trees.iter().flat_map(|unit| &unit.skipped);
        report.skipped = skipped
            .filter(|each| project.is_labelled(&each.file) && report.sources.contains_key(&each.file))
            .cloned()
            .collect();
        let mut proofs = Proofs {
            report,
            entries: vec![],
            relations: Relations::default(),
            entrances: vec![],
            calls: vec![],
            rules: policy.rules.clone(),
            code_hash: String::new(),
        };
        for group in groups {
            let first = proofs.entries.len();
            proofs.entries.extend(group.labels.iter().cloned());
            proofs.report.capped.extend(group.capped.iter().cloned());
            let copies: Vec<(&Instance, &Proof)> =
                group.copies.iter().filter_map(|copy| Some((copy, proof_of(copy)?))).collect();
            if !copies.is_empty() && proofs.vet(analysis, group, &copies, first) {
                proofs.add_proofs(analysis, group, &copies, first);
            }
        }
        proofs
    }

    /// Whether the proofs can be used. If not, the function's labels all become undecided, and the report says why.
    fn vet(&mut self, analysis: &Analysis, group: &Group, proofs: &[(&Instance, &Proof)], first: usize) -> bool {
        let (file, function) = group.name();
        let fault = proofs.iter().find_map(|(_, proof)| proof.fault.clone());
        let is_skipped = self.report.skipped.iter().any(|each| each.file == file && each.function == function);
        let doubt =
            analysis.units.unread_user_of(file).map(|unit| format!("{unit} may build it too, and could not be read"));
        self.report.faults += usize::from(fault.is_some());
        let reason = fault.or(doubt);
        if reason.is_none() && !is_skipped {
            return true;
        }
        self.report.skipped.extend(reason.map(|reason| Skipped {
            file: file.into(),
            function: function.into(),
            reason,
        }));
        for entry in &mut self.entries[first..] {
            entry.label.undecided = true;
        }
        false
    }

    fn add_proofs(&mut self, analysis: &Analysis, group: &Group, proofs: &[(&Instance, &Proof)], first: usize) {
        // Nothing is proved of a label in a copy that has its code without it.
        let unproved = group.copies.iter().filter(|copy| copy.labels.is_empty() && !copy.unlabelled.is_empty());
        let mut variants: Vec<_> =
            unproved.map(|copy| (copy.unlabelled.iter().copied().collect(), Relations::default())).collect();
        for &(copy, proof) in proofs {
            for &label in &proof.undecided {
                self.entries[first + copy.labels[label]].label.undecided = true;
            }
            let (mut relations, rename) = (Relations::default(), |label: usize| copy.labels[label]);
            relations.extend(&proof.relations, rename);
            let named = proof.dependencies.iter().map(|(claim, own)| (claim.renamed(rename), copy.view.reliance(own)));
            relations.reliance.extend(named.filter(|(_, reliance)| !reliance.is_empty()));
            variants.push((copy.labels.iter().chain(&copy.unlabelled).copied().collect(), relations));
        }
        let common = Relations::common(variants);
        self.relations.extend(&common, |label| first + label);

        let (file, function) = group.name();
        let mut reliance = Reliance::default();
        for (copy, _) in proofs {
            reliance.include(&copy.view.reliance(&copy.view.dependencies()));
        }
        let parts = proofs.iter().map(|(_, proof)| proof.parts).max().unwrap_or(0);
        let source = &group.copies[0].view.definition().source;
        let lines = if source.tokens[source.name as usize].position.file == 0 { source.lines() } else { (0, 0) };
        self.report.functions.push(FunctionRecord {
            file: file.into(),
            function: function.into(),
            reliance,
            parts,
            lines,
            entered: None,
        });

        // With several copies, another copy's callee could be entered without this call.
        let (&[(copy, proof)], 1) = (proofs, group.copies.len()) else { return };
        for Mark { label, callee, dependencies } in &proof.marks {
            let Some(entered) = callee.map_or(Some(copy.view.id), |symbol| copy.view.only_call(symbol)) else {
                continue;
            };
            let (label, definition) = (first + copy.labels[*label], analysis.program.view(entered).definition());
            let family = (!copy.options.combine_criteria).then_some(self.entries[label].label.criterion);
            let entrance = (definition.source.files[0].clone(), definition.function.name.clone(), family);
            let mut reliance = copy.view.reliance(dependencies);
            reliance.relies_on.insert(function.into());
            let sides = if callee.is_some() { &mut self.calls } else { &mut self.entrances };
            sides.push(Side { entrance, label, reliance });
        }
    }

    pub fn absorb(&mut self, other: Proofs) {
        let first = self.entries.len();
        self.entries.extend(other.entries);
        self.relations.extend(&other.relations, |label| first + label);
        let moved = |side: Side| Side { label: first + side.label, ..side };
        self.entrances.extend(other.entrances.into_iter().map(moved));
        self.calls.extend(other.calls.into_iter().map(moved));
        self.report.absorb(other.report);
    }

    /// Puts the labels in source order and relates each function's entry to its only call.
    pub fn arrange(&mut self) {
        let entrances: BTreeMap<&Entrance, &Side> = self.entrances.iter().map(|side| (&side.entrance, side)).collect();
        for mut call in self.calls.drain(..) {
            let Some(entry) = entrances.get(&call.entrance) else { continue };
            call.reliance.include(&entry.reliance);
            for (a, b) in [(entry.label, call.label), (call.label, entry.label)] {
                self.relations.implications.push((a, b));
                self.relations.reliance.push((Claim::Implies(a, b), call.reliance.clone()));
            }
        }
        self.entrances.clear();
        let mut entries: Vec<(usize, Entry)> = self.entries.drain(..).enumerate().collect();
        entries.sort_by(|a, b| a.1.label.order().cmp(&b.1.label.order()));
        let mut new_index = vec![0; entries.len()];
        for (new, (old, _)) in entries.iter().enumerate() {
            new_index[*old] = new;
        }
        self.entries = entries.into_iter().map(|(_, entry)| entry).collect();
        let unsorted = std::mem::take(&mut self.relations);
        self.relations.extend(&unsorted, |label| new_index[label]);
        self.relations.normalise();

        // A number from `pc_label` is the id, unless an earlier label has taken it.
        let mut numbers = BTreeSet::new();
        for Entry { label, .. } in &mut self.entries {
            label.id = label
                .number
                .filter(|&number| numbers.insert(number))
                .map_or(std::mem::take(&mut label.id), |number| number.to_string());
        }
    }

    /// Leaves out the labels that fail the test. What they would have stood for is kept instead.
    pub fn restrict(&mut self, is_wanted: impl Fn(&Label) -> bool) {
        for entry in &mut self.entries {
            entry.hidden |= !is_wanted(&entry.label);
        }
        let shown: BTreeSet<&String> =
            self.entries.iter().filter(|entry| !entry.hidden).map(|entry| &entry.label.id).collect();
        self.report.findings.retain(|finding| shown.contains(&finding.labels[0]));
        self.report.settings.partial = true;
    }

    pub fn into_report(mut self) -> Report {
        self.arrange();
        let set_aside: Vec<bool> =
            self.entries.iter().map(|entry| entry.hidden || entry.label.status != Status::Kept).collect();
        let verdicts = self.relations.verdicts(&set_aside);
        policy::audit(&self.rules, &self.entries, &verdicts, &mut self.report);
        let derivations = Derivations::new(&self.relations);
        for (index, verdict) in verdicts.into_iter().enumerate().filter(|&(index, _)| !set_aside[index]) {
            let Some(Reliance { relies_on, assumes }) = derivations.reliance(verdict.claims(index)) else {
                self.report.faults += 1;
                continue;
            };
            let (status, related) = match verdict {
                Verdict::Infeasible => (Status::Infeasible, vec![]),
                Verdict::Duplicate(others) => (Status::Duplicate, others),
                Verdict::Subsumed(other) => (Status::Subsumed, vec![other]),
                Verdict::Kept => continue,
            };
            let related = related.into_iter().map(|other| self.entries[other].label.id.clone()).collect();
            let label = &mut self.entries[index].label;
            (label.status, label.related, label.relies_on, label.assumes) = (status, related, relies_on, assumes);
        }
        let labels: Vec<Label> =
            self.entries.into_iter().filter(|entry| !entry.hidden).map(|entry| entry.label).collect();
        self.report.finish(labels)
    }
}
