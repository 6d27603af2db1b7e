//! Reads the files that instrumented processes write. Byte 0 of each is its format version. A unit is named by the
//! stamp of its manifest, and has one flag for each key there. Counts are 32 bits, least significant byte first.
//!
//! | Name | Version | Content |
//! |---|---|---|
//! | `live.PID.KEY` | 2 | A section for each unit: the number of processes that have not ended normally at 4, of flags at 8 and of its own bytes at 12; the stamp at 16, the test's name at 64, and a byte for each flag from 320. |
//! | `run.HASH` | 2 | Equal runs that ended normally: at 1 whether the number of processes at 4 is big-endian; at 2 whether the name at 8 is a test's or a command line. From 264 for each unit its stamp, its number of flags, and a bit for each. |
//! | `dump.HASH` | 1 | A [`Dump`] from a target without an operating system, in postcard's encoding. |
//! | `lost.STAMP` | | A process could not write its hits. |
//! | `STAMP.PID.KEY` | 1 | One unit of a process: as in a section, but with the test's name at 8 and the flags from 256. |

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::builds::files_in;

pub const FOLDER: &str = "hits";
pub const LOST: &str = "lost.";
pub const DUMP: &str = "dump.";
const STAMP_SIZE: usize = 32;

/// Each stamp with the flags that are set.
pub type Units = Vec<(String, Vec<u32>)>;

/// What one process covered, or several that did just the same.
#[derive(Debug, Default, PartialEq)]
pub struct Run {
    /// That of the test, or else one that is made up.
    pub name: String,
    pub is_named: bool,
    pub processes: usize,
    pub ended_normally: bool,
    pub units: Units,
}

#[derive(Serialize, Deserialize)]
pub struct Dump {
    /// The log, or the test.
    pub name: String,
    /// Or why they could not be read.
    pub units: Result<Units, String>,
}

pub enum Hits {
    Run(Run),
    /// With the stamp of the unit.
    Lost(String),
    Damaged(PathBuf),
    /// A log, and what is wrong with a dump in it.
    Garbled(String, String),
}

/// Whether the name is that of a hit file of any version.
pub fn is_hit_file(path: &Path) -> bool {
    let start = name_of(path).split_once('.').map_or("", |(start, _)| start);
    ["live", "run", "lost", "dump"].contains(&start)
        || start.len() == STAMP_SIZE && start.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Tells a hit file from a log with a name such as `run.log`.
pub fn is_readable(path: &Path) -> bool {
    let is_empty = || path.metadata().is_ok_and(|file| file.len() == 0);
    name_of(path).starts_with(LOST) && is_empty()
        || Dump::read(path).is_some()
        || read_process(&[path.into()]).is_some()
}

/// One at a time, as there can be very many.
pub fn read(folders: &[PathBuf]) -> impl Iterator<Item = Hits> + use<> {
    let mut processes: BTreeMap<PathBuf, Vec<PathBuf>> = BTreeMap::new();
    for path in folders.iter().flat_map(|folder| files_in(folder)).filter(|path| is_hit_file(path)) {
        let shared_by_units = name_of(&path).split_once('.').filter(|(start, _)| start.len() == STAMP_SIZE);
        let process = shared_by_units.map_or(path.clone(), |(_, process)| process.into());
        processes.entry(process).or_default().push(path);
    }
    processes.into_values().map(|paths| match name_of(&paths[0]).strip_prefix(LOST) {
        Some(stamp) => Hits::Lost(stamp.chars().take(STAMP_SIZE).collect()),
        None if name_of(&paths[0]).starts_with(DUMP) => {
            Dump::read(&paths[0]).unwrap_or_else(|| Hits::Damaged(paths[0].clone()))
        }
        None => read_process(&paths).map_or_else(|| Hits::Damaged(paths[0].clone()), Hits::Run),
    })
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or("")
}

fn read_process(paths: &[PathBuf]) -> Option<Run> {
    let mut run = Run { processes: 1, ended_normally: true, ..Run::default() };
    for path in paths {
        parse(name_of(path), &std::fs::read(path).ok()?, &mut run)?;
    }
    Some(run)
}

/// Adds a file to the run. `None` if it is damaged or of a later version.
fn parse(file_name: &str, bytes: &[u8], run: &mut Run) -> Option<()> {
    let mut parts = file_name.split('.');
    let (kind, process) = (parts.next()?, parts.next()?);
    match (kind, *bytes.first()?) {
        ("run", 2) => return parse_folded(bytes, run),
        ("live", 2) => {
            let mut rest = bytes;
            while !rest.is_empty() {
                let (section, later) = rest.split_at_checked(count_at(rest, 12)?).filter(|_| rest[0] == 2)?;
                let flags = section.get(320..)?.get(..count_at(section, 8)?)?;
                run.add(section, text(&section[16..][..STAMP_SIZE]), &section[64..320], flags);
                rest = later;
            }
            run.name_by_default(&u64::from_str_radix(process, 16).ok()?.to_string());
        }
        (stamp, 1) if stamp.len() == STAMP_SIZE => {
            let (header, flags) = bytes.split_at_checked(256)?;
            run.add(header, stamp.into(), &header[8..], flags);
            run.name_by_default(process);
        }
        _ => return None,
    }
    Some(())
}

fn parse_folded(bytes: &[u8], run: &mut Run) -> Option<()> {
    let (header, mut rest) = bytes.split_at_checked(264).filter(|(_, rest)| !rest.is_empty())?;
    let processes = count_at(header, 4)? as u32;
    run.processes = if header[1] == 0 { processes } else { processes.swap_bytes() } as usize;
    (run.name, run.is_named) = (text(&header[8..]), header[2] != 0);
    while !rest.is_empty() {
        let flags = count_at(rest, STAMP_SIZE)?;
        let (unit, later) = rest.split_at_checked(STAMP_SIZE + 4 + flags.div_ceil(8))?;
        run.units.push((text(&unit[..STAMP_SIZE]), set_bits(&unit[STAMP_SIZE + 4..])));
        rest = later;
    }
    Some(())
}

/// The numbers of the flags that are set, where each has a bit.
pub fn set_bits(flags: &[u8]) -> Vec<u32> {
    let bytes = (0u32..).zip(flags).filter(|(_, byte)| **byte != 0);
    bytes
        .flat_map(|(index, byte)| (0..8).filter(move |bit| byte >> bit & 1 == 1).map(move |bit| index * 8 + bit))
        .collect()
}

/// The same where each has a byte.
pub fn set_bytes(flags: &[u8]) -> Vec<u32> {
    (0..).zip(flags).filter(|(_, flag)| **flag != 0).map(|(index, _)| index).collect()
}

impl Dump {
    const VERSION: u8 = 1;

    pub fn to_bytes(&self) -> postcard::Result<Vec<u8>> {
        postcard::to_extend(self, vec![Dump::VERSION])
    }

    fn read(path: &Path) -> Option<Hits> {
        let bytes = std::fs::read(path).ok()?;
        let Dump { name, units } = postcard::from_bytes(bytes.strip_prefix(&[Dump::VERSION])?).ok()?;
        Some(match units {
            // The program is still running when it is dumped, so it may be between two labels.
            Ok(units) => Hits::Run(Run { name, is_named: true, processes: 1, ended_normally: false, units }),
            Err(fault) => Hits::Garbled(name, fault),
        })
    }
}

impl Run {
    fn add(&mut self, header: &[u8], stamp: String, name: &[u8], flags: &[u8]) {
        self.ended_normally &= header[4..8] == [0; 4];
        self.name = text(name);
        self.units.push((stamp, set_bytes(flags)));
    }

    fn name_by_default(&mut self, process: &str) {
        self.is_named = !self.name.is_empty();
        if !self.is_named {
            self.name = format!("process {process}");
        }
    }
}

fn count_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// Up to the first zero byte.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or(bytes)).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fuzz_a_hit_file_is_refused_or_gives_no_flag_beyond_its_end() {
        let stamp = [b'a'; STAMP_SIZE];
        let live = [&[2, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 68, 1, 0, 0][..], &stamp, &[0; 272], &[1, 0, 1, 0]].concat();
        let folded = [&[2, 0, 1, 0, 1, 0, 0, 0, b't'][..], &[0; 255], &stamp, &[3, 0, 0, 0, 0b101]].concat();
        let released = [&[1][..], &[0; 255], &[1, 0, 1]].concat();
        let names = ["live.1f.0".into(), "run.0".into(), format!("{}.7.0", "a".repeat(STAMP_SIZE))];
        let flags = |name: &str, bytes: &[u8]| {
            let mut run = Run::default();
            parse(name, bytes, &mut run).map(|()| run.units.into_iter().flat_map(|unit| unit.1).collect::<Vec<u32>>())
        };
        let samples = [&live[..], &folded, &released];
        for (name, bytes) in names.iter().zip(samples) {
            assert_eq!(flags(name, bytes), Some(vec![0, 2]), "{name}");
        }
        lclean_fuzz::each_variation(&samples, |bytes| {
            let mut all = names.iter().filter_map(|name| flags(name, bytes)).flatten();
            assert!(all.all(|flag| (flag as usize) < 8 * bytes.len()));
        });
    }
}
