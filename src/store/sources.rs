//! Which users and Roles each source of people manages, and how its files are read.

use rusqlite::params;

use super::{Db, Tx};
use crate::failure::Failure;
use crate::time::Timestamp;

/// That a source manages a user.
#[derive(Clone, PartialEq, Eq)]
pub struct Membership {
    pub source: String,
    /// What the source knows the user by.
    pub key: String,
    /// The user is inactive by the source's doing, so the source may undo that.
    pub has_deactivated: bool,
}

pub struct SourceSummary {
    pub name: String,
    pub synced: Timestamp,
    pub users: u32,
}

impl Db<'_> {
    pub fn membership_of(&self, user_id: &str) -> Result<Option<Membership>, Failure> {
        let sql = "SELECT source, key, has_deactivated FROM source_user WHERE user_id = ?";
        self.one(sql, [user_id], |row| {
            Ok(Membership {
                source: row.get(0)?,
                key: row.get(1)?,
                has_deactivated: row.get(2)?,
            })
        })
    }

    pub fn member_with_key(&self, source: &str, key: &str) -> Result<Option<String>, Failure> {
        let sql = "SELECT user_id FROM source_user WHERE source = ? AND key = ?";
        self.one(sql, [source, key], |row| row.get(0))
    }

    /// The keys of the source's people who are active.
    pub fn keys_in_force(&self, source: &str) -> Result<Vec<String>, Failure> {
        let sql = r#"SELECT key FROM source_user JOIN "user" ON id = user_id
                     WHERE source = ? AND resource ->> 'inactive' IS NOT 1 ORDER BY key"#;
        self.all(sql, [source], |row| row.get(0))
    }

    /// The ids of the user's Roles that this source gave.
    pub fn roles_given(&self, source: &str, user_id: &str) -> Result<Vec<String>, Failure> {
        let sql = "SELECT id FROM role CROSS JOIN source_role ON role_id = id WHERE source = ? AND user_id = ?";
        self.all(sql, [source, user_id], |row| row.get(0))
    }

    pub fn source_settings(&self, name: &str) -> Result<Option<String>, Failure> {
        self.one(
            "SELECT settings FROM source WHERE name = ?",
            [name],
            |row| row.get(0),
        )
    }

    pub fn sources(&self) -> Result<Vec<SourceSummary>, Failure> {
        let sql = "SELECT name, synced, (SELECT count(*) FROM source_user WHERE source = name)
                   FROM source ORDER BY name";
        self.all(sql, [], |row| {
            Ok(SourceSummary {
                name: row.get(0)?,
                synced: Timestamp::from_secs(row.get(1)?),
                users: row.get(2)?,
            })
        })
    }
}

impl Tx<'_> {
    pub fn save_source(&self, name: &str, settings: &str, now: Timestamp) -> Result<(), Failure> {
        self.run(
            "REPLACE INTO source VALUES (?, ?, ?)",
            params![name, settings, now.secs()],
        )
        .map(drop)
    }

    pub fn manage_user(&self, user_id: &str, membership: &Membership) -> Result<(), Failure> {
        let Membership {
            source,
            key,
            has_deactivated,
        } = membership;
        let sql = "REPLACE INTO source_user VALUES (?, ?, ?, ?)";
        self.run(sql, params![user_id, source, key, has_deactivated])
            .map(drop)
    }

    /// A Role that is gone is passed over.
    pub fn manage_role(&self, source: &str, role_id: &str) -> Result<(), Failure> {
        let sql = "REPLACE INTO source_role SELECT id, ? FROM role WHERE id = ?";
        self.run(sql, [source, role_id]).map(drop)
    }

    /// Someone else has decided whether the user is active, so no source may reactivate them.
    pub fn overrule_source(&self, user_id: &str) -> Result<(), Failure> {
        self.run(
            "UPDATE source_user SET has_deactivated = 0 WHERE user_id = ?",
            [user_id],
        )
        .map(drop)
    }
}
