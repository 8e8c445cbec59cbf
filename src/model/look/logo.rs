//! Which files can be a logo. The content decides, and never a file's name or its declared type.

use data_encoding::BASE64;

use super::Asset;

pub const MAX_BYTES: usize = 256 << 10;
pub const SVG: &str = "image/svg+xml";
const SVG_NAMESPACE: &str = "http://www.w3.org/2000/svg";

/// The logo that this base64 text holds, or why it is none.
pub fn read(base64: &str) -> Result<Asset, String> {
    let content = BASE64.decode(tidy(base64).as_bytes());
    let content = content.map_err(|_| "must be base64 text")?;
    Ok(Asset::new(media_type(&content)?, content))
}

/// Base64 text without its line breaks, and without the start of a `data:` address.
pub fn tidy(text: &str) -> String {
    let text = text.trim_start();
    let inner = text
        .strip_prefix("data:")
        .and_then(|it| it.split_once(";base64,"));
    let base64 = inner.map_or(text, |(_, base64)| base64);
    base64.split_ascii_whitespace().collect()
}

/// The patterns are those of the WHATWG's MIME Sniffing §6.1.
pub fn media_type(content: &[u8]) -> Result<&'static str, String> {
    if content.len() > MAX_BYTES {
        let (size, most) = (content.len().div_ceil(1024), MAX_BYTES >> 10);
        return Err(format!(
            "the logo has {size} KiB, and may have {most} KiB. Save it at a smaller size"
        ));
    }
    let starts = |mark: &[u8]| content.starts_with(mark);
    Ok(match content {
        _ if starts(b"\x89PNG\r\n\x1a\n") => "image/png",
        _ if starts(b"\xff\xd8\xff") => "image/jpeg",
        _ if starts(b"GIF87a") || starts(b"GIF89a") => "image/gif",
        _ if starts(b"RIFF") && content.get(8..14) == Some(b"WEBPVP") => "image/webp",
        _ => check_svg(&String::from_utf8_lossy(content)).map(|()| SVG)?,
    })
}

/// What an SVG file holds beyond its first element does not matter: pages show it only as an `img`,
/// and it is served in a sandbox.
fn check_svg(text: &str) -> Result<(), &'static str> {
    let name = root_element(text).and_then(|it| it.split([' ', '\t', '\r', '\n', '>']).next());
    if name != Some("<svg") {
        return Err("the logo must be a PNG, JPEG, GIF, WebP or SVG image");
    }
    if !text.contains(SVG_NAMESPACE) {
        return Err(
            "no browser shows this SVG file, because its svg element has no xmlns attribute",
        );
    }
    Ok(())
}

/// What follows the prolog of XML 1.0 §2.8.
fn root_element(text: &str) -> Option<&str> {
    let mut rest = text.trim_start_matches('\u{feff}');
    loop {
        rest = rest.trim_start();
        if rest.starts_with("<?") {
            rest = rest.split_once("?>")?.1;
        } else if rest.starts_with("<!--") {
            rest = rest.split_once("-->")?.1;
        } else if rest.starts_with("<!DOCTYPE") {
            rest = &rest[rest.find(['[', '>'])?..];
            if rest.starts_with('[') {
                rest = rest.split_once(']')?.1;
            }
            rest = rest.split_once('>')?.1;
        } else {
            return Some(rest);
        }
    }
}
