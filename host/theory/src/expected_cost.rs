//! Programming for the least expected cost: section IV of Jiang, Li and Bruck, *On the Capacity
//! and Programming of Flash Memories* (2012).
//!
//! A round aims a whole number `j` of steps Δ and raises the cell by an amount uniform on
//! `[jΔ(1-ε), jΔ(1+δ))`. With the cell at `x` from its target (negative below it) and `i` rounds
//! left, A(x; i) is the least expected final cost, and α(x; i; j) the least if the next aim is `j`.
//! Both are piecewise polynomials. Their breakpoints are roots of polynomials, so they are
//! computed in `f64`; the one discontinuity, the rank cost's last round, is placed exactly.
//!
//! ```
//! use flashrig_theory::exact::{integer, ratio};
//! use flashrig_theory::expected_cost::{Cost, Plan, Pulses};
//!
//! let pulses = Pulses::new(integer(1), ratio(4, 10), ratio(6, 10))?;
//! let plan = Plan::new(Cost::mlc(2)?, &integer(6), &pulses, 3)?;
//! assert!((plan.expected_cost() - 0.145585).abs() < 1e-6);
//! // With three rounds left and six steps to go, aim at four steps.
//! assert_eq!(plan.policy(3).unwrap()[0].aim, 4);
//! # Ok::<(), flashrig_theory::ParameterError>(())
//! ```

mod polynomial;
mod problem;
mod recursion;
#[cfg(test)]
mod tests;

use num_traits::{Signed, ToPrimitive};

pub use self::problem::{Cost, MAX_POWER, Pulses};
use self::{
    polynomial::Polynomial,
    recursion::{Averager, Gain, Span, Stage},
};
use crate::{
    ParameterError,
    adaptive::{Grid, Program, Rung},
    error::require,
    exact::{Rational, integer, to_f64},
};

/// The most rounds that [`Plan::new`] accepts.
pub const MAX_ROUNDS: u32 = 32;
/// The furthest target that [`Plan::new`] accepts, in least increments: θ / (Δ(1-ε)).
pub const MAX_AIM: u32 = 256;
/// The most that [`Plan::new`] accepts of rounds times steps to the target.
pub const MAX_SIZE: u32 = 800;

/// One piece of a piecewise polynomial in `x`, the level less the target.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Piece {
    /// The lower end, included.
    pub from: f64,
    /// The upper end, excluded. The last piece's is infinite.
    pub to: f64,
    /// The point that `coefficients` are taken about.
    pub centre: f64,
    /// Of the powers of `x - centre`, from the constant up. Evaluate these.
    pub coefficients: Vec<f64>,
    /// Of the powers of `x`, as the paper prints them. At high degree they cancel badly.
    pub expanded: Vec<f64>,
}

/// One row of a policy table.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rule {
    /// The least `x`, the level less the target, that the row covers.
    pub from: f64,
    /// The upper end, excluded. The last row's is infinite.
    pub to: f64,
    /// How many steps to aim at; 0 leaves the cell alone.
    pub aim: u32,
}

/// The optimal policy for one target, and its cost from every level.
#[derive(Debug, Clone)]
pub struct Plan {
    cost: Cost,
    target: Rational,
    pulses: Pulses,
    /// A(x; i) at index `i`, with `x` in steps. A(x; 0) is the final cost.
    stages: Vec<Stage>,
}

impl Plan {
    /// Plans for a cell that starts at level 0.
    ///
    /// # Errors
    /// If a parameter is out of range or past [`MAX_ROUNDS`], [`MAX_AIM`] or [`MAX_SIZE`], or if the
    /// power is so high for the noise that the cost is lost in rounding.
    pub fn new(
        cost: Cost,
        target: &Rational,
        pulses: &Pulses,
        rounds: u32,
    ) -> Result<Self, ParameterError> {
        require(target.is_positive(), "target", "must be above 0")?;
        require(
            (1..=MAX_ROUNDS).contains(&rounds),
            "rounds",
            format!("must be from 1 to {MAX_ROUNDS}"),
        )?;
        let least = &pulses.step * pulses.least_gain();
        require(
            *target <= &least * integer(MAX_AIM.into()),
            "target",
            format!(
                "must be at most {MAX_AIM} times step × (1 - epsilon), which is {}: \
                 lower it or raise step",
                to_f64(&(&least * integer(MAX_AIM.into())))
            ),
        )?;
        let affordable = (integer(MAX_SIZE.into()) * &pulses.step / target).floor();
        require(
            integer(rounds.into()) <= affordable,
            "rounds",
            format!(
                "times target / step must be at most {MAX_SIZE}: use at most {affordable} rounds \
                 or raise step"
            ),
        )?;
        let mut plan = Self {
            cost,
            target: target.clone(),
            pulses: pulses.clone(),
            stages: Vec::new(),
        };
        plan.stages.push(plan.final_cost());
        for left in 1..=rounds {
            let averager = plan.averager(left);
            plan.stages.push(if left == 1 && cost.is_rank() {
                plan.last_rank_round(&averager)
            } else {
                averager.best(plan.start(), &plan.stages[0].spans)
            });
        }
        plan.check_precision()?;
        Ok(plan)
    }

    /// The rounds planned for.
    pub fn rounds(&self) -> u32 {
        self.stages.len() as u32 - 1
    }

    /// A(-θ; r): the least expected cost of programming an erased cell.
    pub fn expected_cost(&self) -> f64 {
        self.costs_by_rounds()[self.stages.len() - 2]
    }

    /// A(-θ; i) for `i` from 1 to the rounds planned for.
    pub fn costs_by_rounds(&self) -> Vec<f64> {
        self.costs_from(self.start())
    }

    /// The same for a lower target, which the plan also serves. `None` for any other.
    pub fn costs_by_rounds_to(&self, target: &Rational) -> Option<Vec<f64>> {
        (target.is_positive() && *target <= self.target)
            .then(|| self.costs_from(-to_f64(&(target / &self.pulses.step))))
    }

    /// The pieces of A(x; `left`) from `x = -θ` up. `None` unless `left` is a planned round.
    pub fn pieces(&self, left: u32) -> Option<Vec<Piece>> {
        Some(self.in_levels(&self.stage(left)?.spans))
    }

    /// The pieces of α(x; `left`; `aim`), which is infinite below the first of them.
    ///
    /// `None` unless `left` is a planned round and `aim` is at most [`MAX_AIM`].
    pub fn pieces_with_aim(&self, left: u32, aim: u32) -> Option<Vec<Piece>> {
        self.stage(left).filter(|_| aim <= MAX_AIM)?;
        if aim == 0 {
            return Some(self.in_levels(&self.stages[left as usize - 1].spans));
        }
        let from = match left == 1 && self.cost.is_rank() {
            true => self.sure_from(aim),
            false => self.start(),
        };
        Some(self.in_levels(&self.averager(left).average(aim, from, f64::INFINITY)))
    }

    /// The best aim at each level with `left` rounds to go. `None` unless that is a planned round.
    pub fn policy(&self, left: u32) -> Option<Vec<Rule>> {
        let (aims, step) = (&self.stage(left)?.aims, to_f64(&self.pulses.step));
        let ends = aims[1..].iter().map(|&(from, _)| from);
        let rows = aims.iter().zip(ends.chain([f64::INFINITY]));
        let rules = rows.map(|(&(from, aim), to)| Rule {
            from: from * step,
            to: to * step,
            aim,
        });
        Some(rules.collect())
    }

    /// The policy on a device's grid. Under the rank cost no cell can end below the target.
    ///
    /// # Errors
    /// If the grid is too coarse for the step, or too short for the target.
    pub fn program(&self, grid: Grid) -> Result<Program, ParameterError> {
        grid.check_resolves("step", to_f64(&self.pulses.step))?;
        let gain = self.gain();
        grid.check_holds("target", to_f64(&self.target) + to_f64(&self.pulses.step))?;
        let target = grid.ceil(&self.target);
        let amplitude = |aim: u32| grid.ceil(&(&self.pulses.step * integer(aim.into())));
        let step = grid.ticks(to_f64(&self.pulses.step));
        let mut rounds: Vec<Vec<Rung>> = (self.stages[1..].iter().rev())
            .map(|stage| {
                let rungs = stage.aims.iter().map(|&(from, aim)| Rung {
                    from: target + (from * step).round() as i64,
                    amplitude: amplitude(aim),
                });
                let mut rungs: Vec<_> = rungs.collect();
                rungs[0].from = 0;
                rungs
            })
            .collect();
        if let (true, Some(last)) = (self.cost.is_rank(), rounds.last_mut()) {
            // Rebuilt from the rounded amplitudes, so that the guarantee is exact.
            last.clear();
            for amplitude in (0..).map(amplitude) {
                let sure = (integer(amplitude) * self.pulses.least_gain()).floor();
                let from = target - sure.to_integer().to_i64().unwrap_or(i64::MAX);
                last.push(Rung { from, amplitude });
                if from <= 0 {
                    break;
                }
            }
            last.reverse();
        }
        Program::new(rounds, gain.least, gain.most, grid)
    }

    fn costs_from(&self, x: f64) -> Vec<f64> {
        let stages = self.stages[1..].iter();
        stages
            .map(|stage| stage.value(x) * self.cost_unit())
            .collect()
    }

    fn stage(&self, left: u32) -> Option<&Stage> {
        self.stages.get(left as usize).filter(|_| left > 0)
    }

    /// The erased level's `x`, in steps.
    fn start(&self) -> f64 {
        -to_f64(&(&self.target / &self.pulses.step))
    }

    /// The cost of ending one step from the target.
    fn cost_unit(&self) -> f64 {
        self.cost.of(to_f64(&self.pulses.step))
    }

    fn gain(&self) -> Gain {
        Gain {
            least: to_f64(&self.pulses.least_gain()),
            most: to_f64(&self.pulses.most_gain()),
        }
    }

    fn averager(&self, left: u32) -> Averager {
        Averager::new(&self.stages[left as usize - 1].spans, self.gain())
    }

    fn final_cost(&self) -> Stage {
        let power = self.cost.power();
        let span = |from, to, sign: f64| Span {
            from,
            to,
            polynomial: Polynomial::monomial(sign.powi(power as i32), power),
            doubt: 0.0,
        };
        let below = (!self.cost.is_rank()).then(|| span(self.start(), 0.0, -1.0));
        let above = span(0.0, f64::INFINITY, 1.0);
        Stage {
            spans: below.into_iter().chain([above]).collect(),
            aims: Vec::new(),
        }
    }

    /// The least `x`, in steps, from which `aim` surely reaches the target.
    fn sure_from(&self, aim: u32) -> f64 {
        to_f64(&(self.pulses.least_gain() * integer(-i64::from(aim)))).max(self.start())
    }

    /// Falling short costs infinitely much, so the aim is the least that cannot.
    fn last_rank_round(&self, averager: &Averager) -> Stage {
        let aims = (&self.target / (&self.pulses.step * self.pulses.least_gain())).ceil();
        let largest = aims.to_integer().to_u32().unwrap_or(MAX_AIM);
        let aims = (0..=largest).rev().map(|aim| (self.sure_from(aim), aim));
        let aims: Vec<_> = aims.collect();
        let below = aims.windows(2);
        let below = below.flat_map(|pair| averager.average(pair[0].1, pair[0].0, pair[1].0));
        Stage {
            spans: below.chain(self.stages[0].spans.clone()).collect(),
            aims,
        }
    }

    /// Rounding error scales with the costs of nearby levels. With little noise and a high power,
    /// a target that whole steps hit squarely costs next to nothing beside those.
    fn check_precision(&self) -> Result<(), ParameterError> {
        const LEAST_SHARE: f64 = 1e-9;
        let resolved = self.stages[1..].iter().all(|stage| {
            let value = |x| stage.value(x);
            let nearby = (0..=16).map(|k| value((self.start() + f64::from(k) / 16.0).min(0.0)));
            let cost = value(self.start());
            cost > LEAST_SHARE * nearby.fold(0.0, f64::max) && (cost * self.cost_unit()).is_normal()
        });
        require(
            resolved,
            "power",
            "is too high for this step and noise: the cost is lost in rounding. Lower it",
        )
    }

    fn in_levels(&self, spans: &[Span]) -> Vec<Piece> {
        let step = to_f64(&self.pulses.step);
        let rescale = |coefficients: &[f64]| {
            let terms = coefficients.iter().zip(0..);
            let power = self.cost.power() as i32;
            terms.map(|(term, k)| term * step.powi(power - k)).collect()
        };
        let pieces = spans.iter().map(|span| Piece {
            from: span.from * step,
            to: span.to * step,
            centre: span.polynomial.centre * step,
            coefficients: rescale(&span.polynomial.coefficients),
            expanded: rescale(&span.polynomial.expanded()),
        });
        let mut pieces: Vec<Piece> = pieces.collect();
        // An even power is one polynomial on both sides of the target.
        pieces.dedup_by(|next, last| {
            let same = (next.centre, &next.coefficients) == (last.centre, &last.coefficients);
            if same {
                last.to = next.to;
            }
            same
        });
        pieces
    }
}
