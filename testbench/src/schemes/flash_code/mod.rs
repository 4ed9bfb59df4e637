//! `flash-code`: a few bits in a group of cells, rewritten many times between erases.

mod block;
mod group;
mod run;
mod rungs;
mod sequence;
#[cfg(test)]
mod tests;
mod theory;

use super::{adaptive, pulses};
use crate::schemes::kit::*;
use flashrig_theory::flash_code::FlashCode;
use run::FlashCodePlan;

/// The cells and the most levels of a code that is set for a die.
const USUAL_GROUP: usize = 4;
const MAX_SET_LEVELS: usize = 32;
/// The error probability of a scenario that is planned for a die.
const USUAL_ERROR: f64 = 1e-9;

const KEYS: &[Key] = &[
    Key::new(
        "code",
        Choice(&["two-bit", "basic", "enhanced", "blocks", "index-less"]),
        "the construction: two-bit, basic, enhanced, blocks or index-less",
    )
    .required_unless("alphabet"),
    Key::new("bits", Integer, "k, the bits that a group stores")
        .required_with("code", "enhanced|blocks|index-less"),
    Key::new("group", Integer, "n, the cells of a group")
        .required_with("code", "two-bit|enhanced|blocks|index-less"),
    Key::new("levels", Integer, "q, the levels of a cell").required(),
    Key::new(
        "shape",
        Integers,
        "the edges of the basic code's box, a column's length first",
    )
    .required_with("code", "basic"),
    Key::new("flips", Integers, "the bits to flip in turn, from 1"),
    Key::new(
        "flips_file",
        Path,
        "a file of such flips: bare numbers, or a table with the column `bit`",
    ),
    Key::new(
        "adversary",
        Switch,
        "search every state for the shortest way to force an erase",
    )
    .default("false")
    .theory_only(),
    Key::new(
        "alphabet",
        Integer,
        "with no code: bound any code for `bits` variables of this many values",
    )
    .theory_only(),
    Key::new(
        "sequence",
        Choice(&["worst-case", "random", "counter", "gray-counter"]),
        "the bits to flip, if neither flips nor flips_file is given",
    )
    .default("worst-case")
    .scenario_only(),
    Key::new(
        "erases",
        Integer,
        "how often to erase, restore and go on: 2, or for your own flips up to 1000",
    )
    .scenario_only(),
    Key::new(
        "lift_program_limit",
        Switch,
        "program a commodity chip's page more often than its datasheet allows",
    )
    .default("false")
    .scenario_only(),
    pulses::MAX_LEVEL.default("10").scenario_only(),
    pulses::STEP.default("0.25").scenario_only(),
    pulses::EPSILON.default("0.3").scenario_only(),
    pulses::DELTA.default("0.5").scenario_only(),
    Key::new(
        "rounds",
        Integer,
        "r, the most pulses that a cell may get in one write",
    )
    .default("6")
    .scenario_only(),
    adaptive::LAW,
    adaptive::OFFSET,
    pulses::SIGMA.default("0").scenario_only(),
    Key::new(
        "error_probability",
        Number,
        "program and verify, with this chance of a misread cell",
    )
    .default("1e-9")
    .scenario_only(),
];

pub(super) struct FlashCodes;

impl Scheme for FlashCodes {
    fn kind(&self) -> &'static str {
        "flash-code"
    }

    fn about(&self) -> &'static str {
        "Codes that rewrite bits many times between erases (Yaakobi, Vardy, Siegel, Wolf)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        theory::describe(params)
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(FlashCodePlan::new(params, None)?))
    }

    fn plan_on(&self, params: &Params, die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(FlashCodePlan::new(params, Some(die))?))
    }

    /// The two-bit code, with ever fewer levels.
    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let mut settings = Vec::new();
        if brief.die().is_err() {
            settings.push(with_levels(2));
        } else if let Ok(bounds) = brief.bounds(["epsilon", "delta"]) {
            let cells = json!({"max_level": brief.max_level()?, "step": brief.step, "rounds": brief.rounds});
            let at = |levels| with_levels(levels).and(cells.clone()).and(bounds.clone());
            settings.extend((2..=MAX_SET_LEVELS).rev().map(at));
        } else {
            let at = |error| verified(brief, MAX_SET_LEVELS, error).ok();
            let errors = [1e-3, 1e-5, 1e-7, USUAL_ERROR, 1e-12, 1e-15];
            settings.extend(errors.into_iter().filter_map(at));
        }
        let code = json!({"code": "two-bit", "group": USUAL_GROUP, "erases": 1});
        let with_code = |setting: Setting| setting.and(code.clone());
        Ok(settings.into_iter().map(with_code).collect())
    }

    /// The scenario's code on as many levels as the die holds, unless it is one for binary cells.
    fn adapt(&self, scenario: &Params, brief: &Brief) -> Result<Setting, String> {
        let is_binary = scenario.get("levels").ok() == Some(2usize);
        let most = if is_binary { 2 } else { MAX_SET_LEVELS };
        let mut setting = verified(brief, most, USUAL_ERROR)?;
        for key in ["code", "bits", "group", "sequence", "erases"] {
            if let Ok(word) = scenario.get::<String>(key) {
                setting.keys[key] = word.parse::<u64>().map_or(json!(word), |it| json!(it));
            }
        }
        Ok(setting)
    }
}

fn with_levels(levels: usize) -> Setting {
    let summary = format!("{USUAL_GROUP} cells, {levels} levels");
    Setting::new(summary, json!({"levels": levels})).in_role(Role::Rewrites)
}

/// Up to `most` levels by program-and-verify.
fn verified(brief: &Brief, most: usize, error: f64) -> Result<Setting, String> {
    let (pulses, keys) = adaptive::pulses_for(brief)?;
    let cells = (pulses, brief.step, brief.max_level()?);
    let levels = rungs::verified(cells, adaptive::noise_of(brief.die()?), error);
    let held = levels.map_err(|it| it.to_string())?.1.count();
    let setting = with_levels(held.min(most)).and(keys);
    let too_few = format!("the die holds no two levels at an error probability of {error:e}");
    (held >= 2)
        .then(|| setting.and(json!({"error_probability": error})))
        .ok_or(too_few)
}

fn code_for(params: &Params, levels: usize) -> Result<FlashCode, InputError> {
    let name: String = params.get("code")?;
    if name == "basic" {
        return basic_code(params, levels);
    }
    params.forbid(&["shape"], "is for the basic code only; remove it")?;
    let build = match name.as_str() {
        "two-bit" => FlashCode::two_bit,
        "enhanced" => FlashCode::enhanced,
        "blocks" => FlashCode::blocks,
        _ => FlashCode::index_less,
    };
    let is_implied = name == "two-bit" && !params.has("bits");
    let bits = if is_implied { 2 } else { params.get("bits")? };
    Ok(build(bits, params.get("group")?, levels)?)
}

/// The shape fixes the group, and the most bits.
fn basic_code(params: &Params, levels: usize) -> Result<FlashCode, InputError> {
    let shape: Vec<usize> = params.list("shape")?;
    let most_bits = 2usize.saturating_pow(shape.len() as u32);
    let bits = params.optional("bits")?.unwrap_or(most_bits);
    let code = FlashCode::basic(bits, &shape, levels)?;
    let (group, given) = (code.group(), params.optional("group")?);
    let problem = format!("must be {group}, the product of `shape`, or left out");
    params.require(given.unwrap_or(group) == group, "group", problem)?;
    Ok(code)
}
