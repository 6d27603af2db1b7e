//! What a call may write, and whether a run may end inside it.

use std::collections::BTreeSet;

use crate::tree::SymbolKey;

/// A function that writes more variables than this is taken to write them all.
const MOST_VARIABLES: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effects {
    /// Variables written by name, but for the sheltered ones.
    pub variables: BTreeSet<SymbolKey>,
    pub sheltered: BTreeSet<SymbolKey>,
    pub all_sheltered: bool,
    /// The size of the largest of `variables` that a pointer can reach.
    pub largest_exposed: u64,
    /// Bit `n` says that the object that argument `n` points into is written.
    pub arguments: u64,
    /// Any memory that a pointer can reach.
    pub exposed: bool,
    /// Any variable of static duration that is not sheltered.
    pub statics: bool,
    pub may_stop: bool,
    /// It has a loop, or calls itself, so it may run until a signal ends the program.
    pub may_hang: bool,
}

impl Effects {
    /// Those of code that lclean cannot see.
    pub fn unknown() -> Effects {
        Effects { exposed: true, statics: true, may_stop: true, ..Effects::default() }
    }

    pub fn anything() -> Effects {
        Effects { all_sheltered: true, ..Effects::unknown() }
    }

    pub fn on_exposed() -> Effects {
        Effects { exposed: true, ..Effects::default() }
    }

    /// For a local, or a global with its key. Writes through arguments are left out, as in the next function.
    pub fn may_write_object(&self, key: Option<SymbolKey>, exposure: Exposure) -> bool {
        let as_sheltered = |key| self.all_sheltered || self.sheltered.contains(&key);
        let as_other = |key| self.statics || self.variables.contains(&key);
        let by_name = |key| match exposure {
            Exposure::Sheltered => as_sheltered(key),
            Exposure::Named => as_other(key),
            // A variable that is in doubt counts as exposed, whatever it really is.
            Exposure::Exposed => as_other(key) || as_sheltered(key),
        };
        self.exposed && exposure == Exposure::Exposed || key.is_some_and(by_name)
    }

    /// For so many bytes that some pointer leads to.
    pub fn may_write_behind_pointer(&self, size: u64) -> bool {
        self.exposed || size <= self.largest_exposed
    }

    pub fn may_not_return(&self) -> bool {
        self.may_stop || self.may_hang
    }

    pub fn writes_something(&self) -> bool {
        let by_name = self.statics || self.all_sheltered || !self.variables.is_empty() || !self.sheltered.is_empty();
        self.exposed || self.arguments != 0 || by_name
    }

    pub fn written_arguments(&self) -> impl Iterator<Item = usize> {
        (0..(u64::BITS - self.arguments.leading_zeros()) as usize).filter(|index| self.arguments >> index & 1 == 1)
    }

    /// Adds all of `other` but its arguments, which mean nothing outside its call.
    pub fn include(&mut self, other: &Effects) {
        self.exposed |= other.exposed;
        self.statics |= other.statics;
        self.may_stop |= other.may_stop;
        self.may_hang |= other.may_hang;
        self.largest_exposed = self.largest_exposed.max(other.largest_exposed);
        self.variables.extend(&other.variables);
        if self.statics || self.variables.len() > MOST_VARIABLES {
            (self.statics, self.exposed, self.arguments, self.largest_exposed) = (true, true, 0, 0);
            self.variables.clear();
        }
        self.sheltered.extend(&other.sheltered);
        self.all_sheltered |= other.all_sheltered || self.sheltered.len() > MOST_VARIABLES;
        if self.all_sheltered {
            self.sheltered.clear();
        }
    }
}

/// What may write an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Exposure {
    /// Only functions that run on the way down from `main`, by its name. Unknown code cannot call those.
    Sheltered,
    /// Only the project's functions, by its name.
    Named,
    /// Pointers too, and code that lclean cannot see.
    Exposed,
}

impl Exposure {
    pub fn of_local(exposed: bool) -> Exposure {
        if exposed { Exposure::Exposed } else { Exposure::Named }
    }

    /// A function that unknown code may have called can be on another thread, while `main`'s goes on writing.
    pub fn seen_from(self, reentrant: bool) -> Exposure {
        if self == Exposure::Sheltered && reentrant { Exposure::Named } else { self }
    }
}
