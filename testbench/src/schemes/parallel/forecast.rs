//! The read-back sweep, and where in it the pulses as sent should leave each cell.

use crate::Histogram;
use flashrig_driver::grid;
use flashrig_theory::exact::to_f64;
use flashrig_theory::parallel::Cell;
use std::ops::RangeInclusive;

/// Besides the ends of the windows, the sweep has about this many even steps up to the highest.
const EVEN_STEPS: i32 = 64;

/// The even steps that go on past the highest window.
const STEPS_ABOVE: i32 = 8;

/// A rise this close to halfway between two grid points may be rounded either way.
const TIE: f64 = 1e-4;

/// The thresholds of the read-back. A *step* is the number of them that a level passes.
pub(super) struct Sweep {
    pub thresholds: Vec<i32>,
    /// The steps at which each cell of the table is correct.
    pub windows: Vec<RangeInclusive<u16>>,
    even_step: i32,
}

impl Sweep {
    /// `None` if the windows have too many distinct ends to count, or lie off the grid.
    pub fn new(cells: &[Cell]) -> Option<Self> {
        let ends = |cell: &Cell| {
            let low = grid::at_least(&(&cell.target - &cell.tolerance))?;
            Some([low, grid::above(&(&cell.target + &cell.tolerance))?])
        };
        let ends: Vec<[i32; 2]> = cells.iter().map(ends).collect::<Option<_>>()?;
        let even_step = ends.iter().map(|ends| ends[1]).max()? / EVEN_STEPS + 1;
        let even = (0..=EVEN_STEPS + STEPS_ABOVE).map(|step| step * even_step);
        let mut thresholds: Vec<i32> = even.chain(ends.iter().flatten().copied()).collect();
        thresholds.sort_unstable();
        thresholds.dedup();
        u16::try_from(thresholds.len()).ok()?;
        let mut sweep = Self {
            thresholds,
            windows: Vec::new(),
            even_step,
        };
        let steps =
            |&[low, above]: &[i32; 2]| sweep.step(low.into())..=sweep.step(above.into()) - 1;
        sweep.windows = ends.iter().map(steps).collect();
        Some(sweep)
    }

    fn step(&self, level: f64) -> u16 {
        (self.thresholds).partition_point(|&threshold| f64::from(threshold) <= level) as u16
    }

    /// The middle of a step, in millionths. The two open steps count as one even step wide.
    fn middle(&self, step: u16) -> i32 {
        let step = usize::from(step);
        match (step.checked_sub(1), self.thresholds.get(step)) {
            (None, _) => self.thresholds[0] - (self.even_step + 1) / 2,
            (Some(last), None) => self.thresholds[last] + self.even_step / 2,
            (Some(below), Some(above)) => self.thresholds[below].midpoint(above - 1),
        }
    }

    pub fn level(&self, step: u16) -> f64 {
        grid::units(self.middle(step))
    }

    /// Gathers a count for each step into the even steps. The outer two take all beyond them.
    pub fn histogram(&self, by_step: &[u64], marks: Vec<f64>) -> Histogram {
        let last = EVEN_STEPS + STEPS_ABOVE;
        let mut counts = vec![0; last as usize + 1];
        for (step, count) in (0..=u16::MAX).zip(by_step) {
            counts[(self.middle(step) / self.even_step).clamp(0, last) as usize] += count;
        }
        let edges = (0..=last + 1).map(|step| grid::units(step * self.even_step));
        Histogram::new(edges.collect(), counts, marks)
    }
}

/// Where one cell should end. The die rounds each rise to its grid, and a tie may go either way.
pub(super) struct Forecast {
    pub level: f64,
    pub likeliest_step: u16,
    pub steps: RangeInclusive<u16>,
}

/// The paper's level formula, for amplitudes on the grid.
pub(super) fn forecast(
    cells: &[Cell],
    amplitudes: &[i32],
    masks: &[Vec<bool>],
    sweep: &Sweep,
) -> Vec<Forecast> {
    let one = |(index, cell): (usize, &Cell)| {
        let [hardness, left, right] =
            [&cell.hardness, &cell.coupling_left, &cell.coupling_right].map(to_f64);
        let rise = |(&amplitude, mask): (&i32, &Vec<bool>)| {
            let pulsed = |cell: usize| f64::from(mask.get(cell) == Some(&true));
            let coupled = left * pulsed(index.wrapping_sub(1)) + right * pulsed(index + 1);
            f64::from(amplitude) * hardness * (pulsed(index) + coupled)
        };
        let [least, level, most] = [-TIE, 0.0, TIE].map(|nudge| {
            let rises = amplitudes.iter().zip(masks).map(rise);
            rises.fold(0.0, |level, rise| level + (rise + nudge).round())
        });
        Forecast {
            level: level * grid::units(1),
            likeliest_step: sweep.step(level),
            steps: sweep.step(least)..=sweep.step(most),
        }
    };
    cells.iter().enumerate().map(one).collect()
}
