//! Makes the instrumented text of one unit.

use anyhow::Result;
use lclean_clang::compilation::Compilation;
use lclean_clang::parser::{Parser, Request};
use lclean_config::Criterion;
use lclean_core::Digest;
use lclean_core::instrument::{ATTRIBUTES, Helpers, instrument};
use lclean_core::labels::Objectives;

use super::builds::{Manifest, Origin};
use super::hits;
use crate::model::VERSION;
use crate::policy::Policy;
use crate::project::Project;
use crate::prove::catalog::{describe, label_options};
use crate::sources::hash_files;

const RUNTIME: &str = concat!(include_str!("runtime/system.c"), include_str!("runtime/linux.c"));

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
        plain: None,
        origin,
        stored: Default::default(),
    }
}

/// Fills in the manifest, and returns the text. There is none if the unit has no labels.
pub fn rewrite(project: &Project, manifest: &mut Manifest, parser: &mut Parser) -> Result<Option<Vec<u8>>> {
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
    };
    let unit = parser.parse(&request, project.jobs())??;
    let files = sources.iter().map(|(path, &digest)| (project.relative(path), digest));
    let policy = Policy::load(project, &files.collect())?;

    let (mut helpers, mut rewritten, mut done) = (Helpers::default(), Vec::new(), 0);
    for definition in &unit.functions {
        let (source, mut options) = (&definition.source, label_options(project, &policy, definition));
        if !source.files.iter().any(|file| project.is_labelled(file)) {
            continue;
        }
        // Whatever the criteria, the report says which functions were entered.
        options.criteria.push(Criterion::Fc);
        let objectives = Objectives::of(&definition.function, &options);
        rewritten.extend(&original[done..source.offset as usize]);
        rewritten.extend(instrument(definition, &objectives, &mut helpers));
        manifest.keys.extend(describe(project, definition, &objectives).into_iter().map(|(key, _)| key));
        done = source.offset as usize + source.expanded.len();
    }
    let identity = serde_json::to_vec(&(&manifest.compilation, &manifest.sources, &manifest.keys))?;
    manifest.stamp = Digest::of_bytes(&identity).to_string();
    if manifest.keys.is_empty() {
        return Ok(None);
    }
    // The first line marker names the unit in the object.
    let first_marker = original.split_inclusive(|&byte| byte == b'\n').find(|line| line.starts_with(b"# "));
    let (prelude, runtime) = (helpers.text(), runtime(project, manifest)?);
    let own_file = b"# 1 \"<lclean>\" 3\n";
    let start = [first_marker.unwrap_or(b""), own_file, prelude.as_bytes()].concat();
    Ok(Some([&start[..], &rewritten, &original[done..], b"\n", &runtime].concat()))
}

fn runtime(project: &Project, Manifest { compilation, keys, stamp, .. }: &Manifest) -> Result<Vec<u8>> {
    let folder = project.state.folder(hits::FOLDER)?;
    let folder: String = folder.as_os_str().as_encoded_bytes().iter().map(|byte| format!("\\{byte:03o}")).collect();
    let definitions = [
        ("FLAGS", format!("{}L", keys.len())),
        ("STAMP", format!("\"{stamp}\"")),
        ("FOLDER", format!("\"{folder}\"")),
        ("HELPER", ATTRIBUTES.into()),
    ];
    let definitions: String = definitions.iter().map(|(name, value)| format!("#define {name} {value}\n")).collect();
    compilation.preprocess_text(&format!("{definitions}#line 1 \"<lclean>\"\n{RUNTIME}"))
}
