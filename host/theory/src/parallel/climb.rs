//! Local search for good voltages: random steps of every size, from many starts.
//!
//! Climbs from a fresh start, which go by the landscape's estimate, take turns with climbs from
//! the best plan, which go by the true count.

use super::landscape::Region;
use super::search::Context;
use super::table::Table;

/// A climb ends after this many steps in a row without gain, for each round.
const PATIENCE_PER_ROUND: usize = 60;

pub(super) struct Climber {
    random: Random,
    voltages: Vec<f64>,
    score: usize,
    fruitless: usize,
    /// Whether this climb started from the best plan.
    refining: bool,
    /// The work of fresh climbs less that of refining ones, which may not overdraw it.
    credit: i64,
}

impl Climber {
    /// Starts at the better of two binary ladders. The sums of one step evenly up to the last
    /// window; those of the other are the multiples of the least drive that any cell needs.
    pub fn new(context: &mut Context) -> Self {
        let (table, rounds) = (context.table, context.rounds);
        let mut voltages = ladder(rounds, 2.0, table.full_drive);
        let score = context.try_point(&voltages);
        let lows = table.windows.iter().map(|w| table.threshold(w.low));
        let least = lows
            .filter(|&low| low > 0.0)
            .fold(table.full_drive, f64::min);
        let multiple = |round| (least * f64::from(1 << round)).min(table.max_voltage);
        let multiples: Vec<f64> = (0..rounds).map(multiple).collect();
        if !table.coupled && context.try_point(&multiples) > score {
            voltages = multiples;
        }
        Self {
            random: Random(0),
            score: context.landscape.estimate(&voltages),
            voltages,
            fruitless: 0,
            refining: false,
            credit: 0,
        }
    }

    pub fn step(&mut self, context: &mut Context) {
        let before = context.work();
        let voltages = self.neighbour(context.table);
        let score = if self.refining {
            context.landscape.bound(Region::point(&voltages))
        } else {
            context.landscape.estimate(&voltages)
        };
        self.fruitless = if score > self.score {
            0
        } else {
            self.fruitless + 1
        };
        if score >= self.score {
            (self.voltages, self.score) = (voltages, score);
        }
        let spent = (context.work() - before) as i64;
        self.credit += if self.refining { -spent } else { spent };
        if self.fruitless > PATIENCE_PER_ROUND * context.rounds || self.credit < 0 {
            self.restart(context);
        }
    }

    /// Offers where the climb now stands as a plan.
    pub fn hand_in(&self, context: &mut Context) {
        context.try_point(&self.voltages);
    }

    fn restart(&mut self, context: &mut Context) {
        self.hand_in(context);
        self.fruitless = 0;
        self.refining = !self.refining;
        self.credit = self.credit.max(0);
        if self.refining {
            self.voltages.clone_from(&context.best_voltages);
            self.score = context.correct();
        } else {
            self.voltages = self.fresh_start(context.table, context.rounds);
            self.score = context.landscape.estimate(&self.voltages);
        }
    }

    fn fresh_start(&mut self, table: &Table, rounds: usize) -> Vec<f64> {
        let high_drives = (0..2 * rounds).map(|_| self.some_drive(table));
        let top = high_drives.fold(0.0, f64::max);
        match self.random.below(4) {
            0 => ladder(rounds, 2.0, top),
            1 => ladder(rounds, 1.2 + self.random.fraction(), top),
            2 => {
                // A fine ladder, and one voltage that lifts it to where the windows are.
                let lift = top * self.random.fraction();
                [ladder(rounds - 1, 2.0, top - lift), vec![lift]].concat()
            }
            _ => (0..rounds)
                .map(|_| self.some_drive(table) * self.random.fraction())
                .collect(),
        }
    }

    fn neighbour(&mut self, table: &Table) -> Vec<f64> {
        let mut voltages = self.voltages.clone();
        let rounds = voltages.len();
        let round = self.random.below(rounds);
        let size = (2.0 * self.random.fraction() - 1.0) / f64::from(2 << self.random.below(12));
        let step = size * table.full_drive / rounds as f64;
        match self.random.below(6) {
            0 => voltages.iter_mut().for_each(|v| *v *= 1.0 + size),
            1 => {
                // Put one sum right on a window, which finds even those of no width.
                let others = (0..rounds).filter(|&other| other != round);
                let chosen = others.filter(|_| self.random.below(2) == 0);
                let rest: f64 = chosen.map(|other| voltages[other]).sum();
                voltages[round] = (self.some_drive(table) - rest).abs();
            }
            2 => {
                voltages[round] += step;
                voltages[self.random.below(rounds)] -= step;
            }
            3 => (voltages.iter_mut()).for_each(|v| *v += step * (self.random.fraction() - 0.5)),
            _ => voltages[round] += step,
        }
        for voltage in &mut voltages {
            *voltage = voltage.clamp(0.0, table.max_voltage);
        }
        voltages
    }

    /// One end of a random cell's window.
    fn some_drive(&mut self, table: &Table) -> f64 {
        let window = table.windows[self.random.below(table.len())];
        let end = [window.low, window.high][self.random.below(2)];
        table.threshold(end).clamp(0.0, table.full_drive)
    }
}

/// Voltages that grow by `ratio` and add up to `total`.
fn ladder(rounds: usize, ratio: f64, total: f64) -> Vec<f64> {
    let rungs = || std::iter::successors(Some(1.0), |rung| Some(rung * ratio)).take(rounds);
    let sum: f64 = rungs().sum();
    rungs().map(|rung| rung * total / sum).collect()
}

/// SplitMix64. Its sequence is part of what makes a plan repeatable, so no crate may change it.
struct Random(u64);

impl Random {
    fn fraction(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    fn below(&mut self, count: usize) -> usize {
        (self.fraction() * count as f64) as usize
    }
}
