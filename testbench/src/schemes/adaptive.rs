//! What the kinds that put cells a gap above others share: their keys, and their settings for a die.

use super::pulses;
use crate::schemes::kit::*;
use flashrig_theory::stack::{Method, Noise, Pulses};

/// A chance for one cell or group that is too small to fail a run of any usual size.
pub(super) const RISK: f64 = 1e-13;
/// Scan steps in the finest pulse.
const READINGS_IN_STEP: f64 = 4.0;
/// The factor from one safety gap to the next.
const GAP_GROWTH: f64 = 1.12;

pub(super) const MAX_LEVEL: Key =
    Key::new("max_level", Number, "the level that a cell saturates under").scenario_only();
pub(super) const GAP: Key = Key::new(
    "gap",
    Number,
    "the safety gap between a cell and those that it must be above",
)
.scenario_only();
pub(super) const RESOLUTION: Key =
    Key::new("resolution", Integer, "scan steps in one gap, from 2 to 64").scenario_only();
pub(super) const STEP: Key = Key::new("step", Number, "Δ, the finest pulse")
    .default("0.5")
    .scenario_only();
pub(super) const EPSILON: Key = pulses::EPSILON.default("0.3").scenario_only();
pub(super) const DELTA: Key = pulses::DELTA.default("0.5").scenario_only();
pub(super) const LAW: Key = Key::new(
    "law",
    Choice(&["uniform", "follow"]),
    "whether a pulse adds to a level, or the level follows its amplitude as in real NAND",
)
.default("uniform")
.scenario_only();
pub(super) const OFFSET: Key = pulses::OFFSET.default("0").scenario_only();

pub(super) fn pulses_of(params: &Params) -> Result<Pulses, InputError> {
    if params.get::<String>("law")? == "follow" {
        let problem = "has no meaning when `law` is follow; remove it";
        params.forbid(&["epsilon", "delta"], problem)?;
        let offset = params.get("offset")?;
        return Ok(Pulses::Follow { offset });
    }
    let problem = "has no meaning unless `law` is follow; remove it";
    params.forbid(&["offset", "sigma"], problem)?;
    let (epsilon, delta) = (params.get("epsilon")?, params.get("delta")?);
    Ok(Pulses::Add { epsilon, delta })
}

/// Reads this module's keys. `needed` cells must fit one above another, and if `max_level` has no
/// value, it leaves room for `wanted`.
pub(super) fn method_of(params: &Params, needed: usize, wanted: u64) -> Result<Method, InputError> {
    let (step, gap) = (params.get("step")?, params.get("gap")?);
    let (resolution, max_level) = (params.get("resolution")?, params.optional("max_level")?);
    let method = Method::new(pulses_of(params)?, step, gap, resolution)?;
    let method = match max_level {
        Some(level) => method.under(level)?,
        None => method.with_room_for(wanted),
    };
    method.require_room(needed)?;
    Ok(method)
}

pub(super) fn assumed_die(method: &Method) -> DieConfig {
    let mut die = DieConfig::default();
    die.max_level = grid::units(method.max_level as i32);
    die.law = match method.pulses {
        Pulses::Add { epsilon, delta } => Law::Uniform { epsilon, delta },
        Pulses::Follow { offset } => {
            die.offset = offset;
            Law::Following { sigma: 0.0 }
        }
    };
    die
}

pub(super) fn noise_of(die: &KnownDie) -> Noise {
    let mut noise = Noise::default();
    (noise.sigma, noise.offset_sigma) = (die.sigma, die.offset_sigma);
    noise.excess_hardness = die.hardness - 1.0;
    noise.hardness_sigma = die.hardness_sigma / die.hardness;
    (noise.erased_level, noise.erased_sigma) = (die.erased_level, die.erased_sigma);
    (noise.coupling, noise.read_noise) = (die.coupling, die.read_noise);
    (noise.drift_loss, noise.drift_shift) = (1.0 - die.drift.scale, die.drift.shift);
    noise.drift_sigma = die.drift.sigma;
    noise
}

/// Says so if the gap is too narrow to promise no errors on `die`.
pub(super) fn gap_note(method: &Method, die: Option<&KnownDie>) -> Option<String> {
    let safe = noise_of(die?).safe_gap(method.max_units(), RISK) + method.unit();
    (f64::from(method.gap) * method.unit() < safe).then(|| {
        let safe = figure(tidy(safe));
        format!("the assumed die's noise can cross a gap under {safe}: widen `gap`, or add [ecc]")
    })
}

/// How many cells gave each reading.
pub(super) fn count_readings(method: &Method, readings: &[u16]) -> Bins {
    Bins::of(usize::from(method.full_scale()) + 1, readings)
}

/// It has no marks, since no boundary is planned.
pub(super) fn histogram(method: &Method, counts: &Bins) -> Histogram {
    let edges = (0..=counts.len() as u16).map(|at| grid::units(method.threshold(at)));
    Histogram::new(edges.collect(), counts.to_vec(), Vec::new())
}

/// The pulses that suit a die, with the keys that say so.
pub(super) fn pulses_for(brief: &Brief) -> Result<(Pulses, Value), String> {
    let (die, max_level) = (brief.die()?, brief.max_level()?);
    let mut keys = json!({"max_level": max_level, "step": brief.step});
    if die.follows() {
        let offset = tidy((max_level / 2.0 + die.offset) / die.hardness - max_level / 2.0);
        (keys["law"], keys["offset"]) = ("follow".into(), offset.into());
        return Ok((Pulses::Follow { offset }, keys));
    }
    let (epsilon, delta) = brief.usual_bounds()?;
    (keys["epsilon"], keys["delta"]) = (epsilon.into(), delta.into());
    Ok((Pulses::Add { epsilon, delta }, keys))
}

fn resolution(brief: &Brief, gap: f64) -> u16 {
    ((gap / brief.step * READINGS_IN_STEP) as u16).clamp(2, 8)
}

/// A setting with this gap, and the method that its keys give.
pub(super) fn setting(brief: &Brief, group: usize, gap: f64) -> Result<(Setting, Method), String> {
    let ((pulses, keys), max_level) = (pulses_for(brief)?, brief.max_level()?);
    let (gap, resolution) = (tidy(gap), resolution(brief, gap));
    let method =
        Method::new(pulses, brief.step, gap, resolution).and_then(|it| it.under(max_level));
    let short: f64 = format!("{gap:.1e}").parse().unwrap_or(gap);
    let own = json!({"group": group, "gap": gap, "resolution": resolution});
    let setting = Setting::new(format!("{group} cells, gap {short}"), own).and(keys);
    Ok((setting, method.map_err(|error| error.to_string())?))
}

/// The gap that the die's noise does not cross, with a reading to spare against a tie.
pub(super) fn safe_gap(brief: &Brief) -> Result<f64, String> {
    let safe = noise_of(brief.die()?).safe_gap(brief.max_level()?, RISK) * 1.001;
    let gap = safe.max(brief.step / 2.0);
    Ok(gap + gap / f64::from(resolution(brief, gap) - 1))
}

/// The widest gap with which `raises` cells fit one above another over the erased ones, if any.
pub(super) fn widest_gap(brief: &Brief, raises: usize) -> Result<Option<f64>, String> {
    let (die, raises) = (brief.die()?, raises as f64);
    let erased_top = (die.erased_level + Brief::POPULATION_REACH * die.erased_sigma).max(0.0);
    let room = brief.max_level()? - erased_top - brief.overshoot(raises - 1.0)?;
    // Each raise, and the scan's last step, also lose a reading to rounding.
    let at = |steps: u16| (steps, room / (raises + (raises + 1.0) / f64::from(steps)));
    let fitting = (2..=8)
        .rev()
        .map(at)
        .find(|it| resolution(brief, it.1) >= it.0);
    Ok((fitting.map(|it| it.1)).filter(|&gap| gap >= brief.step / READINGS_IN_STEP))
}

/// Rising gaps, up to the widest that leaves room for `raises`.
pub(super) fn gaps(brief: &Brief, raises: usize) -> Result<impl Iterator<Item = f64>, String> {
    let (least, widest) = (brief.step / READINGS_IN_STEP, widest_gap(brief, raises)?);
    let gaps = std::iter::successors(Some(least), |gap| Some(gap * GAP_GROWTH));
    Ok(gaps.take_while(move |&gap| gap > 0.0 && Some(gap) <= widest))
}

#[cfg(test)]
mod tests;
