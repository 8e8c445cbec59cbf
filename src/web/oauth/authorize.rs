//! The authorization endpoint and the consent page.

use askama::Template;

use super::unanswerable;
use crate::model::Client;
use crate::oauth::authorize::{self, Answer, Decision, Next};
use crate::oauth::consent::Line;
use crate::settings::GRANT_PAGE;
use crate::text::Text;
use crate::web::accounts::sign_in::continue_with;
use crate::web::call::Call;
use crate::web::fhir::picker;
use crate::web::page::Frame;
use crate::web::page::destination::Destination;
use crate::web::problem::Problem;
use crate::web::reply;
use crate::web::route::{Access, Reply, Route};
use crate::web::router::segment;
use crate::web::submission;

const AUTHORIZE: &str = "/auth/authorize";
/// A posted request goes on in an address, which shares its 32 KiB with the headers.
const MAX_POSTED_BYTES: usize = 24 * 1024;

pub const ROUTES: &[Route] = &[
    Route::page("GET", AUTHORIZE, "auth-authorize", Access::Anyone, |call| {
        advance(call, None)
    })
    .about("Ask a user to sign in to an app"),
    Route::page("POST", AUTHORIZE, "auth-authorize", Access::Anyone, relay).cross_site(),
    Route::page("GET", GRANT_PAGE, "auth-grant", Access::Anyone, |call| {
        advance(call, None)
    }),
    Route::page("POST", GRANT_PAGE, "auth-grant", Access::SignedIn, decide),
];

#[derive(Template)]
#[template(path = "oauth/consent.html")]
struct ConsentPage<'a> {
    frame: &'a Frame,
    app: &'a str,
    about: Option<&'a str>,
    lines: &'a [Line],
    /// The site that the browser will be sent to.
    destination: &'a str,
    user_id: &'a str,
    account: &'a str,
    query: String,
}

#[derive(Template)]
#[template(path = "oauth/refused.html")]
struct RefusedPage<'a> {
    frame: &'a Frame,
    app: &'a str,
    account: &'a str,
    query: String,
}

/// OAuth 2.0 Form Post Response Mode.
#[derive(Template)]
#[template(path = "oauth/form_post.html")]
struct FormPostPage<'a> {
    frame: &'a Frame,
    answer: &'a Answer,
}

/// A form that another site posts comes without the cookie; the GET that follows has it.
fn relay(call: &Call) -> Reply {
    let form = call.form()?;
    let request = if form.iter().next().is_some() {
        form
    } else {
        call.query()
    };
    let query = request.encode();
    if query.len() > MAX_POSTED_BYTES {
        let text = Text::new("app-too-large").with("most", MAX_POSTED_BYTES);
        return Err(Problem::told(413, text));
    }
    Ok(call.redirect(&format!("{AUTHORIZE}?{query}")))
}

fn decide(call: &Call) -> Reply {
    let form = call.form()?;
    call.repeat.allow();
    // The guard does this for our own page. An operator's page can ask for it with this field.
    if form
        .get("user")
        .is_some_and(|shown_to| Some(shown_to) != call.caller.user_id())
    {
        return submission::pages::someone_elses(call);
    }
    let ticked = form.iter().filter(|(name, _)| *name == "scope");
    let decision = match form.get("decision") {
        Some("allow") => Decision::Allow(ticked.flat_map(|(_, value)| value.split(' ')).collect()),
        _ => Decision::Deny,
    };
    advance(call, Some(decision))
}

fn advance(call: &Call, decision: Option<Decision>) -> Reply {
    let next = authorize::advance(&call.cx, call.query(), &call.caller, decision);
    match next.map_err(unanswerable)? {
        Next::SignIn { query, provider_id } => Ok(call.redirect(&match provider_id {
            Some(id) => format!("/auth/redirect/{}?{query}", segment(&id)),
            None => format!("/auth/login?{query}"),
        })),
        Next::Consent {
            client,
            lines,
            destination,
            ..
        } if call.target.path == GRANT_PAGE => consent_page(call, &client, &lines, &destination),
        Next::Consent { query, .. } => {
            Ok(reply::redirect(call.request, consent_address(call, &query)))
        }
        Next::StepUp { progress, query } => {
            continue_with(call, &Destination::Authorize(query), progress)
        }
        Next::PickPatient { query } => Ok(call.redirect(&picker::address(&query))),
        Next::Refused(client) => refused_page(call, &client),
        Next::App(answer) => send(call, &answer),
    }
}

/// Our consent page, or the operator's own, with the request in its query.
fn consent_address(call: &Call, query: &str) -> String {
    let page = &call.cx.settings.security.grant_page_url;
    let joint = if page.contains('?') { '&' } else { '?' };
    let address = format!("{page}{joint}{query}");
    if page.starts_with('/') {
        call.cx.base.link(&address)
    } else {
        address
    }
}

fn consent_page(call: &Call, client: &Client, lines: &[Line], destination: &str) -> Reply {
    let (frame, user) = (&Frame::of(call), call.user()?);
    frame.show(&ConsentPage {
        frame,
        app: client.display_name(),
        about: client.description(),
        lines,
        destination,
        user_id: user.id(),
        account: &user.known_as(),
        query: call.query().encode(),
    })
}

fn refused_page(call: &Call, client: &Client) -> Reply {
    let frame = &Frame::of(call);
    let page = RefusedPage {
        frame,
        app: client.display_name(),
        account: &call.user()?.known_as(),
        query: call.query().encode(),
    };
    frame.show_with(&page, Some(&Problem::forbidden()))
}

pub fn send(call: &Call, answer: &Answer) -> Reply {
    if let Some((_, code)) = answer.fields.iter().find(|(name, _)| name == "code") {
        call.repeat.carries_code(code);
    }
    if let Some(location) = answer.location() {
        return Ok(reply::redirect(call.request, location));
    }
    let frame = &Frame::of(call);
    frame.show(&FormPostPage { frame, answer })
}
