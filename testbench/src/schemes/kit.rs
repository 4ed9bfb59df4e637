//! What kinds are written with. The reports are not among it.

pub(super) use crate::KeyType::{Choice, Integer, Integers, Number, Numbers, Path, Switch};
pub(super) use crate::bench::sums::{Bins, Faults, Least, Listed, Mean, Most};
pub(super) use crate::brief::tidy;
pub(super) use crate::display::{columns, figure, joined, table};
pub(super) use crate::{
    Bench, Block, Brief, Expect, Experiment, Forecast, Histogram, InputError, Key, KnownDie,
    Metric, Observation, Observations, Params, Plan, Role, RunError, Sample, Scheme, Setting,
    Theory, bands, judged,
};
pub(super) use derive_more::AddAssign;
pub(super) use flashrig_driver::{BitPlane, Program, grid};
pub(super) use flashrig_model::die::{DieConfig, Law};
pub(super) use flashrig_storage::{Bits, Layout, Medium, Scan, Store, Symbols, digits};
pub(super) use flashrig_theory::exact::{Rational, integer, to_f64};
pub(super) use serde_json::{Value, json};

use flashrig_theory::adaptive::Grid;

/// The device's grid, as the planners take it.
pub(super) const GRID: Grid = Grid::MILLIONTHS;
