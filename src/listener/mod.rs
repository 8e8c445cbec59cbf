//! The HTTP/1.1 server in front of the application: sockets, TLS and limits, with no knowledge of
//! routes.
//!
//! It stands in for rouille's own listener, which cannot be bounded from outside. Here a client
//! cannot hold memory that it has not sent, hold a connection past a deadline, or keep others out
//! by being slow.

mod accept;
mod bodies;
mod budget;
mod connection;
#[cfg(any(test, fuzzing))]
#[path = "../../tests/fuzz/http.rs"]
pub mod fuzz;
mod lanes;
mod reply;
mod request;
mod slots;
mod socket;
#[cfg(test)]
mod tests;
mod tls;

use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

pub use accept::Running;

/// Files kept from connections, for the database, outbound calls and clients being turned away.
const RESERVED_FILES: u64 = 160;
/// Connections the kernel may hold for us. With std's 128, a burst makes clients wait to retry.
const BACKLOG: i32 = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Connections open at once. Lowered when the process may not open that many files.
    pub connections: usize,
    /// For a whole request line and its headers; on a new connection, the TLS handshake too.
    pub head_time: Duration,
    /// For a whole request body, and for the client to take each piece of a reply.
    pub body_time: Duration,
    /// Between a reply and the first byte of the next request.
    pub idle_time: Duration,
    /// The limit that the application sets on the bodies of most requests.
    pub usual_body: usize,
}

/// The application, as the listener sees it.
pub trait Service: Send + Sync + 'static {
    /// The most body bytes to accept, judged from the head alone: the body of `head` is empty.
    /// Asked only when a request declares a body. `declared` is its length, `None` if chunked.
    fn body_limit(
        &self,
        head: &rouille::Request,
        declared: Option<u64>,
    ) -> Result<usize, ErrorStatus>;

    /// About how many bytes of memory handling this body takes. Heavy requests take turns.
    fn weigh(&self, head: &rouille::Request, body: &[u8]) -> usize;

    /// Whether the request may wait for another server. Such requests take turns among themselves.
    fn is_relayed(&self, _head: &rouille::Request) -> bool {
        false
    }

    fn handle(&self, request: &rouille::Request) -> rouille::Response;

    /// The reply to a request that the listener itself refuses, or whose handler panicked (500).
    /// `reason` names the limit or cause, and quotes nothing from the request. `origin` is the
    /// request's `Origin` header, if its head could be read.
    fn refuse(&self, status: u16, reason: &str, origin: Option<&str>) -> rouille::Response;
}

/// PEM files: the certificate chain, leaf first, and its private key.
#[derive(Clone, Debug)]
pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

/// Each is one line that says what to do.
#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    #[error("{0} is already in use: stop the program that has it, or choose another with --port")]
    PortTaken(SocketAddr),
    #[error("not allowed to listen on {0}: choose a port above 1023 with --port")]
    PortForbidden(SocketAddr),
    #[error("cannot listen on {0:?} ({1}): give --host an address of this machine, or 0.0.0.0")]
    Host(String, io::Error),
    #[error("cannot read the TLS file {0:?} ({1}): check its path and permissions")]
    TlsUnreadable(PathBuf, io::Error),
    #[error("{0:?} holds no usable certificate: give a PEM chain, the server's certificate first")]
    TlsCertificate(PathBuf),
    #[error("{0:?} holds no usable private key: give an unencrypted RSA, EC or Ed25519 key in PEM")]
    TlsKey(PathBuf),
    #[error("the key {:?} does not belong to the certificate {:?}: give a matching pair", .0.key, .0.certificate)]
    TlsMismatch(TlsFiles),
    #[error("cannot start listening ({0}): raise this process's limits on files and threads")]
    Start(#[from] io::Error),
}

/// Why the listener answers a request itself.
#[derive(Debug, PartialEq)]
pub struct ErrorStatus {
    status: u16,
    reason: String,
}

impl ErrorStatus {
    pub fn new(status: u16, reason: impl Into<String>) -> ErrorStatus {
        let reason = reason.into();
        ErrorStatus { status, reason }
    }
}

/// A bound port. Connections queue on it until [`Listener::serve`].
#[derive(Debug)]
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    limits: Limits,
    tls: Option<Arc<rustls::ServerConfig>>,
}

impl Listener {
    /// Port 0 takes any free port.
    pub fn bind(
        host: &str,
        port: u16,
        mut limits: Limits,
        tls: Option<TlsFiles>,
    ) -> Result<Listener, ListenError> {
        let tls = tls.map(tls::config).transpose()?;
        let socket = bind_socket(host, port)?;
        rustix::net::listen(&socket, BACKLOG).map_err(io::Error::from)?;
        limits.connections = connection_cap(limits.connections, raise_file_limit());
        Ok(Listener {
            address: socket.local_addr()?,
            socket,
            limits,
            tls,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves on background threads until the result is stopped or dropped.
    pub fn serve(self, service: Arc<dyn Service>) -> Result<Running, ListenError> {
        Ok(accept::start(self, service)?)
    }
}

fn bind_socket(host: &str, port: u16) -> Result<TcpListener, ListenError> {
    let bad_host = |cause| ListenError::Host(host.to_owned(), cause);
    let addresses = (host.trim_matches(['[', ']']), port).to_socket_addrs();
    // One address only: falling back on a name's other address would hide a taken port.
    let address = addresses.map_err(bad_host)?.min_by_key(SocketAddr::is_ipv6);
    let address = address.ok_or_else(|| bad_host(io::ErrorKind::AddrNotAvailable.into()))?;
    TcpListener::bind(address).map_err(|cause| match cause.kind() {
        io::ErrorKind::AddrInUse => ListenError::PortTaken(address),
        io::ErrorKind::PermissionDenied => ListenError::PortForbidden(address),
        _ => bad_host(cause),
    })
}

/// Raises the soft limit on open files as far as it goes, and returns it.
fn raise_file_limit() -> u64 {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let current = current.unwrap_or(u64::MAX);
    let raises = |&files: &u64| {
        let current = Some(files);
        setrlimit(Resource::Nofile, Rlimit { current, maximum }).is_ok()
    };
    // macOS reports no hard limit, yet may refuse more than OPEN_MAX.
    [maximum.unwrap_or(u64::MAX), 10_240]
        .into_iter()
        .filter(|&files| files > current)
        .find(raises)
        .unwrap_or(current)
}

fn connection_cap(wanted: usize, files: u64) -> usize {
    let room = files.saturating_sub(RESERVED_FILES).max(files / 4);
    let cap = wanted.min(usize::try_from(room).unwrap_or(usize::MAX));
    if cap < wanted {
        tracing::warn!("serving {cap} connections at most, not {wanted}: raise `ulimit -n`");
    }
    cap.max(1)
}
