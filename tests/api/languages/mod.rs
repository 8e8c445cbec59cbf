//! Pages and mails in their readers' languages.

mod choice;
mod files;
mod mail;
mod pages;

use crate::support::*;

fn browser_in(app: &TestApp, wishes: &str) -> Browser {
    Browser::new(app.anonymous().header("Accept-Language", wishes))
}

/// Asserts that both the page and its header say so.
#[track_caller]
fn is_in(tag: &str, page: Reply) -> Reply {
    assert_eq!(page.header("Content-Language"), Some(tag), "{page:?}");
    page.has(&format!("<html lang=\"{tag}\""))
}

/// Follows the page's own link to this language.
#[track_caller]
fn switch_to(browser: &Browser, page: &Reply, tag: &str) -> Reply {
    let link = crate::account::found(&format!(r#"href="([^"]*)" lang="{tag}""#), &page.text);
    browser.open(&link[0].replace("&#38;", "&"))
}
