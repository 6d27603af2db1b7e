//! Labels for MC/DC: `mcdc`, which is masking, and `mcdc-unique`, which is unique-cause.
//!
//! A run records only which vector each evaluation of a decision had, and the labels that it covers follow from that.
//! No single evaluation covers a pair. So the prover is given auxiliary labels in its place, one for each vector, from
//! whose verdicts `verdict::pairs` draws that of the pair.

mod completion;
mod diagram;
#[cfg(test)]
mod oracle;

use std::collections::{BTreeMap, BTreeSet};

use lclean_config::Criterion;
use serde::{Deserialize, Serialize};

pub use completion::Completion;
pub(crate) use diagram::Target;
pub use diagram::{Decider, Diagram, Vector};

use super::decision::{Decision, Kind, Shape};
use super::walk::Labeller;
use super::{LabelSpec, Point, Reading, Subject};
use crate::term::{FALSE, TRUE, TermId, Terms};
use crate::tree::{ExprId, Source, Span};
use crate::verdict::Pairing;
use diagram::MOST_CONDITIONS;

/// Up to here each vector has a label.
const MOST_LISTED: u64 = 256;
/// Up to here each vector has a flag. No decision of 30 conditions has more.
const MOST_RECORDED: u64 = 1 << 22;

/// What a label is to its decision. Conditions are counted from the left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Of `mcdc`: the condition has the value, and nothing masks it.
    Decides(usize, bool),
    /// Of `mcdc-unique`.
    Pair(usize),
    /// Auxiliary: the evaluation has the vector of this number.
    Vector(u64),
    /// Auxiliary, where vectors are too many to list. It means what `Decides` does, and a pair needs both values.
    Half(usize, bool),
}

/// A decision whose vectors are recorded, with its labels.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Table<Label = usize> {
    pub diagram: Diagram,
    pub labels: Vec<(Role, Label)>,
}

/// Where a table's decision is.
pub struct TableSite {
    pub table: Table,
    pub root: ExprId,
    pub conditions: Vec<ExprId>,
    /// By condition. That of a skipped one may be anything.
    pub(crate) truths: Vec<TermId>,
}

#[derive(Clone, Debug)]
pub(crate) struct McdcSubject {
    role: Role,
    /// The condition, or for a vector the decision.
    expr: ExprId,
    letters: String,
    has_flag: bool,
}

impl Labeller<'_> {
    pub fn mcdc(&mut self, decision: &Decision) {
        let wanted = [Criterion::Mcdc, Criterion::McdcUnique].into_iter().filter(|&each| self.wants(each));
        let wanted: Vec<Criterion> = wanted.collect();
        if wanted.is_empty() {
            return;
        }
        let mut postfix = String::new();
        write_postfix(decision, &decision.shape, &mut postfix);
        let Ok(diagram) = Diagram::try_from(postfix) else {
            for criterion in wanted {
                self.made.capped.push((decision.root, criterion, format!("more than {MOST_CONDITIONS} conditions")));
            }
            return;
        };
        let is_listed = diagram.vectors() <= MOST_LISTED;
        let has_pairs = self.wants(Criterion::McdcUnique) && diagram.vectors() <= MOST_RECORDED;
        if self.wants(Criterion::McdcUnique) && !has_pairs {
            let reason = format!("more than {MOST_RECORDED} vectors; split the decision, or use `mcdc`");
            self.made.capped.push((decision.root, Criterion::McdcUnique, reason));
        }

        let mut roles = Vec::new();
        for (index, condition) in decision.conditions.iter().enumerate() {
            if self.constant[condition.expr.index()] {
                continue;
            }
            if self.wants(Criterion::Mcdc) {
                roles.extend([Role::Decides(index, true), Role::Decides(index, false)]);
            }
            if has_pairs {
                roles.push(Role::Pair(index));
            }
            if has_pairs && !is_listed {
                roles.extend([Role::Half(index, true), Role::Half(index, false)]);
            }
        }
        if roles.is_empty() {
            return;
        }
        if is_listed && has_pairs {
            roles.extend((0..diagram.vectors()).map(Role::Vector));
        } else if is_listed {
            roles.extend(without_a_label(&diagram).map(Role::Vector));
        }
        let site = self.label_roles(decision, diagram, &roles, is_listed);
        if is_listed || has_pairs {
            self.made.tables.push(site);
        }
    }

    fn label_roles(&mut self, decision: &Decision, diagram: Diagram, roles: &[Role], is_listed: bool) -> TableSite {
        let (root, mut truths, mut labels) = (decision.root, Vec::new(), Vec::new());
        let conditions: Vec<ExprId> = decision.conditions.iter().map(|condition| condition.expr).collect();
        for condition in &decision.conditions {
            truths.push(match condition.kind {
                Kind::Constant(_) | Kind::First => self.valuation(decision, condition).1,
                Kind::Eager | Kind::Guarded => self.observe(condition.expr, Reading::Truth, Some(root)),
            });
        }
        let reached = reached(&mut self.made.terms, &diagram, &truths);
        for &role in roles {
            let (terms, mut letters) = (&mut self.made.terms, String::new());
            let (expr, predicate, outcome) = match role {
                Role::Decides(index, value) | Role::Half(index, value) => {
                    let decides = decides(terms, &diagram, &truths, index, value);
                    (conditions[index], terms.and(reached[index], decides), Some(diagram.outcome_by(index, value)))
                }
                Role::Pair(index) => (conditions[index], reached[index], None),
                Role::Vector(number) => {
                    let vector = diagram.vector(number);
                    letters = vector.letters();
                    (root, has_values(terms, &vector, &truths), Some(vector.outcome))
                }
            };
            let is_masking = matches!(role, Role::Decides(..));
            let criterion = if is_masking { Criterion::Mcdc } else { Criterion::McdcUnique };
            let subject = Subject::Mcdc(McdcSubject { role, expr, letters, has_flag: is_masking && !is_listed });
            let label = decision.label(criterion, Point::After(root), predicate, subject, outcome);
            labels.push((role, self.made.labels.len()));
            if role.is_auxiliary() { self.made.add(label) } else { self.add_label(label) }
        }
        TableSite { table: Table { diagram, labels }, root, conditions, truths }
    }
}

/// The vectors that no `mcdc` label stands for, as others cover each of their labels too. `a && b && c` has none.
fn without_a_label(diagram: &Diagram) -> impl Iterator<Item = u64> {
    let mut sharers = vec![[0; 2]; diagram.conditions()];
    for number in 0..diagram.vectors() {
        for decider in diagram.vector(number).deciders {
            sharers[decider.condition][usize::from(decider.value)] += 1;
        }
    }
    let is_shared = move |decider: &Decider| sharers[decider.condition][usize::from(decider.value)] > 1;
    (0..diagram.vectors()).filter(move |&number| diagram.vector(number).deciders.iter().all(&is_shared))
}

fn write_postfix(decision: &Decision, shape: &Shape, out: &mut String) {
    match shape {
        Shape::Condition(index) => out.push(match decision.conditions[*index].kind {
            Kind::Constant(true) => 't',
            Kind::Constant(false) => 'f',
            _ => 'c',
        }),
        Shape::Not(_, inner) => {
            write_postfix(decision, inner, out);
            out.push('!');
        }
        Shape::Logical { is_and, operands, .. } => {
            write_postfix(decision, &operands[0], out);
            write_postfix(decision, &operands[1], out);
            out.push(if *is_and { '&' } else { '|' });
        }
    }
}

/// For each condition: the evaluation comes to it.
fn reached(terms: &mut Terms, diagram: &Diagram, truths: &[TermId]) -> Vec<TermId> {
    let mut reached = vec![FALSE; truths.len()];
    reached[0] = TRUE;
    for (index, &truth) in truths.iter().enumerate() {
        for value in [true, false] {
            if let Target::Condition(next) = diagram.next(index, value) {
                let literal = terms.literal(truth, value);
                let taken = terms.and(reached[index], literal);
                reached[next] = terms.or(reached[next], taken);
            }
        }
    }
    reached
}

/// Given that the evaluation comes to the condition: it has the value, and no edge that is taken later masks it.
fn decides(terms: &mut Terms, diagram: &Diagram, truths: &[TermId], condition: usize, value: bool) -> TermId {
    let mut spares = vec![TRUE; truths.len()];
    let by = |spares: &[TermId], index: usize, value: bool| {
        let edge = &diagram.nodes[index].edges[usize::from(value)];
        match edge.to {
            _ if edge.masks(condition) => FALSE,
            Target::Condition(next) => spares[next],
            Target::Outcome(_) => TRUE,
        }
    };
    for index in (condition + 1..truths.len()).rev() {
        spares[index] = terms.ite(truths[index], by(&spares, index, true), by(&spares, index, false));
    }
    let literal = terms.literal(truths[condition], value);
    terms.and(literal, by(&spares, condition, value))
}

fn has_values(terms: &mut Terms, vector: &Vector, truths: &[TermId]) -> TermId {
    let mut all = TRUE;
    for (&truth, value) in truths.iter().zip(&vector.values) {
        let literal = value.map_or(TRUE, |value| terms.literal(truth, value));
        all = terms.and(all, literal);
    }
    all
}

impl Role {
    /// It serves proofs and tables, and is no objective.
    pub fn is_auxiliary(self) -> bool {
        matches!(self, Role::Vector(_) | Role::Half(..))
    }
}

impl McdcSubject {
    /// Its tokens, its objective and its condition's value.
    pub fn describe(&self, source: &Source) -> (Span, String, Option<bool>) {
        let span = source.of_expr(self.expr);
        let text = source.text(span);
        match self.role {
            Role::Decides(_, value) | Role::Half(_, value) => {
                (span, format!("{text} is {value} and decides"), Some(value))
            }
            Role::Pair(_) => (span, format!("{text} alone changes the outcome"), None),
            Role::Vector(_) => (span, format!("{text} is evaluated as {}", self.letters), None),
        }
    }
}

impl LabelSpec {
    fn role(&self) -> Option<Role> {
        if let Subject::Mcdc(subject) = &self.subject { Some(subject.role) } else { None }
    }

    /// Its predicate says only that the condition is evaluated, so the prover must leave it out.
    pub fn is_pair(&self) -> bool {
        matches!(self.role(), Some(Role::Pair(_)))
    }

    pub fn is_auxiliary(&self) -> bool {
        self.role().is_some_and(Role::is_auxiliary)
    }

    /// Otherwise the vectors that its decision records tell whether it is covered.
    pub fn has_flag(&self) -> bool {
        !matches!(&self.subject, Subject::Mcdc(subject) if !subject.has_flag)
    }
}

impl<Label: Copy> Table<Label> {
    pub fn renamed<New>(&self, rename: impl Fn(Label) -> New) -> Table<New> {
        let labels = self.labels.iter().map(|&(role, label)| (role, rename(label)));
        Table { diagram: self.diagram.clone(), labels: labels.collect() }
    }

    /// Whether its vectors are few enough to go through.
    pub fn is_listed(&self) -> bool {
        self.diagram.vectors() <= MOST_LISTED
    }

    /// The labels that the vectors of these numbers cover, together.
    pub fn covered_by(&self, numbers: &BTreeSet<u64>) -> Vec<Label> {
        let mut deciders = Vec::new();
        for &number in numbers {
            deciders.extend(self.diagram.vector(number).deciders);
        }
        deciders.sort_unstable();
        let mut decides = vec![[false; 2]; self.diagram.conditions()];
        let mut is_paired = vec![false; self.diagram.conditions()];
        for alike in deciders.chunk_by(|a, b| (a.condition, a.approach) == (b.condition, b.approach)) {
            let (first, last) = (alike[0], alike[alike.len() - 1]);
            decides[first.condition][usize::from(first.value)] = true;
            decides[last.condition][usize::from(last.value)] = true;
            is_paired[first.condition] |= first.value != last.value;
        }
        let is_covered = |role: Role| match role {
            Role::Decides(index, value) | Role::Half(index, value) => {
                decides.get(index).is_some_and(|own| own[usize::from(value)])
            }
            Role::Pair(index) => is_paired.get(index) == Some(&true),
            Role::Vector(number) => numbers.contains(&number),
        };
        self.labels.iter().filter(|(role, _)| is_covered(*role)).map(|&(_, label)| label).collect()
    }
}

impl Table {
    /// What each of its pair labels needs of its auxiliary ones.
    pub fn pairings(&self) -> Vec<Pairing> {
        // By condition and approach, the labels for false and for true.
        let mut ways: BTreeMap<(usize, u64), [Vec<usize>; 2]> = BTreeMap::new();
        for &(role, label) in &self.labels {
            let deciders = match role {
                Role::Vector(number) => self.diagram.vector(number).deciders,
                Role::Half(condition, value) => vec![Decider { condition, approach: 0, value }],
                Role::Decides(..) | Role::Pair(_) => continue,
            };
            for Decider { condition, approach, value } in deciders {
                ways.entry((condition, approach)).or_default()[usize::from(value)].push(label);
            }
        }
        let mut pairings = Vec::new();
        for &(role, label) in &self.labels {
            if let Role::Pair(index) = role {
                let own = ways.range((index, 0)..(index + 1, 0)).map(|(_, sides)| sides.clone());
                pairings.push(Pairing { label, ways: own.collect(), is_exact: self.is_listed() });
            }
        }
        pairings
    }
}
