//! The list of AccessPolicies, with whom each applies to.

use super::Console;
use super::listing::Listing;
use super::parts::{Cell, Link};
use super::rest::{RestRequest, with_query};
use crate::model::{Fields, Kind, Resource};
use crate::web::problem::Problem;
use crate::web::route::Reply;

/// How many of a policy's links its row names.
const NAMED: usize = 3;

pub fn list(console: &Console) -> Reply {
    let kind = Kind::AccessPolicy;
    let (filters, found) =
        console.search_box(kind, "Any word in a policy", "_ilike", ("_sort", "_id"))?;
    let mut buttons = console.add_button(kind, "Add policy", "/new/AccessPolicy")?;
    buttons.extend(tester_link(console, "Test a request", &[])?);
    let listing = Listing {
        kind,
        lead: "A request is denied unless one of these admits it.",
        buttons,
        filters: &filters,
        columns: &["Policy", "Applies to", "Admits", "Changed"],
        empty: "There are no policies, so every request is denied.",
    };
    listing.show(console, &found, |policy| {
        Ok(vec![
            Cell::from(console.page_of(policy)).detail(policy.text("description")),
            audience(console, policy)?,
            Cell::text(rule(policy)),
            Cell::time(policy.updated),
        ])
    })
}

/// The way to the tester, for those who may use it.
pub fn tester_link(
    console: &Console,
    label: &str,
    query: &[(&str, &str)],
) -> Result<Option<Link>, Problem> {
    let is_offered = console.may_list(Kind::AccessPolicy)?
        && RestRequest::new("POST", "/auth/test-policy").might_be_permitted(console.call)?;
    Ok(is_offered.then(|| console.link(label, &with_query("/tester", query))))
}

fn audience(console: &Console, policy: &Resource) -> Result<Cell, Problem> {
    let links = policy.items("link");
    let mut parts = Vec::from_iter(policy.text("roleName").map(|role| format!("Role {role}")));
    for link in links.iter().take(NAMED) {
        let (kind, id) = (
            link.text("resourceType").unwrap_or_default(),
            link.text("id").unwrap_or_default(),
        );
        let name = Kind::parse(kind)
            .map(|kind| console.mention(kind, id))
            .transpose()?;
        parts.push(format!(
            "{kind} {}",
            name.as_ref().map_or(id, |name| &name.text)
        ));
    }
    parts.extend((links.len() > NAMED).then(|| format!("{} more", links.len() - NAMED)));
    if parts.is_empty() {
        parts.push("Every caller".into());
    }
    let hosts = Cell::list(policy.texts("hosts")).text;
    let hosts = (!hosts.is_empty()).then(|| format!("At {hosts}"));
    Ok(Cell::text(parts.join(", ")).detail(hosts.as_deref()))
}

fn rule(policy: &Resource) -> &str {
    match policy.text("engine") {
        Some("allow") => "Everything",
        Some("matcho") => "What fits a pattern",
        Some("json-schema") => "What fits a schema",
        Some("sql") => "What a query allows",
        Some("complex") => "What several rules allow",
        Some("clj") | None => "Nothing",
        Some(engine) => engine,
    }
}
