//! A dry run: a flow runs in full on this thread, and each of its writes is taken back.
//!
//! No write sees an earlier one of the same run, because the writer is given up in between.

use std::cell::Cell;
use std::convert::Infallible;

use super::{Store, Tx};
use crate::failure::Failure;

/// What a dry run has left undone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Withheld {
    /// A write succeeded, and was taken back.
    pub write: bool,
    /// Another server would have been called.
    pub call: bool,
}

thread_local! {
    /// Every write passes [`Store::write`], so no flow can forget that it is in a dry run.
    static CURRENT: Cell<Option<Withheld>> = const { Cell::new(None) };
}

pub fn run<T>(work: impl FnOnce() -> T) -> (T, Withheld) {
    /// Also after a panic, the thread's later writes are kept.
    struct Running(Option<Withheld>);
    impl Drop for Running {
        fn drop(&mut self) {
            CURRENT.set(self.0);
        }
    }

    let _running = Running(CURRENT.replace(Some(Withheld::default())));
    let outcome = work();
    (outcome, CURRENT.get().unwrap_or_default())
}

pub fn is_on() -> bool {
    CURRENT.get().is_some()
}

/// Whether a call to another server must not be made.
pub fn withholds_call() -> bool {
    CURRENT.set(CURRENT.get().map(|it| Withheld { call: true, ..it }));
    is_on()
}

/// The result of a write, as the error that rolls it back.
struct Undone<T, E>(Result<T, E>);

impl<T, E: From<Failure>> From<Failure> for Undone<T, E> {
    fn from(failure: Failure) -> Undone<T, E> {
        Undone(Err(failure.into()))
    }
}

impl Store {
    pub(super) fn write_and_undo<T, E: From<Failure>>(
        &self,
        work: impl FnOnce(&Tx) -> Result<T, E>,
    ) -> Result<T, E> {
        let undo = |tx: &Tx| Err::<Infallible, _>(Undone(work(tx)));
        let Err(Undone(result)) = self.writer.write(undo);
        if result.is_ok() {
            CURRENT.set(CURRENT.get().map(|it| Withheld { write: true, ..it }));
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_gives_its_result_and_is_not_kept_and_later_ones_are() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("test.db")).unwrap();
        let write = || store.write(|tx| tx.set_memo("note", "yes").and_then(|()| tx.memo("note")));
        let stored = || store.read(|db| db.memo("note")).unwrap();
        let (seen, withheld) = run(write);
        assert_eq!(seen.unwrap().as_deref(), Some("yes"));
        assert!(withheld.write && !withheld.call && stored().is_none());
        std::panic::catch_unwind(|| run(|| std::panic::resume_unwind(Box::new(())))).unwrap_err();
        write().unwrap();
        assert!(stored().is_some() && !withholds_call());
    }
}
