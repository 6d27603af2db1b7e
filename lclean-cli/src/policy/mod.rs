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
use lclean_core::findings::{DeadEnd, Marked};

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

#[derive(Clone, Hash, Serialize, Deserialize)]
pub struct Rule {
    kind: Kind,
    /// The reason of a waiver, or the name of a marker.
    text: String,
    file: String,
    /// Where the comment is; 0 in the settings.
    line: u32,
    /// The first and the last line that it covers.
    lines: (u32, u32),
    /// It stands on an `else`, `case` or `default`, and its last line is the first of the code that this opens.
    #[serde(default)]
    opens: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
    /// On the line of a function's name.
    FunctionMarker,
    /// Sets aside the branches that lead to its line.
    SourceMarker,
    /// One that lclean only warns of.
    UnreadMarker,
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
                opens: false,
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

    /// A hash of the rules in these files, with their numbers.
    pub fn digest<'f>(&self, files: impl Iterator<Item = &'f str>) -> Digest {
        let has_any = self.rules.len() > self.waivers.len();
        Digest::of(&files.filter(|_| has_any).flat_map(|file| self.in_file(file)).collect::<Vec<_>>())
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

    pub fn is_assertion(&self, name: &str) -> bool {
        self.assert_macros.matches(name)
    }

    /// What sets aside the code on a line.
    pub fn marked(&self, file: &str, line: u32) -> Option<Marked> {
        let is_on_code = |rule: &Rule| matches!(rule.kind, Kind::LineMarker | Kind::SourceMarker) && rule.spans(line);
        let (marker, rule) = self.in_file(file).find(|(_, rule)| is_on_code(rule))?;
        Some(Marked { marker, is_entrance: rule.opens || rule.kind == Kind::SourceMarker })
    }

    /// Why a label is no objective of the user's, with the rule that says so if there is one.
    pub fn exclusion(
        &self,
        function: &str,
        description: &Description,
        end: Option<DeadEnd>,
    ) -> Option<(String, Option<usize>)> {
        let in_macro = description.macros.iter().find(|name| self.macros.matches(name));
        let reason = match (in_macro, end) {
            (Some(name), _) => format!("in the macro {name}"),
            (_, Some(DeadEnd::Assertion(name))) => format!("the failing side of {name}"),
            (_, Some(DeadEnd::Unreachable)) => "it leads only to __builtin_unreachable()".into(),
            (_, Some(DeadEnd::Marker(rule))) => return Some((self.rules[rule].text.clone(), Some(rule))),
            _ if self.functions.matches(function) => format!("in the function {function}"),
            _ if description.in_system_macro => "inside a macro of a system header".into(),
            _ => return None,
        };
        Some((reason, None))
    }

    /// `name_line` is where the label's function has its name.
    pub fn apply_rules(&self, entry: &mut Entry, name_line: u32) {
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
        let from_comment = self.in_file(&label.file).find(|(_, rule)| rule.covers(label, name_line));
        entry.rule = from_comment.map(|(index, _)| index).or(from_settings).or(entry.rule);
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

    fn covers(&self, label: &Label, name_line: u32) -> bool {
        let (first_line, leads_to) = label.decision;
        if self.kind == Kind::FunctionMarker {
            return self.line == name_line;
        }
        (self.spans(label.line) || self.spans(first_line))
            && match self.kind {
                // A pair needs both outcomes.
                Kind::Comment { .. } if label.criterion == Criterion::McdcUnique => true,
                Kind::Comment { outcome: Some(outcome) } => leads_to.or(label.outcome) == Some(outcome),
                Kind::SourceMarker | Kind::UnreadMarker => false,
                Kind::BranchMarker => {
                    label.is_branch()
                        || matches!(
                            label.criterion,
                            Criterion::Mcc | Criterion::Gacc | Criterion::Mcdc | Criterion::McdcUnique
                        )
                }
                _ => true,
            }
    }

    fn audited_by(&self) -> Option<Criterion> {
        match self.kind {
            Kind::LineMarker | Kind::SourceMarker | Kind::FunctionMarker => Some(Criterion::Bbc),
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
        let is_on_blocks = criterion == Criterion::Bbc;
        let is_in_one_block = is_on_blocks && (inside == 0 || self.lines.0 == self.lines.1);
        if self.opens || self.kind == Kind::FunctionMarker {
            // Its block is the first that starts after it, or none.
            let first = labels.iter().position(|&index| entries[index].label.line >= self.lines.1);
            labels = Vec::from_iter(first.map(|first| labels[first]));
        }
        labels.drain(..labels.len().saturating_sub(if is_in_one_block { 1 } else { inside }));
        let dead = labels.iter().filter(|&&index| verdicts[index] == Verdict::Infeasible).count();
        let covered = labels.iter().filter(|&&index| entries[index].label.covered == Some(true)).count();
        let (dead_enough, covered_enough) = if is_on_blocks { (labels.len(), 1) } else { (1, labels.len()) };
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
    for entry in entries.iter().filter(|entry| !entry.hidden) {
        if let Some((labels, covered)) = entry.rule.map(|rule| &mut matched[rule]) {
            *labels += 1;
            *covered += usize::from(entry.label.covered == Some(true));
        }
    }
    for (rule, (labels, covered)) in rules.iter().zip(matched) {
        let Rule { kind, text, file, line, .. } = rule.clone();
        match rule.audited_by() {
            None if kind == Kind::UnreadMarker => {
                report.markers.push(Marker { file, line, marker: text, verdict: MarkerVerdict::NotRead })
            }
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
