//! Normal draws in AVX2.

use std::arch::x86_64::*;
use std::f32::consts::PI;
use std::ops::{Add, Div, Mul, Sub};

use super::{Vectors, bits_256, group_states_256, load_256, load_floats, store_floats};
use crate::die::kernel::list::GROUP;
use crate::die::kernel::noise::{ANGLE, LEAST_FACTOR, MANTISSA_BITS, Real, STEP, ln, sin};
use crate::die::kernel::{BATCH, Key};

/// The values of a group of cells. The type is used only under [`batch_256`], which proves AVX2.
#[derive(Clone, Copy)]
struct Floats([__m256; 4]);

macro_rules! operators {
    ($($operator:ident $method:ident $intrinsic:ident;)*) => {$(
        impl $operator for Floats {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: see the type.
                Self(unsafe { each!($intrinsic, self.0, other.0) })
            }
        }
    )*};
}
operators! {
    Add add _mm256_add_ps;
    Sub sub _mm256_sub_ps;
    Mul mul _mm256_mul_ps;
    Div div _mm256_div_ps;
}

impl From<f32> for Floats {
    #[inline(always)]
    fn from(value: f32) -> Self {
        Self([load_floats(&[value; 8]); 4])
    }
}

impl Real for Floats {
    #[inline(always)]
    fn split(self) -> (Self, Self) {
        // SAFETY: see the type.
        unsafe {
            let bits = each!(_mm256_castps_si256, self.0);
            let above = each!(_mm256_sub_epi32, bits, [load_256(&[LEAST_FACTOR; 8]); 4]);
            let exponent = each!(_mm256_srai_epi32::<MANTISSA_BITS>, above);
            let power = each!(_mm256_slli_epi32::<MANTISSA_BITS>, exponent);
            let factor = each!(_mm256_sub_epi32, bits, power);
            let exponent = each!(_mm256_cvtepi32_ps, exponent);
            (Self(exponent), Self(each!(_mm256_castsi256_ps, factor)))
        }
    }
}

impl Floats {
    #[inline(always)]
    fn load(values: &[f32; GROUP]) -> Self {
        let eights = values.as_chunks().0;
        Self(each!(
            load_floats,
            [&eights[0], &eights[1], &eights[2], &eights[3]]
        ))
    }

    #[inline(always)]
    fn store(self, values: &mut [f32; GROUP]) {
        for (eight, vector) in values.as_chunks_mut().0.iter_mut().zip(self.0) {
            store_floats(eight, vector);
        }
    }
}

impl Vectors {
    /// [`Key::normals`] for whole groups of cells, unless a plain loop in AVX-512 would be faster.
    pub(in crate::die::kernel) fn normals(
        self,
        key: Key,
        cells: &[[u32; GROUP]],
        sigma: f32,
        draws: &mut [[f32; GROUP]],
    ) -> bool {
        if !self.wide {
            // SAFETY: `self` proves the instruction set.
            unsafe { normals_256(key, cells, sigma, draws) }
        }
        !self.wide
    }
}

#[target_feature(enable = "avx2")]
fn normals_256(key: Key, cells: &[[u32; GROUP]], sigma: f32, draws: &mut [[f32; GROUP]]) {
    let mut angles = [[0.0; GROUP]; BATCH / GROUP];
    for (cells, draws) in cells
        .chunks(angles.len())
        .zip(draws.chunks_mut(angles.len()))
    {
        batch_256(key, cells, sigma, draws, &mut angles);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn batch_256(
    key: Key,
    cells: &[[u32; GROUP]],
    sigma: f32,
    draws: &mut [[f32; GROUP]],
    angles: &mut [[f32; GROUP]],
) {
    for ((cells, draws), angles) in cells.iter().zip(&mut *draws).zip(&mut *angles) {
        let states = group_states_256(cells, key);
        // The first multiplier is odd, so it leaves a counter's top bit where it is.
        let others = each!(
            _mm256_xor_si256,
            states,
            [_mm256_set1_epi32(ANGLE as i32); 4]
        );
        let (radius, angle) = (bits_256(states, key), bits_256(others, key));
        let radius = each!(_mm256_srli_epi32::<1>, radius);
        let radius = Floats(each!(_mm256_cvtepi32_ps, radius));
        ((radius + 0.5.into()) * (2.0 * STEP).into()).store(draws);
        (Floats(each!(_mm256_cvtepi32_ps, angle)) * (PI * STEP).into()).store(angles);
    }
    for draws in &mut *draws {
        ln(Floats::load(draws)).store(draws);
    }
    for (draws, angles) in draws.iter_mut().zip(&*angles) {
        let square = Floats::from(-2.0) * Floats::load(draws);
        let square = each!(_mm256_andnot_ps, Floats::from(-0.0).0, square.0);
        let radius = Floats(each!(_mm256_sqrt_ps, square));
        (Floats::from(sigma) * (radius * sin(Floats::load(angles)))).store(draws);
    }
}
