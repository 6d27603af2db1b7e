//! Bad input gets a clear message and exit code 2.

use crate::support::Project;

const SOURCE: &str = "int f(int a, int b) { return a < b && b < a; }";

#[test]
fn a_missing_or_invalid_database() {
    let project = Project::new(&[]);
    project.run("lclean").exits(2).says("no compile_commands.json").says("lclean init");
    for (content, cause) in
        [("[{", "line 1"), ("{}", "not a valid compilation database"), ("[]", "no entry"), ("[\0]\0", "not UTF-8")]
    {
        project.write("compile_commands.json", content);
        project.run("lclean").exits(2).says("compile_commands.json").says(cause);
    }
}

#[test]
fn c_that_does_not_compile() {
    Project::of("int f(void) {\n return missing; }")
        .run("lclean")
        .exits(2)
        .says("a.c: it does not compile")
        .says("a.c:2")
        .says("help:");
}

#[test]
fn a_missing_libclang_solver_compiler_or_file() {
    let project = Project::of(SOURCE);
    project.run("LIBCLANG_PATH=/nowhere lclean").exits(2).says("libclang was not found").says("apt-get install");
    project.run("LCLEAN_SOLVER=no-such-cvc5 lclean").exits(2).says("was not found; install it");
    project.run("LCLEAN_SOLVER=true lclean").exits(2).says("does not answer");
    project.run("lclean check b.c").exits(2).says("b.c does not exist");
    project.edit("compile_commands.json", "gcc", "no-such-cc");
    project.run("lclean").exits(2).says("cannot run the compiler `no-such-cc`");
}

#[test]
fn a_misspelt_key_or_flag() {
    let project = Project::of(SOURCE);
    project.run("lclean --criterion mdcc").exits(2).says("possible values");
    project.run("lclean --shard 2/2").exits(2).says("K/N");
    project.run("lclean --profile fast").exits(2).says("no profile `fast`");
    project.write("lclean.toml", "\ncriterion = ['dc']");
    project.run("lclean").exits(2).says("lclean.toml:2").says("did you mean `criteria`?");
}

#[test]
fn a_full_disk() {
    Project::of(SOURCE).run("lclean -o /dev/full").exits(2).says("cannot write /dev/full").says("free space");
}

/// A limit on the size of files makes a write fail as a full disk does.
#[test]
fn a_full_disk_under_the_cache() {
    let project = Project::of(SOURCE);
    let without_space = |arguments: &str| project.run(&format!("trap '' XFSZ; ulimit -f 0; lclean {arguments}"));
    let entries = || std::fs::read_dir(project.path(".lclean/cache")).unwrap().count();
    let assert_refused = || {
        let before = entries();
        without_space("")
            .exits(2)
            .says("`--no-cache` runs without it: cannot write")
            .says("/.lclean/cache/")
            .says("free space");
        assert_eq!(entries(), before, "a partial entry is left");
    };
    // First a proof cannot be stored, and then a parsed unit.
    project.ok("lclean list");
    assert_refused();
    project.edit("a.c", "b < a", "a > b");
    assert_refused();
    without_space("--no-cache").exits(0).says("is never true");
    project.ok("lclean").says("is never true");
}

#[test]
fn output_is_quiet_plain_and_stops_at_a_closed_pipe() {
    let project = Project::of(&format!("int f(int a) {{ {} return 0; }}", "if (a) a--;\n".repeat(2000)));
    assert_eq!(project.ok("lclean list -q | head -c 1").stderr, "");
    let project = Project::of(SOURCE);
    project.ok("CLICOLOR_FORCE=1 lclean").says("\x1b[");
    project.ok("NO_COLOR=1 CLICOLOR_FORCE=1 lclean").omits("\x1b[");
}

#[test]
fn help_and_the_shipped_files() {
    let project = Project::new(&[]);
    project.ok("lclean --help").says("Examples:");
    project.ok("lclean --version -v").says("libclang: ").says("solver: cvc5");
    project.ok("lclean generate man").says(".TH lclean");
    project.ok("source <(lclean generate bash) && complete -p lclean");
    project.ok("lclean config --schema").says("solver-steps");
}

#[test]
fn a_global_flag_may_come_before_the_command() {
    let project = Project::of("int f(int a) { return a ? 1 : 2; }");
    project.ok("lclean -q list").says("a is true").omits("Reading");
}
