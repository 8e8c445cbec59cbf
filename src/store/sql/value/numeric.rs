//! `numeric`: exact decimals that keep their scale, so `1.50` equals `1.5` but prints as written.

use std::fmt;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

use super::Type;
use crate::store::sql::error::{Result, SqlError, invalid, over_limit, unsupported};

/// Enough for every double that a resource can hold.
const MAX_DIGITS: usize = 400;

/// Its scale is never negative.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Numeric(BigDecimal);

pub fn division_by_zero() -> SqlError {
    invalid("division by zero")
}

impl Numeric {
    pub fn parse(input: &str) -> Result<Numeric> {
        let too_long = || over_limit(MAX_DIGITS, "digits in a number");
        let (mantissa, exponent) = input.split_once(['e', 'E']).unwrap_or((input, "0"));
        let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
        if ["nan", "inf", "infinity"].contains(&unsigned.to_ascii_lowercase().as_str()) {
            return Err(unsupported("a numeric that is NaN or infinite"));
        }
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = [whole, fraction].concat();
        if digits.len() > MAX_DIGITS {
            return Err(too_long());
        }
        let all_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
        let (true, Ok(magnitude), Ok(exponent)) = (
            all_digits,
            digits.parse::<BigInt>(),
            exponent.parse::<i32>(),
        ) else {
            return Err(Type::Numeric.bad_input());
        };
        if digits.len() + exponent.unsigned_abs() as usize > MAX_DIGITS {
            return Err(too_long());
        }
        let scale = fraction.len() as i64 - i64::from(exponent);
        let sign = if mantissa.starts_with('-') { -1 } else { 1 };
        let value = BigDecimal::new(magnitude * sign, scale);
        Ok(Numeric(value.with_scale(scale.max(0))))
    }

    /// A count of microseconds, as seconds.
    pub fn from_micros(micros: i64) -> Numeric {
        Numeric(BigDecimal::new(micros.into(), 6))
    }

    /// Rounds halves away from zero.
    pub fn to_integer(&self) -> Option<i64> {
        self.0.with_scale_round(0, RoundingMode::HalfUp).to_i64()
    }

    /// About how many characters the number prints as.
    pub fn width(&self) -> usize {
        (self.0.digits() as usize).max(self.scale() as usize)
    }

    /// Applies `+`, `-`, `*`, `/` or `%`.
    pub fn apply(&self, operator: &str, other: &Numeric) -> Result<Numeric> {
        let (a, b) = (&self.0, &other.0);
        let scale = self.scale().max(other.scale());
        Ok(Numeric(match operator {
            "+" => (a + b).with_scale(scale),
            "-" => (a - b).with_scale(scale),
            "*" => (a * b).with_scale(self.scale() + other.scale()),
            _ if b.is_zero() => return Err(division_by_zero()),
            "%" => BigDecimal::new(self.shifted(scale) % other.shifted(scale), scale),
            _ => {
                let wanted = self.quotient_scale(other).max(scale);
                let quotient = self.shifted(scale + wanted + 1) / other.shifted(scale);
                BigDecimal::new(quotient, wanted + 1).with_scale_round(wanted, RoundingMode::HalfUp)
            }
        }))
    }

    /// PostgreSQL aims at 16 significant digits, estimated from the operands' leading digits in base 10,000.
    fn quotient_scale(&self, divisor: &Numeric) -> i64 {
        let (weight, digit) = self.leading_digit();
        let (divisor_weight, divisor_digit) = divisor.leading_digit();
        16 - 4 * (weight - divisor_weight - i64::from(digit <= divisor_digit))
    }

    fn leading_digit(&self) -> (i64, BigInt) {
        if self.0.is_zero() {
            return (0, BigInt::zero());
        }
        let weight = (self.0.digits() as i64 - self.scale() - 1).div_euclid(4);
        (weight, Numeric(self.0.abs()).shifted(-4 * weight))
    }

    /// The number times 10 to the power of `places`, without its fraction.
    fn shifted(&self, places: i64) -> BigInt {
        self.0.with_scale(places).into_bigint_and_exponent().0
    }

    fn scale(&self) -> i64 {
        self.0.fractional_digit_count()
    }
}

impl From<i64> for Numeric {
    fn from(value: i64) -> Numeric {
        Numeric(value.into())
    }
}

impl fmt::Display for Numeric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.write_plain_string(f)
    }
}
