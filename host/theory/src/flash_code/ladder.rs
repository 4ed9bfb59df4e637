//! Discrete levels on analog cells that are written more than once.

use std::ops::RangeInclusive;

use num_traits::Zero;

use super::MAX_LEVELS;
use crate::ParameterError;
use crate::error::require;
use crate::exact::Rational;
use crate::zero_error::{Ceilings, Channel, GreedyRow};

/// Ranges of charge that stand for the levels 0 to q − 1, such that a cell can surely be raised
/// to any level from anywhere in a lower one.
///
/// A [`zero_error::Plan`](crate::zero_error::Plan) starts from an erased cell. Here the start may
/// be just short of the threshold, so the ranges can be wider and fewer.
///
/// ```
/// use flashrig_theory::exact::{integer, ratio};
/// use flashrig_theory::{flash_code::Ladder, zero_error::Channel};
///
/// let channel = Channel::new(ratio(1, 2), ratio(3, 10), ratio(1, 2))?;
/// let ladder = Ladder::new(channel, &integer(10), 4, 4)?;
/// assert_eq!(ladder.thresholds(), [ratio(7, 20), ratio(3, 4), ratio(3, 2)]);
/// # Ok::<(), flashrig_theory::ParameterError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Ladder {
    channel: Channel,
    rounds: u32,
    /// Level `i` is `[edges[i], edges[i + 1])`. The last edge may be past saturation.
    edges: Vec<Rational>,
}

impl Ladder {
    /// The lowest `levels` ranges, for cells that are erased to 0, saturate just under
    /// `max_level` and get at most `rounds` pulses a write.
    ///
    /// # Errors
    /// If so many levels do not fit. The error says how many do.
    pub fn new(
        channel: Channel,
        max_level: &Rational,
        rounds: u32,
        levels: usize,
    ) -> Result<Self, ParameterError> {
        require(
            (2..=MAX_LEVELS).contains(&levels),
            "levels",
            format!("must be from 2 to {MAX_LEVELS}, not {levels}"),
        )?;
        require(
            max_level > channel.least(),
            "max_level",
            "must be above step × (1 − epsilon), or there is no room for a second level",
        )?;
        let ceilings = Ceilings::new(&channel, max_level, rounds)?;
        let erased = Rational::zero();
        let mut edges = vec![erased.clone(), channel.least().clone()];
        for level in 1..levels {
            let threshold = &edges[level];
            require(
                threshold < max_level,
                "levels",
                format!(
                    "is {levels}, but the cells hold only {level} that can be rewritten without \
                     error in {rounds} rounds; lower levels or step, or raise rounds or max_level"
                ),
            )?;
            let from_erased = ceilings.at(threshold, &erased, rounds);
            let from_written = ceilings.over_range(threshold, &edges[1], rounds);
            edges.push(from_erased.max(from_written));
        }
        Ok(Self {
            channel,
            rounds,
            edges,
        })
    }

    /// The channel planned for.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// The lower ends of levels 1 to q − 1. A cell's level is the number of them that it passes.
    pub fn thresholds(&self) -> &[Rational] {
        &self.edges[1..self.edges.len() - 1]
    }

    /// The upper end of the highest level, unless cells saturate first.
    pub fn ceiling(&self) -> &Rational {
        &self.edges[self.edges.len() - 1]
    }

    /// The greedy table of each round that it can take to raise cells in `from` to level `to`.
    ///
    /// # Panics
    /// Unless `from` lies below `to`, and `to` is a level.
    pub fn tables(&self, from: RangeInclusive<u8>, to: u8) -> Vec<Vec<GreedyRow>> {
        let [low, high, to] = [*from.start(), *from.end(), to].map(usize::from);
        assert!(low <= high && high < to, "levels only rise");
        // Nothing has pulsed a cell of level 0, so it is at the very bottom of its range.
        let highest = &self.edges[if high == 0 { 0 } else { high + 1 }];
        let (threshold, ceiling) = (&self.edges[to], &self.edges[to + 1]);
        self.channel
            .greedy_tables(threshold, ceiling, &self.edges[low], highest, self.rounds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{integer, ratio};

    fn example_1() -> Channel {
        Channel::new(ratio(1, 2), ratio(3, 10), ratio(1, 2)).unwrap()
    }

    /// Whether every outcome of the tables ends in level `to`, for starts in `[low, high]`.
    /// Follows whole intervals, so no unlucky level can slip between samples.
    fn always_arrives(
        ladder: &Ladder,
        tables: &[Vec<GreedyRow>],
        (low, high): (&Rational, &Rational),
        to: usize,
    ) -> bool {
        let (threshold, ceiling) = (&ladder.edges[to], &ladder.edges[to + 1]);
        if low >= threshold {
            return true;
        }
        let Some((table, later)) = tables.split_first() else {
            return false;
        };
        let high = high.min(threshold);
        let covered = table[0].up_to >= *high && table[table.len() - 1].above < *low;
        let mut rows = (table.iter()).filter(|row| row.up_to >= *low && row.above < *high);
        covered
            && rows.all(|row| {
                let steps = integer(row.steps.into());
                let least = low.max(&row.above) + ladder.channel.least() * &steps;
                let most = high.min(&row.up_to) + ladder.channel.most() * &steps;
                most <= *ceiling && always_arrives(ladder, later, (&least, &most), to)
            })
    }

    #[test]
    fn every_level_is_reached_from_anywhere_in_every_lower_one() {
        for (epsilon, delta) in [(3, 5), (0, 1), (6, 2), (1, 9)] {
            for rounds in 1..=4 {
                let channel = Channel::new(ratio(1, 2), ratio(epsilon, 10), ratio(delta, 10));
                let ladder = Ladder::new(channel.unwrap(), &integer(150), rounds, 6).unwrap();
                for (from, to) in (1..6).flat_map(|to| (0..to).map(move |from| (from, to))) {
                    let edge = |level: u8| &ladder.edges[usize::from(level)];
                    let start = (edge(from), edge(if from == 0 { 0 } else { from + 1 }));
                    for range in [from..=from, 0..=to - 1] {
                        let tables = ladder.tables(range, to);
                        assert!(
                            always_arrives(&ladder, &tables, start, to.into()),
                            "{ladder:?} from {from} to {to}"
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn too_many_levels_are_refused_with_the_number_that_fit() {
        assert!(Ladder::new(example_1(), &integer(10), 4, 12).is_ok());
        let error = Ladder::new(example_1(), &integer(10), 4, 13).unwrap_err();
        assert_eq!(error.parameter, "levels");
        assert!(error.problem.contains("only 12"), "{error}");
    }

    #[test]
    fn a_start_just_under_the_threshold_widens_a_range() {
        // Steps add 0.9 to 1.1. From 0, two of them end under 2.2; from just under 1.1, one does.
        // But 2.2 takes three steps from 0, ending under 3.3, and two from just under 1.3.
        let channel = Channel::new(integer(1), ratio(1, 10), ratio(1, 10)).unwrap();
        let once = crate::zero_error::Plan::new(channel.clone(), integer(9), 1).unwrap();
        let ladder = Ladder::new(channel, &integer(9), 1, 5).unwrap();
        assert_eq!(once.boundaries()[3], ratio(33, 10));
        assert_eq!(ladder.thresholds()[3], ratio(35, 10));
    }
}
