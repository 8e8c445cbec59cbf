//! SCIM filters and patches. The input's lines are a filter, a patch, and a User or a Group.

use serde_json::Value;

use super::document;
use super::filter::Filter;
use super::patch::{self, Patch};
use super::schema::{self, MEMBERS};
use crate::fuzz::{lines, value};
use crate::model::Fields;
use crate::store::scim::ResourceType::{self, Group, User};

pub fn run(input: &[u8]) {
    let [filter, message, sent] = lines(input);
    let (message, sent) = (value(&message), value(&sent).unwrap_or_default());
    for kind in [User, Group] {
        let Ok(resource) = document::read(kind, &sent) else {
            continue;
        };
        check_stored(kind, &resource);
        check_filter(kind, &filter, &resource);
        if let Some(message) = &message {
            check_patch(kind, message, &resource);
        }
    }
}

/// A client that sends back what it has read changes nothing.
fn check_stored(kind: ResourceType, resource: &Value) {
    assert_eq!(document::read(kind, resource).unwrap(), *resource);
    assert!(
        ["id", "meta", "groups"]
            .iter()
            .all(|it| resource.get(it).is_none())
    );
}

fn check_filter(kind: ResourceType, text: &str, resource: &Value) {
    let Ok(filter) = Filter::parse(schema::root(kind), text) else {
        return;
    };
    let matches = filter.matches(resource);
    if let Ok(negated) = Filter::parse(schema::root(kind), &format!("not ({text})")) {
        assert_ne!(negated.matches(resource), matches);
    }
    // A search goes by these to an index, and reads only these members.
    assert!(
        !matches
            || filter
                .equalities()
                .iter()
                .all(|it| resource.get(it.0).is_some())
    );
    if let Some(named) = filter.members().filter(|_| kind == Group) {
        assert_eq!(
            filter.matches(&with_members(resource, &named, true)),
            matches
        );
    }
}

fn check_patch(kind: ResourceType, message: &Value, before: &Value) {
    let says_active = patch::says_active(message);
    let Ok(patch) = Patch::read(kind, message) else {
        return;
    };
    let Ok(after) = patch.apply(before.clone()) else {
        return;
    };
    check_stored(kind, &after);
    assert!(patch.touches("password") || after["password"] == before["password"]);
    if let Some((said, found)) = says_active.zip(after.flag("active")) {
        assert_eq!(said, found);
    }
    if let Some(named) = patch.members().filter(|_| kind == Group) {
        let others = |group| with_members(group, &named, false)[MEMBERS].take();
        assert_eq!(others(&after), others(before));
    }
}

/// The group with only its named members, or only the others.
fn with_members(group: &Value, named: &[&str], keeps_named: bool) -> Value {
    let members = group.items(MEMBERS).iter().filter(|it| {
        let id = it.text("value");
        id.is_some_and(|id| named.contains(&id) == keeps_named)
    });
    let mut part = group.clone();
    part[MEMBERS] = members.cloned().collect();
    part
}
