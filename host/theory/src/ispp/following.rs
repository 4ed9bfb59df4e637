//! Where a rising staircase leaves cells whose level follows the amplitude.

use crate::{
    ParameterError,
    error::require,
    open_loop::{check_scale, normal_below},
};

/// Hardness is integrated this many standard deviations to either side.
const HARDNESS_RANGE: f64 = 7.0;
/// Bounds the work: the most hardness values to either side of the mean.
const MAX_NODES: f64 = 2000.0;
/// A way to finish that is less likely than this is left out.
const NEGLIGIBLE: f64 = 1e-16;

/// The pulse law of real NAND: a pulse of amplitude A lifts a cell to αA plus Gaussian noise,
/// unless the cell is higher already. The hardness α is Gaussian over cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Following {
    hardness: f64,
    hardness_sigma: f64,
    sigma: f64,
}

impl Following {
    /// Takes α's mean and standard deviation, and that of the noise, which is a level.
    ///
    /// # Errors
    /// Unless `hardness` and `sigma` are positive, and `hardness_sigma` is from 0 to a seventh of
    /// `hardness`.
    pub fn new(hardness: f64, hardness_sigma: f64, sigma: f64) -> Result<Self, ParameterError> {
        check_scale("hardness", hardness)?;
        check_scale("sigma", sigma)?;
        require(
            (0.0..=hardness / HARDNESS_RANGE).contains(&hardness_sigma),
            "hardness_sigma",
            "must be from 0 to a seventh of the hardness, so that every cell's is positive",
        )?;
        Ok(Self {
            hardness,
            hardness_sigma,
            sigma,
        })
    }
}

/// A cell ends where the first pulse to pass the verify level put it. So the final level is a
/// mixture, over hardness and round, of Gaussians cut off below that level.
#[derive(Debug, Clone)]
pub(super) struct Passes {
    verify: f64,
    sigma: f64,
    /// The chance of taking a pulse, and the mean level that it gives.
    pulses: Vec<(f64, f64)>,
    unfinished: f64,
}

impl Passes {
    pub fn new(law: Following, amplitudes: &[f64], verify: f64) -> Result<Self, ParameterError> {
        // The trapezoid rule is exact to rounding once a node moves a level by half the noise.
        let largest = amplitudes.iter().fold(0.0, |most, a| a.abs().max(most));
        let spacing = (law.sigma / (largest * law.hardness_sigma)).min(1.0) / 2.0;
        let nodes = (HARDNESS_RANGE / spacing).ceil();
        require(
            nodes <= MAX_NODES,
            "sigma",
            format!(
                "must be at least {:.3e} for this hardness_sigma",
                law.sigma * nodes / MAX_NODES * 1.01
            ),
        )?;
        let (mut pulses, mut unfinished) = (Vec::new(), 0.0);
        for z in (-nodes as i32..=nodes as i32).map(|node| f64::from(node) * spacing) {
            let mut chance = density(z) * spacing;
            for amplitude in amplitudes {
                let mean = (law.hardness + law.hardness_sigma * z) * amplitude;
                let stays = normal_below((verify - mean) / law.sigma);
                if chance * (1.0 - stays) > NEGLIGIBLE {
                    pulses.push((chance, mean));
                }
                chance *= stays;
            }
            unfinished += chance;
        }
        Ok(Self {
            verify,
            sigma: law.sigma,
            pulses,
            unfinished,
        })
    }

    pub fn unfinished(&self) -> f64 {
        self.unfinished
    }

    /// The probability of finishing at `level` or above.
    pub fn above(&self, level: f64) -> f64 {
        let level = level.max(self.verify);
        let tails = self.pulses.iter();
        tails
            .map(|(chance, mean)| chance * normal_below((mean - level) / self.sigma))
            .sum()
    }

    /// A level that under one cell in 10⁹ passes.
    pub fn highest(&self) -> f64 {
        let mut overshoot = self.sigma;
        while self.above(self.verify + overshoot) > 1e-9 {
            overshoot *= 1.1;
        }
        self.verify + overshoot
    }

    /// Of the cells that finish.
    pub fn mean_and_sigma(&self) -> (f64, f64) {
        let (mut first, mut second) = (0.0, 0.0);
        for (chance, mean) in &self.pulses {
            let z = (mean - self.verify) / self.sigma;
            first += chance * (z * normal_below(z) + density(z));
            second += chance * ((z * z + 1.0) * normal_below(z) + z * density(z));
        }
        let finished = self.above(self.verify);
        let (first, second) = (first / finished, second / finished);
        (
            self.verify + self.sigma * first,
            self.sigma * (second - first * first).max(0.0).sqrt(),
        )
    }
}

/// The standard normal density.
fn density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt()
}
