//! Compilation databases, compilers and flags as they come.

use serde_json::json;

use crate::support::Project;

const DEAD: &str = "int f(unsigned n) { return n < 0 ? 1 : 2; }";

fn dead(project: &Project) -> String {
    project.check("--criterion dc").infeasible().join("; ")
}

#[test]
fn flags_that_change_meaning_are_honoured() {
    let cases = [
        ("gcc -funsigned-char -fno-tree-loop-distribute-patterns", "char v = n; return v < 0"),
        ("gcc -fshort-enums", "enum { A } v = n; return v > 255"),
        ("gcc -fpack-struct", "struct { char c; int i; } s; long v = sizeof s; return v != 5"),
        ("gcc -m32", "unsigned long v = n; return v > 0xffffffffu"),
        ("gcc -std=c89", "long v = __STDC__;\n#ifndef __STDC_VERSION__\nint inline = 0; v = inline;\n#endif\nreturn v"),
        ("clang-19 -std=c23", "constexpr bool v = false; typeof(n) *p = nullptr; return v || p"),
        (
            "arm-none-eabi-gcc",
            "enum { A } e = n; char c = n; unsigned long l = n; return e > 255 || c < 0 || l > 0xffffffffu",
        ),
        (
            "arm-none-eabi-gcc -mbig-endian",
            "union { int i; char c[4]; struct { unsigned top : 4; }; } u; u.i = 0x10000002; return u.c[3] != 2 || u.top != 1",
        ),
    ];
    for (compiler, body) in cases {
        let source = format!("int f(long n) {{ {body} ? 1 : 2; }}");
        let is_dead = |command: &str| dead(&Project::built_by(&[command], &[("a.c", &source)])).ends_with("is true");
        assert!(is_dead(&format!("{compiler} -c a.c")), "{compiler}");
        assert!(compiler.contains("c23") || !is_dead("gcc -c a.c"), "{compiler}");
    }
}

#[test]
fn no_verdict_is_given_where_libclang_disagrees_with_the_compiler() {
    let source = "struct s { char c; long l; }; int f(struct s *p) { return p->l ? 1 : 2; }";
    let project = Project::built_by(
        &["./packing-cc -c a.c"],
        &[
            ("a.c", source),
            ("packing-cc", "#!/bin/sh\nexec gcc $(echo \"$*\" | grep -q '###' || echo -fpack-struct) \"$@\""),
        ],
    );
    project.run("chmod +x packing-cc; lclean").exits(2).says("disagree on the layout of `struct s`");
    // A flag that the driver admits to reaches libclang too.
    project.write("packing-cc", "#!/bin/sh\nexec gcc -fpack-struct \"$@\"");
    project.ok("lclean");
}

#[test]
fn commands_are_split_once_and_paths_resolved_per_entry() {
    let source = "#include \"limit.h\"\nint f(void) { int n = sizeof TEXT; return n != LIMIT ? 1 : 2; }";
    let project = Project::new(&[
        ("sré c/a.c", source),
        ("inc/limit.h", "#define LIMIT 4"),
        ("out/outer.rsp", "@inner.rsp"),
        ("out/inner.rsp", "-I../inc\r\n"),
    ]);
    project.ok("mkdir bin && ln -s $(command -v gcc) bin/tool");
    let forms = [
        json!({ "command": "ccache ../bin/tool @outer.rsp -DTEXT='\"a b\"' -c '../sré c/a.c'" }),
        json!({ "arguments": ["sccache", "gcc", "-I", "../inc", "-DTEXT=\"$ ;\"", "-c", "../sré c/a.c"] }),
    ];
    for mut entry in forms {
        (entry["directory"], entry["file"]) = (json!(project.path("out")), json!("../sré c/a.c"));
        project.write("compile_commands.json", format!("\u{feff}{}", json!([entry])));
        assert_eq!(project.check("").label("n != LIMIT is true")["file"], "sré c/a.c");
        assert_eq!(dead(&project), "n != LIMIT is true");
    }
    project.write("out/inner.rsp", "@outer.rsp");
    project.write(
        "compile_commands.json",
        json!([{ "directory": "out", "file": "../sré c/a.c", "command": "gcc @outer.rsp" }]).to_string(),
    );
    project.run("lclean").exits(2).says("response files nest");
}

#[test]
fn a_compiler_that_links_to_a_launcher_keeps_its_name() {
    let project = Project::built_by(
        &["./gcc -c a.c"],
        &[("a.c", DEAD), ("launcher", "#!/bin/sh\nexec /usr/bin/$(basename $0) \"$@\"")],
    );
    project.ok("chmod +x launcher && ln -s launcher gcc");
    assert_eq!(dead(&project), "n < 0 is true");
}

#[test]
fn analysis_writes_nothing_into_the_build_and_loads_no_plugin() {
    let commands = [
        "gcc -MD -MF a.d -Wp,-MMD,b.d -save-temps --coverage -fstack-usage -fplugin=no.so -wrapper no -Werror -o a.o -c a.c",
        "clang-19 -MMD -MJ a.json -ftime-trace -Xclang -load -Xclang no.so -o a.o -c a.c",
    ];
    let project = Project::built_by(&commands, &[("a.c", DEAD)]);
    let before = project.listing();
    assert_eq!(dead(&project), "n < 0 is true");
    assert_eq!(project.listing(), before);
}

#[test]
fn a_verdict_must_hold_in_every_variant_and_unit() {
    let header = "static inline int wide(TYPE v) { return v > 255 ? 1 : v < 0 ? 2 : 3; }";
    let files = [("h.h", header), ("a.c", "#include \"h.h\"\n"), ("b.c", "#include \"h.h\"\n")];
    let narrow = "gcc -DTYPE='unsigned char' -c a.c";
    assert_eq!(dead(&Project::built_by(&[narrow], &files)), "v > 255 is true; v < 0 is true");
    for other in ["gcc -DTYPE=unsigned -c a.c", "gcc -DTYPE=unsigned -c b.c"] {
        let project = Project::built_by(&[narrow, other], &files);
        let report = project.check("a.c --criterion dc");
        assert_eq!((report.labels().len(), report.infeasible()), (4, vec!["v < 0 is true"]));
    }
    let broken = Project::built_by(&[narrow, "gcc -include missing.h -c b.c"], &files).check("a.c");
    assert!(broken.infeasible().is_empty() && broken["skipped"][0]["reason"].as_str().unwrap().contains("b.c"));
}

#[test]
fn a_precompiled_header_is_read_as_text() {
    let files = [("p.h", "typedef unsigned count;"), ("a.c", "int f(count n) { return n < 0 ? 1 : 2; }")];
    let project = Project::built_by(
        &["gcc -Winvalid-pch -include p.h -c a.c", "clang-19 -include-pch p.h.pch -c a.c", "gcc -x c-header -c p.h"],
        &files,
    );
    project.ok("gcc -x c-header p.h && clang-19 -x c-header p.h -o p.h.pch");
    assert_eq!(dead(&project), "n < 0 is true");
}

#[test]
fn bad_entries_are_reported_and_the_rest_goes_on() {
    let commands = ["gcc -c link.c", "gcc -c gone.c", "gcc -c needs.c", "g++ -c x.cpp", "gcc -c y.S", "rustc z.rs"];
    let project = Project::built_by(&commands, &[("real/a.c", DEAD), ("needs.c", "#include \"generated.h\"")]);
    project.ok("ln -s real/a.c link.c");
    let mut entries: Vec<serde_json::Value> = serde_json::from_str(&project.read("compile_commands.json")).unwrap();
    entries.push(json!({ "directory": "", "file": "real/a.c", "command": "gcc -c real/a.c" }));
    entries.push(json!({ "directory": "/moved/away", "file": "m.c", "command": "gcc -c m.c" }));
    project.write("compile_commands.json", json!(entries).to_string());
    let run = project.run("lclean --criterion dc --format json").exits(2);
    let report = run
        .says("gone.c: the file is missing")
        .says("generated.h")
        .says("build the project first")
        .says("has moved")
        .report();
    assert_eq!((&report["complete"], &report["other_languages"]), (&false.into(), &3.into()));
    assert_eq!((report.having("file", "real/a.c").len(), report.labels().len(), report.infeasible().len()), (2, 2, 1));
}

#[test]
fn a_skipped_function_is_unknown_code_to_its_callers() {
    let source = "static int state; static int odd(void) { int inner(void) { return state = 1; } return inner(); }
                  int f(unsigned n) { state = 0; odd(); return state ? 1 : n < 0 ? 2 : 3; }";
    let report = Project::of(source).check("--criterion dc");
    assert_eq!((&report["skipped"][0]["function"], report.infeasible()), (&"odd".into(), vec!["n < 0 is true"]));
}

#[test]
fn nothing_is_proved_with_a_type_that_libclang_repaired() {
    let source = "struct money { _Decimal64 amount; int id; }; typedef struct money cash;
                  int uses(cash *c) { long n = sizeof *c; return n == 16 ? 1 : 2; } int apart(unsigned n) { return n < 0 ? 1 : 2; }";
    let report = Project::of(source).check("--criterion dc");
    assert_eq!((&report["skipped"][0]["function"], report.infeasible()), (&"uses".into(), vec!["n < 0 is true"]));
}

#[test]
fn gcc_s_intrinsics_header_is_no_obstacle() {
    let source =
        "#include <immintrin.h>\nint f(__m256i v, unsigned n) { return _mm256_movemask_epi8(v) && n < 0 ? 1 : 2; }";
    assert!(dead(&Project::built_by(&["gcc -O2 -mavx2 -c a.c"], &[("a.c", source)])).ends_with("n < 0 is true"));
}

#[test]
fn a_parser_crash_costs_one_unit() {
    let project =
        Project::built_by(&["gcc -c a.c", "gcc -c b.c"], &[("a.c", "#pragma clang __debug crash\n"), ("b.c", DEAD)]);
    let report = project.run("lclean -j1 --criterion dc --format json").exits(2).says("a.c: libclang crashed").report();
    assert_eq!(report.infeasible(), ["n < 0 is true"]);
}

#[test]
fn databases_of_cmake_meson_and_bear_are_read() {
    let files = [
        ("a.c", DEAD),
        (
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.16)\nproject(p C)\nadd_library(a a.c)\ntarget_precompile_headers(a PRIVATE <stdio.h>)",
        ),
        ("meson.build", "project('p', 'c')\nlibrary('a', 'a.c')"),
    ];
    let cmake = "cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON";
    for generator in [cmake, &format!("CC=clang-19 {cmake} -G Ninja"), "meson setup builddir", "bear -- gcc -c a.c"] {
        let project = Project::new(&files);
        project.ok(generator);
        assert_eq!(dead(&project), "n < 0 is true", "{generator}");
    }
}

#[test]
fn settings_select_files_and_change_flags() {
    let source = "int f(TYPE n) { return n < 0 ? 1 : 2; }";
    let project = Project::built_by(
        &["gcc -DTYPE=int -c src/a.c", "gcc -DTYPE=int -c src/b.c", "gcc -c vendor/c.c"],
        &[("src/a.c", source), ("src/b.c", source), ("vendor/c.c", "broken")],
    );
    let settings = "criteria = ['dc']\nexclude = ['vendor']\n[[overrides]]\npaths = ['b.c']\ncriteria = ['bc']\nflags = { remove = ['-DTYPE=*'], add = ['-DTYPE=unsigned'] }";
    project.write("lclean.toml", settings);
    let report = project.ok("cd src && lclean --format json").report();
    assert_eq!(
        (&report["summary"]["dc"]["infeasible"], &report["summary"]["bc"]["infeasible"]),
        (&0.into(), &1.into())
    );
    assert_eq!(project.check("src/a.c").labels().len(), 2);
    project.ok("lclean config --scope block").says("criteria = [\"dc\"]").says("# lclean.toml").says("# command line");
}

#[test]
fn a_function_is_skipped_where_gcc_and_libclang_read_it_differently() {
    let differing = [
        "_Float64 q = 0; n = _Generic(q, double: 1, default: 2);",
        "n = _Alignof(int __attribute__((vector_size(32))));",
        "n = __builtin_speculation_safe_value(1L << 40);",
        "do { while (({ if (n) break; 0; })); } while (0);",
    ];
    for body in differing {
        let report =
            Project::of(&format!("int odd(long n) {{ {body} return n ? 1 : 2; }}\n{DEAD}")).check("--criterion dc");
        assert_eq!((&report["skipped"][0]["function"], report.labels().len()), (&"odd".into(), 2), "{body}");
    }
}

#[test]
fn an_array_has_the_length_that_the_build_gives_it() {
    let is_bounded = |flags: &str, outside: &str, inside: &str| {
        let source = format!(
            "struct {{ unsigned n : 3; }} bits; {outside}\nint f(int i) {{ {inside} a[i] = 1; return i == 5 ? 1 : 2; }}"
        );
        let report = Project::built_by(&[&format!("gcc {flags} -c a.c")], &[("a.c", &source)]).check("--criterion dc");
        report.infeasible() == ["i == 5 is true"]
    };
    // Only clang gives a bit-field its declared type.
    for (length, is_short) in [("2", true), ("_Generic(bits.n, unsigned: 2, default: 8)", false)] {
        let array = format!("char a[{length}];");
        let found =
            [is_bounded("", &array, ""), is_bounded("", "", &array), is_bounded("", "", &format!("static {array}"))];
        assert_eq!(found, [is_short; 3], "{length}");
    }
    assert!(!is_bounded("-fcommon", "char a[2];", ""));
    assert!(is_bounded("-fcommon", "char a[2] = {0};", ""));
    assert!(!is_bounded("", "char a[];", ""));
    let namesake = "extern inline __attribute__((gnu_inline)) int f(int i) { static char a[2]; return a[i]; }";
    assert!(!is_bounded("", namesake, "static char a[8];"));
}

#[test]
fn every_disagreement_is_found_when_the_build_stops_at_the_first_error() {
    let body = "(void) { _Float64 q = 0; int n = _Generic(q, double: 1, default: 2); return n == 2 ? 1 : 2; }";
    for flag in ["-Wfatal-errors", "-fmax-errors=1"] {
        let source = format!("int f{body}\nint g{body}");
        assert_eq!(dead(&Project::built_by(&[&format!("gcc {flag} -c a.c")], &[("a.c", &source)])), "", "{flag}");
    }
    // A wrapper hides the flag from lclean.
    let source = format!("int f{body}\nint g{body}\nint h(unsigned n) {{ return n < 0 ? 1 : 2; }}");
    let files = [("a.c", source.as_str()), ("terse-gcc", "#!/bin/sh\nexec gcc -fmax-errors=1 \"$@\"\n")];
    let project = Project::built_by(&["./terse-gcc -c a.c"], &files);
    project.ok("chmod +x terse-gcc");
    assert_eq!(project.check("--criterion dc").infeasible(), ["n < 0 is true"]);
}
