//! The counter-based generator: a draw is a function of a key and a cell's number.
//!
//! Floating point here is only `+ - * /` and `sqrt`, which every instruction set rounds alike.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, PI};
use std::ops::{Add, Div, Mul, Sub};

/// The multipliers and shifts of Chris Wellons's `triple32`, a 32-bit mixer whose avalanche cannot
/// be told from a random permutation's.
pub(super) const MULTIPLIERS: [u32; 3] = [0xED5A_D4BB, 0xAC4C_1B51, 0x3184_8BAB];
pub(super) const SHIFTS: [u32; 3] = [11, 15, 14];

/// Draws are made this many at a time, which stay in the nearest cache.
pub(in crate::die) const BATCH: usize = 512;
/// No normal draw is farther from zero: its radius comes from 31 bits.
pub(super) const FARTHEST_NORMAL: f64 = 6.67;
pub(super) const STEP: f32 = 1.0 / (1u64 << 32) as f32;
/// Set in the counter of a normal draw's angle. No cell's number has it.
pub(super) const ANGLE: u32 = 1 << 31;

/// What a draw is for. Each purpose has its own keys.
#[derive(Debug, Clone, Copy)]
pub(in crate::die) enum Stream {
    Pulse,
    Erase,
    Read,
    Drift,
    Hardness,
    Offset,
    Stuck,
    BadBlocks,
    RawErrors,
    Fault,
    Used,
    UniqueId,
}

/// Selects one sequence of draws. A word enters before each multiplication, so two keys do not
/// give shifted copies of one sequence.
#[derive(Debug, Clone, Copy)]
pub(in crate::die) struct Key(pub(super) [u32; 3]);

/// The output function of SplitMix64 (Steele, Lea and Flood).
fn mix(state: u64) -> u64 {
    let x = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ x >> 31
}

impl Key {
    pub(in crate::die) fn new<const N: usize>(seed: u64, stream: Stream, path: [u64; N]) -> Self {
        let start = mix(mix(seed) ^ stream as u64);
        let state = path.iter().fold(start, |state, part| mix(state ^ part));
        Self([state as u32, (state >> 32) as u32, mix(state) as u32])
    }

    /// 32 random bits.
    #[inline(always)]
    pub(in crate::die) fn bits(self, counter: u32) -> u32 {
        let x = counter.wrapping_add(self.0[0]).wrapping_mul(MULTIPLIERS[0]);
        let x = (x ^ x >> SHIFTS[0] ^ self.0[1]).wrapping_mul(MULTIPLIERS[1]);
        let x = (x ^ x >> SHIFTS[1] ^ self.0[2]).wrapping_mul(MULTIPLIERS[2]);
        x ^ x >> SHIFTS[2]
    }

    /// Uniform on `0..bound`, or 0 if that is empty.
    #[inline(always)]
    pub(in crate::die) fn below(self, counter: u32, bound: u32) -> u32 {
        ((u64::from(self.bits(counter)) * u64::from(bound)) >> 32) as u32
    }

    /// Uniform on (0, 1).
    #[inline(always)]
    pub(in crate::die) fn uniform(self, counter: u32) -> f64 {
        const STEP: f64 = 1.0 / (1u64 << 32) as f64;
        f64::from(self.bits(counter) as i32) * STEP + (0.5 + STEP / 2.0)
    }

    /// A normal draw for each cell, by the Box-Muller transform.
    #[inline(always)]
    pub(super) fn normals(
        self,
        cells: impl Iterator<Item = u32> + Clone,
        sigma: f32,
        draws: &mut [f32],
    ) {
        // As one loop, the chain of dependent instructions is too long to overlap the next.
        self.logarithms(cells.clone(), draws);
        for (cell, draw) in cells.zip(draws) {
            let angle = self.bits(cell | ANGLE) as i32 as f32 * (PI * STEP);
            *draw = sigma * ((-2.0 * *draw).abs().sqrt() * sin(angle));
        }
    }

    /// The logarithm of a uniform draw for each counter: a unit exponential, negated.
    #[inline(always)]
    pub(in crate::die) fn logarithms(self, counters: impl Iterator<Item = u32>, draws: &mut [f32]) {
        for (counter, draw) in counters.zip(&mut *draws) {
            *draw = ((self.bits(counter) >> 1) as i32 as f32 + 0.5) * (2.0 * STEP);
        }
        for draw in draws {
            *draw = ln(*draw);
        }
    }
}

/// The counters of a batch. `first` is a multiple of [`BATCH`].
#[inline(always)]
pub(in crate::die) fn batch_from(first: u32) -> impl Iterator<Item = u32> + Clone {
    (0..BATCH as u32).map(move |cell| first | cell)
}

/// An `f32`, or a vector of them.
pub(super) trait Real:
    Copy + From<f32> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// A positive normal number as a power of two, by its exponent, and a factor near one.
    fn split(self) -> (Self, Self);
}

pub(super) const MANTISSA_BITS: i32 = f32::MANTISSA_DIGITS as i32 - 1;
/// The bits of the least factor that [`Real::split`] gives.
pub(super) const LEAST_FACTOR: i32 = FRAC_1_SQRT_2.to_bits() as i32;

impl Real for f32 {
    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let bits = self.to_bits() as i32;
        let exponent = bits.wrapping_sub(LEAST_FACTOR) >> MANTISSA_BITS;
        let factor = bits.wrapping_sub(exponent << MANTISSA_BITS);
        (exponent as f32, f32::from_bits(factor as u32))
    }
}

/// The logarithm of a positive normal number, by the series of artanh.
#[inline(always)]
pub(super) fn ln<R: Real>(x: R) -> R {
    let ((exponent, near_one), of) = (x.split(), R::from);
    let t = (near_one - of(1.0)) / (near_one + of(1.0));
    let square = t * t;
    let tail = of(2.0 / 5.0) + square * of(2.0 / 7.0);
    exponent * of(LN_2) + t * (of(2.0) + square * (of(2.0 / 3.0) + square * tail))
}

/// The sine within a quarter turn of zero, by Taylor's series.
#[inline(always)]
pub(super) fn sin<R: Real>(x: R) -> R {
    let (square, of) = (x * x, R::from);
    let tail = of(1.0 / 120.0) - square * (of(1.0 / 5040.0) - square * of(1.0 / 362_880.0));
    x * (of(1.0) - square * (of(1.0 / 6.0) - square * tail))
}
