//! How settings meet the environment: older variable names, empty values, and what is ignored.

use std::env;
use std::ffi::OsStr;

use clap::error::{ContextKind, ContextValue};
use clap::{Arg, Command};

/// Each variable, and another name under which Aidbox deployments set it.
const ALIASES: &[(&str, &str)] = &[
    ("BOX_ADMIN_ID", "AIDBOX_ADMIN_ID"),
    ("BOX_ADMIN_PASSWORD", "AIDBOX_ADMIN_PASSWORD"),
    ("BOX_ROOT_CLIENT_ID", "AIDBOX_CLIENT_ID"),
    ("BOX_ROOT_CLIENT_SECRET", "AIDBOX_CLIENT_SECRET"),
    (
        "BOX_SECURITY_AUDIT_LOG_ENABLED",
        "AIDBOX_SECURITY_AUDIT__LOG_ENABLED",
    ),
    ("BOX_SECURITY_AUTH_KEYS_PRIVATE", "BOX_AUTH_KEYS_PRIVATE"),
    ("BOX_SECURITY_AUTH_KEYS_PUBLIC", "BOX_AUTH_KEYS_PUBLIC"),
    ("BOX_SECURITY_AUTH_KEYS_SECRET", "BOX_AUTH_KEYS_SECRET"),
    ("BOX_SECURITY_CORS_ENABLED", "BOX_WEB_CORS_ENABLED"),
    ("BOX_SECURITY_CORS_ORIGINS", "BOX_WEB_CORS_ORIGINS"),
    ("BOX_SECURITY_DEV_MODE", "AIDBOX_DEV_MODE"),
    (
        "BOX_SECURITY_INTROSPECTION_CREATE_USER",
        "BOX_FEATURES_AUTHENTICATION_INTROSPECTION_CREATE__USER",
    ),
    ("BOX_SECURITY_GRANT_PAGE_URL", "BOX_AUTH_GRANT__PAGE__URL"),
    ("BOX_WEB_BASE_URL", "AIDBOX_BASE_URL"),
    ("BOX_WEB_PORT", "AIDBOX_PORT"),
];

/// The older names of the mail settings, which differ from the present ones only in how they start.
macro_rules! mail_aliases {
    ($($key:literal),*) => {
        &[
            ("BOX_MODULE_PROVIDER_DEFAULT_FROM", "BOX_PROVIDER_DEFAULT__FROM"),
            ("BOX_MODULE_PROVIDER_DEFAULT_TYPE", "BOX_PROVIDER_DEFAULT__PROVIDER_TYPE"),
            $((
                concat!("BOX_MODULE_PROVIDER_DEFAULT_", $key),
                concat!("BOX_PROVIDER_DEFAULT__PROVIDER_", $key),
            ), (
                concat!("BOX_MODULE_PROVIDER_SMTP_", $key),
                concat!("BOX_PROVIDER_SMTP__PROVIDER_", $key),
            )),*
        ]
    };
}

const MAIL_ALIASES: &[(&str, &str)] =
    mail_aliases!("HOST", "PORT", "FROM", "USERNAME", "PASSWORD", "SSL", "TLS");

/// Lets the settings of `command` stand before or after a subcommand, and keeps the values of
/// their variables out of `--help`.
pub fn complete(command: Command) -> Command {
    command.mut_args(|arg| arg.global(true).hide_env_values(true))
}

/// Points each setting at the first of its names that is set. An empty variable counts as unset,
/// which is what `NAME=` means in a compose file.
pub fn with_environment(command: Command) -> Command {
    command.mut_args(|arg| {
        let set = names_of(&arg).find(|name| env::var_os(name).is_some_and(|v| !v.is_empty()));
        let is_empty = arg.get_env().and_then(env::var_os).is_some();
        match set {
            Some(name) => match aliases().find(|(_, alias)| *alias == name) {
                Some((_, alias)) => arg.env(alias),
                None => arg,
            },
            None if is_empty => arg.env(None),
            None => arg,
        }
    })
}

/// The variables that look like security settings and that nothing reads.
pub fn ignored_variables(command: &Command) -> Vec<String> {
    let known: Vec<String> = command.get_arguments().flat_map(names_of).collect();
    let names = env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    names
        .filter(|name| name.starts_with("BOX_SECURITY_") && !known.contains(name))
        .collect()
}

/// A usage error as one line. It names the variable too, since the value may have come from there.
pub fn explain(error: &clap::Error, command: &Command) -> String {
    let rendered = error.to_string();
    let lines = rendered.lines().map(str::trim);
    let said =
        lines.take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let said: Vec<&str> = said.filter(|line| !line.is_empty()).collect();
    let line = said.join(" ");
    let line = line.trim_start_matches("error: ");
    match variable_at_fault(error, command) {
        Some(variable) => format!("{line} (the flag's variable is {variable})"),
        None => format!("{line}; see --help"),
    }
}

fn variable_at_fault<'a>(error: &clap::Error, command: &'a Command) -> Option<&'a str> {
    let shown = match error.get(ContextKind::InvalidArg)? {
        ContextValue::String(one) => one,
        ContextValue::Strings(several) => several.first()?,
        _ => return None,
    };
    let flag = shown.strip_prefix("--")?.split([' ', '[', '=']).next();
    let arg = command.get_arguments().find(|arg| arg.get_long() == flag)?;
    arg.get_env()?.to_str()
}

fn aliases() -> impl Iterator<Item = (&'static str, &'static str)> {
    ALIASES.iter().chain(MAIL_ALIASES).copied()
}

/// The variable of a setting, then its aliases.
fn names_of(arg: &Arg) -> impl Iterator<Item = String> {
    let name = arg.get_env().and_then(OsStr::to_str);
    let others = aliases().filter(move |(main, _)| Some(*main) == name);
    let names = name.into_iter().chain(others.map(|(_, alias)| alias));
    names.map(str::to_owned)
}
