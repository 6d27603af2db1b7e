//! The result for a person at a terminal.

mod coverage;
mod decisions;
mod findings;
mod reach;

use lclean_config::FindingKind;

pub use findings::singular;

use super::page::Page;
use crate::model::{Counts, MarkerVerdict, Report, Status};
use crate::project::Project;
use crate::ui::{ERROR, NOTE, WARNING, count, printable};

/// `asked` are the kinds of findings that the user wants in full.
pub fn render(project: &Project, report: &Report, asked: &[FindingKind]) -> String {
    let mut page = Page::new(project);
    if report.settings.steps.is_empty() {
        for label in &report.labels {
            let aside = label.reason.as_ref().map_or(String::new(), |reason| format!(" ({}: {reason})", label.status));
            page.line(printable(&format!("{}  {}  {}{aside}", label.id, label.place(), label.title())));
        }
        page.line("");
    }
    let findings = page.denied(project, report);
    if report.tested.is_none() && report.reach.is_none() || !asked.is_empty() {
        page.findings(&findings, asked);
        let explained = report.explained();
        let bare = report.labels.iter().filter(|label| {
            label.is_branch() && label.status == Status::Infeasible && !label.baselined && !explained(label)
        });
        page.list(bare, "labels", |page, label| {
            page.line(printable(&format!("infeasible: {}  {}", label.place(), label.title())))
        });
    }
    match (&report.tested, &report.reach) {
        (_, Some(reached)) => {
            page.caveats(report);
            page.reach(report, reached);
            return page.text;
        }
        (Some(tested), _) => {
            page.coverage(report, tested);
            page.caveats(report);
        }
        (None, None) => {
            page.caveats(report);
            page.summary(report);
        }
    }
    page.remarks(report);
    page.text
}

impl Page<'_> {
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
        let mut markers: Vec<_> = report.markers.iter().collect();
        markers.sort_by_key(|marker| std::cmp::Reverse(marker.verdict));
        self.list(markers, "markers", |page, each| {
            let (style, verdict) = match each.verdict {
                MarkerVerdict::ProvedUnreachable => (NOTE, "proved unreachable"),
                MarkerVerdict::NotProved => (WARNING, "not proved"),
                MarkerVerdict::Covered => (WARNING, "covered by a test"),
                MarkerVerdict::NotRead => (WARNING, "lclean does not read it, so its branches count"),
            };
            page.headline(style, "marker", &format!("{} at {}: {verdict}", each.marker, place(&each.file, each.line)));
        });
        if self.text.len() > before {
            self.line("");
        }
    }

    fn summary(&mut self, report: &Report) {
        let total = Counts::of(&report.labels);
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
            cells.chain(proved.then(|| ("pruned", counts.pruned().percent()))).collect::<Vec<_>>()
        };
        let rows = report.summary.iter().map(|(criterion, counts)| (criterion.to_string(), counts));
        let rows = rows.chain((report.summary.len() > 1).then(|| ("total".into(), &total)));
        self.table("criterion", rows.map(|(name, counts)| (name, columns(counts))).collect());
    }

    fn remarks(&mut self, report: &Report) {
        let (total, proved) = (Counts::of(&report.labels), !report.settings.steps.is_empty());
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
        for (_, remark) in remarks.into_iter().filter(|remark| remark.0 > 0) {
            self.line(remark);
        }
    }
}
