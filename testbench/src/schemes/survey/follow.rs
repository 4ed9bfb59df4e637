//! What `expected-cost` and `feedback` share under the law `follow`: keys, policy and forecast.

use super::{Survey, usual_target};
use crate::schemes::kit::*;
use crate::schemes::pulses;
use flashrig_storage::aim::Aim;
use flashrig_theory::follow::{Cells, Goal, Levels, MAX_ROUNDS, Policy, Problem, Rules};

pub const ERASED_LEVEL: Key = Key::new(
    "erased_level",
    Number,
    "follow: the mean level after an erase",
);
pub const ERASED_SIGMA: Key = Key::new(
    "erased_sigma",
    Number,
    "follow: the spread of erased levels",
);
pub const COUPLING: Key = Key::new(
    "coupling",
    Number,
    "follow: the share of a rise that each neighbour gains",
);
pub const READ_NOISE: Key = Key::new("read_noise", Number, "follow: the noise of each sense");
pub const NOISE_TOLERANCE: Key = Key::new(
    "noise_tolerance",
    Number,
    "follow: the share by which the die's noise may differ from these keys, as after measuring it",
)
.scenario_only();

/// The share of the cells that may end beyond each end of the read-back.
const UNSCANNED: f64 = 1e-13;
/// The built-in die's page, for which `theory` counts pulses.
const PAGE_CELLS: u32 = 16_384;
/// The rounds of the suite for a die.
const SUITE_ROUNDS: u32 = 4;

/// Whether `law` is follow. Refuses the keys of the other law, among them the kind's own.
pub fn is_chosen(params: &Params, adding: &[&str], following: &[&str]) -> Result<bool, InputError> {
    let spreads = [
        "sigma",
        "offset",
        "offset_sigma",
        "erased_level",
        "erased_sigma",
    ];
    let noise = ["coupling", "read_noise", "noise_tolerance"];
    let mut own = [&spreads, &noise[..], following].concat();
    // `measured` fills in the coupling of any die.
    own.retain(|key| !(params.has("measured") && ["coupling", "hardness"].contains(key)));
    pulses::follows(params, adding, &own)
}

/// A spread of hardness acts near `target` as one of offsets does.
fn cells_of(die: &KnownDie, target: f64) -> Cells {
    let mut cells = Cells::new(die.sigma);
    let amplitude = (target + die.offset) / die.hardness;
    cells.offset_sigma = die.offset_sigma.hypot(die.hardness_sigma * amplitude);
    (cells.hardness, cells.offset) = (die.hardness, die.offset);
    (cells.erased_level, cells.erased_sigma) = (die.erased_level, die.erased_sigma);
    (cells.coupling, cells.read_noise) = (die.coupling, die.read_noise);
    cells
}

/// The problem of the keys, and its cells. The `known` die gives those that are left out.
pub fn read(
    params: &Params,
    known: Option<&KnownDie>,
    goal: Goal,
    rounds: u32,
) -> Result<(Problem, Cells), InputError> {
    let mut cells = match known.filter(|die| die.follows()) {
        Some(die) => cells_of(die, params.get("target")?),
        None => Cells::new(params.get("sigma")?),
    };
    for (key, value) in [
        ("sigma", &mut cells.sigma),
        ("hardness", &mut cells.hardness),
        ("offset", &mut cells.offset),
        ("offset_sigma", &mut cells.offset_sigma),
        ("erased_level", &mut cells.erased_level),
        ("erased_sigma", &mut cells.erased_sigma),
        ("coupling", &mut cells.coupling),
        ("read_noise", &mut cells.read_noise),
    ] {
        if params.has(key) {
            *value = params.get(key)?;
        }
    }
    let step = params.optional("step")?;
    let step = step.unwrap_or(cells.sigma / cells.hardness / 8.0);
    Ok((Problem::new(cells, goal, step, rounds)?, cells))
}

/// The keys for a die that follows, whose other figures come with `[assume]`; or why it cannot be
/// planned for.
pub fn keys_for(brief: &Brief, step: f64) -> Result<Value, String> {
    let (die, target) = (brief.die()?, usual_target(brief)?);
    let goal = Goal::Distance { target, power: 2 };
    Problem::new(cells_of(die, target), goal, step, 1)
        .map_err(|error| format!("its planner does not cover the die: {error}"))?;
    let mut keys = json!({"law": "follow", "step": step});
    if let Some(share) = die.safe(NOISE_TOLERANCE.name) {
        keys[NOISE_TOLERANCE.name] = tidy(share.min(0.5)).into();
    }
    Ok(keys)
}

/// Pulses fine enough to lose about 2% of the cost, and few rounds, where learning matters most.
pub fn keys_for_suite(brief: &Brief) -> Result<Value, String> {
    let die = brief.die()?;
    if die.stuck > 0.0 {
        return Err("its theory leaves out stuck cells, which the die has".into());
    }
    let mut keys = keys_for(brief, tidy(die.sigma / die.hardness / 2.0))?;
    keys["rounds"] = SUITE_ROUNDS.into();
    Ok(keys)
}

/// A policy, with what it should give.
pub struct Following {
    pub problem: Problem,
    pub die: DieConfig,
    pub policy: Policy,
    pub levels: Levels,
    /// The least cost with known offsets, from one round up.
    pub bounds: Vec<f64>,
}

impl Following {
    /// Plans a policy, unless a `table` is given.
    pub fn new(
        params: &Params,
        known: Option<&KnownDie>,
        goal: Goal,
        rounds: u32,
        table: Option<Vec<Rules>>,
    ) -> Result<Self, InputError> {
        let fits = table.is_some() || (1..=MAX_ROUNDS).contains(&rounds);
        params.require(fits, "rounds", format!("must be from 1 to {MAX_ROUNDS}"))?;
        let (problem, cells) = read(params, known, goal, rounds)?;
        let policy = match table {
            Some(table) => Policy::new(&problem, &table)?,
            None => problem.plan(),
        };
        let mut die = DieConfig::default();
        die.max_level = known.map_or(die.max_level, |known| known.max_level);
        (die.law, die.hardness) = (Law::Following { sigma: cells.sigma }, cells.hardness);
        (die.offset, die.offset_sigma) = (cells.offset, cells.offset_sigma);
        (die.erased_level, die.erased_sigma) = (cells.erased_level, cells.erased_sigma);
        (die.coupling, die.read_noise) = (cells.coupling, cells.read_noise);
        Ok(Self {
            levels: problem.forecast(&policy),
            bounds: problem.bounds(),
            problem,
            die,
            policy,
        })
    }

    pub fn bound(&self) -> f64 {
        self.bounds[self.bounds.len() - 1]
    }

    /// Adds a page's work to the answer of a `theory` command.
    pub fn describe(&self, theory: &mut Theory) {
        let pulses = (self.levels.page_pulses(PAGE_CELLS) * 10.0).round() / 10.0;
        let rounds = self.policy.rounds().iter();
        let senses: usize = rounds.map(|round| round.thresholds().len()).sum();
        let cells = figure(PAGE_CELLS.into());
        let text = format!("A page of {cells} cells takes {pulses} pulses and {senses} senses\n");
        theory.add(json!({"page_pulses": pulses, "page_senses": senses}), &text);
    }

    /// The ticks that a read-back must cover.
    pub fn range(&self, params: &Params) -> Result<[i64; 2], InputError> {
        let (top, most) = (
            GRID.level(self.levels.range(1e-6)[1] as f64),
            self.die.max_level,
        );
        let problem = format!("takes cells past the maximum level, {}", figure(most));
        params.require(top <= most, "target", problem)?;
        let noise = GRID.ticks(4.0 * self.die.read_noise) as i64;
        let [lowest, highest] = self.levels.range(UNSCANNED);
        Ok([lowest - noise, highest + noise])
    }

    /// The survey, and its forecast at each end of `noise_tolerance`, if there is one.
    pub fn survey(
        &self,
        params: &Params,
        scan: Scan,
    ) -> Result<(Survey, Vec<Vec<f64>>), InputError> {
        let thresholds: Vec<i64> = scan.thresholds().iter().map(|&it| it.into()).collect();
        let shares = self.levels.readings(&thresholds);
        let mut extremes = vec![shares.clone()];
        if let Some(share) = params.within_if_given(NOISE_TOLERANCE.name, 0.0..=0.5)? {
            let noisier = |side: f64| self.problem.with_noise(1.0 + side * share);
            let levels = [-1.0, 1.0].map(|side| noisier(side).forecast(&self.policy));
            extremes.extend(levels.map(|levels| levels.readings(&thresholds)));
        }
        let survey = Survey {
            aim: Aim::learning(self.policy.clone()),
            target: params.get("target")?,
            scan,
            shares,
        };
        Ok((survey, extremes))
    }
}
