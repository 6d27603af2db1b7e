//! `lclean reach`. In the programs of `tests/reach`, each line with `/* open */` must keep a label without a witness, and
//! no other line may.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Project, Report, repository};

const REACH: &str = "lclean reach --effort 1 --format json";
const SANITIZED: &str = "make -C generated check CFLAGS='-fsanitize=address,undefined -fno-sanitize-recover=all'";

fn lines_with(report: &Report, field: &str) -> BTreeSet<u64> {
    report
        .labels()
        .iter()
        .filter(|label| !label[field].is_null())
        .map(|label| label["line"].as_u64().unwrap())
        .collect()
}

/// llvm-cov must have seen each witnessed branch that it puts at the same place.
fn confirm_with_llvm_cov(project: &Project, report: &Report) {
    let profiled = "LLVM_PROFILE_FILE=%m.profraw make -C generated check CC=clang-19 CFLAGS='-fprofile-instr-generate -fcoverage-mapping'";
    let export = "llvm-profdata-19 merge generated/*.profraw -o all && llvm-cov-19 export generated/a_test -instr-profile all a.c";
    let export = project.ok(&format!("{profiled} >&2 && {export}")).report();
    let (branches, mut compared) = (export["data"][0]["files"][0]["branches"].as_array().unwrap(), 0);
    for label in report.labels().iter().filter(|label| label["witness"].is_object() && label["criterion"] == "bc") {
        let end = Value::from(label["column"].as_u64().unwrap() + label["length"].as_u64().unwrap());
        for branch in
            branches.iter().filter(|each| [&each[0], &each[1], &each[3]] == [&label["line"], &label["column"], &end])
        {
            assert_ne!(branch[if label["outcome"] == true { 4 } else { 5 }], 0, "{label}");
            compared += 1;
        }
    }
    assert!(compared >= 10);
}

fn reach_all(compiler: &str) {
    for entry in std::fs::read_dir(repository().join("tests/reach")).unwrap() {
        let (path, command) = (entry.unwrap().path(), format!("{compiler} -O2 -c a.c"));
        let text = std::fs::read_to_string(&path).unwrap();
        let project = Project::built_by(&[&command], &[("a.c", &text)]);
        let report = project.ok(&format!("{REACH} --criterion bc --world unit")).report();
        let open: BTreeSet<u64> =
            (1..).zip(text.lines()).filter(|(_, line)| line.contains("/* open */")).map(|(number, _)| number).collect();
        assert_eq!(lines_with(&report, "obstacle"), open, "{}: {}", path.display(), report["reach"]);
        project.ok(&format!("rm -r .lclean && {SANITIZED} && make -C generated check CFLAGS=-O2"));
        if compiler != "gcc" {
            confirm_with_llvm_cov(&project, &report);
        }
    }
}

#[test]
fn each_label_gets_a_witness_from_gcc_unless_only_a_bad_run_covers_it() {
    reach_all("gcc");
}

#[test]
fn each_label_gets_a_witness_from_clang_unless_only_a_bad_run_covers_it() {
    reach_all("clang-19");
}

#[test]
fn the_examples_end_with_a_proof_or_a_test_for_each_label_of_each_criterion() {
    for name in ["ring", "duration", "firmware"] {
        let project = Project::example(name);
        let report = project
            .ok("lclean init -q && lclean reach --format json --criterion bc,dc,cc,mcdc,mcdc-unique,wm")
            .report();
        for (criterion, account) in report["reach"]["by_criterion"].as_object().unwrap() {
            let [proved, witnessed, open] =
                ["proved", "witnessed", "open"].map(|field| account[field].as_u64().unwrap());
            let counts = &report["summary"][criterion];
            let aside = counts["waived"].as_u64().unwrap() + counts["excluded"].as_u64().unwrap();
            assert_eq!(counts["labels"], proved + witnessed + open + aside, "{name} {criterion}");
            assert!(
                witnessed > 0 && open <= if criterion == "wm" { witnessed / 19 } else { 0 },
                "{name} {criterion} {account}"
            );
        }
        project.ok(SANITIZED);
    }
}

#[test]
fn a_pair_names_both_of_its_tests() {
    let project = Project::of("int f(int a, int b) { return a && b; }");
    let report = project.ok(&format!("{REACH} --criterion mcdc-unique")).report();
    let witness = &report.label("b alone changes the outcome")["witness"];
    assert!(witness["with"].is_string() && witness["with"] != witness["test"]);
    assert_eq!(report["reach"]["files"]["generated/a_test.c"], 3);
}

#[test]
fn a_test_fails_once_the_code_does_something_else() {
    let project = Project::of("struct s { int n; };\nint f(struct s *s) { if (s->n > 4) s->n = 70; return 3; }");
    project.ok(&format!("{REACH} && make -C generated check"));
    for (old, new, check) in [("70", "71", "s.n == 70"), ("return 3", "return 4", "result == 3")] {
        project.edit("a.c", old, new);
        project.run("make -C generated check").exits(2).says("FAILED test_f_").says(check);
    }
}

#[test]
fn no_run_reaches_a_file_or_a_process() {
    let project = Project::new(&[("victim", "")]);
    let (victim, made) = (project.path("victim").display().to_string(), project.path("made").display().to_string());
    let head = "#define _FILE_OFFSET_BITS 64\n#include <stdio.h>\n#include <stdlib.h>\n#include <unistd.h>\n";
    let calls = format!(
        "int f(int n) {{ return n == 1 ? unlink(\"{victim}\") : n == 2 ? system(\"rm {victim}\") : !fopen(\"{made}\", \"w\"); }}"
    );
    project.write("a.c", format!("{head}{calls}"));
    let report = project.ok(&format!("{REACH} a.c -- -O2 -D_FORTIFY_SOURCE=2")).report();
    assert_eq!(report["reach"]["open"], 0);
    project.ok("make -C generated check CFLAGS='-O2 -flto -D_FORTIFY_SOURCE=2'");

    project.edit("a.c", "return n", &format!("remove(\"{victim}\"); return n"));
    project.run("make -C generated check").exits(2).says("remove").says("has no stub");

    // No stub can take a call that the compiler does not see, so here the sandbox has to.
    if cfg!(target_arch = "x86_64") {
        let call = format!(
            "long r; __asm__ volatile(\"syscall\" : \"=a\"(r) : \"a\"(87L), \"D\"(\"{victim}\") : \"rcx\", \"r11\");"
        );
        project.write("b.c", format!("__attribute__((constructor(101))) static void early(void) {{ {call} }}\nint g(int n) {{ return n ? 1 : 2; }}"));
        let report = project.ok(&format!("{REACH} b.c")).report();
        assert_eq!((report.having("obstacle", "unconfirmed").len(), &report["reach"]["witnessed"]), (4, &0.into()));
        project.edit("b.c", "constructor(101)", "destructor");
        assert_eq!(project.ok(&format!("{REACH} b.c")).report()["reach"]["witnessed"], 0);
    }
    project.ok("test -e victim && test ! -e made && test ! -e generated/b_test.c");
}

#[test]
fn inputs_keep_to_what_the_callers_give() {
    let source = "static int f(int n) { return n == 5 ? 1 : n > 900 ? 2 : 3; }\nint g(int a) { return a > 0 && a < 4 ? f(a + 3) : 0; }";
    let project = Project::of(source);
    let report = project.ok(&format!("{REACH} --criterion dc --function f")).report();
    assert_eq!(
        (report.labels().len(), &report["reach"]["witnessed"], &report["reach"]["proved"]),
        (4, &3.into(), &1.into())
    );
    let tests = project.read("generated/a_f_test.c");
    let arguments: Vec<&str> = tests.split("= f(").skip(1).map(|rest| rest.split(')').next().unwrap()).collect();
    assert!(arguments.len() == 2 && arguments.iter().all(|each| ["4", "5", "6"].contains(each)), "{tests}");
    project.run("lclean reach --function h").exits(2).says("no function `h`");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_callee_is_stubbed_out_only_where_nothing_else_does() {
    let source = "int sense(void) { int n; __asm__(\"xorl %0, %0\" : \"=r\"(n)); return n; }\nint twice(int n) { return 2 * n; }\n\
        int f(int n) { if (twice(n) == 8) return 1; return sense() == 9 ? 2 : 3; }";
    let project = Project::of(source);
    assert_eq!(project.ok(&format!("{REACH} --criterion dc")).report()["reach"]["open"], 0);
    project
        .ok("make -C generated check CFLAGS=-O2; cat generated/a_test.c")
        .says("STUB_OUT(sense)")
        .omits("STUB_OUT(twice)")
        .says("3 passed");
}

#[test]
fn after_cover_only_what_the_suite_left_gets_a_test_and_the_coverage_stays() {
    let project = Project::example("ring");
    let before = project.ok("lclean init -q && make -s clean && make -s CC='lclean cc gcc' && lclean cover --format json -- make -s check").report();
    let report = project.ok(REACH).report();
    assert_eq!([&report["reach"]["covered"], &report["reach"]["witnessed"]], [21, 3]);
    assert!(report.labels().iter().all(|label| label["witness"].is_null() || label["covered"] == false));
    assert_eq!(project.ok("lclean report --format json").report()["coverage"], before["coverage"]);
    project.ok("lclean explain ring.c:8").says("Its witness is test_ring_write_1").says("ring_write(&ring, NULL, 0)");
    project.ok("lclean report --format html").says("witness: test_ring_write_1 in generated/ring_test.c");
}

#[test]
fn the_same_seed_gives_the_same_tests_on_any_workers_and_after_a_stop() {
    let text = std::fs::read_to_string(repository().join("tests/reach/inputs.c")).unwrap();
    let project = Project::of(&text);
    let tests =
        |arguments: &str| project.ok(&format!("{REACH} {arguments} >/dev/null && cat generated/a_test.c")).stdout;
    let first = tests("--no-cache -j1");
    let stopped = project.ok(&format!("{REACH} --budget 0")).report();
    assert!(
        stopped["reach"]["witnessed"] == 0 && stopped["reach"]["open"] == stopped.having("obstacle", "budget").len()
    );
    // Wherever this one is cut, the next goes on from there.
    project.ok(&format!("{REACH} --budget 1"));
    assert_eq!([tests("-j3"), tests("-j2")], [first.clone(), first.clone()]);
    assert_ne!(tests("--seed 1"), first);
}

#[test]
fn files_of_the_user_s_stay() {
    let project = Project::of("int f(int n) { return n ? 1 : 2; }");
    project.write("generated/table.c", "");
    project.run("lclean reach").exits(2).says("--into");
    project.run("echo all: > Makefile; lclean reach --into .").exits(2).says("--into");
    project.ok("lclean reach --into t && lclean reach --into t && test ! -e t/a_2_test.c");
    project.edit("t/a_test.c", "#include \"support.h\"", "#include \"support.h\" /* mine */");
    project.edit("t/Makefile", "clean:", "clean: # mine");
    let run = project.ok("lclean reach --into t --format json").says("a_test.c was edited").says("Makefile was edited");
    assert_eq!(run.report().labels()[0]["witness"]["file"], "t/a_2_test.c");
    project.ok("grep mine t/a_test.c && grep mine t/Makefile && make -C t check");
}

#[test]
fn each_run_keeps_the_tests_and_the_witnesses_of_the_others() {
    let source = "int f(int n) { return n ? 1 : 2; }\nint g(int n) { return n ? 3 : 4; }";
    let project = Project::new(&[("x/a.c", source), ("y/a.c", source), ("t/a_3_test", "mine"), ("t/b.o", "mine")]);
    project.ok("for a in x/a.c y/a.c; do lclean reach --into t $a; done; lclean reach --into t x/a.c --function f");
    project.ok("lclean explain x/a.c:2").says("t/a_test.c");
    project.ok("lclean explain y/a.c:2").says("t/a_2_test.c");
    assert_eq!(project.ok(&format!("{REACH} --into t .")).report()["reach"]["open"], 0);
    project
        .ok("make -C t check && make -C t clean && grep mine t/a_3_test && grep mine t/b.o && test ! -e t/.gitignore");
    project.ok("rm y/a.c; lclean reach --into t x/a.c").says("t/a_2_test.c is older than its unit");
}

#[test]
fn a_test_on_the_host_goes_the_way_that_it_would_on_the_target() {
    let source = "enum e { A, B };\nstatic inline void lock(void) { __asm__ volatile(\"cpsid i\" ::: \"memory\"); }\n\
        __attribute__((interrupt(\"IRQ\"))) void on_irq(void) {} int f(unsigned n) { lock(); return n == sizeof(enum e) ? 1 : 2; }\n\
        int g(unsigned n) { return n == sizeof(void *) ? 1 : 2; }\n\
        int h(unsigned long n) { return n + 1 > 100000 ? 1 : n + 1 < n ? 2 : 3; }";
    let project = Project::built_by(&["arm-none-eabi-gcc -mcpu=cortex-m3 -c a.c"], &[("a.c", source)]);
    let report = project.ok(&format!("{REACH} --criterion dc")).report();
    assert_eq!(lines_with(&report, "witness"), [3, 5].into());
    assert_eq!(report.label("n == sizeof(void *) is true")["obstacle"], "other-target");
    assert!(report.label("n + 1 < n is true")["witness"].is_null());
    project.ok("make -C generated check && cat generated/a_test.c").says("= f(1);").says("= h(100000);");
}

#[test]
fn odd_flags_and_paths_reach_the_compiler_as_they_are() {
    let source = "#include \"own.h\"\nint f(char c) { return c == TEXT[1] ? sizeof TEXT : OWN; }";
    let command = r#"gcc -I'my headers' '-DTEXT="a#$b; '\''*/"' -c src/a.c"#;
    let project = Project::built_by(&[command], &[("src/a.c", source), ("my headers/own.h", "#define OWN 2")]);
    project
        .ok("lclean reach --into 'my tests' && mkdir moved && mv src my* moved && make -C 'moved/my tests' check")
        .says("2 passed");
}

#[test]
fn tests_for_unity_use_its_assertions_and_ask_where_it_is() {
    let project = Project::of("int f(int n) { return n ? 1 : 2; }");
    project
        .ok("lclean reach --framework unity && cat generated/a_test.c")
        .says("TEST_ASSERT_EQUAL_INT(2, result)")
        .omits("CHECK(");
    project.run("make -C generated check").exits(2).says("set UNITY");
}

#[test]
fn a_witness_of_a_wrong_verdict_is_a_contradiction() {
    let project = Project::of("int f(int a, int b) { int n = 0; if (b) n++; if (a > 12345) n++; return n; }");
    let lie = "*check-sat*) case $line in *12345*|*3039*) echo unsat;; *) cvc5 --lang=smt2 <<<$line;; esac";
    project.write("liar", format!("#!/bin/bash\nwhile read -r line; do case $line in {lie};; esac; done\n"));
    let command = "lclean reach --effort 1 --criterion dc --steps 1 --plain";
    project
        .run(&format!("chmod +x liar; LCLEAN_SOLVER=./liar {command} --no-cache"))
        .exits(3)
        .says("though it was proved infeasible");
    project.ok(command).omits("contradiction");
}
