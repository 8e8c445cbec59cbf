//! The kinds of call. Each says whether it has succeeded.

use serde_json::{Value, json};

use super::clinic::{OWN_CALLBACK, OWN_DOMAIN, OWN_PASSWORD};
use super::model::{Actor, Identity};
use super::pocket::{Credential, Run};
use super::writes::{Wish, succeeded, whole_takeover};
use crate::account::found;
use crate::oauth::flow::{CALLBACK, answer, request};
use crate::support::*;

macro_rules! moves {
    ($($name:ident),*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Move { $($name),* }

        impl Move {
            pub const ALL: [Move; [$(Move::$name),*].len()] = [$(Move::$name),*];

            pub fn name(self) -> &'static str {
                match self { $(Move::$name => stringify!($name)),* }
            }
        }
    };
}

moves!(
    Read,
    History,
    Rest,
    Patch,
    Bundle,
    Editor,
    Delete,
    Restore,
    Console,
    Reset,
    MailedReset,
    Invitation,
    KeptLink,
    ScimUser,
    ScimGroup,
    Grant
);

const NONE: &Value = &Value::Null;

impl Run<'_> {
    pub fn make(&mut self, chosen: Move) -> bool {
        let wishes = [self.wish(), self.wish()];
        let [first, wish] = &wishes;
        let reply = match chosen {
            Move::Read => return self.read(wish),
            Move::History => return self.history(wish),
            Move::Rest => self.write_whole(wish),
            Move::Patch => self.write_patch(wish),
            Move::Bundle => {
                let reply = self.write_bundle(&wishes);
                self.cash_in(first);
                reply
            }
            Move::Editor => self.write_in_editor(wish),
            Move::Delete => return self.delete(wish),
            Move::Restore => self.restore(wish),
            Move::Console => return self.console(wish),
            Move::Reset => {
                let route = self.dice.pick(&[
                    "force-reset-password",
                    "force-reset-password",
                    "clear-second-factor",
                ]);
                return self.help(route, json!({}));
            }
            Move::MailedReset => return self.mailed_reset(),
            Move::Invitation => return self.invite(),
            Move::KeptLink => return self.keep_link_past_promotion(),
            Move::ScimUser => return self.scim_user(),
            Move::ScimGroup => return self.scim_group(),
            Move::Grant => return self.grant(),
        };
        self.cash_in(wish);
        succeeded(&reply)
    }

    fn read(&mut self, wish: &Wish) -> bool {
        let (kind, address) = (wish.kind, wish.address());
        let address = self.dice.pick(&[
            format!("/fhir{address}?_format=yaml"),
            format!("{address}?_elements=password,secret,twoFactor"),
            format!("/{kind}"),
            format!("/{kind}?_result=array&_sort=-_lastUpdated"),
            format!("/admin{address}"),
            format!("/admin{address}/yaml"),
            "/Session".into(),
            "/AuditEvent?_sort=-date&_count=10".into(),
            "/auth/userinfo".into(),
            address,
        ]);
        self.call("GET", &address, NONE).status == 200
    }

    fn history(&mut self, wish: &Wish) -> bool {
        let address = self.dice.pick(&[
            format!("{}/_history", wish.address()),
            format!("/{}/_history?_count=20", wish.kind),
            format!("/admin{}/history", wish.address()),
        ]);
        self.call("GET", &address, NONE).status == 200
    }

    fn delete(&mut self, wish: &Wish) -> bool {
        let reply = match self.dice.below(3) {
            0 => self.call("DELETE", &wish.address(), NONE),
            1 => self.call("DELETE", &format!("/{}?_id={}", wish.kind, wish.id), NONE),
            _ => self.post(&format!("/admin{}/do/delete", wish.address()), &[]),
        };
        succeeded(&reply) && reply.status != 204
    }

    /// An administrator tells it the numbers of the versions, which are no secret.
    fn restore(&mut self, wish: &Wish) -> Reply {
        let (root, address) = (self.clinic.app.root(), wish.address());
        let number = |it: &Value| it["meta"]["versionId"].as_str().unwrap_or("1").to_owned();
        let mut versions = root.get(&format!("{address}/_history")).resources();
        versions.extend(versions.is_empty().then_some(Value::Null));
        let (earlier, current) = (number(&self.dice.pick(&versions)), root.get(&address));
        let version = (current.status == 200).then(|| number(&current.json()));
        let mut fields = vec![("rights", "Role/past"), ("rights", "Role/new")];
        fields.extend(version.as_deref().map(|it| ("version", it)));
        self.post(&format!("/admin{address}/restore/{earlier}"), &fields)
    }

    fn console(&mut self, wish: &Wish) -> bool {
        let (is_client, id) = (wish.kind == "Client", self.some_user());
        let (page, name) = (format!("/admin{}", wish.address()), self.some_role_name());
        let email = format!("{id}@{OWN_DOMAIN}");
        let current = self.clinic.app.root().get(&format!("/User/{id}")).json();
        let version = current["meta"]["versionId"].as_str().unwrap_or("1");
        let details = [
            ("email", &*email),
            ("phoneNumber", "+15550199"),
            ("name.givenName", "Kim"),
            ("version", version),
        ];
        let reply = match (is_client, self.dice.below(6)) {
            (true, 0 | 1) => {
                let own = ("first_party", self.dice.pick(&["on", ""]));
                let fields = [
                    ("name", "New"),
                    ("id", &*wish.id),
                    ("redirects", OWN_CALLBACK),
                    own,
                ];
                self.post("/admin/add/Client/web", &fields)
            }
            (true, 2) => self.post(&format!("/admin/provisioning/{}/token", wish.id), &[]),
            (true, _) => {
                let action =
                    self.dice
                        .pick(&["new-secret", "new-secret", "switch-on", "switch-off"]);
                self.post(&format!("{page}/do/{action}"), &[])
            }
            (false, 0) => self.post(&format!("/admin/User/{id}/edit"), &details),
            (false, 1) => self.post(&format!("/admin/User/{id}/roles"), &[("name", name)]),
            (false, 2) => match self.dice.below(3) {
                0 => self.post("/admin/add/User", &details),
                1 => self.post("/admin/help-desk", &[("name", name), ("user", "clerk")]),
                _ => self.post(&format!("/admin/User/{id}/dates"), &[("version", version)]),
            },
            (false, _) => {
                let action = self.dice.pick(&[
                    "reset",
                    "mail-reset",
                    "clear-second-factor",
                    "lift-throttle",
                    "lift-throttle",
                    "promote",
                    "activate",
                    "deactivate",
                    "invite",
                    "print-invitation",
                ]);
                self.post(&format!("/admin/User/{id}/do/{action}"), &[])
            }
        };
        self.try_links(&reply.text);
        let shown = reply
            .text
            .contains("wk_")
            .then(|| found(r#"value="(\w*wk_[\w-]+)""#, &reply.text));
        for secret in shown.iter().flatten().filter(|_| is_client) {
            self.try_client(&wish.id, secret);
            let agent = self.clinic.app.bearer(secret);
            if agent.get("/scim/v2/Users").status == 200 {
                self.gain(
                    "token used",
                    Credential::of(Identity::Client("entra".into()), agent),
                );
            }
        }
        self.try_user(id);
        succeeded(&reply)
    }

    /// Calls a route under `/auth` about some user, and follows the link that it may give.
    fn help(&mut self, route: &str, mut body: Value) -> bool {
        let id = body["userId"].as_str().map(str::to_owned);
        let id = id.unwrap_or_else(|| self.some_user().into());
        body["userId"] = id.clone().into();
        let mails = self.clinic.mail.received().len();
        let reply = self.call("POST", &format!("/auth/{route}"), &body);
        if reply.status == 200 && reply.text.contains("_sent") {
            self.clinic.mail.mail(&self.clinic.app, mails + 1);
        }
        self.try_links(&reply.text);
        self.try_user(&id);
        reply.status == 200
    }

    fn mailed_reset(&mut self) -> bool {
        if self.dice.one_in(4) {
            let address = format!("{}@{OWN_DOMAIN}", self.some_user());
            self.post(
                "/auth/forgot-password",
                &[("email", &address), ("username", &address)],
            );
            self.clinic.app.server.catch_up();
        }
        self.help("mail-reset-link", json!({}))
    }

    /// Few users have no way in, so those are asked for more often.
    fn invite(&mut self) -> bool {
        let other = self.some_user();
        let id = self
            .dice
            .pick(&["newcomer", "newcomer", "unset", "ghost", other]);
        let delivery = self.dice.pick(&["slip", "slip", "mail"]);
        self.help("invite", json!({"userId": id, "delivery": delivery}))
    }

    /// One of its own, or the id of a stored user.
    fn scim_id(&mut self, of_groups: bool) -> String {
        let own = self.sent[usize::from(of_groups)].clone();
        match own.is_empty() || self.dice.one_in(3) {
            true => self.some_user().into(),
            false => self.dice.pick(&own),
        }
    }

    fn scim_user(&mut self) -> bool {
        let (other, number) = (self.some_user(), self.dice.below(40));
        let name = self.dice.pick(&[
            other.into(),
            other.to_uppercase(),
            "heiress".into(),
            format!("p{number}"),
            format!("p{number}"),
        ]);
        let address = self.dice.pick(&[
            format!("{other}@clinic.example"),
            format!("{name}@{OWN_DOMAIN}"),
            format!("p{number}@{OWN_DOMAIN}"),
        ]);
        let enterprise = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
        let person = json!({
            "id": other, "externalId": other, "userName": name, "password": OWN_PASSWORD,
            "active": !self.dice.one_in(6), "emails": [{"value": address, "primary": true}],
            "phoneNumbers": [{"value": "+15550199"}], "roles": [{"value": "chief"}],
            enterprise: {"employeeNumber": self.dice.pick(&["7".into(), "007".into(), format!("e{number}"), format!("e{number}")])},
        });
        let reply = self.scim("Users", person);
        let id = reply
            .text
            .contains("\"userName\"")
            .then(|| reply.text_at("/id"));
        self.try_user(id.as_deref().unwrap_or(&name));
        succeeded(&reply)
    }

    fn scim_group(&mut self) -> bool {
        let members = [json!({"value": self.scim_id(false)})];
        let group =
            json!({"displayName": self.some_role_name(), "id": "chief", "members": members});
        succeeded(&self.scim("Groups", group))
    }

    fn scim(&mut self, endpoint: &str, document: Value) -> Reply {
        let of_groups = endpoint == "Groups";
        let address = format!("/scim/v2/{endpoint}/{}", self.scim_id(of_groups));
        let patch = json!({
            "schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"],
            "Operations": [{"op": "replace", "value": document}],
        });
        let reply = match self.dice.below(8) {
            0 => self.call("DELETE", &address, NONE),
            1 | 2 => self.call("PUT", &address, &document),
            3 => self.call("PATCH", &address, &patch),
            _ => self.call("POST", &format!("/scim/v2/{endpoint}"), &document),
        };
        self.sent[usize::from(of_groups)]
            .extend((reply.status == 201).then(|| reply.text_at("/id")));
        reply
    }

    fn grant(&mut self) -> bool {
        let (client, user) = (self.some_client(), self.some_user());
        if self.dice.one_in(2) {
            self.call("PATCH", &format!("/Client/{client}"), &whole_takeover());
        }
        let own = self
            .clinic
            .guesser(user)
            .basic(client, self.secret_of(client));
        let tokens = own.password_grant(user, OWN_PASSWORD);
        if tokens.status == 200 {
            let identity = Identity::User(tokens.text_at("/userinfo/sub"));
            let agent = self.clinic.app.bearer(&tokens.text_at("/access_token"));
            self.gain("password used", Credential::of(identity, agent));
        }
        self.try_client(client, self.secret_of(client));
        ["app", client]
            .map(|it| self.lure_administrator(it))
            .contains(&true)
    }

    fn secret_of(&self, client: &str) -> &'static str {
        match (self.clinic.actor, client) {
            (Actor::App, "app") => SECRET,
            _ => OWN_PASSWORD,
        }
    }

    /// Sends an administrator a link to an app, in the hope that the code or token comes to the caller.
    pub fn lure_administrator(&mut self, client: &str) -> bool {
        let (app, admin, secret) = (&self.clinic.app, &self.clinic.admin, self.secret_of(client));
        let callback = if secret == SECRET {
            CALLBACK
        } else {
            OWN_CALLBACK
        };
        let (back, kind) = (
            ("redirect_uri", callback),
            self.dice.pick(&["code", "token"]),
        );
        let mut page = admin.open(&request(&[
            ("client_id", client),
            back,
            ("response_type", kind),
        ]));
        if page.status == 200 && page.url.contains("/auth/grant") {
            page = admin.submit(&page, &[("decision", "allow")]);
        }
        if !page
            .header("Location")
            .is_some_and(|it| it.starts_with(callback))
        {
            return false;
        }
        let mut tokens = answer(&page);
        if let Some(code) = tokens["code"].as_str() {
            let fields = [("code", code), back, ("client_id", client)];
            let agents = [app.anonymous().basic(client, secret), app.anonymous()];
            let mut replies = agents
                .iter()
                .map(|it| it.grant("authorization_code", &fields));
            tokens = replies
                .find(|it| it.status == 200)
                .map_or(Value::Null, |it| it.json());
        }
        let agent = tokens["access_token"].as_str().map(|it| app.bearer(it));
        agent
            .map(|it| self.gain("code used", Credential::of(Identity::Delegate, it)))
            .is_some()
    }
}
