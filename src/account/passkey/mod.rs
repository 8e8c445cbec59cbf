//! The method of passkeys and security keys: asking for one, checking it, and looking after them.

pub mod challenge;
pub(super) mod check;
pub mod registration;
pub mod upkeep;

use crate::model::passkey::{LONGEST_NAME, MOST_PER_USER};
pub use crate::policy::passkeys::{relying_party, signs_in_alone, works_here};
use crate::text::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.text())]
pub enum PasskeyError {
    Unavailable,
    /// The challenge is too old, used, or was made for another browser or purpose.
    Stale,
    Unknown,
    Invalid,
    Copied,
    SecondStepOnly,
    TooWeak,
    Duplicate,
    TooMany,
    Name,
}

impl PasskeyError {
    pub fn text(self) -> Text {
        match self {
            Self::Unavailable => Text::new("passkey-unavailable"),
            Self::Stale => Text::new("passkey-stale"),
            Self::Unknown => Text::new("passkey-unknown"),
            Self::Invalid => Text::new("passkey-invalid"),
            Self::Copied => Text::new("passkey-copied"),
            Self::SecondStepOnly => Text::new("passkey-password-first"),
            Self::TooWeak => Text::new("passkey-too-weak"),
            Self::Duplicate => Text::new("passkey-duplicate"),
            Self::TooMany => Text::new("passkey-too-many").with("most", MOST_PER_USER),
            Self::Name => Text::new("passkey-bad-name").with("most", LONGEST_NAME),
        }
    }
}
