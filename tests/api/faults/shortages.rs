//! No room on the disk, no lock on the file, no file descriptor and no connection to spare. The same
//! process must serve again once the shortage is over.

use std::io::{Read, Write};
use std::net::TcpStream;

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use serde_json::json;
use tempfile::TempDir;

use super::clinic::{Clinic, sign_in};
use super::{assert_sound, open, open_files_of, serve, status_of, wait_until};
use crate::support::*;

struct Scene {
    server: Process,
    clinic: Clinic,
    /// Issued before the shortage.
    token: String,
    folder: TempDir,
}

impl Scene {
    fn new() -> Scene {
        let folder = tempfile::tempdir().unwrap();
        let server = serve(folder.path(), &[]);
        let clinic = Clinic::set_up(server.anonymous(), 86_400);
        let tokens = clinic.app().password_grant("ada", PASSWORD);
        Scene {
            token: tokens.text_at("/access_token"),
            server,
            clinic,
            folder,
        }
    }

    fn limit(&self, resource: Resource, most: Option<u64>) {
        set_limit(Some(Pid::from_child(&self.server.child)), resource, most);
    }

    fn assert_reads_work(&self) {
        let (clinic, token) = (&self.clinic, &self.token);
        assert!(clinic.is_active(token));
        clinic.bearer(token).get("/auth/userinfo").is(200);
        clinic.root().get("/User?_count=1").is(200);
        for path in ["/health", "/.well-known/jwks.json", "/auth/login"] {
            clinic.anonymous.get(path).is(200);
        }
    }

    /// Wrong passwords are among them: a guess that cannot be counted must not be judged.
    fn assert_writes_are_put_off(&self, reason: &str) {
        let (clinic, app) = (&self.clinic, self.clinic.app());
        let browser = Browser::new(clinic.anonymous.clone());
        let replies = at_once(12, |n| match n {
            0 => clinic.store_pair("refused").unwrap(),
            1 => clinic.revoke(&self.token).unwrap(),
            2 => app.grant("client_credentials", &[]),
            3 => app.password_grant("ada", PASSWORD),
            4 => sign_in(&browser, "/auth/login", "ada", PASSWORD),
            _ => app.password_grant("ada", "wrong"),
        });
        for reply in replies {
            let reply = reply.is(503).has(reason);
            assert!(reply.header("Retry-After").is_some(), "{reply:?}");
        }
        assert_eq!(browser.cookie("asid"), None);
    }

    fn assert_recovered(mut self) {
        self.assert_reads_work();
        assert!(!self.clinic.has_pair("refused"));
        self.clinic.app().password_grant("ada", PASSWORD).is(200);
        self.clinic.store_pair("afterwards").unwrap().is(200);
        assert!(self.server.stop().success());
        assert_sound(&self.folder.path().join("wardkey.db"));
    }

    fn connect(&self, sent: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.server.address).unwrap();
        stream.write_all(sent.as_bytes()).unwrap();
        stream
    }
}

/// Sets a soft limit; `None` raises it as far as it goes.
pub fn set_limit(process: Option<Pid>, resource: Resource, most: Option<u64>) {
    let maximum = getrlimit(resource).maximum;
    let current = most.or(maximum);
    prlimit(process, resource, Rlimit { current, maximum }).unwrap();
}

#[test]
fn a_full_disk_puts_off_writes_and_loses_none_that_it_acknowledged() {
    let scene = Scene::new();
    let wal = scene.folder.path().join("wardkey.db-wal");
    let room = wal.metadata().unwrap().len() + 500_000;
    scene.limit(Resource::Fsize, Some(room));
    let first_refused = at_once(8, |writer| {
        let store = |n| scene.clinic.store_pair(&format!("w{writer}-{n}")).unwrap();
        let mut replies = (0..1000).map(|n| (n, store(n)));
        let (n, refusal) = replies.find(|(_, it)| it.status != 200).unwrap();
        refusal.is(503);
        n
    });
    scene.limit(Resource::Fsize, Some(0));
    scene.assert_writes_are_put_off("data file cannot be");
    scene.assert_reads_work();

    scene.limit(Resource::Fsize, None);
    for (writer, refused) in first_refused.into_iter().enumerate() {
        for n in 0..=refused {
            let is_stored = scene.clinic.has_pair(&format!("w{writer}-{n}"));
            assert_eq!(is_stored, n < refused);
        }
    }
    scene.assert_recovered();
}

#[test]
fn a_locked_file_puts_off_writes_and_no_reads() {
    let scene = Scene::new();
    let other = open(&scene.folder.path().join("wardkey.db"));
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    scene.assert_writes_are_put_off("database is busy");
    scene.assert_reads_work();
    drop(other);
    scene.assert_recovered();
}

#[test]
fn without_descriptors_an_open_connection_is_served_and_a_new_one_waits() {
    let scene = Scene::new();
    scene.limit(Resource::Nofile, Some(3));
    scene.assert_reads_work();
    scene.clinic.client_token().unwrap();
    let count_users = |root: Agent| root.post("/$sql", &json!(["select count(*) from \"user\""]));
    count_users(scene.clinic.root()).is(503);

    let mut waiting = scene.connect("GET /health HTTP/1.0\r\n\r\n");
    wait_until(|| scene.server.log().contains("cannot take a connection"));
    scene.limit(Resource::Nofile, None);
    let mut reply = String::new();
    waiting.read_to_string(&mut reply).unwrap();
    assert!(reply.contains(" 200 OK"), "{reply}");
    count_users(scene.clinic.root()).is(200);
    scene.assert_recovered();
}

#[test]
fn idle_connections_give_up_the_last_descriptors() {
    let mut scene = Scene::new();
    scene.limit(Resource::Nofile, Some(open_files_of(&scene.server) + 10));
    let _crowd: Vec<_> = (0..40).map(|_| scene.connect("")).collect();
    scene.clinic.anonymous = scene.server.anonymous();
    scene.clinic.client_token().unwrap();
    scene.limit(Resource::Nofile, None);
    scene.assert_recovered();
}

#[test]
fn two_thousand_idle_or_slow_connections_keep_nobody_from_signing_in() {
    set_limit(None, Resource::Nofile, None);
    let mut scene = Scene::new();
    let threads = status_of(&scene.server, "Threads");
    let starts = [
        "",
        "GET /health HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET /health HTTP/1.1\r\nHo",
        "POST /auth/token HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000\r\n\r\ngrant",
    ];
    let starts = starts.into_iter().cycle().take(2000);
    let crowd: Vec<_> = starts.map(|sent| scene.connect(sent)).collect();

    scene.clinic.anonymous = scene.server.anonymous();
    let browser = Browser::new(scene.clinic.anonymous.clone());
    sign_in(&browser, "/auth/login", "ada", PASSWORD).has("signed in as");
    scene.assert_reads_work();
    let [held, kib] = ["Threads", "VmRSS"].map(|name| status_of(&scene.server, name));
    println!("2,000 connections: {held} threads, {kib} KiB");
    assert!(held < threads + 1100, "{held} threads");

    drop(crowd);
    wait_until(|| status_of(&scene.server, "Threads") <= threads + 2);
    scene.assert_recovered();
}
