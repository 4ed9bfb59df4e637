//! Running the policy, and comparing the cells' mean cost with its forecast.

use super::{policy, read_problem};
use crate::judge::Statistic;
use crate::schemes::kit::*;
use crate::schemes::pulses;
use crate::schemes::survey::{Survey, rounded};
use flashrig_storage::aim::Aim;

const MEAN: &str = "mean-cost";
const ASTRAY: &str = "cells-out-of-reach";

pub(super) struct CostPlan {
    die: DieConfig,
    survey: Survey,
    power: u32,
    /// The forecasts that the band must span, each with the means that it may have.
    forecasts: Vec<(Statistic, [f64; 2])>,
    /// Whether the noise is bounded, so that no cell can end outside the scan.
    is_bounded: bool,
    /// The least expected cost, if it is known, and that of the pulses as sent.
    pub optimum: Option<f64>,
    pub as_sent: f64,
}

/// A cell under a rank target fails a check of its own, so that the mean stays finite.
fn cost(level: f64, target: f64, power: u32) -> f64 {
    (level - target).abs().powi(power as i32)
}

impl CostPlan {
    pub(super) fn new(params: &Params, die: Option<&KnownDie>) -> Result<Self, InputError> {
        let resolution = params.within("resolution", 8..=4096)?;
        let mut plan = match super::follows(params)? {
            true => Self::following(params, die, resolution)?,
            false => Self::adding(params, resolution)?,
        };
        // With no forecast for the scan's outer steps, any cell in them is followed up.
        let Survey { shares, scan, .. } = &mut plan.survey;
        (shares[0], shares[scan.thresholds().len()]) = (0.0, 0.0);
        Ok(plan)
    }

    pub(super) fn adding(params: &Params, resolution: u32) -> Result<Self, InputError> {
        let (program, rounds, optimum) = if params.has("policy") {
            let (program, rounds) = policy::program(params)?;
            let best = params.has("step").then(|| super::optimum(params, rounds));
            (program, rounds, best.transpose()?)
        } else {
            let plan = super::optimum(params, params.get("rounds")?)?;
            let program = plan.program(GRID)?;
            (program, plan.rounds(), Some(plan))
        };
        let (target, power) = (params.get("target")?, read_problem(params)?.0.power());
        let ([lowest, highest], outcome) = (program.reach(), program.outcome());
        let scan = Scan::new(&[(lowest, highest + 1, resolution)]);
        let probability = |from, to| outcome.probability(from, to);
        let cost = |level, _| cost(level, target, power);
        let statistic = Statistic::new(&scan, cost, probability, rounds);
        let as_sent = outcome.moment(target, power);
        Ok(Self {
            die: pulses::assumed_die(params)?,
            survey: Survey::new(Aim::feedback(&program), target, scan, probability),
            power,
            forecasts: vec![(statistic, [as_sent; 2])],
            is_bounded: true,
            optimum: optimum.map(|plan| plan.expected_cost()),
            as_sent,
        })
    }

    /// The forecast is of the levels as they are scanned, read noise and all.
    fn following(
        params: &Params,
        die: Option<&KnownDie>,
        resolution: u32,
    ) -> Result<Self, InputError> {
        let following = super::following(params, die)?;
        let ([lowest, highest], power) = (following.range(params)?, params.get("power")?);
        let scan = Scan::new(&[(lowest, highest, resolution)]);
        let (survey, extremes) = following.survey(params, scan)?;
        let middles = survey.scan.middles();
        let cost = |level| cost(level, survey.target, power);
        let mean = |shares: &[f64]| -> f64 {
            let steps = middles.iter().zip(shares);
            steps.map(|(&level, share)| cost(level) * share).sum()
        };
        let forecast = |shares: &Vec<f64>| {
            let under = |level| middles.partition_point(|&middle| middle < level);
            let probability = |from, to| shares[under(from)..under(to)].iter().sum();
            let statistic = Statistic::new(&survey.scan, |level, _| cost(level), probability, 0);
            let error = following.problem.accuracy() * f64::from(power.max(2)) / 2.0;
            let means = [1.0 - error, 1.0 + error].map(|factor| factor * mean(shares));
            (statistic, means)
        };
        Ok(Self {
            forecasts: extremes.iter().map(forecast).collect(),
            as_sent: mean(&survey.shares),
            optimum: Some(following.bound()),
            die: following.die,
            survey,
            power,
            is_bounded: false,
        })
    }
}

impl Experiment for CostPlan {
    fn assumed_die(&self) -> DieConfig {
        self.die.clone()
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn forecast(&self) -> Forecast {
        let forecasts = self.forecasts.clone();
        let mean = Expect::sampled(MEAN, self.as_sent, move |sample| {
            let bands = forecasts.iter().flat_map(|(statistic, means)| {
                means.map(|mean| statistic.band(mean, sample.size(), sample.false_alarm))
            });
            let span = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
            bands.fold((f64::INFINITY, f64::NEG_INFINITY), span)
        });
        let mean = (mean.if_low("too good for the noise that was planned for"))
            .if_high("cells ended further from the target than they should");
        let astray = self.is_bounded.then(|| Expect::exact(ASTRAY, 0));
        Forecast::new([mean].into_iter().chain(astray))
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let cost = |level| cost(level, self.survey.target, self.power);
        let (counts, mut observations) = self.survey.run(bench, &cost)?;
        let (by_step, middles) = (&counts.by_step, self.survey.scan.middles());
        let (cells, last) = (by_step.total(), by_step.len() - 1);
        let inside = (1..last).map(|step| by_step[step] as f64 * cost(middles[step]));
        let measured = (inside.sum::<f64>() + counts.followed) / cells as f64;
        observations.add(Observation::new(MEAN, measured).among([cells]));
        let (edges, ends) = (self.survey.scan.edges(), [by_step[0], by_step[last]]);
        let [lowest, highest] = [edges[1], edges[last]].map(figure);
        let [below, above] = ends.map(|cells| figure(cells as f64));
        let reason = format!(
            "{below} cells ended below {lowest} and {above} above {highest}, \
             where the planned noise cannot take them"
        );
        observations.add(Observation::count(ASTRAY, ends[0] + ends[1]).because(|| reason));
        if let Some(optimum) = self.optimum {
            observations.metric("optimum", optimum);
            observations.metric("loss", rounded(self.as_sent / optimum - 1.0));
            observations.metric(Metric::SHARE_OF_OPTIMUM, optimum / measured);
        }
        Ok(observations)
    }
}
