//! PEM (RFC 7468) as it arrives from files, forms and environment variables: indented, with any
//! line ending, with `\n` spelled out, on one line, or next to other blocks.

use data_encoding::BASE64;

use super::KeyError;

const LINE_BYTES: usize = 48;

/// The bytes of the first block labelled `label`, or `RSA` and then `label`.
pub fn decode(text: &str, label: &'static str) -> Result<Vec<u8>, KeyError> {
    if text.contains("BEGIN ENCRYPTED") || text.contains("4,ENCRYPTED") {
        return Err(KeyError::Encrypted);
    }
    let text = text.replace("\\n", "\n").replace("\\r", "\n");
    let (_, rest) = text
        .split("-----BEGIN ")
        .skip(1)
        .filter_map(|block| block.split_once("-----"))
        .find(|(found, _)| found.trim_start_matches("RSA ") == label)
        .ok_or(KeyError::MissingPem(label))?;
    let (body, _) = rest.split_once("-----END ").ok_or(KeyError::DamagedPem)?;
    let base64: String = body.split_whitespace().collect();
    let bytes = BASE64.decode(base64.as_bytes());
    bytes.map_err(|_| KeyError::DamagedPem)
}

pub fn encode(der: &[u8], label: &str) -> String {
    let line = |bytes| BASE64.encode(bytes) + "\n";
    let body: String = der.chunks(LINE_BYTES).map(line).collect();
    format!("-----BEGIN {label}-----\n{body}-----END {label}-----\n")
}
