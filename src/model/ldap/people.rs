//! How each vendor's directory describes a person.

use std::collections::BTreeSet;

use chrono::{FixedOffset, NaiveDateTime};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Directory, Entry, Vendor, dn, filter};
use crate::model::Fields;
use crate::model::user::fold_case;
use crate::time::{DAY, Timestamp};

/// The built-in Administrator, Guest and krbtgt are critical system objects.
const AD_PEOPLE: &str = "(objectCategory=person)(objectClass=user)(!(isCriticalSystemObject=TRUE))";
const LDAP_PEOPLE: &str = "(|(objectClass=person)(objectClass=posixAccount))";
const DETAILS: &str = "givenName sn displayName title telephoneNumber";
const AD_ATTRIBUTES: &str = "objectGUID sAMAccountName userPrincipalName department userAccountControl accountExpires objectSid primaryGroupID";
const LDAP_ATTRIBUTES: &str = "entryUUID cn departmentNumber uid gidNumber pwdAccountLockedTime pwdEndTime shadowExpire nsAccountLock";

/// The flag ACCOUNTDISABLE of `userAccountControl`.
const DISABLED: i64 = 2;
/// The `pwdAccountLockedTime` of an account that an administrator has locked.
const LOCKED_FOR_GOOD: &str = "00000101";

impl Directory {
    /// Matches everyone who may sign in, and those among them who are disabled.
    pub fn people_filter(&self) -> String {
        let people = self.pick(AD_PEOPLE, LDAP_PEOPLE);
        let own = self.0.text("ldap.userFilter").map(filter::enclosed);
        let (name, own) = (self.name_attribute(), own.unwrap_or_default());
        format!("(&{people}({name}=*){own})")
    }

    pub fn person_attributes(&self) -> Vec<&str> {
        let fixed = [DETAILS, self.pick(AD_ATTRIBUTES, LDAP_ATTRIBUTES)];
        let chosen = [
            self.name_attribute(),
            self.mail_attribute(),
            self.number_attribute(),
        ];
        let fixed = fixed.into_iter().flat_map(|it| it.split(' '));
        let all: BTreeSet<&str> = fixed.chain(chosen).collect();
        all.into_iter().collect()
    }

    /// The attributes without which nobody could tell that a person has left.
    pub fn vital_attributes(&self) -> &'static [&'static str] {
        self.pick(&["objectGUID", "userAccountControl"], &["entryUUID"])
    }

    /// The attribute that stays when a person is renamed or moved.
    fn key_attribute(&self) -> &'static str {
        self.pick("objectGUID", "entryUUID")
    }

    pub fn key_of(&self, person: &Entry) -> Option<String> {
        let value = person.values(self.key_attribute()).first()?;
        let id = match self.vendor() {
            Vendor::ActiveDirectory => Uuid::from_slice_le(value),
            Vendor::OpenLdap => Uuid::try_parse_ascii(value),
        };
        Some(id.ok()?.to_string())
    }

    pub fn key_filter(&self, key: &str) -> String {
        match (self.vendor(), Uuid::try_parse(key)) {
            (Vendor::ActiveDirectory, Ok(id)) => {
                filter::equals(self.key_attribute(), id.to_bytes_le())
            }
            _ => filter::equals(self.key_attribute(), key),
        }
    }

    /// The attributes and values that a typed name may stand for, the surest first.
    pub fn meanings(&self, typed: &str) -> Vec<(&str, String)> {
        let typed = fold_case(typed);
        if let (Vendor::ActiveDirectory, Some((domain, name))) =
            (self.vendor(), typed.split_once('\\'))
        {
            let is_ours = (self.0.text("ldap.domain")).is_none_or(|it| fold_case(it) == domain);
            return Vec::from_iter(is_ours.then(|| ("sAMAccountName", name.to_owned())));
        }
        let mut meanings = vec![(self.name_attribute(), typed.clone())];
        if self.vendor() == Vendor::ActiveDirectory {
            // Every account also answers to its name at the domain's DNS name.
            let suffix = format!("@{}", dn::domain_labels(self.base_dn()).join("."));
            let name = typed.strip_suffix(&suffix).unwrap_or(&typed);
            meanings.push(("userPrincipalName", typed.clone()));
            meanings.push(("sAMAccountName", name.into()));
        }
        meanings.push((self.mail_attribute(), typed));
        meanings
    }

    /// Whether this is the account with which we read the directory.
    pub fn is_service_account(&self, person: &Entry) -> bool {
        let Some(own) = self.bind_dn() else {
            return false;
        };
        match dn::fold(own) {
            Some(own) => dn::fold(&person.dn) == Some(own),
            None => (self.meanings(own).iter()).any(|(attribute, value)| {
                *attribute != self.mail_attribute() && person.has(attribute, value)
            }),
        }
    }

    /// Whether the account is disabled or has expired. A lock after wrong passwords does not count,
    /// or anyone could sign a colleague out by guessing.
    pub fn is_shut_out(&self, person: &Entry, now: Timestamp) -> bool {
        let number = |attribute| person.integer(attribute).filter(|it| *it > 0);
        let ends = [
            number("accountExpires").map(|ticks| Timestamp::from_windows_ticks(ticks).secs()),
            number("shadowExpire").map(|days| days.saturating_mul(DAY)),
            person.text("pwdEndTime").map(generalized_time),
        ];
        ends.into_iter().flatten().any(|end| end <= now.secs())
            || number("userAccountControl").is_some_and(|flags| flags & DISABLED != 0)
            || (person.text("pwdAccountLockedTime"))
                .is_some_and(|it| it.starts_with(LOCKED_FOR_GOOD))
            || person.has("nsAccountLock", "true")
    }

    /// A JSON merge patch for the person's User. What the entry lacks is removed, except for an
    /// employee number, which another source may have given.
    pub fn user_of(&self, person: &Entry) -> Value {
        let text = |attribute| person.text(attribute);
        let mut user = json!({
            "userName": text(self.name_attribute()),
            "email": text(self.mail_attribute()),
            "name": {"givenName": text("givenName"), "familyName": text("sn")},
            "displayName": text("displayName").or(text("cn")),
            "title": text("title"),
            "department": text("department").or(text("departmentNumber")),
            "phoneNumber": text("telephoneNumber"),
        });
        if let Some(number) = text(self.number_attribute()) {
            user["employeeNumber"] = number.into();
        }
        user
    }

    fn name_attribute(&self) -> &str {
        let own = self.0.text("ldap.attributes.userName");
        own.unwrap_or(self.pick("sAMAccountName", "uid"))
    }

    fn mail_attribute(&self) -> &str {
        self.0.text("ldap.attributes.email").unwrap_or("mail")
    }

    fn number_attribute(&self) -> &str {
        let own = self.0.text("ldap.attributes.employeeNumber");
        own.unwrap_or(self.pick("employeeID", "employeeNumber"))
    }

    /// The first for Active Directory, and the second for any other.
    pub fn pick<T>(&self, active_directory: T, other: T) -> T {
        match self.vendor() {
            Vendor::ActiveDirectory => active_directory,
            Vendor::OpenLdap => other,
        }
    }
}

/// RFC 4517 §3.3.13, in epoch seconds. An end that cannot be read has passed.
fn generalized_time(text: &str) -> i64 {
    let digits: String = text.chars().take_while(char::is_ascii_digit).collect();
    let time = NaiveDateTime::parse_from_str(&format!("{digits:0<14}"), "%Y%m%d%H%M%S");
    let offset = match text.find(['+', '-']) {
        Some(at) => format!("{:0<5}", &text[at..]).parse().ok(),
        None => FixedOffset::east_opt(0),
    };
    let instant = time
        .ok()
        .zip(offset)
        .and_then(|(time, it)| time.and_local_timezone::<FixedOffset>(it).single());
    instant.map_or(0, |it| it.timestamp())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Kind, Resource};

    #[test]
    fn only_a_deliberate_mark_or_a_past_end_shuts_someone_out() {
        let now = Timestamp::parse("2030-06-01T12:00:00Z").unwrap();
        let directory = Directory(Resource {
            kind: Kind::IdentityProvider,
            id: "ldap".into(),
            version: 1,
            created: now,
            updated: now,
            body: Default::default(),
            secrets: Default::default(),
        });
        for (attribute, staying, leaving) in [
            ("userAccountControl", "528", "514"),
            ("accountExpires", "0", "1"),
            ("accountExpires", "135510192010000000", "135510192000000000"),
            ("shadowExpire", "-1", "1"),
            ("shadowExpire", "22067", "22066"),
            ("pwdEndTime", "2030060113Z", "20300601115959.5Z"),
            ("pwdEndTime", "20300601070100-0500", "20300601135900+02"),
            ("pwdEndTime", "99991231235959Z", "soon"),
            ("pwdAccountLockedTime", "20300601115900Z", "000001010000Z"),
            ("nsAccountLock", "false", "TRUE"),
        ] {
            let verdicts = [staying, leaving].map(|value| {
                let mut person = Entry::default();
                person.add(attribute, [value.into()]);
                directory.is_shut_out(&person, now)
            });
            assert_eq!(verdicts, [false, true], "{attribute} {staying} {leaving}");
        }
    }
}
