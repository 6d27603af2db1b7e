//! The few questions that lclean asks git.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::project::Project;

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
        Ok([tracked, self.untracked()?].concat())
    }

    /// The lines that differ from a revision. An untracked file differs in all.
    pub fn changed_lines(&self, revision: &str) -> Result<ChangedLines<PathBuf>> {
        let options = [
            "--no-ext-diff",
            "--no-textconv",
            "--no-color",
            "--text",
            "--find-renames",
            "--unified=0",
            "--inter-hunk-context=0",
        ];
        let diff = |format: &[&str]| {
            run(&self.top, &[&["diff"], &options[..], format, &["--end-of-options", revision, "--"]].concat())
        };
        // The patch quotes unusual names, so they are taken from a list in the same order.
        let (names, patch) = (diff(&["--name-only", "-z"])?, diff(&[])?);
        let mut names = names.split(|&byte| byte == 0).map(|name| self.top.join(path(name)));
        let (mut changed, mut current, mut header) =
            (BTreeMap::<PathBuf, Vec<Range<u32>>>::new(), PathBuf::new(), &b""[..]);
        for line in patch.split(|&byte| byte == b'\n') {
            // A file that changes its type has two patches under one header.
            if line.starts_with(b"diff --git ") && std::mem::replace(&mut header, line) != line {
                current = names.next().unwrap_or_default();
            } else if let Some(lines) = new_lines_of_hunk(line) {
                changed.entry(current.clone()).or_default().push(lines);
            }
        }
        for file in self.untracked()? {
            changed.entry(file).or_default().push(0..u32::MAX);
        }
        Ok(ChangedLines(changed))
    }

    fn untracked(&self) -> Result<Vec<PathBuf>> {
        self.paths(&["ls-files", "-z", "--others", "--exclude-standard"])
    }

    pub fn tracked(&self) -> Result<Vec<PathBuf>> {
        self.paths(&["ls-files", "-z"])
    }

    /// The top of the work tree that this one was added to, or its own.
    pub fn main_work_tree(&self) -> Result<PathBuf> {
        let list = run(&self.top, &["worktree", "list", "--porcelain"])?;
        let first = list.split(|&byte| byte == b'\n').next().and_then(|line| line.strip_prefix(b"worktree "));
        Ok(first.map_or(self.top.clone(), |top| path(top).into()))
    }

    /// The folder that git keeps this repository in, for all of its work trees.
    pub fn own_folder(&self) -> Result<PathBuf> {
        Ok(self.top.join(path(run(&self.top, &["rev-parse", "--git-common-dir"])?.trim_ascii_end())))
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

/// Where other tools resolve paths from: the top of the repository, or else the project's root.
pub struct Top {
    pub folder: PathBuf,
    root: PathBuf,
}

impl Top {
    pub fn of(project: &Project) -> Top {
        let folder = Repository::at(&project.root).map_or(project.root.clone(), |repository| repository.top);
        Top { folder, root: project.root.clone() }
    }

    /// For a file as reports name it.
    pub fn path_of(&self, file: &str) -> String {
        let path = self.root.join(file);
        lclean_clang::project_path(&self.folder, &path.canonicalize().unwrap_or(path))
    }
}

pub struct ChangedLines<P>(BTreeMap<P, Vec<Range<u32>>>);

impl ChangedLines<PathBuf> {
    pub fn relative_to(&self, project: &Project) -> ChangedLines<String> {
        ChangedLines(self.0.iter().map(|(path, lines)| (project.relative(path), lines.clone())).collect())
    }
}

impl ChangedLines<String> {
    pub fn has(&self, file: &str, line: u32) -> bool {
        self.0.get(file).is_some_and(|ranges| ranges.iter().any(|range| range.contains(&line)))
    }

    pub fn has_file(&self, file: &str) -> bool {
        self.0.contains_key(file)
    }
}

/// Of a line such as `@@ -3,0 +4,2 @@`.
fn new_lines_of_hunk(line: &[u8]) -> Option<Range<u32>> {
    let new = line.strip_prefix(b"@@ ")?.split(|&byte| byte == b' ').nth(1)?.strip_prefix(b"+")?;
    let new = std::str::from_utf8(new).ok()?;
    let (start, count) = new.split_once(',').unwrap_or((new, "1"));
    let start: u32 = start.parse().ok()?;
    Some(start..start + count.parse::<u32>().ok()?)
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
