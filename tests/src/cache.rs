//! The cache, workers and shards change no result.

use crate::support::{Project, Report, repository};

const SOURCE: &str = "static const int limit = 9;
static int clamp(int v) { return v > limit ? limit : v; }
static int checked(int v) { return v == 3 ? 1 : 0; }
int caller(int v) { return clamp(v) > 9 ? 1 : checked(1); }
int apart(int v) { return v ? 1 : 2; }";

fn proved(report: &Report) -> u64 {
    report["statistics"]["functions_proved"].as_u64().unwrap()
}

fn larger() -> Project {
    let case = |name: &str| std::fs::read_to_string(repository().join("tests/cases").join(name)).unwrap();
    let project =
        Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &[("a.c", &case("summaries.c")), ("b.c", &case("control.c"))]);
    project.write("lclean.toml", "criteria = ['bbc', 'dc', 'wm']\n[limits]\npart-labels = 30");
    project
}

#[test]
fn an_edit_invalidates_what_relied_on_it_and_nothing_else() {
    let project = Project::of(SOURCE);
    let check = || project.check("--criterion dc");
    assert_eq!((check().infeasible().len(), proved(&check())), (2, 0));
    project.edit("a.c", "static const", "\n\n/* moved */ static const");
    assert_eq!((proved(&check()), &check().labels()[0]["line"]), (0, &4.into()));
    project.edit("a.c", "limit = 9", "limit = 10");
    let after = check();
    // `checked` is proved again too, as it is asked together with its caller.
    assert_eq!((proved(&after), after.infeasible()), (3, vec!["v == 3 is true"]));
    project.edit("a.c", "checked(1)", "checked(v)");
    assert!(check().infeasible().is_empty());
}

#[test]
fn an_edited_function_reuses_the_solver_s_answers() {
    let project = Project::of("int f(int a, int b, int c) { return a < b && b < c && c < a; }");
    let calls = |arguments| {
        let report = project.ok(&format!("LCLEAN_SOLVER=cvc5 lclean --format json {arguments}")).report();
        report["statistics"]["solver_calls"].as_u64().unwrap()
    };
    assert!(calls("") > 0);
    project.edit("a.c", "return", "int unused = 0; return");
    assert!(calls("--no-cache") > 0);
    assert_eq!(calls(""), 0);
}

#[test]
fn results_are_the_same_for_any_jobs_cache_or_shards() {
    let project = larger();
    let expected = project.check("-j1 --no-cache");
    for arguments in ["-j3", "-j2"] {
        assert_eq!(project.check(arguments).labels(), expected.labels(), "{arguments}");
    }
    project.ok("for k in 0 1 2; do lclean check --no-cache --shard $k/3 --format json -o $k.json; done");
    let merged = project.ok("lclean merge 2.json 0.json 1.json --format json").report();
    assert_eq!((merged.labels(), &merged["summary"]), (expected.labels(), &expected["summary"]));
}

#[test]
fn merge_refuses_missing_repeated_and_mismatched_shards() {
    let project = Project::of(SOURCE);
    project.ok(
        "for k in 0 1; do lclean check --shard $k/2 --format json -o $k.json; done; lclean --format json -o whole.json",
    );
    project.ok("lclean check --shard 1/2 --format json -o other.json --scope block");
    project.run("lclean merge 0.json").exits(2).says("shard 1/2 is missing");
    project.run("lclean merge 0.json 0.json").exits(2).says("twice");
    project.run("lclean merge 0.json other.json").exits(2).says("differ in");
    project.run("lclean merge whole.json").exits(2).says("not a shard");
}

#[test]
fn damaged_entries_and_parallel_runs_do_no_harm() {
    let project = larger();
    let expected = project.check("");
    project.ok("for entry in .lclean/cache/*; do printf 'junk' | dd of=$entry bs=1 seek=33 conv=notrunc; done");
    project.ok("lclean --format json -o first.json & lclean --format json -o second.json && wait $!");
    for name in ["first.json", "second.json"] {
        assert_eq!(project.ok(&format!("cat {name}")).report().labels(), expected.labels());
    }
}

#[test]
fn the_cache_is_bounded_ignored_by_git_and_removable() {
    let project = Project::of(SOURCE);
    project.write("lclean.toml", "[limits]\ncache-size = 0");
    project.ok("git init -q && lclean && test -z \"$(ls .lclean/cache)\" && git status --short").omits(".lclean");
    project.ok("lclean clean && test ! -e .lclean");
}
