//! Builds text for a terminal: headlines, quoted source, lists and tables.

use std::fmt::{Display, Write};

use anstyle::Style;

use crate::model::Label;
use crate::project::Project;
use crate::sources::Sources;
use crate::ui::{self, BOLD, GUTTER, Verbosity, printable};

/// Longer lists are cut, unless the user asks for all with `--verbose`.
const MOST_ITEMS: usize = 25;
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
        let text = printable(self.sources.line(file, number).trim()).chars().take(LONGEST_LINE).collect::<String>();
        self.line(format_args!("  {}:{number} {GUTTER}|{GUTTER:#} {text}", printable(file)));
    }

    /// The label's line, with its text underlined.
    pub fn snippet(&mut self, label: &Label, style: Style, remark: &str) {
        let line: Vec<char> = self.sources.line(&label.file, label.line).chars().collect();
        let start = (label.column as usize - 1).min(line.len());
        let from = start.saturating_sub(LONGEST_LINE / 2);
        let shown = |part: &[char]| printable(&part.iter().collect::<String>().replace('\t', "    "));
        let (text, indent) =
            (shown(&line[from..line.len().min(from + LONGEST_LINE)]), shown(&line[from..start]).chars().count());
        let (number, carets) =
            (label.line.to_string(), "^".repeat(label.length.min(line.len() - start).clamp(1, LONGEST_LINE / 2)));
        let pad = " ".repeat(number.len());
        self.line(format_args!("{pad}{GUTTER}-->{GUTTER:#} {}", printable(&label.place())));
        self.line(format_args!("{GUTTER}{pad} |{GUTTER:#}\n{GUTTER}{number} |{GUTTER:#} {text}"));
        self.line(format_args!("{GUTTER}{pad} |{GUTTER:#} {:indent$}{style}{carets} {remark}{style:#}", ""));
    }

    /// Shows the first items, and says how many more there are.
    pub fn list<T>(&mut self, items: impl IntoIterator<Item = T>, what: &str, mut show: impl FnMut(&mut Self, &T)) {
        let items = Vec::from_iter(items);
        let shown = if ui::is(Verbosity::Verbose) { items.len() } else { items.len().min(MOST_ITEMS) };
        items[..shown].iter().for_each(|item| show(self, item));
        if shown < items.len() {
            self.line(format_args!("... and {} more {what}; `--verbose` shows all", items.len() - shown));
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
