//! Raising cells past targets that are chosen as a run goes, and sensing where they ended.
//!
//! Rank modulation and variable-level cells both put a cell a gap above other cells, wherever
//! those happen to be. The host sees levels as *readings*: the number of evenly spaced thresholds
//! that a cell passes. A target is a reading that a cell must reach.

mod schedule;

use super::pulses::{self, LEVEL_LIMIT};
use super::tally::add_counts;
use crate::KeyType::{Choice, Integer, Number};
use crate::{Bench, Block, Histogram, InputError, Key, Params, RunError, readout};
use flashrig_driver::{BitPlane, Compiler, Program, Schedule, grid};
use flashrig_model::die::{DieConfig, Law};
use flashrig_protocol::GRID_PER_UNIT;
use std::ops::RangeInclusive;

/// The most thresholds of a sweep, and the most steps that fit under the maximum level.
const MAX_STEPS: i64 = 4096;
/// The largest offset that a die may have.
const MAX_OFFSET: f64 = 2000.0;
/// Cells are taken for stuck after this many attempts in a row in which none of them arrives.
const PATIENCE: u32 = 8;

pub(super) const MAX_LEVEL: Key =
    Key::new("max_level", Number, "the level that a cell saturates under").scenario_only();
pub(super) const GAP: Key = Key::new(
    "gap",
    Number,
    "the safety gap between a cell and those that it must be above",
)
.scenario_only();
pub(super) const RESOLUTION: Key = Key::new(
    "resolution",
    Integer,
    "sweep steps in one gap, from 2 to 64",
)
.scenario_only();
pub(super) const STEP: Key = Key::new("step", Number, "Δ, the finest pulse")
    .default("0.5")
    .scenario_only();
pub(super) const EPSILON: Key = pulses::EPSILON.default("0.3").scenario_only();
pub(super) const DELTA: Key = pulses::DELTA.default("0.5").scenario_only();
pub(super) const LAW: Key = Key::new(
    "law",
    Choice(&["uniform", "follow"]),
    "whether a pulse adds to a level, or the level follows its amplitude as in real NAND",
)
.default("uniform")
.scenario_only();
pub(super) const OFFSET: Key = Key::new(
    "offset",
    Number,
    "follow: how far a level stays under the amplitude",
)
.default("0")
.scenario_only();

/// How cells are pulsed and sensed. Levels are in the device's millionths.
#[derive(Debug, Clone)]
pub(super) struct Method {
    law: Pulses,
    step: i64,
    max_level: i64,
    /// The distance between thresholds.
    spacing: i64,
    /// The safety gap, in readings.
    pub gap: u16,
}

#[derive(Debug, Clone, Copy)]
enum Pulses {
    Add { epsilon: f64, delta: f64 },
    Follow { offset: f64 },
}

fn on_grid(units: f64) -> i64 {
    (units * f64::from(GRID_PER_UNIT)).round() as i64
}

impl Method {
    /// Reads the keys of this module. If `max_level` has no value, it leaves room for `raises`
    /// cells one above another, as far as the device allows.
    pub(super) fn new(params: &Params, raises: u64) -> Result<Self, InputError> {
        let level = |key| params.within(key, 0.001..=LEVEL_LIMIT).map(on_grid);
        let law = if params.get::<String>("law")? == "follow" {
            if let Some(key) = ["epsilon", "delta"].into_iter().find(|key| params.has(key)) {
                return Err(params.error(key, "has no meaning when `law` is follow; remove it"));
            }
            Pulses::Follow {
                offset: params.within("offset", -MAX_OFFSET..=MAX_OFFSET)?,
            }
        } else if params.has("offset") {
            return Err(params.error("offset", "has no meaning unless `law` is follow; remove it"));
        } else {
            Pulses::Add {
                epsilon: params.within("epsilon", 0.0..=0.9)?,
                delta: params.within("delta", 0.0..=10.0)?,
            }
        };
        let gap: u16 = params.within("resolution", 2..=64)?;
        let mut method = Self {
            law,
            step: level("step")?,
            max_level: 0,
            spacing: (level("gap")? + i64::from(gap) - 1) / i64::from(gap),
            gap,
        };
        let finest = method.step.min(method.spacing);
        method.max_level = match params.optional::<f64>("max_level")? {
            Some(_) => level("max_level")?,
            None => ((raises as i64 * method.worst_rise() + 1) * method.spacing)
                .min(MAX_STEPS * finest)
                .min(on_grid(LEVEL_LIMIT)),
        };
        if method.max_level > MAX_STEPS * finest {
            let (key, what) = if finest == method.step {
                ("step", "pulses")
            } else {
                ("gap", "sweep steps (gap / resolution)")
            };
            let problem =
                format!("is too small: at most {MAX_STEPS} {what} may fit under `max_level`");
            return Err(params.error(key, problem));
        }
        Ok(method)
    }

    /// Refuses a maximum level under which `raises` cells may not fit one above another.
    pub(super) fn require_room(&self, params: &Params, raises: usize) -> Result<(), InputError> {
        if self.sure_raises() >= raises {
            return Ok(());
        }
        let needed = (raises as i64 - 1) * self.worst_rise() + i64::from(self.gap) + 2;
        Err(params.error(
            "max_level",
            format!(
                "is too low for one write: raise it to {}, or lower `gap` and `step`",
                (needed * self.spacing) as f64 / f64::from(GRID_PER_UNIT)
            ),
        ))
    }

    pub(super) fn assumed_die(&self) -> DieConfig {
        let mut die = DieConfig::default();
        die.max_level = grid::units(self.max_level as i32);
        die.law = match self.law {
            Pulses::Add { epsilon, delta } => Law::Uniform { epsilon, delta },
            Pulses::Follow { offset } => {
                die.offset = offset;
                Law::Following { sigma: 0.0 }
            }
        };
        die
    }

    /// The highest reading.
    pub(super) fn full_scale(&self) -> u16 {
        ((self.max_level - 1) / self.spacing) as u16
    }

    /// The target that is a whole gap above any level that reads as `reading`, if one fits.
    pub(super) fn target_above(&self, reading: u16) -> Option<u16> {
        Some(reading + 1 + self.gap).filter(|&target| target <= self.full_scale())
    }

    /// On the assumed die, how many readings the cells of one target can spread over.
    pub(super) fn worst_width(&self) -> i64 {
        let overshoot = match self.law {
            Pulses::Add { delta, .. } => (self.step as f64 * (1.0 + delta)).ceil() as i64,
            Pulses::Follow { .. } => self.step,
        };
        (overshoot + self.spacing - 1) / self.spacing
    }

    /// On the assumed die, how many cells are sure to fit one above another over an erased one.
    pub(super) fn sure_raises(&self) -> usize {
        self.target_above(0).map_or(0, |first| {
            1 + (i64::from(self.full_scale() - first) / self.worst_rise()) as usize
        })
    }

    fn worst_rise(&self) -> i64 {
        self.worst_width() + i64::from(self.gap)
    }

    /// The level that a cell must reach to give `reading`.
    fn threshold(&self, reading: u16) -> i32 {
        (i64::from(reading) * self.spacing).min(self.max_level) as i32
    }

    /// The middle of the levels that give `reading`, in units.
    pub(super) fn level(&self, reading: u16) -> f64 {
        grid::units(
            self.threshold(reading)
                .midpoint(self.threshold(reading + 1)),
        )
    }

    /// Tells apart the readings of `window`. Levels outside it read as its ends.
    fn sweep(&self, window: RangeInclusive<u16>) -> Schedule {
        let thresholds: Vec<i32> = window.skip(1).map(|at| self.threshold(at)).collect();
        readout::schedule(&thresholds)
    }
}

/// A [`Method`] on one device.
pub(super) struct Rig<'a> {
    pub method: &'a Method,
    pub cells_per_page: usize,
    /// The groups of a page, which start at its first cell. Cells left over stay erased.
    pub groups: usize,
    compiler: Compiler,
    full_sweep: Program,
}

impl<'a> Rig<'a> {
    /// Skips the scenario on a chip without level access, or with pages smaller than `group`.
    pub(super) fn new(
        method: &'a Method,
        bench: &Bench<'_>,
        group: usize,
    ) -> Result<Self, RunError> {
        let full_sweep = bench.compile(&method.sweep(0..=method.full_scale()))?;
        let cells_per_page = bench.chip().cells_per_page();
        if group > cells_per_page {
            return Err(RunError::Skip(format!(
                "a group of {group} cells does not fit in a page of {cells_per_page}; lower `group`"
            )));
        }
        Ok(Self {
            method,
            cells_per_page,
            groups: cells_per_page / group,
            compiler: bench.compiler(),
            full_sweep,
        })
    }

    /// Each cell's reading, from a sweep that assumes nothing of the page.
    pub(super) fn read(&self, block: &mut Block<'_>, page: u32) -> Result<Vec<u16>, RunError> {
        let digits = block.run(&self.full_sweep, page, &[])?.planes;
        Ok(readout::steps(&digits, self.method.full_scale().into()))
    }

    /// Each cell's reading, or the start of `likely` for a cell below that, and the cycles taken.
    /// The sweep covers `likely`, and grows until no cell is beyond it.
    pub(super) fn read_upwards(
        &self,
        block: &mut Block<'_>,
        page: u32,
        likely: RangeInclusive<u16>,
    ) -> Result<(Vec<u16>, u64), RunError> {
        let full_scale = self.method.full_scale();
        let low = (*likely.start()).min(full_scale - 1);
        let (mut span, mut cycles) = (likely.len() as u16, 0);
        loop {
            let high = (low + span).min(full_scale);
            let sweep = self.compiler.compile(&self.method.sweep(low..=high))?;
            let output = block.run(&sweep, page, &[])?;
            cycles += output.cycles;
            let mut readings = readout::steps(&output.planes, (high - low).into());
            readings.iter_mut().for_each(|reading| *reading += low);
            if high == full_scale || !readings.contains(&high) {
                return Ok((readings, cycles));
            }
            span *= 2;
        }
    }

    /// Programs and verifies each cell up to its target, where 0 leaves a cell alone, and returns
    /// the cycles taken. No cell with a target should read below `floor`. Stuck cells stay short.
    pub(super) fn raise(
        &self,
        block: &mut Block<'_>,
        page: u32,
        mut targets: Vec<u16>,
        floor: u16,
    ) -> Result<u64, RunError> {
        let (mut cycles, mut fruitless, mut fewest_short) = (0, 0, u64::MAX);
        let mut ramp = None;
        loop {
            let (thresholds, classes) = self.classes(&targets);
            let schedule = match (self.method.law, thresholds.first()) {
                (_, None) => None,
                (Pulses::Add { epsilon, delta }, _) => (fruitless < PATIENCE).then(|| {
                    let (step, floor) = (self.method.step, self.method.threshold(floor));
                    schedule::ladder(&thresholds, floor, step, epsilon, delta)
                }),
                (Pulses::Follow { offset }, _) => ramp
                    .get_or_insert_with(|| {
                        schedule::Ramp::new(self.method, &thresholds, on_grid(offset))
                    })
                    .next_pulses(&thresholds),
            };
            let Some(schedule) = schedule else {
                return Ok(cycles);
            };
            let output = block.run(&self.compiler.compile(&schedule)?, page, &classes)?;
            cycles += output.cycles;
            let short = &output.planes[0];
            let count = short.count_ones();
            if count == 0 {
                return Ok(cycles);
            }
            fruitless = if count < fewest_short {
                0
            } else {
                fruitless + 1
            };
            fewest_short = fewest_short.min(count);
            for (cell, target) in targets.iter_mut().enumerate() {
                *target *= u16::from(short.get(cell));
            }
        }
    }

    /// The distinct targets as rising thresholds, and the digits of each cell's place among
    /// them, from 1.
    fn classes(&self, targets: &[u16]) -> (Vec<i32>, Vec<BitPlane>) {
        let mut class_of = vec![0u16; usize::from(self.method.full_scale()) + 1];
        for &target in targets {
            class_of[usize::from(target)] = 1;
        }
        class_of[0] = 0;
        let mut thresholds = Vec::new();
        for (target, class) in (0..).zip(&mut class_of).filter(|(_, class)| **class > 0) {
            thresholds.push(self.method.threshold(target));
            *class = thresholds.len() as u16;
        }
        let classes: Vec<u16> = targets.iter().map(|&t| class_of[usize::from(t)]).collect();
        let digits = BitPlane::pack(&classes, schedule::digits(&thresholds));
        (thresholds, digits)
    }
}

/// How many cells gave each reading.
#[derive(Default)]
pub(super) struct ReadingCounts(Vec<u64>);

impl ReadingCounts {
    pub(super) fn count(&mut self, method: &Method, readings: &[u16]) {
        self.0.resize(usize::from(method.full_scale()) + 1, 0);
        for &reading in readings {
            self.0[usize::from(reading)] += 1;
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        add_counts(&mut self.0, &other.0);
    }

    /// It has no marks, since no boundary is planned.
    pub(super) fn histogram(self, method: &Method) -> Histogram {
        let edges = (0..=self.0.len() as u16).map(|at| grid::units(method.threshold(at)));
        Histogram::new(edges.collect(), self.0, Vec::new())
    }
}
