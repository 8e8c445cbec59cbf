//! Finding resources by what refers to whom.

use super::Db;
use super::backlog::is_not_void;
use super::resources::COLUMNS;
use crate::failure::Failure;
use crate::model::{AuthConfig, Client, Grant, Kind, Role};

impl Db<'_> {
    /// All the user's Roles. For those that give rights, ask `Context::roles_in_force`.
    pub fn roles_of(&self, user_id: &str) -> Result<Vec<Role>, Failure> {
        self.select_as("WHERE user_id = ?", [user_id])
    }

    /// The ids of the users who have a Role of this name.
    pub fn holders_of(&self, name: &str) -> Result<Vec<String>, Failure> {
        let sql = "SELECT user_id FROM role WHERE name = ? AND user_id IS NOT NULL";
        self.all(sql, [name], |row| row.get(0))
    }

    /// Calls `visit` with each Role that has a period.
    pub fn each_dated_role(&self, mut visit: impl FnMut(Role)) -> Result<(), Failure> {
        let sql = format!("SELECT {COLUMNS} FROM role WHERE resource -> 'period' IS NOT NULL");
        self.all(&sql, [], |row| {
            self.read_resource(Kind::Role, row)
                .map(|it| visit(it.into()))
        })
        .map(drop)
    }

    /// The Clients that have a `client_uri`.
    pub fn clients_with_home(&self) -> Result<Vec<Client>, Failure> {
        self.select_as(
            "WHERE coalesce(resource -> 'client_uri', resource -> 'gate') IS NOT NULL",
            [],
        )
    }

    pub fn clients_behind_gate(&self) -> Result<Vec<Client>, Failure> {
        self.select_as("WHERE resource -> 'gate' IS NOT NULL ORDER BY cts", [])
    }

    pub fn grants_of(&self, user_id: &str) -> Result<Vec<Grant>, Failure> {
        let clause = format!("WHERE user_id = ? AND {}", is_not_void(Kind::Grant));
        self.select_as(&clause, [user_id])
    }

    pub fn grants_between(&self, user_id: &str, client_id: &str) -> Result<Vec<Grant>, Failure> {
        let is_live = is_not_void(Kind::Grant);
        let clause = format!("WHERE user_id = ? AND client_id = ? AND {is_live}");
        self.select_as(&clause, [user_id, client_id])
    }

    /// The scope that the Scope resource with this id describes.
    pub fn scope_named_by(&self, id: &str) -> Result<Option<String>, Failure> {
        let sql = "SELECT resource ->> 'scope' FROM scope WHERE id = ?";
        Ok(self.one(sql, [id], |row| row.get(0))?.flatten())
    }

    /// The AuthConfig in force. Any id applies; of several, the one changed last does.
    /// Most requests ask for it and it may be large, so it is parsed only after a change.
    pub fn auth_config(&self) -> Result<AuthConfig, Failure> {
        let read = || {
            let mut newest = self.select(Kind::AuthConfig, "ORDER BY txid DESC LIMIT 1", [])?;
            Ok(newest.pop().into())
        };
        match self.2 {
            Some(cached) => Ok(AuthConfig::clone(&*cached.get(self, read)?)),
            None => read(),
        }
    }
}
