//! The gates of `--deny`.

use lclean_config::Gate;

use crate::model::{Finding, Label, Report, Status};
use crate::project::Project;

const ADVICE: &str =
    "remove the dead code, waive it with `// lclean-waive: reason`, or accept it with `lclean baseline`";

fn gates<'a>(project: &'a Project, file: &str) -> &'a [Gate] {
    project.config.overridden(file, |entry| &entry.deny).unwrap_or(&project.settings().deny)
}

/// What an assertion tests fails no such gate, as it is good news that it holds.
pub fn denies_label(project: &Project, label: &Label) -> bool {
    let is_gated =
        |gates: &[Gate]| gates.contains(&Gate::InfeasibleAny) || gates.contains(&Gate::Infeasible) && label.is_branch();
    label.status == Status::Infeasible
        && !label.baselined
        && !label.in_assertion
        && is_gated(gates(project, &label.file))
}

pub fn denies_finding(project: &Project, finding: &Finding) -> bool {
    !finding.baselined && gates(project, &finding.file).contains(&finding.kind.gate())
}

/// One message for each gate that fails.
pub fn failures(project: &Project, report: &Report) -> Vec<String> {
    let labels = report.labels.iter().filter(|label| denies_label(project, label)).count();
    let findings = report.findings.iter().filter(|finding| denies_finding(project, finding)).count();
    let denies_unused = project.settings().deny.contains(&Gate::UnusedWaivers);
    let unused = report.waivers.iter().filter(|waiver| waiver.unused && denies_unused).count();
    let failing = [
        (findings, "finding", ADVICE),
        (labels, "infeasible label", ADVICE),
        (unused, "unused waiver", "remove what is no longer needed"),
    ];
    let message = |(count, noun, advice)| format!("{} denied\nhelp: {advice}", crate::ui::count(count, noun));
    failing.into_iter().filter(|gate| gate.0 > 0).map(message).collect()
}
