//! LDAP directories, their users, and how each one's last sync went.

use super::{Db, Tx};
use crate::failure::Failure;
use crate::model::Kind;
use crate::model::ldap::{self, Directory};

impl Db<'_> {
    /// In the order of their ids.
    pub fn directories(&self) -> Result<Vec<Directory>, Failure> {
        let clause = "WHERE resource ->> 'type' = 'ldap' ORDER BY id";
        let providers = self.select(Kind::IdentityProvider, clause, [])?;
        Ok(providers.into_iter().filter_map(Directory::of).collect())
    }

    pub fn active_directories(&self) -> Result<Vec<Directory>, Failure> {
        let all = self.directories()?.into_iter();
        Ok(all.filter(Directory::is_active).collect())
    }

    pub fn directory(&self, id: &str) -> Result<Option<Directory>, Failure> {
        Ok(self
            .get(Kind::IdentityProvider, id)?
            .and_then(Directory::of))
    }

    /// The directory that keeps this user's password, whether or not it is switched on.
    pub fn directory_of(&self, user_id: &str) -> Result<Option<Directory>, Failure> {
        let source = self.membership_of(user_id)?.map(|it| it.source);
        let id = source
            .as_deref()
            .and_then(|it| it.strip_prefix(&ldap::source("")));
        id.map_or(Ok(None), |id| self.directory(id))
    }

    pub fn count_members(&self, source: &str) -> Result<u32, Failure> {
        let sql = "SELECT count(*) FROM source_user WHERE source = ?";
        Ok(self.one(sql, [source], |row| row.get(0))?.unwrap_or(0))
    }

    pub fn sync_report(&self, source: &str) -> Result<Option<String>, Failure> {
        self.memo(source)
    }
}

impl Tx<'_> {
    pub fn save_sync_report(&self, source: &str, report: &str) -> Result<(), Failure> {
        self.set_memo(source, report)
    }

    /// The users of a directory that is gone are local users from now on.
    pub fn release_source(&self, source: &str) -> Result<(), Failure> {
        self.run("DELETE FROM source_user WHERE source = ?", [source])?;
        self.remove_memo(source)
    }
}
