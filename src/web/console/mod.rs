//! The admin console. It has no rights of its own: whatever a page shows or an action does is first
//! put to the policies as the REST request that would show or do the same, a [`rest::RestRequest`].
//!
//! A route declares the read that its page stands on. A write is judged by its handler as well,
//! because policies must see its body. No page holds a stored secret, and none needs JavaScript.

mod action;
mod audit;
mod change;
mod chart;
mod clients;
mod dates;
mod directories;
mod download;
mod edit;
mod emergency;
mod evidence;
mod help_desk;
mod invitations;
mod listing;
mod logouts;
mod mail;
mod menu;
mod multipart;
mod next_steps;
mod overview;
mod parts;
mod policies;
mod providers;
mod provisioning;
mod resources;
mod rest;
mod review;
mod roles;
mod sessions;
mod settings;
mod shell;
mod staff;
mod subject;
mod tester;
mod users;

use super::page::assets::{self, CSS};
use super::route::{Access, Route};
use shell::Console;
pub use shell::is_open_to;

pub const TABLES: &[&[Route]] = &[PAGES, &[LOOK], ASSETS];

macro_rules! pages {
    (@access) => { Access::SignedIn };
    (@access $address:literal) => { Access::SameAs("GET", $address) };
    ($($method:ident $path:literal $(reads $address:literal)? => $handler:path,)*) => {
        &[$(Route::page(
            stringify!($method),
            concat!("/admin", $path),
            "console",
            pages!(@access $($address)?),
            |call| shell::serve(call, $handler),
        )),*]
    };
}

/// The two pages without a REST address are made of parts that each have their own.
const PAGES: &[Route] = pages! {
    GET  ""                                                       => overview::show,
    GET  "/resources"                                             => resources::list::types,

    GET  "/User"                          reads "/User"           => users::list::show,
    GET  "/add/User"                      reads "/User"           => users::details::blank,
    POST "/add/User"                      reads "/User"           => users::details::create,
    GET  "/User/{id}"                     reads "/User/{id}"      => users::profile::show,
    GET  "/User/{id}/edit"                reads "/User/{id}"      => users::details::open,
    POST "/User/{id}/edit"                reads "/User/{id}"      => users::details::save,
    POST "/User/{id}/roles"               reads "/User/{id}"      => users::roles::give,
    GET  "/User/{id}/passkeys/{passkey}"  reads "/User/{id}"      => users::passkeys::ask,
    POST "/User/{id}/passkeys/{passkey}"  reads "/User/{id}"      => users::passkeys::remove,
    GET  "/User/{id}/dates"               reads "/User/{id}"      => dates::open,
    POST "/User/{id}/dates"               reads "/User/{id}"      => dates::save,
    GET  "/deleted/User"                  reads "/User/_history"  => users::deleted::show,
    GET  "/invitations"                   reads "/User"           => invitations::list,
    POST "/invitations"                   reads "/User"           => invitations::invite_many,

    GET  "/staff"                         reads "/User"           => staff::upload::blank,
    POST "/staff"                         reads "/User"           => staff::upload::receive,
    GET  "/staff/{upload}/columns"        reads "/User"           => staff::columns::open,
    POST "/staff/{upload}/columns"        reads "/User"           => staff::columns::save,
    GET  "/staff/{upload}/preview"        reads "/User"           => staff::preview::open,
    POST "/staff/{upload}/preview"        reads "/User"           => staff::preview::confirm,

    GET  "/directories"                   reads "/IdentityProvider"      => directories::list,
    GET  "/add/directory/{preset}"        reads "/IdentityProvider"      => directories::form::open,
    POST "/add/directory/{preset}"        reads "/IdentityProvider"      => directories::form::save,
    GET  "/directories/{id}"              reads "/IdentityProvider/{id}" => directories::profile::show,
    POST "/directories/{id}"              reads "/IdentityProvider/{id}" => directories::profile::test,
    GET  "/directories/{id}/edit"         reads "/IdentityProvider/{id}" => directories::form::open,
    POST "/directories/{id}/edit"         reads "/IdentityProvider/{id}" => directories::form::save,
    GET  "/directories/{id}/preview"      reads "/IdentityProvider/{id}" => directories::preview::open,
    POST "/directories/{id}/preview"      reads "/IdentityProvider/{id}" => directories::preview::confirm,

    GET  "/Role"                          reads "/Role"           => roles::list::show,
    GET  "/add/Role"                      reads "/Role"           => roles::members::blank,
    POST "/add/Role"                      reads "/Role"           => roles::members::create,
    GET  "/help-desk"                     reads "/AccessPolicy"   => help_desk::blank,
    POST "/help-desk"                     reads "/AccessPolicy"   => help_desk::create,
    GET  "/role"                          reads "/Role"           => roles::members::show,
    POST "/role"                          reads "/Role"           => roles::members::add,
    GET  "/Role/{id}/dates/{from}"        reads "/Role/{id}"      => dates::open,
    POST "/Role/{id}/dates/{from}"        reads "/Role/{id}"      => dates::save,

    GET  "/Client"                        reads "/Client"         => clients::list::show,
    GET  "/add/Client"                    reads "/Client"         => clients::create::choose,
    GET  "/add/Client/{sort}"             reads "/Client"         => clients::create::blank,
    POST "/add/Client/{sort}"             reads "/Client"         => clients::create::create,
    GET  "/Client/{id}"                   reads "/Client/{id}"    => clients::profile::show,
    GET  "/Client/{id}/access"            reads "/Client/{id}"    => clients::entry::open,
    POST "/Client/{id}/access"            reads "/Client/{id}"    => clients::entry::save,
    GET  "/Client/{id}/sandbox"           reads "/Client/{id}"    => clients::sandbox::show,

    GET  "/provisioning"                  reads "/Client"         => provisioning::list,
    GET  "/add/provisioning"              reads "/Client"         => provisioning::setup::blank,
    POST "/add/provisioning"              reads "/Client"         => provisioning::setup::create,
    GET  "/provisioning/{id}"             reads "/Client/{id}"    => provisioning::overview::show,
    POST "/provisioning/{id}/leavers"     reads "/Client/{id}"    => provisioning::overview::decide,
    GET  "/provisioning/{id}/people"      reads "/Client/{id}"    => provisioning::people::show,
    GET  "/provisioning/{id}/settings"    reads "/Client/{id}"    => provisioning::setup::open,
    POST "/provisioning/{id}/settings"    reads "/Client/{id}"    => provisioning::setup::save,
    GET  "/provisioning/{id}/token"       reads "/Client/{id}"    => provisioning::setup::ask_for_token,
    POST "/provisioning/{id}/token"       reads "/Client/{id}"    => provisioning::setup::replace_token,
    GET  "/provisioning/{id}/groups/{group}" reads "/Client/{id}" => provisioning::group::open,
    POST "/provisioning/{id}/groups/{group}" reads "/Client/{id}" => provisioning::group::save,
    GET  "/IdentityProvider"                 reads "/IdentityProvider"      => providers::list,
    GET  "/add/IdentityProvider"             reads "/IdentityProvider"      => providers::edit::choose,
    GET  "/add/IdentityProvider/{sort}/{id}" reads "/IdentityProvider"      => providers::edit::blank,
    POST "/add/IdentityProvider/{sort}/{id}" reads "/IdentityProvider"      => providers::edit::create,
    GET  "/IdentityProvider/{id}"            reads "/IdentityProvider/{id}" => providers::profile::show,
    GET  "/IdentityProvider/{id}/edit"       reads "/IdentityProvider/{id}" => providers::edit::open,
    POST "/IdentityProvider/{id}/edit"       reads "/IdentityProvider/{id}" => providers::edit::save,
    GET  "/IdentityProvider/{id}/unlink"     reads "/IdentityProvider/{id}" => providers::profile::ask_whom_to_unlink,
    POST "/IdentityProvider/{id}/unlink"     reads "/IdentityProvider/{id}" => providers::profile::unlink,

    GET  "/Session"                       reads "/Session"        => sessions::list,
    GET  "/sign-out"                      reads "/Client"         => logouts::show,
    GET  "/AccessPolicy"                  reads "/AccessPolicy"   => policies::list,
    GET  "/tester"                        reads "/AccessPolicy"   => tester::blank,
    POST "/tester"                        reads "/AccessPolicy"   => tester::explain,
    GET  "/AuditEvent"                    reads "/AuditEvent"     => audit::list,
    GET  "/audit.csv"                     reads "/AuditEvent"     => audit::export::download,
    GET  "/integrity"                     reads "/AuditEvent"     => evidence::show,
    POST "/integrity"                     reads "/AuditEvent"     => evidence::verify,
    GET  "/integrity/checkpoint"          reads "/AuditEvent"     => evidence::give_checkpoint,
    GET  "/mail"                          reads "/Notification"   => mail::show,
    POST "/mail"                          reads "/Notification"   => mail::send_test,
    GET  "/review"                        reads "/User"           => review::show,
    GET  "/review.csv"                    reads "/User"           => review::as_csv,
    GET  "/review.json"                   reads "/User"           => review::as_json,
    GET  "/review/sign-off"               reads "/User"           => review::sign_off::open,
    POST "/review/sign-off"               reads "/User"           => review::sign_off::save,
    GET  "/emergency"                     reads "/AuditEvent"     => emergency::list,
    GET  "/emergency/{id}"                reads "/AuditEvent"     => emergency::open,
    POST "/emergency/{id}"                reads "/AuditEvent"     => emergency::review,
    GET  "/emergency-rule"                reads "/AuthConfig"     => emergency::rules::blank,
    POST "/emergency-rule"                reads "/AuthConfig"     => emergency::rules::add,
    POST "/emergency-rule/remove"         reads "/AuthConfig"     => emergency::rules::remove,
    GET  "/settings"                      reads "/AuthConfig"     => settings::sign_in::open,
    POST "/settings"                      reads "/AuthConfig"     => settings::sign_in::save,
    GET  "/settings/look"                 reads "/AuthConfig"     => settings::look::open,
    GET  "/settings/server"               reads "/AccessPolicy"   => settings::server::show,

    GET  "/{type}"                        reads "/{type}"         => resources::list::show,
    GET  "/new/{type}"                    reads "/{type}"         => resources::editor::blank,
    POST "/new/{type}"                    reads "/{type}"         => resources::editor::create,
    GET  "/{type}/{id}"                   reads "/{type}/{id}"    => resources::editor::open,
    GET  "/{type}/{id}/yaml"              reads "/{type}/{id}"    => resources::editor::open,
    POST "/{type}/{id}/yaml"              reads "/{type}/{id}"    => resources::editor::save,
    GET  "/{type}/{id}/do/{action}"       reads "/{type}/{id}"    => action::ask,
    POST "/{type}/{id}/do/{action}"       reads "/{type}/{id}"    => action::carry_out,
    GET  "/{type}/{id}/history"           reads "/{type}/{id}/_history" => resources::history::show,
    GET  "/{type}/{id}/restore/{version}" reads "/{type}/{id}/_history/{version}" => resources::restore::ask,
    POST "/{type}/{id}/restore/{version}" reads "/{type}/{id}/_history/{version}" => resources::restore::carry_out,
};

/// A full administrator may send far more than a logo holds, so that a photo is refused in words.
const LOOK: Route = pages! { POST "/settings/look" reads "/AuthConfig" => settings::look::submit, }
    [0]
.taking_bundles();

const ASSETS: &[Route] = &[
    assets::route("/admin/look.css", |call| {
        assets::serve(call, CSS, include_bytes!("../../../static/look.css"))
    }),
    assets::route("/admin/console.css", |call| {
        assets::serve(call, CSS, include_bytes!("../../../static/console.css"))
    }),
    assets::route("/admin/console.js", |call| {
        let script = include_bytes!("../../../static/console.js");
        assets::serve(call, assets::JS, script)
    }),
];
