//! A page as cells with discrete levels: analog ones on a ladder, or a commodity chip's bits.

use crate::schemes::{digits, pulses};
use crate::{Block, Histogram, InputError, Params, RunError, readout};
use flashrig_driver::{BitPlane, Compiler, DriverError, Program, PulseTable, Schedule, grid};
use flashrig_theory::flash_code::Ladder;
use flashrig_theory::zero_error::Channel;
use std::collections::BTreeMap;

const MAX_CACHED_PROGRAMS: usize = 64;
const HISTOGRAM_BINS: i64 = 63;

/// A ladder on the device's grid.
pub(super) struct GridLadder {
    ladder: Ladder,
    thresholds: Vec<i32>,
    ceiling: i32,
    /// Says so if the step had to be rounded.
    pub note: Option<String>,
}

impl GridLadder {
    pub(super) fn new(params: &Params, levels: usize) -> Result<Self, InputError> {
        let (step, note) = pulses::step_on_grid(params)?;
        let on_grid = |value: Option<i32>| value.expect("the value is within the grid's range");
        // The guarantee must hold for a cell that saturates a grid step under its maximum.
        let max_level = grid::exact(on_grid(grid::nearest(&params.get("max_level")?)) - 1);
        let rounds = params.get("rounds")?;
        let ladder = Channel::new(step, params.get("epsilon")?, params.get("delta")?)
            .and_then(|channel| Ladder::new(channel, &max_level, rounds, levels))
            .map_err(|error| params.blame(error))?;
        let ceiling = grid::at_least(ladder.ceiling()).ok_or_else(|| {
            params.error(
                "step",
                "needs a pulse past the device's limit of 2147; scale it and max_level down",
            )
        })?;
        let thresholds = ladder.thresholds().iter().map(grid::at_least);
        Ok(Self {
            thresholds: thresholds.map(on_grid).collect(),
            ceiling,
            ladder,
            note,
        })
    }

    /// The binary digits of a level.
    fn digits(&self) -> usize {
        digits(self.thresholds.len() + 1)
    }

    /// Takes the level that each cell is to be raised to, or 0 to leave it.
    fn raise(&self, schedule: &mut Schedule, moves: &Moves) {
        let digits = schedule.inputs(self.digits());
        let on_grid = |(&to, &(lowest, highest)): (&u8, &(u8, u8))| {
            let threshold = &self.ladder.thresholds()[usize::from(to) - 1];
            let tables = self
                .ladder
                .tables(lowest..=highest, to)
                .into_iter()
                .map(|rows| {
                    PulseTable::greedy(&rows, self.ladder.channel().step(), threshold)
                        .expect("no level or pulse is past the ceiling")
                });
            (usize::from(to), tables.collect())
        };
        let classes: Vec<(usize, Vec<_>)> = moves.iter().map(on_grid).collect();
        for round in 0..classes
            .iter()
            .map(|(_, tables)| tables.len())
            .max()
            .unwrap_or(0)
        {
            let active =
                (classes.iter()).filter_map(|(to, tables)| Some((*to, tables.get(round)?)));
            let (levels, tables): (Vec<_>, Vec<_>) = active.unzip();
            schedule.feedback_round_with(&tables, |schedule, class| {
                schedule.equals(&digits, levels[class])
            });
        }
    }
}

/// For each level that a write raises cells to, the lowest and highest that they start from.
/// Most writes raise a cell by one level, which takes far fewer senses than any raise would.
type Moves = BTreeMap<u8, (u8, u8)>;

/// How this device's cells are sensed and raised.
#[derive(Clone)]
pub(super) struct Cells<'a> {
    /// `None` on a chip that has only page program and read.
    ladder: Option<&'a GridLadder>,
    compiler: Compiler,
    programs: BTreeMap<Moves, Program>,
}

impl<'a> Cells<'a> {
    pub(super) fn new(ladder: &'a GridLadder, compiler: Compiler) -> Result<Self, RunError> {
        if !compiler.level_access() && ladder.thresholds.len() > 1 {
            let error = DriverError::NoLevelAccess;
            return Err(RunError::Skip(format!(
                "{error}; a flash code runs on it with levels = 2"
            )));
        }
        Ok(Self {
            ladder: compiler.level_access().then_some(ladder),
            compiler,
            programs: BTreeMap::new(),
        })
    }

    /// Whether writes are plain page programs, which the datasheet limits.
    pub(super) fn are_plain(&self) -> bool {
        self.ladder.is_none()
    }

    /// Makes the moves, if there are any, and then outputs the digits of every cell's level.
    fn compile(&self, moves: &Moves) -> Result<Program, DriverError> {
        let mut schedule = Schedule::new();
        match self.ladder {
            _ if moves.is_empty() => {}
            Some(ladder) => ladder.raise(&mut schedule, moves),
            None => {
                let raised = schedule.input();
                schedule.program(!raised);
            }
        }
        schedule.stamp();
        let digits = match self.ladder {
            Some(ladder) => schedule.sweep(&ladder.thresholds),
            None => vec![!schedule.read()],
        };
        schedule.outputs(&digits);
        self.compiler.compile(&schedule)
    }

    /// Raises the cells whose `wanted` level is above their `sensed` one, then senses them all
    /// into `sensed`. Returns the cycles of the programming, if there was any.
    pub(super) fn write(
        &mut self,
        block: &mut Block<'_>,
        page: u32,
        sensed: &mut Vec<u8>,
        wanted: &[u8],
    ) -> Result<Option<u64>, RunError> {
        let mut moves = Moves::new();
        let mut targets = vec![0; sensed.len()];
        for ((&from, &to), target) in sensed.iter().zip(wanted).zip(&mut targets) {
            if from < to {
                *target = to.into();
                let (lowest, highest) = moves.entry(to).or_insert((from, from));
                (*lowest, *highest) = (from.min(*lowest), from.max(*highest));
            }
        }
        if !self.programs.contains_key(&moves) {
            if self.programs.len() == MAX_CACHED_PROGRAMS {
                self.programs.clear();
            }
            self.programs.insert(moves.clone(), self.compile(&moves)?);
        }
        let inputs = match moves.is_empty() {
            true => Vec::new(),
            false => BitPlane::pack(&targets, self.ladder.map_or(1, GridLadder::digits)),
        };
        let output = block.run(&self.programs[&moves], page, &inputs)?;
        let top = self.ladder.map_or(1, |ladder| ladder.thresholds.len());
        let levels = readout::steps(&output.planes, top);
        *sensed = levels.iter().map(|&level| level as u8).collect();
        Ok(output.stamps.first().copied().filter(|_| !moves.is_empty()))
    }

    /// The analog levels of a page, where the chip can tell them.
    pub(super) fn histogram(
        &self,
        block: &mut Block<'_>,
        page: u32,
    ) -> Result<Option<Histogram>, RunError> {
        let Some(ladder) = self.ladder else {
            return Ok(None);
        };
        let edge = |bin| (i64::from(ladder.ceiling) * bin / HISTOGRAM_BINS) as i32;
        let edges: Vec<_> = (0..=HISTOGRAM_BINS).map(edge).collect();
        let thresholds = &edges[1..edges.len() - 1];
        // The picture is a courtesy: a controller with too few planes for it runs without.
        let Ok(program) = self.compiler.compile(&readout::schedule(thresholds)) else {
            return Ok(None);
        };
        let mut counts = vec![0; edges.len() - 1];
        for bin in readout::steps(&block.run(&program, page, &[])?.planes, thresholds.len()) {
            counts[usize::from(bin)] += 1;
        }
        let units = |levels: &[i32]| levels.iter().copied().map(grid::units).collect();
        Ok(Some(Histogram::new(
            units(&edges),
            counts,
            units(&ladder.thresholds),
        )))
    }
}
