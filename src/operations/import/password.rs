//! Tells passwords from hashes. A hash in a format that we cannot verify must fail here: taken for a
//! password, it would lock its owner out and let in whoever has seen the file.

use crate::crypto::password::{Written, classify};

const UNKNOWN: &str = "this is a hash in an unknown format; \
                       the known ones are $s0$ (scrypt), bcrypt, Argon2 and PBKDF2";
/// Of MD5, SHA-1, SHA-224, SHA-256, SHA-384 and SHA-512.
const DIGEST_BYTES: [usize; 6] = [16, 20, 28, 32, 48, 64];
/// No scheme with a label writes a shorter hash.
const SHORTEST_HASH: usize = 24;

/// Whether `text` is a password that is still to be hashed, and not a usable hash.
pub(super) fn is_plain(text: &str, must_be_hash: bool) -> Result<bool, String> {
    match classify(text).map_err(|unusable| unusable.to_string())? {
        Written::Hash => Ok(false),
        Written::Plain if must_be_hash || looks_like_hash(text) => Err(UNKNOWN.into()),
        Written::Plain => Ok(true),
    }
}

fn looks_like_hash(text: &str) -> bool {
    let is_digest = |encoding: &data_encoding::Encoding, text: &str| {
        let bytes = encoding.decode(text.as_bytes());
        bytes.is_ok_and(|it| DIGEST_BYTES.contains(&it.len()))
    };
    let is_hex = |text| is_digest(&data_encoding::HEXLOWER_PERMISSIVE, text);
    let is_base64 = text.ends_with('=') && is_digest(&data_encoding::BASE64, text);
    // ASP.NET Identity's version 3 has no label, only a fixed header.
    let is_asp_net = text.starts_with("AQAAAA") && text.len() >= SHORTEST_HASH;
    is_base64 || is_asp_net || has_label(text) || text.split(['$', ':', '*']).any(is_hex)
}

/// `$6$…`, `{SSHA}…` or `argon2$…$…`.
fn has_label(text: &str) -> bool {
    let is_label = |label: &str| {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_:".contains(c);
        (1..=32).contains(&label.len()) && label.chars().all(is_plain)
    };
    let label = match text.split('$').collect::<Vec<_>>()[..] {
        _ if text.starts_with('{') => text.split(['{', '}']).nth(1),
        ["", label, _, ..] | [label, _, _, ..] => Some(label),
        _ => None,
    };
    text.len() >= SHORTEST_HASH && !text.contains(' ') && label.is_some_and(is_label)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_of_other_schemes_are_not_taken_for_passwords() {
        for hash in [
            "$1$saltsalt$qjXMvbEw8oaL.CzflDtaK/",
            "$P$BWQ4EyG0yLkpGvVzXq1QyZ5o8m3kTu.",
            "{SSHA}0c0blFTXXNuAMHECS4uxrj3ZieMoWImr",
            "scrypt:32768:8:1$saltsalt$0a1b2c3d4e5f",
            "5f4dcc3b5aa765d61d8327deb882cf99",
            "5f4dcc3b5aa765d61d8327deb882cf99:salt",
            "*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19",
            "W6ph5Mm5Pz8GgiULbPgzG37mj9g=",
            "AQAAAAIAAYagAAAAEHx0c2FsdHNhbHRzYWx0",
        ] {
            assert_eq!(is_plain(hash, false), Err(UNKNOWN.into()), "{hash}");
        }
    }

    #[test]
    fn passwords_with_odd_characters_stay_passwords() {
        for password in [
            "$ecret$",
            "pa$$word-2024",
            "{curly}",
            "deadbeef",
            "a $ b $ and a long tail of words",
        ] {
            assert_eq!(is_plain(password, false), Ok(true), "{password}");
            assert!(is_plain(password, true).is_err());
        }
    }
}
