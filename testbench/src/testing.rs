//! Running scenarios from tests, in process.

use crate::input::{Folder, Text};
use crate::params::{Entry, Value};
use crate::report::Console;
use crate::results::ScenarioResult;
use crate::runner::{self, Runner};
use crate::scenario::{Document, Override, Scenario};
use crate::target::Target;
use crate::{Check, InputError, Params, Registry};
use std::sync::atomic::AtomicBool;

/// Plans a scenario, given as TOML or as the file name of a built-in one, with `--set` changes.
pub(crate) fn prepare(scenario: &str, changes: &[&str]) -> Result<Scenario, InputError> {
    let mut document = if scenario.ends_with(".toml") {
        Document::read(&Folder::BuiltIn, scenario)?
    } else {
        Document::parse(
            "test",
            Text::decode("test.toml".into(), scenario.as_bytes())?,
            &Folder::current(),
        )?
    };
    for change in changes {
        document.apply(&Override::parse(change)?);
    }
    Scenario::prepare(&document, &Registry::built_in())
}

/// Runs a planned scenario on the fast model, on one core.
pub(crate) fn run_seeded(scenario: &Scenario, seed: u64) -> ScenarioResult {
    let runner = Runner {
        target: Target::model(Default::default()),
        seed,
        jobs: 1,
        false_alarm: runner::false_alarm(1),
        levels: None,
        interrupted: &AtomicBool::new(false),
        console: &Console::new(false),
    };
    runner
        .run_all(std::slice::from_ref(scenario))
        .scenarios
        .remove(0)
}

/// [`prepare`], then [`run_seeded`] with seed 0.
pub(crate) fn run(scenario: &str, changes: &[&str]) -> ScenarioResult {
    run_seeded(
        &prepare(scenario, changes).unwrap_or_else(|error| panic!("{error}")),
        0,
    )
}

/// The message with which a scenario is refused.
pub(crate) fn refusal(scenario: &str, changes: &[&str]) -> String {
    prepare(scenario, changes)
        .err()
        .expect("the scenario is refused")
        .to_string()
}

/// The JSON of `flashrig theory`, for flags given as `key=value key=value`.
pub(crate) fn theory_json(kind: &str, flags: &str) -> Result<serde_json::Value, InputError> {
    let mut params = Params::default();
    for (key, value) in flags.split(' ').filter_map(|flag| flag.split_once('=')) {
        let entry = Entry::argument(Value::One(value.into()), key.into());
        params.entries.insert(key.into(), entry);
    }
    let registry = Registry::built_in();
    let scheme = registry.get(kind).expect("the kind is built in");
    let keys = scheme.keys().iter().copied().filter(|key| key.in_theory);
    Ok(scheme.theory(&params.with_keys(keys)?)?.json)
}

impl ScenarioResult {
    pub(crate) fn check(&self, name: &str) -> &Check {
        let check = self.findings.checks.iter().find(|check| check.name == name);
        check.unwrap_or_else(|| panic!("no check {name} in {self:?}"))
    }

    pub(crate) fn metric(&self, name: &str) -> f64 {
        let metric = self
            .findings
            .metrics
            .iter()
            .find(|metric| metric.name == name);
        metric
            .unwrap_or_else(|| panic!("no metric {name} in {self:?}"))
            .value
    }
}
