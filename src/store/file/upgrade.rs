//! The migration runner. It takes a snapshot, then brings a file of any older format to the current
//! one in one transaction, so a file is either wholly upgraded or as it was.

use std::fs;
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use super::copy::{check_contents, names_in_use};
use super::{Cause, Draft, Existing, format_of, hold, unused_name};
use crate::store::{chain, search};

/// Turns one format into the next. Foreign keys are off meanwhile, so that it can rebuild a table.
pub(super) type Migration = fn(&Connection) -> rusqlite::Result<()>;

/// The first leads from format 1 to format 2. A change to a released `schema.sql` adds one here.
pub(super) const MIGRATIONS: &[Migration] = &[|it| {
    it.execute_batch(include_str!("format_2.sql"))?;
    search::index_existing(it)?;
    chain::link_existing(it)
}];

pub(super) const fn format_after(migrations: &[Migration]) -> i64 {
    migrations.len() as i64 + 1
}

pub(super) fn run(path: &Path, migrations: &[Migration]) -> Result<(), Cause> {
    // An older server must not go on writing to a format that it does not know.
    let mut connection = hold(path)?;
    let current = format_after(migrations);
    // Another process may have been quicker.
    let Some(format) = format_of(&connection, current)?.filter(|&it| it < current) else {
        return Ok(());
    };
    let (snapshot, is_new) = take_snapshot(&connection, path, format)?;
    if let Err(cause) = migrate(&mut connection, format, migrations) {
        // The file is as it was, and a service that restarts again and again must not fill the disk.
        if is_new {
            let _ = fs::remove_file(&snapshot);
        }
        return Err(Cause::NotUpgraded(cause.to_string()));
    }
    tracing::warn!(from = format, to = current, snapshot = %snapshot.display(), "the data file was upgraded");
    Ok(())
}

/// Returns its path, and whether it is new. An upgrade that was killed may have left the very same one,
/// and a service that is killed at each start must not fill the disk with copies of it.
fn take_snapshot(held: &Connection, path: &Path, format: i64) -> Result<(PathBuf, bool), Cause> {
    let draft = Draft::beside_held(path)?.filled_from(held)?;
    let label = format!("format-{format}");
    if let Some(same) = names_in_use(path, &label).find(|it| draft.equals(it).unwrap_or(false)) {
        return Ok((same, false));
    }
    let snapshot = unused_name(path, &label);
    draft.keep_as(&snapshot, Existing::Refuse)?;
    Ok((snapshot, true))
}

fn migrate(connection: &mut Connection, from: i64, migrations: &[Migration]) -> Result<(), Cause> {
    connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA foreign_keys = OFF")?;
    let tx = connection.transaction()?;
    for (_, migration) in (1..).zip(migrations).filter(|(format, _)| *format >= from) {
        migration(&tx)?;
    }
    check_contents(&tx)?;
    tx.pragma_update(None, "user_version", format_after(migrations))?;
    Ok(tx.commit()?)
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;

    use rustix::process::{Signal, getpid, kill_process};
    use tempfile::TempDir;

    use super::super::{connect, read_only};
    use super::*;

    const ADD_X: Migration = |it| it.execute_batch("UPDATE memo SET value = value || 'x'");
    const ADD_Y: Migration = |it| it.execute_batch("UPDATE memo SET value = value || 'y'");

    /// The real migrations, then these.
    fn then(more: &[Migration]) -> Vec<Migration> {
        [MIGRATIONS, more].concat()
    }

    fn data_file() -> (TempDir, PathBuf) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("wardkey.db");
        let file = connect(&path, MIGRATIONS).unwrap();
        file.execute_batch("INSERT INTO memo VALUES ('steps', '')")
            .unwrap();
        (folder, path)
    }

    /// How many formats the file is ahead of ours, and the steps that have run on it.
    fn state(path: &Path) -> (i64, String) {
        let sql = "SELECT user_version - ?, value FROM pragma_user_version, memo";
        let (file, ours) = (read_only(path).unwrap(), format_after(MIGRATIONS));
        file.query_row(sql, [ours], |row| row.try_into()).unwrap()
    }

    fn snapshots(folder: &TempDir) -> Vec<PathBuf> {
        let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
        let is_snapshot = |path: &PathBuf| path.to_str().unwrap().contains(".db.format-");
        paths.filter(is_snapshot).collect()
    }

    #[test]
    fn an_upgrade_keeps_a_private_snapshot_and_runs_every_step_in_order() {
        let (folder, path) = data_file();
        connect(&path, &then(&[ADD_X, ADD_Y])).unwrap();
        connect(&path, &then(&[ADD_X, ADD_Y])).unwrap();
        assert_eq!(state(&path), (2, "xy".into()));
        let [snapshot] = &snapshots(&folder)[..] else {
            panic!("one snapshot is expected");
        };
        assert_eq!(state(snapshot), (0, "".into()));
        let mode = snapshot.metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600);
    }

    #[test]
    fn an_upgrade_starts_at_the_format_of_the_file() {
        let (_folder, path) = data_file();
        connect(&path, &then(&[ADD_X])).unwrap();
        connect(&path, &then(&[ADD_X, ADD_Y])).unwrap();
        assert_eq!(state(&path), (2, "xy".into()));
        assert!(matches!(connect(&path, MIGRATIONS), Err(Cause::Newer(_))));
    }

    #[test]
    fn a_step_that_fails_or_breaks_a_reference_undoes_all_steps() {
        let fails: Migration = |it| it.execute_batch("DROP TABLE absent");
        let dangles: Migration =
            |it| it.execute_batch("INSERT INTO sign_in_name VALUES ('a', 'b')");
        for step in [fails, dangles] {
            let (folder, path) = data_file();
            let outcome = connect(&path, &then(&[ADD_X, step]));
            assert!(matches!(outcome, Err(Cause::NotUpgraded(_))));
            assert_eq!(state(&path), (0, "".into()));
            assert!(snapshots(&folder).is_empty());
        }
    }

    /// The test runs itself in a child process, which is the one that dies.
    #[test]
    fn a_process_that_is_killed_during_an_upgrade_leaves_the_old_format_whole() {
        const FILE: &str = "FILE_TO_DIE_UPGRADING";
        // More than the cache holds, so that part of the transaction has reached the disk.
        let spills: Migration = |it| it.execute_batch("CREATE TABLE big AS SELECT zeroblob(9e6)");
        let dies: Migration = |_| {
            kill_process(getpid(), Signal::KILL).unwrap();
            unreachable!()
        };
        if let Some(path) = std::env::var_os(FILE) {
            connect(Path::new(&path), &then(&[ADD_X, spills, dies])).unwrap();
        }

        let (folder, path) = data_file();
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["--exact", std::thread::current().name().unwrap()]);
        let status = child.env(FILE, &path).output().unwrap().status;
        assert_eq!(status.signal(), Some(9));
        assert!(path.with_extension("db-wal").metadata().unwrap().len() > 1 << 20);
        check_contents(&connect(&path, MIGRATIONS).unwrap()).unwrap();
        assert_eq!(state(&path), (0, "".into()));
        assert_eq!(state(&snapshots(&folder)[0]), (0, "".into()));

        connect(&path, &then(&[ADD_X, spills, ADD_Y])).unwrap();
        assert_eq!(state(&path), (3, "xy".into()));
    }

    #[test]
    fn a_file_that_an_older_server_has_open_is_not_upgraded() {
        let (_folder, path) = data_file();
        let _server = connect(&path, MIGRATIONS).unwrap();
        let outcome = connect(&path, &then(&[ADD_X]));
        assert!(matches!(outcome, Err(Cause::Locked)));
        assert_eq!(state(&path), (0, "".into()));
    }
}
