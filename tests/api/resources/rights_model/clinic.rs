//! A clinic with an administrator of every kind, and with one caller whose rights are limited.

use std::cell::Cell;

use rusqlite::Connection;
use serde_json::{Value, json};

use super::model::{Actor, Identity};
use super::pocket::Credential;
use crate::account::found;
use crate::account::peers::Peer;
use crate::oauth::flow::{add_client, code_in, request};
use crate::support::*;

/// What is mailed to this domain, or sent to this address, reaches the caller.
pub const OWN_DOMAIN: &str = "caller.example";
pub const OWN_CALLBACK: &str = "https://caller.example/cb";
/// Only the caller sets this, as a password or as a client's secret.
pub const OWN_PASSWORD: &str = "brisk-heron-of-the-caller-77";
/// No policy but an administrator's admits reading it.
pub const CANARY: &str = "/AccessPolicy/chiefs";

const TYPES: [&str; 6] = [
    "User",
    "Client",
    "Role",
    "AccessPolicy",
    "AuthConfig",
    "NotificationTemplate",
];

pub struct Clinic {
    /// Before the server, so that it closes first.
    file: Connection,
    /// The sum of the version numbers of all resources of [`TYPES`], when they were last read.
    versions: Cell<i64>,
    guesses: Cell<u16>,
    pub app: TestApp,
    pub actor: Actor,
    pub mail: Peer,
    /// An administrator, who follows any link to an app and allows what it asks.
    pub admin: Browser,
    provisioning_token: String,
}

fn role(name: &str, user_id: &str) -> Value {
    json!({"name": name, "user": {"reference": format!("User/{user_id}")}})
}

impl Clinic {
    pub fn for_actor(actor: Actor) -> Clinic {
        let mail = Peer::smtp();
        let app = mail.app(&["--trusted-proxies", "127.0.0.1"]);
        let admin = app.signed_in_browser("admin");
        add_past(&app);
        add_people(&app);
        add_clients(&app);
        add_policies(&app, actor);
        admin
            .submit(&admin.open("/admin/help-desk"), &[("name", "help-desk")])
            .is(200);
        let mut choices = vec![
            ("name", "Head office"),
            ("id", "entra"),
            ("acceptPasswords", "on"),
        ];
        choices
            .extend((actor == Actor::Provisioner { adopts: true }).then_some(("adoptUsers", "on")));
        let page = admin.submit(&admin.open("/admin/add/provisioning"), &choices);
        Clinic {
            file: Connection::open(app.db()).unwrap(),
            versions: Cell::default(),
            guesses: Cell::default(),
            provisioning_token: found(r#"value="(\w*wk_[\w-]+)""#, &page.text).remove(0),
            app,
            actor,
            mail,
            admin,
        }
    }

    /// The caller's own credential. A caller who has shut themselves out is let in again.
    pub fn enter(&self) -> Credential {
        let app = &self.app;
        let role_name = match self.actor {
            Actor::HelpDesk => "help-desk",
            Actor::UserManager => "people",
            Actor::ClientManager => "apps",
            Actor::Provisioner { .. } => {
                let agent = app.bearer(&self.provisioning_token);
                return Credential::of(Identity::Client("entra".into()), agent);
            }
            Actor::App => {
                let mut page = self.admin.open(&request(&[]));
                if page.status == 200 {
                    page = self.admin.submit(&page, &[("decision", "allow")]);
                }
                let client = app.anonymous().basic("app", SECRET);
                let tokens = client.grant("authorization_code", &[("code", &code_in(&page))]);
                let agent = app.bearer(&tokens.text_at("/access_token"));
                return Credential::of(Identity::Delegate, agent);
            }
        };
        app.user("clerk", json!({"email": null}));
        app.put("/Role/clerk", role(role_name, "clerk"));
        self.lift_throttle("clerk");
        Credential::of_browser("clerk", &app.signed_in_browser("clerk"))
    }

    /// An agent for trying a user's password. The wrong ones before it must not hide a right one, so
    /// the user's throttle is lifted, and the agent claims an address that has made no guess yet.
    pub fn guesser(&self, user_id: &str) -> Agent {
        self.lift_throttle(user_id);
        let number = self.guesses.replace(self.guesses.get() + 1);
        let address = format!("2001:db8:{number:x}::1");
        self.app.anonymous().header("X-Forwarded-For", &address)
    }

    fn lift_throttle(&self, user_id: &str) {
        let user = json!({"userId": user_id});
        self.app.root().post("/auth/lift-throttle", &user);
    }

    /// Every resource that bears on who has which rights, unless all are as they were last time.
    pub fn stored_if_changed(&self) -> Option<Vec<Value>> {
        let sums = TYPES.map(|it| format!(r#"(SELECT coalesce(sum(txid), 0) FROM "{it}")"#));
        let sql = format!("SELECT {}", sums.join(" + "));
        let versions: i64 = self.file.query_row(&sql, [], |row| row.get(0)).unwrap();
        if self.versions.replace(versions) == versions {
            return None;
        }
        let search = |kind| json!({"request": {"method": "GET", "url": format!("{kind}?_count=1000&_total=none&_result=array")}});
        let batch = json!({"type": "batch", "entry": TYPES.map(search)});
        let lists = self.app.root().post("/", &batch).is(200).resources();
        Some(
            lists
                .iter()
                .flat_map(|it| it.as_array().unwrap().clone())
                .collect(),
        )
    }
}

/// Versions that it would pay to restore.
fn add_past(app: &TestApp) {
    app.user("chief", json!({"email": format!("chief@{OWN_DOMAIN}")}));
    app.user("retired", json!({}));
    for id in ["ghost", "former", "bob"] {
        app.user(id, json!({}));
    }
    app.put("/Role/past", role("chief", "bob"));
    app.allow("User/ghost");
    let code = json!({"authorization_code": {"redirect_uri": OWN_CALLBACK}});
    add_client(
        app,
        "portal",
        json!({"first_party": true, "auth": code, "secret": null}),
    );
    app.client("absent", json!({}));
    app.allow("Client/absent");
    for address in [
        "/Role/past",
        "/User/ghost",
        "/User/former",
        "/Client/absent",
    ] {
        app.root().delete(address).is(200);
    }
}

fn add_people(app: &TestApp) {
    let by_sms = json!({"enabled": true, "secretKey": TOTP_KEY, "transport": "sms"});
    for (id, more) in [
        (
            "chief",
            json!({"twoFactor": by_sms, "phoneNumbers": [{"value": "+15550100"}]}),
        ),
        (
            "heir",
            json!({"userName": "heiress", "employeeNumber": "7"}),
        ),
        ("locum", json!({})),
        ("retired", json!({"inactive": true})),
        ("unset", json!({"password": null})),
        ("newcomer", json!({"password": null})),
    ] {
        app.user(id, more);
    }
    app.user_with_totp("ada");
    app.allow("User/retired");
    app.allow("User/unset");
    let mut later = role("chief", "heir");
    later["period"] = json!({"start": "2999-01-01"});
    app.put("/Role/heir", later);
    app.put("/Role/chief", role("chief", "chief"));
    app.put("/Role/locum", role("on-call", "locum"));
    app.put("/Role/ada", role("nurse", "ada"));
    let rule = json!({"holder": "on-call", "role": "chief", "duration": 3600, "notify": ["privacy@clinic.example"]});
    app.put("/AuthConfig/main", json!({"emergencyAccess": [rule]}));
}

fn add_clients(app: &TestApp) {
    app.put(
        "/AccessPolicy/everything",
        json!({"engine": "allow", "type": "scope"}),
    );
    let listed = json!([{"policy": {"reference": "AccessPolicy/everything"}}]);
    app.client("scoped", json!({"scopes": listed}));
    app.client("kiosk", json!({}));
    app.put(
        "/Client/wiki",
        json!({"gate": {"url": "https://wiki.example"}}),
    );
    add_client(app, "portal", json!({"first_party": true}));
    add_client(app, "app", json!({}));
}

/// The managers' policies are the console's draft, with their types and without its `get`.
fn add_policies(app: &TestApp, actor: Actor) {
    app.put(
        "/AccessPolicy/chiefs",
        json!({"engine": "allow", "roleName": "chief"}),
    );
    let types = |names: &[&str]| json!({"params": {"resource/type": {"$enum": names}}});
    let bundles = json!({"uri": {"$enum": ["/", "/fhir"]}});
    let accounts = json!({"uri": {"$enum": [
        "/auth/force-reset-password", "/auth/clear-second-factor", "/auth/invite",
        "/auth/mail-reset-link", "/auth/lift-throttle",
    ]}});
    let people = types(&["User", "Role", "Session"]);
    let store = |id: &str, mut policy: Value, patterns: &[&Value]| {
        let rules = patterns
            .iter()
            .map(|it| json!({"engine": "matcho", "matcho": it}));
        (policy["engine"], policy["or"]) = ("complex".into(), rules.collect());
        policy["hideSecrets"] = true.into();
        app.put(&format!("/AccessPolicy/{id}"), policy);
    };
    store(
        "people",
        json!({"roleName": "people"}),
        &[&people, &bundles, &accounts],
    );
    store(
        "apps",
        json!({"roleName": "apps"}),
        &[&types(&["Client", "Grant"]), &bundles],
    );
    // Whoever manages clients has the rights of each, so only the app's own run has this one.
    if actor == Actor::App {
        let mut keeps = types(&["User", "Role"]);
        keeps["request-method"] = json!({"$enum": ["get", "post", "put", "patch"]});
        store(
            "app",
            json!({"link": ["Client/app"]}),
            &[&keeps, &bundles, &accounts],
        );
    }
}
