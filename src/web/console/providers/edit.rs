//! Adding a provider by the form of its kind, and changing one.

use askama::Template;
use serde_json::{Value, json};

use super::sorts::{SORTS, Sort};
use super::{KIND, fields};
use crate::failure::Failure;
use crate::model::Resource;
use crate::model::federation::provider::{callback_route, label};
use crate::resource::Expect;
use crate::store::Db;
use crate::web::console::Console;
use crate::web::console::change::{self, Halt, Mode};
use crate::web::console::edit::Edit;
use crate::web::console::parts::Form;
use crate::web::console::rest::{self, RestRequest};
use crate::web::console::roles::Spelling;
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

#[derive(Template)]
#[template(path = "console/providers/sorts.html")]
struct Choice<'a> {
    frame: &'a Console<'a>,
    /// Each with the id that a new one would get.
    sorts: Vec<(&'static Sort, String)>,
}

#[derive(Template)]
#[template(path = "console/providers/add.html")]
struct Addition<'a> {
    frame: &'a Console<'a>,
    sort: &'a Sort,
    redirect: String,
    form: &'a Form,
}

/// The id is chosen here, because the provider must know the redirect address before it gives a secret.
pub fn choose(console: &Console) -> Reply {
    console.check_may_add(KIND)?;
    let with_id = |db: &Db, sort: &'static Sort| {
        let (mut id, mut number) = (sort.name.to_owned(), 1);
        while db.exists(KIND, &id)? {
            number += 1;
            id = format!("{}-{number}", sort.name);
        }
        Ok::<_, Failure>((sort, id))
    };
    let all = |db: &Db| {
        SORTS
            .iter()
            .map(|sort| with_id(db, sort))
            .collect::<Result<_, _>>()
    };
    console.show(&Choice {
        frame: console,
        sorts: console.call.cx.store.read(all)?,
    })
}

pub fn blank(console: &Console) -> Reply {
    let sort = chosen(console)?;
    console.check_may_add(KIND)?;
    let usual = json!({"title": sort.title, "active": true});
    show(console, sort, &fields::form(sort, &usual, true))
}

pub fn create(console: &Console) -> Reply {
    let (sort, id) = (chosen(console)?, console.call.id()?);
    let mut form = fields::form(sort, &Value::Null, true).typed(console.call.form()?);
    let mut body = json!({"id": id, "type": sort.of_type});
    let changes = fields::changes(sort, &Value::Null, &mut form, &Spelling::of(console)?);
    json_patch::merge(&mut body, &changes);
    if !form.is_complete() {
        return show(console, sort, &form);
    }
    let request = RestRequest::on_type("POST", KIND, &[]).with(body.clone());
    let cx = &request.authorize(console.call)?;
    match change::save(
        console,
        cx,
        (KIND, Some(id)),
        &body,
        Expect::Absent,
        Mode::Keep,
    ) {
        Ok(_) => Ok(console.done(&rest::address(KIND, id), Notice::ProviderAdded)),
        Err(Halt::Refused(error)) => {
            form.blame(error)?;
            show(console, sort, &form)
        }
        Err(halt) => halt.reply(console),
    }
}

pub fn open(console: &Console) -> Reply {
    let provider = &console.read(KIND)?;
    edit(sort_of(provider)?, provider).open(console)
}

pub fn save(console: &Console) -> Reply {
    let provider = &console.read(KIND)?;
    let sort = sort_of(provider)?;
    let spelling = &Spelling::of(console)?;
    edit(sort, provider).save(console, |form| {
        fields::changes(sort, provider, form, spelling)
    })
}

fn edit<'a>(sort: &Sort, provider: &'a Resource) -> Edit<'a> {
    Edit {
        resource: provider,
        title: "Edit provider",
        lead: "It keeps its users, so add a new provider for a different server.".into(),
        back: (label(provider).into(), rest::address(KIND, &provider.id)),
        form: fields::form(sort, provider, false),
    }
}

fn chosen(console: &Console) -> Result<&'static Sort, Problem> {
    let sort = console.call.target.capture("sort").and_then(Sort::named);
    sort.ok_or_else(|| Problem::new(404, "There is no such kind of provider"))
}

fn sort_of(provider: &Resource) -> Result<&'static Sort, Problem> {
    Sort::of(provider).ok_or_else(|| Problem::new(404, "This kind of provider has no form here"))
}

fn show(console: &Console, sort: &Sort, form: &Form) -> Reply {
    let page = Addition {
        frame: console,
        sort,
        redirect: console
            .call
            .cx
            .base
            .url(&callback_route(console.call.id()?)),
        form,
    };
    console.show_with(&page, form.problem())
}
