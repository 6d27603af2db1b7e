//! The verdicts: the reference examples, the steps, the scopes and the worlds.

use crate::support::Project;

const TRIANGLE: &str = "int triangle(int x, int y, int z) {
  int type = 0;
  pc_label(x == y && y == z, 1); pc_label(!(x == y && y == z), 2); pc_label(x == y, 3); pc_label(x != y, 4);
  if (x == y && y == z) type++;
  pc_label(x == y || y == z || x == z, 5); pc_label(!(x == y || y == z || x == z), 6);
  pc_label(x == y, 7); pc_label(x != y, 8);
  pc_label(x != y && y == z && x == z, 9); pc_label(x == y && y != z && x == z, 10);
  if (x == y || y == z || x == z) {
    pc_label(type + 1 != type + 2, 11); pc_label(type + 1 != type, 12);
    pc_label(type + 1 != -type + 1, 13); pc_label(type + 1 != 1, 14);
    type++;
  }
  return type;
}";

const GROUPS: &str = "void exit(int); int i;
void called_once(void) { pc_label(1, 1); }
int main(int argc, char **argv) {
  pc_label(1, 2);
  if (argc > 1) {
    pc_label(1, 3);
    if (argc > 2) i++;
    pc_label(1, 4);
    called_once();
    if (argc > 3) exit(0);
    pc_label(1, 5);
    i = 2;
    pc_label(1, 6);
  } else
    pc_label(1, 7);
  return 0;
}";

fn pruned(source: &str, arguments: &str) -> Vec<String> {
    let verdicts = Project::of(source).check(&format!("--criterion custom {arguments}")).verdicts();
    verdicts.into_iter().filter(|verdict| !verdict.ends_with("kept")).collect()
}

#[test]
fn the_triangle_in_block_scope() {
    for method in ["", "--plain"] {
        let verdicts = pruned(TRIANGLE, &format!("--scope block {method}"));
        let statuses: Vec<_> = verdicts.iter().map(|verdict| verdict.split(" subsumed").next().unwrap()).collect();
        let duplicates = [
            "7 duplicate 3",
            "8 duplicate 4",
            "9 infeasible",
            "10 infeasible",
            "11",
            "12 duplicate 11",
            "14 duplicate 13",
        ];
        assert_eq!(statuses, [&["2", "3", "4", "5"], &duplicates[..]].concat());
        assert!(
            verdicts.contains(&"11 subsumed 13".into()) && verdicts.contains(&"4 subsumed 6".into()),
            "{verdicts:?}"
        );
    }
}

#[test]
fn function_scope_adds_that_l1_and_l13_are_duplicates() {
    let verdicts = pruned(TRIANGLE, "");
    assert!(
        ["13 duplicate 1", "14 duplicate 1"].iter().all(|expected| verdicts.contains(&expected.to_string())),
        "{verdicts:?}"
    );
}

#[test]
fn each_step_can_be_chosen() {
    assert_eq!(pruned(TRIANGLE, "--steps 1"), ["9 infeasible", "10 infeasible"]);
    assert_eq!(pruned(TRIANGLE, "--steps 2"), ["12 duplicate 11"]);
    assert!(
        pruned(TRIANGLE, "--steps 3").iter().all(|verdict| !verdict.ends_with(" 9") && !verdict.contains("infeasible"))
    );
}

#[test]
fn co_reached_groups_and_the_pair_rule() {
    assert_eq!(
        pruned(GROUPS, "--steps 2 --world closed"),
        ["2 duplicate 3 7", "3 duplicate 1", "4 duplicate 1", "6 duplicate 5"]
    );
    // Outside code may call the function too, or it may have a second call.
    assert_eq!(pruned(GROUPS, "--steps 2"), ["2 duplicate 3 7", "4 duplicate 3", "6 duplicate 5"]);
    let twice = GROUPS.replace("return 0;", "called_once();");
    assert_eq!(pruned(&twice, "--steps 2 --world closed"), ["2 duplicate 3 7", "4 duplicate 3", "6 duplicate 5"]);
}

#[test]
fn a_loop_is_left_unless_the_run_can_end_in_it() {
    let around = |body: &str| {
        pruned(&format!("void g(void); void f(int n) {{ pc_label(1, 1); while (n--) {body}; pc_label(1, 2); }}"), "")
    };
    assert_eq!(around(""), ["2 duplicate 1"]);
    assert_eq!(around("g()"), ["1 subsumed 2"]);
    assert_eq!(around("if (n == 3) return"), ["1 subsumed 2"]);
}

#[test]
fn the_first_iteration_gives_a_relation_and_the_second_does_not() {
    let inside = |test: &str| {
        pruned(&format!("void f(int n) {{ pc_label(n > 0, 1); for (int i = 0; i < n; i++) pc_label({test}, 2); }}"), "")
    };
    assert_eq!(inside("i == 0"), ["2 duplicate 1"]);
    assert_eq!(inside("i == 1"), ["1 subsumed 2"]);
}

#[test]
fn conditions_are_judged_by_their_criterion_and_type() {
    let source = "int f(int x) { int e = 0, s = 0; if (x) { s = 1; e = 7; } return s && e; }";
    assert_eq!(Project::of(source).check("--criterion bc").infeasible(), ["e is false"]);
    assert!(Project::of(source).check("--criterion cc").infeasible().is_empty());
    let masked = Project::of("int f(int a, int b) { return (a && 0) || b; }").check("--criterion gacc");
    assert_eq!(masked.infeasible(), ["a is true and decides", "a is false and decides"]);
    for (ty, status) in [("unsigned", "infeasible"), ("int", "kept")] {
        let report = Project::of(&format!("int f({ty} n) {{ return n > 0; }}")).check("--criterion wm --steps 1");
        assert_eq!(report.label("n > 0: > becomes !=")["status"], status);
    }
}

#[test]
fn a_weak_mutant_of_a_choice_is_judged_on_its_condition() {
    let report = Project::of("int max(int a, int b) { return a < b ? b : a; }").check("--criterion wm --steps 1");
    assert_eq!(report.label("a < b: < becomes <=")["status"], "kept");
}

#[test]
fn criteria_are_related_only_on_request() {
    let project = Project::of("int f(int a) { return a ? 1 : 2; }");
    assert_eq!(project.check("").having("status", "duplicate").len(), 0);
    assert_eq!(project.check("--combine-criteria").having("status", "duplicate").len(), 2);
}

#[test]
fn each_world_trusts_more() {
    let main = "int one(void); void take(int); static int two(void) { return 2; }
                int main(void) { take(1); return (one() != 1 ? 3 : 0) + (two() != 2 ? 4 : 0); }";
    let other = "int one(void) { return 1; } int seen; void take(int v) { if (v != 1) seen = 1; } void spare(void) { take(2); }";
    let project = Project::built_by(&["gcc -c main.c", "gcc -c other.c"], &[("main.c", main), ("other.c", other)]);
    let dead = |arguments: &str| project.check(&format!("--criterion dc {arguments}")).infeasible().join("; ");
    assert_eq!(dead("--world unit"), "");
    assert_eq!(dead("--world open"), "two() != 2 is true");
    assert_eq!(dead("--world closed"), "one() != 1 is true; two() != 2 is true; v != 1 is true");
    assert_eq!(dead("--world closed --entry-point main,spare"), "one() != 1 is true; two() != 2 is true");
    assert_eq!(project.check("--world closed")["functions"][0]["relies_on"], serde_json::json!(["one", "take", "two"]));
    project.run("lclean --world closed --entry-point start").exits(2).says("`start` is not defined");
}

#[test]
fn the_length_of_an_array_is_that_of_its_definition() {
    let main =
        "extern char text[2]; int main(int n, char **v) { text[n] = 1; if (n == 2) return 1; return n == 8 ? 2 : 0; }";
    let project = Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &[("a.c", main), ("b.c", "char text[8];")]);
    let dead = |world: &str| project.check(&format!("--criterion dc --world {world}")).infeasible().join("; ");
    assert_eq!([dead("open"), dead("closed")], ["", "n == 8 is true"]);
}

#[test]
fn a_library_may_use_what_its_header_declares() {
    let main = "#include <hooks.h>
                int ticks; static int seen; void on_tick(int n) { if (n) seen = 1; }
                int main(void) { run(); return ticks ? 1 : 0; }";
    let dead = |flag: &str| {
        let header = "extern int ticks; void on_tick(int), run(void);";
        let project =
            Project::built_by(&[&format!("gcc {flag} lib -c a.c")], &[("a.c", main), ("lib/hooks.h", header)]);
        project.check("--criterion dc --world closed").infeasible().len()
    };
    assert_eq!([dead("-I"), dead("-isystem")], [3, 0]);
}

#[test]
fn uses_that_are_not_in_the_tree_count() {
    let dead = |text: &str, flags: &str| {
        let source = format!("static int seen; {text}\nint main(void) {{ work(); return seen ? 1 : 0; }}");
        let project = Project::built_by(&[&format!("gcc -std=gnu2x {flags} -c a.c")], &[("a.c", &source)]);
        project.check("--criterion dc --world closed").infeasible().contains(&"seen is true")
    };
    let nothing = "void work(void) {}";
    assert!(dead(&format!("{nothing} int unused(void) {{ return seen = 1; }}"), ""));
    for (text, flags) in [
        ("int n(void) { return seen = 1; } void work(void) {\n#pragma omp parallel num_threads(n())\n{} }", "-fopenmp"),
        ("void räum(int *p) { seen = 1; } void work(void) { __attribute__((cleanup(räum))) int x; }", ""),
        ("void a$b(int *p) { seen = 1; } void work(void) { __attribute__((cleanup(a$b))) int x; }", ""),
        (&format!("{nothing} void late(void) {{ seen = 1; }} [[gnu::constructor]] void late(void);"), ""),
        (&format!("{nothing} void _start(void) {{ seen = 1; }}"), ""),
        ("int ffs(int n) { return seen = 1; } void work(void) { __builtin_ffs(1); }", ""),
        ("int strfmon() { return seen = 1; } void work(void) { __builtin_strfmon(0, 0, 0); }", ""),
    ] {
        assert!(!dead(text, flags), "{text}");
    }
}

#[test]
fn a_check_that_may_not_come_first_rules_nothing_out() {
    let dead = |attribute: &str, check: &str, user: &str| {
        let source = format!(
            "void abort(void); int two(int, int); static int look(int y) {{ return y < 0 ? 1 : 2; }}
             {attribute} static int check(int x) {{ {check}; return 0; }} void user(int x) {{ {user}; }}"
        );
        Project::of(&source).check("--criterion dc").infeasible().contains(&"y < 0 is true")
    };
    let (aborts, waits, in_turn) = ("if (x < 0) abort()", "while (x < 0)", "check(x); look(x)");
    assert!(dead("", aborts, in_turn) && dead("", waits, in_turn));
    assert!(!dead("", waits, "two(check(x), look(x))"));
    assert!(["abort()", "for (;;)"].iter().all(|check| !dead("__attribute__((pure))", check, in_turn)));
}

#[test]
fn a_hook_of_the_compiler_may_run_in_any_call() {
    let project =
        Project::of("int depth; static void f(void) {} int g(void) { depth = 0; f(); return depth ? 1 : 0; }");
    let dead = |flags: &str| project.check(&format!("--criterion dc -- {flags}")).infeasible().len();
    assert_eq!([dead(""), dead("-finstrument-functions")], [1, 0]);
}

#[test]
fn a_unit_with_openmp_variants_is_refused() {
    let source =
        "void other(void);\n#pragma omp declare variant(other) match(implementation={vendor(gnu)})\nvoid f(void) {}";
    Project::of(source).run("lclean check a.c -- -fopenmp").exits(2).says("cannot follow `declare variant`");
    Project::of(source).ok("lclean check a.c");
}

#[test]
fn a_unit_with_writable_literals_is_refused() {
    let source = "int f(char *alias) { char *text = \"a\"; *alias = 0; return *text ? 1 : 0; }";
    let check = |command| Project::built_by(&[command], &[("a.c", source)]).run("lclean check");
    check("clang-19 -fwritable-strings -c a.c").exits(2).says("cannot follow `-fwritable-strings`");
    check("clang-19 -c a.c").exits(0);
}

#[test]
fn flags_switch_assumptions_off() {
    let source = "int f(int *p, long *q, int n) { *p = 1; *q = 2; int m = n + 1; return (*p != 1 ? 1 : 0) + (m < n ? 1 : 0) + (!q ? 1 : 0); }";
    let dead = |flags: &str| {
        Project::of(source)
            .check(&format!("--criterion dc --assume no-signed-overflow,strict-aliasing -- {flags}"))
            .infeasible()
            .len()
    };
    assert_eq!(
        [dead(""), dead("-fwrapv"), dead("-fno-strict-aliasing"), dead("-fno-delete-null-pointer-checks")],
        [3, 2, 2, 2]
    );
    assert_eq!(Project::of(source).check("--criterion dc").infeasible(), ["!q is true"]);
}

#[test]
fn the_library_table_can_be_extended_and_yields_to_the_project() {
    let source = "int sensor(void), rand(void); int f(void) { return (sensor() > 9 ? 1 : 0) || (rand() < 0 ? 1 : 0); }";
    let project =
        Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &[("a.c", source), ("b.c", "int rand(void) { return -1; }")]);
    project.write("lclean.toml", "criteria = ['dc']\n[library]\nsensor = { min = 0, max = 9 }");
    assert_eq!(project.check("").infeasible(), ["sensor() > 9 is true"]);
}

#[test]
fn a_missing_bound_is_that_of_the_declared_type() {
    let project = Project::of("unsigned count(void); int f(void) { return count() == 0 || count() > 0x7fffffffu; }");
    project.write("lclean.toml", "criteria = ['bc']\n[library]\ncount = { min = 1 }");
    assert_eq!(project.check("").infeasible(), ["count() == 0 is true"]);
}

#[test]
fn the_library_may_run_the_project_s_own_code() {
    let caller = "void *malloc(unsigned long); extern int calls; int own(void);
                  int main(void) { char to[2] = {1}; calls = 0; malloc(1); if (calls) return 1;
                  __builtin_memset(to, 0, 2); if (to[0]) return 2; return own() == 5 ? 3 : 0; }";
    let dead = |other: &str| {
        let other = format!("int calls; int own(void) {{ return 4; }} {other}");
        let project = Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &[("a.c", caller), ("b.c", &other)]);
        project.check("--criterion dc --world closed").infeasible().join("; ")
    };
    assert_eq!(dead(""), "calls is true; to[0] is true; own() == 5 is true");
    for allocator in ["_sbrk", "__wrap_malloc"] {
        assert_eq!(
            dead(&format!("void *{allocator}(long n) {{ calls = n ? 1 : 2; return 0; }}")),
            "own() == 5 is true"
        );
    }
    assert_eq!(
        dead("void *memset(void *p, int c, unsigned long n) { return p; }"),
        "calls is true; own() == 5 is true"
    );
    for hidden in [
        "void *malloc(long) __attribute__((alias(\"mine\")));",
        "void *__wrap_malloc(long) __attribute__((alias(\"mine\")));",
        "void *(*__malloc_hook)(long) = mine;",
        "void *other(long) __asm__(\"malloc\"); void *other(long n) { return mine(n); }",
    ] {
        assert_eq!(dead(&format!("void *mine(long n) {{ calls = n; return 0; }} {hidden}")), "own() == 5 is true");
    }
    assert_eq!(dead("int __wrap_own(void) { return 5; }"), "calls is true; to[0] is true");
}

#[test]
fn a_limit_leaves_the_label_kept_and_undecided() {
    let project = Project::of("int f(int a, int b, int c) { return a < b && b < c && c < a; }");
    assert_eq!(project.check("--criterion dc").infeasible().len(), 1);
    project.write("lclean.toml", "[limits]\nsolver-steps = 1");
    let report = project.check("--criterion dc");
    assert_eq!((&report.labels()[0]["status"], &report.labels()[0]["undecided"]), (&"kept".into(), &true.into()));
}

#[test]
fn a_solver_that_crashes_or_hangs_costs_one_question() {
    let source =
        "int f(int a, int b, int c) { if (a < b && b < c && c < a) return 1; if (a > 5 && a < 3) return 2; return 0; }";
    for failure in ["kill -SEGV $$", "exec sleep 600"] {
        let project = Project::of(source);
        let script = format!(
            "#!/bin/bash\nwhile read -r line; do case $line in *v2*) {failure};; *check-sat*) cvc5 --lang=smt2 <<<$line;; esac; done\n"
        );
        project.write("flaky", script);
        project.write("lclean.toml", "criteria = ['dc']\nsteps = [1]\n[limits]\nsolver-seconds = 3");
        for _ in 0..2 {
            let report = project.ok("chmod +x flaky; LCLEAN_SOLVER=./flaky lclean --format json </dev/null").report();
            assert_eq!(
                (report.infeasible(), report.having("undecided", true)),
                (vec!["a > 5 && a < 3 is true"], vec!["a < b && b < c && c < a is true"])
            );
            assert_eq!(report["statistics"]["functions_proved"], 1, "a lost answer is not cached");
        }
    }
}

#[test]
fn other_solvers_agree_and_a_dissenting_one_is_a_fault() {
    let project = Project::of(TRIANGLE);
    let linked = project.check("--criterion custom,wm --cross-check z3");
    assert!(linked["statistics"]["cross_checked"].as_u64() > Some(0));
    let named = project.ok("LCLEAN_SOLVER=cvc5 lclean --criterion custom,wm --format json").report();
    let default = project.check("--criterion custom,wm");
    assert_eq!((named.verdicts(), default.verdicts()), (linked.verdicts(), linked.verdicts()));
    let has_certificates = [linked, named, default].map(|report| report["statistics"]["settled_by_certificate"] != 0);
    assert_eq!(has_certificates, [false, false, true], "a solver that the user names sees every proof");
    project.write("contrary", "#!/bin/bash\nwhile read -r line; do case $line in *declare*) echo sat;; *check-sat*) echo unsat;; esac; done\n");
    let report = project
        .run("chmod +x contrary; lclean --criterion custom --cross-check ./contrary --format json")
        .exits(3)
        .report();
    assert!(report.infeasible().is_empty());
}

#[test]
fn the_library_table_is_only_for_the_library() {
    let call = "extern int edges; int f(void) { edges = 0; return link(0, 0) == 1 ? 1 : 2; }";
    let dead = |prefix: &str| Project::of(&format!("{prefix}\n{call}")).check("--criterion dc").infeasible().len();
    assert_eq!([dead("#include <unistd.h>"), dead("int link(int, int);")], [1, 0]);
    let copies = "#include <string.h>\nstatic size_t used; int f(void) { size_t before = used; strdup(\"\"); return used != before ? 1 : 2; }";
    let dead = |name: &str| {
        Project::of(&format!("{copies} void *{name}(size_t n) {{ used += n; return 0; }}"))
            .check("--criterion dc")
            .infeasible()
            .len()
    };
    assert_eq!([dead("grow"), dead("malloc")], [1, 0]);
}

#[test]
fn the_closed_world_does_not_guess_which_definition_runs() {
    let main = "inline int mode(void) { return 1; }
                int main(int n, char **v) { return mode() == 1 ? 1 : 2; }";
    let files = [("a.c", main), ("b.c", "int mode(void) { return 2; }")];
    assert!(Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &files).check("--world closed").infeasible().is_empty());
}

#[test]
fn a_call_that_the_compiler_may_drop_relates_nothing() {
    let source = |attribute| {
        format!(
            "static {attribute} int g(int x) {{ pc_label(1, 1); return x; }} void f(int x) {{ pc_label(1, 2); g(x); }}"
        )
    };
    assert_eq!((pruned(&source(""), "").len(), pruned(&source("__attribute__((const))"), "").len()), (1, 0));
}
