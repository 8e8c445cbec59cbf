//! The part of the credential check that asks an LDAP directory.
//!
//! A password goes only to the directory that has an entry for the typed name, and never if that
//! name is a local user's. The entry is found first, so all its names share one throttle.

use unicode_normalization::UnicodeNormalization;

use super::credentials::{CredentialError, judge};
use super::identity::Identity;
use super::throttle::{self, Attempt};
use crate::audit::{self, Event};
use crate::context::Context;
use crate::crypto::Secret;
use crate::failure::Failure;
use crate::model::ldap::{BIND_PASSWORD, Directory, Entry, Server, filter};
use crate::model::{Method, User};
use crate::outbound::ldap::{Bind, LdapError, Purpose, Session, Step};
use crate::store::Db;
use crate::text::Text;

/// No directory has a longer name.
const MAX_NAME_BYTES: usize = 1024;
const GONE: &str = "directory-gone";

/// Whom a typed name may mean, as far as the data file knows.
enum Claim {
    Local,
    /// A user whom this directory manages, under this key.
    Member(Directory, String, String),
    /// Nobody yet, or a user by a name that only their directory knows.
    Unknown(Vec<Directory>),
}

/// A person in a directory, and the open session in which they were found.
struct Found<'a> {
    directory: &'a Directory,
    session: Session<'a>,
    person: Entry,
    key: String,
}

/// Checks the password if that is a directory's business, and otherwise gives `None`.
pub(super) fn check_password(
    cx: &Context,
    name: &str,
    typed: &Secret,
) -> Result<Option<Identity>, CredentialError> {
    let claim = cx.store.read(|db| claim(db, name))?;
    let user_id = match &claim {
        Claim::Local => return Ok(None),
        Claim::Member(_, user_id, _) => Some(user_id.as_str()),
        Claim::Unknown(_) => None,
    };
    // A name that nobody has is counted with and without its domain, as a real one would be.
    let bare = name.rsplit('\\').next().unwrap_or(name);
    let (attempt, delay) = cx.store.read(|db| weigh(db, cx, user_id, bare))?;
    let found = match (delay, &claim) {
        (None, _) => {
            find(cx, &claim, name, Purpose::SignIn(&throttle::caller(cx))).map_err(unavailable)?
        }
        // The name may turn out to be that of a user whom this address has signed in as.
        (Some(_), Claim::Unknown(_)) => find(cx, &claim, name, Purpose::Doubtful).unwrap_or(None),
        (Some(seconds), _) => return Err(CredentialError::Throttled(seconds)),
    };
    let outcome = match (found, delay) {
        (Some(found), _) => try_password(cx, found, typed).map(Some),
        (None, Some(seconds)) => return Err(CredentialError::Throttled(seconds)),
        (None, None) => judge(
            cx,
            &attempt,
            user_id,
            CredentialError::WrongPassword,
            |_| Ok(false),
        )
        .map(|()| None),
    };
    // It takes as long as a local user's wrong password. The directory has been left by now.
    if let Err(CredentialError::WrongPassword) = outcome {
        cx.hasher.verify(typed, None).map_err(Failure::from)?;
    }
    outcome
}

/// Asks a user's directory, if they have one, whether they may still sign in. A passkey proves who
/// they are, and no sync may have gone through since they left.
pub(super) fn check_membership(cx: &Context, user_id: &str) -> Result<(), CredentialError> {
    let Some(claim) = cx.store.read(|db| member(db, user_id))? else {
        return Ok(());
    };
    let found = find(cx, &claim, "", Purpose::SignIn(&throttle::caller(cx)));
    let Some(mut found) = found.map_err(unavailable)? else {
        return Err(refuse(cx, Some(user_id), "Not in the directory", GONE));
    };
    // This deactivates someone who is disabled there, so admission turns them away.
    match (cx.reconcile_person)(cx, found.directory, &mut found.session, &found.person)? {
        true => Ok(()),
        false => Err(unstored(cx, Some(user_id))),
    }
}

/// Opens a session as the service account, with the first of these servers that works.
pub fn connect<'a>(
    cx: &'a Context,
    directory: &Directory,
    servers: &[Server],
    purpose: Purpose,
) -> Result<Session<'a>, LdapError> {
    let password = cx.vault.secret(directory.resource(), BIND_PASSWORD);
    let password =
        password.map_err(|cause| LdapError::new(Step::Prepare, directory.label(), cause))?;
    cx.ldap.connect(directory, servers, password, purpose)
}

/// The person who signs in as `name`. A name that fits several people equally well is nobody's.
pub fn person_named(
    session: &mut Session,
    directory: &Directory,
    name: &str,
) -> Result<Option<Entry>, LdapError> {
    let mut meanings = directory.meanings(name);
    meanings.retain(|(_, value)| (1..=MAX_NAME_BYTES).contains(&value.len()));
    if meanings.is_empty() {
        return Ok(None);
    }
    let tests = Vec::from_iter(
        meanings
            .iter()
            .map(|(attribute, value)| filter::equals(attribute, value)),
    );
    let people = people(session, directory, &filter::any(&tests))?;
    for (attribute, value) in meanings {
        match Vec::from_iter(people.iter().filter(|it| it.has(attribute, &value)))[..] {
            [] => {}
            [only] => return Ok(Some(only.clone())),
            _ => break,
        }
    }
    Ok(None)
}

/// The directory's people who also match `test`, which may be empty.
pub fn people(
    session: &mut Session,
    directory: &Directory,
    test: &str,
) -> Result<Vec<Entry>, LdapError> {
    let filter = filter::both(&directory.people_filter(), test);
    let mut people =
        session.search(directory.base_dn(), &filter, &directory.person_attributes())?;
    people.retain(|it| !directory.is_service_account(it));
    Ok(people)
}

/// What the caller is told about a directory that does not work. It is no wrong password.
pub fn unavailable(error: LdapError) -> Failure {
    tracing::warn!(%error, "a directory could not check a sign-in");
    Failure::Unavailable("unavailable-directory")
}

fn claim(db: &Db, name: &str) -> Result<Claim, Failure> {
    let Some(user) = db.user_named(name)? else {
        let directories = db.active_directories()?;
        return Ok(match directories.is_empty() {
            true => Claim::Local,
            false => Claim::Unknown(directories),
        });
    };
    Ok(member(db, user.id())?.unwrap_or(Claim::Local))
}

fn member(db: &Db, user_id: &str) -> Result<Option<Claim>, Failure> {
    let found = db.directory_of(user_id)?.zip(db.membership_of(user_id)?);
    Ok(found.map(|(directory, it)| Claim::Member(directory, user_id.into(), it.key)))
}

/// The attempt, and the seconds that it would have to wait.
fn weigh(
    db: &Db,
    cx: &Context,
    user_id: Option<&str>,
    name: &str,
) -> Result<(Attempt, Option<i64>), Failure> {
    let attempt = Attempt::at_password(db, cx, user_id, name)?;
    let delay = attempt.delay(db, cx.now)?;
    Ok((attempt, delay))
}

/// A directory that is down ends the search: the name may be one of its people's, whose password
/// the next directory must not see.
fn find<'a>(
    cx: &'a Context,
    claim: &'a Claim,
    name: &str,
    purpose: Purpose,
) -> Result<Option<Found<'a>>, LdapError> {
    let (directories, key) = match claim {
        Claim::Member(own, _, key) if own.is_active() => (std::slice::from_ref(own), Some(key)),
        Claim::Unknown(all) => (&all[..], None),
        _ => return Ok(None),
    };
    for directory in directories {
        let mut session = connect(cx, directory, &directory.servers(), purpose)?;
        let person = match key {
            Some(key) => people(&mut session, directory, &directory.key_filter(key))?.pop(),
            None => person_named(&mut session, directory, name)?,
        };
        if let Some(person) = person
            && let Some(key) = directory.key_of(&person)
        {
            return Ok(Some(Found {
                directory,
                session,
                person,
                key,
            }));
        }
    }
    Ok(None)
}

fn try_password(
    cx: &Context,
    mut found: Found,
    typed: &Secret,
) -> Result<Identity, CredentialError> {
    let (directory, source) = (found.directory, found.directory.source());
    // Guesses take turns, so those that our throttle refuses bring no lock-out in the directory nearer.
    let _turn = cx.ldap.turn_at(&found.key);
    let user_id = cx
        .store
        .read(|db| db.member_with_key(&source, &found.key))?;
    let (attempt, delay) = (cx.store).read(|db| weigh(db, cx, user_id.as_deref(), &found.key))?;
    if let Some(seconds) = delay {
        return Err(CredentialError::Throttled(seconds));
    }
    let verdict = bind(cx, &mut found, typed).map_err(unavailable)?;
    let refusal = refusal(verdict, directory);
    judge(cx, &attempt, user_id.as_deref(), refusal, |_| {
        Ok(verdict == Bind::Accepted)
    })?;

    let is_stored = (cx.reconcile_person)(cx, directory, &mut found.session, &found.person)?;
    let identity = cx.store.read(|db| identity(db, cx, &source, &found.key))?;
    let identity = identity.filter(|_| is_stored);
    identity.ok_or_else(|| unstored(cx, user_id.as_deref()))
}

fn unstored(cx: &Context, user_id: Option<&str>) -> CredentialError {
    let advice = "directory-unstored";
    refuse(
        cx,
        user_id,
        "The directory's entry cannot be stored",
        advice,
    )
}

/// Turns away someone who has proved who they are, and gives the audit trail the `reason`.
/// `advice` is the key of what they are told.
fn refuse(
    cx: &Context,
    user_id: Option<&str>,
    reason: &'static str,
    advice: &'static str,
) -> CredentialError {
    let cx = user_id.map_or_else(|| cx.clone(), |id| cx.as_user(id));
    match audit::record_alone(&cx, &Event::sign_in(user_id).refused(reason)) {
        Ok(()) => CredentialError::Directory(Text::new(advice)),
        Err(failure) => failure.into(),
    }
}

fn bind(cx: &Context, found: &mut Found, typed: &Secret) -> Result<Bind, LdapError> {
    let mut verdict = found.session.try_password(&found.person, typed)?;
    // Some keyboards send a letter and its accent apart.
    let composed = Secret::new(typed.reveal().nfc().collect::<String>());
    if verdict == Bind::Wrong && !composed.same_as(typed) {
        verdict = found.session.try_password(&found.person, &composed)?;
    }
    // A server does not enforce every way of marking an account.
    let is_shut_out = found.directory.is_shut_out(&found.person, cx.now);
    Ok(match verdict {
        Bind::Accepted if is_shut_out => Bind::Disabled,
        verdict => verdict,
    })
}

/// What to say unless the password is accepted.
fn refusal(verdict: Bind, directory: &Directory) -> CredentialError {
    CredentialError::Directory(directory.text_about(match verdict {
        Bind::Accepted | Bind::Wrong => return CredentialError::WrongPassword,
        Bind::MustChange => "directory-must-change",
        Bind::Disabled => "directory-disabled",
        Bind::Restricted => "directory-restricted",
    }))
}

fn identity(db: &Db, cx: &Context, source: &str, key: &str) -> Result<Option<Identity>, Failure> {
    let id = db.member_with_key(source, key)?.unwrap_or_default();
    let found = db.find::<User>(&id)?.zip(db.epoch_of(&id)?);
    Ok(found.map(|(user, epoch)| Identity::proved(user, epoch, Method::Password, cx.now)))
}
