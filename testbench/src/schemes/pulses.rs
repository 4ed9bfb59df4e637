//! The pulses of Jiang, Li and Bruck, which several kinds plan for: their keys and their die.

use crate::KeyType::{Integer, Number};
use crate::{InputError, Key, Params};
use flashrig_driver::grid;
use flashrig_model::die::{DieConfig, Law};
use flashrig_theory::exact::{Rational, to_f64};

/// The device's highest level, in units.
pub(super) const LEVEL_LIMIT: f64 = 2147.0;

pub(super) const MAX_LEVEL: Key = Key::new(
    "max_level",
    Number,
    "L, the level that a cell saturates under",
);
pub(super) const STEP: Key = Key::new("step", Number, "Δ, the resolution of a pulse");
pub(super) const EPSILON: Key = Key::new(
    "epsilon",
    Number,
    "ε, the share by which a pulse may fall short",
);
pub(super) const DELTA: Key = Key::new(
    "delta",
    Number,
    "δ, the share by which a pulse may overshoot",
);
pub(super) const ROUNDS: Key =
    Key::new("rounds", Integer, "r, the most pulses that a cell may get");

/// The die of `epsilon` and `delta`, and of `max_level` if the kind has that key.
pub(super) fn assumed_die(params: &Params) -> Result<DieConfig, InputError> {
    let mut die = DieConfig::default();
    die.max_level = params.optional("max_level")?.unwrap_or(die.max_level);
    die.law = Law::Uniform {
        epsilon: params.get("epsilon")?,
        delta: params.get("delta")?,
    };
    Ok(die)
}

/// The step that is really sent, which a guarantee must be planned for, with a note if it is not
/// the one given. Refuses a `step` or a `max_level` that the device's grid cannot hold.
pub(super) fn step_on_grid(params: &Params) -> Result<(Rational, Option<String>), InputError> {
    params.within("max_level", 0.001..=LEVEL_LIMIT)?;
    params.within("step", 0.000_001..=LEVEL_LIMIT)?;
    let wanted: Rational = params.get("step")?;
    let step = grid::exact(grid::nearest(&wanted).expect("the step is within the grid's range"));
    let note = (step != wanted).then(|| {
        format!(
            "step was rounded to {}, the nearest on the device's grid",
            to_f64(&step)
        )
    });
    Ok((step, note))
}
