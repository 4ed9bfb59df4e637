//! The `[model]` and `[age]` tables: how the simulated die really behaves.

use crate::KeyType::{Integer, Number};
use crate::{InputError, Key, Params};
use flashrig_model::die::{Ageing, DieConfig, Law};

pub(crate) const MODEL_KEYS: &[Key] = &[
    Key::new(
        "epsilon",
        Number,
        "the share by which a pulse may fall short",
    ),
    Key::new("delta", Number, "the share by which a pulse may overshoot"),
    Key::new(
        "sigma",
        Number,
        "the standard deviation of Gaussian pulse noise",
    ),
    Key::new(
        "under",
        Number,
        "how far a pulse may fall short, for each unit of amplitude",
    ),
    Key::new(
        "over",
        Number,
        "how far a pulse may overshoot, for each unit of amplitude",
    ),
    Key::new("hardness", Number, "a cell's mean response to a pulse"),
    Key::new(
        "hardness_sigma",
        Number,
        "the spread of hardness over the cells",
    ),
    Key::new(
        "coupling",
        Number,
        "the share of a pulse that reaches each neighbour",
    ),
    Key::new("stuck", Number, "the share of cells that no pulse moves"),
    Key::new("max_level", Number, "the level that cells saturate under"),
    Key::new("timing_mode", Integer, "the die's fastest ONFI timing mode"),
    Key::new(
        "page_bytes",
        Integer,
        "data bytes in a page, of eight cells each",
    ),
];

pub(crate) const AGE_KEYS: &[Key] = &[];

/// The simulated board of one scenario.
#[derive(Debug, Clone)]
pub(crate) struct ModelSetup {
    pub die: DieConfig,
    /// What happens to a block between write and read.
    pub ageing: Option<Ageing>,
    pub clock_hz: u32,
}

impl ModelSetup {
    /// The die that a plan assumes, with the scenario's changes.
    pub(crate) fn read(
        mut die: DieConfig,
        model: &Params,
        _age: &Params,
        controller: &Params,
    ) -> Result<Self, InputError> {
        let or = |key, assumed: f64| Ok::<_, InputError>(model.optional(key)?.unwrap_or(assumed));
        die.law = match die.law {
            Law::Uniform { epsilon, delta } => Law::Uniform {
                epsilon: or("epsilon", epsilon)?,
                delta: or("delta", delta)?,
            },
            Law::Gaussian { sigma } => Law::Gaussian {
                sigma: or("sigma", sigma)?,
            },
            Law::Feedback { under, over } => Law::Feedback {
                under: or("under", under)?,
                over: or("over", over)?,
            },
            other => other,
        };
        die.hardness = or("hardness", die.hardness)?;
        die.hardness_sigma = or("hardness_sigma", die.hardness_sigma)?;
        die.coupling = or("coupling", die.coupling)?;
        die.stuck = or("stuck", die.stuck)?;
        die.max_level = or("max_level", die.max_level)?;
        die.timing_mode = model.optional("timing_mode")?.unwrap_or(die.timing_mode);
        die.geometry.page_bytes = model
            .optional("page_bytes")?
            .unwrap_or(die.geometry.page_bytes);
        die.validate()
            .map_err(|error| model.error(error.key, error.problem))?;
        let clock_hz = (controller.within("clock_mhz", 1.0..=600.0)? * 1e6f64).round() as u32;
        Ok(Self {
            die,
            ageing: None,
            clock_hz,
        })
    }
}
