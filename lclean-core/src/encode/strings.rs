//! The length of a string in one state of memory, and what it says of the bytes that are read there.

use super::facts::Lifetime;
use super::memory::MemoryId;
use super::paths::PathId;
use super::tables::offset_in_object;
use super::{Context, Encoder};
use crate::term::{Op, TRUE, TermId};

/// How many earlier lengths a byte is held against, and how many earlier bytes a length.
const LOOK_BACK: usize = 8;

/// A length or a byte, with the address of the string or the byte.
#[derive(Clone, Copy)]
struct Reading {
    memory: MemoryId,
    address: TermId,
    value: TermId,
}

/// It counts only if the run takes the path and reads it there. Otherwise it may lie outside its object, where two
/// terms for one address need not agree.
#[derive(Clone, Copy)]
struct Byte {
    reading: Reading,
    path: PathId,
    is_read: TermId,
}

#[derive(Default)]
pub(super) struct Strings {
    /// Each is the distance to the first zero byte.
    lengths: Vec<Reading>,
    bytes: Vec<Byte>,
}

impl Encoder<'_> {
    /// The same term for as long as nothing is written. Nothing may write memory in an open order with the caller.
    pub(super) fn length_of(&mut self, address: TermId, context: &mut Context) -> TermId {
        let known =
            self.strings.lengths.iter().rev().find(|each| (each.memory, each.address) == (context.memory, address));
        let length = match known {
            Some(&length) => length,
            None => {
                let value = self.out.terms.fresh(self.out.terms.width(address));
                self.strings.lengths.push(Reading { memory: context.memory, address, value });
                Reading { memory: context.memory, address, value }
            }
        };
        for byte in latest(&self.strings.bytes) {
            self.relate(length, byte, context);
        }
        length.value
    }

    pub(super) fn note_byte(&mut self, address: TermId, value: TermId, is_read: TermId, context: &mut Context) {
        let byte = Byte { reading: Reading { memory: context.memory, address, value }, path: context.path, is_read };
        self.strings.bytes.push(byte);
        for length in latest(&self.strings.lengths) {
            self.relate(length, byte, context);
        }
    }

    /// A byte before the end is not zero, and the one at the end is.
    fn relate(&mut self, length: Reading, Byte { reading: byte, path, is_read }: Byte, context: &mut Context) {
        let terms = &mut self.out.terms;
        if length.memory != byte.memory || terms.origin(length.address) != terms.origin(byte.address) {
            return;
        }
        let [start, at] = [length.address, byte.address].map(|address| offset_in_object(terms, address));
        let index = terms.binary(Op::Sub, at, start);
        let (is_inside, is_zero) =
            (terms.binary(Op::Ult, index, length.value), terms.with_constant(Op::Eq, byte.value, 0));
        let (is_character, is_end) = (terms.not(is_zero), terms.equal(index, length.value));
        let if_outside = terms.ite(is_end, is_zero, TRUE);
        let agree = terms.ite(is_inside, is_character, if_outside);
        let counts = terms.and(self.paths.reach(path), is_read);
        let fact = terms.ite(counts, agree, TRUE);
        self.add_fact(fact, Lifetime::OwnPath, context);
    }
}

fn latest<T: Copy>(readings: &[T]) -> Vec<T> {
    readings[readings.len().saturating_sub(LOOK_BACK)..].to_vec()
}
