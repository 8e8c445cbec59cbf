//! A shell command for each grant that a client may use. What is stored about the client is quoted,
//! and what is not stored, such as its secret, comes from a variable.

use serde_json::json;

use crate::context::Context;
use crate::crypto::{Secret, random_id};
use crate::model::client::{Flow, JWT_BEARER};
use crate::model::{Client, Fields};
use crate::web::console::rest::with_query;

const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";

pub struct Example {
    pub title: &'static str,
    pub advice: &'static str,
    /// Where a browser starts the flow.
    pub start: Option<String>,
    pub command: Option<String>,
}

struct Writer<'a> {
    cx: &'a Context<'a>,
    client: &'a Client,
}

pub fn of(cx: &Context, client: &Client) -> Vec<Example> {
    let writer = Writer { cx, client };
    let flows = || Flow::ALL.into_iter().filter(|flow| client.allows(*flow));
    let mut examples: Vec<Example> = flows().map(|flow| writer.grant(flow)).collect();
    let refreshable = flows().find(|flow| client.options(*flow).gives_refresh_tokens());
    examples.extend(refreshable.map(|flow| writer.refresh(flow)));
    if client.allows(Flow::Gate) {
        examples.push(writer.grant(Flow::Gate));
    }
    if client.allows_basic() {
        examples.push(writer.basic());
    }
    examples
}

impl Writer<'_> {
    fn grant(&self, flow: Flow) -> Example {
        let (title, advice, fields) = match flow {
            Flow::AuthorizationCode => return self.code(),
            Flow::Implicit => return self.implicit(),
            Flow::Gate => {
                return Example {
                    title: "Sign-in at the gate",
                    advice: "Open the app. If its proxy asks the gate, you come to it signed in.",
                    start: self.client.gate_url().map(|url| url.home()),
                    command: None,
                };
            }
            Flow::ClientCredentials | Flow::Provisioning => (
                "Client credentials",
                "The client gets a token for itself.",
                vec![],
            ),
            Flow::Password => (
                "Password",
                "Set LOGIN and PASSWORD to those of a user.",
                vec![
                    variable("username", "LOGIN"),
                    variable("password", "PASSWORD"),
                ],
            ),
            Flow::TokenExchange => (
                "Token exchange",
                "Set SUBJECT_TOKEN to a user's JWT from a server that this one trusts.",
                vec![
                    variable("subject_token", "SUBJECT_TOKEN"),
                    field("subject_token_type", JWT),
                ],
            ),
        };
        let command = self.token_request(flow, flow.grant_type(), fields);
        Example {
            title,
            advice,
            start: None,
            command: Some(command),
        }
    }

    fn code(&self) -> Example {
        let flow = Flow::AuthorizationCode;
        // RFC 7636 §4.1 asks for at least 43 characters, which a digest has.
        let verifier = Secret::new(Secret::random().digest().base64url());
        let challenge = verifier.digest().base64url();
        let pkce = [
            ("code_challenge", challenge.as_str()),
            ("code_challenge_method", "S256"),
        ];
        let mut fields = vec![
            variable("code", "CODE"),
            field("code_verifier", verifier.reveal()),
        ];
        fields.extend(
            self.client
                .redirect_uris(flow)
                .next()
                .map(|uri| field("redirect_uri", uri)),
        );
        Example {
            title: "Authorization code",
            advice: "Start the sign-in, and set CODE to the code in the address at which you end up. \
                     The link and the command belong together, so do not reload this page in between.",
            start: Some(self.authorization(flow, "code", &pkce)),
            command: Some(self.token_request(flow, flow.grant_type(), fields)),
        }
    }

    fn implicit(&self) -> Example {
        Example {
            title: "Implicit",
            advice: "Start the sign-in. The token is after the # in the address at which you end up.",
            start: Some(self.authorization(Flow::Implicit, "token", &[])),
            command: None,
        }
    }

    fn refresh(&self, flow: Flow) -> Example {
        let fields = vec![variable("refresh_token", "REFRESH_TOKEN")];
        Example {
            title: "Refresh token",
            advice: "Set REFRESH_TOKEN to the one in an earlier reply.",
            start: None,
            command: Some(self.token_request(flow, "refresh_token", fields)),
        }
    }

    fn basic(&self) -> Example {
        let (id, url) = (
            quoted(self.client.id()),
            quoted(&self.cx.base.url("/User?_count=1")),
        );
        Example {
            title: "Basic",
            advice: "The client calls the API without a token. A policy must admit the request.",
            start: None,
            command: Some(format!("curl --user {id}:\"$CLIENT_SECRET\" {url}")),
        }
    }

    fn authorization(&self, flow: Flow, response_type: &str, more: &[(&str, &str)]) -> String {
        // Some scopes need a patient, and whoever tries the link is most likely none. `launch`
        // needs a patient's record to start from, which no link has.
        let allowed = || {
            self.client
                .resource()
                .texts("scope")
                .filter(|scope| *scope != "launch")
        };
        let is_general =
            |scope: &&str| *scope != "launch/patient" && !scope.starts_with("patient/");
        let choices: [Vec<&str>; 2] = [allowed().filter(is_general).collect(), allowed().collect()];
        let scope = choices
            .iter()
            .find(|it| !it.is_empty())
            .map_or("openid".into(), |it| it.join(" "));
        let listed = self.client.audiences(flow).first().map(|it| it.to_string());
        let audience = listed.unwrap_or_else(|| self.cx.fhir_base());
        let state = random_id();
        let mut query = vec![
            ("response_type", response_type),
            ("client_id", self.client.id()),
            ("scope", &scope),
            ("state", &state),
        ];
        query.extend(
            self.client
                .redirect_uris(flow)
                .next()
                .map(|uri| ("redirect_uri", uri)),
        );
        query.extend(
            self.client
                .is_smart_app()
                .then_some(("aud", audience.as_str())),
        );
        query.extend(more);
        with_query(&self.cx.base.url("/auth/authorize"), &query)
    }

    fn token_request(&self, flow: Flow, grant_type: &str, fields: Vec<String>) -> String {
        let endpoint = self.cx.base.url("/auth/token");
        let mut all = vec![
            field("grant_type", grant_type),
            field("client_id", self.client.id()),
        ];
        let mut command = String::new();
        if self.client.options(flow).lists_assertions() {
            command = self.signing(&endpoint);
            all.extend([
                field("client_assertion_type", JWT_BEARER),
                variable("client_assertion", "ASSERTION"),
            ]);
        } else if self.client.has_secret() {
            all.push(variable("client_secret", "CLIENT_SECRET"));
        }
        command += &format!("curl {}", quoted(&endpoint));
        all.iter().chain(&fields).fold(command, |command, it| {
            format!("{command} \\\n  --data-urlencode {it}")
        })
    }

    /// The lines that put a client assertion (RFC 7523 §2.2) into `ASSERTION`.
    fn signing(&self, audience: &str) -> String {
        let id = self.client.id();
        let claims = json!({"iss": id, "sub": id, "aud": audience}).to_string();
        let claims = quoted(claims.trim_matches(['{', '}']));
        format!(
            r#"# Set KEY_FILE to the client's private RSA key in PEM, and KEY_ID to its kid.
b64() {{ openssl base64 -A | tr '+/' '-_' | tr -d '='; }}
HEADER=$(printf '{{"alg":"RS384","typ":"JWT","kid":"%s"}}' "$KEY_ID" | b64)
CLAIMS=$(printf '{{%s,"jti":"%s","exp":%s}}' {claims} \
  "$(openssl rand -hex 16)" "$(($(date +%s) + 120))" | b64)
ASSERTION=$HEADER.$CLAIMS.$(printf %s "$HEADER.$CLAIMS" | openssl dgst -sha384 -sign "$KEY_FILE" | b64)
"#
        )
    }
}

fn field(name: &str, value: &str) -> String {
    quoted(&format!("{name}={value}"))
}

fn variable(name: &str, variable: &str) -> String {
    format!("\"{name}=${variable}\"")
}

/// One word of a POSIX shell, whatever it holds.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
