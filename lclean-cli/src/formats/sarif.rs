//! SARIF 2.1.0 for code scanning. Only infeasible labels are results: the others ask nothing of a reviewer.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use crate::model::{Label, Report, Status};
use crate::policy::gate;
use crate::project::Project;

/// Code scanning rejects a run with more.
const MOST_RESULTS: usize = 25_000;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

const RULES: [[&str; 4]; 2] = [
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
];

pub fn log(project: &Project, report: &Report) -> Value {
    let mut infeasible: Vec<&Label> = report.labels.iter().filter(|label| label.status == Status::Infeasible).collect();
    infeasible.sort_by_key(|label| !label.is_branch());
    let left_out = infeasible.len().saturating_sub(MOST_RESULTS);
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
            "results": infeasible.iter().take(MOST_RESULTS).map(|label| result(project, label)).collect::<Vec<_>>(),
        }],
    })
}

fn result(project: &Project, label: &Label) -> Value {
    let rule = usize::from(!label.is_branch());
    let suppressions = if label.baselined {
        json!([{ "kind": "external", "justification": "in the lclean baseline" }])
    } else {
        json!([])
    };
    json!({
        "ruleId": RULES[rule][0],
        "ruleIndex": rule,
        "level": if gate::denies(project, label) { "error" } else { ["warning", "note"][rule] },
        "message": message(&format!("No run can cover the {} label {}: {}", label.criterion, label.id, label.objective)),
        "locations": [{ "physicalLocation": {
            "artifactLocation": { "uri": utf8_percent_encode(&label.file, ESCAPED).to_string(), "uriBaseId": "%SRCROOT%" },
            "region": { "startLine": label.line, "startColumn": label.column, "endLine": label.line, "endColumn": label.column as usize + label.length },
        } }],
        "partialFingerprints": { "lcleanLabel/v1": label.id },
        "suppressions": suppressions,
    })
}

/// In a SARIF message, brackets make links and braces make placeholders.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}") })
}
