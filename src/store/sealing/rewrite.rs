//! Sealing a file, and sealing it anew with another key.
//!
//! One transaction rewrites every secret. The file is then rebuilt, so that no earlier copy stays in
//! its free space or its log. A memo says that this is owed, in case the process dies in between.

use std::path::Path;

use rusqlite::{Connection, params};
use serde_json::Value;

use super::{Bundle, ChainKey, Keys, MEMO, Place, cannot_seal, is_sealed, sealer};
use crate::crypto::key_file::SymmetricKey;
use crate::failure::Failure;
use crate::model::Kind;
use crate::model::ticket::TicketKind;
use crate::store::file::{self, Cause, OpenError};
use crate::store::maintenance::Deed;
use crate::store::resources::read_json;
use crate::store::{Db, Tx};
use crate::time::Timestamp;

const REBUILD_OWED: &str = "rebuild after sealing";
const PAGE: i64 = 500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sealed {
    Now,
    Before,
}

/// Seals the file with `key` unless it is sealed, and creates it if there is none. One that is
/// `listed_in` some place as sealed, and is not, is refused.
pub fn seal(
    path: &Path,
    key: &SymmetricKey,
    listed_in: Option<&Path>,
    now: Timestamp,
) -> Result<Sealed, OpenError> {
    let connection = file::open(path)?;
    let work = || {
        let db = Db(&connection, None, None);
        if Keys::of(&db, Some(key))?.is_some() && db.memo(REBUILD_OWED)?.is_none() {
            return Ok(Sealed::Before);
        }
        drop(connection);
        let held = file::hold_to_rewrite(path)?;
        // Another process may have been quicker.
        let keys = Keys::of(&Db(&held, None, None), Some(key))?;
        if keys.is_none() {
            rewrite(&held, None, key, listed_in, now)?;
        }
        rebuild(&held)?;
        // What was owed may have been the end of a rotation.
        let was_rotated = keys.is_some_and(|it| it.chain.len() > 1);
        Ok(if was_rotated {
            Sealed::Before
        } else {
            Sealed::Now
        })
    };
    work().map_err(OpenError::at(path))
}

/// Seals with `new` a file that is sealed with `old`, or not at all. Nothing that is written from
/// now on can be read or forged with `old`. It is safe to run again after it was interrupted.
pub fn change_key(
    path: &Path,
    old: Option<&SymmetricKey>,
    new: &SymmetricKey,
    listed_in: Option<&Path>,
    now: Timestamp,
) -> Result<(), OpenError> {
    drop(file::open(path)?);
    let work = || {
        let held = file::hold_to_rewrite(path)?;
        let db = Db(&held, None, None);
        if !matches!(Keys::of(&db, Some(new)), Ok(Some(_))) {
            rewrite(&held, Keys::of(&db, old)?.as_ref(), new, listed_in, now)?;
        }
        rebuild(&held)
    };
    work().map_err(OpenError::at(path))
}

fn rewrite(
    held: &Connection,
    old: Option<&Keys>,
    key: &SymmetricKey,
    listed_in: Option<&Path>,
    now: Timestamp,
) -> Result<(), Cause> {
    if let (None, Some(list)) = (old, listed_in) {
        return Err(Cause::NoLongerSealed(list.to_owned()));
    }
    let transaction = held.unchecked_transaction()?;
    let before = Db(held, old, None);
    let (head, base) = (before.head_to_continue()?, before.chain_base()?);
    let earlier = old.into_iter().flat_map(|it| &it.chain);
    let mut chain = Vec::from_iter(earlier.map(|(it, _)| it.clone()));
    chain.push(ChainKey {
        first: head.next_number(),
        since: now.secs(),
        key: SymmetricKey::generate(),
    });
    let secrets = SymmetricKey::generate();
    let bundle = Bundle { secrets, chain };
    let text = serde_json::to_string(&bundle).map_err(Failure::internal)?;
    let sealed = sealer(key)?.seal(&text, MEMO).ok_or_else(cannot_seal)?;
    let keys = Keys::new(key, bundle)?;

    let tx = Tx(Db(held, Some(&keys), None));
    for kind in Kind::ALL.iter().filter(|it| is_sealed(**it)) {
        tx.reseal_resources(&before, *kind)?;
    }
    tx.reseal_signing_keys(&before)?;
    tx.reseal_tickets(&before)?;
    tx.reseal_repeats(&before)?;
    tx.set_chain_head(&head)?;
    // One that was forged stays as it is, and so stays a finding.
    base.map(|it| tx.set_chain_base(&it)).transpose()?;
    tx.set_memo(MEMO, &format!("{} {sealed}", key.id()))?;
    tx.set_memo(REBUILD_OWED, "")?;
    tx.note_deed(
        old.map_or(Deed::Sealed, |_| Deed::KeyChanged),
        &key.id(),
        now,
    )?;
    Ok(transaction.commit()?)
}

fn rebuild(held: &Connection) -> Result<(), Cause> {
    held.execute_batch("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")?;
    Ok(Tx(Db(held, None, None)).remove_memo(REBUILD_OWED)?)
}

impl Tx<'_> {
    fn reseal_resources(&self, before: &Db, kind: Kind) -> Result<(), Failure> {
        let table = kind.table();
        let select = format!(
            r#"SELECT id, secrets FROM "{table}" WHERE id > ? AND secrets IS NOT NULL ORDER BY id LIMIT {PAGE}"#
        );
        let update = format!(r#"UPDATE "{table}" SET secrets = ? WHERE id = ?"#);
        let mut last = String::new();
        loop {
            let read = |row: &rusqlite::Row| Ok((row.get::<_, String>(0)?, read_json(row, 1)?));
            let page = self.all(&select, [&last], read)?;
            if page.is_empty() {
                return Ok(());
            }
            for (id, stored) in page {
                let secrets = before.unseal_fields(kind, &id, stored)?;
                self.run(&update, [&self.seal_fields(kind, &id, &secrets)?, &id])?;
                last = id;
            }
        }
    }

    fn reseal_signing_keys(&self, before: &Db) -> Result<(), Failure> {
        for key in before.signing_keys()? {
            let pem = key.private_pem.reveal().to_owned();
            let sealed = self.seal(Place::SigningKey(&key.kid), pem)?;
            let sql = "UPDATE signing_key SET private_pem = ? WHERE kid = ?";
            self.run(sql, [&sealed, &key.kid])?;
        }
        Ok(())
    }

    fn reseal_repeats(&self, before: &Db) -> Result<(), Failure> {
        let sql = "SELECT name, event FROM audit_repeat";
        let repeats: Vec<(String, String)> = self.all(sql, [], |row| row.try_into())?;
        for (name, stored) in repeats {
            let place = Place::Repeat(&name);
            let sealed = self.seal(place, before.unseal(place, stored)?)?;
            self.run(
                "UPDATE audit_repeat SET event = ? WHERE name = ?",
                [&sealed, &name],
            )?;
        }
        Ok(())
    }

    fn reseal_tickets(&self, before: &Db) -> Result<(), Failure> {
        for kind in TicketKind::WITH_SECRETS {
            let sql = "SELECT digest, terms FROM ticket WHERE purpose = ?";
            let tickets: Vec<(Vec<u8>, Value)> = self.all(sql, [kind.name()], |row| {
                Ok((row.get(0)?, read_json(row, 1)?))
            })?;
            for (digest, stored) in tickets {
                let place = Place::Ticket(&digest);
                let sealed = self.seal_json(place, &before.unseal_json(place, stored)?)?;
                let sql = "UPDATE ticket SET terms = ? WHERE digest = ?";
                self.run(sql, params![sealed.to_string(), digest])?;
            }
        }
        Ok(())
    }
}
