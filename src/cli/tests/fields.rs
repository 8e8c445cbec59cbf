//! The manual's fields, from `fields.tsv`.

use std::collections::BTreeSet;

use super::{Page, code_list, table};
use crate::model::Kind;
use crate::model::fields::is_secret_path;

struct Field {
    owner: &'static str,
    path: &'static str,
    /// What the field may hold, in words.
    value: String,
    is_ours: bool,
}

#[test]
fn the_manual_shows_each_field_as_it_is_and_explains_our_additions() {
    let (fields, mut page) = (fields(), Page::open("fields.md"));
    let owners: BTreeSet<&str> = fields.iter().map(|it| it.owner).collect();
    let of = |owner: &'static str| fields.iter().filter(move |it| it.owner == owner);

    // People write the meanings in the page itself, and they are kept.
    let written = page.split("additions")[1].to_owned();
    let ours = owners.iter().copied().flat_map(of).filter(|it| it.is_ours);
    let additions = Vec::from_iter(ours.map(|field| {
        let name = format!("`{}.{}`", field.owner, field.path);
        let start = format!("| {name} |");
        let meaning = written.lines().find_map(|it| it.strip_prefix(&start));
        let meaning = meaning.unwrap_or_default().trim_matches([' ', '|']);
        [name, meaning.replace("\\|", "|")]
    }));
    let rows = additions.iter().cloned();
    page.fill("additions", &table(["Field", "Meaning"], rows));

    let secrets = Kind::ALL.iter().filter_map(|&kind| {
        let paths = of(kind.name()).map(|it| it.path);
        let paths = paths.filter(|path| is_secret_path(kind, &Vec::from_iter(path.split('.'))));
        let paths = code_list(paths);
        (!paths.is_empty()).then(|| [kind.name().to_owned(), paths])
    });
    page.fill("secrets", &table(["Type", "Secret fields"], secrets));

    let sections = owners.iter().map(|&owner| {
        let rows = of(owner).map(|it| [format!("`{}`", it.path), it.value.clone()]);
        format!("### {owner}\n\n{}", table(["Field", "Value"], rows))
    });
    page.fill("fields", &String::from_iter(sections));

    page.check_or_update();
    for [name, meaning] in additions {
        assert!(!meaning.is_empty(), "explain {name} in docs/fields.md");
    }
}

/// The fields, sorted. Of two rows for one field the later counts, as it does in validation.
fn fields() -> Vec<Field> {
    let lines = include_str!("../../model/fields/fields.tsv").lines();
    let mut fields = Vec::from_iter(lines.skip(1).map(field));
    fields.reverse();
    fields.sort_by_key(|it| (it.owner, Vec::from_iter(it.path.split('.'))));
    fields.dedup_by_key(|it| (it.owner, it.path));
    fields
}

fn field(line: &'static str) -> Field {
    let mut cells = line.split('\t');
    let [owner, path, cardinality, of, values, targets, source] =
        std::array::from_fn(|_| cells.next().unwrap());
    let mut value = match of {
        "BackboneElement" => "object",
        "Object" | "Map" => "free-form object",
        "any" => "any JSON value",
        other => other,
    }
    .to_owned();
    if cardinality.ends_with('*') {
        value = format!("list of {value}");
    }
    if !targets.is_empty() {
        value = format!("{value} to {}", targets.replace('|', " or "));
    }
    if !values.is_empty() {
        value = format!("{value}: {}", code_list(values.split('|')));
    }
    if cardinality.starts_with('1') {
        value.push_str("; **required**");
    }
    Field {
        owner,
        path,
        value,
        is_ours: source == "wardkey",
    }
}
