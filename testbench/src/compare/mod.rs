//! Every scheme on one die, and the one that suits it.
//!
//! Under each of the `conditions`, the `die` is measured and each scheme's `recipes` turn the
//! measurement into settings. `search` runs those as ordinary scenarios until it has the scheme's
//! row. `choice` picks among the rows, and `show` and `export` write the outcome.

mod choice;
mod conditions;
mod die;
mod export;
mod recipes;
mod search;
mod show;

pub(crate) use choice::Goal;
pub(crate) use conditions::Condition;
pub(crate) use die::Die;
pub(crate) use export::to_json;
pub(crate) use show::{overview, table};

use crate::bench::Permits;
use crate::input::{Folder, Text, suggest};
use crate::runner::{Runner, in_parallel};
use crate::scenario::Document;
use crate::{InputError, Registry, RunError};
use recipes::Contender;
use search::{Row, Search};

/// What is asked of every scheme.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    /// The kinds to compare; all of them if empty.
    pub kinds: Vec<String>,
    pub goal: Goal,
    pub max_error_rate: f64,
    /// Holds every scheme at this density, in place of tuning it to the error rate.
    pub bits: Option<f64>,
    /// The finest pulse, if not the default share of the die's range.
    pub step: Option<f64>,
    pub rounds: u32,
    pub cells: u64,
}

impl Default for Terms {
    fn default() -> Self {
        Self {
            kinds: Vec::new(),
            goal: Goal::Density,
            max_error_rate: 1e-3,
            bits: None,
            step: None,
            rounds: 6,
            cells: 65_536,
        }
    }
}

/// What [`retention_example`] shows.
pub(crate) const RETENTION_EXAMPLE: &str = "\
Fixed levels (ispp), variable levels (vlc) and rank modulation (rank-rewrite) at about the same
density, on a tlc die whose charge leaks towards 0 for a year. `ispp, best reads` moves the read
levels to where they suit the aged cells. retention_spread is the scatter between cells: first
none, and then the preset's own.

";

/// Fixed levels, variable levels and rank modulation at one density, as retention loss grows.
pub(crate) fn retention_example() -> Result<(Document, Terms), InputError> {
    let text = Text::decode("retention.toml".into(), include_bytes!("retention.toml"))?;
    let terms = Terms {
        kinds: ["ispp", "vlc", "rank-rewrite"].map(String::from).into(),
        // Four levels a cell, or the order of eight cells: 2 and 1.91 bits.
        bits: Some(1.9),
        ..Terms::default()
    };
    Ok((Document::parse("retention", text, &Folder::BuiltIn)?, terms))
}

/// The schemes under one condition.
pub(crate) struct Table {
    condition: Condition,
    die: Die,
    rows: Vec<Row>,
}

impl Table {
    /// Whether any scheme could be run.
    pub(crate) fn has_trials(&self) -> bool {
        self.rows.iter().any(|row| row.trial.is_ok())
    }

    /// Whether any scheme that stores data met the terms.
    pub(crate) fn has_choice(&self, terms: &Terms) -> bool {
        choice::best(&self.rows, terms).is_some()
    }
}

/// Compares the schemes under each condition, and hands over the tables so far after each.
///
/// Without `measured`, the die is measured first, and again whenever it would measure differently.
pub(crate) fn compare(
    runner: &Runner<'_>,
    registry: &Registry,
    conditions: &[Condition],
    measured: Option<&Die>,
    terms: &Terms,
    mut progress: impl FnMut(&[Table]),
) -> Result<Vec<Table>, RunError> {
    let ages = conditions.iter().any(Condition::ages);
    let contenders = contenders(registry, &terms.kinds, ages)?;
    let permits = Permits::new(runner.jobs);
    let mut tables: Vec<Table> = Vec::new();
    for condition in conditions {
        let alike = (tables.iter()).find(|table| table.condition.is_like_until_aged(condition));
        let die = match measured.or(alike.map(|table| &table.die)) {
            Some(die) => die.clone(),
            None => Die::measure(runner, &permits, registry, condition)?,
        };
        let search = Search {
            runner,
            permits: &permits,
            registry,
            condition,
            terms,
        };
        let row = |index: usize| match alike.filter(|_| terms.bits.is_some()) {
            Some(table) => search.repeat(&table.rows[index]),
            None => search.row(contenders[index], &die),
        };
        let rows = in_parallel_until_error(contenders.len(), runner.threads(), row)?;
        tables.push(Table {
            condition: condition.clone(),
            die,
            rows,
        });
        progress(&tables);
    }
    Ok(tables)
}

/// The table's choice as a scenario, and the first check that it is known to fail.
///
/// The scenario does not age the die, so that an outside device can run it too.
pub(crate) fn chosen_scenario(
    runner: &Runner<'_>,
    registry: &Registry,
    table: &Table,
    terms: &Terms,
) -> Result<Option<(String, Option<String>)>, RunError> {
    let Some(choice::Candidate { row, trial, .. }) = choice::best(&table.rows, terms) else {
        return Ok(None);
    };
    let search = Search {
        runner,
        permits: &Permits::new(runner.jobs),
        registry,
        condition: &table.condition.without_ageing(),
        terms,
    };
    let fresh = (table.condition.ages().then(|| search.repeat(row))).transpose()?;
    let fresh = fresh.and_then(|row| row.trial.ok());
    let trial = fresh.as_ref().unwrap_or(trial);
    Ok(Some(export::scenario(row.contender, trial, &table.die)))
}

/// After a fault, no further scheme touches the device.
fn in_parallel_until_error(
    count: usize,
    threads: usize,
    row: impl Fn(usize) -> Result<Row, RunError> + Sync,
) -> Result<Vec<Row>, RunError> {
    let fault = std::sync::OnceLock::new();
    let stop = || fault.get().is_some();
    let rows = in_parallel(count, threads, stop, |index| {
        row(index).map_err(|error| drop(fault.set(error))).ok()
    });
    match fault.into_inner() {
        Some(error) => Err(error),
        None => Ok(rows.into_iter().flatten().collect()),
    }
}

fn contenders(
    registry: &Registry,
    kinds: &[String],
    ages: bool,
) -> Result<Vec<Contender>, InputError> {
    let known = || registry.schemes().map(|scheme| scheme.kind());
    if let Some(kind) = kinds.iter().find(|kind| registry.get(kind).is_none()) {
        return Err(InputError::new(format!(
            "--schemes has no kind `{}`; {}",
            kind.escape_debug(),
            suggest(kind, known())
        )));
    }
    let mut contenders = recipes::contenders(known(), ages);
    contenders.retain(|it| kinds.is_empty() || kinds.iter().any(|kind| kind == it.kind));
    Ok(contenders)
}
