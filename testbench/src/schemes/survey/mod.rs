//! What the kinds that aim cells at one level share: write pages, scan them, and count the levels.

pub(super) mod follow;
#[cfg(test)]
pub(super) mod tests;
pub(super) mod window;

use crate::schemes::kit::*;
use flashrig_storage::aim::Aim;

/// A sound die leaves no cell in a step whose forecast share is under this.
const NEVER: f64 = 1e-11;

/// A loss to the precision with which it is known.
pub(super) fn rounded(loss: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (loss * 1e4).round() / 1e4 + 0.0
}

/// Each cell's level: the middle of its step, unless it was followed up and `found`.
pub(super) fn levels(scan: &Scan, steps: &[u16], found: &[(usize, f64)]) -> Vec<f64> {
    let middles = scan.middles();
    let mut levels: Vec<_> = steps.iter().map(|&it| middles[usize::from(it)]).collect();
    found.iter().for_each(|&(cell, level)| levels[cell] = level);
    levels
}

/// The keys of the die's noise: those of the law `follow`, or else these two `bounds`.
pub(super) fn noise_keys(brief: &Brief, bounds: [&str; 2]) -> Result<Value, String> {
    match brief.die()?.follows() {
        true => follow::keys_for(brief, brief.step),
        false => brief.bounds(bounds),
    }
}

/// The level that a kind aims at when it sets itself for a die.
pub(super) fn usual_target(brief: &Brief) -> Result<f64, String> {
    Ok(tidy(brief.max_level()? / 2.0))
}

/// Why the papers' results cannot hold on `die`, if more than its own pulses moves a cell there.
pub(super) fn require_undisturbed(die: &KnownDie) -> Result<(), String> {
    // A measurement finds a trace of most effects on any die.
    let trace = 1e-4 * die.max_level;
    let erased = die.erased_level.abs() + die.erased_sigma;
    let effects = [
        ("coupling", die.coupling > 1e-3),
        ("read noise", die.read_noise > trace),
        ("erased levels other than 0", erased > trace),
        ("stuck cells", die.stuck > 0.0),
    ];
    match effects.iter().find(|(_, is_there)| *is_there) {
        Some((effect, _)) => Err(format!("its theory leaves out {effect}, which the die has")),
        None => Ok(()),
    }
}

/// As [`require_undisturbed`], for a forecast that also takes all cells to respond alike.
pub(super) fn require_alike(die: &KnownDie) -> Result<(), String> {
    match die.hardness_sigma > 0.0 {
        true => Err("its theory leaves out a spread of hardness, which the die has".into()),
        false => require_undisturbed(die),
    }
}

/// Aims every cell at `target`, and reads the levels back.
pub(super) struct Survey {
    pub aim: Aim,
    pub target: f64,
    pub scan: Scan,
    /// The forecast for each step of the scan.
    pub shares: Vec<f64>,
}

/// What a [`Survey`] read back.
#[derive(Default, AddAssign)]
pub(super) struct Counts {
    pub by_step: Bins,
    /// The total cost of the cells outside the scan that were followed up.
    pub followed: f64,
}

/// The cost of a level.
type Charge<'a> = &'a (dyn Fn(f64) -> f64 + Sync);

impl Survey {
    /// `probability` is that of ending in a range of levels.
    pub fn new(aim: Aim, target: f64, scan: Scan, probability: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            shares: scan.shares(probability),
            aim,
            target,
            scan,
        }
    }

    /// Returns the counts, and observations that hold the histogram.
    pub fn run(
        &self,
        bench: &mut Bench<'_>,
        cost: Charge<'_>,
    ) -> Result<(Counts, Observations), RunError> {
        let aimer = self.aim.compile(&bench.compiler())?;
        let scan = bench.compile(&self.scan.schedule())?;
        let read = |block: &mut Block<'_>, page| self.read(block, page, &scan, cost);
        // A learning policy senses so often that the writes of a block's later pages would
        // disturb its first, which no forecast allows for. So each page is read straight away.
        let at_once = self.aim.learns() && !bench.has_age();
        let write = |block: &mut Block<'_>, page| {
            block.timed(|block| Ok(aimer.write(block, page)?))?;
            at_once.then(|| read(block, page)).transpose()
        };
        let total = bench.sum_pages(bench.pages(), None, |block| {
            block.write_and_read(write, |it, page, early| {
                early.map_or_else(|| read(it, page), Ok)
            })
        })?;
        let histogram =
            Histogram::new(self.scan.edges(), total.by_step.to_vec(), vec![self.target]);
        let mut observations = Observations::default();
        observations.histogram(histogram.with_forecast(self.shares.iter().copied()));
        Ok((total, observations))
    }

    fn read(
        &self,
        block: &mut Block<'_>,
        page: u32,
        scan: &Program,
        cost: Charge<'_>,
    ) -> Result<Counts, RunError> {
        let digits = block.run(scan, page, &[])?.planes;
        let by_step = Bins(self.scan.counts(&digits));
        let is_astray = |&step: &usize| by_step[step] > 0 && self.shares[step] < NEVER;
        let found = match [0, by_step.len() - 1].iter().any(is_astray) {
            true => (self.scan).follow_up(block, page, &self.scan.steps(&digits))?,
            false => Vec::new(),
        };
        let followed = found.iter().map(|&(_, level)| cost(level)).sum();
        let levels = std::iter::once_with(|| levels(&self.scan, &self.scan.steps(&digits), &found));
        block.record_levels(page, levels.flatten().map(|level| (self.target, level)));
        Ok(Counts { by_step, followed })
    }
}
