//! How mail is set up, and a test of it.

use askama::Template;
use serde_json::json;

use super::Console;
use super::parts::{Cell, Field, Form};
use super::rest::{self, RestRequest};
use crate::crypto::ordered_id;
use crate::mail::outbox;
use crate::model::Kind;
use crate::outbound::mail::{Proof, Security, Smtp, is_address};
use crate::resource::{self, Expect};
use crate::web::page::notice::Notice;
use crate::web::problem::Problem;
use crate::web::route::Reply;

#[derive(Template)]
#[template(path = "console/mail.html")]
struct MailPage<'a> {
    frame: &'a Console<'a>,
    /// Empty if no mail server is set.
    facts: Vec<(&'static str, Cell)>,
    /// Absent for a caller who may send none.
    form: Option<&'a Form>,
}

pub fn show(console: &Console) -> Reply {
    let own = console.call.user()?.email();
    page(console, &form().filled(|_| own))
}

/// Writes a Notification and sends it, so it takes the rights to both, and leaves their record.
pub fn send_test(console: &Console) -> Reply {
    let call = console.call;
    let mut form = form().typed(call.form()?);
    let to = form.get("to").unwrap_or_default().to_owned();
    let text = format!("This mail shows that {} can send mail.", call.cx.base);
    let subject = format!("A test mail from {}", console.brand);
    let data = json!({"to": to, "subject": subject, "body": text});
    let body = json!({"provider": "default", "providerData": data});

    let create = RestRequest::on_type("POST", Kind::Notification, &[]).with(body.clone());
    let cx = &create.authorize(call)?;
    let id = ordered_id();
    sending(&id).authorize(call)?;
    if !is_address(&to) {
        form.refuse("to", "Enter an e-mail address, such as name@clinic.example");
        return page(console, &form);
    }
    resource::save(cx, Kind::Notification, Some(&id), &body, Expect::Absent)?;
    match outbox::send_once(&call.cx, &id)? {
        Ok(()) => return Ok(console.done("/mail", Notice::TestMailSent)),
        Err(cause) => form.alert(Problem::new(502, format!("The mail was not sent: {cause}"))),
    }
    page(console, &form)
}

fn sending(id: &str) -> RestRequest {
    let address = rest::address(Kind::Notification, id);
    RestRequest::new("POST", format!("{address}/$send"))
}

fn form() -> Form {
    Form::new([Field::text("to", "Send it to").of_type("email").required()])
}

fn page(console: &Console, form: &Form) -> Reply {
    let settings = &console.call.cx.settings.mail;
    let server = settings.server(None);
    let facts = server.map(|it| facts(&it, settings.sends_notices()));
    let create = RestRequest::on_type("POST", Kind::Notification, &[]);
    let may_send = create.might_be_permitted(console.call)?
        && sending(&ordered_id()).is_permitted(console.call)?;
    let page = MailPage {
        frame: console,
        facts: facts.unwrap_or_default(),
        form: may_send.then_some(form),
    };
    console.show_with(&page, form.problem())
}

fn facts(server: &Smtp, sends_notices: bool) -> Vec<(&'static str, Cell)> {
    let encryption = match server.security {
        Security::None => "None",
        Security::StartTls => "STARTTLS",
        Security::Tls => "TLS",
    };
    let login = match &server.credentials {
        None => "None".to_owned(),
        Some((user, Proof::Password(_))) => format!("As {user}, with a password"),
        Some((user, Proof::OAuth(_))) => format!("As {user}, with an OAuth token"),
    };
    let notices = match sends_notices {
        true => "People are told when their password, address or factors change",
        false => "Off",
    };
    vec![
        (
            "Server",
            Cell::text(format!("{}:{}", server.host, server.port)),
        ),
        ("Encryption", Cell::text(encryption)),
        ("Sign-in", Cell::text(login)),
        ("Sender", Cell::text(&server.from)),
        ("Notices", Cell::text(notices)),
    ]
}
