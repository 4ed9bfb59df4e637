//! Exact numbers.
//!
//! The papers' algorithms take floors and ceilings of quotients that round inputs make whole,
//! and `f64` lands on the wrong side of those. So decimals are read straight into rationals.

use num_bigint::BigInt;
use num_rational::Ratio;
use num_traits::{ToPrimitive, Zero};

/// An exact rational number.
pub type Rational = num_rational::BigRational;

/// Bounds the cost of arithmetic on what [`parse`] accepts.
const MAX_DIGITS: usize = 40;

/// Reads a decimal (`0.35`, `-2`, `1e-3`) or a fraction of two (`1/3`) exactly.
///
/// Returns `None` for anything else, and past 40 digits or an exponent of ±40.
///
/// ```
/// use flashrig_theory::exact::{parse, ratio};
/// assert_eq!(parse("0.35"), Some(ratio(7, 20)));
/// ```
pub fn parse(text: &str) -> Option<Rational> {
    match text.split_once('/') {
        None => parse_decimal(text),
        Some((above, below)) => {
            let below = parse_decimal(below).filter(|value| !value.is_zero())?;
            Some(parse_decimal(above)? / below)
        }
    }
}

fn parse_decimal(text: &str) -> Option<Rational> {
    let text = text.trim();
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
        None => (text, 0),
    };
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = format!("{whole}{fraction}");
    if digits.len() > MAX_DIGITS
        || exponent.unsigned_abs() as usize > MAX_DIGITS
        || !digits.bytes().all(|byte| byte.is_ascii_digit())
    {
        return None;
    }
    let power = exponent - fraction.len() as i32;
    let magnitude = match (digits.parse(), 10u64.checked_pow(power.unsigned_abs())) {
        // Reducing in machine words is what makes a table of many cells quick to read.
        (Ok(above), Some(below)) if power <= 0 => {
            let (above, below) = Ratio::<u64>::new(above, below).into_raw();
            Rational::new_raw(above.into(), below.into())
        }
        _ => Rational::from(digits.parse::<BigInt>().ok()?) * integer(10).pow(power),
    };
    Some(if mantissa.starts_with('-') {
        -magnitude
    } else {
        magnitude
    })
}

/// The whole number `value`.
pub fn integer(value: i64) -> Rational {
    Rational::from(BigInt::from(value))
}

/// The fraction `above / below`.
///
/// # Panics
/// If `below` is zero.
pub fn ratio(above: i64, below: i64) -> Rational {
    Rational::new(above.into(), below.into())
}

/// The nearest `f64`.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_and_fractions_are_exact() {
        assert_eq!(parse("0.1"), Some(ratio(1, 10)));
        assert_eq!(parse(" -.5 "), Some(ratio(-1, 2)));
        assert_eq!(parse("+2.5E2"), Some(integer(250)));
        assert_eq!(parse("1e-3"), Some(ratio(1, 1000)));
        assert_eq!(parse("1/3"), Some(ratio(1, 3)));
    }

    #[test]
    fn short_and_long_decimals_come_in_lowest_terms() {
        for zeros in 0..30 {
            let value = parse(&format!("2.5{}", "0".repeat(zeros))).unwrap();
            assert_eq!(value.into_raw(), (5.into(), 2.into()));
        }
        assert_eq!(parse("0.00").unwrap().into_raw(), (0.into(), 1.into()));
    }

    #[test]
    fn other_text_is_refused() {
        for text in [
            "", ".", "-", "nan", "inf", "1,5", "1/0", "--1", "1e999", "1.2.3",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
