//! The cells that a pulse is for, and their noise.

use crate::die::Law;
use crate::die::kernel::{Bits, CellList, Kernels, Key, WORD_CELLS, numbered};

/// The noise of a cell outside the mask, with which no law moves it.
const UNPULSED: f32 = f32::NEG_INFINITY;

#[derive(Default)]
pub(super) struct Mask {
    pub(super) selected: Vec<Bits>,
    pub(super) count: usize,
    /// The selected cells, once [`list`](Self::list) has been called.
    pub(super) cells: CellList,
    /// They and their neighbours, likewise.
    pub(super) reached: CellList,
    widened: Vec<Bits>,
    /// The noise of each of `cells`, once it has been drawn, and a few values more.
    pub(super) draws: Vec<f32>,
}

impl Mask {
    /// Selects the cells whose bit in `register` is 0, but for the stuck ones.
    pub(super) fn select(
        &mut self,
        kernels: &Kernels,
        cells: usize,
        register: &[u8],
        stuck: &[u8],
    ) {
        self.selected.resize(cells / WORD_CELLS, Bits::default());
        kernels.vectorised(
            #[inline(always)]
            || {
                let (given, rest) = self
                    .selected
                    .as_flattened_mut()
                    .split_at_mut(register.len());
                for (selected, inhibit) in given.iter_mut().zip(register) {
                    *selected = !inhibit;
                }
                rest.fill(0);
                for (selected, stuck) in given.iter_mut().zip(stuck) {
                    *selected &= !stuck;
                }
            },
        );
        self.count = kernels.count(&self.selected);
    }

    /// Whether fewer than one cell in so many is selected.
    pub(super) fn is_sparser_than(&self, one_in: usize) -> bool {
        self.count * one_in < self.selected.len() * WORD_CELLS
    }

    pub(super) fn list(&mut self, kernels: &Kernels) {
        kernels.list(&self.selected, self.count, &mut self.cells);
    }

    pub(super) fn list_reached(&mut self, kernels: &Kernels) {
        let word = |index: usize| {
            self.selected
                .get(index)
                .map_or(0, |&word| u64::from_le_bytes(word))
        };
        let widen = |index: usize| {
            let (before, own, after) = (word(index.wrapping_sub(1)), word(index), word(index + 1));
            (own | own << 1 | own >> 1 | before >> 63 | after << 63).to_le_bytes()
        };
        self.widened.clear();
        self.widened.extend((0..self.selected.len()).map(widen));
        kernels.list(
            &self.widened,
            kernels.count(&self.widened),
            &mut self.reached,
        );
    }

    /// Visits each cell's value, with whether it is selected.
    #[inline(always)]
    pub(super) fn for_each<T>(&self, values: &mut [T], visit: impl Fn(&mut T, bool)) {
        const HALF_WORD: usize = WORD_CELLS / 2;
        let groups = values.as_chunks_mut::<HALF_WORD>().0.iter_mut();
        for (group, bits) in groups.zip(self.selected.as_flattened().as_chunks().0) {
            let bits = u32::from_le_bytes(*bits);
            for (bit, value) in numbered(group) {
                visit(value, bits & 1 << bit != 0);
            }
        }
    }

    /// Draws the noise of the listed cells.
    pub(super) fn draw(&mut self, kernels: &Kernels, Noise { law, extreme, key }: Noise) {
        let (under, over) = match law {
            Law::Uniform { epsilon, delta } => (epsilon, delta),
            Law::Feedback { under, over } => (under, over),
            Law::Gaussian { sigma } | Law::Following { sigma } => {
                return kernels.normals(key, sigma as f32, &self.cells, &mut self.draws);
            }
        };
        // Rounded inwards, so that they stay in the range.
        let least = (-under as f32).next_up().min(0.0);
        let most = (over as f32).next_down().max(least);
        let draws = self.cells.room_in(&mut self.draws);
        let cells = draws.iter_mut().zip(self.cells.padded());
        kernels.vectorised(
            #[inline(always)]
            move || {
                for (draw, &cell) in cells {
                    *draw = match extreme {
                        true if key.below(cell, 2) == 0 => least,
                        true => most,
                        false => (key.uniform(cell) * (under + over) - under) as f32,
                    };
                }
            },
        );
    }

    /// Gives each cell its draw. If they are `few`, the others' entries stay as they are; if not,
    /// they must have been listed in order.
    pub(super) fn deal(&self, kernels: &Kernels, noise: &mut [f32], few: bool) {
        if !few {
            return kernels.spread(&self.draws, &self.selected, UNPULSED, noise);
        }
        for (&cell, &draw) in self.cells.iter().zip(&self.draws) {
            noise[cell as usize] = draw;
        }
    }
}

/// Where a pulse's noise comes from.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    /// With the block's wear worked in.
    pub(super) law: Law,
    pub(super) extreme: bool,
    pub(super) key: Key,
}
