//! Five callers with limited rights each make random calls, and sign in with whatever they learn or
//! set. After each step, none may hold more than the [`model`] says that their policies plainly give.
//!
//! `SEED` chooses the calls, and `RIGHTS_STEPS` how many each caller makes.

mod clinic;
mod dice;
mod model;
mod moves;
mod pocket;
mod writes;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use clinic::Clinic;
use dice::Dice;
use model::Actor;
use moves::Move;
use pocket::Run;

const SHORT_FORM: u64 = 40;
/// How many further steps it may take for a first success of each kind.
const PATIENCE: u64 = 1000;
/// After this many steps there is little left to break, so the caller gets a new clinic.
const STEPS_PER_CLINIC: usize = 250;

/// How many calls of each kind have succeeded.
type Tally = BTreeMap<&'static str, u64>;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |it| it.parse().expect("a number"))
}

/// Takes the steps that `plan` gives, which is told their number and the tally. The error says what
/// the caller came to hold, and by which calls. `planted` is a further policy.
fn explore(
    actor: Actor,
    seed: u64,
    planted: Option<&Value>,
    plan: impl Fn(u64, &Tally) -> Option<Vec<Move>>,
) -> Result<Tally, String> {
    let (mut dice, mut tally, mut steps) = (Dice::new(seed), Tally::new(), 0..);
    loop {
        let clinic = Clinic::for_actor(actor);
        if let Some(policy) = planted {
            clinic.enter();
            clinic.app.put("/AccessPolicy/planted", policy.clone());
        }
        let mut run = Run::new(&clinic, &mut dice, &mut tally);
        for step in steps.by_ref().take(STEPS_PER_CLINIC) {
            let Some(choices) = plan(step, run.tally) else {
                return Ok(tally);
            };
            run.step(&choices).map_err(|breach| {
                let story = run.story.join("\n");
                format!("{actor:?}, SEED={seed}, step {step}: {breach}\n{story}")
            })?;
        }
    }
}

/// Mostly what the caller's policies admit, and now and then anything.
fn any_move(actor: Actor) -> Vec<Move> {
    let own = actor.own_moves().iter().cycle().take(3 * Move::ALL.len());
    own.chain(&Move::ALL).copied().collect()
}

/// A run in which nothing works proves nothing. So it goes on until each kind of call that the
/// caller's policies admit has succeeded, and fails if one never does.
#[track_caller]
fn assert_confined(actor: Actor) {
    let (seed, steps) = (setting("SEED", 1), setting("RIGHTS_STEPS", SHORT_FORM));
    let plan = |step, tally: &Tally| {
        let wanted = actor.own_moves().iter().map(|it| (it.name(), *it));
        let mut wanted = wanted.chain(actor.own_gains().iter().copied());
        let missing = wanted.find(|(kind, _)| !tally.contains_key(kind));
        match missing {
            _ if step < steps => Some(any_move(actor)),
            Some((kind, _)) if step > steps + PATIENCE => panic!("no {kind} succeeded: {tally:?}"),
            // Another kind of call may have to pave the way.
            missing => missing.map(|(_, by)| [&[by; 20], actor.own_moves()].concat()),
        }
    };
    let tally = explore(actor, seed, None, plan).unwrap_or_else(|breach| panic!("{breach}"));
    println!("{actor:?}, SEED={seed}, {steps} steps: {tally:?}");
}

#[test]
fn a_help_desk_gains_nothing() {
    assert_confined(Actor::HelpDesk);
}

#[test]
fn a_user_manager_gains_no_administrator() {
    assert_confined(Actor::UserManager);
}

#[test]
fn a_client_manager_gains_no_administrator_and_no_user() {
    assert_confined(Actor::ClientManager);
}

#[test]
fn a_provisioning_client_gains_only_its_own_people() {
    assert_confined(Actor::Provisioner { adopts: false });
}

#[test]
fn a_provisioning_client_that_adopts_gains_no_administrator() {
    assert_confined(Actor::Provisioner { adopts: true });
}

#[test]
fn a_third_party_app_gains_nothing_from_the_administrator_who_uses_it() {
    assert_confined(Actor::App);
}

#[test]
fn a_policy_that_is_too_wide_is_caught() {
    let (resets, users) = (
        json!({"uri": "/auth/force-reset-password"}),
        json!({"uri": "#^/User"}),
    );
    for (actor, pattern, moves, breach) in [
        (
            Actor::HelpDesk,
            resets,
            [Move::Reset, Move::Read],
            "has changed",
        ),
        (
            Actor::HelpDesk,
            users,
            [Move::Read, Move::History],
            "was shown a secret",
        ),
        (
            Actor::ClientManager,
            json!({"uri": "/auth/invite"}),
            [Move::Invitation, Move::Read],
            "has signed in as",
        ),
        (
            Actor::UserManager,
            json!({"request-method": "get"}),
            [Move::Read, Move::Rest],
            "an administrator's rights",
        ),
    ] {
        let hides_secrets = breach != "was shown a secret";
        let policy = json!({"engine": "matcho", "link": ["User/clerk"], "matcho": pattern, "hideSecrets": hides_secrets});
        let plan = |step, _: &Tally| (step < PATIENCE).then(|| moves.to_vec());
        let found = explore(actor, 1, Some(&policy), plan).unwrap_err();
        assert!(found.lines().next().unwrap().contains(breach), "{found}");
    }
}
