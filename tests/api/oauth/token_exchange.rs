//! Trading another issuer's JWT for a token.

use serde_json::json;

use super::flow::*;
use crate::federation::Provider;
use crate::support::*;

pub const EXCHANGE: &str = "urn:ietf:params:oauth:grant-type:token-exchange";
const JWT: (&str, &str) = ("subject_token_type", "urn:ietf:params:oauth:token-type:jwt");

pub fn exchange(client: &Agent, jwt: &str, more: Pairs) -> Reply {
    client.grant(EXCHANGE, &[&[("subject_token", jwt), JWT], more].concat())
}

fn exchanging() -> (Scene, Provider) {
    let app = TestApp::new();
    let corp = Provider::of(&app);
    let options = json!({"refresh_token": true, "token_format": "jwt"});
    let client = json!({"grant_types": [EXCHANGE], "allowedIssuers": [corp.url], "auth": {"token_exchange": options}});
    (Scene::on(app, client), corp)
}

#[test]
fn a_trusted_issuers_jwt_gives_a_session_of_the_user_that_it_names() {
    let (scene, corp) = exchanging();
    let jwt = corp.jwt(&scene.app, json!({"sub": "ada"}));
    let tokens = exchange(&scene.client, &jwt, &[("scope", "email")]).is(200);
    assert_eq!(
        tokens.json()["issued_token_type"],
        "urn:ietf:params:oauth:token-type:access_token"
    );
    let refreshed = scene.refresh(&tokens, &[]);
    assert_eq!(
        scene.userinfo(&refreshed).json(),
        json!({"sub": "ada", "email": "ada@clinic.example"})
    );
}

#[test]
fn an_exchange_that_must_not_happen_is_an_invalid_request() {
    let (scene, corp) = exchanging();
    scene.app.user_with_totp("bob");
    let of = |claims| corp.jwt(&scene.app, claims);
    let (good, client) = (&of(json!({"sub": "ada"})), &scene.client);
    let stranger = scene
        .app
        .client("other", json!({"grant_types": [EXCHANGE]}));
    let refusals = [
        exchange(&stranger, good, &[]),
        exchange(
            client,
            &of(json!({"sub": "ada", "atv": 2, "scope": "patient/*.rs"})),
            &[],
        ),
        exchange(client, &of(json!({"sub": "admin"})), &[]),
        exchange(client, &of(json!({"sub": "bob"})), &[]),
        exchange(client, &of(json!({"sub": "nobody"})), &[]),
        exchange(client, &of(json!({"sub": "ada", "exp": 1})), &[]),
        exchange(client, &of(json!({"sub": "ada", "exp": null})), &[]),
        exchange(client, "opaque", &[]),
        exchange(client, good, &[("actor_token", good)]),
        exchange(
            client,
            good,
            &[(
                "requested_token_type",
                "urn:ietf:params:oauth:token-type:saml2",
            )],
        ),
        client.grant(EXCHANGE, &[("subject_token", good)]),
        client.grant(EXCHANGE, &[JWT]),
    ];
    for refusal in refusals {
        refusal.fails_with(400, "invalid_request");
    }
}
