//! Finding a scheme's row: its settings are run as scenarios, on the die.

use super::sizing::Code;
use super::{Condition, Lab};
use crate::results::{Fault, ScenarioResult};
use crate::scenario::{Scenario, document_of};
use crate::{Brief, Check, Findings, InputError, Metric, Role, RunError, Scheme, Setting, Verdict};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// A search tries settings on this share of the cells. So does a scheme that rewrites, since it
/// writes each cell dozens of times.
const SMALL_SHARE: u64 = 4;
/// No code is worth its parity at a raw error rate over this.
const HOPELESS_ERROR_RATE: f64 = 0.03;

pub(super) struct Row {
    pub name: String,
    pub kind: &'static str,
    /// Whether it only shows how another row's cells would read at other levels.
    pub is_aside: bool,
    /// Or why the scheme was not run.
    pub trial: Attempt,
}

/// One run of one setting.
#[derive(Clone)]
pub(super) struct Trial {
    pub setting: Setting,
    /// The keys of `[assume]` that it was planned with.
    pub assume: Value,
    pub cells: u64,
    pub findings: Findings,
    /// The share of the symbols that were read wrongly.
    pub error_rate: Option<f64>,
    /// The ECC that its errors call for, if it stores data once and any code will do.
    pub code: Option<Code>,
    pub stores_file: bool,
    /// Whether it keeps to the terms.
    pub is_reliable: bool,
    /// Whether those set a limit on raw errors, under which bits count before ECC.
    pub is_limited: bool,
}

type Attempt = Result<Trial, String>;

impl Trial {
    pub(super) fn metric(&self, name: &str) -> Option<f64> {
        self.findings.figure(name)
    }

    /// Those that would fail its scenario, with its ECC.
    pub(super) fn failed_checks(&self) -> impl Iterator<Item = &Check> {
        let is_corrected = self.code.is_some() && self.stores_file;
        let checks = self.findings.checks.iter();
        checks.filter(move |it| it.verdict == Verdict::Fail && !(is_corrected && it.is_left_to_ecc))
    }

    pub(super) fn verdict(&self) -> &'static str {
        self.failed_checks().next().map_or("pass", |_| "fail")
    }

    /// The user's bits in a cell, after ECC.
    pub(super) fn net_bits(&self) -> Option<f64> {
        let rate = match (self.setting.role, self.code) {
            (_, Some(code)) => code.rate,
            (Role::Stores, None) if self.metric(Metric::BITS_READ).is_some() => return None,
            _ => 1.0,
        };
        Some(rate * self.gross_bits()?)
    }

    fn gross_bits(&self) -> Option<f64> {
        (self.metric(Metric::NET_BITS_PER_CELL)).or(self.metric(Metric::BITS_PER_CELL))
    }
}

impl Row {
    fn new(kind: &'static str, trial: Attempt) -> Self {
        Self {
            name: kind.to_owned(),
            kind,
            is_aside: false,
            trial,
        }
    }

    /// A row for each other way of reading that the trial reports, as `NAME-read-error-rate`.
    pub(super) fn asides(&self) -> Vec<Self> {
        let Ok(trial) = &self.trial else {
            return Vec::new();
        };
        let aside = |metric: &Metric| {
            let reads = metric.name.strip_suffix("-read-error-rate")?;
            let trial = Trial {
                error_rate: Some(metric.value),
                code: None,
                ..trial.clone()
            };
            Some(Self {
                name: format!("{}, {reads} reads", self.kind),
                is_aside: true,
                ..Self::new(self.kind, Ok(trial))
            })
        };
        trial.findings.metrics.iter().filter_map(aside).collect()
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

/// One kind's settings, each run when it is first looked at.
struct Attempts<'a> {
    run: &'a dyn Fn(usize) -> Result<Attempt, RunError>,
    count: usize,
    done: BTreeMap<usize, Attempt>,
}

impl Attempts<'_> {
    fn get(&mut self, index: usize) -> Result<&Attempt, RunError> {
        if !self.done.contains_key(&index) {
            self.done.insert(index, (self.run)(index)?);
        }
        Ok(&self.done[&index])
    }

    /// The first setting for which `is_past` holds, by bisection; or `count`. A setting that the
    /// scheme refuses counts as too bold.
    fn first(&mut self, is_past: impl Fn(&Trial) -> bool) -> Result<usize, RunError> {
        let (mut low, mut high) = (0, self.count);
        while low < high {
            let middle = low.midpoint(high);
            match self.get(middle)?.as_ref().is_ok_and(&is_past) {
                true => high = middle,
                false => low = middle + 1,
            }
        }
        Ok(low)
    }

    /// The setting with the most net bits: from the boldest that is not hopeless, towards safety
    /// for as long as a safer one could still hold more.
    fn densest(&mut self) -> Result<usize, RunError> {
        let start = self.first(|trial| trial.error_rate <= Some(HOPELESS_ERROR_RATE))?;
        let (mut best, mut most) = (self.count - 1, 0.0);
        for index in start..self.count {
            let Ok(trial) = self.get(index)? else {
                continue;
            };
            if let Some(net) = trial.net_bits().filter(|&net| net > most) {
                (best, most) = (index, net);
            }
            if trial.gross_bits() < Some(most) || (most > 0.0 && trial.error_rate == Some(0.0)) {
                break;
            }
        }
        Ok(best)
    }
}

impl Lab<'_> {
    pub(super) fn row(
        &self,
        scheme: &dyn Scheme,
        (brief, assume): (&Brief, &Value),
        condition: &Condition,
    ) -> Result<Row, RunError> {
        let kind = scheme.kind();
        let trial = match scheme.settings(brief) {
            Ok(settings) if settings.is_empty() => {
                Err("no setting fits between the erased cells and the maximum level".into())
            }
            Ok(settings) => self.search(settings.len(), settings[0].role, &|index, share| {
                self.attempt(kind, (&settings[index], assume), condition, share)
            })?,
            Err(reason) => Err(reason),
        };
        Ok(Row::new(kind, trial))
    }

    /// The setting of an earlier row, under this condition.
    pub(super) fn repeat(&self, row: &Row, condition: &Condition) -> Result<Row, RunError> {
        let trial = match &row.trial {
            Ok(it) => self.attempt(row.kind, (&it.setting, &it.assume), condition, 1)?,
            Err(reason) => Err(reason.clone()),
        };
        Ok(Row::new(row.kind, trial))
    }

    /// At a held density, the safest setting that has it. Under a limit on raw errors, the boldest
    /// that keeps to it, or else the safest. Otherwise the densest after ECC.
    fn search(
        &self,
        count: usize,
        role: Role,
        run: &dyn Fn(usize, u64) -> Result<Attempt, RunError>,
    ) -> Result<Attempt, RunError> {
        let attempts = |run| Attempts {
            run,
            count,
            done: BTreeMap::new(),
        };
        let (small, whole) = (|index| run(index, SMALL_SHARE), |index| run(index, 1));
        let (mut small, mut whole) = (attempts(&small), attempts(&whole));
        let chosen = match (self.terms.bits, self.terms.limit(role)) {
            _ if role == Role::Aims => 0,
            (Some(bits), _) => {
                let past = whole.first(|it| it.metric(Metric::BITS_PER_CELL) < Some(bits))?;
                if past < count && (past == 0 || whole.get(past - 1)?.is_err()) {
                    return Ok(Err(format!("no setting of it stores {bits} bits a cell")));
                }
                past - 1
            }
            (None, Some(_)) => whole.first(|trial| trial.is_reliable)?.min(count - 1),
            (None, None) if count == 1 => 0,
            (None, None) => small.densest()?,
        };
        whole.get(chosen).cloned()
    }

    /// Runs a setting on one of `share` parts of the cells.
    fn attempt(
        &self,
        kind: &str,
        (setting, assume): (&Setting, &Value),
        condition: &Condition,
        share: u64,
    ) -> Result<Attempt, RunError> {
        let all = match setting.role {
            Role::Rewrites => self.terms.cells.div_ceil(SMALL_SHARE),
            _ => self.terms.cells,
        };
        let cells = all.div_ceil(share);
        let (scheme, run) = (setting.scheme_table(kind), json!({"cells": cells}));
        let tables = [("scheme", &scheme), ("run", &run), ("assume", assume)];
        let mut scenario = match Scenario::prepare(&document_of(kind, &tables)?, self.registry) {
            Ok(scenario) => scenario,
            Err(refusal) => {
                let problem = refusal.problem();
                return Ok(Err(format!("it cannot be planned for the die: {problem}")));
            }
        };
        condition.impose_on(&mut scenario);
        let result = ended(self.runner.run(&scenario, &self.permits))?;
        Ok(result.map(|result| {
            let (findings, stores) = (result.findings, setting.role == Role::Stores);
            let scale = (all as f64 / result.cells as f64).max(1.0);
            let code = (self.terms.protection.code_for(&findings, scale)).filter(|_| stores);
            let error_rate = findings.figure(Metric::RAW_ERROR_RATE);
            // A scheme that keeps its own books gives no bit errors to size a code for.
            let is_unsized = findings.figure(Metric::BITS_READ).is_none();
            let unsized_limit = is_unsized.then_some(super::USUAL_LIMIT);
            let is_reliable = match self.terms.limit(setting.role).or(unsized_limit) {
                Some(limit) => error_rate.is_some_and(|rate| rate <= limit),
                None => code.is_some(),
            };
            Trial {
                setting: setting.clone(),
                assume: assume.clone(),
                stores_file: scenario.plan.stores_data(),
                cells,
                findings,
                error_rate,
                code,
                is_reliable,
                is_limited: self.terms.limit(Role::Stores).is_some(),
            }
        }))
    }
}
