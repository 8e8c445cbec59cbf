//! Finding resources by what refers to whom.

use super::Db;
use crate::failure::Failure;
use crate::model::{Kind, Resource};

/// The condition that a row of `accesspolicy` admits whomever it names to all our own routes.
pub(super) const ALLOWS_ALL: &str =
    "resource ->> 'engine' = 'allow' AND resource -> 'hosts' IS NULL
    AND coalesce(resource ->> 'type', 'rest') = 'rest'";

impl Db<'_> {
    pub fn roles_of(&self, user_id: &str) -> Result<Vec<Resource>, Failure> {
        self.select(Kind::Role, "WHERE user_id = ?", [user_id])
    }

    /// The Grants that a User gave, or that a Client was given.
    pub fn grants_of(&self, party: &Resource) -> Result<Vec<Resource>, Failure> {
        let clause = format!("WHERE {} = ?", party_column(party));
        self.select(Kind::Grant, &clause, [&party.id])
    }

    /// The AuthConfig in force. Any id applies; of several, the one changed last does.
    pub fn auth_config(&self) -> Result<Option<Resource>, Failure> {
        let newest = self.select(Kind::AuthConfig, "ORDER BY txid DESC LIMIT 1", [])?;
        Ok(newest.into_iter().next())
    }

    /// Whether a User or Client has an `allow` policy for our own routes, by a link or by a Role.
    pub fn is_full_administrator(&self, kind: Kind, id: &str) -> Result<bool, Failure> {
        let sql = format!(
            "SELECT 1 FROM accesspolicy, json_each(resource, '$.link') AS link
             WHERE {ALLOWS_ALL} AND link.value ->> 'resourceType' = ?1 AND link.value ->> 'id' = ?2
               AND (resource ->> 'roleName' IS NULL OR ?1 = 'User'
                    AND resource ->> 'roleName' IN (SELECT name FROM role WHERE user_id = ?2))
             UNION ALL
             SELECT 1 FROM role WHERE ?1 = 'User' AND user_id = ?2 AND name IN ({})",
            administrator_roles()
        );
        self.any(&sql, [kind.name(), id])
    }

    /// Whether a Role of this name makes its user a full administrator.
    pub fn is_administrator_role(&self, name: &str) -> Result<bool, Failure> {
        self.any(
            &format!("SELECT 1 WHERE ? IN ({})", administrator_roles()),
            [name],
        )
    }
}

/// A query for the names of the Roles that make a full administrator.
fn administrator_roles() -> String {
    format!(
        "SELECT resource ->> 'roleName' FROM accesspolicy WHERE {ALLOWS_ALL} AND resource -> 'link' IS NULL"
    )
}

/// The column by which Sessions and Grants refer to `party`, a User or a Client.
pub(super) fn party_column(party: &Resource) -> &'static str {
    match party.kind {
        Kind::Client => "client_id",
        _ => "user_id",
    }
}
