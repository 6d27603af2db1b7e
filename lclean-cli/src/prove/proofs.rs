//! All that a run, or one shard of it, has found, before verdicts are drawn from it.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use lclean_config::Criterion;
use lclean_core::Digest;
use lclean_core::prove::is_always_traced;
use lclean_core::tree::Skipped;
use lclean_core::verdict::{Claim, Derivations, Relations, Reliance, Verdict};
use serde::{Deserialize, Serialize};

use super::Run;
use super::decisions::{self, Tabled};
use super::outcome::Outcome;
use crate::model::{Entry, Label, Report, RunStatistics, Status};
use crate::policy::{self, Rule};

/// A function by its file and name, and the criterion of a label that is covered exactly when it is entered.
type Entrance = (String, String, Option<Criterion>);

/// A label on one side of an entrance.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Side {
    pub entrance: Entrance,
    pub label: usize,
    pub reliance: Reliance,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Proofs {
    /// Without its labels.
    pub report: Report,
    pub entries: Vec<Entry>,
    pub relations: Relations,
    #[serde(default)]
    pub tables: Vec<Tabled>,
    /// The labels in a function's entry block, and those in the block of its only call.
    entrances: Vec<Side>,
    calls: Vec<Side>,
    rules: Vec<Rule>,
    /// A hash of all functions as they were compiled, which tells shards of different builds apart.
    #[serde(rename = "code")]
    pub code_hash: String,
}

impl Run<'_> {
    pub(super) fn finish(&self, outcomes: impl Iterator<Item = Outcome>) -> Result<Proofs> {
        let (units, mut statistics) = (&self.units, RunStatistics::default());
        self.count(|all| statistics = *all);
        if let Some(prover) = self.prover.as_ref().filter(|_| statistics.prover.solver_calls > 0) {
            prover.save_lemmas()?;
        }
        let mut report = Report::new(self.settings.clone(), statistics);
        report.sources = self.files.iter().map(|(file, digest)| (file.clone(), digest.to_string())).collect();
        report.problems = [&units.problems[..], &self.policy.problems].concat();
        (report.other_languages, report.unknown_options) = (units.foreign, units.unknown_options.clone());
        let skipped = units.list.iter().flat_map(|unit| &unit.summary.skipped);
        report.skipped = skipped.filter(|each| self.files.contains_key(&each.file)).cloned().collect();
        let skipped: BTreeSet<(String, String)> =
            report.skipped.iter().map(|each| (each.file.clone(), each.function.clone())).collect();
        let mut proofs = Proofs {
            report,
            entries: vec![],
            relations: Relations::default(),
            tables: vec![],
            entrances: vec![],
            calls: vec![],
            rules: self.policy.rules.clone(),
            code_hash: Digest::of(&Vec::from_iter(units.list.iter().map(|unit| unit.summary.code))).to_string(),
        };
        for outcome in outcomes {
            let unread = units.unread_user_of(&outcome.file);
            let doubt = unread.map(|unit| format!("{unit} may build it too, and could not be read"));
            let is_skipped = skipped.contains(&(outcome.file.clone(), outcome.function.clone()));
            proofs.add(outcome, doubt, is_skipped);
        }
        Ok(proofs)
    }
}

impl Proofs {
    /// If some copy was skipped, is in doubt or had a fault, the labels all become undecided, and the report says why.
    fn add(&mut self, outcome: Outcome, doubt: Option<String>, is_skipped: bool) {
        let Outcome { file, function, record, relations, findings, entrances, calls, fault, .. } = outcome;
        let first = self.entries.len();
        self.entries.extend(outcome.entries);
        self.tables.extend(outcome.tables);
        self.report.capped.extend(outcome.capped);
        let Some(record) = record else { return };
        self.report.faults += usize::from(fault.is_some());
        let reason = fault.or(doubt);
        if reason.is_some() || is_skipped {
            self.report.skipped.extend(reason.map(|reason| Skipped { file, function, reason }));
            for entry in &mut self.entries[first..] {
                entry.label.undecided = true;
            }
            return;
        }
        self.report.functions.push(record);
        self.report.findings.extend(findings);
        self.relations.extend(&relations, |label| first + label);
        let moved = |side: Side| Side { label: first + side.label, ..side };
        self.entrances.extend(entrances.into_iter().map(moved));
        self.calls.extend(calls.into_iter().map(moved));
    }

    pub fn absorb(&mut self, other: Proofs) {
        let first = self.entries.len();
        self.entries.extend(other.entries);
        self.tables.extend(other.tables);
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

    pub fn infeasible_keys(&self) -> BTreeSet<u64> {
        self.relations.infeasible.iter().map(|&label| self.entries[label].key).collect()
    }

    pub fn into_report(mut self) -> Report {
        self.arrange();
        let set_aside: Vec<bool> =
            self.entries.iter().map(|entry| entry.hidden || entry.label.status != Status::Kept).collect();
        let verdicts = self.relations.verdicts(&set_aside);
        policy::audit(&self.rules, &self.entries, &verdicts, &mut self.report);
        self.report.decisions = decisions::conclude(self.tables, &self.entries, &verdicts);
        let derivations = Derivations::new(&self.relations);
        let mut of_function: BTreeMap<(&String, Option<&String>), Reliance> = BTreeMap::new();
        for record in &self.report.functions {
            // Under `#line` a label is in another file than its function.
            for file in [Some(&record.file), None] {
                of_function.entry((&record.function, file)).or_default().include(&record.reliance);
            }
        }
        let mut faults = 0;
        for (index, verdict) in verdicts.into_iter().enumerate().filter(|&(index, _)| !set_aside[index]) {
            let Some(mut reliance) = derivations.reliance(verdict.claims(index)) else {
                faults += 1;
                continue;
            };
            let Entry { label, is_untraced, .. } = &self.entries[index];
            if *is_untraced && !verdict.claims(index).into_iter().all(|claim| is_always_traced(claim, label.criterion))
            {
                let own =
                    [Some(&label.file), None].into_iter().find_map(|file| of_function.get(&(&label.function, file)));
                reliance.include(own.unwrap_or(&Reliance::default()));
            }
            let Reliance { relies_on, assumes } = reliance;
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
        self.report.faults += faults;
        let labels: Vec<Label> =
            self.entries.into_iter().filter(|entry| !entry.hidden).map(|entry| entry.label).collect();
        self.report.finish(labels)
    }
}
