//! Cells without coupling (section III): a cell is correct if a subset sum lies in its window.
//!
//! Windows are counted through an index, a sum or a gap between sums at a time, so a bound costs
//! `O(2^t log n)` and never walks the page.

use super::index::{Ranks, Span, Windows};
use super::landscape::{Assignment, Landscape, Region, subset_sums};
use super::table::{Mask, SLACK, Table};

pub(super) struct Independent<'a> {
    table: &'a Table,
    ranks: Ranks,
    windows: Windows,
    lows: Vec<f64>,
    highs: Vec<f64>,
    /// For each mask, where its sum can lie.
    spans: Vec<Span>,
    work: u64,
}

impl<'a> Independent<'a> {
    pub fn new(table: &'a Table) -> Self {
        Self {
            table,
            ranks: Ranks::new(table),
            windows: Windows::new(table),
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

    /// The windows that meet any of the sorted spans: all but those inside a gap.
    fn met_by_any(&self) -> u32 {
        let (mut missed, mut reached) = (0, 0);
        for &(start, end) in &self.spans {
            missed += self.windows.inside((reached, start));
            reached = reached.max(end);
        }
        let last_gap = (reached, self.table.thresholds.len() as u32);
        self.table.len() as u32 - missed - self.windows.inside(last_gap)
    }

    /// The most windows that each sum can hit from a single place, less those that two successive
    /// sums are sure to share. Where sums lie further apart than windows are wide, this is far
    /// tighter than `met_by_any`: a sum that moves to win windows loses others.
    fn hit_one_by_one(&self) -> u32 {
        let hits = self.spans.iter().map(|&span| self.windows.deepest(span));
        let pairs = self.spans.windows(2);
        let shared = pairs.map(|pair| self.windows.around((pair[0].0, pair[0].1.max(pair[1].1))));
        hits.sum::<u32>() - shared.sum::<u32>()
    }
}

impl Landscape for Independent<'_> {
    fn bound(&mut self, region: Region) -> usize {
        self.find_spans(region);
        let queries = self.spans.len() as u64 * u64::from(self.table.len().ilog2());
        self.work += 100 + 6 * queries;
        if self.spans.iter().any(|(start, end)| start > end) {
            return 0;
        }
        self.spans.sort_unstable_by_key(|&(start, _)| start);
        if region.low == region.high {
            return self.met_by_any() as usize;
        }
        self.work += 4 * queries;
        self.met_by_any().min(self.hit_one_by_one()) as usize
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
