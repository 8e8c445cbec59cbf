//! What all pages share: the theme, the base path and the content security policy.

use askama::Template;
use rouille::Response;

use super::stamp::Stamp;
use super::theme::{Theme, web_address};
use crate::context::Context;
use crate::failure::Failure;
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
    /// For the hidden fields of `form.html`.
    pub csrf: String,
    pub stamp: Stamp,
}

impl Frame {
    pub fn of(call: &Call) -> Frame {
        Frame {
            csrf: csrf::token(&call.caller),
            stamp: Stamp::new(call.cx.now, call.caller.user_id()),
            ..Frame::themed(&call.cx)
        }
    }

    /// An error page must render even if the data file cannot be read, so this cannot fail.
    pub(super) fn themed(cx: &Context) -> Frame {
        let config = cx.store.read(|db| db.auth_config()).unwrap_or_default();
        Frame {
            base: cx.base.path().to_owned(),
            brand: config.brand().to_owned(),
            title: config.title().map(str::to_owned),
            theme: Theme::of(&config),
            forgot_password_url: web_address(config.forgot_password_url()),
            csrf: String::new(),
            stamp: Stamp::default(),
        }
    }

    /// Renders a page that was given this frame.
    pub fn show(&self, page: &impl Template) -> Reply {
        let html = page.render().map_err(Failure::internal)?;
        let policy = self.theme.content_security_policy();
        Ok(Response::html(html).with_additional_header("Content-Security-Policy", policy))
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
