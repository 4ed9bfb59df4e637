//! `flash-code`: a few bits in a group of cells, rewritten many times between erases.

mod block;
mod cells;
mod group;
mod run;
mod sequence;
#[cfg(test)]
mod tests;
mod theory;

use super::pulses;
use crate::KeyType::{Choice, Integer, Integers, Path, Switch};
use crate::{InputError, Key, Params, Plan, Scheme, Theory};
use flashrig_theory::flash_code::FlashCode;

const KEYS: &[Key] = &[
    Key::new(
        "code",
        Choice(&["two-bit", "basic", "enhanced", "index-less"]),
        "the construction: two-bit, basic, enhanced or index-less",
    ),
    Key::new("bits", Integer, "k, the bits that a group stores"),
    Key::new("group", Integer, "n, the cells of a group"),
    Key::new("levels", Integer, "q, the levels of a cell"),
    Key::new(
        "shape",
        Integers,
        "the edges of the basic code's box, a column's length first",
    ),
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
        Ok(Box::new(run::FlashCodePlan::new(params)?))
    }
}

fn code_for(params: &Params) -> Result<FlashCode, InputError> {
    let name: String = params.get("code")?;
    if name != "basic" && params.has("shape") {
        return Err(params.error("shape", "is for the basic code only; remove it"));
    }
    let levels = params.get("levels")?;
    let code = match name.as_str() {
        "basic" => return basic_code(params, levels),
        "two-bit" => {
            let bits = params.optional("bits")?.unwrap_or(2);
            FlashCode::two_bit(bits, params.get("group")?, levels)
        }
        "enhanced" => FlashCode::enhanced(params.get("bits")?, params.get("group")?, levels),
        _ => FlashCode::index_less(params.get("bits")?, params.get("group")?, levels),
    };
    code.map_err(|error| params.blame(error))
}

/// The shape fixes the group, and the most bits.
fn basic_code(params: &Params, levels: usize) -> Result<FlashCode, InputError> {
    let shape: Vec<usize> = params.list("shape")?;
    let most_bits = 2usize.saturating_pow(shape.len() as u32);
    let bits = params.optional("bits")?.unwrap_or(most_bits);
    let code = FlashCode::basic(bits, &shape, levels).map_err(|error| params.blame(error))?;
    match params.optional::<usize>("group")? {
        Some(group) if group != code.group() => Err(params.error(
            "group",
            format!(
                "must be {}, the product of `shape`, or left out",
                code.group()
            ),
        )),
        _ => Ok(code),
    }
}
