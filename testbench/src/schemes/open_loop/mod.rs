//! `open-loop`: the best chance of hitting a window blind, under Gaussian noise.

#[cfg(test)]
mod tests;

use super::survey::window::{self, Rounds, WindowPlan};
use super::survey::{self, Survey};
use crate::schemes::kit::*;
use flashrig_storage::aim::Aim;
use flashrig_theory::open_loop::{Cell, MAX_DEVICE_ROUNDS};

const KEYS: &[Key] = &[
    window::TARGET,
    window::TOLERANCE,
    window::HARDNESS,
    Key::new(
        "sigma",
        Number,
        "σ, the standard deviation of the rise for each unit of voltage",
    )
    .required(),
    window::ROUNDS,
    window::PROBABILITY,
];

pub(super) struct OpenLoop;

fn read(params: &Params) -> Result<(Cell, Rounds), InputError> {
    let window = window::read(params)?;
    let cell = Cell::new(window, params.get("hardness")?, params.get("sigma")?)?;
    let rounds = Rounds::read(params, |wanted| cell.least_rounds(wanted))?;
    Ok((cell, rounds))
}

impl Scheme for OpenLoop {
    fn kind(&self) -> &'static str {
        "open-loop"
    }

    fn about(&self) -> &'static str {
        "The best chance of hitting a window with no feedback (Qin, Yaakobi, Siegel, V)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let (cell, rounds) = read(params)?;
        let plan = cell.plan(rounds.planned)?;
        let text = format!("The voltage of every round: {}\n", figure(plan.voltage));
        let json = json!({"voltage": plan.voltage, "probability": plan.probability});
        Ok(rounds.answer(plan.probability, Theory::new(json, text)))
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        let ((cell, rounds), window) = (read(params)?, window::read(params)?);
        let rounds = rounds.planned;
        let problem = format!("needs {rounds} rounds, and a run takes at most {MAX_DEVICE_ROUNDS}");
        let fits = rounds <= MAX_DEVICE_ROUNDS || params.has("rounds");
        params.require(fits, "probability", problem)?;
        let sent = cell.on_device(rounds, GRID)?;
        let (aim, below) = (
            Aim::blind(sent.amplitude, rounds),
            cell.levels_below(&sent, rounds, GRID),
        );
        let between = |from, to| (below(to) - below(from)).max(0.0);
        let mut die = DieConfig::default();
        die.hardness = params.get("hardness")?;
        let sigma = params.get("sigma")?;
        die.law = Law::Gaussian { sigma };
        Ok(judged(WindowPlan {
            die,
            window,
            survey: Survey::new(
                aim,
                params.get("target")?,
                window::scan(window, None),
                between,
            ),
            optimum: cell.plan(rounds)?.probability,
            probability: sent.probability,
            bounds: [-1.0, 1.0].map(|side| sent.probability + side * sent.accuracy),
            departure: "running on a grid, with pulses that cannot lower a cell,".to_owned(),
        }))
    }

    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let die = brief.die()?;
        match die.law {
            "gaussian" => Ok(vec![
                window::setting(brief)?.and(json!({"sigma": die.safe("sigma")})),
            ]),
            "follow" => {
                Err("it needs pulses that add up, and the die's levels follow the amplitude".into())
            }
            _ => Err("it needs normal pulse noise, and the die's is uniform".into()),
        }
    }

    fn adapt(&self, _: &Params, brief: &Brief) -> Result<Setting, String> {
        let setting = self.settings(brief)?.remove(0);
        survey::require_alike(brief.die()?).map(|()| setting)
    }
}
