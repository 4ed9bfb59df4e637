//! `parallel`: voltages shared by a whole page, with masks that make the most cells correct.

mod cells;
mod forecast;
mod run;
mod solve;
#[cfg(test)]
mod tests;

use crate::schemes::kit::*;
use flashrig_theory::parallel::{Cell, quantizer_levels};
use solve::{Limit, Request, Solution};

/// Longer masks are left to `--json`.
const MAX_PRINTED_MASK: usize = 64;

const KEYS: &[Key] = &[
    Key::new(
        "cells_file",
        Path,
        "a table with the columns target, tolerance, hardness, and optionally coupling, or coupling_left and coupling_right",
    )
    .required(),
    Key::new("rounds", Integer, "t, the number of shared voltages"),
    Key::new(
        "max_errors",
        Integer,
        "in place of rounds: use the fewest that leave at most this many cells wrong",
    ),
    Key::new(
        "voltages",
        Numbers,
        "in place of rounds: score these voltages, with their best masks",
    ),
    Key::new(
        "coupling",
        Number,
        "β, the share of a cell's voltage that reaches each neighbour",
    ),
    Key::new(
        "time_limit",
        Number,
        "seconds to search for; without it, a fixed amount of work, 10 to 20 seconds' worth",
    ),
];

pub(super) struct Parallel;

impl Scheme for Parallel {
    fn kind(&self) -> &'static str {
        "parallel"
    }

    fn about(&self) -> &'static str {
        "Shared voltages and masks that make the most cells correct (Qin, Yaakobi, Siegel, III, IV)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let solution = Request::read(params, |_| Ok(()))?.solve(params)?;
        let plan = &solution.plan;
        let bits = |mask: &Vec<bool>| mask.iter().map(|&on| if on { '1' } else { '0' }).collect();
        let masks: Vec<String> = plan.masks.iter().map(bits).collect();
        let mut json = json!({
            "cells": solution.cells.len(),
            "rounds": masks.len(),
            "correct": plan.correct,
            "upper_bound": plan.upper_bound,
            "optimal": plan.is_optimal(),
            "stopped_by": solution.stopped_by.map(Limit::name),
            "voltages": plan.voltages.iter().map(to_f64).collect::<Vec<_>>(),
            "exact_voltages": plan.voltages.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "margin": plan.margin,
            "masks": masks,
        });
        if let Some(rounds) = solution.rounds_at_least {
            json["rounds_at_least"] = rounds.into();
        }
        let mut text = describe(&solution, &masks);
        if let Some(levels) = uniform_levels(&solution.cells) {
            json["quantizer_levels"] = levels.into();
            let levels = figure(levels as f64);
            text +=
                &format!("This tolerance tells {levels} levels apart, up to the highest target.\n");
        }
        Ok(Theory::new(json, text))
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(run::ParallelPlan::new(params)?))
    }

    fn settings(&self, _: &Brief) -> Result<Vec<Setting>, String> {
        Err("it plans for one known page and noiseless pulses; \
             `characterize --cells-file` writes its table"
            .into())
    }
}

/// The paper's Remark 4, if all cells have one tolerance.
fn uniform_levels(cells: &[Cell]) -> Option<u64> {
    let highest = cells.iter().max_by_key(|&cell| &cell.target)?;
    let is_uniform = cells.iter().all(|cell| cell.tolerance == highest.tolerance);
    quantizer_levels(&highest.target, &highest.tolerance).filter(|_| is_uniform)
}

fn describe(solution: &Solution, masks: &[String]) -> String {
    let plan = &solution.plan;
    let mut text = solution.summary().join("\n") + "\n";
    if masks.is_empty() {
        return text;
    }
    let shows_masks = solution.cells.len() <= MAX_PRINTED_MASK;
    let mut rows = vec![Vec::from(
        ["round", "voltage", "cells", "mask"].map(String::from),
    )];
    for (round, (voltage, mask)) in (1u32..).zip(plan.voltages.iter().zip(masks)) {
        let (voltage, cells) = (
            to_f64(voltage).to_string(),
            figure(mask.matches('1').count() as f64),
        );
        rows.push(vec![round.to_string(), voltage, cells, mask.clone()]);
    }
    if !shows_masks {
        rows.iter_mut().for_each(|row| row.truncate(3));
    }
    text += &format!("\n{}\n", columns(&rows));
    if plan.margin == 0.0 {
        text += "The voltages must be exact: some cell lies on the very end of its window.\n";
    } else if plan.margin.is_finite() {
        let margin = figure(plan.margin);
        text += &format!("Every voltage may be off by {margin} without losing a cell.\n");
    }
    if !shows_masks {
        text += "--json gives the masks.\n";
    }
    text
}
