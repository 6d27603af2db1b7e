//! Corrects the branch coverage of `llvm-cov export` by the branches that are proved infeasible.

pub mod mcdc;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::page::Page;
use crate::model::{Fraction, Label, Report, Status, VERSION};
use crate::project::Project;
use crate::sources::{decode, raw_lines, squeezed};
use crate::ui::{NOTE, WARNING, count};

#[derive(Deserialize)]
pub struct Export {
    data: Vec<Data>,
    #[serde(default)]
    version: String,
}

#[derive(Deserialize)]
struct Data {
    files: Vec<File>,
    #[serde(default)]
    functions: Vec<mcdc::Function>,
}

#[derive(Deserialize)]
struct File {
    filename: PathBuf,
    /// Line, column, end line, end column, times true, times false, and more. Branches in macros are not here.
    branches: Vec<Vec<u64>>,
    #[serde(default)]
    expansions: Vec<Expansion>,
    #[serde(default)]
    mcdc_records: Vec<mcdc::Record>,
    summary: Summary,
}

#[derive(Deserialize)]
struct Expansion {
    #[serde(default)]
    branches: Vec<Vec<u64>>,
}

#[derive(Deserialize)]
struct Summary {
    branches: Totals,
    #[serde(default)]
    mcdc: Totals,
}

#[derive(Default, Deserialize)]
struct Totals {
    count: usize,
    covered: usize,
}

#[derive(Default, Serialize)]
pub struct Correction<'a> {
    version: u32,
    assumptions: &'a [String],
    measured: Fraction,
    corrected: Fraction,
    /// Missed branches that no test can take.
    infeasible: Vec<&'a Label>,
    /// Infeasible branches that llvm-cov counts as taken. It gets some counts by subtraction, which `exit` and
    /// `longjmp` upset, so these are no contradictions. They stay counted.
    disputed: Vec<&'a Label>,
    /// Branches that match no label with certainty. They stay counted.
    unmatched: usize,
    /// The same for conditions, if the export has MC/DC.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mcdc: Option<mcdc::Correction<'a>>,
}

impl Export {
    pub fn has_mcdc(&self) -> bool {
        self.data.iter().flat_map(|data| &data.files).any(|file| file.summary.mcdc.count > 0)
    }
}

pub fn read(path: &Path) -> Result<Export> {
    let wrong = || format!("cannot read {} as the full output of `llvm-cov export -format=text`", path.display());
    serde_json::from_slice(&std::fs::read(path).with_context(wrong)?).with_context(wrong)
}

pub fn correct<'a>(project: &Project, report: &'a Report, export: &Export) -> Result<Correction<'a>> {
    let by_file: BTreeMap<&str, &[Label]> = report.by_file().collect();
    let mut correction = Correction { version: VERSION, assumptions: &report.assumptions, ..Correction::default() };
    let (mut matched, mut known_files) = (0, 0);
    for file in export.data.iter().flat_map(|data| &data.files) {
        correction.measured.total += file.summary.branches.count;
        correction.measured.covered += file.summary.branches.covered;
        let path = project.root.join(&file.filename);
        let Some(labels) = path.canonicalize().ok().and_then(|path| by_file.get(project.relative(&path).as_str()))
        else {
            continue;
        };
        known_files += 1;
        let (lines, mut regions) = (raw_lines(&path), BTreeMap::new());
        for branch in &file.branches {
            let &[line, column, end_line, end_column, taken, not_taken, ..] = &branch[..] else { continue };
            let seen =
                regions.entry([line, column, end_line, end_column].map(|number| number as usize)).or_insert([false; 2]);
            *seen = [seen[0] || taken > 0, seen[1] || not_taken > 0];
        }
        let mut missed = Vec::new();
        for (&region, &seen) in &regions {
            for (label, taken) in outcomes(labels, &lines, region, seen).unwrap_or_default() {
                matched += 1;
                match (label.status, taken) {
                    (Status::Infeasible, true) => correction.disputed.push(label),
                    (Status::Infeasible, false) => missed.push((seen == [false; 2], label)),
                    _ => {}
                }
            }
        }
        // llvm-cov lists a condition that the compiler folded, but does not count it, nor say which it is. So as many
        // stay as could be such, and first those that it saw go neither way.
        let in_macros: usize = file.expansions.iter().map(|each| each.branches.len()).sum();
        let folded = (2 * (regions.len() + in_macros)).saturating_sub(file.summary.branches.count);
        let silent = regions.values().filter(|seen| **seen == [false; 2]).count();
        let has_partial_folds = folded % 2 == 1 || folded > 2 * (silent + in_macros) || export.version.as_str() >= "3";
        missed.sort_by_key(|&(is_silent, _)| is_silent);
        let doubtful = missed.iter().filter(|(is_silent, _)| *is_silent || has_partial_folds).count();
        missed.truncate(missed.len() - doubtful.min(folded));
        missed.sort_by_key(|(_, label)| label.order());
        correction.infeasible.extend(missed.into_iter().map(|(_, label)| label));
    }
    ensure!(
        known_files > 0,
        "the export names no file of this project; export it on this checkout, or use llvm-cov's `-path-equivalence`"
    );
    let Fraction { covered, total } = correction.measured;
    correction.corrected = Fraction { covered, total: total.saturating_sub(correction.infeasible.len()) };
    Ok(Correction { unmatched: total.saturating_sub(matched), ..correction })
}

/// The labels of a region, each with whether it was taken. Both the position and the text must agree.
fn outcomes<'a>(
    labels: &'a [Label],
    lines: &[Vec<u8>],
    [line, column, end_line, end_column]: [usize; 4],
    mut seen: [bool; 2],
) -> Option<Vec<(&'a Label, bool)>> {
    let rows = lines.get(line.checked_sub(1)?..end_line)?;
    let joined = rows.join(&b'\n');
    let end = (joined.len() - rows.last()?.len() + end_column.checked_sub(1)?).min(joined.len());
    let (mut start, mut text) = (column.checked_sub(1)?, joined.get(column - 1..end)?.trim_ascii_end());
    // llvm-cov's region includes the parentheses and the negations around a condition.
    loop {
        let before = decode(&joined[..start]);
        let place =
            ((line + before.matches('\n').count()) as u32, before.rsplit('\n').next()?.chars().count() as u32 + 1);
        let here = &labels[labels.partition_point(|label| (label.line, label.column) < place)..];
        let here: Vec<&Label> = here.iter().take_while(|label| (label.line, label.column) == place).collect();
        let says = |label: &Label, ending: &str| {
            label.objective.strip_suffix(ending).is_some_and(|own| squeezed(own) == squeezed(&decode(text)))
        };
        match (&here[..], text) {
            (&[yes, no], _) if says(yes, " is true") && says(no, " is false") => {
                return Some(vec![(yes, seen[0]), (no, seen[1])]);
            }
            (&[case], _)
                if case.objective.ends_with(" is taken")
                    && squeezed(&decode(text)).starts_with(&squeezed(case.objective.trim_end_matches(" is taken"))) =>
            {
                return Some(vec![(case, seen[0])]);
            }
            (&[default], _) if says(default, " matches no case") => return Some(vec![(default, seen[0])]),
            (_, [b'!', rest @ ..]) => (text, seen) = (rest, [seen[1], seen[0]]),
            (_, [b'(', rest @ .., b')']) => text = rest.trim_ascii_end(),
            (_, [first, rest @ ..]) if first.is_ascii_whitespace() => text = rest,
            _ => return None,
        }
        start += 1;
    }
}

impl Correction<'_> {
    pub fn render(&self, project: &Project) -> String {
        let mut page = Page::new(project);
        let none = mcdc::Correction::default();
        let conditions = self.mcdc.as_ref().unwrap_or(&none);
        let kinds = [
            (&self.infeasible, NOTE, "note", "a missed branch is infeasible"),
            (
                &self.disputed,
                WARNING,
                "warning",
                "llvm-cov counts an infeasible branch as taken; `lclean cover` can tell",
            ),
            (&conditions.infeasible, NOTE, "note", "a missed MC/DC pair is infeasible"),
            (
                &conditions.disputed,
                WARNING,
                "warning",
                "llvm-cov counts an infeasible pair as covered; `lclean cover` can tell",
            ),
        ];
        for (labels, style, level, message) in kinds {
            for label in labels {
                page.headline(style, level, &format!("{message}: {}", label.objective));
                page.snippet(label, style, "");
                page.line("");
            }
        }
        page.line(format_args!("Measured by llvm-cov:  {}", self.measured));
        page.line(format_args!("Without infeasible:    {}", self.corrected));
        page.line(format_args!("Still counted for want of a certain match: {}.", count(self.unmatched, "branch")));
        if self.mcdc.is_some() {
            page.line(format_args!("MC/DC by llvm-cov:     {}", conditions.measured));
            page.line(format_args!("Without infeasible:    {}", conditions.corrected));
            page.line(format_args!(
                "Still counted for want of a certain match: {}.",
                count(conditions.unmatched, "condition")
            ));
        }
        page.line(format_args!("Assuming: {}.", self.assumptions.join(", ")));
        page.text
    }
}
