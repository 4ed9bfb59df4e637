//! `ispp`: incremental step pulse programming, and what the optimum gains over it.

mod forecast;
mod run;
mod settings;
#[cfg(test)]
mod tests;

use super::expected_cost::{self, COST, POWER};
use super::pulses::{self, DELTA, EPSILON, ROUNDS, assumed_die};
use crate::schemes::kit::*;
use flashrig_theory::expected_cost::{self as optimal, Cost, MAX_ROUNDS, MAX_SIZE, Pulses};
use flashrig_theory::ispp::{Following, Staircase};

const KEYS: &[Key] = &[
    pulses::LAW,
    Key::new(
        "target",
        Numbers,
        "a level for each programmed state: its verify level, unless cost is mlc",
    ).required(),
    Key::new(
        "step",
        Number,
        "add: Δ, the resolution of a pulse; follow: the amplitude's rise each round",
    ).required(),
    ROUNDS.required(),
    COST.default("rank"),
    POWER.default("1"),
    EPSILON.required_with("law", "add"),
    DELTA.required_with("law", "add"),
    Key::new(
        "increment",
        Number,
        "add: every pulse's amplitude; by default the least that surely finishes in time",
    ),
    Key::new("start", Number, "follow: the first amplitude").required_with("law", "follow"),
    pulses::SIGMA,
    pulses::HARDNESS.default("1"),
    pulses::OFFSET.default("0"),
    pulses::OFFSET_SIGMA.default("0"),
    Key::new(
        "verify_window",
        Switch,
        "follow: verify a state only in the rounds in which its cells can pass",
    )
    .default("false")
    .scenario_only(),
    Key::new(
        "read",
        Choice(&["scan", "fixed", "tracked"]),
        "a whole scan; one sense at each planned level; or at levels that follow the drift, as for a file",
    )
    .scenario_only(),
    Key::new(
        "sample",
        Integer,
        "the cells that are scanned for their levels, unless `read` is scan",
    )
    .default("262144")
    .scenario_only(),
    Key::new(
        "means",
        Numbers,
        "each programmed state's mean level, to check against in place of theory",
    )
    .scenario_only(),
    Key::new("sigmas", Numbers, "their standard deviations, likewise").scenario_only(),
    Key::new(
        "mean_tolerance",
        Number,
        "how many units a mean may be from its entry in means",
    )
    .scenario_only(),
    Key::new(
        "sigma_tolerance",
        Number,
        "by what share a standard deviation may be from its entry in sigmas",
    )
    .scenario_only(),
];

const ADDING_KEYS: &[&str] = &["cost", "power", "epsilon", "delta", "increment"];
const FOLLOWING_KEYS: &[&str] = &[
    "start",
    "sigma",
    "hardness",
    "offset",
    "offset_sigma",
    "verify_window",
];

/// All but one cell in 10⁸ pass their verify within this many standard deviations of the pulse
/// that should take them there.
const VERIFY_REACH: f64 = 5.7;

pub(super) struct Ispp;

/// A staircase, with the die that it was worked out for.
struct Baseline {
    die: DieConfig,
    targets: Vec<f64>,
    staircase: Staircase,
    /// Under the adding law only: the papers have no optimum for the other.
    costs: Option<Costs>,
}

/// Expected costs, averaged over the programmed states.
struct Costs {
    cost: Cost,
    baseline: f64,
    /// The optimum's, from one round up; or why it was not computed.
    optimum: Result<Vec<f64>, String>,
}

impl Baseline {
    fn read(params: &Params) -> Result<Self, InputError> {
        match pulses::follows(params, ADDING_KEYS, FOLLOWING_KEYS)? {
            true => Self::following(params),
            false => Self::adding(params),
        }
    }

    fn following(params: &Params) -> Result<Self, InputError> {
        let (sigma, offset_sigma) = (params.get("sigma")?, params.get("offset_sigma")?);
        let law = Following::new(sigma, offset_sigma)?;
        let (targets, rounds) = (params.list("target")?, params.get("rounds")?);
        let (start, step) = (params.get::<f64>("start")?, params.get::<f64>("step")?);
        let offset = params.within("offset", -2000.0..=2000.0)?;
        let hardness = params.within("hardness", 0.01..=100.0)?;
        let problem = "times `hardness` must be at least 0.001 above 0 and above `offset`";
        let is_high_enough = hardness * start >= f64::max(offset, 0.0) + 0.001;
        params.require(is_high_enough, "start", problem)?;
        // Theory works in the levels that the amplitudes give.
        let (first, rise) = (hardness * start - offset, hardness * step);
        let mut staircase = Staircase::following(law, &targets, first, rise, rounds, GRID)?;
        staircase.increment = step;
        for (round, amplitude) in staircase.amplitudes.iter_mut().enumerate() {
            *amplitude = GRID.ticks(start + step * round as f64).round() as i64;
            let key = if round == 0 { "start" } else { "step" };
            let problem = "takes a pulse past the device's limit of 2147";
            params.require(i32::try_from(*amplitude).is_ok(), key, problem)?;
        }
        let mut die = DieConfig::default();
        (die.law, die.offset_sigma) = (Law::Following { sigma }, offset_sigma);
        (die.offset, die.hardness) = (offset, hardness);
        Ok(Self {
            die,
            targets,
            staircase,
            costs: None,
        })
    }

    /// The rounds in which cells can pass the verify level `ticks`.
    fn rounds_near(&self, ticks: i32) -> std::ops::Range<usize> {
        let (die, amplitudes) = (&self.die, &self.staircase.amplitudes);
        let Law::Following { sigma } = die.law else {
            return 0..amplitudes.len();
        };
        let rounds_under = |side: f64| {
            let reach = side * VERIFY_REACH * sigma.hypot(die.offset_sigma);
            let amplitude = (GRID.level(ticks.into()) + reach + die.offset) / die.hardness;
            amplitudes.partition_point(|&it| GRID.level(it as f64) < amplitude)
        };
        rounds_under(-1.0)..(rounds_under(1.0) + 1).min(amplitudes.len())
    }

    fn adding(params: &Params) -> Result<Self, InputError> {
        let (cost, pulses) = expected_cost::read_problem(params)?;
        let (targets, rounds) = (params.list("target")?, params.get("rounds")?);
        let increment = params.optional("increment")?;
        let staircase =
            Staircase::adding(cost, &targets, &pulses, rounds, increment.as_ref(), GRID)?;
        let total: f64 = staircase.states.iter().filter_map(|state| state.cost).sum();
        let steps = to_f64(&targets[targets.len() - 1]) / params.get::<f64>("step")?;
        // Where planning is slow, compare with fewer rounds: that can only understate the gain.
        let affordable = ((f64::from(MAX_SIZE / 2) / steps) as u32).clamp(1, MAX_ROUNDS);
        Ok(Self {
            die: assumed_die(params)?,
            costs: Some(Costs {
                cost,
                baseline: total / targets.len() as f64,
                optimum: optimal_costs(cost, &targets, &pulses, rounds.min(affordable)),
            }),
            targets: targets.iter().map(to_f64).collect(),
            staircase,
        })
    }
}

fn optimal_costs(
    cost: Cost,
    targets: &[Rational],
    pulses: &Pulses,
    rounds: u32,
) -> Result<Vec<f64>, String> {
    let plan = optimal::Plan::new(cost, &targets[targets.len() - 1], pulses, rounds)
        .map_err(|error| format!("the optimum was not computed: for it, {error}"))?;
    let mut means = vec![0.0; rounds as usize];
    for costs in targets.iter().filter_map(|to| plan.costs_by_rounds_to(to)) {
        for (mean, cost) in means.iter_mut().zip(costs) {
            *mean += cost / targets.len() as f64;
        }
    }
    Ok(means)
}

impl Costs {
    /// The optimum beside the baseline, for programs and for people.
    fn comparison(&self) -> (Value, String) {
        let (costs, optimum, rounds) = match &self.optimum {
            Ok(costs) => (costs, costs[costs.len() - 1], costs.len()),
            Err(reason) => return (Value::Null, reason.clone()),
        };
        // The baseline's cost is numerical, so where the two policies agree it may be a hair less.
        let matched = (1..=rounds).find(|it| costs[it - 1] <= self.baseline * (1.0 + 1e-4));
        let (gain, least) = (self.baseline / optimum, figure(optimum));
        let mut text = format!("ISPP costs {gain:.2} times the {rounds}-round optimum of {least}");
        text.extend(matched.map(|round| format!(", which matches it by round {round}")));
        let json = json!({
            "expected_cost": optimum, "rounds": rounds, "gain": gain, "rounds_to_match": matched,
        });
        (json, text)
    }
}

impl Scheme for Ispp {
    fn kind(&self) -> &'static str {
        "ispp"
    }

    fn about(&self) -> &'static str {
        "Incremental step pulse programming, the industry's baseline, beside the optimum"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let baseline = Baseline::read(params)?;
        let (mut rows, mut states) = (Vec::new(), Vec::new());
        for (number, it) in (1..).zip(&baseline.staircase.states) {
            let verify = GRID.level(it.verify as f64);
            rows.push([f64::from(number), verify, it.mean, it.sigma, it.unfinished].map(figure));
            states.push(json!({
                "verify": verify, "mean": it.mean, "sigma": it.sigma, "unfinished": it.unfinished,
            }));
        }
        let rows = table(["state", "verify", "mean", "sigma", "unfinished"], rows);
        let increment = baseline.staircase.increment;
        let text = format!("The increment of a round: {}\n\n{rows}", figure(increment));
        let mut theory = Theory::new(json!({"increment": increment, "states": states}), text);
        if let Some(costs) = baseline.costs {
            let ((optimum, comparison), cost) = (costs.comparison(), costs.baseline);
            let text = format!("\nThe expected cost: {}\n{comparison}\n", figure(cost));
            theory.add(json!({"expected_cost": cost, "optimum": optimum}), &text);
        }
        Ok(theory)
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(run::IsppPlan::new(params, None)?))
    }

    fn plan_on(&self, params: &Params, die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(run::IsppPlan::new(params, Some(die))?))
    }

    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let placements = settings::placements(brief)?;
        Ok(placements.into_iter().map(|it| it.setting).collect())
    }

    fn adapt(&self, _: &Params, brief: &Brief) -> Result<Setting, String> {
        settings::for_suite(brief)
    }
}
