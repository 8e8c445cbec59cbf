//! What can be done to a resource with one button. Each action is offered only to those whom its
//! REST request admits, says what it will do, and waits for a yes.

use askama::Template;

use super::parts::Link;
use super::rest::{self, RestRequest};
use super::{Console, change, clients, resources, roles, sessions, users};
use crate::model::{Fields, Kind, Resource, Role};
use crate::operations::administer::{is_last_administrator, is_last_to_stay};
use crate::policy::Authorized;
use crate::store::Db;
use crate::web::problem::Problem;
use crate::web::route::Reply;

pub struct Action {
    /// The end of its address. Two may share it if they never apply together.
    pub name: &'static str,
    pub label: &'static str,
    /// When it is of use, in a line.
    pub purpose: &'static str,
    pub consequence: &'static str,
    pub risk: Risk,
    pub applies: fn(&Resource) -> bool,
    pub request: fn(&Resource) -> RestRequest,
    pub run: fn(&Console, &Authorized, &Resource) -> Reply,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Risk {
    Mild,
    Grave,
    /// Afterwards the user cannot sign in, at least for now.
    ShutsUserOut,
}

/// The actions that a page offers.
#[derive(Template)]
#[template(path = "console/parts/actions.html")]
pub struct Offers(Vec<(&'static Action, String)>);

impl askama::filters::HtmlSafe for Offers {}

#[derive(Template)]
#[template(path = "console/confirm.html")]
struct Question<'a> {
    frame: &'a Console<'a>,
    action: &'a Action,
    title: String,
    /// Whose Role or Session it is, or else its address.
    detail: String,
    caution: Option<String>,
    back: String,
}

impl Offers {
    pub fn of(console: &Console, resource: &Resource) -> Result<Offers, Problem> {
        let mut offers = Vec::new();
        for action in actions_on(resource.kind) {
            offers.extend(
                action
                    .offer(console, resource)?
                    .map(|link| (action, link.href)),
            );
        }
        let mut offers = Offers(offers);
        // It is the way to delete from the page of a role's name.
        offers.withdraw(roles::REMOVE.name);
        Ok(offers)
    }

    pub fn withdraw(&mut self, name: &str) {
        self.0.retain(|(action, _)| action.name != name);
    }
}

impl Action {
    /// The link to its question, if it applies and the caller may do it.
    pub fn offer(&self, console: &Console, resource: &Resource) -> Result<Option<Link>, Problem> {
        let is_offered = (self.applies)(resource)
            && (self.request)(resource).is_possible(console.call, resource)?;
        let route = format!(
            "{}/do/{}",
            rest::address(resource.kind, &resource.id),
            self.name
        );
        Ok(is_offered.then(|| console.link(self.label, &route)))
    }

    fn is_grave(&self) -> bool {
        self.risk != Risk::Mild
    }
}

pub fn ask(console: &Console) -> Reply {
    let (action, _, resource) = authorized(console)?;
    let owner = resource
        .text("user.id")
        .map(|id| console.mention(Kind::User, id));
    let (owner, owner_page) = owner.transpose()?.map(|it| (it.text, it.href)).unzip();
    let own_page = console.page_of(&resource);
    console.show(&Question {
        frame: console,
        action,
        title: own_page.label,
        detail: owner.map_or_else(
            || resource.address(),
            |name| format!("{} of {name}", resource.kind),
        ),
        caution: users::actions::caution(console, action, &resource),
        back: match action.name == roles::REMOVE.name {
            true => console.href(&roles::route(Role::from(&resource).name())),
            false => owner_page.flatten().unwrap_or(own_page.href),
        },
    })
}

pub fn carry_out(console: &Console) -> Reply {
    let (action, cx, resource) = authorized(console)?;
    if action.risk == Risk::ShutsUserOut && !change::is_lockout_accepted(console) {
        let is_last = |db: &Db| -> Result<bool, Problem> {
            Ok(is_last_administrator(db, &cx, &resource.id)?
                || is_last_to_stay(db, &cx, &resource.id)?)
        };
        if cx.store.read(is_last)? {
            return change::warn(console);
        }
    }
    (action.run)(console, &cx, &resource)
}

fn authorized<'a>(
    console: &'a Console,
) -> Result<(&'static Action, Authorized<'a>, Resource), Problem> {
    let resource = console.read(console.call.kind()?)?;
    let name = console.call.target.capture("action");
    let named = actions_on(resource.kind)
        .iter()
        .filter(|it| Some(it.name) == name);
    let action = named.max_by_key(|it| (it.applies)(&resource));
    let action = action.ok_or_else(|| Problem::new(404, "There is no such action"))?;
    let cx = (action.request)(&resource).authorize(console.call)?;
    if !(action.applies)(&resource) {
        return Err(nothing_to_do());
    }
    Ok((action, cx, resource))
}

pub fn nothing_to_do() -> Problem {
    Problem::new(
        409,
        "There is nothing to do: this may have been done already",
    )
}

fn actions_on(kind: Kind) -> &'static [Action] {
    match kind {
        Kind::User => users::actions::ALL,
        Kind::Client => clients::actions::ALL,
        Kind::Session => &[sessions::END],
        Kind::Role => &[resources::DELETE, roles::REMOVE],
        Kind::AuditEvent => &[],
        _ => &[resources::DELETE],
    }
}
