//! Syncing a staff list: upload, columns, preview. These pages are for full administrators alone.

pub mod columns;
pub mod preview;
pub mod upload;

use std::sync::Arc;

use super::Console;
use super::parts::Link;
use crate::operations::import::staff::{self, Preview, StaffList};
use crate::operations::import::uploads::{Stage, Upload};
use crate::web::problem::Problem;

const GONE: &str =
    "An upload is kept for an hour, and this one is gone. Upload the file again under Users";

/// An upload that waits to be confirmed, read as its mapping says.
struct Draft<'a> {
    file: Arc<[u8]>,
    list: StaffList<'a>,
    preview: Preview,
}

/// The way to these pages, for those who may use them.
pub fn button(console: &Console) -> Result<Option<Link>, Problem> {
    let is_offered = console.is_full_administrator()?;
    Ok(is_offered.then(|| console.link("Sync a staff list", "/staff")))
}

/// The caller's own upload that the route names.
fn named_upload(console: &Console) -> Result<Upload, Problem> {
    let call = console.call;
    staff::check_may_sync(&call.cx)?;
    let id = call.target.capture("upload").unwrap_or_default();
    let found = call.app.uploads.find(id, call.user()?.id(), call.cx.now);
    found.ok_or_else(|| Problem::new(410, GONE))
}

impl<'a> Draft<'a> {
    /// `None` once the upload has been applied.
    fn of(console: &Console<'a>, upload: &Upload) -> Result<Option<Draft<'a>>, Problem> {
        let Stage::Waiting { file, mapping } = upload.stage.clone() else {
            return Ok(None);
        };
        let mut list = StaffList::open(&console.call.cx, &upload.list)?;
        list.mapping = mapping;
        let preview = list.preview(&file[..], None, true)?;
        Ok(Some(Draft {
            file,
            list,
            preview,
        }))
    }
}

/// The route below `/admin` of one of an upload's pages.
fn route(id: &str, page: &str) -> String {
    format!("/staff/{id}/{page}")
}

fn go_to(console: &Console, id: &str, page: &str) -> rouille::Response {
    console.call.redirect(&format!("/admin{}", route(id, page)))
}
