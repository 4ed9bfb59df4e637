//! Programming random states by a staircase, and judging each state's levels.

use super::{Baseline, Costs};
use crate::schemes::digits;
use crate::schemes::survey::{Counts, GRID, Statistic, Survey, Sweep, on_device};
use crate::{Bench, Check, Findings, InputError, Metric, Params, Plan, RunError};
use flashrig_driver::Schedule;
use flashrig_model::die::DieConfig;

/// Sweep steps to the narrowest state's standard deviation. Sheppard's correction lets moments do
/// with few; a cost has no such correction.
const STEPS_PER_SIGMA: f64 = 4.0;
const STEPS_PER_SIGMA_WITH_COST: f64 = 16.0;
const MAX_STEPS: f64 = 990.0;
/// Real NAND erases to a broad spread below 0, which this many coarse steps cover.
const ERASED_STEPS: u32 = 24;
/// Planes that a round needs besides the states' own.
const WORKING_PLANES: usize = 10;

pub(super) struct IsppPlan {
    baseline: Baseline,
    sweep: Sweep,
    /// The erased state, then the programmed ones.
    states: Vec<Levels>,
    /// Where given, these replace theory.
    means: Option<Reference>,
    sigmas: Option<Reference>,
}

/// What is measured of one state.
struct Levels {
    /// The level that `first` and `second` are moments about: the predicted mean.
    centre: f64,
    first: Statistic,
    second: Statistic,
}

impl Levels {
    fn new(sweep: &Sweep, centre: f64, probability: impl Fn(f64, f64) -> f64, drift: u32) -> Self {
        // Sheppard's correction takes out the spread that the steps' width adds.
        let square = |level: f64, width: f64| (level - centre).powi(2) - width * width / 12.0;
        Self {
            centre,
            first: Statistic::new(sweep, |level, _| level - centre, &probability, drift),
            second: Statistic::new(sweep, square, &probability, drift),
        }
    }

    fn mean_and_sigma(&self, counts: &[u64]) -> (f64, f64) {
        let shift = self.first.measure(counts);
        let variance = self.second.measure(counts) - shift * shift;
        (self.centre + shift, variance.max(0.0).sqrt())
    }
}

/// Figures from elsewhere, one for each programmed state.
struct Reference {
    values: Vec<f64>,
    tolerance: f64,
}

impl Reference {
    fn read(params: &Params, key: &str, tolerance: &str) -> Result<Option<Self>, InputError> {
        if !params.has(key) {
            return match params.has(tolerance) {
                true => Err(params.error(tolerance, format!("applies only with `{key}`"))),
                false => Ok(None),
            };
        }
        let values = params.list(key)?;
        if values.len() != params.list::<f64>("target")?.len() {
            return Err(params.error(key, "must have one entry for each level in `target`"));
        }
        let tolerance = params.within(tolerance, 0.0..=2000.0)?;
        Ok(Some(Self { values, tolerance }))
    }
}

impl IsppPlan {
    pub(super) fn new(params: &Params) -> Result<Self, InputError> {
        let baseline = Baseline::read(params)?;
        let predicted = &baseline.staircase.states;
        let top = 1.1 * predicted[predicted.len() - 1].highest;
        let narrowest = predicted
            .iter()
            .map(|state| state.sigma)
            .fold(top, f64::min);
        let fineness = match baseline.costs {
            Some(_) => STEPS_PER_SIGMA_WITH_COST,
            None => STEPS_PER_SIGMA,
        };
        let steps = (top / narrowest * fineness).clamp(32.0, MAX_STEPS) as u32;
        let top = GRID.ticks(top) as i64;
        let bottom = if baseline.costs.is_some() {
            0
        } else {
            -top * 3 / 4
        };
        let sweep = Sweep::new(&[(bottom, 0, ERASED_STEPS), (0, top, steps)]);

        let drift = baseline.staircase.amplitudes.len() as u32;
        let at_zero = |from: f64, to: f64| f64::from((from..to).contains(&0.0));
        let mut states = vec![Levels::new(&sweep, 0.0, at_zero, 0)];
        states.extend(predicted.iter().map(|state| {
            Levels::new(
                &sweep,
                state.mean,
                |from, to| state.probability(from, to),
                drift,
            )
        }));
        Ok(Self {
            means: Reference::read(params, "means", "mean_tolerance")?,
            sigmas: Reference::read(params, "sigmas", "sigma_tolerance")?,
            baseline,
            sweep,
            states,
        })
    }

    /// As in a real page buffer, a cell that has passed its verify stays inhibited.
    fn write(&self, planes: usize) -> Schedule {
        let staircase = &self.baseline.staircase;
        let mut schedule = Schedule::new();
        let digits = schedule.inputs(digits(self.states.len()));
        let room = planes.saturating_sub(digits.len() + WORKING_PLANES);
        let kept = (1..self.states.len()).take(room);
        let kept: Vec<_> = kept.map(|state| schedule.equals(&digits, state)).collect();
        let mut inhibit = schedule.equals(&digits, 0);
        for &amplitude in &staircase.amplitudes {
            schedule.pulse(on_device(amplitude), !inhibit);
            for (index, state) in staircase.states.iter().enumerate() {
                let cells = kept.get(index).copied();
                let cells = cells.unwrap_or_else(|| schedule.equals(&digits, index + 1));
                let passed = schedule.sense(on_device(state.verify));
                inhibit = schedule.logic([inhibit, cells, passed], |[i, c, p]| i | c & p);
            }
        }
        schedule.output(!inhibit);
        schedule
    }

    /// The check of the cost, averaged over the states with equal weight.
    fn cost_check(&self, costs: &Costs, counts: &Counts, false_alarm: f64) -> Option<Check> {
        let Baseline {
            staircase, targets, ..
        } = &self.baseline;
        let (states, drift) = (targets.len() as f64, staircase.amplitudes.len() as u32);
        let (mut measured, mut low, mut high) = (0.0, 0.0, 0.0);
        for ((state, target), counts) in staircase
            .states
            .iter()
            .zip(targets)
            .zip(&counts.finished[1..])
        {
            let cost = Statistic::new(
                &self.sweep,
                |level, _| costs.cost.of((level - target).abs()),
                |from, to| state.probability(from, to),
                drift,
            );
            let cells = Some(counts.iter().sum()).filter(|&cells| cells > 0)?;
            let band = cost.band(state.cost?, cells, false_alarm / states);
            measured += cost.measure(counts) / states;
            low += band.0 / states;
            high += band.1 / states;
        }
        Some(Check::within(
            "mean-cost",
            costs.baseline,
            measured,
            (low, high),
        ))
    }

    /// The checks of the mean and the standard deviation of a programmed state, from 1.
    fn state_checks(&self, number: usize, counts: &[u64], false_alarm: f64) -> [Check; 2] {
        let (levels, predicted) = (
            &self.states[number],
            &self.baseline.staircase.states[number - 1],
        );
        let cells = counts.iter().sum();
        let (mean, sigma) = levels.mean_and_sigma(counts);
        let (under, over) = levels.first.band(0.0, cells, false_alarm);
        let (low, high) = (levels.second).band(predicted.sigma.powi(2), cells, false_alarm);
        // The variance is the second moment less the square of the mean's shift, which is in its band.
        let low = low - under.abs().max(over).powi(2);

        let (expected_mean, mean_band) = match &self.means {
            None => (
                predicted.mean,
                (predicted.mean + under, predicted.mean + over),
            ),
            Some(Reference { values, tolerance }) => {
                let given = values[number - 1];
                (given, (given - tolerance, given + tolerance))
            }
        };
        let (expected_sigma, sigma_band) = match &self.sigmas {
            None => (predicted.sigma, (low.max(0.0).sqrt(), high.sqrt())),
            Some(Reference { values, tolerance }) => {
                let given = values[number - 1];
                (
                    given,
                    (given * (1.0 - tolerance), given * (1.0 + tolerance)),
                )
            }
        };
        [
            Check::within(&format!("mean-{number}"), expected_mean, mean, mean_band),
            Check::within(
                &format!("sigma-{number}"),
                expected_sigma,
                sigma,
                sigma_band,
            ),
        ]
    }

    /// The read level under each programmed state: midway between the predicted means, or in the
    /// middle of the gap where bounded noise leaves one.
    fn read_levels(&self) -> Vec<f64> {
        let bounded = self.baseline.costs.is_some();
        let (mut mean, mut highest) = (0.0, 0.0);
        let levels = self.baseline.staircase.states.iter().map(|state| {
            let verify = GRID.level(state.verify as f64);
            let level = match bounded && highest < verify {
                true => verify.midpoint(highest),
                false => state.mean.midpoint(mean),
            };
            (mean, highest) = (state.mean, state.highest);
            level
        });
        levels.collect()
    }

    /// The share of cells that are unfinished, or read as another state.
    fn error_rate(&self, counts: &Counts) -> f64 {
        let borders = self.read_levels();
        let steps = self.sweep.middles().into_iter().enumerate();
        let right = steps.map(|(step, level)| {
            counts.finished[borders.partition_point(|&border| border <= level)][step]
        });
        (counts.cells() - right.sum::<u64>()) as f64 / counts.cells() as f64
    }

    /// The predicted spread of the programmed states, as a share of the one measured about the
    /// predicted means. So a state that has drifted counts as a wide one.
    fn tightness(&self, counts: &Counts) -> f64 {
        let predicted = self.baseline.staircase.states.iter().map(|it| it.sigma);
        let states = self.states.iter().zip(&counts.finished).skip(1);
        let measured = states.map(|(levels, counts)| levels.second.measure(counts).max(0.0).sqrt());
        predicted.sum::<f64>() / measured.sum::<f64>()
    }
}

/// The error rate with the read levels that suit these very cells best: a bound on read retry.
fn best_read_error_rate(counts: &Counts) -> f64 {
    // The most cells read rightly so far, if the steps so far read as this state or lower ones.
    let mut right = vec![0; counts.finished.len()];
    for step in 0..counts.unfinished.len() {
        let mut best = 0;
        for (right, counts) in right.iter_mut().zip(&counts.finished) {
            best = best.max(*right + counts[step]);
            *right = best;
        }
    }
    (counts.cells() - right[right.len() - 1]) as f64 / counts.cells() as f64
}

impl Plan for IsppPlan {
    fn assumed_die(&self) -> DieConfig {
        self.baseline.die.clone()
    }

    fn ages(&self) -> bool {
        true
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn run(&self, bench: &mut Bench<'_>) -> Result<Findings, RunError> {
        let Baseline {
            targets,
            staircase,
            costs,
            ..
        } = &self.baseline;
        let survey = Survey {
            write: &self.write(bench.compiler().planes()),
            sweep: &self.sweep,
            targets: &[&[0.0], &targets[..]].concat(),
        };
        let (counts, mut findings) = survey.run(bench)?;
        // The cost, the unfinished cells, the means and the sigmas each take one share.
        let false_alarm = bench.false_alarm();

        if let Some(costs) = costs {
            let check = self.cost_check(costs, &counts, false_alarm);
            if let (Some(check), Some(gain)) = (&check, costs.gain()) {
                findings.metric("optimum", gain.optimum);
                findings.metric(Metric::SHARE_OF_OPTIMUM, gain.optimum / check.measured);
            }
            findings.notes.push(costs.comparison());
            let by_theory = self.means.is_none() && self.sigmas.is_none();
            findings.checks.extend(check.filter(|_| by_theory));
        }

        let unfinished: f64 = staircase.states.iter().map(|state| state.unfinished).sum();
        let left = counts.unfinished.iter().sum();
        let expected = unfinished / self.states.len() as f64;
        let check = Check::proportion(
            "unfinished-share",
            expected,
            left,
            counts.cells(),
            false_alarm,
        );
        findings.checks.push(check.because(|| {
            let rounds = staircase.amplitudes.len();
            format!("{left} cells were still under their verify level after round {rounds}")
        }));

        for (number, counts) in counts.finished.iter().enumerate().skip(1) {
            if counts.iter().all(|&count| count == 0) {
                let note =
                    format!("no cell finished in state {number}, so its levels are not judged");
                findings.notes.push(note);
                continue;
            }
            let share = false_alarm / targets.len() as f64;
            findings
                .checks
                .extend(self.state_checks(number, counts, share));
        }
        if costs.is_none() {
            let (mean, sigma) = self.states[0].mean_and_sigma(&counts.finished[0]);
            findings.metric("mean-0", mean);
            findings.metric("sigma-0", sigma);
            let tightness = self.tightness(&counts);
            if tightness.is_finite() && tightness > 0.0 {
                findings.metric(Metric::SHARE_OF_OPTIMUM, tightness);
            }
        }
        findings.metric(Metric::BITS_PER_CELL, (self.states.len() as f64).log2());
        findings.metric(Metric::RAW_ERROR_RATE, self.error_rate(&counts));
        findings.metric("best-read-error-rate", best_read_error_rate(&counts));
        findings.metric(Metric::WRITES_PER_ERASE, 1.0);
        Ok(findings)
    }
}
