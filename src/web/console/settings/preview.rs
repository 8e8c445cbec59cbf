//! A sample of the login page in a look that may not be saved yet, once light and once dark.
//!
//! Each is a `srcdoc` frame that brings its styles and its logo along. So nothing is stored, no page
//! of ours has to allow framing, and a stylesheet in the making cannot reach the console around it.
//! The stylesheet at `styleUrl` is left out: no console page asks another server for anything.

use askama::Template;
use data_encoding::BASE64;
use serde_json::Value;

use crate::failure::Failure;
use crate::model::Fields;
use crate::model::auth_config::PRODUCT;
use crate::model::look::color::{Color, Scheme};
use crate::model::look::{self, Asset, Look};
use crate::web::console::Console;
use crate::web::page::theme;

const OUR_CSS: &str = include_str!("../../../../static/wardkey.css");

pub struct Preview {
    pub views: Vec<View>,
    /// The content security policy of the page that shows them, which its frames inherit.
    pub policy: String,
}

pub struct View {
    pub label: &'static str,
    pub class: &'static str,
    /// The shade that stands in for the clinic's colour, if that cannot be read here.
    pub shade: Option<Color>,
    pub html: String,
}

#[derive(Template)]
#[template(path = "console/settings/sample.html")]
struct Sample<'a> {
    scheme: &'a str,
    stylesheets: Vec<String>,
    mark: &'a str,
    has_logo: bool,
    brand: &'a str,
    title: Option<&'a str>,
}

impl Preview {
    pub fn of(console: &Console, config: &Value) -> Result<Preview, Failure> {
        let (look, base) = (Look::of(config), &console.call.cx.base);
        let shield = || base.link("/auth/static/icon.svg");
        let mark = theme::mark(&look)
            .as_ref()
            .map_or_else(shield, data_address);
        let sheets = [
            Some(Asset::stylesheet(OUR_CSS)),
            theme::basics(&look),
            look.css.clone(),
        ];

        let view = |(scheme, label, class): (Scheme, &'static str, &'static str)| {
            let held = sheets
                .iter()
                .flatten()
                .map(|it| data_address(&held_to(class, it)));
            let sample = Sample {
                scheme: class,
                stylesheets: held.collect(),
                mark: &mark,
                has_logo: look.logo.is_some(),
                brand: config.text(look::BRAND).unwrap_or(PRODUCT),
                title: config.text(look::TITLE),
            };
            let shade = look.color.map(|it| it.palette(scheme).accent);
            Ok(View {
                label,
                class,
                shade: shade.filter(|_| shade != look.color),
                html: sample.render().map_err(Failure::internal)?,
            })
        };
        let schemes = [
            (Scheme::Light, "Light", "light"),
            (Scheme::Dark, "Dark", "dark"),
        ];
        Ok(Preview {
            views: schemes
                .into_iter()
                .map(view)
                .collect::<Result<_, Failure>>()?,
            policy: theme::policy(" data:"),
        })
    }
}

/// Answers a stylesheet's questions about the scheme. Not every browser lets a frame have a scheme
/// of its own.
fn held_to(scheme: &str, sheet: &Asset) -> Asset {
    const FEATURE: &str = "(prefers-color-scheme";
    let css = String::from_utf8_lossy(&sheet.content);
    let mut pieces = css.split(FEATURE);
    let mut held = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (value, rest) = piece.split_once(')').unwrap_or_default();
        let holds = value.contains(scheme);
        held.extend([
            if holds {
                "(min-width: 0)"
            } else {
                "(max-width: 0)"
            },
            rest,
        ]);
    }
    Asset::stylesheet(held)
}

/// RFC 2397.
fn data_address(asset: &Asset) -> String {
    let media_type = asset.media_type.replace(' ', "");
    format!("data:{media_type};base64,{}", BASE64.encode(&asset.content))
}
