//! Matcho, with its regexes. The input's lines are a pattern and a request.

use serde_json::{Value, json};

use super::{lines, value};
use crate::model::pattern::{Effort, Room};
use crate::policy::matcho::Matcho;

pub fn run(input: &[u8]) {
    let [pattern, request] = lines(input);
    let (Some(pattern), Some(request)) = (value(&pattern), value(&request)) else {
        return;
    };
    let Some((matcho, matches)) = judge(&pattern, &request) else {
        return;
    };
    let effort = Effort::default();
    let mismatches = matcho.explain(&request, &request, &effort);
    assert!(effort.check().is_err() || mismatches.is_empty() == matches);
    if !matches {
        return;
    }
    let negated = judge(&json!({"$not": pattern}), &request);
    assert!(negated.is_none_or(|(_, matches)| !matches));
    // A request is refused before its body is read only if no body could get it admitted.
    for key in request.as_object().into_iter().flat_map(|it| it.keys()) {
        let mut head = request.clone();
        head.as_object_mut().unwrap().shift_remove(key);
        let might = matcho.might_match(&head, &[key], &Effort::default());
        assert_ne!(might, Ok(false), "without {key}");
    }
}

/// `None` if the pattern is refused, or runs into a limit.
fn judge(pattern: &Value, request: &Value) -> Option<(Matcho, bool)> {
    let matcho = Matcho::compile(pattern, &mut Room::default()).ok()?;
    let matches = matcho.matches(request, request, &Effort::default()).ok()?;
    Some((matcho, matches))
}
