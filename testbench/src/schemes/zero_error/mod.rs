//! `zero-error`: as many symbols as can be written with no error at all.

mod run;
#[cfg(test)]
mod tests;

use super::{pulses, survey};
use crate::schemes::kit::*;
use flashrig_theory::zero_error::{self, Ceilings, Channel, MAX_SPAN};

/// Past this many symbols the greedy tables, which grow with its square, are not printed.
const MAX_TABULATED: usize = 64;

const KEYS: &[Key] = &[
    pulses::MAX_LEVEL.required(),
    pulses::STEP.required(),
    pulses::EPSILON.required(),
    pulses::DELTA.required(),
    pulses::ROUNDS.required(),
    Key::new(
        "reach_from",
        Numbers,
        "θ,x: also give U(θ, x, rounds), the lowest sure ceiling for raising a cell from x to θ",
    )
    .theory_only(),
    Key::new(
        "resolution",
        Integer,
        "scan steps in each symbol of the read-back: 1, 2, 4 ... 64",
    )
    .default("4")
    .scenario_only(),
    Key::new(
        "sample",
        Integer,
        "the cells that are scanned at that resolution; the rest are read at the boundaries",
    )
    .default("1048576")
    .scenario_only(),
];

pub(super) struct ZeroError;

fn plan_for(
    params: &Params,
    step: &Rational,
    max_level: &Rational,
) -> Result<zero_error::Plan, InputError> {
    let channel = Channel::new(step.clone(), params.get("epsilon")?, params.get("delta")?)?;
    let rounds = params.get("rounds")?;
    Ok(zero_error::Plan::new(channel, max_level.clone(), rounds)?)
}

/// Adds U(θ, x, rounds), for the θ and x of `reach_from`.
fn add_reach(params: &Params, channel: &Channel, theory: &mut Theory) -> Result<(), InputError> {
    let refuse = |problem: &str| params.error("reach_from", problem);
    let [goal, start] = <[Rational; 2]>::try_from(params.list("reach_from")?)
        .map_err(|_| refuse("must be two levels: θ to reach, and x to start from"))?;
    let (span, rounds) = (&goal - &start, params.get("rounds")?);
    let too_far = format!("may span at most {MAX_SPAN} times step × (1 − epsilon)");
    let ceilings = Ceilings::new(channel, &span.max(Rational::default()), rounds);
    let ceilings = ceilings.map_err(|_| refuse(&too_far))?;
    let levels = [&goal, &start, &ceilings.at(&goal, &start, rounds)].map(to_f64);
    let [goal, start, ceiling] = levels.map(figure);
    let text = format!("U({goal}, {start}, {rounds}) = {ceiling}\n");
    theory.add(json!({"reach": levels[2]}), &text);
    Ok(())
}

/// Adds the highest level and the steps of every row that a cell can meet, lowest level first.
fn add_greedy_tables(plan: &zero_error::Plan, theory: &mut Theory) {
    let mut text = "\nSteps to aim at: from level 0; then by the highest level they suit, until the symbol is reached\n".to_owned();
    let mut tables = vec![Vec::new(); plan.symbols()];
    for (symbol, table) in (1..).zip(&mut tables).skip(1) {
        let rounds = plan.tables(symbol);
        let first = rounds[0][0].steps;
        table.push(json!({"up_to": 0.0, "steps": first}));
        text += &format!("  {symbol:<6}  {first:>3}");
        for row in rounds.get(1).into_iter().flatten().rev() {
            table.push(json!({"up_to": to_f64(&row.up_to), "steps": row.steps}));
            text += &format!("  ≤{}: {}", figure(to_f64(&row.up_to)), row.steps);
        }
        text += "\n";
    }
    theory.add(json!({"tables": tables}), &text);
}

impl Scheme for ZeroError {
    fn kind(&self) -> &'static str {
        "zero-error"
    }

    fn about(&self) -> &'static str {
        "The most symbols that a cell can take with no error (Jiang, Li, Bruck, III)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let max_level = params.get("max_level")?;
        let plan = plan_for(params, &params.get("step")?, &max_level)?;
        let bound = plan.channel().sure_symbols(&max_level);
        let boundaries: Vec<f64> = plan.boundaries().iter().map(to_f64).collect();
        let edges = [&[0.0], &boundaries[..], &[to_f64(&max_level)]].concat();
        let (symbols, bits) = (plan.symbols(), figure(plan.capacity()));
        let json = json!({
            "symbols": symbols, "capacity": plan.capacity(), "boundaries": boundaries,
            "many_rounds_bound": bound,
        });
        let text = format!(
            "{symbols} symbols: {bits} bits a cell with no error\n\
             With enough rounds there are at least {bound} (Theorem 12)\n"
        );
        let mut theory = Theory::new(json, text);
        if params.has("reach_from") {
            add_reach(params, plan.channel(), &mut theory)?;
        }
        let row = |it: usize| [it.to_string(), figure(edges[it - 1]), figure(edges[it])];
        theory.text += "\n";
        theory.text += &table(["symbol", "from", "below"], (1..=symbols).map(row));
        if symbols <= MAX_TABULATED {
            add_greedy_tables(&plan, &mut theory);
        }
        Ok(theory)
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(run::ZeroErrorPlan::new(params)?))
    }

    /// It has no margin to widen: a coarser pulse only makes its symbols fewer.
    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let (bounds, max_level) = (brief.bounds(["epsilon", "delta"])?, brief.max_level()?);
        let at = |factor: f64| {
            let (step, rounds) = (tidy(brief.step * factor), brief.rounds);
            let keys = json!({"max_level": max_level, "step": step, "rounds": rounds});
            Setting::new(format!("step {step}, {rounds} rounds"), keys).and(bounds.clone())
        };
        Ok([1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0].map(at).into())
    }

    fn adapt(&self, _: &Params, brief: &Brief) -> Result<Setting, String> {
        let boldest = self.settings(brief)?.remove(0);
        survey::require_undisturbed(brief.die()?)?;
        // A die that never overshoots also suits a plan that allows for a little.
        let delta = brief.die()?.safe("delta").unwrap_or(0.0).max(0.001);
        Ok(boldest.and(json!({"delta": delta})))
    }
}
