//! `mcdc` and `mcdc-unique`: their verdicts, their coverage, and the reports on them.

use serde_json::Value;

use crate::support::{Project, Report};

/// `f` gets a condition from each digit of the argument.
fn deciding(decision: &str, criteria: &str) -> Project {
    let project = Project::new(&[
        ("f.c", &format!("int f(const int *v) {{\n  int a = v[0], b = v[1], c = v[2];\n  return {decision};\n}}\n")),
        (
            "main.c",
            "int f(const int *); int main(int n, char **w) { int v[64] = {0}; for (n = 0; w[1][n]; n++) v[n] = w[1][n] - '0'; f(v); return 0; }",
        ),
        ("lclean.toml", &format!("criteria = [{criteria}]\nexclude = ['main.c']")),
    ]);
    project.ok("lclean cc gcc f.c main.c -o t").omits("warning");
    project
}

fn cover(project: &Project, inputs: &str) -> Report {
    let tests = format!("for v in {inputs}; do LCLEAN_TEST=t$v ./t $v; done");
    project.ok(&format!("lclean cover --format json -- sh -c '{tests}'")).report()
}

fn objectives<'r>(report: &'r Report, criterion: &str, field: &str, value: impl Into<Value>) -> Vec<&'r str> {
    let value = value.into();
    let labels = report.labels().iter().filter(|label| label["criterion"] == criterion && label[field] == value);
    labels.map(|label| label["objective"].as_str().unwrap().trim_end_matches(" alone changes the outcome")).collect()
}

fn rows(report: &Report, status: &str) -> Vec<String> {
    let vectors = report["decisions"][0]["vectors"].as_array().unwrap().iter();
    vectors.filter(|row| row["status"] == status).map(|row| row["values"].as_str().unwrap().into()).collect()
}

#[test]
fn pairs_form_across_tests_and_the_table_says_what_is_missing() {
    let project = deciding("(a || b) && c", "'mcdc', 'mcdc-unique'");
    let report = cover(&project, "100 000 011");
    assert_eq!(objectives(&report, "mcdc", "covered", false), ["a is true and decides"]);
    assert_eq!(objectives(&report, "mcdc-unique", "covered", true), ["b"]);
    assert_eq!(rows(&report, "needed"), ["T-T"]);
    project.ok("lclean report").says("(C1 || C2) && C3").says("ran in t011").says("needed");
    project.ok("lclean report --format html").says("ran in t011");
    project.run("lclean cover --fail-under 100").exits(1);
    project.ok("./t 101 && lclean cover --fail-under 100").omits("needed");
    // A build for both can be measured for either.
    project
        .ok("lclean cover --criterion mcdc --fail-under 100 && lclean cover --criterion mcdc-unique --fail-under 100");
    for format in ["sarif", "csv", "ltest", "lcov", "cobertura", "sonar", "markdown"] {
        project.ok(&format!("lclean report --format {format}")).omits("is evaluated as");
    }
}

#[test]
fn a_pair_is_infeasible_when_no_two_feasible_vectors_form_it() {
    let infeasible = |decision: &str| {
        let source = format!("#define ON 1\nint g(void); int f(int n, int a, int b, int *p) {{ return {decision}; }}");
        let report = Project::of(&source).check("--criterion mcdc,mcdc-unique");
        ["mcdc", "mcdc-unique"].map(|criterion| objectives(&report, criterion, "status", "infeasible").join("; "))
    };
    assert_eq!(infeasible("n > 9 && n > 4"), ["n > 4 is false and decides", "n > 4"]);
    assert_eq!(infeasible("n > 4 && n > 9"), ["", ""]);
    // Each value of `n <= 0` decides, but never after the same path.
    assert_eq!(infeasible("(n > 0 && a) || (n <= 0 && b)"), ["", "n <= 0"]);
    assert_eq!(infeasible("(n > 0 && a) || (n <= 1 && b)"), ["", ""]);
    assert_eq!(infeasible("p && *p && g() && *p"), ["", ""]);
    assert_eq!(infeasible("p && *p && a && *p"), ["*p is false and decides", "*p"]);
    assert_eq!(infeasible("a || ON"), ["a is false and decides", "a"]);
    assert_eq!(infeasible("a && ON"), ["", ""]);
}

#[test]
fn halves_from_two_variants_make_a_pair() {
    let source = "int main(void) { int on = ON; return on ? 0 : 0; }";
    let project = Project::new(&[("a.c", source), ("lclean.toml", "criteria = ['mcdc-unique']")]);
    let one = project.ok("lclean cc gcc -DON=1 a.c -o one && lclean cover --format json -- ./one").report();
    assert_eq!(one.labels()[0]["status"], "infeasible");
    let both = project.ok("lclean cc gcc -DON=0 a.c -o two && ./two && lclean cover --format json").report();
    assert_eq!((&both.labels()[0]["status"], &both.labels()[0]["covered"]), (&"kept".into(), &true.into()));
}

#[test]
fn pairs_are_related_over_suites() {
    let statuses = |body: &str| {
        let report = Project::of(&format!("int f(int a, int b) {{ int r = 0; {body} return r; }}"))
            .check("--criterion mcdc-unique");
        report.labels().iter().map(|label| label["status"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(statuses("if (a) r++; if (!a) r--;"), "kept duplicate");
    assert_eq!(statuses("if (a) r++; if (a && b) r--;"), "subsumed kept kept");
    // Both values of `b` need `a` true, and say nothing of `a` false.
    assert_eq!(statuses("if (a) { if (b) r++; }"), "kept kept");
}

#[test]
fn thirty_conditions_are_measured_without_listing_their_vectors() {
    let groups: Vec<String> = (0..15).map(|at| format!("(v[{}] || v[{}])", 2 * at, 2 * at + 1)).collect();
    let project = deciding(&groups.join(" && "), "'mcdc', 'mcdc-unique'");
    // The last group is reached by two paths, and only evaluations with the same one pair up.
    let (usual, other) = ("10".repeat(14), "01".repeat(14));
    let report = cover(&project, &format!("{usual}10 {other}00 {other}01"));
    assert_eq!((report.labels().len(), report["capped"].as_array().unwrap().len()), (90, 0));
    assert_eq!(objectives(&report, "mcdc-unique", "covered", true), ["v[29]"]);
    assert_eq!(objectives(&report, "mcdc", "covered", true).len(), 32);
    let needed: Vec<String> =
        rows(&report, "needed").iter().map(|row| row.replace('T', "1").replace(['F', '-'], "0")).collect();
    let report = cover(&project, &format!("{usual}10 {other}00 {other}01 {}", needed.join(" ")));
    assert_eq!(report.having("covered", false), [""; 0]);
}

#[test]
fn the_audit_sees_a_pair_that_two_tests_form_against_a_proof() {
    let source = "#include <stdlib.h>\nint main(int n, char **w) { return atoi(w[1]) > 1 ? 0 : 0; }";
    let settings = "criteria = ['mcdc-unique']\n[library]\natoi = { min = 0, max = 1 }";
    let project = Project::new(&[("a.c", source), ("lclean.toml", settings)]);
    project.ok("lclean cc gcc a.c -o a && lclean cover -- ./a 0");
    project.run("./a 5; lclean cover").exits(3).says("alone changes the outcome at a.c:2:36 is covered, though");
}

#[test]
fn waivers_gates_and_explanations_know_pairs() {
    let source = "int f(int n, int a) {\n  if (n > 5) n = 5;\n  if (a && n > 7) return 1;\n  return a ? 2 : 3; // lclean-waive(false): never\n}";
    let project = Project::of(source);
    let report = project.check("--criterion mcdc-unique");
    assert_eq!(objectives(&report, "mcdc-unique", "status", "waived"), ["a"]);
    project.run("lclean --criterion mcdc-unique --deny infeasible-any").exits(1);
    project.ok("lclean explain a.c:3 --smt q.smt2").says("These lines show it:\n  a.c:2");
    assert!(project.ok("z3 q.smt2").stdout.lines().all(|answer| answer == "unsat"));
    let shard = "lclean check --criterion mcdc-unique --format json --shard";
    let merged = project
        .ok(&format!("{shard} 0/2 -o 0.json && {shard} 1/2 -o 1.json && lclean merge 0.json 1.json --format json"));
    assert_eq!(merged.report().verdicts(), report.verdicts());
}

#[test]
fn merged_results_form_pairs_and_drop_verdicts_that_only_each_build_has() {
    let project = deciding("a && b", "'mcdc-unique'");
    project.ok("lclean cover --format json -o 1.json -- ./t 11 && lclean cover --format json -o 2.json -- ./t 10");
    let merged = project.ok("lclean merge 1.json 2.json --format json").report();
    assert_eq!(objectives(&merged, "mcdc-unique", "covered", true), ["b"]);
    assert_eq!(rows(&merged, "needed"), ["F-"]);

    project
        .write("g.c", "int main(int n, char **w) { int on = ON; unsigned u = n; if (u < 0) n++; return on ? 0 : 0; }");
    project.ok("for on in 0 1; do lclean clean; lclean cc gcc -DON=$on g.c -o g; lclean cover --format json -o $on.json -- ./g; done");
    let merged = project.ok("lclean merge 0.json 1.json --format json").report();
    assert_eq!(objectives(&merged, "mcdc-unique", "status", "infeasible"), ["u < 0"]);
    assert_eq!(objectives(&merged, "mcdc-unique", "covered", true), ["on"]);
}

#[test]
fn lcov_gets_mcdc_records_on_request() {
    let project = deciding("a > 9 && a > 4", "'mcdc'");
    project.ok("lclean cover --format lcov -- ./t 0").omits("MCDC");
    let records = "MCDC:3,2,t,0,0,a > 9\nMCDC:3,2,f,1,0,a > 9\nMCDC:3,2,t,0,1,a > 4\n";
    project.ok("lclean report --format lcov --mcdc").says(&format!("{records}MCF:3\nMCH:1\n"));
    project
        .ok("lclean report --format lcov --mcdc=unreachable")
        .says(&format!("{records}MCDC:3,U2,f,0,1,a > 4\nMCF:3\n"));
}

#[test]
fn the_mcdc_of_llvm_cov_loses_only_infeasible_conditions_that_it_counts() {
    let source = "#define ON 1
        #define BOTH(x, y) ((x) && (y))
        int f(int n, int a) {
          if (BOTH(n > 20, a)) return 2;
          if (n > 9 && n > 4) return 1;
          if (!(a) && ON && (n || a)) return 3;
          return 0; }
        int g(int, int);
        int main(void) { f(10, 0); f(0, 1); f(0, 0); f(1, 0); return g(0, 0); }";
    // The pair of `k` is infeasible too, but clang has folded it out of its total already.
    let folded = "static const int k = 1; int g(int a, int n) { if (k && a) return 1; return n; }";
    let project = Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &[("a.c", source), ("b.c", folded)]);
    for version in [19, 22] {
        project.ok(&format!(
            "clang-{version} -w -fprofile-instr-generate -fcoverage-mapping -fcoverage-mcdc a.c b.c -o t && ./t &&
            llvm-profdata-{version} merge default.profraw -o p && llvm-cov-{version} export t -instr-profile p >e.json"
        ));
        let mcdc = &project.ok("lclean report --llvm-cov e.json --format json").report()["mcdc"];
        let totals = [&mcdc["measured"]["total"], &mcdc["corrected"]["total"], &mcdc["corrected"]["covered"]];
        assert_eq!(totals, [6, 4, 3], "{version}: {mcdc}");
        assert_eq!(mcdc["disputed"], Value::Array(vec![]));
    }
    project.ok("lclean report --llvm-cov e.json").says("a missed MC/DC pair is infeasible: n > 4").says("3/4");
}

#[test]
fn a_justification_accounts_for_each_uncovered_objective_and_keeps_text_as_text() {
    let source = "#include <assert.h>
        static int limit(int n) { return n > 5 ? 5 : n; }
        int main(int n, char **w) {
          assert(w);
          int m = limit(n);
          if (m > 7) return 1;
          if (n == 4) return 2; // lclean-waive(true): <script>alert(1)</script>
          return 0; }";
    let project = Project::new(&[("a.c", source), ("lclean.toml", "criteria = ['mcdc']")]);
    let run =
        project.ok("lclean cc gcc -DFLAG=7 a.c -o a && lclean cover --cross-check z3 --format justification -- ./a");
    assert_eq!(run.stdout, project.ok("lclean report --format justification").stdout);
    let run = run
        .says("1 objective is open")
        .says("Open (1)")
        .says("Proved infeasible (1)")
        .says("Waived (1)")
        .says("Excluded (1)");
    let run = run.says("5  int m = limit(n);").says("It relies on limit.").says("the failing side of assert");
    run.says("A second solver confirmed").says("Z3 version").says("-DFLAG=7").says("&lt;script&gt;").omits("<script");
    project
        .run("lclean cover --format justification -- sh -c './a; exit 4'")
        .exits(1)
        .says("<li>The test command failed");
    project.run("lclean check a.c --format justification").exits(2).says("needs coverage");
}

#[test]
fn a_smaller_suite_keeps_both_halves_of_each_pair() {
    let project = deciding("a && b", "'mcdc-unique'");
    cover(&project, "110 111 100 000");
    let suite = project.ok("lclean suite --format json").report();
    assert_eq!((&suite["covered"], &suite["redundant"]), (&2.into(), &["t111"].into()));
}
