//! One group: its members, and the Role that it gives them.

use askama::Template;
use serde_json::json;

use super::{Records, people};
use crate::directory::scim;
use crate::model::provisioning::source_of;
use crate::model::{Client, Kind};
use crate::store::scim::{Lookup, Record, ResourceType};
use crate::web::console::change::{self, Halt};
use crate::web::console::parts::{Field, Form, Link};
use crate::web::console::rest::RestRequest;
use crate::web::console::{Console, roles};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

#[derive(Template)]
#[template(path = "console/provisioning/group.html")]
struct GroupPage<'a> {
    frame: &'a Console<'a>,
    back: Link,
    group: &'a Record,
    form: &'a Form,
    members: Records,
}

pub fn open(console: &Console) -> Reply {
    let (client, group) = named(console)?;
    let role = client.provisioning().role_map().roles([&group.id]).pop();
    show(
        console,
        &client,
        &group,
        &form(console)?.filled(|_| role.as_deref()),
    )
}

pub fn save(console: &Console) -> Reply {
    let (client, group) = named(console)?;
    let mut form = form(console)?.typed(console.call.form()?);
    roles::Spelling::of(console)?.check(&mut form, "role");
    if form.problem().is_some() {
        return show(console, &client, &group, &form);
    }
    let patch = json!({"scim": {"adoptUsers": client.provisioning().adopts_users(), "roles": {&group.id: form.get("role")}}});
    let request = RestRequest::on("PATCH", Kind::Client, client.id()).with(patch.clone());
    let cx = request.authorize(console.call)?;
    match change::amend(console, &cx, client.resource(), &patch) {
        Ok(()) => {}
        Err(Halt::Refused(error)) => {
            form.blame(error)?;
            return show(console, &client, &group, &form);
        }
        Err(halt) => return halt.reply(console),
    }
    let notice = match scim::catch_up(&console.call.cx)? {
        true => Notice::GroupMappedSoon,
        false => Notice::GroupMapped,
    };
    Ok(console.done(&super::route(&client, ""), notice))
}

fn named(console: &Console) -> Result<(Client, Record), Problem> {
    let client = super::named_client(console)?;
    let id = Lookup::Id(console.call.target.capture("group").unwrap_or_default());
    let source = source_of(client.id());
    let group = console
        .call
        .cx
        .store
        .read(|db| db.scim_record(&source, ResourceType::Group, id))?;
    Ok((
        client,
        group.ok_or_else(|| Problem::new(404, "This client has no such group"))?,
    ))
}

fn form(console: &Console) -> Result<Form, Problem> {
    let known = roles::known_names(console)?.into_iter().collect();
    Ok(Form::new([Field::text("role", "Role").fills("scim.roles").suggesting(known).hint(
        "Whoever can change this group in the directory can then give the role. Leave it empty for none.",
    )]))
}

fn show(console: &Console, client: &Client, group: &Record, form: &Form) -> Reply {
    let page = GroupPage {
        frame: console,
        back: super::page_of(console, client),
        group,
        form,
        members: people::listed(console, client, Some(Lookup::MembersOf(&group.id)))?,
    };
    console.show_with(&page, form.problem())
}
