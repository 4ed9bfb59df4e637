//! Senses. Noise is drawn only for the cells that it could carry across the threshold.

use super::sorted::{Sorted, set_bit};
use crate::die::kernel::{Bits, CellList, Doubt, Kernels, Key, WORD_CELLS, to_level};

/// After this many senses of the same levels, without noise and with it, sorting them costs less
/// than going on without.
const SORT_AFTER: [u32; 2] = [80, 20];
/// A run of senses twice as long suggests that the next page's will be long too.
const LONG_SCAN: u32 = 2;
/// Sensing one cell in this many by itself takes as long as sensing them all in vectors.
const FEW: usize = 24;

#[derive(Clone, Copy)]
pub(super) struct Sense {
    pub(super) threshold: i32,
    pub(super) sigma: f64,
    pub(super) key: Key,
}

#[derive(Default)]
pub(super) struct Senser {
    /// Senses of the present levels, and of those before them.
    senses: u32,
    earlier_senses: u32,
    sorted: Sorted,
    /// Once the levels are sorted: the last threshold, and in `clean` the cells under it.
    last_threshold: Option<i32>,
    clean: Vec<Bits>,
    below: Vec<Bits>,
    in_doubt: Vec<Bits>,
    /// No level is above this, once a noisy sense has passed over them all.
    highest: Option<i32>,
    doubtful: CellList,
    draws: Vec<f32>,
}

impl Senser {
    /// The next sense is of other levels.
    pub(super) fn forget(&mut self) {
        self.earlier_senses = std::mem::take(&mut self.senses);
        (self.last_threshold, self.highest) = (None, None);
    }

    /// Sets the bits of the cells that read below the threshold, and clears the others.
    pub(super) fn sense(
        &mut self,
        kernels: &Kernels,
        levels: &[i32],
        sense: Sense,
        bits: &mut [u8],
    ) {
        let Sense {
            threshold,
            sigma,
            key,
        } = sense;
        self.senses = self.senses.saturating_add(1);
        let patience = SORT_AFTER[usize::from(sigma > 0.0)];
        let expects_more = self.earlier_senses >= LONG_SCAN * patience;
        let scanning = self.senses > if expects_more { 1 } else { patience };
        if scanning {
            self.step(kernels, levels, threshold);
        }
        if sigma == 0.0 {
            return match scanning {
                true => bits.copy_from_slice(&self.clean.as_flattened()[..bits.len()]),
                false => kernels.sense(levels, threshold, bits),
            };
        }

        let doubt = Doubt::new(threshold, sigma, key);
        if self.highest.is_some_and(|highest| highest < doubt.low) {
            return bits.fill(u8::MAX);
        }
        if scanning {
            self.below.clone_from(&self.clean);
            let near = self.sorted.between(doubt.low, doubt.high);
            let (cells, levels) = (&self.sorted.cells[near.clone()], &self.sorted.levels[near]);
            kernels.sift(levels, cells, doubt, &mut self.doubtful);
        } else {
            let marks = [&mut self.below, &mut self.in_doubt].map(|marks| {
                marks.resize(levels.len() / WORD_CELLS, Bits::default());
                &mut marks[..]
            });
            self.highest = Some(kernels.straddle(levels, doubt, marks));
            let count = kernels.count(&self.in_doubt);
            kernels.list(&self.in_doubt, count, &mut self.doubtful);
        }
        kernels.normals(key, 1.0, &self.doubtful, &mut self.draws);
        let below = &mut self.below[..];
        for (&cell, &draw) in self.doubtful.iter().zip(&self.draws) {
            let noisy = f64::from(levels[cell as usize]) + sigma * f64::from(draw);
            set_bit(below, cell, to_level(noisy, kernels.top) < threshold);
        }
        bits.copy_from_slice(&below.as_flattened()[..bits.len()]);
    }

    /// Brings `clean` to this threshold. Only the cells between it and the last one change.
    fn step(&mut self, kernels: &Kernels, levels: &[i32], threshold: i32) {
        if let Some(last) = self.last_threshold.replace(threshold) {
            let passed = (self.sorted).between(last.min(threshold), last.max(threshold));
            if passed.len() * FEW < levels.len() {
                return self.sorted.sense(passed, threshold, &mut self.clean);
            }
        } else {
            kernels.vectorised(
                #[inline(always)]
                || self.sorted.sort(levels),
            );
            self.clean
                .resize(levels.len() / WORD_CELLS, Bits::default());
        }
        kernels.sense(levels, threshold, self.clean.as_flattened_mut());
    }
}
