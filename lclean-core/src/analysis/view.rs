//! A view is one function together with what the rest of the program guarantees to it.

use std::collections::BTreeSet;

use lclean_config::Assumption;

use super::pointers::PointerFacts;
use super::{Dependency, FunctionId, Linked, Program, Summary, Target, VariableSummary};
use crate::Digest;
use crate::analysis::ranges::{Invariants, Knowledge, analyse};
use crate::ir::Usage;
use crate::ir::{Body, Call, Effects, Surroundings};
use crate::term::Range;
use crate::tree::{Callee, Definition, Expr, ExprId, ExprKind, Function, SymbolId, SymbolKey};

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(super) program: &'a Program<'a>,
    pub id: FunctionId,
    pub(super) doubted: &'a [Dependency],
}

pub(crate) struct KnownCallee<'a> {
    pub summary: &'a Summary,
    /// If it is a function of the project.
    pub view: Option<View<'a>>,
    /// If its body stands in for its summary in every formula.
    pub inline: Option<(View<'a>, &'a Body)>,
}

impl<'a> View<'a> {
    pub fn definition(self) -> &'a Definition {
        self.linked().definition
    }

    pub fn function(self) -> &'a Function {
        &self.definition().function
    }

    pub fn unit(self) -> usize {
        self.linked().unit
    }

    /// Changes whenever anything does that a verdict on this function can rely on, with these budgets for a chain.
    pub fn fingerprint(self, chain_budgets: &[usize]) -> Digest {
        let only_calls: Vec<bool> = self.symbols().map(|symbol| self.only_call(symbol).is_some()).collect();
        let own = self.other(self.id).own_fingerprint();
        let chains: Vec<Digest> = chain_budgets.iter().map(|&budget| self.chains_fingerprint(budget)).collect();
        Digest::of(&(own, only_calls, self.dependencies(), self.doubted, chains))
    }

    /// Covers the function, and the summaries of its callers and callees.
    pub(super) fn own_fingerprint(self) -> Digest {
        let compute = || Digest::of(&(self.callee_fingerprint(), &self.linked().given, self.is_reentrant()));
        *self.linked().fingerprint.get_or_init(compute)
    }

    /// A function of the same program, with nothing in doubt.
    pub(crate) fn other(self, id: FunctionId) -> View<'a> {
        self.program.view(id)
    }

    /// Whether its body stands in for its summary in every formula.
    pub(crate) fn is_inlined(self) -> bool {
        self.linked().inline.is_some()
    }

    /// The ranges at the heads of its loops, whoever calls it.
    pub(crate) fn invariants_of_any_call(self) -> &'a Invariants {
        let find = || analyse(self.other(self.id), self.body(), &self.program.nothing_known).invariants;
        self.linked().invariants.get_or_init(find)
    }

    /// A variable in doubt stays so in the other functions that a formula holds.
    pub(crate) fn variable_in(self, user: View<'a>, symbol: SymbolId) -> &'a VariableSummary<'a> {
        if self.doubts_key(user.function()[symbol].key) {
            &self.program.unknown_variable
        } else {
            user.variable(symbol)
        }
    }

    fn doubts_key(self, key: SymbolKey) -> bool {
        self.doubted.iter().any(|&each| matches!(each, Dependency::Symbol(own) if self.function()[own].key == key))
    }

    /// The opt-in assumptions that apply under the function's flags.
    pub(super) fn assumptions(self) -> Vec<Assumption> {
        let applying = [
            (Assumption::NoSignedOverflow, self.assumes_no_overflow()),
            (Assumption::StrictAliasing, self.assumes_strict_aliasing()),
        ];
        applying.into_iter().filter(|&(_, applies)| applies).map(|(assumption, _)| assumption).collect()
    }

    /// The callee, if this is the one place in the program that calls it.
    pub fn only_call(self, symbol: SymbolId) -> Option<FunctionId> {
        let Target::Function(id) = self.target(symbol) else { return None };
        let callee = &self.program.functions[id.0];
        (!callee.open && !callee.recursive && callee.callers.len() == 1 && !self.function()[symbol].elidable)
            .then_some(id)
    }

    pub fn only_callee(self, symbol: SymbolId) -> Option<View<'a>> {
        self.only_call(symbol).map(|id| self.program.view(id))
    }

    pub(crate) fn has_known_callers(self) -> bool {
        !self.linked().open
    }

    /// No run reaches a call to it, if there is any.
    pub fn is_never_called(self) -> bool {
        self.given().is_none()
    }

    pub(super) fn caller_names(self) -> Vec<String> {
        let names = self.linked().callers.iter().map(|&caller| self.program.view(caller).function().name.clone());
        names.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// What all callers guarantee. `None` if the function is never called.
    pub(crate) fn given(self) -> Option<&'a Knowledge> {
        if self.doubts(Dependency::Callers) { Some(&self.program.nothing_known) } else { self.linked().given.as_ref() }
    }

    /// By parameter, the values that its callers can pass.
    pub fn argument_ranges(self) -> Vec<Option<Range>> {
        self.given().map_or(vec![], |given| given.arguments.clone())
    }

    /// By the name of a callee, the values that it can return.
    pub fn result_ranges(self) -> Vec<(String, Range)> {
        let function = self.function();
        let of_call = |expr: &Expr| {
            let ExprKind::Call { callee: Callee::Direct(symbol), .. } = expr.kind else { return None };
            Some((function[symbol].name.clone(), self.callee(symbol).summary.result(expr.ty)?))
        };
        function.exprs.iter().filter_map(of_call).collect()
    }

    pub(super) fn pointers(self) -> Option<&'a PointerFacts> {
        (!self.doubts(Dependency::Pointers)).then_some(&self.linked().pointers)
    }

    /// What a field can hold, or a call through a pointer return.
    pub(crate) fn bound_of(self, expr: ExprId) -> Option<Range> {
        self.pointers()?.bounds.get(&expr).copied()
    }

    pub(crate) fn is_own_function(self, symbol: SymbolId) -> bool {
        matches!(self.target(symbol), Target::Function(_))
    }

    /// Whether what the callee leaves behind is there right after the call.
    pub(crate) fn trusts_outcomes(self, call: &Call) -> bool {
        call.ordered && call.callee.is_some_and(|symbol| !self.function()[symbol].elidable)
    }

    pub(crate) fn callee(self, symbol: SymbolId) -> KnownCallee<'a> {
        let program = self.program;
        match self.target(symbol) {
            _ if self.doubts(Dependency::Symbol(symbol)) => {
                KnownCallee { summary: self.any_code(), view: None, inline: None }
            }
            Target::Function(id) => {
                let view = program.view(id);
                let inline = view.is_inlined().then(|| (view, view.body()));
                KnownCallee { summary: &view.linked().summary, view: Some(view), inline }
            }
            Target::Library(index) => KnownCallee { summary: program.library.summary(index), view: None, inline: None },
            _ => KnownCallee { summary: self.unknown_code(), view: None, inline: None },
        }
    }

    pub(crate) fn summary_of(self, call: &Call) -> &'a Summary {
        call.callee.map_or(self.unknown_code(), |symbol| self.callee(symbol).summary)
    }

    pub(crate) fn unknown_code(self) -> &'a Summary {
        &self.program.unknown_function
    }

    pub(crate) fn any_code(self) -> &'a Summary {
        &self.program.any_function
    }

    pub(crate) fn is_reentrant(self) -> bool {
        self.linked().reentrant
    }

    pub(crate) fn variable(self, symbol: SymbolId) -> &'a VariableSummary<'a> {
        match self.target(symbol) {
            Target::Variable(index) if !self.doubts(Dependency::Symbol(symbol)) => &self.program.variables[index],
            _ => &self.program.unknown_variable,
        }
    }

    /// Covers the function's own code and what it knows of the symbols that it uses.
    pub(super) fn callee_fingerprint(self) -> Digest {
        let known = |symbol| {
            let inlined = match self.target(symbol) {
                Target::Function(id) => self.program.functions[id.0].inline,
                _ => None,
            };
            (
                self.callee(symbol).summary,
                inlined,
                self.variable(symbol),
                self.is_irregular(symbol),
                self.may_be_null(symbol),
            )
        };
        Digest::of(&(
            self.function(),
            self.symbols().map(known).collect::<Vec<_>>(),
            self.assumptions(),
            self.pointers(),
        ))
    }

    pub(super) fn symbols(self) -> impl Iterator<Item = SymbolId> {
        (0..self.function().symbols.len() as u32).map(SymbolId)
    }

    pub(super) fn target(self, symbol: SymbolId) -> Target {
        self.linked().targets[symbol.index()]
    }

    fn assumes(self, assumption: Assumption) -> bool {
        self.program.options.assume.contains(&assumption) && !self.doubts(Dependency::Assumption(assumption))
    }

    pub(crate) fn doubts(self, dependency: Dependency) -> bool {
        self.doubted.contains(&dependency)
    }

    pub(super) fn linked(self) -> &'a Linked<'a> {
        &self.program.functions[self.id.0]
    }
}

impl Surroundings for View<'_> {
    fn function(&self) -> &Function {
        View::function(*self)
    }

    fn usage(&self) -> &Usage {
        &self.linked().usage
    }

    fn effects_of(&self, callee: SymbolId) -> &Effects {
        &self.callee(callee).summary.effects
    }

    fn size_of(&self, variable: SymbolId) -> Option<u64> {
        self.variable(variable).size()
    }

    fn is_irregular(&self, symbol: SymbolId) -> bool {
        self.program.irregular.contains(&Surroundings::function(self)[symbol].key)
    }

    fn may_be_null(&self, symbol: SymbolId) -> bool {
        let symbol = &Surroundings::function(self)[symbol];
        !symbol.system && !self.program.defined.contains(&symbol.key)
    }

    fn is_followed(&self, expr: ExprId) -> bool {
        self.pointers().is_some_and(|facts| facts.is_followed(expr))
    }

    fn is_private(&self, place: ExprId) -> bool {
        self.pointers().is_some_and(|facts| facts.private_places.contains(&place))
    }

    fn is_public(&self, call: ExprId) -> bool {
        self.pointers().is_some_and(|facts| facts.public_calls.contains(&call))
    }

    fn assumes_no_overflow(&self) -> bool {
        self.assumes(Assumption::NoSignedOverflow) && !Surroundings::function(self).dialect.wraps
    }

    fn assumes_strict_aliasing(&self) -> bool {
        self.assumes(Assumption::StrictAliasing) && !Surroundings::function(self).dialect.puns
    }
}
