//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, CommandFactory, Parser, Subcommand, ValueEnum};
use lclean_config::{Assumption, Criterion, FindingKind, Gate, Scope, World};
use serde::{Deserialize, Serialize};

const EXAMPLES: &str = "\
Examples:
  lclean init && lclean                  a first result in a make, CMake or Meson project
  lclean check --criterion wm src/a.c    the mutants of one file
  lclean check --changed --deny dead-code
  lclean explain src/a.c:41              why the labels on a line have their verdicts
  make CC=\"lclean cc gcc\" && lclean cover -- make check
  lclean reach && make -C generated check

Exit codes: 0 done; 1 a gate failed; 2 bad usage or input; 3 internal fault or contradiction.";

/// Proves which test objectives of a C project are infeasible, duplicate or subsumed.
#[derive(Parser)]
#[command(name = "lclean", bin_name = "lclean", after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub check: CheckArgs,
    /// Print the version; with -v, also the libclang and the solver in use
    #[arg(short = 'V', long)]
    pub version: bool,
    /// Print only results and errors
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Print every finding, and where the time went
    #[arg(short, long, global = true)]
    pub verbose: bool,
}

impl Cli {
    /// After any flag clap takes a command's name for a file, so `lclean -q list` is read as `lclean list -q`.
    pub fn read() -> Cli {
        let mut words: Vec<_> = std::env::args_os().collect();
        let definition = Cli::command();
        let globals = definition.get_arguments().filter(|argument| argument.is_global_set());
        let spellings =
            |flag: &Arg| [flag.get_short().map(|s| format!("-{s}")), flag.get_long().map(|l| format!("--{l}"))];
        let flags: Vec<OsString> = globals.flat_map(spellings).flatten().map(OsString::from).collect();
        let is_global = |word: &&OsString| flags.contains(word);
        let after_flags = 1 + words.iter().skip(1).take_while(is_global).count();
        if words.get(after_flags).and_then(|word| word.to_str()).is_some_and(Command::has_subcommand) {
            words[1..=after_flags].rotate_right(1);
        }
        Cli::parse_from(words)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Make the labels and prove what can be proved (the default)
    Check(CheckArgs),
    /// Show the labels, without proofs
    List(CheckArgs),
    /// Detect the build, write lclean.toml and make a compilation database
    Init {
        /// Arguments for cmake, meson setup or make
        #[arg(last = true)]
        build_arguments: Vec<String>,
    },
    /// Run a build and write compile_commands.json from its compiler calls
    Record {
        /// The database to write or to add to
        #[arg(short, long, value_name = "PATH", default_value = lclean_clang::database::FILE_NAME)]
        output: PathBuf,
        #[arg(last = true, required = true, value_name = "BUILD")]
        command: Vec<OsString>,
    },
    /// Run a compiler and instrument what it builds: make CC="lclean cc gcc"
    Cc {
        /// The criteria to instrument, as --criterion=dc,wm [default: those of lclean.toml]
        #[arg(long, env = "LCLEAN_CRITERION", require_equals = true, value_delimiter = ',', value_parser = choice::<Criterion>(Criterion::NAMES))]
        criterion: Vec<Criterion>,
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true, value_name = "COMPILER")]
        command: Vec<OsString>,
    },
    /// Run the tests of an instrumented build, report label coverage and audit the verdicts
    Cover(CoverArgs),
    /// Write unit tests for the labels that have no proof, or after `cover` for those that the suite left
    Reach(ReachArgs),
    /// Say why a label has its verdict
    Explain {
        #[arg(value_name = "ID|FILE:LINE")]
        label: String,
        /// Write the verdict as a stand-alone SMT-LIB file
        #[arg(long, value_name = "PATH")]
        smt: Option<PathBuf>,
        #[command(flatten)]
        settings: SettingArgs,
        /// Compiler flags for files that are in no database; also added to the database's commands
        #[arg(last = true, value_name = "CFLAGS")]
        cflags: Vec<String>,
    },
    /// Print the source with its labels and their verdicts
    Annotate(CheckArgs),
    /// Write the last result in another format, or correct llvm-cov's branch coverage and MC/DC
    Report {
        /// The output of `llvm-cov export`
        #[arg(long, value_name = "PATH")]
        llvm_cov: Option<PathBuf>,
        #[command(flatten)]
        settings: SettingArgs,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Say what each test adds, and what the runs suggest beyond the proofs
    Suite {
        #[command(flatten)]
        settings: SettingArgs,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Join the JSON results of all shards, or of several runs of `lclean cover`
    Merge {
        /// Exit with code 1 if less than this percentage of the kept labels is covered
        #[arg(long, value_name = "PERCENT")]
        fail_under: Option<f64>,
        #[arg(required = true, value_name = "RESULT")]
        shards: Vec<PathBuf>,
        #[command(flatten)]
        settings: SettingArgs,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Accept today's infeasible labels, so that gates fail only on new ones
    Baseline(SettingArgs),
    /// Install or run the pre-commit hook
    #[command(subcommand)]
    Hook(HookCommand),
    /// Print the effective settings and where each comes from
    Config {
        /// Print the JSON schema of lclean.toml instead
        #[arg(long)]
        schema: bool,
        #[command(flatten)]
        settings: SettingArgs,
    },
    /// Print a file that ships with lclean
    Generate { what: Asset },
    /// Remove the .lclean folder
    Clean {
        /// The config file [default: the nearest lclean.toml]
        #[arg(long, value_name = "PATH")]
        config: Option<PathBuf>,
    },
}

#[derive(Subcommand)]
pub enum HookCommand {
    /// Add lclean to git's pre-commit hook, keeping any hook that is there
    Install,
    /// Fail if the files, or else the staged changes, have a new dead branch
    Run {
        files: Vec<PathBuf>,
        /// Pass over files that have no lclean.toml above them
        #[arg(long)]
        configured_only: bool,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Asset {
    /// Completions for bash
    Bash,
    /// Completions for zsh
    Zsh,
    /// Completions for fish
    Fish,
    /// The man page
    Man,
    /// The CMake module, Lclean.cmake
    Cmake,
    /// The make fragment, lclean.mk
    Make,
}

#[derive(Args, Default)]
pub struct CheckArgs {
    /// Files or folders to check [default: the whole project]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Check only what the uncommitted changes can affect
    #[arg(long, conflicts_with_all = ["files", "since"])]
    pub changed: bool,
    /// Check only what the changes since a git revision can affect
    #[arg(long, value_name = "REV", conflicts_with = "files")]
    pub since: Option<String>,
    /// Do part K of N, counted from 0; `lclean merge` joins the parts
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub settings: SettingArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    /// Compiler flags for files that are in no database; also added to the database's commands
    #[arg(last = true, value_name = "CFLAGS")]
    pub cflags: Vec<String>,
}

#[derive(Args)]
pub struct CoverArgs {
    /// Exit with code 1 if less than this percentage of the kept labels is covered
    #[arg(long, value_name = "PERCENT")]
    pub fail_under: Option<f64>,
    /// Add the hits in these folders, which LCLEAN_HITS named where the tests ran
    #[arg(long, value_name = "PATH", num_args = 1..)]
    pub import: Vec<PathBuf>,
    /// Report and gate only the lines that have changed since a git revision
    #[arg(long, value_name = "REV")]
    pub since: Option<String>,
    #[command(flatten)]
    pub settings: SettingArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    /// The test command [default: none; use the hits of earlier runs]
    #[arg(last = true, value_name = "TESTS")]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct ReachArgs {
    /// Only the labels of these functions
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub function: Vec<String>,
    /// The folder for the tests [default: generated, in the project's root]
    #[arg(long, value_name = "DIR")]
    pub into: Option<PathBuf>,
    #[arg(long, value_enum, default_value_t)]
    pub framework: Framework,
    /// End the search in time to finish after about this long; another run goes on with it
    #[arg(long, value_name = "SECONDS", default_value_t = 600)]
    pub budget: u32,
    /// Give a function up after this many million steps without progress, times the square root of its open labels
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    pub effort: u32,
    /// The same seed and effort give the same tests, unless the budget runs out
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Search by mutation alone: the reference for what the solver adds
    #[arg(long, hide = true)]
    pub no_solver: bool,
    #[command(flatten)]
    pub check: CheckArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Framework {
    /// C that needs nothing else
    #[default]
    Plain,
    /// For ThrowTheSwitch's Unity
    Unity,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Settings")]
pub struct SettingArgs {
    /// The folder of compile_commands.json
    #[arg(short = 'p', long, value_name = "DIR")]
    pub database: Option<PathBuf>,
    /// The criteria to make labels for [default: dc,cc]
    #[arg(long, value_delimiter = ',', value_parser = choice::<Criterion>(Criterion::NAMES))]
    pub criterion: Vec<Criterion>,
    /// 1 infeasible, 2 trivial duplicates, 3 subsumption [default: 1,2,3]
    #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=3))]
    pub steps: Vec<u8>,
    /// Which labels are compared [default: function]
    #[arg(long, value_parser = choice::<Scope>(Scope::NAMES))]
    pub scope: Option<Scope>,
    /// Who may call the functions [default: open]
    #[arg(long, value_parser = choice::<World>(World::NAMES))]
    pub world: Option<World>,
    /// The entry points of the closed world [default: main]
    #[arg(long, value_name = "FUNCTION", value_delimiter = ',')]
    pub entry_point: Vec<String>,
    /// Opt-in assumptions
    #[arg(long, value_delimiter = ',', value_parser = choice::<Assumption>(Assumption::NAMES))]
    pub assume: Vec<Assumption>,
    /// Relate labels of different criteria too
    #[arg(long)]
    pub combine_criteria: bool,
    /// Exit with code 1 on these proofs
    #[arg(long, value_delimiter = ',', value_parser = choice::<Gate>(Gate::NAMES))]
    pub deny: Vec<Gate>,
    /// quick, thorough, or a profile of lclean.toml
    #[arg(long, value_name = "NAME")]
    pub profile: Option<String>,
    /// The number of workers [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<usize>,
    /// Neither read nor write the cache
    #[arg(long)]
    pub no_cache: bool,
    /// Have a second solver, such as z3, confirm each of the solver's proofs
    #[arg(long, value_name = "SOLVER")]
    pub cross_check: Option<PathBuf>,
    /// Ask the solver about every label and pair: the slow reference method
    #[arg(long, hide = true)]
    pub plain: bool,
    /// The config file [default: the nearest lclean.toml]
    #[arg(long, value_name = "PATH")]
    pub config: Option<PathBuf>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Show each finding of these kinds in full [default: dead-code]
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = choice::<FindingKind>(FindingKind::NAMES))]
    pub show: Vec<FindingKind>,
    /// Add MCDC records to the lcov format
    #[arg(long, value_name = "SENSES", value_enum, num_args = 0..=1, require_equals = true, default_missing_value = "feasible")]
    pub mcdc: Option<McdcRecords>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum McdcRecords {
    /// Only the feasible senses of a condition, for lcov 2.3
    Feasible,
    /// The others too, marked as unreachable, for lcov 2.5
    Unreachable,
}

impl OutputArgs {
    pub fn is_for_terminal(&self) -> bool {
        self.format == Format::Human && self.output.is_none()
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Human,
    Json,
    Html,
    Sarif,
    Lcov,
    Csv,
    Ltest,
    Cobertura,
    Sonar,
    Markdown,
    Justification,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let shard = text
            .split_once('/')
            .and_then(|(index, count)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? }));
        shard.filter(|shard| shard.index < shard.count).ok_or("write K/N with K from 0 to N-1, such as 0/4")
    }
}

fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err: std::error::Error + Send + Sync> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

impl SettingArgs {
    pub fn with_threshold(&self, fail_under: Option<f64>) -> toml::Table {
        self.as_table().into_iter().chain(fail_under.map(|percent| ("fail-under".into(), percent.into()))).collect()
    }

    /// The flags that were given, as keys of `lclean.toml`.
    pub fn as_table(&self) -> toml::Table {
        let given = [
            ("criteria", toml::Value::try_from(&self.criterion)),
            ("steps", toml::Value::try_from(&self.steps)),
            ("scope", toml::Value::try_from(self.scope)),
            ("world", toml::Value::try_from(self.world)),
            ("entry-points", toml::Value::try_from(&self.entry_point)),
            ("assume", toml::Value::try_from(&self.assume)),
            ("combine-criteria", toml::Value::try_from(self.combine_criteria.then_some(true))),
            ("deny", toml::Value::try_from(&self.deny)),
            ("jobs", toml::Value::try_from(self.jobs)),
            ("database", toml::Value::try_from(self.database.as_ref().and_then(|path| std::path::absolute(path).ok()))),
        ];
        let present = given.into_iter().filter_map(|(key, value)| Some((key.to_string(), value.ok()?)));
        present.filter(|(_, value)| value.as_array().is_none_or(|items| !items.is_empty())).collect()
    }
}
