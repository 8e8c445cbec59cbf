//! Admission: may this user, through this client, have these scopes and this audience, now?
//!
//! [`check`] is the whole answer, for every grant and every refresh. The issuer takes only a
//! [`Proof`], which is that check made inside the write that stores the result. So whatever changed
//! while a password was hashed or a token signed is seen in time.

pub mod bounds;
pub mod supposed;

use super::identity::Identity;
use super::machine::{self, Enrolled, Requirement, Step};
use crate::audit::Event;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::client::Flow;
use crate::model::session::Terms;
use crate::model::{Client, Method, Phase, User};
use crate::store::{Db, Tx};

#[derive(Debug, thiserror::Error)]
pub enum AdmissionError {
    #[error("User is inactive")]
    InactiveUser,
    #[error("The account's start date has not come yet")]
    NotStarted,
    #[error("The account's end date has passed")]
    Ended,
    #[error("The user has no Role that this client admits")]
    NoAllowedRole,
    #[error("The second factor has not been given")]
    NeedsSecondFactor,
    #[error(
        "This user's second factor is a passkey, which works only when signing in with a browser"
    )]
    NeedsKey,
    #[error("This user must sign in with a passkey, in a browser")]
    OnlyPasskey,
    #[error("This user must first set up a second factor, by signing in with a browser")]
    NeedsEnrolment,
    #[error("The sign-in is no longer valid")]
    Void,
    #[error("The client is inactive, or has changed")]
    InactiveClient,
    #[error("The client may not use this grant type")]
    FlowNotAllowed,
    #[error("The scope {0} is not allowed")]
    ScopeNotAllowed(String),
    #[error("The client may not ask for this audience")]
    AudienceNotAllowed,
    #[error("The user has not allowed this, or has taken it back")]
    NoConsent,
    #[error(transparent)]
    Failure(#[from] Failure),
}

impl AdmissionError {
    /// The AuditEvent for a user whom no further proof would get in.
    pub fn event(&self, user_id: &str) -> Option<Event> {
        let sign_in = Event::sign_in(Some(user_id));
        Some(match self {
            AdmissionError::InactiveUser => sign_in.refused("User is inactive"),
            AdmissionError::NotStarted => sign_in.refused("Before the account's start date"),
            AdmissionError::Ended => sign_in.refused("After the account's end date"),
            AdmissionError::OnlyPasskey => sign_in.refused("A passkey is required"),
            AdmissionError::NoAllowedRole => {
                Event::app_entry(user_id).refused("No Role that the app admits")
            }
            _ => return None,
        })
    }
}

/// Who asks to be let in.
#[derive(Clone, Copy)]
pub enum Applicant<'a> {
    Browser(&'a Identity),
    App(App<'a>),
    /// Whoever makes a policy token, which lends their rights.
    Lender {
        identity: Option<&'a Identity>,
        client: Option<&'a Client>,
    },
}

/// A client that asks for tokens, for a user or for itself.
#[derive(Clone, Copy)]
pub struct App<'a> {
    /// As it was when it authenticated.
    pub client: &'a Client,
    pub flow: Flow,
    pub identity: Option<&'a Identity>,
    pub terms: &'a Terms,
}

/// That [`check`] has admitted this applicant, in this transaction.
pub struct Proof<'a> {
    pub(super) tx: &'a Tx<'a>,
    pub(super) applicant: Applicant<'a>,
}

impl<'a> Proof<'a> {
    pub fn of(
        tx: &'a Tx<'a>,
        cx: &Context,
        applicant: Applicant<'a>,
    ) -> Result<Proof<'a>, AdmissionError> {
        check(tx, cx, applicant)?;
        Ok(Proof { tx, applicant })
    }
}

impl<'a> Applicant<'a> {
    /// A client that asks for itself (RFC 6749 §4.4).
    pub fn client_alone(client: &'a Client, terms: &'a Terms) -> Applicant<'a> {
        Applicant::App(App {
            client,
            flow: Flow::ClientCredentials,
            identity: None,
            terms,
        })
    }

    pub fn identity(self) -> Option<&'a Identity> {
        match self {
            Applicant::Browser(identity) => Some(identity),
            Applicant::App(App { identity, .. }) | Applicant::Lender { identity, .. } => identity,
        }
    }

    pub fn client(self) -> Option<&'a Client> {
        match self {
            Applicant::Browser(_) => None,
            Applicant::App(app) => Some(app.client),
            Applicant::Lender { client, .. } => client,
        }
    }
}

fn check(db: &Db, cx: &Context, applicant: Applicant) -> Result<(), AdmissionError> {
    let client = applicant.client().map(|it| current_client(db, cx, it));
    let client = client.transpose()?;
    if let Some(identity) = applicant.identity() {
        match next_step(db, cx, identity, client.as_ref())? {
            Step::Done => {}
            Step::Ask(choices) if choices == [Method::Key] => return Err(AdmissionError::NeedsKey),
            Step::Ask(_) => return Err(AdmissionError::NeedsSecondFactor),
            Step::Enrol(_) => return Err(AdmissionError::NeedsEnrolment),
        }
    }
    match (applicant, &client) {
        (Applicant::App(app), Some(client)) => check_request(db, App { client, ..app }),
        _ => Ok(()),
    }
}

/// What the user must still do to be admitted, to this client if there is one, or why nothing would
/// help. It permits nothing.
pub fn next_step(
    db: &Db,
    cx: &Context,
    identity: &Identity,
    client: Option<&Client>,
) -> Result<Step, AdmissionError> {
    let user = identity.confirm(db, cx.now)?.ok_or(AdmissionError::Void)?;
    check_account(cx, &user)?;
    if let Some(client) = client
        && !cx.may_enter(db, client, user.id())?
    {
        return Err(AdmissionError::NoAllowedRole);
    }
    let is_asked = client.is_some_and(Client::requires_second_factor);
    let required = if cx.needs_passkey(db, user.id())? {
        Requirement::Passkey
    } else if is_asked || needs_two_factors(db, cx, &user)? {
        Requirement::SignInWithTwoFactors
    } else {
        Requirement::SignIn
    };
    match machine::next(identity.methods(), &Enrolled::of(db, &user)?, required) {
        // A passkey begins a sign-in of its own, and adds nothing to this one.
        step if step.asks_for(Method::Passkey) => Err(AdmissionError::OnlyPasskey),
        step => Ok(step),
    }
}

/// Whether the user is active and within their dates.
pub fn check_account(cx: &Context, user: &User) -> Result<(), AdmissionError> {
    if user.is_inactive() {
        return Err(AdmissionError::InactiveUser);
    }
    match user.period().phase(cx.local_now()) {
        Phase::Current => Ok(()),
        Phase::Ahead => Err(AdmissionError::NotStarted),
        Phase::Over | Phase::Unreadable => Err(AdmissionError::Ended),
    }
}

/// Whether the operator's requirement of a second factor, or of a passkey, covers this user.
pub fn needs_two_factors(db: &Db, cx: &Context, user: &User) -> Result<bool, Failure> {
    let required = &cx.settings.security.require_second_factor;
    Ok(cx.is_covered(db, required, user.id())? || cx.needs_passkey(db, user.id())?)
}

fn current_client(db: &Db, cx: &Context, checked: &Client) -> Result<Client, AdmissionError> {
    let current = cx.clients.get(db, checked.id())?;
    let current = current.filter(|it| it.is_active() && it.has_credentials_of(checked));
    current.ok_or(AdmissionError::InactiveClient)
}

fn check_request(db: &Db, app: App) -> Result<(), AdmissionError> {
    let App {
        client,
        flow,
        terms,
        ..
    } = app;
    if !client.allows(flow) {
        return Err(AdmissionError::FlowNotAllowed);
    }
    bounds::check_scopes(db, client, &terms.scope)?;
    if let Some(audience) = &terms.audience {
        bounds::check_audience(client, flow, audience)?;
    }
    match app.identity.map(Identity::user) {
        None if !matches!(flow, Flow::ClientCredentials | Flow::Provisioning) => {
            Err(AdmissionError::Void)
        }
        Some(user) if flow.delegates_to(Some(client)) => {
            let is_given = bounds::has_consent(db, user, client, &terms.scope)?;
            is_given.then_some(()).ok_or(AdmissionError::NoConsent)
        }
        _ => Ok(()),
    }
}
