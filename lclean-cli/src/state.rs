//! The `.lclean` folder, and writing files so that a reader sees either the old or the new one.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub const FOLDER: &str = ".lclean";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct State(PathBuf);

impl State {
    pub fn beside(folder: &Path) -> State {
        State(folder.join(FOLDER))
    }

    /// The folder that it is in.
    pub fn home(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Creates a folder inside; `""` is the state folder itself.
    pub fn folder(&self, name: &str) -> Result<PathBuf> {
        let folder = self.path(name);
        fs::create_dir_all(&folder).with_context(|| cannot_write(&folder))?;
        if !self.path(".gitignore").exists() {
            write_atomically(&self.path(".gitignore"), b"*\n")?;
        }
        Ok(folder)
    }

    /// Waits until no other run holds the lock of this name. It is released when the file is dropped.
    pub fn lock(&self, name: &str) -> Result<File> {
        let path = self.folder("")?.join(format!("{name}.lock"));
        File::create(&path).and_then(|file| file.lock().map(|()| file)).with_context(|| cannot_write(&path))
    }
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || -> std::io::Result<()> {
        let existing = fs::metadata(path).ok();
        // A device or a pipe cannot be replaced, only written to.
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return fs::write(path, bytes);
        }
        let target = if existing.is_some() { path.canonicalize()? } else { std::path::absolute(path)? };
        let permissions = existing.map_or(PermissionsExt::from_mode(0o666), |metadata| metadata.permissions());
        let mut file = tempfile::Builder::new()
            .prefix(".lclean-")
            .permissions(permissions)
            .tempfile_in(target.parent().unwrap_or(&target))?;
        file.as_file_mut().write_all(bytes)?;
        file.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    write().with_context(|| cannot_write(path))
}

pub fn remove_folder(path: &Path) -> Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
            Err(error).context(format!("cannot remove {}; check its permissions", path.display()))
        }
        _ => Ok(()),
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}; check that its folder exists, is writable and has free space", path.display())
}
