//! The states of the die under which the schemes are compared: one for each point of a sweep.

use crate::scenario::{CONTROLLER_KEYS, Document, Scenario, Setting, resolved};
use crate::sim::{AGE_KEYS, MODEL_KEYS, ModelSetup};
use crate::{InputError, Key, Params, Registry};
use flashrig_model::die::DieConfig;
use serde_json::Value;

/// Each takes some dozens of runs.
const MAX_CONDITIONS: usize = 100;

#[derive(Debug, Clone)]
pub(crate) struct Condition {
    /// The swept keys, with their values.
    pub(super) point: Vec<(String, String)>,
    /// `[model]`, `[age]` and `[controller]`, for a scenario that runs under this condition.
    pub(super) tables: [(&'static str, Value); 3],
    model: ModelSetup,
    timing_mode: Option<u8>,
}

impl Condition {
    /// Reads `[model]`, `[age]`, `[controller]` and their `[sweep]`. A `[scheme]` is optional, and
    /// gives only the die that `[model]` starts from.
    pub(crate) fn read_all(
        document: &Document,
        registry: &Registry,
    ) -> Result<Vec<Self>, InputError> {
        let grid = document.grid()?;
        if grid.len() > MAX_CONDITIONS {
            return Err(InputError::new(format!(
                "`compare` repeats at most {MAX_CONDITIONS} times, not {}; take fewer values",
                grid.len()
            )));
        }
        let is_of_die = |label: &String| {
            let table = label.split_once('.').map(|(table, _)| table);
            matches!(table, Some("model" | "age" | "controller"))
        };
        let mut swept = grid[0].iter().map(Setting::label);
        if let Some(label) = swept.find(|label| !is_of_die(label)) {
            return Err(InputError::new(format!(
                "`compare` plans the schemes itself, so it cannot sweep `{}`; sweep keys of \
                 [model], [age] or [controller]",
                label.escape_debug()
            )));
        }
        let at = |point: &[Setting]| {
            let mut document = document.clone();
            point.iter().for_each(|setting| document.set(setting));
            document
        };
        let assumed = match document.table("scheme").entries.is_empty() {
            true => DieConfig::default(),
            false => (Scenario::prepare(&at(&grid[0]), registry)?.plan).assumed_die(),
        };
        let read = |point: &Vec<Setting>| Self::read(&at(point), point, assumed.clone());
        grid.iter().map(read).collect()
    }

    fn read(
        document: &Document,
        point: &[Setting],
        assumed: DieConfig,
    ) -> Result<Self, InputError> {
        let table = |name, keys: &[Key]| document.table(name).with_keys(keys.iter().copied());
        let (model, age) = (table("model", MODEL_KEYS)?, table("age", AGE_KEYS)?);
        let controller = table("controller", CONTROLLER_KEYS)?;
        let setup = ModelSetup::read(assumed, &model, &age, &controller)?;
        let die = &setup.die;
        if die.cycles > 0 && die.wear + die.wear_shift == 0.0 && die.chip.is_none() {
            let problem =
                "would do nothing to this die; give [model] a `preset`, or `wear` or `wear_shift`";
            return Err(model.error("cycles", problem));
        }
        let given = |table: &Params, keys: &[Key]| {
            let given = keys.iter().copied().filter(|key| table.has(key.name));
            resolved(table, given).into()
        };
        // Other keys change the die of `[assume]`, so then all of them are needed.
        let die = match model.has("preset") || model.has("chip") {
            true => given(&model, MODEL_KEYS),
            false => setup.resolved().into(),
        };
        Ok(Self {
            point: point.iter().map(|it| (it.label(), it.value())).collect(),
            tables: [
                ("model", die),
                ("age", given(&age, AGE_KEYS)),
                ("controller", given(&controller, CONTROLLER_KEYS)),
            ],
            model: setup,
            timing_mode: controller.within_if_given("timing_mode", 0..=5)?,
        })
    }

    /// Makes a scenario run on this die, whichever one its plan assumes.
    pub(super) fn impose_on(&self, scenario: &mut Scenario) {
        (scenario.model, scenario.timing_mode) = (self.model.clone(), self.timing_mode);
    }

    /// The time in storage, if anything happens to the die between write and read.
    pub(super) fn storage_seconds(&self) -> Option<f64> {
        Some(self.model.ageing?.retention)
    }

    /// Whether the two dies differ only in what storage does to them.
    pub(super) fn is_like_until_aged(&self, other: &Self) -> bool {
        let (mut die, theirs) = (self.model.die.clone(), &other.model.die);
        die.retention_loss = theirs.retention_loss;
        die.retention_spread = theirs.retention_spread;
        die.retention_level = theirs.retention_level;
        die.retention_onset = theirs.retention_onset;
        die == *theirs
    }
}
