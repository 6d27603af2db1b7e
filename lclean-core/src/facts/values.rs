//! Ranges across functions: results from the callees up, then arguments from the callers down.
//!
//! Each pass uses only what earlier ones established, so none needs a fixed point over the call graph.

use super::{FunctionId, Program, Returned, Target};
use crate::ir::ranges::{Findings, analyse};
use crate::ir::{Body, Instruction, lower};
use crate::labels::Objectives;
use crate::term::Range;

type Arguments = Option<Vec<Option<Range>>>;

impl Program<'_> {
    pub(super) fn infer_values(&mut self, callees_first: &[FunctionId], jobs: usize) {
        let no_labels = Objectives::default();
        let views: Vec<_> = self.functions().collect();
        let bodies: Vec<Body> = crate::threads::map(jobs, &views, |(): &mut (), &view| lower(view, &no_labels));
        let mut upward: Vec<Findings> = bodies.iter().map(|_| Findings::default()).collect();
        for &id in callees_first {
            let found = analyse(self.view(id), &bodies[id.0], &[]);
            let summary = &mut self.functions[id.0].summary;
            summary.returns = found.returns;
            summary.result = found.result.filter(|range| !range.is_full()).map_or(Returned::Anything, Returned::Within);
            upward[id.0] = found;
        }
        self.bound_variables(&upward);

        let mut arguments: Vec<Arguments> = self.functions.iter().map(|facts| facts.open.then(Vec::new)).collect();
        // A recursive call may be met after its callee, so it counts with what the first pass found.
        for &id in callees_first.iter().filter(|id| self.functions[id.0].recursive) {
            self.pass_arguments(id, &upward[id.0], &mut arguments);
        }
        for &id in callees_first.iter().rev() {
            let parameters = arguments[id.0].clone().map(|given| fit(given, &bodies[id.0]));
            if let Some(parameters) = &parameters {
                let found = analyse(self.view(id), &bodies[id.0], parameters);
                self.pass_arguments(id, &found, &mut arguments);
                self.functions[id.0].invariants = found.invariants;
            }
            self.functions[id.0].parameters = parameters;
        }
        self.choose_inlined(callees_first, bodies);
    }

    fn pass_arguments(&self, caller: FunctionId, found: &Findings, arguments: &mut [Arguments]) {
        for (symbol, given) in &found.calls {
            if let Target::Function(callee) = self.functions[caller.0].targets[symbol.index()] {
                let known = arguments[callee.0].get_or_insert_with(|| given.clone());
                *known = known.iter().zip(given).map(|(&a, &b)| join(a, b)).collect();
            }
        }
    }

    fn bound_variables(&mut self, findings: &[Findings]) {
        self.variables.iter_mut().for_each(|variable| variable.range = variable.initial_value());
        for (facts, found) in self.functions.iter().zip(findings) {
            for &(symbol, stored) in &found.stores {
                if let Target::Variable(index) = facts.targets[symbol.index()] {
                    self.variables[index].range = join(self.variables[index].range, stored);
                }
            }
        }
    }

    fn choose_inlined(&mut self, callees_first: &[FunctionId], bodies: Vec<Body>) {
        let mut bodies: Vec<Option<Body>> = bodies.into_iter().map(Some).collect();
        let mut sizes = vec![0; bodies.len()];
        for &id in callees_first {
            let (facts, Some(body)) = (&self.functions[id.0], bodies[id.0].take()) else { continue };
            let steps = body.blocks.iter().flat_map(|block| &block.steps);
            let nested = steps.map(|step| match &step.instruction {
                Instruction::Call(call) => match call.callee.map(|symbol| facts.targets[symbol.index()]) {
                    Some(Target::Function(callee)) => sizes[callee.0],
                    _ => 0,
                },
                _ => 0,
            });
            let size = body.size() + nested.sum::<usize>();
            let simple = !facts.recursive && !body.has_loop() && !facts.definition.function.calls_returns_twice();
            if simple && size <= self.options.inline_size {
                sizes[id.0] = size;
                self.functions[id.0].inline = Some((body, self.view(id).callee_fingerprint()));
            }
        }
    }
}

fn join(a: Option<Range>, b: Option<Range>) -> Option<Range> {
    a.zip(b).filter(|(a, b)| a.width == b.width).map(|(a, b)| a.join(&b)).filter(|range| !range.is_full())
}

/// Without a prototype, arguments need not match the parameters.
fn fit(given: Vec<Option<Range>>, body: &Body) -> Vec<Option<Range>> {
    let fitting = |(range, parameter): (Option<Range>, &Option<_>)| {
        range.filter(|range| {
            !range.is_full() && parameter.is_some_and(|register| body.terms.width(register) == range.width)
        })
    };
    given.into_iter().zip(&body.parameters).map(fitting).collect()
}
