//! Running a scenario from a program.

use crate::input::{Folder, Text};
use crate::results::Fault;
use crate::runner;
use crate::scenario::{Document, Override, Scenario};
use crate::{Findings, InputError, Registry, Verdict};
use std::path::Path;

/// Runs scenarios on the built-in model, with the results of `flashrig run`.
///
/// ```
/// use flashrig::{Registry, Rig, Verdict};
///
/// let scenario = r#"
///     [scheme]
///     kind = "zero-error"
///     max_level = 10
///     step = 0.5
///     epsilon = 0.3
///     delta = 0.5
///     rounds = 4
/// "#;
/// let rig = Rig::new(Registry::built_in()).seed(7);
/// assert_eq!(rig.run(scenario, &["run.cells=20000"])?.verdict, Verdict::Pass);
///
/// // A die that overshoots by more than the plan allows for.
/// let outcome = rig.run(scenario, &["run.cells=20000", "model.delta=0.6"])?;
/// assert_eq!(outcome.verdict, Verdict::Fail);
/// assert_eq!(outcome.findings.checks[0].name, "symbol-errors");
///
/// assert!(rig.run(scenario, &["scheme.rounds=0"]).is_err());
/// # Ok::<(), flashrig::InputError>(())
/// ```
pub struct Rig {
    registry: Registry,
    seed: u64,
    jobs: usize,
}

/// How a scenario ended.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// With `[run] expect = "fail"`, it is `Pass` if a check failed.
    pub verdict: Verdict,
    /// Why it was skipped, ended in an error, or did not fail as expected.
    pub reason: Option<String>,
    /// The cells programmed.
    pub cells: u64,
    /// The controller's execution cycles.
    pub cycles: u64,
    /// A hash of all the cell data read back.
    pub digest: String,
    /// Its checks, metrics and histograms.
    pub findings: Findings,
}

impl Rig {
    /// A rig for the schemes of `registry`, with seed 0, on all cores.
    pub fn new(registry: Registry) -> Self {
        Self {
            registry,
            seed: 0,
            jobs: runner::all_cores(),
        }
    }

    /// Seeds the data and the die.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Uses this many cores, from 1 to 1,024. Results do not depend on it.
    pub fn jobs(self, jobs: usize) -> Self {
        Self {
            jobs: jobs.clamp(1, 1024),
            ..self
        }
    }

    /// Runs a scenario given as TOML, whose paths are relative to the current folder.
    ///
    /// Each of `changes` is as for `--set`. They must give each key of a `[sweep]` one value.
    pub fn run(&self, toml: &str, changes: &[&str]) -> Result<Outcome, InputError> {
        let text = Text::decode("scenario".to_owned(), toml.as_bytes())?;
        self.run_document(
            Document::parse("scenario", text, &Folder::current())?,
            changes,
        )
    }

    /// As [`run`](Self::run), for a scenario's file.
    pub fn run_file(
        &self,
        path: impl AsRef<Path>,
        changes: &[&str],
    ) -> Result<Outcome, InputError> {
        self.run_document(Document::read_path(path.as_ref())?, changes)
    }

    fn run_document(
        &self,
        mut document: Document,
        changes: &[&str],
    ) -> Result<Outcome, InputError> {
        for change in changes {
            document.apply(&Override::parse(change)?);
        }
        let scenario = Scenario::prepare(&document, &self.registry)?;
        let result = runner::run_on_model(&scenario, self.seed, self.jobs);
        if result.fault == Some(Fault::Input) {
            return Err(InputError::new(result.reason.unwrap_or_default()));
        }
        Ok(Outcome {
            verdict: result.verdict,
            reason: result.reason,
            cells: result.cells,
            cycles: result.cycles,
            digest: result.digest,
            findings: result.findings,
        })
    }
}
