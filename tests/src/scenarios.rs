//! The scripts in `tests/scenarios`. Each makes a small project in an empty folder, and ends with 0 only if lclean does
//! what its first line says. `helpers.sh` has their commands. `SCENARIO=NAME` runs only those with that in their path.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Project, repository};

fn run_all(folder: &str) {
    let (home, wanted) = (repository().join("tests/scenarios"), std::env::var("SCENARIO").unwrap_or_default());
    let mut scripts: Vec<_> =
        std::fs::read_dir(home.join(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!scripts.is_empty());
    scripts.retain(|script| script.to_string_lossy().contains(&wanted));
    scripts.sort();
    let mut failures = String::new();
    for script in scripts {
        let project = Project::new(&[]);
        std::fs::set_permissions(project.path(""), PermissionsExt::from_mode(0o755)).unwrap();
        let [helpers, script] = [home.join("helpers.sh"), script].map(|path| path.display().to_string());
        let sources = repository().display();
        let setup = "mkdir home project; export HOME=$PWD/home; unset GIT_CONFIG_GLOBAL XDG_CONFIG_HOME; cd project";
        let run = project
            .run(&format!("SOURCES='{sources}'; {setup}; exec 2>&1 </dev/null; set -ex; . '{helpers}'; . '{script}'"));
        if run.code != 0 {
            let lines: Vec<&str> = run.stdout.lines().collect();
            failures += &format!("\n{script}:\n{}\n", lines[lines.len().saturating_sub(20)..].join("\n"));
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

macro_rules! folders {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            run_all(stringify!($name));
        }
    )*};
}

folders!(builds, figures, findings, hook, large, released, verdicts);
