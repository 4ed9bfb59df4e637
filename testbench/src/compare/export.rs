//! A comparison for programs: as JSON, and its choice as a scenario.

use super::recipes::{Contender, tidy};
use super::search::{Row, Trial, scenario_toml};
use super::{Die, Table, Terms, choice};
use crate::Metric;
use serde_json::{Map, Value, json};

/// The version of the JSON.
const FORMAT: u32 = 1;

/// How far a state of `ispp` may stray from where it was measured: its mean as a share of the
/// pulse step, and its standard deviation as a share of itself.
const MEAN_TOLERANCE: f64 = 0.25;
const SIGMA_TOLERANCE: f64 = 0.15;

/// An object of numbers, words and lists of numbers, as a table of a scenario.
pub(super) fn toml_table(name: &str, keys: &Value) -> String {
    let spell = |value: &Value| match value.as_array() {
        Some(items) => {
            let items: Vec<_> = items.iter().map(Value::to_string).collect();
            format!("[{}]", items.join(", "))
        }
        None => value.to_string(),
    };
    let keys = keys.as_object().into_iter().flatten();
    let lines = keys.map(|(key, value)| format!("{key} = {}\n", spell(value)));
    format!("[{name}]\n{}", lines.collect::<String>())
}

fn row_json(row: &Row, terms: &Terms) -> Value {
    let (name, kind) = (row.contender.name, row.contender.kind);
    let trial = match &row.trial {
        Ok(trial) => trial,
        Err(reason) => {
            return json!({"name": name, "kind": kind, "verdict": "skip", "reason": reason});
        }
    };
    json!({
        "name": name,
        "kind": kind,
        "verdict": trial.failed_checks().next().map_or("pass", |_| "fail"),
        "keys": trial.setting.keys,
        "bits_per_cell": trial.metric(Metric::BITS_PER_CELL),
        "raw_error_rate": trial.error_rate,
        "reliable": trial.is_reliable(terms),
        "programming_time_us": trial.metric(Metric::PROGRAMMING_TIME),
        "writes_per_erase": trial.metric(Metric::WRITES_PER_ERASE),
        "share_of_optimum": trial.metric(Metric::SHARE_OF_OPTIMUM),
        "checks": trial.findings.checks,
        "metrics": trial.findings.metrics,
    })
}

pub(crate) fn to_json(tables: &[Table], terms: &Terms, seed: u64) -> Value {
    let table_json = |table: &Table| {
        let value = |text: &String| match serde_json::from_str(text) {
            Ok(number) => Value::Number(number),
            Err(_) => text.as_str().into(),
        };
        let point = table.condition.point.iter();
        let point: Map<_, _> = point
            .map(|(key, text)| (key.clone(), value(text)))
            .collect();
        json!({
            "condition": point,
            "die": match &table.die {
                Die::Measured(json) => Some(json),
                Die::Binary(_) => None,
            },
            "schemes": table.rows.iter().map(|row| row_json(row, terms)).collect::<Value>(),
            "choice": choice::best(&table.rows, terms).map(|best| best.row.contender.name),
            "reason": choice::reasons(&table.rows, terms).join(" "),
        })
    };
    json!({
        "format": FORMAT,
        "seed": seed,
        "goal": terms.goal,
        "max_error_rate": terms.max_error_rate,
        "tables": tables.iter().map(table_json).collect::<Value>(),
    })
}

/// The theory of `ispp` knows no coupling or read noise. Where those move the states, these keys
/// hold the scenario to the states as they were measured.
fn measured_states(trial: &Trial) -> Option<Value> {
    trial.failed_checks().next()?;
    let keys = &trial.setting.keys;
    let measured = |figure: &str| {
        let of_state = |state: usize| {
            let name = format!("{figure}-{state}");
            let check = trial.findings.checks.iter().find(|it| it.name == name);
            check.map(|check| tidy(check.measured))
        };
        let states = 1..=keys["target"].as_array()?.len();
        states.map(of_state).collect::<Option<Vec<_>>>()
    };
    Some(json!({
        "means": measured("mean")?,
        "sigmas": measured("sigma")?,
        "mean_tolerance": tidy(MEAN_TOLERANCE * keys["step"].as_f64()?),
        "sigma_tolerance": SIGMA_TOLERANCE,
    }))
}

/// A scenario for a trial, and the first check that it is known to fail.
pub(super) fn scenario(contender: Contender, trial: &Trial, die: &Die) -> (String, Option<String>) {
    let mut text = "# Chosen and planned by `flashrig compare`.\n".to_owned();
    let mut keys = trial.setting.keys.clone();
    let mut failed: Vec<_> = trial.failed_checks().map(|it| it.name.clone()).collect();
    if let (Some(Value::Object(states)), Some(keys)) =
        (measured_states(trial), keys.as_object_mut())
    {
        text += "# The states are held to `means` and `sigmas`, as measured, in place of theory.\n";
        keys.extend(states);
        failed.retain(|name| !name.starts_with("mean-") && !name.starts_with("sigma-"));
    }
    text += &scenario_toml(contender, &keys, trial.cells);
    if let Ok(model) = die.as_model() {
        text += "\n# The die as it was measured. It stands in when there is no --port.\n";
        text += &toml_table("model", &model);
    }
    (text, failed.into_iter().next())
}
