//! Coverage for a person at a terminal: one figure, and then what to do next.

use crate::formats::page::Page;
use crate::model::{Coverage, FunctionWork, Missing, Report, Tested};
use crate::ui::{BOLD, ERROR, GUTTER, WARNING, count, printable};

const MOST_FILES: usize = 6;
const MOST_FUNCTIONS: usize = 4;
const MOST_TASKS: usize = 3;
const LONGEST_SOURCE: usize = 100;

impl Report {
    /// The one figure, and a line that says why that over kept labels differs.
    pub(in crate::formats) fn headline(&self) -> (String, Option<String>) {
        let Coverage { feasible, kept, .. } = Coverage::of(&self.labels);
        if feasible.total == 0 {
            return ("There is no feasible objective to cover.".into(), None);
        }
        let first = format!(
            "The tests cover {} of the feasible objectives: {} of {}.",
            feasible.percent(),
            feasible.covered,
            feasible.total
        );
        let is_lower = kept.covered * feasible.total < feasible.covered * kept.total;
        let why = if is_lower { ", as the easy ones that others imply are left out" } else { "" };
        let second =
            format!("Over the {} kept ones, which `fail-under` judges, it is {}{why}.", kept.total, kept.percent());
        (first, (kept.percent() != feasible.percent()).then_some(second))
    }
}

impl Page<'_> {
    pub(super) fn coverage(&mut self, report: &Report, tested: &Tested) {
        let (first, second) = report.headline();
        self.line(format_args!("{BOLD}{first}{BOLD:#}"));
        if let Some(second) = second {
            self.line(second);
        }
        self.list(&tested.gaps, "files that could not be measured", |page, gap| {
            page.headline(WARNING, "unmeasured", &gap.to_string())
        });
        let work = report.work_list();
        self.list_up_to(MOST_FILES, work.chunk_by(|a, b| a.file == b.file), "files", |page, functions| {
            let coverage = tested.coverage_by_file.get(functions[0].file).copied().unwrap_or_default().feasible;
            let (file, open) = (printable(functions[0].file), coverage.total - coverage.covered);
            page.line(format_args!("\n{BOLD}{file}{BOLD:#}: {} covered, {open} to go", coverage.percent()));
            page.list_up_to(MOST_FUNCTIONS, *functions, "functions", |page, function| page.function_work(function));
        });
        self.decisions(report);
        let cells = |coverage: &Coverage| {
            [("feasible", coverage.feasible), ("kept only", coverage.kept), ("with infeasible", coverage.raw)]
                .map(|(name, part)| (name, part.to_string()))
                .to_vec()
        };
        if crate::ui::is(crate::ui::Verbosity::Verbose) {
            self.line("");
            self.table(
                "file",
                tested.coverage_by_file.iter().map(|(file, coverage)| (printable(file), cells(coverage))).collect(),
            );
        }
        self.line("");
        self.table(
            "criterion",
            tested.coverage.iter().map(|(criterion, coverage)| (criterion.to_string(), cells(coverage))).collect(),
        );
        self.list(&tested.contradictions, "contradictions", |page, each| {
            page.headline(ERROR, "contradiction", &format!("in the test {}, {}", each.test, each.message));
        });
        if !tested.contradictions.is_empty() {
            self.line("Either the program breaks an assumption, or lclean has a bug.");
            self.line("If the code has changed since some of these runs, test again with `lclean cover -- COMMAND`.");
        }
    }

    fn function_work(&mut self, work: &FunctionWork) {
        let (name, objectives) = (printable(work.function), count(work.objectives, "objective"));
        if work.tasks[0].missing == Missing::Function {
            return self.line(format_args!("  {name} is never entered: {objectives}"));
        }
        self.line(format_args!("  {name}: {objectives}"));
        self.list_up_to(MOST_TASKS, &work.tasks, "places", |page, task| {
            let source: String = page.source_line(work.file, task.label.line).chars().take(LONGEST_SOURCE).collect();
            page.line(format_args!("  {GUTTER}{:>6} |{GUTTER:#} {source}", task.label.line));
            page.line(format_args!(
                "  {GUTTER}{:>6} ={GUTTER:#} {} ({})",
                "",
                printable(&task.message()),
                count(task.objectives, "objective")
            ));
        });
    }
}
