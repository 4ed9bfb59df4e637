//! A pulse under the law of real NAND, on a page whose cells differ only in their offsets.

use super::{Bits, Kernels};

/// A cell aims at `reach + (noise − offset − mean_offset) · grid`.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub(in crate::die) struct Following<'a> {
    pub(in crate::die) reach: f64,
    pub(in crate::die) mean_offset: f64,
    pub(in crate::die) grid: f64,
    pub(in crate::die) coupling: f64,
    pub(in crate::die) offsets: &'a [f32],
    pub(in crate::die) selected: &'a [Bits],
    /// The selected cells' noise, in their order, and a few values more.
    pub(in crate::die) draws: &'a [f32],
}

impl Kernels {
    /// Applies the pulse in one pass over the page, if the instruction set has a kernel for that.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub(in crate::die) fn follow(&self, levels: &mut [i32], pulse: Following<'_>) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors {
            vectors.follow(levels, pulse, self.top);
            return true;
        }
        false
    }
}
