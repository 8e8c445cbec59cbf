//! The fuzz targets, which docs/fuzzing.md describes. Each takes any bytes, and panics if a parser
//! does or if what it gives breaks a rule.
//!
//! They are modules of the library so that they can reach private parsers. `cargo test` replays
//! their seeds, and `run` links them with libFuzzer.

#[cfg(fuzzing)]
mod driver;
mod import;
mod matcho;
#[cfg(fuzzing)]
mod mutate;
mod scopes;
mod sql;

use clap::{Args, Command, FromArgMatches};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::app::App;
use crate::context::{Actor, Context};
use crate::model::Kind;
use crate::model::document::{self, Format};
use crate::policy::Authorized;
use crate::resource::{self, Expect};
use crate::settings::Settings;
use crate::time::Clock;

type Target = fn(&Site, &[u8]);

const TARGETS: [(&str, Target); 7] = [
    ("http", |_, input| crate::listener::fuzz::run(input)),
    ("fhir", crate::fhir::fuzz::run),
    ("scim", |_, input| crate::directory::scim::fuzz::run(input)),
    ("scopes", |_, input| scopes::run(input)),
    ("matcho", |_, input| matcho::run(input)),
    ("sql", sql::run),
    ("import", import::run),
];

/// The stored user's TOTP key.
const SECRET: &str = "KRSXG5CTMVRXEZLUKN2XAZLSKNSWG4TF";

/// A data file with one user, and no listener.
pub struct Site {
    pub app: App,
    folder: TempDir,
}

impl Site {
    fn new() -> Site {
        let folder = tempfile::tempdir().unwrap();
        let db = format!("--db={}", folder.path().join("wardkey.db").display());
        let command = Settings::augment_args(Command::new("wardkey")).mut_args(|it| it.env(None));
        let flags = command.get_matches_from(["wardkey", &db, "--scrypt-cost=4,8,1"]);
        let settings = Settings::from_arg_matches(&flags).unwrap();
        let app = App::open(settings, None, 8080, Clock::default()).unwrap();
        let site = Site { app, folder };
        site.store(
            Kind::User,
            json!({
                "id": "ada", "userName": "ada", "email": "ada@clinic.example",
                "twoFactor": {"enabled": true, "secretKey": SECRET},
                "data": {"team": "red", "level": 10, "tags": ["a", null, 1.5]},
            }),
        );
        let user = json!({"resourceType": "User", "id": "ada"});
        site.store(Kind::Role, json!({"name": "nurse", "user": user}));
        site
    }

    pub fn context(&self) -> Context<'_> {
        self.app.context(Actor::operator())
    }

    fn store(&self, kind: Kind, body: Value) {
        let cx = self.context();
        let prepared = resource::prepare(&cx, kind, None, body).unwrap();
        let by = Authorized::by_own_rules(&cx);
        let stored = (cx.store).write(|tx| resource::commit(tx, &by, prepared, Expect::Anything));
        assert!(stored.is_ok());
    }
}

/// An input's parts. The last takes all that is left, and missing ones are empty.
pub fn lines<const N: usize>(input: &[u8]) -> [String; N] {
    let text = String::from_utf8_lossy(input);
    let mut lines = text.splitn(N, '\n');
    std::array::from_fn(|_| lines.next().unwrap_or_default().trim_end().to_owned())
}

/// A part as a request's body is read.
pub fn value(line: &str) -> Option<Value> {
    document::parse(line.as_bytes(), Format::Json).ok()
}

#[test]
fn every_seed_and_finding_passes() {
    let site = Site::new();
    for (name, target) in TARGETS {
        let folder = format!("{}/tests/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"));
        for seed in std::fs::read_dir(folder).unwrap() {
            let path = seed.unwrap().path();
            println!("{}", path.display());
            target(&site, &std::fs::read(path).unwrap());
        }
    }
}
