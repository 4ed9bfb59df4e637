//! Placing the states to suit a die.

use super::VERIFY_REACH;
use crate::schemes::kit::*;
use flashrig_theory::ispp::{Following, MAX_ROUNDS, MAX_STATES, Staircase};

/// The top state's mean stays this many of its standard deviations under the maximum.
const HEADROOM: f64 = 3.5;
/// The first state's places that are tried.
const PLACES: u32 = 256;
/// The suite takes the most states whose neighbours lie this many standard deviations from the
/// read level between them.
const SUITE_CLEARANCE: f64 = 3.0;

/// A setting, with the distance from a state to its read level in standard deviations.
pub(super) struct Placement {
    pub setting: Setting,
    states: usize,
    clearance: f64,
}

/// How far above its verify level a state's mean lies, and its standard deviation.
fn overshoot(brief: &Brief) -> Result<(f64, f64), String> {
    let die = brief.die()?;
    if !die.follows() {
        return Ok((0.0, brief.overshoot(1.0)? / 3.0));
    }
    let rise = die.hardness * brief.step;
    let sigma = die.sigma.max(rise / 20.0);
    let law = Following::new(sigma, rise).map_err(|error| error.to_string())?;
    // A level in the middle of a long staircase, whose pulses pass it at every phase.
    let reach = (6.0 * rise.hypot(sigma) / rise)
        .ceil()
        .min(f64::from(MAX_ROUNDS / 2));
    let verify = reach * rise;
    let planned = Staircase::following(law, &[verify], rise, rise, 2 * reach as u32, GRID);
    let state = planned.map_err(|error| error.to_string())?.states.remove(0);
    Ok((state.mean - verify, state.sigma))
}

/// From the most states to the fewest.
pub(super) fn placements(brief: &Brief) -> Result<Vec<Placement>, String> {
    let (die, (lead, written)) = (brief.die()?, overshoot(brief)?);
    let top = match die.follows() {
        true => brief.max_level()? - HEADROOM * written,
        false => brief.max_level()? - brief.overshoot(1.0)?,
    };
    // Spreads as they are when read, in the units of the written levels.
    let coupled = die.coupling * (top - die.erased_level);
    let added = (die.drift.sigma.hypot(die.read_noise) / die.drift.scale).hypot(coupled / 3.0);
    let (erased_sigma, sigma) = (die.erased_sigma.hypot(added), written.hypot(added));
    let (erased, lowest) = (die.erased_level + coupled, lead + brief.step);

    let place = |programmed: usize| {
        let gaps = programmed as f64 - 1.0;
        let clearances = |first: f64| {
            let between = if gaps > 0.0 {
                (top - first) / gaps
            } else {
                f64::INFINITY
            };
            [
                (first - erased) / (erased_sigma + sigma),
                between / (2.0 * sigma),
            ]
        };
        // The logarithm of the misread cells, as far as a normal tail's exponent goes.
        let errors = |first: &f64| {
            let [a, b] = clearances(*first).map(|z| -z * z.abs() / 2.0);
            let b = b + gaps.max(1.0).ln();
            a.max(b) + (-(a - b).abs()).exp().ln_1p()
        };
        let places =
            (0..=PLACES).map(|it| lowest + (top - lowest) * f64::from(it) / f64::from(PLACES));
        let first = places.min_by(|a, b| errors(a).total_cmp(&errors(b)))?;
        let spacing = (top - first) / gaps.max(1.0);
        let targets = (0..programmed).map(|state| tidy(first - lead + spacing * state as f64));
        let keys =
            json!({"target": targets.collect::<Vec<_>>(), "step": brief.step, "read": "tracked"});
        let pulses = staircase(brief, first - lead, top - lead).ok()?;
        let fits = top > lowest && (programmed == 1 || spacing > brief.step);
        let [a, b] = clearances(first);
        fits.then(|| Placement {
            setting: Setting::new(format!("{} levels", programmed + 1), keys).and(pulses),
            states: programmed + 1,
            clearance: a.min(b),
        })
    };
    Ok((1..=MAX_STATES).rev().filter_map(place).collect())
}

/// The densest placement in Gray-coded pages that reads well, or else the safest.
pub(super) fn for_suite(brief: &Brief) -> Result<Setting, String> {
    let die = brief.die()?;
    let is_bounded = matches!(die.law, "uniform" | "feedback") && die.hardness == 1.0;
    let is_alike = die.hardness_sigma + die.coupling + die.erased_sigma + die.read_noise == 0.0;
    let is_near_one = die.law == "uniform" && (die.hardness - 1.0).abs() < 0.01;
    if !die.follows() && !((is_bounded || is_near_one) && is_alike) {
        return Err(
            "where pulses add up, its forecast needs bounded noise and cells that are alike".into(),
        );
    }
    let mut placements = placements(brief)?;
    let suits = |it: &Placement| it.states.is_power_of_two() && it.clearance >= SUITE_CLEARANCE;
    let count = placements.iter().position(suits).map(|it| it + 1);
    placements.truncate(count.unwrap_or(usize::MAX));
    let safest = (placements.pop()).ok_or("no state fits above the erased cells")?;
    // A forecast needs the likeliest noise, where a comparison plans for the worst.
    let epsilon = 1.0 - die.hardness + die.under;
    let delta = die.hardness - 1.0 + die.over;
    Ok(safest.setting.and(match die.follows() {
        true => Value::Null,
        false => json!({"epsilon": tidy(epsilon.max(1e-3)), "delta": tidy(delta.max(1e-3))}),
    }))
}

/// The pulses that take every cell to its verify level, from `first` to `top`.
fn staircase(brief: &Brief, first: f64, top: f64) -> Result<Value, String> {
    let rounds = |count: f64| (count.ceil() as u32).clamp(1, MAX_ROUNDS);
    let (die, step) = (brief.die()?, brief.step);
    if !die.follows() {
        let (epsilon, delta) = brief.usual_bounds()?;
        let rounds = rounds((top + step / 2.0) / (step * (1.0 - epsilon)));
        // The mean square error grows whichever way a level drifts; the mean overshoot would not.
        return Ok(json!({
            "cost": "mlc", "power": 2, "rounds": rounds, "epsilon": epsilon, "delta": delta,
        }));
    }
    let offsets = die
        .offset_sigma
        .hypot(die.hardness_sigma / die.hardness * top);
    let spread = offsets.hypot(die.sigma);
    let amplitude = |level: f64| (level + die.offset) / die.hardness;
    let start = amplitude(first - Brief::POPULATION_REACH * spread);
    let start = start.max(amplitude(0.0).max(0.0) + step / 4.0);
    let end = amplitude(top + VERIFY_REACH * spread);
    Ok(json!({
        "law": "follow", "start": tidy(start), "rounds": rounds((end - start) / step + 1.0),
        // The theory needs some noise.
        "sigma": tidy(die.sigma.max(offsets.max(step) / 50.0)),
        "hardness": tidy(die.hardness), "offset": tidy(die.offset), "offset_sigma": tidy(offsets),
        "verify_window": true,
    }))
}
