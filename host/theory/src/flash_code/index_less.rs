//! The index-less indexed code.
//!
//! The group is cut into slices with a cell for each bit. Bit i takes an empty slice and fills it
//! cyclically from cell i, so an unfinished slice shows whose it is. The bit is the parity of the
//! slice's levels, and a full slice is even.

use super::{Outcome, Rules, Run, all_at, is_odd};
use crate::ParameterError;
use crate::error::require;

#[derive(Debug, Clone)]
pub(super) struct IndexLess {
    slice: usize,
    slices: usize,
    top: u8,
}

impl IndexLess {
    pub fn new(bits: usize, group: usize, top: u8) -> Result<Self, ParameterError> {
        let slice = bits + usize::from(bits % 2 == 1 && is_odd(top));
        require(
            group >= slice,
            "group",
            format!(
                "must be at least {slice} cells (one slice) for this index-less code, not \
                 {group}; {} cells give every bit a slice",
                slice * bits
            ),
        )?;
        Ok(Self {
            slice,
            slices: group / slice,
            top,
        })
    }

    /// The cell that a slice began at; `None` if it is empty or full.
    fn owner(&self, slice: &[u8]) -> Option<usize> {
        let mut before = slice[self.slice - 1];
        slice.iter().position(|&level| {
            let begins = level > 0 && before < self.top;
            before = level;
            begins
        })
    }
}

impl Rules for IndexLess {
    fn flip(&self, levels: &mut [u8], bit: usize) -> Outcome {
        // Slices are taken in order, so the bit's own comes before any empty one.
        for slice in levels.chunks_exact_mut(self.slice) {
            if self.owner(slice) == Some(bit) || all_at(slice, 0) {
                let (wrapped, from_bit) = slice.split_at_mut(bit);
                let mut cells = from_bit.iter_mut().chain(wrapped);
                if let Some(level) = cells.find(|level| **level < self.top) {
                    *level += 1;
                    return Outcome::Written;
                }
            }
        }
        Outcome::NeedsErase
    }

    fn decode(&self, levels: &[u8], bits: &mut [bool]) {
        for slice in levels.chunks_exact(self.slice) {
            if let Some(bit) = self.owner(slice) {
                bits[bit] ^= is_odd(slice.iter().fold(0, |parity, level| parity ^ level));
            }
        }
    }

    fn capacity(&self) -> usize {
        self.slice
    }

    /// Each bit claims one slice with a single write; any other slice has to be filled.
    fn worst_case(&self, bits: usize) -> Vec<Run> {
        let claimed = bits.min(self.slices + 1);
        let filled = self.slices + 1 - claimed;
        let fill = Run {
            bit: 0,
            flips: (filled * self.slice) as u64 * u64::from(self.top),
        };
        let claims = (0..claimed).map(|bit| Run { bit, flips: 1 });
        std::iter::once(fill).chain(claims).collect()
    }
}
