//! What a client gets back, request by request.

use super::*;

#[test]
fn pipelined_requests_are_answered_in_order_on_one_connection() {
    let server = Server::plain();
    let mut client = server.connect();
    client.send(
        head("POST", "/a?q=1", "Content-Length: 3\r\n")
            + "one"
            + &head("PUT", "/b", "Transfer-Encoding: chunked\r\n")
            + "1;note=x\r\nt\r\n2\r\nwo\r\n0\r\nDigest: x\r\n\r\n"
            + &head("GET", "/c", "Connection: TE, Close\r\n"),
    );
    for expected in ["POST /a?q=1 one", "PUT /b two", "GET /c "] {
        assert_eq!(client.answer().body, expected);
    }
    assert_eq!(client.rest(), "");
}

#[test]
fn the_handler_sees_the_peer_and_the_reply_has_a_date() {
    let answer = Server::plain().connect().get("/who");
    assert_eq!(answer.body, "127.0.0.1 false");
    let mut lines = answer.head.lines();
    let date = lines.find_map(|line| line.strip_prefix("Date: ")).unwrap();
    assert!(chrono::DateTime::parse_from_rfc2822(date).is_ok(), "{date}");
}

#[test]
fn http_1_0_stays_open_only_when_asked_and_is_never_chunked() {
    let server = Server::plain();
    let mut client = server.connect();
    let kept = "HTTP/1.0\r\nConnection: keep-alive\r\n\r\n";
    let answer = client.send(format!("GET /a {kept}")).answer();
    assert!(answer.head.contains("Connection: keep-alive\r\n"));
    let answer = client.send(format!("GET /stream {kept}")).answer_head();
    assert!(answer.head.contains("Connection: close\r\n"));
    assert_eq!(client.rest(), "s".repeat(150_000));

    let whole = server.connect().send("GET /b HTTP/1.0\r\n\r\n").rest();
    assert!(whole.ends_with("\r\n\r\nGET /b "));
}

#[test]
fn head_204_and_304_replies_have_no_body() {
    let server = Server::plain();
    let mut client = server.connect();
    let answer = client.send(head("HEAD", "/a", "")).answer_head();
    assert!(answer.head.contains("Content-Length: 8\r\n"));
    client.send(head("HEAD", "/endless", "")).answer_head();
    for target in ["/204", "/304"] {
        let answer = client.send(head("GET", target, "")).answer_head();
        assert!(!answer.head.contains("Content-Length"));
    }
    assert_eq!(client.get("/b").body, "GET /b ");
}

#[test]
fn a_body_of_unknown_length_is_chunked() {
    let server = Server::plain();
    let agent = ureq::Agent::config_builder().proxy(None).build();
    let call = (agent.new_agent()).get(format!("http://{}/stream", server.address));
    let mut reply = call.call().unwrap();
    assert_eq!(reply.headers()["Transfer-Encoding"], "chunked");
    let body = reply.body_mut().read_to_string().unwrap();
    assert_eq!(body, "s".repeat(150_000));
}

#[test]
fn continue_is_sent_only_for_a_body_that_will_be_taken() {
    let server = Server::plain();
    let mut client = server.connect();
    let expecting = |length: usize| {
        let fields = format!("Expect: 100-continue\r\nContent-Length: {length}\r\n");
        head("POST", "/", &fields)
    };
    assert_eq!(client.send(expecting(BODY_LIMIT)).answer_head().status, 100);
    assert_eq!(client.send("b".repeat(BODY_LIMIT)).answer().status, 200);
    (client.send(expecting(BODY_LIMIT + 1))).assert_refused(413, "200000 bytes");
}

#[test]
fn a_900_terabyte_body_is_refused_unread() {
    let server = Server::plain();
    let declared = head("POST", "/", "Content-Length: 900000000000000\r\n");
    let chunked = head("POST", "/", "Transfer-Encoding: chunked\r\n") + "3328b944c4000\r\n";
    for request in [declared, chunked] {
        server.connect().send(request).assert_refused(413, "limit");
    }
    server.assert_serves();
}

#[test]
fn a_client_that_is_still_sending_can_read_its_refusal() {
    let server = Server::plain();
    let flood = "a".repeat(8 << 20);
    let upload = head("POST", "/", "Content-Length: 9000000\r\n");
    for (start, status, limit) in [
        ("GET / HTTP/1.1\r\nHost: x\r\nEndless: ", 431, "32 KiB"),
        ("GET /", 414, "32 KiB"),
        (&upload, 413, "200000 bytes"),
    ] {
        let mut client = server.connect();
        (client.send(start).send(&flood)).assert_refused(status, limit);
    }
    server.assert_serves();
}

#[test]
fn nothing_after_an_ambiguous_request_is_served() {
    let server = Server::plain();
    let fields = "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n";
    let both = head("POST", "/", fields) + "0\r\n\r\n" + &head("GET", "/smuggled", "");
    server.connect().send(both).assert_refused(400, "both");
}

#[test]
fn a_panic_is_a_500_and_the_server_goes_on() {
    let server = Server::plain();
    for fields in ["", "Content-Length: 1\r\n"] {
        let request = head("POST", "/panic", fields);
        server.connect().send(request).assert_refused(500, "failed");
    }
    server.assert_serves();
}

#[test]
fn a_handler_cannot_split_or_misframe_a_reply() {
    let server = Server::plain();
    for target in ["/split", "/short"] {
        let whole = server.connect().send(head("GET", target, "")).rest();
        assert!(whole.starts_with("HTTP/1.1 500 "), "{whole}");
        assert!(!whole.contains("stolen"));
    }
    let answer = server.connect().get("/misframed");
    assert_eq!(answer.body, "four");
    assert!(!answer.head.contains("content-length"));
}

#[test]
fn a_taken_port_or_a_foreign_host_names_the_flag_to_change() {
    let server = Server::plain();
    let error = |host, port| Listener::bind(host, port, LIMITS, None).unwrap_err();
    let taken = error("127.0.0.1", server.address.port()).to_string();
    assert!(taken.contains("in use") && taken.contains("--port"));
    let bad = error("no\n\0host", 0).to_string();
    assert!(bad.contains("--host") && !bad.contains('\n'), "{bad}");
}
