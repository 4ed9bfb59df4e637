//! Finding a scheme's row: its settings are run as scenarios, by bisection.

use super::export::toml_table;
use super::recipes::{Contender, Role, Setting, metric};
use super::{Condition, Die, Terms};
use crate::bench::Permits;
use crate::input::{Folder, Text};
use crate::results::{Fault, ScenarioResult};
use crate::runner::Runner;
use crate::scenario::{Document, Scenario};
use crate::{Check, Findings, InputError, Metric, Registry, RunError, Verdict};

/// A scheme that rewrites gets this share of the cells, since it writes each dozens of times.
const REWRITING_SHARE: u64 = 4;

pub(super) struct Row {
    pub contender: Contender,
    /// Or why the scheme was not run.
    pub trial: Attempt,
}

/// One run of one setting.
pub(super) struct Trial {
    pub setting: Setting,
    pub cells: u64,
    pub error_rate: Option<f64>,
    pub findings: Findings,
}

type Attempt = Result<Trial, String>;

impl Trial {
    pub(super) fn metric(&self, name: &str) -> Option<f64> {
        metric(&self.findings, name)
    }

    pub(super) fn failed_checks(&self) -> impl Iterator<Item = &Check> {
        let checks = self.findings.checks.iter();
        checks.filter(|check| check.verdict == Verdict::Fail)
    }

    pub(super) fn is_reliable(&self, terms: &Terms) -> bool {
        self.error_rate.is_some_and(|it| it <= terms.max_error_rate)
    }

    fn stores(&self, bits: f64) -> bool {
        self.metric(Metric::BITS_PER_CELL) >= Some(bits)
    }
}

/// A scenario's result, or why it was skipped. A fault ends the whole comparison.
pub(super) fn ended(result: ScenarioResult) -> Result<Result<ScenarioResult, String>, RunError> {
    let reason = result.reason.clone().unwrap_or_default();
    match result.fault {
        Some(Fault::Interrupted) => Err(RunError::Interrupted),
        Some(Fault::Input) => Err(InputError::new(reason).into()),
        Some(_) => Err(RunError::Model(reason)),
        None if result.verdict == Verdict::Skip => Ok(Err(reason)),
        None => Ok(Ok(result)),
    }
}

/// The attempts on either side of the point from which on `is_past` holds, among `count`.
fn bisect(
    count: usize,
    attempt: impl Fn(usize) -> Result<Attempt, RunError>,
    is_past: impl Fn(&Attempt) -> bool,
) -> Result<[Option<Attempt>; 2], RunError> {
    let (mut low, mut high, mut sides) = (0, count, [None, None]);
    while low < high {
        let middle = low.midpoint(high);
        let outcome = attempt(middle)?;
        if is_past(&outcome) {
            (high, sides[1]) = (middle, Some(outcome));
        } else {
            (low, sides[0]) = (middle + 1, Some(outcome));
        }
    }
    Ok(sides)
}

pub(super) struct Search<'a> {
    pub runner: &'a Runner<'a>,
    pub permits: &'a Permits,
    pub registry: &'a Registry,
    pub condition: &'a Condition,
    pub terms: &'a Terms,
}

impl Search<'_> {
    pub(super) fn row(&self, contender: Contender, die: &Die) -> Result<Row, RunError> {
        let trial = match contender.settings(die, self.terms) {
            Ok(settings) => self.search(contender, &settings)?,
            Err(reason) => Err(reason),
        };
        Ok(Row { contender, trial })
    }

    /// The setting of an earlier row, under this condition.
    pub(super) fn repeat(&self, row: &Row) -> Result<Row, RunError> {
        let contender = row.contender;
        let trial = match &row.trial {
            Ok(trial) => self.attempt(contender, &trial.setting)?,
            Err(reason) => Err(reason.clone()),
        };
        Ok(Row { contender, trial })
    }

    /// The boldest setting that is reliable, or else the safest. At a held density, the safest
    /// that has it. A setting that the scheme refuses counts as too bold.
    fn search(&self, contender: Contender, settings: &[Setting]) -> Result<Attempt, RunError> {
        let attempt = |index: usize| self.attempt(contender, &settings[index]);
        let held = self.terms.bits.filter(|_| contender.role != Role::Aims);
        let is_past = |attempt: &Attempt| match (attempt, held) {
            (Err(_), _) => false,
            (Ok(trial), Some(bits)) => !trial.stores(bits),
            (Ok(trial), None) => trial.is_reliable(self.terms),
        };
        Ok(match (bisect(settings.len(), attempt, is_past)?, held) {
            ([None | Some(Err(_)), Some(_)], Some(bits)) => {
                Err(format!("no setting of it stores {bits} bits a cell"))
            }
            ([Some(before), _], Some(_)) | ([Some(before), None], None) => before,
            ([_, Some(after)], None) => after,
            ([None, None], _) => Err("it has no setting".into()),
        })
    }

    fn attempt(&self, contender: Contender, setting: &Setting) -> Result<Attempt, RunError> {
        let cells = match contender.role {
            Role::Rewrites => self.terms.cells.div_ceil(REWRITING_SHARE),
            _ => self.terms.cells,
        };
        let toml = scenario_toml(contender, &setting.keys, cells);
        let text = Text::decode(contender.kind.into(), toml.as_bytes())?;
        let document = Document::parse(contender.name, text, &Folder::current())?;
        let mut scenario = match Scenario::prepare(&document, self.registry) {
            Ok(scenario) => scenario,
            Err(refusal) => {
                let refusal = refusal.to_string();
                let problem = refusal.lines().next().unwrap_or_default();
                return Ok(Err(format!("it cannot be planned for the die: {problem}")));
            }
        };
        self.condition.impose_on(&mut scenario);
        let result = ended(self.runner.run(&scenario, self.permits))?;
        Ok(result.map(|result| Trial {
            setting: setting.clone(),
            cells,
            error_rate: (contender.error_rate)(&result.findings),
            findings: result.findings,
        }))
    }
}

pub(super) fn scenario_toml(contender: Contender, keys: &serde_json::Value, cells: u64) -> String {
    let header = format!("[scheme]\nkind = \"{}\"", contender.kind);
    let scheme = toml_table("scheme", keys).replacen("[scheme]", &header, 1);
    format!("{scheme}\n[run]\ncells = {cells}\n")
}
