//! What the columns of a table of users mean, and the user that a row describes.

use serde_json::{Value, json};

use super::super::{Entry, Halt, password};
use super::cell;
use crate::model::Fields;
use crate::model::user::fold_name;

#[derive(Clone, PartialEq)]
enum Column {
    /// Text for the field at this dotted path.
    Text(&'static str),
    /// `data.<key>`.
    Data(String),
    Email,
    Password,
    Hash,
    TotpKey,
    Active,
    Inactive,
    Roles,
    Unknown,
}

/// Each column and its headings, in lower case and with only their letters and digits.
#[rustfmt::skip]
const HEADINGS: &[(Column, &str)] = &[
    (Column::Text("id"), "id userid uuid"),
    (Column::Text("userName"), "username user login loginname account accountname benutzername identifiant usuario"),
    (Column::Email, "email emailaddress mail mailaddress emailadresse courriel correo"),
    (Column::Password, "password initialpassword pass pwd passwort kennwort motdepasse contraseña"),
    (Column::Hash, "passwordhash hash hashedpassword encryptedpassword passworddigest"),
    (Column::TotpKey, "totp totpkey totpsecret otpsecret mfasecret 2fasecret twofactorsecret twofactorsecretkey"),
    (Column::Text("name.givenName"), "firstname givenname namegivenname first forename vorname prénom"),
    (Column::Text("name.middleName"), "middlename namemiddlename"),
    (Column::Text("name.familyName"), "lastname familyname namefamilyname last surname nachname apellido apellidos"),
    (Column::Text("name.formatted"), "name fullname nameformatted"),
    (Column::Text("displayName"), "displayname"),
    (Column::Text("phoneNumber"), "phone phonenumber telephone tel telefon téléphone"),
    (Column::Text("title"), "title jobtitle"),
    (Column::Text("department"), "department dept abteilung"),
    (Column::Text("employeeNumber"), "employeenumber employeeid employeeno staffnumber"),
    (Column::Text("userType"), "usertype"),
    (Column::Text("gender"), "gender"),
    (Column::Text("locale"), "locale"),
    (Column::Text("preferredLanguage"), "language preferredlanguage"),
    (Column::Text("timezone"), "timezone"),
    (Column::Text("fhirUser"), "fhiruser"),
    (Column::Active, "active isactive enabled isenabled accountenabled status accountstatus aktiv actif activo"),
    (Column::Inactive, "inactive disabled isdisabled deactivated blocked locked suspended"),
    (Column::Roles, "role roles rolle rollen rôle"),
];

pub(super) struct Header {
    /// Each column, with its heading as written.
    columns: Vec<(Column, String)>,
    /// The file has spaces around its separators, so they are no part of a password.
    is_padded: bool,
}

/// How many of these headings we know; 0 unless one of them says who a row is about.
pub(super) fn count_known(headings: &[String]) -> usize {
    let columns: Vec<Column> = headings.iter().map(|it| Column::under(it)).collect();
    let known = columns.iter().filter(|it| **it != Column::Unknown).count();
    let names_a_user = |it: &Column| matches!(it, Column::Email | Column::Text("id" | "userName"));
    if columns.iter().any(names_a_user) {
        known
    } else {
        0
    }
}

impl Column {
    fn under(heading: &str) -> Column {
        let heading = cell::value(heading).unwrap_or_default();
        if let Some(key) = heading.strip_prefix("data.").filter(|it| !it.is_empty()) {
            return Column::Data(key.into());
        }
        // A remark such as "(required)" is no part of the name.
        let name = heading.split(['(', '[']).next().unwrap_or_default();
        let mut name = fold_name(name);
        name.retain(char::is_alphanumeric);
        let has_name = |(_, names): &&(_, &str)| names.split(' ').any(|it| it == name);
        let known = HEADINGS.iter().find(has_name);
        known.map_or(Column::Unknown, |(column, _)| column.clone())
    }
}

impl Header {
    pub(super) fn new(headings: &[String], mut note: impl FnMut(&str)) -> Result<Header, Halt> {
        let mut columns: Vec<(Column, String)> = Vec::new();
        for written in headings {
            let (column, heading) = (Column::under(written), cell::trim(written).to_owned());
            match columns.iter().find(|(other, _)| *other == column) {
                _ if heading.is_empty() => {}
                _ if column == Column::Unknown => note(&format!(
                    "The column {heading:?} was left out; to keep it, put `data.` before its name"
                )),
                Some((_, other)) if column != Column::Roles => {
                    return Err(Halt::Unreadable(format!(
                        "the columns {other:?} and {heading:?} mean the same; remove or rename one"
                    )));
                }
                _ => {}
            }
            columns.push((column, heading));
        }
        let is_padded = headings.iter().any(|it| it.trim() != it);
        Ok(Header { columns, is_padded })
    }

    /// An empty row, one of dashes or other marks, or the header again, as where two files were joined.
    pub(super) fn is_filler(&self, cells: &[String]) -> bool {
        let texts = || cells.iter().map(|it| cell::trim(it));
        texts().all(|text| !text.contains(char::is_alphanumeric))
            || texts().eq(self.columns.iter().map(|(_, heading)| heading))
    }

    pub(super) fn read_row(
        &self,
        cells: &[String],
        mut note: impl FnMut(&str),
    ) -> Result<Entry, String> {
        self.check_shape(cells)?;
        let (mut user, mut roles) = (json!({}), Vec::new());
        for ((column, heading), written) in self.columns.iter().zip(cells) {
            let Some(text) = cell::value(written) else {
                continue;
            };
            let filled = match column {
                Column::Unknown if heading.is_empty() => {
                    note("A cell under no heading was left out");
                    Ok(())
                }
                Column::Unknown => Ok(()),
                _ if cell::is_mangled(text) => {
                    Err("the spreadsheet has lost this value; format the column as text".into())
                }
                Column::Roles => {
                    roles.extend(text.split([',', ';', '|', '\n']).filter_map(cell::value));
                    Ok(())
                }
                Column::Password => self.fill_password(&mut user, written, &mut note),
                column => fill(&mut user, column, text),
            };
            filled.map_err(|fault| format!("Column {heading:?}: {fault}"))?;
        }
        if !["id", "userName", "email"]
            .iter()
            .any(|it| user.at(it).is_some())
        {
            return Err("The row has no user name, e-mail address or id".into());
        }
        let roles = roles.into_iter().map(str::to_owned).collect();
        Ok(Entry::Person { user, roles })
    }

    fn check_shape(&self, cells: &[String]) -> Result<(), String> {
        let filled = |cells: &[String]| cells.iter().filter_map(|it| cell::value(it)).count();
        let width = self.columns.len();
        if filled(cells.get(width..).unwrap_or_default()) > 0 {
            return Err(format!(
                "The row has {} cells and the header {width}; put quotes around a cell that holds the separator",
                cells.len()
            ));
        }
        // A line under the table would else become a user with that line as their name.
        let first = cells
            .iter()
            .find_map(|it| cell::value(it))
            .unwrap_or_default();
        let is_sum = ["total", "totals", "sum", "summe"]
            .contains(&first.to_lowercase().trim_end_matches(':'));
        let starts_with_id = matches!(self.columns[..], [(Column::Text("id"), _), ..]);
        let is_no_name = first.contains([' ', ':', '#'])
            || starts_with_id && filled(cells.get(..1).unwrap_or_default()) == 1;
        if is_sum || width > 1 && filled(cells) == 1 && is_no_name {
            return Err(
                "The row looks like a remark or a total, and not like a user; remove it".into(),
            );
        }
        Ok(())
    }

    /// A password is taken as it is written, with its quotes and apostrophes.
    fn fill_password(
        &self,
        user: &mut Value,
        written: &str,
        note: &mut impl FnMut(&str),
    ) -> Result<(), String> {
        let trimmed = cell::trim(written);
        // This formula is how a spreadsheet keeps leading zeros.
        if let Some(inner) = trimmed
            .strip_prefix("=\"")
            .and_then(|it| it.strip_suffix('"'))
        {
            return set(user, "password", inner.into());
        }
        if self.is_padded || trimmed == written || !password::is_plain(trimmed, false)? {
            return set(user, "password", trimmed.into());
        }
        note("A password begins or ends with a space, which was kept");
        set(user, "password", written.into())
    }
}

fn fill(user: &mut Value, column: &Column, text: &str) -> Result<(), String> {
    match column {
        Column::Text(_) if text.contains(char::is_control) => {
            Err("the cell holds a line break or another control character".into())
        }
        Column::Text(path @ ("id" | "phoneNumber" | "employeeNumber")) => {
            set(user, path, cell::whole_number(text).into())
        }
        Column::Text(path) => set(user, path, text.into()),
        Column::Data(key) => {
            user["data"][key] = text.into();
            Ok(())
        }
        Column::Email => set(user, "email", cell::address(text).into()),
        Column::Hash => {
            password::is_plain(text, true).and_then(|_| set(user, "password", text.into()))
        }
        Column::TotpKey => set(
            user,
            "twoFactor",
            json!({"enabled": true, "secretKey": text}),
        ),
        Column::Active | Column::Inactive => {
            let is_active = match text.to_lowercase().as_str() {
                "active" | "enabled" => true,
                "inactive" | "disabled" | "deactivated" | "blocked" | "locked" | "suspended" => {
                    false
                }
                _ => cell::yes_or_no(text).ok_or("write yes or no")? == (*column == Column::Active),
            };
            // A null takes `inactive` off a stored user. Of two columns, the stricter counts.
            if user["inactive"].is_null() {
                user["inactive"] = (!is_active).then_some(true).into();
            }
            Ok(())
        }
        Column::Password | Column::Roles | Column::Unknown => Ok(()),
    }
}

fn set(user: &mut Value, path: &str, value: Value) -> Result<(), String> {
    let field = path.split('.').fold(user, |object, key| &mut object[key]);
    if !field.is_null() {
        return Err(format!("another column gives the {path} already"));
    }
    *field = value;
    Ok(())
}
