//! Which User a provider means by a subject, and the bound on sign-ins that wait for a provider.

use rusqlite::params;

use super::{Db, Tx};
use crate::failure::Failure;
use crate::model::{Kind, Resource};

/// The purpose of a ticket that waits for a provider's answer. The schema indexes these.
pub const PROVIDER_SIGN_IN: &str = "provider-sign-in";

impl Db<'_> {
    /// The user that was created for this subject of this provider.
    pub fn federated_user(
        &self,
        provider_id: &str,
        subject: &str,
    ) -> Result<Option<Resource>, Failure> {
        let clause =
            "WHERE id = (SELECT user_id FROM federated_user WHERE provider_id = ? AND subject = ?)";
        let mut found = self.select(Kind::User, clause, [provider_id, subject])?;
        Ok(found.pop())
    }

    pub fn is_created_by(&self, provider_id: &str, user_id: &str) -> Result<bool, Failure> {
        let sql = "SELECT 1 FROM federated_user WHERE provider_id = ? AND user_id = ?";
        self.any(sql, [provider_id, user_id])
    }

    /// At most two of the users who have this identifier.
    pub fn users_identified_by(&self, system: &str, value: &str) -> Result<Vec<Resource>, Failure> {
        let clause = "WHERE id IN (SELECT user_id FROM user_identifier WHERE value = ? AND system = ? LIMIT 2)";
        self.select(Kind::User, clause, [value, system])
    }
}

impl Tx<'_> {
    /// The link lasts until the user or the provider is deleted.
    pub fn link_federated_user(
        &self,
        provider_id: &str,
        subject: &str,
        user_id: &str,
    ) -> Result<(), Failure> {
        let sql = "INSERT INTO federated_user VALUES (?, ?, ?)";
        self.run(sql, [provider_id, subject, user_id]).map(drop)
    }

    /// Drops the oldest waiting sign-ins, until `address` has at most `each` and all have `total`.
    pub fn trim_provider_sign_ins(
        &self,
        address: &str,
        each: i64,
        total: i64,
    ) -> Result<(), Failure> {
        let beyond = |condition: &str| {
            format!(
                "DELETE FROM ticket WHERE digest IN
                 (SELECT digest FROM ticket WHERE purpose = '{PROVIDER_SIGN_IN}' {condition}
                  ORDER BY expires DESC LIMIT -1 OFFSET ?1)"
            )
        };
        let of_address = beyond("AND terms ->> 'address' = ?2");
        self.run(&of_address, params![each, address])?;
        self.run(&beyond(""), [total]).map(drop)
    }
}
