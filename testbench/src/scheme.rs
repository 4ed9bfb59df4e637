//! What a kind of scenario must provide.

use crate::{Bench, Findings, InputError, Key, Params, RunError};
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
    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError>;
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
