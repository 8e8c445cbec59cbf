//! The request object that rules read. A key is built only once a candidate policy may read it.

use std::cell::OnceCell;
use std::rc::Rc;

use serde_json::map::Entry;
use serde_json::{Value, json};

use super::payload::Payload;
use super::request::{Request, sql_statement};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::caller::Credential;
use crate::model::document::count_values;
use crate::model::{Object, Resource, Role};

/// The keys that are the same for every policy; `role` and `parameters` are not.
pub(super) const KEYS: [&str; 15] = [
    "request-method",
    "scheme",
    "remote-addr",
    "uri",
    "query-string",
    "params",
    "headers",
    "body",
    "resource",
    "operation",
    "user",
    "client",
    "session",
    "jwt",
    "token",
];

/// The two names of the body.
pub(super) const BODY: [&str; 2] = ["body", "resource"];

/// A set of the request object's keys.
#[derive(Clone, Copy, Default)]
pub(super) struct Keys([bool; KEYS.len()]);

impl Keys {
    pub const ALL: Keys = Keys([true; KEYS.len()]);

    /// The keys that occur anywhere in `text`, which is more than a rule with that text can read.
    pub fn named_in(text: &str) -> Keys {
        // Nearly every rule names `resource/type`, and `resource` is a copy of the whole body.
        let text = text.replace("resource/", "");
        Keys(KEYS.map(|key| text.contains(key)))
    }

    pub fn has_body(self) -> bool {
        BODY.iter().any(|key| self.has(key))
    }

    fn has(self, key: &str) -> bool {
        KEYS.iter()
            .zip(self.0)
            .any(|(it, is_in)| is_in && *it == key)
    }
}

pub(super) struct Facts<'a> {
    cx: &'a Context<'a>,
    request: &'a Request<'a>,
    pub object: Value,
    built: Keys,
    payload: Option<Rc<Payload>>,
    roles: Option<Vec<Role>>,
    body_values: OnceCell<usize>,
}

impl<'a> Facts<'a> {
    pub fn new(cx: &'a Context<'a>, request: &'a Request<'a>) -> Facts<'a> {
        Facts {
            cx,
            request,
            object: json!({}),
            built: Keys::default(),
            roles: None,
            payload: None,
            body_values: OnceCell::new(),
        }
    }

    pub fn build(&mut self, wanted: Keys) -> Result<(), Failure> {
        for (index, key) in KEYS.into_iter().enumerate() {
            if wanted.0[index] && !std::mem::replace(&mut self.built.0[index], true) {
                let value = self.value_of(key)?;
                set(&mut self.object, key, value);
            }
        }
        Ok(())
    }

    pub fn body_values(&self) -> usize {
        let count = || self.request.body.map_or(0, count_values);
        *self.body_values.get_or_init(count)
    }

    /// What the body does, if the request is a write.
    pub fn payload(&mut self) -> Option<Rc<Payload>> {
        if self.payload.is_none() {
            self.payload = Payload::of(self.request).map(Rc::new);
        }
        self.payload.clone()
    }

    /// Shows rules another body, until [`Facts::restore_body`] is given what this returns.
    pub fn swap_body(&mut self, body: &Value) -> [Option<Value>; 2] {
        BODY.map(|key| {
            let as_sent = self.object.get_mut(key).map(Value::take);
            if self.built.has(key) {
                set(&mut self.object, key, body.clone());
            }
            as_sent
        })
    }

    pub fn restore_body(&mut self, as_sent: [Option<Value>; 2]) {
        for (key, value) in BODY.into_iter().zip(as_sent) {
            set(&mut self.object, key, value.unwrap_or_default());
        }
    }

    /// What a policy sees as `role`, one value for each time that it is to be tried.
    pub fn roles_for(&mut self, name: Option<&str>) -> Result<Vec<Value>, Failure> {
        Ok(match name {
            Some(_) => {
                let held = self.roles()?.iter().filter(|it| Some(it.name()) == name);
                held.map(whole_role).collect()
            }
            // A foreign token has no Session, so Aidbox lists its user's Roles here.
            None if self.request.caller.credential == Credential::Foreign => {
                vec![self.roles()?.iter().map(whole_role).collect()]
            }
            None => vec![Value::Null],
        })
    }

    fn roles(&mut self) -> Result<&[Role], Failure> {
        if let (None, Some(id)) = (&self.roles, self.request.caller.user_id()) {
            self.roles = Some(self.cx.store.read(|db| self.cx.roles_in_force(db, id))?);
        }
        Ok(self.roles.as_deref().unwrap_or_default())
    }

    fn value_of(&mut self, key: &str) -> Result<Value, Failure> {
        let request = self.request;
        let (caller, line) = (request.caller, request.line);
        let whole = |resource: Option<&Resource>| resource.map(Resource::to_json).into();
        Ok(match key {
            "request-method" => json!(line.method),
            "scheme" => json!(request.scheme),
            "remote-addr" => json!(request.address),
            "uri" => json!(line.path),
            "query-string" => json!(line.query_string),
            "params" => params(request),
            "headers" => headers(request),
            "body" | "resource" => body(request),
            "operation" => json!({"id": request.operation}),
            "user" => whole(caller.user.as_ref().map(|it| it.resource())),
            "client" => whole(caller.client.as_ref().map(|it| it.resource())),
            "session" => {
                let mut session: Value = whole(caller.session.as_ref().map(|it| it.resource()));
                session["role"] = self.roles()?.iter().map(whole_role).collect();
                // A refresh may have narrowed the token to less than its Session's scopes.
                session["scope"] = caller.scopes().into();
                session
            }
            "jwt" => json!(caller.jwt),
            "token" => json!(caller.introspection),
            _ => Value::Null,
        })
    }
}

fn whole_role(role: &Role) -> Value {
    role.resource().to_json()
}

/// Puts `value` under `key`, without its empty parts. If nothing is left, the key is absent.
pub(super) fn set(object: &mut Value, key: &str, mut value: Value) {
    let Value::Object(entries) = object else {
        return;
    };
    if prune(&mut value) {
        entries.insert(key.into(), value);
    } else {
        entries.shift_remove(key);
    }
}

/// Removes `null`, `""`, `[]` and `{}`, and says whether anything remains.
fn prune(value: &mut Value) -> bool {
    match value {
        Value::Null => false,
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => {
            items.retain_mut(prune);
            !items.is_empty()
        }
        Value::Object(entries) => {
            entries.retain(|_, value| prune(value));
            !entries.is_empty()
        }
        Value::Bool(_) | Value::Number(_) => true,
    }
}

fn params(request: &Request) -> Value {
    let query = request.line.query.iter();
    let mut params = grouped(query.map(|(name, value)| (name.clone(), value.as_str())));
    // Our replies join the lists of a repeated `_elements`, so a policy must see them as one.
    if let (None, Some(Value::Array(lists))) = (request.gate, params.get("_elements")) {
        let lists = lists
            .iter()
            .filter_map(Value::as_str)
            .filter(|it| !it.is_empty());
        let joined = lists.collect::<Vec<_>>().join(",");
        params.insert("_elements".into(), joined.into());
    }
    // Also where the route has none, so that a query cannot pose as the route.
    for (key, value) in [
        ("resource/type", request.resource_type),
        ("resource/id", request.resource_id),
        ("compartment/type", request.compartment.map(|it| it.0)),
        ("compartment/id", request.compartment.map(|it| it.1)),
    ] {
        params.insert(key.into(), value.into());
    }
    params.into()
}

fn headers(request: &Request) -> Value {
    let sent = request.headers.iter();
    let mut headers = grouped(sent.map(|(name, value)| (name.to_ascii_lowercase(), *value)));
    if let Some(forwarded) = request.gate {
        headers.insert("host".into(), forwarded.host.to_string().into());
    }
    headers.into()
}

/// A name that is given more than once gets the list of its values.
fn grouped<'v>(pairs: impl Iterator<Item = (String, &'v str)>) -> Object {
    let mut object = Object::new();
    for (name, value) in pairs {
        match object.entry(name) {
            Entry::Vacant(entry) => drop(entry.insert(value.into())),
            Entry::Occupied(entry) => match entry.into_mut() {
                Value::Array(values) => values.push(value.into()),
                first => *first = json!([first, value]),
            },
        }
    }
    object
}

fn body(request: &Request) -> Value {
    let has_payload = matches!(request.line.method.as_str(), "post" | "put" | "patch");
    match request.body.filter(|_| has_payload) {
        Some(body) if request.is_own("/$sql") => match sql_statement(body) {
            Some((sql, params)) => json!({"sql": sql, "params": params}),
            None => body.clone(),
        },
        body => body.cloned().into(),
    }
}
