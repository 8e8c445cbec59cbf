//! Finding the users who have full access, starting from the policies so that no other user is read.

use crate::failure::Failure;
use crate::store::Db;
use crate::store::lookups::ALLOWS_ALL;

/// Which of the active users with full access to list.
#[derive(Clone, Copy)]
pub enum Administrators {
    /// Those who have a password or an active identity provider.
    WhoCanSignIn,
    /// Those who have a password and no second factor.
    WithPasswordAlone,
}

impl Db<'_> {
    /// The ids of up to `limit` users whom an `allow` policy admits to all our routes, by a link or
    /// by a Role.
    pub fn administrators(
        &self,
        which: Administrators,
        limit: usize,
    ) -> Result<Vec<String>, Failure> {
        let condition = match which {
            Administrators::WhoCanSignIn => {
                r#"secrets ->> '$."/password"' IS NOT NULL
                   OR EXISTS (SELECT 1 FROM federated_user JOIN identityprovider AS p ON p.id = provider_id
                              WHERE user_id = "user".id AND p.resource ->> 'active' IS 1)"#
            }
            Administrators::WithPasswordAlone => {
                r#"secrets ->> '$."/password"' IS NOT NULL
                   AND resource ->> '$.twoFactor.enabled' IS NOT 1"#
            }
        };
        let sql = format!(
            r#"WITH allow AS MATERIALIZED (
                   SELECT resource -> 'link' AS links, resource ->> 'roleName' AS role_name
                   FROM accesspolicy WHERE {ALLOWS_ALL}),
               admitted (user_id) AS (
                   SELECT link.value ->> 'id' FROM allow, json_each(links) AS link
                   WHERE link.value ->> 'resourceType' = 'User' AND (role_name IS NULL
                      OR role_name IN (SELECT name FROM role WHERE user_id = link.value ->> 'id'))
                   UNION ALL
                   SELECT user_id FROM allow CROSS JOIN role ON name = role_name WHERE links IS NULL)
               SELECT DISTINCT "user".id FROM admitted CROSS JOIN "user" ON "user".id = admitted.user_id
               WHERE resource ->> 'inactive' IS NOT 1 AND ({condition}) LIMIT {limit}"#
        );
        self.all(&sql, [], |row| row.get(0))
    }
}
