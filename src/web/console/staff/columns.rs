//! How an upload's columns, statuses and dates were understood, and correcting that.

use askama::Template;

use super::{Draft, go_to, named_upload};
use crate::directory::Key;
use crate::operations::import::uploads::{Stage, Upload};
use crate::operations::import::{DateOrder, IGNORE, fields};
use crate::web::console::Console;
use crate::web::console::parts::capitalized;
use crate::web::problem::Problem;
use crate::web::route::Reply;

const UNDECIDED: (&str, &str) = ("", "Choose…");
const MEANINGS: [(&str, &str); 2] = [("active", "Can sign in"), ("inactive", "Cannot sign in")];
const ORDERS: [(&str, &str); 2] = [
    ("dmy", "Day first: 3 April"),
    ("mdy", "Month first: March 4"),
];

#[derive(Template)]
#[template(path = "console/staff/columns.html")]
struct Page<'a> {
    frame: &'a Console<'a>,
    upload: &'a Upload,
    question: Option<String>,
    /// Each with its heading.
    groups: Vec<(&'static str, Vec<Choice>)>,
}

/// One drop-down list.
struct Choice {
    name: String,
    label: String,
    hint: String,
    options: Vec<(String, String)>,
    chosen: String,
}

impl Choice {
    fn new<'o>(
        name: String,
        label: &str,
        chosen: &str,
        options: impl IntoIterator<Item = (&'o str, &'o str)>,
    ) -> Choice {
        let options = chosen
            .is_empty()
            .then_some(UNDECIDED)
            .into_iter()
            .chain(options);
        let mut options: Vec<(String, String)> = options
            .map(|(value, label)| (value.into(), label.into()))
            .collect();
        if options.iter().all(|(value, _)| value != chosen) {
            options.push((chosen.into(), chosen.into()));
        }
        Choice {
            name,
            label: label.into(),
            hint: String::new(),
            options,
            chosen: chosen.into(),
        }
    }

    fn holds(&self, value: &str) -> bool {
        self.chosen == value
    }
}

pub fn open(console: &Console) -> Reply {
    let upload = named_upload(console)?;
    let Some(Draft { list, preview, .. }) = Draft::of(console, &upload)? else {
        return Ok(go_to(console, &upload.id, "preview"));
    };
    let layout = &preview.layout;
    let headed = layout
        .columns
        .iter()
        .enumerate()
        .filter(|(_, it)| !it.heading.is_empty());
    let columns = headed.map(|(place, column)| {
        let options = [(IGNORE, "Leave out")].into_iter().chain(fields());
        let choice = Choice::new(
            format!("column-{place}"),
            &column.heading,
            &column.field,
            options,
        );
        Choice {
            hint: column.example.clone().unwrap_or_default(),
            ..choice
        }
    });
    let statuses = layout.statuses.iter().map(|(status, is_active)| {
        let chosen = is_active.map_or("", |it| MEANINGS[usize::from(!it)].0);
        Choice::new(status_field(status), status, chosen, MEANINGS)
    });
    let keys = Key::ALL.map(|it| (it.field(), it.in_words()));
    let mut rules = vec![Choice::new(
        "key".into(),
        "Recognise people by their",
        list.mapping.key.field(),
        keys,
    )];
    if layout.has_doubtful_dates {
        let chosen = list
            .mapping
            .dates
            .map_or("", |it| ORDERS[usize::from(it == DateOrder::Mdy)].0);
        rules.push(Choice::new(
            "dates".into(),
            "A date such as 03/04/2027",
            chosen,
            ORDERS,
        ));
    }
    let mut groups = vec![
        ("Columns", columns.collect()),
        ("Statuses", statuses.collect()),
        ("Rules", rules),
    ];
    groups.retain(|(_, choices)| !choices.is_empty());
    let question = preview.plan.as_ref().err().map(|it| capitalized(it));
    console.show(&Page {
        frame: console,
        upload: &upload,
        question,
        groups,
    })
}

pub fn save(console: &Console) -> Reply {
    let (call, upload) = (console.call, named_upload(console)?);
    call.repeat.allow();
    let Some(Draft {
        file,
        list,
        preview,
    }) = Draft::of(console, &upload)?
    else {
        return Ok(go_to(console, &upload.id, "preview"));
    };
    let (form, mut mapping) = (call.form()?, list.mapping);
    let chosen = |name: &str| form.get(name).filter(|it| !it.is_empty());
    for (place, column) in preview.layout.columns.iter().enumerate() {
        if let Some(field) = chosen(&format!("column-{place}")).filter(|it| *it != column.field) {
            let unknown = |cause: String| Problem::new(422, capitalized(&cause));
            mapping
                .set_column(&column.heading, field)
                .map_err(unknown)?;
        }
    }
    for (status, meant) in &preview.layout.statuses {
        let is_active = chosen(&status_field(status)).map(|it| it == MEANINGS[0].0);
        if let Some(is_active) = is_active.filter(|it| Some(*it) != *meant) {
            mapping.set_status(status, is_active);
        }
    }
    mapping.key = chosen("key").and_then(Key::parse).unwrap_or(mapping.key);
    mapping.dates = chosen("dates").and_then(DateOrder::parse).or(mapping.dates);
    call.app
        .uploads
        .advance(&upload.id, Stage::Waiting { file, mapping }, call.cx.now);
    Ok(go_to(console, &upload.id, "preview"))
}

/// Named by the status itself, because the list of them changes with the columns.
fn status_field(status: &str) -> String {
    format!(
        "status-{}",
        data_encoding::HEXLOWER.encode(status.as_bytes())
    )
}
