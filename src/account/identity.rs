//! A user who has proved something. Only a passed check or a live Session makes one.

use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::model::{Method, Session, User};
use crate::store::Db;
use crate::time::Timestamp;

/// It may still lack its second factor; admission decides whether it is enough.
#[derive(Clone)]
pub struct Identity {
    user: User,
    evidence: Evidence,
}

/// How and when an identity was proved. A pending sign-in keeps it until its next step.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Evidence {
    #[serde(rename = "amr")]
    methods: Vec<Method>,
    auth_time: i64,
    /// See [`Session::is_undated`].
    #[serde(default)]
    is_undated: bool,
    /// In microseconds, for a proof that a Session has passed on: when its first factor was given.
    signed_in_at: Option<i64>,
    #[serde(flatten)]
    basis: Basis,
}

/// What must still hold, inside a later write, for the proof to count.
#[derive(Clone, Serialize, Deserialize)]
enum Basis {
    /// The user's credentials are the ones that were checked.
    #[serde(rename = "epoch")]
    Epoch(i64),
    /// This Session has not ended.
    #[serde(rename = "during")]
    Session(String),
}

impl Evidence {
    /// The Session that has passed the proof on, if one has.
    pub(super) fn session_id(&self) -> Option<&str> {
        match &self.basis {
            Basis::Session(id) => Some(id),
            Basis::Epoch(_) => None,
        }
    }
}

impl Identity {
    /// `epoch` must have been read together with the credentials that were checked.
    pub(super) fn proved(user: User, epoch: i64, method: Method, now: Timestamp) -> Identity {
        let evidence = Evidence {
            methods: vec![method],
            auth_time: now.secs(),
            is_undated: false,
            signed_in_at: None,
            basis: Basis::Epoch(epoch),
        };
        Identity { user, evidence }
    }

    /// For the write that has checked or stored the credential behind `methods`.
    pub(super) fn as_stored(
        db: &Db,
        user: User,
        methods: &[Method],
        now: Timestamp,
    ) -> Result<Identity, Failure> {
        let evidence = Evidence {
            methods: methods.to_vec(),
            auth_time: now.secs(),
            is_undated: false,
            signed_in_at: None,
            basis: Basis::Epoch(db.epoch_of(user.id())?.unwrap_or_default()),
        };
        Ok(Identity { user, evidence })
    }

    /// A user whom a trusted provider has vouched for; `None` if there is no such user.
    pub fn vouched_for(
        db: &Db,
        user_id: &str,
        now: Timestamp,
    ) -> Result<Option<Identity>, Failure> {
        let found = db.find::<User>(user_id)?.zip(db.epoch_of(user_id)?);
        Ok(found.map(|(user, epoch)| Identity::proved(user, epoch, Method::Provider, now)))
    }

    /// The user of a Session, with the proof that was given when it began.
    pub fn of_session(user: User, session: &Session) -> Identity {
        let evidence = Evidence {
            methods: session.methods(),
            auth_time: session.proved_at().secs(),
            is_undated: session.is_undated(),
            signed_in_at: Some(session.signed_in_at().micros()),
            basis: Basis::Session(session.id().to_owned()),
        };
        Identity { user, evidence }
    }

    /// Takes up a sign-in whose [`Identity::evidence`] was set aside.
    pub(super) fn resume(
        db: &Db,
        user_id: Option<&str>,
        evidence: &Evidence,
    ) -> Result<Option<Identity>, Failure> {
        let user = db.find::<User>(user_id.unwrap_or_default())?;
        let evidence = evidence.clone();
        Ok(user.map(|user| Identity { user, evidence }))
    }

    pub(super) fn evidence(&self) -> Evidence {
        self.evidence.clone()
    }

    /// Adds the methods that have just been proved.
    pub(super) fn with(mut self, methods: &[Method], now: Timestamp) -> Identity {
        // A step-up makes a sign-in stronger, and no younger.
        if self.evidence.signed_in_at.is_none() {
            self.evidence.auth_time = now.secs();
            self.evidence.is_undated = false;
        }
        self.with_same_date(methods)
    }

    /// As [`Identity::with`], for a factor that has only just been enrolled. Whoever is at the browser
    /// could do that, so it does not make a provider's earlier sign-in any younger.
    pub(super) fn with_enrolled(self, methods: &[Method], now: Timestamp) -> Identity {
        match self.methods().contains(&Method::Provider) {
            true => self.with_same_date(methods),
            false => self.with(methods, now),
        }
    }

    fn with_same_date(mut self, methods: &[Method]) -> Identity {
        for method in methods {
            if !self.evidence.methods.contains(method) {
                self.evidence.methods.push(*method);
            }
        }
        self
    }

    /// Dates the proof back, for a provider that has relied on an earlier sign-in of its own.
    pub fn proved_by(mut self, latest: Timestamp) -> Identity {
        self.evidence.auth_time = self.evidence.auth_time.min(latest.secs());
        self
    }

    /// For a provider that may have relied on an earlier sign-in, and has not said.
    pub fn undated(mut self) -> Identity {
        self.evidence.is_undated = true;
        self
    }

    /// For a proof that only repeats what this Session was begun with.
    pub(super) fn dated_as(mut self, session: &Session) -> Identity {
        self.evidence.is_undated = session.is_undated();
        self.proved_by(session.proved_at())
    }

    pub fn is_undated(&self) -> bool {
        self.evidence.is_undated
    }

    pub fn user(&self) -> &User {
        &self.user
    }

    pub fn methods(&self) -> &[Method] {
        &self.evidence.methods
    }

    /// See [`Session::signed_in_at`]; `None` if the first factor has only just been given.
    pub(super) fn signed_in_at(&self) -> Option<Timestamp> {
        self.evidence.signed_in_at.map(Timestamp::from_micros)
    }

    pub fn proved_at(&self) -> Timestamp {
        Timestamp::from_secs(self.evidence.auth_time)
    }

    /// The user as stored now; `None` if a reset, sign-out or deletion has voided the proof.
    pub(super) fn confirm(&self, db: &Db, now: Timestamp) -> Result<Option<User>, Failure> {
        let holds = match &self.evidence.basis {
            Basis::Epoch(epoch) => db.epoch_of(self.user.id())? == Some(*epoch),
            Basis::Session(id) => db.live_session(id, now)?.is_some(),
        };
        if !holds {
            return Ok(None);
        }
        db.find(self.user.id())
    }
}
