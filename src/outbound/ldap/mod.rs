//! Reading LDAP directories, and asking them about passwords.
//!
//! A directory's servers are tried in turn, beginning with the one that answered last. Only a few
//! callers may wait for one directory, so a silent one cannot take the threads that others need.

mod connection;
mod trust;

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use self::connection::{Connection, Patience};
use super::roots::Roots;
use crate::crypto::Secret;
use crate::model::fields::Fault;
use crate::model::ldap::{Directory, Encryption, Entry, Server, filter};
use crate::model::{Fields, Object};

/// How many callers may wait for one directory: in all, from one address, and while it is down.
const CALLERS: usize = 32;
const CALLERS_PER_ADDRESS: usize = 24;
const FEW_CALLERS: usize = 4;
const LONGEST_SYNC: Duration = Duration::from_secs(10 * 60);

pub struct Client {
    timeout: Duration,
    roots: Roots,
    /// By the directory's id.
    states: Mutex<HashMap<String, State>>,
    turns: (RandomState, [Mutex<()>; 32]),
}

#[derive(Default)]
struct State {
    /// The network address of each.
    callers: Vec<String>,
    /// The server to try first.
    first: usize,
    is_down: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose<'a> {
    /// A sign-in from this network address.
    SignIn(&'a str),
    /// A sign-in from an address that has been guessing. It must not crowd out the others.
    Doubtful,
    /// An administrator's, or the server's own. It may read for long, and is not turned away.
    Sync,
}

/// The directory's verdict on a password.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bind {
    Accepted,
    Wrong,
    /// The password is right, and has expired or was set by an administrator.
    MustChange,
    /// The password is right, and the account is disabled or has expired.
    Disabled,
    /// The password is right, but not for this hour or this computer.
    Restricted,
}

/// The steps of a connection, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Prepare,
    Resolve,
    Connect,
    Tls,
    Bind,
    Search,
}

/// It holds no password, and is for administrators and the log.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{} failed at {server}: {cause}", step.label())]
pub struct LdapError {
    pub step: Step,
    pub cause: String,
    server: String,
    /// Another server may do better.
    is_outage: bool,
}

/// A connection on which the service account has bound.
pub struct Session<'a> {
    connection: Connection,
    account: Option<(String, Secret)>,
    /// Somebody else's password has been tried since.
    must_rebind: bool,
    seat: Seat<'a>,
    place: usize,
}

/// One of a directory's callers.
struct Seat<'a> {
    client: &'a Client,
    directory_id: String,
    address: String,
}

impl Client {
    pub fn new(timeout: Duration, roots: Roots) -> Client {
        Client {
            timeout: timeout.min(LONGEST_SYNC),
            roots,
            states: Mutex::default(),
            turns: Default::default(),
        }
    }

    /// Opens a session with the first of these servers that works. `password` is the service account's.
    pub fn connect(
        &self,
        directory: &Directory,
        servers: &[Server],
        password: Option<Secret>,
        purpose: Purpose,
    ) -> Result<Session<'_>, LdapError> {
        let fail = |cause: &str| LdapError::new(Step::Connect, directory.label(), cause);
        let seat = Seat::take(self, directory.id(), purpose);
        let seat = seat.ok_or_else(|| fail("too many sign-ins are waiting for it already"))?;
        let name = directory.bind_dn().map(str::to_owned);
        let account = name.map(|it| (it, password.unwrap_or_else(|| Secret::new(""))));
        let (first, mut error) = (seat.with(|it| it.first), fail("it has no server"));
        for place in (0..servers.len()).map(|it| (first + it) % servers.len()) {
            let share = self.timeout / servers.len() as u32;
            match self.open(directory, &servers[place], account.as_ref(), share) {
                Ok(mut connection) => {
                    seat.with(|it| (it.first, it.is_down) = (place, false));
                    connection.patience = self.patience(match purpose {
                        Purpose::Sync => LONGEST_SYNC,
                        Purpose::SignIn(_) | Purpose::Doubtful => self.timeout,
                    });
                    return Ok(Session {
                        connection,
                        account,
                        must_rebind: false,
                        seat,
                        place,
                    });
                }
                // The others would refuse it too, and each try brings its lock-out nearer.
                Err(refusal) if refusal.step == Step::Bind && !refusal.is_outage => {
                    return Err(refusal);
                }
                Err(outage) => error = outage,
            }
            tracing::warn!(directory = directory.id(), %error, "a directory's server does not work");
        }
        seat.with(|it| it.is_down = true);
        Err(error)
    }

    /// Waits until nobody else is trying a password of this entry.
    pub fn turn_at(&self, key: &str) -> MutexGuard<'_, ()> {
        let (hasher, turns) = &self.turns;
        let turn = &turns[hasher.hash_one(key) as usize % turns.len()];
        turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open(
        &self,
        directory: &Directory,
        server: &Server,
        account: Option<&(String, Secret)>,
        limit: Duration,
    ) -> Result<Connection, LdapError> {
        let is_encrypted = server.encryption != Encryption::None;
        let tls = is_encrypted.then(|| trust::of(directory, &self.roots));
        let tls = tls.transpose();
        let tls = tls.map_err(|cause| LdapError::new(Step::Prepare, server, cause))?;
        let mut connection = Connection::open(server, tls, self.patience(limit))?;
        bind_as_service(&mut connection, account)?;
        Ok(connection)
    }

    fn patience(&self, in_all: Duration) -> Patience {
        Patience {
            each: self.timeout,
            deadline: Instant::now() + in_all,
        }
    }
}

impl Session<'_> {
    /// All that matches below `base`, read in pages. Referrals are never followed.
    pub fn search(
        &mut self,
        base: &str,
        filter: &str,
        attributes: &[&str],
    ) -> Result<Vec<Entry>, LdapError> {
        if self.must_rebind {
            bind_as_service(&mut self.connection, self.account.as_ref())?;
            self.must_rebind = false;
        }
        let found = self.connection.search(base, filter, attributes);
        found.inspect_err(|error| self.note(error))
    }

    /// An empty password is wrong, and is never sent.
    pub fn try_password(&mut self, person: &Entry, password: &Secret) -> Result<Bind, LdapError> {
        self.must_rebind = true;
        let verdict = self.connection.bind(&person.dn, password);
        Ok(verdict.inspect_err(|error| self.note(error))?.0)
    }

    /// A server that fails in mid-session is tried last the next time.
    fn note(&self, error: &LdapError) {
        if error.is_outage {
            self.seat.with(|it| it.first = self.place + 1);
        }
    }
}

fn bind_as_service(
    connection: &mut Connection,
    account: Option<&(String, Secret)>,
) -> Result<(), LdapError> {
    let Some((name, password)) = account else {
        return connection.bind_anonymously();
    };
    match connection.bind(name, password)? {
        (Bind::Accepted, _) => Ok(()),
        (Bind::MustChange, words) => {
            let words = format!("the service account's password must be changed; {words}");
            Err(LdapError::new(Step::Bind, &connection.server, words))
        }
        (_, words) => Err(LdapError::new(Step::Bind, &connection.server, words)),
    }
}

impl<'a> Seat<'a> {
    fn take(client: &'a Client, directory_id: &str, purpose: Purpose) -> Option<Seat<'a>> {
        let address = match purpose {
            Purpose::SignIn(address) => address,
            Purpose::Doubtful | Purpose::Sync => "",
        };
        let seat = Seat {
            client,
            directory_id: directory_id.into(),
            address: address.into(),
        };
        let is_free = seat.with(|state| {
            state.callers.push(address.into());
            let (all, own) = (
                state.callers.len(),
                state.callers.iter().filter(|it| *it == address),
            );
            match purpose {
                Purpose::Sync => true,
                Purpose::SignIn(_) if !state.is_down => {
                    all <= CALLERS && own.count() <= CALLERS_PER_ADDRESS
                }
                Purpose::SignIn(_) | Purpose::Doubtful => all <= FEW_CALLERS,
            }
        });
        is_free.then_some(seat)
    }

    fn with<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        let mut states = (self.client.states.lock()).unwrap_or_else(PoisonError::into_inner);
        work(states.entry(self.directory_id.clone()).or_default())
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.with(|state| {
            let place = state.callers.iter().position(|it| *it == self.address);
            place.map(|it| state.callers.swap_remove(it))
        });
    }
}

impl Step {
    pub fn label(self) -> &'static str {
        match self {
            Step::Prepare => "Reading the CA and the password",
            Step::Resolve => "Looking up the name",
            Step::Connect => "Connecting",
            Step::Tls => "Starting TLS",
            Step::Bind => "Binding",
            Step::Search => "Searching",
        }
    }
}

impl LdapError {
    pub fn new(step: Step, server: impl ToString, cause: impl ToString) -> LdapError {
        LdapError {
            step,
            cause: cause.to_string(),
            server: server.to_string(),
            is_outage: false,
        }
    }
}

/// What only this client can tell about an IdentityProvider that is being saved.
pub fn check(provider: &Object) -> Vec<Fault> {
    let fault = |field, cause| Fault::new(format!("IdentityProvider.ldap.{field}"), cause);
    let own = provider.text("ldap.userFilter").map(filter::enclosed);
    let unfit = own.filter(|it| !connection::is_filter(it));
    let advice = "must be an LDAP filter of up to 4,096 bytes, such as (department=Ward A)";
    let pasted = provider.text("ldap.caCertificate");
    let damage = pasted.and_then(|it| super::roots::parse(it.as_bytes()).err());
    let faults = [
        unfit.map(|_| fault("userFilter", advice.to_owned())),
        damage.map(|cause| fault("caCertificate", cause)),
    ];
    faults.into_iter().flatten().collect()
}
