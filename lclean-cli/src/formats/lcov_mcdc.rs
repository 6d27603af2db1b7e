//! The `MCDC` records of a tracefile, which lcov reads from version 2.3 on.

use std::fmt::Write;

use anyhow::{Context, Result};
use lclean_config::Criterion;

use crate::args::McdcRecords;
use crate::model::{Label, Report};
use crate::ui::printable;

pub fn criterion(report: &Report) -> Result<Criterion> {
    let measured = [Criterion::Mcdc, Criterion::McdcUnique].into_iter().find(|each| report.summary.contains_key(each));
    measured.context("`--mcdc` needs MC/DC labels; add `mcdc` or `mcdc-unique` to the criteria")
}

/// Of one file's labels. lcov tells the groups of a line apart by their size alone, so each line has just one.
pub fn write(out: &mut String, labels: &[Label], criterion: Criterion, records: McdcRecords) -> Result<()> {
    let conditions = conditions(labels, criterion);
    let (mut found, mut hit) = (0, 0);
    for group in conditions.chunk_by(|a, b| a[0].line == b[0].line) {
        for (index, senses) in group.iter().enumerate() {
            let objective = &senses[0].objective;
            let endings = [" is true and decides", " alone changes the outcome"];
            let text = endings.iter().find_map(|ending| objective.strip_suffix(ending)).unwrap_or(objective);
            for (label, sense) in senses.iter().zip(['t', 'f']) {
                let (taken, mark) = match (label.is_feasible(), records) {
                    (true, _) => (usize::from(label.covered == Some(true)), ""),
                    (false, McdcRecords::Unreachable) => (0, "U"),
                    (false, McdcRecords::Feasible) => continue,
                };
                writeln!(out, "MCDC:{},{mark}{},{sense},{taken},{index},{}", label.line, group.len(), printable(text))?;
                (found, hit) = (found + usize::from(label.is_feasible()), hit + taken);
            }
        }
    }
    Ok(writeln!(out, "MCF:{found}\nMCH:{hit}")?)
}

/// The labels for true and for false of each condition that has a feasible one. A pair stands for both.
fn conditions(labels: &[Label], criterion: Criterion) -> Vec<[&Label; 2]> {
    let (mut conditions, mut own) = (Vec::new(), labels.iter().filter(|label| label.criterion == criterion));
    while let Some(first) = own.next() {
        let second = if criterion == Criterion::Mcdc { own.next().unwrap_or(first) } else { first };
        if first.is_feasible() || second.is_feasible() {
            conditions.push([first, second]);
        }
    }
    conditions
}
