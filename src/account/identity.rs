//! A user who has proved something. Only a passed check or a live Session makes one.

use serde_json::{Value, json};

use crate::failure::Failure;
use crate::model::{Fields, Kind, Object, Resource, session};
use crate::store::Db;
use crate::time::Timestamp;

/// The ways to prove an identity, as `amr` names them (RFC 8176).
pub const BY_PASSWORD: &str = "pwd";
pub const BY_CODE: &str = "otp";
pub const BY_PROVIDER: &str = "fed";

/// It may still lack its second factor; the issuer decides whether it is enough.
#[derive(Clone)]
pub struct Identity {
    user: Resource,
    methods: Vec<String>,
    proved_at: Timestamp,
    basis: Basis,
}

/// What must still hold, inside a later write, for the proof to count.
#[derive(Clone)]
enum Basis {
    /// The user's credentials are the ones that were checked.
    Epoch(i64),
    /// This Session has not ended.
    Session(String),
}

impl Identity {
    /// `epoch` must have been read together with the credentials that were checked.
    pub(super) fn proved(user: Resource, epoch: i64, method: &str, now: Timestamp) -> Identity {
        Identity {
            user,
            methods: vec![method.to_owned()],
            proved_at: now,
            basis: Basis::Epoch(epoch),
        }
    }

    /// A user whom a trusted provider has vouched for; `None` if there is no such user.
    pub fn vouched_for(
        db: &Db,
        user_id: &str,
        now: Timestamp,
    ) -> Result<Option<Identity>, Failure> {
        let found = db.get(Kind::User, user_id)?.zip(db.epoch_of(user_id)?);
        Ok(found.map(|(user, epoch)| Identity::proved(user, epoch, BY_PROVIDER, now)))
    }

    /// The user of a Session, with the proof that was given when it began.
    pub fn of_session(user: Resource, session: &Resource) -> Identity {
        let record = session.at("ctx").unwrap_or(&Value::Null);
        Identity::recalled(user, record, Basis::Session(session.id.clone()))
    }

    /// Takes up a sign-in that [`Identity::suspend`] set aside.
    pub(super) fn resume(user: Resource, suspended: &Value) -> Option<Identity> {
        let basis = Basis::Epoch(suspended.integer("epoch")?);
        Some(Identity::recalled(user, suspended, basis))
    }

    fn recalled(user: Resource, record: &Value, basis: Basis) -> Identity {
        Identity {
            user,
            methods: record.texts("amr").map(str::to_owned).collect(),
            proved_at: Timestamp::from_secs(record.integer("auth_time").unwrap_or(0)),
            basis,
        }
    }

    pub(super) fn with_code(mut self, now: Timestamp) -> Identity {
        self.methods.push(BY_CODE.to_owned());
        self.proved_at = now;
        self
    }

    /// Dates the proof back, for a provider that has relied on an earlier sign-in of its own.
    pub fn proved_by(mut self, latest: Timestamp) -> Identity {
        self.proved_at = self.proved_at.min(latest);
        self
    }

    pub fn user(&self) -> &Resource {
        &self.user
    }

    pub fn was_proved_by(&self, method: &str) -> bool {
        self.methods.iter().any(|used| used == method)
    }

    /// How and when the identity was proved, as a Session's `ctx` keeps it.
    pub fn record(&self) -> Object {
        let mut record = Object::new();
        record.insert("amr".into(), json!(self.methods));
        record.insert("auth_time".into(), self.proved_at.secs().into());
        record
    }

    /// What a pending sign-in keeps until its next step.
    pub(super) fn suspend(&self) -> Value {
        let mut record = self.record();
        if let Basis::Epoch(epoch) = self.basis {
            record.insert("epoch".into(), epoch.into());
        }
        record.into()
    }

    /// The user as stored now; `None` if a reset, sign-out or deletion has voided the proof.
    pub(super) fn confirm(&self, db: &Db, now: Timestamp) -> Result<Option<Resource>, Failure> {
        let holds = match &self.basis {
            Basis::Epoch(epoch) => db.epoch_of(&self.user.id)? == Some(*epoch),
            Basis::Session(id) => {
                let current = db.get(Kind::Session, id)?;
                current.is_some_and(|current| !session::has_ended(&current, now))
            }
        };
        if !holds {
            return Ok(None);
        }
        db.get(Kind::User, &self.user.id)
    }
}
