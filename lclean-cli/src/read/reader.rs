//! Takes one unit through the preprocessor and the parser. Its tree stays packed until a proof needs it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, ensure};
use lclean_clang::compilation::{Compilation, Spare, name_hash};
use lclean_clang::parser::{Parser, Request, libclang_identity};
use lclean_config::World;
use lclean_core::Digest;
use lclean_core::analysis::Links;
use lclean_core::tree::{Definition, Skipped, SymbolKey, Unit};
use serde::{Deserialize, Serialize};

use super::disk::{Disk, SourceFile};
use super::survey::Survey;
use crate::cache::{Cache, Packed};
use crate::project::Project;

/// How many bytes of packed texts, and of packed trees, stay in memory. The others are made or loaded again.
const MOST_HELD: usize = 500 << 20;

/// The hashes of a function's file and name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FunctionKey {
    pub file: u64,
    pub name: u64,
}

impl FunctionKey {
    pub fn of(Definition { function, source }: &Definition) -> FunctionKey {
        FunctionKey { file: name_hash(source.files[0].as_bytes()), name: name_hash(function.name.as_bytes()) }
    }
}

/// What must be known of a unit without its tree.
#[derive(Default, Serialize, Deserialize)]
pub struct Summary {
    pub functions: Vec<FunctionKey>,
    pub skipped: Vec<Skipped>,
    pub links: Links,
    pub questions: Vec<SymbolKey>,
    /// A hash of its functions that is the same on every machine.
    pub code: [u8; 32],
    /// The number of its tokens.
    pub size: usize,
}

pub struct ReadUnit {
    pub compilation: Compilation,
    /// Tells it from all other units.
    pub(super) name: String,
    pub sources: Vec<Arc<SourceFile>>,
    pub(super) system_headers: Vec<Arc<SourceFile>>,
    /// System headers that are the user's own in another unit.
    pub(super) adopted: Vec<PathBuf>,
    pub spares: Vec<Spare>,
    /// The spare functions that no earlier unit has.
    pub(super) owned: Vec<u64>,
    /// It was built for no test.
    pub unbuilt: bool,
    pub summary: Summary,
    /// Equal keys have equal trees.
    pub key: Digest,
    pub(super) includes_assembly: bool,
    expansion: Digest,
    toolchain: Digest,
    text: Option<Packed>,
    tree: Option<Packed>,
}

/// What parsing adds to a unit.
pub(super) struct Parsed(Digest, Summary, Option<Packed>);

impl ReadUnit {
    pub(super) fn take(&mut self, Parsed(key, summary, tree): Parsed) {
        (self.key, self.summary, self.tree, self.text) = (key, summary, tree, None);
    }
}

pub(super) struct Reader<'a> {
    project: &'a Project,
    cache: &'a Cache,
    disk: Disk<'a>,
    texts_held: AtomicUsize,
    trees_held: AtomicUsize,
}

impl<'a> Reader<'a> {
    pub fn new(project: &'a Project, cache: &'a Cache) -> Self {
        let disk = Disk::new(project);
        Reader { project, cache, disk, texts_held: AtomicUsize::new(0), trees_held: AtomicUsize::new(0) }
    }

    pub fn survey(&self, name: &str, compilation: &Compilation) -> Result<ReadUnit> {
        let (survey, text) = Survey::of(compilation, &self.disk, self.cache)?;
        let files = |paths: &[PathBuf]| paths.iter().filter_map(|path| self.disk.file(path)).collect();
        let text = text.filter(|_| self.texts_held.load(Ordering::Relaxed) < MOST_HELD);
        Ok(ReadUnit {
            compilation: compilation.clone(),
            name: name.into(),
            sources: files(&survey.user_files),
            system_headers: files(&survey.system_files),
            adopted: vec![],
            spares: survey.spares,
            owned: vec![],
            unbuilt: false,
            summary: Summary::default(),
            key: survey.expansion,
            includes_assembly: survey.includes_assembly,
            expansion: survey.expansion,
            toolchain: survey.toolchain,
            text: text.and_then(|text| hold(Packed::of(&text).ok()?, &self.texts_held)),
            tree: None,
        })
    }

    /// The outer error is one that every unit would meet; the inner one is about this unit.
    pub fn summarise(&self, unit: &ReadUnit, parser: &mut Parser) -> Result<Result<Parsed>> {
        let sources: Vec<_> = unit.sources.iter().map(|file| (&file.name, file.digest)).collect();
        let request = (self.scope(unit), &self.project.root, &unit.compilation, &unit.adopted, &unit.owned);
        let key = Digest::of(&(request, unit.expansion, unit.toolchain, sources, libclang_identity()));
        if let Some(summary) = self.cache.get(&("summary", key)) {
            return Ok(Ok(Parsed(key, summary, None)));
        }
        let tree = match self.parse(unit, parser)? {
            Ok(tree) => tree,
            Err(error) => return Ok(Err(error)),
        };
        let summary = Summary {
            functions: tree.functions.iter().map(FunctionKey::of).collect(),
            skipped: tree.skipped.clone(),
            links: Links::of(&tree),
            questions: Links::questions(&tree),
            code: Digest::of(&tree.functions.iter().map(|each| &each.function).collect::<Vec<_>>()).0,
            size: tree.functions.iter().map(|each| each.source.tokens.len()).sum(),
        };
        let packed = Packed::of(&tree)?;
        self.cache.put_minor(&("tree", key), &packed)?;
        self.cache.put(&("summary", key), &summary)?;
        Ok(Ok(Parsed(key, summary, hold(packed, &self.trees_held))))
    }

    pub fn tree(&self, unit: &ReadUnit, parser: &mut Parser) -> Result<Unit> {
        if let Some(tree) = unit.tree.as_ref().and_then(Packed::unpack).or_else(|| self.cache.get(&("tree", unit.key)))
        {
            return Ok(tree);
        }
        let failure = || format!("cannot read {} a second time", self.project.relative(&unit.compilation.file));
        let tree = self.parse(unit, parser)?.with_context(failure)?;
        self.cache.put_minor(&("tree", unit.key), &Packed::of(&tree)?)?;
        Ok(tree)
    }

    fn parse(&self, unit: &ReadUnit, parser: &mut Parser) -> Result<Result<Unit>> {
        let preprocess_again = || {
            let text = unit.compilation.preprocess(true)?;
            let is_same = Digest::of(&text) == unit.expansion;
            ensure!(is_same, "it has changed since lclean first read it; run `lclean clean` and try again");
            Ok(text)
        };
        let expansion = match unit.text.as_ref().and_then(Packed::unpack).map_or_else(preprocess_again, Ok) {
            Ok(expansion) => expansion,
            Err(error) => return Ok(Err(error)),
        };
        let owns_all = unit.spares.len() == unit.owned.len();
        let mut request = Request {
            name: self.scope(unit).into(),
            root: self.project.root.clone(),
            compilation: unit.compilation.clone(),
            expansion,
            adopted: unit.adopted.clone(),
            spares: (!owns_all).then(|| unit.owned.clone()),
            with_declarations: false,
        };
        let tree = parser.parse(&request, self.project.jobs())?;
        // What was left out may have mattered after all, as when it was the first to name a struct.
        if tree.is_err() && request.spares.take().is_some() {
            parser.parse(&request, self.project.jobs())
        } else {
            Ok(tree)
        }
    }

    /// Only the closed world analyses units together. Elsewhere equal functions of two units get equal trees.
    fn scope<'u>(&self, unit: &'u ReadUnit) -> &'u str {
        if self.project.settings().world == World::Closed { &unit.name } else { "" }
    }
}

fn hold(packed: Packed, held: &AtomicUsize) -> Option<Packed> {
    (held.fetch_add(packed.size(), Ordering::Relaxed) < MOST_HELD).then_some(packed)
}
