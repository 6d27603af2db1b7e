//! From infeasible branch labels to findings.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use lclean_config::FindingKind;
use lclean_core::findings::{Cause, Outline, RelativeLine, Stub, Symptom};
use lclean_core::labels::Objectives;
use lclean_core::prove::{Investigator, Session};
use lclean_core::threads;
use lclean_core::tree::Source;

use super::Analysis;
use super::catalog::{Group, Instance};
use super::conditionals::{Conditionals, names};
use super::outcome::Outcome;
use super::prover::Prover;
use crate::cache::Packed;
use crate::model::{Finding, Label, Line, Status};

struct Diagnosis<'a> {
    analysis: &'a Analysis<'a>,
    prover: &'a Prover<'a>,
    conditionals: Mutex<BTreeMap<String, Arc<Conditionals>>>,
}

/// There is one outcome for each group.
pub(super) fn add_findings(
    analysis: &Analysis,
    prover: &Prover,
    groups: &[Group],
    outcomes: &mut [Outcome],
) -> Result<()> {
    let mut work = Vec::new();
    for (index, (group, outcome)) in groups.iter().zip(&*outcomes).enumerate() {
        let is_shown_branch = |&label: &usize| !group.labels[label].hidden && group.labels[label].label.is_branch();
        let dead: BTreeSet<usize> = outcome.relations.infeasible.iter().copied().filter(is_shown_branch).collect();
        work.extend((!dead.is_empty()).then_some((index, dead)));
    }
    let diagnosis = Diagnosis { analysis, prover, conditionals: Mutex::default() };
    let size = |(index, _): &(usize, _)| groups[*index].labels.len() as u64;
    let diagnose = |session: &mut Option<_>, (index, dead): &(usize, BTreeSet<usize>)| {
        let session = session.get_or_insert_with(|| Session::new(&prover.solvers, prover.lemmas()));
        diagnosis.of_group(&groups[*index], dead.clone(), session)
    };
    let found = threads::map_largest_first(analysis.project.jobs(), &work, size, diagnose);
    for ((index, _), found) in work.iter().zip(found) {
        let ((findings, is_unstable), outcome) = (found?, &mut outcomes[*index]);
        // An assertion that always fails is no good news.
        let failing: BTreeSet<&String> =
            findings.iter().filter(|each| each.fails_assertion).flat_map(|each| &each.labels).collect();
        for entry in outcome.entries.iter_mut().filter(|entry| failing.contains(&entry.label.id)) {
            entry.label.in_assertion = false;
        }
        outcome.findings = findings;
        outcome.is_unstable |= is_unstable;
    }
    Ok(())
}

impl Diagnosis<'_> {
    /// Each label is explained by the first copy that has it.
    fn of_group(&self, group: &Group, mut dead: BTreeSet<usize>, session: &Session) -> Result<(Vec<Finding>, bool)> {
        let (mut findings, mut is_unstable) = (Vec::new(), false);
        for copy in &group.copies {
            let own: Vec<usize> = (0..copy.labels.len()).filter(|&label| dead.contains(&copy.labels[label])).collect();
            if own.is_empty() {
                continue;
            }
            let label = |own: usize| &group.labels[copy.labels[own]].label;
            let (causes, is_stored) = self.causes(copy, &own, |own| label(own).status == Status::Kept, session)?;
            is_unstable |= !is_stored;
            for cause in causes {
                let labels: Vec<&Label> = cause.labels.iter().map(|&own| label(own)).collect();
                if labels[0].status != Status::Waived {
                    findings.push(self.finding(&copy.view.definition().source, cause, &labels));
                }
            }
            for label in own {
                dead.remove(&copy.labels[label]);
            }
        }
        Ok((findings, is_unstable))
    }

    /// Also says whether another run would give the same.
    fn causes(
        &self,
        copy: &Instance,
        dead: &[usize],
        is_wanted: impl Fn(usize) -> bool,
        session: &Session,
    ) -> Result<(Vec<Cause>, bool)> {
        let (policy, cache) = (self.analysis.policy, self.analysis.run.cache);
        let (source, objectives) =
            (&copy.view.definition().source, Objectives::of(copy.view.function(), &copy.options.labels));
        let outline = Outline::new(copy.view, &objectives, |name| policy.is_assertion(name));
        let stubs = outline.small_callees().filter_map(|(symbol, callee)| {
            let own_line = (callee.source.files[0] == source.files[0]).then_some(source.lines().0);
            let (blocks, (first, last)) = (self.conditionals(&callee.source.files[0]), callee.source.lines());
            let directive = (first..=last).find_map(|line| blocks.around(line, own_line))?;
            Some((symbol, format!("of `{directive}`")))
        });
        let stubs: Vec<Stub> = stubs.collect();
        let wanted: Vec<bool> = dead.iter().map(|&label| is_wanted(label)).collect();
        let key = ("causes", copy.key, outline.digest(), dead, wanted, &stubs, self.prover.context);
        if let Some(causes) = cache.get(&key) {
            return Ok((causes, true));
        }
        let causes = outline.diagnose(dead, is_wanted, &stubs, &Investigator::new(copy.view, &objectives, session));
        let is_repeatable = !session.take_unstable();
        if is_repeatable {
            cache.put_minor(&key, &Packed::of(&causes)?)?;
        }
        Ok((causes, is_repeatable))
    }

    fn finding(&self, source: &Source, cause: Cause, labels: &[&Label]) -> Finding {
        let Label { file, line, column, length, function, .. } = labels[0].clone();
        let place = |RelativeLine(file, line)| Line {
            file: source.files[usize::from(file)].clone(),
            line: line.wrapping_add(source.lines().0),
        };
        let proof: Vec<Line> =
            cause.lines.into_iter().map(place).filter(|own| (&own.file, own.line) != (&file, line)).collect();
        let (mut kind, mut because, fails_assertion) =
            (cause.kind, cause.because, cause.symptom == Symptom::AssertionFails);
        // If only the jumps before it keep runs away, another configuration may have one more.
        let is_cut_off = cause.symptom == Symptom::NeverEvaluated && proof.is_empty();
        let cutting = || self.conditionals(&file).last_between(source.lines().0, line).filter(|_| is_cut_off);
        if kind == FindingKind::DeadCode
            && !fails_assertion
            && let Some(directive) = self.deciding_directive(labels[0], &proof).or_else(cutting)
        {
            (kind, because) = (FindingKind::Configuration, Some(format!("of `{directive}`")));
        }
        Finding {
            kind,
            message: message(cause.symptom, labels[0]),
            labels: labels.iter().map(|label| label.id.clone()).collect(),
            roots: cause.roots,
            statements: cause.statements,
            baselined: false,
            file,
            line,
            column,
            length,
            function,
            because,
            proof,
            fails_assertion,
        }
    }

    /// An `#if` that holds a line of the proof, or that may change what the condition reads.
    fn deciding_directive(&self, label: &Label, proof: &[Line]) -> Option<String> {
        let (blocks, words) =
            (self.conditionals(&label.file), names(label.condition().unwrap_or("")).collect::<Vec<_>>());
        let mut lines = proof.iter().filter(|each| each.file == label.file).map(|each| each.line);
        lines
            .find_map(|line| blocks.around(line, Some(label.line)).or_else(|| blocks.between(line, label.line, &words)))
    }

    fn conditionals(&self, file: &str) -> Arc<Conditionals> {
        let mut known = self.conditionals.lock().unwrap_or_else(PoisonError::into_inner);
        known
            .entry(file.into())
            .or_insert_with(|| Arc::new(Conditionals::read(&self.analysis.project.root.join(file))))
            .clone()
    }
}

fn message(symptom: Symptom, label: &Label) -> String {
    let case = label.objective.strip_suffix(" is taken");
    let operand = label.objective.strip_suffix(" matches no case");
    let (text, outcome) =
        (label.condition().or(case).or(operand).unwrap_or(&label.objective), label.outcome == Some(true));
    match symptom {
        Symptom::NeverCalled => format!("`{}` is never called", label.function),
        Symptom::NeverEvaluated if case.is_some() => format!("the switch of `{text}` is never reached"),
        Symptom::NeverEvaluated => format!("`{text}` is never evaluated"),
        Symptom::AssertionFails => format!("this assertion can never hold, as `{text}` is never {outcome}"),
        Symptom::NeverTaken if label.outcome.is_some() => format!("`{text}` is never {outcome}"),
        Symptom::NeverTaken if case.is_some() => format!("`{text}` is never taken"),
        Symptom::NeverTaken => format!("`{text}` always matches a case"),
    }
}
