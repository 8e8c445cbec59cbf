//! The static files of the pages, which are compiled in.

use rouille::Response;

use crate::crypto::Digest;
use crate::web::call::Call;
use crate::web::route::{Access, Handler, Reply, Route};

pub const ROUTES: &[Route] = &[
    route("/auth/static/wardkey.css", |call| {
        serve(call, CSS, include_bytes!("../../../static/wardkey.css"))
    }),
    route("/auth/static/password.js", |call| {
        let script = include_bytes!("../../../static/password.js");
        serve(call, JS, script)
    }),
    route("/auth/static/icon.svg", |call| {
        serve(
            call,
            "image/svg+xml",
            include_bytes!("../../../static/icon.svg"),
        )
    }),
];

pub const CSS: &str = "text/css; charset=utf-8";
pub const JS: &str = "text/javascript; charset=utf-8";

pub const fn route(path: &'static str, handler: Handler) -> Route {
    Route::new("GET", path, "static", Access::Anyone, handler)
}

/// Browsers keep the file and ask whether it has changed, so an upgrade shows at once.
pub fn serve(call: &Call, media_type: &'static str, content: &'static [u8]) -> Reply {
    let response = Response::from_data(media_type, content);
    Ok(revalidated(
        call,
        response,
        &Digest::of(content).base64url(),
    ))
}

/// The same for any response whose content has this `tag`.
pub fn revalidated(call: &Call, response: Response, tag: &str) -> Response {
    let response = response.with_additional_header("Cache-Control", "no-cache");
    response.with_etag(call.request, format!("\"{tag}\""))
}
