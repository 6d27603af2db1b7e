//! Gates, the baseline, waivers, markers and the hook.

use crate::support::{Project, repository};

const CLEAN: &str = "#include \"a.h\"\nint f(unsigned n) {\n  if (n > 0) return 1;\n  return g(n);\n}\n";
const HEADER: &str = "static inline int g(unsigned m) {\n  return m;\n}\n";
const DEAD: &str = "  if (n < 0) return 2;\n  if (n > 0)";
const COMMIT: &str = "git -c user.name=test -c user.email=test@example.invalid commit -qm change";

fn project() -> Project {
    Project::built_by(
        &["gcc -c a.c", "gcc -c b.c"],
        &[("a.c", CLEAN), ("a.h", HEADER), ("b.c", "int other(int v) { return v ? 1 : 2; }")],
    )
}

fn committed() -> Project {
    let project = project();
    project.ok(&format!("git init -q && git add . && {COMMIT}"));
    project
}

#[test]
fn the_gate_fails_on_dead_branches_and_on_mutants_only_if_asked() {
    let project = project();
    project.ok("lclean --deny infeasible --criterion dc,wm");
    project.run("lclean --deny infeasible-any --criterion dc,wm").exits(1);
    project.edit("a.c", "  if (n > 0)", DEAD);
    project
        .ok("lclean")
        .says("dead-code: `n < 0` is never true\n --> a.c:3:7\n3 |   if (n < 0) return 2;\n  |       ^^^^^ in f");
    project.run("lclean --deny infeasible").exits(1).says("error: `n < 0` is never true");
}

#[test]
fn the_baseline_survives_moved_lines_and_admits_nothing_new() {
    let project = project();
    project.edit("a.c", "  if (n > 0)", DEAD);
    project.ok("lclean baseline && cat lclean-baseline.toml").says("\"dc: n < 0 is true\"");
    project.edit("a.c", "  if (n < 0)", "\n\n  if (n<0)");
    project.ok("lclean --deny infeasible");
    project.edit("a.c", "  if (n > 0)", DEAD);
    project.run("lclean --deny infeasible").exits(1).says("2 infeasible labels denied");
}

#[test]
fn the_baseline_covers_the_gate_of_an_override() {
    let project = project();
    project.write("lclean.toml", "criteria = ['wm']\n[[overrides]]\npaths = ['a.c']\ndeny = ['infeasible-any']");
    project.run("lclean").exits(1);
    project.ok("lclean baseline && lclean");
}

#[test]
fn waivers_set_labels_aside_and_never_count_as_proved() {
    let source = "int f(unsigned n) {
  if (!(n >= 0)) return 1; // lclean-waive(true): defensive
  // lclean-waive: cannot be provoked
  if (n == 5) return 2;
  /* lclean-waive-start: old code */
  if (n == 6) return 3;
  /* lclean-waive-stop */
  if (n == 7) return 4;
  return 0; // lclean-waive: left over
}";
    let project = Project::of(source);
    project.write("lclean.toml", "[[waivers]]\nobjective = 'n == 7 is true'\nreason = 'needs hardware'");
    let report = project.check("--deny infeasible");
    assert_eq!((report.having("status", "waived").len(), report.infeasible().len()), (12, 0));
    assert_eq!(report.having("reason", "defensive"), ["!(n >= 0) is true", "n >= 0 is false"]);
    assert_eq!(report.label("n == 7 is false")["status"], "kept");
    project.run("lclean --deny unused-waivers").exits(1).says("\"left over\" at a.c:9 matches no label");
    project.edit("a.c", ": left over", "");
    project.run("lclean").exits(2).says("a.c: line 9: a waiver needs a reason");
}

#[test]
fn assertions_macros_and_functions_are_excluded_by_name() {
    let source = "#include <assert.h>\n#define LOG(x) if (x) g()\nvoid g(void);\nvoid debug_dump(int d) { if (d) g(); }
                  void f(unsigned n, int v) { assert(n >= 0); LOG(v > 1); }";
    let project = Project::of(source);
    project.write("lclean.toml", "criteria = ['dc']\n[exclusions]\nmacros = ['LOG']\nfunctions = ['debug_*']");
    let report = project.check("--deny infeasible");
    assert_eq!(report.having("status", "kept"), ["n >= 0 is true"]);
    assert_eq!(report.having("reason", "the failing side of assert"), ["n >= 0 is false"]);
}

#[test]
fn markers_are_honoured_and_audited_and_a_covered_waiver_fails() {
    let source = "int main(int n, char **v) {
  if (n > 5 && n < 3)
    return 1; // LCOV_EXCL_LINE
  if (n == 9) {
    // GCOVR_EXCL_START
    return 2;
    // GCOVR_EXCL_STOP
  }
  if ((n & 1) == 2) return 3; // LCOV_EXCL_BR_LINE
  if (n == 2) return 0; // lclean-waive(true): no test has arguments
  return 0; // LCOV_UNREACHABLE_LINE
}";
    let project = Project::new(&[("a.c", source)]);
    let report = project.ok("lclean cc gcc a.c -o a && lclean cover --format json -- ./a").report();
    let verdicts: Vec<_> =
        report["markers"].as_array().unwrap().iter().map(|marker| marker["verdict"].as_str().unwrap()).collect();
    assert_eq!(verdicts, ["proved-unreachable", "not-proved", "proved-unreachable", "covered"]);
    assert_eq!((report.having("status", "excluded").len(), report.having("criterion", "bbc").len()), (7, 0));
    project.run("lclean cover -- ./a argument").exits(1).says("a test covers a waived outcome");
}

#[test]
fn changes_select_the_units_that_they_can_affect() {
    let project = committed();
    assert!(project.check("--changed").labels().is_empty());
    project.edit("a.h", "return m", "return m + 1");
    let files = |arguments| {
        project
            .check(arguments)
            .labels()
            .iter()
            .map(|label| label["file"].as_str().unwrap().to_string())
            .collect::<Vec<_>>()
    };
    assert_eq!(files("--changed"), ["a.c"; 4]);
    project.ok(&format!("{COMMIT} -a"));
    assert_eq!(files("--since HEAD~1"), ["a.c"; 4]);
    project.run("lclean --since nowhere").exits(2).says("nowhere");
}

fn assert_hook_judges_commits(project: &Project) {
    let commit = || project.run(&format!("git add . && {COMMIT}"));
    project.edit("a.h", "  return m", "  if (m < 0) return 0;\n  return m");
    commit().exits(1).says("`m < 0` is never true").says("a.h:2:7");
    project.edit("a.h", "return 0;", "return 0; // lclean-waive: defensive");
    commit().exits(0);
    project.edit("a.c", "  if (n > 0)", DEAD);
    commit().exits(1).says("a.c:3:7");
    project.ok("lclean baseline");
    commit().exits(0);

    // Only what is staged counts, either way round.
    project.edit("a.c", "return 1;", "return n == 0 ? 4 : 1;");
    project.ok("git add a.c");
    project.edit("a.c", "n == 0 ? 4 : 1", "5");
    project.run(COMMIT).exits(1).says("`n == 0` is never true");
    project.ok("git add a.c");
    project.edit("a.c", "return 5;", "return n == 0 ? 4 : 1;");
    project.ok(COMMIT);
}

#[test]
fn the_plain_git_hook() {
    let project = committed();
    project.write(".git/hooks/pre-commit", "#!/bin/sh\necho ran >>.git/earlier\n");
    project.ok("chmod +x .git/hooks/pre-commit && lclean hook install && lclean hook install");
    assert_hook_judges_commits(&project);
    assert_eq!(project.read(".git/earlier").lines().count(), 6);
    project.run(&format!("rm compile_commands.json && {COMMIT} -a")).exits(1).says("lclean init");
}

#[test]
fn the_hook_finds_a_project_below_the_top_of_a_linked_work_tree() {
    let database = r#"[{ "directory": ".", "file": "a.c", "command": "gcc -c a.c" }]"#;
    let project =
        Project::new(&[("first/c/a.c", CLEAN), ("first/c/a.h", HEADER), ("first/c/compile_commands.json", database)]);
    project.ok(&format!("cd first && git init -q && git add . && {COMMIT} && git worktree add ../second"));
    project.ok("cd first/c && lclean hook install");
    project.edit("second/c/a.c", "  if (n > 0)", DEAD);
    project.run(&format!("cd second && {COMMIT} -a")).exits(1).says("`n < 0` is never true");
}

#[test]
fn the_hook_under_pre_commit() {
    let hooks = Project::new(&[(
        ".pre-commit-hooks.yaml",
        &std::fs::read_to_string(repository().join(".pre-commit-hooks.yaml")).unwrap(),
    )]);
    let revision = hooks.ok(&format!("git init -q && git add . && {COMMIT} && git rev-parse HEAD")).stdout;
    let project = committed();
    project.write(
        ".pre-commit-config.yaml",
        format!("repos:\n- repo: {}\n  rev: {revision}  hooks:\n  - id: lclean\n", hooks.path("").display()),
    );
    project.ok("pre-commit install");
    assert_hook_judges_commits(&project);
}
