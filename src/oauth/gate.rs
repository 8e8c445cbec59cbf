//! Browser sign-in for an app behind the gate. The gate plays that app's OAuth client.
//!
//! It sends the browser to `/auth/authorize`, which applies all that it applies to any app, and
//! answers with a code. As in PKCE (RFC 7636), the code is tied to a verifier, which here is a cookie
//! on the app's host. The gate trades the code for the app's cookie. Code and cookie each have a
//! purpose of their own, so no other route takes them.

use super::authorize::ResponseType;
use crate::account::admission::{self, AdmissionError, App, Applicant, Proof};
use crate::account::authenticate;
use crate::account::identity::Identity;
use crate::account::issuer::{self, Target};
use crate::account::machine::Step;
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::client::Flow;
use crate::model::params;
use crate::model::token::{Purpose, Token, TokenTerms};
use crate::model::{Role, Session, User};
use crate::policy::gate::GateApp;
use crate::store::Db;
use crate::time::MINUTE;

/// The field that brings the code back. It is not `code`, since the token endpoint does not take it.
pub const CODE: &str = "entry";
/// The page travels in addresses, which proxies limit to 8 KiB. This counts it encoded.
const LONGEST_PAGE: usize = 6000;
/// How long an entry lasts at least, whatever `default_max_age` says. Else 0 would admit nobody.
const SHORTEST_STAY: i64 = MINUTE;

/// Someone whose cookie opens the app now.
pub struct Visitor {
    pub user: User,
    /// Those in force.
    pub roles: Vec<Role>,
}

/// A live code or cookie of one app.
struct Held {
    token: Token,
    session: Session,
    identity: Identity,
    /// The browser's Session.
    sign_in: Session,
}

/// Where a browser signs in, and from where it comes back for `page`, which is a path and a query.
pub fn sign_in_address(cx: &Context, app: &GateApp, verifier: &Secret, page: &str) -> String {
    let challenge = verifier.digest().base64url();
    let request = [
        ("client_id", app.client.id()),
        ("response_type", ResponseType::GATE.name),
        ("code_challenge", &challenge),
        ("code_challenge_method", "S256"),
    ];
    let state = Some(("state", page)).filter(|it| params::encode([*it]).len() <= LONGEST_PAGE);
    let query = params::encode(request.into_iter().chain(state));
    cx.base.url(&format!("/auth/authorize?{query}"))
}

/// Trades a code for the app's cookie, if it is unused and one of `verifiers` began its request.
pub fn redeem(
    cx: &Context,
    app: &GateApp,
    code: &Secret,
    verifiers: &[Secret],
) -> Result<Option<Secret>, Failure> {
    let held = cx
        .store
        .read(|db| find(db, cx, app, code, Purpose::GateCode))?;
    let Some(held) = held.filter(|it| it.token.spent.is_none()) else {
        return Ok(None);
    };
    let began_it = |it: &Secret| Some(it.digest().base64url()) == held.token.terms.challenge;
    let cookie = Secret::random();
    let record = Token {
        expires: held.sign_in.expires(),
        terms: TokenTerms {
            redirect_uri: Some(app.url.return_address()),
            ..TokenTerms::default()
        },
        ..Token::new(&cookie, Purpose::GateCookie, None, cx.now)
    };
    let applicant = Applicant::App(App {
        client: &app.client,
        flow: Flow::Gate,
        identity: Some(&held.identity),
        terms: &held.session.terms(),
    });
    let issued = cx.store.write(|tx| {
        // A code that reaches the wrong browser is spent too: whoever chose its verifier may be
        // waiting to read it in a log.
        if !tx.spend_token(&held.token.key, cx.now)? || !verifiers.iter().any(began_it) {
            return Ok(false);
        }
        let proof = Proof::of(tx, cx, applicant)?;
        issuer::issue(proof, cx, Target::Existing(held.session.id()), &[record])?;
        Ok(true)
    });
    Ok(unless_refused(issued)?.unwrap_or(false).then_some(cookie))
}

/// The holder of the app's cookie. The app has no session of its own that a new rule would have to
/// wait for, so admission is asked each time.
pub fn visitor(cx: &Context, app: &GateApp, cookie: &Secret) -> Result<Option<Visitor>, Failure> {
    cx.store.read(|db| {
        let held = find(db, cx, app, cookie, Purpose::GateCookie)?;
        let Some(Held { identity, .. }) = held.filter(|it| is_recent(cx, app, it)) else {
            return Ok(None);
        };
        let step = admission::next_step(db, cx, &identity, Some(&app.client));
        if !matches!(unless_refused(step)?, Some(Step::Done)) {
            return Ok(None);
        }
        let user = identity.user().clone();
        let roles = cx.roles_in_force(db, user.id())?;
        Ok(Some(Visitor { user, roles }))
    })
}

/// A token counts only at the address that it was made for, and while its browser is signed in.
fn find(
    db: &Db,
    cx: &Context,
    app: &GateApp,
    secret: &Secret,
    purpose: Purpose,
) -> Result<Option<Held>, Failure> {
    let caller = authenticate::by_token(db, cx, secret, purpose)?.unwrap_or_default();
    let (Some(token), Some(session), Some(user)) = (caller.token, caller.session, caller.user)
    else {
        return Ok(None);
    };
    if session.client_id() != Some(app.client.id())
        || token.terms.redirect_uri != Some(app.url.return_address())
    {
        return Ok(None);
    }
    let life = db.auth_config()?.cookie_life();
    let is_young = |it: &Session| !it.has_expired(cx.now) && cx.now < it.began().plus_secs(life);
    let sign_in = db.live_session(session.sign_in_id().unwrap_or_default(), cx.now)?;
    Ok(sign_in.filter(is_young).map(|sign_in| Held {
        identity: Identity::of_session(user, &session),
        token,
        session,
        sign_in,
    }))
}

fn is_recent(cx: &Context, app: &GateApp, held: &Held) -> bool {
    let max_age = app.client.default_max_age();
    max_age.is_none_or(|it| held.session.meets_max_age(it, cx.now))
        || cx.now < held.token.issued.plus_secs(SHORTEST_STAY)
}

/// A refused browser is sent to `/auth/authorize`, which says why and audits it.
fn unless_refused<T>(outcome: Result<T, AdmissionError>) -> Result<Option<T>, Failure> {
    match outcome {
        Err(AdmissionError::Failure(failure)) => Err(failure),
        outcome => Ok(outcome.ok()),
    }
}
