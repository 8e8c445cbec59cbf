//! `kill -9` while the server is writing. `KILL_ROUNDS` sets how often.

use std::os::unix::process::ExitStatusExt;
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use serde_json::json;

use super::clinic::{Clinic, call};
use super::{assert_sound, serve, size};
use crate::support::Process;

const WRITERS: u32 = 8;

/// What a client knows, and a restart must not change.
#[derive(Debug)]
enum Fact {
    /// A transaction that got no reply: it may be there or not, but not in part.
    Unanswered(String),
    Stored(String),
    Deleted(String),
    Password {
        user: String,
        old: String,
    },
    Issued(String),
    Revoked(String),
    Spent(String),
}

type Write = fn(&Clinic, &str) -> Option<Fact>;

const WRITES: [Write; 6] = [transact, delete, change_password, issue, revoke, spend];

#[test]
fn a_killed_server_keeps_every_acknowledged_write_and_no_half_of_one() {
    let folder = tempfile::tempdir().unwrap();
    let mut server = serve(folder.path(), &[]);
    let mut clinic = Clinic::set_up(server.anonymous(), 86_400);
    let (rounds, mut all) = (size("KILL_ROUNDS", 4), Vec::new());
    for round in 0..rounds {
        let facts = write_until_killed(&mut server, &clinic, round);
        server = serve(folder.path(), &[]);
        clinic.anonymous = server.anonymous();
        facts.iter().for_each(|fact| check(&clinic, fact));
        assert_sound(&folder.path().join("wardkey.db"));
        all.extend(facts);
    }
    all.iter().for_each(|fact| check(&clinic, fact));
    assert!(!server.log().contains("ERROR"), "{}", server.log());

    let is_unanswered = |fact: &&Fact| matches!(fact, Fact::Unanswered(_));
    let cut_off = all.iter().filter(is_unanswered).count();
    let acknowledged = all.len() - cut_off;
    println!("{rounds} kills; {acknowledged} acknowledged writes; {cut_off} transactions cut off");
}

fn write_until_killed(server: &mut Process, clinic: &Clinic, round: u32) -> Vec<Fact> {
    let (sender, learnt) = mpsc::channel();
    thread::scope(|scope| {
        for writer in 0..WRITERS {
            let sender = sender.clone();
            scope.spawn(move || keep_writing(clinic, round, writer, &sender));
        }
        drop(sender);
        // Both vary, so that the kill falls on every stage of a commit and of a checkpoint.
        let (count, delay) = (20 + round * 17 % 80, round * 613 % 5000);
        let mut facts: Vec<Fact> = learnt.iter().take(count as usize).collect();
        thread::sleep(Duration::from_micros(delay.into()));
        server.child.kill().unwrap();
        assert_eq!(server.child.wait().unwrap().signal(), Some(9));
        facts.extend(learnt);
        facts
    })
}

fn keep_writing(clinic: &Clinic, round: u32, writer: u32, facts: &Sender<Fact>) {
    for (step, write) in WRITES.iter().cycle().enumerate().skip(writer as usize) {
        match write(clinic, &format!("r{round}-w{writer}-s{step}")) {
            Some(last @ Fact::Unanswered(_)) => return facts.send(last).unwrap(),
            Some(fact) => facts.send(fact).unwrap(),
            None => return,
        }
    }
}

fn transact(clinic: &Clinic, id: &str) -> Option<Fact> {
    Some(match clinic.store_pair(id).map(|reply| reply.is(200)) {
        Some(_) => Fact::Stored(id.into()),
        None => Fact::Unanswered(id.into()),
    })
}

fn delete(clinic: &Clinic, id: &str) -> Option<Fact> {
    let (root, path) = (clinic.root(), format!("/Client/{id}"));
    call(&root, "PUT", &path, json!({"name": id}))?.is(201);
    root.try_send("DELETE", &path, None).ok()?.is(200);
    Some(Fact::Deleted(path))
}

/// The new password is the user's id.
fn change_password(clinic: &Clinic, id: &str) -> Option<Fact> {
    let (root, path, old) = (clinic.root(), format!("/User/{id}"), format!("old-{id}"));
    call(&root, "PUT", &path, json!({"password": old}))?.is(201);
    call(&root, "PUT", &path, json!({"password": id}))?.is(200);
    let user = id.into();
    Some(Fact::Password { user, old })
}

fn issue(clinic: &Clinic, _: &str) -> Option<Fact> {
    clinic.client_token().map(Fact::Issued)
}

fn revoke(clinic: &Clinic, _: &str) -> Option<Fact> {
    let token = clinic.client_token()?;
    clinic.revoke(&token)?.is(200);
    Some(Fact::Revoked(token))
}

fn spend(clinic: &Clinic, _: &str) -> Option<Fact> {
    let code = clinic.code()?;
    clinic.redeem(&code)?.is(200);
    Some(Fact::Spent(code))
}

fn check(clinic: &Clinic, fact: &Fact) {
    let holds = match fact {
        Fact::Unanswered(id) => {
            clinic.has_pair(id);
            return;
        }
        Fact::Stored(id) => clinic.has_pair(id),
        Fact::Deleted(path) => clinic.root().get(path).status == 410,
        Fact::Password { user, old } => {
            [user, old].map(|it| clinic.app().password_grant(user, it).status) == [200, 400]
        }
        Fact::Issued(token) => clinic.is_active(token),
        Fact::Revoked(token) => !clinic.is_active(token),
        Fact::Spent(code) => clinic.redeem(code).unwrap().json()["error"] == "invalid_grant",
    };
    assert!(holds, "{fact:?} no longer holds");
}
