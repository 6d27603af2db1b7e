//! Makes the instrumented text of one unit.

use anyhow::Result;
use lclean_clang::compilation::Compilation;
use lclean_clang::parser::{Parser, Request};
use lclean_config::Criterion;
use lclean_core::Digest;
use lclean_core::instrument::{Helpers, instrument};
use lclean_core::labels::Objectives;
use lclean_core::tree::Definition;

use super::builds::{Manifest, Origin};
use super::dropped::{Externals, inline_marker};
use super::runtime::{Runtime, Toolchain};
use crate::model::VERSION;
use crate::policy::Policy;
use crate::project::Project;
use crate::prove::catalog::{describe, label_options};
use crate::sources::hash_files;

/// On a large function with probes for mutants, gcc spends most of its time in these two passes.
const GCC_ON_MUTANTS: &[&str] = &["-fno-thread-jumps", "-fno-var-tracking-assignments"];

/// The manifest of a unit that has no labels yet.
pub fn blank_manifest(project: &Project, compilation: Compilation, origin: Origin) -> Manifest {
    let sources =
        hash_files(vec![compilation.file.clone()]).into_iter().map(|(path, digest)| (path, digest.to_string()));
    Manifest {
        version: VERSION,
        stamp: "plain".into(),
        criteria: project.settings().criteria.clone(),
        sources: sources.collect(),
        compilation,
        keys: vec![],
        tables: vec![],
        compiler_version: String::new(),
        bare: false,
        plain: None,
        origin,
        stored: Default::default(),
    }
}

pub struct Rewritten {
    pub text: Vec<u8>,
    pub externals: Externals,
    /// What the compiler is to get besides the user's options.
    pub options: &'static [&'static str],
}

/// Fills in the manifest. There is no text if the unit has no labels.
pub fn rewrite(project: &Project, manifest: &mut Manifest, parser: &mut Parser) -> Result<Option<Rewritten>> {
    let compilation = manifest.compilation.clone();
    let expansion = compilation.preprocess(false)?;
    let (original, sources) = (expansion.text(), hash_files(expansion.user_files(&compilation.directory)));
    manifest.sources = sources.iter().map(|(path, digest)| (path.clone(), digest.to_string())).collect();
    let request = Request {
        name: String::new(),
        root: project.root.clone(),
        compilation,
        expansion,
        adopted: vec![],
        spares: None,
        with_declarations: false,
    };
    let unit = parser.parse(&request, project.jobs())??;
    let files = sources.iter().map(|(path, &digest)| (project.relative(path), digest));
    let policy = Policy::load(project, &files.collect())?;

    let mut labelled = Vec::new();
    for definition in &unit.functions {
        let (source, mut options) = (&definition.source, label_options(project, &policy, definition));
        if !source.files.iter().any(|file| project.is_labelled(file)) {
            continue;
        }
        // Whatever the criteria, the report says which functions were entered.
        options.criteria.push(Criterion::Fc);
        let objectives = Objectives::of(&definition.function, &options);
        let keys: Vec<u64> = describe(project, definition, &objectives).into_iter().map(|(key, _)| key).collect();
        let flagged = keys.iter().zip(&objectives.labels).filter(|(_, label)| label.has_flag());
        manifest.keys.extend(flagged.map(|(key, _)| key));
        manifest.tables.extend(objectives.tables.iter().map(|site| site.table.renamed(|label| keys[label])));
        labelled.push((definition, objectives));
    }
    let identity = serde_json::to_vec(&(&manifest.compilation, &manifest.sources, &manifest.keys, &manifest.tables))?;
    manifest.stamp = Digest::of_bytes(&identity).to_string();
    if manifest.keys.is_empty() {
        return Ok(None);
    }
    let (text, flags) =
        instrumented_text(&original, labelled.iter().map(|(definition, objectives)| (*definition, objectives)));
    let Toolchain { runtime, version, is_gcc } = Toolchain::of(&manifest.compilation)?;
    (manifest.bare, manifest.compiler_version) = (runtime != Runtime::Linux, version);
    let runtime = runtime.text(project, manifest, &unit, flags)?;
    let externals = Externals::of(&unit, &request.expansion);
    let options = if is_gcc && manifest.criteria.contains(&Criterion::Wm) { GCC_ON_MUTANTS } else { &[] };
    Ok(Some(Rewritten { text: [text, runtime].concat(), externals, options }))
}

/// The preprocessed text with these functions instrumented, and the number of its flags. A runtime has to follow it.
pub fn instrumented_text<'a>(
    original: &[u8],
    functions: impl Iterator<Item = (&'a Definition, &'a Objectives)>,
) -> (Vec<u8>, u64) {
    let (mut helpers, mut rewritten, mut done) = (Helpers::default(), Vec::new(), 0);
    for (definition @ Definition { source, function }, objectives) in functions {
        rewritten.extend(&original[done..source.offset as usize]);
        if function.external && function.replaceable {
            rewritten.extend(inline_marker(&function.name).bytes());
        }
        rewritten.extend(instrument(definition, objectives, &mut helpers));
        done = source.offset as usize + source.expanded.len();
    }
    // The first line marker names the unit in the object.
    let first_marker = original.split_inclusive(|&byte| byte == b'\n').find(|line| line.starts_with(b"# "));
    let (own_file, prelude) = (b"# 1 \"<lclean>\" 3\n", helpers.text());
    let text =
        [first_marker.unwrap_or(b""), own_file, prelude.as_bytes(), &rewritten, &original[done..], b"\n"].concat();
    (text, helpers.flags as u64 + helpers.vectors)
}
