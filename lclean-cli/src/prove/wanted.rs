//! Which functions a run reports on.

use lclean_clang::compilation::name_hash;
use rustc_hash::FxHashSet;

use crate::args::Shard;
use crate::read::FunctionKey;
use crate::read::units::Units;

pub(super) struct Wanted {
    /// The hashes of the files and of the function names in the selected units. `None` if all units are selected.
    selected: Option<(FxHashSet<u64>, FxHashSet<u64>)>,
    shard: Option<Shard>,
}

impl Wanted {
    /// With `is_focused`, a file that other units include too counts only if it was selected itself.
    pub fn new(units: &Units, is_focused: bool, shard: Option<Shard>) -> Wanted {
        let Some(selection) = &units.selection else { return Wanted { selected: None, shard } };
        let (own, others): (Vec<_>, Vec<_>) = units.list.iter().partition(|unit| units.is_selected(unit));
        let mut files: FxHashSet<&String> = Units::distinct(own.iter().copied()).map(|file| &file.name).collect();
        for file in Units::distinct(others.into_iter()).filter(|file| is_focused && !selection.contains(&file.name)) {
            files.remove(&file.name);
        }
        let mut files: FxHashSet<u64> = files.into_iter().map(|name| name_hash(name.as_bytes())).collect();
        let mut names = FxHashSet::default();
        for unit in own {
            names.extend(unit.spares.iter().map(|spare| spare.name));
            names.extend(unit.summary.functions.iter().map(|function| function.name));
            // Preprocessed input names files that may not be there.
            let known: FxHashSet<u64> = unit.sources.iter().map(|file| name_hash(file.name.as_bytes())).collect();
            files.extend(
                unit.summary.functions.iter().map(|function| function.file).filter(|each| !known.contains(each)),
            );
        }
        Wanted { selected: Some((files, names)), shard }
    }

    pub fn has(&self, FunctionKey { file, name }: FunctionKey) -> bool {
        self.selected.as_ref().is_none_or(|(files, names)| files.contains(&file) && names.contains(&name))
            && self.shard.is_none_or(|shard| (file ^ name) % shard.count == shard.index)
    }
}
