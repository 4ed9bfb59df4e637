//! Theorem 7's greedy rule, as tables.

use super::Channel;
use crate::exact::{Rational, integer};
use num_traits::ToPrimitive;

/// Aim at `steps` steps if the level is still under the threshold, and in `(above, up_to]`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct GreedyRow {
    /// The lower end, excluded.
    pub above: Rational,
    /// The upper end, included.
    pub up_to: Rational,
    /// The multiple of Δ to aim at.
    pub steps: u32,
}

impl Channel {
    /// The rule "aim as high as `ceiling` allows, until the level reaches `threshold`", for a cell
    /// that starts between `lowest` and `highest`.
    ///
    /// The rule is the same in every round. Each round's table holds only the rows that a cell can
    /// be in by then, highest level first, and the tables end when every cell must have arrived.
    pub(crate) fn greedy_tables(
        &self,
        threshold: &Rational,
        ceiling: &Rational,
        lowest: &Rational,
        highest: &Rational,
        rounds: u32,
    ) -> Vec<Vec<GreedyRow>> {
        let steps_at = |level: &Rational| {
            ((ceiling - level) / &self.most)
                .floor()
                .to_u32()
                .unwrap_or(0)
        };
        let (mut lowest, mut highest) = (lowest.clone(), highest.min(threshold).clone());
        let mut tables = Vec::new();
        while lowest < *threshold && tables.len() < rounds as usize {
            let table: Vec<_> = (steps_at(&highest)..=steps_at(&lowest))
                .map(|steps| {
                    let up_to = ceiling - &self.most * integer(steps.into());
                    GreedyRow {
                        above: &up_to - &self.most,
                        up_to,
                        steps,
                    }
                })
                .collect();
            let worst_case = |row: &GreedyRow| {
                (&row.above).max(&lowest) + &self.least * integer(row.steps.into())
            };
            lowest = table
                .iter()
                .map(worst_case)
                .min()
                .unwrap_or_else(|| threshold.clone());
            highest = threshold.clone();
            tables.push(table);
        }
        tables
    }
}
