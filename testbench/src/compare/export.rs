//! A comparison for programs and browsers, and its choice as a scenario.

use super::search::Row;
use super::sizing::CONFIDENCE;
use super::{Goal, Table, Terms, choice, show};
use crate::display::joined;
use crate::measured::MeasuredDie;
use crate::report::csv;
use crate::report::html::{Card, Page};
use crate::report::plot::{Axis, Plot, Series};
use crate::scenario::toml_table;
use crate::{Metric, Role};
use serde_json::{Map, Value, json};

/// The version of the JSON.
const FORMAT: u32 = 1;

/// The fields of a row that go into the CSV.
const CSV_COLUMNS: &str = "name,kind,verdict,setting,reliable,net_bits_per_cell,bits_per_cell,\
    raw_error_rate,bit_error_rate,array_time_us,programming_time_us,senses_per_read,\
    writes_per_erase,share_of_optimum,reason";

fn number_or_text(text: &str) -> Value {
    serde_json::from_str(text).map_or_else(|_| text.into(), Value::Number)
}

fn row_json(row: &Row, terms: &Terms) -> Value {
    let (name, kind) = (&row.name, row.kind);
    let trial = match &row.trial {
        Ok(trial) => trial,
        Err(reason) => {
            return json!({"name": name, "kind": kind, "verdict": "skip", "reason": reason});
        }
    };
    let ecc = trial.code.map(|code| {
        json!({
            "code": "bch", "sector_bytes": terms.protection.sector_bytes,
            "strength": code.strength, "rate": code.rate, "bit_error_bound": code.error_bound,
        })
    });
    let limit = terms.limit(Role::Stores).filter(|_| row.is_aside);
    json!({
        "name": name,
        "kind": kind,
        "verdict": trial.verdict(),
        "keys": trial.setting.keys,
        "setting": trial.setting.summary,
        "net_bits_per_cell": trial.net_bits(),
        "bit_error_rate": trial.metric(Metric::BIT_ERROR_RATE).filter(|_| !row.is_aside),
        "ecc": ecc,
        "array_time_us": trial.metric(Metric::ARRAY_TIME),
        "senses_per_read": trial.metric(Metric::SENSES_PER_READ),
        "bits_per_cell": trial.metric(Metric::BITS_PER_CELL),
        "raw_error_rate": trial.error_rate,
        "reliable": limit.map_or(trial.is_reliable, |_| trial.error_rate <= limit),
        "programming_time_us": trial.metric(Metric::PROGRAMMING_TIME),
        "writes_per_erase": trial.metric(Metric::WRITES_PER_ERASE),
        "share_of_optimum": trial.metric(Metric::SHARE_OF_OPTIMUM),
        "checks": trial.findings.checks,
        "metrics": trial.findings.metrics,
    })
}

pub(crate) fn to_json(tables: &[Table], terms: &Terms, seed: u64) -> Value {
    let table_json = |table: &Table| {
        let point = table.condition.point.iter();
        let point = Map::from_iter(point.map(|(key, text)| (key.clone(), number_or_text(text))));
        json!({
            "condition": point,
            "die": match &table.die {
                MeasuredDie::Measured(json) => Some(json),
                MeasuredDie::Binary(_) => None,
            },
            "schemes": table.rows.iter().map(|row| row_json(row, terms)).collect::<Value>(),
            "choice": table.choice(terms),
            "reason": choice::reasons(&table.rows, terms).join(" "),
        })
    };
    json!({
        "format": FORMAT,
        "seed": seed,
        "goal": terms.goal,
        "max_error_rate": terms.limit(Role::Stores).unwrap_or(1.0),
        "sector_failure": terms.protection.sector_failure,
        "confidence": CONFIDENCE,
        "tables": tables.iter().map(table_json).collect::<Value>(),
    })
}

/// One line for each scheme under each condition.
pub(crate) fn to_csv(tables: &[Table], terms: &Terms) -> String {
    let field = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => csv::text(text),
        other => other.to_string(),
    };
    let swept = tables.iter().take(1).flat_map(|it| &it.condition.point);
    let swept = joined(swept.map(|it| format!(",{}", csv::text(&it.0))), "");
    let mut text = format!("{CSV_COLUMNS},ecc_strength,chosen{swept}\n");
    for table in tables {
        let point = Vec::from_iter(table.condition.point.iter().map(|it| number_or_text(&it.1)));
        for row in &table.rows {
            let (json, is_chosen) = (row_json(row, terms), table.choice(terms) == Some(&row.name));
            let more = [json["ecc"]["strength"].clone(), is_chosen.into()];
            let values = CSV_COLUMNS.split(',').map(|column| &json[column]);
            text += &(joined(values.chain(&more).chain(&point).map(field), ",") + "\n");
        }
    }
    text
}

/// A plot of each scheme over the conditions, if there are several, and a card for each.
pub(crate) fn to_html(tables: &[Table], terms: &Terms) -> String {
    let mut page = Page::new("compare");
    let (goal, names) = show::followed(tables, terms);
    let value = |table: &Table, name: &str| goal.figure(table.row(name)?.trial.as_ref().ok()?);
    let axis = || match goal {
        Goal::Reliability => Axis::log(goal.unit()),
        _ => Axis::linear(goal.unit()),
    };
    if tables.len() > 1 {
        let values = |table: &Table| joined(table.condition.point.iter().map(|it| &it.1), ", ");
        let keys = joined(tables[0].condition.point.iter().map(|it| &it.0), ", ");
        let conditions = Axis::names(keys, tables.iter().map(values).collect());
        let line = |(index, name): (usize, &&str)| {
            let values = tables.iter().map(|it| value(it, name).unwrap_or(f64::NAN));
            let points = (0..).map(f64::from).zip(values);
            Series::line(points).label(*name).colour(index)
        };
        let plot = Plot::new(goal.unit(), conditions, axis()).size(Plot::WIDE, 280.0);
        page.push(Card::new("overview").plots([plot.with_all(names.iter().enumerate().map(line))]));
    }
    for (index, table) in tables.iter().enumerate() {
        let heading = Some(show::point_of(table)).filter(|point| !point.is_empty());
        let bars = (0..).map(f64::from).zip(&names);
        let bars = bars.filter_map(|(at, name)| Some((at - 0.35, at + 0.35, value(table, name)?)));
        let schemes = Axis::names("", names.iter().map(|name| name.to_string()).collect());
        let plot = Plot::new(goal.unit(), schemes, axis()).size(Plot::WIDE, 220.0);
        let [stores, costs] = show::tables_of(table);
        let mut card = Card::new(&format!("condition-{}", index + 1))
            .heading(heading.as_deref().unwrap_or("The schemes on this die"))
            .text(&choice::reasons(&table.rows, terms).join(" "))
            .plots((tables.len() == 1).then(|| plot.with(Series::bars(bars))))
            .table(&stores)
            .faint(&show::legend(terms))
            .table(&costs)
            .faint(&show::describe_die(table));
        for row in &table.rows {
            if let Err(reason) = &row.trial {
                card = card.faint(&format!("{} was not run: {reason}.", row.name));
            }
        }
        page.push(card);
    }
    page.render()
}

/// The table's choice as a scenario, and the first check that it is known to fail.
pub(crate) fn chosen_scenario(
    table: &Table,
    terms: &Terms,
    is_simulated: bool,
) -> Option<(String, Option<String>)> {
    let choice::Candidate { row, trial, .. } = choice::best(&table.rows, terms)?;
    let code = trial.code.filter(|_| trial.stores_file);
    let ecc = code.map(|code| {
        let sector_bytes = terms.protection.sector_bytes;
        json!({"code": "bch", "sector_bytes": sector_bytes, "strength": code.strength})
    });
    let mut text =
        "# Chosen and planned by `flashrig compare`. [assume] is the die as it was measured.\n"
            .to_owned();
    text += &toml_table("scheme", &trial.setting.scheme_table(row.kind));
    text += &toml_table("ecc", &ecc.into());
    text += &toml_table("run", &json!({"cells": trial.cells}));
    text += &toml_table("assume", &trial.assume);
    for (name, keys) in &table.condition.tables {
        if is_simulated || *name == "controller" {
            text += &toml_table(name, keys);
        }
    }
    let mut failed = trial.failed_checks();
    Some((text, failed.next().map(|check| check.name.clone())))
}
