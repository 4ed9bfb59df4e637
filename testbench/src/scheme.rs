//! What a kind of scenario must provide.

use crate::measured::{fill_from_measured, measured_key};
use crate::{Bench, Brief, Findings, InputError, Key, KnownDie, Params, RunError, Setting};
use flashrig_model::die::DieConfig;

/// A way to store data, with the theory that it is checked against.
pub trait Scheme: Send + Sync {
    /// Its name in a scenario's `kind`, and after `flashrig theory`.
    fn kind(&self) -> &'static str;

    /// One line for `--help`.
    fn about(&self) -> &'static str;

    /// The keys of its `[scheme]` table and the flags of its `theory` command.
    fn keys(&self) -> &'static [Key];

    /// Computes without a device.
    fn theory(&self, _params: &Params) -> Result<Theory, InputError> {
        Err(InputError::new(format!(
            "the kind `{}` has nothing to compute without a device; run a scenario",
            self.kind()
        )))
    }

    /// Checks the keys and plans, before any device is touched.
    ///
    /// The usual answer is [`judged`](crate::judged) of an [`Experiment`](crate::Experiment).
    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError>;

    /// As [`plan`](Self::plan), for a scenario whose `[assume]` describes the die. The forecast
    /// may then allow for what the keys do not say: erased spread, coupling, read noise, drift.
    fn plan_on(&self, params: &Params, _die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        self.plan(params)
    }

    /// Its settings for a die, from the boldest to the safest; or why it cannot run there.
    /// `compare` tries them on the die.
    fn settings(&self, _brief: &Brief) -> Result<Vec<Setting>, String> {
        Err("it does not set itself for a die".into())
    }

    /// The keys of a scenario like `scenario` whose checks hold on the die; or why there is none.
    /// This makes the suite for a die. By default it is the safest of the settings.
    fn adapt(&self, _scenario: &Params, brief: &Brief) -> Result<Setting, String> {
        let safest = self.settings(brief)?.pop();
        safest.ok_or_else(|| "no setting fits between the erased cells and the maximum".into())
    }
}

/// A scheme, planned for one set of keys.
pub trait Plan: Send + Sync {
    /// The die that the plan assumes. A scenario's `[model]` changes it from there.
    fn assumed_die(&self) -> DieConfig;

    /// Programs cells, reads them back and checks them.
    fn run(&self, bench: &mut Bench<'_>) -> Result<Findings, RunError>;

    /// The cells to program if `[run] cells` is not given.
    fn default_cells(&self) -> u64 {
        1_000_000
    }

    /// Whether it stores [`Bench::data`] and fills [`Findings::read_back`].
    fn stores_data(&self) -> bool {
        false
    }

    /// Whether it calls [`Block::age`](crate::Block::age) between write and read.
    fn ages(&self) -> bool {
        false
    }

    /// Whether it calls [`Block::record_levels`](crate::Block::record_levels).
    fn records_levels(&self) -> bool {
        false
    }
}

/// The answer of a `theory` command.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Theory {
    /// For `--json`: an object.
    pub json: serde_json::Value,
    /// For people.
    pub text: String,
}

impl Theory {
    /// The same answer for programs and for people.
    pub fn new(json: serde_json::Value, text: impl Into<String>) -> Self {
        Self {
            json,
            text: text.into(),
        }
    }

    /// The answer of `scheme` for the flags `params`.
    pub(crate) fn of(scheme: &dyn Scheme, params: Params) -> Result<Self, InputError> {
        let keys = || theory_keys(scheme);
        let params = fill_from_measured(params.with_keys(keys())?, keys())?;
        scheme.theory(&params).map_err(|error| params.place(error))
    }

    /// Adds the fields of the object `json`, and the text that says the same.
    pub(crate) fn add(&mut self, json: serde_json::Value, text: &str) {
        if let (Some(fields), serde_json::Value::Object(more)) = (self.json.as_object_mut(), json) {
            fields.extend(more);
        }
        self.text += text;
    }
}

/// The flags of a scheme's `theory` command.
pub(crate) fn theory_keys(scheme: &dyn Scheme) -> impl Iterator<Item = Key> {
    let keys = scheme.keys().iter().copied().filter(|key| key.in_theory);
    keys.chain(measured_key(scheme))
}

/// The schemes that a `flashrig` command knows.
pub struct Registry {
    schemes: Vec<Box<dyn Scheme>>,
}

impl Registry {
    /// flashrig's own schemes.
    pub fn built_in() -> Self {
        Self {
            schemes: crate::schemes::all(),
        }
    }

    /// Adds a scheme, in place of any of the same kind.
    pub fn with(mut self, scheme: impl Scheme + 'static) -> Self {
        self.schemes.retain(|known| known.kind() != scheme.kind());
        self.schemes.push(Box::new(scheme));
        self
    }

    pub(crate) fn get(&self, kind: &str) -> Option<&dyn Scheme> {
        self.schemes().find(|scheme| scheme.kind() == kind)
    }

    pub(crate) fn schemes(&self) -> impl Iterator<Item = &dyn Scheme> {
        self.schemes.iter().map(Box::as_ref)
    }
}
