//! The first look at a die: its range of levels, and which family its pulse law belongs to.

use super::estimate::Estimate;
use super::probe::{Probe, ROUGH, amplitude_near};
use super::{Figures, Fit, additive, follow};
use crate::RunError;
use flashrig_driver::grid::units;
use statrs::statistics::Statistics;

/// The ramp's first amplitude, in grid units, and the factor from each to the next.
const FIRST_AMPLITUDE: i32 = 16;
const RAMP: i32 = 4;
/// The ramp follows the level that this share of the cells are under, so stuck cells do not count.
pub(super) const TRACKED: f64 = 0.9;
/// A pulse that adds less than this share to the rise so far has met the ceiling.
const STALLED: f64 = 0.02;

/// Measuring needs this share of the range free above every erased cell.
const LEAST_HEADROOM: f64 = 0.05;

/// What the ramp found.
pub(super) struct Scale {
    /// The mean erased level.
    pub bottom: f64,
    /// The highest level reached.
    pub top: f64,
    /// How far that is above the highest erased cell.
    pub headroom: f64,
    /// The rise for each unit of amplitude, well under the top.
    pub gain: f64,
    /// An amplitude that leaves the cells in the lower half of their range.
    pub gentle: i32,
    /// The highest amplitude allowed.
    limit: i32,
}

impl Scale {
    pub(super) fn range(&self) -> f64 {
        self.top - self.bottom
    }

    /// The allowed amplitude nearest to this one.
    pub(super) fn amplitude(&self, amplitude: f64) -> i32 {
        amplitude_near(amplitude).min(self.limit)
    }
}

/// Measures the die with pulses of at most `limit`.
pub(super) fn measure(probe: &mut Probe<'_, '_>, limit: i32) -> Result<Fit, RunError> {
    let read_noise = probe.measure_read_noise(0)?;
    let erased = probe.read(0, ROUGH, |_| true)?;
    let level = Estimate::mean(erased.levels.iter().copied()).widen(erased.error);
    let spread = Estimate::variance(&erased.levels).map(|variance| variance - erased.variance);
    let mut figures = Figures::from([
        ("erased_level", level),
        ("erased_sigma", spread.widen(erased.variance).root()),
        ("read_noise", read_noise),
    ]);

    let highest_erased = Statistics::max(&erased.levels);
    let Some((scale, saturated)) = ramp(probe, level.value, highest_erased, limit)? else {
        let reason = "no pulse lifts the cells clear of their erased levels";
        return Ok(Fit::none(figures, reason));
    };
    // Levels saturate one grid step under the maximum.
    let mut top = Estimate::around(scale.top + units(1), 3.0 * read_noise.high);
    if !saturated {
        top.high = f64::INFINITY;
    }
    figures.insert("max_level", top);

    if scale.gain > 0.0 && repeats_add_up(probe, &scale)? {
        Ok(additive::fit(&additive::measure(probe, &scale)?, figures))
    } else {
        Ok(follow::fit(&follow::measure(probe, &scale)?, figures))
    }
}

struct RampStep {
    amplitude: i32,
    level: f64,
    rise: f64,
}

/// Pulses a page ever harder until it stops rising, and says whether it did stop.
fn ramp(
    probe: &mut Probe<'_, '_>,
    bottom: f64,
    highest_erased: f64,
    limit: i32,
) -> Result<Option<(Scale, bool)>, RunError> {
    let mut level = probe.level_at(0, TRACKED, bottom, STALLED / 8.0)?;
    let mut amplitude = FIRST_AMPLITUDE.min(limit);
    let mut steps = Vec::new();
    let mut pulses_at_limit = 0;
    let saturated = loop {
        probe.pulse(0, amplitude, 1, |_| true)?;
        let before = level;
        level = probe.level_at(0, TRACKED, bottom, STALLED / 8.0)?;
        let rise = level - before;
        steps.push(RampStep {
            amplitude,
            level,
            rise,
        });
        let stalled = rise < STALLED * (level - bottom);
        // A level that follows the amplitude stalls too, under a pulse that is low or repeated.
        if stalled && level > highest_erased && units(amplitude) > level - bottom.min(0.0) {
            break true;
        }
        pulses_at_limit += u32::from(amplitude == limit);
        if pulses_at_limit == 2 {
            break false;
        }
        amplitude = amplitude.saturating_mul(RAMP).min(limit);
    };
    let top = probe.level_at(0, TRACKED, bottom, 0.0)?;
    let last_under = |share: f64| {
        let mut steps = steps.iter();
        steps.rfind(|step| step.level - bottom < share * (top - bottom))
    };
    let scale = Scale {
        bottom,
        top,
        headroom: top - highest_erased,
        gain: last_under(0.9).map_or(0.0, |step| step.rise / units(step.amplitude)),
        gentle: last_under(0.5).map_or(1, |step| step.amplitude),
        limit,
    };
    Ok((scale.headroom > LEAST_HEADROOM * scale.range()).then_some((scale, saturated)))
}

/// Whether a second pulse does about as much as an equal first one.
fn repeats_add_up(probe: &mut Probe<'_, '_>, scale: &Scale) -> Result<bool, RunError> {
    probe.erase()?;
    let amplitude = scale.amplitude(scale.headroom / scale.gain / 8.0);
    let mut means = [scale.bottom; 3];
    for mean in &mut means[1..] {
        probe.pulse(0, amplitude, 1, |_| true)?;
        *mean = probe.read(0, ROUGH, |_| true)?.levels.mean();
    }
    let (first, second) = (means[1] - means[0], means[2] - means[1]);
    Ok(first > STALLED * scale.gain * units(amplitude) && second > first / 2.0)
}
