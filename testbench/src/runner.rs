//! Runs scenarios and gives each its verdict.

use crate::atomic_file::AtomicFile;
use crate::bench::{Context, Monitor, Permits};
use crate::report::Console;
use crate::results::{self, Fault, Results, ScenarioResult};
use crate::scenario::Scenario;
use crate::target::Target;
use crate::{Bench, Check, Findings, RunError, Verdict};
use flashrig_driver::DriverError;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

/// A correct device fails a whole run with at most this probability.
const RUN_FALSE_ALARM: f64 = 1e-6;

/// The most statistical checks that a scenario has.
const CHECKS_PER_SCENARIO: usize = 4;

/// Bands allow for at least this many scenarios, so that one has the same band alone as in a suite.
const MIN_SCENARIOS: usize = 250;

/// The false-alarm probability of each check, in a run of this many scenarios.
pub(crate) fn false_alarm(scenarios: usize) -> f64 {
    RUN_FALSE_ALARM / (CHECKS_PER_SCENARIO * scenarios.max(MIN_SCENARIOS)) as f64
}

/// How to run scenarios.
pub(crate) struct Runner<'a> {
    pub target: Target,
    pub seed: u64,
    pub jobs: usize,
    pub false_alarm: f64,
    /// Where the cells of the one scenario go.
    pub levels: Option<PathBuf>,
    pub interrupted: &'a AtomicBool,
    pub console: &'a Console,
}

impl Runner<'_> {
    pub(crate) fn run_all(&self, scenarios: &[Scenario]) -> Results {
        let permits = Permits::new(self.jobs);
        let slots: Vec<_> = scenarios.iter().map(|_| OnceLock::new()).collect();
        let next = AtomicUsize::new(0);
        let work = || loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(scenario) = scenarios.get(index) else {
                break;
            };
            self.console
                .scenario_ended(slots[index].get_or_init(|| self.run(scenario, &permits)));
        };
        let threads = if self.target.is_replicable() {
            self.jobs.min(scenarios.len())
        } else {
            1
        };
        std::thread::scope(|scope| {
            for _ in 1..threads {
                scope.spawn(work);
            }
            work();
        });
        Results {
            format: results::FORMAT,
            seed: self.seed,
            scenarios: slots.into_iter().filter_map(OnceLock::into_inner).collect(),
        }
    }

    fn run(&self, scenario: &Scenario, permits: &Permits) -> ScenarioResult {
        let started = Instant::now();
        let context = Context {
            scenario,
            target: &self.target,
            seed: self.seed,
            jobs: self.jobs,
            false_alarm: self.false_alarm,
            wants_levels: self.levels.is_some(),
            permits,
            interrupted: self.interrupted,
            progress: self.console.progress(&scenario.name),
        };
        let mut result = ScenarioResult::blank(&scenario.name, scenario.kind);
        match self.measure(&context, &mut result) {
            Ok(findings) => {
                let failed = findings
                    .checks
                    .iter()
                    .any(|check| check.verdict == Verdict::Fail);
                result.verdict = if failed { Verdict::Fail } else { Verdict::Pass };
                result.findings = findings;
            }
            Err(error) => {
                result.fault = match error {
                    RunError::Skip(_) => None,
                    RunError::Input(_) => Some(Fault::Input),
                    RunError::Interrupted => Some(Fault::Interrupted),
                    _ => Some(Fault::Device),
                };
                result.verdict = result.fault.map_or(Verdict::Skip, |_| Verdict::Error);
                result.reason = Some(error.to_string());
            }
        }
        result.elapsed = started.elapsed();
        result
    }

    fn measure(
        &self,
        context: &Context<'_>,
        result: &mut ScenarioResult,
    ) -> Result<Findings, RunError> {
        context.check_stop()?;
        if context.scenario.model.ageing.is_some() && !matches!(self.target, Target::Model { .. }) {
            return Err(RunError::Skip(
                "[age] needs the built-in model: an outside device cannot be aged".into(),
            ));
        }
        let mut levels = self.levels.as_deref().map(AtomicFile::create).transpose()?;
        if let Some(file) = &mut levels {
            file.append(b"cell,target,level\n")?;
        }
        let mut bench = Bench::open(context, levels.as_mut())?;
        let findings = run_with_timing_check(context.scenario, &mut bench);
        bench.close(result)?;
        let findings = findings?;
        levels.map(AtomicFile::commit).transpose()?;
        Ok(findings)
    }
}

fn run_with_timing_check(scenario: &Scenario, bench: &mut Bench<'_>) -> Result<Findings, RunError> {
    const NAME: &str = "timing-violations";
    let findings = match scenario.plan.run(bench) {
        // A bus that is too fast can garble the status byte, so ask the monitor first.
        findings @ (Ok(_) | Err(RunError::Driver(DriverError::ChipFailed { .. }))) => findings,
        Err(error) => return Err(error),
    };
    let (mut findings, check) = match bench.read_monitor()? {
        Monitor::Absent => return findings,
        Monitor::Clean => (findings?, Check::exact(NAME, 0, 0)),
        Monitor::Violated(violation) => (
            findings.unwrap_or_default(),
            Check::exact(NAME, 0, 1).because(|| violation.to_string()),
        ),
    };
    findings.checks.push(check);
    Ok(findings)
}
