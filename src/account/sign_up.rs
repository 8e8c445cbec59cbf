//! People create their own accounts. The User comes into being only when the mailed link is used,
//! from the name and address in the link's ticket. The Registration is a record, and gives nothing.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::change_password::{self, Choice, PasswordError};
use super::identity::Identity;
use super::letters::{self, Request, RequestError};
use super::passkey::registration::{self, Duty, Holder, Proposal};
use crate::context::Context;
use crate::crypto::{Secret, random_id};
use crate::failure::Failure;
use crate::mail::{Letter, Wording, outbox};
use crate::model::ticket::{Ticket, TicketKind, TicketTerms};
use crate::model::{Kind, Method, Resource, User, fields};
use crate::policy::Authorized;
use crate::resource::{self, Expect, Owner, ResourceError};
use crate::store::{Db, Tx};
use crate::text::Text;
use crate::time::DAY;

const LINK_LIFE: i64 = DAY;
const LONGEST_NAME: usize = 200;

const INVITATION: Wording = Wording {
    template_id: "auth-signup-email",
    subject: "mail-sign-up-subject",
    html: include_str!("../../templates/mail/sign_up.html"),
};
/// Only the owner of an address learns that it has an account.
const REGISTERED: Wording = Wording {
    template_id: "auth-signup-registered-email",
    subject: "mail-registered-subject",
    html: include_str!("../../templates/mail/registered.html"),
};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Terms {
    pub to: String,
    name: String,
    query: String,
    /// That of the page on which they signed up, unless it was only the clinic's default.
    language: Option<String>,
    /// The id of the Registration. An address that has an account gets none.
    registration: Option<String>,
}

impl TicketTerms for Terms {
    const KIND: TicketKind = TicketKind::SignUp;
}

/// A sign-up whose link is valid.
pub struct SignUp {
    ticket: Ticket<Terms>,
    registration: Resource,
}

impl SignUp {
    pub fn email(&self) -> &str {
        &self.ticket.terms.to
    }

    /// The query of the page on which the sign-up began.
    pub fn query(&self) -> &str {
        &self.ticket.terms.query
    }

    pub fn language(&self) -> Option<&str> {
        self.ticket.terms.language.as_deref()
    }
}

/// `query`, with its `?`, says where the sign-in goes on afterwards.
pub fn request(
    cx: &Context,
    name: &str,
    typed: &str,
    query: &str,
    language: Option<&str>,
) -> Result<(), RequestError> {
    let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
    if name.is_empty() {
        return Err(RequestError::Name(Text::new("sign-up-no-name")));
    }
    if name.chars().count() > LONGEST_NAME || name.contains(char::is_control) {
        let fault = Text::new("sign-up-bad-name").with("most", LONGEST_NAME);
        return Err(RequestError::Name(fault));
    }
    let to = letters::address(typed)?;
    fields::normalize(Kind::User, json!({"email": to})).map_err(|_| RequestError::NotAnAddress)?;
    if !is_open_to(cx, to) {
        let endings = domains(cx).map(|domain| Text::Verbatim(format!("@{domain}")));
        return Err(RequestError::Domain(Text::list(endings, "list-or")));
    }
    let terms = Terms {
        to: to.to_owned(),
        name,
        query: query.to_owned(),
        language: language.map(str::to_owned),
        registration: None,
    };
    letters::request(cx, Request::SignUp(terms))
}

/// Stores the Registration, unless the address has an account, and puts a letter in the outbox.
pub(super) fn post(tx: &Tx, cx: &Context, mut terms: Terms) -> Result<(), ResourceError> {
    let to = terms.to.clone();
    if tx.user_named(&to)?.is_some() {
        return outbox::post(tx, cx, &REGISTERED, &to, Request::SignUp(terms).to_json()?).map(drop);
    }
    let record = json!({"status": "active", "resource": user_of(&terms)});
    // It holds no secret, so preparing it neither hashes nor reads.
    let prepared = resource::prepare(cx, Kind::Registration, None, record)?;
    let written = resource::commit(tx, &Authorized::by_own_rules(cx), prepared, Expect::Absent)?;
    terms.registration = Some(written.resource.id);
    outbox::post(tx, cx, &INVITATION, &to, Request::SignUp(terms).to_json()?).map(drop)
}

pub(super) fn letter(cx: &Context, terms: &Terms) -> Result<Option<Letter>, Failure> {
    let Terms {
        to, name, query, ..
    } = terms;
    let owner = cx.store.read(|db| db.user_named(to))?;
    let letter = |wording, route: String, token: &str| Letter {
        wording,
        to: to.to_owned(),
        languages: Letter::languages(owner.as_ref(), terms.language.as_deref()),
        texts: Vec::new(),
        // Templates written for Aidbox build the link from `id`.
        values: json!({
            "link": cx.base.url(&route),
            "id": token,
            "params": {"email": to, "username": to, "data": {"name": name}},
        }),
    };
    if terms.registration.is_none() {
        return Ok(Some(letter(&REGISTERED, format!("/auth/login{query}"), "")));
    }
    let token = Secret::random();
    cx.store.write(|tx| {
        if open_registration(tx, cx, terms)?.is_none() {
            return Ok(None);
        }
        tx.put_ticket(&Ticket {
            digest: token.digest(),
            user_id: None,
            expires: cx.now.plus_secs(LINK_LIFE),
            terms: terms.clone(),
        })?;
        let route = format!("/auth/signup/confirm/{}", token.reveal());
        Ok(Some(letter(&INVITATION, route, token.reveal())))
    })
}

/// Looks at a link without spending it, as a mail scanner may do before its owner.
pub fn inspect(cx: &Context, token: &Secret) -> Result<SignUp, PasswordError> {
    cx.store.read(|db| find(db, cx, token))
}

/// Spends the link and creates the User, who has thereby proved the password.
pub fn finish(cx: &Context, token: &Secret, choice: &Choice) -> Result<Identity, PasswordError> {
    let mut user = user_of(&inspect(cx, token)?.ticket.terms);
    user["password"] = choice.hash(cx, &Owner::of("", &user))?.into();
    create(cx, token, user, &[Method::Password], |tx, cx, user| {
        change_password::check_is_of_use(tx, cx, user.id())
    })
}

/// The same with a passkey and no password. Also returns the user's recovery codes.
pub fn finish_with_passkey(
    cx: &Context,
    token: &Secret,
    proposal: &Proposal,
) -> Result<(Identity, Vec<Secret>), PasswordError> {
    let terms = inspect(cx, token)?.ticket.terms;
    let new = registration::verify(cx, Holder::Newcomer(&terms.to), Duty::SignIn, proposal)?;
    let mut codes = Vec::new();
    let identity = create(cx, token, user_of(&terms), new.methods(), |tx, cx, user| {
        codes = new.store(tx, cx, user)??;
        Ok(())
    })?;
    Ok((identity, codes))
}

/// `complete` runs in the write that stores the User, who has then proved `methods`.
fn create(
    cx: &Context,
    token: &Secret,
    user: Value,
    methods: &[Method],
    complete: impl FnOnce(&Tx, &Context, &User) -> Result<(), PasswordError>,
) -> Result<Identity, PasswordError> {
    let id = random_id();
    let cx = &cx.as_user(&id);
    let prepared = resource::prepare(cx, Kind::User, Some(&id), user)?;
    cx.store.write(|tx| {
        let sign_up = find(tx, cx, token)?;
        tx.take_ticket(&sign_up.ticket)?;
        let cx = &Authorized::by_own_rules(cx);
        resource::commit(tx, cx, prepared, Expect::Absent)?;
        let user = resource::mark_email_verified(tx, cx, &id, sign_up.email())?;
        resource::amend(tx, cx, &sign_up.registration, None, |body| {
            body.insert("status".into(), "activated".into());
        })?;
        complete(tx, cx, &user)?;
        Ok(Identity::as_stored(tx, user, methods, cx.now)?)
    })
}

fn find(db: &Db, cx: &Context, token: &Secret) -> Result<SignUp, PasswordError> {
    let ticket = db.ticket::<Terms>(token.digest(), cx.now)?;
    let ticket = ticket.ok_or(PasswordError::InvalidToken)?;
    let registration = open_registration(db, cx, &ticket.terms)?;
    Ok(SignUp {
        registration: registration.ok_or(PasswordError::InvalidToken)?,
        ticket,
    })
}

/// An administrator withdraws a sign-up by deleting its Registration, or by closing its domain.
fn open_registration(db: &Db, cx: &Context, terms: &Terms) -> Result<Option<Resource>, Failure> {
    let (to, id) = (&terms.to, terms.registration.as_deref().unwrap_or_default());
    if !is_open_to(cx, to) || db.user_named(to)?.is_some() {
        return Ok(None);
    }
    let registration = db.get(Kind::Registration, id)?;
    Ok(registration.filter(|it| {
        it.body
            .get("status")
            .is_some_and(|status| status == "active")
    }))
}

/// All that the form can set.
fn user_of(terms: &Terms) -> Value {
    let mut user = json!({"email": terms.to, "name": {"formatted": terms.name}});
    if let Some(language) = &terms.language {
        user["preferredLanguage"] = language.as_str().into();
    }
    user
}

fn is_open_to(cx: &Context, address: &str) -> bool {
    let security = &cx.settings.security;
    let own = address.rsplit('@').next().unwrap_or_default();
    let is_listed = domains(cx).any(|domain| domain.eq_ignore_ascii_case(own));
    security.signup && (security.signup_domains.is_empty() || is_listed)
}

fn domains<'a>(cx: &'a Context) -> impl Iterator<Item = &'a str> {
    let listed = cx.settings.security.signup_domains.iter();
    listed.map(|domain| domain.trim_start_matches('@'))
}
