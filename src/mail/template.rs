//! Filling `{{a.b}}` in a template. A value is put in once, as text, and is never read as markup
//! or as a further placeholder.

use std::sync::LazyLock;

use fancy_regex::Regex;
use serde_json::Value;

use crate::model::Fields;

/// The two parts of a mail.
pub(super) struct Body {
    pub html: String,
    pub text: String,
}

/// Each pattern and what takes its place, in order, to turn HTML into plain text.
static UNMARK: LazyLock<Vec<(Regex, &str)>> = LazyLock::new(|| {
    let rules = [
        (
            r"(?is)<!--.*?(?:-->|$)|<head\b.*?(?:</head>|<body[^>]*>|$)|<style\b.*?(?:</style>|$)",
            "",
        ),
        (r"\s+", " "),
        (
            r#"(?i)<a\s[^>]*?href=["']([^"']*)["'][^>]*>(.*?)</a>"#,
            "$2\n$1\n",
        ),
        (r"(?i)<br\b[^>]*>|</(?:li|tr)>", "\n"),
        (r"(?i)</(?:p|div|h[1-6]|table|ul|ol)>", "\n\n"),
        (r"<[A-Za-z/!][^>]*>", ""),
        (r" *\n *", "\n"),
        (r"\n{3,}", "\n\n"),
    ];
    let compile = |(pattern, with)| (Regex::new(pattern).expect("a valid pattern"), with);
    rules.into_iter().map(compile).collect()
});

/// Each character that means something in HTML, and how to write it. `&` must be first.
const ENTITIES: [(&str, &str); 5] = [
    ("&", "&amp;"),
    ("<", "&lt;"),
    (">", "&gt;"),
    ("\"", "&quot;"),
    ("'", "&#39;"),
];

/// Fills a template, which is HTML if it has a tag and plain text otherwise.
pub(super) fn render(template: &str, values: &Value) -> Body {
    if !is_html(template) {
        let text = fill(template, values, str::to_owned);
        let html = escape(&text).replace('\n', "<br>\n");
        return Body { html, text };
    }
    Body {
        html: fill(template, values, escape),
        text: fill(&to_text(template), values, str::to_owned),
    }
}

/// A placeholder for which there is no text, number or boolean becomes nothing.
pub(super) fn fill(template: &str, values: &Value, write: fn(&str) -> String) -> String {
    let (mut filled, mut rest) = (String::new(), template);
    while let Some((before, opened)) = rest.split_once("{{")
        && let Some((path, after)) = opened.split_once("}}")
    {
        filled.push_str(before);
        match values.at(path.trim()) {
            Some(Value::String(text)) => filled.push_str(&write(text)),
            Some(scalar @ (Value::Number(_) | Value::Bool(_))) => {
                filled.push_str(&scalar.to_string());
            }
            _ => {}
        }
        rest = after;
    }
    filled + rest
}

pub(super) fn placeholders(template: &str) -> impl Iterator<Item = &str> {
    let opened = template.split("{{").skip(1);
    opened.filter_map(|it| Some(it.split_once("}}")?.0))
}

/// `Ada <ada@clinic.example>` and `a < b` are not tags.
pub(super) fn is_html(text: &str) -> bool {
    text.split('<').skip(1).any(|tag| {
        let name = tag.trim_start_matches('/');
        let after = name.trim_start_matches(|c: char| c.is_ascii_alphanumeric());
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && after.starts_with(['>', '/', ' ', '\n', '\r', '\t'])
            && after.contains('>')
    })
}

/// What a reader without HTML needs: the words, the paragraphs and where the links lead.
pub(super) fn to_text(html: &str) -> String {
    let mut text = html.to_owned();
    for (pattern, with) in UNMARK.iter() {
        if let Ok(replaced) = pattern.try_replacen(&text, 0, *with) {
            text = replaced.into_owned();
        }
    }
    let text = text.trim().replace("&nbsp;", " ");
    (ENTITIES.iter().rev()).fold(text, |text, (plain, entity)| text.replace(entity, plain))
}

fn escape(text: &str) -> String {
    let each = ENTITIES.iter();
    each.fold(text.to_owned(), |text, (plain, entity)| {
        text.replace(plain, entity)
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn values_are_escaped_in_html_and_never_filled_again() {
        let values = json!({"user": {"name": "<b>\"A&B\" {{secret}}"}, "secret": "s", "n": 7});
        let body = render("<p>{{ user.name }} {{n}}{{none}}{{user}} {{</p>", &values);
        assert_eq!(
            body.html,
            "<p>&lt;b&gt;&quot;A&amp;B&quot; {{secret}} 7 {{</p>"
        );
        assert_eq!(body.text, "<b>\"A&B\" {{secret}} 7 {{");
    }

    #[test]
    fn a_template_without_tags_keeps_its_lines() {
        let body = render("Ask <it@clinic.example>\n{{a}}", &json!({"a": "<i>"}));
        assert_eq!(body.text, "Ask <it@clinic.example>\n<i>");
        assert_eq!(body.html, "Ask &lt;it@clinic.example&gt;<br>\n&lt;i&gt;");
    }

    #[test]
    fn the_text_part_keeps_paragraphs_and_links() {
        let html = "<style>p{}</style><h1>Hi</h1>\n<p>A &amp;\n B</p><p><a class=x href='/?a&amp;b'>Go</a></p>";
        assert_eq!(to_text(html), "Hi\n\nA & B\n\nGo\n/?a&b");
    }
}
