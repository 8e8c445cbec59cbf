//! Just enough of a browser for pages without scripts: cookies, redirects and forms.
//!
//! The `try_` methods are for a server that may die. They fail if no whole reply arrives.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use fancy_regex::Regex;

use super::{Agent, Reply};

type Outcome = Result<Reply, ureq::Error>;

pub struct Browser {
    agent: Agent,
    cookies: Mutex<BTreeMap<String, String>>,
}

impl Browser {
    pub fn new(agent: Agent) -> Browser {
        let agent = agent.header("Accept", "text/html,*/*;q=0.8");
        Browser {
            agent,
            cookies: Mutex::default(),
        }
    }

    /// Follows redirects within the server. One to another site is returned.
    pub fn open(&self, url: &str) -> Reply {
        self.try_open(url).unwrap()
    }

    pub fn try_open(&self, url: &str) -> Outcome {
        self.try_follow(self.agent().try_send("GET", url, None)?)
    }

    /// Fills in the first form of `page` that has all these fields, and submits it. Hidden fields
    /// and ticked boxes are sent along, unless `fields` has their name.
    #[track_caller]
    pub fn submit(&self, page: &Reply, fields: &[(&str, &str)]) -> Reply {
        self.try_submit(page, fields).unwrap()
    }

    #[track_caller]
    pub fn try_submit(&self, page: &Reply, fields: &[(&str, &str)]) -> Outcome {
        let has_all = |form: &String| {
            fields
                .iter()
                .all(|(name, _)| form.contains(&format!("name=\"{name}\"")))
        };
        let form = find_all(r"(?s)(<form.*?</form>)", &page.text)
            .into_iter()
            .find(has_all);
        self.send_form(
            page,
            &form.unwrap_or_else(|| panic!("no form with {fields:?}: {page:?}")),
            fields,
        )
    }

    /// Submits the first form of `page` whose markup holds `text`, such as a button's label.
    #[track_caller]
    pub fn press(&self, page: &Reply, text: &str, fields: &[(&str, &str)]) -> Reply {
        self.try_press(page, text, fields).unwrap()
    }

    #[track_caller]
    pub fn try_press(&self, page: &Reply, text: &str, fields: &[(&str, &str)]) -> Outcome {
        let form = find_all(r"(?s)(<form.*?</form>)", &page.text)
            .into_iter()
            .find(|form| form.contains(text));
        self.send_form(
            page,
            &form.unwrap_or_else(|| panic!("no form with {text:?}: {page:?}")),
            fields,
        )
    }

    /// This browser as it is now. What is sent through the copy is a click that was made before any
    /// later answer arrived.
    pub fn snapshot(&self) -> Browser {
        Browser {
            agent: self.agent.clone(),
            cookies: Mutex::new(self.cookies.lock().unwrap().clone()),
        }
    }

    /// This browser's cookies, at a server that has been restarted.
    pub fn at(self, agent: Agent) -> Browser {
        let cookies = self.cookies;
        Browser {
            cookies,
            ..Browser::new(agent)
        }
    }

    pub fn drop_cookie(&self, name: &str) {
        self.cookies.lock().unwrap().remove(name).unwrap();
    }

    pub fn cookie(&self, name: &str) -> Option<String> {
        self.cookies.lock().unwrap().get(name).cloned()
    }

    /// An agent that sends this browser's cookies.
    pub fn agent(&self) -> Agent {
        let cookies = self.cookies.lock().unwrap();
        let pairs: Vec<String> = cookies
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        self.agent.header("Cookie", &pairs.join("; "))
    }

    /// Keeps the cookies that `reply` sets, and follows it if it redirects within the server.
    pub fn follow(&self, reply: Reply) -> Reply {
        self.try_follow(reply).unwrap()
    }

    /// Posts a body of this media type as a page of the server would.
    pub fn try_post(&self, url: &str, media_type: &str, body: &str) -> Outcome {
        let agent = self.agent().header("Origin", &self.agent.origin);
        self.try_follow(agent.try_send("POST", url, Some((media_type, body)))?)
    }

    fn try_follow(&self, reply: Reply) -> Outcome {
        for header in reply.headers.get_all("Set-Cookie") {
            let header = header.to_str().unwrap();
            let (name, value) = header.split(';').next().unwrap().split_once('=').unwrap();
            let mut cookies = self.cookies.lock().unwrap();
            match header.contains("Max-Age=0") {
                true => cookies.remove(name),
                false => cookies.insert(name.into(), value.into()),
            };
        }
        let is_ours = |url: &&str| {
            url.starts_with('/') || url.starts_with(&format!("{}/", self.agent.origin))
        };
        match reply.header("Location").filter(is_ours) {
            Some(url) if matches!(reply.status, 302 | 303) => self.try_open(url),
            _ => Ok(reply),
        }
    }

    fn send_form(&self, page: &Reply, form: &str, fields: &[(&str, &str)]) -> Outcome {
        let inputs = find_all(r"(<input[^>]*>)", form);
        let preset: Vec<(String, String)> = (inputs.iter())
            .filter(|input| input.contains(r#"type="hidden""#) || input.contains(" checked"))
            .filter_map(|input| {
                Some((
                    attribute(input, "name")?,
                    attribute(input, "value").unwrap_or("on".into()),
                ))
            })
            .filter(|(name, _)| fields.iter().all(|(given, _)| given != name))
            .collect();
        let body = url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(preset)
            .extend_pairs(fields)
            .finish();
        let action = attribute(form, "action").unwrap_or(page.url.clone());
        self.try_post(&action, "application/x-www-form-urlencoded", &body)
    }
}

pub(super) fn attribute(markup: &str, name: &str) -> Option<String> {
    let escaped = find_all(&format!(r#"\s{name}="([^"]*)""#), markup)
        .into_iter()
        .next()?;
    let entities = [
        ("&#60;", "<"),
        ("&#62;", ">"),
        ("&#34;", "\""),
        ("&#39;", "'"),
        ("&#38;", "&"),
        ("&amp;", "&"),
    ];
    Some(
        entities
            .iter()
            .fold(escaped, |text, (entity, plain)| text.replace(entity, plain)),
    )
}

fn find_all(pattern: &str, text: &str) -> Vec<String> {
    // Compiling a pattern takes far longer than a request does.
    static COMPILED: Mutex<BTreeMap<String, Arc<Regex>>> = Mutex::new(BTreeMap::new());
    let regex = (COMPILED.lock().unwrap().entry(pattern.into()))
        .or_insert_with(|| Regex::new(pattern).unwrap().into())
        .clone();
    regex
        .captures_iter(text)
        .map(|found| found.unwrap()[1].to_owned())
        .collect()
}
