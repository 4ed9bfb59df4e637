//! A zero-error plan on the device's grid, and its schedules.

use super::steps::Steps;
use flashrig_driver::{PulseTable, Schedule, grid};
use flashrig_theory::exact::Rational;
use flashrig_theory::zero_error::Plan;

/// Planes that a feedback round or a sweep needs besides the symbols' own.
const WORKING_PLANES: usize = 20;

/// The plan in the device's integers.
pub(super) struct GridPlan {
    pub symbols: usize,
    /// By symbol (from 0), then by round.
    tables: Vec<Vec<PulseTable>>,
    /// The sweep that also shows where in its symbol a cell lies.
    pub fine: Steps,
    /// The sweep of the boundaries alone, which is all that the checks need.
    pub coarse: Steps,
}

impl GridPlan {
    /// `None` if a level or an amplitude is past the grid's range.
    pub(super) fn new(plan: &Plan, max_level: &Rational, resolution: u32) -> Option<Self> {
        let mut tables = vec![Vec::new()];
        for (symbol, threshold) in (2..).zip(plan.boundaries()) {
            let on_grid =
                |rows: &Vec<_>| PulseTable::greedy(rows, plan.channel().step(), threshold);
            tables.push(
                plan.tables(symbol)
                    .iter()
                    .map(on_grid)
                    .collect::<Option<_>>()?,
            );
        }
        let ends = plan
            .boundaries()
            .iter()
            .chain([max_level])
            .map(grid::at_least);
        let ends: Vec<_> = ends.collect::<Option<_>>()?;
        Some(Self {
            symbols: plan.symbols(),
            tables,
            fine: Steps::new(&ends, resolution),
            coarse: Steps::new(&ends, 1),
        })
    }

    /// The binary digits of a symbol.
    pub(super) fn digits(&self) -> usize {
        crate::schemes::digits(self.symbols)
    }

    pub(super) fn rounds(&self) -> usize {
        self.tables.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// Takes each cell's symbol and programs it. With `traced`, outputs a sweep after each round.
    pub(super) fn write(&self, planes: usize, traced: bool) -> Schedule {
        let mut schedule = Schedule::new();
        let digits = schedule.inputs(self.digits());
        let room = planes.saturating_sub(digits.len() + WORKING_PLANES);
        let mut kept = vec![None; self.symbols.min(room)];
        for round in 0..self.rounds() {
            let active = self
                .tables
                .iter()
                .enumerate()
                .filter_map(|(symbol, tables)| Some((symbol, tables.get(round)?)));
            let (symbols, tables): (Vec<_>, Vec<_>) = active.unzip();
            schedule.feedback_round_with(&tables, |schedule, class| {
                let symbol = symbols[class];
                match kept.get_mut(symbol) {
                    Some(plane) => *plane.get_or_insert_with(|| schedule.equals(&digits, symbol)),
                    None => schedule.equals(&digits, symbol),
                }
            });
            if traced {
                let digits = schedule.sweep(self.fine.thresholds());
                schedule.outputs(&digits);
            }
        }
        schedule
    }
}
