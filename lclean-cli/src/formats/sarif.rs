//! SARIF 2.1.0 for code scanning: the findings, and the infeasible labels of criteria that have none. Code scanning
//! ignores suppressions, so what the baseline accepts is left out.

use lclean_config::FindingKind;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::human::singular;
use crate::git::Top;
use crate::model::{Finding, Label, Report, Status};
use crate::policy::gate;
use crate::project::Project;

/// Code scanning rejects a run with more.
const MOST_RESULTS: usize = 25_000;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
const WAIVE: &str = "No test can take it. To set it aside, write `// lclean-waive: reason`.";

/// The id, the short and the full description, and the help.
const RULES: [[&str; 4]; 6] = [
    [
        "infeasible-branch",
        "A decision or branch outcome that no run can have",
        "lclean proved that no run of the program gives this decision, condition or case this outcome.",
        "Remove the dead code, or keep it and write `// lclean-waive: reason`. `lclean explain ID` shows the lines that rule it out.",
    ],
    [
        "infeasible-objective",
        "A test objective that no run can cover",
        "lclean proved that no run of the program covers this block, condition vector, mutant or custom label.",
        "Write no test for it. `lclean explain ID` shows the lines that rule it out.",
    ],
    [
        "defensive",
        "A branch that the rest of the program rules out",
        "Only today's callers, or what other functions store, decide it.",
        WAIVE,
    ],
    [
        "configuration",
        "A branch that this configuration rules out",
        "A macro's constant, a sizeof or a constant global decides it.",
        WAIVE,
    ],
    [
        "macro",
        "A branch of a macro that this use rules out",
        "The condition is in the body of a macro, and decided at this use.",
        WAIVE,
    ],
    [
        "assertion",
        "An assertion that always holds",
        "It is an assertion that holds, or a check that only an assertion before it decides.",
        WAIVE,
    ],
];

pub fn log(project: &Project, report: &Report) -> Value {
    let top = Top::of(project);
    let findings =
        report.findings.iter().filter(|finding| !finding.baselined).map(|finding| of_finding(project, &top, finding));
    let explained = report.explained();
    let is_listed = |label: &&Label| label.status == Status::Infeasible && !label.baselined && !explained(label);
    let labels = report.labels.iter().filter(is_listed).map(|label| of_label(project, &top, label));
    let mut results = findings.chain(labels);
    let shown: Vec<Value> = results.by_ref().take(MOST_RESULTS).collect();
    let left_out = results.count();
    let notices = report.problems.iter().map(|problem| ("error", format!("{}: {}", problem.file, problem.message)));
    let notices = notices.chain(
        (left_out > 0).then(|| ("warning", format!("{left_out} more results are left out; the JSON format has all"))),
    );
    let rules = RULES.map(|[id, short, full, help]| json!({ "id": id, "shortDescription": { "text": short }, "fullDescription": { "text": full }, "help": { "text": help } }));
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "lclean", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "columnKind": "unicodeCodePoints",
            "invocations": [{
                "executionSuccessful": report.complete,
                "toolExecutionNotifications": notices.map(|(level, text)| json!({ "level": level, "message": message(&text) })).collect::<Vec<_>>(),
            }],
            "properties": { "assumptions": report.assumptions },
            "results": shown,
        }],
    })
}

fn of_finding(project: &Project, top: &Top, finding: &Finding) -> Value {
    let rule = RULES.iter().position(|rule| rule[0] == finding.kind.to_string()).unwrap_or(0);
    let level = match finding.kind {
        _ if gate::denies_finding(project, finding) => "error",
        FindingKind::DeadCode => "warning",
        _ => "note",
    };
    let because = finding.because.as_ref().map_or(String::new(), |because| format!(", because {}", singular(because)));
    let text = format!("{}{because} ({})", finding.message, finding.remark());
    let place = location(top, &finding.file, finding.line, Some((finding.column, finding.length)));
    let mut result = result(rule, level, &text, place, &finding.labels[0]);
    result["relatedLocations"] = finding.proof.iter().map(|each| location(top, &each.file, each.line, None)).collect();
    result["properties"] = json!({ "kind": finding.kind, "labels": finding.labels });
    result
}

fn of_label(project: &Project, top: &Top, label: &Label) -> Value {
    let rule = usize::from(!label.is_branch());
    let level = if gate::denies_label(project, label) { "error" } else { ["warning", "note"][rule] };
    let text = format!("No run can cover the {} label {}: {}", label.criterion, label.id, label.objective);
    result(rule, level, &text, location(top, &label.file, label.line, Some((label.column, label.length))), &label.id)
}

fn result(rule: usize, level: &str, text: &str, location: Value, id: &str) -> Value {
    json!({
        "ruleId": RULES[rule][0],
        "ruleIndex": rule,
        "level": level,
        "message": message(text),
        "locations": [location],
        "partialFingerprints": { "lcleanLabel/v1": id },
        "suppressions": [],
    })
}

fn location(top: &Top, file: &str, line: u32, column_and_length: Option<(u32, usize)>) -> Value {
    let region = match column_and_length {
        Some((column, length)) => {
            json!({ "startLine": line, "startColumn": column, "endLine": line, "endColumn": column as usize + length })
        }
        None => json!({ "startLine": line }),
    };
    let uri = utf8_percent_encode(&top.path_of(file), ESCAPED).to_string();
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri, "uriBaseId": "%SRCROOT%" }, "region": region } })
}

/// In a SARIF message, brackets make links and braces make placeholders.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}") })
}
