//! The changes to an account that its owner is told about.

use serde::{Deserialize, Serialize};

use crate::text::Text;

/// The names are part of the data file's format.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Change {
    PasswordSet,
    PasswordRemoved,
    Address,
    AuthenticatorAdded,
    AuthenticatorReplaced,
    AuthenticatorRemoved,
    /// Codes are sent another way, or are no longer sent.
    CodeDelivery,
    RecoveryCodesRenewed,
    PasskeyAdded,
    PasskeyRemoved,
    ProviderLinked,
    ProviderUnlinked,
}

impl Change {
    pub fn sentence(self) -> Text {
        Text::new(match self {
            Change::PasswordSet => "change-password-set",
            Change::PasswordRemoved => "change-password-removed",
            Change::Address => "change-address",
            Change::AuthenticatorAdded => "change-codes-on",
            Change::AuthenticatorReplaced => "change-app-replaced",
            Change::AuthenticatorRemoved => "change-codes-off",
            Change::CodeDelivery => "change-code-delivery",
            Change::RecoveryCodesRenewed => "change-recovery-codes",
            Change::PasskeyAdded => "change-passkey-added",
            Change::PasskeyRemoved => "change-passkey-removed",
            Change::ProviderLinked => "change-provider-linked",
            Change::ProviderUnlinked => "change-provider-unlinked",
        })
    }
}

/// All that the mail about a change is made from. It describes the user as they were before, so
/// whoever made the change chooses neither the recipient nor any of the words.
#[derive(Default, Serialize, Deserialize)]
pub struct Notice {
    pub to: String,
    pub account_name: String,
    pub display_name: String,
    pub language: Option<String>,
    pub changes: Vec<Change>,
}
