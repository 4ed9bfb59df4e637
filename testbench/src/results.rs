//! The results of a run, as `--json` prints them.

use crate::{Findings, Verdict};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// The version of the results format.
pub(crate) const FORMAT: u32 = 1;

/// The exit codes of every command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exit {
    Passed = 0,
    Failed = 1,
    BadInput = 2,
    DeviceFault = 3,
    Interrupted = 130,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Results {
    pub format: u32,
    pub seed: u64,
    pub scenarios: Vec<ScenarioResult>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ScenarioResult {
    pub name: String,
    pub kind: String,
    pub verdict: Verdict,
    /// Why it was skipped, or ended in an error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Whose error it was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault: Option<Fault>,
    pub cells: u64,
    pub cycles: u64,
    pub digest: String,
    #[serde(flatten)]
    pub findings: Findings,
    /// Frames that were sent again.
    #[serde(default)]
    pub retries: u64,
    /// Bytes from the device that were no valid frame.
    #[serde(default)]
    pub discarded_bytes: u64,
    /// Left out of the JSON, which one seed makes the same on every run.
    #[serde(skip)]
    pub elapsed: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Fault {
    Device,
    Input,
    Interrupted,
}

impl ScenarioResult {
    /// The result of a scenario that has done nothing yet.
    pub(crate) fn blank(name: &str, kind: &str) -> Self {
        Self {
            name: name.to_owned(),
            kind: kind.to_owned(),
            verdict: Verdict::Skip,
            reason: None,
            fault: None,
            cells: 0,
            cycles: 0,
            digest: String::new(),
            findings: Findings::default(),
            retries: 0,
            discarded_bytes: 0,
            elapsed: Duration::ZERO,
        }
    }
}

impl Results {
    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.scenarios
            .iter()
            .filter(|scenario| scenario.verdict == verdict)
            .count()
    }

    pub(crate) fn exit(&self) -> Exit {
        let any = |fault| {
            self.scenarios
                .iter()
                .any(|scenario| scenario.fault == Some(fault))
        };
        if any(Fault::Interrupted) {
            Exit::Interrupted
        } else if any(Fault::Input) {
            Exit::BadInput
        } else if self.count(Verdict::Error) > 0 {
            Exit::DeviceFault
        } else if self.count(Verdict::Fail) > 0 {
            Exit::Failed
        } else if self.count(Verdict::Pass) == 0 {
            Exit::BadInput
        } else {
            Exit::Passed
        }
    }
}
