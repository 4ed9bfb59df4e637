//! The pulses that several kinds plan for, as in the papers or in real NAND: their keys and their die.

use crate::schemes::kit::*;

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

pub(super) const LAW: Key = Key::new(
    "law",
    Choice(&["add", "follow"]),
    "whether a pulse adds to the level, as in the papers, or the level follows the amplitude",
)
.default("add");
pub(super) const SIGMA: Key = Key::new(
    "sigma",
    Number,
    "follow: the standard deviation of a pulse's noise",
)
.required_with("law", "follow");
pub(super) const HARDNESS: Key = Key::new(
    "hardness",
    Number,
    "follow: α, the level's rise for each unit of amplitude",
);
pub(super) const OFFSET: Key = Key::new(
    "offset",
    Number,
    "follow: how far a level lags the amplitude",
);
pub(super) const OFFSET_SIGMA: Key = Key::new(
    "offset_sigma",
    Number,
    "follow: the offset's spread over cells",
);

/// Whether `law` is follow. Refuses the keys of the other law.
pub(super) fn follows(params: &Params, add: &[&str], follow: &[&str]) -> Result<bool, InputError> {
    let follows = params.get::<String>("law")? == "follow";
    let (foreign, law) = if follows {
        (add, "add")
    } else {
        (follow, "follow")
    };
    let problem = format!("applies only if `law` is {law}; remove it or change `law`");
    params.forbid(foreign, problem).map(|()| follows)
}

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
    let sent = to_f64(&step);
    let note = format!("step was rounded to {sent}, the nearest on the device's grid");
    let note = (step != wanted).then_some(note);
    Ok((step, note))
}
