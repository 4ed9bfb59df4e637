//! Reading levels by a series of senses at rising thresholds. A cell's *step* is the number of
//! thresholds that it passes.

use crate::aim::on_device;
use crate::{Medium, StoreError};
use flashrig_driver::{BitPlane, Schedule, grid};

/// The steps of each scan that follows up the cells outside another.
const FOLLOW_UP_STEPS: u32 = 254;

/// The thresholds of a scan. Step 0 lies below the first, and the last step above them all.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Scan {
    thresholds: Vec<i32>,
}

impl Scan {
    /// At exactly these thresholds, which must not fall.
    pub fn at(thresholds: Vec<i32>) -> Self {
        Self { thresholds }
    }

    /// Cuts each `(from, to, steps)`, in millionths, into equal steps.
    pub fn new(ranges: &[(i64, i64, u32)]) -> Self {
        let cuts = ranges.iter().flat_map(|&(from, to, steps)| {
            let steps = i64::from(steps.max(1));
            (0..=steps).map(move |step| on_device(from + (to - from) * step / steps))
        });
        let mut thresholds: Vec<_> = cuts.collect();
        thresholds.sort_unstable();
        thresholds.dedup();
        Self { thresholds }
    }

    /// The thresholds, in millionths.
    pub fn thresholds(&self) -> &[i32] {
        &self.thresholds
    }

    /// The schedule that outputs the digits of each cell's step.
    pub fn schedule(&self) -> Schedule {
        let mut schedule = Schedule::new();
        let digits = schedule.sweep(&self.thresholds);
        schedule.outputs(&digits);
        schedule
    }

    /// Each cell's step, from that schedule's outputs. A faulty controller can count more than
    /// there are thresholds, which reads as all of them.
    pub fn steps(&self, digits: &[BitPlane]) -> Vec<u16> {
        let last = u16::try_from(self.thresholds.len()).unwrap_or(u16::MAX);
        let mut steps = BitPlane::unpack(digits);
        steps.iter_mut().for_each(|step| *step = last.min(*step));
        steps
    }

    /// The cells in each step, from the same outputs.
    pub fn counts(&self, digits: &[BitPlane]) -> Vec<u64> {
        let mut counts = BitPlane::histogram(digits);
        let last = counts.drain(self.thresholds.len()..).sum();
        counts.push(last);
        counts
    }

    /// The chance of each step, from the `probability` of a range of levels.
    pub fn shares(&self, probability: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut edges = self.edges();
        (edges[0], edges[self.thresholds.len() + 1]) = (f64::NEG_INFINITY, f64::INFINITY);
        let steps = edges.windows(2);
        steps.map(|ends| probability(ends[0], ends[1])).collect()
    }

    /// The step that starts at the threshold `ticks`.
    pub fn step_from(&self, ticks: i64) -> usize {
        (self.thresholds).partition_point(|&threshold| i64::from(threshold) <= ticks)
    }

    /// The ends of the steps, in units. The outer two steps are drawn as wide as their neighbours.
    pub fn edges(&self) -> Vec<f64> {
        let inner: Vec<_> = self.thresholds.iter().copied().map(grid::units).collect();
        let beyond = |end: Option<&f64>, next: Option<&f64>, side: f64| {
            let end = end.copied().unwrap_or(0.0);
            next.map_or(end + side, |next| 2.0 * end - next)
        };
        let below = beyond(inner.first(), inner.get(1), -1.0);
        let above = beyond(inner.last(), inner.iter().nth_back(1), 1.0);
        [&[below], &inner[..], &[above]].concat()
    }

    /// The level that stands for each step.
    pub fn middles(&self) -> Vec<f64> {
        // Rounded to half millionths, so that they print as short decimals.
        let middle = |ends: &[f64]| ((ends[0] + ends[1]) * 1e6).round() / 2e6;
        self.edges().windows(2).map(middle).collect()
    }

    /// Finds the cells whose `steps` lie outside the scan, and returns each with its level. If
    /// there are none, nothing is sent to the device.
    pub fn follow_up(
        &self,
        medium: &mut dyn Medium,
        page: u32,
        steps: &[u16],
    ) -> Result<Vec<(usize, f64)>, StoreError> {
        let (Some(&first), Some(&last)) = (self.thresholds.first(), self.thresholds.last()) else {
            return Ok(Vec::new());
        };
        let mut found = Vec::new();
        for (outer, end, side) in [(0, first, -1), (self.thresholds.len(), last, 1)] {
            let is_outside = |&cell: &usize| usize::from(steps[cell]) == outer;
            let cells: Vec<usize> = (0..steps.len()).filter(is_outside).collect();
            if cells.is_empty() {
                continue;
            }
            // Ever wider steps find how far the cells lie. Then each scan spans only their steps.
            let away = (0..=32).map(|power| on_device(i64::from(end) + side * ((1 << power) - 1)));
            let mut scan = Self::new(&away.map(|at| (at.into(), at.into(), 1)).collect::<Vec<_>>());
            let mut span = i64::MAX;
            let levels = loop {
                let program = medium.compiler().compile(&scan.schedule())?;
                let all = scan.steps(&medium.run(&program, page, &[])?.planes);
                let steps = || cells.iter().map(|&cell| usize::from(all[cell]));
                let threshold = |at: usize| scan.thresholds[at.min(scan.thresholds.len() - 1)];
                let low = i64::from(threshold(steps().min().unwrap_or(0).saturating_sub(1)));
                let high = i64::from(threshold(steps().max().unwrap_or(0)));
                if high - low > span / 8 || span <= FOLLOW_UP_STEPS.into() {
                    let middles = scan.middles();
                    // A step of one millionth holds one level, which is its lower end.
                    let exact = |step: usize| grid::units(threshold(step.saturating_sub(1)));
                    let is_exact = span <= FOLLOW_UP_STEPS.into();
                    let level = |step| if is_exact { exact(step) } else { middles[step] };
                    break steps().map(level).collect::<Vec<_>>();
                }
                span = high - low;
                scan = Self::new(&[(low, high, FOLLOW_UP_STEPS)]);
            };
            found.extend(cells.into_iter().zip(levels));
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_middles_of_steps_are_short_decimals() {
        let middles = Scan::new(&[(100_000, 300_000, 2)]).middles();
        assert_eq!(middles, [0.05, 0.15, 0.25, 0.35]);
    }

    #[test]
    fn a_count_past_the_thresholds_reads_as_the_last_step() {
        let digits = BitPlane::pack(&[0, 1, 2, 3, 4, 5, 6, 7], 3);
        let scan = Scan::new(&[(0, 4, 4)]);
        assert_eq!(scan.steps(&digits), [0, 1, 2, 3, 4, 5, 5, 5]);
        assert_eq!(scan.counts(&digits), [1, 1, 1, 1, 1, 3]);
    }
}
