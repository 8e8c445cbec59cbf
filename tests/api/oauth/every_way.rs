//! Every way to get a token, crossed with everything that must stop it. The obstacle comes just
//! before the way's last step, when all earlier checks have been passed.

use std::collections::HashSet;

use serde_json::json;

use super::flow::*;
use super::token_exchange::{EXCHANGE, exchange};
use crate::federation::Provider;
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Password,
    ClientCredentials,
    Consent,
    CodeUnderGrant,
    Redemption,
    Implicit,
    Hybrid,
    Refresh,
    TokenExchange,
    ProviderSignIn,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Obstacle {
    InactiveUser,
    DeletedUser,
    SecondFactorOwed,
    InactiveClient,
    GrantTypeNotAllowed,
}

const WAYS: [Way; 10] = [
    Way::Password,
    Way::ClientCredentials,
    Way::Consent,
    Way::CodeUnderGrant,
    Way::Redemption,
    Way::Implicit,
    Way::Hybrid,
    Way::Refresh,
    Way::TokenExchange,
    Way::ProviderSignIn,
];
const OBSTACLES: [Obstacle; 5] = [
    Obstacle::InactiveUser,
    Obstacle::DeletedUser,
    Obstacle::SecondFactorOwed,
    Obstacle::InactiveClient,
    Obstacle::GrantTypeNotAllowed,
];

type LastStep<'a> = Box<dyn Fn() -> Reply + 'a>;

/// Goes `way` up to its last step.
fn approach<'a>(way: Way, scene: &'a Scene, corp: &'a Provider) -> LastStep<'a> {
    let again = |params: Pairs<'static>| -> LastStep {
        scene.approve(params);
        Box::new(|| scene.open(params))
    };
    match way {
        Way::Password => Box::new(|| scene.client.password_grant("ada", PASSWORD)),
        Way::ClientCredentials => Box::new(|| scene.client.grant("client_credentials", &[])),
        Way::Consent => {
            let page = scene.open(&[]);
            Box::new(move || scene.browser.submit(&page, &[("decision", "allow")]))
        }
        Way::CodeUnderGrant => again(&[]),
        Way::Redemption => {
            let code = scene.code(&[]);
            Box::new(move || scene.redeem(&code, &[]))
        }
        Way::Implicit => again(&[("response_type", "token")]),
        Way::Hybrid => again(&[
            ("response_type", "code id_token"),
            ("scope", "openid"),
            ("nonce", "n"),
        ]),
        Way::Refresh => {
            let tokens = scene.tokens(&[]);
            Box::new(move || scene.refresh(&tokens, &[]))
        }
        Way::TokenExchange => {
            let jwt = corp.jwt(&scene.app, json!({"sub": "ada"}));
            Box::new(move || exchange(&scene.client, &jwt, &[]))
        }
        Way::ProviderSignIn => {
            corp.sign_in(&scene.app, &scene.browser, json!({"sub": "7"}));
            scene.approve(&[]);
            let browser = scene.app.browser();
            let away =
                browser.open(&request(&[]).replace("/auth/authorize", "/auth/redirect/corp"));
            let callback = corp.approve(&scene.app, &away, json!({"sub": "7"}));
            Box::new(move || browser.open(&callback))
        }
    }
}

fn raise(obstacle: Obstacle, scene: &Scene) {
    let id = scene.browser.agent().get("/auth/userinfo").text_at("/id");
    let user = &format!("/User/{id}");
    match obstacle {
        Obstacle::InactiveUser => scene.change(user, json!({"inactive": true})),
        Obstacle::DeletedUser => drop(scene.app.root().delete(user).is(200)),
        Obstacle::SecondFactorOwed => {
            scene.change(
                user,
                json!({"twoFactor": {"enabled": true, "secretKey": TOTP_KEY}}),
            );
            // A provider's users owe it only if the operator requires it.
            let role = json!({"name": "guarded", "user": {"resourceType": "User", "id": id}});
            scene.app.put("/Role/guarded", role);
        }
        Obstacle::InactiveClient => scene.change("/Client/app", json!({"active": false})),
        Obstacle::GrantTypeNotAllowed => {
            scene.change("/Client/app", json!({"grant_types": ["basic"]}))
        }
    }
}

/// The codes and tokens in the data file.
fn stored_tokens(app: &TestApp) -> HashSet<Vec<u8>> {
    let db = rusqlite::Connection::open(app.db()).unwrap();
    let mut query = db
        .prepare("SELECT digest FROM token WHERE purpose != 'cookie'")
        .unwrap();
    let rows = query.query_map([], |row| row.get(0)).unwrap();
    rows.map(Result::unwrap).collect()
}

/// Whether the last step's reply holds a code or token, and whether one was stored.
fn outcome(way: Way, obstacle: Option<Obstacle>) -> (bool, bool) {
    let app = TestApp::with(&["--require-second-factor", "guarded"]);
    let corp = Provider::of(&app);
    let grant_types = [
        "code",
        "implicit",
        "password",
        "client_credentials",
        EXCHANGE,
    ];
    let scene = Scene::on(
        app,
        json!({"grant_types": grant_types, "allowedIssuers": [corp.url]}),
    );
    let last_step = approach(way, &scene, &corp);
    obstacle.inspect(|it| raise(*it, &scene));

    let before = stored_tokens(&scene.app);
    let reply = last_step();
    assert!(reply.status < 500, "{way:?} with {obstacle:?}: {reply:?}");
    let told = reply.header("Location").unwrap_or(&reply.text);
    let is_told = ["access_token", "cb?code=", "cb#code="]
        .iter()
        .any(|it| told.contains(it));
    (is_told, !stored_tokens(&scene.app).is_subset(&before))
}

#[test]
fn no_way_to_a_token_gets_past_any_obstacle() {
    for way in WAYS {
        assert_eq!(outcome(way, None), (true, true), "{way:?}");
        for obstacle in OBSTACLES {
            // A client that acts for itself has no user to stop it.
            let is_the_clients = matches!(
                obstacle,
                Obstacle::InactiveClient | Obstacle::GrantTypeNotAllowed
            );
            let passes = way == Way::ClientCredentials && !is_the_clients;
            assert_eq!(
                outcome(way, Some(obstacle)),
                (passes, passes),
                "{way:?} with {obstacle:?}"
            );
        }
    }
}
