//! A connection to a log server: RFC 5424 messages, framed by their length, over TCP (RFC 6587
//! §3.4.1) or TLS (RFC 5425 §4.3).

use std::collections::VecDeque;
use std::fmt::Write as _;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Mutex;
use std::sync::atomic::AtomicI64;
use std::time::Duration;

use rustix::net::sockopt;
use rustls::pki_types::ServerName;
use rustls::{ClientConnection, StreamOwned};

use super::roots::{Roots, client_config};
use crate::settings::SyslogAddress;
use crate::time::Timestamp;

/// How long the log server may leave a packet unanswered before the connection counts as broken.
pub const PATIENCE: Duration = Duration::from_secs(10);
/// With its header, a message then fits the 8 KiB that receivers should accept (RFC 5425 §4.3.1).
pub const LONGEST_TEXT: usize = 7600;
/// "Log audit", in RFC 5424 §6.2.1.
const FACILITY: u8 = 13;
/// Small, so that what counts as sent has mostly left this machine.
const SEND_BUFFER: usize = 64 << 10;

#[derive(Clone, Copy)]
pub enum Severity {
    Warning = 4,
    Informational = 6,
}

pub struct Message<'a> {
    pub severity: Severity,
    pub time: Option<Timestamp>,
    pub host: &'a str,
    /// The MSGID.
    pub kind: &'static str,
    pub number: Option<i64>,
    /// Printable ASCII, as [`printable`] gives it.
    pub text: &'a str,
}

pub struct Connection {
    socket: TcpStream,
    stream: Box<dyn Stream>,
}

/// What a server remembers from one attempt at sending to the next.
#[derive(Default)]
pub struct Shipping {
    /// Locked for as long as an attempt takes.
    pub current: Mutex<Option<Shipment>>,
    /// A copy of [`Shipment::sent`], which can be read meanwhile.
    pub sent: AtomicI64,
    /// The second of the last failure.
    pub failed: AtomicI64,
}

/// A connection, and the positions that it has reached.
pub struct Shipment {
    pub connection: Connection,
    pub began_after: i64,
    pub sent: i64,
    /// Recent seconds, each with the position that was reached in it.
    pub unsettled: VecDeque<(i64, i64)>,
    /// The second and the position of the last checkpoint.
    pub vouched: (i64, i64),
}

impl Shipment {
    pub fn new(connection: Connection, position: i64) -> Shipment {
        Shipment {
            connection,
            began_after: position,
            sent: position,
            unsettled: VecDeque::new(),
            vouched: (i64::MIN, 0),
        }
    }
}

trait Stream: Read + Write + Send {
    fn take_leave(&mut self) {}
}

impl Stream for TcpStream {}

impl Stream for StreamOwned<ClientConnection, TcpStream> {
    /// RFC 5425 §4.4. A log server that takes no more is not waited for.
    fn take_leave(&mut self) {
        self.conn.send_close_notify();
        if self.sock.set_nonblocking(true).is_ok() {
            let _ = self.conn.write_tls(&mut self.sock);
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.stream.take_leave();
    }
}

impl Message<'_> {
    /// Nothing that a user wrote goes into the header or the structured data.
    pub fn frame_into(&self, frames: &mut Vec<u8>) {
        let priority = FACILITY * 8 + self.severity as u8;
        let time = self.time.map_or("-".into(), |it| it.to_string());
        // RFC 5424 §7.3.1: it counts from 1 to 2147483647, and then from 1 again.
        let wrapped = |number: i64| number.saturating_sub(1).rem_euclid(i32::MAX.into()) + 1;
        let data = self
            .number
            .map(|it| format!(r#"[meta sequenceId="{}"]"#, wrapped(it)));
        let (data, kind, text) = (data.as_deref().unwrap_or("-"), self.kind, self.text);
        let host = Some(self.host).filter(|it| (1..=255).contains(&it.len()));
        let host = host.unwrap_or("-");
        let message = format!("<{priority}>1 {time} {host} wardkey - {kind} {data} {text}");
        frames.extend(format!("{} {message}", message.len()).into_bytes());
    }
}

/// The same JSON in printable ASCII, which needs no byte-order mark (RFC 5424 §6.4), and which no
/// receiver rewrites or takes for the end of a line.
pub fn printable(json: &serde_json::Value) -> String {
    let mut text = String::new();
    for unit in json.to_string().encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => text.push(byte.into()),
            // Writing to a String cannot fail.
            _ => drop(write!(text, "\\u{unit:04x}")),
        }
    }
    text
}

impl Connection {
    pub fn open(address: &SyslogAddress, roots: &Roots) -> io::Result<Connection> {
        let socket = connect(address)?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.set_write_timeout(Some(PATIENCE))?;
        sockopt::set_socket_send_buffer_size(&socket, SEND_BUFFER)?;
        sockopt::set_socket_keepalive(&socket, true)?;
        #[cfg(target_os = "linux")]
        {
            sockopt::set_tcp_keepidle(&socket, Duration::from_secs(60))?;
            // Else writes to a machine that has lost power succeed for a quarter of an hour.
            sockopt::set_tcp_user_timeout(&socket, PATIENCE.as_millis() as u32)?;
        }
        let stream: Box<dyn Stream> = match address.is_tls {
            true => Box::new(secure(socket.try_clone()?, &address.host, roots)?),
            false => Box::new(socket.try_clone()?),
        };
        Ok(Connection { socket, stream })
    }

    pub fn send(&mut self, frames: &[u8]) -> io::Result<()> {
        self.stream.write_all(frames)?;
        self.stream.flush()
    }

    /// Fails with [`ErrorKind::UnexpectedEof`] if the log server has closed the connection in an
    /// orderly way, and with another error if it has broken.
    pub fn check(&mut self) -> io::Result<()> {
        self.socket.set_nonblocking(true)?;
        let read = self.stream.read(&mut [0; 1024]);
        self.socket.set_nonblocking(false)?;
        match read {
            Ok(0) => Err(io::Error::new(
                ErrorKind::UnexpectedEof,
                "it closed the connection",
            )),
            // A log server never speaks, so whatever this is, it keeps no events.
            Ok(_) => Err(io::Error::other(
                "it answers, so it is no syslog server of this transport",
            )),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(()),
            Err(error) => Err(error),
        }
    }
}

fn connect(address: &SyslogAddress) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("its name has no address"));
    for candidate in (address.host.as_str(), address.port)
        .to_socket_addrs()?
        .take(4)
    {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&candidate, PATIENCE / 2));
    }
    outcome
}

fn secure(mut socket: TcpStream, host: &str, roots: &Roots) -> io::Result<impl Stream + use<>> {
    let store = roots.store().map_err(io::Error::other)?;
    let config = client_config(store).map_err(io::Error::other)?;
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    let mut tls = ClientConnection::new(config, name).map_err(io::Error::other)?;
    tls.complete_io(&mut socket)?;
    match tls.is_handshaking() {
        true => Err(io::Error::other("it does not answer in TLS")),
        false => Ok(StreamOwned::new(tls, socket)),
    }
}
