//! Indexes that count windows without walking them.

use super::table::Table;

/// A stretch of drives: above the thresholds ranked below `.0`, and below those from `.1` on.
pub(super) type Span = (u32, u32);

/// Finds a drive's place among the thresholds, through equal buckets.
pub(super) struct Ranks {
    thresholds: Vec<f64>,
    buckets_per_unit: f64,
    /// The rank at which each bucket starts, and one past the last.
    starts: Vec<u32>,
}

impl Ranks {
    pub fn new(table: &Table) -> Self {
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
    pub fn below(&self, drive: f64) -> u32 {
        let bucket = self.bucket(drive);
        let (start, end) = (self.starts[bucket], self.starts[bucket + 1]);
        let inside = &self.thresholds[start as usize..end as usize];
        start + inside.partition_point(|&threshold| threshold < drive) as u32
    }
}

/// Counts windows by how they lie to a span.
pub(super) struct Windows {
    /// For each rank, how many windows open below it.
    opened: Vec<u32>,
    /// For each rank, the first high end of the windows that open at it or later.
    first_close: Vec<u32>,
    /// For each rank, how many windows close below it.
    closed: Vec<u32>,
    /// For each rank, one past the last high end of the windows that open below it.
    reach: Vec<u32>,
    /// `depths[k][rank]`: the most windows on any one of the `2^k` thresholds from `rank` on.
    depths: Vec<Vec<u32>>,
    /// A wavelet matrix of the high ends, in the order of the low ends: from the top bit down, the
    /// running count of those in which the bit is clear.
    clear_bits: Vec<Vec<u32>>,
    windows: u32,
}

impl Windows {
    pub fn new(table: &Table) -> Self {
        let ranks = table.thresholds.len();
        let mut opened = vec![0; ranks + 1];
        let (mut closed, mut reach) = (opened.clone(), opened.clone());
        let mut first_close = vec![u32::MAX; ranks + 1];
        for window in &table.windows {
            let low = window.low as usize;
            opened[low + 1] += 1;
            closed[window.high as usize + 1] += 1;
            reach[low + 1] = reach[low + 1].max(window.high + 1);
            first_close[low] = first_close[low].min(window.high);
        }
        accumulate(&mut opened);
        accumulate(&mut closed);
        for rank in 0..ranks {
            reach[rank + 1] = reach[rank + 1].max(reach[rank]);
        }
        for rank in (0..ranks).rev() {
            first_close[rank] = first_close[rank].min(first_close[rank + 1]);
        }

        let on_each = (0..ranks).map(|rank| opened[rank + 1] - closed[rank]);
        let mut depths: Vec<Vec<u32>> = vec![on_each.collect()];
        for k in 0..ranks.ilog2() as usize {
            let halves = depths[k].iter().zip(&depths[k][1 << k..]);
            depths.push(halves.map(|(a, b)| *a.max(b)).collect());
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
            closed,
            reach,
            depths,
            clear_bits,
            windows: windows.len() as u32,
        }
    }

    /// The most windows that hold any one drive of the span.
    pub fn deepest(&self, (start, end): Span) -> u32 {
        let (start, end) = (start as usize, end as usize);
        match (end - start).checked_ilog2() {
            None => self.opened[start] - self.closed[start],
            Some(k) => {
                let depths = &self.depths[k as usize];
                depths[start].max(depths[end - (1 << k)])
            }
        }
    }

    /// How many windows hold the whole span.
    pub fn around(&self, (start, end): Span) -> u32 {
        if self.reach[start as usize] <= end {
            return 0;
        }
        self.opened[start as usize] + self.inside((start, end)) - self.closed[end as usize]
    }

    /// How many windows lie wholly inside the span.
    pub fn inside(&self, (start, end): Span) -> u32 {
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
