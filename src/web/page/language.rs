//! Which language a page is in: that of its own switch, the app's `ui_locales`, the user's, the
//! browser's, or the clinic's, whichever is first on offer.

use std::cell::OnceCell;
use std::sync::Arc;

use rouille::{Request, Response};

use super::assets;
use super::destination::{self, Destination};
use crate::context::Context;
use crate::model::params::{self, Params};
use crate::model::{AuthConfig, User};
use crate::text::{ENGLISH_FILE, Language};
use crate::web::call::Call;
use crate::web::cookies;
use crate::web::route::{Access, Reply, Route};

const SWITCH: &str = "/auth/language";
/// It ends with the browser, because the next person at this computer may read another language.
const COOKIE: &str = "wardkey-language";
/// OpenID Connect Core §3.1.2.1, and RP-Initiated Logout §2.
const UI_LOCALES: &str = "ui_locales";
/// A reset link carries the login page, which carries the app's request.
const MOST_HOPS: usize = 3;
/// A link to a longer address would be more than proxies take.
const LONGEST_PAGE: usize = 5000;

pub const ROUTES: &[Route] = &[
    Route::page("GET", SWITCH, "auth-language", Access::Anyone, switch),
    assets::route("/auth/static/en.ftl", |call| {
        assets::serve(call, "text/plain; charset=utf-8", ENGLISH_FILE.as_bytes())
    }),
];

/// What a handler has found out about its reader, beyond what the request shows.
#[derive(Default)]
pub struct Reader {
    ui_locales: OnceCell<Option<String>>,
    own: OnceCell<Option<String>>,
}

impl Reader {
    /// The page belongs to this request of an app, which is not in its address.
    pub fn is_sent_by(&self, query: &Params) {
        self.ui_locales.get_or_init(|| ui_locales(query, MOST_HOPS));
    }

    /// Only for someone who has given this user's first factor, or holds a link of theirs. The language
    /// would tell anyone else that the account exists.
    pub fn is(&self, user: &User) {
        self.prefers(user.preferred_language());
    }

    /// The same for someone who has no account yet.
    pub fn prefers(&self, language: Option<&str>) {
        self.own.get_or_init(|| language.map(str::to_owned));
    }
}

/// All that is known of what a person reads.
pub struct Wishes<'a> {
    request: &'a Request,
    ui_locales: Option<String>,
    own: Option<&'a str>,
}

impl<'a> Wishes<'a> {
    pub fn of(call: &'a Call) -> Wishes<'a> {
        let mut wishes = Wishes::of_request(call.request, call.query(), call.caller.user.as_ref());
        if let Some(asked) = call.reader.ui_locales.get() {
            wishes.ui_locales.clone_from(asked);
        }
        if let Some(own) = call.reader.own.get() {
            wishes.own = own.as_deref();
        }
        wishes
    }

    pub fn of_request(request: &'a Request, query: &Params, user: Option<&'a User>) -> Wishes<'a> {
        Wishes {
            request,
            ui_locales: ui_locales(query, MOST_HOPS),
            own: user.and_then(User::preferred_language),
        }
    }

    /// The language that the person has asked for in some way, if it is on offer.
    pub fn met(&self, cx: &Context) -> Option<Arc<Language>> {
        let switched = cookies::values(self.request, COOKIE).next();
        let browser = self.request.header("Accept-Language");
        let in_order = [switched, self.ui_locales.as_deref(), self.own, browser];
        let found = (in_order.into_iter().flatten()).find_map(|it| cx.languages.find(it));
        found.cloned()
    }

    pub fn language(&self, cx: &Context, config: &AuthConfig) -> Arc<Language> {
        let of_clinic = || cx.languages.choose(config.default_language()).clone();
        self.met(cx).unwrap_or_else(of_clinic)
    }
}

/// A link of the switch.
pub struct Choice {
    pub language: Arc<Language>,
    pub route: String,
}

/// Each link leads back to `page`, which is a route with its query.
pub(super) fn choices(cx: &Context, page: &str) -> Vec<Choice> {
    if page.len() > LONGEST_PAGE {
        return Vec::new();
    }
    let back = Destination::Route(page.to_owned()).query();
    let choice = |language: &Arc<Language>| Choice {
        route: format!("{SWITCH}{back}&to={}", language.tag()),
        language: language.clone(),
    };
    cx.languages.all().map(choice).collect()
}

fn switch(call: &Call) -> Reply {
    let back = Destination::of_path(call, call.query()).go(call, "/");
    let chosen = call.query().get("to");
    Ok(match chosen.and_then(|it| call.cx.languages.find(it)) {
        Some(language) => cookies::set_until_closed(&call.cx.base, back, COOKIE, language.tag()),
        None => back,
    })
}

/// Takes back what the switch has chosen, for whoever comes next.
pub fn forget(call: &Call, response: Response) -> Response {
    match cookies::values(call.request, COOKIE).next() {
        Some(_) => cookies::clear(&call.cx.base, response, COOKIE),
        None => response,
    }
}

/// The query, with its `?`, that takes this call's `ui_locales` to another page; empty for none.
pub fn carried(call: &Call) -> String {
    let asked = call.query().get(UI_LOCALES);
    asked.map_or_else(String::new, |it| {
        format!("?{}", params::encode([(UI_LOCALES, it)]))
    })
}

/// From an app's request, which a page has as its query, as `request`, or inside `redirect_to`.
fn ui_locales(query: &Params, hops: usize) -> Option<String> {
    if let Some(asked) = query.get(UI_LOCALES) {
        return Some(asked.to_owned());
    }
    let onward = || {
        let address = destination::decode(query.get("redirect_to")?)?;
        Some(Params::parse(address.split_once('?')?.1))
    };
    let inner = query.get("request").map(Params::parse).or_else(onward)?;
    ui_locales(&inner, hops.checked_sub(1)?)
}
