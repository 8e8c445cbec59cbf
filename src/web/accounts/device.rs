//! Naming a browser by its `User-Agent`, well enough for its owner to recognise it.

use crate::text::Text;

/// Browsers repeat the names of those they descend from, so the order matters.
const BROWSERS: [(&str, &str); 8] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser/", "Samsung Internet"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("Chrome/", "Chrome"),
    ("CriOS/", "Chrome"),
    ("Safari/", "Safari"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Android", "Android"),
    ("Windows", "Windows"),
    ("Macintosh", "macOS"),
    ("CrOS", "ChromeOS"),
    ("Linux", "Linux"),
];
const LONGEST_NAME: usize = 40;

/// Such as `Firefox on Windows`. Any other program goes by its first word.
pub fn describe(user_agent: &str) -> Text {
    let find = |table: &[(&str, &'static str)]| {
        let found = table.iter().find(|(mark, _)| user_agent.contains(mark));
        found.map(|(_, name)| Text::Word((*name).to_owned()))
    };
    match (find(&BROWSERS), find(&SYSTEMS)) {
        (Some(browser), Some(system)) => Text::new("account-device")
            .with("browser", browser)
            .with("system", system),
        (Some(browser), None) => browser,
        (None, _) => {
            let word = user_agent.chars().take_while(|c| *c != ' ');
            Text::Verbatim(word.take(LONGEST_NAME).collect())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_browser_is_named_before_those_it_imitates() {
        for (user_agent, name) in [
            (
                "Mozilla/5.0 (Windows NT 10.0) Chrome/131.0 Safari/537.36 Edg/131.0",
                "Edge on Windows",
            ),
            (
                "Mozilla/5.0 (Linux; Android 15) Chrome/131.0 Mobile Safari/537.36",
                "Chrome on Android",
            ),
            (
                "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) Safari/604.1",
                "Safari on iPhone",
            ),
            ("curl/8.14.1 (extra)", "curl/8.14.1"),
        ] {
            assert_eq!(describe(user_agent).to_string(), name);
        }
    }
}
