//! Tests that walk the route table, so that a new route is covered without anyone remembering to.

mod guarded;
mod mangled;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::route::Route;
use crate::{Clock, Server};

/// Every password and client secret here.
const SECRET: &str = "harbor-lamp-7";
const JSON: &str = "Content-Type: application/json\r\n";
const FORM: &str = "Content-Type: application/x-www-form-urlencoded\r\n";

struct Site {
    server: Server,
    clock: Clock,
    _folder: TempDir,
}

#[derive(Debug)]
struct Answer {
    status: u16,
    /// The head and the body.
    text: String,
}

impl Site {
    fn start() -> Site {
        let (folder, clock) = (tempfile::tempdir().unwrap(), Clock::default());
        let flags = format!(
            "--port=0 --scrypt-cost=4,8,1 --trusted-proxies=127.0.0.1 \
             --admin-password={SECRET} --root-client-secret={SECRET}"
        );
        let db = folder.path().join("wardkey.db");
        let flags = flags.split(' ').chain(["--db", db.to_str().unwrap()]);
        Site {
            server: Server::start(&Vec::from_iter(flags), clock.clone()).unwrap(),
            clock,
            _folder: folder,
        }
    }

    /// Sends the bytes as they are, as if from one of our pages. `headers` are whole lines.
    fn send(&self, method: &str, address: &str, headers: &str, body: &[u8]) -> Answer {
        let (origin, length) = (self.server.base_url(), body.len());
        let head = format!(
            "{method} {address} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\
             Content-Length: {length}\r\n{headers}Origin: {origin}\r\n\r\n"
        );
        let mut stream = TcpStream::connect(self.server.address()).unwrap();
        let patience = Some(Duration::from_secs(120));
        stream.set_read_timeout(patience).unwrap();
        stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
        let mut reply = Vec::new();
        stream.read_to_end(&mut reply).expect(&head);
        let text = String::from_utf8_lossy(&reply).into_owned();
        let status = text.split(' ').nth(1).expect(&head).parse().unwrap();
        Answer { status, text }
    }

    /// Says whether `root` could store it.
    fn store(&self, path: &str, resource: &Value) -> bool {
        let body = resource.to_string();
        let answer = self.send("PUT", path, &(basic("root") + JSON), body.as_bytes());
        assert!(answer.status < 500, "{answer:?}");
        answer.status < 300
    }

    /// The `Cookie` header of a browser in which this user has signed in.
    fn cookie_of(&self, user: &str) -> Option<String> {
        let form = json!({"username": user, "password": SECRET}).to_string();
        let answer = self.send("POST", "/auth/login", JSON, form.as_bytes());
        Some(format!(
            "Cookie: asid={}\r\n",
            answer.between("asid=", ';')?
        ))
    }
}

impl Answer {
    fn between(&self, start: &str, end: char) -> Option<&str> {
        self.text.split_once(start)?.1.split(end).next()
    }
}

fn basic(client: &str) -> String {
    let encoded = data_encoding::BASE64.encode(format!("{client}:{SECRET}").as_bytes());
    format!("Authorization: Basic {encoded}\r\n")
}

/// The route's path, with what `fill` gives for each capture, such as `{id}`.
fn path_of(route: &Route, mut fill: impl FnMut(&str) -> String) -> String {
    let segment = |it: &str| match it.starts_with('{') {
        true => fill(it),
        false => it.to_owned(),
    };
    Vec::from_iter(route.path.split('/').map(segment)).join("/")
}
