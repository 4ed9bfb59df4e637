//! The read-back scan, and where in it the pulses as sent should leave each cell.

use crate::schemes::kit::*;
use flashrig_theory::parallel::Cell;
use std::ops::RangeInclusive;

/// Besides the ends of the windows, the scan has about this many even steps up to the highest.
const EVEN_STEPS: i32 = 64;

/// The even steps that go on past the highest window.
const STEPS_ABOVE: i32 = 8;

/// A histogram has a bar for each even step.
const BARS: usize = (EVEN_STEPS + STEPS_ABOVE + 1) as usize;

/// A rise this close to halfway between two grid points may be rounded either way.
const TIE: f64 = 1e-4;

/// The thresholds of the read-back. A *step* is the number of them that a level passes.
pub(super) struct Readout {
    pub scan: Scan,
    /// The steps at which each cell of the table is correct.
    pub windows: Vec<RangeInclusive<u16>>,
    even_step: i32,
}

impl Readout {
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
        let scan = Scan::at(thresholds);
        let step = |ticks: i32| scan.step_from(ticks.into()) as u16;
        let steps = |&[low, above]: &[i32; 2]| step(low)..=step(above) - 1;
        Some(Self {
            windows: ends.iter().map(steps).collect(),
            scan,
            even_step,
        })
    }

    /// The middle of a step, in millionths. The two open steps count as one even step wide.
    fn middle(&self, step: u16) -> i32 {
        let (step, thresholds) = (usize::from(step), self.scan.thresholds());
        match (step.checked_sub(1), thresholds.get(step)) {
            (None, _) => thresholds[0] - (self.even_step + 1) / 2,
            (Some(last), None) => thresholds[last] + self.even_step / 2,
            (Some(below), Some(above)) => thresholds[below].midpoint(above - 1),
        }
    }

    pub fn level(&self, step: u16) -> f64 {
        grid::units(self.middle(step))
    }

    /// Where a step lies, in words. Of the two open steps only one end is known.
    pub fn describe(&self, step: u16) -> String {
        let threshold = |step: usize| figure(grid::units(self.scan.thresholds()[step]));
        match usize::from(step) {
            0 => format!("below {}", threshold(0)),
            last if last == self.scan.thresholds().len() => {
                format!("above {}", threshold(last - 1))
            }
            _ => format!("near {}", figure(self.level(step))),
        }
    }

    /// The bar of the histogram that a step counts in. The outer two take all beyond them.
    pub fn bar(&self, step: u16) -> usize {
        ((self.middle(step) / self.even_step).max(0) as usize).min(BARS - 1)
    }

    /// From the bars of each of the `targets` in turn, or of all cells if there are none.
    pub fn histogram(&self, bars: &[Bins], targets: Vec<f64>, cells: &[Destination]) -> Histogram {
        let (states, mut shares) = (targets.len(), [0.0; BARS]);
        for cell in cells {
            shares[self.bar(cell.likeliest_step)] += 1.0 / cells.len() as f64;
        }
        let edges = (0..=BARS as i32).map(|step| grid::units(step * self.even_step));
        Histogram::of_rows(edges.collect(), targets, bars, states).with_forecast(shares)
    }
}

/// Where one cell should end. The die rounds each rise to its grid, and a tie may go either way.
pub(super) struct Destination {
    pub level: f64,
    pub likeliest_step: u16,
    pub steps: RangeInclusive<u16>,
}

/// The paper's level formula, for amplitudes on the grid.
pub(super) fn destinations(
    cells: &[Cell],
    amplitudes: &[i32],
    masks: &[Vec<bool>],
    scan: &Scan,
) -> Vec<Destination> {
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
        let step = |level: f64| scan.step_from(level as i64) as u16;
        Destination {
            level: level * grid::units(1),
            likeliest_step: step(level),
            steps: step(least)..=step(most),
        }
    };
    cells.iter().enumerate().map(one).collect()
}
