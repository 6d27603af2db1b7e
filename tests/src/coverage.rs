//! `lclean cc` and `lclean cover`.

use crate::support::{ALL_CRITERIA, Project};

const PROGRAM: &str = "#include <stdlib.h>
int main(int argc, char **argv) {
  unsigned n = atoi(argv[1]);
  if (n > 1) n = 1;
  if (n > 2) return 9;
  return 0;
}";

fn built(source: &str, flags: &str) -> Project {
    let project = Project::new(&[("a.c", source), ("lclean.toml", "criteria = ['dc']")]);
    project.ok(&format!("lclean cc gcc {flags} a.c -o a")).omits("warning");
    project
}

#[test]
fn coverage_is_given_three_ways_with_a_to_do_list_and_a_gate() {
    let project = built(PROGRAM, "");
    let report = project.ok("lclean cover --format json -- ./a 0").report();
    let fraction =
        |way: &str| format!("{}/{}", report["coverage"]["dc"][way]["covered"], report["coverage"]["dc"][way]["total"]);
    assert_eq!([fraction("raw"), fraction("feasible"), fraction("kept")], ["2/4", "2/3", "1/2"]);
    project.run("lclean cover --fail-under 51").exits(1).says("66.6% of the feasible").says("`n > 1` was never true");
    project.ok("LCLEAN_TEST=big ./a 5 && lclean cover --fail-under 100 --format json").says("\"name\": \"big\"");
    project.run("lclean cover -- sh -c './a 0; exit 7'").exits(1).says("failed with exit code 7");
}

#[test]
fn hits_of_older_source_are_never_mixed_in() {
    let project = built(PROGRAM, "");
    project.ok("./a 5");
    project.edit("a.c", "n > 1", "n > 7");
    project.run("lclean cover").exits(2).says("build it again");
    let report = project.ok("lclean cc gcc a.c -o a && lclean cover --format json").says("older build").report();
    assert!(report.having("covered", true).is_empty());
    project.run("lclean cover --criterion wm").exits(2).says("not instrumented for `wm`");
    Project::new(&[]).run("lclean cover -- true").exits(2).says("nothing here is instrumented");
}

#[test]
fn no_hit_is_lost_to_a_crash_an_exit_a_fork_or_a_thread() {
    let source = "#include <pthread.h>\n#include <signal.h>\n#include <sys/wait.h>\n#include <unistd.h>
        static void *work(void *threaded) { return threaded ? 0 : threaded; }
        int main(int argc, char **argv) {
          pthread_t thread; char how = argv[1][0];
          if (how == 'k') raise(SIGKILL);
          if (how == 'e') _exit(0);
          if (how == 't') pthread_create(&thread, 0, work, argv), pthread_join(thread, 0);
          if (how == 'f') { int child = fork(); if (child == 0) _exit(0); wait(0); }
          return 0; }";
    let report = built(source, "-pthread")
        .ok("lclean cover --format json -- sh -c 'for how in k e t f; do ./a $how & done; wait'")
        .report();
    assert_eq!(report.having("covered", false), ["threaded is false"]);
    assert_eq!(report["tests"].as_array().unwrap().iter().filter(|test| test["unjudged"] == 0).count(), 1);
}

#[test]
fn the_program_behaves_as_the_original() {
    let source = "#include <errno.h>\n#include <limits.h>\n#include <stdio.h>
        static int calls; static int next(void) { return ++calls; }
        int main(int argc, char **argv) {
          int before = errno, zero = argc - 1, least = INT_MIN, *none = 0, list[3] = {0}, *at = list;
          int sum = (least - zero) * zero + (zero && 1 / zero) + (none && *none) + next();
          *at++ += next();
          printf(\"%d %d %d %d %d\\n\", before, sum, calls, (int)(at - list), list[0]);
          return 0; }";
    let project = Project::new(&[("a.c", source)]);
    let build = format!("lclean cc --criterion={ALL_CRITERIA} gcc -std=c89 -pedantic -Wall -Werror -O2 a.c -o a");
    assert_eq!(project.ok(&format!("{build} && rm -r .lclean/hits && ./a")).omits("warning").stdout, "0 1 2 1 2\n");
}

#[test]
fn the_launcher_keeps_the_compiler_s_own_behaviour() {
    let files = [
        ("lib.c", "#include \"lib.h\"\nint twice(int v) { return v ? v + v : 0; }"),
        ("lib.h", "int twice(int);"),
        ("conftest.c", PROGRAM),
        ("warns.c", "int f(void) { int unused; return 0; }"),
        ("main.c", "int twice(int); int main(int n, char **v) { return twice(n) != 2; }"),
    ];
    let project = Project::new(&files);
    project.ok("lclean cc gcc conftest.c -o conftest && lclean cc gcc -E lib.c && lclean cc gcc --version && test ! -e .lclean");
    project.run("lclean cc gcc -Wall -Werror -c warns.c").exits(1).says("unused");
    project.ok("lclean cc gcc -MD -fPIC -c lib.c && grep lib.h lib.d && ar rc libstatic.a lib.o && gcc -shared lib.o -o libshared.so");
    for library in ["static", "shared"] {
        project.ok(&format!("lclean cc gcc main.c -L. -l{library} -Wl,-rpath,$PWD -o main"));
        assert_eq!(
            project.ok("lclean cover --format json -- ./main").report().having("covered", true),
            ["v is true", "v is true"]
        );
    }
    assert_eq!(project.read("lib.c"), files[0].1);
}

#[test]
fn a_broken_assumption_shows_as_a_contradiction() {
    let source = "int probe(int); int main(int n, char **v) { if (n > 1) n++; int r = probe(n); if (r > 9) return 0; return 0; }";
    let project = Project::new(&[
        ("a.c", source),
        ("mock.c", "#include <stdlib.h>\nint probe(int n) { if (n > 3) abort(); if (n == 1) exit(0); return 10; }"),
    ]);
    project.write("lclean.toml", "criteria = ['dc']\n[library]\nprobe = { max = 9 }");
    project.ok("gcc -c mock.c && lclean cc gcc a.c mock.o -o a");
    project
        .run("LCLEAN_TEST=plain lclean cover -- ./a returns")
        .exits(3)
        .says("in the test plain, [dc] r > 9 is true at a.c:1:83 is covered")
        .says("world-open");
    project.run("lclean cover -- ./a").exits(3).says("but not [dc] r > 9 is false");
    project.ok("lclean cover -- sh -c './a is killed; true'");
}

#[test]
fn annotated_source_is_still_the_same_program() {
    let project = Project::of("int f(int *a) { /* one\n two */ return *a \\\n /*/ x */ / *a ? 1 : 2; }\n");
    project
        .ok("lclean annotate -o b.c && cmp <(gcc -E -P a.c | tr -d ' \\n') <(gcc -E -P b.c | tr -d ' \\n') && cat b.c")
        .says("dc 2:16 kept: *a / *a is true");
}
