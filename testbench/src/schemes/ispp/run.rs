//! Programming states by a staircase, and measuring where each state's cells lie.

use super::Baseline;
use super::forecast::Outlook;
use crate::judge::Statistic;
use crate::schemes::kit::*;
use crate::schemes::survey;
use flashrig_storage::aim::on_device;
use flashrig_storage::ispp::{Ispp, Reading, Staircase, Tracking};

/// Scan steps to the narrowest state's standard deviation. Sheppard's correction lets moments do
/// with few; a cost has no such correction.
const STEPS_PER_SIGMA: f64 = 4.0;
const STEPS_PER_SIGMA_WITH_COST: f64 = 16.0;
const MAX_STEPS: f64 = 990.0;
/// Real NAND erases to a broad spread below 0, which this many coarse steps cover.
const ERASED_STEPS: u32 = 24;

pub(super) struct IsppPlan {
    baseline: Baseline,
    staircase: Staircase,
    scan: Scan,
    outlook: Outlook,
    /// Each programmed state's cost, under the adding law.
    costs: Vec<Statistic>,
    read: Option<String>,
    /// The cells that are scanned, unless all are.
    sample: u64,
}

/// The cells that were scanned.
#[derive(Default, AddAssign)]
struct Census {
    /// By state and then by step. The last row holds the cells that did not finish.
    counts: Bins<Bins>,
    /// The state, the step and the true level of each cell that lay outside the scan.
    outside: Listed<(usize, usize, f64)>,
}

fn scan_for(baseline: &Baseline) -> Scan {
    let states = &baseline.staircase.states;
    let top = 1.1 * states[states.len() - 1].highest;
    let narrowest = states.iter().map(|state| state.sigma).fold(top, f64::min);
    let ticks = GRID.ticks(top) as i64;
    let (fineness, bottom) = match baseline.costs {
        Some(_) => (STEPS_PER_SIGMA_WITH_COST, 0),
        None => (STEPS_PER_SIGMA, -ticks * 3 / 4),
    };
    let steps = (top / narrowest * fineness).clamp(32.0, MAX_STEPS) as u32;
    Scan::new(&[(bottom, 0, ERASED_STEPS), (0, ticks, steps)])
}

impl IsppPlan {
    pub(super) fn new(params: &Params, die: Option<&KnownDie>) -> Result<Self, InputError> {
        let baseline = Baseline::read(params)?;
        let (scan, planned) = (scan_for(&baseline), &baseline.staircase);
        let mut staircase = Staircase::new(
            planned.amplitudes.iter().copied().map(on_device).collect(),
            planned.states.iter().map(|state| on_device(state.verify)),
        );
        if params.get("verify_window")? {
            staircase = staircase.windowed(|level| baseline.rounds_near(level));
        }
        let rounds = planned.amplitudes.len() as u32;
        let costs = baseline.costs.iter().flat_map(|costs| {
            (planned.states.iter().zip(&baseline.targets)).map(|(state, target)| {
                let cost = |level: f64, _| costs.cost.of((level - target).abs());
                Statistic::new(&scan, cost, |from, to| state.probability(from, to), rounds)
            })
        });
        Ok(Self {
            costs: costs.collect(),
            outlook: Outlook::new(params, &baseline, &scan, die)?,
            read: params.optional("read")?,
            sample: params.within("sample", 1..=u64::MAX)?,
            baseline,
            staircase,
            scan,
        })
    }

    /// The cost, averaged over the states with equal weight.
    fn expected_cost(&self) -> Option<Expect> {
        let by_theory = self.outlook.is_by_theory() && !self.outlook.knows_die;
        let expected = self.baseline.costs.as_ref().filter(|_| by_theory)?.baseline;
        let exact = (self.baseline.staircase.states.iter()).filter_map(|it| it.cost);
        let costs: Vec<_> = self.costs.iter().cloned().zip(exact).collect();
        Some(Expect::sampled("mean-cost", expected, move |sample| {
            let count = costs.len() as f64;
            let bands = costs.iter().zip(sample.sizes);
            let bands =
                bands.map(|((cost, exact), &it)| cost.band(*exact, it, sample.false_alarm / count));
            bands.fold((0.0, 0.0), |sum, it| {
                (sum.0 + it.0 / count, sum.1 + it.1 / count)
            })
        }))
    }

    /// Counts a page's cells from the `digits` of its scan.
    fn census(
        &self,
        block: &mut Block<'_>,
        page: u32,
        unfinished: &BitPlane,
        digits: &[BitPlane],
    ) -> Result<Census, RunError> {
        let states = block.written(page).map_or(Vec::new(), |data| data.values());
        let (steps, middles) = (self.scan.steps(digits), self.scan.middles());
        let last = self.outlook.states.len();
        let mut counts = Bins(vec![Bins(vec![0; middles.len()]); last + 1]);
        for (cell, (&state, &step)) in states.iter().zip(&steps).enumerate() {
            let row = match unfinished.get(cell) {
                true => last,
                false => state.into(),
            };
            counts[row][usize::from(step)] += 1;
        }

        // Only the cells whose levels are judged are worth further senses.
        let judged = usize::from(!self.outlook.knows_die)..last;
        let mut found = Vec::new();
        if (counts[judged.clone()].iter()).any(|it| it[0] + it[middles.len() - 1] > 0) {
            let is_judged = |at: usize| !unfinished.get(at) && judged.contains(&states[at].into());
            let steps = (0..steps.len()).map(|at| if is_judged(at) { steps[at] } else { 1 });
            found = self.scan.follow_up(block, page, &Vec::from_iter(steps))?;
        }
        let levels = std::iter::once_with(|| survey::levels(&self.scan, &steps, &found));
        let targets = [&[0.0], &self.baseline.targets[..]].concat();
        let targets = states.iter().map(|&it| targets[usize::from(it)]);
        block.record_levels(page, levels.flatten().zip(targets).map(|it| (it.1, it.0)));
        let outside = found
            .iter()
            .map(|&(at, level)| (states[at].into(), steps[at].into(), level));
        let outside = Listed(outside.collect());
        Ok(Census { counts, outside })
    }

    /// A statistic's mean over a state, where `value` is what it makes of a level.
    fn mean(
        &self,
        census: &Census,
        state: usize,
        of: &Statistic,
        value: impl Fn(f64) -> f64,
    ) -> f64 {
        let (counts, middles) = (&census.counts[state], self.scan.middles());
        let outside = census.outside.iter().filter(|cell| cell.0 == state);
        let further = outside.map(|&(_, step, level)| value(level) - value(middles[step]));
        of.measure(counts) + further.sum::<f64>() / counts.total() as f64
    }

    /// Each state's mean and standard deviation, and the cost.
    fn observe_states(&self, census: &Census, seen: &mut Observations) {
        let sizes: Vec<u64> = census.counts.iter().map(Bins::total).collect();
        let (mut predicted_spread, mut measured_spread) = (0.0, 0.0);
        for (state, predicted) in self.outlook.states.iter().enumerate() {
            let shift = self.mean(census, state, &predicted.first, |level| level);
            let square = |level: f64| (level - predicted.mean).powi(2);
            let second = self.mean(census, state, &predicted.second, square).max(0.0);
            let sigma = (second - shift * shift).max(0.0).sqrt();
            for (figure, value) in [("mean", predicted.mean + shift), ("sigma", sigma)] {
                let name = format!("{figure}-{state}");
                let moment = Observation::new(&name, value).among([sizes[state]]);
                seen.add(moment.or_unsampled("no cell finished in this state"));
                if state == 0 && self.costs.is_empty() {
                    seen.metric(&name, value);
                }
            }
            if state > 0 {
                // About the predicted mean, so that a state that has drifted counts as a wide one.
                predicted_spread += predicted.sigma;
                measured_spread += second.sqrt();
            }
        }
        let (programmed, unfinished) = (&sizes[1..sizes.len() - 1], sizes[sizes.len() - 1]);
        let cells = sizes.iter().sum();
        seen.add(Observation::share("unfinished-share", unfinished, cells));
        if programmed.contains(&0) {
            let reason = "no cell finished in a state";
            return seen.add(Observation::unsampled("mean-cost", reason));
        }

        let mut share = predicted_spread / measured_spread;
        if let Some(costs) = &self.baseline.costs {
            let each = (1..).zip(&self.costs).zip(&self.baseline.targets);
            let cost = each.map(|((state, statistic), target)| {
                let cost = |level: f64| costs.cost.of((level - target).abs());
                self.mean(census, state, statistic, cost)
            });
            let cost = cost.sum::<f64>() / self.costs.len() as f64;
            seen.add(Observation::new("mean-cost", cost).among(programmed.iter().copied()));
            let Some(&optimum) = costs.optimum.iter().flatten().last() else {
                return;
            };
            seen.metric("optimum", optimum);
            share = optimum / cost;
        }
        let finished = 1.0 - unfinished as f64 / (cells - sizes[0]) as f64;
        if share.is_finite() {
            seen.metric(Metric::SHARE_OF_OPTIMUM, share * finished);
        }
    }

    /// How the scanned cells read at the planned levels, and at the best ones.
    fn observe_reads(&self, census: &Census, seen: &mut Observations) {
        let finished = &census.counts[..census.counts.len() - 1];
        let cells = census.counts.iter().map(Bins::total).sum::<u64>() as f64;
        let mut right = vec![0; finished.len()];
        // The most cells read rightly so far, if the steps so far read as this state or lower ones.
        let mut most = right.clone();
        for (step, level) in self.scan.middles().into_iter().enumerate() {
            let state = (self.outlook.read_levels).partition_point(|&border| border <= level);
            right[state] += finished[state][step];
            let mut best = 0;
            for (most, counts) in most.iter_mut().zip(finished) {
                best = best.max(*most + counts[step]);
                *most = best;
            }
        }
        let erased = finished[0].total();
        let misread = Observation::share("misread-erased", erased - right[0], erased);
        seen.add(misread.or_unsampled("no cell was left erased"));
        let rate = |right: u64| (cells - right as f64) / cells;
        seen.metric("fixed-read-error-rate", rate(right.iter().sum()));
        seen.metric("best-read-error-rate", rate(most[most.len() - 1]));
    }
}

impl Experiment for IsppPlan {
    fn assumed_die(&self) -> DieConfig {
        self.baseline.die.clone()
    }

    fn stores_data(&self) -> bool {
        true
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn forecast(&self) -> Forecast {
        let may_track = self.read.as_deref().is_none_or(|read| read == "tracked");
        let states = self.outlook.expectations(may_track);
        Forecast::new(self.expected_cost().into_iter().chain(states)).notes(
            self.baseline
                .costs
                .as_ref()
                .map(|costs| costs.comparison().1),
        )
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let usual = bench.data().map_or("scan", |_| "tracked");
        let (read, outlook) = (self.read.as_deref().unwrap_or(usual), &self.outlook);
        let reading = match read {
            "scan" => Reading::Scanning(self.scan.clone(), outlook.read_levels.clone()),
            _ => Reading::At(outlook.read_levels.clone()),
        };
        let mut store = Ispp::new(&bench.compiler(), &self.staircase, reading)?;
        if read == "tracked" {
            store = store.tracking(Tracking::new(outlook.written.clone(), outlook.read_noise));
        }
        let scan = bench.compile(&self.scan.schedule())?;
        let sampled = self.sample.div_ceil(bench.chip().cells_per_page() as u64);
        let look = |block: &mut Block<'_>, page, unfinished, senses| {
            let digits = match read {
                "scan" => senses,
                _ if block.page_index(page) < sampled => block.run(&scan, page, &[])?.planes,
                _ => return Ok(Census::default()),
            };
            self.census(block, page, &unfinished, &digits)
        };
        let mut census = Census::default();
        bench.store(&store, look, |page| census += page)?;

        let mut seen = Observations::default();
        self.observe_states(&census, &mut seen);
        self.observe_reads(&census, &mut seen);
        let (edges, marks) = (self.scan.edges(), outlook.read_levels.clone());
        let histogram = Histogram::of_rows(edges, marks, &census.counts, outlook.states.len());
        seen.histogram(histogram.with_forecast(outlook.shares.iter().copied()));
        Ok(seen)
    }
}
