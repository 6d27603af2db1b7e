//! Gives each label one identity, however many units and variants build its function.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use lclean_config::Criterion;
use lclean_core::Digest;
use lclean_core::analysis::View;
use lclean_core::labels::{Description, LabelOptions, Objectives};
use lclean_core::prove::ProofOptions;
use lclean_core::tree::Definition;
use rustc_hash::FxHashMap;

use super::Analysis;
use crate::model::{Capped, Entry, Label, Status};
use crate::policy::Policy;
use crate::project::Project;

/// One function of the source.
pub struct Group<'a> {
    pub copies: Vec<Instance<'a>>,
    /// In source order.
    pub labels: Vec<Entry>,
    pub capped: BTreeSet<Capped>,
}

/// The function as one unit builds it.
pub struct Instance<'a> {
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
    pub fn new(Analysis { project, policy, units, .. }: &Analysis, views: &[View<'a>]) -> Group<'a> {
        let mut group = Group { copies: vec![], labels: vec![], capped: BTreeSet::new() };
        let mut by_key: FxHashMap<u64, usize> = FxHashMap::default();
        let built = || views.iter().filter(|view| view.unit() < units.first_unbuilt);
        for &view in views {
            let (definition, options) = (view.definition(), proof_options(project, policy, view.definition()));
            let (function, source) = (&definition.function.name, &definition.source);
            let (objectives, own) =
                (Objectives::of(&definition.function, &options.labels), own_criteria(project, &source.files[0]));
            let labels = objectives.labels.iter().zip(describe(project, definition, &objectives)).map(
                |(label, (key, description))| {
                    *by_key.entry(key).or_insert_with(|| {
                        let mut entry = Entry {
                            label: new_label(label.criterion, definition, &description),
                            key,
                            hidden: !own.contains(&label.criterion),
                            unbuilt: view.unit() >= units.first_unbuilt,
                            rule: None,
                        };
                        // What other flags make of code that was built is no objective of this build's tests.
                        let is_built = |other: &View| has_code_at(other.definition(), &entry.label);
                        entry.hidden |= entry.unbuilt && built().any(is_built);
                        entry.hidden |= !project.is_labelled(&entry.label.file);
                        policy.exclude_by_name(&mut entry.label, &description);
                        group.labels.push(entry);
                        group.labels.len() - 1
                    })
                },
            );
            let labels = labels.collect();
            group.capped.extend(objectives.capped.into_iter().filter(|capped| own.contains(&capped.1)).map(
                |(expr, criterion, reason)| {
                    let at = source.position(source.of_expr(expr));
                    Capped {
                        file: source.file(at).into(),
                        line: at.line,
                        function: function.clone(),
                        criterion,
                        reason,
                    }
                },
            ));
            let key = Digest::of(&(view.fingerprint(), &options));
            group.copies.push(Instance { view, key, options, labels, unlabelled: vec![] });
        }
        group.sort_and_name();
        for copy in group.copies.iter_mut().filter(|copy| copy.labels.len() < group.labels.len()) {
            let own: BTreeSet<usize> = copy.labels.iter().copied().collect();
            let others = (0..group.labels.len()).filter(|label| !own.contains(label));
            copy.unlabelled =
                others.filter(|&label| has_code_at(copy.view.definition(), &group.labels[label].label)).collect();
        }
        group.labels.iter_mut().for_each(|entry| policy.apply_rules(entry));
        group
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
        self.copies.iter_mut().flat_map(|copy| &mut copy.labels).for_each(|label| *label = new_index[*label]);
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
        part_labels: settings.limits.part_labels,
        tracing_work: settings.limits.tracing_work,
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
        number,
        tag,
        decision: (first_line, leads_to),
    }
}
