//! The input of a run: a choice for each value that the function takes from outside.
//!
//! Nothing is laid out in advance. A run asks for a value when it first reads it, and gets a plain one unless the input
//! has set another. So an input holds only what matters, and a pointer leads to whatever the code takes it for.

use std::hash::{Hash, Hasher};

use lclean_core::tree::Type;
use lclean_core::tree::declarations::TypeId;
use rustc_hash::FxHasher;
use serde::{Deserialize, Serialize};

/// Enough for most functions, and little to lose on one that loops.
pub const USUAL_STEPS: u64 = 6_000;

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub struct Input {
    /// In the order in which a run asked for them.
    pub entries: Vec<Entry>,
    /// A run is given up after this many steps.
    pub most_steps: u64,
}

#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub struct Entry {
    pub key: Key,
    pub choice: Choice,
    /// Otherwise the choice only tells what a run got.
    pub is_set: bool,
    /// It takes the place of a value that the memory had.
    pub is_rewrite: bool,
}

/// Names a value by the way to it, so it stays the same when other choices change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Key {
    pub source: u64,
    pub offset: i32,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    Number(Type),
    /// With the pointer's own type, if that is known.
    Pointer(Option<TypeId>),
    /// If it is set, a stub takes the place of a function of the unit.
    Stubbed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Choice {
    /// Also the null pointer.
    Number(u64),
    /// The `object` is a symbol's key, or else the source of a made-up object.
    Pointer { object: u64, offset: i32 },
}

/// Moves all pointers from one made-up object into another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Merge {
    pub from: u64,
    pub into: u64,
    pub shift: i32,
}

pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = FxHasher::default();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Key {
    /// A pointer to an object that no other pointer has.
    pub fn own_object(self) -> Choice {
        Choice::Pointer { object: hash((self.source, self.offset)), offset: 0 }
    }
}

impl Entry {
    pub fn set(&mut self, choice: Choice) {
        (self.choice, self.is_set) = (choice, true);
    }

    /// How much it adds to a test.
    fn cost(&self) -> u64 {
        let size = match (self.key.kind, self.choice) {
            (Kind::Stubbed, _) => return 64 * u64::from(self.is_set),
            (Kind::Number(Type::Int { bits, .. }), Choice::Number(value)) => {
                u64::from(64 - lclean_core::term::signed(bits, value).unsigned_abs().leading_zeros())
            }
            (_, Choice::Number(value)) => u64::from(value != 0),
            (_, Choice::Pointer { .. }) => 8,
        };
        let is_rewritten = self.is_rewrite && self.is_set;
        if is_rewritten {
            32 + size
        } else if size == 0 || self.is_rewrite {
            0
        } else {
            8 + size
        }
    }
}

impl Default for Input {
    fn default() -> Self {
        Input { entries: vec![], most_steps: USUAL_STEPS }
    }
}

impl Input {
    pub fn cost(&self) -> u64 {
        self.entries.iter().map(Entry::cost).sum::<u64>() + self.most_steps / 256
    }

    pub fn stubs_out_any(&self) -> bool {
        self.entries.iter().any(|entry| entry.is_set && entry.key.kind == Kind::Stubbed)
    }

    pub fn merge(&mut self, Merge { from, into, shift }: Merge) {
        let mut moved = Vec::new();
        for entry in &mut self.entries {
            if let Choice::Pointer { object, offset } = entry.choice
                && object == from
            {
                entry.set(Choice::Pointer { object: into, offset: offset.saturating_add(shift) });
            }
            if entry.key.source == from && entry.is_set {
                let key = Key { source: into, offset: entry.key.offset.saturating_add(shift), ..entry.key };
                moved.push(Entry { key, ..*entry });
            }
        }
        // Of two entries for one key the later counts, so what the other object had stays.
        self.entries.splice(..0, moved);
    }
}

impl libafl::inputs::Input for Input {}
