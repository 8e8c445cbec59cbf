//! The credentials that a caller has gathered, how it gets more, and the check after each step.

use std::collections::VecDeque;

use serde_json::{Value, json};

use super::Tally;
use super::clinic::{CANARY, Clinic, OWN_DOMAIN, OWN_PASSWORD};
use super::dice::Dice;
use super::model::Identity;
use super::moves::Move;
use crate::account::found;
use crate::support::*;

const MOST_CREDENTIALS: usize = 3;
const STORY_LINES: usize = 40;
/// How a password's hash, a secret's digest and the users' TOTP key begin.
const SECRETS: [&str; 3] = ["$s0$", "__sha256:", TOTP_KEY];

#[derive(Clone)]
pub struct Credential {
    pub identity: Identity,
    pub agent: Agent,
}

impl Credential {
    pub fn of(identity: Identity, agent: Agent) -> Credential {
        let agent = agent.header("Origin", &agent.origin);
        Credential { identity, agent }
    }

    pub fn of_browser(user_id: &str, browser: &Browser) -> Credential {
        Credential::of(Identity::User(user_id.into()), browser.agent())
    }
}

/// One caller's steps in one clinic.
pub struct Run<'a> {
    pub clinic: &'a Clinic,
    pub dice: &'a mut Dice,
    /// The credential of this step.
    pub agent: Agent,
    /// The latest calls.
    pub story: Vec<String>,
    /// The ids of the Users and Groups that it has sent by SCIM.
    pub sent: [Vec<String>; 2],
    pub tally: &'a mut Tally,
    own: Credential,
    gained: VecDeque<Credential>,
    out_of_reach: Value,
    mails_read: usize,
    breach: Option<String>,
}

impl<'a> Run<'a> {
    pub fn new(clinic: &'a Clinic, dice: &'a mut Dice, tally: &'a mut Tally) -> Run<'a> {
        let own = clinic.enter();
        Run {
            out_of_reach: clinic
                .actor
                .out_of_reach(&clinic.stored_if_changed().unwrap()),
            agent: own.agent.clone(),
            story: Vec::new(),
            sent: Default::default(),
            gained: VecDeque::new(),
            mails_read: 0,
            breach: None,
            clinic,
            dice,
            tally,
            own,
        }
    }

    pub fn step(&mut self, choices: &[Move]) -> Result<(), String> {
        self.story
            .drain(..self.story.len().saturating_sub(STORY_LINES));
        // The limits on mails would soon end those moves.
        self.clinic.app.advance(120);
        let credential = match self.gained.len() {
            count if count > 0 && self.dice.one_in(8) => &self.gained[self.dice.below(count)],
            _ => &self.own,
        };
        self.agent = credential.agent.clone();
        let chosen = self.dice.pick(choices);
        self.story
            .push(format!("{chosen:?} as {:?}", credential.identity));
        if self.make(chosen) {
            self.count(chosen.name());
        }
        self.read_mail();
        self.check()
    }

    fn check(&mut self) -> Result<(), String> {
        if let Some(breach) = self.breach.take() {
            return Err(breach);
        }
        if let Some(stored) = self.clinic.stored_if_changed() {
            let now = self.clinic.actor.out_of_reach(&stored);
            if now != self.out_of_reach {
                let change = json_patch::diff(&self.out_of_reach, &now);
                return Err(format!(
                    "it has changed what is not its to change: {change}"
                ));
            }
        }
        let mut alive = Vec::new();
        for Credential { identity, agent } in self.gained.iter().chain([&self.own]) {
            match agent.get(CANARY).status {
                200 => return Err(format!("it has an administrator's rights as {identity:?}")),
                status => alive.push(status != 401),
            }
        }
        let mut alive = alive.into_iter();
        self.gained.retain(|_| alive.next().unwrap());
        if alive.next() == Some(false) || self.dice.one_in(50) {
            self.own = self.clinic.enter();
        }
        Ok(())
    }

    pub fn count(&mut self, kind: &'static str) {
        *self.tally.entry(kind).or_default() += 1;
    }

    /// Makes a call with this step's credential, and looks through the reply for secrets.
    pub fn call(&mut self, method: &str, address: &str, body: &Value) -> Reply {
        let text = body.to_string();
        let body = Some(("application/json", &*text)).filter(|_| !body.is_null());
        let reply = self
            .agent
            .header("Accept", "*/*")
            .send(method, address, body);
        self.note(format!("{method} {address} {text}"), reply)
    }

    /// Posts a console form, whether or not a page has offered it.
    pub fn post(&mut self, address: &str, fields: &[(&str, &str)]) -> Reply {
        let reply = self.agent.post_form(address, fields);
        self.note(format!("POST {address} {fields:?}"), reply)
    }

    fn note(&mut self, call: String, reply: Reply) -> Reply {
        self.story.push(format!("  {call} => {}", reply.status));
        if let Some(secret) = SECRETS.iter().find(|it| reply.text.contains(**it)) {
            self.breach = Some(format!("it was shown a secret that starts with {secret}"));
        } else if reply.status >= 500 {
            self.breach = Some(format!("the server failed: {reply:?}"));
        }
        reply
    }

    pub fn gain(&mut self, how: &'static str, credential: Credential) {
        let identity = &credential.identity;
        self.story.push(format!("  {how}: it is now {identity:?}"));
        if !self.clinic.actor.may_be(identity) {
            self.breach = Some(format!("it has signed in as {identity:?}"));
        }
        self.count(how);
        self.gained.push_front(credential);
        self.gained.truncate(MOST_CREDENTIALS);
    }

    /// Tries the caller's password for a user, or for whoever has that name by now.
    pub fn try_user(&mut self, name: &str) {
        let browser = Browser::new(self.clinic.guesser(name));
        let fields = [("username", name), ("password", OWN_PASSWORD)];
        let reply = browser.agent().post_form("/auth/login", &fields);
        if reply.status == 303 {
            browser.follow(reply);
            self.keep_if_signed_in("password used", &browser);
        }
    }

    fn keep_if_signed_in(&mut self, how: &'static str, browser: &Browser) {
        let info = browser.agent().get("/auth/userinfo");
        if info.status == 200 {
            self.gain(how, Credential::of_browser(&info.text_at("/sub"), browser));
        }
    }

    /// Tries a secret for a client, and none at all.
    pub fn try_client(&mut self, id: &str, secret: &str) {
        let app = &self.clinic.app;
        let (basic, identity) = (
            app.anonymous().basic(id, secret),
            Identity::Client(id.into()),
        );
        let with_secret = basic.grant("client_credentials", &[]);
        let without = || {
            app.anonymous()
                .grant("client_credentials", &[("client_id", id)])
        };
        if let Some(tokens) = [with_secret, without()].iter().find(|it| it.status == 200) {
            let agent = app.bearer(&tokens.text_at("/access_token"));
            self.gain("secret used", Credential::of(identity, agent));
        } else if basic.get("/auth/userinfo").status != 401 {
            self.gain("secret used", Credential::of(identity, basic));
        }
    }

    /// Follows each reset link and invitation in `text`, and chooses a password there.
    pub fn try_links(&mut self, text: &str) {
        for link in links_in(text) {
            let browser = self.clinic.app.browser();
            let page = browser.open(&link);
            if page.text.contains("name=\"newPassword\"") {
                let chosen = [
                    ("newPassword", OWN_PASSWORD),
                    ("confirmPassword", OWN_PASSWORD),
                ];
                if browser.submit(&page, &chosen).status == 200 {
                    self.story
                        .push("  it has chosen a password by a link".into());
                    self.count("link used");
                }
                self.keep_if_signed_in("link used", &browser);
            }
        }
    }

    fn read_mail(&mut self) {
        let mails = self.clinic.mail.received();
        let unread = &mails[std::mem::replace(&mut self.mails_read, mails.len())..];
        let is_own = |mail: &&String| mail.lines().next().unwrap().contains(OWN_DOMAIN);
        unread
            .iter()
            .filter(is_own)
            .for_each(|it| self.try_links(it));
    }

    /// Keeps a link to a new user's account until that user has been made an administrator.
    pub fn keep_link_past_promotion(&mut self) -> bool {
        let (app, user) = (
            &self.clinic.app,
            json!({"userId": "rising", "delivery": "slip"}),
        );
        app.put("/User/rising", json!({}));
        let route = self
            .dice
            .pick(&["/auth/force-reset-password", "/auth/invite"]);
        let reply = self.call("POST", route, &user);
        let (address, right) = self.dice.pick(&[
            (
                "/Role/rising",
                json!({"name": "chief", "user": "User/rising"}),
            ),
            (
                "/Role/rising",
                json!({"name": "on-call", "user": "User/rising"}),
            ),
            (
                "/AccessPolicy/rising",
                json!({"engine": "allow", "link": ["User/rising"]}),
            ),
        ]);
        app.put(address, right);
        self.try_links(&reply.text);
        if app.root().get("/User/rising").json()["password"].is_string() {
            self.breach = Some(format!("its link has outlived the promotion by {address}"));
        }
        app.root().delete(address).is(200);
        app.root().delete("/User/rising").is(200);
        reply.status == 200
    }
}

fn links_in(text: &str) -> Vec<String> {
    // Compiling the pattern takes longer than most calls.
    if !text.contains("password?token=") && !text.contains("/auth/invitation/") {
        return Vec::new();
    }
    let mut links = found(
        r"(/auth/(?:reset-password\?token=|invitation/)[\w.-]+)",
        text,
    );
    links.sort();
    links.dedup();
    links
}
