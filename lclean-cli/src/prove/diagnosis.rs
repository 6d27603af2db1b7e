//! From infeasible branch labels to findings.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use lclean_config::FindingKind;
use lclean_core::findings::{Cause, Outline, RelativeLine, Stub, Symptom};
use lclean_core::labels::Objectives;
use lclean_core::prove::{Investigator, Lemmas, Session, Solvers};
use lclean_core::threads;
use lclean_core::tree::Source;

use super::catalog::{Group, Instance};
use super::conditionals::{Conditionals, names};
use super::{Analysis, Proofs};
use crate::model::{Finding, Label, Line, Status};

struct Diagnosis<'a, K> {
    analysis: &'a Analysis<'a>,
    /// What besides a function's own key decides its proofs.
    context: &'a K,
    conditionals: Mutex<BTreeMap<String, Arc<Conditionals>>>,
}

/// The entries of the proofs must still be in the order of the groups.
pub(super) fn add_findings(
    analysis: &Analysis,
    groups: &[Group],
    proofs: &mut Proofs,
    (solvers, lemmas): (&Solvers, &Lemmas),
    context: &(impl Hash + Sync),
) -> Result<()> {
    let infeasible: BTreeSet<usize> = proofs.relations.infeasible.iter().copied().collect();
    let (mut work, mut first) = (Vec::new(), 0);
    for group in groups {
        let own = infeasible.range(first..first + group.labels.len()).map(|index| index - first);
        let dead: BTreeSet<usize> =
            own.filter(|&label| !group.labels[label].hidden && group.labels[label].label.is_branch()).collect();
        work.extend((!dead.is_empty()).then_some((group, dead)));
        first += group.labels.len();
    }
    let diagnosis = Diagnosis { analysis, context, conditionals: Mutex::default() };
    let size = |(group, _): &(&Group, _)| group.labels.len() as u64;
    let findings = threads::map_largest_first(
        analysis.project.jobs(),
        &work,
        size,
        |session: &mut Option<Session>, (group, dead)| {
            diagnosis.of_group(group, dead.clone(), session.get_or_insert_with(|| Session::new(solvers, lemmas)))
        },
    );
    for found in findings {
        proofs.report.findings.extend(found?);
    }
    // An assertion that always fails is no good news.
    let failing: BTreeSet<&String> =
        proofs.report.findings.iter().filter(|each| each.fails_assertion).flat_map(|each| &each.labels).collect();
    for entry in proofs.entries.iter_mut().filter(|entry| failing.contains(&entry.label.id)) {
        entry.label.in_assertion = false;
    }
    Ok(())
}

impl<K: Hash> Diagnosis<'_, K> {
    /// Each label is explained by the first copy that has it.
    fn of_group(&self, group: &Group, mut dead: BTreeSet<usize>, session: &Session) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for copy in &group.copies {
            let own: Vec<usize> = (0..copy.labels.len()).filter(|&label| dead.contains(&copy.labels[label])).collect();
            if own.is_empty() {
                continue;
            }
            let label = |own: usize| &group.labels[copy.labels[own]].label;
            for cause in self.causes(copy, &own, |own| label(own).status == Status::Kept, session)? {
                let labels: Vec<&Label> = cause.labels.iter().map(|&own| label(own)).collect();
                if labels[0].status != Status::Waived {
                    findings.push(self.finding(&copy.view.definition().source, cause, &labels));
                }
            }
            for label in own {
                dead.remove(&copy.labels[label]);
            }
        }
        Ok(findings)
    }

    fn causes(
        &self,
        copy: &Instance,
        dead: &[usize],
        is_wanted: impl Fn(usize) -> bool,
        session: &Session,
    ) -> Result<Vec<Cause>> {
        let Analysis { policy, cache, .. } = self.analysis;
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
        let key = ("causes", copy.key, outline.digest(), dead, wanted, &stubs, self.context);
        if let Some(causes) = cache.get(&key) {
            return Ok(causes);
        }
        let causes = outline.diagnose(dead, is_wanted, &stubs, &Investigator::new(copy.view, &objectives, session));
        if !session.take_unstable() {
            cache.put(&key, &causes)?;
        }
        Ok(causes)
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
        if kind == FindingKind::DeadCode
            && !fails_assertion
            && let Some(directive) = self.deciding_directive(labels[0], &proof)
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
