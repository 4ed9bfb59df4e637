//! What a final level costs, and how pulses behave.

use num_traits::Signed;

use crate::{
    ParameterError,
    error::require,
    exact::{Rational, integer, ratio},
};

/// The highest power of a [`Cost`].
pub const MAX_POWER: u32 = 32;

/// The cost of a cell's final level (the paper's Definition 14).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    rank: bool,
    power: u32,
}

impl Cost {
    /// For multi-level cells: the distance from the target, to a power.
    ///
    /// # Errors
    /// Unless `power` is from 1 to [`MAX_POWER`].
    pub fn mlc(power: u32) -> Result<Self, ParameterError> {
        require(
            (1..=MAX_POWER).contains(&power),
            "power",
            format!("must be from 1 to {MAX_POWER}"),
        )?;
        Ok(Self { rank: false, power })
    }

    /// For rank modulation: the same above the target, and infinite below it.
    ///
    /// # Errors
    /// Unless `power` is from 1 to [`MAX_POWER`].
    pub fn rank(power: u32) -> Result<Self, ParameterError> {
        Self::mlc(power).map(|cost| Self { rank: true, ..cost })
    }

    /// Whether ending below the target is forbidden.
    pub fn is_rank(self) -> bool {
        self.rank
    }

    /// The power that the distance is raised to.
    pub fn power(self) -> u32 {
        self.power
    }

    /// The cost of ending at `x`, the level less the target.
    pub fn of(self, x: f64) -> f64 {
        if self.rank && x < 0.0 {
            f64::INFINITY
        } else {
            x.abs().powi(self.power as i32)
        }
    }
}

/// Pulses that aim at a whole number of steps Δ, and add from 1-ε to 1+δ times their aim.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pulses {
    pub(crate) step: Rational,
    epsilon: Rational,
    delta: Rational,
}

impl Pulses {
    /// Takes Δ, ε and δ.
    ///
    /// # Errors
    /// Unless Δ > 0, 0 ≤ ε < 1, 0 ≤ δ ≤ 10 and ε + δ ≥ 0.01.
    pub fn new(step: Rational, epsilon: Rational, delta: Rational) -> Result<Self, ParameterError> {
        require(step.is_positive(), "step", "must be above 0")?;
        require(
            (integer(0)..integer(1)).contains(&epsilon),
            "epsilon",
            "must be at least 0 and below 1",
        )?;
        require(
            (integer(0)..=integer(10)).contains(&delta),
            "delta",
            "must be from 0 to 10",
        )?;
        // Costs are averaged over the noise, by a subtraction that a narrow range would ruin.
        require(
            &epsilon + &delta >= ratio(1, 100),
            "delta",
            "and epsilon must add up to at least 0.01",
        )?;
        Ok(Self {
            step,
            epsilon,
            delta,
        })
    }

    pub(crate) fn least_gain(&self) -> Rational {
        integer(1) - &self.epsilon
    }

    pub(crate) fn most_gain(&self) -> Rational {
        integer(1) + &self.delta
    }
}
