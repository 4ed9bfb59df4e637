//! Dies on which a level follows the pulse's amplitude, as in real NAND.
//!
//! The even cells get a low pulse, a high one, and the high one again. What two levels of a cell
//! share is its offset and hardness, and the rest is noise. The odd cells show the coupling.

use super::estimate::{Estimate, Shape, quantile};
use super::probe::{FINE, Probe, ROUGH, Reading};
use super::survey::{Scale, TRACKED};
use super::{Figures, Fit, Law, is_even, live_neighbours};
use crate::RunError;
use flashrig_driver::grid::units;
use statrs::statistics::Statistics;
use std::f64::consts::PI;

/// The shares of the die's range that the two amplitudes aim at.
const HEIGHTS: [f64; 2] = [0.55, 0.8];
/// The factor from one amplitude to the next, while aiming.
const CLIMB: f64 = 1.02;
/// A cell that rises less than this share of a responsive cell's rise is stuck.
const STUCK: f64 = 0.1;
/// A repeated pulse may add this share of the step between the amplitudes more than the law says.
const CREEP: f64 = 0.01;

pub(super) struct Page {
    pub erased: Reading,
    /// The even cells, after each of the three pulses.
    pub pulsed: [Reading; 3],
    /// The odd cells, at the end.
    pub victims: Reading,
    pub live: Vec<bool>,
}

pub(super) struct Measurements {
    pub pages: Vec<Page>,
    pub amplitudes: [f64; 2],
}

pub(super) fn measure(probe: &mut Probe<'_, '_>, scale: &Scale) -> Result<Measurements, RunError> {
    let [low, high] = aim(probe, scale)?;
    probe.erase()?;
    let mut pages = Vec::new();
    for page in probe.pages() {
        let erased = probe.read(page, ROUGH, |_| true)?;
        let mut after = |amplitude| {
            probe.pulse(page, amplitude, 1, is_even)?;
            probe.read(page, ROUGH, is_even)
        };
        let pulsed = [after(low)?, after(high)?, after(high)?];
        let victims = probe.read(page, FINE, |cell| !is_even(cell))?;
        probe.pulse(page, high, 1, |_| true)?;
        let rises = probe
            .read(page, ROUGH, |_| true)?
            .since(&erased, 1.0)
            .levels;
        let least = STUCK * quantile(&rises, TRACKED);
        pages.push(Page {
            erased,
            pulsed,
            victims,
            live: rises.iter().map(|&rise| rise > least).collect(),
        });
    }
    Ok(Measurements {
        pages,
        amplitudes: [low, high].map(units),
    })
}

/// The amplitudes at which the fastest tenth of the cells first pass each height. Real chips need
/// pulses far above their levels, so nothing can be extrapolated: it climbs in small steps.
fn aim(probe: &mut Probe<'_, '_>, scale: &Scale) -> Result<[i32; 2], RunError> {
    probe.erase()?;
    let mut amplitude = scale.gentle;
    let mut found = [0; 2];
    for (found, height) in found.iter_mut().zip(HEIGHTS) {
        let level = scale.bottom + height * scale.range();
        loop {
            let before = amplitude;
            amplitude = scale.amplitude(units(amplitude) * CLIMB + units(1));
            probe.pulse(0, amplitude, 1, |_| true)?;
            if amplitude == before || probe.share_at_least(0, level)? > 1.0 - TRACKED {
                break;
            }
        }
        *found = amplitude;
    }
    Ok(found)
}

pub(super) fn fit(data: &Measurements, mut figures: Figures) -> Fit {
    let live = data.pages.iter().map(|page| &page.live[..]);
    if let Err(reason) = figures.count_stuck(live) {
        return Fit::none(figures, reason);
    }
    let cells = |even: bool| {
        data.pages.iter().flat_map(move |page| {
            let chosen = move |&cell: &usize| page.live[cell] && is_even(cell) == even;
            (0..page.live.len())
                .filter(chosen)
                .map(move |cell| (page, cell))
        })
    };
    let [first, second, again] = [0, 1, 2].map(|pulse| -> Vec<f64> {
        let level = |(page, cell): (&Page, usize)| page.pulsed[pulse].levels[cell];
        cells(true).map(level).collect()
    });
    let minus =
        |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a - b).collect() };
    let readings = || data.pages.iter().flat_map(|page| &page.pulsed);
    let blur = readings().map(|reading| reading.variance).mean();
    let error = Statistics::max(readings().map(|reading| reading.error));
    let [low, high] = data.amplitudes;
    let steps = minus(&second, &first);
    let step = Estimate::mean(steps.iter().copied()).widen(2.0 * error);
    if step.low <= 0.0 {
        return Fit::none(
            figures,
            "neither a repeated pulse nor a higher one raises a level",
        );
    }

    // A level's variance is (hardness_sigma · A)² + offset_sigma² + sigma².
    let (first_mean, second_mean) = (first.iter().mean(), second.iter().mean());
    let growth = |(a, b): (&f64, &f64)| (b - second_mean).powi(2) - (a - first_mean).powi(2);
    let spread = Estimate::mean(first.iter().zip(&second).map(growth))
        .widen(blur)
        .map(|growth| growth / (high * high - low * low))
        .or_zero();
    let noise = Estimate::variance(&steps)
        .plus(-(high - low).powi(2), spread)
        .map(|variance| variance / 2.0 - blur)
        .widen(blur);
    let offset = Estimate::variance(&first)
        .plus(-low * low, spread)
        .plus(-1.0, noise)
        .map(|variance| variance - blur);
    let coupling = cells(false).filter_map(|(page, cell)| {
        let rise = |cell: usize| page.pulsed[2].levels[cell] - page.erased.levels[cell];
        let neighbours: f64 = live_neighbours(&page.live, cell).map(rise).sum();
        let own = page.victims.levels[cell] - page.erased.levels[cell];
        (neighbours > 0.0).then(|| own / neighbours)
    });
    let victim_error = |page: &Page| page.victims.error + page.erased.error;
    let slack = Statistics::max(data.pages.iter().map(victim_error)) / step.value;
    let hardness = step.map(|step| step / (high - low));
    let level = Estimate::mean(first.iter().copied()).widen(error);
    figures.insert("hardness", hardness);
    figures.insert("offset", level.map(|level| -level).plus(low, hardness));
    figures.insert("hardness_sigma", spread.root());
    figures.insert("sigma", noise.root());
    figures.insert("offset_sigma", offset.root());
    figures.insert("coupling", Estimate::mean(coupling).widen(slack).or_zero());

    // A repeat only gives the noise another chance: the larger of two normal draws is σ/√π up.
    let creep = Estimate::mean(minus(&again, &second)).widen(2.0 * error);
    if creep.low > noise.root().high / PI.sqrt() + CREEP * step.value {
        let reason = "a repeated pulse adds less than the first, yet more than noise explains";
        return Fit::none(figures, reason);
    }
    if Shape::Normal.misfit(&steps, 2.0 * blur) > 1.0 {
        return Fit::none(
            figures,
            "levels follow the amplitude, but their noise is not normal",
        );
    }
    Fit {
        law: Ok(Law::Follow),
        figures,
        hardness: None,
    }
}
