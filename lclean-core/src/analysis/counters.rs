//! Bounds for globals and fields that are counted up and down, such as the fill of a ring buffer.
//!
//! What `count--` stores is bounded only if `count` is, so the passes of `values` find nothing. Here the bound is guessed
//! from the constants that the writers compare the counter with. If all stores keep to the guesses when all loads do,
//! they hold, by induction over a run.

use std::collections::{BTreeMap, BTreeSet};

use super::ranges::{Ranges, analyse};
use super::{FunctionId, Program, Store, Target, View};
use crate::ir::{Body, Instruction, Object};
use crate::term::{Op, Range, TermId, signed};
use crate::threads;
use crate::tree::ExprId;

/// If guesses still fail after this many rounds, none is used.
const MOST_ROUNDS: usize = 5;
/// Each round analyses the writers again, so a counter has none with more instructions than this.
const LARGEST_WRITER: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Counter {
    Global { variable: usize, offset: u64, size: u8 },
    Field(usize),
}

/// For each counter, ranges for what is stored there. The last is the one that is being tried.
#[derive(Default)]
pub(super) struct Guesses(BTreeMap<Counter, Vec<Range>>);

impl Guesses {
    /// A stored value, as far as it keeps to the guess.
    pub fn limit(&self, counter: Counter, value: Range) -> Range {
        let guess = self.0.get(&counter).and_then(|all| all.last()).filter(|guess| guess.width == value.width);
        guess.and_then(|guess| value.meet(guess)).unwrap_or(value)
    }

    pub fn limit_store(&self, variable: usize, store: Store) -> Store {
        let Some((offset, size)) = store.offsets.value().zip(store.size) else { return store };
        let counter = Counter::Global { variable, offset, size: size.try_into().unwrap_or(0) };
        Store { value: store.value.map(|value| self.limit(counter, value)), ..store }
    }
}

impl Program<'_> {
    /// `ranges` hold every write that a run can reach.
    pub(super) fn bound_counters(&mut self, bodies: &[Body], ranges: &[Ranges], jobs: usize) {
        let mut guesses = Guesses(self.guess_counters(bodies, ranges));
        // Any store to a variable may turn out to hit one of its counters.
        let writers: Vec<FunctionId> = (0..ranges.len())
            .map(FunctionId)
            .filter(|&id| {
                guesses.0.keys().any(|&counter| self.values_written(id, &ranges[id.0], counter).next().is_some())
            })
            .collect();
        for _ in 0..MOST_ROUNDS {
            self.bound_variables(ranges, &guesses);
            self.bound_pointers(ranges, &guesses);
            let found = threads::map(jobs, &writers, |(): &mut (), &id| {
                let view = self.view(id);
                view.given().map_or(Ranges::default(), |given| analyse(view, &bodies[id.0], given))
            });
            let mut all_hold = true;
            for (&counter, untried) in &mut guesses.0 {
                let Some(&guess) = untried.last() else { continue };
                let fits = |value: Option<Range>| {
                    value.is_some_and(|value| value.width == guess.width && guess.join(&value) == guess)
                };
                if !writers.iter().zip(&found).all(|(&id, found)| self.values_written(id, found, counter).all(fits)) {
                    untried.pop();
                    all_hold = false;
                }
            }
            if all_hold {
                return;
            }
        }
        self.bound_variables(ranges, &Guesses::default());
        self.bound_pointers(ranges, &Guesses::default());
    }

    fn guess_counters(&self, bodies: &[Body], ranges: &[Ranges]) -> BTreeMap<Counter, Vec<Range>> {
        let mut compared: BTreeMap<Counter, (u8, BTreeSet<i64>)> = BTreeMap::new();
        for view in self.functions().filter(|view| bodies[view.id.0].size() <= LARGEST_WRITER) {
            for (counter, width, constant) in comparisons(view, &bodies[view.id.0]) {
                let mut written = self.values_written(view.id, &ranges[view.id.0], counter);
                if written.any(|value| value.is_some_and(|value| value.value().is_none())) {
                    compared.entry(counter).or_insert((width, BTreeSet::new())).1.insert(constant);
                }
            }
        }
        for (index, body) in bodies.iter().enumerate() {
            if body.size() > LARGEST_WRITER {
                compared.retain(|&counter, _| {
                    self.values_written(FunctionId(index), &ranges[index], counter).next().is_none()
                });
            }
        }
        let guesses = |(width, constants): (u8, BTreeSet<i64>)| {
            let (least, most) =
                (constants.first().map_or(0, |&least| least.min(0)), constants.last().map_or(0, |&most| most));
            let between = |low: i64, high: i128| Range::between(width, low.into(), high.max(0));
            vec![
                between(least.min(-1), i128::from(most) + 1),
                between(least, i128::from(most) + 1),
                between(least, most.into()),
            ]
        };
        compared.into_iter().map(|(counter, constants)| (counter, guesses(constants))).collect()
    }

    /// The value of each write of the function that may be one to the counter.
    fn values_written(&self, id: FunctionId, found: &Ranges, counter: Counter) -> impl Iterator<Item = Option<Range>> {
        let view = self.view(id);
        let hits = move |symbol, store: &Store| {
            matches!((counter, view.target(symbol)), (Counter::Global { variable, offset, size }, Target::Variable(own))
                if own == variable && store.size == Some(size.into()) && store.offsets.contains(offset))
        };
        let stores =
            found.stores.iter().filter(move |(symbol, store)| hits(*symbol, store)).map(|(_, store)| store.value);
        let writes = found.field_writes.iter().filter(move |&&(place, _)| field_at(view, place) == Some(counter));
        stores.chain(writes.map(|&(_, value)| Some(value)))
    }
}

fn field_at(view: View, place: ExprId) -> Option<Counter> {
    view.linked().pointers.field_at(place).map(Counter::Field)
}

/// Each constant that the function compares with what it has loaded from a possible counter, with that one's width.
fn comparisons(view: View, body: &Body) -> Vec<(Counter, u8, i64)> {
    let (terms, mut loaded) = (&body.terms, BTreeMap::<TermId, Counter>::new());
    for step in body.blocks.iter().flat_map(|block| &block.steps) {
        match step.instruction {
            Instruction::Obtained(place, value) => loaded.extend(field_at(view, place).map(|field| (value, field))),
            Instruction::Load(register, cell) => {
                let (base, offset) = terms.split_constant(cell.address);
                if let Op::Address(object) = terms[base].op
                    && let Object::Global(symbol) = body.objects[object as usize]
                    && let Target::Variable(variable) = view.target(symbol)
                    && view.variable(symbol).has_known_stores()
                {
                    loaded.insert(register, Counter::Global { variable, offset, size: cell.size });
                }
            }
            _ => {}
        }
    }
    let mut found = Vec::new();
    for node in terms.nodes().iter().filter(|node| matches!(node.op, Op::Eq | Op::Ult | Op::Slt)) {
        for (mut side, other) in [(node.args[0], node.args[1]), (node.args[1], node.args[0])] {
            if matches!(terms[side].op, Op::ZeroExtend | Op::SignExtend) {
                side = terms[side].args[0];
            }
            if let Some((&counter, constant)) = loaded.get(&side).zip(terms.value(other)) {
                found.push((counter, terms.width(side), signed(terms.width(other), constant)));
            }
        }
    }
    found
}
