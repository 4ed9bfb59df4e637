//! Where each state's cells will lie, and how many will be misread.

use super::Baseline;
use crate::judge::Statistic;
use crate::schemes::kit::*;
use flashrig_storage::ispp::scanned_noise;
use flashrig_theory::adaptive::Outcome;
use flashrig_theory::ispp::{MOMENT_ACCURACY, RealisticDie, Spread, TAIL_ACCURACY};
use flashrig_theory::ispp::{best_levels, misread_shares};

/// Read levels found blind may give this many times the errors of the best ones.
const TRACKING_LOSS: f64 = 1.15;
/// `means` and `sigmas` say nothing of the erased state. At most this share of it may be misread.
const MOST_MISREAD_ERASED: f64 = 0.1;

/// What is expected of every state, the erased one first.
pub(super) struct Outlook {
    pub states: Vec<Predicted>,
    /// The states just after the write.
    pub written: Vec<Spread>,
    /// The read level under each programmed state.
    pub read_levels: Vec<f64>,
    /// The share of all the cells in each step of the scan.
    pub shares: Vec<f64>,
    pub read_noise: f64,
    /// Whether `[assume]` describes the die, and so the erased state too.
    pub knows_die: bool,
    /// The share of cells misread at the best levels, and at `read_levels`.
    error_rates: (f64, f64),
    stuck: f64,
}

#[derive(Clone)]
pub(super) struct Predicted {
    pub mean: f64,
    pub sigma: f64,
    unfinished: f64,
    /// The share that the scan shows on the wrong side of a read level.
    misread: f64,
    /// Moments about `mean`.
    pub first: Statistic,
    pub second: Statistic,
    /// What its mean and its sigma are checked against.
    checked: [Reference; 2],
}

#[derive(Clone, Copy)]
struct Reference {
    value: f64,
    /// How far a measurement may be from it, whatever the sample.
    allowance: f64,
    /// Whether it is the scenario's own figure, in place of theory's.
    is_given: bool,
}

/// The scenario's own figure for each programmed state, with the key `tolerance`; or none.
fn given(params: &Params, key: &str, tolerance: &str) -> Result<(Vec<f64>, f64), InputError> {
    if !params.has(key) {
        params.forbid(&[tolerance], format!("applies only with `{key}`"))?;
        return Ok((Vec::new(), 0.0));
    }
    let (values, targets) = (params.list(key)?, params.list::<f64>("target")?);
    let problem = "must have one entry for each level in `target`";
    params.require(values.len() == targets.len(), key, problem)?;
    Ok((values, params.within(tolerance, 0.0..=2000.0)?))
}

/// Each state just after the write, with its share of unfinished cells.
fn written_on(baseline: &Baseline, die: Option<&KnownDie>) -> Vec<(Spread, f64)> {
    let staircase = &baseline.staircase;
    let Some(die) = die.filter(|die| die.follows()) else {
        let erased = die.map_or((0.0, 0.0), |die| (die.erased_level, die.erased_sigma));
        let programmed = staircase.states.iter();
        return std::iter::once((Spread::normal(erased.0, erased.1), 0.0))
            .chain(programmed.map(|state| (state.spread(GRID), state.unfinished)))
            .collect();
    };
    let mut real = RealisticDie::default();
    (real.sigma, real.offset_sigma) = (die.sigma, die.offset_sigma);
    (real.hardness_sigma, real.max_level) = (die.hardness_sigma / die.hardness, die.max_level);
    (real.coupling, real.read_noise) = (die.coupling, die.read_noise);
    (real.erased_level, real.erased_sigma) = (die.erased_level, die.erased_sigma);
    let level = |ticks: i64| GRID.level(ticks as f64);
    let reach = |&amplitude: &i64| die.hardness * level(amplitude) - die.offset;
    let reaches: Vec<_> = staircase.amplitudes.iter().map(reach).collect();
    let verify: Vec<_> = staircase.states.iter().map(|it| level(it.verify)).collect();
    let populations = real.populations(&reaches, &verify).into_iter();
    populations.map(|it| (it.spread, it.unfinished)).collect()
}

/// Midway between the predicted means, or in the middle of the gap where bounded noise leaves one.
fn plain_read_levels(baseline: &Baseline) -> Vec<f64> {
    let (mut mean, mut highest) = (0.0, 0.0);
    let levels = baseline.staircase.states.iter().map(|state| {
        let verify = GRID.level(state.verify as f64);
        let level = match baseline.costs.is_some() && highest < verify {
            true => verify.midpoint(highest),
            false => state.mean.midpoint(mean),
        };
        (mean, highest) = (state.mean, state.highest);
        level
    });
    levels.collect()
}

impl Outlook {
    pub(super) fn new(
        params: &Params,
        baseline: &Baseline,
        scan: &Scan,
        die: Option<&KnownDie>,
    ) -> Result<Self, InputError> {
        let (written, unfinished): (Vec<_>, Vec<_>) = written_on(baseline, die).into_iter().unzip();
        let (edges, middles) = (scan.edges(), scan.middles());
        let read_noise = die.map_or(0.0, |die| die.read_noise);
        let storage = die.map(KnownDie::storage).unwrap_or_default();
        let stored: Vec<_> = written.iter().map(|it| it.stored(&storage)).collect();
        let blurred = |noise| Vec::from_iter(stored.iter().map(|it| it.blurred(noise)));
        let fine_step = edges[edges.len() - 1] - edges[edges.len() - 2];
        let [sensed, scanned] = [read_noise, scanned_noise(read_noise, fine_step)].map(blurred);

        // On the scan's own thresholds, so that a scan and single senses read alike.
        let on_scan = |level: f64| edges[middles.partition_point(|&middle| middle < level)];
        let read_levels = die.map_or_else(|| plain_read_levels(baseline), |_| best_levels(&sensed));
        let read_levels: Vec<f64> = read_levels.into_iter().map(on_scan).collect();

        let exact = |state: usize| state.checked_sub(1).filter(|_| die.is_none());
        let exact = |state| exact(state).map(|index| &baseline.staircase.states[index]);
        let probability = |state: usize, from: f64, to: f64| match exact(state) {
            Some(exact) => exact.probability(from, to),
            None => scanned[state].probability(from, to),
        };
        let rounds = baseline.staircase.amplitudes.len() as u32;
        let (means, mean_tolerance) = given(params, "means", "mean_tolerance")?;
        let (sigmas, sigma_tolerance) = given(params, "sigmas", "sigma_tolerance")?;
        let predict = |(state, misread): (usize, f64)| {
            let of_spread = || (scanned[state].mean(), scanned[state].sigma());
            let (mean, sigma) = exact(state).map_or_else(of_spread, |it| (it.mean, it.sigma));
            let probability = |from, to| probability(state, from, to);
            // Sheppard's correction takes out the spread that the steps' width adds.
            let square = |level: f64, width: f64| (level - mean).powi(2) - width * width / 12.0;
            let accuracy = MOMENT_ACCURACY * f64::from(die.is_some()) * sigma;
            let own = |figures: &[f64]| figures.get(state.wrapping_sub(1)).copied();
            let reference = |value, own: Option<(f64, f64)>| Reference {
                value: own.map_or(value, |it| it.0),
                allowance: own.map_or(accuracy, |it| it.1),
                is_given: own.is_some(),
            };
            Predicted {
                checked: [
                    reference(mean, own(&means).map(|it| (it, mean_tolerance))),
                    reference(sigma, own(&sigmas).map(|it| (it, it * sigma_tolerance))),
                ],
                mean,
                sigma,
                unfinished: unfinished[state],
                misread,
                first: Statistic::new(scan, |level, _| level - mean, probability, rounds),
                second: Statistic::new(scan, square, probability, rounds),
            }
        };
        let count = written.len() as f64;
        let share = |step: &[f64]| {
            let states = (0..written.len()).map(|state| probability(state, step[0], step[1]));
            states.sum::<f64>() / count
        };
        let rate =
            |states, levels: &[f64]| misread_shares(states, levels).iter().sum::<f64>() / count;
        let misread = misread_shares(&scanned, &read_levels);
        Ok(Self {
            states: misread.into_iter().enumerate().map(predict).collect(),
            shares: edges.windows(2).map(share).collect(),
            error_rates: (
                rate(&stored, &best_levels(&stored)),
                rate(&sensed, &read_levels),
            ),
            stuck: die.map_or(0.0, |die| die.stuck) * (count - 1.0) / count,
            knows_die: die.is_some(),
            written,
            read_levels,
            read_noise,
        })
    }

    /// Whether theory alone says where the states lie.
    pub(super) fn is_by_theory(&self) -> bool {
        self.states[1].checked.iter().all(|it| !it.is_given)
    }

    /// The shares of cells that are unfinished and misread, and each state's moments.
    pub(super) fn expectations(&self, may_track: bool) -> Vec<Expect> {
        let count = self.states.len() as f64;
        let unfinished = self.states.iter().map(|it| it.unfinished).sum::<f64>() / count;
        let unfinished = unfinished + self.stuck;
        let about = |(least, most): (f64, f64)| {
            // The adding law's distributions have a small absolute error too.
            let numerical = Outcome::ACCURACY * f64::from(most > Outcome::ACCURACY * 1e-3);
            let least = least * (1.0 - TAIL_ACCURACY) - numerical;
            let most = most * (1.0 + TAIL_ACCURACY) + numerical;
            (least.max(0.0), most.min(1.0))
        };
        let band = match self.knows_die {
            true => about((unfinished, unfinished)),
            false => (unfinished, unfinished),
        };
        let mut all = vec![
            Expect::proportion_between("unfinished-share", unfinished, band)
                .if_high("cells were still under their verify level after the last round"),
        ];
        let judged = (1..self.states.len()).chain(self.knows_die.then_some(0));
        all.extend(judged.flat_map(|state| self.moments(state)));

        let (erased, (best, fixed)) = (self.states[0].misread, self.error_rates);
        let most = unfinished + fixed * if may_track { TRACKING_LOSS } else { 1.0 };
        let [erased_band, error_band] = match self.is_by_theory() {
            true => [(erased, erased), (best, most)].map(about),
            false => [MOST_MISREAD_ERASED, self.bound_on_errors() + unfinished].map(|it| (0.0, it)),
        };
        all.push(
            Expect::proportion_between("misread-erased", erased, erased_band)
                .if_high("erased cells lie above the first read level")
                .left_to_ecc(),
        );
        let error_band = (error_band.0, error_band.1.min(1.0));
        all.push(Expect::proportion_between("error-rate", fixed, error_band).of_wrong_symbols());
        all
    }

    fn moments(&self, state: usize) -> [Expect; 2] {
        [0, 1].map(|moment| {
            let name = format!("{}-{state}", ["mean", "sigma"][moment]);
            let it = self.states[state].clone();
            let (value, off) = (it.checked[moment].value, it.checked[moment].allowance);
            if it.checked[moment].is_given {
                return Expect::within(&name, value, (value - off, value + off));
            }
            Expect::sampled(&name, value, move |sample| {
                let (cells, false_alarm) = (sample.size(), sample.false_alarm);
                let (under, over) = it.first.band(0.0, cells, false_alarm);
                if moment == 0 {
                    return (value + under - off, value + over + off);
                }
                let (low, high) = it.second.band(value * value, cells, false_alarm);
                // The variance is the second moment less the square of the mean's shift.
                let low = low - under.abs().max(over).powi(2);
                (low.max(0.0).sqrt() - off, high.max(0.0).sqrt() + off)
            })
        })
    }

    /// The most cells that states of the given means and sigmas can have misread, whatever their
    /// shape: by Cantelli's inequality, a share of 1 / (1 + k²) lies k sigmas or more to one side.
    fn bound_on_errors(&self) -> f64 {
        let misread = |state: usize| {
            let [mean, sigma] = self.states[state].checked;
            let sigmas =
                |gap: f64| (gap - mean.allowance).max(0.0) / (sigma.value + sigma.allowance);
            let beyond = |gap: f64| 1.0 / (1.0 + sigmas(gap).powi(2));
            let above = self.read_levels.get(state).map(|it| it - mean.value);
            (beyond(mean.value - self.read_levels[state - 1]) + above.map_or(0.0, beyond)).min(1.0)
        };
        let programmed: f64 = (1..self.states.len()).map(misread).sum();
        (MOST_MISREAD_ERASED + programmed) / self.states.len() as f64
    }
}
