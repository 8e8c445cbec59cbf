//! QR codes, for an `img` with a `data:` address.

use data_encoding::BASE64;
use qrcode::render::svg;
use qrcode::{EcLevel, QrCode};

use crate::crypto::Secret;
use crate::failure::Failure;

/// An SVG image in base64, with enough correction for paper that has been folded.
pub fn for_print(text: &Secret) -> Result<String, Failure> {
    draw(text, EcLevel::M)
}

/// A screen does not smudge, so the lowest level of correction does, and gives the largest dots.
pub fn for_screen(text: &Secret) -> Result<String, Failure> {
    draw(text, EcLevel::L)
}

fn draw(text: &Secret, correction: EcLevel) -> Result<String, Failure> {
    let code = QrCode::with_error_correction_level(text.reveal(), correction);
    let image = code
        .map_err(Failure::internal)?
        .render::<svg::Color>()
        .build();
    Ok(BASE64.encode(image.as_bytes()))
}
