//! Program-and-verify for a page whose cells have different targets.
//!
//! A schedule takes the digits of each cell's class: 0 to leave it alone, or its target's place
//! among the rising `thresholds`, from 1. It outputs the cells that are still short.

use super::Method;
use flashrig_driver::{Plane, Schedule};

/// A coarse pulse cannot overshoot a cell that responds up to this many times as much as assumed.
const CAUTION: f64 = 2.0;
/// The pulses of a ramp between two looks at whether every cell has arrived.
const PULSES_A_TRIP: usize = 8;

/// The binary digits of a class.
pub(super) fn digits(thresholds: &[i32]) -> usize {
    crate::schemes::digits(thresholds.len() + 1)
}

/// For pulses that add to a level. All the cells climb together from `floor`, and each gets off
/// at its own target, less than `step · (1 + delta)` past it.
///
/// Each rung is one sense and one pulse, which lifts every cell below the rung onto it. Rungs are
/// far apart while the next target is far away, so a long climb takes logarithmically many.
pub(super) fn ladder(
    thresholds: &[i32],
    floor: i32,
    step: i64,
    epsilon: f64,
    delta: f64,
) -> Schedule {
    let mut schedule = Schedule::new();
    let class = schedule.inputs(digits(thresholds));
    let mut climbing = !schedule.equals(&class, 0);
    let mut short = Plane::NONE;
    // At least one rung, so that a cell which is lower than it was thought to be still rises.
    let mut rung = floor.min(thresholds[0] - 1);
    for (number, &target) in (1..).zip(thresholds) {
        while rung < target {
            let distance = f64::from(target - rung);
            let coarse = distance / (1.0 - epsilon + CAUTION * (1.0 + delta));
            let amplitude = (coarse as i32).max(step as i32);
            rung += (f64::from(amplitude) * (1.0 - epsilon)).min(distance) as i32;
            let above = schedule.sense(rung);
            let inhibit = schedule.logic([climbing, above], |[c, a]| !c | a);
            schedule.pulse(amplitude, !inhibit);
        }
        let leaving = schedule.equals(&class, number);
        let arrived = schedule.sense(target);
        short = schedule.logic([short, leaving, arrived], |[s, l, a]| s | l & !a);
        climbing = schedule.and(climbing, !leaving);
    }
    schedule.output(short);
    schedule
}

/// For levels that follow the amplitude: incremental step pulses, each verified at every target.
pub(super) struct Ramp(std::iter::StepBy<std::ops::RangeInclusive<i32>>);

impl Ramp {
    /// Allows for cells that lead or lag the usual `offset` by a quarter of the whole range.
    pub(super) fn new(method: &Method, thresholds: &[i32], offset: i64) -> Self {
        let lead = (method.max_level / 4).max(method.step);
        let amplitude = |level: i32, lead: i64| {
            (i64::from(level) + offset + lead).clamp(1, i32::MAX.into()) as i32
        };
        let first = amplitude(thresholds[0], -lead);
        let last = amplitude(thresholds[thresholds.len() - 1], lead);
        Self((first..=last).step_by(method.step as usize))
    }

    /// The next few pulses, or `None` at the end of the ramp.
    pub(super) fn next_pulses(&mut self, thresholds: &[i32]) -> Option<Schedule> {
        let mut amplitudes = self.0.by_ref().take(PULSES_A_TRIP).peekable();
        amplitudes.peek()?;
        let mut schedule = Schedule::new();
        let class = schedule.inputs(digits(thresholds));
        let mut short = !schedule.equals(&class, 0);
        for amplitude in amplitudes {
            schedule.pulse(amplitude, short);
            for (number, &target) in (1..).zip(thresholds) {
                let (cells, above) = (schedule.equals(&class, number), schedule.sense(target));
                short = schedule.logic([short, cells, above], |[s, c, a]| s & !(c & a));
            }
        }
        schedule.output(short);
        Some(schedule)
    }
}
