//! Deadlines, eviction and shutdown. The kernel keeps these times, so the limits are made short.

use std::thread;

use super::*;
use crate::listener::connection_cap;

const SHORT: Duration = Duration::from_millis(300);

fn server_with(change: impl FnOnce(&mut Limits)) -> Server {
    let mut limits = LIMITS;
    change(&mut limits);
    Server::start(limits, None)
}

/// Sends `start`, then a byte at a time, each well within the limit, until the server gives up.
fn assert_dripping_times_out(server: &Server, start: &str, part: &str) {
    let mut client = server.connect();
    let mut tap = client.send(start).0.get_ref().try_clone().unwrap();
    thread::spawn(move || {
        while tap.write_all(b"a").is_ok() {
            thread::sleep(SHORT / 10);
        }
    });
    client.assert_refused(408, &format!("{part} took over 300ms"));
}

#[test]
fn the_head_deadline_covers_the_whole_head() {
    let server = server_with(|limits| limits.head_time = SHORT);
    assert_dripping_times_out(&server, "GET / HTTP/1.1\r\nSlow: ", "headers");
    assert_eq!(server.connect().rest(), "", "silence gets no reply");

    let mut kept = server.connect();
    kept.send(head("GET", "/", "") + "GET /second").answer();
    kept.assert_refused(408, "headers");
}

#[test]
fn the_body_deadline_covers_the_whole_body() {
    let server = server_with(|limits| limits.body_time = SHORT);
    let start = head("POST", "/", "Content-Length: 100000\r\n");
    assert_dripping_times_out(&server, &start, "body");
}

#[test]
fn an_idle_connection_is_closed_without_a_reply() {
    let server = server_with(|limits| limits.idle_time = SHORT);
    let mut client = server.connect();
    client.get("/");
    assert_eq!(client.rest(), "");
}

#[test]
fn a_client_that_does_not_read_is_dropped() {
    let server = server_with(|limits| limits.body_time = SHORT);
    let mut client = server.connect();
    client.send(head("GET", "/endless", "")).answer_head();
    // The server's close shows as a failed write; reading would let the reply go on.
    let mut writes = (0..1000).map(|_| {
        thread::sleep(SHORT / 10);
        client.0.get_mut().write_all(b"\r\n")
    });
    assert!(writes.any(|outcome| outcome.is_err()));
}

#[test]
fn two_thousand_idle_or_slow_connections_keep_nobody_out() {
    let server = server_with(|limits| limits.connections = 256);
    let unfinished_body = head("POST", "/", "Content-Length: 9\r\n");
    let starts = ["", "GET / HT", &unfinished_body].into_iter().cycle();
    let mut crowd = Vec::new();
    for start in starts.take(2000) {
        let mut client = server.connect();
        client.send(start);
        crowd.push(client);
    }
    server.assert_serves();
    assert_eq!(crowd[0].rest(), "", "the longest wait gives way");
    assert_eq!(crowd[1998].get("/newest").status, 200);
}

#[test]
fn a_client_that_does_not_read_gives_way() {
    let server = server_with(|limits| limits.connections = 1);
    let mut stalled = server.connect();
    stalled.send(head("GET", "/endless", "")).answer_head();
    // It counts as busy until the kernel's buffers are full.
    assert!((0..1000).any(|_| server.connect().get("/").status == 200));
}

#[test]
fn a_request_being_handled_is_never_evicted_and_newcomers_get_503() {
    let server = server_with(|limits| limits.connections = 1);
    let mut held = server.connect();
    held.send(head("GET", "/hold", ""));
    server.sample.gate.wait();
    for _ in 0..50 {
        let mut newcomer = server.connect();
        (newcomer.send(head("GET", "/", ""))).assert_refused(503, "connections are busy");
    }
    server.sample.gate.wait();
    assert_eq!(held.answer().body, "held");
}

#[test]
fn stopping_closes_idle_connections_and_finishes_requests_in_flight() {
    let server = Server::plain();
    let [mut idle, mut held, mut uploading] = [(); 3].map(|()| server.connect());
    idle.get("/");
    let upload = head("PUT", "/", "Expect: 100-continue\r\nContent-Length: 4\r\n");
    uploading.send(upload).answer_head();
    held.send(head("GET", "/hold", ""));
    server.sample.gate.wait();

    let stopping = thread::spawn(move || drop(server.running));
    assert_eq!(idle.rest(), "");
    assert_eq!(uploading.send("late").answer().body, "PUT / late");
    assert!(!stopping.is_finished());
    server.sample.gate.wait();
    let answer = held.answer();
    assert_eq!(answer.body, "held");
    assert!(answer.head.contains("Connection: close\r\n"));

    stopping.join().unwrap();
    assert_eq!(Arc::strong_count(&server.sample), 1, "no thread is left");
}

#[test]
fn the_cap_leaves_files_for_the_database() {
    assert_eq!(connection_cap(1024, u64::MAX), 1024);
    assert_eq!(connection_cap(1024, 1024), 864);
    assert_eq!(connection_cap(1024, 64), 16);
    assert_eq!(connection_cap(0, 1024), 1);
}
