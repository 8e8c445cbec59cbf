//! One connection from its first byte to its close: each request is read whole, under its
//! deadlines, before the application handles it. A refusal or a panic ends only this connection.

use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use rouille::{Request, Response};

use super::bodies::Bodies;
use super::budget::Share;
use super::lanes::Lanes;
use super::reply::{Reply, ReplyOptions};
use super::request::{self, Fault, Framing, Head, refused};
use super::slots::{READ_GRACE, Seat, WRITE_GRACE};
use super::socket::Socket;
use super::{ErrorStatus, Limits, Service};

const BUFFER_BYTES: usize = 4096;
const LINGER: Duration = Duration::from_secs(2);

/// What the accept loop settles for a connection.
pub struct Terms {
    pub service: Arc<dyn Service>,
    pub limits: Limits,
    pub bodies: Arc<Bodies>,
    pub lanes: Arc<Lanes>,
    /// For requests that may wait for another server, whose stall must hold up no others.
    pub relay_lanes: Arc<Lanes>,
    pub tls: Option<Arc<rustls::ServerConfig>>,
    pub peer: SocketAddr,
    pub over_capacity: bool,
}

/// A request's body, and the request without it, by which the application judges what it may cost.
struct Body {
    bytes: Vec<u8>,
    bodiless: Request,
}

pub fn serve(seat: &Seat, mut terms: Terms) {
    let outcome = Socket::new(seat.stream(), terms.tls.take()).and_then(|socket| {
        let connection = Connection {
            input: BufReader::with_capacity(BUFFER_BYTES, socket),
            options: ReplyOptions::default(),
            origin: None,
            share: None,
            seat,
            terms,
        };
        connection.run()
    });
    if let Err(cause) = outcome {
        tracing::debug!(%cause, "a connection ended early");
    }
}

struct Connection<'a> {
    input: BufReader<Socket<'a>>,
    /// Of the request at hand, as far as it has been read.
    options: ReplyOptions,
    origin: Option<String>,
    /// The memory of that request's body.
    share: Option<Share>,
    seat: &'a Seat,
    terms: Terms,
}

impl Connection<'_> {
    fn run(mut self) -> io::Result<()> {
        let limits = self.terms.limits;
        self.allow(limits.head_time);
        if !self.request_begins()? {
            return Ok(());
        }
        while self.exchange()? {
            self.allow(limits.idle_time);
            if !self.request_begins()? {
                return self.finish();
            }
            self.allow(limits.head_time);
        }
        // RFC 9112 §9.6: closing with input unread resets the connection, and can erase the reply.
        self.finish()?;
        let socket = self.input.get_mut();
        self.seat.while_idle(|| socket.discard_input())
    }

    fn request_begins(&mut self) -> io::Result<bool> {
        self.seat.release(READ_GRACE)?;
        match self.seat.while_idle(|| self.input.fill_buf()) {
            Err(cause) if cause.kind() == io::ErrorKind::TimedOut => Ok(false),
            arrived => Ok(!arrived?.is_empty()),
        }
    }

    /// Reads and answers one request. False when it was the last.
    fn exchange(&mut self) -> io::Result<bool> {
        let answered = self
            .read_request()
            .and_then(|(head, body)| self.answer(head, body));
        self.share = None;
        let reply = match answered {
            Ok(reply) => reply,
            Err(Fault::Refused(refusal)) => self.refusal(&refusal)?,
            Err(Fault::Gone | Fault::TimedOut) => {
                return Err(io::ErrorKind::ConnectionAborted.into());
            }
        };
        let keep_alive = reply.keep_alive;
        reply.send(|piece| self.send(piece))?;
        Ok(keep_alive)
    }

    fn read_request(&mut self) -> Result<(Head, Option<Body>), Fault> {
        (self.options, self.origin) = Default::default();
        let head = request::read_head(&mut self.input)
            .map_err(|fault| late(fault, "headers", self.terms.limits.head_time))?;
        self.options = ReplyOptions {
            head_only: head.method == "HEAD",
            http_1_0: head.http_1_0,
            keep_alive: head.keeps_alive(),
        };
        self.origin = head.origin().map(str::to_owned);
        if self.terms.over_capacity {
            let cap = self.terms.limits.connections;
            return Err(refused(503, format!("all {cap} connections are busy")));
        }
        let body = self.read_body(&head)?;
        Ok((head, body))
    }

    fn read_body(&mut self, head: &Head) -> Result<Option<Body>, Fault> {
        let framing = head.framing()?;
        let expects_continue = head.expects_continue()?;
        let declared = match framing {
            Framing::Length(0) => return Ok(None),
            Framing::Length(length) => Some(length),
            Framing::Chunked => None,
        };
        let bodiless = self.to_request(head.clone(), Vec::new());
        let limit = self.call(|service| Ok(service.body_limit(&bodiless, declared)))?;
        let limit = limit.map_err(Fault::Refused)?;
        request::check_size(declared.unwrap_or(0), limit)?;
        if expects_continue {
            self.send(b"HTTP/1.1 100 Continue\r\n\r\n")?;
        }
        let time = self.terms.limits.body_time;
        self.seat.release(READ_GRACE)?;
        self.allow(time);
        let body = request::read_body(&mut self.input, framing, limit, |bytes| {
            self.share = Some(self.terms.bodies.reserve(self.seat, bytes)?);
            Ok(())
        });
        self.seat.set_uploading(false);
        let bytes = body.map_err(|fault| late(fault, "body", time))?;
        Ok(Some(Body { bytes, bodiless }))
    }

    fn to_request(&self, head: Head, body: Vec<u8>) -> Request {
        let build = if self.input.get_ref().is_tls() {
            Request::fake_https_from
        } else {
            Request::fake_http_from
        };
        let peer = self.terms.peer;
        build(peer, head.method, head.target, head.headers, body)
    }

    fn answer(&self, head: Head, body: Option<Body>) -> Result<Reply, Fault> {
        let (mut weight, mut lanes) = (0, &self.terms.lanes);
        if let Some(Body { bytes, bodiless }) = body.as_ref().filter(|it| !it.bytes.is_empty()) {
            weight = self.call(|service| Ok(service.weigh(bodiless, bytes)))?;
            if self.call(|service| Ok(service.is_relayed(bodiless)))? {
                lanes = &self.terms.relay_lanes;
            }
            // Requests that wait for their turn must not be able to fill every connection.
            self.seat.release(WRITE_GRACE)?;
        }
        let turn = lanes.wait_for_turn(weight)?;
        let body = body.map(|it| it.bytes).unwrap_or_default();
        let (request, service) = (self.to_request(head, body), self.terms.service.clone());
        self.call(|_| {
            let response = turn.run(move || service.handle(&request))?;
            let mut options = self.options;
            options.keep_alive &= !self.seat.is_closing();
            Reply::new(response, options)
        })
    }

    fn refusal(&mut self, refusal: &ErrorStatus) -> io::Result<Reply> {
        let ErrorStatus { status, reason } = refusal;
        // Where the next request would begin is unknown.
        self.options.keep_alive = false;
        let plain = || Response::text(reason).with_status_code(*status);
        let origin = self.origin.as_deref();
        self.call(|service| Reply::new(service.refuse(*status, reason, origin), self.options))
            .or_else(|_| Reply::new(plain(), self.options))
    }

    /// Runs application code, safe from eviction. Its panic or failure becomes a 500.
    fn call<T>(&self, work: impl FnOnce(&dyn Service) -> io::Result<T>) -> Result<T, Fault> {
        self.seat.claim()?;
        match catch_unwind(AssertUnwindSafe(|| work(self.terms.service.as_ref()))) {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(cause)) => {
                tracing::error!(%cause, "a reply could not be written");
                Err(refused(500, "the reply could not be written"))
            }
            Err(_) => Err(refused(500, "the request's handler failed")),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.seat.release(WRITE_GRACE)?;
        self.allow(self.terms.limits.body_time);
        self.input.get_mut().send(bytes)?;
        self.seat.claim()
    }

    fn finish(&mut self) -> io::Result<()> {
        self.seat.release(READ_GRACE)?;
        self.allow(LINGER);
        self.input.get_mut().finish()
    }

    fn allow(&mut self, time: Duration) {
        self.input.get_mut().allow(time);
    }
}

/// Turns a time-out into the 408 that names it.
fn late(fault: Fault, part: &str, time: Duration) -> Fault {
    match fault {
        Fault::TimedOut => refused(408, format!("the request's {part} took over {time:?}")),
        other => other,
    }
}
