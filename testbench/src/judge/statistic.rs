//! The mean, over cells, of a value that depends on the scan step that a cell is in.

use flashrig_driver::grid;
use flashrig_storage::Scan;

/// Allows for the numerical error of a predicted distribution, as a share of the mean value.
const NUMERICAL_ERROR: f64 = 1e-4;

/// A value for each scan step, and how likely a correct device is to leave a cell there.
#[derive(Clone)]
pub(crate) struct Statistic {
    values: Vec<f64>,
    probabilities: Vec<f64>,
    /// How far the expectation can be off, through numerics and the device's rounding.
    slack: f64,
}

impl Statistic {
    /// `value` takes a step's middle and width. `probability` is that of a range of levels, which
    /// the device's rounding can move by `drift` ticks.
    pub fn new(
        scan: &Scan,
        value: impl Fn(f64, f64) -> f64,
        probability: impl Fn(f64, f64) -> f64,
        drift: u32,
    ) -> Self {
        let edges = scan.edges();
        let steps = edges.windows(2);
        let values = steps.map(|ends| value(ends[0].midpoint(ends[1]), ends[1] - ends[0]));
        let values: Vec<_> = values.collect();

        let mut probabilities = scan.shares(&probability);
        let total: f64 = probabilities.iter().sum();
        probabilities.iter_mut().for_each(|share| *share /= total);

        let drift = grid::units(drift as i32);
        let jumps = values.windows(2).zip(&edges[1..]);
        let rounding = jumps.map(|(pair, edge)| {
            (pair[1] - pair[0]).abs() * probability(edge - drift, edge + drift)
        });
        let sizes = values.iter().zip(&probabilities);
        let size: f64 = sizes.map(|(value, share)| value.abs() * share).sum();
        Self {
            slack: rounding.sum::<f64>() + NUMERICAL_ERROR * size,
            values,
            probabilities,
        }
    }

    /// The mean over cells with these counts by step.
    pub fn measure(&self, counts: &[u64]) -> f64 {
        let weighted = self.values.iter().zip(counts);
        let total: f64 = weighted.map(|(value, &count)| value * count as f64).sum();
        total / counts.iter().sum::<u64>() as f64
    }

    /// The band that the mean of `cells` cells leaves with probability at most `false_alarm`.
    ///
    /// It is drawn about the mean that the scan should show. The scan's resolution sets that a
    /// little apart from `exact`, the mean of the true levels, so the band is stretched by the gap.
    pub fn band(&self, exact: f64, cells: u64, false_alarm: f64) -> (f64, f64) {
        let scanned = self.expectation(|value| value);
        let allowed = (2.0 / false_alarm).ln() / cells as f64;
        (
            scanned.min(exact) - self.deviation(scanned, -1.0, allowed) - self.slack,
            scanned.max(exact) + self.deviation(scanned, 1.0, allowed) + self.slack,
        )
    }

    fn expectation(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.possible()
            .map(|(&value, share)| of(value) * share)
            .sum()
    }

    fn possible(&self) -> impl Iterator<Item = (&f64, &f64)> {
        let steps = self.values.iter().zip(&self.probabilities);
        steps.filter(|&(_, &share)| share > 0.0)
    }

    /// Chernoff's bound: for any λ > 0, a mean of n values passes its expectation by
    /// (allowed + ln E exp(λ(X − EX))) / λ with probability at most exp(−n · allowed).
    fn deviation(&self, mean: f64, side: f64, allowed: f64) -> f64 {
        let variance = self.expectation(|value| (value - mean).powi(2));
        if variance == 0.0 {
            return 0.0;
        }
        // Search about the best λ for normal values, or lower if a far step would overflow there.
        let distances = self.possible().map(|(value, _)| (value - mean).abs());
        let furthest = distances.fold(0.0, f64::max);
        let normal = (2.0 * allowed / variance).sqrt().min(32.0 / furthest);
        let bound = |quarters: i32| {
            let rate = normal * (f64::from(quarters) / 4.0).exp2();
            let growth = self.expectation(|value| (side * rate * (value - mean)).exp_m1());
            (allowed + growth.ln_1p()) / rate
        };
        // The bound falls and then rises, so bisection finds its least.
        let tried = Vec::from_iter(-100..24);
        bound(tried.partition_point(|&it| bound(it + 1) < bound(it)) as i32 - 100)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_certainty_has_a_narrow_band() {
        let statistic = Statistic {
            values: vec![0.0, 1.0],
            probabilities: vec![1.0, 1e-200],
            slack: 0.0,
        };
        assert!(statistic.band(0.0, 1000, 1e-7).1 < 1e-3);
    }

    #[test]
    fn the_band_holds_against_the_exact_law_of_a_skewed_sum() {
        const CELLS: usize = 400;
        let (values, shares) = ([0, 1, 9], [0.6, 0.39, 0.01]);
        let statistic = Statistic {
            values: values.map(|value| value as f64).to_vec(),
            probabilities: shares.to_vec(),
            slack: 0.0,
        };
        let mut sums = vec![1.0];
        for _ in 0..CELLS {
            let mut next = vec![0.0; sums.len() + 9];
            for (sum, chance) in sums.iter().enumerate() {
                for (value, share) in values.iter().zip(shares) {
                    next[sum + value] += chance * share;
                }
            }
            sums = next;
        }
        let (low, high) = statistic.band(0.48, CELLS as u64, 1e-7);
        let (low, high) = (low * CELLS as f64, high * CELLS as f64);
        for tail in [&sums[..low.ceil() as usize], &sums[high as usize + 1..]] {
            let chance: f64 = tail.iter().sum();
            assert!((5e-10..=5e-8).contains(&chance), "{chance}");
        }
    }
}
