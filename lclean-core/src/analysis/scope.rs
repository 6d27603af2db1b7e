//! Chooses the other functions that a question about one function may look into.
//!
//! The choice depends on the code and the budget alone, so a hash of the chosen functions can be part of the cache key.

use std::collections::VecDeque;

use super::{Contract, Dependency, FunctionId, Target, View};
use crate::Digest;
use crate::ir::{Body, Instruction, Object};
use crate::term::Op;

/// How many calls up, and how many down.
pub const MOST_LEVELS: usize = 3;
/// One chain is allowed for this many instructions of the budget. Few labels get past the first, so the others are cheap.
const BUDGET_PER_CHAIN: usize = 16;
/// A caller may be this many times larger than the budget, as only the part of it that leads to the call counts.
const LARGEST_CALLER: usize = 8;
/// How many blocks before the call are tried as the start of a caller that is too long.
const MOST_STARTS: usize = 24;

/// A call instruction in the body of `caller`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CallSite {
    pub caller: FunctionId,
    pub block: usize,
    pub step: usize,
    /// The block from which the caller is followed. Unless that is its entry, the chain ends here.
    pub start: usize,
}

impl CallSite {
    /// By block, whether it lies between the start and the call.
    pub fn leading(self, caller: &Body) -> Vec<bool> {
        caller.blocks_leading_to(self.block, self.start)
    }

    /// The same call from the earliest start that needs at most so many instructions, with their number.
    fn within(self, caller: &Body, most: usize) -> Option<(CallSite, usize)> {
        let whole = caller.size_of(&self.leading(caller));
        if whole <= most {
            return Some((self, whole));
        }
        let mut earliest = None;
        for start in (1..=self.block).rev().take(MOST_STARTS) {
            let site = CallSite { start, ..self };
            let leading = site.leading(caller);
            match caller.size_of(&leading) {
                size if size > most => break,
                size if caller.is_only_entry(start, &leading) => earliest = Some((site, size)),
                _ => {}
            }
        }
        earliest
    }
}

/// One way to enter a function.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Chain {
    /// From the call to the function itself outwards.
    pub sites: Vec<CallSite>,
    /// The functions whose bodies may stand in for their summaries.
    pub callees: Vec<FunctionId>,
    /// How many instructions those bodies may add.
    pub allowance: usize,
}

impl<'a> View<'a> {
    /// Chains of which every call of the function ends one. Each has at most `budget` instructions, with the function's
    /// own. `None` if the function is not looked into.
    pub(crate) fn chains(self, budget: usize) -> Option<Vec<Chain>> {
        let mut chains: Vec<Chain> = Vec::new();
        // Doubts only take away from the choice, which keeps it within what the fingerprint covers.
        for mut chain in self.doubting(&[]).choose_chains(budget)? {
            let is_doubted = |id: FunctionId| self.doubts(Dependency::Function(self.other(id).function().key));
            let trusted = chain.sites.iter().take_while(|site| !is_doubted(site.caller)).count();
            chain.sites.truncate(if self.doubts(Dependency::Callers) { 0 } else { trusted });
            chain.callees.retain(|&id| !is_doubted(id));
            if !chains.contains(&chain) {
                chains.push(chain);
            }
        }
        Some(chains)
    }

    /// Covers all that the chains look into.
    pub(super) fn chains_fingerprint(self, budget: usize) -> Digest {
        let mut parts = Vec::new();
        for chain in self.chains(budget).unwrap_or_default() {
            let sites: Vec<_> = chain
                .sites
                .iter()
                .map(|site| (self.other(site.caller).own_fingerprint(), site.block, site.step, site.start))
                .collect();
            let callees: Vec<Digest> = chain.callees.iter().map(|&id| self.other(id).own_fingerprint()).collect();
            parts.push((sites, callees, chain.allowance));
        }
        Digest::of(&parts)
    }

    fn choose_chains(self, budget: usize) -> Option<Vec<Chain>> {
        let allowance = budget.checked_sub(self.size_if_expandable()?)?;
        let mut chains = vec![Chain { allowance, ..Chain::default() }];
        let mut pending = VecDeque::new();
        for _ in 0..MOST_LEVELS {
            pending.extend(chains.drain(..));
            while let Some(chain) = pending.pop_front() {
                let room = (budget / BUDGET_PER_CHAIN).saturating_sub(chains.len() + pending.len());
                chains.extend(self.extended(&chain, room).unwrap_or_else(|| vec![chain]));
            }
        }
        for chain in &mut chains {
            self.choose_callees(chain);
        }
        Some(chains)
    }

    /// The chain once for each call to its outermost function, if they are all known and all fit.
    fn extended(self, chain: &Chain, room: usize) -> Option<Vec<Chain>> {
        let outermost = self.other(chain.sites.last().map_or(self.id, |site| site.caller));
        if outermost.linked().open || chain.sites.last().is_some_and(|site| site.start > 0) {
            return None;
        }
        let reached = outermost.linked().callers.iter().copied().filter(|&id| !self.other(id).is_never_called());
        let mut callers: Vec<FunctionId> = reached.take(room + 1).collect();
        if callers.len() > room {
            return None;
        }
        callers.dedup();
        let mut longer = Vec::new();
        for caller in callers.into_iter().map(|id| self.other(id)) {
            if caller.size_if_expandable()? > chain.allowance * LARGEST_CALLER {
                return None;
            }
            for (site, callee) in caller.calls() {
                if callee == outermost.id {
                    // The callers get half of what is left, so that the callees get some too.
                    let (site, size) = site.within(caller.body(), chain.allowance / 2)?;
                    let sites = [&chain.sites[..], &[site]].concat();
                    longer.push(Chain { sites, callees: vec![], allowance: chain.allowance - size });
                }
            }
        }
        // A chain that nothing enters stays, so that there is always one.
        Some(longer).filter(|longer| !longer.is_empty())
    }

    /// The nearest callees come first, and each call counts.
    fn choose_callees(self, chain: &mut Chain) {
        let mut pending: VecDeque<(FunctionId, usize)> = self.calls().into_iter().map(|(_, id)| (id, 1)).collect();
        for site in &chain.sites {
            let caller = self.other(site.caller);
            let (leading, own) = (site.leading(caller.body()), CallSite { start: 0, ..*site });
            let earlier = caller.calls().into_iter().filter(|&(other, _)| leading[other.block] && other != own);
            pending.extend(earlier.map(|(_, id)| (id, 1)));
        }
        let mut left = chain.allowance;
        while let Some((id, level)) = pending.pop_front() {
            let callee = self.other(id);
            let Some(size) = callee.size_if_expandable().filter(|&size| size <= left) else { continue };
            // Small callees are inlined anyway.
            left -= if callee.linked().inline.is_some() { 0 } else { size };
            if chain.callees.contains(&id) {
                continue;
            }
            chain.callees.push(id);
            if level < MOST_LEVELS {
                pending.extend(callee.calls().into_iter().map(|(_, id)| (id, level + 1)));
            }
        }
    }

    /// Whether it reads a constant, a literal or a local array at a variable index.
    pub(crate) fn reads_table(self) -> bool {
        let body = self.body();
        body.blocks.iter().flat_map(|block| &block.steps).any(|step| {
            let Instruction::Load(_, cell) = step.instruction else { return false };
            let (base, origin) = (body.terms.split_constant(cell.address).0, body.terms.origin(cell.address));
            let Op::Address(object) = body.terms[origin].op else { return false };
            base != origin
                && match body.objects[object as usize] {
                    Object::Global(symbol) => self.variable(symbol).is_constant(),
                    Object::Text(_) | Object::Local { .. } => true,
                }
        })
    }

    /// Whether the C library tells it about strings. Only a chain keeps that where paths meet.
    pub(crate) fn reads_strings(self) -> bool {
        use Contract::{Compare, FindInString, StringLength};
        let mut contracts = self.linked().usage.calls.iter().map(|&symbol| self.callee(symbol).summary.contract);
        contracts.any(|contract| matches!(contract, Some(Compare | FindInString | StringLength)))
    }

    /// The calls to functions of the project.
    fn calls(self) -> Vec<(CallSite, FunctionId)> {
        let mut calls = Vec::new();
        for (block, each) in self.body().blocks.iter().enumerate() {
            for (step, each) in each.steps.iter().enumerate() {
                if let Instruction::Call(call) = &each.instruction
                    && let Some(Target::Function(callee)) = call.callee.map(|symbol| self.target(symbol))
                {
                    calls.push((CallSite { caller: self.id, block, step, start: 0 }, callee));
                }
            }
        }
        calls
    }

    /// A second return from `setjmp` may come after the frames around it have moved on.
    fn size_if_expandable(self) -> Option<usize> {
        (!self.function().calls_returns_twice()).then_some(self.linked().size)
    }

    /// Without probes.
    pub(crate) fn body(self) -> &'a Body {
        self.linked().body.as_ref().expect("the bodies are kept once the values are inferred")
    }
}
