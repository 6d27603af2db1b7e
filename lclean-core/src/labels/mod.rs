//! Makes the labels of a function.
//!
//! A label is a point in the code and a term over *captures*, which are values that the program has at hand there.
//! The prover and the instrumented program read the same terms, so they cannot disagree on what a label means.

mod blocks;
mod conditions;
mod decision;
mod describe;
mod eager;
mod initialised;
pub mod mcdc;
mod mutation;
mod vectors;
mod walk;

use lclean_config::{Criterion, Mutants};
use rustc_hash::FxHashMap;

pub use describe::Description;
use mutation::Mutation;

use crate::term::{TermId, Terms};
use crate::tree::{ExprId, Function, StmtId};

#[derive(Clone, Debug, Hash)]
pub struct LabelOptions {
    pub criteria: Vec<Criterion>,
    pub mutants: Mutants,
    pub mcc_vectors: usize,
}

/// The labels of one function, and what must be observed to tell whether a run covers them.
#[derive(Default)]
pub struct Objectives {
    pub labels: Vec<LabelSpec>,
    /// Code that gets no labels of a criterion, and why.
    pub capped: Vec<(ExprId, Criterion, String)>,
    /// The decisions whose vectors are recorded.
    pub tables: Vec<mcdc::TableSite>,
    /// Variable `n` stands for capture `n`.
    pub terms: Terms,
    pub captures: Vec<Capture>,
    pub probes: FxHashMap<Point, Probe>,
    /// By expression, the captures that are filled when the program evaluates it.
    pub in_place: FxHashMap<ExprId, Vec<usize>>,
    capture_terms: FxHashMap<Capture, TermId>,
}

pub struct LabelSpec {
    pub criterion: Criterion,
    pub(crate) point: Point,
    /// The point that decides which labels share its block. All labels of a decision have the same.
    pub(crate) anchor: Point,
    pub predicate: TermId,
    pub(crate) subject: Subject,
    /// The outcome of its decision that covering it implies, where its form shows that.
    pub(crate) leads_to: Option<bool>,
    /// For a mutant of a decision, the truth of the original.
    pub(crate) original: Option<TermId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    Entry,
    Statement(StmtId),
    Before(ExprId),
    After(ExprId),
}

/// What happens at a point, in this order.
#[derive(Default)]
pub struct Probe {
    /// Captures that may not be filled on this visit, and are set to zero.
    pub resets: Vec<usize>,
    /// Captures that are filled by evaluating their effect-free expression once more.
    pub copies: Vec<usize>,
    pub labels: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Capture {
    pub expr: ExprId,
    pub reading: Reading,
    /// Where a copy of the expression is evaluated, if it is not observed in place.
    pub copied_at: Option<Point>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    Value,
    Truth,
    /// Whether the program evaluated the expression on this visit.
    Seen,
    /// What the target of an update holds before the update.
    OldValue,
}

#[derive(Clone, Debug)]
pub(crate) enum Subject {
    Entry,
    Block(StmtId),
    /// A decision or a condition has a truth value.
    Truth(ExprId, bool),
    Case(StmtId),
    ImplicitDefault(ExprId),
    Vector(ExprId, Vec<(ExprId, Option<bool>)>),
    Active(ExprId, bool),
    Mcdc(mcdc::McdcSubject),
    Mutant(ExprId, Mutation),
    Custom(ExprId),
}

impl Objectives {
    pub fn of(function: &Function, options: &LabelOptions) -> Objectives {
        walk::Labeller::run(function, options)
    }

    /// The variable that stands for a capture. It counts as zero from `reset_before` until it is filled.
    fn capture(&mut self, function: &Function, capture: Capture, reset_before: Option<ExprId>) -> TermId {
        let term = *self.capture_terms.entry(capture).or_insert_with(|| {
            match capture.copied_at {
                Some(point) => self.probes.entry(point).or_default().copies.push(self.captures.len()),
                None => self.in_place.entry(capture.expr).or_default().push(self.captures.len()),
            }
            self.captures.push(capture);
            self.terms.fresh(capture.width(function))
        });
        if let Some((root, number)) = reset_before.zip(self.terms.variable(term)) {
            let resets = &mut self.probes.entry(Point::Before(root)).or_default().resets;
            if !resets.contains(&(number as usize)) {
                resets.push(number as usize);
            }
        }
        term
    }

    fn add(&mut self, label: LabelSpec) {
        self.probes.entry(label.anchor).or_default();
        self.probes.entry(label.point).or_default().labels.push(self.labels.len());
        self.labels.push(label);
    }
}

impl Capture {
    pub fn width(&self, function: &Function) -> u8 {
        match self.reading {
            Reading::Truth | Reading::Seen => 1,
            Reading::Value | Reading::OldValue => function[self.expr].ty.width().unwrap_or(1),
        }
    }
}
