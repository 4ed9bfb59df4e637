//! The optimal two-bit code.
//!
//! Bit 0 fills cells from the left and bit 1 from the right; each is the parity of its side's
//! levels. When one cell is left, its level modulo 4 holds both, relative to the full cells.

use super::{Outcome, Rules, Run, is_odd};

#[derive(Debug, Clone)]
pub(super) struct TwoBit {
    pub group: usize,
    pub top: u8,
}

impl TwoBit {
    /// The first and the last cell that is not full.
    fn open_ends(&self, levels: &[u8]) -> (usize, usize) {
        let open = |&level: &u8| level < self.top;
        let first = levels.iter().position(open).unwrap_or(0);
        (first, levels.iter().rposition(open).unwrap_or(0))
    }

    /// The value of the full cells outside `first..=last`, with bit 0 as the high bit.
    fn outside(&self, first: usize, last: usize) -> usize {
        let parity = |cells: usize| cells * usize::from(self.top) % 2;
        2 * parity(first) + parity(self.group - 1 - last)
    }

    /// Both bits, with bit 0 as the high bit.
    fn value(&self, levels: &[u8]) -> usize {
        let (first, last) = self.open_ends(levels);
        let inside = if first == last {
            levels[first] % 4
        } else {
            2 * (levels[first] % 2) + levels[last] % 2
        };
        self.outside(first, last) ^ usize::from(inside)
    }

    /// With even q the full cells' sides matter, so the last cell must stay recognisable.
    fn last_cell_top(&self) -> u8 {
        self.top - u8::from(is_odd(self.top))
    }
}

impl Rules for TwoBit {
    fn flip(&self, levels: &mut [u8], bit: usize) -> Outcome {
        let (first, last) = self.open_ends(levels);
        let (own, other) = if bit == 0 {
            (first, last)
        } else {
            (last, first)
        };
        let hands_over = last == first + 1 && levels[own] + 1 == self.top;
        if first != last && !hands_over {
            levels[own] += 1;
            return Outcome::Written;
        }

        let residue = self.value(levels) ^ (2 >> bit) ^ self.outside(other, other);
        let level = usize::from(levels[other]);
        let raised = level + (residue + 4 - level % 4) % 4;
        if raised > usize::from(self.last_cell_top()) {
            return Outcome::NeedsErase;
        }
        levels[own] = self.top;
        levels[other] = raised as u8;
        Outcome::Written
    }

    fn decode(&self, levels: &[u8], bits: &mut [bool]) {
        let value = self.value(levels);
        bits[0] = value & 2 != 0;
        bits[1] = value & 1 != 0;
    }

    fn capacity(&self) -> usize {
        2
    }

    /// Bit 0 costs two levels a write in the last cell, and nothing costs more on average.
    fn worst_case(&self, _bits: usize) -> Vec<Run> {
        let top = u64::from(self.top);
        let flips = (self.group as u64 - 1) * top + top / 2 + 1;
        vec![Run { bit: 0, flips }]
    }
}
