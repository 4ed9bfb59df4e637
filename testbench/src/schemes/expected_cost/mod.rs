//! `expected-cost`: the policy that leaves cells closest to their target, on average.

mod policy;
mod run;
mod tables;
#[cfg(test)]
mod tests;

use super::pulses::{self, DELTA, EPSILON, ROUNDS};
use super::survey::{self, follow};
use crate::schemes::kit::*;
use flashrig_theory::expected_cost::{self, Cost, MAX_AIM, Pulses};
use flashrig_theory::follow::Goal;
use run::CostPlan;

pub(super) const COST: Key = Key::new(
    "cost",
    Choice(&["mlc", "rank"]),
    "mlc costs the distance from the target; rank also forbids ending below it",
);
pub(super) const POWER: Key = Key::new("power", Integer, "p, the power of the distance");

const KEYS: &[Key] = &[
    COST.required(),
    POWER.required(),
    Key::new("target", Number, "θ, the level to reach").required(),
    Key::new(
        "step",
        Number,
        "Δ, the resolution of a pulse; follow: by default an eighth of sigma",
    )
    .required_with("law", "add"),
    EPSILON.required_with("law", "add"),
    DELTA.required_with("law", "add"),
    ROUNDS.required(),
    Key::new(
        "policy",
        Path,
        "a policy table to use in place of the best, as `csv` writes it",
    ),
    Key::new(
        "aim",
        Integer,
        "j: also give α(x; r; j), the cost if the first pulse aims at j steps",
    )
    .theory_only(),
    Key::new("csv", Path, "write the policy table to this file").theory_only(),
    Key::new("resolution", Integer, "scan steps in the read-back")
        .default("126")
        .scenario_only(),
    pulses::LAW,
    pulses::SIGMA,
    pulses::HARDNESS,
    pulses::OFFSET,
    pulses::OFFSET_SIGMA,
    follow::ERASED_LEVEL,
    follow::ERASED_SIGMA,
    follow::COUPLING,
    follow::READ_NOISE,
    follow::NOISE_TOLERANCE,
];

const NO_SURE_RISE: &str = "under normal noise any pulse may fall short of the target, which \
                            makes the rank cost infinite";

pub(super) struct ExpectedCost;

/// The cost and the pulses that the keys describe.
pub(super) fn read_problem(params: &Params) -> Result<(Cost, Pulses), InputError> {
    let cost = match params.get::<String>("cost")?.as_str() {
        "rank" => Cost::rank(params.get("power")?),
        _ => Cost::mlc(params.get("power")?),
    };
    let (epsilon, delta) = (params.get("epsilon")?, params.get("delta")?);
    // A table has amplitudes of its own, and needs a step only to stand beside the optimum.
    let step = match params.has("policy") && !params.has("step") {
        true => integer(1),
        false => params.get("step")?,
    };
    Ok((cost?, Pulses::new(step, epsilon, delta)?))
}

fn optimum(params: &Params, rounds: u32) -> Result<expected_cost::Plan, InputError> {
    let (cost, pulses) = read_problem(params)?;
    let target = params.get("target")?;
    Ok(expected_cost::Plan::new(cost, &target, &pulses, rounds)?)
}

fn follows(params: &Params) -> Result<bool, InputError> {
    follow::is_chosen(params, &["epsilon", "delta", "aim"], &["hardness"])
}

fn following(params: &Params, die: Option<&KnownDie>) -> Result<follow::Following, InputError> {
    let problem = format!("must be mlc if `law` is follow: {NO_SURE_RISE}");
    params.require(params.get::<String>("cost")? != "rank", "cost", problem)?;
    let (target, power) = (params.get("target")?, params.get("power")?);
    let table = params.has("policy").then(|| policy::read(params, true));
    let table = table.transpose()?;
    let rounds = match &table {
        Some(rounds) => rounds.len() as u32,
        None => params.get("rounds")?,
    };
    follow::Following::new(params, die, Goal::Distance { target, power }, rounds, table)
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
        if follows(params)? {
            let following = following(params, None)?;
            params.write_file("csv", || policy::following_csv(&following.policy))?;
            return Ok(tables::following(&following));
        }
        if params.has("policy") {
            let problem = "is about the best policy; remove it or `policy`";
            params.forbid(&["aim", "csv"], problem)?;
            let plan = CostPlan::adding(params, 8)?;
            return Ok(tables::scored(plan.as_sent, plan.optimum));
        }
        let aim = params.within_if_given("aim", 0..=MAX_AIM)?;
        let plan = optimum(params, params.get("rounds")?)?;
        let (target, step) = (params.get("target")?, params.get("step")?);
        params.write_file("csv", || tables::csv(&plan, target, step))?;
        Ok(tables::best(&plan, aim))
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        CostPlan::new(params, None).map(judged)
    }

    fn plan_on(&self, params: &Params, die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        CostPlan::new(params, Some(die)).map(judged)
    }

    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let noise = survey::noise_keys(brief, ["epsilon", "delta"])?;
        let target = survey::usual_target(brief)?;
        let keys = json!({
            "cost": "mlc", "power": 2, "target": target, "step": brief.step, "rounds": brief.rounds,
        });
        let setting = Setting::new(format!("level {}", figure(target)), keys);
        Ok(vec![setting.and(noise).in_role(Role::Aims)])
    }

    fn adapt(&self, scenario: &Params, brief: &Brief) -> Result<Setting, String> {
        let (setting, die) = (self.settings(brief)?.remove(0), brief.die()?);
        let (cost, _) = read_problem(scenario).map_err(|error| error.to_string())?;
        let name = if cost.is_rank() { "rank" } else { "mlc" };
        let setting = setting.and(json!({"cost": name, "power": cost.power()}));
        match die.follows() {
            true if cost.is_rank() => Err(NO_SURE_RISE.into()),
            true => Ok(setting.and(follow::keys_for_suite(brief)?)),
            false if die.hardness - die.under > 1.0 || die.hardness + die.over < 1.0 => {
                Err("its pulses must rise by about their amplitude, and the die's do not".into())
            }
            false => survey::require_alike(die).map(|()| setting),
        }
    }
}
