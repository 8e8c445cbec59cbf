//! Forms that keep what was typed, and show each fault beside the field that it is about.

use askama::Template;
use chrono::{Datelike, NaiveDate};

use super::{Link, duration};
use crate::model::params::Params;
use crate::resource::ResourceError;
use crate::web::console::Console;
use crate::web::problem::Problem;

#[derive(Clone, Template)]
#[template(path = "console/parts/field.html")]
pub struct Field {
    pub name: &'static str,
    label: &'static str,
    hint: &'static str,
    /// The heading of the part of the form that starts here.
    heading: &'static str,
    /// The part of the resource that it fills.
    path: &'static str,
    control: Control,
    is_required: bool,
    suggestions: Vec<String>,
    pub value: String,
    error: Option<String>,
}

#[derive(Clone)]
enum Control {
    /// With its `type`.
    Input(&'static str),
    Lines,
    /// Values and their labels.
    Choice(Vec<(String, String)>),
    Tick,
    /// A box for each of these values and labels. The field holds the ticked values, one to a line.
    Ticks(Vec<(String, String)>),
}

impl Field {
    pub fn text(name: &'static str, label: &'static str) -> Field {
        Field {
            name,
            label,
            hint: "",
            heading: "",
            path: name,
            control: Control::Input("text"),
            is_required: false,
            suggestions: Vec::new(),
            value: String::new(),
            error: None,
        }
    }

    pub fn of_type(self, input_type: &'static str) -> Field {
        Field {
            control: Control::Input(input_type),
            ..self
        }
    }

    pub fn lines(self) -> Field {
        Field {
            control: Control::Lines,
            ..self
        }
    }

    pub fn choice(self, options: &[(&str, &str)]) -> Field {
        self.choice_of(options.iter().copied())
    }

    pub fn choice_of<'a>(self, options: impl Iterator<Item = (&'a str, &'a str)>) -> Field {
        let options = options.map(|(value, label)| (value.to_owned(), label.to_owned()));
        Field {
            control: Control::Choice(options.collect()),
            ..self
        }
    }

    pub fn tick(self) -> Field {
        Field {
            control: Control::Tick,
            ..self
        }
    }

    pub fn ticks(self, boxes: Vec<(String, String)>) -> Field {
        Field {
            control: Control::Ticks(boxes),
            ..self
        }
    }

    pub fn day(self) -> Field {
        self.of_type("date")
    }

    pub fn holding(self, value: impl Into<String>) -> Field {
        Field {
            value: value.into(),
            ..self
        }
    }

    pub fn under(self, heading: &'static str) -> Field {
        Field { heading, ..self }
    }

    pub fn hint(self, hint: &'static str) -> Field {
        Field { hint, ..self }
    }

    pub fn fills(self, path: &'static str) -> Field {
        Field { path, ..self }
    }

    pub fn required(self) -> Field {
        Field {
            is_required: true,
            ..self
        }
    }

    pub fn suggesting(self, suggestions: Vec<String>) -> Field {
        Field {
            suggestions,
            ..self
        }
    }

    fn holds(&self, option: &str) -> bool {
        self.value == option
    }

    fn has_ticked(&self, value: &str) -> bool {
        self.value.lines().any(|line| line == value)
    }

    /// A browser empties a date input that holds anything but a day, so an instant is shown as text.
    /// Its idea of an e-mail address is narrower than ours, so that is text too.
    fn shown_type<'a>(&self, input_type: &'a str) -> &'a str {
        let is_day = |day: NaiveDate| day.to_string() == self.value && day.year() > 0;
        match input_type {
            "date" if !self.value.is_empty() && !self.value.parse().is_ok_and(is_day) => "text",
            "email" => "text",
            other => other,
        }
    }

    fn is_of_type(&self, wanted: &str) -> bool {
        matches!(self.control, Control::Input(input_type) if input_type == wanted)
    }

    /// The ids of the hint and the error, for `aria-describedby`.
    fn descriptions(&self) -> String {
        let parts = [
            ("hint", !self.hint.is_empty()),
            ("error", self.error.is_some()),
        ];
        let present = parts.into_iter().filter(|(_, is_there)| *is_there);
        present
            .map(|(part, _)| format!("{}-{part}", self.name))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// The fields of a form, without its `form` element and buttons.
#[derive(Clone, Template)]
#[template(path = "console/parts/fields.html")]
pub struct Form {
    pub fields: Vec<Field>,
    /// Where else a form of filters can be sent as it stands, such as an export.
    pub other_targets: Vec<Link>,
    /// What is wrong with no field in particular.
    alerts: Vec<String>,
    problem: Option<Problem>,
    /// The caller may see the values, and could save none.
    pub is_read_only: bool,
}

impl Form {
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Form {
        Form {
            fields: fields.into_iter().collect(),
            other_targets: Vec::new(),
            alerts: Vec::new(),
            problem: None,
            is_read_only: false,
        }
    }

    pub fn filled<'v>(mut self, value_of: impl Fn(&str) -> Option<&'v str>) -> Form {
        for field in &mut self.fields {
            field.value = value_of(field.name).unwrap_or_default().trim().to_owned();
        }
        self
    }

    pub fn typed(self, params: &Params) -> Form {
        let mut form = self.filled(|name| params.get(name));
        for field in &mut form.fields {
            if let Control::Ticks(_) = field.control {
                let sent = params.iter().filter(|(name, _)| *name == field.name);
                field.value = Vec::from_iter(sent.map(|(_, value)| value)).join("\n");
            }
        }
        form
    }

    pub fn also_sent_to(mut self, target: Link) -> Form {
        self.other_targets.push(target);
        self
    }

    /// The parts of the resource that it fills.
    pub fn paths(&self) -> Vec<&'static str> {
        self.fields.iter().map(|it| it.path).collect()
    }

    /// The names and values of the fields that are not blank.
    pub fn filled_in(&self) -> Vec<(&str, &str)> {
        let filled = self.fields.iter().filter(|it| !it.value.is_empty());
        filled.map(|it| (it.name, it.value.as_str())).collect()
    }

    /// The length of time that a field holds. One that cannot be read is marked.
    pub fn seconds(&mut self, name: &str) -> Option<i64> {
        let seconds = duration::read(self.get(name)?);
        if seconds.is_none() {
            let path = self.fields.iter().find(|field| field.name == name)?.path;
            self.refuse(
                path,
                "Write a whole number and a unit, such as 15 minutes or 8 hours",
            );
        }
        seconds
    }

    /// Such a form must be checked by the browser, which would send a half-typed date as a blank one.
    fn has_days(&self) -> bool {
        self.fields.iter().any(|field| field.is_of_type("date"))
    }

    /// What a field holds, unless it is blank or not in this form.
    pub fn get(&self, name: &str) -> Option<&str> {
        let field = self.fields.iter().find(|field| field.name == name)?;
        Some(field.value.as_str()).filter(|value| !value.is_empty())
    }

    /// The status to show the form with, if something is wrong with it.
    pub fn problem(&self) -> Option<&Problem> {
        self.problem.as_ref()
    }

    /// Marks the required fields that are blank, and says whether all is well.
    pub fn is_complete(&mut self) -> bool {
        let blank = self
            .fields
            .iter()
            .filter(|it| it.is_required && it.value.is_empty());
        for path in blank.map(|field| field.path).collect::<Vec<_>>() {
            self.refuse(path, "Fill this in");
        }
        self.problem.is_none()
    }

    /// Puts a message beside the field that fills `path`, or above the form if none does.
    pub fn refuse(&mut self, path: &str, message: &str) {
        self.problem
            .get_or_insert_with(|| Problem::new(422, message));
        let fitting = self
            .fields
            .iter_mut()
            .filter(|it| path.starts_with(it.path));
        match fitting.max_by_key(|field| field.path.len()) {
            Some(field) => field.error = Some(capitalized(message)),
            None if path.is_empty() => self.alerts.push(capitalized(message)),
            None => self.alerts.push(format!("{path}: {message}")),
        }
    }

    /// Doubts what a field holds, and adds below it a box by which to insist. `tick` is its name and label.
    pub fn question(
        &mut self,
        name: &str,
        doubt: &str,
        tick: (&'static str, &'static str),
        is_ticked: bool,
    ) {
        let Some(at) = self.fields.iter().position(|it| it.name == name) else {
            return;
        };
        if !is_ticked {
            self.refuse(self.fields[at].path, doubt);
        }
        if self.fields.iter().all(|it| it.name != tick.0) {
            let value = if is_ticked { "on" } else { "" };
            let tick = Field::text(tick.0, tick.1).tick().holding(value);
            self.fields.insert(at + 1, tick);
        }
    }

    /// Shows why a write was refused. A failure of ours is passed on instead.
    pub fn blame(&mut self, error: ResourceError) -> Result<(), Problem> {
        let faults = match &error {
            ResourceError::Invalid(faults) => faults.as_slice(),
            ResourceError::Duplicate(fault) => std::slice::from_ref(fault),
            _ => return Err(error.into()),
        };
        for fault in faults {
            let (_, path) = fault.path.split_once('.').unwrap_or_default();
            self.refuse(path, &fault.message);
        }
        self.problem = Some(error.into());
        Ok(())
    }

    /// Says above the form what kept it from being accepted.
    pub fn alert(&mut self, problem: Problem) {
        self.alerts.push(problem.message.clone());
        self.problem = Some(problem);
    }
}

/// A page that is one form, which posts to the page's own address.
#[derive(Template)]
#[template(path = "console/form_page.html")]
pub struct FormPage<'a> {
    pub frame: &'a Console<'a>,
    pub back: Link,
    pub title: &'a str,
    pub lead: &'a str,
    pub form: &'a Form,
    /// The version that the form was filled from.
    pub version: Option<i64>,
    pub submit: &'a str,
}

pub fn capitalized(message: &str) -> String {
    let mut letters = message.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).collect()
}
