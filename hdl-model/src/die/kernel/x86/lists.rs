//! Making, thinning and undoing lists of cells. AVX-512 processors run these in AVX2 too.

use std::arch::x86_64::*;

use super::{Vectors, bits_256, group_states_256, load_256, load_floats, load_numbers};
use super::{store_floats, store_numbers};
use crate::die::kernel::doubt::LARGEST_DRAW;
use crate::die::kernel::list::{GROUP, POSITIONS};
use crate::die::kernel::{Bits, Doubt};

/// For each bit of each byte, how many set bits are under it; or -1 if it is not set.
static RANKS: [[i32; 8]; 256] = {
    let mut table = [[-1; 8]; 256];
    let mut index = 0usize;
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        if byte >> bit & 1 == 1 {
            table[byte][bit] = (byte & ((1 << bit) - 1)).count_ones() as i32;
        }
        index += 1;
    }
    table
};

impl Vectors {
    /// `count` is about how many bits are set. It returns how many are.
    pub(in crate::die::kernel) fn list(
        self,
        words: &[[Bits; 4]],
        count: usize,
        room: &mut [u32],
    ) -> usize {
        // SAFETY: `self` proves the instruction set.
        unsafe { list_256(words, count, room) }
    }

    pub(in crate::die::kernel) fn sift(
        self,
        cells: &[[u32; GROUP]],
        levels: &[[i32; GROUP]],
        doubt: Doubt,
        room: &mut [u32],
    ) -> usize {
        // SAFETY: `self` proves the instruction set.
        unsafe { sift_256(cells, levels, doubt, room) }
    }

    pub(in crate::die::kernel) fn spread(
        self,
        draws: &[f32],
        bytes: &[u8],
        other: f32,
        cells: &mut [[f32; 8]],
    ) {
        // SAFETY: `self` proves the instruction set.
        unsafe { spread_256(draws, bytes, other, cells) }
    }
}

#[inline(always)]
fn eight_at<T>(room: &mut [T], start: usize) -> &mut [T; 8] {
    let eight = &mut room[start..start.wrapping_add(8)];
    eight.try_into().expect("the slice has that length")
}

/// Adds the `chosen` of eight cells to a list of `count`.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn append(room: &mut [u32], count: &mut usize, cells: __m256i, chosen: u8) {
    let order = load_numbers(&POSITIONS[usize::from(chosen)]);
    store_numbers(
        eight_at(room, *count),
        _mm256_permutevar8x32_epi32(cells, order),
    );
    *count = count.wrapping_add(chosen.count_ones() as usize);
}

/// Each turn takes the lowest set bit of each of eight lanes of 32.
#[target_feature(enable = "avx2,popcnt")]
fn list_256(words: &[[Bits; 4]], expected: usize, room: &mut [u32]) -> usize {
    // As many turns as most vectors need, so that the loop's end is seldom mispredicted.
    let mean = expected as f32 / (8 * words.len().max(1)) as f32;
    let turns = (mean + 2.0 * mean.sqrt() + 0.8) as u32;
    let (zero, splat) = (_mm256_setzero_si256(), |value| _mm256_set1_epi32(value));
    let mut first = load_256(&std::array::from_fn(|lane| 32 * lane as i32));
    let mut count = 0;
    for words in words {
        let lanes = words.as_flattened().as_chunks().0;
        let mut left = load_256(&std::array::from_fn(|lane| i32::from_le_bytes(lanes[lane])));
        let mut turn = 0u32;
        while turn < turns || _mm256_testz_si256(left, left) == 0 {
            let rest = _mm256_and_si256(left, _mm256_add_epi32(left, splat(-1)));
            // As a float, a lone bit has its position in the exponent, plus 127.
            let lowest = _mm256_castps_si256(_mm256_cvtepi32_ps(_mm256_xor_si256(left, rest)));
            let position = _mm256_and_si256(
                _mm256_add_epi32(_mm256_srli_epi32::<23>(lowest), splat(1)),
                splat(31),
            );
            let empty = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(left, zero)));
            append(
                room,
                &mut count,
                _mm256_or_si256(first, position),
                !empty as u8,
            );
            (left, turn) = (rest, turn.wrapping_add(1));
        }
        first = _mm256_add_epi32(first, splat(256));
    }
    count
}

/// [`Doubt::remains`] on a group of cells at a time.
#[target_feature(enable = "avx2,popcnt")]
fn sift_256(
    cells: &[[u32; GROUP]],
    levels: &[[i32; GROUP]],
    doubt: Doubt,
    room: &mut [u32],
) -> usize {
    let mut count = 0usize;
    for (cells, levels) in cells.iter().zip(levels) {
        let draws = bits_256(group_states_256(cells, doubt.key), doubt.key);
        let (cells, levels) = (cells.as_chunks().0, levels.as_chunks().0);
        let mut remain = [0; 4];
        for ((remain, draw), levels) in remain.iter_mut().zip(draws).zip(levels) {
            let draw = _mm256_cvtepi32_ps(_mm256_srli_epi32::<1>(draw));
            let distance = _mm256_sub_epi32(load_256(levels), _mm256_set1_epi32(doubt.threshold));
            let distance = _mm256_add_ps(_mm256_cvtepi32_ps(distance), _mm256_set1_ps(0.5));
            let square = _mm256_mul_ps(distance, distance);
            let sum = _mm256_add_ps(
                _mm256_cvtepi32_ps(_mm256_castps_si256(draw)),
                _mm256_mul_ps(_mm256_set1_ps(doubt.steepness), square),
            );
            let is_small = _mm256_cmp_ps::<_CMP_LE_OQ>(sum, _mm256_set1_ps(LARGEST_DRAW));
            *remain = _mm256_movemask_ps(is_small) as u8;
        }
        for (cells, remain) in cells.iter().zip(remain) {
            append(room, &mut count, load_numbers(cells), remain);
        }
    }
    count
}

/// The next of the `draws` for each set bit of `byte`, and `other` for the rest.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub(super) fn deal(draws: &[f32], dealt: &mut usize, byte: u8, other: f32) -> __m256 {
    let next = draws[*dealt..dealt.wrapping_add(8)].try_into();
    let next = load_floats(next.expect("the slice has that length"));
    *dealt = dealt.wrapping_add(byte.count_ones() as usize);
    let ranks = load_256(&RANKS[usize::from(byte)]);
    let placed = _mm256_permutevar8x32_ps(next, ranks);
    _mm256_blendv_ps(placed, _mm256_set1_ps(other), _mm256_castsi256_ps(ranks))
}

#[target_feature(enable = "avx2,popcnt")]
fn spread_256(draws: &[f32], bytes: &[u8], other: f32, cells: &mut [[f32; 8]]) {
    let mut dealt = 0;
    for (cells, &byte) in cells.iter_mut().zip(bytes) {
        store_floats(cells, deal(draws, &mut dealt, byte, other));
    }
}
