//! Which builds count, and which code could not be measured.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use lclean_clang::compilation::Compilation;
use lclean_clang::database::{self, Entry};
use lclean_config::Criterion;

use crate::coverage::builds::{self, MadeFrom, Manifest, Note};
use crate::coverage::hits::{self, Hits};
use crate::coverage::testing::hit_folders;
use crate::files::has_extension;
use crate::model::{Gap, GapKind, Problem};
use crate::project::Project;
use crate::read::inputs::Inputs;
use crate::ui;

const NOTHING_BUILT: &str = "nothing here is instrumented\n\
    help: build from clean with `make CC=\"lclean cc gcc\"` or `-DCMAKE_C_COMPILER_LAUNCHER=\"lclean;cc\"`";

pub struct Inventory {
    /// The instrumented builds of today's source: the last into each output, and any other that ran.
    pub(super) manifests: Vec<Manifest>,
    /// The builds that are plain or out of date.
    unmeasured: Vec<Compilation>,
    /// The stamps of the builds whose source has changed or gone since.
    pub(super) outdated: BTreeSet<String>,
    /// The database, with its path.
    database: Option<(PathBuf, Vec<Entry>)>,
    /// The objects whose source is known.
    objects: BTreeSet<PathBuf>,
    notes: Vec<Note>,
    pub(super) hit_folders: Vec<PathBuf>,
    pub(super) gaps: BTreeSet<Gap>,
    pub(super) problems: Vec<Problem>,
}

impl Inventory {
    pub fn take(project: &Project) -> Result<Inventory> {
        let states = builds::states(project);
        let all = builds::manifests(&states)?;
        let mut inventory = Inventory {
            manifests: vec![],
            unmeasured: vec![],
            outdated: BTreeSet::new(),
            database: database_of(project, &all)?,
            objects: all.iter().map(|manifest| real(&manifest.origin.output)).collect(),
            notes: builds::notes(&states)?,
            hit_folders: hit_folders(project),
            gaps: BTreeSet::new(),
            problems: vec![],
        };
        let ran = inventory.survey_hits(project, &all);
        inventory.sort_out(project, all, &ran);
        if inventory.manifests.is_empty() {
            match inventory.gaps.iter().find(|gap| !gap.file.is_empty()) {
                Some(Gap { file, message, .. }) => bail!("{file}: {message}"),
                None => bail!(NOTHING_BUILT),
            }
        }
        inventory.add_unbuilt_files(project);
        Ok(inventory)
    }

    pub fn criteria(&self) -> BTreeSet<Criterion> {
        self.manifests.iter().flat_map(|manifest| manifest.criteria.iter().copied()).collect()
    }

    pub fn inputs(&self, project: &Project) -> Result<Inputs> {
        let mut inputs = match self.database.clone() {
            Some((path, entries)) => Inputs::from_entries(project, &path, entries, &[])?,
            None => Inputs::default(),
        };
        let built: Vec<Compilation> = self.manifests.iter().map(|manifest| manifest.compilation.clone()).collect();
        let mut unbuilt = std::mem::replace(&mut inputs.compilations, built);
        unbuilt.extend(self.unmeasured.iter().cloned());
        let is_alike =
            |a: &Compilation, b: &Compilation| (&a.file, &a.directory, &a.flags) == (&b.file, &b.directory, &b.flags);
        unbuilt.retain(|each| !inputs.compilations.iter().any(|built| is_alike(built, each)));
        // An entry for a file that is gone is of no concern to a build that has done without it.
        inputs.problems.retain(|problem| project.root.join(&problem.file).exists());
        Ok(Inputs { unbuilt, unseen: self.unseen_code(project), ..inputs })
    }

    /// Returns the stamps of the units that ran.
    fn survey_hits(&mut self, project: &Project, manifests: &[Manifest]) -> BTreeSet<String> {
        let file_of =
            |stamp: &str| manifests.iter().find(|each| each.stamp == stamp).map(|each| &each.compilation.file);
        let mut ran = BTreeSet::new();
        for hits in hits::read(&self.hit_folders) {
            match hits {
                Hits::Run(run) => ran.extend(run.units.into_iter().map(|(stamp, _)| stamp)),
                Hits::Lost(stamp) => {
                    let message = "a process could not write its hits; set LCLEAN_HITS to a folder that it may write";
                    self.add_gap(
                        GapKind::Lost,
                        file_of(&stamp).map_or(String::new(), |file| project.relative(file)),
                        message,
                    );
                }
                Hits::Garbled(log, fault) => self.add_gap(GapKind::Lost, log, &fault),
                Hits::Damaged(path) => self.add_gap(
                    GapKind::Lost,
                    project.relative(&path),
                    "the hits are damaged or of a later lclean; test again",
                ),
            }
        }
        let unknown = ran.iter().filter(|stamp| file_of(stamp).is_none()).count();
        if unknown > 0 {
            let message = format!(
                "the hits of {} are from an older build or another project; build and test again",
                ui::count(unknown, "object")
            );
            self.add_gap(GapKind::Stale, String::new(), &message);
        }
        ran
    }

    fn sort_out(&mut self, project: &Project, mut all: Vec<Manifest>, ran: &BTreeSet<String>) {
        all.sort_by_key(|manifest| std::cmp::Reverse(manifest.origin.time));
        let (mut slots, mut stale) = (BTreeSet::new(), Vec::new());
        for manifest in all {
            let (has_run, is_last) = (ran.contains(&manifest.stamp), slots.insert(manifest.stored.1.clone()));
            let (compilation, file) = (&manifest.compilation, project.relative(&manifest.compilation.file));
            if !is_last && !has_run {
                // If it cannot be removed, it is passed over again next time.
                let _ = std::fs::remove_file(&manifest.stored.0);
            } else if !compilation.file.exists() || !compilation.directory.exists() {
                self.outdated.insert(manifest.stamp.clone());
                if has_run && project.is_labelled(&file) {
                    self.add_gap(
                        GapKind::Stale,
                        file,
                        "it ran, but it or its build folder is gone, so its hits are left out",
                    );
                }
            } else if let Some(changed) = manifest.changed_source() {
                self.outdated.insert(manifest.stamp.clone());
                stale.push((project.relative(changed), has_run, manifest.compilation));
            } else if let Some(reason) = &manifest.plain {
                if project.is_labelled(&file) {
                    let reason = reason.lines().next().unwrap_or("");
                    self.add_gap(GapKind::Plain, file, &format!("it was built without instrumentation: {reason}"));
                }
                self.unmeasured.push(manifest.compilation);
            } else {
                self.manifests.push(manifest);
            }
        }
        for (changed, has_run, compilation) in stale {
            let file = project.relative(&compilation.file);
            let is_rebuilt = self.manifests.iter().any(|new| new.compilation.file == compilation.file);
            let advice = if is_rebuilt { "test again with `lclean cover -- COMMAND`" } else { "build it again" };
            let message = format!(
                "it was instrumented before {changed} changed, so the hits of that older build are left out; {advice}"
            );
            if has_run || !is_rebuilt {
                self.add_gap(GapKind::Stale, file.clone(), &message);
            }
            if !is_rebuilt {
                self.problems.push(Problem { file, message });
                self.unmeasured.push(compilation);
            }
        }
    }

    fn add_unbuilt_files(&mut self, project: &Project) {
        let Some((path, entries)) = &self.database else { return };
        let home = path.parent().unwrap_or(path);
        let compilations = self.manifests.iter().map(|manifest| &manifest.compilation).chain(&self.unmeasured);
        let built: BTreeSet<&PathBuf> = compilations.map(|compilation| &compilation.file).collect();
        let mut unbuilt = BTreeMap::new();
        for entry in entries.iter().filter(|entry| has_extension(&entry.file, &["c"])) {
            self.objects.insert(real(&entry.object(home)));
            let file = real(&home.join(&entry.directory).join(&entry.file));
            if file.exists() && !built.contains(&file) {
                unbuilt.insert(project.relative(&file), ());
            }
        }
        for file in unbuilt.into_keys().filter(|file| project.is_labelled(file)) {
            self.add_gap(GapKind::NotBuilt, file, "it is in the database, but `lclean cc` has not built it");
        }
    }

    /// Why the tested programs may hold code that lclean has not read.
    fn unseen_code(&self, project: &Project) -> Option<String> {
        let links = self.notes.iter().filter(|note| matches!(note.made_from, MadeFrom::Linked(_)));
        let outputs: BTreeSet<PathBuf> = links.map(|note| real(&note.origin.output)).collect();
        if outputs.is_empty() && self.database.is_none() {
            return Some("neither a database nor a link by `lclean cc` shows what is in the program".into());
        }
        let is_unknown = |input: &PathBuf| {
            let is_own_archive =
                self.database.is_none() && has_extension(input, &["a"]) && input.starts_with(&project.root);
            (has_extension(input, &["o", "obj"]) || is_own_archive && !self.knows_members_of(input))
                && !self.objects.contains(&real(input))
                && !outputs.contains(&real(input))
        };
        let unseen =
            self.notes.iter().filter(|note| note.origin.output.exists()).find_map(|note| match &note.made_from {
                MadeFrom::Foreign(source) => Some(note.origin.relocate(source)),
                MadeFrom::Linked(inputs) => inputs.iter().map(|input| note.origin.relocate(input)).find(is_unknown),
                MadeFrom::Header(_) => None,
            });
        unseen.map(|path| format!("lclean has no C source for {}", project.relative(&path)))
    }

    /// An archive keeps only the file names of its members, so each must also have a known object's size.
    fn knows_members_of(&self, archive: &Path) -> bool {
        let listing = std::process::Command::new("ar").arg("tv").arg(archive).env("LC_ALL", "C").output();
        let Some(listing) = listing.ok().filter(|listing| listing.status.success()) else { return false };
        let describe = |path: &PathBuf| Some((path.file_name()?.to_str()?.to_string(), path.metadata().ok()?.len()));
        let known: BTreeSet<(String, u64)> = self.objects.iter().filter_map(describe).collect();
        String::from_utf8_lossy(&listing.stdout).lines().all(|line| {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                [_, _, size, .., name] => size.parse().is_ok_and(|size| known.contains(&(name.into(), size))),
                _ => false,
            }
        })
    }

    fn add_gap(&mut self, kind: GapKind, file: String, message: &str) {
        self.gaps.insert(Gap { kind, file, message: message.into() });
    }
}

/// If the tree has moved since it was built, its database has moved with it.
fn database_of(project: &Project, manifests: &[Manifest]) -> Result<Option<(PathBuf, Vec<Entry>)>> {
    let Some(path) = project.database() else { return Ok(None) };
    let mut entries = database::read(&path)?;
    if let Some(origin) = manifests.iter().map(|manifest| &manifest.origin).find(|origin| origin.movement().is_some()) {
        for entry in &mut entries {
            for path in [&mut entry.directory, &mut entry.file].into_iter().chain(&mut entry.output) {
                *path = origin.relocate(path);
            }
            for word in entry.arguments.iter_mut().flatten().chain(&mut entry.command) {
                *word = origin.relocate_word(word);
            }
        }
    }
    Ok(Some((path, entries)))
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or(path.into())
}
