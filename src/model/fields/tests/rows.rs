//! Every row of the table, read here from its text, with right and wrong values.

use serde_json::{Value, json};

use super::{faults, stored};
use crate::model::Kind;
use crate::model::fields::table::TABLE;
use crate::model::fields::{Object, describes, json_schema};

#[derive(Clone, Copy)]
struct Row {
    owner: &'static str,
    path: &'static str,
    cardinality: &'static str,
    type_name: &'static str,
    values: &'static str,
    targets: &'static str,
}

fn rows() -> impl DoubleEndedIterator<Item = Row> {
    let (_, lines) = TABLE.split_once('\n').unwrap();
    lines.lines().map(|line| {
        let cells: Vec<&str> = line.split('\t').collect();
        assert_eq!(cells.len(), 7, "{line}");
        Row {
            owner: cells[0],
            path: cells[1],
            cardinality: cells[2],
            type_name: cells[3].split(' ').next().unwrap(),
            values: cells[4],
            targets: cells[5],
        }
    })
}

fn widest(owner: &str, path: &str) -> Row {
    let found = rows().rfind(|row| row.owner == owner && row.path == path);
    found.unwrap_or_else(|| panic!("no row for {owner}.{path}"))
}

/// A valid object at `prefix` of `owner`: its required fields, or else its first.
fn sample_object(owner: &str, prefix: &str) -> Value {
    let name = |row: &Row| row.path.strip_prefix(prefix).filter(|n| !n.contains('.'));
    let mut children: Vec<Row> = rows()
        .filter(|row| row.owner == owner && name(row).is_some())
        .collect();
    let first = *children.first().expect(owner);
    children.retain(|row| row.cardinality.starts_with('1'));
    if children.is_empty() {
        children.push(first);
    }
    let entry = |row: &Row| (name(row).unwrap(), row.wrap(row.right().remove(0)));
    children.iter().map(entry).collect()
}

impl Row {
    fn wrap(self, item: Value) -> Value {
        if self.cardinality.ends_with('*') {
            return json!([item]);
        }
        item
    }

    fn right(self) -> Vec<Value> {
        if !self.values.is_empty() {
            return self.values.split('|').map(Value::from).collect();
        }
        if !self.targets.is_empty() {
            let reference = |name| json!({"resourceType": name, "id": "a"});
            return self.targets.split('|').map(reference).collect();
        }
        vec![match self.type_name {
            _ if self.path == "theme.color" => json!("#1a237e"),
            _ if self.path == "theme.logo" => json!("R0lGODlh"),
            _ if self.path == "defaultLanguage" => json!("de-AT"),
            "string" | "password" | "sha256Hash" => json!("text"),
            "boolean" => json!(false),
            "integer" => json!(5),
            "decimal" => json!(1.5),
            "dateTime" | "instant" => json!("2030-01-31T09:00:00+02:00"),
            "uri" | "url" => json!("https://app.example/a"),
            "email" => json!("ada@clinic.example"),
            "base64Binary" => json!("YWRh"),
            "Reference" => json!({"resourceType": "Device", "id": "a"}),
            "Object" | "Map" | "any" => json!({"free": [null, ""]}),
            "BackboneElement" | "choice" => sample_object(self.owner, &format!("{}.", self.path)),
            data_type => sample_object(data_type, ""),
        }]
    }

    fn wrong(self) -> Vec<Value> {
        let mut wrong = match self.type_name {
            "any" => vec![],
            "string" | "password" | "sha256Hash" => vec![json!(5), json!({"a": 1}), json!("a\0")],
            "boolean" => vec![json!("true"), json!(1)],
            "integer" => vec![json!("5"), json!(1.5), json!(u64::MAX)],
            "dateTime" | "instant" => vec![json!("2030-02-30"), json!("2030-01-31T09:00")],
            "url" => vec![json!("/relative"), json!(5)],
            "BackboneElement" => vec![json!(5)],
            _ => vec![json!("two words!"), json!(true)],
        };
        if !self.values.is_empty() {
            wrong.push(json!("unlisted"));
        }
        if !self.targets.is_empty() {
            wrong.push(json!({"reference": "Device/a"}));
        }
        wrong
    }

    /// A resource that is valid but for `value` at this row, and the path of that value.
    fn embed(self, value: Value) -> (Kind, Value, String) {
        let (parent, name) = self.path.rsplit_once('.').unwrap_or(("", self.path));
        let holder = match parent {
            "" => self.holder(),
            _ => Some(widest(self.owner, parent)),
        };
        let mut object = match holder {
            Some(holder) if !["choice", "Reference"].contains(&holder.type_name) => {
                holder.right().remove(0)
            }
            Some(_) => Object::new().into(),
            None => sample_object(self.owner, ""),
        };
        object[name] = value;
        let Some(holder) = holder else {
            let path = format!("{}.{name}", self.owner);
            return (Kind::parse(self.owner).unwrap(), object, path);
        };
        let (kind, resource, path) = holder.embed(holder.wrap(object));
        (kind, resource, format!("{path}.{name}"))
    }

    /// A row whose type is this row's data type.
    fn holder(self) -> Option<Row> {
        let meta = Row {
            owner: "User",
            path: "meta",
            cardinality: "0..1",
            type_name: "Meta",
            values: "",
            targets: "",
        };
        let mut holders = rows().chain([meta]);
        holders.find(|row| row.type_name == self.owner && row.targets.is_empty())
    }

    /// The parts of an address are valid only together; `formats` covers them.
    fn is_address(self) -> bool {
        self.owner == "Reference"
            && ["resourceType", "id", "version", "uri", "localRef"].contains(&self.path)
    }
}

#[test]
fn every_row_keeps_its_right_values_and_the_schema_agrees() {
    let compile = |&kind| (kind, jsonschema::validator_for(&json_schema(kind)).unwrap());
    let schemas: std::collections::HashMap<_, _> = Kind::ALL.iter().map(compile).collect();
    for row in rows().filter(|row| !row.is_address()) {
        for value in row.right() {
            let (kind, resource, path) = row.embed(row.wrap(value));
            assert_eq!(stored(kind, resource.clone()), resource);
            assert!(schemas[&kind].is_valid(&resource), "{resource}");
            assert!(
                describes(kind, &path.split('.').skip(1).collect::<Vec<_>>()),
                "{path}"
            );
        }
    }
}

#[test]
fn every_row_refuses_wrong_values_at_its_path() {
    for row in rows().filter(|row| !row.is_address()) {
        let row = widest(row.owner, row.path);
        let mut wrong: Vec<Value> = row.wrong().into_iter().map(|v| row.wrap(v)).collect();
        if row.type_name != "any" {
            wrong.push(json!([row.wrap(row.right().remove(0))]));
        }
        // An object that loses its only content is stripped whole, which is no fault of the row.
        let is_only_content = row.owner == "Extension"
            || [
                "twoFactor.webhook.endpoint",
                "gate.url",
                "source.observer",
                "agent.requestor",
            ]
            .contains(&row.path);
        if row.cardinality.starts_with('1') && !is_only_content {
            wrong.push(Value::Null);
        }
        for value in wrong {
            let (kind, resource, path) = row.embed(value);
            let found = faults(kind, resource.clone());
            let [fault] = &found[..] else {
                panic!("{resource}: {found:?}");
            };
            assert!(
                fault.replace("[0]", "").starts_with(&format!("{path}: ")),
                "{path}: {fault}"
            );
        }
    }
}

#[test]
fn the_schema_refuses_what_the_table_refuses() {
    let schema = json_schema(Kind::Client);
    for wrong in [
        json!({"nope": 1}),
        json!({"resourceType": "User"}),
        json!({"grant_types": ["nope"]}),
        json!({"auth": {"password": {"access_token_expiration": 0}}}),
    ] {
        assert!(!jsonschema::is_valid(&schema, &wrong), "{wrong}");
    }
    assert_eq!(json_schema(Kind::Role)["required"], json!(["name", "user"]));
}

#[test]
fn only_paths_that_a_resource_can_hold_are_described() {
    for (path, known) in [
        ("id", true),
        ("meta.versionId", true),
        ("manager.id", true),
        ("data.anything.at.all", true),
        ("nickname", false),
        ("email.value", false),
        ("name.family", false),
    ] {
        let path: Vec<&str> = path.split('.').collect();
        assert_eq!(describes(Kind::User, &path), known, "{path:?}");
    }
}
