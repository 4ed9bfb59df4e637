//! Scenarios: from a file to a plan that is ready to run.

mod discover;
mod document;

pub(crate) use discover::discover;
pub(crate) use document::{Document, Override};

use crate::characterize::{fill_from_measured, measured_key};
use crate::input::suggest;
use crate::sim::{self, ModelSetup};
use crate::{InputError, Key, KeyType, Params, Plan, Registry};

/// The most cells of one scenario.
const MAX_CELLS: u64 = 4_000_000_000;

/// The largest `[data] file`. It is held in memory, beside what is read back.
const MAX_DATA_BYTES: u64 = 1 << 30;

/// The version of the scenario format.
const FORMAT: u32 = 1;

pub(crate) const TOP_KEYS: &[Key] = &[Key::new(
    "format",
    KeyType::Integer,
    "the version of the scenario format",
)
.default("1")];

pub(crate) const KIND_KEY: Key = Key::new("kind", KeyType::Text, "the scheme to plan and check");

pub(crate) const RUN_KEYS: &[Key] = &[Key::new(
    "cells",
    KeyType::Integer,
    "at least this many cells are programmed",
)];

pub(crate) const DATA_KEYS: &[Key] = &[Key::new(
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

/// The tables that a scenario may have.
pub(crate) const TABLES: &[&str] = &["scheme", "run", "model", "age", "controller", "data"];

/// A scenario that has been checked and planned.
pub(crate) struct Scenario {
    pub name: String,
    pub kind: &'static str,
    pub plan: Box<dyn Plan>,
    /// At least this many are programmed.
    pub cells: u64,
    pub data: Option<Vec<u8>>,
    pub timing_mode: Option<u8>,
    /// What stands in for a board, unless there is one.
    pub model: ModelSetup,
}

impl Scenario {
    /// Checks every key of `document`, then plans.
    pub(crate) fn prepare(document: &Document, registry: &Registry) -> Result<Self, InputError> {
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
        let cells = run
            .has("cells")
            .then(|| run.within("cells", 1..=MAX_CELLS))
            .transpose()?;
        let timing_mode = controller
            .has("timing_mode")
            .then(|| controller.within("timing_mode", 0..=5))
            .transpose()?;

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
            data,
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
    let kind = kind.trim().to_lowercase().replace('_', "-");
    registry.get(&kind).ok_or_else(|| {
        params.error(
            "kind",
            format!("cannot be `{kind}`; {}", suggest(&kind, kinds())),
        )
    })
}
