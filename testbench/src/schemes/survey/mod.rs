//! What the kinds that aim cells at levels share: write pages, sweep them, and count the levels.

mod statistic;
pub(super) mod window;

pub(super) use statistic::Statistic;

use super::digits;
use super::tally::add_counts;
use crate::{Bench, Block, Findings, Histogram, Metric, RunError, readout};
use flashrig_driver::{BitPlane, Plane, PulseTable, Schedule, grid};
use flashrig_theory::adaptive::{Grid, Program};

pub(super) const GRID: Grid = Grid::MILLIONTHS;

/// A planner's ticks as a level of the device. Planners keep within its range.
pub(super) fn on_device(ticks: i64) -> i32 {
    ticks.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

/// A loss to the precision with which it is known.
pub(super) fn rounded(loss: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (loss * 1e4).round() / 1e4 + 0.0
}

/// Runs a feedback policy on every cell of a page.
pub(super) fn schedule_of(program: &Program) -> Schedule {
    let mut schedule = Schedule::new();
    for rungs in program.rounds() {
        let rows = rungs.iter();
        let rows = rows.map(|rung| (on_device(rung.from), on_device(rung.amplitude)));
        schedule.feedback_round(&[(Plane::ALL, &PulseTable::new(rows))]);
    }
    schedule
}

/// The thresholds of a read-back. Step 0 lies below the first, and the last step above them all.
pub(super) struct Sweep {
    thresholds: Vec<i32>,
}

impl Sweep {
    /// Cuts each `(from, to, steps)`, in ticks, into equal steps. Together they must span a tick.
    pub fn new(ranges: &[(i64, i64, u32)]) -> Self {
        let cuts = ranges.iter().flat_map(|&(from, to, steps)| {
            let steps = i64::from(steps);
            (0..=steps).map(move |step| on_device(from + (to - from) * step / steps))
        });
        let mut thresholds: Vec<_> = cuts.collect();
        thresholds.sort_unstable();
        thresholds.dedup();
        Self { thresholds }
    }

    /// The step that starts at the threshold `ticks`.
    pub fn step_from(&self, ticks: i64) -> usize {
        (self.thresholds).partition_point(|&threshold| i64::from(threshold) <= ticks)
    }

    /// The ends of the steps. The outer two steps are drawn as wide as their neighbours.
    pub fn edges(&self) -> Vec<f64> {
        let inner: Vec<_> = self.thresholds.iter().copied().map(grid::units).collect();
        let last = inner.len() - 1;
        let below = 2.0 * inner[0] - inner[1];
        let above = 2.0 * inner[last] - inner[last - 1];
        [&[below], &inner[..], &[above]].concat()
    }

    /// The level that stands for each step.
    pub fn middles(&self) -> Vec<f64> {
        let edges = self.edges();
        let steps = edges.windows(2);
        // Rounded to half ticks, so that they print as short decimals.
        let middle = |ends: &[f64]| GRID.level(GRID.ticks(ends[0] + ends[1]).round() / 2.0);
        steps.map(middle).collect()
    }
}

/// One run's pages.
pub(super) struct Survey<'a> {
    /// With several targets, it takes each cell's index among them and outputs the cells that it
    /// could not finish. With one, it has neither inputs nor outputs.
    pub write: &'a Schedule,
    pub sweep: &'a Sweep,
    /// Cells are dealt out among these at random.
    pub targets: &'a [f64],
}

/// What a [`Survey`] read back.
pub(super) struct Counts {
    /// The finished cells, by target and then by sweep step.
    pub finished: Vec<Vec<u64>>,
    /// The others, by sweep step.
    pub unfinished: Vec<u64>,
    write_cycles: u64,
}

impl Counts {
    pub fn cells(&self) -> u64 {
        self.by_step().iter().sum()
    }

    fn by_step(&self) -> Vec<u64> {
        let mut totals = self.unfinished.clone();
        for counts in &self.finished {
            add_counts(&mut totals, counts);
        }
        totals
    }
}

impl Survey<'_> {
    /// Returns the counts, and findings that hold the histogram and the programming time.
    pub fn run(&self, bench: &mut Bench<'_>) -> Result<(Counts, Findings), RunError> {
        let read = readout::schedule(&self.sweep.thresholds);
        let programs = [bench.compile(self.write)?, bench.compile(&read)?];
        let (pages, cells) = (bench.pages(), bench.chip().cells_per_page());

        let mut total = self.no_counts();
        bench.for_pages(
            pages,
            |block| self.fill(block, &programs, cells),
            |counts| {
                for (totals, counts) in total.finished.iter_mut().zip(&counts.finished) {
                    add_counts(totals, counts);
                }
                add_counts(&mut total.unfinished, &counts.unfinished);
                total.write_cycles += counts.write_cycles;
            },
        )?;

        let histogram = Histogram::new(self.sweep.edges(), total.by_step(), self.targets.to_vec());
        let mut findings = Findings {
            histogram: Some(histogram),
            ..Findings::default()
        };
        let time = bench.microseconds(total.write_cycles) / pages as f64;
        findings.metric(Metric::PROGRAMMING_TIME, time);
        Ok((total, findings))
    }

    fn no_counts(&self) -> Counts {
        let zeros = vec![0; self.sweep.thresholds.len() + 1];
        Counts {
            finished: vec![zeros.clone(); self.targets.len()],
            unfinished: zeros,
            write_cycles: 0,
        }
    }

    fn fill(
        &self,
        block: &mut Block<'_>,
        [write, read]: &[flashrig_driver::Program; 2],
        cells: usize,
    ) -> Result<Counts, RunError> {
        let mut counts = self.no_counts();
        let mut written = Vec::new();
        for page in block.pages() {
            let targets = match self.targets.len() {
                1 => vec![0; cells],
                count => block.random_symbols(cells, count),
            };
            let inputs = BitPlane::pack(&targets, digits(self.targets.len()));
            let mut output = block.run(write, page, &inputs)?;
            counts.write_cycles += output.cycles;
            written.push((targets, output.planes.pop()));
        }
        block.age();
        let middles = self.sweep.middles();
        for (page, (targets, unfinished)) in block.pages().zip(written) {
            let planes = block.run(read, page, &[])?.planes;
            let steps = readout::steps(&planes, self.sweep.thresholds.len());
            let cells = targets.iter().zip(&steps);
            let cells = cells.map(|(&target, &step)| (usize::from(target), usize::from(step)));
            for (cell, (target, step)) in cells.clone().enumerate() {
                match unfinished.as_ref().is_some_and(|plane| plane.get(cell)) {
                    true => counts.unfinished[step] += 1,
                    false => counts.finished[target][step] += 1,
                }
            }
            let levels = cells.map(|(target, step)| (self.targets[target], middles[step]));
            block.record_levels(page, levels);
        }
        Ok(counts)
    }
}

#[cfg(test)]
pub(super) mod tests {
    use crate::Verdict;
    use crate::testing::{prepare, run_seeded};

    #[test]
    fn the_middles_of_steps_are_short_decimals() {
        let middles = super::Sweep::new(&[(100_000, 300_000, 2)]).middles();
        assert_eq!(middles, [0.05, 0.15, 0.25, 0.35]);
    }

    /// Asserts that 200 seeds pass, and that the measured values of `check` centre on theory's.
    ///
    /// Together the runs would show a bias of a fourteenth of one run's band.
    pub(in crate::schemes) fn assert_no_false_alarm(scenario: &str, changes: &[&str], check: &str) {
        const SEEDS: u64 = 200;
        let small = [&["run.cells=1", "model.page_bytes=512"], changes].concat();
        let scenario = prepare(scenario, &small).unwrap();
        let offsets = (0..SEEDS).map(|seed| {
            let result = run_seeded(&scenario, seed);
            assert_eq!(result.verdict, Verdict::Pass, "seed {seed}: {result:?}");
            let check = result.check(check);
            (check.measured - check.expected) / (check.high - check.low) * 2.0
        });
        let offset = offsets.sum::<f64>() / SEEDS as f64;
        assert!(offset.abs() < (SEEDS as f64).sqrt().recip(), "{offset}");
    }
}
