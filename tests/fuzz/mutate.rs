//! Changes that leave JSON well formed. Most changes to its bytes do not get past the syntax.

use serde_json::{Value, json};

/// How much longer one change may make a text.
const GROWTH: usize = 48;

struct Dice(u64);

impl Dice {
    /// Knuth's linear congruential generator.
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1);
        (self.0 >> 33) as usize % count
    }
}

/// Changes one value in one line. `None` leaves the input to libFuzzer's own changes.
pub fn within_json(input: &[u8], seed: u32) -> Option<Vec<u8>> {
    let mut dice = Dice(seed.into());
    let mut lines = Vec::from_iter(input.split(|&byte| byte == b'\n').map(<[u8]>::to_vec));
    let chosen = dice.below(lines.len());
    if dice.below(4) == 0 {
        return None;
    }
    let mut document: Value = serde_json::from_slice(&lines[chosen]).ok()?;
    let other = serde_json::from_slice(&lines[dice.below(lines.len())]);
    let donor = any_part(&mut other.unwrap_or_else(|_| document.clone()), &mut dice).take();
    change(any_part(&mut document, &mut dice), donor, &mut dice);
    lines[chosen] = document.to_string().into_bytes();
    Some(lines.join(&b'\n'))
}

fn any_part<'a>(value: &'a mut Value, dice: &mut Dice) -> &'a mut Value {
    let count = (value.as_array().map(Vec::len)).or(value.as_object().map(|it| it.len()));
    let Some(count @ 1..) = count.filter(|_| dice.below(6) > 0) else {
        return value;
    };
    let at = dice.below(count);
    let child = match value {
        Value::Array(items) => items.get_mut(at),
        object => object.as_object_mut().unwrap().values_mut().nth(at),
    };
    any_part(child.unwrap(), dice)
}

fn change(part: &mut Value, donor: Value, dice: &mut Dice) {
    match (dice.below(10), part) {
        (0, part) => *part = donor,
        (1, part) => *part = json!([part.take()]),
        (2, part) => {
            let odd = json!(
                [null, true, 0, -1, 1.5, 1e300, u64::MAX, i64::MIN, "", [], {
                }]
            );
            *part = odd[dice.below(11)].clone();
        }
        (_, Value::String(text)) => *text = changed(text),
        (3, Value::Array(items)) => drop(items.pop()),
        (_, Value::Array(items)) => items.insert(dice.below(items.len() + 1), donor),
        (roll, Value::Object(members)) if !members.is_empty() => {
            let key = members.keys().nth(dice.below(members.len()));
            let key = key.unwrap().clone();
            match (roll, donor) {
                (3 | 4, _) => drop(members.shift_remove(&key)),
                (5..=7, Value::Object(more)) => members.extend(more),
                _ => {
                    let value = members.shift_remove(&key).unwrap();
                    members.insert(changed(&key), value);
                }
            }
        }
        (_, part) => *part = json!({changed(""): part.take()}),
    }
}

/// By libFuzzer, which knows the dictionary and the texts that the target has compared.
fn changed(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize(text.len() + GROWTH, 0);
    let length = libfuzzer_sys::fuzzer_mutate(&mut bytes, text.len(), text.len() + GROWTH);
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}
