//! An app, a user and her browser, ready to go through the browser flows.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use url::form_urlencoded;

use crate::support::*;

pub const CALLBACK: &str = "https://app.example/cb";
/// The example of RFC 7636, appendix B.
pub const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
pub const PKCE: [(&str, &str); 2] = [
    (
        "code_challenge",
        "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM",
    ),
    ("code_challenge_method", "S256"),
];

pub type Pairs<'a> = &'a [(&'a str, &'a str)];

/// The client `app`, and the user `ada`, who is signed in.
pub struct Scene {
    pub app: TestApp,
    pub client: Agent,
    pub browser: Browser,
}

/// Options of the code flow, as a change to the client.
pub fn code_options(options: Value) -> Value {
    json!({"auth": {"authorization_code": options}})
}

/// Stores a client with both browser flows and refresh tokens.
pub fn add_client(app: &TestApp, id: &str, more: Value) -> Agent {
    let mut client = json!({
        "grant_types": ["code", "implicit"],
        "auth": {
            "authorization_code": {"redirect_uri": CALLBACK, "refresh_token": true},
            "implicit": {"redirect_uri": CALLBACK},
        },
    });
    json_patch::merge(&mut client, &more);
    if more.get("secret") == Some(&Value::Null) {
        client["secret"] = Value::Null;
    }
    app.client(id, client)
}

/// The address of a request by `app` for a code. `params` add to it or replace; an empty one removes.
pub fn request(params: Pairs) -> String {
    let mut all = BTreeMap::from([
        ("client_id", "app"),
        ("response_type", "code"),
        ("state", "s1"),
    ]);
    all.extend(params.iter().copied());
    all.retain(|_, value| !value.is_empty());
    address("/auth/authorize", &Vec::from_iter(all))
}

pub fn address(route: &str, params: Pairs) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    format!("{route}?{}", query.extend_pairs(params).finish())
}

/// The fields that a redirect carries to the app, in its query or its fragment.
#[track_caller]
pub fn answer(reply: &Reply) -> Value {
    let location = reply
        .header("Location")
        .unwrap_or_else(|| panic!("no redirect: {reply:?}"));
    let (_, fields) = location.split_once(['?', '#']).unwrap();
    form_urlencoded::parse(fields.as_bytes())
        .into_owned()
        .collect()
}

#[track_caller]
pub fn code_in(reply: &Reply) -> String {
    let code = answer(reply)["code"].as_str().map(str::to_owned);
    code.unwrap_or_else(|| panic!("no code: {reply:?}"))
}

/// Asserts that the app is told of an error, and is given nothing.
#[track_caller]
pub fn assert_refused(reply: &Reply, error: &str) {
    let fields = answer(reply);
    assert_eq!(fields["error"], error, "{reply:?}");
    assert!(
        ["code", "access_token", "id_token"]
            .iter()
            .all(|it| fields[it].is_null())
    );
}

#[track_caller]
pub fn sign_in(browser: &Browser, login_page: &Reply, id: &str) -> Reply {
    browser.submit(login_page, &[("username", id), ("password", PASSWORD)])
}

impl Scene {
    pub fn new(client: Value) -> Scene {
        Scene::on(TestApp::new(), client)
    }

    pub fn on(app: TestApp, client: Value) -> Scene {
        app.user(
            "ada",
            json!({"name": {"givenName": "Ada", "familyName": "Byron"}}),
        );
        let (client, browser) = (
            add_client(&app, "app", client),
            app.signed_in_browser("ada"),
        );
        Scene {
            app,
            client,
            browser,
        }
    }

    pub fn open(&self, params: Pairs) -> Reply {
        self.browser.open(&request(params))
    }

    /// Presses Allow, with only these scopes ticked.
    #[track_caller]
    pub fn allow_only(&self, page: &Reply, scopes: &str) -> Reply {
        self.browser
            .submit(page, &[("decision", "allow"), ("scope", scopes)])
    }

    /// Makes a request, and allows all of it if the consent page comes.
    #[track_caller]
    pub fn approve(&self, params: Pairs) -> Reply {
        match self.open(params) {
            page if page.status == 200 && page.url.contains("/auth/grant") => {
                self.browser.submit(&page, &[("decision", "allow")])
            }
            other => other,
        }
    }

    #[track_caller]
    pub fn code(&self, params: Pairs) -> String {
        code_in(&self.approve(params))
    }

    pub fn redeem(&self, code: &str, more: Pairs) -> Reply {
        self.client
            .grant("authorization_code", &[&[("code", code)], more].concat())
    }

    /// The token reply at the end of the whole code flow.
    #[track_caller]
    pub fn tokens(&self, params: Pairs) -> Reply {
        self.redeem(&self.code(params), &[("redirect_uri", CALLBACK)])
            .is(200)
    }

    pub fn refresh(&self, tokens: &Reply, more: Pairs) -> Reply {
        let token = tokens.text_at("/refresh_token");
        self.client.grant(
            "refresh_token",
            &[&[("refresh_token", &*token)], more].concat(),
        )
    }

    pub fn userinfo(&self, tokens: &Reply) -> Reply {
        self.app
            .bearer(&tokens.text_at("/access_token"))
            .get("/auth/userinfo")
    }

    pub fn introspect(&self, token: &str) -> Value {
        self.client
            .post_form("/auth/introspect", &[("token", token)])
            .is(200)
            .json()
    }

    /// Changes a stored resource by a merge patch.
    #[track_caller]
    pub fn change(&self, path: &str, patch: Value) {
        let mut resource = self.app.root().get(path).is(200).json();
        json_patch::merge(&mut resource, &patch);
        self.app.put(path, resource);
    }

    pub fn grants(&self) -> Vec<Value> {
        self.app.root().get("/Grant").is(200).resources()
    }

    pub fn is_signed_in(&self) -> bool {
        self.browser.agent().get("/auth/userinfo").status == 200
    }
}
