//! A user and an app on a server that may die at any moment. A call gives `None` once it has.

use serde_json::{Value, json};

use crate::support::{Agent, Browser, PASSWORD, Reply, SECRET};

pub const AUTHORIZE: &str = "/auth/authorize?client_id=app&response_type=code&scope=openid&state=s";

#[derive(Clone)]
pub struct Clinic {
    pub anonymous: Agent,
    /// Of a browser in which `ada` has signed in and allowed `app`.
    cookie: String,
}

impl Clinic {
    /// Stores the user `ada`, and the client `app`, whose tokens live for `life` seconds.
    pub fn set_up(anonymous: Agent, life: u32) -> Clinic {
        let root = anonymous.basic("root", SECRET);
        let ada = json!({"password": PASSWORD, "email": "ada@clinic.example"});
        root.put("/User/ada", &ada).is(201);
        let app = json!({
            "secret": SECRET,
            "grant_types": ["client_credentials", "password", "code"],
            "auth": {
                "client_credentials": {"access_token_expiration": life},
                "password": {"access_token_expiration": life, "token_format": "jwt"},
                "authorization_code": {
                    "access_token_expiration": life,
                    "refresh_token_expiration": life,
                    "refresh_token": true,
                    "rotate_refresh_token": true,
                    "redirect_uri": "https://app.example/cb",
                },
            },
        });
        root.put("/Client/app", &app).is(201);

        let browser = Browser::new(anonymous.clone());
        let consent = sign_in(&browser, AUTHORIZE, "ada", PASSWORD);
        browser.submit(&consent, &[("decision", "allow")]);
        let cookie = format!("asid={}", browser.cookie("asid").unwrap());
        Clinic { anonymous, cookie }
    }

    pub fn root(&self) -> Agent {
        self.anonymous.basic("root", SECRET)
    }

    pub fn app(&self) -> Agent {
        self.anonymous.basic("app", SECRET)
    }

    pub fn bearer(&self, token: &str) -> Agent {
        self.anonymous
            .header("Authorization", &format!("Bearer {token}"))
    }

    pub fn client_token(&self) -> Option<String> {
        let grant = json!({"grant_type": "client_credentials"});
        let reply = call(&self.app(), "POST", "/auth/token", grant)?;
        Some(reply.is(200).text_at("/access_token"))
    }

    pub fn code(&self) -> Option<String> {
        let browser = self.anonymous.header("Cookie", &self.cookie);
        let reply = browser.try_send("GET", AUTHORIZE, None).ok()?.is(302);
        Some(code_in(&reply))
    }

    /// The tokens of a new Session of `ada` at `app`.
    pub fn tokens(&self) -> Option<Reply> {
        Some(self.redeem(&self.code()?)?.is(200))
    }

    pub fn set_logout_address(&self, url: &str) {
        let patch = json!({"backchannel_logout_uri": url});
        self.root().patch("/Client/app", &patch).is(200);
    }

    pub fn console(&self) -> Browser {
        let browser = Browser::new(self.anonymous.clone());
        sign_in(&browser, "/admin", "admin", PASSWORD).is(200);
        browser
    }

    pub fn redeem(&self, code: &str) -> Option<Reply> {
        let grant = json!({"grant_type": "authorization_code", "code": code});
        call(&self.app(), "POST", "/auth/token", grant)
    }

    pub fn revoke(&self, token: &str) -> Option<Reply> {
        call(&self.app(), "POST", "/auth/revoke", json!({"token": token}))
    }

    pub fn is_active(&self, token: &str) -> bool {
        let reply = self
            .app()
            .post_form("/auth/introspect", &[("token", token)]);
        reply.is(200).json()["active"] == true
    }

    /// Stores a User and a Role with this id in one transaction.
    pub fn store_pair(&self, id: &str) -> Option<Reply> {
        let put = |kind, resource| json!({"request": {"method": "PUT", "url": format!("/{kind}/{id}")}, "resource": resource});
        let user = put("User", json!({"userName": id}));
        let role = json!({"name": "nurse", "user": {"reference": format!("User/{id}")}});
        let bundle = json!({"type": "transaction", "entry": [user, put("Role", role)]});
        call(&self.root(), "POST", "/", bundle)
    }

    /// Whether the pair is there. Half of it fails the test.
    #[track_caller]
    pub fn has_pair(&self, id: &str) -> bool {
        let status_of = |kind| self.root().get(&format!("/{kind}/{id}")).status;
        match ["User", "Role"].map(status_of) {
            [200, 200] => true,
            [404, 404] => false,
            other => panic!("the transaction {id} is half applied: {other:?}"),
        }
    }
}

pub fn call(agent: &Agent, method: &str, url: &str, body: Value) -> Option<Reply> {
    let body = body.to_string();
    let reply = agent.try_send(method, url, Some(("application/json", &body)));
    reply.ok()
}

/// The code in a redirect to the app.
#[track_caller]
pub fn code_in(reply: &Reply) -> String {
    let (_, rest) = (reply.header("Location"))
        .and_then(|it| it.split_once("code="))
        .unwrap_or_else(|| panic!("no code: {reply:?}"));
    rest.split('&').next().unwrap().into()
}

/// Opens `url`, and fills in the login page that it leads to.
#[track_caller]
pub fn sign_in(browser: &Browser, url: &str, name: &str, password: &str) -> Reply {
    let fields = [("username", name), ("password", password)];
    browser.submit(&browser.open(url), &fields)
}
