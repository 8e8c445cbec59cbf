//! What all pages share: the theme, the language, the base path and the content security policy.

use std::sync::Arc;

use askama::Template;
use rouille::Response;

use super::language::{self, Choice, Wishes};
use super::phrase::Phrase;
use super::stamp::Stamp;
use super::theme::{Theme, web_address};
use crate::context::Context;
use crate::failure::Failure;
use crate::settings::Zone;
use crate::text::{Language, Text, ToText};
use crate::time::Timestamp;
use crate::web::call::Call;
use crate::web::csrf;
use crate::web::problem::Problem;
use crate::web::route::Reply;

/// The `frame` of `base.html`.
pub struct Frame {
    /// The base path, which goes before every link.
    pub base: String,
    pub brand: String,
    /// The theme's name for the site, if it has one.
    pub title: Option<String>,
    pub theme: Theme,
    pub forgot_password_url: Option<String>,
    pub language: Arc<Language>,
    /// The links to this page in each language. A page that a link could not show again has none.
    pub switch: Vec<Choice>,
    zone: Zone,
    /// For the hidden fields of `form.html`.
    pub csrf: String,
    pub stamp: Stamp,
}

impl Frame {
    pub fn of(call: &Call) -> Frame {
        let route = call.target.route;
        let wishes = (route.operation != "console").then(|| Wishes::of(call));
        let frame = Frame {
            csrf: csrf::token(&call.caller),
            stamp: Stamp::new(call.cx.now, call.caller.user_id()),
            ..Frame::themed(&call.cx, wishes.as_ref())
        };
        match wishes.is_some() && route.method == "GET" {
            true => frame.with_switch(call, call.request.raw_url()),
            false => frame,
        }
    }

    /// Offers the other languages, at a route that shows the same page.
    pub fn with_switch(self, call: &Call, page: &str) -> Frame {
        let switch = language::choices(&call.cx, page);
        Frame { switch, ..self }
    }

    /// An error page must render even if the data file cannot be read, so this cannot fail.
    /// Without wishes it is in English.
    pub(super) fn themed(cx: &Context, wishes: Option<&Wishes>) -> Frame {
        let config = cx.store.read(|db| db.auth_config()).unwrap_or_default();
        Frame {
            base: cx.base.path().to_owned(),
            brand: config.brand().to_owned(),
            title: config.title().map(str::to_owned),
            theme: Theme::of(&config),
            forgot_password_url: web_address(config.forgot_password_url()),
            language: wishes.map_or_else(
                || Language::english().clone(),
                |it| it.language(cx, &config),
            ),
            switch: Vec::new(),
            zone: cx.settings.server.timezone.clone(),
            csrf: String::new(),
            stamp: Stamp::default(),
        }
    }

    /// The text that has this key.
    pub fn t(&self, key: &'static str) -> Phrase<'_> {
        self.say(Text::new(key))
    }

    pub fn say(&self, text: impl ToText) -> Phrase<'_> {
        Phrase::new(&self.language, text.to_text())
    }

    /// An error or a notice, with its full stop.
    pub fn sentence(&self, text: impl ToText) -> Phrase<'_> {
        self.t("sentence").with("text", text)
    }

    /// In the clinic's time zone.
    pub fn time(&self, instant: &Timestamp) -> Text {
        self.zone.written(*instant)
    }

    pub fn address(&self, route: &str) -> String {
        format!("{}{route}", self.base)
    }

    /// Renders a page that was given this frame.
    pub fn show(&self, page: &impl Template) -> Reply {
        let html = page.render().map_err(Failure::internal)?;
        let policy = self.theme.content_security_policy();
        let page = Response::html(html).with_additional_header("Content-Security-Policy", policy);
        Ok(self.name_language(page))
    }

    /// One text without a page around it.
    pub fn in_plain(&self, text: &Text) -> Response {
        self.name_language(Response::text(self.language.say(text)))
    }

    fn name_language(&self, response: Response) -> Response {
        response
            .with_additional_header("Content-Language", self.language.tag().to_owned())
            .with_additional_header("Vary", "Accept-Language, Cookie")
    }

    /// Renders a form again, with the status and headers of what was wrong with it, if anything.
    pub fn show_with(&self, page: &impl Template, problem: Option<&Problem>) -> Reply {
        let response = self.show(page)?;
        Ok(match problem {
            Some(problem) => problem.mark(response),
            None => response,
        })
    }
}
