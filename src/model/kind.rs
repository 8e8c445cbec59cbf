//! The resource types that Wardkey stores.

use std::fmt;

macro_rules! kinds {
    ($($kind:ident => $table:literal),* $(,)?) => {
        /// A resource type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Kind {
            $($kind),*
        }

        impl Kind {
            pub const ALL: &[Kind] = &[$(Kind::$kind),*];

            /// The type as `resourceType` and URLs spell it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Kind::$kind => stringify!($kind)),*
                }
            }

            /// The name of the type's table, unquoted.
            pub fn table(self) -> &'static str {
                match self {
                    $(Kind::$kind => $table),*
                }
            }
        }
    };
}

kinds! {
    AccessPolicy => "accesspolicy",
    AuditEvent => "auditevent",
    AuthConfig => "authconfig",
    Client => "client",
    Grant => "grant",
    IdentityProvider => "identityprovider",
    Notification => "notification",
    NotificationTemplate => "notificationtemplate",
    Registration => "registration",
    Role => "role",
    Scope => "scope",
    Session => "session",
    StructureDefinition => "structuredefinition",
    TokenIntrospector => "tokenintrospector",
    User => "user",
}

impl Kind {
    pub fn parse(name: &str) -> Option<Kind> {
        Kind::ALL.iter().copied().find(|kind| kind.name() == name)
    }

    /// The type that `name` is, give or take its case and a plural `s`.
    pub fn meant_by(name: &str) -> Option<Kind> {
        let singular = name.trim().trim_end_matches('s');
        Kind::ALL
            .iter()
            .copied()
            .find(|kind| kind.name().eq_ignore_ascii_case(singular))
    }

    /// Whether the type has a `<table>_history` twin. Sessions and AuditEvents are records already.
    pub fn keeps_history(self) -> bool {
        !matches!(self, Kind::Session | Kind::AuditEvent)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
