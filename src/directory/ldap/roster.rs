//! A directory's entries as the reconciler's people, and the plan for them.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use crate::directory::patch::says_inactive;
use crate::directory::{self, Extent, Key, Origin, Person, Plan, Remark, Roster, Step};
use crate::failure::Failure;
use crate::model::ldap::{Directory, Entry};
use crate::model::user::fold_name;
use crate::outbound::mail::is_address;
use crate::policy::Authorized;
use crate::store::Db;

/// A person's entry, and the Roles that their groups give.
pub(super) type Listed<'a> = (&'a Entry, Vec<String>);

/// The plan for these people, and notes on what was left out of it. `cx.now` must be from before
/// the directory was read.
pub(super) fn plan(
    cx: &Authorized,
    directory: &Directory,
    extent: Extent,
    listed: Vec<Listed>,
) -> Result<(Plan, Vec<String>), Failure> {
    let dns = Vec::from_iter(listed.iter().map(|(entry, _)| entry.dn.as_str()));
    let lines = (1..).zip(listed);
    let mut people = Vec::from_iter(lines.map(|(line, it)| person(cx, directory, line, it)));
    let mut notes = cx.store.read(|db| {
        people = without_strangers(db, directory, std::mem::take(&mut people))?;
        settle_names(db, directory, &mut people)
    })?;
    let shut_out: HashSet<u32> = people
        .iter()
        .filter(|it| is_out(it))
        .map(|it| it.line)
        .collect();
    let adopts = directory.adopts();
    let roster = Roster {
        source: directory.source(),
        origin: Origin::Directory { adopts },
        extent,
        people,
    };
    let mut plan = directory::plan(cx, roster)?;
    plan.steps
        .retain(|step: &Step| match (step.user(), step.line) {
            // Nobody is added only to be inactive.
            (None, Some(line)) => !shut_out.contains(&line),
            // Someone who has signed in for the first time since the directory was read has not left it.
            (Some(user), None) => user.resource().created < cx.now,
            _ => true,
        });
    // An entry has no line that a reader could look up.
    for remark in (plan.conflicts.iter_mut().chain(&mut plan.bad_rows)).chain(&mut notes) {
        name_entry(remark, &dns);
    }
    Ok((plan, notes.into_iter().map(|it| it.message).collect()))
}

fn name_entry(remark: &mut Remark, dns: &[&str]) {
    if let Some(dn) = remark.line.take().and_then(|it| dns.get(it as usize - 1)) {
        remark.message = format!("{dn}: {}", remark.message);
    }
}

fn person(cx: &Authorized, directory: &Directory, line: u32, (entry, roles): Listed) -> Person {
    let mut vital = directory.vital_attributes().iter();
    let unreadable = vital.find(|it| entry.values(it).is_empty());
    let mut person = Person {
        line,
        fault: unreadable.map(|it| format!("The service account cannot read its {it}")),
        key: directory.key_of(entry),
        user: directory.user_of(entry),
        roles: Some(roles),
    };
    if directory.is_shut_out(entry, cx.now) {
        // The less is written, the less can stand in the way of shutting them out.
        if let Some(fields) = person.user.as_object_mut() {
            fields.retain(|it, _| matches!(it.as_str(), "userName" | "email" | "employeeNumber"));
        }
        (person.user["inactive"], person.roles) = (json!(true), Some(Vec::new()));
    }
    person
}

fn is_out(person: &Person) -> bool {
    says_inactive(&person.user)
}

/// Leaves out the disabled accounts that cannot be any user's. A directory keeps years of them.
fn without_strangers(
    db: &Db,
    directory: &Directory,
    people: Vec<Person>,
) -> Result<Vec<Person>, Failure> {
    let mut kept = Vec::new();
    for person in people {
        let Some(key) = person.key.as_deref().filter(|_| is_out(&person)) else {
            kept.push(person);
            continue;
        };
        if db.member_with_key(&directory.source(), key)?.is_some()
            || directory.adopts() && resembles_local_user(db, &person)?
        {
            kept.push(person);
        }
    }
    // Where an old and a new account both fit a user, the one in use gets them.
    kept.sort_by_key(is_out);
    Ok(kept)
}

fn resembles_local_user(db: &Db, person: &Person) -> Result<bool, Failure> {
    let number = person.value(Key::EmployeeNumber);
    let mut alike = number.map_or(Ok(Vec::new()), |it| db.users_numbered_like(it))?;
    for name in [person.value(Key::UserName), person.value(Key::Email)]
        .into_iter()
        .flatten()
    {
        alike.extend(db.user_named(name)?);
    }
    for user in alike {
        if db.membership_of(user.id())?.is_none() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A directory lets people share an address, such as a ward's mailbox, and here it is a sign-in
/// name. They get their accounts without it.
fn settle_names(
    db: &Db,
    directory: &Directory,
    people: &mut [Person],
) -> Result<Vec<Remark>, Failure> {
    let name_of = |person: &Person, key| person.value(key).map(fold_name);
    // How many people have each name: of those who are active, and of all.
    let mut counts = HashMap::<String, [usize; 2]>::new();
    for person in people.iter() {
        let names = [Key::UserName, Key::Email].map(|key| name_of(person, key));
        for name in HashSet::<String>::from_iter(names.into_iter().flatten()) {
            let [active, all] = counts.entry(name).or_default();
            (*active, *all) = (*active + usize::from(!is_out(person)), *all + 1);
        }
    }
    let (is_alone, mut notes) = (people.len() == 1, Vec::new());
    for person in people {
        let is_shared = |key| {
            let count = name_of(person, key).map(|it| counts[&it]);
            count.is_some_and(|it| it[usize::from(is_out(person))] > 1)
        };
        let (shares_name, shares_address) = (is_shared(Key::UserName), is_shared(Key::Email));
        let trouble = match person.value(Key::Email) {
            Some(address) if !is_address(address) => Some("is not valid"),
            Some(_) if shares_address => Some("is someone else's too"),
            Some(address) if is_alone && is_colleagues(db, directory, person, address)? => {
                Some("is taken")
            }
            _ => None,
        };
        if let Some(trouble) = trouble {
            person.user["email"] = Value::Null;
            let message = format!("Its e-mail address {trouble}, so the user has none");
            let line = Some(person.line);
            notes.extend((!is_out(person)).then_some(Remark { line, message }));
        }
        if shares_name && !is_out(person) {
            person.fault = Some("Another entry has the same user name".into());
        } else if shares_name && let Some(fields) = person.user.as_object_mut() {
            fields.shift_remove("userName");
        }
    }
    Ok(notes)
}

/// Whether another of this directory's people has the address here.
fn is_colleagues(
    db: &Db,
    directory: &Directory,
    person: &Person,
    address: &str,
) -> Result<bool, Failure> {
    let Some(holder) = db.user_named(address)? else {
        return Ok(false);
    };
    let membership = db.membership_of(holder.id())?;
    Ok(membership
        .is_some_and(|it| it.source == directory.source() && Some(&it.key) != person.key.as_ref()))
}
