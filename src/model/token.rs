//! What we keep of the cookies, codes and tokens that belong to a Session.

use serde::{Deserialize, Serialize};

use super::Fields;
use crate::crypto::jwt::Unverified;
use crate::crypto::{Digest, Secret};
use crate::time::Timestamp;

/// The claim that makes each of our JWTs unique, since a Session's tokens share their `jti`.
pub const RANDOM_CLAIM: &str = "rnd";

/// What a token is for. One that is made for one purpose is refused for any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Cookie,
    Access,
    Refresh,
    Code,
    /// What a browser brings back to an app behind the gate.
    GateCode,
    /// What opens that app.
    GateCookie,
    /// What opens the SCIM routes, and no others.
    Provisioning,
}

impl Purpose {
    pub fn name(self) -> &'static str {
        match self {
            Purpose::Cookie => "cookie",
            Purpose::Access => "access",
            Purpose::Refresh => "refresh",
            Purpose::Code => "code",
            Purpose::GateCode => "gate-code",
            Purpose::GateCookie => "gate-cookie",
            Purpose::Provisioning => "provisioning",
        }
    }

    /// The field of the Session that shows the hash of its newest token of this purpose.
    pub fn pointer(self) -> &'static str {
        match self {
            Purpose::Cookie | Purpose::Access | Purpose::GateCookie | Purpose::Provisioning => {
                "/access_token"
            }
            Purpose::Refresh => "/refresh_token",
            Purpose::Code | Purpose::GateCode => "/authorization_code",
        }
    }
}

/// What a token is filed under: its locator and then its SHA-256. With the locator in front, new rows
/// go to the end of the table, and one page holds many. The tokens of format 1 have none.
#[derive(Clone)]
pub struct TokenKey(Vec<u8>);

impl TokenKey {
    pub fn of(secret: &Secret) -> TokenKey {
        let random_part = match secret.reveal().contains('.') {
            true => Unverified::decode(secret.reveal())
                .and_then(|jwt| jwt.claims().text(RANDOM_CLAIM).map(Secret::new)),
            false => Some(secret.clone()),
        };
        let locator = random_part.as_ref().and_then(Secret::locator);
        TokenKey([locator.unwrap_or("").as_bytes(), secret.digest().as_bytes()].concat())
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn digest(&self) -> Digest {
        Digest::from_bytes(self.0.last_chunk().copied().unwrap_or_default())
    }
}

#[derive(Clone)]
pub struct Token {
    pub key: TokenKey,
    pub purpose: Purpose,
    pub issued: Timestamp,
    pub expires: Option<Timestamp>,
    /// When a code was redeemed, or a refresh token replaced.
    pub spent: Option<Timestamp>,
    /// When another refresh token of the Session was used in this one's place.
    pub superseded: Option<Timestamp>,
    pub terms: TokenTerms,
}

/// What binds a token beyond its Session. Its JSON is part of the data file's format.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TokenTerms {
    /// An access token's scopes, if they are fewer than its Session's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scope: Option<Vec<String>>,
    /// The address that a code was sent to, which a gate's cookie keeps. The fields below are a code's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redirect_uri: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub challenge: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nonce: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub may_refresh: bool,
    /// An ID token went with the code, so the app may sign its user in without redeeming it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_id_token: bool,
}

impl Token {
    /// Our record of a token that is about to be issued and lives for `life` seconds.
    pub fn new(secret: &Secret, purpose: Purpose, life: Option<i64>, now: Timestamp) -> Token {
        Token {
            key: TokenKey::of(secret),
            purpose,
            issued: now,
            expires: life.map(|life| now.plus_secs(life)),
            spent: None,
            superseded: None,
            terms: TokenTerms::default(),
        }
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires.is_some_and(|expires| expires <= now)
    }

    /// Since when a refresh token has had a successor, its own or another's.
    pub fn replaced(&self) -> Option<Timestamp> {
        self.spent.into_iter().chain(self.superseded).min()
    }
}
