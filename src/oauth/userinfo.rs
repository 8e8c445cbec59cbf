//! What an app is told about its user. Secret fields are never part of it.

use serde_json::Value;

use crate::context::Context;
use crate::failure::Failure;
use crate::model::Resource;

/// The User resource with `sub`, and with the user's Roles as `role`.
pub fn of(cx: &Context, user: &Resource) -> Result<Value, Failure> {
    let roles = cx.store.read(|db| db.roles_of(&user.id))?;
    let mut info = user.to_json();
    info["sub"] = user.id.as_str().into();
    if !roles.is_empty() {
        info["role"] = roles.iter().map(Resource::to_json).collect();
    }
    Ok(info)
}
