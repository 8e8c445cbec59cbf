//! `/auth/check` for a browser at an app behind the gate.
//!
//! The proxy hands every answer but a 200 to the browser, so the redirects and cookies here are those
//! of the app's host. Each answer sets one cookie at most, because nginx can pass on only one.

use rouille::Response;

use super::gate_identity::IdentityHeaders;
use crate::audit::{self, Event};
use crate::crypto::{Digest, Secret};
use crate::model::params::{self, Params};
use crate::oauth::gate::{self, Visitor};
use crate::policy::gate::{GateApp, OriginalRequest};
use crate::settings::as_browsers_send;
use crate::text::Text;
use crate::web::call::Call;
use crate::web::page::Frame;
use crate::web::problem::Problem;
use crate::web::route::Reply;
use crate::web::{cookies, reply};

/// The cookie that opens the app.
const ENTERED: &str = "wardkey-app";
/// The cookie that shows which browser began a sign-in. All its tabs share it.
const VERIFIER: &str = "wardkey-browser";
/// Marks a return that has just been given a verifier, to see whether the browser keeps it.
const RETRY: &str = "retry";

pub struct Visit<'a> {
    pub call: &'a Call<'a>,
    pub app: &'a GateApp,
    pub request: &'a OriginalRequest<'a>,
}

/// Why nobody gets into the app by this request.
pub fn obstacle(app: &GateApp, request: &OriginalRequest) -> Option<Text> {
    if !app.client.is_active() {
        return Some(Text::new("gate-off"));
    }
    (!app.fits(request)).then(|| Text::new("gate-address").with("address", app.url.home()))
}

impl Visit<'_> {
    pub fn answer(&self) -> Reply {
        let (call, app) = (self.call, self.app);
        if let Some(reason) = obstacle(app, self.request) {
            return Ok(self.refuse(reason));
        }
        if app.url.is_return(self.request.path()) {
            return self.come_back();
        }
        for cookie in self.cookies(ENTERED) {
            if let Some(visitor) = gate::visitor(&call.cx, app, &cookie)? {
                return self.admit(&visitor);
            }
        }
        self.send_to_sign_in()
    }

    fn admit(&self, visitor: &Visitor) -> Reply {
        let headers = match self.is_forged() {
            true => Err("Another site has made this request"),
            false => IdentityHeaders::of_visitor(visitor, &self.app.client),
        };
        headers.map(IdentityHeaders::admit).or_else(|reason| {
            let cx = self.call.cx.as_user(visitor.user.id());
            let address = format!("{}{}", self.request.host, self.request.path());
            let event = Event::denied(self.call.target.operation(), None, None, reason);
            let event = event.at_address(self.request.method, &address);
            audit::record_alone(&cx.through_client(self.app.client.id()), &event)?;
            Ok(self.refuse(Text::of_english(reason)))
        })
    }

    /// It stores nothing, so anyone may ask as often as they like.
    fn send_to_sign_in(&self) -> Reply {
        if !self.is_navigation() {
            return Err(Problem::unauthorized());
        }
        let address =
            |it: &Secret| gate::sign_in_address(&self.call.cx, self.app, it, self.request.uri);
        Ok(match self.cookies(VERIFIER).first() {
            Some(verifier) => self.redirect(address(verifier)),
            None => {
                let verifier = Secret::random();
                self.set_cookie(self.redirect(address(&verifier)), VERIFIER, &verifier)
            }
        })
    }

    /// A return that does not count leads on to its page too, which begins again if it has to. So a
    /// second tab, the back button and a bookmarked login page are no dead ends.
    fn come_back(&self) -> Reply {
        let (query, is_navigation) = (Params::parse(self.request.query()), self.is_navigation());
        // An image or a script is given no cookie, but its code is spent: it is in the proxy's log.
        let verifiers = match is_navigation {
            true => self.cookies(VERIFIER),
            false => Vec::new(),
        };
        let state = query.get("state").unwrap_or_default();
        let cx = &self.call.cx.through_client(self.app.client.id());
        let redeem = |code| gate::redeem(cx, self.app, &code, &verifiers);
        let cookie = query.secret(gate::CODE).map(redeem).transpose()?.flatten();
        if !is_navigation {
            return Err(Problem::unauthorized());
        }
        let onward = self.redirect(self.app.page(state));
        Ok(match cookie {
            Some(cookie) => self.set_cookie(onward, ENTERED, &cookie),
            None if !verifiers.is_empty() => onward,
            // Without this step, a browser that keeps no cookies would go round for ever.
            None if query.get(RETRY).is_none() => {
                let query = params::encode([(RETRY, "1"), ("state", state)]);
                let retry = self.redirect(format!("{}?{query}", self.app.url.return_address()));
                self.set_cookie(retry, VERIFIER, &Secret::random())
            }
            None => self.refuse(Text::new("gate-cookies")),
        })
    }

    /// Whether a browser is opening a page. It sends `Sec-Fetch-*` only to https and to localhost.
    fn is_navigation(&self) -> bool {
        let header = |name| self.call.request.header(name);
        let seems_so = header("Sec-Fetch-Dest").is_none()
            && header("X-Requested-With")
                .is_none_or(|it| !it.eq_ignore_ascii_case("XMLHttpRequest"))
            && reply::wants_page(self.call.request);
        self.request.method.eq_ignore_ascii_case("GET")
            && (header("Sec-Fetch-Mode") == Some("navigate") || seems_so)
    }

    /// Whether another origin's page has made the browser write, or open a WebSocket. `SameSite` lets
    /// a sibling host do both, and an app that has no sign-in has no defence of its own.
    fn is_forged(&self) -> bool {
        let header = |name| self.call.request.header(name);
        let mut reads = ["GET", "HEAD", "OPTIONS"].into_iter();
        if reads.any(|it| it.eq_ignore_ascii_case(self.request.method))
            && header("Sec-WebSocket-Key").is_none()
        {
            return false;
        }
        let listed = self
            .app
            .client
            .allowed_origins()
            .filter_map(as_browsers_send);
        let mut allowed = listed.chain([self.app.url.origin()]);
        match (header("Sec-Fetch-Site"), header("Origin")) {
            (Some("same-origin" | "none"), _) | (None, None) => false,
            (_, origin) => !allowed.any(|it| Some(it.as_str()) == origin),
        }
    }

    /// nginx turns a 302 into a 500, so it gets a 401, which its configuration turns back.
    fn redirect(&self, address: String) -> Response {
        let is_nginx = self.call.request.header("X-Original-URI").is_some();
        let response = match is_nginx {
            true => Problem::unauthorized().mark(Response::text("")),
            false => Response::text("").with_status_code(302),
        };
        response.with_additional_header("Location", address)
    }

    /// In plain text, since a page of ours would look for its styles on the app's host.
    fn refuse(&self, text: Text) -> Response {
        let reason = text.to_string();
        let (host, app) = (self.request.host.to_string(), self.app.client.id());
        let (method, path) = (self.request.method, self.request.path());
        tracing::info!(host, method, path, app, reason, "denied at the gate");
        Frame::of(self.call).in_plain(&text).with_status_code(403)
    }

    /// A sibling host or path can add cookies of the same name.
    fn cookies(&self, kind: &str) -> Vec<Secret> {
        let name = self.cookie_name(kind);
        let values = cookies::values(self.call.request, &name).map(Secret::new);
        values.filter(Secret::looks_like_ours).take(4).collect()
    }

    /// The cookie is for this host and path alone, and ends when the browser closes.
    fn set_cookie(&self, response: Response, kind: &str, value: &Secret) -> Response {
        let (url, name, value) = (&self.app.url, self.cookie_name(kind), value.reveal());
        let path = Some(url.path()).filter(|it| !it.is_empty()).unwrap_or("/");
        let secure = if url.is_https() { "; Secure" } else { "" };
        let cookie = format!("{name}={value}; Path={path}; HttpOnly; SameSite=Lax{secure}");
        response.with_additional_header("Set-Cookie", cookie)
    }

    /// Cookies know no ports, so each app has names of its own. `__Host-` keeps sibling hosts from
    /// planting one, and `__Secure-` plain http.
    fn cookie_name(&self, kind: &str) -> String {
        let prefix = match (self.app.url.is_https(), self.app.url.path()) {
            (true, "") => "__Host-",
            (true, _) => "__Secure-",
            (false, _) => "",
        };
        let mark = Digest::of(self.app.url.home()).base64url();
        format!("{prefix}{kind}-{mark:.8}")
    }
}
