//! A summary that is short enough for a pull request.

use lclean_config::FindingKind;

use crate::model::{Report, Task};
use crate::ui::{count, shortened};

const MOST_ROWS: usize = 10;

pub fn render(report: &Report) -> String {
    let mut blocks = vec!["### lclean".to_string()];
    if let Some(tested) = &report.tested {
        let (first, second) = report.headline();
        blocks.push(format!("**{first}** {}", second.unwrap_or_default()).trim_end().into());
        let work = report.work_list();
        let mut tasks: Vec<&Task> = work.iter().flat_map(|function| &function.tasks).collect();
        tasks.sort_by_key(|task| std::cmp::Reverse(task.objectives));
        let row = |task: &&Task| {
            [
                format!("{}:{}", task.label.file, task.label.line),
                task.label.function.clone(),
                task.message(),
                task.objectives.to_string(),
            ]
        };
        blocks.extend(table(["Still to cover", "Function", "Missing", "Objectives"], tasks.iter().map(row)));
        blocks.extend(table(["Not measured"], tested.gaps.iter().map(|gap| [gap.to_string()])));
        blocks.extend(table(["Contradiction"], tested.contradictions.iter().map(|each| [each.message.clone()])));
        blocks.extend(tested.test_failure.map(|code| format!("The test command failed with exit code {code}.")));
    }
    let dead = report.findings.iter().filter(|finding| finding.kind == FindingKind::DeadCode && !finding.baselined);
    let rows = dead.map(|each| {
        [
            format!("{}:{}", each.file, each.line),
            each.function.clone(),
            each.message.clone(),
            each.statements.to_string(),
        ]
    });
    let dead = table(["Dead code", "Function", "Finding", "Statements"], rows);
    blocks.extend(dead.or((report.tested.is_none() && report.complete).then(|| "No new dead code was found.".into())));
    blocks.extend(table(["Not read"], report.problems.iter().map(|each| [format!("{}: {}", each.file, each.message)])));
    blocks
        .extend((!report.skipped.is_empty()).then(|| format!("Skipped: {}.", count(report.skipped.len(), "function"))));
    blocks.push(format!("Assuming: {}.", report.assumptions.join(", ")));
    blocks.join("\n\n") + "\n"
}

/// `None` without rows.
fn table<const N: usize>(headings: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Option<String> {
    let rows: Vec<String> = rows.map(|cells| format!("| {} |", cells.map(|cell| escaped(&cell)).join(" | "))).collect();
    let (shown, rest) = rows.split_at(rows.len().min(MOST_ROWS));
    let more = if rest.is_empty() { String::new() } else { format!("\n\nAnd {} more.", rest.len()) };
    (!rows.is_empty())
        .then(|| format!("| {} |\n{}|\n{}{more}", headings.join(" | "), "|---".repeat(N), shown.join("\n")))
}

/// Text stays text: it makes no markup, link or mention.
fn escaped(text: &str) -> String {
    let mut safe = String::new();
    for each in shortened(text).chars() {
        safe.extend(each.is_ascii_punctuation().then_some('\\'));
        safe.push(each);
        safe.extend((each == '@').then_some('\u{200b}'));
    }
    safe
}
