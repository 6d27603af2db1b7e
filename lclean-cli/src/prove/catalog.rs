//! Gives each label one identity, however many units and variants build its function.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use lclean_config::Criterion;
use lclean_core::Digest;
use lclean_core::analysis::View;
use lclean_core::findings::Outline;
use lclean_core::labels::{Description, LabelOptions, Objectives};
use lclean_core::prove::ProofOptions;
use lclean_core::tree::Definition;
use rustc_hash::FxHashMap;

use super::Analysis;
use super::analysis::Built;
use super::decisions::{Tabled, add_tables};
use crate::model::{Capped, Entry, Label, Report, Status};
use crate::policy::Policy;
use crate::project::Project;

/// One function of the source.
pub struct Group<'a> {
    pub copies: Vec<Instance<'a>>,
    /// In source order.
    pub labels: Vec<Entry>,
    pub capped: BTreeSet<Capped>,
    pub tables: Vec<Tabled>,
}

/// The function as one unit builds it.
pub struct Instance<'a> {
    pub unit: usize,
    pub view: View<'a>,
    pub options: ProofOptions,
    /// Equal keys have equal proofs.
    pub key: Digest,
    /// For each of its own labels, the index in the group.
    pub labels: Vec<usize>,
    /// The labels of other copies whose code it has too, but without a label, as when a condition is constant in it.
    pub unlabelled: Vec<usize>,
}

fn own_criteria<'a>(project: &'a Project, file: &str) -> &'a [Criterion] {
    project.config.overridden(file, |entry| &entry.criteria).unwrap_or(&project.settings().criteria)
}

pub fn label_options(project: &Project, policy: &Policy, definition: &Definition) -> LabelOptions {
    let settings = project.settings();
    let criteria: BTreeSet<Criterion> = own_criteria(project, &definition.source.files[0])
        .iter()
        .copied()
        .chain(policy.audit_criteria(&definition.source))
        .collect();
    LabelOptions {
        criteria: criteria.into_iter().collect(),
        mutants: settings.mutants,
        mcc_vectors: settings.limits.mcc_vectors,
    }
}

/// Each label of one copy, described and with its key.
pub fn describe(project: &Project, definition: &Definition, objectives: &Objectives) -> Vec<(u64, Description)> {
    if objectives.labels.is_empty() {
        return vec![];
    }
    let home = home_of(project, definition);
    let mut seen: FxHashMap<u64, u64> = FxHashMap::default();
    let keyed = objectives.labels.iter().map(|label| {
        let description = label.describe(definition);
        let Description { position, objective, .. } = &description;
        let key =
            key_of(&home, &definition.function.name, label.criterion, (position.line, position.column), objective);
        (key.wrapping_add(*seen.entry(key).and_modify(|repeats| *repeats += 1).or_default()), description)
    });
    keyed.collect()
}

/// The canonical path of the file that physically holds a function.
pub fn home_of(project: &Project, definition: &Definition) -> PathBuf {
    let home = project.root.join(&definition.source.files[0]);
    home.canonicalize().unwrap_or(home)
}

/// Manifests store it. Labels that agree in all of this add their ordinal.
pub fn key_of(home: &Path, function: &str, criterion: Criterion, (line, column): (u32, u32), objective: &str) -> u64 {
    let text = format!("{}\0{function}\0{criterion}\0{line}:{column}\0{objective}", home.display());
    Digest::of_bytes(text.as_bytes()).short()
}

impl<'a> Group<'a> {
    pub(super) fn new(analysis: &Analysis, copies: &[Built<'a>]) -> Group<'a> {
        let mut group = Group { copies: vec![], labels: vec![], capped: BTreeSet::new(), tables: vec![] };
        let mut by_key = FxHashMap::default();
        for &copy in copies {
            group.add_copy(analysis, copy, &mut by_key);
        }
        group.sort_and_name();
        for copy in group.copies.iter_mut().filter(|copy| copy.labels.len() < group.labels.len()) {
            let own: BTreeSet<usize> = copy.labels.iter().copied().collect();
            let others = (0..group.labels.len()).filter(|label| !own.contains(label));
            copy.unlabelled =
                others.filter(|&label| has_code_at(copy.view.definition(), &group.labels[label].label)).collect();
        }
        let name_line = copies[0].1.definition().source.lines().0;
        for entry in &mut group.labels {
            analysis.policy.apply_rules(entry, name_line);
        }
        group
    }

    /// `by_key` has the index of each label so far. Copies that were built for a test come first.
    fn add_copy(
        &mut self,
        Analysis { project, policy, run, .. }: &Analysis,
        (unit, view): Built<'a>,
        by_key: &mut FxHashMap<u64, usize>,
    ) {
        let definition @ Definition { function, source } = view.definition();
        let (options, own) = (proof_options(project, policy, definition), own_criteria(project, &source.files[0]));
        let objectives = Objectives::of(function, &options.labels);
        let outline = LazyCell::new(|| Outline::new(view, &objectives, |name| policy.is_assertion(name)));
        let ends = if objectives.labels.is_empty() {
            vec![]
        } else {
            outline.dead_ends(|at| policy.marked(source.file(at), at.line))
        };
        let mut labels = Vec::new();
        for (index, (key, description)) in describe(project, definition, &objectives).into_iter().enumerate() {
            let exclusion = policy.exclusion(&function.name, &description, ends[index]);
            if let Some(&known) = by_key.get(&key) {
                // It is excluded only if it is in every copy.
                let Entry { label, rule, .. } = &mut self.labels[known];
                if exclusion.is_none() {
                    (label.status, label.reason, *rule) = (Status::Kept, None, None);
                }
                labels.push(known);
                continue;
            }
            let mut label = new_label(objectives.labels[index].criterion, definition, &description);
            label.in_assertion = outline.is_in_assertion(index);
            let (reason, rule) = exclusion.unzip();
            (label.status, label.reason) = (if reason.is_some() { Status::Excluded } else { Status::Kept }, reason);
            // What other flags make of code that was built is no objective of this build's tests.
            let unbuilt = run.units.list[unit].unbuilt;
            let is_built =
                |other: &Instance| !run.units.list[other.unit].unbuilt && has_code_at(other.view.definition(), &label);
            let hidden = !own.contains(&label.criterion)
                || objectives.labels[index].is_auxiliary()
                || !project.is_labelled(&label.file)
                || unbuilt && self.copies.iter().any(is_built);
            by_key.insert(key, self.labels.len());
            labels.push(self.labels.len());
            self.labels.push(Entry { label, key, hidden, unbuilt, is_untraced: true, rule: rule.flatten() });
        }
        add_tables(&mut self.tables, &objectives, (source, &function.name), |label| self.labels[labels[label]].key);
        for (expr, criterion, reason) in objectives.capped.iter().filter(|capped| own.contains(&capped.1)).cloned() {
            let at = source.position(source.of_expr(expr));
            self.capped.insert(Capped {
                file: source.file(at).into(),
                line: at.line,
                function: function.name.clone(),
                criterion,
                reason,
            });
        }
        let key = Digest::of(&(view.fingerprint(options.chain_budgets()), &options));
        self.copies.push(Instance { unit, view, key, options, labels, unlabelled: vec![] });
    }

    /// Spends more on the branches that tests have left, if they cover anything of the function.
    pub fn deepen(&mut self, project: &Project, is_covered: impl Fn(&Entry) -> bool) {
        if !self.labels.iter().any(|entry| !entry.hidden && is_covered(entry)) {
            return;
        }
        let is_left = |entry: &Entry| {
            !entry.hidden && entry.label.is_branch() && entry.label.status == Status::Kept && !is_covered(entry)
        };
        for copy in &mut self.copies {
            let left: Vec<usize> =
                (0..copy.labels.len()).filter(|&own| is_left(&self.labels[copy.labels[own]])).collect();
            if left.len() <= project.settings().limits.deep_labels {
                copy.options.uncovered = left;
                copy.key = Digest::of(&(copy.view.fingerprint(copy.options.chain_budgets()), &copy.options));
            }
        }
    }

    /// So that the verdicts are those of a result of `lclean cover`.
    pub fn deepen_as_in(groups: &mut [Group], project: &Project, report: &Report) {
        let covered = report.labels.iter().filter(|label| label.covered == Some(true));
        let covered: BTreeSet<&String> = covered.map(|label| &label.id).collect();
        for group in groups {
            group.deepen(project, |entry| covered.contains(&entry.label.id));
        }
    }

    /// Has every verdict name only what it needs.
    pub fn trace_all(&mut self) {
        for entry in &mut self.labels {
            entry.is_untraced = false;
        }
        for copy in &mut self.copies {
            copy.options.traces_all = true;
            copy.key = Digest::of(&(copy.key, "traced"));
        }
    }

    /// Notes for each label which other one it waits behind.
    pub fn add_gatekeepers(&mut self) {
        for copy in &self.copies {
            let objectives = Objectives::of(copy.view.function(), &copy.options.labels);
            let is_shown = |label: usize| !self.labels[copy.labels[label]].hidden;
            let keepers = Outline::new(copy.view, &objectives, |_| false).gatekeepers(is_shown);
            for (&label, keeper) in copy.labels.iter().zip(keepers) {
                let id = keeper.map(|keeper| self.labels[copy.labels[keeper]].label.id.clone());
                let behind = &mut self.labels[label].label.behind;
                *behind = behind.take().or(id);
            }
        }
    }

    pub fn name(&self) -> (&'a str, &'a str) {
        let Definition { function, source } = self.copies[0].view.definition();
        (&source.files[0], &function.name)
    }

    /// An id depends on the label's text and on how many like it come before it in the function, not on its line.
    fn sort_and_name(&mut self) {
        let mut entries: Vec<(usize, Entry)> = std::mem::take(&mut self.labels).into_iter().enumerate().collect();
        entries.sort_by(|a, b| a.1.label.order().cmp(&b.1.label.order()));
        let (mut new_index, mut repeats) = (vec![0; entries.len()], BTreeMap::new());
        for (old, mut entry) in entries {
            let Label { file, function, criterion, objective, .. } = &entry.label;
            let text = format!("{file}\0{function}\0{criterion}\0{objective}");
            let ordinal = repeats.entry(Digest::of_bytes(text.as_bytes())).and_modify(|count| *count += 1).or_insert(0);
            entry.label.id = Digest::of_bytes(format!("{text}\0{ordinal}").as_bytes()).to_string()[..12].into();
            new_index[old] = self.labels.len();
            self.labels.push(entry);
        }
        for label in self.copies.iter_mut().flat_map(|copy| &mut copy.labels) {
            *label = new_index[*label];
        }
    }
}

fn has_code_at(Definition { source, .. }: &Definition, label: &Label) -> bool {
    let mut positions = source.tokens.iter().map(|token| token.position);
    positions.any(|at| (at.line, at.column) == (label.line, label.column) && source.file(at) == label.file)
}

fn proof_options(project: &Project, policy: &Policy, definition: &Definition) -> ProofOptions {
    let (settings, file) = (project.settings(), &definition.source.files[0]);
    let steps = project.config.overridden(file, |entry| &entry.steps).unwrap_or(&settings.steps);
    ProofOptions {
        labels: label_options(project, policy, definition),
        steps: [1, 2, 3].map(|step| steps.contains(&step)),
        scope: *project.config.overridden(file, |entry| &entry.scope).unwrap_or(&settings.scope),
        combine_criteria: settings.combine_criteria,
        traces_all: false,
        part_labels: settings.limits.part_labels,
        tracing_work: settings.limits.tracing_work,
        uncovered: vec![],
        plain: project.arguments.plain,
    }
}

fn new_label(criterion: Criterion, definition: &Definition, description: &Description) -> Label {
    let Description { position, length, objective, outcome, leads_to, first_line, custom: (number, tag), .. } =
        description.clone();
    Label {
        id: String::new(),
        criterion,
        file: definition.source.file(position).into(),
        line: position.line,
        column: position.column,
        length,
        function: definition.function.name.clone(),
        objective,
        outcome,
        status: Status::Kept,
        related: vec![],
        relies_on: BTreeSet::new(),
        assumes: BTreeSet::new(),
        undecided: false,
        reason: None,
        baselined: false,
        covered: None,
        witness: None,
        obstacle: None,
        behind: None,
        in_assertion: false,
        number,
        tag,
        decision: (first_line, leads_to),
    }
}
