//! `flashrig theory KIND --sweep`: the answer at every point of a grid.

use crate::atomic_file::{self, Kind};
use crate::report::html::{Card, Page};
use crate::report::sweep::{Sweep, SweptPoint};
use crate::report::{csv, one_line, print};
use crate::results::FORMAT;
use crate::runner::{all_cores, in_parallel};
use crate::scenario::Setting;
use crate::scenario::sweep::{Axis, grid, point_name, point_values};
use crate::{Findings, InputError, Params, Scheme};
use clap::{Arg, ArgAction, ArgMatches, value_parser};
use serde_json::{Map, Value, json};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

/// The flags of a sweep, but for any whose name is one of the kind's keys.
pub(super) fn flags(scheme: &dyn Scheme) -> impl Iterator<Item = Arg> {
    let output = |name: &'static str, value: &'static str, help: &'static str| {
        let flag = Arg::new(name).long(name).value_name(value).help(help);
        flag.value_parser(value_parser!(PathBuf)).requires("sweep")
    };
    let sweep = (Arg::new("sweep").long("sweep").value_name("KEY=VALUES"))
        .action(ArgAction::Append)
        .help("Compute for each value, as in rounds=1,2,4 or 'delta={from=0.1,to=0.5,step=0.1}'; repeat it for a grid");
    let flags = [
        sweep,
        output(
            "csv",
            "FILE",
            "Write the sweep as a table, one row for each point",
        ),
        output(
            "plots",
            "DIR",
            "Write the sweep's plots into this folder, as SVG",
        ),
        output(
            "html",
            "FILE",
            "Write the sweep's table and plots as one HTML file",
        ),
    ];
    let is_free = |flag: &Arg| super::theory_keys(scheme).all(|key| flag.get_id() != key.name);
    flags
        .into_iter()
        .filter(is_free)
        .map(|flag| flag.help_heading("Sweep"))
}

/// The axes of `--sweep`, if it is given.
pub(super) fn axes(flags: &ArgMatches, fixed: &Params) -> Result<Vec<Axis>, InputError> {
    let mut keys: Vec<String> = fixed.entries.keys().cloned().collect();
    let axis = |text: &String| {
        let axis = Axis::of_flag(text)?;
        let key = axis.key();
        if keys.contains(&key) {
            return Err(InputError::new(format!(
                "`{key}` is given twice; give it one flag, or one --sweep"
            )));
        }
        keys.push(key);
        Ok(axis)
    };
    let given = flags.try_get_many::<String>("sweep").ok().flatten();
    given.into_iter().flatten().map(axis).collect()
}

pub(super) fn run(
    scheme: &dyn Scheme,
    mut fixed: Params,
    axes: &[Axis],
    flags: &ArgMatches,
) -> Result<(), InputError> {
    let path = |name| flags.try_get_one::<PathBuf>(name).ok().flatten().cloned();
    // A kind's own --csv is of one point. In a sweep, the flag takes the sweep's table.
    let own_csv = (fixed.entries.remove("csv")).and_then(|_| flags.get_one::<String>("csv"));
    let table = path("csv").or(own_csv.map(PathBuf::from));
    if let Some(table) = &table {
        Kind::RESULTS_TABLE.check("--csv", table)?;
    }
    let (html, plots) = (path("html"), path("plots"));
    let in_folder = plots.as_ref().map(|folder| folder.join("plot.svg"));
    ([&table, &html, &in_folder].into_iter().flatten())
        .try_for_each(|path| atomic_file::check_writable(path))?;

    let answers = compute(scheme, &fixed, &grid(axes)?)?;
    let findings: Vec<_> = answers.iter().map(|(_, answer)| figures(answer)).collect();
    let points = (answers.iter().zip(&findings)).map(|((values, _), findings)| SweptPoint {
        values,
        findings,
        result: None,
    });
    let sweep = Sweep {
        name: scheme.kind(),
        points: points.collect(),
    };
    print(&if flags.get_flag("json") {
        let point = |(values, answer): &(_, Value)| json!({"sweep": values, "theory": answer});
        let points: Value = answers.iter().map(point).collect();
        let document = json!({"format": FORMAT, "kind": scheme.kind(), "points": points});
        format!("{document:#}\n")
    } else {
        crate::report::columns(&sweep.rows())
    });
    let page = || {
        let mut page = Page::new(&format!("theory of {}", scheme.kind()));
        let flag = |key: &String| {
            let value = flags.get_one::<String>(key)?;
            Some(format!("--{} {value}", key.replace('_', "-")))
        };
        let given: Vec<_> = fixed.entries.keys().filter_map(flag).collect();
        let card = Card::new("sweep")
            .text(scheme.about())
            .code(&given.join(" "));
        page.push(sweep.show(card));
        page.render()
    };
    atomic_file::write_each(
        [
            table.map(|path| atomic_file::write(&path, csv::of_theory(&sweep).as_bytes())),
            html.map(|path| atomic_file::write(&path, page().as_bytes())),
            plots.map(|folder| atomic_file::write_folder("--plots", &folder, &sweep.plot_files())),
        ]
        .into_iter()
        .flatten(),
    )
}

/// A point's values, and the JSON of its answer.
type Answer = (Map<String, Value>, Value);

fn compute(
    scheme: &dyn Scheme,
    fixed: &Params,
    points: &[Vec<Setting>],
) -> Result<Vec<Answer>, InputError> {
    let refused = AtomicBool::new(false);
    let answer = |index: usize| {
        let (point, mut params) = (&points[index], fixed.clone());
        (params.entries).extend(
            point
                .iter()
                .map(|setting| (setting.label(), setting.entry())),
        );
        let theory = crate::Theory::of(scheme, params).map_err(|error| {
            refused.store(true, Ordering::Relaxed);
            let name = one_line(&point_name(point));
            InputError::new(format!("{error}\n  in the sweep's point {name}"))
        })?;
        Ok((point_values(point), theory.json))
    };
    let stop = || refused.load(Ordering::Relaxed);
    (in_parallel(points.len(), all_cores(), stop, answer).into_iter()).collect()
}

/// The fields of an answer that are single numbers.
fn figures(answer: &Value) -> Findings {
    let mut findings = Findings::default();
    for (name, value) in answer.as_object().into_iter().flatten() {
        if let Some(number) = value.as_f64() {
            findings.metric(name, number);
        }
    }
    findings
}
