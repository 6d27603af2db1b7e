//! Reads the hits of a target without an operating system: from a dump of its memory, or from what `lclean_dump`
//! wrote into a log. Numbers in records have their least significant byte first on every target.
//!
//! | Record | Content |
//! |---|---|
//! | a unit | `\xc1lcU`; the version, 1; the bits for each flag, 1 or 8; the number of flags in 4 bytes; the stamp in 16; a guard; the flags; `\xc1E` |
//! | the lists | `\xc1lcL`; the version; a guard; the number of units on each of three lists, in 2 bytes each |
//!
//! A guard is 4 bytes that nothing writes. They are zero if the start-up code has cleared `.bss`.
//!
//! A line is `@lclean1:NUMBER:BYTES:CRC` in hexadecimal. The first line of a dump holds a guard, the next ones the
//! units' records, and the last one nothing. The CRC-32 is of all the dump's text before it, without line ends.

use std::sync::LazyLock;

use anyhow::{Context, Result, bail, ensure};
use regex::bytes::Regex;

use super::hits::{Units, set_bits, set_bytes};

const UNIT: &[u8] = b"\xc1lcU";
const LISTS: &[u8] = b"\xc1lcL";
const END: &[u8] = b"\xc1E";
const VERSION: u8 = 1;
const HEADER: usize = 30;
const NOT_CLEARED: &str =
    "the target's `.bss` was not cleared, so its flags mean nothing; clear it in the start-up code";
const LATER: &str = "a later lclean has built the program; upgrade lclean";

/// The rest is optional, so that a line which has lost it is noticed.
static LINE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"@lclean([0-9]):(?:([0-9a-f]{4}):((?:[0-9a-f]{2})*):([0-9a-f]{8}))?").expect("the pattern is valid")
});

/// What a log or a dump of memory holds.
#[derive(Default)]
pub struct Dumps {
    pub whole: Vec<Units>,
    /// What is wrong with each of the others.
    pub faults: Vec<String>,
}

/// A dump whose last line has not come yet.
#[derive(Default)]
struct Partial {
    lines: usize,
    crc: crc32fast::Hasher,
    bytes: Vec<u8>,
}

/// Picks the dumps out of text that arrives line by line.
#[derive(Default)]
pub struct Log {
    dumps: Dumps,
    lines: usize,
    partial: Option<Partial>,
    /// The rest of a damaged dump is no further fault.
    is_skipping: bool,
}

impl Dumps {
    pub fn of(bytes: &[u8]) -> Dumps {
        let mut dumps = Dumps::default();
        // Memory may also hold the remains of lines, in the buffer of a serial port.
        if memchr::memmem::find(bytes, LISTS).or(memchr::memmem::find(bytes, UNIT)).is_some() {
            match read_memory(bytes) {
                Ok(units) => dumps.whole.push(units),
                Err(fault) => dumps.faults.push(fault.to_string()),
            }
            return dumps;
        }
        let mut log = Log::default();
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            log.add_line(line);
        }
        log.finish()
    }
}

impl Log {
    /// Returns whether it is a line of a dump and no more.
    pub fn add_line(&mut self, line: &[u8]) -> bool {
        self.lines += 1;
        let mut is_all = false;
        for found in LINE.captures_iter(line) {
            is_all = &found[0] == line.trim_ascii();
            if let Err(fault) = self.add(&found) {
                self.give_up(&fault.to_string());
            }
        }
        is_all
    }

    pub fn finish(mut self) -> Dumps {
        if self.partial.is_some() {
            self.give_up("the log ends within a dump; capture it up to the dump's last line");
        }
        self.dumps
    }

    fn add(&mut self, found: &regex::bytes::Captures) -> Result<()> {
        const GARBLED: &str = "a line of a dump is garbled or missing; capture it again with no other output meanwhile";
        ensure!(&found[1] == b"1", "a line of a dump is garbled, or {LATER}");
        let number = hex::decode(found.get(2).context(GARBLED)?.as_bytes())?;
        let (bytes, crc) = (hex::decode(&found[3])?, &found[4]);
        let text = &found[0][..found[0].len() - crc.len()];
        // The number wraps in a very long dump, but only a first line has the checksum of its own text.
        if number == [0, 0] && hex::decode(crc)? == crc32fast::hash(text).to_be_bytes() {
            if self.partial.is_some() {
                self.give_up("a dump starts before the last one has ended; let `lclean_dump` return before a reset");
            }
            (self.partial, self.is_skipping) = (Some(Partial::default()), false);
        }
        let partial = self.partial.as_mut().context(GARBLED)?;
        partial.crc.update(text);
        ensure!(number == (partial.lines as u16).to_be_bytes(), GARBLED);
        ensure!(hex::decode(crc)? == partial.crc.clone().finalize().to_be_bytes(), GARBLED);
        partial.crc.update(crc);
        partial.lines += 1;
        partial.bytes.extend(&bytes);
        if bytes.is_empty() {
            let units = read_sent(&partial.bytes)?;
            self.dumps.whole.push(units);
            self.partial = None;
        }
        Ok(())
    }

    fn give_up(&mut self, fault: &str) {
        if !self.is_skipping {
            self.dumps.faults.push(format!("line {}: {fault}", self.lines));
        }
        (self.partial, self.is_skipping) = (None, true);
    }
}

fn read_sent(bytes: &[u8]) -> Result<Units> {
    let mut rest = bytes.strip_prefix(&[0; 4]).context(NOT_CLEARED)?;
    let mut units = Units::new();
    while !rest.is_empty() {
        rest = read_unit(rest, &mut units)?;
    }
    Ok(units)
}

fn read_memory(bytes: &[u8]) -> Result<Units> {
    const AGAIN: &str = "halt the target and dump all of its `.bss`, and nothing else";
    let (mut units, mut listed) = (Units::new(), 0);
    for start in memchr::memmem::find_iter(bytes, UNIT) {
        read_unit(&bytes[start..], &mut units)?;
    }
    for start in memchr::memmem::find_iter(bytes, LISTS) {
        let Some(record) = bytes[start..].get(..15) else { bail!("the dump is cut short; {AGAIN}") };
        ensure!(record[4] == VERSION, LATER);
        ensure!(record[5..9] == [0; 4], NOT_CLEARED);
        for &count in record[9..].as_chunks().0 {
            listed += usize::from(u16::from_le_bytes(count));
        }
    }
    ensure!(listed == units.len(), "the dump holds the hits of {} units but lists {listed}; {AGAIN}", units.len());
    Ok(units)
}

/// Adds the record at the start of the bytes, and returns what follows it.
fn read_unit<'b>(bytes: &'b [u8], units: &mut Units) -> Result<&'b [u8]> {
    const DAMAGED: &str =
        "the hits of a unit are cut short or overwritten; dump all of `.bss`, and check the stack's size";
    let (header, rest) = bytes.split_first_chunk::<HEADER>().context(DAMAGED)?;
    ensure!(header.starts_with(UNIT), DAMAGED);
    ensure!(header[4] == VERSION, LATER);
    ensure!(header[26..] == [0; 4], NOT_CLEARED);
    let (bits, count) = (usize::from(header[5]), u32::from_le_bytes([header[6], header[7], header[8], header[9]]));
    let (flags, rest) = rest.split_at_checked((count as usize * bits).div_ceil(8)).context(DAMAGED)?;
    let set = match bits {
        1 => set_bits(flags),
        8 if flags.iter().all(|&flag| flag <= 1) => set_bytes(flags),
        _ => bail!(DAMAGED),
    };
    ensure!(set.last().is_none_or(|&last| last < count), DAMAGED);
    units.push((hex::encode(&header[10..26]), set));
    rest.strip_prefix(END).context(DAMAGED)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit() -> Vec<u8> {
        [UNIT, &[1, 1, 10, 0, 0, 0], &[0xab; 16], &[0; 4], &[0b101, 0b10], END].concat()
    }

    fn hits() -> Units {
        vec![("ab".repeat(16), vec![0, 2, 9])]
    }

    fn log() -> Vec<u8> {
        let (unit, mut sent, mut log) = (unit(), String::new(), String::new());
        for (number, bytes) in [&[0; 4], &unit[..24], &unit[24..], &[]].into_iter().enumerate() {
            let start = sent.len();
            sent += &format!("@lclean1:{number:04x}:{}:", hex::encode(bytes));
            sent += &format!("{:08x}", crc32fast::hash(sent.as_bytes()));
            log += &format!("{}\n", &sent[start..]);
        }
        log.into()
    }

    #[test]
    fn lines_are_found_among_noise() {
        let noisy = String::from_utf8(log()).unwrap().replace('\n', "\r\n\x1b[0mtick 7\r\n[12:00:01] ");
        let dumps = Dumps::of(&[b"\xff\0boot", noisy.as_bytes(), &log()].concat());
        assert_eq!((dumps.whole, dumps.faults), (vec![hits(), hits()], vec![]));
    }

    #[test]
    fn any_changed_or_lost_byte_and_any_cut_is_one_fault() {
        let log = log();
        for at in (0..log.len()).filter(|&at| log[at] != b'\n') {
            let (mut changed, mut shorter) = (log.clone(), log.clone());
            changed[at] ^= 1;
            shorter.remove(at);
            let cut = log[..at.max("@lclean1:".len())].to_vec();
            for damaged in [changed, shorter, cut] {
                let dumps = Dumps::of(&[&damaged[..], b"\n", &log].concat());
                assert_eq!((dumps.whole, dumps.faults.len()), (vec![hits()], 1), "at {at}");
            }
        }
    }

    #[test]
    fn memory_must_hold_every_unit_whole() {
        let memory = [&[0x55; 7], &unit()[..], LISTS, &[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0]].concat();
        assert_eq!(Dumps::of(&memory).whole, [hits()]);
        for at in 11..memory.len() - 15 {
            for part in [&memory[..at], &memory[at..]] {
                let dumps = Dumps::of(part);
                assert_eq!((dumps.whole.len(), dumps.faults.len()), (0, 1), "at {at}");
            }
        }
    }
}
