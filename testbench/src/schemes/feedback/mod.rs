//! `feedback`: the best chance of hitting a window when the level is sensed between pulses.

#[cfg(test)]
mod tests;

use super::pulses;
use super::survey::follow::{self, Following};
use super::survey::window::{self, Rounds, WindowPlan};
use super::survey::{self, Survey};
use crate::schemes::kit::*;
use flashrig_storage::aim::Aim;
use flashrig_theory::{feedback::Cell, follow::Goal};

const KEYS: &[Key] = &[
    window::TARGET,
    window::TOLERANCE,
    window::HARDNESS,
    Key::new(
        "under",
        Number,
        "δ1, how far the rise may fall short, for each unit of voltage",
    )
    .required_with("law", "add"),
    Key::new(
        "over",
        Number,
        "δ2, how far the rise may overshoot, for each unit of voltage",
    )
    .required_with("law", "add"),
    window::ROUNDS,
    window::PROBABILITY,
    Key::new(
        "max_loss",
        Number,
        "the share of the optimum that may be given up so that cells share amplitudes",
    )
    .default("0.01")
    .scenario_only(),
    pulses::LAW,
    Key::new(
        "step",
        Number,
        "follow: the resolution of a pulse; by default an eighth of sigma",
    ),
    pulses::SIGMA,
    pulses::OFFSET,
    pulses::OFFSET_SIGMA,
    follow::ERASED_LEVEL,
    follow::ERASED_SIGMA,
    follow::COUPLING,
    follow::READ_NOISE,
    follow::NOISE_TOLERANCE,
];

pub(super) struct Feedback;

fn follows(params: &Params) -> Result<bool, InputError> {
    follow::is_chosen(params, &["under", "over", "max_loss"], &["step"])
}

fn following(params: &Params, die: Option<&KnownDie>) -> Result<(Following, Rounds), InputError> {
    let goal = Goal::Window(window::read(params)?);
    let (problem, _) = follow::read(params, die, goal, 1)?;
    let rounds = Rounds::read(params, |wanted| problem.least_rounds(wanted))?;
    let following = Following::new(params, die, goal, rounds.planned, None)?;
    Ok((following, rounds))
}

fn plan_following(params: &Params, die: Option<&KnownDie>) -> Result<WindowPlan, InputError> {
    let ((following, _), window) = (following(params, die)?, window::read(params)?);
    let scan = window::scan(window, Some(following.range(params)?));
    let (survey, extremes) = following.survey(params, scan)?;
    let inside = |shares: &Vec<f64>| window::split(window, &survey.scan, shares)[1].clamp(0.0, 1.0);
    let (mut bounds, probability) = ([1.0f64, 0.0], inside(&survey.shares));
    for chance in extremes.iter().map(inside) {
        // The rarer a miss is, the further out in a tail, where a small shift counts for more.
        let rarer = chance.min(1.0 - chance).max(1e-12);
        let error = following.problem.accuracy() * rarer * (1.0 - rarer.ln()) / 2.0 + 1e-10;
        bounds = [bounds[0].min(chance - error), bounds[1].max(chance + error)];
    }
    Ok(WindowPlan {
        window,
        optimum: 1.0 - following.bound(),
        die: following.die,
        survey,
        probability,
        bounds,
        departure: "learning each cell's offset and level by sensing".to_owned(),
    })
}

fn read(params: &Params) -> Result<(Cell, Rounds), InputError> {
    let (window, hardness) = (window::read(params)?, params.get("hardness")?);
    let cell = Cell::new(window, hardness, params.get("under")?, params.get("over")?)?;
    let rounds = Rounds::read(params, |wanted| cell.least_rounds(wanted))?;
    Ok((cell, rounds))
}

impl Scheme for Feedback {
    fn kind(&self) -> &'static str {
        "feedback"
    }

    fn about(&self) -> &'static str {
        "The best chance of hitting a window with feedback (Qin, Yaakobi, Siegel, VI)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        if follows(params)? {
            let (following, rounds) = following(params, None)?;
            let (probability, bound) = (1.0 - following.levels.cost(), 1.0 - following.bound());
            let text = format!(
                "The most if each cell's offset were known: {}\n",
                figure(bound)
            );
            let mut theory = Theory::new(json!({"probability": probability, "bound": bound}), text);
            following.describe(&mut theory);
            return Ok(rounds.answer(probability, theory));
        }
        let ((cell, rounds), window) = (read(params)?, window::read(params)?);
        let most = params.get::<f64>("hardness")? + params.get::<f64>("over")?;
        let [bottom, top, most] = [window.bottom(), window.top(), most].map(figure);
        let text =
            format!("The voltage while the level is under {bottom}: ({top} - level) / {most}\n");
        let probability = cell.probability(rounds.planned)?;
        let json = json!({"probability": probability, "first_voltage": cell.voltage(0.0)});
        Ok(rounds.answer(probability, Theory::new(json, text)))
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        if follows(params)? {
            return plan_following(params, None).map(judged);
        }
        let ((cell, rounds), window) = (read(params)?, window::read(params)?);
        let rounds = rounds.planned;
        let shared = cell.share(rounds, params.get("max_loss")?, GRID)?;
        let rungs = shared.program.rounds().iter().flatten();
        let pulses = rungs.filter(|rung| rung.amplitude > 0).count();
        let mut die = DieConfig::default();
        die.hardness = params.get("hardness")?;
        die.law = Law::Feedback {
            under: params.get("under")?,
            over: params.get("over")?,
        };
        let (scan, outcome) = (window::scan(window, None), shared.program.outcome());
        let (aim, target) = (Aim::feedback(&shared.program), params.get("target")?);
        Ok(judged(WindowPlan {
            die,
            window,
            survey: Survey::new(aim, target, scan, |from, to| outcome.probability(from, to)),
            optimum: cell.probability(rounds)?,
            probability: shared.probability,
            bounds: [-1.0, 1.0].map(|side| shared.probability + side * shared.accuracy),
            departure: format!("sharing {pulses} pulses among a page's cells"),
        }))
    }

    fn plan_on(&self, params: &Params, die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        match follows(params)? {
            true => plan_following(params, Some(die)).map(judged),
            false => self.plan(params),
        }
    }

    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let noise = survey::noise_keys(brief, ["under", "over"])?;
        Ok(vec![window::setting(brief)?.and(noise)])
    }

    fn adapt(&self, _: &Params, brief: &Brief) -> Result<Setting, String> {
        let (setting, die) = (self.settings(brief)?.remove(0), brief.die()?);
        if !die.follows() {
            return survey::require_alike(die).map(|()| setting);
        }
        // A window that some cells in a hundred miss, so that the check can tell dies apart.
        let tolerance = json!({"tolerance": tidy(1.5 * die.sigma)});
        Ok(setting.and(follow::keys_for_suite(brief)?).and(tolerance))
    }
}
