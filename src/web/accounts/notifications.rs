//! Sending a Notification.

use crate::account::letters;
use crate::mail::outbox::{self, Outcome, Undelivered};
use crate::outbound::mail::MailError;
use crate::web::call::Call;
use crate::web::problem::Problem;
use crate::web::route::{Access, Reply, Route};

pub const ROUTES: &[Route] = &[Route::new(
    "POST",
    "/Notification/{id}/$send",
    "notification-send",
    Access::Policy,
    send,
)
.about("Mail a Notification now, and keep trying if the mail server is away")];

fn send(call: &Call) -> Reply {
    let (status, cause) = match outbox::send(&call.cx, call.id()?, letters::write)? {
        Outcome::Delivered(sent) => return Ok(call.reply(200, &sent.to_json())),
        Outcome::Postponed(waiting) => return Ok(call.reply(202, &waiting.to_json())),
        Outcome::Failed(cause) => (status_of(&cause), cause),
    };
    Err(Problem::new(
        status,
        format!("The mail was not sent: {cause}"),
    ))
}

fn status_of(cause: &Undelivered) -> u16 {
    match cause {
        Undelivered::Mail(MailError::Recipient(_) | MailError::Compose(_))
        | Undelivered::Unfit(_)
        | Undelivered::Withdrawn => 422,
        Undelivered::Mail(_) => 502,
        Undelivered::NoServer | Undelivered::Failure(_) => 503,
    }
}
