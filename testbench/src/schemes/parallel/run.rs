//! Pulsing copies of the table, reading them back and comparing each cell with its forecast.

use super::forecast::{Destination, Readout, destinations};
use super::solve::{Request, Solution};
use crate::schemes::kit::*;
use flashrig_model::die::CellTraits;
use flashrig_storage::parallel::SharedPulses;
use flashrig_theory::parallel::Cell;

/// The highest end of a window in a run. It leaves the scan room below the die's saturation.
const MAX_LEVEL: f64 = 1_500.0;

/// The die's limit.
const MAX_HARDNESS: f64 = 1_000.0;

/// The longest page that the driver takes.
const MAX_PAGE_BYTES: u32 = 16_384;

/// A histogram tells the targets apart if there are no more than this.
const MAX_TARGETS: usize = 64;

/// With more thresholds than this, a page is slow to read, and a run is one page by default.
const QUICK_SCAN: usize = 256;

pub(super) struct ParallelPlan {
    solution: Solution,
    amplitudes: Vec<i32>,
    readout: Readout,
    destinations: Vec<Destination>,
    /// The distinct targets, rising; none if there are too many to draw.
    targets: Vec<f64>,
    die: DieConfig,
}

/// Where the cells of some pages ended.
#[derive(Default, AddAssign)]
struct Arrivals {
    correct: u64,
    off_plan: Faults,
    /// A histogram's bars for each target.
    bars: Bins<Bins>,
}

impl ParallelPlan {
    pub(super) fn new(params: &Params) -> Result<Self, InputError> {
        let request = Request::read(params, fits_the_die)?;
        let readout = Readout::new(&request.cells).ok_or_else(|| {
            let problem = "has over 65,000 distinct window ends to sense; use fewer targets";
            params.error("cells_file", problem)
        })?;
        let solution = request.solve(params)?;
        let Solution { cells, plan, .. } = &solution;
        let amplitudes: Option<Vec<i32>> = plan.voltages.iter().map(grid::nearest).collect();
        let amplitudes = amplitudes.ok_or_else(|| {
            let key = match solution.is_given {
                true => "voltages",
                false => "cells_file",
            };
            let problem = "needs a voltage past the device's limit of 2147; scale the targets down";
            params.error(key, problem)
        })?;
        Ok(Self {
            destinations: destinations(cells, &amplitudes, &plan.masks, &readout.scan),
            targets: distinct_targets(cells),
            die: assumed_die(cells, params.optional("coupling")?),
            solution,
            amplitudes,
            readout,
        })
    }

    /// The correct cells of one table as sent: at the least, most likely, and at the most.
    fn correct_as_sent(&self) -> [usize; 3] {
        let mut counts = [0; 3];
        for (window, destination) in self.readout.windows.iter().zip(&self.destinations) {
            let inside = |step: u16| window.contains(&step);
            counts[0] += usize::from(destination.steps.clone().all(inside));
            counts[1] += usize::from(inside(destination.likeliest_step));
            counts[2] += usize::from(destination.steps.clone().any(inside));
        }
        counts
    }

    /// The planned cells that rounding to the device's grid loses.
    fn lost_to_the_grid(&self) -> usize {
        (self.solution.plan.correct).saturating_sub(self.correct_as_sent()[1])
    }

    fn fill(&self, pulses: &SharedPulses, block: &mut Block<'_>) -> Result<Arrivals, RunError> {
        let (cells, readout) = (&self.solution.cells, &self.readout);
        let state = |cell: &Cell| {
            let own = to_f64(&cell.target);
            self.targets.partition_point(|&target| target < own)
        };
        let states: Vec<usize> = cells.iter().map(state).collect();
        let write = |block: &mut Block<'_>, page| block.timed(|it| Ok(pulses.write(it, page)?));
        block.write_and_read(write, |block, page, ()| {
            let mut seen = Arrivals::default();
            let steps = pulses.sense(block, page)?;
            let rows = || steps.iter().copied().zip((0..cells.len()).cycle());
            let level = |(step, row): (_, usize)| (to_f64(&cells[row].target), readout.level(step));
            block.record_levels(page, rows().map(level));

            let page_cells = block.compiler().chip().cells_per_page() as u64;
            for (cell, (step, row)) in (block.page_index(page) * page_cells + 1..).zip(rows()) {
                let (planned, address) = (&self.destinations[row], block.address());
                *seen.bars.at(states[row]).at(readout.bar(step)) += 1;
                seen.correct += u64::from(readout.windows[row].contains(&step));
                if !planned.steps.contains(&step) {
                    seen.off_plan.add(|| {
                        let (row, level, read) = (row + 1, figure(planned.level), readout.describe(step));
                        format!("cell {cell} (block {address}, page {page}, row {row} of the table): planned at {level}, read {read}")
                    });
                }
            }
            Ok(seen)
        })
    }
}

fn distinct_targets(cells: &[Cell]) -> Vec<f64> {
    let mut targets: Vec<f64> = cells.iter().map(|cell| to_f64(&cell.target)).collect();
    targets.sort_by(f64::total_cmp);
    targets.dedup();
    if targets.len() > MAX_TARGETS {
        targets.clear();
    }
    targets
}

fn fits_the_die(cell: &Cell) -> Result<(), String> {
    let top = to_f64(&cell.target) + to_f64(&cell.tolerance);
    Err(if top > MAX_LEVEL {
        format!(
            "`target` plus `tolerance` must be at most {MAX_LEVEL} on a device; scale them down"
        )
    } else if to_f64(&cell.hardness) > MAX_HARDNESS {
        format!("`hardness` must be at most {MAX_HARDNESS} on a device")
    } else {
        return Ok(());
    })
}

/// A shared coupling goes in the die's own field, so that `[model] coupling` replaces it.
fn assumed_die(cells: &[Cell], shared_coupling: Option<f64>) -> DieConfig {
    let traits = |cell: &Cell| {
        let own = |share| shared_coupling.map_or_else(|| to_f64(share), |_| 0.0);
        let [left, right] = [&cell.coupling_left, &cell.coupling_right].map(own);
        CellTraits::new(to_f64(&cell.hardness), left, right)
    };
    let mut die = DieConfig::default();
    die.law = Law::Gaussian { sigma: 0.0 };
    die.coupling = shared_coupling.unwrap_or(0.0);
    die.cell_table = cells.iter().map(traits).collect();
    let table_bytes = cells.len().div_ceil(8).next_power_of_two() as u32;
    die.geometry.page_bytes = table_bytes.clamp(die.geometry.page_bytes, MAX_PAGE_BYTES);
    die
}

impl Experiment for ParallelPlan {
    fn assumed_die(&self) -> DieConfig {
        self.die.clone()
    }

    fn default_cells(&self) -> u64 {
        let is_quick = self.readout.scan.thresholds().len() <= QUICK_SCAN;
        if is_quick { 1_000_000 } else { 1 }
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn forecast(&self) -> Forecast {
        let [least, likeliest, most] = self.correct_as_sent().map(|count| count as f64);
        let correct = Expect::for_each("correct-cells", likeliest, (least, most));
        let lost = Some(self.lost_to_the_grid()).filter(|&lost| lost > 0);
        Forecast::new([correct, Expect::exact("cells-off-plan", 0)])
            .notes(self.solution.summary())
            .notes(
                lost.map(|n| format!("The device's grid of millionths loses {n} of those cells.")),
            )
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let Solution { cells, plan, .. } = &self.solution;
        let rounds = (self.amplitudes.iter().copied()).zip(plan.masks.iter().map(Vec::as_slice));
        let scan = self.readout.scan.clone();
        let pulses = SharedPulses::new(&bench.compiler(), cells.len(), rounds, scan)?;
        let pages = bench.cells().div_ceil(pulses.cells() as u64);
        let seen = bench.sum_pages(pages, None, |block| self.fill(&pulses, block))?;

        let copies = pages * (pulses.cells() / cells.len()) as u64;
        let per_table = seen.correct as f64 / copies as f64;
        let correct = Observation::count("correct-cells", seen.correct).among([copies]);
        let mut found = Observations::new([
            correct.because(|| {
                let [copies, planned, found] =
                    [copies as f64, self.correct_as_sent()[1] as f64, per_table].map(figure);
                format!("each of {copies} copies of the table should have {planned}, and has {found} on average")
            }),
            Observation::count("cells-off-plan", seen.off_plan.count)
                .because(|| seen.off_plan.list("cells off plan")),
        ]);
        let targets = self.targets.clone();
        found.histogram((self.readout).histogram(&seen.bars, targets, &self.destinations));
        let grid_loss = self.lost_to_the_grid() as f64 / plan.correct.max(1) as f64;
        found.metric("rounds", self.amplitudes.len() as f64);
        found.metric("planned-correct", plan.correct as f64);
        found.metric("upper-bound", plan.upper_bound as f64);
        found.metric("grid-loss", grid_loss);
        // These cells hold no data, so the ledger has no errors or lives to count.
        found.metric(Metric::RAW_ERROR_RATE, 1.0 - per_table / cells.len() as f64);
        found.metric(Metric::WRITES_PER_ERASE, 1.0);
        let share = (plan.upper_bound > 0).then(|| per_table / plan.upper_bound as f64);
        found.metrics([(Metric::SHARE_OF_OPTIMUM, share)]);
        Ok(found)
    }
}
