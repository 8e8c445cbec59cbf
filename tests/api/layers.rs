//! Rules about the source that the compiler cannot hold it to.

use std::fs;
use std::path::{Path, PathBuf};

use fancy_regex::Regex;

/// The rows of `docs/architecture.md`, from the top.
fn rows() -> Vec<Vec<String>> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let (_, map) = page.split_once("| Module | Owns |").unwrap();
    let lines = map.lines().skip(2).take_while(|it| it.starts_with('|'));
    let names = |line: &str| {
        let cell = line.split('|').nth(1).unwrap();
        cell.split('`')
            .skip(1)
            .step_by(2)
            .map(String::from)
            .collect()
    };
    lines.map(names).collect()
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each source file's top-level module, its path, and its text up to any tests.
fn sources() -> Vec<(String, PathBuf, String)> {
    let (src, mut found) = (root().join("src"), Vec::new());
    let mut waiting = vec![src.clone()];
    while let Some(path) = waiting.pop() {
        if path.file_stem().is_some_and(|it| it == "tests") {
            continue;
        } else if path.is_dir() {
            waiting.extend(fs::read_dir(path).unwrap().map(|it| it.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let path = path.strip_prefix(&src).unwrap().with_extension("");
            let module = path.iter().next().unwrap().to_str().unwrap().to_owned();
            found.push((module, path, code.to_owned()));
        }
    }
    found.retain(|(module, ..)| !matches!(module.as_str(), "lib" | "main"));
    found
}

#[test]
fn a_module_imports_only_from_the_rows_below_its_own() {
    let (rows, import) = (rows(), Regex::new(r"crate::(\w+|\{[^}]*\})").unwrap());
    let row = |name: &str| {
        let found = rows.iter().position(|row| row.iter().any(|it| it == name));
        found.unwrap_or_else(|| panic!("docs/architecture.md does not list {name}"))
    };
    for (module, path, code) in sources() {
        for found in import.captures_iter(code.as_str()) {
            let names = found.unwrap()[1].to_owned();
            let items = names.trim_matches(['{', '}']).split(',').map(str::trim);
            for item in items.filter(|it| !it.is_empty()) {
                let imported = item.split("::").next().unwrap();
                let is_below = imported == module.as_str() || row(imported) > row(&module);
                assert!(is_below, "{} imports {imported}", path.display());
            }
        }
    }
}

#[test]
fn each_guarded_step_is_taken_only_where_its_rule_lives() {
    let sources = sources();
    let users_of = |call: &str| {
        let callers = sources.iter().filter(|(.., code)| code.contains(call));
        Vec::from_iter(callers.map(|(_, path, _)| path.to_str().unwrap()))
    };
    assert_eq!(users_of(".put_token("), ["account/issuer"]);
    assert_eq!(users_of(".add_session("), ["account/issuer"]);
    assert_eq!(users_of(".delete_session("), ["sessions/mod"]);
    let unasked = users_of("Authorized::by_own_rules(");
    assert!(!unasked.is_empty() && !unasked.iter().any(|it| it.starts_with("web/")));
}
