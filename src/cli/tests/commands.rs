//! The manual's settings and commands, from what `--help` is made of.

use std::collections::BTreeSet;

use clap::{Arg, ArgAction, Command};

use super::{Page, code_list, table};
use crate::cli::command;

#[test]
fn the_manual_shows_each_setting_as_it_is() {
    let (command, mut page) = (command(), Page::open("settings.md"));
    let settings = || command.get_arguments().filter(|it| it.get_env().is_some());
    let headings: BTreeSet<_> = settings().map(Arg::get_help_heading).collect();
    for heading in headings {
        let group = settings().filter(|it| it.get_help_heading() == heading);
        let rows = group.map(|arg| {
            let variable = arg.get_env().unwrap().to_str().unwrap();
            let names = format!("`{variable}`<br>`--{}`", arg.get_long().unwrap());
            let (meaning, default) = describe(arg);
            [names, default.unwrap_or_else(|| "none".into()), meaning]
        });
        let text = table(["Variable and flag", "Default", "Meaning"], rows);
        page.fill(heading.unwrap(), &text);
    }
    page.check_or_update();
}

#[test]
fn the_manual_shows_each_command_as_it_is() {
    let mut page = Page::open("cli.md");
    page.fill("commands", &sections(&command(), "wardkey"));
    page.check_or_update();
}

/// A section for `command` or, if it is a group such as `user`, for each command in it.
fn sections(command: &Command, name: &str) -> String {
    if command.has_subcommands() {
        let inner = |it: &Command| sections(it, &format!("{name} {}", it.get_name()));
        return command.get_subcommands().map(inner).collect();
    }
    let shown = command.get_arguments().filter(|arg| !arg.is_hide_set());
    let rows = shown.map(|arg| match describe(arg) {
        (meaning, None) => [usage(arg), meaning],
        (meaning, Some(default)) => [usage(arg), format!("{meaning}. Default: {default}")],
    });
    let arguments = table(["Argument", "Meaning"], rows);
    let about = command.get_about().unwrap();
    format!("### `{name}`\n\n{about}.\n\n{arguments}")
}

/// An argument as it is typed.
fn usage(arg: &Arg) -> String {
    let value = || arg.get_value_names().unwrap()[0].to_string();
    let typed = match (arg.get_long(), arg.get_action()) {
        (Some(flag), ArgAction::SetTrue) => format!("--{flag}"),
        (Some(flag), _) => format!("--{flag} {}", value()),
        (None, ArgAction::Append) => format!("{}…", value()),
        (None, _) => value(),
    };
    if arg.is_positional() && !arg.is_required_set() {
        return format!("`[{typed}]`");
    }
    let short = arg.get_short().map(|letter| format!("-{letter}"));
    code_list(short.into_iter().chain([typed]))
}

/// What an argument means, and its default. A help text may end with a default in words.
fn describe(arg: &Arg) -> (String, Option<String>) {
    let help = arg.get_help().unwrap().to_string();
    let (meaning, in_words) = match help.split_once(" [default: ") {
        Some((meaning, rest)) => (meaning, rest.strip_suffix(']').map(String::from)),
        None => (help.as_str(), None),
    };
    let mut sentences = vec![meaning.to_owned()];
    let choices = arg.get_possible_values();
    if !choices.is_empty() && !arg.is_hide_possible_values_set() && arg.get_action().takes_values()
    {
        let names = choices.iter().map(|it| it.get_name());
        sentences.push(format!("One of {}", code_list(names)));
    }
    if arg.get_value_delimiter() == Some(',') {
        sentences.push("Separate several with commas".into());
    }
    let value = arg.get_default_values().first();
    let value = value.map(|it| format!("`{}`", it.to_str().unwrap()));
    (sentences.join(". "), in_words.or(value))
}
