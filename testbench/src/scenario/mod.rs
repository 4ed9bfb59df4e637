//! Scenarios: from a file to a plan that is ready to run.

mod discover;
mod document;
mod expectation;
mod fingerprint;
mod schema;
mod sweep;

pub(crate) use discover::discover;
pub(crate) use document::{Document, Override, Setting};
pub(crate) use expectation::Expectation;
pub(crate) use fingerprint::Fingerprinter;
pub(crate) use schema::schema;

use crate::characterize::{fill_from_measured, measured_key};
use crate::input::{normalise_word, suggest};
use crate::sim::{self, ModelSetup};
use crate::{InputError, Key, KeyType, Params, Plan, Registry};
use flashrig_protocol::onfi::FASTEST_MODE;
use std::sync::Arc;
use std::time::Duration;

/// The most cells of one scenario.
const MAX_CELLS: u64 = 4_000_000_000;

/// The largest `[data] file`. It is held in memory, beside what is read back.
const MAX_DATA_BYTES: u64 = 1 << 30;

/// The version of the scenario format.
const FORMAT: u32 = 1;

/// The time-outs that may be asked for.
pub(crate) const TIMEOUT_SECONDS: std::ops::RangeInclusive<f64> = 0.001..=1e7;

pub(crate) const TOP_KEYS: &[Key] = &[
    Key::new(
        "format",
        KeyType::Integer,
        "the version of the scenario format",
    )
    .default("1"),
    Key::new("description", KeyType::Text, "one line for `flashrig list`"),
    Key::new("tags", KeyType::Words, "words for --tag and --skip-tag"),
];

const KIND_KEY: Key = Key::new("kind", KeyType::Text, "the scheme to plan and check");

const RUN_KEYS: &[Key] = &[
    Key::new(
        "cells",
        KeyType::Integer,
        "at least this many cells are programmed",
    ),
    Key::new(
        "timeout",
        KeyType::Number,
        "the seconds after which the scenario ends in an error",
    ),
    Key::new(
        "expect",
        KeyType::Choice(&["pass", "fail"]),
        "with `fail`, the scenario passes only if a check fails",
    )
    .default("pass"),
    Key::new(
        "failing_check",
        KeyType::Text,
        "the check that must fail, with expect = \"fail\"",
    ),
];

const DATA_KEYS: &[Key] = &[Key::new(
    "file",
    KeyType::Path,
    "bytes to store in place of seeded random data",
)];

pub(crate) const CONTROLLER_KEYS: &[Key] = &[
    Key::new(
        "timing_mode",
        KeyType::Integer,
        "paces the bus for this ONFI mode, even if the chip is slower",
    ),
    Key::new(
        "clock_mhz",
        KeyType::Number,
        "the simulated controller's clock",
    )
    .default("24"),
];

/// A table that a scenario may have. The JSON Schema and `[sweep]` follow from these.
pub(crate) struct Table {
    pub name: &'static str,
    pub about: &'static str,
    /// `[scheme]` also takes the keys of its kind.
    pub keys: &'static [Key],
}

pub(crate) fn tables() -> impl Iterator<Item = Table> {
    let table = |name, about, keys| Table { name, about, keys };
    [
        table("scheme", "What the host plans for", &[KIND_KEY]),
        table(
            "run",
            "How much is run, and what is expected of it",
            RUN_KEYS,
        ),
        table(
            "model",
            "How the simulated die really behaves; by default, as the scheme assumes",
            sim::MODEL_KEYS,
        ),
        table(
            "age",
            "What happens to the simulated die between write and read",
            sim::AGE_KEYS,
        ),
        table(
            "controller",
            "How the controller drives the bus",
            CONTROLLER_KEYS,
        ),
        table(
            "data",
            "Real bytes in place of seeded random data",
            DATA_KEYS,
        ),
    ]
    .into_iter()
}

fn is_table(name: &str) -> bool {
    tables().any(|table| table.name == name)
}

/// A scenario that has been checked and planned.
pub(crate) struct Scenario {
    pub name: String,
    pub kind: &'static str,
    pub plan: Box<dyn Plan>,
    /// At least this many are programmed.
    pub cells: u64,
    pub data: Option<Arc<Vec<u8>>>,
    pub expectation: Expectation,
    /// On the wall clock.
    pub timeout: Option<Duration>,
    pub timing_mode: Option<u8>,
    /// What stands in for a board, unless there is one.
    pub model: ModelSetup,
}

impl Scenario {
    /// Checks every key of `document`, then plans.
    pub(crate) fn prepare(document: &Document, registry: &Registry) -> Result<Self, InputError> {
        document.check_not_swept()?;
        let top = document.top().with_keys(TOP_KEYS.iter().copied())?;
        if top.get::<u32>("format")? != FORMAT {
            return Err(top.error(
                "format",
                format!("must be {FORMAT}; a later one needs a newer flashrig"),
            ));
        }
        let table = |name, keys: &[Key]| document.table(name).with_keys(keys.iter().copied());
        let (run, data, controller) = (
            table("run", RUN_KEYS)?,
            table("data", DATA_KEYS)?,
            table("controller", CONTROLLER_KEYS)?,
        );
        let (model, age) = (
            table("model", sim::MODEL_KEYS)?,
            table("age", sim::AGE_KEYS)?,
        );
        let cells = run.within_if_given("cells", 1..=MAX_CELLS)?;
        let timeout = run.within_if_given("timeout", TIMEOUT_SECONDS)?;
        let expectation = Expectation::read(&run)?;
        let timing_mode = controller.within_if_given("timing_mode", 0..=FASTEST_MODE)?;

        let params = document.table("scheme");
        let scheme = scheme_of(&params, registry)?;
        let keys = scheme.keys().iter().copied().filter(|key| key.in_scenario);
        let keys = keys.chain([KIND_KEY]).chain(measured_key(scheme));
        let params = params.with_keys(keys.clone())?;
        let plan = scheme.plan(&fill_from_measured(params, keys)?)?;

        let kind = scheme.kind();
        if data.has("file") && !plan.stores_data() {
            return Err(data.error(
                "file",
                format!("cannot be used: the kind `{kind}` stores no file"),
            ));
        }
        if let Some(key) = age.entries.keys().next().filter(|_| !plan.ages()) {
            return Err(age.error(
                key,
                format!(
                    "cannot be used: the kind `{kind}` does not age the die between write and read"
                ),
            ));
        }
        let data = data
            .has("file")
            .then(|| data.file("file", MAX_DATA_BYTES))
            .transpose()?;
        Ok(Self {
            name: document.name.clone(),
            kind,
            cells: cells.unwrap_or(if data.is_some() {
                1
            } else {
                plan.default_cells()
            }),
            model: ModelSetup::read(plan.assumed_die(), &model, &age, &controller)?,
            plan,
            data: data.map(Arc::new),
            expectation,
            timeout: timeout.map(Duration::from_secs_f64),
            timing_mode,
        })
    }
}

fn scheme_of<'a>(
    params: &Params,
    registry: &'a Registry,
) -> Result<&'a dyn crate::Scheme, InputError> {
    let kinds = || registry.schemes().map(|scheme| scheme.kind());
    let Some(kind) = params.optional::<String>("kind")? else {
        return Err(params.error(
            "kind",
            format!("is missing from [scheme]; {}", suggest("", kinds())),
        ));
    };
    let kind = normalise_word(&kind);
    registry.get(&kind).ok_or_else(|| {
        params.error(
            "kind",
            format!("cannot be `{kind}`; {}", suggest(&kind, kinds())),
        )
    })
}
