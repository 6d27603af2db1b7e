//! The work list: where the tests stop short, and how many objectives wait behind each such place.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Label, Report};

pub struct Task<'a> {
    /// The label that stands for it.
    pub label: &'a Label,
    pub missing: Missing,
    /// The feasible, uncovered labels at the place and behind it.
    pub objectives: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Missing {
    /// No test enters the function.
    Function,
    /// No test evaluates the condition.
    Evaluation,
    /// Tests come to the place, but none covers the label.
    Objective,
}

/// The tasks of one function, largest first.
pub struct FunctionWork<'a> {
    pub file: &'a str,
    pub function: &'a str,
    pub tasks: Vec<Task<'a>>,
    pub objectives: usize,
}

impl Task<'_> {
    pub fn message(&self) -> String {
        match (self.missing, self.label.condition()) {
            (Missing::Function, _) => "never entered".into(),
            (Missing::Evaluation, Some(text)) => format!("`{text}` is never reached"),
            (_, Some(text)) => format!("`{text}` was never {}", self.label.outcome == Some(true)),
            (_, None) => self.label.title(),
        }
    }
}

impl Report {
    /// The files with most to do come first, and so do the functions in each.
    pub fn work_list(&self) -> Vec<FunctionWork<'_>> {
        let by_id: FxHashMap<&str, &Label> = self.labels.iter().map(|label| (label.id.as_str(), label)).collect();
        let entered: FxHashMap<_, _> =
            self.functions.iter().map(|each| ((&each.file, &each.function), each.entered)).collect();
        let mut by_function: BTreeMap<(&String, &String), Vec<&Label>> = BTreeMap::new();
        for label in &self.labels {
            by_function.entry((&label.file, &label.function)).or_default().push(label);
        }
        let mut work = Vec::new();
        for (name, labels) in by_function {
            let open: Vec<&Label> = labels.iter().copied().filter(|label| label.is_open()).collect();
            let Some(&first) = open.first() else { continue };
            let is_entered =
                labels.iter().any(|label| label.covered == Some(true)) || entered.get(&name) == Some(&Some(true));
            let tasks = match is_entered {
                true => frontier(&open, &by_id),
                false => vec![Task { label: first, missing: Missing::Function, objectives: open.len() }],
            };
            work.push(FunctionWork { file: name.0, function: name.1, tasks, objectives: open.len() });
        }
        let mut by_file: FxHashMap<&str, usize> = FxHashMap::default();
        for each in &work {
            *by_file.entry(each.file).or_default() += each.objectives;
        }
        work.sort_by_key(|each| (Reverse(by_file[each.file]), each.file, Reverse(each.objectives)));
        work
    }
}

/// `open` are the labels of one function that are still to cover, in source order.
fn frontier<'a>(open: &[&'a Label], by_id: &FxHashMap<&str, &'a Label>) -> Vec<Task<'a>> {
    // "`!x` is true" is a twin of "`x` is false".
    let is_negated = |label: &Label| label.condition().is_some_and(|text| text.starts_with('!'));
    let sense = |label: &Label| label.outcome.map(|outcome| outcome != is_negated(label));
    let place = |label: &Label| {
        let skipped = usize::from(is_negated(label));
        (label.line, label.column + skipped as u32, label.length.saturating_sub(skipped))
    };
    let mut outermost: FxHashMap<&str, &Label> = FxHashMap::default();
    let mut tasks: BTreeMap<_, Task> = BTreeMap::new();
    for &label in open {
        let mut top = label;
        // A damaged result could go round in circles.
        for _ in 0..open.len() {
            let Some(keeper) = top.behind.as_ref().and_then(|id| by_id.get(id.as_str())).filter(|each| each.is_open())
            else {
                break;
            };
            top = outermost.get(keeper.id.as_str()).unwrap_or(keeper);
        }
        outermost.insert(&label.id, top);
        // Twins across criteria are one task, and so are the mutants of a line.
        let key = if top.outcome.is_some() {
            place(top)
        } else {
            (top.line, 0, usize::from(top.is_branch()) * top.column as usize)
        };
        let task = tasks.entry(key).or_insert(Task { label: top, missing: Missing::Objective, objectives: 0 });
        task.objectives += 1;
        if top.condition().is_some() && task.label.condition().is_some() && sense(top) != sense(task.label) {
            task.missing = Missing::Evaluation;
        }
    }
    let mut tasks: Vec<Task> = tasks.into_values().collect();
    tasks.sort_by_key(|task| Reverse(task.objectives));
    tasks
}
