//! Reading levels by a sweep. A cell's *step* is the number of thresholds that it passes.

use flashrig_driver::{BitPlane, Schedule};

/// The schedule that outputs the digits of each cell's step.
pub(crate) fn schedule(thresholds: &[i32]) -> Schedule {
    let mut schedule = Schedule::new();
    let digits = schedule.sweep(thresholds);
    schedule.outputs(&digits);
    schedule
}

/// Each cell's step, from its `digits`. A faulty controller can count more than the sweep's
/// `thresholds`, which reads as all of them.
pub(crate) fn steps(digits: &[BitPlane], thresholds: usize) -> Vec<u16> {
    let last = u16::try_from(thresholds).unwrap_or(u16::MAX);
    let mut steps = BitPlane::unpack(digits);
    steps.iter_mut().for_each(|step| *step = last.min(*step));
    steps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_past_the_thresholds_reads_as_the_last_step() {
        let digits = BitPlane::pack(&[0, 1, 2, 3, 4, 5, 6, 7], 3);
        assert_eq!(steps(&digits, 5), [0, 1, 2, 3, 4, 5, 5, 5]);
    }
}
