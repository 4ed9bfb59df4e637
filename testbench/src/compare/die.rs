//! Measuring the die that the schemes are compared on, through the protocol alone.

use super::search::ended;
use super::{Condition, Lab};
use crate::characterize::drift::{self, DriftProbe};
use crate::characterize::{DEFAULT_MARGIN, Measurement};
use crate::input::Folder;
use crate::measured::MeasuredDie;
use crate::results::ScenarioResult;
use crate::scenario::{Document, Scenario, document_of, known_die};
use crate::{KnownDie, RunError, Setting, Verdict};
use serde_json::Value;

impl Lab<'_> {
    /// Runs the plan that `install` puts into a scenario, or says why it was skipped.
    fn probe(
        &self,
        condition: &Condition,
        install: impl FnOnce(&mut Scenario),
    ) -> Result<Result<ScenarioResult, String>, RunError> {
        let any = Document::read(&Folder::BuiltIn, "raw-errors.toml")?;
        let mut scenario = Scenario::prepare(&any, self.registry)?;
        condition.impose_on(&mut scenario);
        install(&mut scenario);
        ended(self.runner.run(&scenario, &self.permits))
    }

    pub(super) fn characterize(&self, condition: &Condition) -> Result<MeasuredDie, RunError> {
        let measurement = Measurement::new(None);
        let result = match self.probe(condition, |it| measurement.replace_plan_of(it))? {
            Ok(result) => result,
            Err(reason) => return Ok(MeasuredDie::Binary(reason)),
        };
        match (measurement.fit(), result.verdict) {
            (Some(fit), Verdict::Pass) => Ok(MeasuredDie::Measured(fit.to_json(DEFAULT_MARGIN))),
            _ => {
                let mut checks = result.findings.checks.into_iter();
                let reason = checks.find_map(|check| check.reason).unwrap_or_default();
                let problem = format!("the measurement is void: {reason}");
                Err(RunError::Model(problem))
            }
        }
    }

    /// The die as the schemes plan for it, with its keys of `[assume]`; or why they cannot. If the
    /// condition ages the die, the drift is measured too.
    pub(super) fn know(
        &self,
        measured: &MeasuredDie,
        condition: &Condition,
    ) -> Result<(Result<KnownDie, String>, Value), RunError> {
        let known = |assume: &Value| {
            let die = document_of("the measured die", &[("assume", assume)]);
            let die = die.and_then(|it| known_die(&it));
            let die = die.map_err(|error| error.problem().to_owned())?;
            Ok(measured.with_safe_values(die.expect("[assume] has keys")))
        };
        let mut assume = match measured.as_model() {
            Ok(assume) => assume,
            Err(reason) => return Ok((Err(reason), Value::Null)),
        };
        if let (Ok(die), Some(seconds)) = (known(&assume), condition.storage_seconds()) {
            let probe = Box::new(DriftProbe(die.clone()));
            let result = self.probe(condition, |scenario| scenario.plan = probe)?;
            let keys = (result.ok()).and_then(|it| drift::as_keys(&it.findings, seconds, &die));
            assume = Setting::new("", assume).and(keys.unwrap_or_default()).keys;
        }
        let die = known(&assume);
        let assume = if die.is_ok() { assume } else { Value::Null };
        Ok((die, assume))
    }
}
