//! The Users and Groups that SCIM clients have sent.

mod leavers;

use rusqlite::{Row, params};
use serde_json::{Value, json};

use super::{Db, Tx};
use crate::failure::Failure;
use crate::model::Fields;
use crate::model::token::Purpose;
use crate::model::user::fold_case;
use crate::time::Timestamp;
pub use leavers::Departure;

const RECORD: &str = "id, type = 'User', is_active, version, created, modified, document";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResourceType {
    User,
    Group,
}

/// A User or a Group as its client sent it, without password or members. A User's id is our User's.
#[derive(Clone)]
pub struct Record {
    pub id: String,
    pub resource_type: ResourceType,
    /// What the client last said, even if the document has no `active` now.
    pub is_active: bool,
    pub version: i64,
    pub created: Timestamp,
    pub modified: Timestamp,
    pub document: Value,
}

/// Which of a source's records of one type are meant. Names are compared ignoring case.
#[derive(Clone, Copy)]
pub enum Lookup<'a> {
    All,
    /// Those that are active, and were first sent by this instant.
    ActiveSentBy(Timestamp),
    Id(&'a str),
    Name(&'a str),
    DisplayName(&'a str),
    ExternalId(&'a str),
    /// Those with this text in a name. It alone has no index.
    Containing(&'a str),
    MembersOf(&'a str),
}

impl ResourceType {
    pub const ALL: [ResourceType; 2] = [ResourceType::User, ResourceType::Group];

    pub fn name(self) -> &'static str {
        match self {
            ResourceType::User => "User",
            ResourceType::Group => "Group",
        }
    }
}

impl Record {
    /// A User's `userName`, or a Group's `displayName`.
    pub fn name(&self) -> &str {
        let name = self.document.text("userName").or(self.display_name());
        name.unwrap_or_default()
    }

    pub fn display_name(&self) -> Option<&str> {
        self.document.text("displayName")
    }

    pub fn external_id(&self) -> Option<&str> {
        self.document.text("externalId")
    }

    fn of(row: &Row) -> Result<Record, Failure> {
        let document = serde_json::from_str(&row.get::<_, String>(6)?);
        Ok(Record {
            id: row.get(0)?,
            resource_type: if row.get(1)? {
                ResourceType::User
            } else {
                ResourceType::Group
            },
            is_active: row.get(2)?,
            version: row.get(3)?,
            created: Timestamp::from_micros(row.get(4)?),
            modified: Timestamp::from_micros(row.get(5)?),
            document: document.map_err(Failure::internal)?,
        })
    }
}

impl Lookup<'_> {
    /// The end of a query, whose parameters are the source, the type and the value that this gives.
    fn clause(self) -> (String, String) {
        let (index, condition, value) = match self {
            Lookup::All => ("source", "?3 = ''", String::new()),
            Lookup::ActiveSentBy(instant) => (
                "state",
                "is_active = 1 AND created <= ?3",
                instant.micros().to_string(),
            ),
            Lookup::Id(id) => ("", "id = ?3", id.into()),
            Lookup::Name(name) => ("name", "name = ?3", fold_case(name)),
            Lookup::DisplayName(name) => ("display_name", "display_name = ?3", fold_case(name)),
            Lookup::ExternalId(id) => ("external_id", "external_id = ?3", id.into()),
            Lookup::Containing(text) => (
                "source",
                "(instr(name, ?3) OR instr(display_name, ?3)
                  OR fits(?3, concat_ws(char(10), name, display_name)))",
                fold_case(text),
            ),
            Lookup::MembersOf(id) => (
                "",
                "id IN (SELECT user_id FROM scim_member WHERE group_id = ?3)",
                id.into(),
            ),
        };
        // The planner has no statistics, and could prefer the index that spares it a sort.
        let source = match index {
            "" => "WHERE +source".to_owned(),
            index => format!("INDEXED BY scim_record_by_{index} WHERE source"),
        };
        (
            format!("FROM scim_record {source} = ?1 AND type = ?2 AND {condition}"),
            value,
        )
    }
}

impl Db<'_> {
    /// The user whom this source provisioned with this `externalId`, compared exactly. SCIM lets
    /// several share one, and then it names nobody.
    pub fn member_with_external_id(
        &self,
        source: &str,
        external_id: &str,
    ) -> Result<Option<String>, Failure> {
        let lookup = Lookup::ExternalId(external_id);
        let mut found = self.scim_records(source, ResourceType::User, lookup, 0, 2)?;
        Ok(found.pop().filter(|_| found.is_empty()).map(|it| it.id))
    }

    pub fn scim_record(
        &self,
        source: &str,
        resource_type: ResourceType,
        lookup: Lookup,
    ) -> Result<Option<Record>, Failure> {
        Ok(self
            .scim_records(source, resource_type, lookup, 0, 1)?
            .pop())
    }

    pub fn scim_records(
        &self,
        source: &str,
        resource_type: ResourceType,
        lookup: Lookup,
        skipped: usize,
        most: usize,
    ) -> Result<Vec<Record>, Failure> {
        let mut found = Vec::new();
        self.visit_scim(source, resource_type, lookup, skipped, |record| {
            found.push(record);
            Ok::<_, Failure>(found.len() < most)
        })?;
        Ok(found)
    }

    /// Goes through records in the order in which they were made, until `visit` says no.
    pub fn visit_scim<E: From<Failure>>(
        &self,
        source: &str,
        resource_type: ResourceType,
        lookup: Lookup,
        skipped: usize,
        mut visit: impl FnMut(Record) -> Result<bool, E>,
    ) -> Result<(), E> {
        let (clause, value) = lookup.clause();
        let sql = format!("SELECT {RECORD} {clause} ORDER BY rowid LIMIT -1 OFFSET ?4");
        let mut statement = self.0.prepare_cached(&sql).map_err(Failure::from)?;
        let skipped = i64::try_from(skipped).unwrap_or(i64::MAX);
        let values = params![source, resource_type.name(), value, skipped];
        for record in statement
            .query_and_then(values, Record::of)
            .map_err(Failure::from)?
        {
            if !visit(record?)? {
                break;
            }
        }
        Ok(())
    }

    pub fn scim_count(
        &self,
        source: &str,
        resource_type: ResourceType,
        lookup: Lookup,
    ) -> Result<usize, Failure> {
        let (clause, value) = lookup.clause();
        self.count_rows(&clause, [source, resource_type.name(), &value])
    }

    pub fn scim_member_count(&self, group_id: &str) -> Result<usize, Failure> {
        self.count_rows("FROM scim_member WHERE group_id = ?", [group_id])
    }

    /// The ids and names of a group's members: those `among` these, or else all.
    pub fn scim_members(
        &self,
        group_id: &str,
        among: Option<&[&str]>,
    ) -> Result<Vec<(String, String)>, Failure> {
        let sql = "SELECT id, coalesce(document ->> 'displayName', document ->> 'userName')
                   FROM scim_member CROSS JOIN scim_record ON id = scim_member.user_id WHERE group_id = ?";
        match among {
            None => self.all(sql, [group_id], |row| row.try_into()),
            Some(ids) => {
                let sql =
                    format!("{sql} AND scim_member.user_id IN (SELECT value FROM json_each(?))");
                self.all(&sql, [group_id, &json!(ids).to_string()], |row| {
                    row.try_into()
                })
            }
        }
    }

    /// The ids and names of the user's groups.
    pub fn scim_groups_of(&self, user_id: &str) -> Result<Vec<(String, String)>, Failure> {
        let sql = "SELECT id, document ->> 'displayName' FROM scim_member CROSS JOIN scim_record ON id = group_id
                   WHERE scim_member.user_id = ?";
        self.all(sql, [user_id], |row| row.try_into())
    }

    /// One of these ids that is no User of this source.
    pub fn scim_stranger(&self, source: &str, ids: &[&str]) -> Result<Option<String>, Failure> {
        let sql = "SELECT value FROM json_each(?2)
                   WHERE NOT EXISTS (SELECT 1 FROM scim_record WHERE user_id = value AND +source = ?1)";
        self.one(sql, [source, &json!(ids).to_string()], |row| row.get(0))
    }

    /// The source and id of someone whose Roles are still to be brought in line.
    pub fn next_scim_due(&self) -> Result<Option<(String, String)>, Failure> {
        let sql = "SELECT source, id FROM scim_due CROSS JOIN scim_record ON id = scim_due.user_id";
        self.one(sql, [], |row| row.try_into())
    }

    /// When the client's provisioning token was made, if it has one.
    pub fn provisioning_token_made(&self, client_id: &str) -> Result<Option<Timestamp>, Failure> {
        let sql = "SELECT issued FROM session CROSS JOIN token ON session_id = id
                   WHERE client_id = ? AND purpose = ? AND resource ->> 'active' IS 1";
        let issued = self.one(sql, [client_id, Purpose::Provisioning.name()], |row| {
            row.get(0)
        })?;
        Ok(issued.map(Timestamp::from_secs))
    }

    pub fn has_scim_records(&self, source: &str) -> Result<bool, Failure> {
        self.any("SELECT 1 FROM scim_record WHERE source = ?", [source])
    }

    fn count_rows(&self, clause: &str, values: impl rusqlite::Params) -> Result<usize, Failure> {
        let count = self.one(&format!("SELECT count(*) {clause}"), values, |row| {
            row.get::<_, u32>(0)
        })?;
        Ok(count.unwrap_or(0) as usize)
    }
}

impl Tx<'_> {
    pub fn put_scim_record(&self, source: &str, record: &Record) -> Result<(), Failure> {
        let sql = "INSERT INTO scim_record VALUES (?1, ?2, ?3, iif(?3 = 'User', ?1, NULL), ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)
                   ON CONFLICT (id) DO UPDATE SET name = ?4, display_name = ?5, external_id = ?6, is_active = ?7,
                       version = ?8, modified = ?10, document = ?11 WHERE source = ?2 AND type = ?3";
        let values = params![
            record.id,
            source,
            record.resource_type.name(),
            fold_case(record.name()),
            record.display_name().map(fold_case),
            record.external_id(),
            record.is_active,
            record.version,
            record.created.micros(),
            record.modified.micros(),
            record.document.to_string(),
        ];
        match self.run(sql, values)? {
            0 => Err(Failure::internal("a user has the id of a SCIM group")),
            _ => Ok(()),
        }
    }

    pub fn date_scim_groups_of(&self, user_id: &str, now: Timestamp) -> Result<(), Failure> {
        let sql = "UPDATE scim_record SET modified = ? WHERE id IN (SELECT group_id FROM scim_member WHERE user_id = ?)";
        self.run(sql, params![now.micros(), user_id]).map(drop)
    }

    /// Its memberships go with it.
    pub fn delete_scim_record(&self, id: &str) -> Result<(), Failure> {
        self.run("DELETE FROM scim_record WHERE id = ?", [id])
            .map(drop)
    }

    pub fn change_scim_members(
        &self,
        group_id: &str,
        added: &[&str],
        removed: &[&str],
    ) -> Result<(), Failure> {
        let sql = "INSERT INTO scim_member SELECT ?, value FROM json_each(?)";
        self.run(sql, [group_id, &json!(added).to_string()])?;
        let sql = "DELETE FROM scim_member WHERE group_id = ? AND user_id IN (SELECT value FROM json_each(?))";
        self.run(sql, [group_id, &json!(removed).to_string()])
            .map(drop)
    }

    pub fn mark_scim_due(&self, user_ids: &[&str]) -> Result<(), Failure> {
        let sql = "INSERT OR IGNORE INTO scim_due SELECT value FROM json_each(?)";
        self.run(sql, [json!(user_ids).to_string()]).map(drop)
    }

    pub fn mark_scim_members_due(&self, group_id: &str) -> Result<(), Failure> {
        let sql =
            "INSERT OR IGNORE INTO scim_due SELECT user_id FROM scim_member WHERE group_id = ?";
        self.run(sql, [group_id]).map(drop)
    }

    pub fn clear_scim_due(&self, user_id: &str) -> Result<(), Failure> {
        self.run("DELETE FROM scim_due WHERE user_id = ?", [user_id])
            .map(drop)
    }

    /// The source's users and Roles stay, and nobody manages them.
    pub fn forget_scim_source(&self, source: &str) -> Result<(), Failure> {
        // Most clients have never provisioned, and `source_role` has no index to say so quickly.
        if !self.has_scim_records(source)?
            && !self.any("SELECT 1 FROM source_user WHERE source = ?", [source])?
        {
            return Ok(());
        }
        // Groups first, so that no member's going has a group to update.
        self.run(
            "DELETE FROM scim_record WHERE source = ? AND type = 'Group'",
            [source],
        )?;
        for table in ["scim_record", "scim_leaver", "source_user", "source_role"] {
            self.run(&format!("DELETE FROM {table} WHERE source = ?"), [source])?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Store;

    #[test]
    fn each_look_up_of_one_resource_searches_an_index_for_its_value() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("test.db")).unwrap();
        for (lookup, column) in [
            (Lookup::Id("x"), "(id=?)"),
            (Lookup::Name("x"), " name=?)"),
            (Lookup::DisplayName("x"), " display_name=?)"),
            (Lookup::ExternalId("x"), " external_id=?)"),
        ] {
            let sql = format!(
                "EXPLAIN QUERY PLAN SELECT id {} ORDER BY rowid",
                lookup.clause().0
            );
            let plan: Vec<String> = store
                .read(|db| db.all(&sql, ["", "", ""], |row| row.get(3)))
                .unwrap();
            assert!(
                plan[0].starts_with("SEARCH") && plan[0].ends_with(column),
                "{plan:?}"
            );
        }
    }
}
