//! Writes that find their resource by a search.

use serde_json::json;

use super::total;
use crate::support::*;

fn with_two_doctors() -> TestApp {
    let app = TestApp::new();
    for id in ["ada", "bob"] {
        app.user(id, json!({"title": "Dr"}));
    }
    app
}

#[test]
fn a_conditional_create_leaves_a_match_as_it_is() {
    let app = with_two_doctors();
    let (new, ada) = (json!({"title": "Mx"}), app.root().get("/User/ada").json());
    assert_eq!(
        app.root()
            .post("/User?email=ada@clinic.example", &new)
            .is(200)
            .json(),
        ada
    );
    let unless = |query| {
        app.root()
            .header("If-None-Exist", query)
            .post("/fhir/User", &new)
    };
    unless("email=ada@clinic.example").is(200);
    unless("User?email=ada@clinic.example").is(200);
    unless(".title=Dr").is(412).has("multiple-matches");
    unless("_count=1").is(400);
    unless(".title=Mx").is(201);
}

#[test]
fn racing_conditional_creates_make_one_resource() {
    let app = TestApp::new();
    let user = json!({"title": "Mx", "password": PASSWORD});
    let mut statuses = at_once(6, |_| app.root().post("/User?.title=Mx", &user).status);
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 200, 200, 200, 200, 201]);
    assert_eq!(total(&app, "/User?.title=Mx"), 1);
}

#[test]
fn a_conditional_update_replaces_its_match_or_creates() {
    let app = with_two_doctors();
    let user = json!({"id": "cy", "password": "a-new-one"});
    assert_eq!(
        app.root()
            .put("/User?email=ada@clinic.example", &user)
            .is(200)
            .json()["id"],
        "ada"
    );
    app.try_password("ada", "a-new-one").is(200);
    assert_eq!(
        app.root()
            .put("/User?email=cy@clinic.example", &user)
            .is(201)
            .json()["id"],
        "cy"
    );
    app.root().put("/User?_id=ada,bob", &user).is(412);
    assert!(!app.stored_bytes().contains("a-new-one"));
}

#[test]
fn a_condition_that_matches_nothing_never_replaces_by_the_bodys_id() {
    let app = with_two_doctors();
    for agent in [app.root(), app.root().header("If-Match", "*")] {
        agent.put("/User?.title=Mx", &json!({"id": "ada"})).is(409);
    }
    app.root().get("/User/ada").has("Dr");
}

#[test]
fn a_conditional_patch_needs_exactly_one_match() {
    let app = with_two_doctors();
    let change = json!({"locale": "de"});
    app.root().patch("/User?.title=Dr", &change).is(412);
    app.root().patch("/User?.title=Mx", &change).is(404);
    app.root()
        .patch(
            "/User?email=bob@clinic.example&_method=merge-patch",
            &change,
        )
        .is(200)
        .has("bob@");
}

#[test]
fn a_conditional_delete_takes_several_only_when_told_to() {
    let app = with_two_doctors();
    app.user("cy", json!({}));
    app.root().delete("/User?.title=Mx").is(204);
    app.root()
        .delete("/User?email=cy@clinic.example")
        .is(200)
        .has("cy@");
    app.root().delete("/User?.title=Dr").is(412);
    assert_eq!(total(&app, "/User"), 3);
    app.root()
        .header("x-conditional-delete", "remove-all")
        .delete("/User?.title=Dr")
        .is(204);
    assert_eq!(total(&app, "/User"), 1);
}

#[test]
fn a_condition_that_selects_nothing_in_particular_deletes_nothing() {
    let app = with_two_doctors();
    let agent = app.root().header("x-conditional-delete", "remove-all");
    for query in [
        "",
        "?_count=5",
        "?email=",
        "?_ilike=",
        "?emial=ada",
        "?.password=x",
    ] {
        agent.delete(&format!("/User{query}")).is(400);
    }
    assert_eq!(total(&app, "/User"), 3);
}

#[test]
fn deleting_a_users_sessions_by_condition_revokes_their_tokens() {
    let app = with_two_doctors();
    let [first, second, bob] = ["ada", "ada", "bob"].map(|id| app.as_user(id));
    app.root()
        .header("x-conditional-delete", "remove-all")
        .delete("/Session?user=ada")
        .is(204);
    first.get("/auth/userinfo").is(401);
    second.get("/auth/userinfo").is(401);
    bob.get("/auth/userinfo").is(200);
}
