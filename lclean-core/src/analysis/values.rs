//! Ranges across functions: results from the callees up, then arguments from the callers down.
//!
//! Each pass uses only what earlier ones established, so none needs a fixed point over the call graph.

use super::counters::Guesses;
use super::{FunctionId, Program, Returned, Target};
use crate::analysis::ranges::{Base, Content, Knowledge, Ranges, analyse};
use crate::ir::{Body, Instruction, lower};
use crate::labels::Objectives;
use crate::term::{Op, Range};
use crate::threads;
use crate::tree::Function;

impl Program<'_> {
    pub(super) fn infer_values(&mut self, callees_first: &[FunctionId], jobs: usize) {
        let no_labels = Objectives::default();
        let views: Vec<_> = self.functions().collect();
        let bodies: Vec<Body> = threads::map(jobs, &views, |(): &mut (), &view| lower(&view, &no_labels));
        let mut ranges: Vec<Ranges> = bodies.iter().map(|_| Ranges::default()).collect();
        let waves = self.waves(callees_first);
        for wave in &waves {
            let of_any_call =
                |(): &mut (), &id: &FunctionId| analyse(self.view(id), &bodies[id.0], &self.nothing_known);
            for (id, mut found) in wave.iter().zip(threads::map(jobs, wave, of_any_call)) {
                let summary = &mut self.functions[id.0].summary;
                summary.returns = found.outcomes.0.iter().any(Option::is_some);
                summary.result = found.result.map_or(Returned::Anything, Returned::Within);
                summary.outcomes = std::mem::take(&mut found.outcomes);
                ranges[id.0] = found;
            }
        }
        self.bound_variables(&ranges, &Guesses::default());
        self.bound_pointers(&ranges, &Guesses::default());

        let mut given: Vec<Option<Knowledge>> =
            self.functions.iter().map(|linked| linked.open.then(Knowledge::default)).collect();
        // A recursive call may be met after its callee, so it counts with what the first pass found.
        for &id in callees_first.iter().filter(|id| self.functions[id.0].recursive) {
            self.pass_on(id, &ranges[id.0], &mut given);
        }
        for wave in waves.iter().rev() {
            let of_known_calls = |(): &mut (), &id: &FunctionId| {
                let (view, body) = (self.view(id), &bodies[id.0]);
                let own = fit(given[id.0].clone()?, body, view.function());
                Some((analyse(view, body, &own), without_unread(own, body)))
            };
            for (&id, outcome) in wave.iter().zip(threads::map(jobs, wave, of_known_calls)) {
                let (found, own) = outcome.unzip();
                (ranges[id.0], self.functions[id.0].given) = (found.unwrap_or_default(), own);
                self.pass_on(id, &ranges[id.0], &mut given);
            }
        }
        // Fewer stores can be reached now that the callers are known.
        self.bound_counters(&bodies, &ranges, jobs);
        self.choose_inlined(callees_first, bodies);
    }

    /// Groups of functions that can be analysed at once. A caller and its callee stay in the given order.
    fn waves(&self, order: &[FunctionId]) -> Vec<Vec<FunctionId>> {
        let (mut waves, mut wave_of) = (Vec::<Vec<FunctionId>>::new(), vec![None; self.functions.len()]);
        for &id in order {
            let linked = &self.functions[id.0];
            let callees = linked.targets.iter().filter_map(|target| match target {
                Target::Function(callee) => Some(callee),
                _ => None,
            });
            let latest = callees.chain(&linked.callers).filter_map(|other| wave_of[other.0]).max();
            let wave = latest.map_or(0, |wave: usize| wave + 1);
            waves.resize(waves.len().max(wave + 1), vec![]);
            waves[wave].push(id);
            wave_of[id.0] = Some(wave);
        }
        waves
    }

    fn pass_on(&self, caller: FunctionId, found: &Ranges, given: &mut [Option<Knowledge>]) {
        for (symbol, known) in &found.calls {
            if let Target::Function(callee) = self.functions[caller.0].targets[symbol.index()] {
                known.add_to(&mut given[callee.0]);
            }
        }
    }

    pub(super) fn bound_variables(&mut self, ranges: &[Ranges], guesses: &Guesses) {
        let mut stores = vec![Vec::new(); self.variables.len()];
        for (linked, found) in self.functions.iter().zip(ranges) {
            for &(symbol, store) in &found.stores {
                if let Target::Variable(index) = linked.targets[symbol.index()] {
                    stores[index].push(guesses.limit_store(index, store));
                }
            }
        }
        for (variable, stores) in self.variables.iter_mut().zip(stores) {
            variable.bound_by(stores);
        }
    }

    fn choose_inlined(&mut self, callees_first: &[FunctionId], bodies: Vec<Body>) {
        let mut bodies: Vec<Option<Body>> = bodies.into_iter().map(Some).collect();
        let mut sizes = vec![0; bodies.len()];
        for &id in callees_first {
            let (linked, Some(body)) = (&self.functions[id.0], bodies[id.0].take()) else { continue };
            let steps = body.blocks.iter().flat_map(|block| &block.steps);
            let nested = steps.map(|step| match &step.instruction {
                Instruction::Call(call) => match call.callee.map(|symbol| linked.targets[symbol.index()]) {
                    Some(Target::Function(callee)) => sizes[callee.0],
                    _ => 0,
                },
                _ => 0,
            });
            let size = body.size() + nested.sum::<usize>();
            let simple = !linked.recursive && !body.has_loop() && !linked.definition.function.calls_returns_twice();
            if simple && size <= self.options.inline_size {
                sizes[id.0] = size;
                self.functions[id.0].inline = Some(self.view(id).callee_fingerprint());
            }
            self.functions[id.0].size = body.size();
            self.functions[id.0].body = Some(body);
        }
    }
}

/// Without a prototype, arguments need not match the parameters.
fn fit(Knowledge { arguments, mut contents }: Knowledge, body: &Body, function: &Function) -> Knowledge {
    let pointer_bits = function.dialect.pointer_bits;
    let width = |index: usize| Some(body.terms.width((*body.parameters.get(index)?)?));
    contents.retain(|content| !matches!(content.base, Base::Argument(index) if width(index) != Some(pointer_bits)));
    let fitting = |(index, range): (usize, Option<Range>)| {
        let (range, width) = (range?, function.width_received(index, range?.width)?);
        Some(if width == range.width { range } else { Range::of(Op::Truncate, width, [&range; 3]) })
    };
    Knowledge { arguments: arguments.into_iter().enumerate().map(fitting).collect(), contents }
}

/// Leaves out what only matters further down, so that a change to it does not have the function proved again.
fn without_unread(mut given: Knowledge, body: &Body) -> Knowledge {
    given.contents.retain(|content: &Content| match content.base {
        Base::Global { key, .. } => body.loads.of_global(key, content.offset, content.size()).is_some(),
        _ => body.loads.has(content.offset, content.size()),
    });
    given
}
