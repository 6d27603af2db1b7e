//! What the C library, POSIX and the compiler's builtins do.

use std::collections::BTreeMap;

use lclean_config::FunctionModel;
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::{Returned, Summary};
use crate::ir::Effects;
use crate::tree::SymbolKey;

/// A function that the prover models more exactly than the table can say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    Copy,
    Fill,
    ErrnoAddress,
}

/// How the result of a function of the C library relates to its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contract {
    /// The result is at most the argument at this position, or else -1 if its type is signed.
    AtMost(usize),
    StringLength,
    FindInString,
    FindInBytes,
    /// The result is the length of what the format at this position prints. An argument before it may be a size.
    Print(usize),
    /// The result is a new object, or null.
    Allocate {
        zeroed: bool,
    },
    Free,
    /// The result is zero if two strings are equal, or with a third argument that many bytes of them.
    Compare,
    /// The result is the first argument.
    Destination,
    /// The result is the first argument, or null.
    DestinationOrNull,
    /// The result is null, or points into the first argument.
    FindText,
    /// The result is at most the length of the first argument.
    Span,
}

impl Contract {
    fn of(name: &str) -> Option<Contract> {
        Some(match name {
            // `recv` is left out: with `MSG_TRUNC` it gives the whole length of a datagram.
            "read" | "write" | "pread" | "pwrite" | "readlink" | "send" | "fread" | "fwrite" => Contract::AtMost(2),
            "strnlen" => Contract::AtMost(1),
            "strlen" => Contract::StringLength,
            "strchr" | "strrchr" => Contract::FindInString,
            "memchr" => Contract::FindInBytes,
            "sprintf" => Contract::Print(1),
            "snprintf" => Contract::Print(2),
            "malloc" | "calloc" => Contract::Allocate { zeroed: name == "calloc" },
            "strcmp" | "strncmp" | "memcmp" => Contract::Compare,
            "strcpy" | "strncpy" | "strcat" | "strncat" | "memcpy" | "memmove" | "memset" => Contract::Destination,
            "fgets" => Contract::DestinationOrNull,
            "strstr" | "strpbrk" => Contract::FindText,
            "strspn" | "strcspn" => Contract::Span,
            "free" => Contract::Free,
            _ => return None,
        })
    }
}

impl Intrinsic {
    /// The variable that stands for `errno`. It is at most this many bytes long.
    pub fn errno() -> (SymbolKey, u64) {
        (SymbolKey::external("errno"), 4)
    }
}

pub(super) struct Library {
    summaries: Vec<Summary>,
    /// With whether ISO C reserves the name.
    standard: FxHashMap<String, (usize, bool)>,
    custom: FxHashMap<String, usize>,
}

#[derive(Deserialize)]
struct Table {
    group: Vec<Group>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Group {
    #[serde(default)]
    names: String,
    #[serde(default)]
    unreserved: String,
    does: FunctionModel,
}

impl Library {
    pub fn new(custom: &BTreeMap<String, FunctionModel>) -> Library {
        let table: Table = toml::from_str(include_str!("library.toml")).expect("the built-in table is valid");
        let mut library = Library { summaries: vec![], standard: FxHashMap::default(), custom: FxHashMap::default() };
        for Group { names, unreserved, does } in &table.group {
            let reserved = names.split_whitespace().map(|name| (name, true));
            for (name, is_reserved) in reserved.chain(unreserved.split_whitespace().map(|name| (name, false))) {
                let intrinsic = match name {
                    "memcpy" | "memmove" => Some(Intrinsic::Copy),
                    "memset" => Some(Intrinsic::Fill),
                    "__errno_location" | "__errno" => Some(Intrinsic::ErrnoAddress),
                    _ => None,
                };
                let earlier = library.standard.insert(name.into(), (library.summaries.len(), is_reserved));
                assert!(earlier.is_none(), "{name} is in the built-in table twice");
                library.summaries.push(Summary { intrinsic, contract: Contract::of(name), ..summarise(does) });
            }
        }
        for (name, model) in custom {
            library.custom.insert(name.clone(), library.summaries.len());
            library.summaries.push(summarise(model));
        }
        library
    }

    /// Unless `hosted`, only the user's entries and the builtins that never become a call are trusted.
    /// A name that a program may use for its own purposes counts only if a system header declares it.
    pub fn find(&self, name: &str, hosted: bool, system: bool) -> Option<usize> {
        let own = self
            .standard
            .get(name)
            .filter(|(_, is_reserved)| hosted && (*is_reserved || system) || name.starts_with("__builtin_"));
        let alias = || self.standard.get(name.strip_prefix("__builtin_")?).filter(|_| hosted);
        self.custom.get(name).copied().or_else(|| Some(own.or_else(alias)?.0))
    }

    /// The function that a call may become: `memcpy` for `__builtin_memcpy`.
    pub fn callee_of<'n>(&self, name: &'n str) -> &'n str {
        name.strip_prefix("__builtin_").filter(|_| !self.standard.contains_key(name)).unwrap_or(name)
    }

    /// For a program that gives conversions of `printf` a meaning of its own.
    pub fn distrust_formats(&mut self) {
        for summary in &mut self.summaries {
            summary.contract.take_if(|contract| matches!(contract, Contract::Print(_)));
        }
    }

    pub fn summary(&self, index: usize) -> &Summary {
        &self.summaries[index]
    }
}

fn summarise(model: &FunctionModel) -> Summary {
    let mut effects = if model.calls_back { Effects::unknown() } else { Effects::default() };
    effects.arguments = model.writes.iter().fold(0, |bits, position| bits | 1 << (position - 1));
    effects.exposed |= model.writes_anything;
    effects.may_stop |= model.no_return;
    if model.errno {
        let (key, size) = Intrinsic::errno();
        (effects.variables, effects.largest_exposed) = ([key].into(), size);
    }
    let result = match (model.min, model.max) {
        _ if model.non_null => Returned::NonNull,
        (None, None) => Returned::Anything,
        (min, max) => Returned::Between(min, max),
    };
    Summary::new(effects, !model.no_return, result)
}
