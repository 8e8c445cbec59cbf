//! LDAP directories, against a stand-in. The interop tests have the real servers.

mod linking;
mod saving;
mod sign_in;
pub mod stand_in;
mod sync;

use serde_json::{Value, json};

use crate::support::{Reply, TestApp, wardkey};
use stand_in::{DOMAIN_PASSWORD, READER, READER_PASSWORD, StandIn};

const ADDRESS: &str = "/IdentityProvider/ad";
const WRONG: &str = "The username or password is wrong";

/// An IdentityProvider for a stand-in. It is synced only on demand.
pub fn provider_at(url: &str) -> Value {
    json!({"type": "ldap", "title": "Clinic AD", "active": true, "ldap": {
        "vendor": "active-directory", "servers": [url], "syncInterval": 0, "domain": "CLINIC",
        "bindDn": READER, "bindPassword": READER_PASSWORD, "baseDn": "OU=Staff,DC=clinic,DC=test",
    }})
}

/// A server, and the directory that it follows.
struct Clinic {
    app: TestApp,
    ad: StandIn,
}

impl Clinic {
    fn of(names: &[&str]) -> Clinic {
        Clinic::on(TestApp::new(), names)
    }

    fn on(app: TestApp, names: &[&str]) -> Clinic {
        let ad = StandIn::with(names);
        let clinic = Clinic { app, ad };
        clinic.configure(json!({}));
        clinic
    }

    /// The usual settings, with `more`.
    fn settings(&self, more: Value) -> Value {
        let mut provider = provider_at(&self.ad.url);
        json_patch::merge(&mut provider, &more);
        provider
    }

    fn configure(&self, more: Value) {
        self.app.put(ADDRESS, self.settings(more));
    }

    fn sign_in(&self, name: &str) -> Reply {
        self.app.try_password(name, DOMAIN_PASSWORD)
    }

    /// Runs a command, and gives what it printed.
    #[track_caller]
    fn run(&self, line: &str, code: i32) -> String {
        let mut command = wardkey(self.app.db().parent().unwrap());
        let output = command.args(line.split(' ')).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(code), "{text}");
        text
    }

    #[track_caller]
    fn says(&self, line: &str, code: i32, expected: &str) {
        let text = self.run(line, code);
        assert!(text.contains(expected), "{text}");
    }

    fn find(&self, query: &str) -> Vec<Value> {
        self.app.root().get(query).is(200).resources()
    }

    /// `null` if there is none.
    fn user(&self, name: &str) -> Value {
        self.find(&format!("/User?.userName={name}"))
            .pop()
            .unwrap_or_default()
    }

    fn id_of(&self, name: &str) -> String {
        self.user(name)["id"].as_str().unwrap().into()
    }

    fn roles_of(&self, name: &str) -> Vec<String> {
        let roles = self.find(&format!("/Role?.user.id={}", self.id_of(name)));
        let mut names = Vec::from_iter(
            roles
                .iter()
                .map(|it| it["name"].as_str().unwrap().to_owned()),
        );
        names.sort();
        names
    }
}
