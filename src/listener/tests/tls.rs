//! HTTPS, and certificates that change under a running server.

use std::fs;

use rcgen::{CertifiedKey, KeyPair};
use rustls::crypto::aws_lc_rs;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use tempfile::TempDir;

use super::*;

type Pair = CertifiedKey<KeyPair>;

fn new_pair() -> Pair {
    rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap()
}

fn installed() -> (TempDir, TlsFiles, Pair) {
    let (folder, pair) = (TempDir::new().unwrap(), new_pair());
    let files = TlsFiles {
        certificate: folder.path().join("chain.pem"),
        key: folder.path().join("key.pem"),
    };
    fs::write(&files.certificate, pair.cert.pem()).unwrap();
    fs::write(&files.key, pair.signing_key.serialize_pem()).unwrap();
    (folder, files, pair)
}

/// A client that trusts this one certificate.
fn trusting(pair: &Pair, server: &Server) -> Client<impl Read + Write + use<>> {
    let mut roots = RootCertStore::empty();
    roots.add(pair.cert.der().clone()).unwrap();
    let config = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap();
    let config = Arc::new(config.with_root_certificates(roots).with_no_client_auth());
    let tls = ClientConnection::new(config, "localhost".try_into().unwrap()).unwrap();
    Client(BufReader::new(StreamOwned::new(tls, server.socket())))
}

#[test]
fn https_is_served_while_other_handshakes_stall_or_fail() {
    let (_folder, files, pair) = installed();
    let server = Server::start(LIMITS, Some(files));
    let mut stalled = server.connect();
    stalled.send([0x16, 3, 1]);
    server.connect().send(head("GET", "/not-tls", ""));

    let mut client = trusting(&pair, &server);
    assert_eq!(client.get("/who").body, "127.0.0.1 true");
    let body = "b".repeat(150_000);
    client.send(head("PUT", "/", "Content-Length: 150000\r\n") + &body);
    assert_eq!(client.answer().body, format!("PUT / {body}"));
    client.send("nonsense\r\n").assert_refused(400, "not HTTP");
}

#[test]
fn a_handshake_is_under_the_head_deadline() {
    let (_folder, files, _) = installed();
    let mut limits = LIMITS;
    limits.head_time = Duration::from_millis(200);
    let server = Server::start(limits, Some(files));
    assert_eq!(server.connect().send([0x16, 3, 1]).rest(), "");
}

#[test]
fn a_renewed_pair_is_served_once_it_is_whole() {
    let (_folder, files, old) = installed();
    let server = Server::start(LIMITS, Some(files.clone()));
    let assert_presents = |pair| assert_eq!(trusting(pair, &server).get("/").status, 200);
    let new = new_pair();

    fs::write(&files.certificate, &new.cert.pem()[..100]).unwrap();
    assert_presents(&old);
    fs::write(&files.certificate, new.cert.pem()).unwrap();
    assert_presents(&old);
    fs::remove_file(&files.key).unwrap();
    assert_presents(&old);
    fs::write(&files.key, new.signing_key.serialize_pem()).unwrap();
    assert_presents(&new);
}

#[test]
fn bad_files_stop_the_start_and_are_named() {
    let (_folder, files, _) = installed();
    let assert_says = |text: &str| {
        let bound = Listener::bind("127.0.0.1", 0, LIMITS, Some(files.clone()));
        let error = bound.unwrap_err().to_string();
        assert!(error.contains(text) && !error.contains('\n'), "{error}");
    };
    fs::write(&files.key, new_pair().signing_key.serialize_pem()).unwrap();
    assert_says("does not belong to the certificate");
    fs::write(&files.certificate, "").unwrap();
    assert_says("chain.pem\" holds no usable certificate");
    fs::write(&files.key, "").unwrap();
    assert_says("key.pem\" holds no usable private key");
    fs::remove_file(&files.key).unwrap();
    assert_says("cannot read the TLS file");
}
