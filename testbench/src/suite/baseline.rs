//! `--baseline`: failing a scenario that did worse than in an earlier run.

use crate::report::figure;
use crate::results::{Results, ScenarioResult};
use crate::{Check, InputError, Metric, Verdict};
use std::collections::HashMap;
use std::path::Path;

const CHECK: &str = "baseline-regressions";

/// The default tolerance where the noise is not that of the baseline's run.
const NOISY_TOLERANCE: f64 = 0.02;

/// Allows for another platform's rounding.
const ROUNDING: f64 = 1e-9;

const HIGHER_IS_BETTER: &[&str] = &[
    "correct-cells",
    "success-rate",
    "symbols",
    "writes-before-erase",
    Metric::BITS_PER_CELL,
    Metric::SHARE_OF_OPTIMUM,
    Metric::WRITES_PER_ERASE,
];

/// So is every check of a count that must be 0.
const LOWER_IS_BETTER: &[&str] = &[
    "jump-cost",
    "mean-cost",
    "pushes-per-write",
    Metric::PROGRAMMING_TIME,
    Metric::RAW_ERROR_RATE,
];

#[derive(Clone, Copy)]
enum Better {
    Higher,
    Lower,
    Unchanged,
}

impl Better {
    fn of(name: &str) -> Option<Self> {
        let higher = HIGHER_IS_BETTER.contains(&name).then_some(Self::Higher);
        higher.or(LOWER_IS_BETTER.contains(&name).then_some(Self::Lower))
    }

    /// How much worse `now` is.
    fn loss(self, before: f64, now: f64) -> f64 {
        match self {
            Self::Higher => before - now,
            Self::Lower => now - before,
            Self::Unchanged => (now - before).abs(),
        }
    }
}

pub(crate) struct Baseline {
    seed: u64,
    scenarios: HashMap<String, ScenarioResult>,
    /// As a share of the baseline's value.
    tolerance: Option<f64>,
}

impl Baseline {
    /// Reads earlier results, which must have run at least one of `names`.
    pub(crate) fn read<'a>(
        path: &Path,
        percent: Option<f64>,
        mut names: impl Iterator<Item = &'a str>,
    ) -> Result<Self, InputError> {
        let results = Results::read(path)?;
        let ran = results.scenarios.into_iter().filter(has_measurements);
        let scenarios: HashMap<_, _> = ran
            .map(|scenario| (scenario.name.clone(), scenario))
            .collect();
        if !names.any(|name| scenarios.contains_key(name)) {
            return Err(InputError::new(format!(
                "the baseline {} has a result for none of these scenarios; make it with `run --json` on the same suite",
                path.display()
            )));
        }
        Ok(Self {
            seed: results.seed,
            scenarios,
            tolerance: percent.map(|percent| percent / 100.0),
        })
    }

    /// Adds the baseline's check. `model_seed` is the run's seed, if the device is a model.
    pub(super) fn judge(&self, result: &mut ScenarioResult, model_seed: Option<u64>) {
        if !has_measurements(result) {
            return;
        }
        let Some(before) = self.scenarios.get(&result.name) else {
            return result
                .findings
                .notes
                .push("the baseline has no result of this name".to_owned());
        };
        let repeatable = model_seed == Some(self.seed);
        let tolerance = self
            .tolerance
            .unwrap_or(if repeatable { 0.0 } else { NOISY_TOLERANCE });
        let mut lines = regressions(before, result, tolerance + ROUNDING);
        let count = lines.len() as u64;
        if before.cells != result.cells {
            lines.push(format!(
                "(the baseline programmed {} cells)",
                figure(before.cells as f64)
            ));
        }
        let check = Check::exact(CHECK, 0, count).because(|| {
            format!(
                "worse by more than {}%\n{}",
                figure(tolerance * 100.0),
                lines.join("\n")
            )
        });
        if check.verdict == Verdict::Fail {
            result.verdict = Verdict::Fail;
        }
        result.findings.checks.push(check);
    }
}

fn has_measurements(result: &ScenarioResult) -> bool {
    matches!(result.verdict, Verdict::Pass | Verdict::Fail)
}

/// The values that are compared, each once.
fn values(result: &ScenarioResult) -> Vec<(&str, f64, Better)> {
    let mut values = vec![("cycles", result.cycles as f64, Better::Lower)];
    // How badly a faulty die fails is no measure of the controller.
    if result.expected_failure {
        return values;
    }
    for check in result
        .findings
        .checks
        .iter()
        .filter(|check| check.name != CHECK)
    {
        let unknown = if check.low == 0.0 && check.high == 0.0 {
            Better::Lower
        } else {
            Better::Unchanged
        };
        values.push((
            &check.name,
            check.measured,
            Better::of(&check.name).unwrap_or(unknown),
        ));
    }
    for metric in &result.findings.metrics {
        if values.iter().all(|&(name, ..)| name != metric.name) {
            values.extend(
                Better::of(&metric.name).map(|better| (metric.name.as_str(), metric.value, better)),
            );
        }
    }
    values
}

fn regressions(before: &ScenarioResult, now: &ScenarioResult, tolerance: f64) -> Vec<String> {
    let earlier = values(before);
    let regression = |(name, now, better): (&str, f64, Better)| {
        let &(_, before, _) = earlier.iter().find(|&&(earlier, ..)| earlier == name)?;
        (better.loss(before, now) > tolerance * before.abs())
            .then(|| format!("{name} went from {} to {}", figure(before), figure(now)))
    };
    values(now).into_iter().filter_map(regression).collect()
}
