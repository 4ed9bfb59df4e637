//! `expected-cost`: the policy that leaves cells closest to their target, on average.

mod run;
mod tables;
#[cfg(test)]
mod tests;

use super::pulses::{DELTA, EPSILON, ROUNDS, STEP};
use crate::KeyType::{Choice, Integer, Number, Path};
use crate::{InputError, Key, Params, Plan, Scheme, Theory};
use flashrig_theory::expected_cost::{self, Cost, MAX_AIM, Pulses};

pub(super) const COST: Key = Key::new(
    "cost",
    Choice(&["mlc", "rank"]),
    "mlc costs the distance from the target; rank also forbids ending below it",
);
pub(super) const POWER: Key = Key::new("power", Integer, "p, the power of the distance");

const KEYS: &[Key] = &[
    COST,
    POWER,
    Key::new("target", Number, "θ, the level to reach"),
    STEP,
    EPSILON,
    DELTA,
    ROUNDS,
    Key::new(
        "aim",
        Integer,
        "j: also give α(x; r; j), the cost if the first pulse aims at j steps",
    )
    .theory_only(),
    Key::new("csv", Path, "write the policy table to this file").theory_only(),
    Key::new("resolution", Integer, "sweep steps in the read-back")
        .default("126")
        .scenario_only(),
];

pub(super) struct ExpectedCost;

/// The cost and the pulses that the keys describe.
pub(super) fn read_problem(params: &Params) -> Result<(Cost, Pulses), InputError> {
    let cost = match params.get::<String>("cost")?.as_str() {
        "rank" => Cost::rank(params.get("power")?),
        _ => Cost::mlc(params.get("power")?),
    };
    let (epsilon, delta) = (params.get("epsilon")?, params.get("delta")?);
    let pulses = Pulses::new(params.get("step")?, epsilon, delta);
    let blame = |error| params.blame(error);
    Ok((cost.map_err(blame)?, pulses.map_err(blame)?))
}

fn optimum(params: &Params) -> Result<(Cost, expected_cost::Plan), InputError> {
    let (cost, pulses) = read_problem(params)?;
    let plan =
        expected_cost::Plan::new(cost, &params.get("target")?, &pulses, params.get("rounds")?);
    Ok((cost, plan.map_err(|error| params.blame(error))?))
}

impl Scheme for ExpectedCost {
    fn kind(&self) -> &'static str {
        "expected-cost"
    }

    fn about(&self) -> &'static str {
        "The least expected cost of a cell's final level (Jiang, Li, Bruck, IV)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let aim = params.within_if_given("aim", 0..=MAX_AIM)?;
        let (_, plan) = optimum(params)?;
        let (target, step) = (params.get("target")?, params.get("step")?);
        params.write_file("csv", || tables::csv(&plan, target, step))?;
        Ok(Theory::new(
            tables::json(&plan, aim),
            tables::text(&plan, aim),
        ))
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(Box::new(run::CostPlan::new(params)?))
    }
}
