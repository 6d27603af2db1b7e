//! Asks the callers and the callees: proves branch labels infeasible in every chain of calls that enters their function.

use std::collections::BTreeMap;

use lclean_config::Criterion;
use rustc_hash::FxHashSet;

use super::encoded::{Encoded, Test};
use super::oracle::Oracle;
use super::{CHAIN_BUDGETS, Evidence, ProofOptions};
use crate::analysis::ranges::Invariants;
use crate::analysis::{Chain, Dependency, FunctionId, View};
use crate::encode::{Cause, Encoding, Subject, encode_chain, invariants_of};
use crate::ir::{Body, lower};
use crate::labels::Objectives;
use crate::search::Effort;
use crate::term::FALSE;
use crate::tree::Stmt;

/// The criteria whose labels are worth the cost.
const BRANCHES: [Criterion; 3] = [Criterion::Dc, Criterion::Bc, Criterion::Cc];

/// Few labels need a chain, so tracing them may take this many times the work that it takes in a single function.
const TRACING_FACTOR: usize = 4;

type Ignored = FxHashSet<(FunctionId, Cause)>;

/// A function, with the chains that enter it.
struct Chains<'a> {
    view: View<'a>,
    objectives: &'a Objectives,
    budget: usize,
    chains: Vec<Chain>,
    body: Body,
    invariants: Invariants,
}

impl<'a> Chains<'a> {
    /// `None` if the function is beyond the budget, or if its own formula says all that a chain would.
    fn new(view: View<'a>, objectives: &'a Objectives, budget: usize) -> Option<Self> {
        let chains = view.chains(budget)?;
        let has_loop = view.body().has_loop();
        let adds_code = |chain: &Chain| {
            !chain.sites.is_empty() || chain.callees.iter().any(|&callee| !view.other(callee).is_inlined())
        };
        if !has_loop && !chains.iter().any(adds_code) && !view.reads_table() && !view.reads_strings() {
            return None;
        }
        let invariants = if has_loop { invariants_of(view) } else { Invariants::default() };
        Some(Chains { view, objectives, budget, chains, body: lower(&view, objectives), invariants })
    }

    /// Those of the labels that no chain covers.
    fn infeasible(&self, labels: &[usize], ignored: &Ignored, oracle: &mut Oracle) -> Vec<usize> {
        self.suspects(labels, ignored, oracle).prove(oracle)
    }

    /// Proving loop invariants is the main cost, and a label that has an example under too many has one under the true
    /// ones too. So nearly all labels drop out after a mere glance at the guesses.
    fn suspects(&self, labels: &[usize], ignored: &Ignored, oracle: &mut Oracle) -> Suspects {
        let mut suspects = Suspects { labels: labels.to_vec(), formulas: vec![] };
        for chain in &self.chains {
            if suspects.labels.is_empty() {
                break;
            }
            let mut formula = Encoded::hopeful(self.encode(chain, ignored));
            formula.sift(Test::Opinion(Effort::Glance), oracle);
            suspects.labels = formula.infeasible(&suspects.labels, Test::Opinion(Effort::Look), oracle);
            suspects.formulas.push(formula);
        }
        suspects
    }

    fn encode(&self, chain: &Chain, ignored: &Ignored) -> Encoding {
        let Chains { view, objectives, ref body, ref invariants, .. } = *self;
        encode_chain(Subject { view, body, objectives, invariants }, chain, ignored)
    }

    /// The functions that the chains look into, besides this one.
    fn functions(&self) -> Vec<View<'a>> {
        let mut ids: Vec<FunctionId> = Vec::new();
        for chain in &self.chains {
            for id in chain.sites.iter().map(|site| site.caller).chain(chain.callees.iter().copied()) {
                if id != self.view.id && !ids.contains(&id) {
                    ids.push(id);
                }
            }
        }
        ids.into_iter().map(|id| self.view.other(id)).collect()
    }

    /// What each of the infeasible labels depends on. With few `rounds`, more is named than is needed.
    fn trace(&self, labels: Vec<usize>, mut rounds: usize, oracle: &mut Oracle) -> Vec<(usize, Vec<Dependency>)> {
        // In first place the guessed invariants, which are costly, are left out until they turn out to be needed.
        let mut all = [vec![Dependency::Invariants], self.view.dependencies()].concat();
        if !all.contains(&Dependency::Callers) && self.chains.iter().any(|chain| !chain.sites.is_empty()) {
            all.push(Dependency::Callers);
        }
        all.extend(self.functions().iter().map(|other| Dependency::Function(other.function().key)));

        // Each entry holds labels that have fared alike, what they can do without, and the runs that are still to try.
        let mut pending = vec![(labels, Vec::new(), vec![&all[1..], &all[..1]])];
        let mut traced = Vec::new();
        while let Some((labels, dropped, mut untried)) = pending.pop() {
            let Some(run) = untried.pop().filter(|_| !labels.is_empty() && rounds > 0) else {
                let needed: Vec<Dependency> = all.iter().copied().filter(|each| !dropped.contains(each)).collect();
                traced.extend(labels.into_iter().map(|label| (label, needed.clone())));
                continue;
            };
            rounds -= 1;
            let wider = [&dropped, run].concat();
            let weaker = Chains::new(self.view.doubting(&wider), self.objectives, self.budget);
            let held = weaker.map_or(vec![], |weaker| weaker.infeasible(&labels, &Ignored::default(), oracle));
            let failed = labels.into_iter().filter(|label| !held.contains(label)).collect();
            pending.push((held, wider, untried.clone()));
            if run.len() > 1 {
                untried.extend([&run[run.len() / 2..], &run[..run.len() / 2]]);
            }
            pending.push((failed, dropped, untried));
        }
        traced
    }

    /// An unsatisfiable core over the source lines of all the functions in the chains.
    fn evidence(&self, label: usize, oracle: &mut Oracle) -> Option<Evidence> {
        let mut lines: BTreeMap<(String, u32), Vec<(FunctionId, Cause)>> = BTreeMap::new();
        for view in self.functions().into_iter().chain([self.view]) {
            let (function, source) = (view.function(), &view.definition().source);
            let loops =
                function.stmt_ids().filter(|&id| matches!(function[id], Stmt::Loop { .. } | Stmt::Label { .. }));
            let exprs = function.expr_ids().map(|id| (source.of_expr(id), Cause::Expr(id)));
            for (span, cause) in exprs.chain(loops.map(|id| (source.of_stmt(id), Cause::Loop(id)))) {
                let at = source.position(span);
                lines.entry((source.file(at).to_string(), at.line)).or_default().push((view.id, cause));
            }
        }
        let lines: Vec<_> = lines.into_iter().collect();
        let mut holds = |ignored: &Ignored| !self.infeasible(&[label], ignored, oracle).is_empty();
        let (mut ignored, mut needed, mut pending) = (Ignored::default(), Vec::new(), vec![&lines[..]]);
        holds(&ignored).then_some(())?;
        while let Some(run) = pending.pop() {
            let wider = ignored.iter().chain(run.iter().flat_map(|line| &line.1)).copied().collect();
            match run {
                _ if holds(&wider) => ignored = wider,
                [only] => needed.push(only.0.clone()),
                _ => pending.extend([&run[run.len() / 2..], &run[..run.len() / 2]]),
            }
        }
        Some(needed)
    }
}

/// Labels that seem infeasible in every chain. If there are any, each chain has its formula.
struct Suspects {
    labels: Vec<usize>,
    formulas: Vec<Encoded>,
}

impl Suspects {
    /// Those that are infeasible. One example in the last chain saves the proofs in all the others, so they come last.
    fn prove(self, oracle: &mut Oracle) -> Vec<usize> {
        let Suspects { mut labels, mut formulas } = self;
        let look = Test::Opinion(Effort::Look);
        for formula in &mut formulas {
            if !labels.is_empty() && formula.sift(look, oracle) {
                labels = formula.infeasible(&labels, look, oracle);
            }
        }
        for formula in &mut formulas {
            if !labels.is_empty() {
                formula.sift(Test::Proof, oracle);
                labels = formula.infeasible(&labels, Test::Proof, oracle);
            }
        }
        labels
    }
}

/// The lines, in its own function and in others, that make a label infeasible in every chain. `None` if it is not.
pub(super) fn evidence(view: View, objectives: &Objectives, label: usize, oracle: &mut Oracle) -> Option<Evidence> {
    CHAIN_BUDGETS.into_iter().find_map(|budget| Chains::new(view, objectives, budget)?.evidence(label, oracle))
}

/// Those of the labels that no chain covers, with the body that `lower` gives and without the ignored causes.
pub(super) fn still_infeasible(
    view: View,
    objectives: &Objectives,
    (lower, ignored): (impl Fn() -> Body, &FxHashSet<Cause>),
    mut labels: Vec<usize>,
    oracle: &mut Oracle,
) -> Vec<usize> {
    let (ignored, mut held) = (ignored.iter().map(|&cause| (view.id, cause)).collect(), Vec::new());
    for budget in CHAIN_BUDGETS {
        if !labels.is_empty()
            && let Some(chains) = Chains::new(view, objectives, budget)
        {
            held.extend(Chains { body: lower(), ..chains }.infeasible(&labels, &ignored, oracle));
            labels.retain(|label| !held.contains(label));
        }
    }
    held
}

/// The branch labels that are infeasible in every chain, though not in their function's own formula.
pub(super) struct AcrossCalls {
    /// With the budget that proved them.
    groups: Vec<(usize, Vec<usize>)>,
}

impl AcrossCalls {
    pub fn find(
        view: View,
        objectives: &Objectives,
        own: &Encoded,
        options: &ProofOptions,
        oracle: &mut Oracle,
    ) -> Self {
        let is_branch = |&label: &usize| BRANCHES.contains(&objectives.labels[label].criterion);
        let is_reached = |&label: &usize| own.encoding.goals[label].reach != FALSE;
        let mut open: Vec<usize> = (0..objectives.labels.len()).filter(is_branch).filter(is_reached).collect();
        let mut groups = Vec::new();
        for &budget in options.chain_budgets() {
            if !open.is_empty()
                && let Some(chains) = Chains::new(view, objectives, budget)
            {
                let mut suspects = chains.suspects(&open, &Ignored::default(), oracle);
                let known = own.infeasible(&suspects.labels, Test::Proof, oracle);
                suspects.labels.retain(|label| !known.contains(label));
                let proved = suspects.prove(oracle);
                open.retain(|label| !known.contains(label) && !proved.contains(label));
                groups.extend((!proved.is_empty()).then_some((budget, proved)));
            }
            open.retain(|label| options.uncovered.contains(label));
        }
        AcrossCalls { groups }
    }

    pub fn contains(&self, label: usize) -> bool {
        self.groups.iter().any(|(_, labels)| labels.contains(&label))
    }

    /// Each label with what it depends on.
    pub fn trace(
        &self,
        view: View,
        objectives: &Objectives,
        work: usize,
        oracle: &mut Oracle,
    ) -> Vec<(usize, Vec<Dependency>)> {
        let mut traced = Vec::new();
        for (budget, labels) in &self.groups {
            if let Some(chains) = Chains::new(view, objectives, *budget) {
                traced.extend(chains.trace(
                    labels.clone(),
                    work.saturating_mul(TRACING_FACTOR).div_ceil(*budget),
                    oracle,
                ));
            }
        }
        traced
    }
}
