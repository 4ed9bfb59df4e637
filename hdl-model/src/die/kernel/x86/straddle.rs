//! A noisy sense's pass over a page, in AVX2: the start of every cell's draw, judged in bytes.

use std::arch::x86_64::*;

use super::{Vectors, first_round, load_256, mix_256, store_256, stride};
use crate::die::kernel::doubt::LARGEST_DRAW;
use crate::die::kernel::{Bits, Doubt, Word};

/// A doubt in bytes. Levels are cut into bands of `1 << shift`, and a cell is in doubt if the top
/// byte of its radius draw is under the limit for its distance from the threshold's band.
struct Bands {
    shift: u32,
    /// The last is for every band from there on. 255 lets any draw through.
    limits: [u8; 16],
}

impl Bands {
    fn of(doubt: Doubt) -> Self {
        let reach = (doubt.threshold.abs_diff(doubt.low)).max(doubt.threshold.abs_diff(doubt.high));
        let shift = reach.div_ceil(14).next_power_of_two().ilog2().max(1);
        let limit = |band: usize| {
            let nearest = (band.saturating_sub(1) as u64) << shift;
            // `Doubt::remains`, solved for the draw. That has 31 bits, of which a byte holds 8.
            let largest = LARGEST_DRAW - doubt.steepness * (nearest as f32).powi(2);
            let byte = f32::from_bits(largest as u32) / (1 << 23) as f32;
            match nearest {
                0 => u8::MAX,
                _ if nearest < reach.into() => (byte + 1.0) as u8,
                _ => 0,
            }
        };
        Self {
            shift,
            limits: std::array::from_fn(limit),
        }
    }
}

impl Vectors {
    pub(in crate::die::kernel) fn straddle(
        self,
        words: &[Word],
        doubt: Doubt,
        below: &mut [Bits],
        doubtful: &mut [Bits],
    ) -> i32 {
        // SAFETY: `self` proves the instruction set.
        unsafe { straddle_256(words, doubt, below, doubtful) }
    }
}

#[target_feature(enable = "avx2")]
fn straddle_256(words: &[Word], doubt: Doubt, below: &mut [Bits], doubtful: &mut [Bits]) -> i32 {
    let (bands, splat) = (Bands::of(doubt), |value| _mm256_set1_epi32(value));
    let (shift, own_band) = (
        splat(bands.shift as i32),
        splat(doubt.threshold >> bands.shift),
    );
    let limits = bands.limits.as_chunks().0;
    let limits = load_256(&std::array::from_fn(|lane| {
        i32::from_le_bytes(limits[lane % 4])
    }));
    // Packing works within 128-bit halves; this puts the groups of four cells back in order.
    let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    let signs = |bytes| _mm256_movemask_epi8(_mm256_permutevar8x32_epi32(bytes, order));

    let (mut state, mut highest) = (load_256(&first_round(doubt.key)), splat(i32::MIN));
    let groups = words.as_flattened().as_chunks::<8>().0.as_chunks::<4>().0;
    let below = below.as_flattened_mut().as_chunks_mut().0.iter_mut();
    let marks = below.zip(doubtful.as_flattened_mut().as_chunks_mut().0);
    for (levels, (below, doubtful)) in groups.iter().zip(marks) {
        let later = |cells| _mm256_add_epi32(state, splat(stride(cells)));
        // The generator's last step leaves the top byte as it is.
        let draws = mix_256([state, later(8), later(16), later(24)], doubt.key);
        state = later(32);
        let top = |part: usize| _mm256_srli_epi32::<24>(draws[part]);
        let draws = _mm256_packus_epi16(
            _mm256_packs_epi32(top(0), top(1)),
            _mm256_packs_epi32(top(2), top(3)),
        );

        let band = |part: usize| _mm256_srav_epi32(load_256(&levels[part]), shift);
        let away = |part: usize| _mm256_sub_epi32(band(part), own_band);
        let low = _mm256_packs_epi32(away(0), away(1));
        let high = _mm256_packs_epi32(away(2), away(3));
        highest = _mm256_max_epi16(highest, _mm256_max_epi16(low, high));
        let away = _mm256_packs_epi16(low, high);
        let distance = _mm256_min_epu8(_mm256_abs_epi8(away), _mm256_set1_epi8(15));
        let draws = _mm256_min_epu8(draws, _mm256_set1_epi8(-2));
        let room = _mm256_subs_epu8(_mm256_shuffle_epi8(limits, distance), draws);
        *below = signs(away).to_le_bytes();
        *doubtful = (!signs(_mm256_cmpeq_epi8(room, splat(0)))).to_le_bytes();
    }

    let mut lanes = [0; 8];
    store_256(&mut lanes, highest);
    let farthest = lanes.map(|pair| (pair as i16).max((pair >> 16) as i16));
    match farthest.into_iter().fold(i16::MIN, i16::max) {
        i16::MAX => i32::MAX,
        away => {
            let band = i64::from(doubt.threshold >> bands.shift) + i64::from(away);
            (((band + 1) << bands.shift) - 1).min(i32::MAX.into()) as i32
        }
    }
}
