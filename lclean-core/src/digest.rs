//! Content hashes for cache keys and ids.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    /// Stable within one build of lclean, which is all that a cache needs.
    pub fn of(value: &impl Hash) -> Digest {
        let mut bytes = Collector(Vec::new());
        value.hash(&mut bytes);
        Digest::of_bytes(&bytes.0)
    }

    /// Stable across releases, for what users store.
    pub fn of_bytes(bytes: &[u8]) -> Digest {
        Digest(blake3::hash(bytes).into())
    }

    pub fn short(self) -> u64 {
        self.0[..8].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0[..16].iter().try_for_each(|byte| write!(out, "{byte:02x}"))
    }
}

/// BLAKE3 is much faster on one long input than on many short ones.
struct Collector(Vec<u8>);

impl Hasher for Collector {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        Digest::of_bytes(&self.0).short()
    }
}
