//! The Session that someone would get who gave every factor that they have, and agreed to whatever
//! an app asked. It is never stored and has no token, so it lets nobody in.

use super::{AdmissionError, Applicant, check, next_step};
use crate::account::identity::Identity;
use crate::account::issuer;
use crate::account::machine::Step;
use crate::context::Context;
use crate::model::client::Flow;
use crate::model::{Client, Kind, Method, Resource, Session, User};
use crate::store::Db;

pub const SESSION_ID: &str = "supposed";

/// The user with the proofs that signing in would take: in a browser, or to `app`.
pub fn identity(
    db: &Db,
    cx: &Context,
    user: &User,
    app: Option<(&Client, Flow)>,
) -> Result<Identity, AdmissionError> {
    let (client, flow) = app.unzip();
    let first: &[Method] = match flow {
        Some(Flow::Password) => &[Method::Password],
        Some(Flow::TokenExchange) => &[Method::Provider],
        _ if cx.needs_passkey(db, user.id())? => &[Method::Key, Method::Passkey],
        _ => &[Method::Password],
    };
    let can_give = |method: &Method| match flow {
        Some(Flow::Password) => *method == Method::Code,
        flow => flow != Some(Flow::TokenExchange),
    };
    let identity = Identity::as_stored(db, user.clone(), first, cx.now)?;
    let second = match next_step(db, cx, &identity, client)? {
        Step::Ask(choices) => choices.into_iter().find(can_give),
        Step::Enrol(_) | Step::Done => None,
    };
    Ok(identity.with(second.as_slice(), cx.now))
}

pub fn session(db: &Db, cx: &Context, applicant: Applicant) -> Result<Session, AdmissionError> {
    match check(db, cx, applicant) {
        // Consent is the last thing that is checked.
        Ok(()) | Err(AdmissionError::NoConsent) => {}
        Err(refusal) => return Err(refusal),
    }
    let mut body = issuer::describe(applicant, cx, SESSION_ID)?;
    body.insert("id".into(), SESSION_ID.into());
    Ok(Resource::unstored(Kind::Session, body, cx.now).into())
}
