//! Reading the values of settings, as people type them.

use std::net::IpAddr;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction};
use ipnet::IpNet;
use url::Url;

pub(super) trait Switch {
    /// Makes a yes-or-no setting: `--name`, `--name=false`, or `true`, `1`, `no` and the like.
    fn switch(self) -> Self;
}

impl Switch for Arg {
    fn switch(self) -> Arg {
        self.action(ArgAction::Set)
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .value_parser(BoolishValueParser::new())
            .hide_possible_values(true)
    }
}

pub(super) fn list_item(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("the list has an empty item; remove the extra comma"),
        item => Ok(item.to_owned()),
    }
}

/// `all` or the name of a Role. A yes or no would otherwise pass for a Role, and cover nobody.
pub(super) fn everyone_or_role(text: &str) -> Result<String, &'static str> {
    let item = list_item(text)?;
    match item.to_ascii_lowercase().as_str() {
        "all" => Ok("all".into()),
        "true" | "false" | "yes" | "no" | "on" | "off" | "1" | "0" | "*" | "everyone" => {
            Err("write `all` or names of Roles, or leave it unset")
        }
        _ => Ok(item),
    }
}

pub(super) fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = list_item(text)?;
    let single = || text.parse::<IpAddr>().map(IpNet::from);
    let parsed = text.parse().or_else(|_| single());
    parsed.map_err(|_| "write an IP address or a network, such as 10.0.0.0/8")
}

/// An origin as browsers send it, or `*`.
pub(super) fn origin(text: &str) -> Result<String, &'static str> {
    match list_item(text)?.as_str() {
        "*" => Ok("*".into()),
        text => as_browsers_send(text).ok_or("write an origin, such as https://app.example"),
    }
}

/// The `Origin` header of a page at `written`. `*` and `null` are no origins.
pub fn as_browsers_send(written: &str) -> Option<String> {
    let url = Url::parse(written).ok().filter(Url::has_host)?;
    Some(match url.origin() {
        origin if origin.is_tuple() => origin.ascii_serialization(),
        // Apps in a web view have origins such as capacitor://localhost.
        _ => written.trim_end_matches('/').to_owned(),
    })
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.trim().trim_end_matches('s').parse() {
        Ok(seconds @ 1..=86_400) => Ok(Duration::from_secs(seconds)),
        _ => Err("write a number of seconds from 1 to 86400"),
    }
}

pub(super) fn size(text: &str) -> Result<usize, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let factor: Option<usize> = match unit.trim() {
        "" | "b" => Some(1),
        "k" | "kb" | "kib" => Some(1 << 10),
        "m" | "mb" | "mib" => Some(1 << 20),
        "g" | "gb" | "gib" => Some(1 << 30),
        _ => None,
    };
    let number = text
        .strip_suffix(unit)
        .and_then(|n| n.parse::<usize>().ok());
    let bytes = number
        .zip(factor)
        .and_then(|(n, factor)| n.checked_mul(factor));
    bytes
        .filter(|bytes| *bytes > 0)
        .ok_or("write a size, such as 65536, 512KiB or 4MiB")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units() {
        assert_eq!(size("65536"), Ok(65_536));
        assert_eq!(size(" 2 MiB "), Ok(2 << 20));
        for wrong in ["", "0", "-1", "1.5m", "m", "99999999999999999g"] {
            assert!(size(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn origins_are_written_as_browsers_send_them() {
        assert_eq!(
            origin(" HTTPS://App.Example:443/ ").unwrap(),
            "https://app.example"
        );
        assert!(origin("app.example:3000").is_err());
    }
}
