//! Pulse and sense in AVX2 and AVX-512, where compiled plain loops are several times slower.
//!
//! `unsafe` does two things here. It calls functions that need an instruction set, which is sound
//! because only detection makes a [`Vectors`]. And it reinterprets arrays of numbers as vectors
//! of the same size, for which every bit pattern is valid.
#![allow(unsafe_code)]

/// Applies an intrinsic to each of four vectors, or to each pair of them. Taking each step on
/// four in turn keeps the processor busy: one chain of dependent instructions would not.
macro_rules! each {
    ($function:expr, $($operand:expr),+) => {
        [
            $function($($operand[0]),+),
            $function($($operand[1]),+),
            $function($($operand[2]),+),
            $function($($operand[3]),+),
        ]
    };
}

mod follow;
mod lists;
mod normals;
mod straddle;

use std::arch::x86_64::*;
use std::mem::transmute;

use super::list::GROUP;
use super::noise::{MULTIPLIERS, SHIFTS};
use super::{Bits, InstructionSet, Key, Rise, WORD_BYTES, WORD_CELLS, Word, raise};

/// A pulse on at most one cell in this many is faster cell by cell than on whole vectors.
const SPARSE_512: usize = 7;
const SPARSE_256: usize = 6;

/// Proof that the processor has AVX2, BMI1 and POPCNT; if `wide`, AVX-512; and if `compress`, its VBMI2 too.
#[derive(Clone, Copy)]
pub(super) struct Vectors {
    wide: bool,
    compress: bool,
}

impl Vectors {
    pub(super) fn detect(set: InstructionSet) -> Option<Self> {
        let narrow = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("popcnt");
        let present = match set {
            InstructionSet::Portable => false,
            InstructionSet::Avx2 => narrow,
            InstructionSet::Avx512 => {
                narrow
                    && is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512bw")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
            }
        };
        let wide = set == InstructionSet::Avx512;
        let compress = wide
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512vpopcntdq");
        present.then_some(Self { wide, compress })
    }

    #[inline(always)]
    pub(super) fn run(self, work: impl FnOnce()) {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,popcnt")]
        fn run_512(work: impl FnOnce()) {
            work();
        }
        #[target_feature(enable = "avx2,bmi1,popcnt")]
        fn run_256(work: impl FnOnce()) {
            work();
        }
        // SAFETY: `self` proves the instruction set.
        unsafe {
            if self.wide {
                run_512(work)
            } else {
                run_256(work)
            }
        }
    }

    pub(super) fn sense(self, words: &[Word], threshold: i32, bits: &mut [Bits]) {
        let kernel = if self.wide { sense_512 } else { sense_256 };
        // SAFETY: `self` proves the instruction set.
        unsafe { kernel(words, threshold, bits) }
    }

    /// Pulses the `count` selected cells, unless going by a list of them would be faster.
    pub(super) fn pulse(
        self,
        words: &mut [Word],
        selected: &[Bits],
        count: usize,
        rise: Rise,
        key: Key,
        top: i32,
    ) -> bool {
        let is_sparse = |one_in: usize| count * one_in <= words.len() * WORD_CELLS;
        let kernel = match self.wide {
            true if self.compress && is_sparse(SPARSE_512) => pulse_sparse_512,
            true => pulse_512,
            false if is_sparse(SPARSE_256) => return false,
            false => pulse_256,
        };
        // SAFETY: `self` proves the instruction set.
        unsafe { kernel(words, selected, rise, key, top) };
        true
    }

    /// Draws the rise of each of the `cells`.
    pub(super) fn rises(
        self,
        cells: &[[u32; GROUP]],
        rise: Rise,
        key: Key,
        rises: &mut [[u32; GROUP]],
    ) {
        // SAFETY: `self` proves the instruction set.
        unsafe { listed_rises_256(cells, rise, key, rises) }
    }
}

macro_rules! conversions {
    ($load:ident $store:ident $vector:ident $array:ty) => {
        #[inline(always)]
        fn $load(lanes: &$array) -> $vector {
            // SAFETY: same size, and any bits are a vector.
            unsafe { transmute(*lanes) }
        }

        #[inline(always)]
        fn $store(lanes: &mut $array, vector: $vector) {
            // SAFETY: same size, and any bits are numbers.
            *lanes = unsafe { transmute::<$vector, $array>(vector) };
        }
    };
}
conversions!(load_512 store_512 __m512i [i32; 16]);
conversions!(load_256 store_256 __m256i [i32; 8]);
conversions!(load_numbers store_numbers __m256i [u32; 8]);
conversions!(load_floats store_floats __m256 [f32; 8]);
conversions!(load_four_floats _store_four_floats __m128 [f32; 4]);
conversions!(load_128 store_128 __m128i [i32; 4]);
conversions!(load_doubles store_doubles __m256d [f64; 4]);

/// The generator's state after its first multiplication, which is linear in the cell's number:
/// the kernels step it by addition.
fn first_round<const LANES: usize>(key: Key) -> [i32; LANES] {
    std::array::from_fn(|lane| stride(key.0[0].wrapping_add(lane as u32)))
}

fn stride(cells: u32) -> i32 {
    cells.wrapping_mul(MULTIPLIERS[0]) as i32
}

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
fn sense_512(words: &[Word], threshold: i32, bits: &mut [Bits]) {
    let threshold = _mm512_set1_epi32(threshold);
    for (word, bits) in words.iter().zip(bits) {
        for (levels, bits) in word.as_chunks().0.iter().zip(bits.as_chunks_mut().0) {
            *bits = _mm512_cmplt_epi32_mask(load_512(levels), threshold).to_le_bytes();
        }
    }
}

#[target_feature(enable = "avx2")]
fn sense_256(words: &[Word], threshold: i32, bits: &mut [Bits]) {
    let threshold = _mm256_set1_epi32(threshold);
    for (word, bits) in words.iter().zip(bits) {
        let halves = word.as_chunks().0.as_chunks::<4>().0;
        for (levels, bits) in halves.iter().zip(bits.as_chunks_mut().0) {
            *bits = signs_256(levels, |levels| _mm256_cmpgt_epi32(threshold, levels));
        }
    }
}

/// The sign that `test` gives each of 32 levels.
#[inline]
#[target_feature(enable = "avx2")]
fn signs_256(levels: &[[i32; 8]; 4], test: impl Fn(__m256i) -> __m256i) -> [u8; 4] {
    let part = |part: usize| test(load_256(&levels[part]));
    let packed = _mm256_packs_epi16(
        _mm256_packs_epi32(part(0), part(1)),
        _mm256_packs_epi32(part(2), part(3)),
    );
    // Packing works within 128-bit halves; this puts the groups of four cells back in order.
    let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    _mm256_movemask_epi8(_mm256_permutevar8x32_epi32(packed, order)).to_le_bytes()
}

/// The generator's states for a group of cells, after its first multiplication.
#[inline]
#[target_feature(enable = "avx2")]
fn group_states_256(cells: &[u32; GROUP], key: Key) -> [__m256i; 4] {
    let cells = cells.as_chunks().0;
    let cells = each!(load_numbers, [&cells[0], &cells[1], &cells[2], &cells[3]]);
    let counters = each!(
        _mm256_add_epi32,
        cells,
        [_mm256_set1_epi32(key.0[0] as i32); 4]
    );
    each!(
        _mm256_mullo_epi32,
        counters,
        [_mm256_set1_epi32(stride(1)); 4]
    )
}

/// Its output from such states.
#[inline]
#[target_feature(enable = "avx2")]
fn bits_256(states: [__m256i; 4], key: Key) -> [__m256i; 4] {
    let mixed = mix_256(states, key);
    each!(
        _mm256_xor_si256,
        mixed,
        each!(_mm256_srli_epi32::<{ SHIFTS[2] as i32 }>, mixed)
    )
}

/// Its second and third rounds.
#[inline]
#[target_feature(enable = "avx2")]
fn mix_256(x: [__m256i; 4], key: Key) -> [__m256i; 4] {
    let round = |x: [__m256i; 4], shifted: [__m256i; 4], round: usize| {
        let splat = |value: u32| [_mm256_set1_epi32(value as i32); 4];
        let keyed = each!(_mm256_xor_si256, x, splat(key.0[round]));
        let mixed = each!(_mm256_xor_si256, keyed, shifted);
        each!(_mm256_mullo_epi32, mixed, splat(MULTIPLIERS[round]))
    };
    let x = round(x, each!(_mm256_srli_epi32::<{ SHIFTS[0] as i32 }>, x), 1);
    round(x, each!(_mm256_srli_epi32::<{ SHIFTS[1] as i32 }>, x), 2)
}

/// The generator's second and third rounds, on the states of 16 cells.
#[inline]
#[target_feature(enable = "avx512f")]
fn mix_512(x: __m512i, key: Key) -> __m512i {
    let splat = |value: u32| _mm512_set1_epi32(value as i32);
    let x = _mm512_xor_si512(x, _mm512_srli_epi32::<{ SHIFTS[0] }>(x));
    let x = _mm512_mullo_epi32(_mm512_xor_si512(x, splat(key.0[1])), splat(MULTIPLIERS[1]));
    let x = _mm512_xor_si512(x, _mm512_srli_epi32::<{ SHIFTS[1] }>(x));
    _mm512_mullo_epi32(_mm512_xor_si512(x, splat(key.0[2])), splat(MULTIPLIERS[2]))
}

/// The rises of 16 cells, from the generator's states after its third round.
#[inline]
#[target_feature(enable = "avx512f")]
fn rises_512(x: __m512i, rise: Rise) -> __m512i {
    let splat = |value: u32| _mm512_set1_epi32(value as i32);
    let x = _mm512_xor_si512(x, _mm512_srli_epi32::<{ SHIFTS[2] }>(x));

    let even = _mm512_mul_epu32(x, splat(rise.choices));
    let odd = _mm512_mul_epu32(_mm512_srli_epi64::<32>(x), splat(rise.choices));
    let high_halves = _mm512_setr_epi32(1, 17, 3, 19, 5, 21, 7, 23, 9, 25, 11, 27, 13, 29, 15, 31);
    _mm512_add_epi32(
        splat(rise.least),
        _mm512_permutex2var_epi32(even, high_halves, odd),
    )
}

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
fn pulse_512(words: &mut [Word], selected: &[Bits], rise: Rise, key: Key, top: i32) {
    let (first, top) = (load_512(&first_round(key)), _mm512_set1_epi32(top));
    let mix = |index: usize| {
        let start = _mm512_add_epi32(
            first,
            _mm512_set1_epi32(stride((index * WORD_CELLS) as u32)),
        );
        let part = |cell| {
            mix_512(
                _mm512_add_epi32(start, _mm512_set1_epi32(stride(cell))),
                key,
            )
        };
        [part(0), part(16), part(32), part(48)]
    };
    let mut pulsed =
        (0..words.len().min(selected.len())).filter(|&index| selected[index] != [0; WORD_BYTES]);
    // Mixing runs one word ahead: in one piece, the chain of dependent instructions is too long
    // for the processor to overlap with the next.
    let Some(mut index) = pulsed.next() else {
        return;
    };
    let mut mixed = mix(index);
    loop {
        let next = pulsed.next();
        let ahead = mix(next.unwrap_or(0));
        let (lanes, selected) = (
            words[index].as_chunks_mut().0,
            selected[index].as_chunks().0,
        );
        for part in 0..4 {
            let levels = load_512(&lanes[part]);
            let rise =
                _mm512_min_epu32(rises_512(mixed[part], rise), _mm512_sub_epi32(top, levels));
            let selected = u16::from_le_bytes(selected[part]);
            store_512(
                &mut lanes[part],
                _mm512_mask_add_epi32(levels, selected, levels, rise),
            );
        }
        let Some(next) = next else { return };
        (index, mixed) = (next, ahead);
    }
}

/// Lists the selected cells, so as to draw noise for them alone.
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2,avx512vpopcntdq,popcnt")]
fn pulse_sparse_512(words: &mut [Word], selected: &[Bits], rise: Rise, key: Key, top: i32) {
    const BATCH_WORDS: usize = 16;
    let byte_numbers = load_512(&std::array::from_fn(|lane| {
        0x0302_0100 + 0x0404_0404 * lane as i32
    }));
    let levels = words.as_flattened_mut();
    let mut cells = [0; (BATCH_WORDS + 1) * WORD_CELLS];
    let mut rises = cells;
    let mut first_cell = _mm512_setzero_si512();
    for batch in selected.chunks(BATCH_WORDS) {
        let mut listed = 0;
        for selected in batch.iter().copied().map(u64::from_le_bytes) {
            let mut numbers = _mm512_maskz_compress_epi8(selected, byte_numbers);
            let count = selected.count_ones() as usize;
            for (part, lanes) in cells[listed..].as_chunks_mut().0.iter_mut().enumerate() {
                let offsets = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(numbers));
                store_512(lanes, _mm512_add_epi32(first_cell, offsets));
                if count <= 16 * (part + 1) {
                    break;
                }
                numbers = _mm512_alignr_epi32::<4>(numbers, numbers);
            }
            listed += count;
            first_cell = _mm512_add_epi32(first_cell, _mm512_set1_epi32(WORD_CELLS as i32));
        }
        let vectors = cells.as_chunks().0.iter().zip(rises.as_chunks_mut().0);
        for (cells, rises) in vectors.take(listed.div_ceil(16)) {
            let counters = _mm512_add_epi32(load_512(cells), _mm512_set1_epi32(key.0[0] as i32));
            let state = _mm512_mullo_epi32(counters, _mm512_set1_epi32(stride(1)));
            store_512(rises, rises_512(mix_512(state, key), rise));
        }
        for (&cell, &rise) in cells[..listed].iter().zip(&rises) {
            raise(&mut levels[cell as u32 as usize], rise as u32, top);
        }
    }
}

/// The rises of 32 cells, from the generator's states after its first multiplication.
#[inline]
#[target_feature(enable = "avx2")]
fn rises_256(states: [__m256i; 4], rise: Rise, key: Key) -> [__m256i; 4] {
    let splat = |value: u32| [_mm256_set1_epi32(value as i32); 4];
    let bits = bits_256(states, key);
    let even = each!(_mm256_mul_epu32, bits, splat(rise.choices));
    let odd = each!(
        _mm256_mul_epu32,
        each!(_mm256_srli_epi64::<32>, bits),
        splat(rise.choices)
    );
    let even = each!(_mm256_srli_epi64::<32>, even);
    let drawn = each!(_mm256_blend_epi32::<0b1010_1010>, even, odd);
    each!(_mm256_add_epi32, drawn, splat(rise.least))
}

#[target_feature(enable = "avx2")]
fn listed_rises_256(cells: &[[u32; GROUP]], rise: Rise, key: Key, rises: &mut [[u32; GROUP]]) {
    for (cells, rises) in cells.iter().zip(rises) {
        let drawn = rises_256(group_states_256(cells, key), rise, key);
        for (rises, drawn) in rises.as_chunks_mut().0.iter_mut().zip(drawn) {
            store_numbers(rises, drawn);
        }
    }
}

#[target_feature(enable = "avx2")]
fn pulse_256(words: &mut [Word], selected: &[Bits], rise: Rise, key: Key, top: i32) {
    let (lane_bits, top) = (
        load_256(&std::array::from_fn(|lane| 1 << lane)),
        _mm256_set1_epi32(top),
    );
    let first = load_256(&first_round(key));
    let groups = words
        .as_flattened_mut()
        .as_chunks_mut::<GROUP>()
        .0
        .iter_mut();
    let masks = selected.as_flattened().as_chunks::<4>().0;
    for ((levels, selected), start) in groups.zip(masks).zip((0u32..).step_by(GROUP)) {
        let state = |cell: u32| _mm256_add_epi32(first, _mm256_set1_epi32(stride(start | cell)));
        let rises = rises_256([state(0), state(8), state(16), state(24)], rise, key);
        for ((lanes, &selected), rise) in
            levels.as_chunks_mut().0.iter_mut().zip(selected).zip(rises)
        {
            let levels = load_256(lanes);
            let rise = _mm256_min_epu32(rise, _mm256_sub_epi32(top, levels));
            let own_bit = _mm256_and_si256(_mm256_set1_epi8(selected as i8), lane_bits);
            let rise = _mm256_and_si256(_mm256_cmpeq_epi32(own_bit, lane_bits), rise);
            store_256(lanes, _mm256_add_epi32(levels, rise));
        }
    }
}
