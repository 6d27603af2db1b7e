//! What the user sets aside or accepts: exclusions, waivers, coverage markers, the baseline and the gates.
//! None of it is ever counted as proved.

pub mod baseline;
mod comments;
pub mod gate;

use std::collections::BTreeMap;

use anyhow::Result;
use lclean_config::{Criterion, Globs, Waiver};
use lclean_core::Digest;
use lclean_core::labels::Description;
use lclean_core::tree::Source;
use lclean_core::verdict::Verdict;
use serde::{Deserialize, Serialize};

use crate::model::Entry;
use crate::model::{Label, Marker, MarkerVerdict, Problem, Report, Status, WaiverUse};
use crate::project::Project;

pub struct Policy {
    /// The waivers of the settings come first.
    pub rules: Vec<Rule>,
    /// Comments that are malformed.
    pub problems: Vec<Problem>,
    waivers: Vec<(Waiver, Option<Globs>)>,
    by_file: BTreeMap<String, Vec<usize>>,
    macros: Globs,
    assert_macros: Globs,
    functions: Globs,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Rule {
    kind: Kind,
    /// The reason of a waiver, or the name of a marker.
    text: String,
    file: String,
    /// Where the comment is; 0 in the settings.
    line: u32,
    /// The first and the last line that it covers.
    lines: (u32, u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    /// `single` says that it names one objective. `due` says that this run has the labels that it is meant for.
    Setting {
        single: bool,
        due: bool,
    },
    Comment {
        outcome: Option<bool>,
    },
    LineMarker,
    BranchMarker,
}

impl Policy {
    /// Reads the comments of these files.
    pub fn load(project: &Project, files: &BTreeMap<String, Digest>) -> Result<Policy> {
        let settings = project.settings();
        let mut policy = Policy {
            rules: vec![],
            problems: vec![],
            waivers: vec![],
            by_file: BTreeMap::new(),
            macros: Globs::of_names(&settings.exclusions.macros)?,
            assert_macros: Globs::of_names(&settings.exclusions.assert_macros)?,
            functions: Globs::of_names(&settings.exclusions.functions)?,
        };
        for waiver in &settings.waivers {
            let globs = waiver.file.as_ref().map(|glob| Globs::of_paths(std::slice::from_ref(glob))).transpose()?;
            let due = waiver.criterion.is_none_or(|criterion| settings.criteria.contains(&criterion));
            let kind = Kind::Setting { single: waiver.id.is_some() || waiver.objective.is_some(), due };
            policy.rules.push(Rule {
                kind,
                text: waiver.reason.clone(),
                file: lclean_config::FILE_NAME.into(),
                line: 0,
                lines: (0, 0),
            });
            policy.waivers.push((waiver.clone(), globs));
        }
        for file in files.keys() {
            let first = policy.rules.len();
            comments::scan(
                file,
                &std::fs::read(project.root.join(file)).unwrap_or_default(),
                &mut policy.rules,
                &mut policy.problems,
            );
            policy.by_file.insert(file.clone(), (first..policy.rules.len()).collect());
        }
        Ok(policy)
    }

    fn in_file(&self, file: &str) -> impl Iterator<Item = (usize, &Rule)> {
        self.by_file.get(file).into_iter().flatten().map(|&index| (index, &self.rules[index]))
    }

    /// The criteria that it takes to audit the markers in a function.
    pub fn audit_criteria(&self, source: &Source) -> impl Iterator<Item = Criterion> {
        let [first, last] =
            [source.tokens.first(), source.tokens.last()].map(|token| token.map_or(0, |token| token.position.line));
        let inside =
            self.in_file(&source.files[0]).filter(move |(_, rule)| rule.lines.0 <= last && first <= rule.lines.1);
        inside.filter_map(|(_, rule)| rule.audited_by())
    }

    pub fn exclude_by_name(&self, label: &mut Label, description: &Description) {
        let in_macro =
            description.macros.iter().find(|name| self.macros.matches(name)).map(|name| format!("in the macro {name}"));
        let failing = || {
            description
                .fails
                .iter()
                .find(|name| self.assert_macros.matches(name))
                .map(|name| format!("the failing side of {name}"))
        };
        let in_function =
            || self.functions.matches(&label.function).then(|| format!("in the function {}", label.function));
        if let Some(reason) = in_macro.or_else(failing).or_else(in_function) {
            (label.status, label.reason) = (Status::Excluded, Some(reason));
        }
    }

    pub fn apply_rules(&self, entry: &mut Entry) {
        let label = &mut entry.label;
        let from_settings = self.waivers.iter().position(|(waiver, files)| {
            let agrees = |wanted: &Option<String>, own: &String| wanted.as_ref().is_none_or(|wanted| wanted == own);
            let id = label.number.map_or(label.id.clone(), |number| number.to_string());
            agrees(&waiver.id, &id)
                && agrees(&waiver.function, &label.function)
                && agrees(&waiver.objective, &label.objective)
                && waiver.criterion.is_none_or(|criterion| criterion == label.criterion)
                && files.as_ref().is_none_or(|files| files.matches(&label.file))
        });
        entry.rule =
            self.in_file(&label.file).find(|(_, rule)| rule.covers(label)).map(|(index, _)| index).or(from_settings);
        if let Some(rule) = entry.rule.map(|index| &self.rules[index]) {
            let status = if rule.audited_by().is_some() { Status::Excluded } else { Status::Waived };
            (label.status, label.reason) = (status, Some(rule.text.clone()));
        }
    }
}

impl Rule {
    fn spans(&self, line: u32) -> bool {
        (self.lines.0..=self.lines.1).contains(&line)
    }

    fn covers(&self, label: &Label) -> bool {
        let (first_line, leads_to) = label.decision;
        (self.spans(label.line) || self.spans(first_line))
            && match self.kind {
                Kind::Comment { outcome: Some(outcome) } => leads_to.or(label.outcome) == Some(outcome),
                Kind::BranchMarker => label.is_branch() || matches!(label.criterion, Criterion::Mcc | Criterion::Gacc),
                _ => true,
            }
    }

    fn audited_by(&self) -> Option<Criterion> {
        match self.kind {
            Kind::LineMarker => Some(Criterion::Bbc),
            Kind::BranchMarker => Some(Criterion::Bc),
            _ => None,
        }
    }

    /// A line marker claims that its blocks are never entered; a branch marker, that some branch is never taken.
    fn judge(&self, criterion: Criterion, entries: &[Entry], verdicts: &[Verdict]) -> MarkerVerdict {
        let start = entries.partition_point(|entry| entry.label.file < self.file);
        let up_to = (start..entries.len())
            .take_while(|&index| entries[index].label.file == self.file && entries[index].label.line <= self.lines.1);
        let mut labels: Vec<usize> = up_to.filter(|&index| entries[index].label.criterion == criterion).collect();
        let inside = labels.iter().filter(|&&index| self.spans(entries[index].label.line)).count();
        // One line is in the last block that starts on it or before it.
        let is_in_one_block = self.kind == Kind::LineMarker && (inside == 0 || self.lines.0 == self.lines.1);
        labels.drain(..labels.len().saturating_sub(if is_in_one_block { 1 } else { inside }));
        let dead = labels.iter().filter(|&&index| verdicts[index] == Verdict::Infeasible).count();
        let covered = labels.iter().filter(|&&index| entries[index].label.covered == Some(true)).count();
        let (dead_enough, covered_enough) =
            if self.kind == Kind::LineMarker { (labels.len(), 1) } else { (1, labels.len()) };
        match () {
            _ if covered >= covered_enough.max(1) => MarkerVerdict::Covered,
            _ if dead >= dead_enough.max(1) => MarkerVerdict::ProvedUnreachable,
            _ => MarkerVerdict::NotProved,
        }
    }
}

/// Says what became of each waiver and marker. The entries are in source order.
pub fn audit(rules: &[Rule], entries: &[Entry], verdicts: &[Verdict], report: &mut Report) {
    let mut matched = vec![(0, 0); rules.len()];
    for Entry { label, rule, .. } in entries.iter().filter(|entry| !entry.hidden) {
        rule.iter().for_each(|&rule| {
            matched[rule] = (matched[rule].0 + 1, matched[rule].1 + usize::from(label.covered == Some(true)))
        });
    }
    for (rule, (labels, covered)) in rules.iter().zip(matched) {
        let Rule { kind, text, file, line, .. } = rule.clone();
        match rule.audited_by() {
            Some(criterion) => report.markers.push(Marker {
                file,
                line,
                marker: text,
                verdict: rule.judge(criterion, entries, verdicts),
            }),
            None => {
                let is_single = matches!(kind, Kind::Setting { single: true, .. } | Kind::Comment { outcome: Some(_) });
                let is_due = !matches!(kind, Kind::Setting { due, .. } if !due || report.settings.partial);
                report.waivers.push(WaiverUse {
                    file,
                    line,
                    reason: text,
                    labels,
                    unused: labels == 0 && is_due,
                    violated: is_single && covered > 0,
                });
            }
        }
    }
}
