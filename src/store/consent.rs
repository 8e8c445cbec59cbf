//! The Grants that record a user's consent, and the Sessions that rest on them.

use super::{Db, Tx};
use crate::failure::Failure;
use crate::model::{Fields, Kind, Resource};

impl Db<'_> {
    pub fn grants_between(&self, user_id: &str, client_id: &str) -> Result<Vec<Resource>, Failure> {
        let clause = "WHERE user_id = ? AND client_id = ?";
        self.select(Kind::Grant, clause, [user_id, client_id])
    }
}

impl Tx<'_> {
    /// Ends the codes and tokens that a Grant's client holds for its user.
    pub fn end_sessions_under(&self, grant: &Resource) -> Result<(), Failure> {
        let sql = "DELETE FROM session WHERE user_id = ? AND client_id = ?";
        self.run(sql, [grant.text("user.id"), grant.text("client.id")])
            .map(drop)
    }
}
