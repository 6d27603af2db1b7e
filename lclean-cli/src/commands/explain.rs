//! `lclean explain`: the reasons for a verdict, in a form that a reviewer can check.

use std::collections::BTreeSet;
use std::path::Path;

use crate::coverage::Inventory;
use crate::sources::ensure_unchanged;
use anyhow::{Context, Result, ensure};
use lclean_config::Criterion;
use lclean_core::labels::Objectives;
use lclean_core::prove::{Investigator, Lemmas, Session};
use lclean_core::verdict::{Claim, Verdict};

use super::outcome::tell_problems;
use crate::args::{OutputArgs, SettingArgs};
use crate::formats::page::Page;
use crate::formats::{self};
use crate::model::{Label, Report, RunSettings, Status};
use crate::project::Project;
use crate::prove::catalog::{Group, Instance};
use crate::prove::{self, decisions, solvers};
use crate::reach::stored::Witnesses;
use crate::read::inputs::Inputs;
use crate::state::write_atomically;
use crate::ui::{self, NOTE, printable};
use crate::{Exit, stored};

pub fn explain(target: &str, smt: Option<&Path>, settings: &SettingArgs, cflags: Vec<String>) -> Result<Exit> {
    let configured = Project::open(settings)?;
    let last = stored::load_last(&configured).ok();
    let place = target
        .split_once(':')
        .map(|(file, rest)| (file, rest.split(':').next().and_then(|line| line.parse::<u32>().ok())));
    let file = match (place, last.as_ref().and_then(|last| last.labels.iter().find(|label| label.id == target))) {
        (Some((file, Some(_))), _) => {
            Some(if Path::new(file).exists() { file.into() } else { configured.root.join(file) })
        }
        (Some(_), _) => anyhow::bail!("`{target}` has no line number; write FILE:LINE"),
        (None, label) => label.map(|label| configured.root.join(&label.file)),
    };
    // The last run's settings apply, so that the verdict is the one that the user saw.
    let (project, cflags) = match last.as_ref().filter(|_| file.is_some()).map(|last| last.settings.clone()) {
        Some(last) => (
            Project::open_with(settings, inheriting(settings, &last))?,
            if cflags.is_empty() { last.cflags } else { cflags },
        ),
        None if file.is_none() && settings.criterion.is_empty() => {
            (Project::open(&SettingArgs { criterion: Criterion::ALL.into(), ..settings.clone() })?, cflags)
        }
        None => (configured, cflags),
    };
    // So does what that run covered, and the build that it measured.
    let tested = last.filter(|last| last.tested.is_some() && ensure_unchanged(&project.root, last).is_ok());
    let real = file.as_ref().and_then(|file| file.canonicalize().ok());
    let inputs = match tested.as_ref().and_then(|_| Inventory::take(&project).ok()) {
        Some(inventory) => Inputs { selection: real.clone().map(|file| [file].into()), ..inventory.inputs(&project)? },
        None => Inputs::for_files(&project, file.as_slice(), &cflags)?,
    };
    let file = real.map(|file| project.relative(&file));
    let is_wanted = |label: &Label| match place {
        Some((_, line)) => Some(&label.file) == file.as_ref() && Some(label.line) == line,
        None => label.id == target || label.number.is_some_and(|number| number.to_string() == target),
    };
    prove::with(&project, Inputs { is_focused: true, ..inputs }, |analysis| {
        let mut groups = analysis.groups();
        let homes: Vec<_> = groups
            .iter()
            .filter(|group| group.labels.iter().any(|entry| is_wanted(&entry.label)))
            .map(Group::name)
            .collect();
        // Only step 2 relates labels of different functions, so the others matter only for trivial labels.
        let may_hold_partner = |group: &Group| group.copies.iter().any(|copy| copy.options.steps[1]) && file.is_some();
        groups.retain(|group| homes.contains(&group.name()) || may_hold_partner(group));
        if let Some(last) = &tested {
            Group::deepen_as_in(&mut groups, analysis.project, last);
        }
        for group in groups.iter_mut().filter(|group| homes.contains(&group.name())) {
            group.trace_all();
        }
        let proofs = analysis.prove(&groups)?;
        let (infeasible, mut report) = (proofs.infeasible_keys(), proofs.into_report());
        for label in report.labels.iter_mut().filter(|label| is_wanted(label)) {
            label.covered =
                tested.iter().flat_map(|last| &last.labels).find(|old| old.id == label.id).and_then(|old| old.covered);
        }
        Witnesses::load(&project)?.apply(&project, &mut report);
        let exit = tell_problems(&report);
        let labels: Vec<&Label> = report.labels.iter().filter(|label| is_wanted(label)).collect();
        ensure!(
            !labels.is_empty(),
            "there is no label at `{target}`; `lclean list` shows the labels, and `--criterion` adds others"
        );
        let lemmas = Lemmas::default();
        let mut explainer = Explainer {
            report: &report,
            groups: &groups,
            infeasible,
            session: Session::new(&solvers::choose(&project)?.0, &lemmas),
            page: Page::new(&project),
            evidence: String::new(),
        };
        for label in &labels {
            explainer.explain(label);
        }
        for decision in &tested.as_ref().unwrap_or(&report).decisions {
            if !decision.vectors.is_empty() && decision.ids().any(|id| labels.iter().any(|label| label.id == id)) {
                explainer.page.line(printable(&format!("The vectors of `{}`:", decision.text)));
                explainer.page.decision(decision);
                explainer.page.line("");
            }
        }
        explainer.page.line(format_args!("Assuming: {}.", report.assumptions.join(", ")));
        formats::emit(&OutputArgs::default(), explainer.page.text.as_bytes())?;
        if let Some(path) = smt {
            let evidence = explainer
                .evidence
                .strip_suffix("(reset)\n")
                .context("there is no verdict within one function to write as SMT-LIB")?;
            write_atomically(path, evidence.as_bytes())?;
            ui::status("Wrote", format!("{}; a solver must answer `unsat` to each question in it", path.display()));
        }
        Ok(exit)
    })
}

/// The flags, on top of the last run's settings unless they name a profile.
pub(super) fn inheriting(settings: &SettingArgs, last: &RunSettings) -> toml::Table {
    let RunSettings { criteria, steps, scope, world, entry_points, assume, combine_criteria, .. } = last.clone();
    let earlier = SettingArgs {
        criterion: criteria,
        steps,
        scope: Some(scope),
        world: Some(world),
        entry_point: entry_points,
        assume,
        combine_criteria,
        ..SettingArgs::default()
    };
    let inherited = if settings.profile.is_some() { toml::Table::new() } else { earlier.as_table() };
    inherited.into_iter().chain(settings.as_table()).collect()
}

struct Explainer<'a> {
    report: &'a Report,
    groups: &'a [Group<'a>],
    /// The keys of the infeasible entries.
    infeasible: BTreeSet<u64>,
    session: Session<'a>,
    page: Page<'a>,
    /// SMT-LIB questions, each followed by a reset.
    evidence: String,
}

impl<'a> Explainer<'a> {
    fn explain(&mut self, label: &Label) {
        self.page.headline(NOTE, &label.status.to_string(), &label.title());
        self.page.snippet(label, NOTE, &format!("label {} in {}", label.id, label.function));
        let partners: Vec<&Label> =
            label.related.iter().filter_map(|id| self.report.labels.iter().find(|other| other.id == *id)).collect();
        let is_pair = label.criterion == Criterion::McdcUnique;
        let lead = match (label.status, partners.len()) {
            (Status::Infeasible, _) if is_pair => "No two feasible vectors form its pair.".into(),
            (Status::Duplicate, _) if is_pair => "A test suite covers it exactly when it covers:".into(),
            (Status::Subsumed, _) if is_pair => "Every test suite covers it that covers:".into(),
            (Status::Kept, _) if is_pair && label.undecided && label.covered != Some(true) => {
                "Nothing was proved about it: a limit cut a question short, or its decision has too many vectors to try.".into()
            }
            (Status::Infeasible, _) => "No run covers it.".into(),
            (Status::Duplicate, 1) => "A run covers it exactly when it covers:".into(),
            (Status::Duplicate, _) => "A run covers it exactly when it covers one of:".into(),
            (Status::Subsumed, _) => "Every run covers it that covers:".into(),
            (Status::Kept, _) if label.covered == Some(true) => "A test covers it.".into(),
            (Status::Kept, _) if label.undecided => {
                "Nothing was proved about it, and a limit cut a question short; `--profile thorough` may prove more."
                    .into()
            }
            (Status::Kept, _) => "Nothing was proved about it, so it needs a test.".into(),
            (Status::Waived | Status::Excluded, _) => {
                format!("It is set aside, not proved: {}", label.reason.as_deref().unwrap_or(""))
            }
        };
        self.page.line(printable(&lead));
        for other in &partners {
            self.page.line(printable(&format!("  {}  {}  {}", other.id, other.place(), other.title())));
        }
        if let Some(covered) = label.covered.filter(|_| !partners.is_empty()) {
            self.page.line(if covered { "A test covers it." } else { "No test covers it yet." });
        }
        match label.status {
            Status::Kept if is_pair || label.covered == Some(true) || label.witness.is_some() => {}
            Status::Duplicate | Status::Subsumed if is_pair => {
                self.page.line("It follows from how the vectors of the two decisions imply each other.");
                self.reliance(label);
            }
            Status::Kept => self.hint(label),
            Status::Waived | Status::Excluded => {}
            _ => self.reasons(label, &partners),
        }
        self.page.witness(label);
        self.page.line("");
    }

    /// Each distinct copy of the function that has all the labels, with their indices there.
    fn copies(&self, labels: &[&Label]) -> Vec<(&'a Instance<'a>, Vec<usize>)> {
        let is_same = |a: &Label, b: &Label| {
            a.order() == b.order() && (a.id == b.id || a.number.is_some() && a.number == b.number)
        };
        let mut found: Vec<(&Instance, Vec<usize>)> = Vec::new();
        for (group, copy) in self.groups.iter().flat_map(|group| group.copies.iter().map(move |copy| (group, copy))) {
            let index_of =
                |label: &&Label| copy.labels.iter().position(|&index| is_same(&group.labels[index].label, label));
            let indices: Option<Vec<usize>> = labels.iter().map(index_of).collect();
            found.extend(
                indices.filter(|_| found.iter().all(|(other, _)| other.key != copy.key)).map(|indices| (copy, indices)),
            );
        }
        found
    }

    fn hint(&mut self, label: &Label) {
        let copies = self.copies(&[label]);
        let values = copies.iter().find_map(|(copy, indices)| {
            Investigator::new(copy.view, &Objectives::of(copy.view.function(), &copy.options.labels), &self.session)
                .hint(indices[0])
        });
        match values
            .map(|values| values.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", "))
        {
            Some(values) if values.is_empty() => {
                self.page.line("Hint: it depends on no argument, only on memory, calls or loops.")
            }
            Some(values) => self
                .page
                .line(format_args!("Hint, not a proof: try {values}. Memory, calls and loops may have to play along.")),
            None => {}
        }
    }

    fn reasons(&mut self, label: &Label, partners: &[&Label]) {
        let copies = self.copies(&[&[label], partners].concat());
        if copies.is_empty() {
            self.page.line("The one is at the entry of a function, and the other at the only call that leads there.");
        }
        let (mut lines, mut traced) = (BTreeSet::new(), !copies.is_empty());
        let is_never_called = traced && copies.iter().all(|(copy, _)| copy.view.is_never_called());
        for (copy, indices) in copies {
            let verdict = match label.status {
                Status::Subsumed => Verdict::Subsumed(indices[1]),
                Status::Duplicate => Verdict::Duplicate(indices[1..].into()),
                _ => Verdict::Infeasible,
            };
            let objectives = Objectives::of(copy.view.function(), &copy.options.labels);
            let investigator = Investigator::new(copy.view, &objectives, &self.session);
            let claims = if label.criterion == Criterion::McdcUnique {
                self.claims_of_pair(copy, indices[0])
            } else {
                verdict.claims(indices[0])
            };
            for claim in claims {
                let Some(evidence) = investigator.evidence(claim) else {
                    if let Some(evidence) = investigator.evidence_across_calls(claim) {
                        lines.extend(evidence);
                        continue;
                    }
                    traced = false;
                    self.page.line("It follows from a chain of other verdicts, so no single proof can be shown.");
                    continue;
                };
                lines.extend(evidence);
                let title =
                    printable(&format!("{} {} is {}: {}", label.place(), label.id, label.status, label.objective));
                self.evidence += &format!("; {title}\n{}\n(reset)\n", investigator.smt_lib(claim).join("\n"));
            }
        }
        let is_self_contained = label.relies_on.is_empty() && label.assumes.is_empty();
        if !lines.is_empty() {
            self.page.line("These lines show it:");
        } else if is_never_called {
            self.page.line(format_args!("No run calls {}.", label.function));
        } else if traced && is_self_contained {
            self.page.line("The types and the shape of the code are enough to show it.");
        }
        for (file, line) in &lines {
            self.page.quote(file, *line);
        }
        self.reliance(label);
    }

    /// That those halves of an infeasible pair are infeasible which this copy has.
    fn claims_of_pair(&self, copy: &Instance, pair: usize) -> Vec<Claim> {
        let group = self.groups.iter().find(|group| group.copies.iter().any(|own| std::ptr::eq(own, copy)));
        let halves = group.and_then(|group| decisions::grounds(group, &self.infeasible).remove(&copy.labels[pair]));
        let halves = halves.unwrap_or_default();
        (0..copy.labels.len()).filter(|&own| halves.contains(&copy.labels[own])).map(Claim::Infeasible).collect()
    }

    fn reliance(&mut self, label: &Label) {
        let assumes = label.assumes.iter().map(ToString::to_string);
        let dependencies: Vec<String> = label.relies_on.iter().cloned().chain(assumes).collect();
        if !dependencies.is_empty() && dependencies != [&*label.function] {
            self.page.line(printable(&format!("It relies on: {}.", dependencies.join(", "))));
        }
    }
}
