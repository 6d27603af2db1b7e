//! `lclean hook install`.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::args::SettingArgs;
use crate::git::Repository;
use crate::project::{Project, current_folder};
use crate::state::write_atomically;
use crate::{Exit, ui};

const SIGNATURE: &str = "# Written by `lclean hook install`.";
const EARLIER_HOOK: &str = "pre-commit.before-lclean";
const BY_HAND: &str =
    "help: have it run `lclean hook run`, or with the pre-commit program add lclean to .pre-commit-config.yaml";
/// With these a script can learn its own name.
const SELF_REFERENCES: [&str; 8] = ["$0", "${0", "BASH_SOURCE", "__file__", "__FILE__", "__filename", "argv[", "\0"];

pub fn install() -> Result<Exit> {
    let (project, repository) = (Project::open(&SettingArgs::default())?, Repository::at(&current_folder()?)?);
    let below = project.root.strip_prefix(&repository.top).ok().with_context(|| {
        format!("the project in {} is not inside the repository here; change to its folder", project.root.display())
    })?;
    let folder = repository.hooks_folder()?;
    let real = |path: &Path| path.ancestors().find_map(|above| above.canonicalize().ok()).unwrap_or_default();
    let is_own =
        [repository.own_folder()?, repository.top.clone()].iter().any(|own| real(&folder).starts_with(real(own)));
    ensure!(
        is_own,
        "the hooks in {} may serve other repositories too, so they are left alone\n{BY_HAND}",
        folder.display()
    );

    let (hook, earlier) = (folder.join("pre-commit"), folder.join(EARLIER_HOOK));
    std::fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let existing = String::from_utf8_lossy(&std::fs::read(&hook).unwrap_or_default()).into_owned();
    if hook.symlink_metadata().is_ok() && !existing.contains(SIGNATURE) {
        let goes_by_name = SELF_REFERENCES.iter().any(|reference| existing.contains(reference));
        ensure!(!goes_by_name, "{} may go by its own name, so it cannot be moved aside\n{BY_HAND}", hook.display());
        ensure!(
            !earlier.exists(),
            "both {} and {EARLIER_HOOK} exist; join them by hand and run this again",
            hook.display()
        );
        std::fs::rename(&hook, &earlier).with_context(|| format!("cannot rename {}", hook.display()))?;
        ui::status("Kept", format!("the existing hook as {EARLIER_HOOK}; it still runs first"));
    } else if hook.is_symlink() {
        std::fs::remove_file(&hook).with_context(|| format!("cannot replace {}", hook.display()))?;
    }
    write_atomically(&hook, script(&project, below)?.as_bytes())?;
    std::fs::set_permissions(&hook, PermissionsExt::from_mode(0o755))?;
    ui::status("Installed", hook.display());
    Ok(Exit::Done)
}

/// `below` leads from the top of the repository to the project.
fn script(project: &Project, below: &Path) -> Result<String> {
    let own = std::env::current_exe()?;
    let run = if project.config_path.is_some() {
        "exec \"$lclean\" hook run --configured-only".into()
    } else {
        let below = Path::new(".").join(below);
        format!("cd {} 2>/dev/null || exit 0\nexec \"$lclean\" hook run", shlex::try_quote(&below.to_string_lossy())?)
    };
    // In a linked work tree git sets `GIT_DIR`, and would then take the project's folder for the top.
    Ok(format!(
        "#!/bin/sh\n{SIGNATURE}\nearlier=\"$(dirname \"$0\")/{EARLIER_HOOK}\"\nif [ -x \"$earlier\" ]; then \"$earlier\" \"$@\" || exit; fi\n\
         if [ -n \"$GIT_DIR\" ]; then export GIT_WORK_TREE=\"$PWD\"; fi\n\
         lclean=$(command -v lclean) || lclean={}\n{run}\n",
        shlex::try_quote(&own.to_string_lossy())?,
    ))
}
