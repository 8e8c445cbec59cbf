//! For tests: a loopback server that takes one connection, and a certificate for it.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustls::crypto::aws_lc_rs;
use rustls::pki_types::CertificateDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

pub const PATIENCE: Duration = Duration::from_secs(30);
pub const SHORT: Duration = Duration::from_millis(200);

/// The port, and what `converse` makes of the connection.
pub fn serve_once<T: Send + 'static>(
    converse: impl FnOnce(TcpStream) -> T + Send + 'static,
) -> (u16, JoinHandle<T>) {
    let socket = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = socket.local_addr().unwrap().port();
    let thread = thread::spawn(move || converse(socket.accept().unwrap().0));
    (port, thread)
}

/// Sends `start` and then a byte at a time, so that only a limit on the whole call ends it.
pub fn drip(mut stream: TcpStream, start: &str) {
    stream.write_all(start.as_bytes()).unwrap();
    for _ in 0..250 {
        thread::sleep(SHORT / 10);
        if stream.write_all(b"a").is_err() {
            return;
        }
    }
}

#[derive(Clone)]
pub struct Identity {
    pub certificate: CertificateDer<'static>,
    config: Arc<ServerConfig>,
}

impl Identity {
    pub fn of(name: &str) -> Identity {
        let pair = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
        let certificate = pair.cert.der().clone();
        let key = pair.signing_key.serialize_der().try_into().unwrap();
        let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![certificate.clone()], key);
        Identity {
            certificate,
            config: Arc::new(config.unwrap()),
        }
    }

    pub fn encrypt(&self, stream: TcpStream) -> impl Read + Write + use<> {
        StreamOwned::new(ServerConnection::new(self.config.clone()).unwrap(), stream)
    }
}
