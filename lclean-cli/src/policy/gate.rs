//! The gates of `--deny`.

use lclean_config::Gate;

use crate::model::{Label, Report, Status};
use crate::project::Project;

pub fn denies(project: &Project, label: &Label) -> bool {
    if label.status != Status::Infeasible || label.baselined {
        return false;
    }
    let gates = project.config.overridden(&label.file, |entry| &entry.deny).unwrap_or(&project.settings().deny);
    gates.contains(&Gate::InfeasibleAny) || gates.contains(&Gate::Infeasible) && label.is_branch()
}

/// One message for each gate that fails.
pub fn failures(project: &Project, report: &Report) -> Vec<String> {
    let denied = report.labels.iter().filter(|label| denies(project, label)).count();
    let unused = report
        .waivers
        .iter()
        .filter(|waiver| waiver.unused && project.settings().deny.contains(&Gate::UnusedWaivers))
        .count();
    let advice = "remove the dead code, waive it with `// lclean-waive: reason`, or accept it with `lclean baseline`";
    let failing = [(denied, "infeasible label", advice), (unused, "unused waiver", "remove what is no longer needed")];
    failing
        .into_iter()
        .filter(|gate| gate.0 > 0)
        .map(|(count, noun, advice)| format!("{} denied\nhelp: {advice}", crate::ui::count(count, noun)))
        .collect()
}
