//! Role names are compared exactly, so a slip of the hand makes a new role that opens nothing.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::model::search::text;
use crate::web::console::Console;
use crate::web::console::parts::Form;
use crate::web::problem::Problem;

/// The box by which the operator insists on a name.
const AS_TYPED: &str = "as_typed";

/// The names in use, against which typed ones are checked.
pub struct Spelling {
    known: BTreeSet<String>,
    is_insisted_on: bool,
}

impl Spelling {
    /// For a form that has been sent.
    pub fn of(console: &Console) -> Result<Spelling, Problem> {
        Ok(Spelling {
            known: super::known_names(console)?,
            is_insisted_on: console.call.form()?.get(AS_TYPED).is_some(),
        })
    }

    /// Questions a field that holds one name on each line.
    pub fn check(&self, form: &mut Form, field: &str) {
        let typed = form.get(field).unwrap_or_default().to_owned();
        self.check_among(form, field, typed.lines().map(str::trim));
    }

    /// The same for a field that has been read as a map of groups to roles. What is `stored` has passed.
    pub fn check_map(&self, form: &mut Form, field: &str, map: &Value, stored: Option<&Value>) {
        let entries = map.as_object().into_iter().flatten();
        let new = entries.filter(|(group, role)| stored.and_then(|it| it.get(group)) != Some(role));
        self.check_among(form, field, new.filter_map(|(_, role)| role.as_str()));
    }

    fn check_among<'a>(
        &self,
        form: &mut Form,
        field: &str,
        mut names: impl Iterator<Item = &'a str>,
    ) {
        if let Some(doubt) = names.find_map(|name| self.doubt(name)) {
            let label = "I mean the role as I have typed it";
            form.question(field, &doubt, (AS_TYPED, label), self.is_insisted_on);
        }
    }

    fn doubt(&self, name: &str) -> Option<String> {
        if name.is_empty() || self.known.contains(name) {
            return None;
        }
        let letters = letters_of(name);
        let is_alike = |it: &&String| !letters.is_empty() && letters_of(it) == letters;
        if let Some(other) = self.known.iter().find(is_alike) {
            return Some(format!(
                "Did you mean “{other}”? That role exists, and “{name}” would be another one"
            ));
        }
        let parts = Vec::from_iter(name.split([',', ';']).map(str::trim));
        let is_list = parts.len() > 1
            && (parts.iter().all(|it| self.known.contains(*it))
                || parts.iter().all(|it| !it.contains(' ')));
        is_list.then(|| format!("“{name}” would be the name of one role. Give each role by itself"))
    }
}

fn letters_of(name: &str) -> String {
    let mut letters = text::plain(name);
    letters.retain(char::is_alphanumeric);
    letters
}
