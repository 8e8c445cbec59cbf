//! A request for another server, about which a proxy would ask `/auth/check`.

use super::{Forecast, Outcome, Question, caller_of};
use crate::model::Kind;
use crate::model::client::Flow;
use crate::oauth::supposed::Party;
use crate::policy::Request;
use crate::policy::gate::{Forwarded, GateApp, OriginalRequest};
use crate::web::call::Call;
use crate::web::guard;
use crate::web::policies::described::forwarding_headers;
use crate::web::policies::gate_app;
use crate::web::problem::Problem;
use crate::web::router::segment;

pub fn forecast(
    asker: &Call,
    question: &Question,
    (scheme, host): (&str, &str),
) -> Result<Forecast, Problem> {
    let headers = forwarding_headers(question.method, Some(scheme), host, question.address);
    let original = match OriginalRequest::read(&headers) {
        Ok(original) => original,
        Err(refusal) => return Ok(unreadable(refusal)),
    };
    let app = asker.app.policies.gate_apps.find(&asker.cx, &original)?;
    let is_browser = |app: &GateApp| {
        question
            .party
            .client
            .is_none_or(|it| it.id() == app.client.id())
    };
    let mut forecast = match app.filter(is_browser) {
        Some(app) => visit(asker, question.party, &app, &original)?,
        None => match Forwarded::of(original, &headers) {
            Ok(forwarded) => call(asker, question.party, &forwarded)?,
            Err(refusal) => unreadable(refusal),
        },
    };
    if forecast.outcome == Outcome::Allowed {
        forecast = forecast
            .noting("The server behind the gate is not asked, and may have rules of its own");
    }
    if asker.cx.settings.server.trusted_proxies.is_empty() {
        forecast =
            forecast.noting("The gate answers no proxy until WARDKEY_TRUSTED_PROXIES names one");
    }
    Ok(forecast)
}

fn unreadable(refusal: impl std::fmt::Display) -> Forecast {
    Forecast::new(Outcome::Denied, format!("Because {refusal}"))
}

/// A browser at an app that has the gate sign its users in.
fn visit(
    asker: &Call,
    party: Party,
    app: &GateApp,
    request: &OriginalRequest,
) -> Result<Forecast, Problem> {
    let read = format!("/{}/{}", Kind::Client, segment(app.client.id()));
    if !guard::permits(asker, &asker.router().find("GET", &read)?, None)? {
        let reason = "The address belongs to an app behind the gate that you may not read";
        return Ok(Forecast::new(Outcome::Unknown, reason));
    }
    if let Some(reason) = gate_app::obstacle(app, request) {
        return Ok(Forecast::new(Outcome::Denied, reason.to_string()));
    }
    let name = app.client.display_name();
    if party.user.is_none() {
        let reason =
            format!("The app {name} is behind the gate, which sends a stranger to sign in");
        return Ok(Forecast::new(Outcome::Denied, reason));
    }
    let party = Party {
        user: party.user,
        client: Some(&app.client),
        flow: Some(Flow::Gate),
        ..Party::default()
    };
    let reason = format!("The user may enter the app {name}, so no policy is asked");
    Ok(match caller_of(asker, party, false)? {
        Ok(caller) => Forecast::new(Outcome::Allowed, reason).made_by(&caller),
        Err(barred) => barred,
    })
}

/// A request that the policies judge. They see no body, since a proxy sends the gate none.
fn call(asker: &Call, party: Party, forwarded: &Forwarded) -> Result<Forecast, Problem> {
    let has_only_cookie = party.user.is_some() && party.client.is_none();
    let party = if has_only_cookie {
        Party::default()
    } else {
        party
    };
    let caller = match caller_of(asker, party, false)? {
        Ok(caller) => caller,
        Err(barred) => return Ok(barred),
    };
    let request = Request {
        address: asker.cx.actor.address,
        ..Request::at_gate(&caller, forwarded)
    };
    let forecast = Forecast::by_policies(asker, &request)?.made_by(&caller);
    Ok(match has_only_cookie {
        true => forecast.noting(
            "A sign-in to Wardkey does not count at this address. Name the client that gets the user's token",
        ),
        false => forecast,
    })
}
