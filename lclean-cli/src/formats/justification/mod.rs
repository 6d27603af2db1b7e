//! One printable file for an assessor, which accounts for every objective that no test covers. It has no script.

mod basis;
mod document;

use anyhow::{Context, Result};
use lclean_config::Criterion;
use rustc_hash::FxHashMap;

use crate::model::{Decision, Label, MarkerVerdict, Report, Status, Tested};
use crate::project::Project;
use crate::sources::Sources;
use crate::ui::count;
use document::{Document, Html, code, text};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Account {
    Open,
    Proved,
    Waived,
    Excluded,
}

const ACCOUNTS: [(Account, &str, &str); 4] = [
    (Account::Open, "Open", "Nothing justifies these. Each needs a test, a change to the code, or a waiver."),
    (
        Account::Proved,
        "Proved infeasible",
        "No run covers these, under the assumptions below. Whether such code should stay is for a review to say.",
    ),
    (Account::Waived, "Waived", "The project gives these reasons. lclean has not checked them."),
    (Account::Excluded, "Excluded", "A rule sets these aside. That is no proof."),
];

struct Justification<'a> {
    report: &'a Report,
    tested: &'a Tested,
    by_id: FxHashMap<&'a str, &'a Label>,
    /// By the ids of their labels.
    decisions: FxHashMap<&'a str, &'a Decision>,
    sources: Sources<'a>,
    document: Document,
}

pub fn render(project: &Project, report: &Report) -> Result<Vec<u8>> {
    let tested = report.tested.as_ref().context("a justification needs coverage; write it with `lclean cover`")?;
    let name = project.root.file_name().unwrap_or_default().to_string_lossy();
    let with_ids = |decision| Decision::ids(decision).map(move |id| (id, decision));
    let mut justification = Justification {
        report,
        tested,
        by_id: report.labels.iter().map(|label| (label.id.as_str(), label)).collect(),
        decisions: report.decisions.iter().flat_map(with_ids).collect(),
        sources: Sources::new(&project.root),
        document: Document::new(&format!("Justification of structural coverage: {name}")),
    };
    justification.summary();
    for (account, title, meaning) in ACCOUNTS {
        justification.list(account, title, meaning);
    }
    basis::write(&mut justification.document, project, report, tested);
    Ok(justification.document.finish())
}

/// `None` if a test covers it.
fn account(label: &Label) -> Option<Account> {
    (label.covered != Some(true)).then_some(match label.status {
        Status::Infeasible => Account::Proved,
        Status::Waived => Account::Waived,
        Status::Excluded => Account::Excluded,
        Status::Kept | Status::Duplicate | Status::Subsumed => Account::Open,
    })
}

impl Justification<'_> {
    fn summary(&mut self) {
        let (report, doubts) = (self.report, self.doubts());
        let open = report.labels.iter().filter(|label| account(label) == Some(Account::Open)).count();
        let verdict = match (open, doubts.is_empty()) {
            _ if report.labels.is_empty() => "There are no objectives, so this document shows nothing.".into(),
            (0, true) => "No objective is open.".into(),
            (0, false) => "None of the listed objectives is open, but the result has reservations.".into(),
            (1, _) => "1 objective is open.".into(),
            _ => format!("{open} objectives are open."),
        };
        self.document.verdict(&verdict);
        self.document.paragraph(
            "This is evidence for a review. It is not a certification, and lclean is not a qualified tool under any standard.",
        );
        let row = |criterion: &Criterion| {
            let own = || report.labels.iter().filter(|label| label.criterion == *criterion);
            let accounts = [None].into_iter().chain(ACCOUNTS.map(|(each, ..)| Some(each)));
            let counts = accounts.map(|each| own().filter(|label| account(label) == each).count());
            let numbers = [own().count()].into_iter().chain(counts).map(|number| text(&number.to_string()));
            [code(&criterion.to_string())].into_iter().chain(numbers).collect()
        };
        let headings = ["Criterion", "Objectives", "Covered", "Open", "Proved", "Waived", "Excluded"];
        self.document.table(&headings, report.summary.keys().map(row));
        if !doubts.is_empty() {
            self.document.heading("Reservations");
            self.document.bullets(&doubts);
        }
    }

    /// All that keeps the lists from being the whole truth.
    fn doubts(&self) -> Vec<String> {
        let (report, tested, mut all) = (self.report, self.tested, Vec::new());
        for each in &tested.contradictions {
            all.push(format!(
                "A test contradicts a proof, so none can be relied on. In {}, {}.",
                each.test, each.message
            ));
        }
        all.extend(tested.test_failure.map(|code| format!("The test command failed with exit code {code}.")));
        all.extend(tested.gaps.iter().map(|gap| format!("Not measured: {gap}.")));
        all.extend(report.problems.iter().map(|each| format!("Error in {}: {}.", each.file, each.message)));
        for each in &report.skipped {
            all.push(format!("{} in {} was skipped: {}.", each.function, each.file, each.reason));
        }
        for each in &report.capped {
            all.push(format!("{}:{} has no {} objectives: {}.", each.file, each.line, each.criterion, each.reason));
        }
        for each in report.waivers.iter().filter(|each| each.violated) {
            all.push(format!("A test covers what the waiver \"{}\" in {} gives up on.", each.reason, each.file));
        }
        for each in report.markers.iter().filter(|each| each.verdict == MarkerVerdict::Covered) {
            all.push(format!("A test covers what {} at {}:{} excludes.", each.marker, each.file, each.line));
        }
        if report.settings.partial {
            all.push("Only a part of the project was looked at.".into());
        }
        if report.other_languages > 0 {
            all.push(format!("The build has {} in other languages than C.", count(report.other_languages, "file")));
        }
        if report.faults > 0 {
            all.push(format!("lclean itself failed on {}.", count(report.faults, "proof")));
        }
        all
    }

    /// The objectives of a line stand together.
    fn list(&mut self, wanted: Account, title: &str, meaning: &str) {
        let labels: Vec<&Label> = self.report.labels.iter().filter(|label| account(label) == Some(wanted)).collect();
        self.document.heading(&format!("{title} ({})", labels.len()));
        self.document.paragraph(if labels.is_empty() { "None." } else { meaning });
        for on_line in labels.chunk_by(|a, b| (&a.file, a.line, &a.function) == (&b.file, b.line, &b.function)) {
            let Label { file, line, function, .. } = on_line[0];
            let source = code(self.sources.line(file, *line).trim());
            self.document.open_section(&format!("{file}:{line}, in {function}"), source);
            let mut rows = Vec::new();
            for label in on_line {
                let objective =
                    Html::lines([code(&label.objective), text(&format!("{}, {}", label.criterion, label.id))]);
                rows.push(vec![objective, Html::lines(self.grounds(label, wanted))]);
            }
            self.document.table(&["Objective", if wanted == Account::Open { "State" } else { "Grounds" }], rows);
            let mut shown: Vec<&Decision> = Vec::new();
            for &decision in on_line.iter().filter_map(|label| self.decisions.get(label.id.as_str())) {
                let is_telling = matches!(wanted, Account::Open | Account::Proved) && decision.conditions.len() > 1;
                if is_telling && !shown.iter().any(|&other| std::ptr::eq(other, decision)) {
                    self.document.decision(decision);
                    shown.push(decision);
                }
            }
            self.document.close_section();
        }
    }

    fn grounds(&mut self, label: &Label, account: Account) -> Vec<Html> {
        match account {
            Account::Waived | Account::Excluded => vec![text(label.reason.as_deref().unwrap_or(""))],
            Account::Proved => self.proof(label),
            Account::Open => {
                let mut lines = vec![text("No test covers it.")];
                for other in label.related.iter().filter_map(|id| self.by_id.get(id.as_str())) {
                    lines.push(text(&format!("Covering {} at {} would.", other.title(), other.place())));
                }
                lines.extend(label.undecided.then(|| text("A limit cut a proof short.")));
                lines
            }
        }
    }

    fn proof(&mut self, label: &Label) -> Vec<Html> {
        let mut parts = Vec::new();
        if label.criterion == Criterion::McdcUnique {
            parts.push(text("No two feasible vectors form its pair."));
        }
        let assumes = label.assumes.iter().map(ToString::to_string);
        let needs: Vec<String> = label.relies_on.iter().cloned().chain(assumes).collect();
        match self.tested.evidence.get(&label.id) {
            None => parts.push(text("Its proof could not be traced to lines here.")),
            Some(lines) if lines.is_empty() && needs.is_empty() => {
                parts.push(text("The types and the shape of the code show it."))
            }
            Some(lines) if lines.is_empty() => parts.push(text("It needs no line of its own function.")),
            Some(lines) => {
                parts.push(text("These lines show it:"));
                for (file, line) in lines {
                    let place = if *file == label.file { line.to_string() } else { format!("{file}:{line}") };
                    parts.push(code(&format!("{place}  {}", self.sources.line(file, *line).trim())));
                }
            }
        }
        let needs = if needs.is_empty() { "no other function or variable".into() } else { needs.join(", ") };
        parts.push(text(&format!("It relies on {needs}.")));
        parts
    }
}
