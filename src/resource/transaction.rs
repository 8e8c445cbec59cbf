//! Carries out interactions in the sequence given: all of them, or none.
//!
//! Conditions and patches are evaluated inside the write, so each interaction sees those before it.
//! Hashing and policies must not hold the writer, though. An attempt that finds it needs either is
//! rolled back; what it lacked is worked out outside, and it is made again. Most need only one.

use std::time::Instant;

use serde_json::Value;

use super::allowance::Allowance;
use super::commit::check_resolved;
use super::interaction::Action;
use super::names::Names;
use super::step::{Done, Hashing, Shelved, Step};
use super::{Interaction, RETRIES, ResourceError};
use crate::context::Context;
use crate::failure::Failure;
use crate::policy::Authorized;
use crate::sessions::recheck;
use crate::store::Tx;

/// Whoever asked for the interactions. Each method is told the position of the one that it is about.
pub trait Requester {
    type Error: From<ResourceError>;

    fn authorized(&self, entry: usize) -> Result<&Authorized<'_>, Self::Error>;

    /// Whether the interaction may change this resource, which its address does not name, and may
    /// send this body, in which its names are resolved. `None` stands for what was sent.
    fn admit(
        &self,
        entry: usize,
        id: Option<&str>,
        body: Option<&Value>,
    ) -> Result<(), Self::Error>;

    /// Answers a search or a look into the history.
    fn answer(&self, entry: usize, tx: &Tx) -> Result<Value, Self::Error>;
}

/// A requester whom no policy binds, and who only writes.
pub(super) struct Unchecked<'a>(pub &'a Authorized<'a>);

impl Requester for Unchecked<'_> {
    type Error = ResourceError;

    fn authorized(&self, _: usize) -> Result<&Authorized<'_>, ResourceError> {
        Ok(self.0)
    }

    fn admit(&self, _: usize, _: Option<&str>, _: Option<&Value>) -> Result<(), ResourceError> {
        Ok(())
    }

    fn answer(&self, _: usize, _: &Tx) -> Result<Value, ResourceError> {
        Err(ResourceError::malformed("A search cannot be answered here"))
    }
}

pub struct Transaction<'a> {
    cx: &'a Context<'a>,
    steps: Vec<Step<'a>>,
    pub(super) names: Names,
    pub(super) hashing: Hashing,
    /// Whether what has been done is to be kept.
    pub(super) keep: fn(&[Done]) -> bool,
}

/// Why nothing was stored.
pub struct Failed<E> {
    /// The position of the interaction that failed, if it was one in particular.
    pub entry: Option<usize>,
    pub error: E,
}

impl<E: From<ResourceError>> Failed<E> {
    pub fn at(entry: usize, error: impl Into<E>) -> Failed<E> {
        let (entry, error) = (Some(entry), error.into());
        Failed { entry, error }
    }

    fn in_general(error: impl Into<ResourceError>) -> Failed<E> {
        let error = E::from(error.into());
        Failed { entry: None, error }
    }
}

/// Why an attempt is rolled back.
enum Halt<T, E> {
    Failed(Failed<E>),
    Rehearsal,
    Unwanted(Vec<T>),
}

impl<T, E: From<ResourceError>> From<Failure> for Halt<T, E> {
    fn from(failure: Failure) -> Halt<T, E> {
        Halt::Failed(Failed::in_general(failure))
    }
}

impl<'a> Transaction<'a> {
    pub fn of(cx: &'a Context<'a>, interactions: &'a [Interaction<'a>]) -> Transaction<'a> {
        Transaction {
            cx,
            steps: interactions.iter().map(Step::new).collect(),
            names: Names::default(),
            hashing: Hashing::Always,
            keep: |_| true,
        }
    }

    /// Call this outside any read or write.
    pub fn run<S: Requester>(self, requester: &S) -> Result<Vec<Done>, Failed<S::Error>> {
        let keep = self.keep;
        self.run_into(requester, keep)
    }

    /// The same in far less memory, for a reply: of what was replaced, or deleted together with
    /// others, the content is not kept.
    pub fn run_for_reply<S: Requester>(
        self,
        requester: &S,
    ) -> Result<Vec<Shelved>, Failed<S::Error>> {
        self.run_into(requester, |_| true)
    }

    fn run_into<T: From<Done>, S: Requester>(
        mut self,
        requester: &S,
        keep: fn(&[T]) -> bool,
    ) -> Result<Vec<T>, Failed<S::Error>> {
        let cx = self.cx;
        self.get_ready()?;
        for _ in 0..RETRIES {
            for (at, step) in self.steps.iter_mut().enumerate() {
                let admitted = step.seek_admission(|id, body| requester.admit(at, id, body));
                admitted.map_err(|error| Failed::at(at, error))?;
            }
            for (at, step) in self.steps.iter_mut().enumerate() {
                step.seek_hash(cx, self.hashing)
                    .map_err(|error| Failed::at(at, error))?;
            }
            match cx.store.write(|tx| self.attempt(tx, requester, keep)) {
                Ok(done) | Err(Halt::Unwanted(done)) => return Ok(done),
                Err(Halt::Failed(failed)) => return Err(failed),
                Err(Halt::Rehearsal) => {}
            }
        }
        Err(Failed::in_general(ResourceError::Overtaken))
    }

    fn get_ready<E: From<ResourceError>>(&mut self) -> Result<(), Failed<E>> {
        for (at, step) in self.steps.iter().enumerate() {
            if let Some(name) = step.interaction.full_url
                && self
                    .names
                    .set(step.interaction.bundle, name, &step.likely_address())
                    .is_some()
            {
                let error = ResourceError::malformed("An earlier entry has the same fullUrl");
                return Err(Failed::at(at, error));
            }
        }
        for (at, step) in self.steps.iter_mut().enumerate() {
            step.get_ready(self.cx, &self.names)
                .map_err(|error| Failed::at(at, error))?;
        }
        Ok(())
    }

    fn attempt<T: From<Done>, S: Requester>(
        &mut self,
        tx: &Tx,
        requester: &S,
        keep: fn(&[T]) -> bool,
    ) -> Result<Vec<T>, Halt<T, S::Error>> {
        self.names.are_corrected = false;
        let outcome = self.carry_out::<T, S>(tx, requester);
        if self.names.are_corrected || self.steps.iter().any(Step::lacks_something) {
            return Err(Halt::Rehearsal);
        }
        match outcome.map_err(Halt::Failed)? {
            done if keep(&done) => Ok(done),
            done => Err(Halt::Unwanted(done)),
        }
    }

    fn carry_out<T: From<Done>, S: Requester>(
        &mut self,
        tx: &Tx,
        requester: &S,
    ) -> Result<Vec<T>, Failed<S::Error>> {
        let mut all = Vec::with_capacity(self.steps.len());
        let mut allowance = Allowance::of(self.cx);
        for (at, step) in self.steps.iter_mut().enumerate() {
            let (interaction, began) = (step.interaction, Instant::now());
            let (done, searching) = match interaction.action {
                Action::Query => (
                    requester.answer(at, tx).map(Done::Answered),
                    began.elapsed(),
                ),
                _ => {
                    let matches = step.matches(tx).map_err(|error| Failed::at(at, error))?;
                    let searching = began.elapsed();
                    let cx = requester
                        .authorized(at)
                        .map_err(|error| Failed::at(at, error))?;
                    let done = step.attempt(tx, cx, &self.names, matches);
                    (done.map_err(Into::into), searching)
                }
            };
            let done = done.map_err(|error| Failed::at(at, error))?;
            allowance
                .charge(interaction, &done, searching)
                .map_err(|error| Failed::at(at, error))?;
            if let (
                Some(name),
                Done::Found(resource)
                | Done::Written {
                    after: resource, ..
                },
            ) = (interaction.full_url, &done)
            {
                self.names
                    .set(interaction.bundle, name, &resource.address());
            }
            all.push(done.into());
        }
        for (at, step) in self.steps.iter().enumerate() {
            check_resolved(tx, &step.unresolved).map_err(|error| Failed::at(at, error))?;
        }
        recheck::settle(tx, self.cx).map_err(Failed::in_general)?;
        Ok(all)
    }
}
