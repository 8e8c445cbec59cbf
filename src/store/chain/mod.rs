//! The hash chain over the AuditEvents. Every event enters the table here, and leaves it here.
//!
//! An event's `link` is a hash of all its columns and of the [`Mark`] of the event before it. Two
//! rows of `audit_chain` hold the ends: the `head` is the newest event's mark, and the `base` that
//! of the last one that retention has removed. In a sealed file all of them need a key to make.

mod index;
mod walk;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row, params};
use subtle::ConstantTimeEq;

pub use walk::{Break, Damage};

use super::{Db, Tx};
use crate::crypto::link::{Link, Record};
use crate::failure::Failure;
use crate::model::Kind;
use crate::time::Timestamp;

/// What a link covers, in this order, and then the link's own columns.
const COLUMNS: &str =
    "id, txid, cts, ts, resource_type, status, resource, secrets, author, seq, link";
const COVERED: usize = 9;
const HEAD: &str = "head";
const BASE: &str = "base";

/// A place in the chain. The default is the one before the first event.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Mark {
    /// Events are numbered from 1, without gaps.
    pub number: i64,
    /// When the event was stored. The next link covers it, so a base cannot lie about its age.
    pub stored: String,
    pub link: Link,
}

/// An event as it stands in the table, where any column may hold anything.
struct Stored<'a> {
    covered: [ValueRef<'a>; COVERED],
    version: i64,
    mark: Mark,
}

/// An event to be sent elsewhere.
pub struct Entry {
    pub id: String,
    pub version: i64,
    pub mark: Mark,
    pub body: String,
}

impl Mark {
    pub fn next_number(&self) -> i64 {
        self.number.saturating_add(1)
    }

    fn record(&self, purpose: &str) -> Record {
        let record = Record::new(purpose).number(self.number);
        record.text(&self.stored).field(b'b', &self.link)
    }

    fn read(row: &Row, [number, stored, link]: [usize; 3]) -> rusqlite::Result<Mark> {
        Ok(Mark {
            number: row.get(number).unwrap_or_default(),
            stored: text_of(row.get_ref(stored)?),
            link: row.get(link).unwrap_or_default(),
        })
    }
}

impl<'a> Stored<'a> {
    /// Reads a row of [`COLUMNS`].
    fn read(row: &'a Row) -> rusqlite::Result<Stored<'a>> {
        let mut covered = [ValueRef::Null; COVERED];
        for (column, value) in covered.iter_mut().enumerate() {
            *value = row.get_ref(column)?;
        }
        Ok(Stored {
            covered,
            version: row.get(1)?,
            mark: Mark::read(row, [COVERED, 2, COVERED + 1])?,
        })
    }

    fn id(&self) -> String {
        text_of(self.covered[0])
    }
}

impl Db<'_> {
    /// The newest event's mark; `None` if its row is missing or forged.
    pub fn chain_head(&self) -> Result<Option<Mark>, Failure> {
        self.chain_end(HEAD)
    }

    /// The mark that the oldest event follows; `None` if its row is missing or forged.
    pub fn chain_base(&self) -> Result<Option<Mark>, Failure> {
        self.chain_end(BASE)
    }

    /// Up to `limit` events that were stored after the one with this version, oldest first.
    pub fn events_after(&self, version: i64, limit: i64) -> Result<Vec<Entry>, Failure> {
        self.page_after(version, limit, |event| Entry {
            id: event.id(),
            version: event.version,
            body: text_of(event.covered[6]),
            mark: event.mark,
        })
    }

    /// The version of the event `count` places before the one with this version; 0 if there is none.
    pub fn version_before(&self, version: i64, count: i64) -> Result<i64, Failure> {
        let sql = "SELECT txid FROM auditevent WHERE txid <= ? ORDER BY txid DESC LIMIT 1 OFFSET ?";
        Ok(self
            .one(sql, [version, count], |row| row.get(0))?
            .unwrap_or(0))
    }

    /// What the next event follows. A forged head must neither stop sign-ins nor be made good by
    /// the next event, so a number is left out, which shows for as long as the events are kept.
    pub(super) fn head_to_continue(&self) -> Result<Mark, Failure> {
        if let Some(head) = self.chain_head()? {
            return Ok(head);
        }
        tracing::error!(
            "the end of the audit trail has been tampered with; run `wardkey audit verify`"
        );
        let sql = "SELECT seq FROM auditevent ORDER BY txid DESC LIMIT 1";
        let last = self
            .one(sql, [], |row| Ok(row.get(0).unwrap_or(0)))?
            .unwrap_or(0);
        let base = self.chain_base()?.unwrap_or_default().number;
        // The events that follow must not fall back to an earlier key, or to none.
        let keyed = self.last_number_before_newest_key();
        Ok(Mark {
            number: base.max(last).max(keyed).saturating_add(1),
            ..Mark::default()
        })
    }

    fn chain_end(&self, name: &str) -> Result<Option<Mark>, Failure> {
        let sql = "SELECT seq, stored, link, proof FROM audit_chain WHERE name = ?";
        let found: Option<(Mark, Option<Link>)> = self.one(sql, [name], |row| {
            Ok((Mark::read(row, [0, 1, 2])?, row.get(3).ok()))
        })?;
        let is_ours = |(mark, proof): &(Mark, Option<Link>)| match (self.proof(name, mark), proof) {
            (Some(ours), Some(proof)) => ours.ct_eq(proof).into(),
            (ours, proof) => ours.is_none() && proof.is_none(),
        };
        Ok(found.filter(is_ours).map(|(mark, _)| mark))
    }

    /// Without it, anyone could copy an event's mark into an end, and cut the chain there.
    fn proof(&self, name: &str, mark: &Mark) -> Option<Link> {
        let newest = self.link_key(i64::MAX)?;
        Some(mark.record(name).link(Some(newest)))
    }

    /// The link of an event with these columns that follows `previous`.
    fn link_after(&self, previous: &Mark, covered: &[ValueRef; COVERED]) -> Link {
        let add = |record: Record, value: &ValueRef| match *value {
            ValueRef::Null => record.field(b'n', &[]),
            ValueRef::Integer(number) => record.number(number),
            ValueRef::Real(number) => record.field(b'r', &number.to_be_bytes()),
            ValueRef::Text(bytes) => record.field(b't', bytes),
            ValueRef::Blob(bytes) => record.field(b'b', bytes),
        };
        let record = covered.iter().fold(previous.record("event"), add);
        record.link(self.link_key(previous.next_number()))
    }

    fn follows(&self, event: &Stored, previous: &Mark) -> bool {
        let link = self.link_after(previous, &event.covered);
        event.mark.number == previous.next_number() && bool::from(link.ct_eq(&event.mark.link))
    }

    fn page_after<T>(
        &self,
        version: i64,
        limit: i64,
        mut read: impl FnMut(Stored) -> T,
    ) -> Result<Vec<T>, Failure> {
        let sql = format!("SELECT {COLUMNS} FROM auditevent WHERE txid > ? ORDER BY txid LIMIT ?");
        self.all(&sql, [version, limit], |row| {
            Stored::read(row).map(&mut read)
        })
    }
}

impl Tx<'_> {
    /// `body` is JSON. Returns the event's version.
    pub fn append_event(
        &self,
        id: &str,
        now: Timestamp,
        body: &str,
        author: Option<&str>,
    ) -> Result<i64, Failure> {
        let (version, stored) = (self.next_version()?, now.to_string());
        let (head, kind, status) = (self.head_to_continue()?, Kind::AuditEvent.name(), "created");
        let covered = [
            id.into(),
            ValueRef::Integer(version),
            stored.as_str().into(),
            stored.as_str().into(),
            kind.into(),
            status.into(),
            body.into(),
            ValueRef::Null,
            author.map_or(ValueRef::Null, Into::into),
        ];
        let (number, link) = (head.next_number(), self.link_after(&head, &covered));
        self.run(
            "INSERT INTO auditevent (id, txid, cts, ts, resource_type, status, resource, author, seq, link)
             VALUES (?1, ?2, ?3, ?3, ?4, ?5, ?6, ?7, ?8, ?9)",
            params![id, version, stored, kind, status, body, author, number, link],
        )?;
        self.set_chain_head(&Mark {
            number,
            stored,
            link,
        })?;
        Ok(version)
    }

    /// Retention: removes the oldest events, up to one that was stored before `oldest` and whose
    /// version is at most `up_to`. Returns whether it removed any.
    ///
    /// That event's link must hold, or a forger could age events and leave the removal to us.
    pub fn remove_events_before(
        &self,
        oldest: Timestamp,
        now: Timestamp,
        up_to: i64,
        limit: i64,
    ) -> Result<bool, Failure> {
        // A time before the calendar's start would be written as its end.
        let (oldest, now) = (
            oldest.max(Timestamp::from_secs(0)).to_string(),
            now.to_string(),
        );
        let mut previous = self.chain_base()?.unwrap_or_default();
        let (base, mut last, mut is_kept) = (previous.number, None, false);
        self.page_after(0, limit, |event| {
            let (mark, is_old) = (&event.mark, event.mark.stored < oldest);
            // One that a wrong clock has dated in the future goes with the old ones after it.
            is_kept |= event.version > up_to || !is_old && mark.stored <= now;
            if !is_kept && is_old && mark.number > base && self.follows(&event, &previous) {
                last = Some((event.version, mark.clone()));
            }
            previous = event.mark;
        })?;
        let Some((version, mark)) = last else {
            return Ok(false);
        };
        self.run("DELETE FROM auditevent WHERE txid <= ?", [version])?;
        self.set_chain_base(&mark).map(|()| true)
    }

    pub(super) fn set_chain_head(&self, mark: &Mark) -> Result<(), Failure> {
        self.set_chain_end(HEAD, mark)
    }

    pub(super) fn set_chain_base(&self, mark: &Mark) -> Result<(), Failure> {
        self.set_chain_end(BASE, mark)
    }

    fn set_chain_end(&self, name: &str, mark: &Mark) -> Result<(), Failure> {
        let row = params![
            name,
            mark.number,
            mark.stored,
            mark.link,
            self.proof(name, mark)
        ];
        self.run("REPLACE INTO audit_chain VALUES (?, ?, ?, ?, ?)", row)
            .map(drop)
    }
}

/// The upgrade from format 1: links the events that are there, a page at a time.
pub(super) fn link_existing(connection: &Connection) -> rusqlite::Result<()> {
    let tx = Tx(Db(connection, None, None));
    let link_all = || {
        let (mut head, mut after) = (Mark::default(), 0);
        loop {
            let page = tx.page_after(after, 500, |event| {
                head = Mark {
                    number: head.next_number(),
                    link: tx.link_after(&head, &event.covered),
                    stored: event.mark.stored,
                };
                after = event.version;
                (head.number, head.link, event.version)
            })?;
            if page.is_empty() {
                return tx.set_chain_head(&head);
            }
            for row in page {
                tx.run(
                    "UPDATE auditevent SET seq = ?, link = ? WHERE txid = ?",
                    row,
                )?;
            }
        }
    };
    link_all().map_err(|failure| rusqlite::Error::UserFunctionError(failure.into()))
}

fn text_of(value: ValueRef) -> String {
    String::from_utf8_lossy(value.as_bytes().unwrap_or_default()).into_owned()
}
