//! RFC 2696 §3: a search that is read in pages is no snapshot. If the directory changes meanwhile, an
//! entry may come twice or not at all.

use std::collections::HashSet;

use super::SyncError;
use crate::account::directory::people;
use crate::context::Context;
use crate::model::ldap::{Directory, Entry};
use crate::outbound::ldap::Session;

/// A change during the read loses an entry or two. More than this are missing for another reason.
const MOST_LOOKUPS: usize = 100;

/// Keeps the later of two copies, and asks again for each person who would otherwise be a leaver.
pub(super) fn mend(
    cx: &Context,
    directory: &Directory,
    session: &mut Session,
    entries: &mut Vec<Entry>,
) -> Result<(), SyncError> {
    let mut seen = HashSet::new();
    entries.reverse();
    entries.retain(|it| directory.key_of(it).is_none_or(|key| seen.insert(key)));
    let expected = cx
        .store
        .search(|db| db.keys_in_force(&directory.source()))?;
    let missing = expected.iter().filter(|it| !seen.contains(*it));
    for key in missing.take(MOST_LOOKUPS) {
        entries.extend(people(session, directory, &directory.key_filter(key))?.pop());
    }
    Ok(())
}
