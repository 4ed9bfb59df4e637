//! Policy tables in a file: a user's own, or one that `theory --csv` wrote.

use super::read_problem;
use crate::params::FromText;
use crate::schemes::kit::*;
use flashrig_theory::adaptive::{Program, Rung};
use flashrig_theory::follow::{MAX_TABLE_ROUNDS, Policy, Rules};
use std::collections::BTreeMap;

/// The most rows of a table.
const MAX_ROWS: usize = 500_000;

/// A number, or an empty field.
struct Field(Option<Rational>);

impl FromText for Field {
    const EXPECTED: &'static str = "a number, or empty";

    fn from_text(text: &str) -> Option<Self> {
        match text.trim().is_empty() {
            true => Some(Self(None)),
            false => Rational::from_text(text).map(Some).map(Self),
        }
    }
}

/// A row in ticks, with its place in the table.
struct Row {
    index: usize,
    from: i64,
    /// `None` reaches up to the next row.
    below: Option<i64>,
    amplitude: i64,
}

/// The rounds of the table that `policy` names. Only under the law `follow` may it have memory.
pub(super) fn read(params: &Params, follows: bool) -> Result<Vec<Rules>, InputError> {
    let table = params.table("policy", &["round", "level_from", "amplitude"])?;
    let numbers: Vec<u32> = table.column("round")?;
    let problem = format!("must have from 1 to {MAX_ROWS} rows");
    params.require((1..=MAX_ROWS).contains(&numbers.len()), "policy", problem)?;
    let column = |name| -> Result<Vec<_>, InputError> {
        let fields = table.optional_column::<Field>(name)?.into_iter().flatten();
        let fields = fields.map(|field| field.0).chain(std::iter::repeat(None));
        Ok(fields.take(numbers.len()).collect())
    };
    let (from, below) = (column("level_from")?, column("level_below")?);
    let (previous, steps) = (column("previous_amplitude")?, column("steps")?);
    let (amplitudes, left) = (table.column("amplitude")?, column("rounds_left")?);
    let last = numbers.iter().copied().fold(0, u32::max);
    let step = params.optional::<f64>("step")?;
    let is_rank = params.get::<String>("cost")? == "rank";

    let mut groups = BTreeMap::<_, Vec<Row>>::new();
    for (index, &round) in numbers.iter().enumerate() {
        let refuse = |problem: &str| table.error(index, problem);
        let amplitude = to_f64(&amplitudes[index]);
        let differs = |stated: &Option<Rational>, unit: Option<f64>, value: f64| {
            let stated = stated.as_ref().map(to_f64).zip(unit);
            stated.is_some_and(|(stated, unit)| (stated * unit - value).abs() > 1e-6)
        };
        let problem = if !(1..=MAX_TABLE_ROUNDS).contains(&round) {
            &format!("`round` must be from 1 to {MAX_TABLE_ROUNDS}")
        } else if amplitude < 0.0 {
            "`amplitude` must not be negative: no pulse lowers a cell"
        } else if differs(&steps[index], step, amplitude) {
            "`amplitude` is not `steps` times `step`; mend one, or drop the column `steps`"
        } else if differs(&left[index], Some(1.0), f64::from(last - round) + 1.0) {
            &format!(
                "`rounds_left` does not suit a table of {last} rounds; mend it, or drop the column"
            )
        } else if previous[index].is_some() && !follows {
            "`previous_amplitude` applies only if `law` is follow"
        } else {
            ""
        };
        if !problem.is_empty() {
            return Err(refuse(problem));
        }
        let ticks = |value: &Rational, up: bool| {
            let ticks = if up { grid::at_least } else { grid::nearest }(value);
            let too_far = || refuse("a number here is past the device's limit of 2147");
            ticks.map(i64::from).ok_or_else(too_far)
        };
        let given =
            |value: &Option<Rational>, up| value.as_ref().map(|it| ticks(it, up)).transpose();
        // Rounding up keeps the rank cost's last round from leaving a cell short.
        let level = |value| given(value, is_rank && round == last);
        let memory = given(&previous[index], true)?;
        groups.entry((round, memory)).or_default().push(Row {
            index,
            from: level(&from[index])?.unwrap_or(i64::MIN),
            below: level(&below[index])?,
            amplitude: ticks(&amplitudes[index], true)?,
        });
    }

    let mut rounds = vec![Rules::new(); last as usize];
    for ((round, memory), rows) in groups {
        let rungs = rungs(rows).map_err(|(index, problem)| table.error(index, problem))?;
        rounds[round as usize - 1].insert(memory, rungs);
    }
    if let Some(empty) = rounds.iter().position(Rules::is_empty) {
        return Err(params.error("policy", format!("has no row for round {}", empty + 1)));
    }
    let problem = format!("is not the {last} of the policy table; remove it");
    let given = params.optional("rounds")?.unwrap_or(last);
    params.require(given == last, "rounds", problem)?;
    Ok(rounds)
}

/// Fills the gaps between `rows` with rungs of no pulse, or names a row that is out of place.
fn rungs(mut rows: Vec<Row>) -> Result<Vec<Rung>, (usize, &'static str)> {
    rows.sort_by_key(|row| (row.from, row.below.unwrap_or(i64::MAX)));
    let (mut rungs, mut covered) = (BTreeMap::from([(i64::MIN, 0)]), None);
    for row in rows {
        if covered > Some(row.from) {
            return Err((row.index, "this row overlaps another of its round"));
        } else if row.below.is_some_and(|below| below < row.from) {
            return Err((row.index, "`level_below` must be above `level_from`"));
        }
        rungs.insert(row.from, row.amplitude);
        rungs.extend(row.below.map(|below| (below, 0)));
        covered = row.below.or(Some(row.from + 1));
    }
    let rung = |(from, amplitude)| Rung::new(from, amplitude);
    Ok(rungs.into_iter().map(rung).collect())
}

/// The table as a program for pulses that add, and its rounds.
pub(super) fn program(params: &Params) -> Result<(Program, u32), InputError> {
    let ((cost, pulses), rules) = (read_problem(params)?, read(params, false)?);
    let rounds: Vec<_> = rules.into_iter().flat_map(Rules::into_values).collect();
    let count = rounds.len() as u32;
    let program = Program::from_table(rounds, &pulses, GRID)?;
    let (lowest, target) = (
        program.reach()[0] as f64,
        params.within("target", 0.0..=2000.0)?,
    );
    // Its reach allows for rounding a rise down by a tick.
    let (is_short, lowest) = (lowest + 1.0 < GRID.ticks(target), GRID.level(lowest));
    let problem =
        format!("can leave a cell at {lowest}, under the target, where the rank cost is infinite");
    params.require(!(cost.is_rank() && is_short), "policy", problem)?;
    Ok((program, count))
}

/// A policy of the law `follow`. An end that a range lacks is left empty.
pub(super) fn following_csv(policy: &Policy) -> String {
    let field = |ticks: Option<i64>| {
        let ticks = ticks.filter(|&ticks| ticks > i64::MIN);
        ticks.map_or(String::new(), |ticks| GRID.level(ticks as f64).to_string())
    };
    let mut csv = "round,previous_amplitude,level_from,level_below,amplitude\n".to_owned();
    for (number, round) in (1..).zip(policy.rounds()) {
        for (previous, rungs) in round.rules() {
            for (index, rung) in rungs.iter().enumerate() {
                let below = rungs.get(index + 1).map(|next| next.from);
                let fields = [previous, Some(rung.from), below, Some(rung.amplitude)];
                csv += &format!("{number},{}\n", fields.map(field).join(","));
            }
        }
    }
    csv
}
