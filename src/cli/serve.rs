//! `wardkey serve`: runs the server until it is told to stop.

use std::io::{self, Write};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use tracing::Level;

use super::Server;
use super::outcome::{Error, Outcome};
use crate::account::first_accounts::Generated;
use crate::model::Kind;
use crate::settings::{self, LogFormat, Settings};
use crate::time::Clock;

pub(super) fn run(settings: Settings) -> Result<Outcome, Error> {
    for name in settings::ignored_variables(&super::command()) {
        tracing::warn!("{name} is not supported and has no effect");
    }
    let mut signals = Signals::new([SIGINT, SIGTERM])
        .map_err(|error| Error::failed(format!("cannot handle signals: {error}")))?;
    let server =
        Server::with_settings(settings, Clock::default(), show_once).map_err(Error::failed)?;
    say(&format!(
        "Wardkey is listening on {} at {}",
        server.address(),
        server.base_url()
    ));
    signals.forever().next();
    tracing::info!("stopping; requests in flight are being finished");
    drop(server);
    Ok(Outcome::silent())
}

/// A command logs nothing milder than a warning.
pub(super) fn start_logging(server: &settings::Server, is_serving: bool) {
    let mildest = if is_serving {
        Level::TRACE
    } else {
        Level::WARN
    };
    let log = tracing_subscriber::fmt()
        .with_max_level(server.log_level.min(mildest))
        .with_target(false)
        .log_internal_errors(false)
        .with_writer(io::stderr);
    match server.log_format {
        LogFormat::Text => log.init(),
        LogFormat::Json => log.json().flatten_event(true).init(),
    }
}

/// On standard output, and so never in the log.
fn show_once(
    Generated {
        kind,
        id,
        credential,
    }: &Generated,
) {
    let noun = if *kind == Kind::User {
        "password"
    } else {
        "secret"
    };
    say(&format!(
        "Created {} {id}. Its {noun} is shown only this once: {}",
        kind.table(),
        credential.reveal()
    ));
}

fn say(line: &str) {
    // A closed standard output is no reason to stop serving.
    let _ = writeln!(io::stdout(), "{line}");
}
