//! A new password, from a prompt or from standard input. An argument would show in `ps` and in the
//! shell's history.

use std::io::{self, BufRead, IsTerminal, Read};

use super::outcome::Error;
use crate::crypto::Secret;
use crate::crypto::password::MAX_BYTES;

pub(super) fn read_new() -> Result<Secret, Error> {
    let unreadable = |error| Error::failed(format!("cannot read the password: {error}"));
    if !io::stdin().is_terminal() {
        let password = first_line().map_err(unreadable)?;
        return Some(password).filter(|it| !it.is_empty()).ok_or_else(|| {
            Error::refused("standard input has no password; pipe one in, or give --link")
        });
    }
    let ask = |prompt| {
        rpassword::prompt_password(prompt)
            .map(Secret::new)
            .map_err(unreadable)
    };
    let password = ask("New password: ")?;
    if !password.same_as(&ask("The same again: ")?) {
        return Err(Error::refused("the two passwords differ"));
    }
    Ok(password)
}

/// Without the line ending and byte-order mark that an editor adds. Spaces belong to the password.
fn first_line() -> io::Result<Secret> {
    let mut line = String::new();
    let mut input = io::stdin().lock().take(2 * MAX_BYTES as u64);
    input.read_line(&mut line)?;
    let line = line.trim_start_matches('\u{feff}');
    Ok(Secret::new(line.trim_end_matches(['\n', '\r'])))
}
