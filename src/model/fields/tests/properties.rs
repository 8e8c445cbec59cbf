//! Seeded property tests over resources generated from the table.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::stored;
use crate::model::Kind;
use crate::model::document::tests::{any_json, any_text, seeded};
use crate::model::document::{Format, parse, render};
use crate::model::fields::primitive::Primitive;
use crate::model::fields::rule::Rule;
use crate::model::fields::table::{Field, Shape, TABLE, Type};
use crate::model::fields::{Object, normalize, restore_masked, to_fhir};

/// Below this depth objects hold only what they must, which ends the recursion of extensions.
const DEPTH: u8 = 4;

fn object(shape: &'static Shape, depth: u8) -> BoxedStrategy<Value> {
    let fields = shape.fields.iter().filter(|f| f.required || depth > 0);
    let entries = fields.map(|field| {
        let present = prop::bool::weighted(if field.required { 1.0 } else { 0.4 });
        present
            .prop_flat_map(move |present| match present {
                true => value(field, depth.saturating_sub(1)),
                false => Just(Value::Null).boxed(),
            })
            .prop_map(move |value| (field, value))
    });
    let entries: Vec<_> = entries.collect();
    entries
        .prop_map(|entries| {
            // A required object may have come out empty, and then its holder cannot be valid.
            let is_lacking = entries
                .iter()
                .any(|(field, it)| field.required && it.is_null());
            let object: Object = entries
                .into_iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(field, value)| (field.name.to_owned(), value))
                .collect();
            if is_lacking || object.is_empty() {
                Value::Null
            } else {
                object.into()
            }
        })
        .boxed()
}

/// A value in the stored form, or null for none.
fn value(field: &'static Field, depth: u8) -> BoxedStrategy<Value> {
    if !field.list {
        return item(field, depth);
    }
    let list = |mut items: Vec<Value>| {
        items.retain(|item| !item.is_null());
        if items.is_empty() {
            Value::Null
        } else {
            items.into()
        }
    };
    vec(item(field, depth), 1..3).prop_map(list).boxed()
}

fn item(field: &'static Field, depth: u8) -> BoxedStrategy<Value> {
    match field.of {
        Type::Primitive(of) => primitive(field, of),
        Type::Reference => reference(field),
        Type::Any => any_json(any_text()),
        Type::FreeForm => any_json(any_text())
            .prop_map(|v| json!({"free": v}))
            .boxed(),
        Type::Backbone | Type::Named(_) => object(field.shape(), depth),
        Type::Choice => select(field.shape().fields.iter().collect::<Vec<_>>())
            .prop_flat_map(move |one| (Just(one.name), item(one, depth)))
            .prop_map(|(name, v)| if v.is_null() { v } else { json!({name: v}) })
            .boxed(),
    }
}

fn primitive(field: &'static Field, of: Primitive) -> BoxedStrategy<Value> {
    let matching = |pattern: &'static str| pattern.prop_map(Value::from).boxed();
    match of {
        _ if !field.allowed.is_empty() => select(&field.allowed[..]).prop_map(Value::from).boxed(),
        _ if field.rule == Some(Rule::Color) => matching("#[0-9a-f]{6}"),
        _ if field.rule == Some(Rule::Logo) => matching("R0lGODlh([A-Za-z0-9+/]{4}){0,4}"),
        _ if field.rule == Some(Rule::Stylesheet) => matching("[a-z#:;{}]{1,8}"),
        _ if field.rule == Some(Rule::Language) => matching("[a-z]{2}(-[A-Z]{2})?"),
        Primitive::Boolean if field.name == "primary" => Just(json!(false)).boxed(),
        Primitive::Boolean => any::<bool>().prop_map(Value::from).boxed(),
        Primitive::Integer => (1..=20).prop_map(Value::from).boxed(),
        Primitive::Decimal => (-1e9..1e9).prop_map(Value::from).boxed(),
        Primitive::DateTime => matching("20[0-9]{2}(-0[1-9](-1[0-9](T09:30:00Z)?)?)?"),
        Primitive::Instant => matching("20[0-9]{2}-01-31T09:30:00(\\.123)?(Z|-05:00)"),
        Primitive::Url if matches!(field.rule, Some(Rule::Link | Rule::Endpoint)) => {
            matching("https://a\\.example/[a-z?&=:]{0,8}")
        }
        Primitive::Url if field.rule == Some(Rule::Gate) => {
            matching("https://a\\.example/[a-z]{0,8}")
        }
        Primitive::Uri | Primitive::Url => matching("(https://a\\.example|app:)/[a-z?&=:]{0,8}"),
        Primitive::Email => matching("[a-z0-9ü'+]{1,8}@[a-z]{1,8}\\.example"),
        Primitive::Base64 => matching("([A-Za-z0-9+/]{4}){1,4}"),
        Primitive::String if matches!(field.rule, Some(Rule::Trimmed | Rule::Folded)) => {
            matching("[a-z0-9ü@.]{1,8}")
        }
        Primitive::String => any_text()
            .prop_filter("is stored", |text| !text.is_empty() && !text.contains('\0'))
            .prop_map(Value::from)
            .boxed(),
    }
}

fn reference(field: &'static Field) -> BoxedStrategy<Value> {
    let targets = match &field.allowed[..] {
        [] => &["User", "Device"],
        allowed => allowed,
    };
    (select(targets), "[a-z0-9][a-zü0-9_@:|+.-]{0,8}", 0..5_usize)
        .prop_map(|(name, id, form)| {
            let forms = json!([
                {"resourceType": name, "id": id},
                {"resourceType": name, "id": id, "version": "7", "display": id},
                {"uri": format!("https://x.example/{name}/{id}")},
                {"localRef": id},
                {"type": name, "identifier": {"value": id}},
            ]);
            forms[form].clone()
        })
        .boxed()
}

fn valid_resource() -> impl Strategy<Value = (Kind, Value)> {
    select(Kind::ALL)
        .prop_flat_map(|kind| (Just(kind), object(Shape::of(kind.name()), DEPTH)))
        .prop_filter("has content", |(_, body)| !body.is_null())
}

/// JSON made of the table's own words, so that it gets past the first unknown key.
fn plausible_json() -> BoxedStrategy<Value> {
    let words = TABLE
        .split(['\t', '\n', '.'])
        .filter(|word| !word.is_empty());
    let words: Vec<&str> = words
        .chain(["reference", "User/a", "valueString"])
        .collect();
    any_json(prop_oneof![4 => select(words).prop_map(str::to_owned), 1 => any_text()].boxed())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_valid_resource_survives_every_format((kind, body) in valid_resource()) {
        let mut aidbox = body.clone();
        aidbox["resourceType"] = kind.name().into();
        aidbox["meta"]["createdAt"] = "2030-01-31T09:00:00Z".into();
        for resource in [to_fhir(kind, aidbox.clone(), "ex:createdAt"), aidbox] {
            for format in [Format::Json, Format::Yaml] {
                let read = parse(render(&resource, format, false).as_bytes(), format).unwrap();
                prop_assert_eq!(&stored(kind, read), &body);
            }
        }
    }

    #[test]
    fn any_json_in_any_field_is_refused_or_normalizes_for_good(junk in plausible_json()) {
        for &kind in Kind::ALL {
            let fields = Shape::of(kind.name()).fields.iter();
            let inputs = fields.map(|field| json!({field.name: junk}));
            for mut input in inputs.chain([junk.clone()]) {
                restore_masked(kind, &mut input, &Object::new()).unwrap();
                to_fhir(kind, input.clone(), "ex:createdAt");
                match normalize(kind, input) {
                    Ok(once) => prop_assert_eq!(stored(kind, json!(once.body)), json!(once.body)),
                    Err(faults) => prop_assert!(!faults.is_empty()),
                }
            }
        }
    }
}
