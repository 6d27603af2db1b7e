//! Tells the code that a project is about from its tests, examples, fuzzers, benchmarks and vendored code.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

/// What each is called, with the names of its folders and the words in the names of its files.
const KINDS: [(&str, &str, &str); 5] = [
    (
        "tests",
        "(unit|regression|integration)?[-_]?test(s|ing|suite|dir)?|gnulib-tests|mocks?",
        "(unit)?tests?|tester|testsuite|runtests",
    ),
    ("examples", "examples?|samples?|demos?|contrib", "examples?|demo"),
    ("fuzzers", "(oss-?)?fuzz(ers?|ing)?", "fuzz(er)?"),
    ("benchmarks", "bench(es|marks?)?", "bench(mark)?"),
    ("vendored code", "vendor(ed)?|(third|3rd)[-_]?party|extern(als?)?|deps|subprojects|gnulib", "unity"),
];
/// A subfolder with one of these is another project.
const OWN_PROJECT: [&str; 3] = [".git", "gnulib.mk", "Makefile.gnulib"];

static PATTERNS: LazyLock<Vec<[Regex; 2]>> = LazyLock::new(|| {
    let whole = |pattern: String| Regex::new(&format!("(?i)^({pattern})$")).expect("the pattern is valid");
    KINDS
        .iter()
        .map(|(_, folders, words)| [whole(folders.to_string()), whole(format!(r"(.*[-_])?({words})\d*([-_].*)?\.c"))])
        .collect()
});

/// Globs for `exclude`, each with what it holds. `files` are the compiled ones. At least one is always left.
pub fn exclusions(root: &Path, files: &[String]) -> BTreeMap<String, &'static str> {
    let found: Vec<_> = files.iter().map(|file| exclusion(root, file)).collect();
    if found.iter().all(Option::is_some) { BTreeMap::new() } else { found.into_iter().flatten().collect() }
}

fn exclusion(root: &Path, file: &str) -> Option<(String, &'static str)> {
    let anchored = |path: &str| {
        format!("{}{}", if path.trim_end_matches('/').contains('/') { "" } else { "/" }, globset::escape(path))
    };
    let kind = |name: &str, part: usize| {
        PATTERNS.iter().position(|each| each[part].is_match(name)).map(|index| KINDS[index].0)
    };
    let mut start = 0;
    for (end, _) in file.match_indices('/') {
        let (name, folder) = (&file[start..end], &file[..=end]);
        let is_project = name != ".." && OWN_PROJECT.iter().any(|marker| root.join(folder).join(marker).exists());
        if let Some(kind) = kind(name, 0).or(is_project.then_some(KINDS[4].0)) {
            return Some((anchored(folder), kind));
        }
        start = end + 1;
    }
    Some((anchored(file), kind(&file[start..], 1)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn excluded(files: &str) -> Vec<String> {
        exclusions(Path::new("/nowhere"), &files.split(' ').map(String::from).collect::<Vec<_>>()).into_keys().collect()
    }

    #[test]
    fn only_whole_words_count_and_something_is_always_left() {
        assert_eq!(
            excluded("src/a.c tests/t.c lib/third_party/z/z.c ring_test.c"),
            ["/ring_test.c", "/tests/", "lib/third_party/"]
        );
        assert!(excluded("attest.c contest/a.c src/latest.c sample_rate.c").is_empty());
        assert!(excluded("tests/a.c tests/b.c").is_empty());
    }
}
