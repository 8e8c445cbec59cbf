//! A loopback server that answers as it is told to, and remembers what it was asked.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::Duration;

use serde_json::Value;
use url::form_urlencoded;

pub type Pairs = HashMap<String, String>;
type Handler = Arc<dyn Fn(&Asked) -> Answer + Send + Sync>;

const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug)]
pub struct Asked {
    pub path: String,
    /// By their names in lower case.
    pub headers: Pairs,
    /// Of the query and the form together.
    pub params: Pairs,
}

#[derive(Clone)]
pub struct Answer {
    pub status: u16,
    pub header: Option<String>,
    pub body: String,
}

impl Answer {
    pub fn new(status: u16, body: impl ToString) -> Answer {
        Answer {
            status,
            header: None,
            body: body.to_string(),
        }
    }
}

pub struct StandIn {
    pub url: String,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    handlers: Mutex<HashMap<String, Handler>>,
    log: Mutex<Vec<Asked>>,
    changed: Condvar,
    is_stopped: AtomicBool,
}

impl StandIn {
    pub fn start() -> StandIn {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", socket.local_addr().unwrap());
        let shared = Arc::new(Shared::default());
        let server = shared.clone();
        thread::spawn(move || {
            let is_running = |_: &TcpStream| !server.is_stopped.load(Ordering::SeqCst);
            for stream in socket.incoming().flatten().take_while(is_running) {
                let server = server.clone();
                thread::spawn(move || server.converse(stream));
            }
        });
        StandIn { url, shared }
    }

    pub fn at(&self, path: &str) -> String {
        format!("{}{path}", self.url)
    }

    pub fn on(&self, path: &str, handler: impl Fn(&Asked) -> Answer + Send + Sync + 'static) {
        let mut handlers = self.shared.handlers.lock().unwrap();
        handlers.insert(path.to_owned(), Arc::new(handler));
    }

    pub fn answers(&self, path: &str, status: u16, body: impl ToString) {
        let answer = Answer::new(status, body);
        self.on(path, move |_| answer.clone());
    }

    pub fn serves(&self, path: &str, document: Value) {
        self.answers(path, 200, document);
    }

    /// Keeps callers of `path` waiting until the stand-in is dropped.
    pub fn stalls(&self, path: &str) {
        let shared = Arc::downgrade(&self.shared);
        self.on(path, move |_| {
            let shared = shared.upgrade().unwrap();
            shared.wait_until(|_| shared.is_stopped.load(Ordering::SeqCst));
            Answer::new(503, "")
        });
    }

    pub fn asked(&self, path: &str) -> Vec<Asked> {
        let log = self.shared.log.lock().unwrap();
        log.iter().filter(|it| it.path == path).cloned().collect()
    }

    pub fn wait_for(&self, path: &str, count: usize) {
        let is_reached = |log: &[Asked]| log.iter().filter(|it| it.path == path).count() >= count;
        self.shared.wait_until(is_reached);
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        let log = self.shared.log.lock();
        self.shared.is_stopped.store(true, Ordering::SeqCst);
        drop(log);
        self.shared.changed.notify_all();
        // Wakes the thread that waits for a connection.
        drop(TcpStream::connect(self.url.trim_start_matches("http://")));
    }
}

impl Shared {
    fn converse(&self, mut stream: TcpStream) -> Option<()> {
        let asked = read(&stream)?;
        self.log.lock().unwrap().push(asked.clone());
        self.changed.notify_all();
        let handler = self.handlers.lock().unwrap().get(&asked.path).cloned();
        let answer = handler.map_or(Answer::new(404, ""), |handler| handler(&asked));
        let header = answer.header.map(|it| it + "\r\n").unwrap_or_default();
        let (status, length, body) = (answer.status, answer.body.len(), answer.body);
        let reply = format!(
            "HTTP/1.1 {status} \r\n{header}Content-Length: {length}\r\nConnection: close\r\n\r\n{body}"
        );
        stream.write_all(reply.as_bytes()).ok()
    }

    fn wait_until(&self, holds: impl Fn(&[Asked]) -> bool) {
        let log = self.log.lock().unwrap();
        let waited = (self.changed).wait_timeout_while(log, PATIENCE, |log| !holds(log));
        let has_timed_out = waited.unwrap().1.timed_out();
        assert!(!has_timed_out);
    }
}

fn read(stream: &TcpStream) -> Option<Asked> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok);
    let target = lines.next()?.split(' ').nth(1)?.to_owned();
    let headers: Pairs = lines
        .map_while(|line| {
            let (name, value) = line.split_once(':')?;
            Some((name.to_lowercase(), value.trim().to_owned()))
        })
        .collect();
    let length = headers.get("content-length").map_or(Ok(0), |it| it.parse());
    let mut body = vec![0; length.ok()?];
    reader.read_exact(&mut body).ok()?;
    let (path, query) = target.split_once('?').unwrap_or((&target, ""));
    let params = form_urlencoded::parse(query.as_bytes()).chain(form_urlencoded::parse(&body));
    Some(Asked {
        path: path.to_owned(),
        params: params.map(|(name, it)| (name.into(), it.into())).collect(),
        headers,
    })
}
