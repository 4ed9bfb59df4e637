//! Cells without coupling (section III): a cell is correct if a subset sum lies in its window.
//!
//! The wrong cells are those whose window fits in a gap between sums. They are counted a gap at a
//! time, so a bound costs `O(2^t log n)` and never walks the page.

use super::landscape::{Assignment, Landscape, Region, subset_sums};
use super::table::{Mask, SLACK, Table};

pub(super) struct Independent<'a> {
    table: &'a Table,
    ranks: Ranks,
    gaps: Gaps,
    lows: Vec<f64>,
    highs: Vec<f64>,
    /// For each mask, the ranks of the thresholds that its sum can meet, as `(start, end)`.
    spans: Vec<(u32, u32)>,
    work: u64,
}

impl<'a> Independent<'a> {
    pub fn new(table: &'a Table) -> Self {
        Self {
            table,
            ranks: Ranks::new(table),
            gaps: Gaps::new(table),
            lows: Vec::new(),
            highs: Vec::new(),
            spans: Vec::new(),
            work: 100 * table.len() as u64,
        }
    }

    fn find_spans(&mut self, region: Region) {
        subset_sums(region.low, 1.0 - SLACK, &mut self.lows);
        subset_sums(region.high, 1.0 + SLACK, &mut self.highs);
        self.spans.clear();
        let sums = self.lows.iter().zip(&self.highs);
        self.spans.extend(
            sums.map(|(&low, &high)| (self.ranks.below(low), self.ranks.below(high.next_up()))),
        );
        for cut in region.cuts {
            let (start, end) = &mut self.spans[usize::from(cut.drive.own)];
            *start = cut.start.max(*start);
            *end = cut.end.min(*end);
        }
    }
}

impl Landscape for Independent<'_> {
    fn bound(&mut self, region: Region) -> usize {
        self.find_spans(region);
        self.work += 100 + 40 * self.spans.len() as u64;
        if self.spans.iter().any(|(start, end)| start > end) {
            return 0;
        }
        self.spans.sort_unstable_by_key(|&(start, _)| start);
        let (mut wrong, mut reached) = (0, 0);
        for &(start, end) in &self.spans {
            wrong += self.gaps.windows_within(reached, start);
            reached = reached.max(end);
        }
        wrong += (self.gaps).windows_within(reached, self.table.thresholds.len() as u32);
        self.table.len() - wrong as usize
    }

    fn assign(&mut self, region: Region) -> Assignment {
        self.find_spans(region);
        self.work += 40 * (self.table.len() + self.spans.len()) as u64;
        let sums = || self.lows.iter().zip(&self.highs);
        let spread = sums().fold(0.0, |spread, (low, high)| f64::max(spread, high - low));
        let middles = sums().map(|(low, high)| low.midpoint(*high));
        let mut middles: Vec<(f64, Mask)> = middles.zip(0..).collect();
        middles.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut masks = vec![0; self.table.len()];
        let mut claimed = Vec::new();
        for (cell, window) in self.table.windows.iter().enumerate() {
            let fits = |mask: Mask| {
                let (start, end) = self.spans[usize::from(mask)];
                window.low < end && window.high >= start
            };
            if fits(0) {
                claimed.push(cell as u32);
                continue;
            }
            // The sum nearest the middle of the window leaves the most room.
            let [low, high] = [window.low, window.high].map(|rank| self.table.threshold(rank));
            let distance = |sum: &(f64, Mask)| (sum.0 - low.midpoint(high)).abs();
            let near = |sum: &&(f64, Mask)| distance(sum) <= high - low + spread + high * SLACK;
            let (below, above) =
                middles.split_at(middles.partition_point(|sum| sum.0 < low.midpoint(high)));
            let below = below.iter().rev().take_while(near).find(|sum| fits(sum.1));
            let above = above.iter().take_while(near).find(|sum| fits(sum.1));
            let both = below.into_iter().chain(above);
            if let Some(&(_, mask)) = both.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                masks[cell] = mask;
                claimed.push(cell as u32);
            }
        }
        Assignment { masks, claimed }
    }

    fn work(&self) -> u64 {
        self.work
    }
}

/// Finds a drive's place among the thresholds, through equal buckets.
struct Ranks {
    thresholds: Vec<f64>,
    buckets_per_unit: f64,
    /// The rank at which each bucket starts, and one past the last.
    starts: Vec<u32>,
}

impl Ranks {
    fn new(table: &Table) -> Self {
        let thresholds: Vec<f64> = table.thresholds.iter().map(|t| t.nearest).collect();
        let buckets = 2 * thresholds.len();
        let mut ranks = Self {
            buckets_per_unit: buckets as f64 / table.full_drive.max(1e-100),
            starts: vec![0; buckets + 2],
            thresholds,
        };
        for rank in 0..ranks.thresholds.len() {
            let bucket = ranks.bucket(ranks.thresholds[rank]);
            ranks.starts[bucket + 1] += 1;
        }
        accumulate(&mut ranks.starts);
        ranks
    }

    fn bucket(&self, drive: f64) -> usize {
        ((drive * self.buckets_per_unit) as usize).min(self.starts.len() - 2)
    }

    /// How many thresholds are less than `drive`.
    fn below(&self, drive: f64) -> u32 {
        let bucket = self.bucket(drive);
        let (start, end) = (self.starts[bucket], self.starts[bucket + 1]);
        let inside = &self.thresholds[start as usize..end as usize];
        start + inside.partition_point(|&threshold| threshold < drive) as u32
    }
}

/// Counts the windows inside a range of ranks: a wavelet matrix of their high ends, in the order
/// of their low ends.
struct Gaps {
    /// For each rank, how many windows open below it.
    opened: Vec<u32>,
    /// For each rank, the first high end of the windows that open at it or later.
    first_close: Vec<u32>,
    /// From the top bit down, the running count of high ends in which the bit is clear.
    clear_bits: Vec<Vec<u32>>,
    windows: u32,
}

impl Gaps {
    fn new(table: &Table) -> Self {
        let ranks = table.thresholds.len();
        let mut opened = vec![0; ranks + 1];
        let mut first_close = vec![u32::MAX; ranks + 1];
        for window in &table.windows {
            let low = window.low as usize;
            opened[low + 1] += 1;
            first_close[low] = first_close[low].min(window.high);
        }
        accumulate(&mut opened);
        for rank in (0..ranks).rev() {
            first_close[rank] = first_close[rank].min(first_close[rank + 1]);
        }

        let mut windows = table.windows.clone();
        windows.sort_unstable_by_key(|window| window.low);
        let mut highs: Vec<u32> = windows.iter().map(|window| window.high).collect();
        let mut clear_bits = Vec::new();
        for bit in (0..=ranks.ilog2()).rev() {
            let is_clear = |high: &u32| high >> bit & 1 == 0;
            let mut counts = vec![0];
            counts.extend(highs.iter().map(|high| u32::from(is_clear(high))));
            accumulate(&mut counts);
            clear_bits.push(counts);
            let (clear, set): (Vec<u32>, Vec<u32>) = highs.into_iter().partition(is_clear);
            highs = [clear, set].concat();
        }
        Self {
            opened,
            first_close,
            clear_bits,
            windows: windows.len() as u32,
        }
    }

    /// How many windows have both ends ranked in `start..end`.
    fn windows_within(&self, start: u32, end: u32) -> u32 {
        if end <= self.first_close[start as usize] {
            return 0;
        }
        let (mut from, mut to) = (self.opened[start as usize], self.opened[end as usize]);
        let mut count = 0;
        for (counts, bit) in self.clear_bits.iter().zip((0..self.clear_bits.len()).rev()) {
            let (clear_from, clear_to) = (counts[from as usize], counts[to as usize]);
            let all_clear = counts[self.windows as usize];
            // Selected by mask, because a branch here would be mispredicted half the time.
            let set = (end >> bit & 1).wrapping_neg();
            count += (clear_to - clear_from) & set;
            from = (all_clear + from - clear_from) & set | clear_from & !set;
            to = (all_clear + to - clear_to) & set | clear_to & !set;
        }
        count
    }
}

fn accumulate(counts: &mut [u32]) {
    let mut sum = 0;
    for count in counts {
        sum += *count;
        *count = sum;
    }
}
