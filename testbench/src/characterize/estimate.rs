//! Figures with confidence intervals, and a test of a distribution's shape.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use statrs::statistics::Statistics;

/// The probability that an interval misses its true value.
pub(super) const MISS: f64 = 1e-6;
/// The normal quantile that leaves half of [`MISS`] on each side.
pub(super) const Z: f64 = 4.892;

/// Noise has no shape to see unless its variance is this many times that of the measurement.
pub(super) const VISIBLE: f64 = 10.0;

/// A measured figure, and the interval that holds the true one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub(super) fn around(value: f64, reach: f64) -> Self {
        Self {
            value,
            low: value - reach,
            high: value + reach,
        }
    }

    /// The mean of independent samples.
    pub(super) fn mean(samples: impl IntoIterator<Item = f64>) -> Self {
        let samples: Vec<f64> = samples.into_iter().collect();
        let error = (samples.iter().population_variance() / samples.len() as f64).sqrt();
        Self::around(samples.mean(), Z * error)
    }

    /// The variance of independent samples, whatever their distribution.
    pub(super) fn variance(samples: &[f64]) -> Self {
        let mean = samples.mean();
        Self::mean(samples.iter().map(|sample| (sample - mean).powi(2)))
    }

    /// The farther end's distance from the value.
    pub(super) fn reach(self) -> f64 {
        (self.value - self.low).max(self.high - self.value)
    }

    /// Allows for a systematic error of up to `slack`.
    pub(super) fn widen(self, slack: f64) -> Self {
        Self {
            low: self.low - slack,
            high: self.high + slack,
            ..self
        }
    }

    /// Applies a monotonic function.
    pub(super) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let (low, high) = (function(self.low), function(self.high));
        Self {
            value: function(self.value),
            low: low.min(high),
            high: low.max(high),
        }
    }

    /// Adds `factor` times another figure, whose errors may go the same way.
    pub(super) fn plus(self, factor: f64, other: Self) -> Self {
        Self::around(
            self.value + factor * other.value,
            self.reach() + factor.abs() * other.reach(),
        )
    }

    /// For a figure that cannot be negative: zero, unless the interval rules that out.
    pub(super) fn or_zero(self) -> Self {
        Self {
            value: if self.low > 0.0 { self.value } else { 0.0 },
            ..self.map(|value| value.max(0.0))
        }
    }

    /// The standard deviation, if this is a variance.
    pub(super) fn root(self) -> Self {
        self.or_zero().map(f64::sqrt)
    }
}

/// The shape of a pulse's noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Uniform,
    Normal,
}

impl Shape {
    /// How far samples are from this shape with their own mean and variance, as a share of what
    /// chance and the sweep's steps allow: it fits up to 1.
    ///
    /// The distance is Kolmogorov's. `blur` is the part of the variance that measuring added.
    pub(super) fn misfit(self, samples: &[f64], blur: f64) -> f64 {
        let (mean, variance) = (samples.mean(), samples.population_variance());
        if variance <= VISIBLE * blur {
            return 0.0;
        }
        let normal = Normal::standard();
        let (half_width, blur) = ((3.0 * (variance - blur)).sqrt(), blur.sqrt());
        let ramp = |x: f64| x * normal.cdf(x / blur) + blur * normal.pdf(x / blur);
        let cdf = |x: f64| match self {
            Self::Uniform => (ramp(x + half_width) - ramp(x - half_width)) / (2.0 * half_width),
            Self::Normal => normal.cdf(x / variance.sqrt()),
        };
        let mut sorted = samples.to_vec();
        sorted.sort_by(f64::total_cmp);
        let count = sorted.len() as f64;
        let gaps = (0..).zip(sorted).map(|(rank, sample): (u32, f64)| {
            (cdf(sample - mean) - (f64::from(rank) + 0.5) / count).abs()
        });
        // Dvoretzky, Kiefer and Wolfowitz's bound, and half a sweep step at the densest point.
        let allowed = ((2.0 / MISS).ln() / (2.0 * count)).sqrt() + 0.7 * blur / variance.sqrt();
        gaps.fold(0.0, f64::max) / allowed
    }
}

/// The value that `share` of the samples are under.
pub(super) fn quantile<T: Copy + PartialOrd>(samples: &[T], share: f64) -> T {
    let mut samples = samples.to_vec();
    let rank = (share * (samples.len() - 1) as f64) as usize;
    let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal);
    *samples.select_nth_unstable_by(rank, order).1
}
