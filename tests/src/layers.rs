//! Inside each crate, imports run one way.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::repository;

/// By top-level module, the others that it names.
fn imports(name: &str) -> BTreeMap<String, BTreeSet<String>> {
    let (home, mut found) = (repository().join(name).join("src"), BTreeMap::<String, BTreeSet<String>>::new());
    for entry in walkdir::WalkDir::new(&home).into_iter().flatten() {
        let Some(path) = entry.path().strip_prefix(&home).unwrap().to_str().unwrap().strip_suffix(".rs") else {
            continue;
        };
        let (module, text) = (path.split('/').next().unwrap(), std::fs::read_to_string(entry.path()).unwrap());
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for rest in code.split("crate::").skip(1) {
            let list =
                rest.strip_prefix('{').map_or(vec![rest], |list| list.split('}').next().unwrap().split(", ").collect());
            let names = list.iter().map(|item| item.split(|each: char| !each.is_alphanumeric() && each != '_').next());
            found
                .entry(module.into())
                .or_default()
                .extend(names.flatten().filter(|&name| name != module).map(Into::into));
        }
    }
    found
}

#[test]
fn no_modules_of_a_crate_form_a_circle() {
    for name in ["config", "lclean-core", "lclean-clang", "lclean-reach", "lclean-cli"] {
        let mut left = imports(name);
        assert!(name == "config" || left.len() > 4);
        while let Some(lowest) = left.keys().find(|module| left[*module].iter().all(|used| !left.contains_key(used))) {
            left.remove(&lowest.clone());
        }
        assert!(left.is_empty(), "in {name}, some of these import each other: {left:#?}");
    }
}
