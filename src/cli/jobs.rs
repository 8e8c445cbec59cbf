//! Work that the server does in the background, each job on a thread of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::account::emergency;
use crate::account::letters;
use crate::app::App;
use crate::audit;
use crate::context::{Actor, Context};
use crate::directory::ldap;
use crate::failure::Failure;
use crate::oauth::backchannel;
use crate::operations::review::dormancy;
use crate::operations::{backup, retention};
use crate::sessions;

/// Between two steps of one job, so that requests get their turn at the writer.
const BREATH: Duration = Duration::from_millis(5);

struct Job {
    name: &'static str,
    every: Duration,
    /// Does a small part of the work, and says whether more is waiting.
    step: fn(&Context) -> Result<bool, Failure>,
}

const SAVE_USE: Job = Job {
    name: "last use",
    every: Duration::from_secs(30),
    step: |cx| {
        cx.recent_use.save(&cx.store)?;
        cx.recent_users.save(&cx.store).map(|()| false)
    },
};

const CHECKPOINT: Job = Job {
    name: "checkpoint",
    every: Duration::from_secs(3600),
    step: audit::checkpoint::log,
};

const JOBS: &[Job] = &[
    Job {
        name: "sweep",
        every: Duration::from_secs(10),
        step: |cx| cx.store.sweep(cx.now),
    },
    Job {
        name: "recheck",
        every: Duration::from_secs(1),
        step: sessions::recheck::step,
    },
    Job {
        name: "backlog",
        every: Duration::from_secs(1),
        step: sessions::clear_backlog,
    },
    Job {
        name: "scim roles",
        every: Duration::from_secs(1),
        step: crate::directory::scim::catch_up,
    },
    Job {
        name: "provider roles",
        every: Duration::from_secs(1),
        step: crate::resource::take_leftover_roles,
    },
    SAVE_USE,
    Job {
        name: "emergency",
        every: Duration::from_secs(10),
        step: emergency::tidy,
    },
    Job {
        name: "dormancy",
        every: Duration::from_secs(60),
        step: dormancy::step,
    },
    Job {
        name: "retention",
        every: Duration::from_secs(60),
        step: retention::step,
    },
    Job {
        name: "lapse",
        every: Duration::from_secs(1),
        step: sessions::end_lapsed,
    },
    Job {
        name: "logout",
        every: Duration::from_millis(250),
        step: backchannel::deliver,
    },
    Job {
        name: "audit",
        every: Duration::from_secs(10),
        step: audit::tidy,
    },
    CHECKPOINT,
    Job {
        name: "syslog",
        every: Duration::from_millis(250),
        step: audit::shipping::step,
    },
    Job {
        name: "mail",
        every: Duration::from_secs(1),
        step: letters::deliver,
    },
    Job {
        name: "directories",
        every: Duration::from_secs(5),
        step: ldap::sync_due,
    },
    Job {
        name: "backup",
        every: Duration::from_secs(60),
        step: backup::run_schedule,
    },
];

/// Dropping it lets each job finish its step, and ends it.
pub(super) struct Jobs {
    app: Arc<App>,
    running: Vec<(Sender<()>, JoinHandle<()>)>,
}

impl Jobs {
    pub(super) fn start(app: &Arc<App>) -> Result<Jobs, String> {
        let mut jobs = Jobs {
            app: app.clone(),
            running: Vec::new(),
        };
        for job in JOBS {
            let (app, (stop, stopped)) = (app.clone(), mpsc::channel());
            let work = move || {
                let mut pause = job.every;
                while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                    pause = if job.take_step(&app) {
                        BREATH
                    } else {
                        job.every
                    };
                }
            };
            let thread = thread::Builder::new().name(job.name.into()).spawn(work);
            jobs.running.push((
                stop,
                thread.map_err(|error| format!("cannot start a thread: {error}"))?,
            ));
        }
        Ok(jobs)
    }
}

impl Drop for Jobs {
    fn drop(&mut self) {
        for (stop, thread) in self.running.drain(..) {
            drop(stop);
            // A step's panic is caught and logged where it happens.
            let _ = thread.join();
        }
        SAVE_USE.take_step(&self.app);
        CHECKPOINT.take_step(&self.app);
        if let Err(error) = audit::shipping::finish(&self.app.context(Actor::operator())) {
            tracing::warn!(%error, "the last events were not shipped; they are at the next start");
        }
    }
}

pub(super) fn catch_up(app: &App) {
    for job in JOBS {
        while job.take_step(app) {}
    }
}

impl Job {
    /// A step that fails is tried again at the job's next turn.
    fn take_step(&self, app: &App) -> bool {
        let cx = app.context(Actor::operator());
        // Uploads and unsent forms are no part of a context, so they have no job of their own.
        app.uploads.forget_old(cx.now);
        app.unsent.forget_old(cx.now);
        let step = || (self.step)(&cx);
        let outcome = catch_unwind(AssertUnwindSafe(step));
        let outcome = outcome.unwrap_or_else(|_| Err(Failure::internal("it panicked")));
        outcome.unwrap_or_else(|error| {
            tracing::warn!(job = self.name, %error, "a background job failed");
            false
        })
    }
}
