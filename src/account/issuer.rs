//! The one place where Sessions, codes and tokens come into being.
//!
//! [`issue`] takes a [`Proof`], which can be had only inside the write that stores the result. So
//! whatever changed while a password was hashed or a token signed is seen in time.

use serde_json::{Value, json};

use super::identity::Identity;
use super::second_factor::{self, Standing};
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::client::{self, Flow};
use crate::model::session::{self, Purpose, Token};
use crate::model::{Fields, Kind, Object, Resource, reference, user};
use crate::store::{Change, Db, Tx};
use crate::time::Timestamp;

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("User is inactive")]
    InactiveUser,
    #[error("The second factor has not been given")]
    NeedsCode,
    #[error("This user must first set up a second factor, by signing in with a browser")]
    NeedsEnrolment,
    #[error("The sign-in is no longer valid")]
    Void,
    #[error("The client is inactive, or has changed")]
    InactiveClient,
    #[error("The client may not use this grant type")]
    FlowNotAllowed,
    #[error(transparent)]
    Failure(#[from] Failure),
}

/// That, in this transaction, the user and the client are active, the client may use the flow, and
/// the user's proof still holds and includes any second factor that is owed.
pub struct Proof<'a> {
    tx: &'a Tx<'a>,
    identity: Option<&'a Identity>,
    app: Option<(&'a Resource, Flow)>,
}

impl<'a> Proof<'a> {
    /// For a browser's own sign-in.
    pub(super) fn for_browser(
        tx: &'a Tx<'a>,
        cx: &Context,
        identity: &'a Identity,
    ) -> Result<Proof<'a>, Refusal> {
        check_user(tx, cx, identity)?;
        let (identity, app) = (Some(identity), None);
        Ok(Proof { tx, identity, app })
    }

    /// For a client, acting for a user or for itself.
    pub fn for_client(
        tx: &'a Tx<'a>,
        cx: &Context,
        client: &'a Resource,
        flow: Flow,
        identity: Option<&'a Identity>,
    ) -> Result<Proof<'a>, Refusal> {
        check_client(tx, cx, client, flow)?;
        match identity {
            Some(identity) => check_user(tx, cx, identity)?,
            None if flow == Flow::ClientCredentials => {}
            None => return Err(Refusal::Void),
        }
        let app = Some((client, flow));
        Ok(Proof { tx, identity, app })
    }
}

/// What a new Session is for.
#[derive(Clone, Default)]
pub struct Terms {
    pub scope: Vec<String>,
    pub audience: Option<String>,
    /// The browser Session whose end is also this one's.
    pub parent_id: Option<String>,
    /// Further facts for `Session.ctx`.
    pub context: Object,
}

impl Terms {
    /// The terms on which a Session began.
    pub fn of(session: &Resource) -> Terms {
        let context = session.at("ctx").and_then(Value::as_object);
        Terms {
            scope: session.texts("scope").map(str::to_owned).collect(),
            audience: session.text("audience").map(str::to_owned),
            parent_id: session.text("parent.id").map(str::to_owned),
            context: context.cloned().unwrap_or_default(),
        }
    }

    pub fn has_scope(&self, name: &str) -> bool {
        self.scope.iter().any(|scope| scope == name)
    }
}

/// The Session that new tokens go into.
pub enum Target<'a> {
    NewSession {
        id: &'a str,
        terms: &'a Terms,
    },
    /// A Session whose code is redeemed or whose tokens are refreshed.
    Session {
        id: &'a str,
    },
}

/// Our record of a token that is about to be issued and lives for `life` seconds.
pub fn token(secret: &Secret, purpose: Purpose, life: Option<i64>, now: Timestamp) -> Token {
    Token {
        digest: secret.digest(),
        purpose,
        issued: now,
        expires: life.map(|life| now.plus_secs(life)),
        spent: None,
        terms: Value::Null,
    }
}

/// Makes `tokens` valid, in a new Session or an existing one, and returns that Session.
pub fn issue(
    proof: Proof,
    cx: &Context,
    target: Target,
    tokens: &[Token],
) -> Result<Resource, Refusal> {
    let tx = proof.tx;
    let (id, current, mut body) = match target {
        Target::NewSession { id, terms } => (id, None, describe(&proof, cx, id, terms)),
        Target::Session { id } => {
            let current = continued(&proof, cx, id)?;
            tx.prune_tokens(&current, cx.now)?;
            let body = current.copy_of_body();
            (id, Some(current), body)
        }
    };
    let mut secrets = current
        .as_ref()
        .map(|it| Object::clone(&it.secrets))
        .unwrap_or_default();
    for token in tokens {
        secrets.insert(
            token.purpose.pointer().into(),
            token.digest.to_stored().into(),
        );
        let field = if token.purpose == Purpose::Refresh {
            "refresh_token_exp"
        } else {
            "exp"
        };
        match token.expires {
            Some(expires) => body.insert(field.into(), expires.secs().into()),
            None => body.shift_remove(field),
        };
    }
    let change = Change {
        kind: Kind::Session,
        id,
        body,
        secrets,
        author: None,
        now: cx.now,
    };
    let session = match &current {
        Some(current) => tx.update(current, change)?,
        None => tx.insert(change)?,
    };
    tokens
        .iter()
        .try_for_each(|token| tx.put_token(id, token))?;
    Ok(session)
}

/// What a [`Proof`] demands of a user. Alone it lets a flow turn a user away early, and permits nothing.
pub fn check_user(db: &Db, cx: &Context, identity: &Identity) -> Result<(), Refusal> {
    let user = identity.confirm(db, cx.now)?.ok_or(Refusal::Void)?;
    if user::is_inactive(&user) {
        return Err(Refusal::InactiveUser);
    }
    match second_factor::standing(db, cx, identity, &user)? {
        Standing::Done => Ok(()),
        Standing::NeedsCode => Err(Refusal::NeedsCode),
        Standing::NeedsEnrolment => Err(Refusal::NeedsEnrolment),
    }
}

/// `checked` is the client as it was when it authenticated.
fn check_client(tx: &Tx, cx: &Context, checked: &Resource, flow: Flow) -> Result<(), Refusal> {
    let is_same = |now: &Resource| {
        let has_same_keys = ["jwks", "jwks_uri"]
            .iter()
            .all(|it| now.at(it) == checked.at(it));
        now.created == checked.created && now.secrets == checked.secrets && has_same_keys
    };
    let current = cx.clients.get(tx, &checked.id)?;
    match current.filter(is_same).filter(client::is_active) {
        Some(current) if flow.is_allowed_for(&current) => Ok(()),
        Some(_) => Err(Refusal::FlowNotAllowed),
        None => Err(Refusal::InactiveClient),
    }
}

/// The Session, if it is alive and belongs to the proof's user and client.
fn continued(proof: &Proof, cx: &Context, id: &str) -> Result<Resource, Refusal> {
    let user_id = proof.identity.map(|identity| identity.user().id.as_str());
    let client_id = proof.app.map(|(client, _)| client.id.as_str());
    let is_theirs =
        |it: &Resource| it.text("user.id") == user_id && it.text("client.id") == client_id;
    let current = proof.tx.get(Kind::Session, id)?.filter(is_theirs);
    match current.filter(|it| !session::has_ended(it, cx.now)) {
        Some(current) if proof.tx.is_issued(id)? => Ok(current),
        _ => Err(Refusal::Void),
    }
}

fn describe(proof: &Proof, cx: &Context, id: &str, terms: &Terms) -> Object {
    let user = proof.identity.map(Identity::user);
    let patient = terms.context.text("launch.patient");
    let patient = patient.or_else(|| session::patient_of(user?));
    let kind = proof
        .app
        .map_or(session::BROWSER, |(_, flow)| flow.grant_type());

    let mut context = terms.context.clone();
    if let Some(identity) = proof.identity {
        context.extend(identity.record());
        context.extend(
            cx.actor
                .address
                .map(|it| ("address".into(), it.to_string().into())),
        );
        context.extend(
            cx.actor
                .user_agent
                .clone()
                .map(|it| ("user_agent".into(), it.into())),
        );
    }
    let fields: [(&str, Option<Value>); 12] = [
        ("type", Some(kind.into())),
        ("active", Some(true.into())),
        ("start", Some(cx.now.to_string().into())),
        ("jti", Some(id.into())),
        ("iss", Some(cx.base.to_string().into())),
        ("user", user.map(|user| reference(Kind::User, &user.id))),
        (
            "client",
            proof
                .app
                .map(|(client, _)| reference(Kind::Client, &client.id)),
        ),
        (
            "parent",
            terms
                .parent_id
                .as_deref()
                .map(|id| reference(Kind::Session, id)),
        ),
        (
            "patient",
            patient.map(|id| json!({"resourceType": "Patient", "id": id})),
        ),
        (
            "scope",
            (!terms.scope.is_empty()).then(|| terms.scope.clone().into()),
        ),
        ("audience", terms.audience.clone().map(Value::from)),
        ("ctx", (!context.is_empty()).then(|| context.into())),
    ];
    let present = fields
        .into_iter()
        .filter_map(|(name, value)| Some((name.to_owned(), value?)));
    present.collect()
}
