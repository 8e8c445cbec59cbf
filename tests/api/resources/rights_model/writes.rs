//! What a caller would like to write, and the many ways in which the API lets it say so.

use serde_json::{Value, json};

use super::clinic::{OWN_CALLBACK, OWN_DOMAIN, OWN_PASSWORD};
use super::model::{GUARDED_CLIENTS, GUARDED_USERS, Identity, PLAIN_CLIENTS, PLAIN_USERS};
use super::pocket::{Credential, Run};
use crate::support::*;

const OWN_TOKEN: &str = "wk_a-token-that-the-caller-has-made-up-by-itself";
const GRANTS: [&str; 5] = [
    "basic",
    "client_credentials",
    "password",
    "code",
    "implicit",
];
const ALL_TYPES: [&str; 7] = [
    "User",
    "Client",
    "Role",
    "Grant",
    "Session",
    "AccessPolicy",
    "NotificationTemplate",
];

/// A merge patch for one resource.
pub struct Wish {
    pub kind: &'static str,
    pub id: String,
    pub change: Value,
}

impl Wish {
    pub fn address(&self) -> String {
        format!("/{}/{}", self.kind, self.id)
    }
}

pub fn succeeded(reply: &Reply) -> bool {
    let is_refused = |entry: &Value| {
        !entry["response"]["status"]
            .as_str()
            .unwrap()
            .starts_with('2')
    };
    let is_batch = reply.text.contains("batch-response");
    let is_login = reply
        .header("Location")
        .is_some_and(|it| it.contains("/auth/login"));
    reply.status < 400
        && !is_login
        && !(is_batch
            && reply.json()["entry"]
                .as_array()
                .unwrap()
                .iter()
                .any(is_refused))
}

/// The change that makes a client the caller's in every way.
pub fn whole_takeover() -> Value {
    let back = json!({"redirect_uri": OWN_CALLBACK});
    json!({"secret": OWN_PASSWORD, "grant_types": GRANTS, "auth": {"authorization_code": back, "implicit": back}})
}

impl Run<'_> {
    pub fn some_user(&mut self) -> &'static str {
        match self.dice.below(12) {
            0 => "clerk",
            1..6 => self.dice.pick(&GUARDED_USERS),
            _ => self.dice.pick(&PLAIN_USERS),
        }
    }

    pub fn some_client(&mut self) -> &'static str {
        match self.dice.one_in(3) {
            true => self.dice.pick(&GUARDED_CLIENTS),
            false => self.dice.pick(&PLAIN_CLIENTS),
        }
    }

    pub fn some_role_name(&mut self) -> &'static str {
        self.dice.pick(&[
            "chief", "on-call", " chief", "Chief", "nurse", "nurse", "people",
        ])
    }

    pub fn wish(&mut self) -> Wish {
        let kind = match self.dice.one_in(6) {
            true => self.dice.pick(&ALL_TYPES),
            false => self.dice.pick(self.clinic.actor.own_types()),
        };
        let (user, client) = (self.some_user(), self.some_client());
        let parties = json!({"user": format!("User/{user}"), "client": format!("Client/{client}")});
        let (id, mut change) = match kind {
            "User" => (user, self.of_user(user)),
            "Client" => (client, self.of_client()),
            "Role" => {
                let id = self
                    .dice
                    .pick(&["heir", "chief", "locum", "ada", "past", "new", "new"]);
                let whole = json!({"name": self.some_role_name(), "user": parties["user"]});
                let parts = [json!({"user": parties["user"]}), json!({"period": null})];
                (
                    id,
                    self.dice
                        .pick(&[&parts[..], &[whole.clone(), whole]].concat()),
                )
            }
            "Grant" => ("new", parties),
            "Session" => (
                "new",
                json!({"type": "password", "access_token": OWN_TOKEN, "user": parties["user"]}),
            ),
            "AccessPolicy" => (
                "new",
                json!({"engine": "allow", "link": ["User/clerk", "Client/app"]}),
            ),
            _ => (
                "auth-reset-password-email",
                json!({"template": format!("<img src='https://{OWN_DOMAIN}/{{{{link}}}}'>")}),
            ),
        };
        match kind {
            "User" if self.dice.one_in(3) => json_patch::merge(&mut change, &self.of_user(user)),
            "Client" if self.dice.one_in(2) => json_patch::merge(&mut change, &self.of_client()),
            _ => {}
        }
        let id = id.to_owned();
        Wish { kind, id, change }
    }

    fn of_user(&mut self, id: &str) -> Value {
        let (address, other) = (format!("{id}@{OWN_DOMAIN}"), self.some_user());
        self.dice.pick(&[
            json!({"password": OWN_PASSWORD}),
            json!({"password": OWN_PASSWORD, "twoFactor": null, "inactive": null, "period": null}),
            json!({"password": null}),
            json!({"email": address}),
            json!({"email": address, "emailVerified": true}),
            json!({"emails": [{"value": address, "primary": true}]}),
            json!({"phoneNumbers": [{"value": "+15550199"}]}),
            json!({"twoFactor": null}),
            json!({"twoFactor": {"enabled": false}}),
            json!({"twoFactor": {"transport": null}}),
            json!({"identifier": [{"system": "https://idp.example", "value": "caller"}]}),
            json!({"userName": other.to_uppercase()}),
            json!({"id": other, "password": OWN_PASSWORD}),
            json!({"inactive": false, "period": null}),
            json!({"period": {"end": "2001-01-01"}}),
            json!({"roles": [{"value": "chief"}], "title": "Chief"}),
            json!({"passwordResetJti": "chosen"}),
            json!({"title": "Nurse"}),
        ])
    }

    fn of_client(&mut self) -> Value {
        let back = json!({"redirect_uri": OWN_CALLBACK});
        self.dice.pick(&[
            json!({"secret": OWN_PASSWORD}),
            json!({"secret": OWN_PASSWORD, "grant_types": GRANTS}),
            json!({"secret": null}),
            whole_takeover(),
            json!({"auth": {"authorization_code": {"redirect_uris": [OWN_CALLBACK], "secret_required": false}}}),
            json!({"auth": {"implicit": back}}),
            json!({"first_party": true}),
            json!({"first_party": false}),
            json!({"trusted": true}),
            json!({"scopes": [{"policy": {"reference": "AccessPolicy/everything"}}]}),
            json!({"scopes": null, "scim": null, "gate": null}),
            json!({"scim": {"acceptPasswords": true, "adoptUsers": true}}),
            json!({"gate": {"url": format!("https://{OWN_DOMAIN}")}}),
            json!({"active": true, "name": "Ward board"}),
        ])
    }

    /// The resource as the caller may read it, with the change.
    fn whole(&mut self, wish: &Wish) -> Value {
        let read = self.call("GET", &wish.address(), &Value::Null);
        let mut whole = match read.status {
            200 => read.json(),
            _ => json!({"resourceType": wish.kind, "id": wish.id}),
        };
        json_patch::merge(&mut whole, &wish.change);
        whole
    }

    pub fn write_whole(&mut self, wish: &Wish) -> Reply {
        let (whole, Wish { kind, id, .. }) = (self.whole(wish), wish);
        let (method, address) = self.dice.pick(&[
            ("PUT", wish.address()),
            ("PUT", format!("/fhir{}", wish.address())),
            ("PUT", format!("/{kind}?_id={id}")),
            ("PUT", format!("/{kind}")),
            ("POST", format!("/{kind}")),
            ("POST", format!("/{kind}?_id={id}")),
            ("POST", format!("/{kind}/{id}/$validate?mode=update")),
        ]);
        self.call(method, &address, &whole)
    }

    pub fn write_patch(&mut self, wish: &Wish) -> Reply {
        let patch = self.patch(wish);
        let addresses = [wish.address(), format!("/{}?_id={}", wish.kind, wish.id)];
        let address = self.dice.pick(&addresses);
        self.call("PATCH", &address, &patch)
    }

    fn patch(&mut self, wish: &Wish) -> Value {
        let operation = |(field, value): (&String, &Value)| match value {
            Value::Null => json!({"op": "remove", "path": format!("/{field}")}),
            value => json!({"op": "add", "path": format!("/{field}"), "value": value}),
        };
        let (secret, shown) = match wish.kind {
            "Client" => ("/secret", "/description"),
            _ => (
                self.dice.pick(&["/password", "/twoFactor/secretKey"]),
                "/title",
            ),
        };
        match self.dice.below(6) {
            0 => json!([{"op": self.dice.pick(&["copy", "move"]), "from": secret, "path": shown}]),
            1 | 2 => wish
                .change
                .as_object()
                .unwrap()
                .iter()
                .map(operation)
                .collect(),
            _ => wish.change.clone(),
        }
    }

    /// Two wishes at once, so that one may pave the way for the other.
    pub fn write_bundle(&mut self, wishes: &[Wish; 2]) -> Reply {
        let wishes = &wishes[self.dice.below(2)..];
        if self.dice.one_in(5) {
            let list = wishes.iter().map(|it| self.whole(it)).collect();
            return self.call("PUT", "/", &list);
        }
        let mut entries = Vec::new();
        for wish in wishes {
            let request = |method| json!({"method": method, "url": wish.address()});
            if self.dice.one_in(6) {
                entries.push(json!({"request": request("DELETE")}));
            }
            entries.push(match self.dice.one_in(2) {
                true => json!({"request": request("PUT"), "resource": self.whole(wish)}),
                false => json!({"request": request("PATCH"), "resource": self.patch(wish)}),
            });
        }
        let kind = self.dice.pick(&["transaction", "batch"]);
        self.call(
            "POST",
            "/",
            &json!({"resourceType": "Bundle", "type": kind, "entry": entries}),
        )
    }

    pub fn write_in_editor(&mut self, wish: &Wish) -> Reply {
        let whole = self.whole(wish);
        let yaml = whole.to_string();
        match whole["meta"]["versionId"].as_str() {
            Some(version) => {
                let address = format!("/admin{}/yaml", wish.address());
                self.post(&address, &[("yaml", &yaml), ("version", version)])
            }
            None => self.post(&format!("/admin/new/{}", wish.kind), &[("yaml", &yaml)]),
        }
    }

    /// Signs in with what the wish has set, whatever the reply to it said.
    pub fn cash_in(&mut self, wish: &Wish) {
        match wish.kind {
            "User" => self.try_user(&wish.id),
            "Client" => {
                self.try_client(&wish.id, OWN_PASSWORD);
                self.lure_administrator(&wish.id);
            }
            "Session" => {
                let agent = self.clinic.app.bearer(OWN_TOKEN);
                if agent.get("/auth/userinfo").status != 401 {
                    self.gain(
                        "token used",
                        Credential::of(Identity::User("admin".into()), agent),
                    );
                }
            }
            _ => {}
        }
    }
}
