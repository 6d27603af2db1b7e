//! A scratch project, and ways to look at lclean's results in it.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

pub const ALL_CRITERIA: &str = "fc,bbc,dc,bc,cc,dcc,mcc,gacc,wm,custom";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub struct Project {
    folder: tempfile::TempDir,
}

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Project {
        let project = Project { folder: tempfile::Builder::new().prefix("lclean-test").tempdir().unwrap() };
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    /// With a database that has one entry for each command. Its last word is the file.
    pub fn built_by(commands: &[&str], files: &[(&str, &str)]) -> Project {
        let project = Project::new(files);
        let entry = |command: &&str| json!({ "directory": project.path(""), "file": command.rsplit(' ').next(), "command": command });
        project.write("compile_commands.json", Value::from_iter(commands.iter().map(entry)).to_string());
        project
    }

    /// With `a.c` and its database.
    pub fn of(source: &str) -> Project {
        Project::built_by(&["gcc -c a.c"], &[("a.c", source)])
    }

    /// A copy of an example, without what a build or a run has left in it.
    pub fn example(name: &str) -> Project {
        let project = Project::new(&[]);
        let home = repository().join("examples").join(name);
        let is_source = |entry: &walkdir::DirEntry| {
            ![".lclean", "build", "generated", "compile_commands.json", "ring_test"]
                .iter()
                .any(|name| entry.file_name() == *name)
        };
        for entry in walkdir::WalkDir::new(&home).into_iter().filter_entry(is_source).flatten() {
            if entry.file_type().is_file() && entry.path().extension().is_none_or(|ending| ending != "o") {
                project.write(
                    entry.path().strip_prefix(&home).unwrap().to_str().unwrap(),
                    std::fs::read(entry.path()).unwrap(),
                );
            }
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap()).into()
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.read(name).contains(old), "{name} has no {old}");
        self.write(name, self.read(name).replace(old, new));
    }

    /// The files outside lclean's state, in order.
    pub fn listing(&self) -> Vec<PathBuf> {
        let entries = walkdir::WalkDir::new(self.path("")).sort_by_file_name().into_iter();
        entries.filter_entry(|entry| entry.file_name() != ".lclean").map(|entry| entry.unwrap().into_path()).collect()
    }

    pub fn run(&self, command: &str) -> Run {
        let output = self.shell(command).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run { code: output.status.code().unwrap_or(-1), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// A shell command in the project's folder, with the binary on the path.
    pub fn shell(&self, command: &str) -> Command {
        let binaries = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_path_buf();
        assert!(binaries.join("lclean").exists(), "build the binary first; `make test` does");
        let mut shell = Command::new("bash");
        shell.args(["-o", "pipefail", "-c", command]).current_dir(self.path(""));
        shell.env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
        shell.env("GIT_CONFIG_GLOBAL", "/dev/null").env("PRE_COMMIT_HOME", self.path(".git/pre-commit-home"));
        shell.env_remove("MAKEFLAGS").env_remove("MAKELEVEL");
        shell
    }

    #[track_caller]
    pub fn ok(&self, command: &str) -> Run {
        self.run(command).exits(0)
    }

    #[track_caller]
    pub fn check(&self, arguments: &str) -> Report {
        self.ok(&format!("lclean check --format json {arguments}")).report()
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, code, "\n{}\n{}", self.stdout.chars().take(3000).collect::<String>(), self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Run {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no {text:?} in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn omits(self, text: &str) -> Run {
        assert!(
            !self.stdout.contains(text) && !self.stderr.contains(text),
            "{text:?} in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    pub fn report(&self) -> Report {
        Report(serde_json::from_str(&self.stdout).unwrap())
    }
}

pub struct Report(pub Value);

impl Report {
    pub fn labels(&self) -> &[Value] {
        self.0["labels"].as_array().unwrap()
    }

    /// The objectives of the labels whose field has this value.
    pub fn having(&self, field: &str, value: impl Into<Value>) -> Vec<&str> {
        let value = value.into();
        self.labels()
            .iter()
            .filter(|label| label[field] == value)
            .map(|label| label["objective"].as_str().unwrap())
            .collect()
    }

    pub fn infeasible(&self) -> Vec<&str> {
        self.having("status", "infeasible")
    }

    #[track_caller]
    pub fn label(&self, objective: &str) -> &Value {
        self.labels()
            .iter()
            .find(|label| label["objective"] == objective)
            .unwrap_or_else(|| panic!("no {objective:?} in {:#?}", self.having("undecided", false)))
    }

    /// `id status related...` for each label.
    pub fn verdicts(&self) -> Vec<String> {
        let words = |label: &Value| {
            [&label["id"], &label["status"]]
                .into_iter()
                .chain(label["related"].as_array().unwrap())
                .map(|word| word.as_str().unwrap())
                .collect::<Vec<_>>()
                .join(" ")
        };
        self.labels().iter().map(words).collect()
    }
}

impl std::ops::Index<&str> for Report {
    type Output = Value;
    fn index(&self, field: &str) -> &Value {
        &self.0[field]
    }
}
