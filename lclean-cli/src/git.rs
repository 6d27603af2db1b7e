//! The few questions that lclean asks git.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub struct Repository {
    pub top: PathBuf,
}

impl Repository {
    pub fn at(folder: &Path) -> Result<Repository> {
        let top = run(folder, &["rev-parse", "--show-toplevel"])
            .with_context(|| format!("{} is not in a git work tree", folder.display()))?;
        Ok(Repository { top: path(top.trim_ascii_end()).canonicalize()? })
    }

    /// The files that differ from a revision, or from the last commit, and the untracked ones.
    pub fn changed_since(&self, revision: Option<&str>) -> Result<Vec<PathBuf>> {
        let tracked = match revision {
            Some(revision) => self.paths(&["diff", "--name-only", "-z", "--end-of-options", revision, "--"])?,
            None => [self.staged()?, self.unstaged()?].concat(),
        };
        Ok([tracked, self.paths(&["ls-files", "-z", "--others", "--exclude-standard"])?].concat())
    }

    pub fn staged(&self) -> Result<Vec<PathBuf>> {
        self.paths(&["diff", "--cached", "--name-only", "-z"])
    }

    pub fn unstaged(&self) -> Result<Vec<PathBuf>> {
        self.paths(&["diff", "--name-only", "-z"])
    }

    /// Writes the staged version of every tracked file below `folder`.
    pub fn export_index(&self, folder: &Path) -> Result<()> {
        run(&self.top, &["checkout-index", "--all", "--force", &format!("--prefix={}/", folder.display())]).map(drop)
    }

    pub fn hooks_folder(&self) -> Result<PathBuf> {
        Ok(self.top.join(path(run(&self.top, &["rev-parse", "--git-path", "hooks"])?.trim_ascii_end())))
    }

    fn paths(&self, arguments: &[&str]) -> Result<Vec<PathBuf>> {
        let output = run(&self.top, arguments)?;
        Ok(output
            .split(|&byte| byte == 0)
            .filter(|name| !name.is_empty())
            .map(|name| self.top.join(path(name)))
            .collect())
    }
}

fn run(folder: &Path, arguments: &[&str]) -> Result<Vec<u8>> {
    let output =
        Command::new("git").current_dir(folder).args(arguments).output().context("cannot run git; install it")?;
    ensure!(
        output.status.success(),
        "`git {}` failed: {}",
        arguments.join(" "),
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(output.stdout)
}

fn path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}
