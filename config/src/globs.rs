//! Globs over names and over project paths.

use anyhow::{Context, Result};
use globset::{Glob, GlobBuilder, GlobSet, GlobSetBuilder};

#[derive(Clone, Debug, Default)]
pub struct Globs(GlobSet);

impl Globs {
    /// Globs over names and arguments, where `*` matches any text.
    pub fn of_names(patterns: &[String]) -> Result<Globs> {
        let mut set = GlobSetBuilder::new();
        for pattern in patterns {
            set.add(Glob::new(pattern).with_context(|| format!("`{pattern}` is not a valid glob"))?);
        }
        Ok(Globs(set.build()?))
    }

    /// Globs over project paths, read as git reads them: a folder stands for all that is in it, and a pattern
    /// without a slash matches at any depth.
    pub fn of_paths(patterns: &[String]) -> Result<Globs> {
        let mut set = GlobSetBuilder::new();
        for pattern in patterns {
            let trimmed = pattern.trim_end_matches('/');
            let depth = if trimmed.contains('/') { "" } else { "**/" };
            let trimmed = trimmed.trim_start_matches("./").trim_start_matches('/');
            for below in ["", "/**"] {
                let glob = GlobBuilder::new(&format!("{depth}{trimmed}{below}")).literal_separator(true).build();
                set.add(glob.with_context(|| format!("`{pattern}` is not a valid glob"))?);
            }
        }
        Ok(Globs(set.build()?))
    }

    pub fn matches(&self, text: &str) -> bool {
        self.0.is_match(text)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_match_as_in_git() {
        let matches = |pattern: &str, path| Globs::of_paths(&[pattern.into()]).unwrap().matches(path);
        assert!(matches("vendor/", "vendor/z/a.c"));
        assert!(matches("*_test.c", "src/a_test.c"));
        assert!(matches("./src/*.c", "src/a.c"));
        assert!(matches("/vendor", "vendor/a.c") && !matches("/vendor", "src/vendor/a.c"));
        assert!(!matches("src/*.c", "src/deep/a.c"));
        assert!(!matches("vendor", "vendors/a.c"));
    }
}
