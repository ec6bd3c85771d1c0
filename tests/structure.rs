//! No crate has a circle of imports among its top-level modules.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::harness::repository;

const CRATES: [&str; 9] =
    ["analysis", "cli", "data", "models", "report", "solvers", "study", "tape", "words"];

type Imports = BTreeMap<String, BTreeSet<String>>;

/// The text of a module and of those below it, without comments and unit tests.
fn code(path: &Path) -> String {
    if let Ok(entries) = std::fs::read_dir(path) {
        return entries.map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    lines.flat_map(|line| [line.split("//").next().unwrap(), "\n"]).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path that starts at the crate's root: `a` and `c` for `crate::{a::b, c}`.
fn named_from_root(code: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        let path = path.strip_prefix("internal::").unwrap_or(path);
        let mut depth = 0;
        for (at, c) in path.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            if at == 0 || depth == 1 && c == ',' && !path[at + 1..].trim_start().starts_with('}') {
                names.extend(words(&path[at..]).next());
            }
            if depth <= 0 {
                break;
            }
        }
    }
    names
}

fn imports(source: &Path) -> Imports {
    let root = code(&source.join("lib.rs")) + &code(&source.join("main.rs"));
    let declared = root.lines().filter_map(|line| line.strip_suffix(';')?.split_once("mod "));
    let modules: Vec<&str> = declared.map(|(_, name)| name).collect();
    // An item that the root takes from a module stands for that module.
    let mut homes = BTreeMap::new();
    for statement in root.split("use ").skip(1).filter_map(|rest| rest.split(';').next()) {
        let mut names = words(statement).filter(|word| *word != "crate");
        if let Some(module) = names.next().filter(|first| modules.contains(first)) {
            homes.extend(names.map(|item| (item, module)));
        }
    }
    homes.extend(modules.iter().map(|module| (*module, *module)));
    let of_module = |module: &&str| {
        let path = source.join(module);
        let top = code(&path.with_extension("rs")) + &code(&path.join("mod.rs"));
        let text = top.replace("super::", "crate::") + &code(&path);
        let used = named_from_root(&text).into_iter().filter_map(|name| homes.get(name));
        (
            module.to_string(),
            used.filter(|home| *home != module).map(|home| home.to_string()).collect(),
        )
    };
    modules.iter().map(of_module).collect()
}

/// What is left once every module that imports none of the others, or that none imports, is gone.
fn circles(mut imports: Imports) -> Imports {
    loop {
        let before = imports.clone();
        imports.retain(|module, used| {
            used.retain(|other| before.contains_key(other));
            !used.is_empty() && before.values().any(|others| others.contains(module))
        });
        if imports == before {
            return imports;
        }
    }
}

#[test]
fn no_crate_has_a_circle_among_its_modules() {
    let of_crate = |name: &str| {
        let imports = imports(&repository().join("crates").join(name).join("src"));
        assert!(imports.values().any(|used| !used.is_empty()), "no imports were found in {name}");
        Some(circles(imports))
            .filter(|left| !left.is_empty())
            .map(|left| format!("{name}: {left:?}"))
    };
    assert_eq!(CRATES.into_iter().filter_map(of_crate).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_circle_is_found_even_through_the_root() {
    let folder = crate::harness::Folder::empty();
    folder.write("lib.rs", "mod a;\npub mod b;\nmod c;\npub use a::inner::Thing;\n");
    folder.write("a/inner.rs", "use crate::{c::{x, y}, b};");
    folder.write("b.rs", "fn f() -> crate::Thing {}");
    folder.write("c.rs", "// crate::a");
    assert_eq!(circles(imports(&folder.path(""))).keys().collect::<Vec<_>>(), ["a", "b"]);
}
