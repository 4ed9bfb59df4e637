//! Measuring an unknown die through the protocol alone.
//!
//! `survey` finds its scale with the tools of `probe`, then `additive` or `follow` measures and
//! fits one family of pulse laws. `file` is what is written. `drift` measures what storage does.

mod additive;
pub(crate) mod drift;
mod estimate;
mod file;
mod follow;
mod probe;
mod survey;
#[cfg(test)]
mod tests;

use crate::scenario::Scenario;
use crate::{Bench, Findings, Plan, RunError};
use estimate::Estimate;
use flashrig_model::die::DieConfig;
use std::sync::{Arc, OnceLock};

/// What a plan adds to the noise, beyond its confidence interval.
pub(crate) const DEFAULT_MARGIN: f64 = 0.001;

/// Measurements take enough pages of one block for this many cells.
const CELLS: u64 = 65_536;
/// Each page costs thousands of senses, however small it is.
const MOST_PAGES: u64 = 16;
/// Fewer responsive cells than this give no statistics.
const FEWEST_LIVE_CELLS: usize = 256;

/// A pulse law, as `[model] law` spells it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Law {
    Uniform,
    Feedback,
    Gaussian,
    Follow,
}

/// Estimates, named as the keys of `[model]`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Figures(Vec<(&'static str, Estimate)>);

impl<const N: usize> From<[(&'static str, Estimate); N]> for Figures {
    fn from(figures: [(&'static str, Estimate); N]) -> Self {
        Self(figures.into())
    }
}

impl Figures {
    fn insert(&mut self, name: &'static str, estimate: Estimate) {
        self.0.push((name, estimate));
    }

    fn get(&self, name: &str) -> Option<Estimate> {
        let found = self.0.iter().find(|(known, _)| *known == name);
        found.map(|&(_, estimate)| estimate)
    }

    /// Adds the share of stuck cells, and fails if too few are left.
    fn count_stuck<'a>(
        &mut self,
        pages: impl Iterator<Item = &'a [bool]>,
    ) -> Result<(), &'static str> {
        let live: Vec<bool> = pages.flatten().copied().collect();
        let mut stuck = Estimate::mean(live.iter().map(|&live| f64::from(!live)));
        // The normal interval is too narrow for a count near zero.
        stuck.high += (1.0 / estimate::MISS).ln() / live.len() as f64;
        self.insert("stuck", stuck.map(|share| share.clamp(0.0, 1.0)));
        match live.iter().filter(|&&live| live).count() {
            ..FEWEST_LIVE_CELLS => Err("too few cells respond to pulses"),
            _ => Ok(()),
        }
    }
}

/// What was learnt of a die.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    /// The law, or why none fits.
    pub law: Result<Law, String>,
    figures: Figures,
    /// Of each cell of the block's first page, if pulses add up.
    pub hardness: Option<Vec<f64>>,
}

impl Fit {
    fn none(figures: Figures, reason: &str) -> Self {
        Self {
            law: Err(reason.to_owned()),
            figures,
            hardness: None,
        }
    }
}

/// Pulsing only these leaves each without a pulsed neighbour.
fn is_even(cell: usize) -> bool {
    cell.is_multiple_of(2)
}

fn live_neighbours(live: &[bool], cell: usize) -> impl Iterator<Item = usize> {
    [cell.wrapping_sub(1), cell + 1]
        .into_iter()
        .filter(|&neighbour| live.get(neighbour) == Some(&true))
}

/// The measurement as a plan, so that the runner guards the link, the blocks and the bus timing.
#[derive(Clone)]
pub(crate) struct Measurement {
    max_amplitude: i32,
    fit: Arc<OnceLock<Fit>>,
}

impl Measurement {
    pub(crate) fn new(max_amplitude: Option<f64>) -> Self {
        Self {
            max_amplitude: max_amplitude.map_or(i32::MAX, probe::amplitude_near),
            fit: Arc::default(),
        }
    }

    /// Makes a scenario measure its die, and do nothing else.
    pub(crate) fn replace_plan_of(&self, scenario: &mut Scenario) {
        scenario.plan = Box::new(self.clone());
        scenario.name = "characterize".into();
        (scenario.data, scenario.model.ageing) = (None, None);
    }

    /// The result, once that scenario has run.
    pub(crate) fn fit(&self) -> Option<&Fit> {
        self.fit.get()
    }
}

impl Plan for Measurement {
    fn assumed_die(&self) -> DieConfig {
        DieConfig::default()
    }

    fn run(&self, bench: &mut Bench<'_>) -> Result<Findings, RunError> {
        let (compiler, chip) = (bench.compiler(), bench.chip());
        let pages = CELLS
            .div_ceil(chip.cells_per_page() as u64)
            .clamp(2, MOST_PAGES);
        let pages = pages.min(chip.pages_per_block.into());
        // Refuses a chip that gives no levels, before anything is erased.
        let mut sense = flashrig_driver::Schedule::new();
        let plane = sense.sense(0);
        sense.output(plane);
        bench.compile(&sense)?;
        bench.for_pages(
            pages,
            |block| survey::measure(&mut probe::Probe::new(block, &compiler), self.max_amplitude),
            |fit| {
                self.fit.get_or_init(|| fit);
            },
        )?;
        Ok(Findings::default())
    }
}
