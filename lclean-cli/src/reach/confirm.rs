//! Compiles a unit's tests and runs them: as the user will, under the sanitizers, and then instrumented for what they cover.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, anyhow, ensure};
use lclean_clang::compilation::{Compilation, excerpt};
use lclean_core::labels::Objectives;
use lclean_core::labels::mcdc::Table;
use lclean_reach::file::{self, Framework, Test};
use lclean_reach::{Case, Program};

use super::sandbox::{Passed, SANITIZERS, Sandbox, link};
use crate::state::write_atomically;

const RUNTIME: &str = "void __lclean_report(unsigned long);
static __inline__ void __lclean_enter(void) {}
static __inline__ void __lclean_hit(unsigned long __flag) { __lclean_report(__flag); }
";

/// What a real run has covered. Labels are those of the [`Program`].
#[derive(Default)]
pub struct Covered {
    pub labels: BTreeSet<usize>,
    /// By table.
    pub vectors: BTreeMap<usize, BTreeSet<u64>>,
}

pub struct Confirmer<'a> {
    sandbox: &'a Sandbox,
    compilation: &'a Compilation,
    program: &'a Program<'a>,
    /// What the names of its files start with.
    stem: PathBuf,
    shared: Vec<PathBuf>,
    /// The label of each flag. The vectors of the tables have the flags after these.
    flags: Vec<usize>,
    pub tables: Vec<Table>,
}

impl<'a> Confirmer<'a> {
    pub fn new(
        sandbox: &'a Sandbox,
        compilation: &'a Compilation,
        name: &str,
        (program, objectives): (&'a Program<'a>, &[Objectives]),
        instrumented: &[u8],
    ) -> Result<Self> {
        let (stem, shared) = (sandbox.folder.join(format!("{name}_test")), sandbox.prepare(compilation)?);
        // Line markers in an included file confuse a compiler about which file it is in.
        let lines = instrumented
            .split_inclusive(|&byte| byte == b'\n')
            .filter(|line| !matches!(line, [b'#', b' ', b'0'..=b'9', ..]));
        write_atomically(
            &stem.with_extension("unit.h"),
            &lines.chain([RUNTIME.as_bytes()]).collect::<Vec<_>>().concat(),
        )?;
        let (mut flags, mut tables, mut first) = (Vec::new(), Vec::new(), 0);
        for own in objectives {
            flags.extend((first..).zip(&own.labels).filter(|(_, label)| label.has_flag()).map(|(label, _)| label));
            tables.extend(own.tables.iter().map(|site| site.table.renamed(|label| first + label)));
            first += own.labels.len();
        }
        Ok(Confirmer { sandbox, compilation, program, stem, shared, flags, tables })
    }

    /// The cases that pass in both builds. The error says why the unit cannot be built.
    pub fn confirm(&self, cases: Vec<Case>) -> Result<Vec<(Case, Covered)>> {
        let mut tests: Vec<Test> =
            cases.iter().map(|case| Test { name: name_of(case), case, objectives: vec![] }).collect();
        let source = self.compilation.file.to_string_lossy();
        ensure!(!source.contains(['"', '\n']), "C cannot include a file of this name; rename it");
        while let Err(errors) = self.build(&tests, &source, true)? {
            // One test that the compiler rejects must not cost the others.
            let (rejected, count) = (self.tests_named_by(&errors), tests.len());
            tests.retain(|test| !rejected.contains(&test.name));
            ensure!(tests.len() < count, "{}", failure(&errors));
        }
        let clean = self.run(tests.iter().map(|test| test.case), true)?;
        tests.retain(|test| clean.contains_key(&test.name));
        self.build(&tests, &format!("{}.unit.h", self.stem.file_name().unwrap_or_default().display()), false)?
            .map_err(|errors| anyhow!(failure(&errors)))?;
        let passed = self.run(tests.iter().map(|test| test.case), false)?;
        let with_coverage = |case: Case| {
            let covered = self.covered(passed.get(&name_of(&case))?);
            Some((case, covered))
        };
        Ok(cases.into_iter().filter_map(with_coverage).collect())
    }

    /// The functions of the C library that the last build has left without a stub.
    pub fn real_functions(&self) -> Vec<String> {
        let listing =
            Command::new("nm").args(["-P", "-u"]).arg(self.executable(true).with_added_extension("o")).output();
        let listing = listing.map_or(String::new(), |output| String::from_utf8_lossy(&output.stdout).into());
        let names = listing.lines().filter_map(|line| line.split(' ').next());
        names
            .filter(|name| !["__asan", "__ubsan", "_GLOBAL_", "support_"].iter().any(|start| name.starts_with(start)))
            .map(String::from)
            .collect()
    }

    fn executable(&self, is_sanitized: bool) -> PathBuf {
        self.stem.with_extension(if is_sanitized { "sanitized" } else { "instrumented" })
    }

    fn build(&self, tests: &[Test], unit: &str, is_sanitized: bool) -> Result<Result<(), String>> {
        let program = self.executable(is_sanitized);
        let (source, object) = (program.with_added_extension("c"), program.with_added_extension("o"));
        write_atomically(&source, file::render(self.program, tests, unit, Framework::Plain).as_bytes())?;
        let mut arguments: Vec<&OsStr> = vec!["-c".as_ref(), source.as_os_str(), "-o".as_ref(), object.as_os_str()];
        arguments.extend(SANITIZERS.iter().filter(|_| is_sanitized).map(OsStr::new));
        match self.compilation.compile(is_sanitized, &arguments)? {
            Ok(()) => link(self.compilation, &self.shared, &object, &program, is_sanitized),
            failed => Ok(failed),
        }
    }

    /// The tests that hold the lines of the sanitized build's errors.
    fn tests_named_by(&self, errors: &str) -> BTreeSet<String> {
        let path = self.executable(true).with_added_extension("c");
        let (text, prefix) = (std::fs::read_to_string(&path).unwrap_or_default(), format!("{}:", Path::display(&path)));
        let lines: Vec<&str> = text.lines().collect();
        let holder = |error: &str| {
            let number: usize = error.strip_prefix(&prefix)?.split(':').next()?.parse().ok()?;
            let head = lines.get(..number)?.iter().rfind(|line| !line.starts_with(' '))?;
            Some(head.strip_prefix("static void ")?.split('(').next()?.to_string())
        };
        errors.lines().filter_map(holder).collect()
    }

    fn run<'c>(&self, cases: impl Iterator<Item = &'c Case>, is_sanitized: bool) -> Result<Passed> {
        let (alone, together): (Vec<&Case>, Vec<&Case>) = cases.partition(|case| case.is_alone);
        let mut passed = Passed::new();
        for batch in alone.chunks(1).chain([&together[..]]) {
            let names: Vec<String> = batch.iter().map(|case| name_of(case)).collect();
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            passed.extend(self.sandbox.run(&self.executable(is_sanitized), &names, is_sanitized)?);
        }
        Ok(passed)
    }

    fn covered(&self, flags: &[u64]) -> Covered {
        let (mut covered, mut first) = (Covered::default(), self.flags.len() as u64);
        covered.labels.extend(flags.iter().filter_map(|&flag| self.flags.get(flag as usize)));
        for (index, table) in self.tables.iter().enumerate() {
            let own = first..first + table.diagram.vectors();
            let vectors: BTreeSet<u64> =
                flags.iter().filter(|flag| own.contains(flag)).map(|flag| flag - first).collect();
            if !vectors.is_empty() {
                covered.labels.extend(table.covered_by(&vectors));
                covered.vectors.insert(index, vectors);
            }
            first = own.end;
        }
        covered
    }
}

fn name_of(case: &Case) -> String {
    format!("test_{}_{:016x}", case.function, case.identity)
}

fn failure(errors: &str) -> String {
    let lines: Vec<&str> =
        errors.lines().filter(|line| line.contains("error") || line.contains("undefined")).take(3).collect();
    format!("its tests do not build\n{}", excerpt(&if lines.is_empty() { errors.into() } else { lines.join("\n") }))
}
