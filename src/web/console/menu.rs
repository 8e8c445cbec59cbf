//! The menu beside every page. It offers only what the caller may open.

use super::parts::Link;
use super::{Console, directories, emergency, provisioning, review};
use crate::model::Kind;
use crate::web::problem::Problem;

/// The entries under one heading. There is at least one.
pub struct Group {
    pub heading: Option<&'static str>,
    pub links: Vec<Link>,
}

pub fn of(console: &Console) -> Result<Vec<Group>, Problem> {
    let path = console.call.target.path.as_str();
    let is_at = |route: &str| path.starts_with(&format!("/admin{route}"));
    let page = |label: &str, route: &str| console.link(label, route).current_if(is_at(route));
    let if_listed = |kind, link: Link| Ok::<_, Problem>(console.may_list(kind)?.then_some(link));
    let list = |kind| {
        let link = console.section(kind);
        if_listed(kind, link.current_if(kind_at(path) == Some(kind)))
    };
    let provisioning = console.is_full_administrator()?.then(|| {
        let link = console.link("Provisioning", provisioning::ROUTE);
        link.current_if(is_at(provisioning::ROUTE) || is_at("/add/provisioning"))
    });
    let review = review::is_open(console)?.then(|| page(review::TITLE, review::ROUTE));
    let emergency = emergency::menu_entry(console)?.current_if(is_at(emergency::ROUTE));
    let overview = console.link("Overview", "").current_if(path == "/admin");
    let mut groups = vec![
        Group::of(None, [Some(overview)]),
        Group::of(
            Some("People"),
            [list(Kind::User)?, list(Kind::Role)?, list(Kind::Session)?],
        ),
        Group::of(
            Some("Apps"),
            [
                list(Kind::Client)?,
                list(Kind::AccessPolicy)?,
                if_listed(Kind::Client, page("Logout messages", "/sign-out"))?,
            ],
        ),
        Group::of(
            Some("Sources"),
            [
                list(Kind::IdentityProvider)?,
                directories::menu_entry(console)?,
                provisioning,
            ],
        ),
        Group::of(
            Some("Evidence"),
            [
                list(Kind::AuditEvent)?,
                review,
                if_listed(Kind::AuditEvent, emergency)?,
                if_listed(Kind::AuditEvent, page("Integrity", "/integrity"))?,
            ],
        ),
    ];
    let mut server = Group::of(
        Some("Server"),
        [
            if_listed(Kind::Notification, page("Mail", "/mail"))?,
            if_listed(Kind::AuthConfig, page("Settings", "/settings"))?,
        ],
    );
    let is_here = |group: &Group| group.links.iter().any(|link| link.is_current);
    let is_elsewhere = !groups.iter().any(is_here) && !is_here(&server);
    let others = console.link("All resources", "/resources");
    server.links.push(others.current_if(is_elsewhere));
    groups.push(server);
    groups.retain(|it| !it.links.is_empty());
    Ok(groups)
}

/// What the list of a type is called. Those without a name here are found under "All resources".
pub fn label_of(kind: Kind) -> &'static str {
    match kind {
        Kind::User => "Users",
        Kind::Role => "Roles",
        Kind::Client => "Clients",
        Kind::IdentityProvider => "Providers",
        Kind::Session => "Sessions",
        Kind::AccessPolicy => "Policies",
        Kind::AuditEvent => "Audit trail",
        _ => kind.name(),
    }
}

/// The type to whose list a page belongs.
fn kind_at(path: &str) -> Option<Kind> {
    path.split('/').find_map(Kind::parse).or(match path {
        "/admin/tester" => Some(Kind::AccessPolicy),
        "/admin/invitations" => Some(Kind::User),
        "/admin/role" | "/admin/help-desk" => Some(Kind::Role),
        _ => path.starts_with("/admin/staff").then_some(Kind::User),
    })
}

impl Group {
    fn of(heading: Option<&'static str>, offered: impl IntoIterator<Item = Option<Link>>) -> Group {
        let links = offered.into_iter().flatten().collect();
        Group { heading, links }
    }
}
