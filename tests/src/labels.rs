//! Which labels each criterion makes, and where.

use crate::support::{Project, Report};

fn list(source: &str, criterion: &str) -> Report {
    Project::of(source).ok(&format!("lclean list --format json --criterion {criterion}")).report()
}

fn objectives(source: &str, criterion: &str) -> Vec<String> {
    list(source, criterion).having("criterion", criterion).into_iter().map(String::from).collect()
}

fn places(report: &Report) -> Vec<String> {
    let shown = report.labels().iter().filter(|label| label["outcome"] == true);
    shown
        .map(|label| format!("{}:{} {}", label["line"], label["column"], label["objective"].as_str().unwrap()))
        .collect()
}

#[test]
fn constants_and_unevaluated_operands_get_no_labels() {
    let source = "#include <stdlib.h>\nint f(int a) { do { a = sizeof(a ? 1 : 2) + _Generic(a, int: 0, long: a && a); } while (0);
                  while (1) if (a) return a > 1 || 0; }";
    assert_eq!(objectives(source, "dc"), ["a is true", "a is false", "a > 1 || 0 is true", "a > 1 || 0 is false"]);
    assert_eq!(objectives(source, "cc"), ["a is true", "a is false", "a > 1 is true", "a > 1 is false"]);
    assert_eq!(objectives(source, "dcc").len(), 8);
}

#[test]
fn branches_include_each_case_and_an_implicit_default() {
    let source = "void f(int a) { switch (a) { case 1: case 2 ... 3: ; } switch (a) { default: ; } }";
    assert_eq!(
        objectives(source, "bc"),
        ["a matches no case", "case 1 is taken", "case 2 ... 3 is taken", "default is taken"]
    );
}

#[test]
fn a_guarded_condition_has_a_value_only_where_it_is_evaluated() {
    let vectors = |test: &str| {
        objectives(
            &format!("struct s {{ int k, j; }}; int g(void); int f(struct s *p, int a) {{ int u; return {test}; }}"),
            "mcc",
        )
        .len()
    };
    assert_eq!(vectors("a && p"), 4);
    assert_eq!(vectors("p->k == 1 || p->k == 2"), 4);
    for guarded in ["p && p->k", "p->k || p->j", "g() && a", "a && 8 / a", "a && u", "a && g()"] {
        assert_eq!(vectors(guarded), 3, "{guarded}");
    }
}

#[test]
fn too_many_vectors_are_reported_as_capped() {
    let project = Project::of("int f(int a, int b, int c) { return a && b && c; }");
    project.write("lclean.toml", "[limits]\nmcc-vectors = 7");
    let report = project.check("--criterion mcc");
    assert_eq!((report.labels().len(), &report["capped"][0]["function"]), (0, &"f".into()));
    project.ok("lclean --criterion mcc").says("more than 7 vectors");
}

#[test]
fn mutants_follow_the_operator_table() {
    let mut expected = vec!["a becomes a + 1", "a becomes a - 1", "a becomes 0"];
    expected.extend([
        "a % 2: % becomes its left operand",
        "a % 2: % becomes its right operand",
        "a % 2: % becomes *",
        "a % 2: % becomes /",
    ]);
    assert_eq!(objectives("int f(int a) { return a % 2; }", "wm"), expected);
    assert_eq!(objectives("int g(int); int f(int *p, int i) { return g(i + 1) & p[i + 1]; }", "wm").len(), 3);
    let project = Project::of("int f(int a) { return a << 1; }");
    project.write("lclean.toml", "[mutants]\nabsolute-value = true\nbitwise = true");
    assert_eq!(project.check("--criterion wm").labels().len(), 6);
}

#[test]
fn blocks_start_after_each_branch_and_join() {
    let source =
        "void g(void); void f(int a) {\n g();\n if (a)\n g();\n g();\n g();\n while (a--) {\n g(); }\n done:\n g(); }";
    let lines: Vec<_> = list(source, "bbc").labels().iter().map(|label| label["line"].as_u64().unwrap()).collect();
    assert_eq!(lines, [1, 4, 5, 8, 10]);
}

#[test]
fn positions_and_texts_are_the_user_s_own() {
    let source = "#include <stddef.h>\n#define MIN(a, b) ((a) < (b) ? (a) : (b))\n#define ID(x) x\n#define LIMIT 1 + 2\n\
                  int f(int *p, int n) {\n\
                  \tif (p   == NULL /* why */ ||\n\
                  \t    ID(n) > LIMIT) return MIN(n,\n\
                  3) + ID((n > 4 ? 1 : 0)) + (n ? 2 : 3);\n  return 0; }";
    let expected = [
        "6:6 p == NULL is true",
        "7:6 ID(n) > LIMIT is true",
        "7:28 (n) < (3) in MIN is true",
        "8:10 n > 4 is true",
        "8:29 n is true",
    ];
    for compiler in ["gcc", "clang-19"] {
        let project = Project::built_by(&[&format!("{compiler} -c a.c")], &[("a.c", source)]);
        assert_eq!(places(&project.check("--criterion cc")), expected, "{compiler}");
    }
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let forms: [&[u8]; 4] = [
        "/* é */\nint f(unsigned n) { /* é */ return n < 0 ? 1 : 2; }\n".as_bytes(),
        "\u{feff}/* é */\r\nint f(unsigned n) { /* é */ return n < 0 ? 1 : 2; }\r\n".as_bytes(),
        b"/* \xe9 */\nint f(unsigned n) { /* \xe9 */ return n < 0 ? 1 : 2; }",
        b"/* \x95\x5c\x8e\xa6 */\nint f(unsigned n) { /* \xb1 */ return n < 0 ? 1 : 2; }\n",
    ];
    for form in forms {
        let project = Project::of("");
        project.write("a.c", form);
        let report = project.check("--criterion dc");
        assert_eq!((places(&report), report.infeasible()), (vec!["2:36 n < 0 is true".into()], vec!["n < 0 is true"]));
    }
}

#[test]
fn line_directives_lead_to_the_grammar() {
    let project = Project::of(
        "int f(int *yyvsp) {\n#line 2 \"a.y\"\n  { if (yyvsp[0] > 1) return 1; }\n#line 5 \"a.c\"\n  return *yyvsp ? 2 : 3; }",
    );
    project.write("a.y", "%%\nrule: { if ($1 > 1) return 1; }\n");
    let report = project.check("--criterion dc");
    assert_eq!(places(&report), ["5:10 *yyvsp is true", "2:13 yyvsp[0] > 1 is true"]);
    assert_eq!(report.label("yyvsp[0] > 1 is true")["file"], "a.y");
}

#[test]
fn ids_survive_edits_elsewhere_and_a_moved_checkout() {
    let function = "int f(int a) { return a ? 1 : a ? 2 : 3; }";
    let ids = |source: &str| {
        list(source, "dc")
            .labels()
            .iter()
            .filter(|label| label["function"] == "f")
            .map(|label| label["id"].to_string())
            .collect::<Vec<_>>()
    };
    assert_eq!(ids(function), ids(&format!("int g(int a) {{ return a ? 1 : 2; }}\n\n  {function}")));
    assert_eq!(ids(function).into_iter().collect::<std::collections::BTreeSet<_>>().len(), 4);
}

#[test]
fn files_annotated_by_ltest_keep_their_ids() {
    let source = "#ifndef pc_label\n#define pc_label(...) do {} while (0)\n#endif\nvoid pc_label(int, ...);\n\
                  void f(long x) { pc_label(x > 0 && x < 0, 7, \"CC\"); pc_label(x << 32, 9); lclean_label(x == 2); }";
    let project = Project::of(source);
    let report = project.check("--criterion custom");
    assert_eq!(report.verdicts()[0], "7 infeasible");
    assert_eq!(report.label("x << 32")["status"], "subsumed");
    project
        .ok("lclean report --format ltest")
        .says("7,uncoverable,CC,a.c:5,a.c:5,lclean,,0.\n9,unknown,CUSTOM")
        .says("\n1,unknown");
}

#[test]
fn large_generated_code_works_and_absurd_code_is_skipped() {
    let arms: String = (0..5000).map(|n| format!("if (a == {n}) return {n}; else ")).collect();
    let source = format!(
        "int chain(int a) {{ {arms} return a == 4990 ? 1 : 0; }}\nint table(int a) {{ int t[] = {{ {} }}; return t[a] ? 1 : 0; }}\n\
         int nest(int a) {{ return {}a{}; }}\nint sum(int a) {{ return a{}; }}",
        "1,".repeat(100_000),
        "(".repeat(50_000),
        ")".repeat(50_000),
        "+a".repeat(11_000),
    );
    let report = Project::of(&source).check("--criterion dc --steps 1");
    assert_eq!(report.labels().len(), 10_004);
    assert_eq!(report.infeasible(), ["a == 4990 is true"]);
    let skipped: Vec<_> =
        report["skipped"].as_array().unwrap().iter().map(|each| each["reason"].as_str().unwrap()).collect();
    assert_eq!(skipped, ["brackets nest more than 2000 deep", "an expression nests more than 10000 deep"]);
}
