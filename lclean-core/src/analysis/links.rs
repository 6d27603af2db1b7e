//! The little that one unit must know of the others when they count as unseen code.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::linking::{WRAPPER, names_that_matter_everywhere};
use crate::ir::Usage;
use crate::tree::{SymbolKey, Unit};

/// What some units do with external symbols.
#[derive(Clone, Debug, Default, Hash, Serialize, Deserialize)]
pub struct Links {
    pub(super) defined: BTreeSet<SymbolKey>,
    pub(super) irregular: BTreeSet<SymbolKey>,
    pub(super) written: BTreeSet<SymbolKey>,
    /// Of the names that matter everywhere, those that are used.
    pub(super) named: BTreeSet<SymbolKey>,
}

impl Links {
    pub fn of(unit: &Unit) -> Links {
        let functions = || unit.functions.iter().map(|each| &each.function);
        let defined = (functions().map(|function| function.key))
            .chain(unit.variables.iter().map(|variable| variable.key))
            .chain(unit.defined_names.iter().map(|name| SymbolKey::external(name)));
        let written =
            functions().flat_map(|function| Usage::of(function).written.into_iter().map(|symbol| function[symbol].key));
        let used = functions().flat_map(|function| &function.symbols).map(|symbol| symbol.key);
        let telling: Vec<SymbolKey> = names_that_matter_everywhere().map(SymbolKey::external).collect();
        Links {
            defined: defined.filter(|key| key.is_external()).collect(),
            irregular: unit.irregular.iter().copied().filter(|key| key.is_external()).collect(),
            written: written.filter(|key| key.is_external()).collect(),
            named: used.chain(unit.exposed.iter().copied()).filter(|key| telling.contains(key)).collect(),
        }
    }

    /// The symbols about which the analysis of a unit may ask.
    pub fn questions(unit: &Unit) -> Vec<SymbolKey> {
        let used = unit.functions.iter().flat_map(|each| &each.function.symbols).map(|symbol| symbol.name.as_str());
        let mut names: BTreeSet<&str> = used.chain(unit.defined_names.iter().map(String::as_str)).collect();
        names.extend(names_that_matter_everywhere().map(|name| -> &str { name }));
        let mut keys: BTreeSet<SymbolKey> = unit.variables.iter().map(|variable| variable.key).collect();
        keys.extend(unit.detours.iter().map(|detour| detour.if_defined));
        for name in names {
            let related = [name, name.trim_start_matches("__builtin_"), &format!("{WRAPPER}{name}")];
            keys.extend(related.map(SymbolKey::external));
        }
        keys.into_iter().filter(|key| key.is_external()).collect()
    }

    pub fn include(&mut self, other: &Links) {
        self.defined.extend(&other.defined);
        self.irregular.extend(&other.irregular);
        self.written.extend(&other.written);
        self.named.extend(&other.named);
    }

    /// Only what answers these questions, so that other changes leave a unit's result valid.
    pub fn about(&self, questions: &[SymbolKey]) -> Links {
        let among = |all: &BTreeSet<SymbolKey>| questions.iter().copied().filter(|key| all.contains(key)).collect();
        Links {
            defined: among(&self.defined),
            irregular: among(&self.irregular),
            written: among(&self.written),
            named: self.named.clone(),
        }
    }

    pub fn defines(&self, name: &str) -> bool {
        self.defined.contains(&SymbolKey::external(name))
    }
}
