//! U(θ, x, i): Algorithms 8 and 10.

use super::{Channel, MAX_ROUNDS, MAX_SPAN};
use crate::ParameterError;
use crate::error::require;
use crate::exact::Rational;
use num_bigint::BigInt;
use num_integer::Integer;

/// U(θ, x, i): the lowest ceiling under which `i` rounds can surely raise a cell from `x` to θ or
/// above.
#[derive(Debug, Clone)]
pub struct Ceilings {
    channel: Channel,
    /// Makes Δ(1−ε) and Δ(1+δ) whole, which spares the table a gcd for every operation.
    scale: BigInt,
    /// `[i − 1][j]` is the limit of U(θ, x, i) − θ as x rises to θ − jΔ(1−ε), times `scale`.
    /// It does not depend on θ. Rounds that would change nothing are left out.
    overshoots: Vec<Vec<BigInt>>,
    rounds: u32,
}

impl Ceilings {
    /// Prepares for distances θ − x up to `span`, and up to `rounds` rounds.
    pub fn new(channel: &Channel, span: &Rational, rounds: u32) -> Result<Self, ParameterError> {
        require(
            (1..=MAX_ROUNDS).contains(&rounds),
            "rounds",
            format!("must be from 1 to {MAX_ROUNDS}"),
        )?;
        let pieces = channel.steps_to_cover(span);
        require(
            pieces <= MAX_SPAN,
            "max_level",
            format!(
                "must be from 0 to {MAX_SPAN} times step × (1 − epsilon); lower it, or raise step"
            ),
        )?;
        let scale = channel.least.denom().lcm(channel.most.denom());
        let least = (&channel.least * &scale).to_integer();
        let most = (&channel.most * &scale).to_integer();

        let one_shot = (0..pieces).map(|j| &most * (j + 1) - &least * j);
        let mut overshoots = vec![one_shot.collect::<Vec<_>>()];
        for _ in 1..rounds {
            let previous = &overshoots[overshoots.len() - 1];
            let row: Vec<_> = (0..pieces)
                .map(|j| {
                    let start = -(&least * j);
                    least_overshoot(
                        j,
                        |steps| &start + &most * steps,
                        |piece| previous[piece].clone(),
                    )
                })
                .collect();
            if row == *previous {
                break;
            }
            overshoots.push(row);
        }
        Ok(Self {
            channel: channel.clone(),
            scale,
            overshoots,
            rounds,
        })
    }

    /// U(`threshold`, `level`, `rounds`).
    ///
    /// # Panics
    /// If `rounds` is 0, or it or the distance is more than was prepared for.
    pub fn at(&self, threshold: &Rational, level: &Rational, rounds: u32) -> Rational {
        if level >= threshold {
            return level.clone();
        }
        let piece = self.channel.steps_to_cover(&(threshold - level)) - 1;
        let highest = |steps: usize| level + &self.channel.most * BigInt::from(steps);
        match rounds {
            1 => highest(piece + 1),
            _ => least_overshoot(piece, highest, |next| {
                threshold + self.overshoot(next, rounds - 1)
            }),
        }
    }

    /// The supremum of U(`threshold`, x, `rounds`) over x in `[lowest, threshold)`: the ceiling
    /// for a cell that is rewritten from an unknown level.
    ///
    /// # Panics
    /// As [`at`](Self::at).
    pub(crate) fn over_range(
        &self,
        threshold: &Rational,
        lowest: &Rational,
        rounds: u32,
    ) -> Rational {
        if lowest >= threshold {
            return lowest.clone();
        }
        // Lemma 5: the top of the lowest piece is the worst place to start.
        threshold
            + self.overshoot(
                self.channel.steps_to_cover(&(threshold - lowest)) - 1,
                rounds,
            )
    }

    fn overshoot(&self, piece: usize, rounds: u32) -> Rational {
        assert!(
            (1..=self.rounds).contains(&rounds),
            "not prepared for {rounds} rounds"
        );
        let row = &self.overshoots[self.overshoots.len().min(rounds as usize) - 1];
        Rational::new(row[piece].clone(), self.scale.clone())
    }
}

/// The minimum over the first pulse, for a cell in `piece`, of the worse of its two extremes:
/// `highest(steps)` if it overshoots, and `afterwards(piece − steps)` if it falls short.
fn least_overshoot<T: Ord>(
    piece: usize,
    highest: impl Fn(usize) -> T,
    afterwards: impl Fn(usize) -> T,
) -> T {
    // One extreme rises with the steps and the other falls, so the best is where they cross.
    // `piece + 1` steps cannot fall short.
    let (mut low, mut high) = (1, piece + 1);
    while low < high {
        let steps = (low + high) / 2;
        if highest(steps) >= afterwards(piece - steps) {
            high = steps;
        } else {
            low = steps + 1;
        }
    }
    match low {
        1 => highest(1),
        _ => highest(low).min(afterwards(piece - (low - 1))),
    }
}
