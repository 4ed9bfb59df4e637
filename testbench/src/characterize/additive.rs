//! Dies on which pulses add up, as in the papers.
//!
//! Many small pulses on every cell average the noise away and leave each cell's hardness. After an
//! erase, one pulse on the even cells shows the noise there, and the coupling on the odd cells.

use super::estimate::{Estimate, MISS, Shape, VISIBLE, Z, quantile};
use super::probe::{FINE, Probe, ROUGH, Reading};
use super::survey::{Scale, TRACKED};
use super::{Figures, Fit, Law, is_even, live_neighbours};
use crate::RunError;
use flashrig_driver::grid::units;
use statrs::statistics::Statistics;

/// The shares of the die's headroom that the train of small pulses and the single pulse aim at.
const TRAIN_HEIGHT: f64 = 0.4;
const SINGLE_HEIGHT: f64 = 0.25;
const MOST_IN_TRAIN: f64 = 1024.0;
const FEWEST_IN_TRAIN: f64 = 16.0;
/// A pulse that moves a cell less than this would show the device's grid.
const LEAST_RISE: f64 = 0.002;
/// A cell that rises less than this share of a responsive cell's rise is stuck.
const STUCK: f64 = 0.04;
/// Small and large pulses may differ by this share in their rise for each unit of amplitude.
const NONLINEARITY: f64 = 0.02;

/// Rises for each unit of amplitude.
pub(super) struct Page {
    pub live: Vec<bool>,
    /// Over the train.
    pub train: Reading,
    /// Of the even cells, under the single pulse.
    pub pulsed: Reading,
    /// Of the odd cells, under the same.
    pub victims: Reading,
}

pub(super) struct Measurements {
    pub pages: Vec<Page>,
    pub train_pulses: f64,
}

pub(super) fn measure(probe: &mut Probe<'_, '_>, scale: &Scale) -> Result<Measurements, RunError> {
    let full = scale.headroom / scale.gain;
    let count = (TRAIN_HEIGHT * scale.headroom / LEAST_RISE).clamp(FEWEST_IN_TRAIN, MOST_IN_TRAIN);
    let train_pulses = count.floor();
    let small = scale.amplitude(TRAIN_HEIGHT * full / train_pulses);

    probe.erase()?;
    let mut trains = Vec::new();
    for page in probe.pages() {
        let erased = probe.read(page, ROUGH, |_| true)?;
        probe.pulse(page, small, train_pulses as u32, |_| true)?;
        let total = train_pulses * units(small);
        trains.push(probe.read(page, FINE, |_| true)?.since(&erased, total));
    }

    probe.erase()?;
    let mut pages = Vec::new();
    for (page, train) in probe.pages().zip(trains) {
        let least = STUCK * quantile(&train.levels, TRACKED);
        let live: Vec<bool> = train.levels.iter().map(|&rise| rise > least).collect();
        // Two amplitudes, so that noise which is not proportional to them fits no law.
        let amplitude = scale.amplitude(SINGLE_HEIGHT * full / f64::from(1 + page % 2));
        let erased = probe.read(page, FINE, |_| true)?;
        probe.pulse(page, amplitude, 1, is_even)?;
        let pulsed = probe.read(page, FINE, |cell| live[cell] && is_even(cell))?;
        let victims = probe.read(page, ROUGH, |cell| live[cell] && !is_even(cell))?;
        pages.push(Page {
            live,
            train,
            pulsed: pulsed.since(&erased, units(amplitude)),
            victims: victims.since(&erased, units(amplitude)),
        });
    }
    Ok(Measurements {
        pages,
        train_pulses,
    })
}

impl Measurements {
    /// Every cell that is not stuck.
    fn cells(&self) -> impl Iterator<Item = (&Page, usize)> {
        self.pages.iter().flat_map(|page| {
            let live = (0..page.live.len()).filter(|&cell| page.live[cell]);
            live.map(move |cell| (page, cell))
        })
    }

    /// A victim's rise for each pulsed neighbour: αβ.
    fn coupling(&self) -> Estimate {
        let shares = self.cells().filter_map(|(page, cell)| {
            let neighbours = live_neighbours(&page.live, cell).count() as f64;
            (!is_even(cell) && neighbours > 0.0).then(|| page.victims.levels[cell] / neighbours)
        });
        let error = Statistics::max(self.pages.iter().map(|page| page.victims.error));
        Estimate::mean(shares).widen(error).or_zero()
    }
}

/// The cells that got the single pulse.
struct Pulsed {
    rises: Vec<f64>,
    /// The best guess at each one's hardness over the mean.
    hardness: Vec<f64>,
    /// The variances of the errors in those two.
    rise_blur: f64,
    hardness_blur: f64,
}

pub(super) fn fit(data: &Measurements, mut figures: Figures) -> Fit {
    let live = data.pages.iter().map(|page| &page.live[..]);
    if let Err(reason) = figures.count_stuck(live) {
        return Fit::none(figures, reason);
    }
    let pulsed = || data.cells().filter(|&(_, cell)| is_even(cell));
    let rises: Vec<f64> = pulsed()
        .map(|(page, cell)| page.pulsed.levels[cell])
        .collect();
    let mean = Estimate::mean(rises.iter().copied());
    let coupling = data.coupling();

    // In the train every cell had its neighbours' share too, from those that are not stuck.
    let relative = |page: &Page, cell: usize| {
        let neighbours = live_neighbours(&page.live, cell).count() as f64;
        page.train.levels[cell] / (mean.value + neighbours * coupling.value)
    };
    let mut hardness: Vec<f64> = data
        .cells()
        .map(|(page, cell)| relative(page, cell))
        .collect();
    let linearity = hardness.iter().mean();
    hardness.iter_mut().for_each(|each| *each /= linearity);

    // Of the variance seen in hardness, some is the train's own noise and some the sweep's.
    let gain = mean.value + 2.0 * coupling.value;
    let seen = Estimate::variance(&hardness);
    let sweep = data.pages.iter().map(|page| page.train.variance).mean() / gain.powi(2);
    let rise_blur = data.pages.iter().map(|page| page.pulsed.variance).mean();
    let averaging = 1.0 / (data.train_pulses * gain.powi(2));
    let spread = seen
        .plus(
            -averaging,
            Estimate::variance(&rises).map(|all| all - rise_blur),
        )
        .map(|variance| (variance - sweep) / (1.0 - averaging * mean.value.powi(2)))
        .widen(sweep + averaging * rise_blur)
        .or_zero();
    let trust = match spread.value {
        0.0 => 0.0,
        real => (real / seen.value).min(1.0),
    };
    let shrunk = |page, cell| 1.0 + trust * (relative(page, cell) / linearity - 1.0);

    let pulsed = Pulsed {
        hardness: pulsed().map(|(page, cell)| shrunk(page, cell)).collect(),
        rises,
        rise_blur,
        hardness_blur: spread.value * (1.0 - trust),
    };
    let noise = if (linearity - 1.0).abs() <= NONLINEARITY + mean.reach() / mean.value {
        fit_noise(data, &pulsed, &mut figures)
    } else {
        Err(format!(
            "for each unit of amplitude, small pulses do {linearity:.2} times as much as large ones"
        ))
    };
    // Only the products of hardness and noise show, so the law settles what hardness is.
    let alpha = figures.get("hardness").map_or(1.0, |alpha| alpha.value);
    let unit = match noise {
        Ok(Law::Feedback) => gain / (1.0 + 2.0 * coupling.value / alpha),
        _ => alpha,
    };
    figures.insert("hardness_sigma", spread.root().map(|spread| spread * unit));
    figures.insert("coupling", coupling.map(|coupling| coupling / alpha));
    let first = &data.pages[0];
    let each = |cell| f64::from(first.live[cell]) * (alpha + unit * (shrunk(first, cell) - 1.0));
    Fit {
        hardness: noise
            .is_ok()
            .then(|| (0..first.live.len()).map(each).collect()),
        law: noise,
        figures,
    }
}

/// Picks the law, and adds its figures and the mean hardness.
fn fit_noise(data: &Measurements, pulsed: &Pulsed, figures: &mut Figures) -> Result<Law, String> {
    let mean = pulsed.rises.iter().mean();
    let pairs = || pulsed.rises.iter().zip(&pulsed.hardness);
    let ratios: Vec<f64> = pairs().map(|(rise, hardness)| rise / hardness).collect();
    let residues: Vec<f64> = pairs()
        .map(|(rise, hardness)| rise - mean * (hardness - 1.0))
        .collect();
    let blur = pulsed.rise_blur + mean.powi(2) * pulsed.hardness_blur;

    let visible = residues.iter().population_variance() > VISIBLE * blur;
    let (law, samples) = if visible && noise_ignores_hardness(&residues, &pulsed.hardness) {
        (Law::Feedback, &residues)
    } else {
        (Law::Uniform, &ratios)
    };
    let uniform = Shape::Uniform.misfit(samples, blur);
    let normal = Shape::Normal.misfit(&residues, blur);
    // These cells' mean hardness is not quite the die's.
    let sampling =
        Z * mean * (pulsed.hardness.iter().population_variance() / ratios.len() as f64).sqrt();
    let error = Statistics::max(data.pages.iter().map(|page| page.pulsed.error));
    let centre = |samples: &[f64]| Estimate::mean(samples.iter().copied()).widen(sampling + error);
    let variance = |samples| {
        Estimate::variance(samples)
            .map(|all| all - blur)
            .widen(blur)
    };

    if uniform.min(normal) > 1.0 {
        return Err("the noise of a pulse is neither uniform nor normal".into());
    }
    if normal < uniform {
        figures.insert("hardness", centre(&residues));
        figures.insert("sigma", variance(&residues).root());
        return Ok(Law::Gaussian);
    }
    let half_width = variance(samples).root().map(|sigma| sigma * 3f64.sqrt());
    let by_moments = [-1.0, 1.0].map(|side| centre(samples).plus(side, half_width));
    // Extremes are sharper than moments, but only while nothing blurs them much.
    let quiet = figures
        .get("read_noise")
        .is_some_and(|noise| noise.high == 0.0);
    let [least, most] = if quiet && sampling == 0.0 && error <= half_width.reach() {
        edges(samples, error)
    } else {
        by_moments
    };
    // Hardness is 1 if the rises allow it, and otherwise their middle.
    let alpha = if least.low <= 1.0 && most.high >= 1.0 {
        Estimate::around(1.0, 0.0)
    } else {
        least.plus(1.0, most).map(|sum| sum / 2.0)
    };
    let shortfall = |least: f64| (alpha.value - least).max(0.0);
    let excess = |most: f64| (most - alpha.value).max(0.0);
    let under = least.widen(alpha.reach()).map(shortfall);
    let over = most.widen(alpha.reach()).map(excess);
    figures.insert("hardness", alpha);
    figures.insert("epsilon", under.map(|under| under / alpha.value));
    figures.insert("delta", over.map(|over| over / alpha.value));
    figures.insert("under", under);
    figures.insert("over", over);
    Ok(law)
}

/// Under the uniform law, the noise's variance grows as the square of a cell's hardness, so its
/// relative slope is 2. Under the feedback law it is 0. Without a clear sign, the first is taken.
fn noise_ignores_hardness(residues: &[f64], hardness: &[f64]) -> bool {
    let (mean, variance) = (residues.mean(), residues.population_variance());
    let (middle, spread) = (hardness.mean(), hardness.population_variance());
    let products = residues.iter().zip(hardness).map(|(residue, hardness)| {
        ((residue - mean).powi(2) / variance - 1.0) * (hardness - middle) / spread
    });
    let slope = Estimate::mean(products);
    spread > 0.0 && slope.value < 1.0 && slope.high < 2.0
}

/// The ends of a uniform distribution, from the extremes of samples that are off by up to `error`.
fn edges(samples: &[f64], error: f64) -> [Estimate; 2] {
    let (least, most) = (Statistics::min(samples), Statistics::max(samples));
    let gap = (most - least + 2.0 * error) / samples.len() as f64;
    let unseen = gap * (1.0 / MISS).ln();
    let (mut low, mut high) = (
        Estimate::around(least, error),
        Estimate::around(most, error),
    );
    (low.low, high.high) = (low.low - unseen, high.high + unseen);
    [low, high]
}
