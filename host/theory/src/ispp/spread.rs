//! Where the cells of one state lie, and what storage and read noise do to that.

use std::sync::LazyLock;

use super::following::density;
use crate::open_loop::normal_below;

/// Normal noise is followed this many standard deviations out, and an exponential tail this many
/// of its scales.
pub(super) const NORMAL_REACH: f64 = 7.0;
const TAIL_REACH: f64 = 24.0;
/// The points at which a scatter's distribution function is tabulated.
const TABLE_POINTS: usize = 4096;

/// That table for scatter with no tails, which is the same whatever its size.
static NORMAL_TABLE: LazyLock<Vec<f64>> = LazyLock::new(|| tabulated(NORMAL_REACH, normal_below));

/// A distribution function at the upper ends of equal steps from `-reach` to `reach`.
fn tabulated(reach: f64, below: impl Fn(f64) -> f64) -> Vec<f64> {
    let step = 2.0 * reach / (TABLE_POINTS - 1) as f64;
    let point = |index: usize| below(index as f64 * step - reach);
    (1..TABLE_POINTS).map(point).collect()
}

/// The distribution of a state's levels, in equal bins.
#[derive(Debug, Clone, PartialEq)]
pub struct Spread {
    /// The lower end of the first bin.
    origin: f64,
    width: f64,
    /// The share of the cells under each bin's upper end.
    below: Vec<f64>,
}

/// What storage does to a level `x`: it becomes `scale · x + shift`, plus scatter of mean 0.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Storage {
    /// The share of its level that a cell keeps. It is above 0.
    pub scale: f64,
    /// What is added to that.
    pub shift: f64,
    /// The standard deviation of the scatter's normal part.
    pub sigma: f64,
    /// The scales of its exponential parts, downwards and upwards.
    pub tails: (f64, f64),
    /// Levels, rising, each with a factor for the scatter of cells written to it.
    pub factors: Vec<(f64, f64)>,
}

impl Default for Storage {
    fn default() -> Self {
        Self {
            scale: 1.0,
            shift: 0.0,
            sigma: 0.0,
            tails: (0.0, 0.0),
            factors: Vec::new(),
        }
    }
}

impl Storage {
    fn factor(&self, level: f64) -> f64 {
        let next = self.factors.partition_point(|&(at, _)| at <= level);
        match (self.factors[..next].last(), self.factors.get(next)) {
            (Some((from, low)), Some((to, high))) => {
                low + (high - low) * (level - from) / (to - from)
            }
            (Some(&(_, only)), None) | (None, Some(&(_, only))) => only,
            (None, None) => 1.0,
        }
    }

    /// The chance that the scatter, at a factor of 1, is under `value`: the normal-Laplace law.
    fn scatter_below(&self, value: f64) -> f64 {
        let (down, up) = self.tails;
        let sigma = self.sigma.max((down + up) * 1e-3);
        let z = (value + up - down) / sigma;
        // exp(r²/2 − rz) Φ(z − r), by Mills's ratio where the first factor would overflow.
        let tail = |scale: f64, z: f64| match sigma / scale {
            _ if scale == 0.0 => 0.0,
            rate if rate - z > 30.0 => scale * density(z) / (rate - z),
            rate => scale * (rate * (rate / 2.0 - z)).exp() * normal_below(z - rate),
        };
        normal_below(z) - (tail(up, z) - tail(down, -z)) / (down + up).max(f64::MIN_POSITIVE)
    }
}

impl Spread {
    /// From the weight of each bin.
    pub(super) fn new(origin: f64, width: f64, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let sums = weights.iter().scan(0.0, |sum, weight| {
            *sum += weight.max(0.0) / total;
            Some(*sum)
        });
        let mut below: Vec<f64> = sums.collect();
        // Bins that hold nothing worth a float's last digit only cost time.
        let first = below.partition_point(|&share| share < 1e-15);
        let last = below.partition_point(|&share| share < below[below.len() - 1] - 1e-15);
        below.truncate(last + 1);
        below.drain(..first.min(last));
        Self {
            origin: origin + first.min(last) as f64 * width,
            width,
            below,
        }
    }

    /// From a distribution function that runs from 0 to 1 between `from` and `to`.
    pub(super) fn of(from: f64, to: f64, bins: usize, between: impl Fn(f64, f64) -> f64) -> Self {
        let width = (to - from) / bins as f64;
        let edge = |bin: usize| from + bin as f64 * width;
        let weights: Vec<_> = (0..bins)
            .map(|it| between(edge(it), edge(it + 1)))
            .collect();
        Self::new(from, width, &weights)
    }

    /// A normal distribution. With no spread, its cells lie just above `mean`.
    pub fn normal(mean: f64, sigma: f64) -> Self {
        if sigma == 0.0 {
            return Self::new(mean, 1e-7, &[1.0]);
        }
        let reach = NORMAL_REACH * sigma;
        let below = |level: f64| normal_below((level - mean) / sigma);
        Self::of(mean - reach, mean + reach, 224, |a, b| below(b) - below(a))
    }

    /// The middle and the share of each bin.
    fn bins(&self) -> impl Iterator<Item = (f64, f64)> {
        let lower = std::iter::once(&0.0).chain(&self.below);
        let shares = self.below.iter().zip(lower).map(|(to, from)| to - from);
        ((0..).map(|bin| self.origin + (f64::from(bin) + 0.5) * self.width)).zip(shares)
    }

    /// The lowest and the highest level.
    pub fn ends(&self) -> (f64, f64) {
        let span = self.width * self.below.len() as f64;
        (self.origin, self.origin + span)
    }

    /// The share of the cells under `level`.
    pub fn below(&self, level: f64) -> f64 {
        let place = ((level - self.origin) / self.width).clamp(0.0, self.below.len() as f64);
        let Some(&upper) = self.below.get(place as usize) else {
            return 1.0;
        };
        let lower = (place as usize)
            .checked_sub(1)
            .map_or(0.0, |it| self.below[it]);
        // `fract` would be a call into the maths library.
        (lower + (upper - lower) * (place - place as usize as f64)).min(1.0)
    }

    /// The share of the cells in `[from, to)`.
    pub fn probability(&self, from: f64, to: f64) -> f64 {
        (self.below(to) - self.below(from)).max(0.0)
    }

    /// The mean level.
    pub fn mean(&self) -> f64 {
        self.bins().map(|(level, share)| level * share).sum()
    }

    /// The standard deviation.
    pub fn sigma(&self) -> f64 {
        let mean = self.mean();
        let squares = self.bins().map(|(level, it)| (level - mean).powi(2) * it);
        squares.sum::<f64>().sqrt()
    }

    /// After each cell has gained one of these amounts, each given with its chance.
    pub(super) fn raised(&self, gains: &[(f64, f64)]) -> Self {
        let most = gains.iter().map(|gain| gain.0).fold(0.0, f64::max);
        let width = self.width.max(most / 512.0);
        let mut kernel = vec![0.0; (most / width) as usize + 2];
        for (gain, chance) in gains {
            let place = gain.max(0.0) / width;
            kernel[place as usize] += chance * (1.0 - place.fract());
            kernel[place as usize + 1] += chance * place.fract();
        }
        let (from, to) = self.ends();
        let edge = |bin: usize| from + bin as f64 * width;
        let bins = ((to - from) / width).ceil() as usize;
        let mut weights = vec![0.0; bins + kernel.len()];
        for bin in 0..bins {
            let share = self.probability(edge(bin), edge(bin + 1));
            (weights[bin..].iter_mut().zip(&kernel)).for_each(|(to, it)| *to += share * it);
        }
        Self::new(from, width, &weights)
    }

    /// With the cells over `top` held just under it.
    pub(super) fn saturated(mut self, top: f64) -> Self {
        let bins = ((top - self.origin) / self.width).round().max(1.0) as usize;
        if bins < self.below.len() {
            self.below.truncate(bins);
            self.below[bins - 1] = 1.0;
        }
        self
    }

    /// With normal noise added.
    pub fn blurred(&self, sigma: f64) -> Self {
        self.stored(&Storage {
            sigma,
            ..Storage::default()
        })
    }

    /// After storage.
    pub fn stored(&self, storage: &Storage) -> Self {
        let moved = Self {
            origin: storage.scale * self.origin + storage.shift,
            width: storage.scale.max(1e-9) * self.width,
            below: self.below.clone(),
        };
        let (down, up) = storage.tails;
        let reach = NORMAL_REACH * storage.sigma + TAIL_REACH * down.max(up);
        if reach == 0.0 {
            return moved;
        }
        let step = 2.0 * reach / (TABLE_POINTS - 1) as f64;
        let table = Self {
            origin: -reach,
            width: step,
            below: match down + up > 0.0 {
                true => tabulated(reach, |value| storage.scatter_below(value)),
                false => NORMAL_TABLE.clone(),
            },
        };

        let factors = self
            .bins()
            .map(|(level, _)| storage.factor(level).max(1e-9));
        let factors: Vec<_> = factors.collect();
        let widest = reach * factors.iter().copied().fold(0.0, f64::max);
        let width = moved.width.max(widest / 256.0);
        // A whole number of bins, so that a slight scatter moves no cell to another bin's middle.
        let origin = moved.origin - (widest / width).ceil() * width;
        let mut weights = vec![0.0; ((moved.ends().1 + widest - origin) / width) as usize + 2];
        for ((level, share), factor) in moved.bins().zip(factors) {
            let bin_of = |level: f64| ((level - origin) / width) as usize;
            let (first, last) = (
                bin_of(level - reach * factor),
                bin_of(level + reach * factor),
            );
            let mut lower = 0.0;
            for (bin, weight) in weights.iter_mut().enumerate().take(last + 1).skip(first) {
                let upper = table.below((origin + (bin + 1) as f64 * width - level) / factor);
                *weight += share * (upper - lower);
                lower = upper;
            }
        }
        Self::new(origin, width, &weights)
    }
}
