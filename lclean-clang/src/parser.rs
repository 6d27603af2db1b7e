//! Runs libclang in a helper process, so that a crash costs one unit and not the run.

use std::collections::hash_map::Entry;
use std::io::{self, Read, Write};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use lclean_core::child::Child;
use lclean_core::threads;
use lclean_core::tree::Unit;
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::command::driver::Account;
use crate::compilation::{Compilation, excerpt};
use crate::ffi::Clang;
use crate::import::{Imported, import};
use crate::pragma_macros;
pub use crate::request::Request;
use crate::target::Target;
use crate::text::{Origins, Preprocessed};

/// The hidden command of the running program that calls [`serve`].
pub const SERVE_COMMAND: &str = "__parse";
const MOST_TIME: Duration = Duration::from_secs(600);

/// A request gets any number of drafts, and then one of the others.
#[derive(Serialize, Deserialize)]
enum Response<U = Unit> {
    /// It is sent while the compiler is still checking it.
    Draft(U),
    /// The last draft is right.
    Confirmed,
    Refused(String),
    NoLibclang(String),
}

#[derive(Default)]
pub struct Parser {
    child: Option<Child>,
}

impl Parser {
    /// The outer error is one that every unit would meet; the inner one is about this unit.
    pub fn parse(&mut self, request: &Request, jobs: usize) -> Result<Result<Unit>> {
        let mut child = match self.child.take() {
            Some(child) => child,
            None => {
                let mut command = Command::new(std::env::current_exe()?);
                // Otherwise libclang parses on a thread of its own, whose stack is too small for generated code.
                command.arg(SERVE_COMMAND).env("LIBCLANG_NOTHREADS", "1").env("LIBCLANG_DISABLE_CRASH_RECOVERY", "1");
                Child::spawn(&mut command, None).context("cannot start the parser process")?
            }
        };
        let Ok(response) = child.ask(&frame(&(request, jobs))?, MOST_TIME).and_then(read_responses) else {
            return Ok(Err(anyhow!("libclang crashed on it or did not finish; exclude the file in lclean.toml")));
        };
        self.child = Some(child);
        response
    }
}

fn read_responses(input: &mut impl Read) -> io::Result<Result<Result<Unit>>> {
    let mut draft = None;
    loop {
        match read_frame::<Response>(input)? {
            Response::Draft(unit) => draft = Some(unit),
            Response::Confirmed => return Ok(Ok(Ok(draft.ok_or(io::ErrorKind::InvalidData)?))),
            Response::Refused(reason) => return Ok(Ok(Err(anyhow!(reason)))),
            Response::NoLibclang(reason) => return Ok(Err(anyhow!(reason))),
        }
    }
}

pub fn libclang_version() -> Result<String> {
    Ok(Clang::load()?.version())
}

/// The version and the path of the libclang that would be used. It is empty if there is none.
pub fn libclang_identity() -> &'static str {
    static IDENTITY: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| libclang_version().unwrap_or_default());
    &IDENTITY
}

/// Answers requests on standard input until it ends.
pub fn serve() -> Result<()> {
    let (clang, mut accounts) = (Clang::load(), FxHashMap::default());
    while let Ok((request, jobs)) = read_frame::<(Request, usize)>(&mut io::stdin().lock()) {
        send(&match &clang {
            Ok(clang) => read_unit(clang, &request, jobs, &mut accounts)
                .map_or_else(|error| Response::Refused(format!("{error:#}")), |()| Response::Confirmed),
            Err(error) => Response::NoLibclang(error.to_string()),
        })?;
    }
    Ok(())
}

fn send(response: &Response<&Unit>) -> Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(&frame(response)?)?;
    Ok(output.flush()?)
}

/// Sends drafts until the compiler agrees with one.
fn read_unit(
    clang: &Clang,
    request: &Request,
    jobs: usize,
    accounts: &mut FxHashMap<Compilation, Account>,
) -> Result<()> {
    let Request { root, compilation, expansion, adopted, spares, .. } = request;
    let account = match accounts.entry(compilation.toolchain()) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(new) => new.insert(compilation.driver_account()?),
    };
    let mut text = Preprocessed::scan(&expansion.0);
    if let Some(wanted) = spares {
        text.omit_spares(&compilation.directory, compilation.dialect_hash(), wanted);
    }
    text.adopt(&compilation.directory, adopted);
    text.undo_renames_to_missing_files(&compilation.directory);
    pragma_macros::ensure_none_is_missed(compilation, &text)?;
    let target = Target::new(compilation, account, &text)?;
    let trace = || Origins::trace(&text, &compilation.directory, root);
    let Imported { mut unit, text, mut checks } = import(clang, &text, trace, &target, request, jobs)?;

    // The compiler has the last word, both on whether this is C and on the constants that the proofs will use.
    let check = |text: &[u8]| compilation.compile_text(text, &["-fsyntax-only".as_ref()]);
    // A compiler may stop after some errors, so the checks that are left are repeated until it has none.
    let mut is_valid = false;
    let what = loop {
        let (checked, sent) = threads::both(jobs, || check(&checks.apply(&text)), || send(&Response::Draft(&unit)));
        sent?;
        let Err(disagreements) = checked? else { return Ok(()) };
        if !std::mem::replace(&mut is_valid, true)
            && let Err(errors) = check(&text)?
        {
            let errors = excerpt(&errors);
            bail!("it does not compile\n{errors}\nhelp: correct the error, or exclude the file in lclean.toml");
        }
        match checks.act_on(&disagreements, &mut unit) {
            Ok(true) => {}
            Ok(false) => break format!("this code\n{}\n", excerpt(&disagreements)),
            Err(ty) => break format!("the layout of `{ty}`, "),
        }
    };
    bail!(
        "libclang and {} disagree on {what}so no verdict would be safe; exclude the file in lclean.toml",
        compilation.compiler
    )
}

fn frame(message: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = postcard::to_extend(message, vec![0; 8])?;
    let length = (bytes.len() as u64 - 8).to_le_bytes();
    bytes[..8].copy_from_slice(&length);
    Ok(bytes)
}

fn read_frame<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    let (mut length, mut bytes) = ([0; 8], Vec::new());
    input.read_exact(&mut length)?;
    input.take(u64::from_le_bytes(length)).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
