//! `vlc`: variable-level cells, with as many levels as happen to fit.

mod fixed;
mod plan;
mod run;
#[cfg(test)]
mod tests;

use super::adaptive;
use crate::schemes::kit::*;
use flashrig_theory::vlc::{LevelCode, Reach, RewriteCode};
use plan::VlcPlan;

/// Large enough for 97% of the capacity, and small enough that one bad cell spoils little.
const USUAL_GROUP: usize = 256;

const KEYS: &[Key] = &[
    Key::new(
        "reach",
        Numbers,
        "p1, p2 ...: the chance that each level fits if the one below did; a run imposes it",
    ),
    Key::new("writes", Integer, "T, the writes between erases"),
    Key::new(
        "group",
        Integer,
        "the cells of a group; in a run, 4096 by default",
    ),
    Key::new(
        "first_file",
        Path,
        "the bytes of the first of several writes",
    )
    .scenario_only(),
    Key::new(
        "hardness_sigma",
        Number,
        "the spread of the cells' hardness that the plan allows for",
    )
    .default("0.1")
    .scenario_only(),
    adaptive::MAX_LEVEL.default("10"),
    adaptive::GAP.default("0.25"),
    adaptive::STEP,
    adaptive::EPSILON,
    adaptive::DELTA,
    adaptive::LAW,
    adaptive::OFFSET,
    adaptive::RESOLUTION.default("8"),
];

pub(super) struct Vlc;

fn given_reach(params: &Params) -> Result<Reach, InputError> {
    Ok(Reach::new(&params.list("reach")?)?)
}

impl Scheme for Vlc {
    fn kind(&self) -> &'static str {
        "vlc"
    }

    fn about(&self) -> &'static str {
        "Variable-level cells: as many levels as happen to fit (Jiang, Zhou, Bruck)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let reach = given_reach(params)?;
        let (capacity, shares) = (reach.capacity(), reach.input_distribution());
        let json = json!({"capacity": capacity, "input_distribution": shares});
        let text = format!("The capacity is {} bits a cell\n", figure(capacity));
        let (mut theory, writes) = (Theory::new(json, text), params.optional("writes")?);
        let header = ["level", "chance of being the highest", "share of the cells"];
        let mut rows = vec![header.map(String::from).to_vec()];
        for (level, stop) in reach.highest_level_distribution().into_iter().enumerate() {
            rows.push(vec![level.to_string(), figure(stop), figure(shares[level])]);
        }

        if let Some(writes) = writes {
            let (rates, outer) = (reach.inner_rates(writes)?, reach.outer_sum_rate(writes)?);
            // Where the bounds meet, rounding must not make them cross.
            let inner = outer.min(rates.iter().sum());
            let json =
                json!({"inner_sum_rate": inner, "inner_rates": rates, "outer_sum_rate": outer});
            let [inner, outer] = [inner, outer].map(figure);
            let text = format!(
                "The sum rate for T = {writes} is at least {inner} (the best found) and at most {outer}\n"
            );
            theory.add(json, &text);
            if writes == 2 {
                theory.json["inner_region"] = json!(reach.inner_region());
                theory.json["outer_region"] = json!(reach.outer_region());
            }
        }
        if let Some(group) = params.optional("group")? {
            let code = LevelCode::new(&reach, group)?;
            let (rate, levels) = (code.expected_rate(&reach), 1..=code.highest_level());
            let sizes = levels.clone().map(|it| (code.members(it), code.bits(it)));
            let (cells, bits): (Vec<_>, Vec<_>) = sizes.unzip();
            let json = json!({"code_rate": rate, "level_cells": cells, "level_bits": bits});
            let text = format!(
                "The code for {group} cells stores {} bits a cell\n",
                figure(rate)
            );
            theory.add(json, &text);
            if let Some(writes) = writes {
                let rates = match writes {
                    1 => vec![rate],
                    _ => RewriteCode::new(&reach, group, writes)?.rates(),
                };
                let sum: f64 = rates.iter().sum();
                let text = format!(
                    "Its code for T = {writes} has a sum rate of {}\n",
                    figure(sum)
                );
                theory.add(json!({"code_sum_rate": sum, "code_rates": rates}), &text);
            }
            rows[0].extend(["cells", "bits"].map(String::from));
            for (level, row) in levels.zip(&mut rows[2..]) {
                row.extend([code.members(level), code.bits(level)].map(|n| n.to_string()));
            }
        }
        theory.text += &format!("\n{}", columns(&rows));
        Ok(theory)
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(VlcPlan::new(params, None)?))
    }

    fn plan_on(&self, params: &Params, die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(VlcPlan::new(params, Some(die))?))
    }

    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let at = |gap| Ok(adaptive::setting(brief, USUAL_GROUP, gap)?.0);
        adaptive::gaps(brief, 1)?.map(at).collect()
    }

    fn adapt(&self, _: &Params, brief: &Brief) -> Result<Setting, String> {
        let (setting, method) = adaptive::setting(brief, USUAL_GROUP, adaptive::safe_gap(brief)?)?;
        let reason = "no level fits on the die with a gap that its noise cannot cross";
        (method.require_room(1).map(|()| setting)).map_err(|_| reason.into())
    }
}
