//! A line for the page after a redirect that says what has just been done. A short-lived cookie
//! names it, so no address can make a page say something.

use rouille::Response;

use crate::text::Text;
use crate::web::call::Call;
use crate::web::cookies;

const COOKIE: &str = "notice";
const LIFE: i64 = 30;

/// The pages that show a notice. One that is meant for an administrator would puzzle on the login page.
#[derive(PartialEq, Eq)]
enum Place {
    Account,
    Console,
}

macro_rules! notices {
    ($($place:ident $name:ident => $text:literal,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Notice {
            $($name),*
        }

        fn text_of(name: &str, place: &Place) -> Option<&'static str> {
            match name {
                $(stringify!($name) if *place == Place::$place => Some($text),)*
                _ => None,
            }
        }
    };
}

// A notice for the account pages has a key. The console is in English.
notices! {
    Account PasswordSet => "notice-password-set",
    Account PasswordSetWhileBarred => "notice-password-set-barred",
    Account WeakPasswordSet => "notice-weak-password-set",
    Account PasswordRemoved => "notice-password-removed",
    Account SignedOut => "notice-signed-out",
    Account SessionEnded => "notice-session-ended",
    Account ProviderLinked => "notice-provider-linked",
    Account ProviderUnlinked => "notice-provider-unlinked",
    Account Revoked => "notice-revoked",
    Account EmergencyTaken => "notice-emergency-taken",
    Account EmergencyEnded => "notice-emergency-ended",
    Account PasskeyAdded => "notice-passkey-added",
    Account PasskeyRenamed => "notice-passkey-renamed",
    Account PasskeyRemoved => "notice-passkey-removed",
    Account SecondFactorOff => "notice-factor-off",

    Console Saved => "Saved",
    Console Deleted => "Deleted",
    Console Synced => "The directory is synced",
    Console Restored => "The earlier version is restored",
    Console SignedOff => "Your sign-off is in the audit trail",
    Console Reviewed => "Your review is recorded",
    Console UserAdded => "The user is added. Invite them, so that they can choose a password",
    Console Invited => "The invitation is on its way",
    Console AllInvited => "The invitations are on their way",
    Console InvitationWithdrawn => "The invitation is withdrawn",
    Console ResetLinkMailed => "The reset link is on its way",
    Console TestMailSent => "The mail server has taken the test mail. Check that it arrives",
    Console HelpDeskReady => "The help desk is set up. Its members sign in to this console",
    Console RoleGiven => "The role is given",
    Console RoleTaken => "The role is taken away",
    Console Promoted => "The user is a full administrator now",
    Console SecondFactorCleared => "The second factor is cleared",
    Console PasskeyRevoked => "The passkey is removed, and the user is signed out everywhere",
    Console ThrottleLifted => "The user can try to sign in again at once",
    Console UserSignedOut => "The user is signed out everywhere",
    Console Deactivated => "The user is deactivated and signed out",
    Console Activated => "The user can sign in again",
    Console ProviderAdded => "The provider is added",
    Console UserUnlinked => "The user is unlinked from the provider",
    Console ClientAdded => "The client is added",
    Console GroupMapped => "Saved. The members' roles are up to date",
    Console GroupMappedSoon => "Saved. The members' roles are being brought up to date",
    Console LeaversConfirmed => "The leavers are deactivated and signed out",
    Console LeaversDismissed => "They stay. Correct the directory, or it will ask again",
    Console SwitchedOff => "The client is switched off",
    Console SwitchedOn => "The client is switched on",
    Console ListedSessionEnded => "The session is ended",
}

pub fn leave(call: &Call, response: Response, notice: Notice) -> Response {
    let name = format!("{notice:?}");
    cookies::set(&call.cx.base, response, COOKIE, &name, LIFE)
}

/// The text of the notice that waits for this page. The answer to a form speaks for itself.
pub fn pending(call: &Call) -> Option<&'static str> {
    let route = call.target.route;
    let place = match route.path.starts_with("/admin") {
        true => Place::Console,
        false => Place::Account,
    };
    cookies::values(call.request, COOKIE)
        .find_map(|name| text_of(name, &place))
        .filter(|_| route.method == "GET")
}

/// The same on a page that is translated.
pub fn told(call: &Call) -> Option<Text> {
    pending(call).map(Text::new)
}

/// For the response that shows the notice, so that it is shown once.
pub fn dismiss(call: &Call, response: Response) -> Response {
    match pending(call) {
        Some(_) => cookies::clear(&call.cx.base, response, COOKIE),
        None => response,
    }
}
