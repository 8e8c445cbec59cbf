use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::{JSON, SECRET, Site, basic, path_of};
use crate::model::Kind;
use crate::web::route::{Access, Route, Surface};
use crate::web::routes::ROUTER;

/// Each needs no credential, or checks one of its own.
const PUBLIC: &str = "
    /$version GET
    /.well-known/jwks.json GET
    /.well-known/oauth-authorization-server GET
    /.well-known/openid-configuration GET
    /.well-known/smart-configuration GET
    /admin/console.css GET
    /admin/console.js GET
    /admin/look.css GET
    /auth/authorize GET POST
    /auth/callback/{id} GET POST
    /auth/check GET POST PUT PATCH DELETE OPTIONS
    /auth/end-session GET POST
    /auth/forgot-password GET POST
    /auth/grant GET
    /auth/introspect POST
    /auth/invitation/{token} GET POST
    /auth/language GET
    /auth/link/{id} GET
    /auth/login GET POST
    /auth/login/shared GET
    /auth/logout GET POST
    /auth/redirect/{id} GET
    /auth/reset-password POST GET
    /auth/reset-password-mfa POST
    /auth/revoke POST
    /auth/signup GET POST
    /auth/signup/confirm/{token} GET POST
    /auth/static/account.css GET
    /auth/static/en.ftl GET
    /auth/static/icon.svg GET
    /auth/static/oauth.css GET
    /auth/static/oauth.js GET
    /auth/static/passkeys.js GET
    /auth/static/password.js GET
    /auth/static/theme.js GET
    /auth/static/wardkey.css GET
    /auth/theme/logo GET
    /auth/theme/look.css GET
    /auth/theme/own.css GET
    /auth/token POST
    /auth/two-factor/confirm POST
    /fhir/style-v1.json GET
    /health GET
    /metadata GET
    /openapi.json GET
";

/// Each acts on its caller's own account, or shows only what the policies admit.
const SIGNED_IN: &str = "
    / GET
    /Session DELETE
    /admin GET
    /admin/resources GET
    /auth/account GET
    /auth/account/grants/{id}/revoke POST
    /auth/account/password GET POST
    /auth/account/password/add GET POST
    /auth/account/password/confirm POST
    /auth/account/password/remove GET POST
    /auth/account/providers/{id} GET
    /auth/account/providers/{id}/link POST
    /auth/account/providers/{id}/unlink POST
    /auth/account/sessions/{id}/end POST
    /auth/account/sign-out POST
    /auth/change-password POST
    /auth/continue GET
    /auth/emergency GET POST
    /auth/emergency/confirm POST
    /auth/emergency/end POST
    /auth/grant POST
    /auth/link/{id} POST
    /auth/passkeys GET POST
    /auth/passkeys/confirm POST
    /auth/passkeys/{passkey}/remove POST
    /auth/passkeys/{passkey}/rename POST
    /auth/two-factor GET POST
    /auth/two-factor/disable GET POST
    /auth/two-factor/done GET
    /auth/two-factor/recovery-codes GET POST
    /auth/two-factor/replace GET POST
    /auth/userinfo GET POST
";

#[test]
fn these_routes_and_no_others_are_open_without_a_policy() {
    let pinned = [PUBLIC, SIGNED_IN].map(|it| Vec::from_iter(it.trim().lines().map(str::trim)));
    assert_eq!([Access::Anyone, Access::SignedIn].map(listed), pinned);
}

#[test]
fn every_other_route_refuses_an_anonymous_caller() {
    let site = Site::start();
    let forged = "Authorization: Bearer forged\r\nCookie: asid=forged\r\n";
    for (route, address) in addresses(|access| access != Access::Anyone) {
        for credential in ["", forged] {
            let answer = site.send(route.method, &address, &[credential, JSON].concat(), b"{}");
            let is_refused = match route.surface {
                Surface::Page => answer
                    .between("Location: ", '\r')
                    .is_some_and(|it| it.contains("/auth/login")),
                _ => answer.status == 401,
            };
            assert!(is_refused, "{} {address}: {answer:?}", route.method);
        }
    }
}

#[test]
fn every_policy_route_and_every_console_page_refuses_a_caller_without_a_policy() {
    let site = Site::start();
    assert!(site.store("/User/1", &json!({"password": SECRET})));
    let client = json!({"secret": SECRET, "grant_types": ["basic"]});
    assert!(site.store("/Client/1", &client));
    let (user, client) = (site.cookie_of("1").unwrap() + JSON, basic("1") + JSON);
    for (route, address) in addresses(|it| matches!(it, Access::Policy | Access::SameAs(..))) {
        let callers = match route.surface {
            Surface::Page => vec![&user],
            _ => vec![&user, &client],
        };
        for caller in callers {
            let answer = site.send(route.method, &address, caller, b"{}");
            assert_eq!(answer.status, 403, "{} {address}: {answer:?}", route.method);
        }
    }
}

/// A line for each path, with its methods.
fn listed(access: Access) -> Vec<String> {
    let mut methods = BTreeMap::<_, Vec<_>>::new();
    for route in ROUTER.all().filter(|it| it.access == access) {
        methods.entry(route.path).or_default().push(route.method);
    }
    let line = |(path, methods): (_, Vec<_>)| format!("{path} {}", methods.join(" "));
    methods.into_iter().map(line).collect()
}

/// The addresses of these routes: for each resource type, and under `/fhir` too.
fn addresses(is_wanted: fn(Access) -> bool) -> Vec<(&'static Route, String)> {
    let mut all = Vec::new();
    for route in ROUTER.all().filter(|it| is_wanted(it.access)) {
        let leads_there = |address: &String| {
            let found = ROUTER.find(route.method, address).map(|it| it.route);
            found.is_ok_and(|it| (it.path, it.operation) == (route.path, route.operation))
        };
        let mut own = BTreeSet::new();
        for kind in Kind::ALL {
            let fill = |name: &str| if name == "{type}" { kind.name() } else { "1" }.into();
            let path = path_of(route, fill);
            let forms =
                ["", "/fhir"].map(|base| [format!("{base}{path}"), format!("{base}{path}?_id=1")]);
            own.extend(forms.into_iter().flatten().filter(leads_there));
        }
        assert!(!own.is_empty(), "{} cannot be reached", route.path);
        all.extend(own.into_iter().map(|address| (route, address)));
    }
    all
}
