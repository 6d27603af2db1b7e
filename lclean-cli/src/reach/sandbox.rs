//! Links test programs, and runs them where they can do no harm.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, anyhow, ensure};
use lclean_clang::compilation::{Compilation, excerpt};
use lclean_reach::file::SUPPORT;

use crate::project::Project;
use crate::state::{remove_folder, write_atomically};

pub const SANITIZERS: [&str; 2] = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
/// The leak check needs system calls, and the support code frees all that a test has allocated.
const ASAN_OPTIONS: &str = "detect_leaks=0:symbolize=0:detect_stack_use_after_return=1:max_allocation_size_mb=1024";
const FOLDER: &str = "reach";

pub struct Sandbox {
    /// It is removed at the end, or else by the next run.
    pub folder: PathBuf,
    /// By compiler, the objects that each program gets.
    objects: Mutex<BTreeMap<PathBuf, Vec<PathBuf>>>,
}

/// By the name of each test that has passed, the flags that it has set.
pub type Passed = BTreeMap<String, Vec<u64>>;

impl Sandbox {
    pub fn new(project: &Project) -> Result<Sandbox> {
        remove_folder(&project.state.path(FOLDER))?;
        let folder = project.state.folder(FOLDER)?;
        for (name, text) in SUPPORT.into_iter().chain([("sandbox.c", include_str!("sandbox.c"))]) {
            write_atomically(&folder.join(name), text.as_bytes())?;
        }
        Ok(Sandbox { folder, objects: Mutex::default() })
    }

    /// The error is one that every unit of this compiler would meet.
    pub fn prepare(&self, compilation: &Compilation) -> Result<Vec<PathBuf>> {
        let mut known = self.objects.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(objects) = known.get(&compilation.program()) {
            return Ok(objects.clone());
        }
        let (stem, compiler) = (self.folder.join(known.len().to_string()), &compilation.compiler);
        let objects = ["sandbox", "support"].map(|name| stem.with_extension(format!("{name}.o"))).to_vec();
        for (name, object) in ["sandbox.c", "support.c"].iter().zip(&objects) {
            let source = self.folder.join(name);
            let built = bare(compilation)
                .compile(false, &["-c".as_ref(), source.as_os_str(), "-o".as_ref(), object.as_os_str()])?;
            built.map_err(|errors| {
                anyhow!(
                    "{compiler} cannot build the tests' support code\n{}\nhelp: install the headers of the C library",
                    excerpt(&errors)
                )
            })?;
        }
        let (source, program) = (stem.with_extension("empty.c"), stem.with_extension("empty"));
        write_atomically(&source, b"int main(void) { return 0; }\n")?;
        link(compilation, &objects, &source, &program, true)?.map_err(|errors| {
            anyhow!("{compiler} cannot link with ASan and UBSan\n{}\nhelp: install its sanitizers (on Debian: libasan8 and libubsan1, or libclang-rt-dev)", excerpt(&errors))
        })?;
        let is_sandboxed = self.output(&program, &[], true)?.0.starts_with("sandboxed\n");
        ensure!(
            is_sandboxed,
            "a sanitized program cannot block its system calls here, so no test was run; use a system that allows seccomp"
        );
        known.insert(compilation.program(), objects.clone());
        Ok(objects)
    }

    /// Runs tests in the order of their file, and starts again after each that crashes.
    pub fn run(&self, program: &Path, mut names: &[&str], is_sanitized: bool) -> Result<Passed> {
        let mut passed = Passed::new();
        while !names.is_empty() {
            let (mut flags, mut done) = (Vec::new(), 0);
            let (output, status) = self.output(program, names, is_sanitized)?;
            for line in output.lines() {
                match line.split_once(' ') {
                    Some(("flag", number)) => flags.extend(number.parse::<u64>()),
                    Some((verdict @ ("ok" | "FAILED"), name)) => {
                        let own = std::mem::take(&mut flags);
                        passed.extend((verdict == "ok").then(|| (name.into(), own)));
                        done += 1;
                    }
                    _ => {}
                }
            }
            // What a destructor does, the user's run would do too.
            if done == names.len() && status != Some(i32::from(names.iter().any(|name| !passed.contains_key(*name)))) {
                return Ok(Passed::new());
            }
            names = names.get(done + 1..).unwrap_or(&[]);
        }
        Ok(passed)
    }

    /// With the exit code, unless a signal has ended it.
    fn output(&self, program: &Path, names: &[&str], is_sanitized: bool) -> Result<(String, Option<i32>)> {
        let mut command = Command::new(program);
        command
            .args(names)
            .current_dir(&self.folder)
            .env_clear()
            .envs(is_sanitized.then_some(("ASAN_OPTIONS", ASAN_OPTIONS)));
        command.envs(std::env::var_os("LD_LIBRARY_PATH").map(|path| ("LD_LIBRARY_PATH", path)));
        let output = command.stdin(Stdio::null()).stderr(Stdio::null()).output();
        let output = output
            .with_context(|| format!("cannot run {}; check that programs may run from there", program.display()))?;
        Ok((String::from_utf8_lossy(&output.stdout).into(), output.status.code()))
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        let _ = remove_folder(&self.folder);
    }
}

fn bare(compilation: &Compilation) -> Compilation {
    Compilation { flags: vec![], ..compilation.clone() }
}

/// `Err` inside holds the linker's words.
pub fn link(
    compilation: &Compilation,
    shared: &[PathBuf],
    own: &Path,
    program: &Path,
    is_sanitized: bool,
) -> Result<Result<(), String>> {
    let mut arguments: Vec<&OsStr> = shared.iter().map(|object| object.as_os_str()).collect();
    arguments.extend([own.as_os_str(), "-o".as_ref(), program.as_os_str(), "-lm".as_ref()]);
    arguments.extend(SANITIZERS.iter().filter(|_| is_sanitized).map(OsStr::new));
    bare(compilation).compile(false, &arguments)
}
