//! The tables of the decisions whose MC/DC is incomplete.

use crate::formats::page::Page;
use crate::model::{Decision, Report, VectorStatus};
use crate::ui::{BOLD, GUTTER, WARNING, count, printable};

const MOST_DECISIONS: usize = 4;
const MOST_ROWS: usize = 40;

impl Page<'_> {
    pub(super) fn decisions(&mut self, report: &Report) {
        let mut shown: Vec<&Decision> = report.decisions.iter().filter(|each| each.is_worth_showing()).collect();
        // A table helps most where tests already come to a compound decision.
        shown.sort_by_key(|each| (each.numbers(VectorStatus::Ran).is_empty(), each.conditions.len() == 1));
        self.list_up_to(MOST_DECISIONS, shown, "decisions with incomplete MC/DC", |page, decision| {
            let place = printable(&format!("{}:{}:{}", decision.file, decision.line, decision.column));
            let needed = count(decision.numbers(VectorStatus::Needed).len(), "more vector");
            page.line(format_args!("\n{BOLD}{place}{BOLD:#}: {needed} would complete its MC/DC"));
            page.decision(decision);
        });
    }

    pub fn decision(&mut self, decision: &Decision) {
        let names: Vec<String> = (0..decision.conditions.len()).map(Decision::name).collect();
        self.line(format_args!("  {}", decision.formula()));
        for (name, text) in names.iter().zip(&decision.conditions) {
            self.line(format_args!("  {GUTTER}{name}{GUTTER:#}  {}", printable(text)));
        }
        self.line(format_args!("  {BOLD}{} outcome{BOLD:#}", names.join(" ")));
        let mut rows: Vec<_> = decision.vectors.iter().collect();
        if rows.len() > MOST_ROWS {
            rows.sort_by_key(|row| row.status != VectorStatus::Needed);
        }
        self.list_up_to(MOST_ROWS, rows, "vectors", |page, row| {
            let cell = |(value, name): (char, &String)| format!("{value:width$} ", width = name.len());
            let cells: String = row.values.chars().zip(&names).map(cell).collect();
            let style = if row.status == VectorStatus::Needed { WARNING } else { anstyle::Style::new() };
            page.line(format_args!("  {style}{cells}{:7}  {}{style:#}", row.outcome, printable(&row.remark())));
        });
        if !decision.is_fewest {
            self.line(format_args!("  {}", Decision::NOT_FEWEST));
        }
    }
}
