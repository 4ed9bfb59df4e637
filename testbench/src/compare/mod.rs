//! Every scheme on one die, and the one that suits it.
//!
//! Under each of the `conditions`, the `die` is measured, and each kind sets itself
//! for that. `search` runs its settings as ordinary scenarios until it has the scheme's row, with
//! the ECC of `sizing`. `choice` picks among the rows, and `show` and `export` write the outcome.

mod choice;
mod conditions;
mod die;
mod export;
mod search;
mod show;
mod sizing;
#[cfg(test)]
mod tests;

pub(crate) use choice::Goal;
pub(crate) use conditions::Condition;
pub(crate) use export::{chosen_scenario, to_csv, to_html, to_json};
pub(crate) use show::{overview, table};
pub(crate) use sizing::Protection;

use crate::bench::Permits;
use crate::input::{Folder, Text, suggest};
use crate::measured::MeasuredDie;
use crate::runner::{Runner, in_parallel};
use crate::scenario::Document;
use crate::{Brief, InputError, Registry, Role, RunError, Scheme};
use search::Row;

/// The raw error rate to keep to where no ECC is sized and no other limit is given.
const USUAL_LIMIT: f64 = 1e-3;

/// What is asked of every scheme.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    /// The kinds to compare; all of them if empty.
    pub kinds: Vec<String>,
    pub goal: Goal,
    pub protection: Protection,
    /// Tunes every scheme to this raw error rate, in place of its density after ECC.
    pub max_error_rate: Option<f64>,
    /// Holds every scheme at this density, in place of tuning it.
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
            protection: Protection {
                sector_bytes: 1024,
                sector_failure: 1e-9,
            },
            max_error_rate: None,
            bits: None,
            step: None,
            rounds: Brief::USUAL_ROUNDS,
            cells: 65_536,
        }
    }
}

impl Terms {
    /// The raw error rate that a scheme must keep to, unless it may have any that ECC corrects.
    fn limit(&self, role: Role) -> Option<f64> {
        let is_uncoded = role != Role::Stores || self.bits.is_some();
        self.max_error_rate.or(is_uncoded.then_some(USUAL_LIMIT))
    }
}

/// What [`retention_example`] shows.
pub(crate) const RETENTION_EXAMPLE: &str = "\
Fixed levels (ispp), variable levels (vlc) and rank modulation (rank-rewrite) at
about the same density, on a tlc die whose charge leaks towards 0 for a year.
ispp finds its read levels from the senses. With `fixed reads` they stay as
planned, and `best reads` knows the data. retention_spread is the scatter
between cells: first none, and then the preset's own.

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
    die: MeasuredDie,
    rows: Vec<Row>,
}

impl Table {
    fn row(&self, name: &str) -> Option<&Row> {
        self.rows.iter().find(|row| row.name == name)
    }

    /// Whether any scheme could be run.
    pub(crate) fn has_trials(&self) -> bool {
        self.rows.iter().any(|row| row.trial.is_ok())
    }

    /// The best scheme, if any that stores data met the terms.
    pub(crate) fn choice(&self, terms: &Terms) -> Option<&str> {
        Some(&choice::best(&self.rows, terms)?.row.name)
    }
}

/// The device and the terms that every trial shares.
struct Lab<'a> {
    runner: &'a Runner<'a>,
    permits: Permits,
    registry: &'a Registry,
    terms: &'a Terms,
}

/// Compares the schemes under each condition, and hands over the tables so far after each.
///
/// Without `measured`, the die is measured first, and again whenever it would measure differently.
pub(crate) fn compare(
    runner: &Runner<'_>,
    registry: &Registry,
    conditions: &[Condition],
    measured: Option<&MeasuredDie>,
    terms: &Terms,
    mut table_ended: impl FnMut(&[Table]),
) -> Result<Vec<Table>, RunError> {
    let schemes = chosen_schemes(registry, &terms.kinds)?;
    let lab = Lab {
        runner,
        permits: Permits::new(runner.jobs),
        registry,
        terms,
    };
    let progress = runner.console.progress_in("compare", "schemes");
    progress.expect((conditions.len() * schemes.len()) as u64);
    let mut tables: Vec<Table> = Vec::new();
    for condition in conditions {
        let alike = (tables.iter()).find(|table| table.condition.is_like_until_aged(condition));
        let die = match measured.or(alike.map(|table| &table.die)) {
            Some(die) => die.clone(),
            None => lab.characterize(condition)?,
        };
        let (known, assume) = lab.know(&die, condition)?;
        let brief = Brief::new(known, terms.step, terms.rounds);
        let row = |index: usize| {
            let held = alike.filter(|_| terms.bits.is_some());
            let row = match held.and_then(|table| table.row(schemes[index].kind())) {
                Some(row) => lab.repeat(row, condition),
                None => lab.row(schemes[index], (&brief, &assume), condition),
            };
            progress.advance();
            row
        };
        let mut rows = Vec::new();
        for row in in_parallel_until_error(schemes.len(), runner.threads(), row)? {
            // Only storage moves levels, so only then do other read levels tell anything.
            let ages = conditions.iter().any(|it| it.storage_seconds().is_some());
            let asides = if ages { row.asides() } else { Vec::new() };
            rows.extend([row].into_iter().chain(asides));
        }
        tables.push(Table {
            condition: condition.clone(),
            die,
            rows,
        });
        table_ended(&tables);
    }
    Ok(tables)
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

fn chosen_schemes<'a>(
    registry: &'a Registry,
    kinds: &[String],
) -> Result<Vec<&'a dyn Scheme>, InputError> {
    let known = || registry.schemes().map(|scheme| scheme.kind());
    if let Some(kind) = kinds.iter().find(|kind| registry.get(kind).is_none()) {
        return Err(InputError::new(format!(
            "--schemes has no kind `{}`; {}",
            kind.escape_debug(),
            suggest(kind, known())
        )));
    }
    let is_chosen = |it: &&dyn Scheme| kinds.is_empty() || kinds.iter().any(|k| k == it.kind());
    Ok(registry.schemes().filter(is_chosen).collect())
}
