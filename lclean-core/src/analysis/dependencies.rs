//! What a function is told about the rest of the program, piece by piece.

use std::collections::BTreeSet;

use lclean_config::Assumption;
use serde::{Deserialize, Serialize};

use super::{Target, View};
use crate::ir::Surroundings;
use crate::tree::{SymbolId, SymbolKey};
use crate::verdict::Reliance;

/// Something that a proof can rest on, besides the statements of its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Dependency {
    /// What a callee does, or what a variable can hold and who can reach it.
    Symbol(SymbolId),
    /// What all callers guarantee, or that there are none.
    Callers,
    /// Where pointers may lead: the values of fields, the targets of calls, and which objects are private.
    Pointers,
    /// The body of another function, which a chain looks into.
    Function(SymbolKey),
    Assumption(Assumption),
    /// The relations that its loops keep. They have no name, but are costly to prove again.
    Invariants,
}

impl<'a> View<'a> {
    pub fn dependencies(self) -> Vec<Dependency> {
        let is_known = |&symbol: &SymbolId| match self.target(symbol) {
            Target::Function(_) | Target::Library(_) => self.usage().calls.contains(&symbol),
            Target::Variable(_) => true,
            Target::Unknown => false,
        };
        let callers = self.given().is_none_or(|given| !given.is_empty()).then_some(Dependency::Callers);
        let assumptions = self.assumptions().into_iter().map(Dependency::Assumption);
        let pointers = self.pointers().is_some_and(|facts| !facts.is_empty()).then_some(Dependency::Pointers);
        assumptions
            .chain(callers)
            .chain(pointers)
            .chain(self.symbols().filter(is_known).map(Dependency::Symbol))
            .collect()
    }

    /// The same function, told nothing of these.
    pub(crate) fn doubting<'d>(self, doubted: &'d [Dependency]) -> View<'d>
    where
        'a: 'd,
    {
        View { doubted, ..self }
    }

    /// The dependencies by name.
    pub fn reliance(self, dependencies: &[Dependency]) -> Reliance {
        let (mut relies_on, mut assumes) = (BTreeSet::new(), BTreeSet::new());
        for &dependency in dependencies {
            let is_inferred = match dependency {
                Dependency::Symbol(symbol) => {
                    relies_on.insert(self.function()[symbol].name.clone());
                    !matches!(self.target(symbol), Target::Library(_))
                }
                Dependency::Callers => {
                    let callers = self.caller_names();
                    // A verdict that any new caller would void must not look self-contained.
                    relies_on.extend(callers.is_empty().then(|| self.function().name.clone()));
                    relies_on.extend(callers);
                    true
                }
                Dependency::Pointers => {
                    let sources = self.linked().pointers.sources(&self.program.fields);
                    let names: Vec<String> = sources.map(|id| self.other(id).function().name.clone()).collect();
                    // A new use of a pointer anywhere may void the verdict, so it must not look self-contained.
                    relies_on.extend(names.is_empty().then(|| self.function().name.clone()));
                    relies_on.extend(names);
                    true
                }
                Dependency::Function(key) => {
                    relies_on.extend(self.program.function_names.get(&key).map(|&name| name.to_string()));
                    true
                }
                Dependency::Assumption(assumption) => {
                    assumes.insert(assumption);
                    false
                }
                Dependency::Invariants => false,
            };
            // What was inferred from other functions may have used any assumption.
            assumes.extend(self.program.options.assume.iter().filter(|_| is_inferred));
        }
        Reliance { relies_on, assumes }
    }
}
