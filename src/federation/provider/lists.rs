//! What GitHub keeps outside its profile: private e-mail addresses, and organizations.

use serde_json::Value;

use super::upstream::Upstream;
use crate::crypto::Secret;
use crate::federation::ProviderError;
use crate::model::Fields;
use crate::model::federation::dialect::Dialect;
use crate::model::federation::{have_same_origin, web_url};
use crate::outbound::http::{CallError, Reply};

const MAX_PAGES: usize = 50;

/// Turns away whoever is in none of the provider's `organizations`, and adds a missing `email`.
pub(super) fn complete(
    upstream: &Upstream,
    token: &Secret,
    claims: &mut Value,
) -> Result<(), ProviderError> {
    let admitted: Vec<&str> = upstream.provider.texts("organizations").collect();
    let lists = match Dialect::of(upstream.provider).lists {
        Some(lists) => lists,
        None if admitted.is_empty() => return Ok(()),
        None => {
            let reason = "`organizations` can be checked only with the type `github`";
            return Err(ProviderError::Misconfigured(reason.to_owned()));
        }
    };
    let is_admitted = |organization: &Value| {
        let login = organization.text("login").unwrap_or_default();
        admitted.iter().any(|name| name.eq_ignore_ascii_case(login))
    };
    if !admitted.is_empty() && find(upstream, token, lists.organizations, is_admitted)?.is_none() {
        return Err(ProviderError::NotMember);
    }
    if claims["email"].is_null() {
        match find(upstream, token, lists.emails, |it| it["primary"] == true) {
            Ok(Some(primary)) => {
                claims["email"] = primary["email"].clone();
                claims["email_verified"] = (primary["verified"] == true).into();
            }
            // The token lacks the scope for it.
            Ok(None)
            | Err(ProviderError::Call(CallError::Status {
                status: 403 | 404, ..
            })) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The first wanted item on any page of `list`.
fn find(
    upstream: &Upstream,
    token: &Secret,
    list: &str,
    is_wanted: impl Fn(&Value) -> bool,
) -> Result<Option<Value>, ProviderError> {
    let profile = upstream.userinfo_endpoint()?;
    let mut first = web_url(profile).ok_or(CallError::Url)?;
    first.set_path(&format!("{}/{list}", first.path().trim_end_matches('/')));
    first.set_query(Some("per_page=100"));
    let mut url = String::from(first);
    for _ in 0..MAX_PAGES {
        let reply = upstream.get(&url, token)?;
        let Value::Array(items) = reply.json()? else {
            return Err(reply.is_not("a list").into());
        };
        let found = items.into_iter().find(&is_wanted);
        match next_page(&reply).filter(|_| found.is_none()) {
            None => return Ok(found),
            Some(next) if have_same_origin(next, profile) => url = next.to_owned(),
            Some(_) => return Err(ProviderError::untrusted("a list goes on at another server")),
        }
    }
    Err(ProviderError::untrusted("a list has too many pages"))
}

/// RFC 8288 §3.
fn next_page(reply: &Reply) -> Option<&str> {
    let links = reply.header("Link")?.split('<');
    let mut links = links.filter_map(|link| link.split_once('>'));
    let is_next = |about: &str| about.contains(r#"rel="next""#) || about.contains("rel=next");
    links.find(|(_, about)| is_next(about)).map(|(url, _)| url)
}
