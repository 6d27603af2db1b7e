//! `lclean cc`. The compiler first runs exactly as asked, so diagnostics, dependency files and exit codes are its own.
//! Then its output is replaced by an instrumented one.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use lclean_clang::command::{Goal, Invocation, Language};
use lclean_clang::compilation::{Compilation, excerpt};
use lclean_clang::parser::{Parser, Request};
use lclean_config::Criterion;
use lclean_core::Digest;
use lclean_core::instrument::{PRELUDE, instrument};
use lclean_core::labels::Objectives;

use super::store::{HEADER, HITS, Manifest};
use crate::args::SettingArgs;
use crate::model::VERSION;
use crate::policy::Policy;
use crate::project::{Project, current_folder};
use crate::prove::catalog::{describe, label_options};
use crate::sources::hash_files;
use crate::{Exit, ui};

/// Parts of the paths of the programs that build systems compile to learn about the compiler.
const PROBES: [&str; 6] = ["conftest", "CMakeScratch", "CMakeTmp", "CompilerId", "CMakeCCompilerABI", "meson-private"];

pub fn launch(criterion: Vec<Criterion>, command: &[OsString]) -> Result<Exit> {
    let status = Command::new(&command[0]).args(&command[1..]).status();
    let status = status.with_context(|| {
        format!("cannot run the compiler `{}`; write `lclean cc COMPILER ARGS...`", command[0].display())
    })?;
    let (words, here) =
        (command.iter().map(|word| word.to_str().map(String::from)).collect::<Option<Vec<_>>>(), current_folder()?);
    let Some(call) = words
        .and_then(|words| Invocation::parse(&words, &here).ok())
        .filter(|call| status.success() && call.goal != Goal::Text)
    else {
        return Ok(Exit::of(status));
    };
    let is_probe = |path: &Path| {
        let is_stream = path == Path::new("/dev/stdin") || path.starts_with("/dev/fd");
        is_stream || PROBES.iter().any(|part| here.join(path).to_string_lossy().contains(part))
    };
    let sources: Vec<_> = call
        .inputs
        .iter()
        .filter(|input| input.language == Language::C && input.path.is_file() && !is_probe(&input.path))
        .collect();
    if sources.is_empty() || call.output.as_deref().is_some_and(is_probe) {
        return Ok(Exit::Done);
    }

    let (scratch, mut parser) = (tempfile::tempdir()?, Parser::default());
    let mut link_arguments: Vec<Vec<OsString>> = call.arguments.iter().map(|argument| vec![argument.into()]).collect();
    for input in sources {
        let compilation = call.compilation(&here, &input.path)?;
        let config =
            compilation.file.parent().and_then(lclean_config::find).filter(|_| lclean_config::find(&here).is_none());
        let project = Project::open(&SettingArgs { criterion: criterion.clone(), config, ..SettingArgs::default() })?;
        let own_object = Path::new(input.path.file_name().unwrap_or_default()).with_extension("o");
        let output = here.join(call.output.clone().unwrap_or(if call.goal == Goal::Object {
            own_object
        } else {
            "a.out".into()
        }));
        let object = if call.goal == Goal::Object {
            output.clone()
        } else {
            scratch.path().join(format!("{}.o", input.position))
        };
        match build(&project, compilation, &object, &mut parser)? {
            Ok(manifest) => {
                manifest.save(&project.state, &output)?;
                link_arguments[input.position] = vec!["-x".into(), "none".into(), object.into()];
                // A later input may still depend on `-x c`.
                if Language::of_name(&input.path) != Language::C {
                    link_arguments[input.position].extend(["-x".into(), "c".into()]);
                }
            }
            Err(reason) => {
                ui::warning(format!("{} is built without instrumentation: {reason:#}", input.path.display()))
            }
        }
    }
    if call.goal == Goal::Link {
        let linked = Command::new(&call.compiler).args(link_arguments.concat()).arg("-w").output()?;
        ensure!(
            linked.status.success(),
            "cannot link the instrumented program:\n{}",
            String::from_utf8_lossy(&linked.stderr)
        );
    }
    Ok(Exit::Done)
}

/// The outer error is one that every unit would meet; after the inner one, the plain output is still in place.
fn build(project: &Project, compilation: Compilation, object: &Path, parser: &mut Parser) -> Result<Result<Manifest>> {
    let expansion = compilation.preprocess(false)?;
    let (original, sources) = (expansion.text(), hash_files(expansion.user_files(&compilation.directory)));
    let request = Request { name: String::new(), root: project.root.clone(), compilation, expansion };
    let unit = match parser.parse(&request, project.jobs())? {
        Ok(unit) => unit,
        Err(reason) => return Ok(Err(reason)),
    };
    let policy =
        Policy::load(project, &sources.iter().map(|(path, &digest)| (project.relative(path), digest)).collect())?;
    let (mut text, mut rewritten, mut keys, mut done) = (PRELUDE.as_bytes().to_vec(), Vec::new(), Vec::new(), 0);
    for definition in &unit.functions {
        let (source, mut options) = (&definition.source, label_options(project, &policy, definition));
        options.criteria.retain(|_| project.is_labelled(&source.files[0]));
        let objectives = Objectives::of(&definition.function, &options);
        let (helpers, function) = instrument(definition, &objectives, keys.len());
        text.extend(helpers);
        rewritten.extend([&original[done..source.offset as usize], &function].concat());
        keys.extend(describe(project, definition, &objectives).into_iter().map(|(key, _)| key));
        done = source.offset as usize + source.expanded.len();
    }
    text.extend([b"\n", &rewritten[..], &original[done..]].concat());

    let Request { compilation, .. } = request;
    let sources = sources.into_iter().map(|(path, digest)| (path, digest.to_string())).collect();
    let stamp = Digest::of_bytes(&serde_json::to_vec(&(&compilation, &sources, &keys))?).to_string();
    let runtime = runtime(&project.state.folder(HITS)?.join(&stamp), keys.len());
    let mut compile = || -> Result<()> {
        if !keys.is_empty() {
            text.extend(compilation.preprocess_text(&runtime)?);
        }
        // The compiler removes its output when it fails, so it gets a file of its own.
        let new = tempfile::Builder::new()
            .prefix(".lclean-")
            .suffix(".o")
            .make_in(object.parent().unwrap_or(object), |path| std::fs::File::create_new(path))?;
        // Labels evaluate eager conditions that the program may skip, so their overflow must be harmless.
        let arguments = ["-fwrapv".as_ref(), "-c".as_ref(), "-o".as_ref(), new.path().as_os_str()];
        compilation
            .compile_text(&text, &arguments)?
            .map_err(|errors| anyhow!("the instrumented code does not compile\n{}", excerpt(&errors)))?;
        new.persist(object)?;
        Ok(())
    };
    Ok(compile().map(|()| Manifest {
        version: VERSION,
        stamp,
        compilation,
        criteria: project.settings().criteria.clone(),
        sources,
        keys,
    }))
}

/// The C of a unit's runtime. The paths of its hit files start with `prefix`.
fn runtime(prefix: &Path, flags: usize) -> String {
    let prefix: String = prefix.as_os_str().as_encoded_bytes().iter().map(|byte| format!("\\{byte:03o}")).collect();
    format!(
        "#define LCLEAN_HEADER {HEADER}\n#define LCLEAN_FLAGS {flags}\n#define LCLEAN_VERSION {VERSION}\n\
         #define LCLEAN_PREFIX \"{prefix}\"\n{}",
        include_str!("runtime.c")
    )
}
