//! Scenarios: from a file to a plan that is ready to run.

mod discover;
mod document;
mod expectation;
mod fingerprint;
mod inputs;
mod schema;
pub(crate) mod sweep;

pub(crate) use discover::discover;
pub(crate) use document::{Document, Override, Setting};
pub(crate) use expectation::Expectation;
pub(crate) use fingerprint::Fingerprinter;
pub(crate) use inputs::{document_of, resolved, toml_table};
pub(crate) use schema::schema;

use crate::ecc::{self, ECC_KEYS};
use crate::input::{normalise_word, suggest};
use crate::measured::{fill_from_measured, measured_key};
use crate::sim::{self, ModelSetup};
use crate::{InputError, Key, KeyType, KnownDie, Params, Plan, Registry};
use flashrig_model::die::DieConfig;
use flashrig_protocol::onfi::FASTEST_MODE;
use flashrig_storage::Ecc;
use serde_json::{Map, Value};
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
    Key::new(
        "skip",
        KeyType::Text,
        "skips the scenario, with this reason",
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

/// The keys of `[model]`, and the time in storage to plan for.
static ASSUME_KEYS: std::sync::LazyLock<Vec<Key>> = std::sync::LazyLock::new(|| {
    let ageing = sim::AGE_KEYS.iter().filter(|key| key.name != "cycles");
    let like_model = Key::new(
        "like_model",
        KeyType::Switch,
        "plans for the die of [model] and [age], whatever they are set to",
    );
    let keys = sim::MODEL_KEYS.iter().chain(ageing).copied();
    keys.chain([like_model]).collect()
});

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
            "assume",
            "The die that the plan and its forecast assume, beyond the scheme's own keys",
            &ASSUME_KEYS,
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
        table("ecc", "Error correction over the stored file", ECC_KEYS),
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
    pub ecc: Option<Ecc>,
    /// Why it is not run.
    pub skip: Option<String>,
    pub expectation: Expectation,
    /// On the wall clock.
    pub timeout: Option<Duration>,
    pub timing_mode: Option<u8>,
    /// What stands in for a board, unless there is one.
    pub model: ModelSetup,
    /// The die that the plan is for.
    assumed: DieConfig,
    /// Each table that has keys, as it was resolved.
    pub inputs: Map<String, Value>,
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
        let params = fill_from_measured(params, keys.clone())?;
        let known = known_die(document)?;
        let skip = run.optional("skip")?;
        // A scenario may be skipped for the very reason that it has no plan on its die.
        let plan = match known.as_ref().filter(|_| skip.is_none()) {
            Some(die) => scheme.plan_on(&params, die),
            None => scheme.plan(&params),
        };
        let plan = plan.map_err(|error| params.place(error))?;
        let assumed = known.map_or_else(|| plan.assumed_die(), |die| die.config);

        let kind = scheme.kind();
        if data.has("file") && !plan.stores_data() {
            return Err(data.error(
                "file",
                format!("cannot be used: the kind `{kind}` stores no file"),
            ));
        }
        let code = table("ecc", ECC_KEYS)?;
        if let Some(key) = code.entries.keys().next().filter(|_| !plan.stores_data()) {
            let problem = format!("cannot be used: the kind `{kind}` stores no file to protect");
            return Err(code.error(key, problem));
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
        let cells = cells.unwrap_or(data.as_ref().map_or(plan.default_cells(), |_| 1));
        let model = ModelSetup::read(assumed.clone(), &model, &age, &controller)?;

        let mut inputs = Map::new();
        for Table {
            name, keys: own, ..
        } in tables()
        {
            let mut table = inputs::resolved(&document.table(name), own.iter().copied());
            match name {
                "scheme" => table.extend(inputs::resolved(&params, keys.clone())),
                "run" => drop(table.insert("cells".into(), cells.into())),
                "model" => table = model.resolved(),
                "ecc" if code.entries.is_empty() => table.clear(),
                _ => {}
            }
            if !table.is_empty() || name == "model" || name == "age" {
                inputs.insert(name.into(), table.into());
            }
        }
        Ok(Self {
            name: document.name.clone(),
            kind,
            cells,
            model,
            assumed,
            inputs,
            plan,
            data: data.map(Arc::new),
            ecc: ecc::read(&code)?,
            skip,
            expectation,
            timeout: timeout.map(Duration::from_secs_f64),
            timing_mode,
        })
    }

    /// Why a failure is no surprise, if the simulated die is of another sort than the plan's.
    pub(crate) fn mismatch(&self) -> Option<String> {
        let [planned, real] =
            [&self.assumed, &self.model.die].map(|die| KnownDie::new(die.clone(), None));
        let differs =
            planned.law != real.law || (planned.erased_level - real.erased_level).abs() > 50.0;
        (differs && self.model.die.chip.is_none()).then(|| {
            let [planned, real] = [planned, real].map(|die| {
                let (erased, top) = (die.erased_level.round(), die.max_level);
                format!("the law `{}` with levels from {erased} to {top}", die.law)
            });
            format!(
                "the die's law and scale are not the plan's: it is planned for {planned}, and the \
                 die has {real}; `flashrig run --preset NAME` plans the suite for a die"
            )
        })
    }
}

/// The die of a document's `[assume]`, if it has one.
pub(crate) fn known_die(document: &Document) -> Result<Option<KnownDie>, InputError> {
    let assume = (document.table("assume")).with_keys(ASSUME_KEYS.iter().copied())?;
    if assume.entries.is_empty() {
        return Ok(None);
    }
    let mut age = assume.clone();
    age.entries.remove("cycles");
    let (assume, age) = match assume.optional("like_model")? {
        Some(true) if assume.entries.len() > 1 => {
            return Err(assume.error("like_model", "takes no other key beside it"));
        }
        Some(true) => (
            (document.table("model")).with_keys(sim::MODEL_KEYS.iter().copied())?,
            (document.table("age")).with_keys(sim::AGE_KEYS.iter().copied())?,
        ),
        _ => (assume, age),
    };
    let controller = Params::default().with_keys(CONTROLLER_KEYS.iter().copied())?;
    let setup = ModelSetup::read(DieConfig::default(), &assume, &age, &controller)?;
    Ok(Some(KnownDie::new(setup.die, setup.ageing)))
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
