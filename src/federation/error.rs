//! Why another server's word was not had, or not taken. Each sentence is safe to show.

use crate::crypto::jwt::JwtError;
use crate::failure::Failure;
use crate::outbound::http::CallError;
use crate::outbound::jwks::VerifyError;
use crate::resource::ResourceError;
use crate::text::Text;

/// Why a provider signed nobody in.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.text())]
pub enum ProviderError {
    Unknown,
    Misconfigured(String),
    TooLong,
    Stale,
    Denied,
    /// With the provider's error code.
    Refused(String),
    /// The cause names a host that may be private, so it is for the log.
    Call(#[from] CallError),
    Untrusted(String),
    NotMember,
    EmailTaken,
    Ambiguous,
    SeveralMatch,
    /// With the key of the reason.
    Unlinkable(&'static str),
    LinkedElsewhere,
    Unproved,
    LastWayIn,
    Overtaken,
    #[error(transparent)]
    Failure(#[from] Failure),
}

impl ProviderError {
    pub fn text(&self) -> Text {
        match self {
            Self::Unknown => Text::new("provider-unknown"),
            Self::Misconfigured(cause) => technical("provider-misconfigured", cause),
            Self::TooLong => Text::new("provider-too-long"),
            Self::Stale => Text::new("provider-stale"),
            Self::Denied => Text::new("provider-denied"),
            Self::Refused(code) => technical("provider-refused", code),
            Self::Call(error) => summarize(error),
            Self::Untrusted(cause) => technical("provider-untrusted", cause),
            Self::NotMember => Text::new("provider-not-member"),
            Self::EmailTaken => Text::new("provider-email-taken"),
            Self::Ambiguous => Text::new("provider-ambiguous"),
            Self::SeveralMatch => Text::new("provider-several-match"),
            Self::Unlinkable(key) => {
                Text::new("provider-unlinkable").with("reason", Text::new(key))
            }
            Self::LinkedElsewhere => Text::new("provider-linked-elsewhere"),
            Self::Unproved => Text::new("provider-unproved"),
            Self::LastWayIn => Text::new("provider-last-way-in"),
            Self::Overtaken => Text::new("provider-overtaken"),
            Self::Failure(_) => Text::of_english(&self.to_string()),
        }
    }
}

/// Why another server's token admits nobody.
#[derive(Debug, thiserror::Error)]
pub enum ForeignTokenError {
    /// It is ours, or no introspector knows it.
    #[error("The token is wrong, expired or revoked")]
    Unknown,
    #[error("The token is refused: {0}")]
    Refused(String),
    #[error("User is inactive")]
    InactiveUser,
    /// Trying again later may work.
    #[error("The token could not be checked. {}", summarize(.0))]
    Unchecked(CallError),
    #[error(transparent)]
    Failure(#[from] Failure),
}

impl ProviderError {
    pub(super) fn missing(field: &str) -> ProviderError {
        ProviderError::Misconfigured(format!("`{field}` is missing"))
    }

    pub(super) fn untrusted(reason: impl ToString) -> ProviderError {
        ProviderError::Untrusted(reason.to_string())
    }

    /// Anyone can write a callback's address, so only what looks like a code is repeated.
    pub(super) fn of_code(code: &str) -> ProviderError {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
        match code {
            "access_denied" | "user_cancelled_authorize" => ProviderError::Denied,
            _ if code.len() <= 64 && code.chars().all(is_plain) => {
                ProviderError::Refused(code.to_owned())
            }
            _ => ProviderError::Refused("with a malformed error code".to_owned()),
        }
    }
}

impl ForeignTokenError {
    pub(super) fn refused(reason: impl ToString) -> ForeignTokenError {
        ForeignTokenError::Refused(reason.to_string())
    }
}

fn summarize(error: &CallError) -> Text {
    match error {
        CallError::Timeout { .. } | CallError::Crowded => Text::new("provider-slow"),
        CallError::Url | CallError::Header { .. } | CallError::Failed { .. } => {
            Text::new("provider-unreachable")
        }
        CallError::Status { status, .. } => {
            Text::new("provider-status").with("status", i64::from(*status))
        }
        CallError::TooLarge { .. } => Text::new("provider-too-large"),
        CallError::NotJson { .. } => technical("provider-unexpected", "JSON"),
        CallError::Unexpected { expected, .. } => technical("provider-unexpected", expected),
    }
}

fn technical(key: &'static str, detail: &str) -> Text {
    Text::new(key).with("detail", Text::English(detail.to_owned()))
}

impl From<ResourceError> for ProviderError {
    fn from(error: ResourceError) -> ProviderError {
        match error {
            ResourceError::Duplicate(_) | ResourceError::Overtaken => ProviderError::Overtaken,
            other => other.unexpected().into(),
        }
    }
}

impl From<VerifyError> for ProviderError {
    fn from(error: VerifyError) -> ProviderError {
        match error {
            VerifyError::Token(error) => ProviderError::untrusted(error),
            VerifyError::Keys(error) => error.into(),
        }
    }
}

impl From<JwtError> for ForeignTokenError {
    fn from(error: JwtError) -> ForeignTokenError {
        ForeignTokenError::refused(error)
    }
}

impl From<VerifyError> for ForeignTokenError {
    fn from(error: VerifyError) -> ForeignTokenError {
        match error {
            VerifyError::Token(error) => error.into(),
            VerifyError::Keys(error) => ForeignTokenError::Unchecked(error),
        }
    }
}

impl From<ProviderError> for ForeignTokenError {
    fn from(error: ProviderError) -> ForeignTokenError {
        match error {
            ProviderError::Call(error) => ForeignTokenError::Unchecked(error),
            ProviderError::Failure(failure) => failure.into(),
            other => ForeignTokenError::refused(format_args!("it leads to no user. {other}")),
        }
    }
}
