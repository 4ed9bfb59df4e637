//! Scenarios that must fail: a known fault, or proof that a check can catch one.

use crate::results::ScenarioResult;
use crate::{InputError, Params, Verdict};

pub(crate) enum Expectation {
    Pass,
    /// This check fails, or any if none is named.
    Fail(Option<String>),
}

impl Expectation {
    pub(super) fn read(run: &Params) -> Result<Self, InputError> {
        match (
            run.get::<String>("expect")?.as_str(),
            run.optional("failing_check")?,
        ) {
            ("fail", check) => Ok(Self::Fail(check)),
            (_, None) => Ok(Self::Pass),
            (_, Some(_)) => Err(run.error("failing_check", "needs expect = \"fail\" beside it")),
        }
    }

    /// Gives a scenario its verdict, from its checks.
    pub(crate) fn judge(&self, result: &mut ScenarioResult) {
        let checks = result.findings.checks.iter();
        let failed: Vec<_> = checks
            .filter(|check| check.verdict == Verdict::Fail)
            .map(|check| check.name.as_str())
            .collect();
        let surprise = match self {
            Self::Pass => {
                result.verdict = if failed.is_empty() {
                    Verdict::Pass
                } else {
                    Verdict::Fail
                };
                return;
            }
            Self::Fail(_) if failed.is_empty() => {
                Some("it was expected to fail, but every check passed".to_owned())
            }
            Self::Fail(Some(wanted)) if !failed.contains(&wanted.as_str()) => Some(format!(
                "{wanted} was expected to fail, but only {} did",
                failed.join(", ")
            )),
            Self::Fail(_) => None,
        };
        result.expected_failure = surprise.is_none();
        result.verdict = if surprise.is_none() {
            Verdict::Pass
        } else {
            Verdict::Fail
        };
        result.reason = surprise;
    }
}
