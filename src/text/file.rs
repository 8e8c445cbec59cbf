//! An operator's Fluent file, checked against the English one. Whatever would show as a gap on a page
//! is refused here, with its line.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use fluent_bundle::FluentResource;
use fluent_syntax::ast::{Entry, Expression, InlineExpression, Pattern, PatternElement};
use unic_langid::LanguageIdentifier;

use super::ENGLISH_FILE;

/// Fluent's parser calls itself for each open bracket.
const DEEPEST: usize = 16;
/// Variables that a message is given, and that the English one has no use for.
const SPARE: [(&str, &[&str]); 2] = [
    ("date-time", &["hour12", "half"]),
    ("scope-records", &["type"]),
];

pub struct LocaleFile {
    path: PathBuf,
    pub(super) id: LanguageIdentifier,
    source: String,
}

#[derive(Debug, thiserror::Error)]
pub struct FileError {
    path: PathBuf,
    line: Option<usize>,
    cause: String,
}

impl FileError {
    pub fn new(path: &Path, cause: impl ToString) -> FileError {
        FileError {
            path: path.to_owned(),
            line: None,
            cause: cause.to_string(),
        }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|it| format!(", line {it}"));
        let (path, line) = (self.path.display(), line.unwrap_or_default());
        write!(f, "{path}{line}: {}", self.cause)
    }
}

/// The variables of each key.
pub(super) struct Originals(BTreeMap<String, BTreeSet<String>>);

impl Originals {
    pub fn read() -> Originals {
        let mut variables = variables_by_key(ENGLISH_FILE);
        for (key, spare) in SPARE {
            let spare = spare.iter().copied().map(str::to_owned);
            variables.entry(key.to_owned()).or_default().extend(spare);
        }
        Originals(variables)
    }
}

impl LocaleFile {
    /// The file's name gives its language.
    pub fn new(path: &Path, text: &str) -> Result<LocaleFile, FileError> {
        let stem = path.file_stem().and_then(|it| it.to_str());
        let id = stem.and_then(|it| it.parse::<LanguageIdentifier>().ok());
        let id = id.filter(|it| !it.language.is_empty() && it.language.as_str().len() <= 3);
        let misnamed = || FileError::new(path, "name it after its language, such as pt-BR.ftl");
        Ok(LocaleFile {
            path: path.to_owned(),
            id: id.ok_or_else(misnamed)?,
            source: text.replace("\r\n", "\n").replace('\r', "\n"),
        })
    }

    /// Its messages, and how many of the originals it lacks.
    pub(super) fn parse(
        &self,
        originals: &Originals,
        is_new: bool,
    ) -> Result<(FluentResource, usize), FileError> {
        if let Some(offset) = too_deep(&self.source) {
            return Err(self.error_at(offset, format!("brackets are nested over {DEEPEST} deep")));
        }
        let messages = FluentResource::try_new(self.source.clone()).map_err(|(_, errors)| {
            let first = errors.first().map(|it| (it.pos.start, it.to_string()));
            let (offset, cause) = first.unwrap_or_default();
            let hint = "write key = text, and indent further lines with spaces";
            self.error_at(offset, format!("{cause}; {hint}"))
        })?;
        // Each name is a slice of the source.
        let offset_of = |name: &str| name.as_ptr().addr() - messages.source().as_ptr().addr();
        let mut defined = BTreeSet::new();
        for (name, is_term) in messages.entries().filter_map(name_of) {
            if !defined.insert((name, is_term)) {
                return Err(self.error_at(offset_of(name), format!("{name} is defined twice")));
            }
        }
        for entry in messages.entries() {
            check(entry, originals, &defined)
                .map_err(|(name, cause)| self.error_at(offset_of(name), cause))?;
        }
        if is_new && !defined.contains(&("language-name", false)) {
            return Err(self.error("a new language needs the text language-name"));
        }
        let missing = originals.0.len() - defined.iter().filter(|it| !it.1).count();
        Ok((messages, missing))
    }

    pub(super) fn error(&self, cause: impl ToString) -> FileError {
        FileError::new(&self.path, cause)
    }

    fn error_at(&self, offset: usize, cause: String) -> FileError {
        let breaks = self.source.bytes().take(offset).filter(|it| *it == b'\n');
        FileError {
            line: Some(breaks.count() + 1),
            ..self.error(cause)
        }
    }
}

/// A refusal has the name that is at fault.
fn check<'s>(
    entry: &Entry<&'s str>,
    originals: &Originals,
    defined: &BTreeSet<(&'s str, bool)>,
) -> Result<(), (&'s str, String)> {
    let (pattern, variables) = match entry {
        Entry::Message(message) => {
            let key = message.id.name;
            let unknown = || (key, format!("Wardkey has no text {key}; see its en.ftl"));
            let variables = originals.0.get(key).ok_or_else(unknown)?;
            let value = message.value.as_ref();
            let value = value.filter(|_| message.attributes.is_empty());
            let unfit = || (key, format!("{key} must have a text and no attributes"));
            (value.ok_or_else(unfit)?, Some(variables))
        }
        // A term has variables of its own.
        Entry::Term(term) => (&term.value, None),
        _ => return Ok(()),
    };
    for expression in expressions(pattern) {
        match expression {
            InlineExpression::VariableReference { id } => {
                if let Some(known) = variables.filter(|it| !it.contains(id.name)) {
                    let known = Vec::from_iter(known.iter().map(|it| format!("${it}"))).join(", ");
                    let known = Some(known).filter(|it| !it.is_empty());
                    let known = known.unwrap_or_else(|| "none".into());
                    let cause = format!("this text has no variable ${}; it has {known}", id.name);
                    return Err((id.name, cause));
                }
            }
            InlineExpression::MessageReference { id, .. }
                if !defined.contains(&(id.name, false)) =>
            {
                let cause = format!(
                    "{0} is not in this file; a variable is written ${0}",
                    id.name
                );
                return Err((id.name, cause));
            }
            InlineExpression::TermReference { id, .. } if !defined.contains(&(id.name, true)) => {
                return Err((
                    id.name,
                    format!("the term -{} is not in this file", id.name),
                ));
            }
            InlineExpression::FunctionReference { id, .. } => {
                return Err((id.name, format!("there is no function {}", id.name)));
            }
            _ => {}
        }
    }
    Ok(())
}

/// With whether it is a term's.
fn name_of<'s>(entry: &Entry<&'s str>) -> Option<(&'s str, bool)> {
    match entry {
        Entry::Message(message) => Some((message.id.name, false)),
        Entry::Term(term) => Some((term.id.name, true)),
        _ => None,
    }
}

/// Everything that is written between braces, in every variant.
fn expressions<'p, 's>(pattern: &'p Pattern<&'s str>) -> Vec<&'p InlineExpression<&'s str>> {
    let placed = |pattern: &'p Pattern<&'s str>| {
        pattern.elements.iter().filter_map(|it| match it {
            PatternElement::Placeable { expression } => Some(expression),
            PatternElement::TextElement { .. } => None,
        })
    };
    let (mut waiting, mut found) = (Vec::from_iter(placed(pattern)), Vec::new());
    while let Some(expression) = waiting.pop() {
        match expression {
            Expression::Inline(InlineExpression::Placeable { expression }) => {
                waiting.push(expression);
            }
            Expression::Inline(inline) => found.push(inline),
            Expression::Select { selector, variants } => {
                found.push(selector);
                waiting.extend(variants.iter().flat_map(|it| placed(&it.value)));
            }
        }
    }
    found
}

/// Of a built-in file.
pub(super) fn variables_by_key(source: &str) -> BTreeMap<String, BTreeSet<String>> {
    let messages = FluentResource::try_new(source.to_owned()).unwrap_or_else(|(rest, _)| rest);
    let variable = |it: &InlineExpression<&str>| match it {
        InlineExpression::VariableReference { id } => Some(id.name.to_owned()),
        _ => None,
    };
    let each = messages.entries().filter_map(|entry| match entry {
        Entry::Message(message) => {
            let used = expressions(message.value.as_ref()?).into_iter();
            Some((
                message.id.name.to_owned(),
                used.filter_map(variable).collect(),
            ))
        }
        _ => None,
    });
    each.collect()
}

/// Where the brackets go too deep. A round one counts only between braces.
fn too_deep(source: &str) -> Option<usize> {
    let (mut braces, mut round) = (0_usize, 0_usize);
    source.bytes().position(|byte| {
        match byte {
            b'{' => braces += 1,
            b'}' => braces = braces.saturating_sub(1),
            b'(' => round += 1,
            b')' => round = round.saturating_sub(1),
            _ => {}
        }
        if braces == 0 {
            round = 0;
        }
        braces + round > DEEPEST
    })
}
