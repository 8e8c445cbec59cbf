//! What a new server still needs. Nothing is remembered: each tick is read from the server's state,
//! and a step is shown only to someone who may see that state.

use askama::Template;

use super::parts::Link;
use super::{Console, overview, settings};
use crate::model::{Client, Kind, Resource};
use crate::operations::backup;
use crate::web::problem::Problem;

/// Enough to find an app among the clients that are none.
const SAMPLED: &str = "20";

#[derive(Template)]
#[template(path = "console/next_steps.html")]
pub struct NextSteps {
    steps: Vec<Step>,
}

impl askama::filters::HtmlSafe for NextSteps {}

struct Step {
    link: Link,
    reason: &'static str,
    is_done: bool,
}

impl NextSteps {
    /// `None` once nothing is left to do.
    pub fn of(console: &Console) -> Result<Option<NextSteps>, Problem> {
        let cx = &console.call.cx;
        let first = &cx.settings.accounts;
        let sees_server = overview::may_examine(console)?;
        let has_mail = cx.settings.mail.server(None).is_some();
        let has_backup = cx.store.read(backup::last_made)?.is_some();
        let may_add_app = console.may_add(Kind::Client)?;
        let is_app =
            |it: &Resource| it.id != first.root_client_id && !Client::from(it).is_provisioner();
        let step = |is_done: Option<bool>, label: &str, route: &str, reason| {
            is_done.map(|is_done| Step {
                link: console.link(label, route),
                reason,
                is_done,
            })
        };
        let steps = [
            step(
                sees_server.then_some(cx.is_strict()),
                "Turn on strict mode",
                &format!("{}#strict", settings::server::ROUTE),
                "It is easiest before any app is connected.",
            ),
            step(
                console.may_list(Kind::Notification)?.then_some(has_mail),
                "Set up mail",
                "/mail",
                "Invitations and reset links need it.",
            ),
            step(
                has_any(console, Kind::User, |it| it.id != first.admin_id)?,
                "Add people",
                "/User",
                "Add them one by one, or sync a staff list.",
            ),
            step(
                has_any(console, Kind::Client, is_app)?.filter(|_| may_add_app),
                "Connect an app",
                "/add/Client",
                "People can then sign in to it.",
            ),
            step(
                sees_server.then_some(has_backup),
                "Make backups",
                &format!("{}#backups", settings::server::ROUTE),
                "Every account and key is in one file.",
            ),
        ];
        let steps = steps.into_iter().flatten().collect();
        Ok(Some(NextSteps { steps }).filter(|it| it.left() > 0))
    }

    fn left(&self) -> usize {
        self.steps.iter().filter(|it| !it.is_done).count()
    }
}

/// `None` for a caller who may not look.
fn has_any(
    console: &Console,
    kind: Kind,
    counts: impl Fn(&Resource) -> bool,
) -> Result<Option<bool>, Problem> {
    let found = console.search_if_permitted(kind, &[("_count", SAMPLED), ("_total", "none")])?;
    Ok(found.map(|page| page.items.iter().any(counts)))
}
