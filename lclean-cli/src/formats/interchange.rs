//! Plain formats for other tools: CSV, lcov tracefiles and LTest's `.labels`.

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::{Context, Result};
use lclean_config::Criterion;

use crate::model::{Label, Report, Status};
use crate::project::Project;
use crate::ui::printable;

pub fn csv(report: &Report) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record([
        "id",
        "criterion",
        "file",
        "line",
        "column",
        "function",
        "objective",
        "status",
        "related",
        "undecided",
        "covered",
        "reason",
    ])?;
    // A spreadsheet would run a cell that starts like a formula.
    let text = |text: &str| {
        if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
            format!("'{text}")
        } else {
            text.into()
        }
    };
    for label in &report.labels {
        writer.write_record([
            label.id.clone(),
            label.criterion.to_string(),
            text(&label.file),
            label.line.to_string(),
            label.column.to_string(),
            text(&label.function),
            text(&label.objective),
            label.status.to_string(),
            label.related.join(" "),
            label.undecided.to_string(),
            label.covered.map(|covered| covered.to_string()).unwrap_or_default(),
            text(label.reason.as_deref().unwrap_or("")),
        ])?;
    }
    Ok(writer.into_inner()?)
}

/// Branches are the labels of one criterion, without the infeasible, waived and excluded ones.
pub fn lcov(project: &Project, report: &Report) -> Result<Vec<u8>> {
    let preferred = [Criterion::Bc, Criterion::Dc, Criterion::Dcc, Criterion::Cc]
        .into_iter()
        .find(|criterion| report.summary.contains_key(criterion));
    let criterion = preferred.context("the lcov format needs branches; add `--criterion bc`")?;
    let is_hit = |label: &&Label| label.covered == Some(true);
    let mut out = String::new();
    for (file, labels) in report.by_file() {
        let counted: Vec<&Label> = labels
            .iter()
            .filter(|label| matches!(label.status, Status::Kept | Status::Duplicate | Status::Subsumed))
            .collect();
        if counted.is_empty() {
            continue;
        }
        writeln!(out, "TN:\nSF:{}", printable(&project.root.join(file).to_string_lossy()))?;
        for entry in counted.iter().filter(|label| label.criterion == Criterion::Fc) {
            writeln!(out, "FN:{},{1}\nFNDA:{2},{1}", entry.line, entry.function, u8::from(is_hit(entry)))?;
        }
        let (mut branches, mut lines) = ([0, 0], [0, 0]);
        for line in counted.chunk_by(|a, b| a.line == b.line) {
            let reached = line.iter().any(is_hit);
            for (index, branch) in line.iter().filter(|label| label.criterion == criterion).enumerate() {
                let taken = if !reached {
                    "-"
                } else if is_hit(branch) {
                    "1"
                } else {
                    "0"
                };
                writeln!(out, "BRDA:{},0,{index},{taken}", branch.line)?;
                branches = [branches[0] + 1, branches[1] + usize::from(is_hit(branch))];
            }
            writeln!(out, "DA:{},{}", line[0].line, u8::from(reached))?;
            lines = [lines[0] + 1, lines[1] + usize::from(reached)];
        }
        writeln!(out, "BRF:{}\nBRH:{}\nLF:{}\nLH:{}\nend_of_record", branches[0], branches[1], lines[0], lines[1])?;
    }
    Ok(out.into_bytes())
}

/// Labels from `pc_label` keep their numbers; the others get those that are free.
pub fn ltest(report: &Report) -> Result<Vec<u8>> {
    let own_number = |label: &Label| label.number.filter(|number| number.to_string() == label.id);
    let taken: BTreeSet<u64> = report.labels.iter().filter_map(own_number).collect();
    let mut free = (1..).filter(|number| !taken.contains(number));
    let mut writer =
        csv::Writer::from_writer(b"# id, status, tag, origin_loc, current_loc, emitter, drivers, exec_time\n".to_vec());
    for label in &report.labels {
        let (status, emitter) = match (label.status, label.covered) {
            (_, Some(true)) => ("covered", "lclean"),
            (Status::Infeasible, _) => ("uncoverable", "lclean"),
            _ => ("unknown", ""),
        };
        let number = own_number(label).or_else(|| free.next()).unwrap_or_default().to_string();
        let (tag, place) = (
            label.tag.clone().unwrap_or(label.criterion.to_string().to_uppercase()),
            format!("{}:{}", label.file, label.line),
        );
        writer.write_record([&number, status, &tag, &place, &place, emitter, "", "0."])?;
    }
    Ok(writer.into_inner()?)
}
