//! Where each `type` of provider lives, and how it departs from OpenID Connect.

use super::web_url;
use crate::model::Fields;

pub struct Dialect {
    /// The hosted service.
    pub home: Option<Endpoints<&'static str>>,
    /// The paths under `base_url` of a self-hosted edition that offers no discovery.
    pub paths: Option<Endpoints<&'static str>>,
    /// Asked for unless the provider lists `scopes`.
    pub scopes: &'static [&'static str],
    /// The fixed parameters of the authorization request.
    pub request: &'static [(&'static str, &'static str)],
    /// The parameters of an app's request that the provider understands too.
    pub hints: &'static [&'static str],
    /// The parameter that makes it ask who is there, unless it always does.
    pub ask_again: Option<(&'static str, &'static str)>,
    pub grant_type: &'static str,
    /// The parameter of the token request that carries the code.
    pub code_parameter: &'static str,
    pub proof: ClientProof,
    /// The word before the access token in `Authorization`.
    pub scheme: &'static str,
    /// The claim that holds the e-mail address.
    pub email: &'static str,
    /// The claims that hold the full, the given and the family name.
    pub names: [&'static str; 3],
    /// The callback's parameter that holds the name, which no token has.
    pub name_parameter: Option<&'static str>,
    /// Claims that may hold the user's secrets, and so are not kept.
    pub secret_claims: &'static [&'static str],
    pub lists: Option<Lists>,
}

#[derive(Clone, Copy, Default)]
pub struct Endpoints<T> {
    pub issuer: Option<T>,
    pub authorize: Option<T>,
    pub token: Option<T>,
    pub userinfo: Option<T>,
    pub jwks: Option<T>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClientProof {
    /// The secret, in the header if the provider takes it there (RFC 6749 §2.3.1).
    Secret,
    SecretInBody,
    /// The secret, sent as if it were an assertion.
    SecretAsAssertion,
    /// An ES256 JWT in place of the secret.
    SignedSecret,
    /// RFC 7523 §2.2.
    PrivateKey,
}

/// Paged lists, below the userinfo endpoint, of what the profile leaves out.
#[derive(Clone, Copy)]
pub struct Lists {
    pub emails: &'static str,
    pub organizations: &'static str,
    pub organizations_scope: &'static str,
}

impl Dialect {
    pub fn of(provider: &impl Fields) -> &'static Dialect {
        match provider.text("type") {
            Some("OAuth") if lists_openid(provider) => &OAUTH_WITH_OPENID,
            Some("OAuth") => &OAUTH,
            Some("aidbox") => &AIDBOX,
            Some("google") => &GOOGLE,
            Some("github") => &GITHUB,
            Some("apple") => &APPLE,
            Some("yandex") => &YANDEX,
            Some("az-dev") if is_azure_devops_itself(provider) => &AZURE_DEVOPS,
            Some("az-dev") => &AZURE_DEVOPS_BY_ENTRA,
            _ => &OPENID,
        }
    }
}

fn lists_openid(provider: &impl Fields) -> bool {
    let mut scopes = provider.texts("scopes").flat_map(str::split_whitespace);
    scopes.any(|it| it == "openid")
}

/// Azure DevOps has a protocol of its own for older apps. Newer ones sign in through Entra ID,
/// whose paths start with a tenant.
fn is_azure_devops_itself(provider: &impl Fields) -> bool {
    match provider.text("token_endpoint").and_then(web_url) {
        Some(url) => url.path() == "/oauth2/token",
        None => provider.text("base_url").is_none(),
    }
}

const fn oauth_at(
    authorize: &'static str,
    token: &'static str,
    userinfo: &'static str,
) -> Endpoints<&'static str> {
    Endpoints {
        issuer: None,
        authorize: Some(authorize),
        token: Some(token),
        userinfo: Some(userinfo),
        jwks: None,
    }
}

const OPENID: Dialect = Dialect {
    home: None,
    paths: None,
    scopes: &["openid", "profile", "email"],
    request: &[("response_type", "code")],
    hints: &["login_hint", "max_age", "prompt"],
    ask_again: Some(("prompt", "login")),
    grant_type: "authorization_code",
    code_parameter: "code",
    proof: ClientProof::Secret,
    scheme: "Bearer",
    email: "email",
    names: ["name", "given_name", "family_name"],
    name_parameter: None,
    // An Aidbox, whose profile is a User resource, is often set up with no `type`.
    secret_claims: &["password", "twoFactor"],
    lists: None,
};

const OAUTH: Dialect = Dialect {
    scopes: &[],
    hints: &[],
    ..OPENID
};

/// Its ID token can date a sign-in as too old, so it must be possible to ask for a newer one.
const OAUTH_WITH_OPENID: Dialect = Dialect {
    hints: &["max_age", "prompt"],
    ..OAUTH
};

/// Its profile is a User resource.
const AIDBOX: Dialect = Dialect {
    names: ["name.formatted", "name.givenName", "name.familyName"],
    ..OPENID
};

pub const GOOGLE_ISSUER: &str = "https://accounts.google.com";

const GOOGLE: Dialect = Dialect {
    home: Some(Endpoints {
        issuer: Some(GOOGLE_ISSUER),
        authorize: Some("https://accounts.google.com/o/oauth2/v2/auth"),
        token: Some("https://oauth2.googleapis.com/token"),
        userinfo: Some("https://openidconnect.googleapis.com/v1/userinfo"),
        jwks: Some("https://www.googleapis.com/oauth2/v3/certs"),
    }),
    // Otherwise it takes the account that the browser is signed in to, which may be a private one.
    request: &[("response_type", "code"), ("prompt", "select_account")],
    hints: &["login_hint"],
    ask_again: None,
    ..OPENID
};

/// Issuers, each with another spelling that its tokens may have.
pub const ISSUER_ALIASES: &[(&str, &str)] = &[(GOOGLE_ISSUER, "accounts.google.com")];

const GITHUB: Dialect = Dialect {
    home: Some(oauth_at(
        "https://github.com/login/oauth/authorize",
        "https://github.com/login/oauth/access_token",
        "https://api.github.com/user",
    )),
    paths: Some(oauth_at(
        "/login/oauth/authorize",
        "/login/oauth/access_token",
        "/api/v3/user",
    )),
    scopes: &["read:user", "user:email"],
    ask_again: Some(("prompt", "select_account")),
    proof: ClientProof::SecretInBody,
    lists: Some(Lists {
        emails: "emails",
        organizations: "orgs",
        organizations_scope: "read:org",
    }),
    ..OAUTH
};

const APPLE: Dialect = Dialect {
    home: Some(Endpoints {
        issuer: Some("https://appleid.apple.com"),
        authorize: Some("https://appleid.apple.com/auth/authorize"),
        token: Some("https://appleid.apple.com/auth/token"),
        userinfo: None,
        jwks: Some("https://appleid.apple.com/auth/keys"),
    }),
    scopes: &["name", "email"],
    request: &[("response_type", "code"), ("response_mode", "form_post")],
    ask_again: None,
    proof: ClientProof::SignedSecret,
    names: ["name.formatted", "name.firstName", "name.lastName"],
    name_parameter: Some("user"),
    ..OAUTH
};

const YANDEX: Dialect = Dialect {
    home: Some(oauth_at(
        "https://oauth.yandex.ru/authorize",
        "https://oauth.yandex.ru/token",
        "https://login.yandex.ru/info?format=json",
    )),
    hints: &["login_hint"],
    ask_again: Some(("force_confirm", "yes")),
    scheme: "OAuth",
    email: "default_email",
    names: ["real_name", "first_name", "last_name"],
    ..OAUTH
};

const AZURE_DEVOPS_BY_ENTRA: Dialect = Dialect {
    email: "emailAddress",
    names: ["displayName", "given_name", "family_name"],
    ..OPENID
};

const AZURE_DEVOPS: Dialect = Dialect {
    home: Some(oauth_at(
        "https://app.vssps.visualstudio.com/oauth2/authorize",
        "https://app.vssps.visualstudio.com/oauth2/token",
        "https://app.vssps.visualstudio.com/_apis/profile/profiles/me?api-version=7.1",
    )),
    scopes: &["vso.profile"],
    request: &[("response_type", "Assertion")],
    hints: &[],
    grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer",
    code_parameter: "assertion",
    proof: ClientProof::SecretAsAssertion,
    ..AZURE_DEVOPS_BY_ENTRA
};
