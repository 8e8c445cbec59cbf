//! Search, history and the description of the API.

mod audit;
mod criteria;
mod description;
mod history;
mod paging;
mod people;

use crate::support::{Reply, TestApp};

fn ids(reply: &Reply) -> Vec<String> {
    let resources = reply.resources();
    let ids = resources.iter().map(|it| it["id"].as_str().unwrap());
    ids.map(str::to_owned).collect()
}

/// Checks lines of the form `address => the ids that it finds, in order`.
#[track_caller]
fn assert_finds(app: &TestApp, table: &str) {
    for line in table.trim().lines() {
        let (address, expected) = line.split_once("=>").unwrap();
        let found = ids(&app.root().get(&encoded(address)).is(200));
        assert_eq!(found.join(" "), expected.trim(), "{address}");
    }
}

/// An address with what a URL cannot hold percent-encoded.
fn encoded(address: &str) -> String {
    use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
    const UNSAFE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'|').add(b'\\');
    utf8_percent_encode(address.trim(), UNSAFE).to_string()
}

fn link(reply: &Reply, relation: &str) -> Option<String> {
    let bundle = reply.json();
    let mut links = bundle["link"].as_array()?.iter();
    let found = links.find(|link| link["relation"] == relation)?;
    found["url"].as_str().map(str::to_owned)
}
