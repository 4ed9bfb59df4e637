//! A comparison for people.

use super::search::{Row, Trial};
use super::sizing::CONFIDENCE;
use super::{Goal, Table, Terms, choice};
use crate::display::{WIDTH, columns, figure, joined, wrapped};
use crate::report::printable;
use crate::{Metric, Role};

const STORES: &str = "scheme, setting, bits, raw errors, ECC, net, checks";
const COSTS: &str = "scheme, array ms, with bus, senses/read, writes/erase, off optimum";

/// A figure to three digits.
pub(super) fn short(value: f64) -> String {
    let scientific = format!("{value:.2e}");
    match value != 0.0 && value.abs() < 0.01 {
        true => scientific,
        false => figure(scientific.parse().unwrap_or(value)),
    }
}

fn or_dash(value: Option<f64>, show: impl Fn(f64) -> String) -> String {
    value.map_or("-".to_owned(), show)
}

/// A figure of a trial, with `!` if that has too many errors.
fn marked(row: &Row, trial: &Trial, value: Option<f64>) -> String {
    let is_sound = row.is_aside || trial.is_reliable || trial.setting.role == Role::Aims;
    or_dash(value, |it| {
        format!("{}{}", if is_sound { "" } else { "!" }, short(it))
    })
}

/// What each scheme stores, and what that costs: two tables, each with its header.
pub(super) fn tables_of(table: &Table) -> [Vec<Vec<String>>; 2] {
    let header = |names: &str| vec![names.split(", ").map(String::from).collect()];
    let (mut stores, mut costs) = (header(STORES), header(COSTS));
    let bits = |bits: Option<f64>| or_dash(bits, |it| format!("{it:.2}"));
    let off = |share: f64| format!("{:.1}%", (1000.0 * (1.0 - share)).round() / 10.0 + 0.0);
    for row in &table.rows {
        let Ok(trial) = &row.trial else { continue };
        let errors = marked(row, trial, trial.error_rate);
        if row.is_aside {
            stores.push(vec![row.name.clone(), String::new(), String::new(), errors]);
            continue;
        }
        stores.push(vec![
            row.name.clone(),
            trial.setting.summary.chars().take(20).collect(),
            bits(trial.metric(Metric::BITS_PER_CELL)),
            errors,
            or_dash(trial.code.map(|code| code.strength as f64), figure),
            bits(trial.net_bits()),
            trial.verdict().to_owned(),
        ]);
        costs.push(vec![
            row.name.clone(),
            or_dash(trial.metric(Metric::ARRAY_TIME), |us| short(us / 1e3)),
            or_dash(trial.metric(Metric::PROGRAMMING_TIME), |us| short(us / 1e3)),
            or_dash(trial.metric(Metric::SENSES_PER_READ), short),
            or_dash(trial.metric(Metric::WRITES_PER_ERASE), short),
            or_dash(trial.metric(Metric::SHARE_OF_OPTIMUM), off),
        ]);
    }
    [stores, costs]
}

/// What the columns `ECC` and `net` mean.
pub(super) fn legend(terms: &Terms) -> String {
    format!(
        "ECC is the bits to correct in {} bytes, for the {}% upper bound on the errors; net is \
         the bits a cell that this leaves. ! marks too many errors.",
        figure(terms.protection.sector_bytes as f64),
        100.0 * CONFIDENCE
    )
}

/// The swept keys and their values.
pub(super) fn point_of(table: &Table) -> String {
    let point = table.condition.point.iter();
    let point = point.map(|(key, value)| format!("{key} = {value}"));
    printable(&joined(point, ", "))
}

/// The schemes that were not run, with those of one reason together.
pub(super) fn not_run(rows: &[Row]) -> String {
    let mut groups: Vec<(&String, Vec<&str>)> = Vec::new();
    for row in rows {
        let Err(reason) = &row.trial else { continue };
        match groups.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(&row.name),
            None => groups.push((reason, vec![&row.name])),
        }
    }
    let line = |(reason, names): &(_, Vec<_>)| {
        wrapped(&format!("  {}: {reason}", names.join(", ")), "    ")
    };
    match joined(groups.iter().map(line), "") {
        lines if lines.is_empty() => lines,
        lines => format!("Not run:\n{lines}\n"),
    }
}

pub(super) fn describe_die(table: &Table) -> String {
    match table.die.as_model() {
        Err(reason) => format!("The die cannot be planned for: {reason}."),
        Ok(model) => {
            let keys = model.as_object().into_iter().flatten();
            let keys = keys.map(|(key, value)| match value.as_f64() {
                Some(number) => format!("{key} {}", short(number)),
                None => format!("{key} {}", value.as_str().unwrap_or_default()),
            });
            format!("The die measures: {}.", joined(keys, ", "))
        }
    }
}

/// The last of `tables`. What an earlier one has said is left out: at a held density, all of it.
pub(crate) fn table(tables: &[Table], terms: &Terms) -> String {
    let Some((table, earlier)) = tables.split_last() else {
        return String::new();
    };
    if terms.bits.is_some() && !earlier.is_empty() {
        return String::new();
    }
    let if_new = |part: &dyn Fn(&Table) -> String| {
        let is_new = earlier.last().is_none_or(|last| part(last) != part(table));
        if is_new { part(table) } else { String::new() }
    };
    let mut text = if earlier.is_empty() { "" } else { "\n" }.to_owned();
    if !table.condition.point.is_empty() {
        text += &wrapped(&format!("With {}", point_of(table)), "");
    }
    text += &if_new(&|table| wrapped(&describe_die(table), ""));
    if table.has_trials() {
        let [stores, costs] = tables_of(table).map(|lines| columns(&lines));
        text += &format!("\n{stores}\n{costs}");
        if earlier.is_empty() {
            text += &format!("\n{}", wrapped(&legend(terms), ""));
        }
    }
    text += "\n";
    text += &if_new(&|table| not_run(&table.rows));
    let reasons = choice::reasons(&table.rows, terms);
    text + &reasons.iter().map(|it| wrapped(it, "")).collect::<String>()
}

/// The goal that the conditions are set side by side for, and the rows that have a figure for it.
pub(super) fn followed<'a>(tables: &'a [Table], terms: &Terms) -> (Goal, Vec<&'a str>) {
    let goal = terms.bits.map_or(terms.goal, |_| Goal::Reliability);
    let mut names = Vec::new();
    for row in tables.iter().flat_map(|table| &table.rows) {
        let stores = (row.trial.as_ref()).is_ok_and(|it| it.setting.role != Role::Aims);
        if stores && (!row.is_aside || goal == Goal::Reliability) && !names.contains(&&*row.name) {
            names.push(&row.name);
        }
    }
    (goal, names)
}

/// One line for each condition, if there are several: the goal's figure for each scheme. Columns
/// that do not fit go on in a further table.
pub(crate) fn overview(tables: &[Table], terms: &Terms) -> String {
    let [first, _, ..] = tables else {
        return String::new();
    };
    let (goal, names) = followed(tables, terms);
    let cell = |table: &Table, name: &str| match table.row(name).map(|row| (row, &row.trial)) {
        Some((row, Ok(trial))) => marked(row, trial, goal.figure(trial)),
        _ if name == "choice" => table.choice(terms).unwrap_or("none").into(),
        _ => "-".into(),
    };
    let part = |names: &[&str]| {
        let keys = first.condition.point.iter().map(|(key, _)| key.as_str());
        let keys = keys.map(|key| key.split_once('.').map_or(key, |it| it.1));
        let header = keys.chain(names.iter().copied()).map(String::from);
        let mut lines = vec![header.collect()];
        for table in tables {
            let values = table.condition.point.iter().map(|it| printable(&it.1));
            let cells = names.iter().map(|name| cell(table, name));
            lines.push(values.chain(cells).collect());
        }
        columns(&lines)
    };
    let (all, mut text) = ([&names[..], &["choice"]].concat(), String::new());
    let mut rest = &all[..];
    while !rest.is_empty() {
        let is_narrow = |line: &str| line.chars().count() <= WIDTH;
        let fits = |&count: &usize| part(&rest[..count]).lines().all(is_narrow);
        let count = (1..=rest.len()).rev().find(fits).unwrap_or(1);
        text += &format!("\n{}", part(&rest[..count]));
        rest = &rest[count..];
    }
    format!("\nThe {} under each condition:\n{text}", goal.unit())
}
