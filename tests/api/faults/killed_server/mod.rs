//! `kill -9` while the server is writing. `KILL_ROUNDS` sets how often.

mod receiver;
mod syncs;
mod writes;

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use rusqlite::Connection;
use serde_json::json;
use tempfile::TempDir;

use super::clinic::Clinic;
use super::{assert_sound, open, serve, size};
use crate::fhir::upstream::Upstream;
use crate::support::{Process, wardkey};
use receiver::Receiver;
use syncs::Sources;
use writes::{Fact, MIXED, SYNCS, Write};

/// The checks read the whole file, so a new one now and then keeps a round's cost flat.
const ROUNDS_PER_FILE: usize = 20;
const MIXED_WRITERS: usize = 8;
/// Writers that only get tokens, and as many that only cause events, so that commits are shared.
const BUSY_WRITERS: usize = 6;
const KINDS: usize = MIXED.len() + SYNCS.len() + 2;

/// All that is around the server.
struct Scene<'a> {
    clinic: Clinic,
    sources: &'a Sources,
    receiver: &'a Receiver,
}

/// A data file, and what its server is started with.
struct Site {
    folder: TempDir,
    upstream: Upstream,
    is_keyed: bool,
}

#[test]
fn a_killed_server_keeps_every_acknowledged_write_and_no_half_of_one() {
    let rounds = Vec::from_iter(0..size("KILL_ROUNDS", 4));
    let per_file = rounds.len().div_ceil(2).min(ROUNDS_PER_FILE);
    let mut tally = BTreeMap::<_, u32>::new();
    for (file, rounds) in rounds.chunks(per_file).enumerate() {
        for fact in kill_on_one_file(rounds, file % 2 == 1) {
            *tally.entry(fact.kind()).or_default() += 1;
        }
    }
    println!(
        "{} kills under load, after which held: {tally:#?}",
        rounds.len()
    );
}

fn kill_on_one_file(rounds: &[u32], is_keyed: bool) -> Vec<Fact> {
    let (site, receiver) = (&Site::new(is_keyed), &Receiver::start());
    let mut server = site.serve();
    let clinic = Clinic::set_up(server.anonymous(), 86_400);
    clinic.set_logout_address(receiver.url());
    let sources = &Sources::set_up(&clinic);
    let mut scene = Scene {
        clinic,
        sources,
        receiver,
    };
    let mut all = Vec::new();
    for &round in rounds {
        let facts = scene.write_until_killed(&mut server, round);
        server = site.serve();
        scene = scene.at(&server);
        thread::scope(|scope| {
            scope.spawn(|| site.run(&["audit", "verify"]));
            scope.spawn(|| assert_sound(&site.file()));
            // It must be closed at the next kill, or the server would not have to recover.
            let file = open(&site.file());
            syncs::check_is_whole(&file);
            facts.iter().for_each(|fact| fact.check(&scene, &file));
        });
        all.extend(facts);
    }
    // A later kill must not have undone an earlier write.
    let (file, acknowledged) = (open(&site.file()), all.iter().filter(|it| !it.is_cut_off()));
    acknowledged.for_each(|fact| fact.check(&scene, &file));
    receiver.wait_for(all.iter().filter_map(Fact::signed_out), &file);
    syncs::wait_for_roles(&file);
    assert!(!server.log().contains("ERROR"), "{}", server.log());
    all
}

fn count(file: &Connection, sql: &str) -> i64 {
    file.query_row(sql, [], |row| row.get(0)).unwrap()
}

impl<'a> Scene<'a> {
    /// The same, with connections of its own to this server.
    fn at(&self, server: &Process) -> Scene<'a> {
        let mut clinic = self.clinic.clone();
        clinic.anonymous = server.anonymous();
        Scene { clinic, ..*self }
    }

    /// The first round goes on until every kind of write has been acknowledged.
    fn write_until_killed(&self, server: &mut Process, round: u32) -> Vec<Fact> {
        let mut writers = vec![&MIXED[..]; MIXED_WRITERS];
        writers.extend([&[writes::issue as Write][..], &[writes::read_chart]].repeat(BUSY_WRITERS));
        writers.push(&SYNCS);
        let mut kinds = HashSet::new();
        // Both vary, so that the kill falls on every stage of a commit, a sync and a checkpoint.
        let (least, delay) = (10 + round * 37 % 90, round * 613 % 5000);
        let (sender, learnt) = mpsc::channel();
        thread::scope(|scope| {
            for (writer, writes) in writers.iter().enumerate() {
                let (scene, sender) = (self.at(server), sender.clone());
                scope.spawn(move || scene.keep_writing(writes, round, writer, &sender));
            }
            drop(sender);
            let mut facts = Vec::new();
            while facts.len() < least as usize || round == 0 && kinds.len() < KINDS {
                let Ok(Some(fact)) = learnt.recv() else {
                    server.kill();
                    panic!("a writer stopped before the kill: {}", server.log());
                };
                kinds.insert(fact.kind());
                facts.push(fact);
            }
            thread::sleep(Duration::from_micros(delay.into()));
            self.receiver.drop_calls();
            server.kill();
            facts.extend(learnt.iter().flatten());
            facts
        })
    }

    fn keep_writing(&self, writes: &[Write], round: u32, writer: usize, facts: &Facts) {
        let _farewell = Farewell(facts);
        let turns = writes.iter().cycle().enumerate();
        for (step, write) in turns.skip(writer + round as usize) {
            let Some(fact) = write(self, &format!("r{round}-w{writer}-s{step}")) else {
                return;
            };
            let is_last = fact.is_cut_off();
            let _ = facts.send(Some(fact));
            if is_last {
                return;
            }
        }
    }
}

/// Carries the writers' facts, and `None` when a writer ends.
type Facts = Sender<Option<Fact>>;

/// Says that a writer has ended, also if it has panicked.
struct Farewell<'a>(&'a Facts);

impl Drop for Farewell<'_> {
    fn drop(&mut self) {
        let _ = self.0.send(None);
    }
}

impl Site {
    fn new(is_keyed: bool) -> Site {
        let (folder, upstream) = (tempfile::tempdir().unwrap(), Upstream::start());
        upstream.script(|asked| {
            let id = asked.target.strip_prefix("/Patient/")?;
            Some((
                200,
                json!({"resourceType": "Patient", "id": id}).to_string(),
            ))
        });
        let site = Site {
            folder,
            upstream,
            is_keyed: false,
        };
        site.run(&["keys", "new-file", "key"]);
        Site { is_keyed, ..site }
    }

    fn file(&self) -> PathBuf {
        self.folder.path().join("wardkey.db")
    }

    fn variables(&self) -> Vec<(&str, &str)> {
        let mut variables = vec![("WARDKEY_FHIR_UPSTREAM", self.upstream.url.as_str())];
        variables.extend(self.is_keyed.then_some(("WARDKEY_KEY_FILE", "key")));
        variables
    }

    fn serve(&self) -> Process {
        serve(self.folder.path(), &self.variables())
    }

    fn run(&self, args: &[&str]) {
        let mut command = wardkey(self.folder.path());
        let output = command.args(args).envs(self.variables()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }
}
