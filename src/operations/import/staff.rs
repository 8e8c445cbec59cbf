//! A staff list as a source for the reconciler: a table that names everyone who works here.

use std::io::Read;
use std::sync::{Mutex, PoisonError};

use encoding_rs::Encoding;

use super::source::{self, Content};
use super::table::{self, Layout, Mapping, Options, Row, Sink, fold_heading};
use super::{Halt, Invited, password};
use crate::context::Context;
use crate::directory::{self, Applied, Extent, Key, Origin, Person, Plan, Remark, Roster};
use crate::failure::Failure;
use crate::model::Fields;
use crate::model::document::{count_values, shrunk};
use crate::model::user::fold_name;
use crate::operations::serving;
use crate::policy::{Authorized, administrators};
use crate::resource::ResourceError;

const MAX_ROWS: usize = 100_000;
/// A sync holds each person twice, as listed and as stored. This is 28 values for each of the most rows.
const MAX_VALUES: usize = 2_800_000;
const VALUES_IN_A_ROLE: usize = 7;
/// A page waits while these are stored.
pub const MAX_UPLOADED_ROWS: usize = 10_000;
const MAX_UNPACKED_UPLOAD: u64 = 32 << 20;
const MAX_NOTES: usize = 200;
/// A person's Roles are stored in one transaction, which sign-ins wait for.
const MAX_ROLES: usize = 100;
/// About what a field takes in memory, besides its text.
const FIELD_BYTES: usize = 100;
/// A short upload may unpack to far more than the listener has weighed, so one is read at a time.
static TURN: Mutex<()> = Mutex::new(());

/// One source of people, and someone who may sync it.
pub struct StaffList<'a> {
    cx: Authorized<'a>,
    name: String,
    remembered: Mapping,
    /// It starts as the last sync left it.
    pub mapping: Mapping,
}

/// What a file says, and what would come of it.
pub struct Preview {
    pub layout: Layout,
    pub notes: Vec<Remark>,
    /// Or why the file cannot be read like this.
    pub plan: Result<Plan, String>,
}

struct Collector {
    key: Key,
    most: usize,
    /// Each row repeats its `data` headings, so the file's size does not bound what is held.
    most_bytes: u64,
    bytes: u64,
    values: usize,
    /// The name that a server's first administrator is still to be given.
    reserved: Option<String>,
    people: Vec<Person>,
    notes: Vec<Remark>,
}

/// A list's name in the form in which it is stored.
pub fn list_name(text: &str) -> Result<String, &'static str> {
    let name = fold_name(text);
    let is_plain = name
        .chars()
        .all(|c| c.is_alphanumeric() || " -_.".contains(c));
    match is_plain && (1..=64).contains(&name.chars().count()) {
        true => Ok(name),
        false => Err("A list's name has up to 64 letters, digits, spaces, dots and dashes"),
    }
}

impl<'a> StaffList<'a> {
    /// A sync changes anyone's address and Roles, so it takes a full administrator. That stands in
    /// for asking the policies about each write.
    pub fn open(cx: &'a Context, name: &str) -> Result<StaffList<'a>, ResourceError> {
        check_may_sync(cx)?;
        let name = list_name(name).map_err(ResourceError::malformed)?;
        let stored = cx.store.read(|db| db.source_settings(&name))?;
        let mapping = stored
            .map(|it| serde_json::from_str::<Mapping>(&it))
            .transpose();
        let mapping = mapping.map_err(Failure::internal)?.unwrap_or_default();
        Ok(StaffList {
            cx: Authorized::by_own_rules(cx),
            name,
            remembered: mapping.clone(),
            mapping,
        })
    }

    /// It writes nothing. Of an upload it takes fewer rows, and no credentials.
    pub fn preview(
        &self,
        file: impl Read,
        encoding: Option<&'static Encoding>,
        is_upload: bool,
    ) -> Result<Preview, Failure> {
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let is_unstarted = serving::recall(&self.cx.store)?.is_none();
        let (most, most_unpacked) = match is_upload {
            true => (MAX_UPLOADED_ROWS, MAX_UNPACKED_UPLOAD),
            false => (MAX_ROWS, source::MAX_UNPACKED_WORKBOOK),
        };
        let mut collector = Collector {
            key: self.mapping.key,
            most,
            most_bytes: most_unpacked,
            bytes: 0,
            values: 0,
            reserved: is_unstarted.then(|| fold_name(&self.cx.settings.accounts.admin_id)),
            people: Vec::new(),
            notes: Vec::new(),
        };
        let mut layout = Layout::default();
        let options = Options {
            mapping: &self.mapping,
            is_sync: true,
            is_upload,
        };
        let read = source::open(file, encoding, &self.mapping, most_unpacked).and_then(|content| {
            let Content { head, text, note } = content;
            if source::is_json(&head) {
                return Err(Halt::Unreadable(
                    "a staff list is a table, in CSV or .xlsx, and this is JSON".into(),
                ));
            }
            note.iter().for_each(|it| collector.remark(1, it));
            // What is collected stays in memory.
            let mut text = text.take(most_unpacked);
            let read = table::read(&head, &mut text, &options, &mut layout, &mut collector);
            match text.limit() {
                0 => Err(too_large(most_unpacked)),
                _ => read,
            }
        });
        let Collector {
            key, people, notes, ..
        } = collector;
        let plan = match read {
            Ok(()) => Ok(directory::plan(
                &self.cx,
                Roster {
                    source: self.name.clone(),
                    origin: Origin::List(key),
                    extent: Extent::Everyone,
                    people,
                },
            )?),
            Err(Halt::Unreadable(cause)) => Err(cause),
            Err(Halt::Failure(failure)) => return Err(failure),
        };
        Ok(Preview {
            layout,
            notes,
            plan,
        })
    }

    /// Remembers the mapping, and carries out the plan.
    pub fn apply(
        &self,
        layout: &Layout,
        plan: &Plan,
        progress: &dyn Fn(usize),
    ) -> Result<Applied, Failure> {
        let mut mapping = self.mapping.clone();
        // A slip in a heading is not worth remembering.
        mapping.columns.retain(|heading, _| {
            self.remembered.columns.contains_key(heading)
                || layout
                    .columns
                    .iter()
                    .any(|it| fold_heading(&it.heading) == *heading)
        });
        let (cx, settings) = (
            &self.cx,
            serde_json::to_string(&mapping).map_err(Failure::internal)?,
        );
        cx.store
            .write(|tx| tx.save_source(&self.name, &settings, cx.now))?;
        directory::apply(cx, plan, progress)
    }

    /// Invites all its active people, and not only the joiners, so that a second run makes up for
    /// one that was cut off.
    pub fn invite(&self, applied: &Applied) -> Result<Invited, ResourceError> {
        super::invite(&self.cx, &applied.active)
    }
}

pub fn check_may_sync(cx: &Context) -> Result<(), ResourceError> {
    match cx.store.read(|db| administrators::includes_actor(db, cx))? {
        true => Ok(()),
        false => Err(ResourceError::Forbidden(
            "Only a full administrator can sync a staff list",
        )),
    }
}

impl Sink for Collector {
    fn take(&mut self, line: u64, row: Row) -> Result<(), Halt> {
        if self.people.len() == self.most {
            let cause = format!(
                "the list has more than {} people, which is the limit",
                self.most
            );
            return Err(Halt::Unreadable(cause));
        }
        let Row {
            user,
            roles,
            mut fault,
            ..
        } = row;
        if let Some(Err(cause)) = user
            .text("password")
            .map(|it| password::is_plain(it, false))
        {
            fault.get_or_insert(format!("User.password: {cause}"));
        }
        let mut names = ["id", "userName", "email"]
            .into_iter()
            .filter_map(|it| user.text(it));
        if let Some(name) = self
            .reserved
            .as_ref()
            .filter(|it| names.any(|name| fold_name(name) == **it))
        {
            fault.get_or_insert(format!("The name {name} is the first administrator's; rename this user, or set BOX_ADMIN_ID"));
        }
        if roles.as_ref().is_some_and(|it| it.len() > MAX_ROLES) {
            fault.get_or_insert(format!(
                "The row names more than {MAX_ROLES} Roles, which is the limit"
            ));
        }
        let keys = user["data"]
            .as_object()
            .into_iter()
            .flat_map(|it| it.keys());
        let repeated: usize = keys.map(|it| it.len() + FIELD_BYTES).sum();
        self.bytes += (repeated + fault.as_ref().map_or(0, String::len)) as u64;
        if self.bytes > self.most_bytes {
            return Err(too_large(self.most_bytes));
        }
        self.values += count_values(&user) + roles.as_ref().map_or(0, Vec::len) * VALUES_IN_A_ROLE;
        if self.values > MAX_VALUES {
            return Err(Halt::Unreadable(format!(
                "the list has more than {MAX_VALUES} values, which is the limit; leave out columns, or make it several lists"
            )));
        }
        let (line, key) = (short(line), user.text(self.key.field()).map(str::to_owned));
        self.people.push(Person {
            line,
            key,
            user: user.as_object().map(shrunk).unwrap_or_default().into(),
            roles,
            fault,
        });
        Ok(())
    }

    fn remark(&mut self, line: u64, message: &str) {
        if self.notes.len() < MAX_NOTES && self.notes.iter().all(|it| it.message != message) {
            self.notes.push(Remark {
                line: Some(short(line)),
                message: message.into(),
            });
        }
    }
}

fn too_large(most: u64) -> Halt {
    Halt::Unreadable(format!(
        "the list has more than {} MiB, which is the limit",
        most >> 20
    ))
}

fn short(line: u64) -> u32 {
    line.try_into().unwrap_or(u32::MAX)
}
