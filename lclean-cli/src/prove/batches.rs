//! Proves a project a few units at a time, and stores what each unit gives.
//!
//! Most copies of a function give the same outcome, which then holds of them all. Where they differ, one copy for each
//! outcome is loaded again, and those are joined.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use lclean_core::{Digest, threads};
use serde::{Deserialize, Serialize};

use super::catalog::Group;
use super::outcome::Outcome;
use super::{Analysis, Proofs, Run};
use crate::read::FunctionKey;
use crate::ui::{self, Progress};

/// How many tokens the functions of one batch may have, unless they are of one unit.
const BATCH_SIZE: usize = 1_500_000;
/// How many units' stored outcomes are in memory at once.
const LOADED_AT_ONCE: usize = 64;

/// An outcome that is only decoded if it is the first of its kind.
#[derive(Serialize, Deserialize)]
struct Encoded {
    function: FunctionKey,
    digest: Digest,
    json: String,
}

#[derive(Default)]
struct Variants {
    /// By the hash of each outcome, the first unit that has it.
    units: BTreeMap<Digest, usize>,
    copies: usize,
    /// That of any copy, and after joining that of them all.
    json: String,
}

struct Batches<'a> {
    run: &'a Run<'a>,
    /// By unit: with the list of functions, it decides their outcomes.
    keys: BTreeMap<usize, Digest>,
    functions: BTreeMap<FunctionKey, Variants>,
}

impl Run<'_> {
    pub(super) fn in_batches(&self) -> Result<Proofs> {
        let units = self.relevant_units();
        if self.is_closed() {
            return self.analyse(&units, |analysis| analysis.prove(&analysis.groups()));
        }
        let mut settings = self.project.settings().clone();
        (settings.jobs, settings.fail_under, settings.deny) = (None, None, vec![]);
        let context = self.prover.as_ref().map(|prover| prover.context);
        let common =
            Digest::of(&(serde_json::to_vec(&(settings, self.settings.world))?, context, self.project.arguments.plain));
        let keys = threads::map(self.project.jobs(), &units, |(): &mut (), &index| {
            let unit = &self.units.list[index];
            let rules = self.policy.digest(unit.sources.iter().map(|file| file.name.as_str()));
            (index, Digest::of(&(common, unit.key, unit.unbuilt, self.links_for(index), rules)))
        });
        let mut batches = Batches { run: self, keys: keys.into_iter().collect(), functions: BTreeMap::new() };
        let open = batches.load(&units);
        batches.prove(&open, units.len())?;
        batches.join_variants()?;
        let functions = Vec::from_iter(batches.functions.into_values());
        let outcomes = threads::map(self.project.jobs(), &functions, |(): &mut (), variants| {
            let outcome: Outcome = serde_json::from_str(&variants.json)?;
            // With several copies, a function can be entered without the one call that each copy has.
            Ok(if variants.copies > 1 { Outcome { entrances: vec![], calls: vec![], ..outcome } } else { outcome })
        });
        drop(functions);
        let mut outcomes = outcomes.into_iter().collect::<Result<Vec<Outcome>>>()?;
        outcomes.sort_by(|a, b| (&a.file, &a.function).cmp(&(&b.file, &b.function)));
        self.finish(outcomes.into_iter())
    }
}

impl Batches<'_> {
    /// The key for all functions of a unit, or only for the wanted ones.
    fn key(&self, unit: usize, is_whole: bool) -> (Digest, Vec<FunctionKey>) {
        let functions = self.run.units.list[unit].summary.functions.iter().copied();
        (self.keys[&unit], functions.filter(|&key| is_whole || self.run.wanted.has(key)).collect())
    }

    /// Returns the units whose outcomes are not in the cache.
    fn load(&mut self, units: &[usize]) -> Vec<usize> {
        let mut open = Vec::new();
        for chunk in units.chunks(LOADED_AT_ONCE) {
            let stored = threads::map(self.run.project.jobs(), chunk, |(): &mut (), &unit| {
                [true, false].into_iter().find_map(|is_whole| self.run.cache.get(&self.key(unit, is_whole)))
            });
            for (&unit, outcomes) in chunk.iter().zip(stored) {
                match outcomes {
                    Some(outcomes) => self.add(unit, outcomes),
                    None => open.push(unit),
                }
            }
        }
        open
    }

    fn add(&mut self, unit: usize, outcomes: Vec<Encoded>) {
        for Encoded { function, digest, json } in outcomes.into_iter().filter(|each| self.run.wanted.has(each.function))
        {
            let variants = self.functions.entry(function).or_insert_with(|| Variants { json, ..Variants::default() });
            variants.units.entry(digest).and_modify(|first| *first = unit.min(*first)).or_insert(unit);
            variants.copies += 1;
        }
    }

    fn prove(&mut self, open: &[usize], all: usize) -> Result<()> {
        let run = self.run;
        let batches = self.split(open, |&unit| vec![unit]);
        let is_whole_run = batches.len() == 1 && open.len() == all;
        let progress = (!is_whole_run && run.prover.is_some()).then(|| {
            ui::status("Proving", format!("{}{}", ui::count(all, "unit"), ui::cached(all - open.len())));
            Progress::new("Proving", open.len())
        });
        for (batch, _) in batches {
            let mut by_unit: BTreeMap<usize, Vec<(Encoded, bool)>> = batch.iter().map(|&unit| (unit, vec![])).collect();
            run.analyse(batch, |analysis| {
                let groups = analysis.groups_by(|unit, _| Some(unit));
                for (group, outcome) in groups.iter().zip(encode(analysis, &groups, is_whole_run)?) {
                    by_unit.entry(group.copies[0].unit).or_default().push(outcome);
                }
                Ok(())
            })?;
            for (unit, outcomes) in by_unit {
                let (outcomes, are_stable): (Vec<Encoded>, Vec<bool>) = outcomes.into_iter().unzip();
                if !are_stable.contains(&false) {
                    run.cache.put(&self.key(unit, false), &outcomes)?;
                }
                self.add(unit, outcomes);
                if let Some(progress) = &progress {
                    progress.advance(1, &run.project.relative(&run.units.list[unit].compilation.file));
                }
            }
        }
        Ok(())
    }

    fn join_variants(&mut self) -> Result<()> {
        let (run, mut open) = (self.run, Vec::new());
        let key = |function, units: &[usize]| (function, Vec::from_iter(units.iter().map(|unit| self.keys[unit])));
        let mut joined = Vec::new();
        for (&function, variants) in self.functions.iter().filter(|(_, variants)| variants.units.len() > 1) {
            let units = Vec::from_iter(BTreeSet::from_iter(variants.units.values().copied()));
            match run.cache.get::<Encoded>(&("joined", key(function, &units))) {
                Some(outcome) => joined.push(outcome),
                None => open.push((units, function)),
            }
        }
        open.sort();
        let progress = Progress::new("Joining", open.len());
        for (batch, units) in self.split(&open, |(units, _)| units.clone()) {
            let units_of: BTreeMap<FunctionKey, &[usize]> =
                batch.iter().map(|(units, key)| (*key, &units[..])).collect();
            let outcomes = run.analyse(&units, |analysis| {
                let groups = analysis.groups_by(|unit, key| units_of.get(&key)?.contains(&unit).then_some(()));
                encode(analysis, &groups, false)
            })?;
            for (outcome, is_stable) in outcomes {
                if is_stable {
                    run.cache.put(&("joined", key(outcome.function, units_of[&outcome.function])), &outcome)?;
                }
                joined.push(outcome);
            }
            progress.advance(batch.len(), "variants of functions");
        }
        for Encoded { function, json, .. } in joined {
            self.functions.entry(function).or_default().json = json;
        }
        Ok(())
    }

    /// Cuts the items into runs whose units fit in memory together.
    fn split<'i, I>(&self, items: &'i [I], units_of: impl Fn(&I) -> Vec<usize>) -> Vec<(&'i [I], Vec<usize>)> {
        let size =
            |units: &BTreeSet<usize>| units.iter().map(|&unit| self.run.units.list[unit].summary.size).sum::<usize>();
        let (mut batches, mut start, mut units) = (Vec::new(), 0, BTreeSet::new());
        for (index, item) in items.iter().enumerate() {
            let own = BTreeSet::from_iter(units_of(item));
            if index > start && !own.is_subset(&units) && size(&(&units | &own)) > BATCH_SIZE {
                batches.push((&items[start..index], Vec::from_iter(std::mem::take(&mut units))));
                start = index;
            }
            units.extend(own);
        }
        batches.extend((start < items.len()).then(|| (&items[start..], Vec::from_iter(units))));
        batches
    }
}

/// The outcome of each group, and whether it may be stored.
fn encode(analysis: &Analysis, groups: &[Group], is_whole_run: bool) -> Result<Vec<(Encoded, bool)>> {
    let outcomes = Vec::from_iter(groups.iter().zip(analysis.outcomes(groups, is_whole_run)?));
    let encode = |(): &mut (), (group, outcome): &(&Group, Outcome)| {
        let (function, json) = (FunctionKey::of(group.copies[0].view.definition()), serde_json::to_string(outcome)?);
        // Where a copy has code without a label matters to the labels of other copies.
        let tokens = group.copies.iter().flat_map(|copy| &copy.view.definition().source.tokens);
        let places = BTreeSet::from_iter(tokens.map(|token| (token.position.line, token.position.column)));
        Ok((Encoded { function, digest: Digest::of(&(&json, places)), json }, !outcome.is_unstable))
    };
    threads::map(analysis.project.jobs(), &outcomes, encode).into_iter().collect()
}
