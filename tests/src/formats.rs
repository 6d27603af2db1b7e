//! `lclean explain`, and the formats for other tools.

use crate::support::Project;

const SOURCE: &str = "static int limited(int v) { return v == 3 ? 1 : 0; }
int main(int n, char **v) {
  int other = n * 2;
  if (n < 2)
    return limited(1);
  if (other == 8) return 0;
  if (!(n > 0)) return 9;
  return n > 5 ? 0 : 0;
}";

/// Text that means something in HTML, CSV, a spreadsheet or a shell, and bytes that are not UTF-8.
fn hostile() -> Project {
    let project = Project::built_by(&["gcc -c =a&b.c"], &[]);
    project.write("=a&b.c", b"int g(const char *); int f(unsigned n) {\n  return -g(\"</script><img src=x onerror=document.title=1>\\\",[x](y){0}\xff\") && n < 0;\n}");
    project
}

fn browse(project: &Project, script: &str) -> String {
    let page = project.read("report.html").replace("</body>", &format!("<script>{script}</script></body>"));
    project.write("driven.html", page);
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let command = format!(
        "chromium {flags} $([ $UID = 0 ] && echo --no-sandbox) --user-data-dir=$PWD/profile --dump-dom file://$PWD/driven.html"
    );
    let dom = project.ok(&command).stdout;
    dom[dom.find("<main").unwrap()..dom.find("</main>").unwrap()].into()
}

#[test]
fn explain_shows_the_lines_partners_and_hints() {
    let project = Project::of(SOURCE);
    let id = project.check("--criterion dc").label("!(n > 0) is true")["id"].as_str().unwrap().to_string();
    let run =
        project.ok(&format!("lclean explain {id} --smt proof.smt2")).says("a.c:4 | if (n < 2)").says("world-open");
    run.omits("a.c:3 |").omits("a.c:6 |");
    assert_eq!(project.ok("z3 proof.smt2; cvc5 proof.smt2").stdout, "unsat\nunsat\n");
    project.ok("lclean explain a.c:1").says("It relies on: main.");
    project.ok("lclean explain a.c:8").says("Hint, not a proof: try n = ");
    project.ok("lclean explain a.c:4 --smt both.smt2").says("Every run covers it that covers:");
    assert_eq!(project.ok("z3 both.smt2 | sort -u").stdout, "unsat\n");
    project.run("lclean explain a.c:3").exits(2).says("no label");
}

#[test]
fn csv_keeps_text_as_text() {
    let output = hostile().ok("lclean --criterion dc --format csv").stdout;
    let rows: Vec<csv::StringRecord> =
        csv::Reader::from_reader(output.as_bytes()).records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[0][2], &rows[0][7]), (2, "'=a&b.c", "infeasible"));
    assert!(rows[0][6].starts_with("'-g(\"</script>") && rows[0][6].contains("\\\",[x]"));
}

#[test]
fn sarif_has_what_code_scanning_needs() {
    let log = hostile().ok("lclean --criterion dc --format sarif").report();
    let (run, result) = (&log["runs"][0], &log["runs"][0]["results"][0]);
    assert_eq!(log["version"], "2.1.0");
    assert!(
        ["shortDescription", "fullDescription", "help"]
            .iter()
            .all(|field| run["tool"]["driver"]["rules"][0][field]["text"].is_string())
    );
    assert_eq!(result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "%3Da%26b.c");
    assert_eq!(result["locations"][0]["physicalLocation"]["region"]["startLine"], 2);
    assert!(
        result["message"]["text"].as_str().unwrap().contains("\\[x\\](y){{0}}")
            && result["partialFingerprints"].is_object()
    );
}

#[test]
fn genhtml_accepts_the_tracefile_without_the_infeasible_branches() {
    let project = Project::of(SOURCE);
    project.ok("lclean cc --criterion=fc,bc gcc a.c -o a && lclean cover --format lcov -o a.info -- ./a");
    project.ok("genhtml --branch-coverage a.info -o html").says("(2 of 8 branches)").says("(2 of 2 functions)");
}

#[test]
fn llvm_cov_s_percentage_is_corrected() {
    let project =
        Project::of(&format!("#define ODD(x) ((x) % 2 == 5 ? 1 : 0)\n{}", SOURCE.replace("n * 2", "n * 2 + ODD(n)")));
    project.ok("clang-19 -fprofile-instr-generate -fcoverage-mapping a.c -o a && export LLVM_PROFILE_FILE=%p.profraw && ./a && ./a 1 2");
    project.ok(
        "llvm-profdata-19 merge *.profraw -o a.profdata && llvm-cov-19 export a -instr-profile a.profdata >export.json",
    );
    // The branch in the macro is infeasible too, but cannot be matched.
    project
        .ok("lclean report --llvm-cov export.json")
        .says("7/12")
        .says("7/10  70.0%")
        .says("n > 0 is false")
        .says("match: 2 branches");
    project.run("lclean report --llvm-cov a.c").exits(2).says("llvm-cov export");
}

#[test]
fn a_report_of_changed_source_is_refused() {
    let project = Project::of(SOURCE);
    project.run("lclean report").exits(2).says("no result");
    project.ok("lclean && echo >>a.c");
    project.run("lclean report --format html").exits(2).says("a.c has changed");
}

#[test]
fn the_html_report_keeps_text_as_text() {
    let project = hostile();
    project.ok("lclean --format html -o report.html");
    let view = browse(&project, "location.hash = 'file-0'; show()");
    assert!(view.contains("&lt;/script&gt;&lt;img") && view.contains("=a&amp;b.c") && !view.contains("<img"), "{view}");
}

#[test]
fn the_html_report_sorts_filters_and_links() {
    let project = Project::built_by(
        &["gcc -c a.c", "gcc -c b.c"],
        &[("a.c", "int f(int v) { return v ? 1 : 2; }"), ("b.c", SOURCE)],
    );
    project.ok("lclean --criterion dc --format html -o report.html");
    let sorted = browse(&project, "document.querySelectorAll('th button')[1].click()");
    assert!(sorted.find(">b.c<").unwrap() < sorted.find(">a.c<").unwrap(), "{sorted}");
    let filter = "location.hash = 'file-1'; show(); const s = document.querySelector('select'); s.value = 'subsumed'; s.dispatchEvent(new Event('input'))";
    let filtered = browse(&project, &format!("window.removeEventListener('hashchange', show); {filter}"));
    assert!(
        filtered.contains("covered whenever")
            && filtered.contains("href=\"#label-")
            && !filtered.contains("no run covers it"),
        "{filtered}"
    );
}

#[test]
fn the_html_report_opens_on_the_work_and_a_key_leads_to_each_gap() {
    let project = Project::of(SOURCE);
    project.ok("lclean cc gcc a.c -o a && lclean cover --format html -o report.html -- ./a");
    let first_page = browse(&project, "");
    let headings = ["Dead code (1)", "Largest gaps", "Functions"].map(|heading| first_page.find(heading).unwrap());
    assert!(headings.is_sorted(), "{first_page}");
    let after_key = browse(&project, "window.dispatchEvent(new KeyboardEvent('keydown', {key: 'n'})); show()");
    for expected in ["class=\"code partly\"", "class=\"code missed\"", "○ not covered", "✓ covered"] {
        assert!(after_key.contains(expected), "no {expected} in {after_key}");
    }
}
