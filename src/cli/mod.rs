//! The command line, start-up and shutdown.
//!
//! Every command but `serve` works on the data file itself, whether or not a server is using it.

mod apply;
mod audit;
mod backup;
mod client;
mod data_file;
mod directories;
mod doctor;
mod jobs;
mod key_file;
mod keys;
mod listing;
mod outcome;
mod password;
mod review;
mod serve;
mod server;
mod sync;
#[cfg(test)]
mod tests;
mod transfer;
mod user;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

use clap::{Arg, ArgMatches, Command, CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;
use signal_hook::consts::SIGXFSZ;

pub use server::Server;

use crate::settings::{self, Settings};
use data_file::DataFile;
use outcome::{Error, Outcome, Status};

const EXIT_CODES: &str = "\
Exit codes:
  0  done
  1  failed
  2  the command line or a setting is wrong
  3  the input was refused, or names something that does not exist
  4  the data file is in use or cannot be written just now
  5  `doctor` or `audit verify` has findings";

/// An identity and access server in one binary and one SQLite file.
#[derive(Parser)]
#[command(name = "wardkey", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    action: Option<Action>,
    /// Print a command's result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Subcommand)]
enum Action {
    /// Run the server; this is what happens without a command
    Serve,
    /// Add, list, reset and deactivate users
    #[command(subcommand)]
    User(user::Action),
    /// Add and list the apps and services that get tokens
    #[command(subcommand)]
    Client(client::Action),
    /// Rotate, list and retire the keys that sign tokens; make and rotate the key file
    #[command(subcommand)]
    Keys(keys::Action),
    /// Store resources and Bundles from JSON or YAML files, in one transaction
    Apply(apply::Apply),
    /// Move users in from NDJSON, a Keycloak realm export or CSV, with their passwords
    Import(transfer::Import),
    /// Bring users and Roles in line with Active Directory or another LDAP directory
    Sync(directories::SyncDirectories),
    /// Write the resources as NDJSON, with their password hashes and secrets
    Export(transfer::Export),
    /// List who can reach what, and when they last signed in, as CSV or JSON
    Review(review::Review),
    /// Write a verified copy of the data file, also while the server runs
    Backup(backup::Backup),
    /// Put a backup in the data file's place, and keep the file that it replaces
    Restore(backup::Restore),
    /// Verify the audit trail, and issue checkpoints of it
    #[command(subcommand)]
    Audit(audit::Action),
    /// Check the data file, and name what is risky and how to mend it
    Doctor,
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// The shell to write it for
        shell: Shell,
    },
}

/// Does what the process's arguments and environment ask for.
pub fn run() -> ExitCode {
    // A write past `ulimit -f` then fails as on a full disk, and does not end the process.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    let parser = with_short_help(settings::with_environment(command()));
    let (cli, matches) = match parse_with_matches(parser, std::env::args_os()) {
        Ok(parsed) => parsed,
        Err(error) if is_help(&error) => error.exit(),
        Err(error) => {
            let message = settings::explain(&error, &command());
            return Error::new(Status::Usage, message).report(false);
        }
    };
    let action = cli.action.unwrap_or(Action::Serve);
    serve::start_logging(&cli.settings.server, matches!(action, Action::Serve));
    match perform(action, DataFile::new(cli.settings, matches), cli.json) {
        Ok(outcome) => outcome.report(cli.json),
        Err(error) => error.report(cli.json),
    }
}

fn perform(action: Action, file: DataFile, as_json: bool) -> Result<Outcome, Error> {
    match action {
        Action::Serve => serve::run(file.settings),
        Action::User(action) => file.with(|cx| user::run(cx, action)),
        Action::Client(action) => file.with(|cx| client::run(cx, action)),
        Action::Keys(action) => keys::run(file, action),
        Action::Apply(apply) => apply.run(file),
        Action::Import(import) => import.run(file),
        Action::Sync(sync) => file.with(|cx| sync.run(cx)),
        Action::Export(export) => file.with(|cx| export.run(cx)),
        Action::Review(review) => file.with(|cx| review.run(cx, as_json)),
        Action::Backup(backup) => file.with(|cx| backup.run(cx)),
        Action::Restore(restore) => restore.run(&file.settings),
        Action::Audit(action) => audit::run(file, action),
        Action::Doctor => doctor::run(file),
        Action::Completions { shell } => completions(shell),
    }
}

fn completions(shell: Shell) -> Result<Outcome, Error> {
    // The generator panics if it cannot write, as it could not to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command(), "wardkey", &mut script);
    io::stdout().write_all(&script).map_err(Error::failed)?;
    Ok(Outcome::silent())
}

fn command() -> Command {
    settings::complete(Cli::command())
}

/// Every command takes every setting, but only the server's help lists them all.
fn with_short_help(command: Command) -> Command {
    const COMMON: &str = "Every command";
    fn add(command: Command, settings: &[Arg]) -> Command {
        let inner = |it| add(it, settings);
        command.args(settings).mut_subcommands(inner)
    }
    let shorten = |arg: &Arg| match arg.get_long() {
        Some("json") => arg.clone().help_heading(COMMON),
        Some("db") => arg.clone().help_heading(COMMON).help("The data file"),
        _ => arg.clone().hide(true),
    };
    let settings: Vec<Arg> = command.get_arguments().map(shorten).collect();
    command.mut_subcommands(|it| match it.get_name() {
        "serve" => it,
        _ => add(it, &settings),
    })
}

/// A group of commands, such as `user`, answers with its help when it stands alone.
fn is_help(error: &clap::Error) -> bool {
    !error.use_stderr()
        || error.kind() == clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
}

fn parse(command: Command, args: impl IntoIterator<Item = OsString>) -> Result<Cli, clap::Error> {
    parse_with_matches(command, args).map(|(cli, _)| cli)
}

fn parse_with_matches(
    command: Command,
    args: impl IntoIterator<Item = OsString>,
) -> Result<(Cli, ArgMatches), clap::Error> {
    let matches = command.try_get_matches_from(args)?;
    Ok((Cli::from_arg_matches(&matches)?, matches))
}
