//! HTTP framing. The input is all that a client sends on one connection.

use std::io::{BufRead, BufReader};

use super::request::{Fault, Framing, Head, read_body, read_head};
use crate::policy::gate::Forwarded;

const BODY_LIMIT: usize = 512;

pub fn run(input: &[u8]) {
    let (mut rest, mut requests) = (input, Vec::new());
    loop {
        let before = rest;
        let Ok((head, body)) = read_request(&mut rest) else {
            break;
        };
        check_end(&before[..before.len() - rest.len()], &head, &body);
        check_parts(&head, &body);
        requests.push((head, body));
    }
    let mut packets = BufReader::with_capacity(1 + input.len() % 61, input);
    let again = Vec::from_iter(std::iter::from_fn(|| read_request(&mut packets).ok()));
    assert_eq!(again, requests, "the size of the packets matters");
}

fn read_request(input: &mut impl BufRead) -> Result<(Head, Vec<u8>), Fault> {
    let head = read_head(input)?;
    let _ = (head.expects_continue()?, head.keeps_alive());
    let body = read_body(input, head.framing()?, BODY_LIMIT, |_| Ok(()))?;
    Ok((head, body))
}

/// The request ends where a proxy that splits at CRLF would see it end.
fn check_end(taken: &[u8], head: &Head, body: &[u8]) {
    let taken = taken.trim_ascii_start();
    let blank = taken.windows(4).position(|it| it == b"\r\n\r\n").unwrap();
    let (lines, mut rest) = (&taken[..blank], &taken[blank + 4..]);
    let lines = String::from_utf8_lossy(lines).to_ascii_lowercase();
    let count = |name: &str| lines.matches(&format!("\r\n{name}:")).count();
    assert!(count("content-length") + count("transfer-encoding") <= 1);
    assert!(!lines.replace("\r\n", "").contains(['\r', '\n']));
    if count("transfer-encoding") == 0 {
        assert_eq!(head.framing(), Ok(Framing::Length(body.len() as u64)));
        return assert_eq!(rest, body);
    }
    let mut joined = Vec::<u8>::new();
    loop {
        let digits = rest.iter().take_while(|it| it.is_ascii_hexdigit()).count();
        let size = usize::from_str_radix(str::from_utf8(&rest[..digits]).unwrap(), 16).unwrap();
        rest = &rest[rest.iter().position(|&it| it == b'\n').unwrap() + 1..];
        if size == 0 {
            break;
        }
        joined.extend(&rest[..size]);
        rest = rest[size..].strip_prefix(b"\r\n").unwrap();
    }
    assert_eq!(joined, body);
    let trailers = [b"\r\n", rest].concat();
    let end = trailers.windows(4).position(|it| it == b"\r\n\r\n");
    assert_eq!(end, Some(trailers.len() - 4));
}

fn check_parts(head: &Head, body: &[u8]) {
    assert!(body.len() <= BODY_LIMIT);
    assert!(head.target.starts_with('/') && !head.target.contains(['#', ' ', '\r', '\n']));
    let headers = Vec::from_iter(head.headers.iter().map(|it| (&*it.0, &*it.1)));
    assert!(headers.iter().all(|it| !it.1.contains(['\r', '\n', '\0'])));
    if let Ok(forwarded) = Forwarded::read(&headers) {
        let path = &forwarded.line.path;
        assert!(!path.contains("//") && !path.contains(['%', '\\', ';', '?']));
        assert!(path.split('/').all(|it| it != "." && it != ".."));
    }
}
