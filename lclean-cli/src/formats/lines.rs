//! Coverage by line, as the formats of other tools want it.

use anyhow::{Context, Result};
use lclean_config::Criterion;

use crate::model::{FunctionRecord, Label, Report};

pub struct FileLines<'a> {
    pub file: &'a str,
    /// In order.
    pub lines: Vec<Line>,
    /// Those of which it is known whether a test entered them.
    pub functions: Vec<&'a FunctionRecord>,
}

pub struct Line {
    pub number: u32,
    pub is_reached: bool,
    /// Whether each is covered.
    pub branches: Vec<bool>,
}

impl Line {
    pub fn covered_branches(&self) -> usize {
        self.branches.iter().filter(|&&is_covered| is_covered).count()
    }
}

/// A line counts if it has a feasible label or a function's name. Branches are the feasible labels of one criterion.
pub fn by_file<'a>(report: &'a Report, format: &str) -> Result<Vec<FileLines<'a>>> {
    let preferred =
        [Criterion::Bc, Criterion::Dc, Criterion::Dcc, Criterion::Cc, Criterion::Mcdc, Criterion::McdcUnique];
    let criterion = preferred.into_iter().find(|criterion| report.summary.contains_key(criterion));
    let criterion = criterion.with_context(|| format!("the {format} format needs branches; add `--criterion bc`"))?;
    let is_covered = |label: &&Label| label.covered == Some(true);
    let mut files = Vec::new();
    for (file, labels) in report.by_file() {
        let counted: Vec<&Label> = labels.iter().filter(|label| label.is_feasible()).collect();
        let line = |own: &[&Label]| Line {
            number: own[0].line,
            is_reached: own.iter().any(is_covered),
            branches: own.iter().filter(|label| label.criterion == criterion).map(is_covered).collect(),
        };
        let mut lines: Vec<Line> = counted.chunk_by(|a, b| a.line == b.line).map(line).collect();
        let first = report.functions.partition_point(|record| record.file.as_str() < file);
        let mut functions = Vec::new();
        for record in report.functions[first..].iter().take_while(|record| record.file == file) {
            let is_its = |label: &&&Label| label.function == record.function;
            let entry = || counted.iter().filter(is_its).find(|label| label.criterion == Criterion::Fc);
            if record.lines.0 == 0
                || !counted.iter().any(|label| is_its(&label))
                || record.entered.is_none() && entry().is_none()
            {
                continue;
            }
            let is_reached = record.is_entered(&counted);
            match lines.binary_search_by_key(&record.lines.0, |line| line.number) {
                Ok(index) => lines[index].is_reached |= is_reached,
                Err(index) => lines.insert(index, Line { number: record.lines.0, is_reached, branches: vec![] }),
            }
            functions.push(record);
        }
        files.extend((!lines.is_empty()).then_some(FileLines { file, lines, functions }));
    }
    Ok(files)
}

impl FunctionRecord {
    /// Under the criterion `fc`, a label says it.
    fn is_entered(&self, labels: &[&Label]) -> bool {
        self.entered == Some(true)
            || labels.iter().any(|label| label.function == self.function && label.covered == Some(true))
    }
}

impl FileLines<'_> {
    pub fn is_entered(&self, function: &FunctionRecord) -> bool {
        function
            .entered
            .unwrap_or_else(|| self.lines.iter().any(|line| line.number == function.lines.0 && line.is_reached))
    }

    /// How many lines are reached, and how many there are.
    pub fn line_counts(&self) -> [usize; 2] {
        [self.lines.iter().filter(|line| line.is_reached).count(), self.lines.len()]
    }

    pub fn branch_counts(&self) -> [usize; 2] {
        [self.lines.iter().map(Line::covered_branches).sum(), self.lines.iter().map(|line| line.branches.len()).sum()]
    }
}
