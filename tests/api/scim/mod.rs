//! SCIM, as a directory uses it and as an administrator sets it up in the console.

mod groups;
mod leavers;
mod protocol;
mod rights;
mod users;

use serde_json::{Value, json};

use crate::support::{Agent, Browser, PASSWORD, Reply, TestApp};

const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

/// A provisioning client that `admin` has made in the console.
struct Directory<'a> {
    app: &'a TestApp,
    admin: Browser,
    /// Its page in the console.
    page: String,
    token: String,
    agent: Agent,
}

impl<'a> Directory<'a> {
    fn new(app: &'a TestApp) -> Directory<'a> {
        Directory::with(app, "entra", &[])
    }

    /// `choices` are the boxes to tick.
    fn with(app: &'a TestApp, id: &str, choices: &[&str]) -> Directory<'a> {
        let admin = app.signed_in_browser("admin");
        let mut fields = vec![("name", "Head office"), ("id", id)];
        fields.extend(choices.iter().map(|it| (*it, "on")));
        let token = token_on(&admin.submit(&admin.open("/admin/add/provisioning"), &fields));
        let (agent, page) = (app.bearer(&token), format!("/admin/provisioning/{id}"));
        Directory {
            app,
            admin,
            page,
            token,
            agent,
        }
    }

    fn send(&self, method: &str, path: &str, body: Value) -> Reply {
        let body = body.to_string();
        let body =
            Some(("application/scim+json; charset=utf-8", &*body)).filter(|it| it.1 != "null");
        self.agent.send(method, &format!("/scim/v2{path}"), body)
    }

    fn get(&self, path: &str) -> Reply {
        self.send("GET", path, Value::Null)
    }

    fn find(&self, endpoint: &str, filter: &str) -> Reply {
        let filter: String = url::form_urlencoded::byte_serialize(filter.as_bytes()).collect();
        self.get(&format!(
            "{endpoint}?excludedAttributes=members&filter={filter}"
        ))
    }

    fn patch(&self, path: &str, operations: Value) -> Reply {
        let schemas = ["urn:ietf:params:scim:api:messages:2.0:PatchOp"];
        self.send(
            "PATCH",
            path,
            json!({"schemas": schemas, "Operations": operations}),
        )
    }

    /// Returns the id of a new person with this user name and an address.
    #[track_caller]
    fn person(&self, name: &str) -> String {
        let emails = [json!({"type": "work", "value": format!("{name}@clinic.example")})];
        let person = json!({"userName": name, "emails": emails, "password": PASSWORD});
        self.send("POST", "/Users", person).is(201).text_at("/id")
    }

    fn people(&self, count: usize) -> Vec<String> {
        Vec::from_iter((0..count).map(|n| self.person(&format!("p{n}"))))
    }

    #[track_caller]
    fn group(&self, name: &str, ids: &[impl AsRef<str>]) -> String {
        let group = json!({"displayName": name, "members": members(ids)});
        self.send("POST", "/Groups", group).is(201).text_at("/id")
    }

    /// As Entra ID does it.
    fn set_active(&self, id: &str, value: &str) -> Reply {
        let operation = json!({"op": "Replace", "path": "active", "value": value});
        self.patch(&format!("/Users/{id}"), json!([operation]))
    }

    #[track_caller]
    fn map(&self, group: &str, role: &str) {
        let page = self.admin.open(&format!("{}/groups/{group}", self.page));
        self.admin
            .submit(&page, &[("role", role)])
            .is(200)
            .has("Saved");
    }

    fn user(&self, id: &str) -> Value {
        self.app.root().get(&format!("/User/{id}")).is(200).json()
    }

    fn is_inactive(&self, id: &str) -> bool {
        self.user(id)["inactive"] == true
    }

    fn roles(&self, id: &str) -> Vec<String> {
        let roles = self
            .app
            .root()
            .get(&format!("/Role?.user.id={id}"))
            .is(200)
            .resources();
        let mut names = Vec::from_iter(
            roles
                .iter()
                .map(|it| it["name"].as_str().unwrap().to_owned()),
        );
        names.sort();
        names
    }
}

pub fn members(ids: &[impl AsRef<str>]) -> Value {
    ids.iter().map(|id| json!({"value": id.as_ref()})).collect()
}

#[track_caller]
pub fn token_on(page: &Reply) -> String {
    let found = page.text.split_once(r#"id="value-2" value=""#);
    let (_, rest) = found.unwrap_or_else(|| panic!("no token: {page:?}"));
    rest.split('"').next().unwrap().to_owned()
}

#[track_caller]
fn refused(reply: Reply, status: u16, scim_type: impl Into<Value>) -> Reply {
    let (reply, expected) = (
        reply.is(status),
        json!([status.to_string(), scim_type.into()]),
    );
    let error = reply.json();
    assert_eq!(
        json!([error["status"], error["scimType"]]),
        expected,
        "{reply:?}"
    );
    assert_eq!(reply.header("Content-Type"), Some("application/scim+json"));
    reply.has("urn:ietf:params:scim:api:messages:2.0:Error")
}
