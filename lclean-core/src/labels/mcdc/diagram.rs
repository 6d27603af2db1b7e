//! A decision as the branches that short-circuit evaluation takes. Each path through them is a *vector*. Vectors are
//! numbered as Ball and Larus number paths, so that one can be recorded and read back without listing them all.
//!
//! Two vectors are a unique-cause pair for a condition exactly when they come to it by the same path, give it opposite
//! values, and neither masks it. They agree wherever both evaluate a condition, so they cannot part before it. If
//! either masks it, they meet again and end alike. If neither does, each skips what the other evaluates.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Each masking label mentions every other condition, so their size is quadratic.
pub const MOST_CONDITIONS: usize = 256;

/// It is stored in postfix notation: `c` for a condition, `t` and `f` for constants, and `!`, `&` and `|`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Diagram {
    postfix: String,
    pub(super) nodes: Vec<Node>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub constant: Option<bool>,
    /// It stands under an odd number of negations.
    is_negated: bool,
    /// For false and for true.
    pub edges: [Edge; 2],
    /// The number of paths from here on.
    paths: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Edge {
    pub to: Target,
    /// The earlier conditions that no longer matter once it is taken.
    masks: Vec<Range<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Condition(usize),
    Outcome(bool),
}

/// One evaluation of a decision.
#[derive(Debug)]
pub struct Vector {
    /// `None` for a condition that it skips.
    pub values: Vec<Option<bool>>,
    pub outcome: bool,
    /// The conditions that it does not mask, without the constant ones.
    pub deciders: Vec<Decider>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Decider {
    pub condition: usize,
    /// Tells apart the paths that lead to the condition.
    pub approach: u64,
    pub value: bool,
}

/// A part of the decision, while it is being read.
struct Operand {
    conditions: Range<usize>,
    /// The edges by which it ends false, and true.
    exits: [Vec<(usize, usize)>; 2],
}

impl TryFrom<String> for Diagram {
    type Error = &'static str;

    fn try_from(postfix: String) -> Result<Diagram, Self::Error> {
        let nodes = connect(&postfix).ok_or("it is not the shape of a decision")?;
        let mut diagram = Diagram { postfix, nodes };
        for index in (0..diagram.nodes.len()).rev() {
            let paths = diagram.values(index).map(|value| diagram.paths_from(diagram.next(index, value)));
            diagram.nodes[index].paths = paths.fold(0, u64::saturating_add);
        }
        Ok(diagram)
    }
}

impl From<Diagram> for String {
    fn from(diagram: Diagram) -> String {
        diagram.postfix
    }
}

fn connect(postfix: &str) -> Option<Vec<Node>> {
    let (mut nodes, mut operands) = (Vec::<Node>::new(), Vec::<Operand>::new());
    for symbol in postfix.chars() {
        match symbol {
            'c' | 't' | 'f' if nodes.len() < MOST_CONDITIONS => {
                let index = nodes.len();
                let edges = [false, true].map(|value| Edge { to: Target::Outcome(value), masks: vec![] });
                let constant = (symbol != 'c').then_some(symbol == 't');
                nodes.push(Node { constant, is_negated: false, edges, paths: 0 });
                operands.push(Operand { conditions: index..index + 1, exits: [vec![(index, 0)], vec![(index, 1)]] });
            }
            '!' => {
                let operand = operands.last_mut()?;
                operand.exits.reverse();
                for node in &mut nodes[operand.conditions.clone()] {
                    node.is_negated ^= true;
                }
            }
            '&' | '|' => {
                let (mut right, left) = (operands.pop()?, operands.pop()?);
                let (goes_on, settles) = if symbol == '&' { (1, 0) } else { (0, 1) };
                for &(node, edge) in &left.exits[goes_on] {
                    nodes[node].edges[edge].to = Target::Condition(right.conditions.start);
                }
                for &(node, edge) in &right.exits[settles] {
                    nodes[node].edges[edge].masks.push(left.conditions.clone());
                }
                right.exits[settles].extend(&left.exits[settles]);
                right.conditions.start = left.conditions.start;
                operands.push(right);
            }
            _ => return None,
        }
    }
    let [whole] = &operands[..] else { return None };
    for outcome in [false, true] {
        for &(node, edge) in &whole.exits[usize::from(outcome)] {
            nodes[node].edges[edge].to = Target::Outcome(outcome);
        }
    }
    Some(nodes)
}

impl Edge {
    pub fn masks(&self, condition: usize) -> bool {
        self.masks.iter().any(|range| range.contains(&condition))
    }
}

impl Diagram {
    pub fn conditions(&self) -> usize {
        self.nodes.len()
    }

    /// How many of the conditions are constant.
    pub fn constants(&self) -> usize {
        self.nodes.iter().filter(|node| node.constant.is_some()).count()
    }

    /// How many there are, or `u64::MAX` if there are more.
    pub fn vectors(&self) -> u64 {
        self.nodes[0].paths
    }

    /// The values that a condition can have, in the order in which vectors are numbered.
    pub(crate) fn values(&self, condition: usize) -> impl Iterator<Item = bool> + use<> {
        let constant = self.nodes[condition].constant;
        [true, false].into_iter().filter(move |&value| constant != Some(!value))
    }

    pub(crate) fn next(&self, condition: usize, value: bool) -> Target {
        self.nodes[condition].edges[usize::from(value)].to
    }

    /// What a condition's value adds to the number of the vector.
    pub(crate) fn increment(&self, condition: usize, value: bool) -> u64 {
        if value || self.nodes[condition].constant.is_some() { 0 } else { self.paths_from(self.next(condition, true)) }
    }

    /// The outcome of the decision if the condition has the value and nothing masks it.
    pub fn outcome_by(&self, condition: usize, value: bool) -> bool {
        value != self.nodes[condition].is_negated
    }

    fn paths_from(&self, target: Target) -> u64 {
        match target {
            Target::Condition(index) => self.nodes[index].paths,
            Target::Outcome(_) => 1,
        }
    }

    pub fn vector(&self, number: u64) -> Vector {
        let (mut values, mut deciders) = (vec![None; self.nodes.len()], Vec::<Decider>::new());
        let (mut condition, mut approach) = (0, 0);
        loop {
            let node = &self.nodes[condition];
            let value = node.constant.unwrap_or(number - approach < self.increment(condition, false));
            let edge = &node.edges[usize::from(value)];
            values[condition] = Some(value);
            deciders.retain(|earlier| !edge.masks(earlier.condition));
            if node.constant.is_none() {
                deciders.push(Decider { condition, approach, value });
            }
            approach += self.increment(condition, value);
            match edge.to {
                Target::Condition(next) => condition = next,
                Target::Outcome(outcome) => return Vector { values, outcome, deciders },
            }
        }
    }

    /// One of the paths that lead to a condition, if the constants leave any.
    pub fn an_approach(&self, condition: usize) -> Option<u64> {
        let mut approaches = vec![None; self.nodes.len()];
        approaches[0] = Some(0);
        for index in 0..condition {
            let Some(approach) = approaches[index] else { continue };
            for value in self.values(index) {
                if let Target::Condition(next) = self.next(index, value) {
                    approaches[next].get_or_insert(approach + self.increment(index, value));
                }
            }
        }
        approaches[condition]
    }

    /// The number of a vector that has this decider, if the constants leave any.
    pub fn a_vector_with(&self, Decider { condition, approach, value }: Decider) -> Option<u64> {
        // By later condition: what a path from there adds, if one does not mask the decider.
        let mut rest: Vec<Option<u64>> = vec![None; self.nodes.len()];
        let by = |rest: &[Option<u64>], index: usize, value: bool| {
            let edge = &self.nodes[index].edges[usize::from(value)];
            let later = if let Target::Condition(next) = edge.to { rest[next]? } else { 0 };
            (!edge.masks(condition)).then_some(self.increment(index, value) + later)
        };
        for index in (condition + 1..self.nodes.len()).rev() {
            rest[index] = self.values(index).find_map(|value| by(&rest, index, value));
        }
        Some(approach + by(&rest, condition, value)?)
    }

    /// The decision in C's notation, with a name for each condition.
    pub fn formula(&self, name: impl Fn(usize) -> String) -> String {
        // Each part with its outermost symbol.
        let (mut parts, mut conditions) = (Vec::<(String, char)>::new(), 0);
        for symbol in self.postfix.chars() {
            let mut operand = || match parts.pop().unwrap_or_default() {
                (text, own @ ('&' | '|')) if own != symbol => format!("({text})"),
                (text, _) => text,
            };
            let text = match symbol {
                '!' => format!("!{}", operand()),
                '&' | '|' => {
                    let right = operand();
                    format!("{} {symbol}{symbol} {right}", operand())
                }
                _ => {
                    conditions += 1;
                    name(conditions - 1)
                }
            };
            parts.push((text, symbol));
        }
        parts.pop().unwrap_or_default().0
    }
}

impl Vector {
    /// `T`, `F` or `-` for each condition.
    pub fn letters(&self) -> String {
        self.values.iter().map(|value| value.map_or('-', |value| if value { 'T' } else { 'F' })).collect()
    }
}
