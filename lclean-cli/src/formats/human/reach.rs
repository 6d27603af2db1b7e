//! The account of `lclean reach`, for a person at a terminal.

use std::collections::BTreeMap;

use crate::formats::page::Page;
use crate::model::{Account, Fraction, Label, Obstacle, Reached, Report};
use crate::ui::{BOLD, ERROR, WARNING, count, printable};

const MOST_FUNCTIONS: usize = 5;

impl Page<'_> {
    pub(super) fn reach(&mut self, report: &Report, reached: &Reached) {
        self.list(&reached.unbuilt, "units", |page, each| {
            let (first, details) = each.message.split_once('\n').unwrap_or((&each.message, ""));
            page.headline(WARNING, "no tests", &format!("{}: {first}", each.file));
            for line in details.lines() {
                page.line(printable(line));
            }
        });
        self.open_labels(report);
        self.list(&reached.contradictions, "contradictions", |page, each| {
            page.headline(ERROR, "contradiction", &format!("in the test {}, {}", each.test, each.message));
        });
        let tests: usize = reached.files.values().sum();
        if tests > 0 {
            let folder = printable(&reached.folder);
            let command = format!("make -C {} check", shlex::try_quote(&folder).unwrap_or_default());
            self.line(format_args!(
                "{BOLD}Wrote {} in {}.{BOLD:#} Run them with `{command}`.",
                count(tests, "test"),
                count(reached.files.len(), "file")
            ));
            self.line("They record what the code does today, so review them before you keep them.");
            self.line("A witness calls one function on made-up inputs. It does not show that the whole program can get there,");
            self.line("and it never counts as the suite's coverage.");
        }
        if !reached.on_host.is_empty() {
            let units = count(reached.on_host.len(), "unit");
            self.line(format_args!(
                "The tests of {units} are for the host's `cc`, as the project's compiler builds for another target.\n\
                They keep to values that fit the target's types, and pass over its assembly."
            ));
        }
        self.line("");
        let cells = |&Account { proved, covered, witnessed, open }: &Account| {
            let numbers =
                [("proved", proved), ("covered by the suite", covered), ("witnessed", witnessed), ("open", open)];
            let settled =
                Fraction { covered: proved + covered + witnessed, total: proved + covered + witnessed + open };
            numbers
                .into_iter()
                .map(|(name, number)| (name, number.to_string()))
                .chain([("settled", settled.percent())])
                .collect()
        };
        let rows = reached.by_criterion.iter().map(|(criterion, account)| (criterion.to_string(), cells(account)));
        let total = (reached.by_criterion.len() != 1).then(|| ("total".into(), cells(&reached.total)));
        self.table("criterion", rows.chain(total).collect());
    }

    /// Quotes a label's test, or says why it has none.
    pub fn witness(&mut self, label: &Label) {
        if let Some(obstacle) = label.obstacle {
            self.line(format_args!("`lclean reach` has no test for it, as {obstacle}."));
        }
        let Some(witness) = &label.witness else { return };
        self.line(printable(&format!("Its witness is {witness}, which calls one function on made-up inputs:")));
        let lines = self.source_lines(&witness.file);
        for name in [&witness.test].into_iter().chain(&witness.with) {
            let from_head = lines.iter().skip_while(|line| !line.starts_with(&format!("static void {name}(")));
            for line in from_head.skip(1).take_while(|line| *line != "}") {
                self.line(printable(line));
            }
        }
    }

    /// One entry for each reason, the commonest first, with the functions that have most of its labels.
    fn open_labels(&mut self, report: &Report) {
        let mut by_obstacle: BTreeMap<Obstacle, BTreeMap<(&str, &str), Vec<&Label>>> = BTreeMap::new();
        for label in &report.labels {
            if let Some(obstacle) = label.obstacle {
                by_obstacle.entry(obstacle).or_default().entry((&label.file, &label.function)).or_default().push(label);
            }
        }
        let mut reasons: Vec<(Obstacle, Vec<Vec<&Label>>)> =
            by_obstacle.into_iter().map(|(obstacle, own)| (obstacle, own.into_values().collect())).collect();
        let total = |functions: &[Vec<&Label>]| functions.iter().map(Vec::len).sum::<usize>();
        reasons.sort_by_key(|(_, functions)| std::cmp::Reverse(total(functions)));
        for (obstacle, mut functions) in reasons {
            self.headline(WARNING, "open", &format!("{}, as {obstacle}", count(total(&functions), "label")));
            functions.sort_by_key(|labels| std::cmp::Reverse(labels.len()));
            self.list_up_to(MOST_FUNCTIONS, &functions, "functions", |page, labels| {
                let (first, more) = (
                    labels[0],
                    if labels.len() > 1 { format!(", and {} more", labels.len() - 1) } else { String::new() },
                );
                let objective: String = first.objective.chars().take(70).collect();
                page.line(printable(&format!(
                    "  {}:{} in {}: {objective}{more}",
                    first.file, first.line, first.function
                )));
            });
            self.line("");
        }
    }
}
