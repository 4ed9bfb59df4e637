//! From a bit for each cell to a list of cells, so that noise is drawn for those alone.

use std::ops::Deref;

use super::{BATCH, Bits, Kernels, Key, WORD_CELLS, batch_from};

/// A loop's last few turns are not vectorised, so lists are worked on in whole groups of this many.
pub(super) const GROUP: usize = 32;
/// Past one cell in this many, a list is made faster byte by byte than bit by bit.
const DENSE: usize = 4;

/// The positions of each byte's set bits, lowest first.
pub(super) static POSITIONS: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut left, mut rank) = (byte as u8, 0);
        while left != 0 {
            table[byte][rank] = left.trailing_zeros();
            (left, rank) = (left & (left - 1), rank + 1);
        }
        byte += 1;
    }
    table
};

/// Cells' numbers. Its writers fill whole vectors and then count what was meant, so the buffer
/// is longer than the list.
#[derive(Default)]
pub(in crate::die) struct CellList {
    buffer: Vec<u32>,
    length: usize,
}

impl Deref for CellList {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        &self.buffer[..self.length]
    }
}

impl CellList {
    /// Replaces the list. `write` gets room for `most` cells and a word more, and counts its cells.
    #[inline(always)]
    pub(super) fn rewrite(&mut self, most: usize, write: impl FnOnce(&mut [u32]) -> usize) {
        if self.buffer.len() < most + WORD_CELLS {
            self.buffer.resize(most + WORD_CELLS, 0);
        }
        self.length = write(&mut self.buffer);
    }

    /// The list, and some other numbers up to a whole group.
    #[inline(always)]
    pub(in crate::die) fn padded(&self) -> &[u32] {
        &self.buffer[..self.length.next_multiple_of(GROUP)]
    }

    /// A value for each of the [`padded`](Self::padded) cells. `values` has a group more after them.
    pub(in crate::die) fn room_in<'a>(&self, values: &'a mut Vec<f32>) -> &'a mut [f32] {
        let cells = self.padded().len();
        values.resize(values.len().max(cells + GROUP), 0.0);
        &mut values[..cells]
    }
}

impl Kernels {
    /// How many bits are set.
    pub(in crate::die) fn count(&self, words: &[Bits]) -> usize {
        let mut count = 0u64;
        self.vectorised(
            #[inline(always)]
            || {
                let ones = |word: &Bits| u64::from(u64::from_le_bytes(*word).count_ones());
                count = words.iter().map(ones).fold(0, u64::wrapping_add);
            },
        );
        count as usize
    }

    /// Lists the `count` cells whose bit is set, in any order.
    pub(in crate::die) fn list(&self, words: &[Bits], count: usize, cells: &mut CellList) {
        if count * DENSE > words.len() * WORD_CELLS {
            return self.list_in_order(words, count, cells);
        }
        cells.rewrite(count, |room| {
            #[cfg(target_arch = "x86_64")]
            let (done, listed) = (self.vectors).map_or((0, 0), |vectors| {
                let whole = words.as_chunks().0;
                (whole.as_flattened().len(), vectors.list(whole, count, room))
            });
            #[cfg(not(target_arch = "x86_64"))]
            let (done, listed) = (0, 0);
            by_bits(&words[done..], done * WORD_CELLS, &mut room[listed..]);
            count
        });
    }

    pub(in crate::die) fn list_in_order(&self, words: &[Bits], count: usize, cells: &mut CellList) {
        cells.rewrite(count, |room| {
            self.vectorised(
                #[inline(always)]
                || by_bytes(words, room),
            );
            count
        });
    }

    /// Starts `draws` with the listed cells' normal draws, times `sigma`. It ends with a few more.
    pub(in crate::die) fn normals(
        &self,
        key: Key,
        sigma: f32,
        cells: &CellList,
        draws: &mut Vec<f32>,
    ) {
        let draws = cells.room_in(draws);
        if sigma == 0.0 {
            return draws.fill(0.0);
        }
        self.draw_normals(key, cells.padded(), sigma, draws);
    }

    /// Visits each of a page's values with a standard normal draw.
    #[inline(always)]
    pub(in crate::die) fn with_normals<T>(
        &self,
        key: Key,
        values: &mut [T],
        visit: impl Fn(&mut T, f32),
    ) {
        let mut draws = [0.0; BATCH];
        for (first, values) in (0u32..).step_by(BATCH).zip(values.chunks_mut(BATCH)) {
            self.normals_from(key, first, &mut draws);
            for (value, &draw) in values.iter_mut().zip(&draws) {
                visit(value, draw);
            }
        }
    }

    /// The standard normal draws of the batch that starts at the cell `first`.
    #[inline(always)]
    pub(in crate::die) fn normals_from(&self, key: Key, first: u32, draws: &mut [f32; BATCH]) {
        let mut cells = [0; BATCH];
        (cells.iter_mut().zip(batch_from(first))).for_each(|(cell, number)| *cell = number);
        self.draw_normals(key, &cells, 1.0, draws);
    }

    /// For whole groups.
    fn draw_normals(&self, key: Key, cells: &[u32], sigma: f32, draws: &mut [f32]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors
            && vectors.normals(key, cells.as_chunks().0, sigma, draws.as_chunks_mut().0)
        {
            return;
        }
        self.vectorised(
            #[inline(always)]
            move || {
                for (cells, draws) in cells.chunks(BATCH).zip(draws.chunks_mut(BATCH)) {
                    key.normals(cells.iter().copied(), sigma, draws);
                }
            },
        );
    }

    /// Deals `draws` out in turn to the cells whose bit is set, and gives the others `other`.
    pub(in crate::die) fn spread(
        &self,
        draws: &[f32],
        words: &[Bits],
        other: f32,
        cells: &mut [f32],
    ) {
        let (bytes, eights) = (words.as_flattened(), cells.as_chunks_mut().0);
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors {
            return vectors.spread(draws, bytes, other, eights);
        }
        let mut dealt = 0;
        for (eight, &byte) in eights.iter_mut().zip(bytes) {
            let count = byte.count_ones() as usize;
            *eight = [other; 8];
            for (&position, &draw) in POSITIONS[usize::from(byte)]
                .iter()
                .zip(&draws[dealt..][..count])
            {
                eight[position as usize] = draw;
            }
            dealt += count;
        }
    }
}

fn by_bits(words: &[Bits], first: usize, room: &mut [u32]) {
    let mut listed = 0;
    for (word, first) in words.iter().zip((first as u32..).step_by(WORD_CELLS)) {
        let mut left = u64::from_le_bytes(*word);
        while left != 0 {
            room[listed] = first + left.trailing_zeros();
            (left, listed) = (left & (left - 1), listed + 1);
        }
    }
}

#[inline(always)]
fn by_bytes(words: &[Bits], room: &mut [u32]) {
    let (mut listed, mut first) = (0usize, [0u32; 8]);
    for &byte in words.as_flattened() {
        let positions = &POSITIONS[usize::from(byte)];
        let cells: [u32; 8] = std::array::from_fn(|rank| first[rank] | positions[rank]);
        room[listed..listed.wrapping_add(8)].copy_from_slice(&cells);
        listed = listed.wrapping_add(byte.count_ones() as usize);
        first = std::array::from_fn(|rank| first[rank].wrapping_add(8));
    }
}
