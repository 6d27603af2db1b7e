//! The tests of one unit, and what make has to know to build them.

use lclean_reach::Program;
use lclean_reach::file::Test;

use super::toolchain::Toolchain;

pub struct TestFile<'a> {
    /// What the names of its files start with.
    pub stem: &'a str,
    pub toolchain: &'a Toolchain,
    pub program: &'a Program<'a>,
    pub tests: &'a [Test<'a>],
    /// The functions of the C library that have no stub.
    pub real_functions: Vec<String>,
}

impl TestFile<'_> {
    pub fn for_make(&self, name: &str, options: Vec<String>, is_unity: bool) -> String {
        let mut settings = Vec::from_iter(
            self.toolchain.compilation.environment.iter().map(|(name, value)| format!("{name}={value}")),
        );
        settings.splice(..0, (!settings.is_empty()).then(|| "env".into()));
        let alone = self.tests.iter().filter(|test| test.case.is_alone).map(|test| test.name.clone());
        let variables = [
            ("", "COMPILER", vec![self.toolchain.compiler()]),
            ("", "OPTIONS", options),
            ("", "SETTINGS", settings),
            ("", "REAL", self.real_functions.clone()),
            ("", "USES_UNITY", Vec::from_iter(is_unity.then(|| "yes".into()))),
            ("check-", "ALONE", alone.collect()),
        ];
        let mut text = format!("PROGRAMS += {name}\n");
        for (prefix, variable, words) in variables.into_iter().filter(|variable| !variable.2.is_empty()) {
            text += &format!("{prefix}{name}: {variable} = {}\n", as_value(&words));
        }
        text
    }
}

/// Words for the shell, as the value of a variable that make sets for one target.
fn as_value(words: &[String]) -> String {
    let quoted = |word: &String| {
        let is_plain =
            !word.is_empty() && word.chars().all(|each| each.is_ascii_alphanumeric() || "-_=+./,:@".contains(each));
        if is_plain { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''").replace('\n', " ")) }
    };
    let text = words.iter().map(quoted).collect::<Vec<_>>().join(" ").replace('$', "$$");
    text.replace('#', "$(HASH)").replace(';', "$(SEMICOLON)")
}
