//! The clinic's look, as a page needs it, and the routes that serve it.

use rouille::Response;
use url::Url;

use super::Frame;
use super::assets;
use crate::model::AuthConfig;
use crate::model::look::color::Scheme;
use crate::model::look::{Asset, Look, logo};
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::route::{Access, Handler, Reply, Route};

const MARK: &str = "/auth/theme/logo";
const BASICS: &str = "/auth/theme/look.css";
const OWN: &str = "/auth/theme/own.css";
const SHIELD: &str = include_str!("../../../static/icon.svg");
const SHIELD_COLOR: &str = "#0f766e";
const LOGO_RULES: &str = include_str!("../../../static/logo.css");
/// An SVG file that is opened by itself is a page. This one has no origin, runs no script, sends
/// no form and loads nothing.
const SANDBOX: &str = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; \
                       font-src data:; frame-ancestors 'none'";

pub const ROUTES: &[Route] = &[
    public(MARK, |call| serve(call, mark)),
    public(BASICS, |call| serve(call, basics)),
    public(OWN, |call| serve(call, |look| look.css.clone())),
    public("/auth/static/theme.js", |call| {
        let script = include_bytes!("../../../static/theme.js");
        assets::serve(call, "text/javascript; charset=utf-8", script)
    }),
];

/// What `templates/theme/` shows. Routes lack the base path.
pub struct Theme {
    /// The route of the logo, or else of the shield.
    pub mark: String,
    pub has_logo: bool,
    /// The route of the stylesheet for the colour and the logo.
    pub basics: Option<String>,
    own: Option<String>,
    pub style_url: Option<String>,
}

impl Theme {
    pub fn of(config: &AuthConfig) -> Theme {
        let look = config.look();
        // Browsers keep a tab's icon for as long as its address stays the same.
        let address = |route: &str, asset: &Asset| format!("{route}?v={}", asset.tag);
        let mark = match &look.logo {
            Some(logo) => Some(address(MARK, logo)),
            None => mark(look).map(|shield| address(MARK, &shield)),
        };
        Theme {
            mark: mark.unwrap_or_else(|| "/auth/static/icon.svg".into()),
            has_logo: look.logo.is_some(),
            basics: basics(look).map(|it| address(BASICS, &it)),
            own: look.css.as_ref().map(|it| address(OWN, it)),
            style_url: web_address(config.style_url()),
        }
    }

    pub fn content_security_policy(&self) -> String {
        policy(&origin_of(self.style_url.as_deref()))
    }
}

impl Frame {
    /// The route of the clinic's own stylesheet. The console's frame overrides this.
    pub fn own_stylesheet(&self) -> Option<&str> {
        self.theme.own.as_deref()
    }
}

/// The policy of a page that may take styles, fonts and images from these further `sources`, each
/// after a space. There is no `form-action`: browsers apply it to the redirect back to an app too.
pub fn policy(sources: &str) -> String {
    format!(
        "default-src 'none'; script-src 'self'; style-src 'self'{sources}; font-src 'self'{sources}; \
         img-src 'self' data:{sources}; base-uri 'none'; frame-ancestors 'none'"
    )
}

/// The origin of an absolute address, as a source for [`policy`]; else nothing.
fn origin_of(address: Option<&str>) -> String {
    let url = address.and_then(|it| Url::parse(it).ok());
    let source = url.map(|url| format!(" {}", url.origin().ascii_serialization()));
    source
        .filter(|origin| !origin.contains([';', ',']))
        .unwrap_or_default()
}

/// An http or https URL, or a relative one; never `javascript:`.
pub fn web_address(text: Option<&str>) -> Option<String> {
    let fits = |text: &&str| match Url::parse(text) {
        Ok(url) => matches!(url.scheme(), "http" | "https"),
        Err(error) => error == url::ParseError::RelativeUrlWithoutBase,
    };
    text.filter(fits).map(str::to_owned)
}

/// The logo, or else the shield in the clinic's colour.
pub fn mark(look: &Look) -> Option<Asset> {
    let shield = || {
        let accent = look.color?.palette(Scheme::Light).accent;
        let image = SHIELD.replace(SHIELD_COLOR, &accent.to_string());
        Some(Asset::new(logo::SVG, image))
    };
    look.logo.clone().or_else(shield)
}

/// The rules that the colour and the logo need.
pub fn basics(look: &Look) -> Option<Asset> {
    let mut css = look.color.map(|it| it.stylesheet()).unwrap_or_default();
    css.extend(look.logo.as_ref().map(|_| LOGO_RULES));
    (!css.is_empty()).then(|| Asset::stylesheet(css))
}

const fn public(path: &'static str, handler: Handler) -> Route {
    Route::new("GET", path, "static", Access::Anyone, handler)
}

fn serve(call: &Call, part: fn(&Look) -> Option<Asset>) -> Reply {
    let config = call.cx.store.read(|db| db.auth_config())?;
    let asset = part(config.look());
    let asset = asset.ok_or_else(|| Problem::new(404, "The theme has no such file"))?;
    let response = Response::from_data(asset.media_type, asset.content)
        .with_additional_header("Content-Security-Policy", SANDBOX);
    Ok(assets::revalidated(call, response, &asset.tag))
}
