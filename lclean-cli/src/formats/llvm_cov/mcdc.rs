//! Corrects the MC/DC of `llvm-cov export` by the conditions that no two feasible vectors can cover.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use lclean_core::labels::mcdc::Role;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Export, File};
use crate::model::{Decision, Fraction, Label, Report, Status};
use crate::project::Project;
use crate::sources::{decode, raw_lines};

/// A line and a column, which counts characters.
type Place = (u32, u32);

/// Line, column, end line and end column; then numbers that differ between versions; then the first list in it, which
/// says of each condition whether it is covered.
pub type Record = Vec<Value>;

/// The region of a record, and its number of conditions.
type Shape = ([u64; 4], usize);

#[derive(Deserialize)]
pub struct Function {
    /// The first is the one that holds it.
    filenames: Vec<PathBuf>,
    /// Line, column, end line, end column, a count, the index of the file, and more.
    regions: Vec<Vec<u64>>,
    #[serde(default)]
    mcdc_records: Vec<Record>,
}

/// The fields mean what they do for branches, and count conditions.
#[derive(Default, Serialize)]
pub struct Correction<'a> {
    pub measured: Fraction,
    pub corrected: Fraction,
    pub infeasible: Vec<&'a Label>,
    pub disputed: Vec<&'a Label>,
    pub unmatched: usize,
}

/// One file of the export, beside its text.
struct Listing<'e> {
    file: &'e File,
    lines: Vec<Vec<u8>>,
    /// The export may leave out a condition that has gone one way only.
    folds_one_way: bool,
}

/// What one file adds.
#[derive(Default)]
struct Matches<'a> {
    /// The missed and infeasible conditions that llvm-cov surely counts, and those that it may have folded.
    counted: Vec<&'a Label>,
    doubtful: Vec<&'a Label>,
    disputed: Vec<&'a Label>,
    labelled: usize,
    constants: usize,
}

pub fn correct<'a>(project: &Project, report: &'a Report, export: &Export) -> Result<Correction<'a>> {
    let by_id: FxHashMap<&str, &Label> = report.labels.iter().map(|label| (label.id.as_str(), label)).collect();
    let (mut correction, mut matched) = (Correction::default(), 0);
    for data in &export.data {
        let mut in_totals: FxHashMap<&PathBuf, Vec<Shape>> = FxHashMap::default();
        for function in data.functions.iter().filter(|function| !function.filenames.is_empty()) {
            in_totals.entry(&function.filenames[0]).or_default().extend(function.own_decisions()?);
        }
        for file in &data.files {
            correction.measured.total += file.summary.mcdc.count;
            correction.measured.covered += file.summary.mcdc.covered;
            let Ok(path) = project.root.join(&file.filename).canonicalize() else { continue };
            let name = project.relative(&path);
            let decisions: Vec<&Decision> = report.decisions.iter().filter(|each| each.file == name).collect();
            let listing = Listing { file, lines: raw_lines(&path), folds_one_way: export.version.as_str() >= "3" };
            let in_total = in_totals.get(&file.filename).map_or(&[][..], Vec::as_slice);
            let mut own = listing.matches(in_total, &decisions, &by_id)?;
            // llvm-cov lists a condition that the compiler folded, but does not count it, nor say which it is. So as
            // many stay as could be such.
            let listed: usize = in_total.iter().map(|&(_, conditions)| conditions).sum();
            let folded = listed.saturating_sub(file.summary.mcdc.count + own.constants);
            own.doubtful.truncate(own.doubtful.len().saturating_sub(folded));
            correction.infeasible.extend(own.counted.into_iter().chain(own.doubtful));
            correction.disputed.extend(own.disputed);
            matched += own.labelled;
        }
    }
    correction.infeasible.sort_by_key(|label| label.order());
    let Fraction { covered, total } = correction.measured;
    correction.corrected = Fraction { covered, total: total.saturating_sub(correction.infeasible.len()) };
    Ok(Correction { unmatched: total.saturating_sub(matched), ..correction })
}

impl Function {
    /// llvm-cov's totals leave out the decisions in the bodies of macros. A record does not say which file it is in, so
    /// this may hold a few of those.
    fn own_decisions(&self) -> Result<Vec<Shape>> {
        let own = || self.regions.iter().filter(|region| region.get(5) == Some(&0));
        let (first, last) = (own().map(|region| region[0]).min(), own().map(|region| region[2]).max());
        let mut shapes = Vec::new();
        for record in &self.mcdc_records {
            let (region, covered) = parse(record)?;
            if (first..=last).contains(&Some(region[0])) {
                shapes.push((region, covered.len()));
            }
        }
        Ok(shapes)
    }
}

fn parse(record: &Record) -> Result<([u64; 4], Vec<bool>)> {
    let parsed = || {
        let region: Vec<u64> = record.iter().take(4).map(Value::as_u64).collect::<Option<_>>()?;
        let covered = record.iter().find_map(Value::as_array)?.iter().map(Value::as_bool).collect::<Option<_>>()?;
        Some((region.try_into().ok()?, covered))
    };
    parsed().context("the export has an MC/DC record of an unknown form; export it with llvm-cov 18 to 22")
}

impl Listing<'_> {
    /// A record matches a decision that has its first operand at the same place and as many conditions, if each is
    /// the only such.
    fn matches<'a>(
        &self,
        in_total: &[Shape],
        decisions: &[&Decision],
        by_id: &FxHashMap<&str, &'a Label>,
    ) -> Result<Matches<'a>> {
        // A function in a header has a record in each unit.
        let mut records: BTreeMap<_, BTreeMap<[Place; 2], Vec<bool>>> = BTreeMap::new();
        for record in &self.file.mcdc_records {
            let (region, covered) = parse(record)?;
            let is_in_total = in_total.contains(&(region, covered.len()));
            let Some(region) = self.region(&region).filter(|_| is_in_total) else { continue };
            let alike = records.entry((self.first_operand(region[0]), covered.len())).or_default();
            let known = alike.entry(region).or_insert_with(|| covered.clone());
            for (known, is_covered) in known.iter_mut().zip(covered) {
                *known |= is_covered;
            }
        }
        let mut ours: BTreeMap<_, Vec<&Decision>> = BTreeMap::new();
        for &decision in decisions {
            let start = self.first_operand((decision.line, decision.column));
            ours.entry((start, decision.conditions.len())).or_default().push(decision);
        }
        let mut branches: BTreeMap<[Place; 2], [bool; 2]> = BTreeMap::new();
        for branch in &self.file.branches {
            if let (Some(region), Some(counts)) = (self.region(branch), branch.get(4..6)) {
                let seen = branches.entry(region).or_default();
                *seen = [seen[0] || counts[0] > 0, seen[1] || counts[1] > 0];
            }
        }

        let mut matches = Matches::default();
        for (key, alike) in &records {
            let (Some([decision]), Some((&[start, end], covered)), 1) =
                (ours.get(key).map(Vec::as_slice), alike.first_key_value(), alike.len())
            else {
                continue;
            };
            let pair = |(role, id): &(Role, String)| match *role {
                Role::Pair(index) => Some((index, *by_id.get(id.as_str())?)),
                _ => None,
            };
            let pairs: Vec<(usize, &Label)> = decision.labels.iter().filter_map(pair).collect();
            let holds = |[start, end]: [Place; 2], label: &Label| (start..end).contains(&(label.line, label.column));
            if !pairs.iter().all(|(_, label)| holds([start, end], label)) {
                continue;
            }
            matches.labelled += pairs.len();
            matches.constants += decision.shape.constants();
            // Conditions that come from macros have no branch here, and are listed after the others.
            let inside: Vec<_> = branches.range([start, start]..[end.max(start); 2]).collect();
            let is_in_order =
                inside.len() == covered.len() && pairs.iter().all(|&(index, label)| holds(*inside[index].0, label));
            let feasible = pairs.iter().filter(|(_, label)| label.status != Status::Infeasible).count();
            let has_too_many = covered.iter().filter(|&&is_covered| is_covered).count() > feasible;
            for &(index, label) in pairs.iter().filter(|(_, label)| label.status == Status::Infeasible) {
                let seen = if is_in_order { *inside[index].1 } else { [false; 2] };
                if if is_in_order { covered[index] } else { has_too_many } {
                    matches.disputed.push(label);
                } else if seen == [true; 2] || seen != [false; 2] && !self.folds_one_way {
                    matches.counted.push(label);
                } else {
                    matches.doubtful.push(label);
                }
            }
        }
        Ok(matches)
    }

    /// llvm-cov's columns count bytes.
    fn region(&self, numbers: &[u64]) -> Option<[Place; 2]> {
        let place = |line: u64, column: u64| {
            let before = self.lines.get((line as usize).checked_sub(1)?)?.get(..(column as usize).checked_sub(1)?)?;
            Some((line as u32, decode(before).chars().count() as u32 + 1))
        };
        let &[line, column, end_line, end_column] = numbers.first_chunk()?;
        Some([place(line, column)?, place(end_line, end_column)?])
    }

    /// The tools differ in whether a decision starts at the parentheses and negations around it.
    fn first_operand(&self, (line, column): Place) -> Place {
        let text = self.lines.get(line as usize - 1).map_or(String::new(), |text| decode(text));
        let opening = text.chars().skip(column as usize - 1).take_while(|each| "(! \t".contains(*each));
        (line, column + opening.count() as u32)
    }
}
