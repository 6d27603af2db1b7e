//! Chooses the runtime that records a unit's hits, and makes its text.

use anyhow::{Result, bail};
use lclean_clang::compilation::Compilation;
use lclean_core::instrument::ATTRIBUTES;
use lclean_core::tree::Unit;
use tempfile::NamedTempFile;

use super::builds::Manifest;
use super::hits;
use crate::project::Project;

pub const DUMP: &str = "lclean_dump";
const CHOICE: &str = "LCLEAN_RUNTIME";
const LINUX: &str = concat!(include_str!("system.c"), include_str!("linux.c"));
const BARE: &str = include_str!("bare.c");
const QUESTIONS: &str = "\
__lclean_version __VERSION__
#ifdef __linux__
__lclean_on_linux
#endif
#if defined __GNUC__ && !defined __clang__
__lclean_is_gcc
#endif
";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Runtime {
    Linux,
    Bare,
    /// For memory on which atomic instructions do not work.
    BareBytes,
}

/// What a unit's compiler says of itself.
pub struct Toolchain {
    pub runtime: Runtime,
    pub version: String,
    pub is_gcc: bool,
}

impl Toolchain {
    pub fn of(compilation: &Compilation) -> Result<Toolchain> {
        let answer = compilation.preprocess_text(QUESTIONS)?;
        let answer = String::from_utf8_lossy(&answer);
        let runtime = match std::env::var(CHOICE).unwrap_or_default().as_str() {
            "" if answer.contains("__lclean_on_linux") => Runtime::Linux,
            "linux" => Runtime::Linux,
            "" | "bare" => Runtime::Bare,
            "bare-bytes" => Runtime::BareBytes,
            other => bail!("{CHOICE} is `{other}`; set it to `linux`, `bare` or `bare-bytes`"),
        };
        let lines = answer.lines().skip_while(|line| !line.contains("__lclean_version"));
        let version = lines.filter(|line| !line.starts_with('#')).find_map(|line| line.split('"').nth(1));
        Ok(Toolchain { runtime, version: version.unwrap_or("").into(), is_gcc: answer.contains("__lclean_is_gcc") })
    }
}

impl Runtime {
    /// Preprocessed for the unit's target.
    pub fn text(self, project: &Project, manifest: &Manifest, unit: &Unit, flags: u64) -> Result<Vec<u8>> {
        let mut definitions = vec![("FLAGS", format!("{flags}L")), ("HELPER", ATTRIBUTES.into())];
        if self == Runtime::Linux {
            let folder = project.state.folder(hits::FOLDER)?;
            let bytes = folder.as_os_str().as_encoded_bytes();
            let folder: String = bytes.iter().map(|byte| format!("\\{byte:03o}")).collect();
            definitions.extend([("STAMP", format!("\"{}\"", manifest.stamp)), ("FOLDER", format!("\"{folder}\""))]);
        } else {
            let bytes: Vec<String> = hex::decode(&manifest.stamp)?.iter().map(u8::to_string).collect();
            definitions.push(("STAMP_BYTES", bytes.join(", ")));
        }
        if self == Runtime::BareBytes {
            definitions.push(("BYTE_FLAGS", String::new()));
        }
        if unit.defined_names.iter().any(|name| name == DUMP) {
            definitions.push(("HAS_OWN_DUMP", String::new()));
        }
        let definitions: String = definitions.iter().map(|(name, value)| format!("#define {name} {value}\n")).collect();
        let source = if self == Runtime::Linux { LINUX } else { BARE };
        manifest.compilation.preprocess_text(&format!("{definitions}#line 1 \"<lclean>\"\n{source}"))
    }
}

/// An object with a `lclean_dump` that does nothing, if the unit's runtime has that function.
pub fn empty_dump(compilation: &Compilation) -> Option<NamedTempFile> {
    if Toolchain::of(compilation).ok()?.runtime == Runtime::Linux {
        return None;
    }
    let object = tempfile::Builder::new().suffix(".o").tempfile().ok()?;
    let text = format!("__attribute__((__weak__)) void {DUMP}(void (*put)(int)) {{}}\n");
    let arguments = ["-fno-lto".as_ref(), "-c".as_ref(), "-o".as_ref(), object.path().as_os_str()];
    compilation.compile_text(text.as_bytes(), &arguments).ok()?.ok()?;
    Some(object)
}
