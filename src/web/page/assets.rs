//! The static files of the pages, which are compiled in.

use rouille::Response;

use crate::crypto::Digest;
use crate::web::call::Call;
use crate::web::route::{Access, Reply, Route};

pub const ROUTES: &[Route] = &[
    Route::new(
        "GET",
        "/auth/static/wardkey.css",
        "static",
        Access::Anyone,
        |call| serve(call, CSS, include_bytes!("../../../static/wardkey.css")),
    ),
    Route::new(
        "GET",
        "/auth/static/password.js",
        "static",
        Access::Anyone,
        |call| {
            let script = include_bytes!("../../../static/password.js");
            serve(call, "text/javascript; charset=utf-8", script)
        },
    ),
    Route::new(
        "GET",
        "/auth/static/icon.svg",
        "static",
        Access::Anyone,
        |call| {
            serve(
                call,
                "image/svg+xml",
                include_bytes!("../../../static/icon.svg"),
            )
        },
    ),
];

pub const CSS: &str = "text/css; charset=utf-8";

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
