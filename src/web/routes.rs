//! The route table. It imports every handler, so no handler imports it: one that must look up a
//! route asks [`Call::router`](super::call::Call::router).

use super::route::Route;
use super::router::Router;
use super::{
    accounts, console, federation, fhir, oauth, openapi, operations, page, policies, resources,
    scim, search,
};
use crate::app::App;

/// Each area declares its routes beside their handlers. The first route that fits wins.
const AREAS: &[&[&[Route]]] = &[
    fhir::TABLES,
    oauth::TABLES,
    policies::TABLES,
    accounts::TABLES,
    operations::TABLES,
    federation::TABLES,
    scim::TABLES,
    search::TABLES,
    &[openapi::ROUTES],
    resources::TABLES,
    console::TABLES,
    &[page::assets::ROUTES, page::theme::ROUTES],
];

pub const ROUTER: Router = Router::new(AREAS);

/// The routes that this server has.
pub fn of(app: &App) -> Router {
    ROUTER.with_upstream(app.upstream.is_some())
}
