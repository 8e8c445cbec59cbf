//! Signing a browser in through an IdentityProvider, by the authorization code flow.

mod claims;
mod code;
pub mod credentials;
mod id_token;
mod lists;
mod metadata;
mod pending;
mod signed;
mod upstream;

use url::Url;

pub(super) use self::claims::profile_of_bearer;
pub(super) use self::metadata::Metadata;
pub use self::pending::{Found, MEMORY, Pending};
use self::upstream::Upstream;
use super::link::{self, Waiting};
use super::users::{self, Admitted};
use super::{Caches, ProviderError};
use crate::account::identity::Identity;
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::Secret;
use crate::model::federation::dialect::Dialect;
use crate::model::federation::groups::Claimed;
use crate::model::federation::{provider, web_url};
use crate::model::params::Params;
use crate::model::{Kind, Resource, Session, User};

/// Why a browser goes to a provider.
pub enum Errand<'a> {
    /// `resume` is the query that [`Pending::resume`] will give back. With `must_ask`, the provider
    /// is asked not to rely on a sign-in of its own, which may be somebody else's.
    SignIn { resume: &'a Params, must_ask: bool },
    /// The user of this Session links their account there.
    Link(&'a Session),
}

/// What a provider's answer has led to.
pub enum Outcome {
    Vouched(Box<Identity>, Claimed),
    /// A link is [`Waiting`] for this browser.
    MustProve,
    Linked(User, Claimed),
}

pub fn active(cx: &Context, id: &str) -> Result<Resource, ProviderError> {
    let found = cx.store.read(|db| db.get(Kind::IdentityProvider, id))?;
    let active = found.filter(provider::is_active);
    active.ok_or(ProviderError::Unknown)
}

/// The provider's address to send the browser to. `browser` is a secret that this browser alone holds.
pub fn begin(
    cx: &Context,
    caches: &Caches,
    provider: &Resource,
    browser: &Secret,
    errand: Errand,
) -> Result<String, ProviderError> {
    let (resume, must_ask, linking) = match errand {
        Errand::SignIn { resume, must_ask } => (resume, must_ask, None),
        Errand::Link(session) => {
            cx.store.read(|db| link::proof::check(db, cx, session))?;
            (&Params::default(), true, Some(session))
        }
    };
    let upstream = Upstream::new(cx, caches, provider)?;
    let endpoint = upstream.metadata.at.authorize.as_deref().and_then(web_url);
    let mut url = endpoint.ok_or_else(|| ProviderError::missing("authorize_endpoint"))?;
    let (client_id, scope) = (upstream.client_id()?, provider::scope(provider));
    let pending = Pending::open(cx, provider, browser, resume, linking)?;

    let dialect = Dialect::of(provider);
    // The other prompts are about our own pages.
    let prompts = Vec::from_iter(resume.get("prompt").unwrap_or_default().split(' '));
    let insists = prompts.contains(&"login") || prompts.contains(&"select_account");
    // `max_age=0` says the same as `prompt=login`, and also obliges the provider to say when.
    let is_age_zero = prompts.contains(&"login") && cx.is_strict();
    let hint = |name: &&'static str| match *name {
        "prompt" => (insists && !must_ask).then_some(("prompt", "login")),
        "max_age" if is_age_zero => Some(("max_age", "0")),
        name => Some((name, resume.get(name)?)),
    };
    let mut demands = Vec::from_iter(dialect.ask_again.filter(|_| must_ask));
    demands.extend(dialect.hints.iter().filter_map(hint));
    // RFC 6749 §3.1: no parameter twice. What the endpoint's address brings gives way to a demand,
    // and takes the place of a fixed `prompt`.
    drop_parameters(&mut url, &demands);
    let has_prompt = url.query_pairs().any(|(name, _)| name == "prompt");
    let fixed = dialect.request.iter();
    url.query_pairs_mut()
        .extend_pairs(fixed.filter(|(name, _)| *name != "prompt" || !has_prompt))
        .append_pair("client_id", client_id)
        .append_pair("redirect_uri", &upstream.redirect_uri())
        .extend_pairs((!scope.is_empty()).then_some(("scope", &scope)))
        .append_pair("state", pending.state().reveal())
        .append_pair("nonce", pending.nonce().reveal())
        .append_pair("code_challenge", &pending.verifier().digest().base64url())
        .append_pair("code_challenge_method", "S256")
        .extend_pairs(demands);
    // Apple's own browser reads a `+` between scopes as a plus. Everyone reads `%20` as a space.
    let query = url.query().map(|it| it.replace('+', "%20"));
    url.set_query(query.as_deref());
    Ok(url.into())
}

/// Takes these names out of the query, and leaves the rest as it was written.
fn drop_parameters(url: &mut Url, pairs: &[(&str, &str)]) {
    let is_other = |it: &&str| {
        !pairs
            .iter()
            .any(|(name, _)| it.split('=').next() == Some(name))
    };
    let kept = url
        .query()
        .map(|it| Vec::from_iter(it.split('&').filter(is_other)).join("&"));
    url.set_query(kept.as_deref());
}

/// Acts on `answer`, the parameters of the provider's callback. `session` is the browser's.
pub fn finish(
    cx: &Context,
    caches: &Caches,
    provider: &Resource,
    pending: &Pending,
    answer: &Params,
    session: Option<&Session>,
) -> Result<Outcome, ProviderError> {
    let described =
        || claims::profile_of_callback(&Upstream::new(cx, caches, provider)?, pending, answer);
    if pending.is_link() {
        let session = session.filter(|it| pending.was_begun_in(it));
        let (session, (profile, _)) = (session.ok_or(ProviderError::Stale)?, described()?);
        let user = link::add_own(cx, provider, profile.subject(), session)?;
        return Ok(Outcome::Linked(user, profile.roles(provider)));
    }
    // OpenID Connect Core §3.1.2.1: `max_age` obliges the provider to say when. Whether it was asked
    // tells us nothing, because the user can take the parameter out of the address.
    let must_date = cx.is_strict() && Dialect::of(provider).hints.contains(&"max_age");
    let outcome = described().and_then(|(profile, signed_in_at)| {
        Ok(match users::admit(cx, provider, &profile)? {
            Admitted::User(identity) => {
                let identity = match signed_in_at {
                    None if must_date => identity.undated(),
                    said => identity.proved_by(said.unwrap_or(cx.now)),
                };
                Outcome::Vouched(identity.into(), profile.roles(provider))
            }
            Admitted::IfProved(user) => {
                Waiting::open(cx, provider, pending.browser(), &profile, &user)?;
                Outcome::MustProve
            }
        })
    });
    let reason = match &outcome {
        Ok(_) | Err(ProviderError::Failure(_)) => return outcome,
        Err(ProviderError::NotMember) => "Not a member of an admitted organization",
        Err(ProviderError::EmailTaken) => "Another user has the e-mail address",
        Err(ProviderError::SeveralMatch) => "Several users match the provider's account",
        Err(ProviderError::Unlinkable(_)) => "The matching user cannot be linked",
        Err(_) => "The identity provider vouched for nobody",
    };
    audit::record_alone(cx, &Event::sign_in(None).refused(reason))?;
    outcome
}
