//! Plain formats for other tools: CSV, lcov tracefiles and LTest's `.labels`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use anyhow::Result;

use super::{lcov_mcdc, lines};
use crate::args::McdcRecords;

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

pub fn lcov(project: &Project, report: &Report, mcdc: Option<McdcRecords>) -> Result<Vec<u8>> {
    let by_file: BTreeMap<&str, &[Label]> = report.by_file().collect();
    let mut out = String::new();
    for file in lines::by_file(report, "lcov")? {
        writeln!(out, "TN:\nSF:{}", printable(&project.root.join(file.file).to_string_lossy()))?;
        // genhtml 1 would take an end line for the name, and genhtml 2 finds it by itself.
        for function in &file.functions {
            writeln!(
                out,
                "FN:{},{1}\nFNDA:{2},{1}",
                function.lines.0,
                function.function,
                u8::from(file.is_entered(function))
            )?;
        }
        for line in &file.lines {
            for (index, &is_covered) in line.branches.iter().enumerate() {
                let taken = if line.is_reached { u8::from(is_covered).to_string() } else { "-".into() };
                writeln!(out, "BRDA:{},0,{index},{taken}", line.number)?;
            }
            writeln!(out, "DA:{},{}", line.number, u8::from(line.is_reached))?;
        }
        if let Some(records) = mcdc {
            lcov_mcdc::write(&mut out, by_file[file.file], lcov_mcdc::criterion(report)?, records)?;
        }
        let ([taken, branches], [reached, lines]) = (file.branch_counts(), file.line_counts());
        writeln!(out, "BRF:{branches}\nBRH:{taken}\nLF:{lines}\nLH:{reached}\nend_of_record")?;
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
