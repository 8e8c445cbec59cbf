//! Copying the data file, and putting a copy back. A copy gets its name only once it is verified
//! and on disk, and a file that is replaced is kept.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::OpenFlags;

use super::Deed;
use crate::crypto::age_file::{self, Identities, Recipients};
use crate::store::file::{self, Cause, Draft, Existing};
use crate::store::{Db, Tx, sealing};
use crate::time::Timestamp;

#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct FileError {
    path: PathBuf,
    cause: Cause,
}

impl FileError {
    /// Whether another process, such as a server, has the file open.
    pub fn is_in_use(&self) -> bool {
        matches!(self.cause, Cause::Locked)
    }

    /// Whether a file is in the way that [`Existing::Replace`] would have replaced.
    pub fn is_taken(&self) -> bool {
        matches!(self.cause, Cause::Taken)
    }
}

/// Checks that the file is a data file that we can read, and that all of it is sound.
pub fn verify(path: &Path) -> Result<(), FileError> {
    file::verify(path).map_err(at(path))
}

/// Copies one snapshot of the data file. Writers are not held up.
pub fn back_up(
    data_file: &Path,
    target: &Path,
    existing: Existing,
    recipients: Option<&Recipients>,
) -> Result<(), FileError> {
    check_target(data_file, target, existing)?;
    let source = file::read_only(data_file).map_err(at(data_file))?;
    let Some(recipients) = recipients else {
        let copy = Draft::copy_of(&source, target).map_err(at(target))?;
        return copy.keep_as(target, existing).map_err(at(target));
    };
    // The clear copy stays beside the data file, because the target's folder may leave the machine.
    let clear = Draft::copy_of(&source, data_file).map_err(at(data_file))?;
    write_private(data_file, target, existing, |out| {
        let encrypted = recipients.encrypt(clear.file(), out);
        encrypted.map_err(|error| at(target)(error.into()))
    })
}

/// Whether `other` is a copy of a data file whose secrets are not sealed. It changes nothing.
pub fn holds_clear_secrets(data_file: &Path, other: &Path) -> bool {
    let look = || {
        // Closing a handle on the data file would drop SQLite's locks.
        file::check_is_apart(data_file, other)?;
        let mut header = [0; 72];
        File::open(other)?.read_exact(&mut header)?;
        if header[68..] != file::APPLICATION_ID.to_be_bytes()[4..] {
            return Ok(false);
        }
        // Else SQLite would make a log beside it.
        let name = percent_encode(other.as_os_str().as_bytes(), NON_ALPHANUMERIC);
        let access = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        let copy = file::open_with(Path::new(&format!("file:{name}?immutable=1")), access)?;
        Ok::<_, Cause>(lacks_keys(&copy))
    };
    other.is_file() && look().unwrap_or(false)
}

pub fn is_unsealed(data_file: &Path) -> bool {
    file::read_only(data_file).is_ok_and(|it| lacks_keys(&it))
}

fn lacks_keys(file: &rusqlite::Connection) -> bool {
    !matches!(Db(file, None, None).memo(sealing::MEMO), Ok(Some(_)))
}

/// Writes any other file that holds secrets: for its owner alone, and whole or not at all.
pub fn write_private<T, E: From<FileError>>(
    data_file: &Path,
    target: &Path,
    existing: Existing,
    fill: impl FnOnce(&File) -> Result<T, E>,
) -> Result<T, E> {
    check_target(data_file, target, existing)?;
    let draft = Draft::beside(target).map_err(at(target))?;
    let filled = fill(draft.file())?;
    draft.keep_as(target, existing).map_err(at(target))?;
    Ok(filled)
}

/// As [`write_private`], for a small file that must not replace another.
pub fn write_new(data_file: &Path, target: &Path, content: &[u8]) -> Result<(), FileError> {
    write_private(data_file, target, Existing::Refuse, |mut file| {
        file.write_all(content)
            .map_err(|error| at(target)(error.into()))
    })
}

/// Makes a copy of `backup` the data file. Returns where the file that it replaces is kept.
pub fn restore(
    backup: &Path,
    data_file: &Path,
    identities: Option<&Identities>,
    now: Timestamp,
) -> Result<Option<PathBuf>, FileError> {
    // A link to the data file must lead to the restored one.
    let data_file = &data_file.canonicalize().unwrap_or(data_file.to_owned());
    file::check_is_apart(data_file, backup).map_err(at(backup))?;
    let decrypted = decrypt(backup, data_file, identities).map_err(at(backup))?;
    let clear = decrypted.as_ref().map_or(backup, Draft::path);
    file::verify(clear).map_err(at(backup))?;
    let source = file::read_only(clear).map_err(at(backup))?;
    let replace = || {
        let copy = Draft::copy_of(&source, data_file)?;
        note_restore(&copy, backup, now)?;
        let _held = hold_if_readable(data_file)?;
        let kept = set_aside(data_file, &copy)?;
        copy.keep_as(data_file, Existing::Replace)?;
        Ok(kept)
    };
    replace().map_err(at(data_file))
}

/// `None` for a backup that is not encrypted.
fn decrypt(
    backup: &Path,
    data_file: &Path,
    identities: Option<&Identities>,
) -> Result<Option<Draft>, Cause> {
    if !age_file::is_encrypted(File::open(backup)?) {
        return Ok(None);
    }
    let needed = "it is encrypted; name the file that holds its private key with --identity";
    let identities = identities.ok_or_else(|| Cause::Unreachable(needed.into()))?;
    let draft = Draft::beside(data_file)?;
    identities.decrypt(File::open(backup)?, draft.file())?;
    Ok(Some(draft))
}

fn note_restore(copy: &Draft, backup: &Path, now: Timestamp) -> Result<(), Cause> {
    let connection = file::open_with(copy.path(), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.execute_batch("PRAGMA journal_mode = MEMORY")?;
    let name = backup.file_name().unwrap_or_default().to_string_lossy();
    let tx = Tx(Db(&connection, None, None));
    tx.note_use_from(now)?;
    Ok(tx.note_deed(Deed::Restored, &name, now)?)
}

/// A file that is missing or damaged cannot be held, and is just what a restore is for.
fn hold_if_readable(data_file: &Path) -> Result<Option<rusqlite::Connection>, Cause> {
    if !data_file.exists() {
        return Ok(None);
    }
    let hold = || {
        let held = file::hold(data_file)?;
        // This folds the log into the file, so that what is kept is one whole file.
        held.execute_batch("PRAGMA journal_mode = MEMORY")?;
        Ok(held)
    };
    match hold() {
        Err(Cause::Foreign | Cause::Damaged(_)) => Ok(None),
        held => held.map(Some),
    }
}

/// Gives the data file another name, and its owner to `successor`.
fn set_aside(data_file: &Path, successor: &Draft) -> Result<Option<PathBuf>, Cause> {
    let kept = file::unused_name(data_file, "replaced");
    let old = data_file.metadata().ok();
    if let Some(old) = &old {
        // Only root may give a file away. Anyone else owned the old one, having just locked it.
        let _ = chown(successor.path(), Some(old.uid()), Some(old.gid()));
        // With a link there is no moment at which a starting server would find no file.
        fs::hard_link(data_file, &kept).or_else(|_| fs::rename(data_file, &kept))?;
    }
    // SQLite would apply a log that is left behind to the restored file.
    for suffix in file::COMPANIONS {
        let companion = file::with_suffix(data_file, suffix);
        match suffix {
            _ if !companion.exists() => {}
            // This is only an index of the log.
            "-shm" => fs::remove_file(companion)?,
            _ => fs::rename(companion, file::with_suffix(&kept, suffix))?,
        }
    }
    Ok(old.map(|_| kept))
}

fn check_target(data_file: &Path, target: &Path, existing: Existing) -> Result<(), FileError> {
    let checked = file::check_is_apart(data_file, target).and_then(|()| existing.check(target));
    checked.map_err(at(target))
}

fn at(path: &Path) -> impl FnOnce(Cause) -> FileError {
    let path = path.to_owned();
    |cause| FileError { path, cause }
}
