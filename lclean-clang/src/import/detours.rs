//! Calls that need not reach the function that they name, as the compiler or a system header puts something in its place.

use std::collections::BTreeSet;

use anyhow::Result;
use lclean_core::tree::{Detour, SymbolKey, Unit};

use super::symbols::Symbols;
use crate::command::is_listed;
use crate::target::Target;

/// LLVM's optimiser knows these, though clang does not call them builtins.
const OPTIMISED: &str = "isascii toascii ffs* fls* llabs imaxabs signbit* atoi atol atoll strto* stpcpy stpncpy \
    strnlen strlcpy strlcat memccpy memrchr mempcpy bcmp bcopy bzero exp10* puts putchar fputs fputc wcsnlen";

pub(super) fn find(unit: &mut Unit, symbols: &Symbols, target: &Target) -> Result<()> {
    let names: BTreeSet<&String> = symbols.used_functions().iter().chain(&unit.defined_names).collect();
    let builtins = builtins_among(names.into_iter().cloned().collect(), target)?;
    for function in unit.functions.iter_mut().map(|each| &mut each.function).filter(|function| function.external) {
        function.replaceable |= builtins.contains(&function.name);
    }
    for name in symbols.used_functions() {
        let (function, mut keys) = (SymbolKey::external(name), all_behind(name, symbols));
        // The unit that defines it may not see the header, or be built without builtins.
        if !keys.is_empty() || builtins.contains(name) && !unit.defined_names.contains(name) {
            keys.insert(function);
        }
        unit.detours.extend(keys.into_iter().map(|if_defined| Detour { function, if_defined }));
    }
    Ok(())
}

/// A compiler may work out a call to a function that it has built in, and never enter the project's definition.
fn builtins_among(mut names: Vec<String>, target: &Target) -> Result<Vec<String>> {
    if names.is_empty() || target.omits_builtins {
        return Ok(vec![]);
    }
    let builtins = target.compilation.builtins_among(&names)?;
    names.retain(|name| builtins.contains(name) || !target.is_gcc && is_listed(OPTIMISED, name));
    Ok(names)
}

/// What system headers may turn a call of the function into, in any number of steps.
fn all_behind(function: &str, symbols: &Symbols) -> BTreeSet<SymbolKey> {
    let (mut found, mut pending) = (BTreeSet::new(), symbols.behind_system_function(function.as_bytes()));
    while let Some(name) = pending.pop() {
        if found.insert(symbols.key_of_name(&name)) {
            pending.extend(symbols.behind_system_function(&name));
        }
    }
    found
}
