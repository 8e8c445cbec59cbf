//! The FHIR upstream, the directory, an app's logout address and the log server all hang at once.
//! `HUNG_SIGN_INS` sets how many people sign in meanwhile.

use std::io::{self, ErrorKind};
use std::net::{TcpListener, TcpStream};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use rustix::net::sockopt;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::json;

use super::clinic::{AUTHORIZE, Clinic, call, code_in, sign_in};
use super::{number, serve, size, wait_until};
use crate::ldap::provider_at;
use crate::support::{Browser, PASSWORD, Reply};

/// The server's limits on calls that wait: for the upstream, for a directory from one address, for an app.
const FHIR_CALLS: usize = 256;
const DIRECTORY_CALLS: usize = 24;
const LOGOUT_CALLS: usize = 4;
/// This many more of each are asked for.
const EXCESS: usize = 8;
/// Far more events than the sockets between the server and the log server can hold.
const UNSHIPPED: usize = 300;

#[test]
fn local_users_sign_in_while_every_other_server_hangs() {
    let files = getrlimit(Resource::Nofile);
    setrlimit(
        Resource::Nofile,
        Rlimit {
            current: files.maximum,
            ..files
        },
    )
    .unwrap();
    let [mut fhir, mut directory, mut app, mut syslog] = [(); 4].map(|()| Silent::new());
    let folder = tempfile::tempdir().unwrap();
    let variables = [
        ("WARDKEY_FHIR_UPSTREAM", &*fhir.url("http")),
        ("WARDKEY_AUDIT_SYSLOG", &syslog.url("tcp")),
        // So that no call ends by itself, however slow this machine is.
        ("WARDKEY_FHIR_UPSTREAM_TIMEOUT", "600"),
        ("WARDKEY_OUTBOUND_TIMEOUT", "600"),
        // The default, so that a sign-in takes as long as it really does.
        ("WARDKEY_SCRYPT_COST", "15,8,3"),
    ];
    let server = serve(folder.path(), &variables);
    let clinic = Clinic::set_up(server.anonymous(), 3600);

    clog_the_log(&clinic, &mut syslog);
    queue_logouts(&clinic, &mut app);
    let readers = crowd(&mut fhir, FHIR_CALLS, |_| {
        let root = clinic.root();
        move || root.try_send("GET", "/fhir/Patient/p1", None).ok()
    });
    let provider = provider_at(&directory.url("ldap"));
    clinic.root().put("/IdentityProvider/ad", &provider).is(201);
    let staff = crowd(&mut directory, DIRECTORY_CALLS, |n| {
        let grant =
            json!({"grant_type": "password", "username": format!("ad{n}"), "password": PASSWORD});
        let app = clinic.app();
        move || call(&app, "POST", "/auth/token", grant)
    });

    let count = size("HUNG_SIGN_INS", 3);
    let timed = |_| {
        let (browser, began) = (Browser::new(server.anonymous()), Instant::now());
        let code = code_in(&sign_in(&browser, AUTHORIZE, "ada", PASSWORD));
        clinic.redeem(&code).unwrap().is(200).has("id_token");
        began.elapsed().as_millis()
    };
    let mut times = Vec::from_iter((0..count).map(timed));

    assert!(!readers.iter().chain(&staff).any(JoinHandle::is_finished));
    let open = [&mut fhir, &mut directory, &mut app].map(Silent::open_calls);
    assert_eq!(open, [FHIR_CALLS, DIRECTORY_CALLS, LOGOUT_CALLS]);
    let waiting = number(
        &folder.path().join("wardkey.db"),
        "SELECT count(*) FROM logout_message",
    );
    assert_eq!(waiting as usize, LOGOUT_CALLS + EXCESS);
    assert!(unshipped(&clinic) > UNSHIPPED / 2);
    times.sort();
    let (median, slowest) = (times[times.len() / 2], times[times.len() - 1]);
    println!(
        "{count} sign-ins while all hung: the median took {median} ms, the slowest {slowest} ms"
    );
}

fn clog_the_log(clinic: &Clinic, syslog: &mut Silent) {
    let user = json!({"request": {"method": "POST", "url": "/User"}, "resource": {}});
    let bundle = json!({"type": "transaction", "entry": vec![user; UNSHIPPED]});
    clinic.root().post("/", &bundle).is(200);
    wait_until(|| syslog.calls() > 0);
}

fn unshipped(clinic: &Clinic) -> usize {
    let metrics = clinic.root().get("/metrics").is(200).text;
    let lag =
        (metrics.lines()).find_map(|it| it.strip_prefix("wardkey_audit_shipping_lag_events "));
    lag.unwrap().parse().unwrap()
}

fn queue_logouts(clinic: &Clinic, app: &mut Silent) {
    clinic.set_logout_address(&app.url("http"));
    for _ in 0..LOGOUT_CALLS + EXCESS {
        let token = clinic.tokens().unwrap().text_at("/refresh_token");
        clinic.revoke(&token).unwrap().is(200);
    }
    wait_until(|| app.calls() == LOGOUT_CALLS);
}

/// Starts `room` requests that hang at `silent`, and sees that further ones are turned away.
fn crowd<R>(
    silent: &mut Silent,
    room: usize,
    request: impl Fn(usize) -> R,
) -> Vec<JoinHandle<Option<Reply>>>
where
    R: FnOnce() -> Option<Reply> + Send + 'static,
{
    let start = |n| {
        let caller = thread::spawn(request(n));
        wait_until(|| silent.calls() > n || caller.is_finished());
        assert!(!caller.is_finished(), "{:?}", caller.join());
        caller
    };
    let callers = (0..room).map(start).collect();
    for n in room..room + EXCESS {
        request(n)().unwrap().is(503);
    }
    callers
}

/// A server that takes connections, and neither reads nor answers.
struct Silent {
    listener: TcpListener,
    held: Vec<TcpStream>,
}

impl Silent {
    fn new() -> Silent {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        sockopt::set_socket_recv_buffer_size(&listener, 4096).unwrap();
        Silent {
            listener,
            held: Vec::new(),
        }
    }

    fn url(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.listener.local_addr().unwrap())
    }

    fn calls(&mut self) -> usize {
        self.held
            .extend(self.listener.incoming().map_while(Result::ok));
        self.held.len()
    }

    /// How many calls there have been. None may have been given up.
    fn open_calls(&mut self) -> usize {
        let calls = self.calls();
        for call in &mut self.held {
            call.set_nonblocking(true).unwrap();
            let end = io::copy(call, &mut io::sink());
            assert_eq!(end.map_err(|it| it.kind()), Err(ErrorKind::WouldBlock));
        }
        calls
    }
}
