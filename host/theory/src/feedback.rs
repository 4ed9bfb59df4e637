//! Programming with feedback under uniform noise: section VI of Qin, Yaakobi and Siegel,
//! *Optimized Cell Programming for Flash Memories With Quantizers* (2014).
//!
//! A voltage V raises a cell by an amount uniform on `[(α-δ₁)V, (α+δ₂)V]`. The best voltage is the
//! largest that cannot overshoot the window `[θ-Δ, θ+Δ]`. It multiplies the *gap* to the window's
//! top by a factor uniform on `[0, ρ]`, where ρ = (δ₁+δ₂)/(α+δ₂). So `t` rounds succeed when a
//! product of `t` uniform numbers is small enough, which has a closed form.
//!
//! ```
//! use flashrig_theory::{feedback::Cell, open_loop::Window};
//!
//! let cell = Cell::new(Window::new(1.0, 0.02)?, 1.0, 0.4, 0.6)?;
//! assert!((cell.probability(4)? - 0.950826).abs() < 1e-6);
//! assert_eq!(cell.least_rounds(0.9)?, 4);
//! # Ok::<(), flashrig_theory::ParameterError>(())
//! ```

#[cfg(test)]
mod tests;

use crate::{
    ParameterError,
    adaptive::{Grid, Outcome, Program, Rung, trim},
    error::require,
    open_loop::{Window, check_scale},
};

/// The most rounds that are accepted or searched.
pub const MAX_ROUNDS: u32 = 64;
/// The most amplitudes that [`Cell::share`] gives one round.
pub const MAX_AMPLITUDES: u32 = 512;

/// A cell with uniform noise, and the window that it must end in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cell {
    window: Window,
    /// α-δ₁ and α+δ₂.
    gain: [f64; 2],
}

/// The optimal policy made fit for a page, whose cells share a few amplitudes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Shared {
    /// What to send.
    pub program: Program,
    /// The probability that the program leaves a cell in its window.
    pub probability: f64,
    /// A bound on the error of `probability`, from numerics and from rounding each increment.
    pub accuracy: f64,
    /// The share of the optimal probability that is given up.
    pub loss: f64,
}

impl Cell {
    /// Takes α as `hardness`, δ₁ as `under` and δ₂ as `over`.
    ///
    /// # Errors
    /// Unless α > 0, 0 ≤ δ₁ ≤ α and δ₂ ≥ 0.
    pub fn new(
        window: Window,
        hardness: f64,
        under: f64,
        over: f64,
    ) -> Result<Self, ParameterError> {
        check_scale("hardness", hardness)?;
        require(
            (0.0..=hardness).contains(&under),
            "under",
            format!("must be from 0 to the hardness, {hardness}: a pulse cannot lower a cell"),
        )?;
        require((0.0..=1e9).contains(&over), "over", "must be from 0 to 1e9")?;
        Ok(Self {
            window,
            gain: [hardness - under, hardness + over],
        })
    }

    /// The best voltage for a cell now at `level` (Algorithm 4); 0 once it has reached the window.
    pub fn voltage(&self, level: f64) -> f64 {
        if level >= self.window.bottom() {
            0.0
        } else {
            (self.window.top() - level) / self.gain[1]
        }
    }

    /// The best probability of ending in the window.
    ///
    /// # Errors
    /// Unless `rounds` is from 1 to [`MAX_ROUNDS`].
    pub fn probability(&self, rounds: u32) -> Result<f64, ParameterError> {
        require(
            (1..=MAX_ROUNDS).contains(&rounds),
            "rounds",
            format!("must be from 1 to {MAX_ROUNDS}"),
        )?;
        Ok(1.0 - self.failure(self.window.top(), rounds))
    }

    /// The fewest rounds that succeed with at least this probability.
    ///
    /// # Errors
    /// Unless `probability` is in (0, 1] and [`MAX_ROUNDS`] rounds reach it.
    pub fn least_rounds(&self, probability: f64) -> Result<u32, ParameterError> {
        require(
            probability > 0.0 && probability <= 1.0,
            "probability",
            "must be above 0 and at most 1",
        )?;
        let enough = |&rounds: &u32| self.failure(self.window.top(), rounds) <= 1.0 - probability;
        (1..=MAX_ROUNDS).find(enough).ok_or_else(|| {
            let problem = format!("needs more than {MAX_ROUNDS} rounds: ask for less");
            ParameterError::new("probability", problem)
        })
    }

    /// Sorts cells by level into as few groups as keep the loss under `max_loss`, and gives each
    /// group one amplitude.
    ///
    /// # Errors
    /// If a parameter is out of range, the grid does not fit the window, or [`MAX_AMPLITUDES`] a
    /// round lose too much.
    pub fn share(&self, rounds: u32, max_loss: f64, grid: Grid) -> Result<Shared, ParameterError> {
        let optimum = self.probability(rounds)?;
        require(
            max_loss > 0.0 && max_loss < 1.0,
            "max_loss",
            "must be above 0 and below 1",
        )?;
        self.window.check_fits(grid)?;
        let first = self.voltage(0.0);
        grid.check_holds("hardness", first)?;
        let mut groups = 1;
        loop {
            let program = self.program(rounds, groups, grid)?;
            let (probability, accuracy) = self.success_of(&program, grid);
            let loss = (1.0 - probability / optimum).max(0.0);
            if loss < max_loss {
                return Ok(Shared {
                    program,
                    probability,
                    accuracy,
                    loss,
                });
            }
            require(
                groups < MAX_AMPLITUDES,
                "max_loss",
                format!("must be above {loss:.2e}, the loss of {groups} amplitudes a round"),
            )?;
            groups = (groups + groups.div_ceil(3)).min(MAX_AMPLITUDES);
        }
    }

    /// The probability that `program` succeeds, and a bound on its error.
    fn success_of(&self, program: &Program, grid: Grid) -> (f64, f64) {
        let ([bottom, top], [lowest, highest]) = (self.window.in_ticks(grid), program.reach());
        if bottom <= lowest && highest <= top {
            return (1.0, 0.0);
        }
        let outcome = program.outcome();
        let between = |from: i64, to: i64| {
            outcome.probability(grid.level(from as f64), grid.level(to as f64))
        };
        // Rounding moves the level by less than a tick a round, either way.
        let drift = program.rounds().len() as i64;
        let near = |end: i64| between(end - drift, end + drift);
        let accuracy = Outcome::ACCURACY + near(bottom) + near(top);
        (between(bottom, top + 1), accuracy)
    }

    /// Only ratios of gaps matter to the optimum, so the groups' edges are spaced geometrically.
    fn program(&self, rounds: u32, groups: u32, grid: Grid) -> Result<Program, ParameterError> {
        let [bottom, top] = self.window.in_ticks(grid);
        let gap = |level: i64| grid.level((top - level) as f64);
        let mut reach = [0, 0];
        let mut tables = Vec::new();
        for left in (1..=rounds).rev() {
            if reach[0] >= bottom {
                break;
            }
            let (widest, narrowest) = (gap(reach[0]), gap(reach[1].min(bottom)));
            let edge = |index: u32| {
                widest * (narrowest / widest).powf(f64::from(index) / f64::from(groups))
            };
            let rungs = (0..groups).map(|group| {
                let span = self.best_span(edge(group + 1), edge(group), left);
                Rung {
                    from: top - grid.ticks(edge(group)).round() as i64,
                    // Two ticks short, so that no rounding carries a cell over the top.
                    amplitude: ((grid.ticks(span) - 2.0) / self.gain[1]) as i64,
                }
            });
            let done = Rung {
                from: bottom,
                amplitude: 0,
            };
            let mut rungs: Vec<_> = rungs.chain([done]).collect();
            reach = trim(&mut rungs, reach, self.gain);
            tables.push(rungs);
        }
        Program::new(tables, self.gain[0], self.gain[1], grid)
    }

    /// The best largest increment for cells whose gaps lie between `narrow` and `wide`.
    ///
    /// `narrow` never overshoots, but in late rounds it pays to risk the nearest cells for the rest.
    fn best_span(&self, narrow: f64, wide: f64, left: u32) -> f64 {
        const TRIALS: u32 = 8;
        let between = |share: f64| narrow + (wide - narrow) * share / f64::from(TRIALS);
        let worth = |span: f64| -> f64 {
            let gaps = (0..TRIALS).map(|index| between(f64::from(index) + 0.5));
            gaps.map(|gap| self.success_after(gap, span, left)).sum()
        };
        let mut best = (narrow, worth(narrow));
        for span in (1..=TRIALS).map(|index| between(f64::from(index))) {
            let worth = worth(span);
            if worth > best.1 + 1e-9 {
                best = (span, worth);
            }
        }
        best.0
    }

    /// The chance of success if the next pulse adds at most `span`, and later ones are optimal.
    fn success_after(&self, gap: f64, span: f64, left: u32) -> f64 {
        let shrink = self.shrink().max(1e-6);
        // The integral, over gaps up to `gap`, of success in one round fewer.
        let integral = |gap: f64| gap.max(0.0) * (1.0 - self.failure(gap / shrink, left));
        (integral(gap - (1.0 - shrink) * span) - integral(gap - span)) / (shrink * span)
    }

    /// ρ.
    fn shrink(&self) -> f64 {
        1.0 - self.gain[0] / self.gain[1]
    }

    /// 1 - z·Σ_{k<t} (-ln z)^k / k!, with z = 2Δ / (gap·ρ^t): a Poisson tail.
    fn failure(&self, gap: f64, rounds: u32) -> f64 {
        let width = self.window.top() - self.window.bottom();
        let rate = (gap / width).ln() + f64::from(rounds) * self.shrink().ln();
        // Round inputs often put z at 1 exactly, where rounding must not cost a round.
        if gap <= width || rate <= 1e-12 {
            return 0.0;
        }
        statrs::function::gamma::gamma_lr(f64::from(rounds), rate)
    }
}
