//! Settings in an AuthConfig that have no effect.

use std::collections::BTreeSet;

use super::{Finding, Severity, listed, named};
use crate::context::Context;
use crate::failure::Failure;
use crate::model::look::mistakes::Mistake;
use crate::model::{Kind, Object, Resource};
use crate::store::Db;

pub(super) fn findings(db: &Db, cx: &Context) -> Result<Vec<Option<Finding>>, Failure> {
    let all = db.every(Kind::AuthConfig)?;
    let mut found = vec![rivals(&all)];
    if let Some(config) = in_force(&all) {
        for (path, mistake) in Mistake::all_in(config, cx.base.origin()) {
            found.push(mistake.is_fatal().then(|| Finding {
                severity: Severity::Warning,
                check: "theme-address",
                what: format!("{path} of {} {}.", config.address(), mistake.explanation()),
                mend: "Correct it in the console, under Settings, Look.",
            }));
        }
    }
    Ok(found)
}

/// Says which of several AuthConfigs applies, and what only the others set.
pub fn rivals(all: &[Resource]) -> Option<Finding> {
    let newest = in_force(all)?;
    let others = || all.iter().filter(|it| it.id != newest.id);
    let mut what = format!(
        "Only {} applies, because it was changed last. Wardkey ignores {}.",
        newest.address(),
        named(others())?
    );
    let set_elsewhere: BTreeSet<String> = others().flat_map(settings_in).collect();
    if let Some(lost) = listed((&set_elsewhere - &settings_in(newest)).into_iter()) {
        what += &format!(" So these settings are off: {lost}.");
    }
    Some(Finding {
        severity: Severity::Warning,
        check: "several-auth-configs",
        what,
        mend: "Put all the settings into one AuthConfig, and delete the others.",
    })
}

fn in_force(all: &[Resource]) -> Option<&Resource> {
    all.iter().max_by_key(|it| it.version)
}

/// Such as `asidCookieMaxAge` and `theme.brand`.
fn settings_in(config: &Resource) -> BTreeSet<String> {
    let below = |outer: &str, inner: &Object| {
        Vec::from_iter(inner.keys().map(|name| format!("{outer}.{name}")))
    };
    let fields = config.body.iter();
    fields
        .filter(|(name, _)| !matches!(name.as_str(), "meta" | "_source"))
        .flat_map(|(name, value)| match value.as_object() {
            Some(inner) => below(name, inner),
            None => vec![name.clone()],
        })
        .collect()
}
