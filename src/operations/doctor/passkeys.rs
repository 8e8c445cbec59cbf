//! Whether passkeys work at the base URL, and whether the administrators who need one have one.

use super::{Finding, NAMED, Severity, listed};
use crate::account::passkey::{relying_party, signs_in_alone};
use crate::context::Context;
use crate::failure::Failure;
use crate::policy::administrators;
use crate::store::Db;

pub(super) fn findings(db: &Db, cx: &Context) -> Result<[Option<Finding>; 3], Failure> {
    Ok([unavailable(cx), of_other_hosts(db, cx)?, missing(db, cx)?])
}

fn unavailable(cx: &Context) -> Option<Finding> {
    let cause = relying_party(cx).err()?;
    let (severity, effect) = match cx.settings.security.require_passkey.is_empty() {
        true => (Severity::Warning, ""),
        false => (
            Severity::Danger,
            " Nobody whom WARDKEY_REQUIRE_PASSKEY covers can sign in.",
        ),
    };
    Some(Finding {
        severity,
        check: "no-passkeys",
        what: format!("Passkeys are not offered at {}: {cause}.{effect}", cx.base),
        mend: "Set --base-url to an https address with a host name.",
    })
}

fn of_other_hosts(db: &Db, cx: &Context) -> Result<Option<Finding>, Failure> {
    let party = relying_party(cx).ok();
    let hosts = db.passkey_hosts()?.into_iter();
    let others = hosts.filter(|(host, _)| party.as_ref().is_none_or(|it| it.id() != host));
    Ok(listed(others.map(|(host, count)| format!("{host} ({count})"))).map(|hosts| Finding {
        severity: Severity::Warning,
        check: "passkeys-of-another-host",
        what: format!("Passkeys that were made for {hosts} do not work at {}.", cx.base),
        mend: "Go back to the earlier --base-url. Or have their users sign in with a recovery code and add new ones, and remove the old ones in the console.",
    }))
}

fn missing(db: &Db, cx: &Context) -> Result<Option<Finding>, Failure> {
    let shut_out = administrators::list(db, cx, NAMED + 1, |user| {
        Ok(cx.needs_passkey(db, user.id())? && !signs_in_alone(db, cx, user.id())?)
    })?;
    Ok(
        listed(shut_out.iter().map(|id| format!("User/{id}"))).map(|users| Finding {
            severity: Severity::Warning,
            check: "no-required-passkey",
            what: format!("A passkey is required of {users}, who cannot sign in for want of one."),
            mend: "Run `wardkey user reset NAME --link`, and add a passkey behind that link.",
        }),
    )
}
