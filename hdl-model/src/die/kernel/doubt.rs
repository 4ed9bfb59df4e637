//! Which cells read noise could carry across a threshold. All others read as they are.

use std::f64::consts::LOG2_E;

use super::noise::FARTHEST_NORMAL;
use super::{Bits, CellList, Kernels, Key, WORD_CELLS, Word, sense_word};

/// A doubling, in the bits of an `f32`. Those bits, read as an integer, are a logarithm that is
/// never too large.
const OCTAVE: f32 = (1 << (f32::MANTISSA_DIGITS - 1)) as f32;
/// The bits of 2³¹, which no radius draw reaches, and a margin for rounding.
pub(super) const LARGEST_DRAW: f32 = (127.0 + 31.001) * OCTAVE;

/// A threshold, sensed through normal noise.
#[derive(Debug, Clone, Copy)]
pub(in crate::die) struct Doubt {
    pub(in crate::die) threshold: i32,
    /// No draw takes a level under `low` to the threshold, or one from `high` up under it.
    pub(in crate::die) low: i32,
    pub(in crate::die) high: i32,
    /// To cross from a distance `d`, a cell's radius draw must be `steepness · d²` under the largest.
    pub(super) steepness: f32,
    pub(super) key: Key,
}

impl Doubt {
    pub(in crate::die) fn new(threshold: i32, sigma: f64, key: Key) -> Self {
        let reach = FARTHEST_NORMAL * sigma + 2.0;
        // The margin covers the error of the generator's logarithm and sine many times over.
        let steepness = 0.99 * LOG2_E / (2.0 * sigma * sigma) * f64::from(OCTAVE);
        Self {
            threshold,
            low: (f64::from(threshold) - reach) as i32,
            high: (f64::from(threshold) + reach) as i32,
            steepness: steepness as f32,
            key,
        }
    }

    /// A normal draw is a radius times a sine, so the radius alone clears most cells, at a fifth
    /// of the cost. A distance that wraps around only gets shorter.
    #[inline(always)]
    pub(super) fn remains(self, cell: u32, level: i32) -> bool {
        let distance = level.wrapping_sub(self.threshold) as f32 + 0.5;
        let draw = (self.key.bits(cell) >> 1) as i32 as f32;
        draw.to_bits() as i32 as f32 + self.steepness * (distance * distance) <= LARGEST_DRAW
    }
}

impl Kernels {
    /// Marks the cells that are in doubt, and of the others those that are under the threshold.
    /// Returns a level that no cell is above.
    pub(in crate::die) fn straddle(
        &self,
        levels: &[i32],
        doubt: Doubt,
        [below, doubtful]: [&mut [Bits]; 2],
    ) -> i32 {
        let words: &[Word] = levels.as_chunks().0;
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors {
            return vectors.straddle(words, doubt, below, doubtful);
        }
        let marks = below.iter_mut().zip(doubtful);
        for ((word, (below, doubtful)), first) in
            words.iter().zip(marks).zip((0..).step_by(WORD_CELLS))
        {
            let under = |threshold| u64::from_le_bytes(sense_word(word, threshold));
            let (mut near, mut kept) = (under(doubt.high) & !under(doubt.low), 0);
            while near != 0 {
                let bit = near.trailing_zeros();
                kept |= u64::from(doubt.remains(first + bit, word[bit as usize])) << bit;
                near &= near - 1;
            }
            (*below, *doubtful) = (under(doubt.threshold).to_le_bytes(), kept.to_le_bytes());
        }
        levels.iter().fold(i32::MIN, |high, &level| high.max(level))
    }

    /// Lists those of `cells`, which have these `levels`, whose draw may be large enough to matter.
    pub(in crate::die) fn sift(
        &self,
        levels: &[i32],
        cells: &[u32],
        doubt: Doubt,
        kept: &mut CellList,
    ) {
        kept.rewrite(cells.len(), |room| {
            self.sift_into(cells, levels, doubt, room)
        });
    }

    fn sift_into(&self, cells: &[u32], levels: &[i32], doubt: Doubt, room: &mut [u32]) -> usize {
        #[cfg(target_arch = "x86_64")]
        let (done, mut count) = (self.vectors).map_or((0, 0), |vectors| {
            let whole = cells.as_chunks().0;
            let count = vectors.sift(whole, levels.as_chunks().0, doubt, room);
            (whole.as_flattened().len(), count)
        });
        #[cfg(not(target_arch = "x86_64"))]
        let (done, mut count) = (0, 0);
        for (&cell, &level) in cells[done..].iter().zip(&levels[done..]) {
            room[count] = cell;
            count += usize::from(doubt.remains(cell, level));
        }
        count
    }
}
