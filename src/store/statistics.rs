//! Counts over the audit trail. They read its index of terms, and of the events only the refused.

use rusqlite::params;

use super::Db;
use crate::failure::Failure;
use crate::time::Timestamp;

/// The subtype of a sign-in (DICOM's "Login").
pub const SIGN_IN: &str = "110122";

#[derive(Clone, Copy)]
pub struct SignIns {
    pub succeeded: u64,
    pub failed: u64,
}

impl Db<'_> {
    /// The sign-ins that were stored from each of these instants to the next, and from the last on.
    pub fn sign_ins_from(&self, starts: &[Timestamp]) -> Result<Vec<SignIns>, Failure> {
        let mut counts = Vec::with_capacity(starts.len());
        let mut end = i64::MAX;
        for start in starts.iter().rev() {
            // Events are numbered as they are stored, so a span of time is a span of numbers.
            let sql = "SELECT txid FROM auditevent WHERE cts >= ? ORDER BY cts, txid LIMIT 1";
            let first = self.one(sql, [start.to_string()], |row| row.get(0))?;
            let first = first.unwrap_or(end).min(end);
            counts.push(self.sign_ins_between(first, end)?);
            end = first;
        }
        counts.reverse();
        Ok(counts)
    }

    /// Refusals that were folded into one event count as many as it says.
    fn sign_ins_between(&self, first: i64, end: i64) -> Result<SignIns, Failure> {
        let sql = "SELECT (SELECT count(*) FROM audit_term
                           WHERE name = 'subtype' AND value = ?1 AND event >= ?2 AND event < ?3) - count(*),
                          total(iif(resource ->> '$.extension[0].url' = 'urn:wardkey:audit:count'
                                    AND resource -> '$.meta.tag' IS NULL,
                                    resource ->> '$.extension[0].value.integer', 1))
                   FROM audit_term AS refusal
                   CROSS JOIN audit_term AS kind ON (kind.name, kind.value, kind.event) = ('subtype', ?1, refusal.event)
                   CROSS JOIN auditevent ON txid = refusal.event
                   WHERE refusal.name = 'outcome' AND refusal.value IN ('4', '8', '12')
                     AND refusal.event >= ?2 AND refusal.event < ?3";
        let counts = self.one(sql, params![SIGN_IN, first, end], |row| {
            Ok(SignIns {
                succeeded: row.get::<_, i64>(0)?.unsigned_abs(),
                failed: row.get::<_, f64>(1)? as u64,
            })
        })?;
        counts.ok_or_else(|| Failure::internal("a count gave no row"))
    }
}
