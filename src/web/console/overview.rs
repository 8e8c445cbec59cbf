//! The first page: how much there is, how signing in goes, and what needs attention.

use askama::Template;

use super::chart::Chart;
use super::next_steps::NextSteps;
use super::parts::{Excerpt, Link, grouped};
use super::{Console, audit};
use crate::model::Kind;
use crate::operations::doctor::{self, Finding, Severity};
use crate::web::problem::Problem;
use crate::web::route::Reply;

const COUNTED: [Kind; 4] = [Kind::User, Kind::Client, Kind::Session, Kind::AccessPolicy];
/// The findings name resources of these types.
const EXAMINED: [Kind; 3] = [Kind::User, Kind::Client, Kind::AccessPolicy];

#[derive(Template)]
#[template(path = "console/overview.html")]
struct Overview<'a> {
    frame: &'a Console<'a>,
    next_steps: Option<NextSteps>,
    counts: Vec<(Link, String)>,
    chart: Option<Chart>,
    findings: Option<Vec<Finding>>,
    activity: Option<Excerpt>,
}

pub fn show(console: &Console) -> Reply {
    let mut counts = Vec::new();
    for kind in COUNTED {
        let found = console.search_if_permitted(kind, &[("_count", "0")])?;
        counts.extend(
            found
                .and_then(|it| it.total)
                .map(|total| (console.section(kind), grouped(total))),
        );
    }
    console.show(&Overview {
        frame: console,
        next_steps: NextSteps::of(console)?,
        counts,
        chart: Chart::of(console)?,
        findings: findings(console)?,
        activity: audit::excerpt(console, None)?,
    })
}

/// Whether the caller may see how the server as a whole is set up.
pub fn may_examine(console: &Console) -> Result<bool, Problem> {
    for kind in EXAMINED {
        if !console.may_list(kind)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn findings(console: &Console) -> Result<Option<Vec<Finding>>, Problem> {
    let found = may_examine(console)?.then(|| doctor::findings(&console.call.cx));
    Ok(found.transpose()?)
}
