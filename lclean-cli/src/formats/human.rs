//! The result for a person at a terminal.

use std::collections::BTreeSet;

use super::page::Page;
use crate::model::{Counts, Coverage, Label, MarkerVerdict, Report, Status, Tested};
use crate::policy::gate;
use crate::project::Project;
use crate::ui::{BOLD, ERROR, NOTE, WARNING, count, printable};

pub fn render(project: &Project, report: &Report) -> String {
    let mut page = Page::new(project);
    if report.settings.steps.is_empty() {
        for label in &report.labels {
            let aside = label.reason.as_ref().map_or(String::new(), |reason| format!(" ({}: {reason})", label.status));
            page.line(printable(&format!("{}  {}  {}{aside}", label.id, label.place(), label.title())));
        }
        page.line("");
    }
    page.dead_code(project, report);
    page.caveats(report);
    page.summary(report);
    if let Some(tested) = &report.tested {
        page.coverage(report, tested);
    }
    page.text
}

impl Page<'_> {
    fn dead_code(&mut self, project: &Project, report: &Report) {
        let (mut denied, mut noted, mut seen) = (Vec::new(), Vec::new(), BTreeSet::new());
        for same_line in report.labels.chunk_by(|a, b| (&a.file, a.line) == (&b.file, b.line)) {
            for label in same_line.iter().filter(|label| label.status == Status::Infeasible && !label.baselined) {
                let is_denied = gate::denies(project, label);
                if !is_denied && !label.is_branch() {
                    continue;
                }
                let is_opposite = |other: &Label| {
                    other.order() == label.order() && other.length == label.length && other.outcome != label.outcome
                };
                let unreached = same_line
                    .iter()
                    .filter(|other| is_opposite(other))
                    .map(|other| other.status)
                    .eq([Status::Infeasible]);
                let message = match label.outcome.zip(label.objective.rsplit_once(" is ")).filter(|_| label.is_branch())
                {
                    Some((_, (text, _))) if unreached => format!("`{text}` is never evaluated"),
                    Some((outcome, (text, _))) => format!("`{text}` is never {outcome}"),
                    None => format!("no test can cover `{}`", label.objective),
                };
                if seen.insert((label.place(), message.clone())) {
                    if is_denied { &mut denied } else { &mut noted }.push((label, message));
                }
            }
        }
        let show = |page: &mut Self, (label, message): &(&Label, String), style, level| {
            page.headline(style, level, message);
            page.snippet(label, style, &format!("infeasible; `lclean explain {}` says why", label.id));
            page.line("");
        };
        denied.iter().for_each(|finding| show(self, finding, ERROR, "error"));
        if report.tested.is_none() {
            self.list(&noted, "infeasible decisions and branches", |page, finding| show(page, finding, NOTE, "note"));
        }
    }

    fn caveats(&mut self, report: &Report) {
        let before = self.text.len();
        self.list(&report.skipped, "skipped functions", |page, each| {
            page.headline(WARNING, "skipped", &format!("{} in {}: {}", each.function, each.file, each.reason));
        });
        self.list(&report.capped, "capped", |page, each| {
            page.headline(
                WARNING,
                "capped",
                &format!("{}:{} has no {} labels: {}", each.file, each.line, each.criterion, each.reason),
            );
        });
        self.list(&report.unknown_options, "options", |page, option| {
            let effect = "so nothing is assumed of floats, null pointers or the C library where it is given";
            page.headline(WARNING, "unknown", &format!("lclean does not know the option `{option}`, {effect}"));
        });
        let place = |file: &str, line: u32| if line == 0 { file.into() } else { format!("{file}:{line}") };
        for waiver in &report.waivers {
            let waiver_at = format!("the waiver \"{}\" at {}", waiver.reason, place(&waiver.file, waiver.line));
            if waiver.violated {
                self.headline(
                    ERROR,
                    "error",
                    &format!("a test covers what {waiver_at} gives up on; remove the waiver"),
                );
            } else if waiver.unused {
                self.headline(WARNING, "unused", &format!("{waiver_at} matches no label"));
            }
        }
        self.list(&report.markers, "markers", |page, each| {
            let (style, verdict) = match each.verdict {
                MarkerVerdict::ProvedUnreachable => (NOTE, "proved unreachable"),
                MarkerVerdict::NotProved => (WARNING, "not proved"),
                MarkerVerdict::Covered => (WARNING, "covered by a test"),
            };
            page.headline(style, "marker", &format!("{} at {}: {verdict}", each.marker, place(&each.file, each.line)));
        });
        if self.text.len() > before {
            self.line("");
        }
    }

    fn summary(&mut self, report: &Report) {
        let total = Counts::of(&report.labels);
        let share = |counts: &Counts| {
            format!(
                "{:.1}%",
                100.0 * (counts.infeasible + counts.duplicate + counts.subsumed) as f64 / counts.labels.max(1) as f64
            )
        };
        let proved = !report.settings.steps.is_empty();
        let columns = |counts: &Counts| {
            let numbers = [
                ("labels", counts.labels, true),
                ("infeasible", counts.infeasible, proved),
                ("duplicate", counts.duplicate, proved),
                ("subsumed", counts.subsumed, proved),
                ("waived", counts.waived, total.waived > 0),
                ("excluded", counts.excluded, total.excluded > 0),
                ("kept", counts.kept, proved),
                ("undecided", counts.undecided, proved),
            ];
            let cells =
                numbers.into_iter().filter(|column| column.2).map(|(name, number, _)| (name, number.to_string()));
            cells.chain(proved.then(|| ("pruned", share(counts)))).collect::<Vec<_>>()
        };
        let rows = report.summary.iter().map(|(criterion, counts)| (criterion.to_string(), counts));
        let rows = rows.chain((report.summary.len() > 1).then(|| ("total".into(), &total)));
        self.table("criterion", rows.map(|(name, counts)| (name, columns(counts))).collect());

        let baselined = report.labels.iter().filter(|label| label.baselined).count();
        let split = report.functions.iter().filter(|function| function.parts > 1).count();
        let remarks = [
            (report.other_languages, format!("Entries in other languages, skipped: {}.", report.other_languages)),
            (baselined, format!("Infeasible labels in the baseline, not shown: {baselined}.")),
            (
                total.undecided,
                "Undecided: a limit cut a question short, so some of these labels may be prunable.".into(),
            ),
            (
                split,
                format!("Split for size: {}. Labels in different parts were not compared.", count(split, "function")),
            ),
            (usize::from(!report.complete), "This result is incomplete: see the errors.".into()),
            (usize::from(proved), format!("Assuming: {}.", report.assumptions.join(", "))),
        ];
        remarks.into_iter().filter(|remark| remark.0 > 0).for_each(|(_, remark)| self.line(remark));
    }

    fn coverage(&mut self, report: &Report, tested: &Tested) {
        let todo: Vec<&Label> =
            report.labels.iter().filter(|label| label.status == Status::Kept && label.covered == Some(false)).collect();
        if !todo.is_empty() {
            self.line(format_args!("\n{BOLD}Still to cover:{BOLD:#}"));
            self.list(&todo, "labels", |page, label| {
                page.line(printable(&format!("  {}  {}", label.place(), label.title())))
            });
        }
        let cells = |coverage: &Coverage| {
            [("raw", coverage.raw), ("without infeasible", coverage.feasible), ("kept only", coverage.kept)]
                .map(|(name, part)| (name, part.to_string()))
                .to_vec()
        };
        self.line("");
        self.table(
            "file",
            tested.coverage_by_file.iter().map(|(file, coverage)| (printable(file), cells(coverage))).collect(),
        );
        self.line("");
        self.table(
            "criterion",
            tested.coverage.iter().map(|(criterion, coverage)| (criterion.to_string(), cells(coverage))).collect(),
        );
        let kept = Coverage::of(&report.labels).kept;
        self.line(format_args!(
            "The tests cover {} of the {} that matter.",
            kept.covered,
            count(kept.total, "objective")
        ));
        self.list(&tested.contradictions, "contradictions", |page, each| {
            page.headline(ERROR, "contradiction", &format!("in the test {}, {}", each.test, each.message));
        });
        if !tested.contradictions.is_empty() {
            self.line(format_args!(
                "Either the program breaks an assumption ({}), or lclean has a bug.",
                report.assumptions.join(", ")
            ));
        }
    }
}
