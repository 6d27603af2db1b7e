//! Findings for a person at a terminal: each that asks for an act in full, and one line for each other cause.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use lclean_config::FindingKind;

use crate::formats::page::Page;
use crate::model::{Finding, Label, Report};
use crate::policy::gate;
use crate::project::Project;
use crate::ui::{self, BOLD, ERROR, NOTE, Verbosity, WARNING, count, printable};

/// Later findings get one line each.
const MOST_IN_FULL: usize = 8;
const MOST_BRIEF: usize = 15;
const MOST_CAUSES: usize = 3;
const MOST_PROOF_LINES: usize = 4;

impl Page<'_> {
    /// Shows all that fails a gate, and returns the other findings.
    pub fn denied<'r>(&mut self, project: &Project, report: &'r Report) -> Vec<&'r Finding> {
        let mut labels: BTreeMap<&String, &Label> = report
            .labels
            .iter()
            .filter(|label| gate::denies_label(project, label))
            .map(|label| (&label.id, label))
            .collect();
        let mut others = Vec::new();
        for finding in &report.findings {
            let own: Vec<_> = finding.labels.iter().filter_map(|id| labels.remove(id)).collect();
            if gate::denies_finding(project, finding) || !own.is_empty() {
                self.finding(finding, ERROR, "error");
            } else if !finding.baselined {
                others.push(finding);
            }
        }
        let (mut rest, mut seen) = (Vec::from_iter(labels.into_values()), BTreeSet::new());
        rest.sort_by_key(|label| label.order());
        for label in rest {
            if seen.insert((label.place(), &label.objective)) {
                self.headline(ERROR, "error", &format!("no test can cover `{}`", label.objective));
                self.snippet(label, ERROR, &format!("infeasible; `lclean explain {}` says why", label.id));
                self.line("");
            }
        }
        others
    }

    /// `asked` are the kinds that the user wants in full.
    pub(super) fn findings(&mut self, findings: &[&Finding], asked: &[FindingKind]) {
        let is_verbose = ui::is(Verbosity::Verbose);
        let is_shown = |kind| is_verbose || asked.contains(&kind) || asked.is_empty() && kind == FindingKind::DeadCode;
        let (shown, summed): (Vec<&Finding>, Vec<&Finding>) =
            findings.iter().partition(|finding| is_shown(finding.kind));
        let in_full = if is_verbose || !asked.is_empty() { shown.len() } else { shown.len().min(MOST_IN_FULL) };
        for finding in &shown[..in_full] {
            let style = if finding.kind == FindingKind::DeadCode { WARNING } else { NOTE };
            self.finding(finding, style, &finding.kind.to_string());
        }
        if in_full < shown.len() {
            self.line(format_args!("{BOLD}More dead code{BOLD:#}; `--show dead-code` shows the proofs:"));
            self.list_up_to(MOST_BRIEF, &shown[in_full..], "findings", |page, each| {
                page.line(ui::shortened(&format!(
                    "  {}:{}  {}, {}",
                    each.file,
                    each.line,
                    each.message,
                    each.remark()
                )));
            });
            self.line("");
        }
        for of_kind in summed.chunk_by(|a, b| a.kind == b.kind) {
            self.causes(of_kind);
        }
        if !summed.is_empty() {
            self.line("");
        }
    }

    fn finding(&mut self, finding: &Finding, style: anstyle::Style, level: &str) {
        let Finding { file, line, column, length, .. } = finding;
        let proof: Vec<u32> = finding.proof.iter().filter(|each| each.file == *file).map(|each| each.line).collect();
        let because =
            finding.because.as_ref().map_or(String::new(), |because| format!(", because {}", singular(because)));
        self.headline(style, level, &format!("{}{because}", finding.message));
        let cut = if ui::is(Verbosity::Verbose) { 0 } else { proof.len().saturating_sub(MOST_PROOF_LINES) };
        let more = if cut > 0 {
            format!("; `lclean explain {}` has the whole proof", finding.labels[0])
        } else {
            String::new()
        };
        self.underline(file, (*line, *column, *length), &proof[cut..], style, &format!("{}{more}", finding.remark()));
        self.line("");
    }

    fn causes(&mut self, findings: &[&Finding]) {
        let mut by_cause: BTreeMap<&str, Vec<&Finding>> = BTreeMap::new();
        for finding in findings {
            by_cause
                .entry(finding.because.as_deref().unwrap_or("of code in a very large function"))
                .or_default()
                .push(finding);
        }
        let mut by_cause = Vec::from_iter(by_cause);
        by_cause.sort_by_key(|(_, own)| Reverse(own.len()));
        let (kind, branches) = (findings[0].kind, count(findings.len(), "branch"));
        self.line(format_args!("{NOTE}{kind}{NOTE:#}: {branches}; `--show {kind}` lists them"));
        self.list_up_to(MOST_CAUSES, by_cause, "causes", |page, (because, own)| {
            let because = if own.len() == 1 { singular(because) } else { because.to_string() };
            let (Finding { file, line, function, .. }, first) = (own[0], if own.len() == 1 { "" } else { "first " });
            let place = format!("{first}in {function}, {file}:{line}");
            page.line(printable(&format!("  {}, because {because} ({place})", count(own.len(), "branch"))));
        });
    }
}

/// A cause is worded for several branches.
pub fn singular(because: &str) -> String {
    let endings = [
        (" them out", " it out"),
        ("before them decides them", "before it decides it"),
        ("decides them", "decides it"),
        ("their functions", "the function"),
        ("assertions hold", "the assertion holds"),
    ];
    let ended = endings.iter().find_map(|(many, one)| Some(format!("{}{one}", because.strip_suffix(many)?)));
    ended.or_else(|| Some(format!("it is{}", because.strip_prefix("they are")?))).unwrap_or(because.into())
}
