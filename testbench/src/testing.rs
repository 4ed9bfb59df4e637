//! Running scenarios from tests, in process.

use crate::input::{Folder, Text};
use crate::params::{Entry, Value};
use crate::results::ScenarioResult;
use crate::runner::run_on_model;
use crate::scenario::{Document, Override, Scenario};
use crate::{Check, InputError, Params, Registry, Theory, Verdict};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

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
    run_on_model(scenario, seed, 1)
}

/// [`prepare`], then [`run_seeded`] with seed 0.
pub(crate) fn run(scenario: &str, changes: &[&str]) -> ScenarioResult {
    run_seeded(
        &prepare(scenario, changes).unwrap_or_else(|error| panic!("{error}")),
        0,
    )
}

/// [`run`], for a scenario that must pass.
#[track_caller]
pub(crate) fn passing(scenario: &str, changes: &[&str]) -> ScenarioResult {
    let result = run(scenario, changes);
    let checks = &result.findings.checks;
    assert_eq!(result.verdict, Verdict::Pass, "{changes:?} {checks:?}");
    result
}

/// Stores a file of `length` bytes, a tenth zeros and the rest random. Returns it with the result.
pub(crate) fn store_file(
    scenario: &str,
    changes: &[&str],
    length: usize,
) -> (Vec<u8>, ScenarioResult) {
    let mut bytes = vec![0; length];
    Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut bytes[length / 10..]);
    let mut scenario = prepare(scenario, changes).unwrap();
    scenario.data = Some(bytes.clone().into());
    (bytes, run_seeded(&scenario, 0))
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
    let flags: Vec<_> = flags
        .split(' ')
        .filter_map(|flag| flag.split_once('='))
        .collect();
    Ok(theory(kind, &flags)?.json)
}

/// The answer of `flashrig theory`.
pub(crate) fn theory(kind: &str, flags: &[(&str, &str)]) -> Result<Theory, InputError> {
    let mut params = Params::default();
    for &(key, value) in flags {
        let entry = Entry::argument(Value::One(value.into()), key.into());
        params.entries.insert(key.into(), entry);
    }
    let registry = Registry::built_in();
    let scheme = registry.get(kind).expect("the kind is built in");
    Theory::of(scheme, params)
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
