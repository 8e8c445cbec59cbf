//! Verified copies of a data file, which only their owner may read.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use tempfile::{Builder, NamedTempFile};

use super::{Cause, FORMAT, format_of, read_only};

/// The endings of the files that SQLite keeps beside a database.
pub const COMPANIONS: [&str; 3] = ["-wal", "-shm", "-journal"];

/// What to do if a file has the name already.
#[derive(Clone, Copy)]
pub enum Existing {
    Refuse,
    Replace,
}

impl Existing {
    pub fn replace_if(is_wanted: bool) -> Existing {
        if is_wanted {
            Existing::Replace
        } else {
            Existing::Refuse
        }
    }

    pub(in crate::store) fn check(self, path: &Path) -> Result<(), Cause> {
        match (self, path.symlink_metadata()) {
            (_, Ok(found)) if !found.is_file() => Err(Cause::Unreachable(
                "it is a folder, a link or a device; name a file".into(),
            )),
            (Existing::Refuse, Ok(_)) => Err(Cause::Taken),
            _ => Ok(()),
        }
    }
}

/// A private file under a temporary name. Dropping it removes it.
pub struct Draft(NamedTempFile);

impl Draft {
    /// An empty one in the folder of `path`.
    pub fn beside(path: &Path) -> Result<Draft, Cause> {
        // The library's own message would name the temporary file.
        let file = NamedTempFile::with_prefix_in(".wardkey-", folder_of(path));
        Ok(Draft(file.map_err(|error| io::Error::from(error.kind()))?))
    }

    /// An empty one beside a data file that this process has to itself. Its name is always the same, so
    /// it takes the place of one that a killed process has left.
    pub(super) fn beside_held(data_file: &Path) -> Result<Draft, Cause> {
        let mut name = OsString::from(".wardkey-snapshot-of-");
        name.push(data_file.file_name().unwrap_or_default());
        let folder = folder_of(data_file);
        for suffix in COMPANIONS.into_iter().chain([""]) {
            // Making the new one fails if the old one is still there.
            let _ = fs::remove_file(with_suffix(&folder.join(&name), suffix));
        }
        let file = Builder::new()
            .prefix(&name)
            .rand_bytes(0)
            .tempfile_in(folder);
        Ok(Draft(file?))
    }

    /// A verified copy of what `source` sees now. Nothing that was deleted is in it.
    pub fn copy_of(source: &Connection, beside: &Path) -> Result<Draft, Cause> {
        Draft::beside(beside)?.filled_from(source)
    }

    pub(super) fn filled_from(self, source: &Connection) -> Result<Draft, Cause> {
        let path = self.path().as_os_str().as_bytes();
        source.execute("VACUUM INTO CAST(? AS TEXT)", [path])?;
        check_contents(&read_only(self.path())?)?;
        Ok(self)
    }

    /// Whether `other` is a plain file with the same bytes.
    pub(super) fn equals(&self, other: &Path) -> io::Result<bool> {
        let found = other.symlink_metadata()?;
        if !found.is_file() || found.len() != self.file().metadata()?.len() {
            return Ok(false);
        }
        let (mut own, mut other) = (BufReader::new(File::open(self.path())?), File::open(other)?);
        let mut theirs = Vec::new();
        while let ours @ [_, ..] = own.fill_buf()? {
            theirs.resize(ours.len(), 0);
            other.read_exact(&mut theirs)?;
            if ours != theirs {
                return Ok(false);
            }
            own.consume(theirs.len());
        }
        Ok(true)
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn keep_as(self, path: &Path, existing: Existing) -> Result<(), Cause> {
        self.file().sync_all()?;
        let kept = match existing {
            Existing::Refuse => self.0.persist_noclobber(path),
            Existing::Replace => self.0.persist(path),
        };
        kept.map_err(|refused| refused.error)?;
        // The name is part of the folder, and must outlive a loss of power too.
        Ok(File::open(folder_of(path))?.sync_all()?)
    }
}

pub fn verify(path: &Path) -> Result<(), Cause> {
    let connection = read_only(path)?;
    format_of(&connection, FORMAT)?.ok_or(Cause::Empty)?;
    check_contents(&connection)
}

/// Reads every page and every index, and follows every foreign key.
pub(super) fn check_contents(connection: &Connection) -> Result<(), Cause> {
    let verdict: String =
        connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        let detail = verdict.lines().last().unwrap_or_default();
        return Err(Cause::Damaged(detail.into()));
    }
    if connection.prepare("PRAGMA foreign_key_check")?.exists([])? {
        return Err(Cause::Damaged("a row refers to one that is missing".into()));
    }
    Ok(())
}

/// Refuses `other` if it is the data file or one of its companions, under whatever name.
pub fn check_is_apart(data_file: &Path, other: &Path) -> Result<(), Cause> {
    let identity = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
    let data_file = data_file.canonicalize().unwrap_or(data_file.to_owned());
    let mut own = COMPANIONS.into_iter().chain([""]);
    let other = identity(other);
    if other.is_some() && own.any(|suffix| identity(&with_suffix(&data_file, suffix)) == other) {
        return Err(Cause::Unreachable("it is the data file itself".into()));
    }
    Ok(())
}

/// `<path>.<label>`, with a number if that is taken.
pub fn unused_name(path: &Path, label: &str) -> PathBuf {
    numbered_name(path, label, names_in_use(path, label).count() + 1)
}

/// The names that [`unused_name`] passes over.
pub(super) fn names_in_use(path: &Path, label: &str) -> impl Iterator<Item = PathBuf> {
    let names = (1..).map(move |number| numbered_name(path, label, number));
    names.take_while(|it| it.exists())
}

fn numbered_name(path: &Path, label: &str, number: usize) -> PathBuf {
    match number {
        1 => with_suffix(path, &format!(".{label}")),
        _ => with_suffix(path, &format!(".{label}-{number}")),
    }
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}
