//! Builds text for a terminal: headlines, quoted source, lists and tables.

use std::fmt::{Display, Write};

use anstyle::Style;

use crate::model::Label;
use crate::project::Project;
use crate::sources::Sources;
use crate::ui::{self, BOLD, GUTTER, Verbosity, printable};

/// Longer lists are cut, unless the user asks for all with `--verbose`.
const MOST_ITEMS: usize = 10;
const LONGEST_LINE: usize = 200;

pub struct Page<'a> {
    pub text: String,
    sources: Sources<'a>,
}

impl<'a> Page<'a> {
    pub fn new(project: &'a Project) -> Self {
        Page { text: String::new(), sources: Sources::new(&project.root) }
    }

    pub fn line(&mut self, line: impl Display) {
        let _ = writeln!(self.text, "{line}");
    }

    pub fn headline(&mut self, style: Style, level: &str, message: &str) {
        self.line(format_args!("{style}{level}{style:#}{BOLD}: {}{BOLD:#}", printable(message)));
    }

    pub fn quote(&mut self, file: &str, number: u32) {
        let text = self.source_line(file, number).chars().take(LONGEST_LINE).collect::<String>();
        self.line(format_args!("  {}:{number} {GUTTER}|{GUTTER:#} {text}", printable(file)));
    }

    /// The label's line, with its text underlined.
    pub fn snippet(&mut self, label: &Label, style: Style, remark: &str) {
        self.underline(&label.file, (label.line, label.column, label.length), &[], style, remark);
    }

    /// A line with a stretch of it underlined, among other lines of the file.
    pub fn underline(
        &mut self,
        file: &str,
        (number, column, length): (u32, u32, usize),
        others: &[u32],
        style: Style,
        remark: &str,
    ) {
        let mut numbers: Vec<u32> = others.iter().copied().chain([number]).collect();
        numbers.sort_unstable();
        let width = numbers[numbers.len() - 1].to_string().len();
        let widened = |text: &[char]| printable(&text.iter().collect::<String>().replace('\t', "    "));
        let lines: Vec<Vec<char>> =
            numbers.iter().map(|&each| self.sources.line(file, each).chars().collect()).collect();
        // Deeply indented code moves left as a whole.
        let indent = |line: &Vec<char>| widened(line).chars().take_while(|each| *each == ' ').count();
        let cut = lines.iter().map(indent).min().unwrap_or(0).saturating_sub(2);
        self.line(format_args!("{:width$}{GUTTER}-->{GUTTER:#} {}:{number}:{column}", "", printable(file)));
        for (own, line) in numbers.into_iter().zip(lines) {
            let start = if own == number { (column as usize).saturating_sub(1).min(line.len()) } else { 0 };
            let from = start.saturating_sub(LONGEST_LINE / 2);
            let shown = |end: usize| {
                widened(&line[from..end]).chars().skip(if from == 0 { cut } else { 0 }).collect::<String>()
            };
            self.line(format_args!("{GUTTER}{own:width$} |{GUTTER:#} {}", shown(line.len().min(from + LONGEST_LINE))));
            if own == number {
                let (indent, carets) = (
                    shown(start).chars().count(),
                    "^".repeat(length.min(line.len() - start).clamp(1, LONGEST_LINE / 2)),
                );
                self.line(format_args!(
                    "{GUTTER}{:width$} |{GUTTER:#} {:indent$}{style}{carets} {}{style:#}",
                    "",
                    "",
                    printable(remark)
                ));
            }
        }
    }

    pub fn source_lines(&mut self, file: &str) -> Vec<String> {
        self.sources.lines(file).to_vec()
    }

    pub fn source_line(&mut self, file: &str, number: u32) -> String {
        printable(self.sources.line(file, number).trim())
    }

    /// Shows the first items, and says how many more there are.
    pub fn list<T>(&mut self, items: impl IntoIterator<Item = T>, what: &str, show: impl FnMut(&mut Self, &T)) {
        self.list_up_to(MOST_ITEMS, items, what, show);
    }

    pub fn list_up_to<T>(
        &mut self,
        most: usize,
        items: impl IntoIterator<Item = T>,
        what: &str,
        mut show: impl FnMut(&mut Self, &T),
    ) {
        let items = Vec::from_iter(items);
        // The line about the rest would take the place of the last.
        let shown =
            if ui::is(Verbosity::Verbose) || items.len() <= most.saturating_add(1) { items.len() } else { most };
        for item in &items[..shown] {
            show(self, item);
        }
        if shown < items.len() {
            self.line(format_args!("  ... and {} more {what}; `--verbose` shows all", items.len() - shown));
        }
    }

    /// Each row has a name, and a heading and a text for each other cell.
    pub fn table(&mut self, corner: &str, rows: Vec<(String, Vec<(&str, String)>)>) {
        let Some((_, first)) = rows.first() else { return };
        let name_width = rows.iter().map(|row| row.0.chars().count()).fold(corner.len(), usize::max);
        let widths: Vec<usize> = (0..first.len())
            .map(|at| rows.iter().map(|row| row.1[at].1.len()).fold(first[at].0.len(), usize::max) + 2)
            .collect();
        let aligned = |cells: Vec<&str>| {
            cells.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect::<String>()
        };
        self.line(format_args!(
            "{BOLD}{corner:name_width$}{}{BOLD:#}",
            aligned(first.iter().map(|cell| cell.0).collect())
        ));
        for (name, cells) in &rows {
            self.line(format_args!(
                "{name:name_width$}{}",
                aligned(cells.iter().map(|cell| cell.1.as_str()).collect())
            ));
        }
    }
}
