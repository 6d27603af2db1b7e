//! Finds `lclean.toml` and stacks the layers: defaults, file, profile, command line.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use toml::{Table, Value};

use crate::{Globs, Override, Settings};

pub const FILE_NAME: &str = "lclean.toml";

const BUILT_IN_PROFILES: &str = r#"
[quick]
criteria = ["dc", "bc"]
steps = [1]

[thorough.limits]
solver-steps = 1000000
solver-seconds = 120
part-labels = 2000
inline-size = 120
tracing-work = 10000000
"#;

/// The nearest `lclean.toml` in `start` or above it.
pub fn find(start: &Path) -> Option<PathBuf> {
    start.ancestors().map(|folder| folder.join(FILE_NAME)).find(|path| path.is_file())
}

/// The effective settings, and where each came from.
#[derive(Clone, Debug)]
pub struct Config {
    pub settings: Settings,
    /// By dotted key: the value and the layer that set it.
    pub origins: BTreeMap<String, (Value, String)>,
    include: Globs,
    exclude: Globs,
    override_paths: Vec<Globs>,
}

impl Config {
    pub fn load(file: Option<&Path>, profile: Option<&str>, command_line: Table) -> Result<Config> {
        let name = file.map_or(FILE_NAME.into(), |path| path.display().to_string());
        let text = file.map(read_text).transpose()?.unwrap_or_default();
        Config::parse(&text, &name, profile, command_line)
    }

    fn parse(text: &str, name: &str, profile: Option<&str>, command_line: Table) -> Result<Config> {
        let mut from_file: Table = toml::from_str(text).map_err(|error| explain(&error, text, name))?;
        if let Some(version) = from_file.get("version").and_then(Value::as_integer) {
            ensure!(version == 1, "{name} has format version {version}, but this lclean reads 1; upgrade lclean");
        }
        // Only a parse of the text itself knows the line of a bad key.
        toml::from_str::<Settings>(text).map_err(|error| explain(&error, text, name))?;

        let own_profiles = from_file.remove("profiles");
        let mut layers = vec![(Table::try_from(Settings::default())?, "default".to_string())];
        layers.push((from_file, FILE_NAME.into()));
        if let Some(profile) = profile {
            let built_in: Value = toml::from_str(BUILT_IN_PROFILES)?;
            let sources = [Some(&built_in), own_profiles.as_ref()];
            let tables: Vec<_> = sources.iter().filter_map(|&all| all?.get(profile)?.as_table()).collect();
            ensure!(!tables.is_empty(), "there is no profile `{profile}`; add `[profiles.{profile}]` to {name}");
            layers.extend(tables.into_iter().map(|table| (table.clone(), format!("profile {profile}"))));
        }
        layers.push((command_line.clone(), "command line".into()));

        let (mut merged, mut origins) = (Table::new(), BTreeMap::new());
        for (layer, origin) in layers {
            merge(&mut merged, layer, "", &origin, &mut origins);
        }
        let mut settings: Settings = merged.try_into()?;
        for entry in &mut settings.overrides {
            yield_to_flags(entry, &command_line);
        }
        Config::validate(settings, origins).with_context(|| format!("invalid settings in {name} or the flags"))
    }

    fn validate(mut settings: Settings, origins: BTreeMap<String, (Value, String)>) -> Result<Config> {
        settings.criteria.sort();
        settings.criteria.dedup();
        ensure!(!settings.criteria.is_empty(), "`criteria` is empty; name at least one, such as \"dc\"");
        let override_steps = settings.overrides.iter().filter_map(|entry| entry.steps.as_ref()).flatten();
        if let Some(step) = settings.steps.iter().chain(override_steps).find(|step| !(1..=3).contains(*step)) {
            bail!("there is no step {step}; `steps` takes 1, 2 and 3");
        }
        let limits = settings.limits;
        for (key, value) in [
            ("jobs", settings.jobs.unwrap_or(1) as u64),
            ("limits.solver-steps", limits.solver_steps),
            ("limits.solver-seconds", limits.solver_seconds),
            ("limits.solver-memory", limits.solver_memory),
            ("limits.part-labels", limits.part_labels as u64),
        ] {
            ensure!(value > 0, "`{key}` must be at least 1");
        }
        let percentage = settings.fail_under.unwrap_or(0.0);
        ensure!((0.0..=100.0).contains(&percentage), "`fail-under` must be between 0 and 100");
        for waiver in &settings.waivers {
            ensure!(!waiver.reason.trim().is_empty(), "a waiver has an empty `reason`; say why no test is needed");
            let selects = [&waiver.id, &waiver.file, &waiver.function, &waiver.objective].iter().any(|k| k.is_some());
            ensure!(selects, "the waiver \"{}\" needs an `id`, `file`, `function` or `objective`", waiver.reason);
        }
        for (name, model) in &settings.library {
            ensure!(model.writes.iter().all(|n| (1..=64).contains(n)), "`library.{name}.writes` counts from 1 to 64");
            ensure!(model.min.zip(model.max).is_none_or(|(a, b)| a <= b), "`library.{name}` has `min` above `max`");
        }
        Ok(Config {
            include: Globs::of_paths(&settings.include)?,
            exclude: Globs::of_paths(&settings.exclude)?,
            override_paths: settings.overrides.iter().map(|o| Globs::of_paths(&o.paths)).collect::<Result<_>>()?,
            settings,
            origins,
        })
    }

    /// Whether the file, given relative to the project root, gets labels.
    pub fn includes(&self, file: &str) -> bool {
        (self.include.is_empty() || self.include.matches(file)) && !self.exclude.matches(file)
    }

    pub fn overrides<'a>(&'a self, file: &str) -> impl Iterator<Item = &'a Override> {
        let entries = self.settings.overrides.iter().zip(&self.override_paths);
        entries.filter(move |(_, paths)| paths.matches(file)).map(|(entry, _)| entry)
    }

    /// The value that the last matching override gives a setting, if any does.
    pub fn overridden<'a, T>(&'a self, file: &str, key: impl Fn(&'a Override) -> &'a Option<T>) -> Option<&'a T> {
        self.overrides(file).filter_map(|entry| key(entry).as_ref()).last()
    }
}

/// Flags beat the whole file, its overrides included.
fn yield_to_flags(entry: &mut Override, command_line: &Table) {
    entry.criteria.take_if(|_| command_line.contains_key("criteria"));
    entry.steps.take_if(|_| command_line.contains_key("steps"));
    entry.scope.take_if(|_| command_line.contains_key("scope"));
    entry.deny.take_if(|_| command_line.contains_key("deny"));
}

fn read_text(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    match String::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => Ok(text.trim_start_matches('\u{feff}').into()),
        _ => bail!("{} is not UTF-8, which TOML requires; save it as UTF-8", path.display()),
    }
}

fn merge(into: &mut Table, layer: Table, prefix: &str, origin: &str, origins: &mut BTreeMap<String, (Value, String)>) {
    for (key, value) in layer {
        let path = format!("{prefix}{key}");
        match (into.entry(key).or_insert_with(|| Table::new().into()), value) {
            (Value::Table(old), Value::Table(new)) => merge(old, new, &format!("{path}."), origin, origins),
            (old, new) => {
                origins.insert(path, (new.clone(), origin.into()));
                *old = new;
            }
        }
    }
}

/// Shows the offending line, and for a misspelt name the nearest valid one.
fn explain(error: &toml::de::Error, text: &str, name: &str) -> anyhow::Error {
    let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or("");
    let number = before.matches('\n').count() + 1;
    let line = text.lines().nth(number - 1).unwrap_or("");
    let message = error.message().trim_end().replace("unknown field", "unknown key");
    let mut quoted = message.split('`').skip(1).step_by(2);
    let nearest = quoted.next().filter(|_| message.starts_with("unknown")).and_then(|wrong| {
        let nearest = quoted.min_by_key(|valid| strsim::damerau_levenshtein(&wrong.to_lowercase(), valid))?;
        Some(format!("did you mean `{nearest}`?"))
    });
    let help = nearest.unwrap_or("correct this line; `lclean config --schema` lists every key".into());
    anyhow!("{name}:{number}: {message}\n{number:>4} | {line}\nhelp: {help}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Criterion, Scope};

    fn error(text: &str) -> String {
        format!("{:#}", Config::parse(text, FILE_NAME, None, Table::new()).unwrap_err())
    }

    #[test]
    fn an_unknown_key_shows_its_line_and_the_nearest_key() {
        let message = error("jobs = 2\n[limits]\nsolver-second = 3\n");
        assert!(message.starts_with("lclean.toml:3: unknown key `solver-second`"), "{message}");
        assert!(message.contains("3 | solver-second = 3"), "{message}");
        assert!(message.ends_with("did you mean `solver-seconds`?"), "{message}");
    }

    #[test]
    fn bad_values_are_refused() {
        assert!(error("steps = [4]").contains("no step 4"));
        assert!(error("criteria = ['MCC']").ends_with("did you mean `mcc`?"));
        assert!(error("world = 'OPEN'").ends_with("did you mean `open`?"));
        assert!(error("jobs = 0").contains("at least 1"));
        assert!(error("version = 2\nfuture = 1").contains("upgrade lclean"));
        assert!(error("[[waivers]]\nreason = 'all'").contains("needs an `id`"));
        assert!(error("exclude = ['[']").contains("not a valid glob"));
    }

    #[test]
    fn flags_beat_the_profile_which_beats_the_file() {
        let text = "criteria = ['wm']\nscope = 'block'\njobs = 3\n[profiles.quick]\njobs = 4\n\
                    [[overrides]]\npaths = ['a.c']\nscope = 'block'\nsteps = [2]";
        let config = Config::parse(text, FILE_NAME, Some("quick"), toml::toml!(scope = "function")).unwrap();
        assert_eq!(config.settings.criteria, [Criterion::Dc, Criterion::Bc]);
        assert_eq!((config.settings.scope, config.settings.jobs), (Scope::Function, Some(4)));
        assert_eq!(config.origins["jobs"].1, "profile quick");
        assert_eq!(config.overridden("a.c", |entry| &entry.scope), None);
        assert_eq!(config.overridden("a.c", |entry| &entry.steps), Some(&vec![2]));
    }
}
