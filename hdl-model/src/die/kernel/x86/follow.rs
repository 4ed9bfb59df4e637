//! The law of real NAND in AVX2, with the same arithmetic as `analog::laws`. The processor's own
//! conversions do the rounding and the lower clamp, which a plain loop cannot ask for.

use std::arch::x86_64::*;

use super::lists::deal;
use super::{Vectors, load_128, load_256, load_doubles, load_floats, load_four_floats};
use super::{store_128, store_256, store_doubles, store_floats, store_numbers};
use crate::die::kernel::{BATCH, Following};

impl Vectors {
    pub(in crate::die::kernel) fn follow(self, levels: &mut [i32], pulse: Following<'_>, top: i32) {
        // SAFETY: `self` proves the instruction set.
        unsafe { follow_256(levels, pulse, top) }
    }
}

/// Coupling runs behind the rises, since a cell needs its right neighbour's.
#[target_feature(enable = "avx2,popcnt")]
fn follow_256(levels: &mut [i32], pulse: Following<'_>, top: i32) {
    const BEHIND: usize = 16;
    // What each cell passes on: the end of the last batch, this batch, and a zero after the page.
    let mut shares = [0.0; 2 * BEHIND + BATCH + BEHIND];
    let (cells, top, mut draws) = (levels.len(), _mm256_set1_pd(top.into()), pulse.draws);
    let mut floats = [[0.0; 8]; BATCH / 8];
    for first in (0..cells).step_by(BATCH) {
        let end = cells.min(first + BATCH);
        let (own, after) = shares[2 * BEHIND..].split_at_mut(end - first);
        draws = raise(
            &mut levels[first..end],
            first,
            Following { draws, ..pulse },
            top,
            (own, &mut floats[..(end - first) / 8]),
        );
        after[0] = 0.0;
        let coupled = first.saturating_sub(BEHIND)..if end == cells { end } else { end - BEHIND };
        let left = coupled.start + 2 * BEHIND - 1 - first;
        if pulse.coupling > 0.0 {
            couple(&mut levels[coupled], &shares[left..], top);
        }
        shares.copy_within(BATCH..BATCH + 2 * BEHIND, 0);
    }
}

/// Raises the cells from `first` on, and writes their `shares`, with `floats` to work in. Returns
/// the draws that are left.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn raise<'a>(
    levels: &mut [i32],
    first: usize,
    pulse: Following<'a>,
    top: __m256d,
    (shares, floats): (&mut [f64], &mut [[f32; 8]]),
) -> &'a [f32] {
    let splat = |value| [_mm256_set1_pd(value); 4];
    let mut dealt = 0;
    let bytes = &pulse.selected.as_flattened()[first / 8..];
    let offsets = pulse.offsets[first..].as_chunks().0;
    for ((errors, &byte), offsets) in floats.iter_mut().zip(bytes).zip(offsets) {
        let noise = deal(pulse.draws, &mut dealt, byte, f32::NEG_INFINITY);
        store_floats(errors, _mm256_sub_ps(noise, load_floats(offsets)));
    }
    let widened = |values: &[[f32; 8]; 2]| {
        let fours = fours(values.as_flattened());
        each!(_mm256_cvtps_pd, each!(load_four_floats, fours))
    };
    let (floats, eights) = (floats.as_chunks_mut::<2>().0, levels.as_chunks_mut().0);
    for (floats, levels) in floats.iter_mut().zip(eights.as_chunks_mut::<2>().0) {
        let errors = each!(_mm256_sub_pd, widened(floats), splat(pulse.mean_offset));
        let errors = each!(_mm256_mul_pd, errors, splat(pulse.grid));
        let aims = rounded(each!(_mm256_add_pd, errors, splat(pulse.reach)), top);
        for ((levels, rises), aims) in levels.iter_mut().zip(floats).zip(aims.as_chunks::<2>().0) {
            let before = load_256(levels);
            let after = _mm256_max_epi32(before, _mm256_set_m128i(aims[1], aims[0]));
            store_256(levels, after);
            store_floats(rises, unsigned_floats(_mm256_sub_epi32(after, before)));
        }
    }
    for (rises, shares) in floats.iter().zip(shares.as_chunks_mut::<16>().0) {
        let passed = each!(_mm256_mul_pd, widened(rises), splat(pulse.coupling));
        for (shares, passed) in shares.as_chunks_mut().0.iter_mut().zip(passed) {
            store_doubles(shares, passed);
        }
    }
    &pulse.draws[dealt..]
}

#[inline]
#[target_feature(enable = "avx2")]
fn unsigned_floats(values: __m256i) -> __m256 {
    if _mm256_movemask_ps(_mm256_castsi256_ps(values)) == 0 {
        return _mm256_cvtepi32_ps(values);
    }
    std::hint::cold_path();
    let mut lanes = [0; 8];
    store_numbers(&mut lanes, values);
    load_floats(&lanes.map(|lane| lane as f32))
}

/// `shares` starts with that of the first cell's left neighbour.
#[inline]
#[target_feature(enable = "avx2")]
fn couple(levels: &mut [i32], shares: &[f64], top: __m256d) {
    let neighbours = (shares.as_chunks::<16>().0.iter()).zip(shares[2..].as_chunks::<16>().0);
    for (levels, (left, right)) in levels.as_chunks_mut::<16>().0.iter_mut().zip(neighbours) {
        let (left, right) = (
            each!(load_doubles, fours(left)),
            each!(load_doubles, fours(right)),
        );
        let before = each!(_mm256_cvtepi32_pd, each!(load_128, fours(levels)));
        let after = rounded(
            each!(_mm256_add_pd, before, each!(_mm256_add_pd, left, right)),
            top,
        );
        for (levels, after) in levels.as_chunks_mut().0.iter_mut().zip(after) {
            store_128(levels, after);
        }
    }
}

/// As `to_level`.
#[inline]
#[target_feature(enable = "avx2")]
fn rounded(values: [__m256d; 4], top: __m256d) -> [__m128i; 4] {
    each!(_mm256_cvtpd_epi32, each!(_mm256_min_pd, values, [top; 4]))
}

#[inline(always)]
fn fours<T>(values: &[T]) -> [&[T; 4]; 4] {
    let fours = values.as_chunks().0;
    [&fours[0], &fours[1], &fours[2], &fours[3]]
}
