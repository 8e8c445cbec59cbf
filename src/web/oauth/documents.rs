//! What anyone may read: discovery, our public keys, and the files of the consent page.

use crate::oauth::discovery;
use crate::web::call::Call;
use crate::web::page::assets::{self, CSS};
use crate::web::route::{Access, Handler, Reply, Route};

pub const ROUTES: &[Route] = &[
    public(
        "/.well-known/openid-configuration",
        "openid-configuration",
        configuration,
    )
    .about("OpenID Connect discovery"),
    public(
        "/.well-known/oauth-authorization-server",
        "oauth-authorization-server",
        configuration,
    )
    .about("OAuth server metadata"),
    public(
        "/.well-known/smart-configuration",
        "smart-configuration",
        configuration,
    )
    .also_under_fhir("smart-configuration")
    .about("SMART on FHIR discovery"),
    public("/.well-known/jwks.json", "auth-jwks-json", jwks)
        .about("The public keys that verify our JWTs"),
    public("/fhir/style-v1.json", "smart-style", |call| {
        assets::serve(
            call,
            "application/json",
            include_bytes!("../../../static/oauth.style.json"),
        )
    })
    .about("The colours and fonts that SMART apps may adopt"),
    public("/auth/static/oauth.css", "static", |call| {
        assets::serve(call, CSS, include_bytes!("../../../static/oauth.css"))
    }),
    public("/auth/static/oauth.js", "static", |call| {
        assets::serve(call, assets::JS, include_bytes!("../../../static/oauth.js"))
    }),
];

const fn public(path: &'static str, operation: &'static str, handler: Handler) -> Route {
    Route::new("GET", path, operation, Access::Anyone, handler)
}

fn configuration(call: &Call) -> Reply {
    Ok(call.reply(200, &discovery::document(&call.cx)))
}

fn jwks(call: &Call) -> Reply {
    Ok(call.reply(200, &call.cx.keyring.jwks(&call.cx.store)?))
}
