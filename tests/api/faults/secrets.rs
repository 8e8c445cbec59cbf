//! Every flow that handles a secret, on the binary with all logging and auditing on. Each secret
//! is noted as it passes, and then looked for wherever it must not be.

use std::fs;
use std::time::SystemTime;

use serde_json::{Value, json};
use wardkey::crypto::Digest;

use super::clinic::{AUTHORIZE, Clinic, sign_in};
use super::{serve, wait_until};
use crate::account::{found, peers::Peer};
use crate::support::*;

/// Every secret that the test makes up starts with it.
const MARK: &str = "hush-";
/// Marks the secrets that the server must send on, and therefore stores.
const KEPT_MARK: &str = "kept-";

struct Watch {
    clinic: Clinic,
    smtp: Peer,
    /// Those that may be nowhere.
    secrets: Vec<String>,
    /// Those that may be in the data file alone.
    kept: Vec<String>,
    errors: String,
}

#[test]
fn no_secret_reaches_the_log_the_audit_trail_an_error_or_the_data_file() {
    let (folder, smtp) = (tempfile::tempdir().unwrap(), Peer::smtp());
    let port = smtp.port.to_string();
    let variables = [
        ("WARDKEY_LOG_LEVEL", "trace"),
        ("BOX_SECURITY_AUDIT_LOG_ENABLED", "true"),
        ("WARDKEY_TRUSTED_PROXIES", "127.0.0.1"),
        ("WARDKEY_SIGNUP", "true"),
        ("BOX_MODULE_PROVIDER_DEFAULT_HOST", "127.0.0.1"),
        ("BOX_MODULE_PROVIDER_DEFAULT_PORT", &port),
        ("BOX_MODULE_PROVIDER_DEFAULT_FROM", "id@clinic.example"),
    ];
    let server = serve(folder.path(), &variables);
    let mut watch = Watch {
        clinic: Clinic::set_up(server.anonymous(), 3600),
        smtp,
        secrets: [MARK, PASSWORD, SECRET].map(Into::into).into(),
        kept: [KEPT_MARK, "$s0$", "PRIVATE KEY"].map(Into::into).into(),
        errors: String::new(),
    };
    watch.grants();
    watch.browser_flows();
    watch.minted_links();
    watch.mistakes();
    watch.identity_provider();
    watch.sign_up();
    watch.password_changes();
    watch.second_factor();
    watch.console();

    let trail = watch.clinic.root().get("/AuditEvent?_count=1000").is(200);
    let (trail, log) = (trail.has("password-force-reset").text, server.log());
    assert!(log.contains("/auth/token") && watch.errors.contains("invalid_grant"));
    for (place, text) in [("log", log), ("trail", trail), ("errors", watch.errors)] {
        assert_free_of(&watch.secrets, place, &text);
        assert_free_of(&watch.kept, place, &text);
    }
    let files = ["wardkey.db", "wardkey.db-wal"].map(|name| fs::read(folder.path().join(name)));
    let stored = files.map(Result::unwrap).concat();
    let stored = String::from_utf8_lossy(&stored);
    assert!(stored.contains("ada@clinic.example"));
    assert_free_of(&watch.secrets, "data file", &stored);
}

fn assert_free_of(secrets: &[String], place: &str, text: &str) {
    for secret in secrets {
        if let Some(at) = text.find(secret) {
            let before = &text[text.floor_char_boundary(at.saturating_sub(200))..at];
            panic!("{secret} is in the {place}, after {before:?}");
        }
    }
}

impl Watch {
    /// Notes the end of a token or link, which is its random part or its signature.
    fn note(&mut self, secret: &str) -> String {
        assert!(secret.len() >= 19, "{secret}");
        self.secrets.push(secret[secret.len() - 19..].into());
        secret.into()
    }

    /// Notes every token of a token reply, and returns the access token.
    #[track_caller]
    fn note_tokens(&mut self, reply: &Reply) -> String {
        for token in found(r#""\w+_token": ?"([^"]+)""#, &reply.text) {
            self.note(&token);
        }
        reply.text_at("/access_token")
    }

    #[track_caller]
    fn refused(&mut self, reply: Reply) {
        assert!((400..500).contains(&reply.status), "{reply:?}");
        self.errors += &format!("{:?}\n{}\n", reply.headers, reply.text);
    }

    fn browser(&self) -> Browser {
        Browser::new(self.clinic.anonymous.clone())
    }

    #[track_caller]
    fn store(&self, path: &str, resource: Value) {
        self.clinic.root().put(path, &resource).is(201);
    }

    fn grants(&mut self) {
        let (app, anonymous) = (self.clinic.app(), self.clinic.anonymous.clone());
        let in_body = [("client_id", "app"), ("client_secret", SECRET)];
        let opaque = self.note_tokens(&anonymous.grant("client_credentials", &in_body));
        let jwt = self.note_tokens(&app.password_grant("ada", PASSWORD));
        self.clinic.bearer(&jwt).get("/auth/userinfo").is(200);
        for token in [opaque, jwt] {
            let bearer = self.clinic.bearer(&token);
            let gate = bearer.header("X-Forwarded-Method", "GET");
            let gate = gate.header("X-Forwarded-Uri", &format!("/fhir/Task?token={token}"));
            assert!(self.clinic.is_active(&token));
            self.refused(gate.get("/auth/check"));
            self.refused(bearer.get("/User"));
            self.refused(anonymous.get(&format!("/User?access_token={token}")));
            self.clinic.revoke(&token).unwrap().is(200);
            self.refused(bearer.get("/auth/userinfo"));
        }
    }

    fn browser_flows(&mut self) {
        let (app, browser) = (self.clinic.app(), self.browser());
        let verifier = MARK.repeat(10);
        let challenge = Digest::of(&verifier).base64url();
        let url = format!("{AUTHORIZE}&code_challenge={challenge}&code_challenge_method=S256");
        let back = sign_in(&browser, &url, "ada", PASSWORD);
        self.note(&browser.cookie("asid").unwrap());
        let code = self.note(&found("code=([^&]+)", back.header("Location").unwrap())[0]);
        let redemption = [("code", &*code), ("code_verifier", &verifier)];
        let tokens = app.grant("authorization_code", &redemption);
        self.note_tokens(&tokens);
        let refresh = [("refresh_token", &*tokens.text_at("/refresh_token"))];
        self.note_tokens(&app.grant("refresh_token", &refresh));
        self.refused(app.grant("authorization_code", &redemption));
        self.refused(app.grant("refresh_token", &refresh));

        let flow = json!({"implicit": {"redirect_uri": "https://spa.example/cb"}});
        let spa = json!({"first_party": true, "grant_types": ["implicit"], "auth": flow});
        self.store("/Client/spa", spa);
        let back = browser.open("/auth/authorize?client_id=spa&response_type=token&state=s");
        self.note(&found("access_token=([^&]+)", back.header("Location").unwrap())[0]);
        let hint = tokens.text_at("/id_token");
        browser.open(&format!("/auth/logout?id_token_hint={hint}"));
    }

    fn minted_links(&mut self) {
        let smart = json!({"launch_uri": "https://chart.example/launch"});
        self.store(
            "/Client/chart",
            json!({"type": "smart-app", "smart": smart}),
        );
        let root = self.clinic.root();
        let rpc = |method, params| {
            let call = json!({"method": method, "params": params});
            root.post("/rpc", &call).is(200)
        };
        let iss = format!("{}/fhir", root.origin);
        let launch = json!({"user": "ada", "client": "chart", "iss": iss, "ctx": {"patient": "1"}});
        let uri = rpc("aidbox.smart/get-launch-uri", launch).text;
        self.note(&found(r#"launch=([^&"]+)"#, &uri)[0]);
        let policy = json!({"expiration": 60, "methods": {"aidbox.smart/get-launch-uri": {}}});
        let token = rpc("aidbox.policy/create-policy-token", policy).text_at("/result");
        self.note(&token);
    }

    /// Secrets that are wrong, misplaced or inside something that cannot be read.
    fn mistakes(&mut self) {
        let (app, root) = (self.clinic.app(), self.clinic.root());
        self.refused(app.password_grant("ada", "hush-wrong"));
        self.refused(app.password_grant("hush-in-the-name-field", "ada"));
        self.refused(sign_in(&self.browser(), "/auth/login", "ada", "hush-typo"));
        self.refused(root.basic("app", "hush-old").grant("password", &[]));
        self.refused(root.basic("root", "hush-old").get("/User"));
        self.refused(root.header("Authorization", "hush-bare").get("/User"));
        self.refused(root.get("/User?password=hush-searched"));
        let long = format!(r#"{{"password": "{}"}}"#, MARK.repeat(300));
        for (path, format, body) in [
            ("/User/x", "json", &*long),
            ("/User/x", "json", r#"{"password": "hush-1" "email"}"#),
            ("/User/x", "json", r#"{"password": ["hush-2"]}"#),
            ("/User/x", "json", r#"{"password": "$s0$hush-3"}"#),
            ("/User/x", "json", r#"{"pasword": "hush-4"}"#),
            (
                "/User/x",
                "json",
                r#"{"twoFactor": {"secretKey": "hush-5"}}"#,
            ),
            ("/User/x", "yaml", "password: hush-6: x\n"),
            ("/User/x", "yaml", "password: *hush-7\n"),
            ("/User/x", "yaml", "password: !hush-8 x\n"),
            ("/Client/x", "json", r#"{"secret": "hush-9", "active": 1}"#),
        ] {
            let body = Some((&*format!("application/{format}"), body));
            self.refused(root.send("PUT", path, body));
        }
        let test = json!([{"op": "test", "path": "/password", "value": "hush-10"}]);
        self.refused(root.patch("/User/ada", &test));
    }

    /// Another Wardkey is the provider.
    fn identity_provider(&mut self) {
        let (corp, browser) = (TestApp::new(), self.browser());
        let callback = format!("{}/auth/callback/corp", self.clinic.anonymous.origin);
        let flow = json!({"authorization_code": {"redirect_uri": callback}});
        let client =
            json!({"secret": "kept-1", "first_party": true, "grant_types": ["code"], "auth": flow});
        corp.put("/Client/clinic", client);
        corp.user("cy", json!({}));
        let (url, client) = (
            corp.server.base_url(),
            json!({"id": "clinic", "secret": "kept-1"}),
        );
        let provider = json!({"active": true, "system": url, "base_url": url, "client": client});
        self.store("/IdentityProvider/corp", provider);

        let away = browser.open("/auth/redirect/corp");
        let away = away.header("Location").unwrap();
        let back = sign_in(&corp.browser(), away, "cy", PASSWORD);
        let back = back.header("Location").unwrap();
        self.note(&found("code=([^&]+)", back)[0]);
        browser.open(back).has("signed in as");
        self.refused(browser.open(back));
    }

    fn sign_up(&mut self) {
        let form = [("name", "Mira Holt"), ("email", "mira@clinic.example")];
        let link = self.link_mailed_for("/auth/signup", &form);
        self.choose_password(&link, "hush-first");
    }

    fn password_changes(&mut self) {
        let form = [("email", "ada@clinic.example")];
        let link = self.link_mailed_for("/auth/forgot-password", &form);
        self.choose_password(&link, "hush-remembered");

        let root = self.clinic.root();
        let forced = root.post("/auth/force-reset-password", &json!({"userId": "ada"}));
        let link = self.note(&forced.text_at("/data/resetUrl"));
        self.choose_password(&link, "hush-forced");

        let token = self.note_tokens(&self.clinic.app().password_grant("ada", "hush-forced"));
        let ada = self.clinic.bearer(&token);
        let change = |current| {
            let body = json!({"currentPassword": current, "newPassword": "hush-changed"});
            ada.post("/auth/change-password", &body)
        };
        self.refused(change("hush-wrong"));
        change("hush-forced").is(200);
    }

    fn second_factor(&mut self) {
        self.store("/User/ben", json!({"password": PASSWORD}));
        let browser = self.browser();
        let page = sign_in(&browser, "/auth/two-factor", "ben", PASSWORD);
        let page = browser.submit(&page, &[("password", PASSWORD)]);
        let key = page.totp_key();
        let bytes = data_encoding::BASE32_NOPAD.decode(key.as_bytes()).unwrap();
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
        let code = totp_lite::totp_custom::<totp_lite::Sha1>(30, 6, &bytes, now);
        let page = browser.submit(&page, &[("totp", &code)]).is(200);
        let recovery = self.note(&found(r"<code>([\d-]{19})</code>", &page.text)[0]);
        self.secrets.push(recovery.replace('-', ""));
        self.kept.push(key);

        let app = self.clinic.app();
        let with_code = |name, code: &str| {
            let fields = [("username", name), ("password", PASSWORD), ("totp", code)];
            app.grant("password", &fields)
        };
        self.note_tokens(&with_code("ben", &recovery));
        self.refused(with_code("ben", &recovery));

        let receiver = Peer::webhook();
        let endpoint = format!("http://127.0.0.1:{}/codes", receiver.port);
        let webhook = json!({"endpoint": endpoint, "headers": {"X-Key": "kept-2"}});
        self.store("/AuthConfig/a", json!({"twoFactor": {"webhook": webhook}}));
        let factor = json!({"enabled": true, "secretKey": TOTP_KEY, "transport": "sms"});
        self.store(
            "/User/di",
            json!({"password": PASSWORD, "twoFactor": factor}),
        );
        self.kept.push(TOTP_KEY.into());
        self.refused(app.password_grant("di", PASSWORD));
        let code = receiver.body()["token"].as_str().unwrap().to_owned();
        self.note_tokens(&with_code("di", &code));
        // Six digits alone would turn up by chance.
        self.secrets.push(format!("\"{code}\""));
    }

    fn console(&mut self) {
        let browser = self.browser();
        sign_in(&browser, "/admin", "admin", PASSWORD);
        for action in ["User/ada/do/reset", "Client/app/do/new-secret"] {
            let question = browser.open(&format!("/admin/{action}"));
            let page = browser.press(&question, "Cancel", &[]).is(200);
            let shown = found(r#"id="value-\d" value="([^"]+)"#, &page.text);
            self.note(shown.last().unwrap());
        }
        let editor = browser.open("/admin/new/User");
        browser
            .submit(&editor, &[("yaml", "password: hush-edited")])
            .is(200);
    }

    fn link_mailed_for(&mut self, path: &str, form: &[(&str, &str)]) -> String {
        let earlier = self.smtp.received().len();
        self.clinic.anonymous.post_form(path, form).is(200);
        wait_until(|| self.smtp.received().len() > earlier);
        self.note(&found(r"(http://\S+)", &self.smtp.received()[earlier])[0])
    }

    /// Uses a link, and then tries it again, also as a mail program may have spoilt it.
    fn choose_password(&mut self, link: &str, password: &str) {
        let browser = self.browser();
        let fields = [("newPassword", password), ("confirmPassword", password)];
        browser.submit(&browser.open(link), &fields).is(200);
        for again in [link, &format!("{link}/x"), &link.replace('?', "%3F")] {
            self.refused(browser.open(again));
        }
    }
}
