//! JSON that is read in place. A checked resource is passed on as the text that was checked, so a
//! decimal keeps its digits (FHIR gives `1.50` another meaning than `1.5`), and a page of
//! resources costs no allocation for each value. serde_json checks the syntax; this only notes
//! where each value lies.

use std::borrow::Cow;

use serde::de::IgnoredAny;

use crate::model::document::MAX_DEPTH;

/// No FHIR element has so many. It bounds the search for a repeated key.
const MAX_MEMBERS: usize = 256;
const MIN_SPANS: usize = 100_000;
const BYTES_PER_SPAN: usize = 4;

pub struct Document {
    text: String,
    /// Each value and key, in the order of the text.
    spans: Vec<Span>,
}

struct Span {
    start: u32,
    end: u32,
    /// The position of the first span that is not inside this one.
    next: u32,
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document,
    at: usize,
}

impl Document {
    /// The error says what is wrong with the text, and quotes none of it.
    pub fn parse(mut text: String) -> Result<Document, &'static str> {
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        u32::try_from(text.len()).map_err(|_| "it is too long")?;
        serde_json::from_str::<IgnoredAny>(&text).map_err(|_| "it is not JSON")?;
        let spans = index(text.as_bytes())?;
        Ok(Document { text, spans })
    }

    pub fn root(&self) -> Node<'_> {
        Node {
            document: self,
            at: 0,
        }
    }

    pub fn into_text(self) -> String {
        self.text
    }
}

/// `text` is valid JSON of under 4 GiB.
fn index(text: &[u8]) -> Result<Vec<Span>, &'static str> {
    let most = MIN_SPANS.max(text.len() / BYTES_PER_SPAN);
    let mut spans: Vec<Span> = Vec::with_capacity(text.len() / 8);
    // For each open list or object: its span, and where its keys begin in `keys`.
    let (mut open, mut keys) = (Vec::<(usize, usize)>::new(), Vec::<&[u8]>::new());
    let (mut at, mut last_text, mut has_escape) = (0, &text[..0], false);
    while let Some(&first) = text.get(at) {
        let start = at;
        at += 1;
        match first {
            b' ' | b'\t' | b'\r' | b'\n' | b',' => continue,
            b':' => {
                let earlier = &keys[open.last().map_or(0, |it| it.1)..];
                // Readers disagree on which of two equal keys wins, so we and an app could too.
                if has_escape || earlier.contains(&last_text) {
                    return Err("it has a repeated or an escaped key");
                } else if earlier.len() == MAX_MEMBERS {
                    return Err("an object has over 256 members");
                }
                keys.push(last_text);
                continue;
            }
            b'}' | b']' => {
                if let Some((span, first_key)) = open.pop() {
                    (spans[span].end, spans[span].next) = (at as u32, spans.len() as u32);
                    keys.truncate(first_key);
                }
                continue;
            }
            b'{' | b'[' => open.push((spans.len(), keys.len())),
            b'"' => {
                (at, has_escape) = end_of_text(text, at);
                last_text = &text[start..at];
            }
            _ => {
                let goes_on =
                    |it: &u8| it.is_ascii_alphanumeric() || matches!(it, b'+' | b'-' | b'.');
                while text.get(at).is_some_and(goes_on) {
                    at += 1;
                }
            }
        }
        if open.len() > MAX_DEPTH || spans.len() == most {
            return Err("it is nested too deeply, or holds too many values");
        }
        spans.push(Span {
            start: start as u32,
            end: at as u32,
            next: spans.len() as u32 + 1,
        });
    }
    Ok(spans)
}

/// The position after the quote that closes the string in which `at` lies, and whether an escape came first.
fn end_of_text(text: &[u8], mut at: usize) -> (usize, bool) {
    let mut has_escape = false;
    while let Some(&byte) = text.get(at) {
        match byte {
            b'"' => return (at + 1, has_escape),
            b'\\' => (at, has_escape) = (at + 2, true),
            _ => at += 1,
        }
    }
    (text.len(), has_escape)
}

impl<'a> Node<'a> {
    /// The value as it was written.
    pub fn raw(self) -> &'a str {
        let span = &self.document.spans[self.at];
        &self.document.text[span.start as usize..span.end as usize]
    }

    pub fn is_object(self) -> bool {
        self.first_byte() == b'{'
    }

    pub fn is_list(self) -> bool {
        self.first_byte() == b'['
    }

    pub fn is_text(self) -> bool {
        self.first_byte() == b'"'
    }

    pub fn as_text(self) -> Option<Cow<'a, str>> {
        let inner = self.raw().strip_prefix('"')?.strip_suffix('"')?;
        match inner.as_bytes().contains(&b'\\') {
            true => serde_json::from_str(self.raw()).ok().map(Cow::Owned),
            false => Some(Cow::Borrowed(inner)),
        }
    }

    /// Empty unless this is an object.
    pub fn members(self) -> impl Iterator<Item = (&'a str, Node<'a>)> {
        let mut children = self.children(self.is_object());
        std::iter::from_fn(move || {
            let key = children.next()?.raw();
            Some((key.get(1..key.len() - 1)?, children.next()?))
        })
    }

    /// The items of a list. Any other value counts as a list of one.
    pub fn items(self) -> impl Iterator<Item = Node<'a>> {
        let bare = (!self.is_list()).then_some(self);
        self.children(self.is_list()).chain(bare)
    }

    pub fn get(self, key: &str) -> Option<Node<'a>> {
        let found = self.members().find(|(name, _)| *name == key);
        found.map(|(_, value)| value)
    }

    pub fn text(self, key: &str) -> Option<Cow<'a, str>> {
        self.get(key)?.as_text()
    }

    pub fn has(self, key: &str, text: &str) -> bool {
        self.text(key).is_some_and(|it| it == text)
    }

    pub fn list(self, key: &str) -> impl Iterator<Item = Node<'a>> {
        self.get(key).into_iter().flat_map(Node::items)
    }

    /// The values at a dotted path, through any lists on the way.
    pub fn at(self, path: &str) -> Vec<Node<'a>> {
        let step =
            |found: Vec<Node<'a>>, key| found.into_iter().flat_map(|it| it.list(key)).collect();
        path.split('.').fold(vec![self], step)
    }

    /// Every object in this value, at any depth, and the value itself if it is one.
    pub fn objects(self) -> impl Iterator<Item = Node<'a>> {
        let inside = (self.at..self.after()).map(move |at| Node { at, ..self });
        inside.filter(|it| it.is_object())
    }

    /// How many values and keys it is made of.
    pub fn size(self) -> usize {
        self.after() - self.at
    }

    pub fn is(self, other: Node) -> bool {
        self.at == other.at && std::ptr::eq(self.document, other.document)
    }

    fn first_byte(self) -> u8 {
        self.document.text.as_bytes()[self.document.spans[self.at].start as usize]
    }

    fn after(self) -> usize {
        self.document.spans[self.at].next as usize
    }

    fn children(self, has_any: bool) -> impl Iterator<Item = Node<'a>> {
        let (mut at, end) = (self.at + 1, if has_any { self.after() } else { 0 });
        std::iter::from_fn(move || {
            let child = (at < end).then_some(Node { at, ..self })?;
            at = child.after();
            Some(child)
        })
    }
}

/// Writes an object whose values are JSON already.
pub struct Writer(String);

impl Writer {
    pub fn new() -> Writer {
        Writer::with_capacity(0)
    }

    pub fn with_capacity(bytes: usize) -> Writer {
        let mut text = String::with_capacity(bytes);
        text.push('{');
        Writer(text)
    }

    /// `key` needs no escapes.
    pub fn raw(&mut self, key: &str, json: &str) -> &mut Writer {
        let comma = if self.0.len() > 1 { "," } else { "" };
        self.0.extend([comma, "\"", key, "\":", json]);
        self
    }

    pub fn text(&mut self, key: &str, text: &str) -> &mut Writer {
        self.raw(key, &serde_json::Value::from(text).to_string())
    }

    /// FHIR has no empty lists, so one is left out.
    pub fn list(&mut self, key: &str, items: impl IntoIterator<Item = String>) -> &mut Writer {
        let mut items = items.into_iter();
        if let Some(first) = items.next() {
            self.raw(key, "[").0.push_str(&first);
            items.for_each(|item| self.0.extend([",", &item]));
            self.0.push(']');
        }
        self
    }

    /// The members of `object` but those that are named.
    pub fn copy(&mut self, object: Node, except: &[&str]) -> &mut Writer {
        for (key, value) in object.members().filter(|(key, _)| !except.contains(key)) {
            self.raw(key, value.raw());
        }
        self
    }

    pub fn finish(&mut self) -> String {
        self.0.push('}');
        std::mem::take(&mut self.0)
    }
}
