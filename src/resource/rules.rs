//! Rules that the table of fields cannot express: what could never work is refused when it is saved.

use serde_json::Value;

use crate::context::Context;
use crate::crypto::totp::TotpKey;
use crate::model::client::Flow;
use crate::model::fields::Fault;
use crate::model::pattern::Audiences;
use crate::model::{Fields, Kind, Object, federation};
use crate::{policy, vault};

/// The faults of a well-formed `body`, which still holds its secrets.
pub(super) fn check(cx: &Context, kind: Kind, id: &str, body: &Object) -> Vec<Fault> {
    let mut faults = match kind {
        Kind::AccessPolicy => policy::check(body),
        Kind::Client => audiences(body),
        Kind::User => totp_key(body).into_iter().collect(),
        Kind::IdentityProvider | Kind::TokenIntrospector => federation::check(kind, body),
        _ => Vec::new(),
    };
    if matches!(
        kind,
        Kind::Client | Kind::IdentityProvider | Kind::TokenIntrospector
    ) {
        file_secrets(body, kind.name(), &mut |path, name| {
            if let Err(cause) = cx.vault.path_for(name, kind, id) {
                faults.push(Fault::new(
                    path,
                    format!("The secret {name:?} cannot be used: {cause}"),
                ));
            }
        });
    }
    faults
}

fn audiences(client: &Object) -> Vec<Fault> {
    let of_flows = Flow::ALL.map(|flow| format!("auth.{}.audience", flow.key()));
    let paths = of_flows.iter().map(String::as_str).chain(["audience"]);
    let fault = |path: &str| {
        let error = Audiences::parse(client.texts(path)).err()?;
        Some(Fault::new(format!("Client.{path}"), error.to_string()))
    };
    paths.filter_map(fault).collect()
}

fn totp_key(user: &Object) -> Option<Fault> {
    let error = TotpKey::from_base32(user.text("twoFactor.secretKey")?).err()?;
    Some(Fault::new("User.twoFactor.secretKey", error.to_string()))
}

/// Visits each file secret that `object` refers to, with its path and name.
fn file_secrets(object: &Object, path: &str, visit: &mut impl FnMut(&str, &str)) {
    for (key, value) in object {
        let path = format!("{path}.{key}");
        if let Some(name) = vault::secret_name(value).filter(|_| key.starts_with('_')) {
            visit(&path, name);
        }
        let nested = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        for inner in nested.iter().filter_map(Value::as_object) {
            file_secrets(inner, &path, visit);
        }
    }
}
