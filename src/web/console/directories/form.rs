//! Adding a directory from a preset, and changing one.

use serde_json::{Value, json};

use super::{ROUTE, TITLE, link_to, named, route};
use crate::directory::ldap;
use crate::model::ldap::Directory;
use crate::model::{Fields, Kind, Object, fields};
use crate::resource::{Expect, ResourceError};
use crate::web::console::Console;
use crate::web::console::change::{self, Halt, Mode};
use crate::web::console::edit::OVERTAKEN;
use crate::web::console::parts::{Field, Form, FormPage, duration, lists};
use crate::web::console::rest::RestRequest;
use crate::web::console::roles::Spelling;
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

const PASSWORD: &str = "bindPassword";
const ARROW: &str = "->";
/// The fields that are stored below `ldap` as they are typed.
const TEXTS: [&str; 11] = [
    "caFile",
    "caCertificate",
    "bindDn",
    "baseDn",
    "userFilter",
    "domain",
    "groupBaseDn",
    "passwordHelp",
    "attributes.userName",
    "attributes.email",
    "attributes.employeeNumber",
];
const ENCRYPTION: &[(&str, &str)] = &[
    ("", "StartTLS, except on this machine"),
    ("true", "StartTLS always"),
    ("false", "None: passwords can be read on the network"),
];

/// What differs between vendors in the form. Filters and attributes follow from `vendor`.
pub(super) struct Preset {
    pub vendor: &'static str,
    pub label: &'static str,
    id: &'static str,
    account_hint: &'static str,
    filter_hint: &'static str,
    name_hint: &'static str,
    number_hint: &'static str,
}

pub(super) const PRESETS: [Preset; 2] = [
    Preset {
        vendor: "active-directory",
        label: "Active Directory",
        id: "ad",
        account_hint: "An ordinary account that may read the directory, such as wardkey@clinic.example.",
        filter_hint: "An LDAP filter, such as (department=Ward A). Empty means every user below the base DN.",
        name_hint: "Empty means sAMAccountName.",
        number_hint: "Empty means employeeID.",
    },
    Preset {
        vendor: "openldap",
        label: "OpenLDAP",
        id: "ldap",
        account_hint: "A DN that may read the directory, such as cn=wardkey,dc=clinic,dc=example. Empty reads anonymously.",
        filter_hint: "An LDAP filter, such as (employeeType=staff). Empty means every person with a uid below the base DN.",
        name_hint: "Empty means uid.",
        number_hint: "Empty means employeeNumber.",
    },
];

/// The form of a new directory, or of a stored one.
struct Draft {
    preset: &'static Preset,
    stored: Option<Directory>,
}

pub fn open(console: &Console) -> Reply {
    let draft = Draft::of(console)?;
    draft.show(console, draft.filled())
}

pub fn save(console: &Console) -> Reply {
    let draft = Draft::of(console)?;
    let mut form = draft.filled().typed(console.call.form()?);
    let body = draft.body(console, &mut form)?;
    if !form.is_complete() {
        return draft.show(console, form);
    }
    let (id, expect) = match &draft.stored {
        Some(stored) => (stored.id().to_owned(), change::expected(console)?),
        None => (
            form.get("id").unwrap_or_default().to_owned(),
            Expect::Absent,
        ),
    };
    let request = RestRequest::on("PUT", Kind::IdentityProvider, &id).with(body.clone());
    let (cx, target) = (
        request.authorize(console.call)?,
        (Kind::IdentityProvider, Some(&*id)),
    );
    match change::save(console, &cx, target, &body, expect, Mode::Keep) {
        Ok(_) => Ok(console.done(&route(&id), Notice::Saved)),
        Err(Halt::Refused(ResourceError::VersionMismatch | ResourceError::Overtaken)) => {
            let mut form = draft.filled();
            form.alert(Problem::new(409, OVERTAKEN));
            draft.show(console, form)
        }
        Err(Halt::Refused(error)) => {
            form.blame(error)?;
            draft.show(console, form)
        }
        Err(halt) => halt.reply(console),
    }
}

impl Draft {
    fn of(console: &Console) -> Result<Draft, Problem> {
        ldap::check_may_manage(&console.call.cx)?;
        let asked = console.call.target.capture("preset");
        let stored = asked.is_none().then(|| named(console)).transpose()?;
        let vendor = asked.or(stored
            .as_ref()
            .and_then(|it| it.resource().text("ldap.vendor")));
        let preset = PRESETS.iter().find(|it| Some(it.vendor) == vendor);
        let preset =
            preset.ok_or_else(|| Problem::new(404, "There is no such kind of directory"))?;
        Ok(Draft { preset, stored })
    }

    fn filled(&self) -> Form {
        let mut form = Form::new(self.fields());
        for field in &mut form.fields {
            field.value = match (&self.stored, field.name) {
                (Some(stored), name) => shown(stored, name),
                (None, "id") => self.preset.id.into(),
                (None, "title") => self.preset.label.into(),
                (None, _) => String::new(),
            };
        }
        form
    }

    fn fields(&self) -> impl Iterator<Item = Field> {
        let (preset, is_new) = (self.preset, self.stored.is_none());
        let field = |name, path, label, hint| Field::text(name, label).fills(path).hint(hint);
        let password_hint = match is_new {
            true => "",
            false => {
                "Leave it empty to keep it. Type it again if you add a server, or change the encryption or the CA."
            }
        };
        let fields = [
            field("title", "title", "Name", "What your staff call it.").required(),
            field("id", "id", "Id", "It names the directory in commands and in the API.").required(),
            field("active", "active", "Switched on: its people can sign in, and it is synced", "For a new directory, test it and look at its preview first.").tick(),
            field("servers", "ldap.servers", "Servers", "One to a line, such as ldaps://dc1.clinic.example. If one is down, the next is tried.").lines().required().under("Connection"),
            field("startTls", "ldap.startTls", "Encryption for ldap:// addresses", "").choice(ENCRYPTION),
            field("caFile", "ldap.caFile", "CA file", "The path on this server of the certificate that signed the directory's. Without a CA, the system's are trusted."),
            field("caCertificate", "ldap.caCertificate", "Or paste the CA's certificate", "It begins with -----BEGIN CERTIFICATE-----.").lines(),
            field("bindDn", "ldap.bindDn", "Service account", preset.account_hint),
            field(PASSWORD, "ldap.bindPassword", "Its password", password_hint).of_type("password"),
            field("baseDn", "ldap.baseDn", "Base DN", "Everyone below it can sign in, such as OU=Staff,DC=clinic,DC=example.").required().under("People"),
            field("userFilter", "ldap.userFilter", "Only those who match", preset.filter_hint),
            field("domain", "ldap.domain", "Domain name", "The CLINIC of CLINIC\\name. Empty accepts any."),
            field("adoptUsers", "ldap.adoptUsers", "Take over matching users who exist here already", "They match by employee number, user name or e-mail address, and then sign in with the directory's password. An administrator is never taken over.").tick(),
            field("passwordHelp", "ldap.passwordHelp", "Where to change a password", "Shown to people who try to change or reset theirs here."),
            field("roles", "roles", "Groups that give Roles", "One to a line, such as Ward A -> nurse. Name a group, or give its DN. Members of nested groups count.").lines().under("Roles"),
            field("groupBaseDn", "ldap.groupBaseDn", "Base DN of the groups", "Empty means the whole domain."),
            field("syncInterval", "ldap.syncInterval", "Sync every", "A leaver is signed out within this time. Empty means 5 minutes, and 0 only on demand.").under("Sync"),
            field("attributes.userName", "ldap.attributes.userName", "Attribute of the user name", preset.name_hint),
            field("attributes.email", "ldap.attributes.email", "Attribute of the e-mail address", "Empty means mail."),
            field("attributes.employeeNumber", "ldap.attributes.employeeNumber", "Attribute of the employee number", preset.number_hint),
        ];
        fields.into_iter().filter(move |it| match it.name {
            "id" => is_new,
            "domain" => preset.vendor == PRESETS[0].vendor,
            _ => true,
        })
    }

    /// The whole resource, with what the form does not show left as it is.
    fn body(&self, console: &Console, form: &mut Form) -> Result<Value, Problem> {
        let mut body = Value::from(self.stored.as_ref().map_or_else(Object::new, |it| {
            let mut body = it.resource().copy_of_body();
            fields::mask_secrets(&mut body, &it.resource().secrets);
            body
        }));
        let mut set = |path: &str, value: Value| {
            json_patch::merge(&mut body, &change::setting(path, Value::Null));
            json_patch::merge(&mut body, &change::setting(path, value));
        };
        let interval = match form.get("syncInterval") {
            Some("0") => Some(0),
            _ => form.seconds("syncInterval"),
        };
        let map = json!(role_map(form));
        let stored = self.stored.as_ref().map(|it| it.role_map());
        Spelling::of(console)?.check_map(form, "roles", &map, stored);
        set(
            "roles",
            json!(map.as_object().map(|map| json!({"map": map}))),
        );
        set("type", json!("ldap"));
        set("title", json!(form.get("title")));
        set("active", json!(form.get("active").is_some()));
        set("ldap.vendor", json!(self.preset.vendor));
        let servers = lists::words(form.get("servers").unwrap_or_default());
        set("ldap.servers", json!(servers));
        set(
            "ldap.startTls",
            json!(form.get("startTls").and_then(|it| it.parse::<bool>().ok())),
        );
        set(
            "ldap.adoptUsers",
            json!(form.get("adoptUsers").map(|_| true)),
        );
        set("ldap.syncInterval", json!(interval));
        for name in TEXTS {
            // A browser sends line breaks as CRLF, and that must not count as another CA.
            let is_kept = self.stored.as_ref().is_some_and(|it| {
                (shown(it, name).split_whitespace())
                    .eq(form.get(name).unwrap_or_default().split_whitespace())
            });
            if !is_kept {
                set(&format!("ldap.{name}"), json!(form.get(name)));
            }
        }
        // A password may begin or end with a space, so it is taken as it was sent.
        let typed = console.call.form()?.get(PASSWORD);
        if typed.is_some() || form.get("bindDn").is_none() {
            set("ldap.bindPassword", json!(typed));
            set("ldap._bindPassword", Value::Null);
        }
        Ok(body)
    }

    fn show(&self, console: &Console, form: Form) -> Reply {
        let (back, title) = match &self.stored {
            Some(stored) => (link_to(console, stored), "Edit the directory".into()),
            None => (
                console.link(TITLE, ROUTE),
                format!("Add {}", self.preset.label),
            ),
        };
        let page = FormPage {
            frame: console,
            back,
            title: &title,
            lead: "People sign in with their directory password, and their groups give them Roles.",
            form: &form,
            version: self.stored.as_ref().map(|it| it.resource().version),
            submit: "Save",
        };
        console.show_with(&page, form.problem())
    }
}

/// What the form's field of this name holds for a stored directory.
fn shown(directory: &Directory, name: &str) -> String {
    let (resource, path) = (directory.resource(), format!("ldap.{name}"));
    let tick = |is_on: bool| String::from(if is_on { "on" } else { "" });
    let line = |(group, role): (&String, &Value)| {
        format!("{group} {ARROW} {}", role.as_str().unwrap_or_default())
    };
    match name {
        "title" => directory.label().into(),
        "active" => tick(directory.is_active()),
        "adoptUsers" => tick(directory.adopts()),
        "startTls" => resource
            .flag(&path)
            .map(|it| it.to_string())
            .unwrap_or_default(),
        "syncInterval" if directory.sync_interval().is_none() => "0".into(),
        "syncInterval" => duration::written(resource.integer(&path)),
        "roles" => Vec::from_iter(
            directory
                .role_map()
                .as_object()
                .into_iter()
                .flatten()
                .map(line),
        )
        .join("\n"),
        _ => Vec::from_iter(resource.texts(&path)).join("\n"),
    }
}

/// The typed lines as a map. A line that cannot be read is marked.
fn role_map(form: &mut Form) -> Option<Object> {
    let (text, mut map) = (form.get("roles")?.replace('→', ARROW), Object::new());
    for line in text.lines().map(str::trim).filter(|it| !it.is_empty()) {
        let pair = line
            .rsplit_once(ARROW)
            .map(|(group, role)| (group.trim(), role.trim()));
        let fault = match pair {
            Some((group, _)) if map.contains_key(group) => {
                format!("{group} is listed twice; a group gives one Role")
            }
            Some((group, _)) if group.contains(ARROW) => {
                format!("Put each group of “{line}” on a line of its own")
            }
            Some((group, role)) if !group.is_empty() && !role.is_empty() => {
                map.insert(group.into(), role.into());
                continue;
            }
            _ => format!("Write “{line}” as a group, {ARROW} and a Role"),
        };
        form.refuse("roles", &fault);
    }
    Some(map)
}
