//! What each verdict says that it relies on.

use serde_json::{Value, json};

use crate::support::{Project, repository};

const SOURCE: &str = "#include <stdlib.h>
static const int limit = 9;
static int level = 1, unused;
static int clamp(int v) { return v > 9 ? 9 : v; }
static void tick(void) { for (int i = 0; i < 2; i++) level = 2; }
static int given(int g) { if (g != 4) return 1; return 0; }
int user(int a, int b, int *p) {
  int seen = unused + given(4), small = clamp(a), next = b + 1;
  tick();
  if (a > 5 && a < 3) seen++;
  if (small > 9) seen++;
  if (small > limit) seen++;
  if (level > 2) seen++;
  if (rand() < 0) seen++;
  if (next < b) seen++;
  if (*p > 7) seen++;
  tick();
  if (*p > 6) seen++;
  return seen;
}
int other(void) { return given(4); }";

fn reliance(label: &Value) -> Value {
    assert_ne!(label["status"], "kept", "{label}");
    json!([label["relies_on"], label["assumes"]])
}

#[test]
fn a_verdict_names_what_it_needs_and_nothing_else() {
    let project = Project::of(SOURCE);
    project.write("lclean.toml", "criteria = ['bc']");
    let report = project.check("");
    for (objective, names) in [
        ("a < 3 is true", json!(null)),
        ("small > 9 is true", json!(["clamp"])),
        ("small > limit is true", json!(["clamp", "limit"])),
        ("level > 2 is true", json!(["level"])),
        ("rand() < 0 is true", json!(["rand"])),
        ("g != 4 is true", json!(["other", "user"])),
    ] {
        assert_eq!(reliance(report.label(objective)), json!([names, null]), "{objective}");
    }
    // Only what can be a finding is traced at once.
    assert!(report.label("*p > 6 is true")["relies_on"].as_array().unwrap().contains(&json!("tick")));
    project.ok("lclean explain a.c:18").says("It relies on: tick.");
    let report = project.check("--assume no-signed-overflow");
    assert_eq!(reliance(report.label("next < b is true")), json!([null, ["no-signed-overflow"]]));
    assert_eq!(reliance(report.label("a < 3 is true")), json!([null, null]));
    project.ok("lclean explain a.c:12").says("It relies on: clamp, limit");
}

#[test]
fn without_tracing_a_verdict_names_all_that_its_function_knows() {
    let project = Project::of(SOURCE);
    project.write("lclean.toml", "criteria = ['bc']\n[limits]\ntracing-work = 0");
    let all = json!(["clamp", "given", "level", "limit", "rand", "tick", "unused"]);
    assert_eq!(project.check("").label("a < 3 is true")["relies_on"], all);
}

#[test]
fn a_cached_verdict_names_the_callers_that_there_are_now() {
    let project = Project::of(SOURCE);
    project.check("--criterion bc");
    project.edit("a.c", "int other(", "int renamed(");
    assert_eq!(project.check("--criterion bc").label("g != 4 is true")["relies_on"], json!(["renamed", "user"]));
}

#[test]
fn a_duplicate_across_an_only_call_names_both_functions() {
    let source = "static void once(void) { pc_label(1, 1); } void f(int n) { if (n) { pc_label(1, 2); once(); } }";
    let report = Project::of(source).check("--criterion custom");
    assert_eq!(reliance(&report.labels()[1]), json!([["f", "once"], null]));
}

#[test]
fn a_function_that_nothing_calls_names_itself() {
    let project = Project::of("int spare(int n) { return n ? 1 : 2; } int main(void) { return 0; }");
    assert_eq!(reliance(project.check("--criterion dc --world closed").label("n is true")), json!([["spare"], null]));
    project.ok("lclean explain a.c:1").says("No run calls spare.").omits("relies on");
}

/// The `unit` world knows nothing of other functions, so it is a second opinion on an empty list.
#[test]
fn what_relies_on_nothing_holds_in_the_unit_world() {
    let contents = std::fs::read_to_string(repository().join("tests/cases/contents.c")).unwrap();
    let project = Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &[("a.c", &contents), ("b.c", SOURCE)]);
    let [open, unit] = ["open", "unit"].map(|world| project.check(&format!("--criterion dc,bc,cc --world {world}")));
    let infeasible = open.labels().iter().zip(unit.labels()).filter(|(label, _)| label["status"] == "infeasible");
    let (alone, reliant): (Vec<_>, Vec<_>) = infeasible.partition(|(label, _)| label["relies_on"].is_null());
    assert!(!alone.is_empty() && reliant.iter().any(|(_, in_unit)| in_unit["status"] != "infeasible"));
    alone.iter().for_each(|(label, in_unit)| assert_eq!(in_unit["status"], "infeasible", "{label}"));
}

const ACROSS_CALLS: &str = "#include <stdlib.h>
static int inner(int low, int high) { return low > high ? 1 : 0; }
static int outer(int a, int b) { return inner(a, b); }
static void idle(int n) { while (n > 0) n--; }
int top(int a, int b) { idle(a); return a <= b ? outer(a, b) : 0; }
static int scan(const int *items, int count) {
  for (int i = 0; i < count; i++) if (items[i]) return i;
  return -1;
}
static int find(const int *items, int count) { return scan(items, count); }
int finds(const int *items, int count) { idle(count); return count > 0 && find(items, count) >= count; }
struct lamp { int colour; };
static struct lamp *lamp;
void install(void) { lamp = calloc(1, sizeof *lamp); }
void paint(void) { lamp->colour = 5; }
int is_odd(void) { return lamp->colour == 3 ? 1 : 0; }";

#[test]
fn a_verdict_across_calls_names_the_functions_that_it_looked_into() {
    let report = Project::of(ACROSS_CALLS).check("--criterion bc");
    for (objective, names) in [
        ("low > high is true", json!(["outer", "top"])),
        ("find(items, count) >= count is true", json!(["find", "scan"])),
        ("lamp->colour == 3 is true", json!(["paint"])),
    ] {
        assert_eq!(reliance(report.label(objective)), json!([names, null]), "{objective}");
    }
}

/// None of the edits changes a summary that the function with the label is given.
#[test]
fn an_edit_to_a_function_that_a_verdict_looked_into_voids_it() {
    let project = Project::of(ACROSS_CALLS);
    for (objective, old, new) in [
        ("low > high is true", "a <= b", "a != b"),
        ("find(items, count) >= count is true", "i < count; i++", "i < (count | 1); i++"),
        ("lamp->colour == 3 is true", "colour = 5", "colour = 3"),
    ] {
        assert!(project.check("--criterion bc").infeasible().contains(&objective), "{objective}");
        project.edit("a.c", old, new);
        assert!(!project.check("--criterion bc").infeasible().contains(&objective), "{objective}");
    }
}

#[test]
fn the_unit_world_looks_into_no_other_function() {
    assert!(Project::of(ACROSS_CALLS).check("--criterion bc --world unit").infeasible().is_empty());
}

#[test]
fn explain_shows_the_lines_in_other_functions() {
    let project = Project::of(ACROSS_CALLS);
    project.ok("lclean explain --criterion bc a.c:2").says("a <= b ? outer(a, b)").omits("while (n > 0)");
}

#[test]
fn a_branch_that_the_tests_leave_gets_a_longer_chain_unless_the_limit_forbids_it() {
    let filler = "total = total * 3 + high;".repeat(200);
    let project = Project::of(&format!(
        "static int span(int low, int high) {{ int total = low; {filler} return low > high ? 0 : total; }}
        int ordered(int a, int b) {{ return a <= b ? span(a, b) : 0; }}
        int main(int count, char **arguments) {{ ordered(count, 2); }}"
    ));
    let cover = "lclean cc gcc a.c -o t && lclean cover --format json -- ./t";
    project.write("lclean.toml", "criteria = ['bc']\n");
    assert!(project.check("").infeasible().is_empty());
    assert_eq!(project.ok(cover).report().infeasible(), ["low > high is true"]);
    project.write("lclean.toml", "criteria = ['bc']\nlimits.deep-labels = 0\n");
    assert!(project.ok(cover).report().infeasible().is_empty());
}
