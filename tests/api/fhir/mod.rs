//! Wardkey in front of a FHIR server.

mod faults;
mod picker;
mod property;
mod reads;
mod rights;
mod tester;
pub mod upstream;
mod writes;

use serde_json::{Value, json};

use crate::oauth::flow::{CALLBACK, PKCE, Scene, VERIFIER};
use crate::support::*;
use upstream::Upstream;

/// The user `ada` is the patient `p1`, and the SMART app `app` has the policy that makes it work.
struct Clinic {
    scene: Scene,
    upstream: Upstream,
}

fn to(address: &str) -> Value {
    json!({"reference": address})
}

fn about(address: &str) -> Value {
    json!({"subject": to(address)})
}

fn observation(id: &str, mut more: Value) -> Value {
    (more["resourceType"], more["id"]) = ("Observation".into(), id.into());
    more
}

/// The addresses of a Bundle's resources.
fn listed(reply: &Reply) -> Vec<String> {
    let address = |it: Value| {
        format!(
            "{}/{}",
            it["resourceType"].as_str().unwrap(),
            it["id"].as_str().unwrap()
        )
    };
    reply
        .clone()
        .is(200)
        .resources()
        .into_iter()
        .map(address)
        .collect()
}

fn next_link(reply: &Reply) -> Option<String> {
    let links = reply.json()["link"].as_array()?.clone();
    Some(
        links.iter().find(|it| it["relation"] == "next")?["url"]
            .as_str()?
            .to_owned(),
    )
}

fn bundle(kind: &str, entries: &[(&str, Value)]) -> Value {
    let entry = |(line, resource): &(&str, Value)| {
        let (method, url) = line.split_once(' ').unwrap();
        let mut entry = json!({"request": {"method": method, "url": url}});
        if !resource.is_null() {
            entry["resource"] = resource.clone();
        }
        entry
    };
    json!({"resourceType": "Bundle", "type": kind, "entry": entries.iter().map(entry).collect::<Value>()})
}

impl Clinic {
    fn new() -> Clinic {
        Clinic::with(&[])
    }

    fn with(flags: &[&str]) -> Clinic {
        let upstream = Upstream::start();
        let app = TestApp::with(&[&["--fhir-upstream", upstream.url.as_str()], flags].concat());
        let scene = Scene::on(
            app,
            json!({"type": "smart-app", "smart": {"launch_uri": CALLBACK}}),
        );
        scene.change("/User/ada", json!({"fhirUser": to("Patient/p1")}));
        let policy = json!({"engine": "smart-on-fhir", "link": [to("Client/app")]});
        scene.app.put("/AccessPolicy/app", policy);
        for (address, resource) in [
            (
                "Patient/p1",
                json!({"name": [{"family": "Byron", "given": ["Ada"]}]}),
            ),
            (
                "Patient/p2",
                json!({"name": [{"text": "<b>Bo</b> Lind"}], "birthDate": "1961-04-02"}),
            ),
            ("Practitioner/d1", json!({})),
            ("Practitioner/d2", json!({})),
            (
                "Observation/o1",
                json!({"subject": to("Patient/p1"), "performer": [to("Practitioner/d1")]}),
            ),
            (
                "Observation/o2",
                json!({"subject": to("Patient/p2"), "performer": [to("Practitioner/d2")]}),
            ),
        ] {
            upstream.put(address, resource);
        }
        Clinic { scene, upstream }
    }

    /// The same, but `ada` is the doctor `d1`.
    fn of_doctor() -> Clinic {
        let clinic = Clinic::new();
        let mut user = clinic.app().root().get("/User/ada").json();
        user["fhirUser"] = to("Practitioner/d1");
        clinic.app().put("/User/ada", user);
        clinic
    }

    fn app(&self) -> &TestApp {
        &self.scene.app
    }

    fn base(&self) -> String {
        format!("{}/fhir", self.app().server.base_url())
    }

    /// The app, once `ada` has allowed it these scopes.
    #[track_caller]
    fn token(&self, scope: &str) -> Agent {
        self.launched(scope, "")
    }

    #[track_caller]
    fn launched(&self, scope: &str, launch: &str) -> Agent {
        let base = self.base();
        let params = [
            ("redirect_uri", CALLBACK),
            ("aud", &base),
            ("scope", scope),
            ("launch", launch),
        ];
        self.redeem(&self.scene.code(&[&params[..], &PKCE].concat()))
    }

    #[track_caller]
    fn redeem(&self, code: &str) -> Agent {
        let tokens = self.scene.redeem(
            code,
            &[("redirect_uri", CALLBACK), ("code_verifier", VERIFIER)],
        );
        self.app().bearer(&tokens.is(200).text_at("/access_token"))
    }

    fn launch_for(&self, patient: &str) -> String {
        let params = json!({"user": "ada", "client": "app", "iss": self.base(), "ctx": {"patient": patient}});
        let call = json!({"method": "aidbox.smart/get-launch-uri", "params": params});
        self.app()
            .root()
            .post("/rpc", &call)
            .is(200)
            .text_at("/result/launch")
    }

    /// A backend service with these scopes, which the `smart-on-fhir` engine admits.
    fn service(&self, scope: &str) -> Agent {
        let client = self.app().client("job", json!({"type": "bulk-api-client"}));
        let policy = json!({"engine": "smart-on-fhir", "link": [to("Client/job")]});
        self.app().put("/AccessPolicy/job", policy);
        let reply = client.grant("client_credentials", &[("scope", scope)]);
        self.app().bearer(&reply.is(200).text_at("/access_token"))
    }

    /// Lets `ada` herself make the requests that a Matcho pattern matches.
    fn let_user(&self, pattern: Value) {
        let policy = json!({"engine": "matcho", "matcho": pattern, "link": [to("User/ada")]});
        self.app().put("/AccessPolicy/ada", policy);
    }
}
