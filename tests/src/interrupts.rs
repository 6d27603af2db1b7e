//! A run that is cut short leaves no process behind, and loses only the work in hand.

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use crate::support::Project;

/// The larger function is proved first. With `--plain`, the other keeps the solver busy until it is killed.
const SOURCE: &str = "int easy(unsigned n, int v) {
  v = v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v + v;
  return n < 0 ? v : 2;
}
int hard(unsigned long a, unsigned long b) { return (a | b) * (a & b) + (a & ~b) * (~a & b) != a * b ? 1 : 2; }";
const SETTINGS: &str = "criteria = ['dc']\nsteps = [1]\n[limits]\nsolver-steps = 1000000000\nsolver-seconds = 600";

#[test]
fn ctrl_c_leaves_no_process_and_the_next_run_resumes() {
    assert_clean_stop(2, "");
}

#[test]
fn a_kill_leaves_no_process_and_the_next_run_resumes() {
    assert_clean_stop(9, "");
}

#[test]
fn an_external_solver_dies_with_the_run_too() {
    assert_clean_stop(9, "LCLEAN_SOLVER=cvc5");
}

fn assert_clean_stop(signal: i32, solver: &str) {
    let project = Project::of(SOURCE);
    project.write("lclean.toml", SETTINGS);
    // Tests that run in the background inherit an ignored SIGINT.
    let mut lclean = project
        .shell(&format!("exec env --default-signal {solver} lclean -q -j1 --plain"))
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    // An idle solver would end by itself, once its input closes.
    let was_proving = eventually(|| processes(&project).iter().any(|process| is_busy_solver(process)));
    project.ok(&format!("kill -{signal} {}", lclean.id()));
    assert_eq!((lclean.wait().unwrap().signal(), was_proving), (Some(signal), true));
    assert!(eventually(|| processes(&project).is_empty()), "left behind: {:?}", processes(&project));

    project.edit("lclean.toml", "solver-seconds = 600", "solver-seconds = 1");
    let report = project.ok(&format!("{solver} lclean --plain --format json")).says("2 functions (1 cached)").report();
    assert_eq!(report.label("n < 0 is true")["status"], "infeasible");
}

/// The folders in `/proc` of the live processes that work in the project.
fn processes(project: &Project) -> Vec<PathBuf> {
    let home = project.path("").canonicalize().unwrap();
    let all = std::fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    all.filter(|process| process.join("cwd").read_link().is_ok_and(|folder| folder == home)).collect()
}

fn is_busy_solver(process: &Path) -> bool {
    let read = |name: &str| std::fs::read_to_string(process.join(name)).unwrap_or_default();
    // The 14th field is the user time, in hundredths of a second.
    let time = read("stat").split(' ').nth(13).and_then(|field| field.parse::<u64>().ok());
    ["__solve", "--lang=smt2"].iter().any(|word| read("cmdline").contains(word)) && time > Some(20)
}

/// Polls, and gives up only so that a failure does not hang the suite.
fn eventually(condition: impl Fn() -> bool) -> bool {
    (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        condition()
    })
}
