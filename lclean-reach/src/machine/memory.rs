//! The bytes of all objects, in words of eight. A word exists only once the run has come to it.

use lclean_core::term::{Op, TermId, Terms, mask};
use lclean_core::tree::Type;
use lclean_core::tree::declarations::TypeId;
use rustc_hash::FxHashMap;

use super::objects::{Fill, ObjectId, Origin, TAG};
use super::{Fault, Machine, Runs, Value};

const BYTE: Type = Type::Int { bits: 8, signed: false };
const MOST_TABLE_ENTRIES: i64 = 1024;
const MOST_TABLE_STRETCHES: usize = 64;

/// How the code names a place in memory.
#[derive(Clone, Copy)]
pub struct Cell {
    pub value: Type,
    /// `None` for mere bytes.
    pub ty: Option<TypeId>,
    /// The type that a pointer to it was taken for, and how far into that it lies.
    pub view: Option<(TypeId, i32)>,
}

#[derive(Clone, Copy, Default)]
struct Word {
    bits: u64,
    /// These two have a bit for each byte.
    known: u8,
    vague: u8,
    /// Where its other bytes are drawn from once they are read.
    source: Option<(ObjectId, i32)>,
    /// By byte, when the run last relied on it. Only a later stub can still rewrite it.
    times: [u16; 8],
}

#[derive(Default)]
pub(super) struct Memory {
    words: FxHashMap<(ObjectId, i32), Word>,
    /// By byte: a term, and which of its bytes this is.
    terms: FxHashMap<(ObjectId, i32), (TermId, u8)>,
}

impl Cell {
    pub const BYTE: Cell = Cell::bare(BYTE);

    pub const fn bare(value: Type) -> Cell {
        Cell { value, ty: None, view: None }
    }

    pub fn size(self) -> u8 {
        self.value.width().unwrap_or(8) / 8
    }
}

impl Memory {
    pub fn clear(&mut self) {
        // Clearing takes as long as the table is large, and one long run must not slow all that follow.
        if self.words.capacity() > 2048 && self.words.len() < self.words.capacity() / 16 {
            *self = Memory::default();
        }
        self.words.clear();
        self.terms.clear();
    }
}

pub fn is_address(bits: u64) -> bool {
    bits >> 52 == TAG >> 52
}

fn bytes_at(offset: i32, size: u8) -> u8 {
    (((1u16 << size) - 1) << (offset & 7)) as u8
}

fn is_in_one_word(offset: i32, size: u8) -> bool {
    (offset & 7) + i32::from(size) <= 8
}

impl Machine<'_> {
    /// Each call of a stub moves it on. 1 is when the test sets its variables.
    pub(super) fn time(&self) -> u16 {
        self.calls.len() as u16 + 1
    }

    fn word(&mut self, id: ObjectId, offset: i32) -> &mut Word {
        let (object, start) = (&self.objects[id.index()], offset & !7);
        let word = self.memory.words.entry((id, start)).or_insert_with(|| match object.fill {
            Fill::Inputs => Word { source: Some((id, start)), ..Word::default() },
            Fill::Zeros => Word { known: !0, ..Word::default() },
            Fill::Uninitialised => Word::default(),
            Fill::Bytes(bytes) => {
                let mut word = Word { known: !0, ..Word::default() };
                for (index, byte) in bytes.iter().skip(start as usize).take(8).enumerate() {
                    word.bits |= u64::from(byte.unwrap_or(0)) << (8 * index);
                    word.vague |= u8::from(byte.is_none()) << index;
                }
                word
            }
        });
        if word.source.is_none() && word.known != !0 {
            let opening = object.openings.iter().rfind(|opening| opening.start <= offset);
            word.source = opening.map(|opening| (opening.source, start - opening.start));
        }
        word
    }

    pub(super) fn load(&mut self, address: Value, cell: Cell) -> Runs<Value> {
        let (id, offset) = self.locate(address, cell.size().into(), cell)?;
        let mut value = self.read(id, offset, cell)?;
        // A real run has other addresses, but one that was copied in pieces is whole again as a pointer.
        if self.memory.words.get(&(id, offset & !7)).is_some_and(|word| word.known == !0 && is_address(word.bits)) {
            value.is_vague = !cell.value.is_pointer();
        }
        if address.term.is_some() && self.objects[id.index()].is_constant {
            value.term = self.table_term(address, (id, offset), cell);
        }
        if cell.value == Type::Bool && value.bits > 1 { Err(Fault::Arithmetic.into()) } else { Ok(value) }
    }

    pub(super) fn store(&mut self, address: Value, cell: Cell, value: Value) -> Runs<()> {
        let (id, offset) = self.locate(address, cell.size().into(), cell)?;
        self.note_write(id, offset, cell)?;
        self.put(id, offset, cell.size(), value, self.time());
        Ok(())
    }

    fn note_write(&mut self, id: ObjectId, offset: i32, cell: Cell) -> Runs<()> {
        let object = &mut self.objects[id.index()];
        object.is_written = true;
        self.writes += 1;
        if let Some(written) = self.written.as_mut().filter(|_| object.is_the_tests()) {
            written.push((id, offset, cell));
        }
        if object.is_constant { Err(Fault::Memory.into()) } else { Ok(()) }
    }

    pub(super) fn read(&mut self, id: ObjectId, offset: i32, cell: Cell) -> Runs<Value> {
        self.spend(2)?;
        if !is_in_one_word(offset, cell.size()) {
            let mut value = Value::default();
            for index in 0..cell.size() {
                let byte = self.read(id, offset + i32::from(index), Cell::BYTE)?;
                (value.bits, value.is_vague) = (value.bits | byte.bits << (8 * index), value.is_vague || byte.is_vague);
            }
            return Ok(Value { term: self.term_at(id, offset, cell.size(), value.bits), ..value });
        }
        let (size, now, word) = (cell.size(), self.time(), *self.word(id, offset));
        let (bytes, within) = (bytes_at(offset, size), offset & 7);
        let source = word.source.map(|(source, start)| (source, start + within));
        let value = match (bytes & !word.known, source) {
            (0, _) => {
                let bits = word.bits >> (8 * within) & mask(8 * size);
                let held =
                    Value { bits, term: self.term_at(id, offset, size, bits), is_vague: word.vague & bytes != 0 };
                let last_use = word.times[within as usize..][..size.into()].iter().max().copied().unwrap_or(0);
                let end = offset + i32::from(size);
                let mut openings =
                    self.objects[id.index()].openings.iter().rev().take_while(|each| each.time > last_use);
                match openings.find(|opening| opening.start <= offset && end <= opening.end) {
                    Some(&opening) if !held.is_vague => {
                        self.draw(opening.source, offset - opening.start, cell, Some(held))?
                    }
                    _ => return Ok(held),
                }
            }
            (missing, Some((source, at))) if missing == bytes && (source, at) == (id, offset) => {
                self.draw(id, offset, cell, None)?
            }
            (missing, Some((source, at))) if missing == bytes && (at >= 0 || self.owner(source).is_some()) => {
                // How a copy is used says nothing of the type of the original.
                let is_copy = self.owner(source).is_some_and(|owner| owner != id);
                self.read(source, at, Cell { view: cell.view.filter(|_| !is_copy), ..cell })?
            }
            (_, Some(_)) if size > 1 => {
                for index in 0..i32::from(size) {
                    self.read(id, offset + index, Cell::BYTE)?;
                }
                return self.read_known(id, offset, size);
            }
            _ => return Ok(Value::VAGUE),
        };
        self.put(id, offset, size, value, now);
        Ok(value)
    }

    fn read_known(&mut self, id: ObjectId, offset: i32, size: u8) -> Runs<Value> {
        let Some(bits) = self.peek(id, offset, size) else { return Ok(Value::VAGUE) };
        Ok(Value { bits, term: self.term_at(id, offset, size, bits), is_vague: false })
    }

    /// What the bytes hold, if that is settled.
    pub fn peek(&self, id: ObjectId, offset: i32, size: u8) -> Option<u64> {
        let byte = |at: i32| {
            let word = self.memory.words.get(&(id, at & !7))?;
            (word.known & !word.vague & bytes_at(at, 1) != 0).then(|| word.bits >> (8 * (at & 7)) & 0xff)
        };
        (0..i32::from(size)).try_fold(0, |bits, index| Some(bits | byte(offset + index)? << (8 * index)))
    }

    /// The string at an address, if all of it is settled.
    pub fn text_at(&self, address: u64, longest: usize) -> Option<Vec<u8>> {
        let (id, start) = self.split(address).filter(|(id, _)| !self.objects[id.index()].is_freed)?;
        let object = &self.objects[id.index()];
        let mut text = Vec::new();
        for offset in (start..object.bounds.1 as i32).take(longest) {
            match object.fill {
                Fill::Bytes(bytes) if object.is_constant => text.push((*bytes.get(usize::try_from(offset).ok()?)?)?),
                _ => text.push(self.peek(id, offset, 1)? as u8),
            }
            if text.pop_if(|last| *last == 0).is_some() {
                return Some(text);
            }
        }
        None
    }

    pub(super) fn put(&mut self, id: ObjectId, offset: i32, size: u8, value: Value, time: u16) {
        if is_in_one_word(offset, size) {
            let (bytes, shift, word) = (bytes_at(offset, size), 8 * (offset & 7), self.word(id, offset));
            word.bits = word.bits & !(mask(8 * size) << shift) | (value.bits & mask(8 * size)) << shift;
            word.known |= bytes;
            word.vague = if value.is_vague { word.vague | bytes } else { word.vague & !bytes };
            word.times[(offset & 7) as usize..][..size.into()].fill(time);
        } else {
            for index in 0..size {
                self.put(id, offset + i32::from(index), 1, Value { bits: value.bits >> (8 * index), ..value }, time);
            }
        }
        for index in (0..size).filter(|_| self.trace.is_some()) {
            let key = (id, offset + i32::from(index));
            match value.term {
                Some(term) => self.memory.terms.insert(key, (term, index)),
                None => self.memory.terms.remove(&key),
            };
        }
    }

    fn term_at(&mut self, id: ObjectId, offset: i32, size: u8, bits: u64) -> Option<TermId> {
        let (trace, width) = (self.trace.as_mut().filter(|trace| !trace.is_full())?, 8 * size);
        let mut parts = [None; 8];
        for index in 0..size {
            parts[usize::from(index)] = self.memory.terms.get(&(id, offset + i32::from(index))).copied();
        }
        let (terms, &(first, low)) = (&mut trace.terms, parts.iter().flatten().next()?);
        if (0..size).all(|index| parts[usize::from(index)] == Some((first, low + index))) {
            let term = terms.extract(first, 8 * low, width);
            return trace.kept(term);
        }
        let mut whole = terms.constant(width, 0);
        for index in 0..size {
            let byte = match parts[usize::from(index)] {
                Some((term, part)) => terms.extract(term, 8 * part, 8),
                None => terms.constant(8, bits >> (8 * index)),
            };
            let wide = terms.resize(byte, width, false);
            let placed = terms.with_constant(Op::Shl, wide, (8 * index).into());
            whole = terms.or(whole, placed);
        }
        trace.kept(whole)
    }

    /// An entry of a constant table, as a term over the address.
    fn table_term(&mut self, address: Value, (id, offset): (ObjectId, i32), cell: Cell) -> Option<TermId> {
        let Fill::Bytes(bytes) = self.objects[id.index()].fill else { return None };
        let (size, length) = (i64::from(cell.size()), bytes.len() as i64);
        let stride =
            cell.view.and_then(|(view, _)| self.program.declarations.size(view)).map_or(size, |own| own as i64);
        if length / stride > MOST_TABLE_ENTRIES {
            return None;
        }
        // Each with the offset from which it holds.
        let mut stretches: Vec<(u64, u64)> = Vec::new();
        for at in (i64::from(offset) % stride..=length - size).step_by(stride as usize) {
            let value = bytes[at as usize..][..size as usize]
                .iter()
                .rev()
                .try_fold(0, |bits, byte| Some(bits << 8 | u64::from((*byte)?)))?;
            if stretches.last().is_none_or(|&(_, last)| last != value) {
                stretches.push((at as u64, value));
            }
        }
        self.steps += (length / stride) as u64 / 4;
        let trace = self.tracing(&[address]).filter(|_| stretches.len() <= MOST_TABLE_STRETCHES)?;
        let from_start = trace.terms.with_constant(Op::Sub, address.term?, id.at(0));
        let position = trace.terms.resize(from_start, 24, false);
        let term = select(&mut trace.terms, position, &stretches, 8 * cell.size());
        trace.kept(term)
    }

    /// What has not been read yet is copied as it is, so the copy's user decides what it is.
    pub(super) fn copy(
        &mut self,
        (to, to_cell): (Value, Cell),
        (from, from_cell): (Value, Cell),
        size: u64,
    ) -> Runs<()> {
        if size == 0 {
            return Ok(());
        }
        let ((target, mut at), (source, start)) =
            (self.locate(to, size, to_cell)?, self.locate(from, size, from_cell)?);
        self.spend(size / 4)?;
        if (target, at) == (source, start) {
            return Ok(());
        }
        let (now, end, shift) = (self.time(), at + size as i32, start - at);
        let mut pieces = Vec::new();
        while at < end {
            let is_whole_word = at & 7 == 0 && shift & 7 == 0 && at + 8 <= end;
            pieces.push((
                at,
                if is_whole_word {
                    Piece::Word(self.take_word(source, at + shift)?)
                } else {
                    Piece::Byte(self.read(source, at + shift, Cell::BYTE)?)
                },
            ));
            at += if is_whole_word { 8 } else { 1 };
        }
        for (at, piece) in pieces {
            match piece {
                Piece::Byte(value) => {
                    self.note_write(target, at, Cell::BYTE)?;
                    self.put(target, at, 1, value, now);
                }
                Piece::Word((word, terms)) => {
                    for index in 0..8 {
                        self.note_write(target, at + index, Cell::BYTE)?;
                    }
                    self.memory.words.insert((target, at), word);
                    for (offset, term) in (at..).zip(terms).filter(|_| self.trace.is_some()) {
                        match term {
                            Some(term) => self.memory.terms.insert((target, offset), term),
                            None => self.memory.terms.remove(&(target, offset)),
                        };
                    }
                }
            }
        }
        Ok(())
    }

    fn take_word(&mut self, id: ObjectId, offset: i32) -> Runs<WordWithTerms> {
        let now = self.time();
        self.word(id, offset).times = [now; 8];
        let mut word = *self.word(id, offset);
        match word.source {
            None => (word.vague, word.known) = (word.vague | !word.known, !0),
            // The object itself may be overwritten before the copy is read, so both draw from what it first held.
            Some(own) if own == (id, offset) && !matches!(self.objects[id.index()].origin, Origin::Source(_)) => {
                word.source = Some((self.first_contents(id)?, offset));
                self.word(id, offset).source = word.source;
            }
            Some(_) => {}
        }
        let term =
            |index| self.trace.as_ref().and_then(|_| self.memory.terms.get(&(id, offset + index as i32)).copied());
        Ok((word, std::array::from_fn(term)))
    }

    pub(super) fn fill(&mut self, address: Value, cell: Cell, byte: Value, size: u64) -> Runs<()> {
        if size == 0 {
            return Ok(());
        }
        let ((id, mut at), now) = (self.locate(address, size, cell)?, self.time());
        self.spend(size / 4)?;
        let end = at + size as i32;
        while at < end {
            let length = if at & 7 == 0 && at + 8 <= end { 8 } else { 1 };
            self.note_write(id, at, Cell::BYTE)?;
            self.put(id, at, length, Value { bits: (byte.bits & 0xff) * (u64::MAX / 0xff), term: None, ..byte }, now);
            at += i32::from(length);
        }
        Ok(())
    }
}

type WordWithTerms = (Word, [Option<(TermId, u8)>; 8]);

enum Piece {
    Byte(Value),
    Word(WordWithTerms),
}

/// The value of the last stretch that starts at or before the position.
fn select(terms: &mut Terms, position: TermId, stretches: &[(u64, u64)], width: u8) -> TermId {
    if let [(_, only)] = stretches {
        return terms.constant(width, *only);
    }
    let (before, after) = stretches.split_at(stretches.len() / 2);
    let is_before = terms.with_constant(Op::Ult, position, after[0].0);
    let [then, otherwise] = [before, after].map(|half| select(terms, position, half, width));
    terms.ite(is_before, then, otherwise)
}
