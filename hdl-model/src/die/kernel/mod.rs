//! The loops over a page's cells, for each instruction set, with identical results.

mod doubt;
mod follow;
mod list;
mod noise;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(super) use doubt::Doubt;
pub(super) use follow::Following;
pub(super) use list::CellList;
pub(super) use noise::{BATCH, Key, Stream, batch_from};

/// Kernels take cells in words of this many.
pub(super) const WORD_CELLS: usize = 64;
const WORD_BYTES: usize = WORD_CELLS / 8;
type Word = [i32; WORD_CELLS];
/// A bit for each cell of a word.
pub(super) type Bits = [u8; WORD_BYTES];

/// The vector instructions that the cell kernels use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Whatever the compiler may assume of the target.
    Portable,
    /// AVX2.
    Avx2,
    /// AVX-512 F, BW, DQ and VL.
    Avx512,
}

impl InstructionSet {
    /// Those that this processor has, from the slowest to the fastest.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Portable, Self::Avx2, Self::Avx512]
            .into_iter()
            .filter(|set| set.is_available())
    }

    pub(super) fn best() -> Self {
        Self::available().last().unwrap_or(Self::Portable)
    }

    pub(super) fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if x86::Vectors::detect(self).is_some() {
            return true;
        }
        self == Self::Portable
    }
}

/// A rise that is uniform on `least..least + choices`, which fits a `u32`; or just `least`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rise {
    pub(super) least: u32,
    pub(super) choices: u32,
}

/// Takes a level to `scale · level + offset`, plus normal noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct Affine {
    pub(super) scale: f64,
    pub(super) offset: f64,
    pub(super) sigma: f64,
}

/// The nearest level from the grid's bottom to `top`.
#[inline(always)]
pub(super) fn to_level(value: f64, top: i32) -> i32 {
    // Adding this leaves the rounded integer in the low bits. Unlike `as`, it vectorises.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let (bottom, top) = (f64::from(i32::MIN), f64::from(top));
    let value = if value > bottom { value } else { bottom };
    let value = if value < top { value } else { top };
    (value + ROUNDER).to_bits() as i32
}

/// Like `enumerate`, but in 32-bit lanes and with no overflow check to keep a test build scalar.
#[inline(always)]
pub(super) fn numbered<T>(values: &mut [T]) -> impl Iterator<Item = (u32, &mut T)> {
    (0..values.len() as u32).zip(values)
}

/// Sets each bit with this probability.
#[inline(always)]
pub(super) fn set_random_bits(key: Key, probability: f64, bytes: &mut [u8]) {
    for (index, byte) in numbered(bytes) {
        for bit in 0..8 {
            *byte |= u8::from(key.uniform(index << 3 | bit) < probability) << bit;
        }
    }
}

/// The kernels of one instruction set, for cells that saturate at `top`.
pub(super) struct Kernels {
    #[cfg(target_arch = "x86_64")]
    vectors: Option<x86::Vectors>,
    pub(super) top: i32,
}

impl Kernels {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub(super) fn new(set: InstructionSet, top: i32) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            vectors: x86::Vectors::detect(set),
            top,
        }
    }

    /// Runs plain loops compiled for the instruction set. `work` and all that it calls must be
    /// `#[inline(always)]`, or they stay portable.
    #[inline(always)]
    pub(super) fn vectorised(&self, work: impl FnOnce()) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors {
            return vectors.run(work);
        }
        work();
    }

    /// Sets the bit of each cell that is below the threshold, and clears the others.
    pub(super) fn sense(&self, levels: &[i32], threshold: i32, bits: &mut [u8]) {
        let words = levels.as_chunks().0;
        let (whole, rest) = bits.as_chunks_mut();
        if let Some(word) = words.get(whole.len()) {
            let bits = sense_word(word, threshold);
            rest.copy_from_slice(&bits[..rest.len()]);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors {
            return vectors.sense(words, threshold, whole);
        }
        for (word, bits) in words.iter().zip(whole) {
            *bits = sense_word(word, threshold);
        }
    }

    /// Raises the `count` cells whose bit is set. `cells` is room to work in.
    pub(super) fn pulse(
        &self,
        levels: &mut [i32],
        selected: &[Bits],
        count: usize,
        rise: Rise,
        key: Key,
        cells: &mut CellList,
    ) {
        let top = self.top;
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors
            && vectors.pulse(levels.as_chunks_mut().0, selected, count, rise, key, top)
        {
            return;
        }
        self.list(selected, count, cells);
        let mut rises = [0; BATCH];
        for (listed, padded) in cells.chunks(BATCH).zip(cells.padded().chunks(BATCH)) {
            self.draw_rises(padded, rise, key, &mut rises);
            for (&cell, &rise) in listed.iter().zip(&rises) {
                raise(&mut levels[cell as usize], rise, top);
            }
        }
    }

    /// For whole groups.
    fn draw_rises(&self, cells: &[u32], rise: Rise, key: Key, rises: &mut [u32]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors {
            return vectors.rises(cells.as_chunks().0, rise, key, rises.as_chunks_mut().0);
        }
        for (drawn, &cell) in rises.iter_mut().zip(cells) {
            *drawn = rise.least.wrapping_add(key.below(cell, rise.choices));
        }
    }

    pub(super) fn transform(&self, levels: &mut [i32], map: Affine, key: Key) {
        let top = self.top;
        self.vectorised(
            #[inline(always)]
            move || {
                if map.scale == 0.0 && map.sigma == 0.0 {
                    return levels.fill(to_level(map.offset, top));
                }
                if map.sigma == 0.0 {
                    for level in levels {
                        *level = to_level(map.scale * f64::from(*level) + map.offset, top);
                    }
                    return;
                }
                self.with_normals(key, levels, |level, normal| {
                    let noise = map.sigma * f64::from(normal);
                    *level = to_level(map.scale * f64::from(*level) + map.offset + noise, top);
                });
            },
        );
    }
}

/// No level is above `top`, so the room left fits a `u32`.
#[inline(always)]
pub(super) fn raise(level: &mut i32, rise: u32, top: i32) {
    *level = level.wrapping_add_unsigned(rise.min(top.wrapping_sub(*level) as u32));
}

fn sense_word(word: &Word, threshold: i32) -> Bits {
    // The product gathers the low bits of eight bytes in its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let below = word.map(|level| u8::from(level < threshold));
    let eights = below.as_chunks().0;
    std::array::from_fn(|byte| (u64::from_le_bytes(eights[byte]).wrapping_mul(GATHER) >> 56) as u8)
}
