//! One colour, and the shades of it that can be read on light pages and on dark ones.

use std::fmt;

/// WCAG 2.2 §1.4.3, level AA, asks for 4.5. The rest allows for checkers that round differently.
const READABLE: f64 = 4.6;
/// On a dark page a colour that only just passes looks dim.
const READABLE_IN_THE_DARK: f64 = 5.5;
const STEP: f64 = 0.005;
const HOVER_STEP: f64 = 0.07;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color(pub [u8; 3]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Light,
    Dark,
}

/// The values of the accent properties of `wardkey.css`, in one scheme.
pub struct Palette {
    pub accent: Color,
    hover: Color,
    on_accent: Color,
    soft: Color,
}

/// CSS Color 4 §7. The hue is in twelfths of a turn, and the others run from 0 to 1.
#[derive(Clone, Copy)]
struct Hsl {
    hue: f64,
    saturation: f64,
    lightness: f64,
}

impl Color {
    /// Three or six hex digits, with or without `#`.
    pub fn parse(text: &str) -> Option<Color> {
        let text = text.trim();
        let digits = text.strip_prefix('#').unwrap_or(text).chars();
        let digits = digits.map(|it| u8::try_from(it.to_digit(16)?).ok());
        match *digits.collect::<Option<Vec<u8>>>()? {
            [r, g, b] => Some(Color([r, g, b].map(|digit| digit * 17))),
            [r, s, g, h, b, c] => Some(Color([r * 16 + s, g * 16 + h, b * 16 + c])),
            _ => None,
        }
    }

    /// WCAG 2.2's contrast ratio, from 1 to 21.
    pub fn contrast(self, other: Color) -> f64 {
        let [one, other] = [self, other].map(|it| it.luminance() + 0.05);
        one.max(other) / one.min(other)
    }

    /// The colour itself where it can be read, and else the nearest shade of it that can.
    pub fn palette(self, scheme: Scheme) -> Palette {
        let hsl = Hsl::of(self);
        // The background is that of `wardkey.css` on which the accent stands out least.
        let (background, soft, wanted, direction) = match scheme {
            Scheme::Light => (
                Color([0xf3, 0xf6, 0xf6]),
                hsl.tint(0.6, 0.94),
                READABLE,
                -1.0,
            ),
            Scheme::Dark => (
                Color([0x17, 0x22, 0x22]),
                hsl.tint(0.35, 0.17),
                READABLE_IN_THE_DARK,
                1.0,
            ),
        };
        let is_readable = |shade: Color| {
            let stands_out = |behind: Color| {
                let is_on_its_side = (shade.luminance() - behind.luminance()) * direction > 0.0;
                is_on_its_side && shade.contrast(behind) >= wanted
            };
            stands_out(background) && stands_out(soft)
        };
        // This ends at black or white at the latest, and those can be read.
        let mut shift = 0.0_f64;
        while shift.abs() < 1.0 && !is_readable(hsl.shifted(shift)) {
            shift += direction * STEP;
        }
        Palette {
            accent: hsl.shifted(shift),
            hover: hsl.shifted(shift + direction * HOVER_STEP),
            on_accent: match scheme {
                Scheme::Light => Color([0xff; 3]),
                Scheme::Dark => background,
            },
            soft,
        }
    }

    /// The rules that give every page this colour.
    pub fn stylesheet(self) -> String {
        let [light, dark] = [Scheme::Light, Scheme::Dark].map(|it| self.palette(it));
        format!("{light}\n@media (prefers-color-scheme: dark) {{\n  {dark}\n}}\n")
    }

    fn luminance(self) -> f64 {
        let [red, green, blue] = self.fractions().map(|it| match it {
            ..=0.04045 => it / 12.92,
            _ => ((it + 0.055) / 1.055).powf(2.4),
        });
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }

    fn fractions(self) -> [f64; 3] {
        self.0.map(|it| f64::from(it) / 255.0)
    }
}

/// A colour as it is stored, `#1a237e`. Any other text stays as it is.
pub fn tidy(text: &str) -> String {
    Color::parse(text).map_or_else(|| text.to_owned(), |it| it.to_string())
}

impl Hsl {
    fn of(color: Color) -> Hsl {
        let [red, green, blue] = color.fractions();
        let (most, least) = (red.max(green).max(blue), red.min(green).min(blue));
        let (chroma, lightness) = (most - least, (most + least) / 2.0);
        let (sixths, saturation) = if chroma == 0.0 {
            (0.0, 0.0)
        } else {
            let sixths = match most {
                _ if most == red => (green - blue) / chroma + 6.0,
                _ if most == green => (blue - red) / chroma + 2.0,
                _ => (red - green) / chroma + 4.0,
            };
            (sixths, chroma / (1.0 - (2.0 * lightness - 1.0).abs()))
        };
        Hsl {
            hue: sixths * 2.0,
            saturation,
            lightness,
        }
    }

    fn shifted(self, by: f64) -> Color {
        self.tint(1.0, (self.lightness + by).clamp(0.0, 1.0))
    }

    /// The same hue at this lightness, and no more saturated than this.
    fn tint(self, saturation: f64, lightness: f64) -> Color {
        let reach = self.saturation.min(saturation) * lightness.min(1.0 - lightness);
        Color([0.0, 8.0, 4.0].map(|offset: f64| {
            let turn = (offset + self.hue) % 12.0;
            let level = lightness - reach * (turn - 3.0).min(9.0 - turn).clamp(-1.0, 1.0);
            (level * 255.0).round() as u8
        }))
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// As a CSS rule.
impl fmt::Display for Palette {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            ":root {{ --accent: {}; --accent-hover: {}; --on-accent: {}; --accent-soft: {}; }}",
            self.accent, self.hover, self.on_accent, self.soft
        )
    }
}
