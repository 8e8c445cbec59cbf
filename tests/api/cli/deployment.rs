//! What a deployment relies on: TLS, metrics and logs.

use std::io::{self, Read};
use std::net::TcpStream;
use std::sync::Arc;

use rcgen::{CertifiedKey, KeyPair};
use rustls::crypto::aws_lc_rs;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use serde_json::json;

use super::*;

fn install_certificate(shell: &Shell) -> CertifiedKey<KeyPair> {
    let pair = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    shell.write("chain.pem", pair.cert.pem());
    shell.write("key.pem", pair.signing_key.serialize_pem());
    pair
}

/// The head of the reply to a client that trusts this one certificate, in lower case.
fn head_over_tls(server: &Process, trusted: &CertifiedKey<KeyPair>) -> io::Result<String> {
    let mut roots = RootCertStore::empty();
    roots.add(trusted.cert.der().clone()).unwrap();
    let builder = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().unwrap();
    let config = Arc::new(builder.with_root_certificates(roots).with_no_client_auth());
    let client = ClientConnection::new(config, "localhost".try_into().unwrap()).unwrap();
    let (mut stream, mut reply) = (
        StreamOwned::new(client, TcpStream::connect(server.address)?),
        String::new(),
    );
    stream
        .write_all(b"HEAD /auth/login HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
    stream.read_to_string(&mut reply)?;
    Ok(reply.to_lowercase())
}

#[test]
fn https_is_served_with_hsts_and_a_renewed_certificate_needs_no_restart() {
    let shell = Shell::new();
    let first = install_certificate(&shell);
    let server = shell.serve(&["--tls-cert", "chain.pem", "--tls-key", "key.pem"]);
    assert!(server.base_url.starts_with("https://localhost:"));
    let _stalled = TcpStream::connect(server.address).unwrap();
    let head = head_over_tls(&server, &first).unwrap();
    assert!(
        head.starts_with("http/1.1 200") && head.contains("strict-transport-security: max-age=")
    );

    let second = install_certificate(&shell);
    assert!(head_over_tls(&server, &second).is_ok());
    assert!(head_over_tls(&server, &first).is_err());
    shell.write("key.pem", "half written");
    assert!(head_over_tls(&server, &second).is_ok());
}

#[test]
fn a_bad_certificate_stops_the_start_and_plain_http_has_no_hsts() {
    let shell = Shell::new();
    install_certificate(&shell);
    shell
        .run("--tls-cert chain.pem --tls-key chain.pem")
        .exits(FAILED)
        .says("chain.pem");
    let health = shell.serve(&[]).anonymous().get("/health");
    assert_eq!(health.header("Strict-Transport-Security"), None);
}

#[test]
fn every_log_line_is_json_on_request_and_holds_no_secret() {
    let shell = Shell::new();
    let mut command = wardkey(&shell.folder);
    let mut server = Process::start(
        command
            .args(["--log-format", "json"])
            .env("BOX_SECURITY_UNKNOWN", "1"),
    );
    server.anonymous().get("/auth/reset-password?token=hunter2");
    server.anonymous().get("/health").is(200);
    server.stop();
    let log = server.log();
    let lines: Vec<Value> = log
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert!(
        lines
            .iter()
            .any(|it| it["path"] == "/health" && it["status"] == 200)
    );
    assert!(lines.iter().any(|it| it["level"] == "WARN"));
    assert!(!log.contains("hunter2"));
}

#[test]
fn metrics_are_under_policy_and_the_manuals_example_admits_to_nothing_else() {
    let app = TestApp::new();
    app.anonymous().get("/metrics").is(401);
    app.client("other", json!({})).get("/metrics").is(403);
    let manual = include_str!("../../../docs/deployment.md");
    let example = manual.split("```").find_map(|it| it.strip_prefix("yaml"));
    Shell::beside(&app)
        .pipe(example.unwrap(), "apply /dev/stdin")
        .ok();
    let prometheus = app.anonymous().basic("prometheus", "a-long-random-secret");
    let reply = prometheus.get("/metrics").is(200);
    assert!(
        reply
            .header("Content-Type")
            .unwrap()
            .starts_with("text/plain; version=0.0.4")
    );
    prometheus.get("/User").is(403);
}

#[test]
fn metrics_count_every_request_and_sign_in_under_our_own_labels() {
    let app = TestApp::with(&["--audit=false"]);
    at_once(8, |_| app.anonymous().get("/health").is(200));
    app.anonymous().get("/made-up").is(404);
    app.root().get("/fhir/User/nobody").is(404);
    app.root().get("/fhir/User/admin").is(200);
    app.signed_in_browser("admin");
    app.as_user("admin");
    app.try_password("nobody", "wrong");

    let page = app
        .root()
        .get("/metrics")
        .lacks("made-up")
        .lacks("nobody")
        .text;
    let value = |series: &str| -> f64 {
        let found = page
            .lines()
            .find_map(|it| it.strip_prefix(&format!("wardkey_{series} ")));
        found
            .unwrap_or_else(|| panic!("no {series} in {page}"))
            .parse()
            .unwrap()
    };
    for (series, count) in [
        (r#"requests_total{operation="health",status="200"}"#, 8.0),
        (r#"requests_total{operation="unrouted",status="404"}"#, 1.0),
        (r#"requests_total{operation="FhirRead",status="404"}"#, 1.0),
        (
            r#"request_duration_seconds_bucket{operation="FhirRead",le="+Inf"}"#,
            2.0,
        ),
        (
            r#"request_duration_seconds_count{operation="FhirRead"}"#,
            2.0,
        ),
        (r#"sign_ins_total{outcome="success"}"#, 2.0),
        (r#"sign_ins_total{outcome="failure"}"#, 1.0),
    ] {
        assert_eq!(value(series), count, "{series}");
    }
    assert!(value(r#"request_duration_seconds_sum{operation="health"}"#) > 0.0);
    assert!(value(r#"file_bytes{file="data"}"#) > 0.0 && value(r#"file_bytes{file="wal"}"#) > 0.0);
}
