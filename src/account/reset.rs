//! Resetting a password by a link. The link alone never sets the password of a user who has a
//! second factor: a code turns it into a one-minute token, and only that does.

use serde_json::{Value, json};

use super::change_password::{self, PasswordError};
use super::credentials;
use crate::context::Context;
use crate::crypto::{Secret, random_id};
use crate::failure::Failure;
use crate::model::user::has_second_factor;
use crate::model::{Fields, Kind, Resource, params};
use crate::resource::{self, ResourceError};
use crate::store::{Db, Ticket};
use crate::time::MINUTE;

const LINK: &str = "password-reset";
const LINK_LIFE: i64 = 15 * MINUTE;
const PASSWORD_SET: &str = "password-set";
const PASSWORD_SET_LIFE: i64 = MINUTE;

/// Where a User keeps the id of an administrator's link.
pub(super) const FORCED_LINK: &str = "/passwordResetJti";

const FORCED: (&str, &str) = ("password-force-reset", "Password reset by an administrator");
const BY_LINK: (&str, &str) = ("password-self-reset", "Password set through a reset link");

pub struct ResetLink {
    pub token: Secret,
    pub url: Secret,
}

impl ResetLink {
    fn new(cx: &Context, token: Secret, redirect_to: Option<&str>) -> ResetLink {
        let onward = redirect_to.map(|path| ("redirect_to", path));
        let query = params::encode([("token", token.reveal())].into_iter().chain(onward));
        let url = Secret::new(cx.base.url(&format!("/auth/reset-password?{query}")));
        ResetLink { token, url }
    }
}

/// A valid reset token or password-set token, and whose it is.
pub struct Reset {
    pub user: Resource,
    ticket: Ticket,
}

impl Reset {
    pub fn needs_code(&self) -> bool {
        self.ticket.purpose == LINK && has_second_factor(&self.user)
    }
}

/// Voids a user's password, Sessions and earlier links, and returns a link to choose a new one.
pub fn force(cx: &Context, user_id: &str) -> Result<ResetLink, ResourceError> {
    let jti = random_id();
    let (token, ticket) = mint(cx, user_id, LINK, LINK_LIFE, &jti)?;
    cx.store.write(|tx| {
        let user = resource::find(tx, Kind::User, user_id)?;
        resource::check_may_change_credentials(tx, cx, user_id)?;
        resource::amend(tx, cx, &user, Some(FORCED), |body| {
            body.shift_remove("password");
            body.insert("passwordResetJti".into(), jti.as_str().into());
        })?;
        resource::sign_out_everywhere(tx, &user)?;
        let terms = json!({"jti": jti});
        tx.add_ticket(&Ticket { terms, ..ticket })?;
        Ok::<_, ResourceError>(())
    })?;
    Ok(ResetLink::new(cx, token, None))
}

/// A link that leaves the password and other links working; `None` if the user's credentials have
/// changed since `epoch` was read.
pub(super) fn for_mail(
    cx: &Context,
    user_id: &str,
    epoch: i64,
    redirect_to: Option<&str>,
) -> Result<Option<ResetLink>, Failure> {
    let (token, ticket) = mint(cx, user_id, LINK, LINK_LIFE, &random_id())?;
    cx.store.write(|tx| {
        if tx.epoch_of(user_id)? != Some(epoch) {
            return Ok(None);
        }
        tx.add_ticket(&ticket)?;
        Ok(Some(ResetLink::new(cx, token, redirect_to)))
    })
}

/// Looks at a token without spending it, as a mail scanner may do before its owner.
pub fn inspect(cx: &Context, token: &Secret) -> Result<Reset, PasswordError> {
    cx.store.read(|db| find(db, cx, token))
}

/// Trades a reset token and a right code for a password-set token.
pub fn pass_second_factor(
    cx: &Context,
    token: &Secret,
    code: &Secret,
) -> Result<Secret, PasswordError> {
    let reset = inspect(cx, token)?;
    match (reset.ticket.purpose, reset.needs_code()) {
        (_, true) => credentials::check_code(cx, &reset.user.id, code)?,
        (LINK, false) => return Err(PasswordError::NoSecondFactor),
        _ => return Err(PasswordError::InvalidToken),
    }
    let (password_set, ticket) = mint(
        cx,
        &reset.user.id,
        PASSWORD_SET,
        PASSWORD_SET_LIFE,
        &random_id(),
    )?;
    cx.store.write(|tx| {
        // The link may have been replaced since it was inspected.
        let terms = find(tx, cx, token)?.ticket.terms;
        tx.add_ticket(&Ticket { terms, ..ticket })?;
        Ok(password_set)
    })
}

/// Sets the password, which spends every link of the user and signs them out everywhere.
pub fn finish(cx: &Context, token: &Secret, password: &Secret) -> Result<(), PasswordError> {
    let ready = |db: &Db| match find(db, cx, token)? {
        reset if reset.needs_code() => Err(PasswordError::NeedsCode),
        reset => Ok(reset.user),
    };
    cx.store.read(ready)?;
    let hash = change_password::hash_new(cx, password)?;
    cx.store.write(|tx| {
        let user = ready(tx)?;
        Ok(change_password::set(
            tx,
            &cx.as_user(&user.id),
            &user,
            hash,
            Some(BY_LINK),
        )?)
    })
}

fn find(db: &Db, cx: &Context, token: &Secret) -> Result<Reset, PasswordError> {
    let with = |purpose| db.ticket(token.digest(), purpose, cx.now);
    let ticket = with(LINK)?
        .or(with(PASSWORD_SET)?)
        .ok_or(PasswordError::InvalidToken)?;
    let user = db.get(Kind::User, ticket.user_id.as_deref().unwrap_or_default())?;
    // An administrator can withdraw a link by removing `passwordResetJti` from the user.
    let is_current = |user: &Resource| {
        let jti = ticket.terms.at("jti");
        jti.is_none() || jti == user.secrets.get(FORCED_LINK)
    };
    let user = user.filter(is_current).ok_or(PasswordError::InvalidToken)?;
    Ok(Reset { user, ticket })
}

/// A JWT, because apps read its claims. We recognise it by its ticket, for this purpose only.
fn mint(
    cx: &Context,
    user_id: &str,
    purpose: &'static str,
    life: i64,
    jti: &str,
) -> Result<(Secret, Ticket), Failure> {
    let expires = cx.now.plus_secs(life);
    let claims = json!({
        "iss": cx.base.to_string(),
        "aud": cx.base.url("/auth/reset-password"),
        "sub": user_id,
        "typ": purpose,
        "jti": jti,
        // `jti` can be read from the User, so it is not the token's random part.
        "rnd": Secret::random().reveal(),
        "iat": cx.now.secs(),
        "exp": expires.secs(),
    });
    let token = cx.keyring.sign(&cx.store, &claims)?;
    let ticket = Ticket {
        digest: token.digest(),
        purpose,
        user_id: Some(user_id.to_owned()),
        expires,
        terms: Value::Null,
    };
    Ok((token, ticket))
}
