//! A comparison for people.

use super::recipes::Role;
use super::search::{Row, Trial};
use super::{Goal, Table, Terms, choice};
use crate::Metric;
use crate::report::{columns, figure, printable};

const HEADER: [&str; 8] = [
    "scheme",
    "setting",
    "bits/cell",
    "raw errors",
    "ms/page",
    "writes/erase",
    "off optimum",
    "checks",
];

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

fn line(row: &Row, trial: &Trial, terms: &Terms) -> Vec<String> {
    let is_over = row.contender.role != Role::Aims && !trial.is_reliable(terms);
    let mark = if is_over { "!" } else { "" };
    let off = |share: f64| format!("{:.1}%", (1000.0 * (1.0 - share)).round() / 10.0 + 0.0);
    vec![
        row.contender.name.to_owned(),
        trial.setting.summary.clone(),
        or_dash(trial.metric(Metric::BITS_PER_CELL), |it| format!("{it:.2}")),
        or_dash(trial.error_rate, |rate| format!("{mark}{}", short(rate))),
        or_dash(trial.metric(Metric::PROGRAMMING_TIME), |us| short(us / 1e3)),
        or_dash(trial.metric(Metric::WRITES_PER_ERASE), short),
        or_dash(trial.metric(Metric::SHARE_OF_OPTIMUM), off),
        (trial.failed_checks().next().map_or("pass", |_| "fail")).to_owned(),
    ]
}

/// The schemes that were not run, with those of one reason together.
fn not_run(rows: &[Row]) -> String {
    let mut groups: Vec<(&String, Vec<&str>)> = Vec::new();
    for row in rows {
        let Err(reason) = &row.trial else { continue };
        match groups.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(row.contender.name),
            None => groups.push((reason, vec![row.contender.name])),
        }
    }
    let line = |(reason, names): &(_, Vec<_>)| format!("  {}: {reason}\n", names.join(", "));
    match groups.is_empty() {
        true => String::new(),
        false => format!(
            "Not run:\n{}\n",
            groups.iter().map(line).collect::<String>()
        ),
    }
}

fn describe_die(table: &Table) -> String {
    match table.die.as_model() {
        Err(reason) => format!("The die cannot be planned for: {reason}."),
        Ok(model) => {
            let keys = model.as_object().into_iter().flatten();
            let keys = keys.map(|(key, value)| match value.as_f64() {
                Some(number) => format!("{key} {}", short(number)),
                None => format!("{key} {}", value.as_str().unwrap_or_default()),
            });
            format!("The die measures: {}.", keys.collect::<Vec<_>>().join(", "))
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
        let point = table.condition.point.iter();
        let point: Vec<_> = point
            .map(|(key, value)| format!("{key} = {value}"))
            .collect();
        text += &format!("With {}\n", printable(&point.join(", ")));
    }
    text += &if_new(&|table| describe_die(table) + "\n");
    if table.has_trials() {
        let mut lines = vec![HEADER.map(String::from).to_vec()];
        let shown = |row: &Row| Some(line(row, row.trial.as_ref().ok()?, terms));
        lines.extend(table.rows.iter().filter_map(shown));
        text += &format!("\n{}", columns(&lines));
        if lines.iter().flatten().any(|cell| cell.starts_with('!')) {
            text += &format!("  ! is over the limit of {}\n", terms.max_error_rate);
        }
    }
    text += "\n";
    text += &if_new(&|table| not_run(&table.rows));
    text + &choice::reasons(&table.rows, terms).join("\n") + "\n"
}

/// One line for each condition, if there are several: the goal's figure for each scheme.
pub(crate) fn overview(tables: &[Table], terms: &Terms) -> String {
    let [first, _, ..] = tables else {
        return String::new();
    };
    let goal = terms.bits.map_or(terms.goal, |_| Goal::Reliability);
    let has_run = |&index: &usize| tables.iter().any(|table| table.rows[index].trial.is_ok());
    let shown: Vec<usize> = (0..first.rows.len())
        .filter(|&index| first.rows[index].contender.role != Role::Aims)
        .filter(has_run)
        .collect();
    let header = (first.condition.point.iter().map(|(key, _)| key.as_str()))
        .chain(shown.iter().map(|&index| first.rows[index].contender.name))
        .chain(["choice"]);
    let mut lines = vec![header.map(String::from).collect()];
    for table in tables {
        let cell = |&index: &usize| {
            let trial = table.rows[index].trial.as_ref().ok();
            let is_over = trial.is_some_and(|trial| !trial.is_reliable(terms));
            let value = trial.and_then(|trial| goal.figure(trial));
            let mark = if is_over { "!" } else { "" };
            or_dash(value, |value| format!("{mark}{}", short(value)))
        };
        let choice = choice::best(&table.rows, terms).map_or("none", |it| it.row.contender.name);
        let values = table.condition.point.iter().map(|it| printable(&it.1));
        let line = values.chain(shown.iter().map(cell));
        lines.push(line.chain([choice.to_owned()]).collect());
    }
    format!(
        "\nThe {} under each condition; ! marks a raw error rate over {}.\n\n{}",
        goal.unit(),
        terms.max_error_rate,
        columns(&lines)
    )
}
