//! The command line, start-up and shutdown.

mod jobs;
mod serve;
mod server;

use std::process::ExitCode;

use clap::{Command, CommandFactory, FromArgMatches, Parser, Subcommand};

pub use server::Server;

use crate::settings::{self, Settings};

const USAGE_ERROR: u8 = 2;

/// An identity and access server in one binary and one SQLite file.
#[derive(Parser)]
#[command(name = "wardkey", version)]
struct Cli {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Subcommand)]
enum Action {
    /// Run the server; this is what happens without a command
    Serve,
}

/// Does what the process's arguments and environment ask for.
pub fn run() -> ExitCode {
    let cli = match parse(settings::with_environment(command()), std::env::args_os()) {
        Ok(cli) => cli,
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) => {
            eprintln!("wardkey: {}", settings::explain(&error, &command()));
            return ExitCode::from(USAGE_ERROR);
        }
    };
    let outcome = match cli.action.unwrap_or(Action::Serve) {
        Action::Serve => serve::run(cli.settings),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("wardkey: {message}");
            ExitCode::FAILURE
        }
    }
}

fn command() -> Command {
    settings::complete(Cli::command())
}

fn parse(
    command: Command,
    args: impl IntoIterator<Item = std::ffi::OsString>,
) -> Result<Cli, clap::Error> {
    Cli::from_arg_matches(&command.try_get_matches_from(args)?)
}
