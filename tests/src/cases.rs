//! The programs in `tests/cases`. Each line `if (CONDITION) {} /* KIND */` says what must be found about its true side:
//!
//! - `live`: some run takes it. `open`: none here does, but it must not be proved infeasible.
//! - `dead` or `dead-deep`: it must be proved infeasible.
//! - `any`: it depends on the compiler, so it must only not be proved infeasible if a run takes it.
//!
//! Each program is run with the arguments 0 to 7, plain and instrumented. `// flags:` adds compiler flags,
//! `// options:` options of lclean, and `// compilers:` replaces gcc and clang. `// skips:` lists the functions that may
//! be skipped; their probes must be `any`. `// plain: mutants` has `make test` compare its mutants with the plain method too.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{ALL_CRITERIA, Project, repository};

const RUNS: &str = "for n in 0 1 2 3 4 5 6 7; do ./case $n; echo \"= $?\"; done";

fn cases() -> impl Iterator<Item = (String, String)> {
    let paths: BTreeSet<_> =
        std::fs::read_dir(repository().join("tests/cases")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    paths
        .into_iter()
        .map(|path| (path.file_name().unwrap().to_string_lossy().into(), std::fs::read_to_string(path).unwrap()))
}

fn setting<'a>(text: &'a str, name: &str, default: &'a str) -> &'a str {
    text.lines().find_map(|line| line.strip_prefix("// ")?.strip_prefix(name)?.strip_prefix(": ")).unwrap_or(default)
}

fn probe(line: &str) -> Option<(&str, &str)> {
    let (code, rest) = line.split_once("{} /* ")?;
    Some((code, rest.split_once(" */")?.0))
}

fn judge_all(compiler: &str) {
    let mut faults = Vec::new();
    for (name, text) in cases().filter(|(_, text)| setting(text, "compilers", compiler).contains(compiler)) {
        faults.extend(judge(&text, compiler).into_iter().map(|fault| format!("{name}:{fault}")));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

fn judge(text: &str, compiler: &str) -> Vec<String> {
    // What the program really does is found without lclean, by logging each probe.
    let log = |line: &str| {
        probe(line).map_or(line.into(), |(code, _)| format!("{code}{{ dprintf(2, \"@%d\\n\", __LINE__); }}"))
    };
    let logged = format!(
        "int dprintf(int, const char *, ...);\n#line 1\n{}",
        text.lines().map(log).collect::<Vec<_>>().join("\n")
    );
    let project = Project::new(&[("case.c", text), ("logged.c", &logged)]);
    let build = |file| format!("{compiler} -w {} {file} -o case -lm -latomic", setting(text, "flags", ""));
    let plain = project.ok(&format!("{} && {RUNS}", build("logged.c")));
    let taken: BTreeSet<&str> = plain.stderr.lines().filter_map(|line| line.strip_prefix('@')).collect();

    let instrumented =
        project.ok(&format!("lclean cc --criterion={ALL_CRITERIA} {} && {RUNS}", build("case.c"))).omits("warning");
    assert_eq!(instrumented.stdout, plain.stdout);
    let report = project.run(&format!("lclean cover --format json {}", setting(text, "options", ""))).report();
    let mut faults: Vec<String> = ["contradictions", "skipped", "problems"]
        .iter()
        .flat_map(|field| report[field].as_array().unwrap())
        .filter(|each| !setting(text, "skips", "").split(' ').any(|name| each["function"] == name))
        .map(ToString::to_string)
        .collect();
    for (number, (_, kind)) in (1u64..).zip(text.lines()).filter_map(|(number, line)| Some((number, probe(line)?))) {
        let label = report
            .labels()
            .iter()
            .find(|label| label["line"] == number && label["criterion"] == "dc" && label["outcome"] == true);
        let found = label.map(|label| (label["status"] == "infeasible", label["covered"] == true));
        let is_taken = taken.contains(number.to_string().as_str());
        if kind == "any" {
            faults.extend((is_taken && matches!(found, Some((true, _)))).then(|| format!("{number}: a run takes it")));
        } else if is_taken != (kind == "live") {
            faults.push(format!("{number}: the runs contradict `{kind}`"));
        } else if found != Some((kind.starts_with("dead"), kind == "live")) {
            faults.push(format!("{number}: `{kind}`, but infeasible and covered are {found:?}"));
        }
    }
    faults
}

#[test]
fn verdicts_agree_with_gcc() {
    judge_all("gcc");
}

#[test]
fn verdicts_agree_with_clang() {
    judge_all("clang-19");
}

fn compare_with_plain(selection: &str, is_chosen: impl Fn(&str) -> bool) {
    for (name, text) in cases().filter(|(_, text)| setting(text, "compilers", "gcc").contains("gcc") && is_chosen(text))
    {
        let project = Project::new(&[("case.c", &text)]);
        let (options, flags) = (setting(&text, "options", ""), setting(&text, "flags", ""));
        let check = |method| project.check(&format!("case.c {selection} {method} {options} -- {flags}"));
        let (sweep, plain) = (check(""), check("--plain"));
        assert_eq!(sweep.labels().len(), plain.labels().len(), "{name}");
        // A label that may be infeasible takes no part in the later steps, so it subsumes nothing either.
        let is_undecided =
            |id: &Value| plain.labels().iter().any(|each| each["id"] == *id && each["undecided"] == true);
        for (ours, theirs) in sweep.labels().iter().zip(plain.labels()) {
            if !ours["related"].as_array().unwrap().iter().chain([&ours["id"]]).any(is_undecided) {
                let fate = |label: &Value| ["infeasible", "kept"].map(|status| label["status"] == status);
                assert_eq!(fate(ours), fate(theirs), "{name}: {ours}");
            }
        }
    }
}

/// The plain method is quadratic, so the criteria with the most labels get block scope.
const MUTANTS: &str = "--criterion gacc,wm --scope block";

#[test]
fn the_sweep_prunes_the_branches_that_the_plain_method_prunes() {
    compare_with_plain("--criterion bbc,dc", |_| true);
}

#[test]
fn the_sweep_prunes_the_mutants_that_the_plain_method_prunes() {
    compare_with_plain(MUTANTS, |text| setting(text, "plain", "") == "mutants");
}

#[test]
#[ignore = "it takes a quarter of an hour or more, so `make soundness` runs it"]
fn the_sweep_prunes_the_mutants_of_the_larger_cases_too() {
    compare_with_plain(MUTANTS, |text| setting(text, "plain", "") != "mutants");
}
