//! A request for one of our own routes.

use std::net::{Ipv4Addr, SocketAddr};

use rouille::Request;

use super::{Forecast, Outcome, Question, caller_of, rehearsal};
use crate::model::caller::Credential;
use crate::policy::administrators;
use crate::web::call::Call;
use crate::web::guard;
use crate::web::problem::Problem;
use crate::web::route::{Access, Route, Surface};

pub fn forecast(asker: &Call, question: &Question) -> Result<Forecast, Problem> {
    let target = match asker.router().find(question.method, question.address) {
        Ok(target) => target,
        Err(problem) => {
            let hint = "For a server behind the gate, give the full address with its host";
            return Ok(Forecast::new(Outcome::NotServed, problem.message).noting(hint));
        }
    };
    let route = target.route;
    let caller = match caller_of(asker, question.party, route.surface == Surface::Scim)? {
        Ok(_) if route.access == Access::Anyone => return Ok(public(route)),
        Err(barred) if route.access == Access::Anyone => {
            return Ok(public(route).noting(barred.reason));
        }
        Ok(caller) => caller,
        Err(barred) => return Ok(barred),
    };
    let request = as_sent(asker, question);
    let mut actor = asker.cx.actor.clone();
    // A JSON Patch's `test` must not compare guesses with a secret that the asker cannot read.
    actor.secrets = Default::default();
    actor.secrets.hide();
    let mut call = Call::new(asker.app, asker.app.context(actor), &request, &target);
    guard::suppose(&mut call, caller);
    Ok(guarded(asker, &call)?.made_by(&call.caller))
}

fn public(route: &Route) -> Forecast {
    let reason = "This address is open to anyone, so no policy is asked";
    match route.method {
        "GET" => Forecast::new(Outcome::Allowed, reason),
        _ => Forecast::new(Outcome::AllowedSoFar, reason)
            .noting("It checks any password, secret or link by itself, and those are not tried"),
    }
}

fn guarded(asker: &Call, call: &Call) -> Result<Forecast, Problem> {
    let route = call.target.route;
    if route.surface == Surface::Page && call.caller.credential != Credential::Cookie {
        let reason =
            "This is a page, and it opens only for a browser in which a user has signed in";
        return Ok(Forecast::new(Outcome::Denied, reason));
    }
    if route.access == Access::SignedIn && call.caller.is_anonymous() {
        let reason = "This address needs a caller who has signed in";
        return Ok(Forecast::new(Outcome::Denied, reason));
    }
    let judged = guard::as_policies_see(call, |it| Forecast::by_policies(asker, it))?;
    let open = "This address is open to whoever has signed in, so no policy is asked";
    let mut forecast = (judged.transpose()?).unwrap_or(Forecast::new(Outcome::Allowed, open));
    if let Access::SameAs(method, address) = route.access {
        let address = guard::with_captures(address, call.target);
        forecast = forecast.noting(format!(
            "The console judges this page as {method} {address}"
        ));
    }
    if forecast.outcome != Outcome::Allowed {
        return Ok(forecast);
    }
    // The handler reads whatever it needs to, and its answer tells about that.
    let cx = &asker.cx;
    let reads_all = cx.store.read(|db| administrators::includes_actor(db, cx))?;
    let gap = match rehearsal::plan(route) {
        rehearsal::Plan::Needless => return Ok(forecast),
        rehearsal::Plan::Run if reads_all => return rehearsal::run(call, forecast),
        rehearsal::Plan::Run => {
            "Further checks follow, such as those that protect administrators. They look at any \
             stored data, so only a full administrator can try them"
        }
        rehearsal::Plan::Impossible(why) => why,
    };
    forecast.outcome = Outcome::AllowedSoFar;
    Ok(forecast.noting(gap))
}

/// The request as it would arrive from the asker's own network address.
fn as_sent(asker: &Call, question: &Question) -> Request {
    let base = &asker.cx.base;
    let from = asker.cx.actor.address.unwrap_or(Ipv4Addr::LOCALHOST.into());
    let host = asker.request.header("Host").map(|it| ("Host", it));
    let media_type = question.body.map(|_| ("Content-Type", "application/json"));
    let headers = host.into_iter().chain(media_type);
    let headers = headers.map(|(name, value)| (name.to_owned(), value.to_owned()));
    let body = question.body.map(|it| it.to_string()).unwrap_or_default();
    let make = match base.is_https() {
        true => Request::fake_https_from,
        false => Request::fake_http_from,
    };
    make(
        SocketAddr::new(from, 0),
        question.method,
        question.address,
        headers.collect(),
        body.into_bytes(),
    )
}
