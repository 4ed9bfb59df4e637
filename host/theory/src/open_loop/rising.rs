//! The sum of normal increments whose negative values count as zero.

use super::normal_below;

/// Lattice points to a standard deviation of one increment.
const FINENESS: f64 = 128.0;
/// Past this many points a lattice is made coarser, which bounds the cost of a convolution.
const MAX_POINTS: usize = 3000;
/// A tail lighter than this is dropped.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) enum Sum {
    /// No increment is ever likely to be negative.
    Normal { mean: f64, deviation: f64 },
    Clipped {
        lattice: Lattice,
        /// The chance that every increment is zero.
        unmoved: f64,
    },
}

impl Sum {
    /// Of `count` increments, each with this mean and standard deviation before clipping.
    pub fn new(mean: f64, deviation: f64, count: u32) -> Self {
        let (clipped, rounds) = (normal_below(-mean / deviation), f64::from(count));
        if clipped * rounds < 1e-9 {
            return Self::Normal {
                mean: mean * rounds,
                deviation: deviation * rounds.sqrt(),
            };
        }
        let spacing = deviation / FINENESS;
        let below = |point: u32| match point {
            0 => 0.0,
            _ => normal_below(((f64::from(point) - 0.5) * spacing - mean) / deviation),
        };
        let points = 0..((mean / deviation + 8.0) * FINENESS) as u32;
        let one = Lattice {
            first: 0.0,
            spacing,
            masses: points.map(|at| below(at + 1) - below(at)).collect(),
        };
        let mut lattice = one.clone();
        for bit in (0..count.ilog2()).rev() {
            lattice = lattice.plus(lattice.clone());
            if count >> bit & 1 == 1 {
                lattice = lattice.plus(one.clone());
            }
        }
        Self::Clipped {
            lattice,
            unmoved: clipped.powf(rounds),
        }
    }

    /// The probability of a sum under `level`, which is positive.
    pub fn below(&self, level: f64) -> f64 {
        match self {
            Self::Normal { mean, deviation } => normal_below((level - mean) / deviation),
            Self::Clipped { lattice, unmoved } => {
                let masses = lattice.masses.iter().zip(0..);
                let shares = masses.map(|(mass, index)| {
                    let point = lattice.first + f64::from(index) * lattice.spacing;
                    let share = (level - point) / lattice.spacing + 0.5;
                    match point == 0.0 {
                        true => unmoved + (mass - unmoved) * (2.0 * share - 1.0).clamp(0.0, 1.0),
                        false => mass * share.clamp(0.0, 1.0),
                    }
                });
                shares.sum()
            }
        }
    }

    /// A bound on the error of a difference of two values of [`below`](Self::below).
    pub fn accuracy(&self) -> f64 {
        match self {
            Self::Normal { .. } => 1e-8,
            Self::Clipped { .. } => 1e-4,
        }
    }
}

/// Probabilities at evenly spaced points.
#[derive(Clone)]
pub(super) struct Lattice {
    first: f64,
    spacing: f64,
    masses: Vec<f64>,
}

impl Lattice {
    /// The sum of two independent variables. `other` is on this lattice or a finer one.
    fn plus(&self, mut other: Self) -> Self {
        while other.spacing < self.spacing {
            other = other.coarser();
        }
        let mut masses = vec![0.0; self.masses.len() + other.masses.len() - 1];
        for (index, mass) in self.masses.iter().enumerate() {
            for (sum, other) in masses[index..].iter_mut().zip(&other.masses) {
                *sum += mass * other;
            }
        }
        let matters = |mass: &f64| *mass > NEGLIGIBLE;
        let start = masses.iter().position(matters).unwrap_or(0);
        let end = masses.iter().rposition(matters).unwrap_or(0);
        let sum = Self {
            first: self.first + other.first + start as f64 * self.spacing,
            spacing: self.spacing,
            masses: masses[start..=end].to_vec(),
        };
        match sum.masses.len() > MAX_POINTS {
            true => sum.coarser(),
            false => sum,
        }
    }

    /// Drops every other point, and shares its mass between its neighbours to keep the mean.
    fn coarser(&self) -> Self {
        let mut masses = vec![0.0; self.masses.len() / 2 + 1];
        for (index, mass) in self.masses.iter().enumerate() {
            masses[index / 2] += mass / 2.0;
            masses[index.div_ceil(2)] += mass / 2.0;
        }
        Self {
            spacing: 2.0 * self.spacing,
            masses,
            ..*self
        }
    }
}
