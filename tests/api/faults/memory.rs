//! The worst inputs that the limits allow, several at once, against a binary that has 1 GB.
//!
//! `MEMORY_PERCENT=100` sends them at their full size. The short form sends a twentieth of that, and
//! where memory grows with the input, it leaves the server a tenth of the cap.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::thread;

use rustix::process::{Pid, Resource};
use serde_json::json;
use tempfile::TempDir;

use super::clinic::sign_in;
use super::shortages::set_limit;
use super::{serve, size, status_of};
use crate::cli::exports::workbook;
use crate::support::*;

const CAP: usize = 1_000_000_000;
const JSON: &str = "application/json";
const YAML: &str = "text/yaml";
/// The limit counts the stacks of the connections' threads, which are reserved and hardly used.
const STACKS: usize = 256 << 20;

fn scaled(full: usize) -> usize {
    full * size("MEMORY_PERCENT", 5) as usize / 100
}

/// A list with about this many values, of the kind that takes the most memory.
fn wide(values: usize) -> String {
    list((0..values / 10).map(|_| r#"{"a":"#.repeat(9) + "\"b\"" + &"}".repeat(9)))
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(","))
}

/// White space in front lets a text hold as many values as its length allows.
fn padded(text: &str, length: usize) -> String {
    " ".repeat(length.saturating_sub(text.len())) + text
}

fn users(count: usize, data: &str) -> String {
    list((0..count).map(|n| format!(r#"{{"resourceType":"User","id":"u{n}","data":{data}}}"#)))
}

/// As many values as the largest bundle may hold.
fn widest_bundle() -> String {
    padded(&users(scaled(1000), &wide(2080)), scaled(32 << 20))
}

/// The address of a FHIR server that has one answer.
fn upstream(body: String) -> String {
    let socket = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/r4", socket.local_addr().unwrap());
    let length = body.len();
    let reply = format!("HTTP/1.0 200 OK\r\nContent-Length: {length}\r\n\r\n{body}");
    thread::spawn(move || {
        for mut stream in socket.incoming().flatten() {
            let mut head = BufReader::new(&stream).lines().map_while(Result::ok);
            head.find(String::is_empty);
            drop(stream.write_all(reply.as_bytes()));
        }
    });
    url
}

struct Capped {
    server: Process,
    /// The most resident bytes.
    cap: usize,
    _folder: TempDir,
}

impl Capped {
    fn new(variables: &[(&str, &str)]) -> Capped {
        Capped::with_room(CAP, variables)
    }

    fn in_proportion() -> Capped {
        Capped::with_room(scaled(2 * CAP).min(CAP), &[])
    }

    /// An allocation fails, and so aborts the server, once it has grown by `room` and some stacks.
    fn with_room(room: usize, variables: &[(&str, &str)]) -> Capped {
        let folder = tempfile::tempdir().unwrap();
        let server = serve(folder.path(), variables);
        let [reserved, idle] = ["VmData", "VmRSS"].map(|it| status_of(&server, it) as usize * 1024);
        let most = reserved + room + STACKS;
        set_limit(
            Some(Pid::from_child(&server.child)),
            Resource::Data,
            Some(most as u64),
        );
        Capped {
            server,
            cap: CAP.min(idle + room),
            _folder: folder,
        }
    }

    fn root(&self) -> Agent {
        self.server.anonymous().basic("root", SECRET)
    }

    /// Sends it on several connections at once. Each gets this status, or is told to come back.
    fn crowd(&self, count: usize, address: &str, body: (&str, &str), status: u16) -> Reply {
        let (method, path) = address.split_once(' ').unwrap();
        let replies = at_once(count, |_| self.root().send(method, path, Some(body)));
        let served = replies.into_iter().filter(|it| it.status != 503);
        let mut served = Vec::from_iter(served.map(|it| it.is(status)));
        served.pop().expect("all were turned away")
    }

    fn assert_held(mut self, what: &str) {
        self.root().get("/User/admin").is(200);
        let peak = status_of(&self.server, "VmHWM") as usize * 1024;
        println!("{what}: {} MB", peak / 1_000_000);
        assert!(peak < self.cap, "{peak} bytes, of {}", self.cap);
        assert!(self.server.stop().success());
    }

    fn store_widest_bundles(&self) {
        let bundle = widest_bundle();
        // On a busy machine the largest runs into the time limit, with most of its memory in use.
        for reply in at_once(2, |_| self.root().send("PUT", "/", Some((JSON, &bundle)))) {
            assert!([200, 503].contains(&reply.status) || reply.text.contains("took over 20 s"));
        }
    }

    fn check_largest_hashes(&self) {
        let key = "A".repeat(43);
        let hash = format!("$argon2id$v=19$m=262144,t=1,p=1$c2FsdHNhbHQ${key}");
        self.root()
            .put("/User/ada", &json!({"password": hash}))
            .is(201);
        let guess = json!({"username": "ada", "password": "wrong"});
        for reply in at_once(4, |_| self.server.anonymous().post("/auth/login", &guess)) {
            reply.is(400);
        }
    }

    fn send_wide_bodies(&self) {
        let body = padded(&format!(r#"{{"data":{}}}"#, wide(99_000)), 1 << 20);
        self.crowd(scaled(40), "POST /User/$validate", (JSON, &body), 200);
    }
}

#[test]
fn the_widest_bundles() {
    let capped = Capped::in_proportion();
    capped.store_widest_bundles();
    capped.assert_held("The widest bundles");
}

#[test]
fn the_longest_bundles() {
    let capped = Capped::in_proportion();
    let bundle = |kind: &str, entries: String| {
        let text = format!(r#"{{"type":"{kind}","entry":{entries}}}"#);
        padded(&text, scaled(32 << 20).max(2 << 20))
    };
    let junk = |count| list((0..count).map(|_| "0".to_owned()));
    let most = bundle("batch", junk(scaled(100_000)));
    capped.crowd(1, "POST /", (JSON, &most), 200);
    let too_many = bundle("batch", junk(100_001));
    let refusal = capped.crowd(1, "POST /", (JSON, &too_many), 400);
    refusal.has("at most 100000 entries");
    // The last entry fails, once all have been made ready.
    let entry = |data: &str| {
        format!(r#"{{"request":{{"method":"POST","url":"User"}},"resource":{{{data}}}}}"#)
    };
    let entries = (1..scaled(100_000)).map(|_| entry(&format!(r#""data":{}"#, wide(10))));
    let most = bundle("transaction", list(entries.chain([entry(r#""email":1"#)])));
    capped.crowd(1, "POST /", (JSON, &most), 422);
    capped.assert_held("The longest bundles");
}

#[test]
fn what_is_too_wide_to_be_copied_is_refused() {
    let capped = Capped::new(&[]);
    let zeros = |count: usize| format!("[{}0]", "0,".repeat(count));
    let bundle = padded(&users(1, &zeros(131_072)), 2 << 20);
    let refusal = capped.crowd(1, "PUT /", (JSON, &bundle), 422);
    refusal.has("over the limit of 131072 values");

    let root = capped.root();
    let client = json!({"secret": SECRET, "grant_types": ["basic"]});
    root.put("/Client/app", &client).is(201);
    let rule = json!({"body": "present?", "resource": "present?"});
    let policy = json!({"engine": "matcho", "matcho": rule, "link": ["Client/app"]});
    root.put("/AccessPolicy/app", &policy).is(201);
    let app = capped.server.anonymous().basic("app", SECRET);
    for (values, status) in [(wide(scaled(499_000)), 400), (zeros(500_000), 403)] {
        let body = padded(&values, 6 << 20);
        app.send("POST", "/", Some((JSON, &body))).is(status);
    }
    capped.assert_held("A policy that reads a bundle");
}

#[test]
fn yaml_aliases() {
    let capped = Capped::new(&[]);
    let text = "x".repeat(scaled(30_000_000).max(3_000_000));
    let long = format!("[&a {text}, *a, *a, *a]");
    let nested = Vec::from_iter((0..50).map(|n| format!("&a{n} ["))).concat();
    let deep = nested + &"x,".repeat(scaled(2_000_000)) + &"]".repeat(50);
    let deep = format!("#{}\n{deep}", " ".repeat(scaled(28_000_000)));
    for body in [long, deep] {
        let refusal = capped.crowd(2, "PUT /", (YAML, &body), 400);
        refusal.has("aliases expand");
    }
    let short = format!("data: [&a {}, {}]", wide(900), "*a,".repeat(35));
    capped.crowd(scaled(40), "POST /User/$validate", (YAML, &short), 200);
    capped.assert_held("YAML aliases");
}

#[test]
fn wide_bodies_on_many_connections() {
    let capped = Capped::new(&[]);
    capped.send_wide_bodies();
    capped.assert_held("Wide bodies");
}

#[test]
fn a_page_of_wide_resources() {
    let capped = Capped::new(&[]);
    let bundle = padded(&users(5, &wide(45_000)), 4 << 20);
    capped.crowd(1, "PUT /", (JSON, &bundle), 200);
    for path in ["/User", "/User/_history"] {
        at_once(4, |_| {
            capped.root().get(path).is(400).has("_count must be lower")
        });
        capped.root().get(&format!("{path}?_count=1")).is(200);
    }
    capped.assert_held("Pages");
}

#[test]
fn twice_the_memory_allows_twice_the_page() {
    let capped = Capped::with_room(2 << 30, &[]);
    let bundle = padded(&users(10, &wide(45_000)), 8 << 20);
    capped.crowd(1, "PUT /", (JSON, &bundle), 200);
    capped.root().get("/User?_count=6").is(200);
    capped.root().get("/User").is(400).has("400000 values");
}

#[test]
fn sql() {
    let capped = Capped::new(&[]);
    let long = json!(format!("select {}", "(".repeat(250_000))).to_string();
    let refusal = capped.crowd(scaled(40), "POST /$sql", (JSON, &long), 422);
    refusal.has("8000 tokens");
    let repeat = "select $1::jsonb from jsonb_array_elements($2::jsonb)";
    let query = json!([repeat, wide(9000), vec![0; 300]]).to_string();
    let refusal = capped.crowd(scaled(20), "POST /$sql", (JSON, &query), 422);
    refusal.has("exceeds the limit");
    capped.assert_held("SQL");
}

#[test]
fn the_largest_hashes_take_turns() {
    let capped = Capped::with_room(400 << 20, &[]);
    capped.check_largest_hashes();
    capped.assert_held("Password hashes");
}

#[test]
fn replies_of_the_fhir_server() {
    let values = "\"x\",".repeat(scaled(8_300_000));
    let url = upstream(format!(
        r#"{{"resourceType":"Basic","id":"b","a":[{values}0]}}"#
    ));
    let capped = Capped::new(&[("WARDKEY_FHIR_UPSTREAM", &url)]);
    for reply in at_once(8, |_| capped.root().get("/fhir/Basic/b")) {
        assert!([200, 503].contains(&reply.status), "{}", reply.status);
    }
    capped.root().get("/fhir/Basic/b").is(200);
    capped.assert_held("FHIR replies");
}

#[test]
fn uploaded_workbooks() {
    let capped = Capped::new(&[]);
    let browser = Browser::new(capped.server.anonymous());
    sign_in(&browser, "/auth/login", "admin", PASSWORD);
    let (cookie, origin) = (browser.cookie("asid").unwrap(), capped.root().origin);
    let part =
        |name: &str| format!("--edge\r\nContent-Disposition: form-data; name={name}\r\n\r\n");
    let start = part("\"list\"") + "HR\r\n" + &part("\"file\"; filename=\"a.xlsx\"");
    let cell = |text| format!(r#"<row><c t="inlineStr"><is><t>{text}</t></is></c></row>"#);
    let rows = cell("Email") + &cell("ada@clinic.example");
    let file = workbook(&rows, &"<si><t>a</t></si>".repeat(scaled(1_900_000)));
    let body = [start.as_bytes(), &file, b"\r\n--edge--\r\n"].concat();
    at_once(4, |n| {
        let mut stream = TcpStream::connect(capped.server.address).unwrap();
        let head = format!(
            "POST /admin/staff?{n} HTTP/1.0\r\nCookie: asid={cookie}\r\nOrigin: {origin}\r\n\
             Content-Type: multipart/form-data; boundary=edge\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        stream
            .write_all(&[head.as_bytes(), &body].concat())
            .unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let next = reply.lines().find_map(|it| it.strip_prefix("Location: "));
        browser.agent().get(next.expect(&reply)).has("a.xlsx");
    });
    capped.assert_held("Workbooks");
}

#[test]
fn bundles_hashes_and_wide_bodies_together() {
    let capped = Capped::new(&[]);
    thread::scope(|scope| {
        scope.spawn(|| capped.store_widest_bundles());
        scope.spawn(|| capped.check_largest_hashes());
        let body = format!(r#"{{"data":{}}}"#, wide(19_000));
        capped.crowd(scaled(40), "POST /User/$validate", (JSON, &body), 200);
    });
    capped.assert_held("Together");
}

#[test]
fn a_staff_list_has_a_limit_on_its_values() {
    let folder = tempfile::tempdir().unwrap();
    let roles = Vec::from_iter((0..100).map(|n| format!("r{n}"))).join("|");
    let rows = Vec::from_iter((0..4000).map(|n| format!("{n},{roles}\n"))).concat();
    fs::write(folder.path().join("f"), format!("Employee ID,Role\n{rows}")).unwrap();
    let mut command = wardkey(folder.path());
    command.args(["import", "f", "--sync", "hr"]);
    let ran = command.stdin(Stdio::null()).output().unwrap();
    let said = String::from_utf8(ran.stderr).unwrap();
    assert!(said.contains("more than 2800000 values"), "{said}");
}
