//! From the text of a filter to a [`Filter`] whose attributes exist and whose values fit them.

use serde_json::Value;

use super::{Filter, Operator};
use crate::directory::scim::document;
use crate::directory::scim::schema::{Attribute, Mutability, Path, Type};
use crate::time::Timestamp;

const LONGEST: usize = 4096;
const DEEPEST: usize = 16;

const OPERATORS: [(&str, Operator); 8] = [
    ("eq", Operator::Equal),
    ("co", Operator::Contains),
    ("sw", Operator::StartsWith),
    ("ew", Operator::EndsWith),
    ("gt", Operator::Greater),
    ("ge", Operator::GreaterOrEqual),
    ("lt", Operator::Less),
    ("le", Operator::LessOrEqual),
];

type Parsed<T> = Result<T, String>;

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
    /// All the types that are searched.
    roots: &'a [&'static Attribute],
}

impl Filter {
    /// A filter on the attributes below `scope`. An error is a sentence that names the cause.
    pub fn parse(scope: &Attribute, text: &str) -> Parsed<Filter> {
        Filter::parse_among(scope, &[], text)
    }

    /// RFC 7644 §3.4.2.1: an attribute that only another of `roots` has counts as having no value.
    pub fn parse_among(
        scope: &Attribute,
        roots: &[&'static Attribute],
        text: &str,
    ) -> Parsed<Filter> {
        if text.len() > LONGEST {
            return Err(format!("The filter is over the limit of {LONGEST} bytes"));
        }
        let mut parser = Parser {
            rest: text,
            depth: 0,
            roots,
        };
        let filter = parser.any_of(scope)?;
        match parser.rest.trim() {
            "" => Ok(filter),
            rest => Err(format!(
                "The filter should end, or have `and` or `or`, before: {rest}"
            )),
        }
    }
}

impl<'a> Parser<'a> {
    fn any_of(&mut self, scope: &Attribute) -> Parsed<Filter> {
        self.series("or", Filter::Or, |parser| {
            parser.series("and", Filter::And, |parser| parser.term(scope))
        })
    }

    fn series(
        &mut self,
        joint: &str,
        join: fn(Vec<Filter>) -> Filter,
        part: impl Fn(&mut Self) -> Parsed<Filter>,
    ) -> Parsed<Filter> {
        let mut parts = vec![part(self)?];
        while self.takes_word(joint) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            join(parts)
        })
    }

    fn term(&mut self, scope: &Attribute) -> Parsed<Filter> {
        let is_negated = self.takes_word("not");
        if self.takes('(') {
            let inner = self.enclosed(scope, ')')?;
            return Ok(if is_negated {
                Filter::Not(inner.into())
            } else {
                inner
            });
        }
        if is_negated {
            return Err("In a filter, `not` needs parentheses after it".into());
        }
        let before = self.rest;
        let name = self.word();
        self.rest = before;
        let has_it = |root: &Attribute| root.resolve(name).is_some();
        let is_root = self.roots.iter().any(|it| std::ptr::eq(*it, scope));
        match self
            .roots
            .iter()
            .find(|it| is_root && !has_it(scope) && has_it(it))
        {
            Some(other) => Ok(match self.attribute_term(other)?.matches(&Value::Null) {
                true => Filter::And(Vec::new()),
                false => Filter::Or(Vec::new()),
            }),
            None => self.attribute_term(scope),
        }
    }

    fn attribute_term(&mut self, scope: &Attribute) -> Parsed<Filter> {
        let (path, attribute) = self.path(scope)?;
        if !self.takes('[') {
            return self.test(path, attribute);
        }
        let mut inner = self.enclosed(attribute, ']')?;
        // Entra ID asks for `emails[type eq "work"].value eq "…"`, which the grammar lacks.
        if self.takes('.') {
            let (path, sub) = self.path(attribute)?;
            inner = Filter::And(vec![inner, self.test(path, sub)?]);
        }
        Ok(Filter::Within(path, inner.into()))
    }

    fn enclosed(&mut self, scope: &Attribute, end: char) -> Parsed<Filter> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("The filter is nested over {DEEPEST} levels deep"));
        }
        let inner = self.any_of(scope)?;
        self.depth -= 1;
        match self.takes(end) {
            true => Ok(inner),
            false => Err(format!("The filter lacks a `{end}`")),
        }
    }

    fn path(&mut self, scope: &Attribute) -> Parsed<(Path, &'static Attribute)> {
        let name = self.word();
        let path = scope.resolve(name).unwrap_or_default();
        match path.last().copied() {
            Some(last) if last.mutability != Mutability::WriteOnly => Ok((path, last)),
            _ if name.is_empty() => Err("The filter lacks the name of an attribute".into()),
            _ => Err(format!("{name} is no attribute that a filter can ask for")),
        }
    }

    /// What follows an attribute's name.
    fn test(&mut self, mut path: Path, mut attribute: &'static Attribute) -> Parsed<Filter> {
        let written = self.word().to_ascii_lowercase();
        let (name, is_negated) = match written.as_str() {
            "pr" => return Ok(Filter::Present(path)),
            "ne" => ("eq", true),
            name => (name, false),
        };
        let Some(&(_, operator)) = OPERATORS.iter().find(|(known, _)| *known == name) else {
            return Err(format!(
                "{} needs an operator after it, such as eq",
                attribute.name
            ));
        };
        if let Some(value) = attribute.sub("value") {
            path.push(value);
            attribute = value;
        }
        let test = match self.literal()? {
            None if operator == Operator::Equal => Filter::Not(Filter::Present(path).into()),
            literal => {
                let value = literal.and_then(|it| fitted(attribute, operator, it));
                let misfit = || format!("{} cannot be compared so with this value", attribute.name);
                Filter::Compare(path, operator, value.ok_or_else(misfit)?)
            }
        };
        Ok(match test {
            // RFC 7644 §3.4.2.2: a list matches if any of its values does, for `ne` too.
            Filter::Compare(mut path, operator, value) if is_negated => {
                let above = &path[..path.len() - 1];
                let list = above.iter().position(|it| it.is_multi_valued);
                let rest = path.split_off(list.map_or(0, |at| at + 1));
                let differs = Filter::Not(Filter::Compare(rest, operator, value).into());
                match path.is_empty() {
                    true => differs,
                    false => Filter::Within(path, differs.into()),
                }
            }
            test if is_negated => Filter::Not(test.into()),
            test => test,
        })
    }

    /// A value as text; `None` for `null`. Entra ID's documentation leaves out the quotes.
    fn literal(&mut self) -> Parsed<Option<String>> {
        self.rest = self.rest.trim_start();
        if !self.rest.starts_with('"') {
            return match self.word() {
                "" => Err("The filter lacks a value after an operator".into()),
                word => Ok(Some(word.to_owned()).filter(|it| it != "null")),
            };
        }
        let mut texts = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let text = texts.next().and_then(Result::ok);
        let text =
            text.ok_or("A text in the filter lacks its closing quote, or has a bad escape")?;
        self.rest = self.rest.get(texts.byte_offset()..).unwrap_or_default();
        Ok(Some(text))
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let end = rest.find(|c: char| c.is_whitespace() || "()[]\"".contains(c));
        let (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
        self.rest = rest;
        word
    }

    fn takes_word(&mut self, wanted: &str) -> bool {
        let before = self.rest;
        let is_next = self.word().eq_ignore_ascii_case(wanted);
        if !is_next {
            self.rest = before;
        }
        is_next
    }

    fn takes(&mut self, mark: char) -> bool {
        let rest = self.rest.trim_start().strip_prefix(mark);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }
}

/// The literal as a value of the attribute's type, if the operator suits that type.
fn fitted(attribute: &Attribute, operator: Operator, literal: String) -> Option<Value> {
    use Operator::{Contains, EndsWith, Equal, StartsWith};
    match (attribute.kind, operator) {
        (Type::Boolean, Equal) => document::boolean(&literal.into()).map(Value::from),
        (Type::Binary, Equal) | (Type::String | Type::Reference(_), _) => Some(literal.into()),
        (Type::DateTime, Contains | StartsWith | EndsWith) => None,
        (Type::DateTime, _) => Timestamp::parse(&literal).map(|_| literal.into()),
        _ => None,
    }
}
