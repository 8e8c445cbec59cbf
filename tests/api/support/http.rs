//! A plain HTTP client that follows no redirect and keeps no cookie, and replies to assert on.

use std::net::SocketAddr;
use std::time::Duration;

use serde_json::Value;
use ureq::http;

#[derive(Clone)]
pub struct Agent {
    client: ureq::Agent,
    address: SocketAddr,
    /// The origin of the server's base URL, which may be a proxy's that does not exist.
    pub origin: String,
    headers: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: http::HeaderMap,
    pub text: String,
    /// What was asked for.
    pub url: String,
}

impl Agent {
    pub fn new(address: SocketAddr, base_url: &str) -> Agent {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(None)
            .timeout_global(Some(Duration::from_secs(120)));
        Agent {
            client: config.build().into(),
            address,
            origin: url::Url::parse(base_url)
                .unwrap()
                .origin()
                .ascii_serialization(),
            headers: Vec::new(),
        }
    }

    /// The same agent with this header, in place of any of that name.
    pub fn header(&self, name: &str, value: &str) -> Agent {
        let mut agent = self.clone();
        agent.headers.retain(|(other, _)| other != name);
        agent.headers.push((name.into(), value.into()));
        agent
    }

    pub fn basic(&self, id: &str, secret: &str) -> Agent {
        let encoded = data_encoding::BASE64.encode(format!("{id}:{secret}").as_bytes());
        self.header("Authorization", &format!("Basic {encoded}"))
    }

    pub fn get(&self, url: &str) -> Reply {
        self.send("GET", url, None)
    }

    pub fn delete(&self, url: &str) -> Reply {
        self.send("DELETE", url, None)
    }

    pub fn post(&self, url: &str, body: &Value) -> Reply {
        self.send("POST", url, Some(("application/json", &body.to_string())))
    }

    pub fn put(&self, url: &str, body: &Value) -> Reply {
        self.send("PUT", url, Some(("application/json", &body.to_string())))
    }

    pub fn patch(&self, url: &str, body: &Value) -> Reply {
        self.send("PATCH", url, Some(("application/json", &body.to_string())))
    }

    pub fn post_form(&self, url: &str, fields: &[(&str, &str)]) -> Reply {
        let body = url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields)
            .finish();
        self.send(
            "POST",
            url,
            Some(("application/x-www-form-urlencoded", &body)),
        )
    }

    /// Asks the token endpoint for a grant.
    pub fn grant(&self, grant_type: &str, fields: &[(&str, &str)]) -> Reply {
        self.post_form(
            "/auth/token",
            &[&[("grant_type", grant_type)], fields].concat(),
        )
    }

    pub fn password_grant(&self, name: &str, password: &str) -> Reply {
        self.grant("password", &[("username", name), ("password", password)])
    }

    /// `url` is a path, or an absolute URL of this server. `body` is a media type and a text.
    pub fn send(&self, method: &str, url: &str, body: Option<(&str, &str)>) -> Reply {
        self.try_send(method, url, body).unwrap()
    }

    /// Fails if no whole reply arrives.
    pub fn try_send(
        &self,
        method: &str,
        url: &str,
        body: Option<(&str, &str)>,
    ) -> Result<Reply, ureq::Error> {
        let path = url.strip_prefix(&self.origin).unwrap_or(url);
        assert!(path.starts_with('/'), "{url} is not on this server");
        let mut request = http::Request::builder()
            .method(method)
            .uri(format!("http://{}{path}", self.address));
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let response = match body {
            Some((media_type, text)) => self.client.run(
                request
                    .header("Content-Type", media_type)
                    .body(text)
                    .unwrap(),
            ),
            None if method == "POST" => self.client.run(request.body("").unwrap()),
            None => self.client.run(request.body(()).unwrap()),
        };
        let (head, mut body) = response?.into_parts();
        Ok(Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            text: body.with_config().limit(u64::MAX).read_to_string()?,
            url: path.to_owned(),
        })
    }
}

impl Reply {
    #[track_caller]
    pub fn is(self, status: u16) -> Reply {
        assert_eq!(self.status, status, "{self:?}");
        self
    }

    #[track_caller]
    pub fn has(self, text: &str) -> Reply {
        assert!(self.text.contains(text), "{text:?} is not in {self:?}");
        self
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Reply {
        assert!(!self.text.contains(text), "{text:?} is in {self:?}");
        self
    }

    /// Asserts a refusal by an OAuth endpoint.
    #[track_caller]
    pub fn fails_with(self, status: u16, error: &str) -> Reply {
        assert_eq!(self.json()["error"], error, "{self:?}");
        self.is(status).lacks("access_token")
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    /// The string at a JSON pointer.
    #[track_caller]
    pub fn text_at(&self, pointer: &str) -> String {
        match self.json().pointer(pointer) {
            Some(Value::String(text)) => text.clone(),
            _ => panic!("no text at {pointer}: {self:?}"),
        }
    }

    /// The key in the `otpauth` address of an enrolment page.
    #[track_caller]
    pub fn totp_key(&self) -> String {
        let (_, rest) = self.text.split_once("?secret=").unwrap();
        rest[..32].to_owned()
    }

    /// The resources of a Bundle.
    pub fn resources(&self) -> Vec<Value> {
        let entries = self.json()["entry"].as_array().cloned().unwrap_or_default();
        entries
            .into_iter()
            .map(|entry| entry["resource"].clone())
            .collect()
    }
}
