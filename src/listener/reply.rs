//! A response as bytes. The framing headers are written here and nowhere else, and a header that
//! could split the reply is never written. A reply of up to one piece leaves in a single write.

use std::cell::RefCell;
use std::io::{self, Read, Write};

use rouille::Response;
use ureq::http::StatusCode;

use crate::time::Clock;

const PIECE_BYTES: u64 = 64 * 1024;
const OWN_HEADERS: [&str; 4] = ["Content-Length", "Transfer-Encoding", "Connection", "Date"];

/// What the request decides about the form of its reply.
#[derive(Clone, Copy, Default)]
pub struct ReplyOptions {
    pub head_only: bool,
    pub http_1_0: bool,
    pub keep_alive: bool,
}

#[derive(Clone, Copy)]
enum Rest {
    Nothing,
    Bytes(u64),
    Chunks,
    UntilClose,
}

/// A reply whose first piece is ready, so that a failure up to here can still become a 500.
pub struct Reply {
    piece: Vec<u8>,
    body: Box<dyn Read + Send>,
    rest: Rest,
    pub keep_alive: bool,
}

impl Reply {
    pub fn new(response: Response, options: ReplyOptions) -> io::Result<Reply> {
        let mut piece = status_and_headers(&response)?;
        let (body, length) = response.data.into_reader_and_size();
        let rest = match length {
            // RFC 9112 §6.3: these end with their headers.
            _ if matches!(response.status_code, 204 | 304) => Rest::Nothing,
            Some(length) => {
                write!(piece, "Content-Length: {length}\r\n")?;
                Rest::Bytes(length as u64)
            }
            None if options.http_1_0 => Rest::UntilClose,
            None => {
                piece.extend_from_slice(b"Transfer-Encoding: chunked\r\n");
                Rest::Chunks
            }
        };
        let keep_alive = options.keep_alive && !matches!(rest, Rest::UntilClose);
        piece.extend_from_slice(match (keep_alive, options.http_1_0) {
            (false, _) => b"Connection: close\r\n\r\n",
            (true, true) => b"Connection: keep-alive\r\n\r\n",
            (true, false) => b"\r\n",
        });
        let mut reply = Reply {
            piece,
            body,
            rest,
            keep_alive,
        };
        if options.head_only {
            reply.rest = Rest::Nothing;
        }
        reply.fill()?;
        Ok(reply)
    }

    /// A body that fails midway is left without its end, so the client can tell.
    pub fn send(mut self, mut write: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        while !self.piece.is_empty() {
            write(&self.piece)?;
            self.piece.clear();
            let filled = self.fill();
            filled.inspect_err(|cause| tracing::error!(%cause, "a reply broke off"))?;
        }
        Ok(())
    }

    /// Appends the next piece of the body.
    fn fill(&mut self) -> io::Result<()> {
        let wanted = match self.rest {
            Rest::Nothing | Rest::Bytes(0) => return Ok(()),
            Rest::Bytes(left) => left.min(PIECE_BYTES),
            Rest::Chunks | Rest::UntilClose => PIECE_BYTES,
        };
        let start = self.piece.len();
        self.piece.reserve(wanted as usize);
        let got = (&mut self.body).take(wanted).read_to_end(&mut self.piece)? as u64;
        let ended = got < wanted;
        if matches!(self.rest, Rest::Chunks) && got > 0 {
            let size_line = format!("{got:x}\r\n");
            self.piece.splice(start..start, size_line.into_bytes());
            self.piece.extend_from_slice(b"\r\n");
        }
        self.rest = match self.rest {
            Rest::Bytes(_) if ended => return Err(io::Error::other("a body ended early")),
            Rest::Bytes(left) => Rest::Bytes(left - got),
            Rest::Chunks if ended => {
                self.piece.extend_from_slice(b"0\r\n\r\n");
                Rest::Nothing
            }
            _ if ended => Rest::Nothing,
            more => more,
        };
        Ok(())
    }
}

fn status_and_headers(response: &Response) -> io::Result<Vec<u8>> {
    let status = StatusCode::from_u16(response.status_code).ok();
    let status = status.filter(|status| !status.is_informational());
    let status = status.ok_or_else(|| io::Error::other("the status is not a final one"))?;
    let phrase = status.canonical_reason().unwrap_or_default();
    let mut bytes = Vec::with_capacity(2048);
    write!(bytes, "HTTP/1.1 {} {phrase}\r\n", status.as_str())?;
    write_date(&mut bytes);
    for (name, value) in &response.headers {
        if !is_field(name, value) {
            let cause = format!("the header {name:?} has a forbidden character");
            return Err(io::Error::other(cause));
        }
        if !OWN_HEADERS.iter().any(|own| own.eq_ignore_ascii_case(name)) {
            write_field(&mut bytes, name, value);
        }
    }
    Ok(bytes)
}

/// RFC 9110 §5.1 and §5.5.
fn is_field(name: &str, value: &str) -> bool {
    let in_name = |byte: u8| {
        byte.is_ascii_alphanumeric() || byte == b'-' || b"!#$%&'*+.^_`|~".contains(&byte)
    };
    let in_value = |byte: u8| !byte.is_ascii_control() || byte == b'\t';
    !name.is_empty() && name.bytes().all(in_name) && value.bytes().all(in_value)
}

fn write_field(bytes: &mut Vec<u8>, name: &str, value: &str) {
    for part in [name, ": ", value, "\r\n"] {
        bytes.extend_from_slice(part.as_bytes());
    }
}

/// RFC 9110 §6.6.1. Each thread formats the date once a second.
fn write_date(bytes: &mut Vec<u8>) {
    thread_local!(static DATE: RefCell<(Clock, Option<i64>, String)> = RefCell::default());
    DATE.with_borrow_mut(|(clock, second, text)| {
        let now = clock.now();
        if second.replace(now.secs()) != Some(now.secs()) {
            *text = now.http_date();
        }
        write_field(bytes, "Date", text);
    });
}
