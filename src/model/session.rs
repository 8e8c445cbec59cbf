//! What the fields of a Session mean.

use serde::Deserialize;
use serde_json::Value;

use super::client::Flow;
use super::token::Purpose;
use super::typed::typed;
use super::{Fields, Method};
use crate::time::Timestamp;

/// Marks a launch context whose patient the user picked, with no EHR to vouch for the choice.
pub const PICKED: &str = "patient_picked";

/// `Session.type` of a browser's sign-in. Every other Session is named after its grant.
pub const BROWSER: &str = "login";

typed! {
    /// A browser's sign-in, or an app's tokens.
    Session
}

/// What a Session is for.
#[derive(Clone, Default)]
pub struct Terms {
    pub scope: Vec<String>,
    pub audience: Option<String>,
    /// The browser's Session in which an app's was approved.
    pub sign_in_id: Option<String>,
    /// SMART scopes bind its tokens, which then carry `atv: 2`.
    pub is_smart: bool,
    /// The SMART launch context.
    pub launch: Option<Value>,
}

impl Terms {
    pub fn has_scope(&self, name: &str) -> bool {
        self.scope.iter().any(|scope| scope == name)
    }

    pub fn launch_patient_id(&self) -> Option<&str> {
        self.launch.as_ref()?.text("patient")
    }
}

impl Session {
    pub fn id(&self) -> &str {
        &self.0.id
    }

    pub fn began(&self) -> Timestamp {
        self.0.created
    }

    /// When a browser's user last began from a first factor. A step-up leaves this as it was.
    pub fn signed_in_at(&self) -> Timestamp {
        let earlier = self.0.integer("ctx.signed_in_at");
        earlier.map_or(self.began(), Timestamp::from_micros)
    }

    pub fn user_id(&self) -> Option<&str> {
        self.0.text("user.id")
    }

    pub fn client_id(&self) -> Option<&str> {
        self.0.text("client.id")
    }

    pub fn is_browser(&self) -> bool {
        self.0.text("type") == Some(BROWSER)
    }

    /// Whether this is a browser's sign-in on a shared computer.
    pub fn is_shared(&self) -> bool {
        self.0.flag("ctx.shared") == Some(true)
    }

    /// The flow that made the Session; `None` for a browser's sign-in.
    pub fn flow(&self) -> Option<Flow> {
        let name = self.0.text("type")?;
        let mut own = [Flow::Gate, Flow::Provisioning].into_iter();
        Flow::from_grant_type(name).or_else(|| own.find(|it| it.grant_type() == name))
    }

    /// The browser's Session that this app's Session came from.
    pub fn sign_in_id(&self) -> Option<&str> {
        self.0.text("ctx.sign_in").or(self.parent_id())
    }

    /// The same for a first-party app alone, whose Session and the browser's end together.
    pub fn parent_id(&self) -> Option<&str> {
        self.0.text("parent.id")
    }

    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        self.0.texts("scope")
    }

    pub fn audience(&self) -> Option<&str> {
        self.0.text("audience")
    }

    pub fn is_smart(&self) -> bool {
        self.0.integer("ctx.atv") == Some(2)
    }

    pub fn launch(&self) -> Option<&Value> {
        self.0.at("ctx.launch")
    }

    /// The terms on which the Session began.
    pub fn terms(&self) -> Terms {
        Terms {
            scope: self.scopes().map(str::to_owned).collect(),
            audience: self.audience().map(str::to_owned),
            sign_in_id: self.sign_in_id().map(str::to_owned),
            is_smart: self.is_smart(),
            launch: self.launch().cloned(),
        }
    }

    /// How the user proved who they are.
    pub fn methods(&self) -> Vec<Method> {
        let names = self.0.items("ctx.amr").iter();
        names
            .filter_map(|it| Method::deserialize(it).ok())
            .collect()
    }

    /// Whether a passkey has verified the user.
    pub fn is_by_passkey(&self) -> bool {
        self.methods().contains(&Method::Passkey)
    }

    /// When they did.
    pub fn proved_at(&self) -> Timestamp {
        Timestamp::from_secs(self.0.integer("ctx.auth_time").unwrap_or(0))
    }

    /// Whether the proof may be older than [`Session::proved_at`] says, because it was given to an
    /// identity provider that did not say when. Only strict mode notes this.
    pub fn is_undated(&self) -> bool {
        self.0.flag("ctx.undated") == Some(true)
    }

    /// Whether the proof is known to be less than `max_age` seconds old.
    pub fn meets_max_age(&self, max_age: u64, now: Timestamp) -> bool {
        !self.is_undated() && now.secs().abs_diff(self.proved_at().secs()) < max_age
    }

    /// The network address from which it began.
    pub fn network_address(&self) -> Option<&str> {
        self.0.text("ctx.address")
    }

    pub fn user_agent(&self) -> Option<&str> {
        self.0.text("ctx.user_agent")
    }

    pub fn has_refresh_token(&self) -> bool {
        self.0.secrets.contains_key(Purpose::Refresh.pointer())
    }

    /// `exp`, which bounds the Session's cookie and access tokens.
    pub fn expires(&self) -> Option<Timestamp> {
        self.0.integer("exp").map(Timestamp::from_secs)
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires().is_some_and(|expires| expires <= now)
    }

    /// `end`, which bounds all its tokens.
    pub fn end(&self) -> Option<Timestamp> {
        end_of(&self.0)
    }

    /// Whether `active` or `end` has put an end to all the Session's tokens.
    pub fn has_ended(&self, now: Timestamp) -> bool {
        self.0.flag("active") == Some(false) || self.end().is_some_and(|end| end <= now)
    }

    /// When its last token dies; `None` for never.
    pub fn last_moment(&self) -> Option<Timestamp> {
        let refresh = self
            .0
            .integer("refresh_token_exp")
            .map(Timestamp::from_secs);
        let last = match self.has_refresh_token() {
            true => self.expires().zip(refresh).map(|(a, b)| a.max(b)),
            false => self.expires(),
        };
        last.into_iter().chain(self.end()).min()
    }
}

/// `end` as an instant. A date without a time cannot be placed, so it counts as past.
pub fn end_of(session: &impl Fields) -> Option<Timestamp> {
    let written = session.text("end")?;
    Some(Timestamp::parse(written).unwrap_or(Timestamp::from_secs(0)))
}
