//! The first page: how much there is, how signing in goes, and what needs attention.

use askama::Template;

use super::chart::Chart;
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
        counts,
        chart: Chart::of(console)?,
        findings: findings(console)?,
        activity: audit::excerpt(console, None)?,
    })
}

fn findings(console: &Console) -> Result<Option<Vec<Finding>>, Problem> {
    for kind in EXAMINED {
        if !console.may_list(kind)? {
            return Ok(None);
        }
    }
    Ok(Some(doctor::findings(&console.call.cx)?))
}
