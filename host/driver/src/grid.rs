//! From the plan's exact numbers to the device's integers, and back.
//!
//! A level on the device is a whole number of millionths. So each test of a level against an
//! exact boundary has an integer threshold that decides every level the same way.

use flashrig_protocol::GRID_PER_UNIT;
use flashrig_theory::exact::{Rational, integer};

/// The threshold that a level passes exactly when it is at least `value`; `None` past `i32`.
pub fn at_least(value: &Rational) -> Option<i32> {
    scaled(value).ceil().to_integer().try_into().ok()
}

/// The threshold that a level passes exactly when it is above `value`; `None` past `i32`.
pub fn above(value: &Rational) -> Option<i32> {
    i32::try_from(scaled(value).floor().to_integer())
        .ok()?
        .checked_add(1)
}

/// The grid point nearest to `value`; `None` past `i32`.
pub fn nearest(value: &Rational) -> Option<i32> {
    scaled(value).round().to_integer().try_into().ok()
}

/// A grid point in the papers' units, exactly.
pub fn exact(level: i32) -> Rational {
    integer(level.into()) / integer(GRID_PER_UNIT.into())
}

/// A grid point in the papers' units.
pub fn units(level: i32) -> f64 {
    f64::from(level) / f64::from(GRID_PER_UNIT)
}

fn scaled(value: &Rational) -> Rational {
    value * integer(GRID_PER_UNIT.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use flashrig_theory::exact::ratio;

    #[test]
    fn thresholds_differ_only_on_a_grid_point() {
        assert_eq!(
            (at_least(&ratio(1, 2)), above(&ratio(1, 2))),
            (Some(500_000), Some(500_001))
        );
        assert_eq!(
            (at_least(&ratio(1, 3)), above(&ratio(1, 3))),
            (Some(333_334), Some(333_334))
        );
        assert_eq!(above(&ratio(-1, 3)), Some(-333_333));
        assert_eq!(nearest(&integer(2148)), None);
    }
}
