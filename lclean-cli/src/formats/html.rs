//! One HTML file that needs no network. It carries the result as data, and its script draws only what is in view.

use anyhow::Result;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::human::singular;
use crate::model::{Counts, Coverage, Decision, Finding, Report, Task};
use crate::project::Project;
use crate::sources::Sources;

pub fn render(project: &Project, report: &Report) -> Result<Vec<u8>> {
    let index: FxHashMap<&str, usize> =
        report.labels.iter().enumerate().map(|(index, label)| (label.id.as_str(), index)).collect();
    let (mut sources, mut files, mut labels) = (Sources::new(&project.root), Vec::new(), Vec::new());
    for (file, own) in report.by_file() {
        let coverage = report.tested.as_ref().map(|_| Coverage::of(own));
        labels.extend(own.iter().map(|label| {
            let related: Vec<_> = label.related.iter().filter_map(|id| index.get(id.as_str())).collect();
            let reason =
                label.reason.as_deref().unwrap_or(if label.undecided { "a limit cut a question short" } else { "" });
            let witness = label.witness.as_ref().map(|witness| format!("witness: {witness}"));
            json!([
                label.id,
                files.len(),
                label.line,
                label.criterion,
                label.status,
                label.objective,
                related,
                reason,
                label.covered,
                label.function,
                witness.or(label.obstacle.map(|obstacle| format!("no witness, as {obstacle}")))
            ])
        }));
        files.push(
            json!({ "path": file, "lines": sources.lines(file), "counts": Counts::of(own), "coverage": coverage }),
        );
    }
    let skipped =
        report.skipped.iter().map(|each| format!("Skipped {} in {}: {}", each.function, each.file, each.reason));
    let capped = report
        .capped
        .iter()
        .map(|each| format!("No {} labels at {}:{}: {}", each.criterion, each.file, each.line, each.reason));
    let problems = report.problems.iter().map(|each| format!("Could not read {}: {}", each.file, each.message));
    let contradictions = (report.tested.iter().flat_map(|tested| &tested.contradictions))
        .chain(report.reach.iter().flat_map(|reached| &reached.contradictions))
        .map(|each| format!("Contradiction in the test {}: {}", each.test, each.message));
    let criteria = report.summary.iter().map(|(name, counts)| {
        json!({ "name": name, "counts": counts, "coverage": report.tested.as_ref().and_then(|tested| tested.coverage.get(name)) })
    });
    let gaps = report.tested.iter().flat_map(|tested| &tested.gaps).map(|gap| format!("Not measured: {gap}"));
    let options = report.unknown_options.iter().map(|option| format!("Unknown compiler option: {option}"));
    let finding = |each: &Finding| {
        let because = each.because.as_ref().map_or(String::new(), |because| format!(", because {}", singular(because)));
        let proof: Vec<u32> = each.proof.iter().filter(|line| line.file == each.file).map(|line| line.line).collect();
        Some(
            json!({ "kind": each.kind, "label": index.get(each.labels[0].as_str())?, "message": format!("{}{because}", each.message), "remark": each.remark(), "proof": proof }),
        )
    };
    let work = report.work_list();
    let mut tasks: Vec<&Task> = work.iter().flat_map(|function| &function.tasks).collect();
    tasks.sort_by_key(|task| std::cmp::Reverse(task.objectives));
    let task = |task: &&Task| json!({ "label": index[task.label.id.as_str()], "message": task.message(), "objectives": task.objectives });
    let decision = |each: &Decision| {
        let rows = each.vectors.iter().map(|row| json!([row.values, row.outcome, row.status, row.remark()]));
        json!({
            "labels": each.ids().filter_map(|id| index.get(id)).collect::<Vec<_>>(),
            "formula": each.formula(),
            "conditions": each.conditions,
            "rows": rows.collect::<Vec<_>>(),
            "note": if each.is_fewest { "" } else { Decision::NOT_FEWEST },
        })
    };
    let data = json!({
        "decisions": report.decisions.iter().filter(|each| each.is_worth_showing()).map(decision).collect::<Vec<_>>(),
        "headline": report.tested.as_ref().map(|_| report.headline()),
        "findings": report.findings.iter().filter(|each| !each.baselined).filter_map(finding).collect::<Vec<_>>(),
        "tasks": tasks.iter().map(task).collect::<Vec<_>>(),
        "project": project.root.file_name().unwrap_or_default().to_string_lossy(),
        "assumptions": report.assumptions,
        "caveats": contradictions.chain(problems).chain(gaps).chain(options).chain(skipped).chain(capped).collect::<Vec<_>>(),
        "criteria": criteria.collect::<Vec<Value>>(),
        "files": files,
        "labels": labels,
    });
    // Without a `<`, nothing in the data can end its script element or open a comment.
    let data = serde_json::to_string(&data)?.replace('<', "\\u003c");
    let page = include_str!("html/page.html")
        .replace("/*STYLE*/", include_str!("html/style.css"))
        .replace("/*SCRIPT*/", include_str!("html/script.js"));
    Ok(page.replacen("/*DATA*/", &data, 1).into_bytes())
}
