//! From an untouched project to a result: `init`, `record`, the examples and the README.

use crate::support::{Project, repository};

const DEAD: &str = "#include \"made.h\"\nint f(count n) { return n < 0 ? 1 : 2; }";

#[test]
fn init_leaves_the_project_as_it_was() {
    let makefile = "all:\n\t$(MAKE) -C src\n";
    let inner = "a.o: made.h\nmade.h:\n\techo 'typedef unsigned count;' >$@\n";
    let cmake = "cmake_minimum_required(VERSION 3.16)\nproject(p C)\nadd_library(a src/a.c made.h)\ninclude_directories(${PROJECT_BINARY_DIR})\n\
                 add_custom_command(OUTPUT made.h COMMAND ${CMAKE_COMMAND} -E copy ${PROJECT_SOURCE_DIR}/made.in made.h)";
    let meson =
        "project('p', 'c')\nconfigure_file(input: 'made.in', output: 'made.h', copy: true)\nlibrary('a', 'src/a.c')";
    for build in [
        [("Makefile", makefile), ("src/Makefile", inner)],
        [("CMakeLists.txt", cmake), ("made.in", "typedef unsigned count;")],
        [("meson.build", meson), ("made.in", "typedef unsigned count;")],
    ] {
        let project = Project::new(&[build[0], build[1], ("src/a.c", DEAD)]);
        let before = project.listing().len();
        project.ok("lclean init && lclean").says("src/a.c:2:25");
        assert_eq!(project.listing().len(), before + 1);
        project.write("lclean.toml", "criteria = ['bc']");
        assert_eq!(project.ok("lclean init && lclean --format json").report().having("criterion", "bc").len(), 2);
    }
    Project::new(&[]).run("lclean init").exits(2).says("lclean record");
}

#[test]
fn record_merges_partial_builds_and_notices_staleness() {
    let project = Project::new(&[
        ("Makefile", "CC = /usr/bin/gcc\nall: a.o b.o c.o\n"),
        ("a.c", "int a;"),
        ("b.c", "int b;"),
        ("c.c", "int c;"),
    ]);
    let entries = || project.read("compile_commands.json").matches("\"file\"").count();
    project.ok("make");
    project.run("lclean record -- make").exits(2).says("make clean");
    project.ok("lclean record -- make -B -j3");
    assert_eq!(entries(), 3);
    project.ok("rm b.o && lclean record -- make CFLAGS=-DNEW");
    assert_eq!((entries(), project.read("compile_commands.json").matches("-DNEW").count()), (3, 1));
    project.ok("touch -d '1 hour ago' compile_commands.json && lclean").says("may be stale");
}

#[test]
fn the_make_example() {
    let project = Project::example("ring");
    project.ok("lclean generate make >lclean.mk && make lclean").says("`length > RING_CAPACITY` is never true");
    project.run("make lclean-gate").exits(2).says("denied");
    project.ok("make lclean-cover").says("87.5% of the feasible").says("`bytes == NULL` was never true");
}

#[test]
fn the_cmake_example() {
    let project = Project::example("duration");
    project.edit("lclean.toml", r#""dc", "cc""#, r#""dc", "bc", "cc", "mcc", "gacc", "wm""#);
    project
        .ok("lclean generate cmake >Lclean.cmake && cmake -B build && cmake --build build --target all lclean")
        .says("`unit < 0` is never true");
    project.run("ctest --test-dir build -R lclean-gate --output-on-failure").says("1 tests failed").says("denied");
    project
        .ok("CTEST_PARALLEL_LEVEL=4 cmake --build build --target lclean-cover")
        .says("100% tests passed")
        .says("of the feasible objectives");
    assert_eq!(project.ok("lclean report --format json").report()["tests"].as_array().unwrap().len(), 6);
}

/// On each page, the `$` lines of the `console` blocks are run in turn in a copy of the make example. Each must print
/// the lines below it, where `...` stands for any others.
#[test]
fn the_manual_s_commands_print_what_it_says() {
    let pages = std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut commands = 0;
    for page in pages.chain([repository().join("README.md")]) {
        let (project, text) = (Project::example("ring"), std::fs::read_to_string(&page).unwrap_or_default());
        let blocks = text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
        for session in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let (command, expected) = session.split_once('\n').unwrap_or((session, ""));
            let mut run = project.run(command).exits(i32::from(expected.contains("error: ")));
            for line in expected.lines().filter(|line| *line != "...") {
                run = run.says(line);
            }
            commands += 1;
        }
    }
    assert!(commands >= 15);
}

#[test]
fn the_installed_layout_works_where_it_is_moved() {
    let project = Project::example("duration");
    project.ok(&format!("'{}/scripts/package' install \"$PWD/first\" && mv first moved", repository().display()));
    project.edit("CMakeLists.txt", "include(Lclean OPTIONAL)", "find_package(Lclean REQUIRED)");
    project.ok("env -u LD_LIBRARY_PATH ldd moved/bin/lclean | grep libcvc5").says("moved/bin/../lib/lclean");
    project.ok("cmake -B build -DCMAKE_PREFIX_PATH=$PWD/moved && grep moved/ build/CMakeCache.txt && cmake --build build --target lclean").says("never true");
}
