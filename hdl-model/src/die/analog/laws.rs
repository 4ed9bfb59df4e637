//! The pulse laws in floating point, for every die but the ideal uniform one.

use super::mask::Mask;
use super::traits::{Traits, couples};
use super::{GRID, Physics};
use crate::die::kernel::to_level;

/// A pulse on its way to a page's levels.
pub(super) struct Pulse<'a> {
    pub(super) physics: &'a Physics,
    pub(super) traits: &'a Traits,
    pub(super) mask: &'a Mask,
    /// Whether to go by the mask's lists, or over the whole page.
    pub(super) few: bool,
    pub(super) amplitude: f64,
    /// By cell; or, if they are `few` and only the selected ones need it, in the order of those.
    pub(super) noise: &'a [f32],
    /// What each cell passes on to its neighbours, with a zero at either end. If the cells are
    /// `few`, it must start as zeros.
    pub(super) aggression: &'a mut [f32],
}

/// A trait of each cell. With `ALIKE` it is one number, and no table is read.
#[derive(Clone, Copy)]
struct Trait<'a, const ALIKE: bool>(f64, &'a [f64]);

impl<'a, const ALIKE: bool> Trait<'a, ALIKE> {
    /// Cutting the table to `cells` lets a loop over them do without bounds checks.
    #[inline(always)]
    fn new(alike: f64, table: &'a [f64], cells: usize) -> Self {
        Self(alike, if ALIKE { table } else { &table[..cells] })
    }

    #[inline(always)]
    fn of(self, cell: usize) -> f64 {
        if ALIKE { self.0 } else { self.1[cell] }
    }
}

/// Visits the listed cells, or all, each after its place among them.
#[inline(always)]
fn each(cells: usize, listed: Option<&[u32]>, mut visit: impl FnMut(usize, usize)) {
    match listed {
        Some(listed) => {
            for (place, &cell) in listed.iter().enumerate() {
                visit(place, cell as usize);
            }
        }
        None => {
            for cell in 0..cells {
                visit(cell, cell);
            }
        }
    }
}

impl<'a> Pulse<'a> {
    /// Hardness, and the coupling from the left and from the right.
    #[inline(always)]
    fn traits<const ALIKE: bool>(&self, cells: usize) -> [Trait<'a, ALIKE>; 3] {
        let (config, traits) = (&self.physics.config, self.traits);
        [
            Trait::new(config.hardness, &traits.hardness, cells),
            Trait::new(config.coupling, &traits.coupling_left, cells),
            Trait::new(config.coupling, &traits.coupling_right, cells),
        ]
    }

    /// The selected cells, and those with their neighbours.
    #[inline(always)]
    fn lists(&self) -> [Option<&'a [u32]>; 2] {
        [
            self.few.then_some(&self.mask.cells),
            self.few.then_some(&self.mask.reached),
        ]
    }

    /// The papers' laws. A victim gets its share of the *amplitude*, through its own hardness.
    pub(super) fn add<const ALIKE: bool, const NOISE_SCALES: bool>(self, levels: &mut [i32]) {
        let physics = self.physics;
        physics.kernels.vectorised(
            #[inline(always)]
            move || {
                let (cells, top, amplitude) = (levels.len(), physics.kernels.top, self.amplitude);
                let [hardness, from_left, from_right] = self.traits::<ALIKE>(cells);
                let ([selected, reached], noise) = (self.lists(), &self.noise[..cells]);
                let direct = |i: usize, noise: f32| {
                    let scale = if NOISE_SCALES { hardness.of(i) } else { 1.0 };
                    let share = hardness.of(i) + f64::from(noise) * scale;
                    if share > 0.0 { share } else { 0.0 }
                };
                if !couples(&physics.config) {
                    return each(
                        cells,
                        selected,
                        #[inline(always)]
                        |place, i| {
                            let rise = amplitude * direct(i, noise[place]);
                            levels[i] = to_level(f64::from(levels[i]) + rise, top);
                        },
                    );
                }
                let own = &mut self.aggression[1..][..cells];
                match selected {
                    Some(_) => each(cells, selected, |_, i| own[i] = 1.0),
                    None => self
                        .mask
                        .for_each(own, |own, selected| *own = if selected { 1.0 } else { 0.0 }),
                }
                let shifted = |shift: usize| &self.aggression[shift..][..cells];
                let (left, own, right) = (shifted(0), shifted(1), shifted(2));
                each(
                    cells,
                    reached,
                    #[inline(always)]
                    |_, i| {
                        let direct = direct(i, noise[i]);
                        let direct = if own[i] > 0.0 { direct } else { 0.0 };
                        let coupled = from_left.of(i) * f64::from(left[i])
                            + from_right.of(i) * f64::from(right[i]);
                        let rise = amplitude * (direct + hardness.of(i) * coupled);
                        levels[i] = to_level(f64::from(levels[i]) + rise, top);
                    },
                );
            },
        );
    }

    /// The law of real NAND. A victim gets its share of its neighbour's *rise*.
    pub(super) fn follow<const ALIKE: bool>(self, levels: &mut [i32]) {
        let physics = self.physics;
        physics.kernels.vectorised(
            #[inline(always)]
            move || {
                let (cells, top, amplitude) = (levels.len(), physics.kernels.top, self.amplitude);
                let [hardness, from_left, from_right] = self.traits::<ALIKE>(cells);
                let ([selected, reached], noise) = (self.lists(), &self.noise[..cells]);
                let (offset, mean_offset) = (&self.traits.offset[..cells], physics.config.offset);
                let own = &mut self.aggression[1..][..cells];
                each(
                    cells,
                    selected,
                    #[inline(always)]
                    |place, i| {
                        let error = (f64::from(noise[place] - offset[i]) - mean_offset) * GRID;
                        let level =
                            levels[i].max(to_level(hardness.of(i) * amplitude + error, top));
                        own[i] = level.wrapping_sub(levels[i]) as u32 as f32;
                        levels[i] = level;
                    },
                );
                if !couples(&physics.config) {
                    return;
                }
                let (left, right) = (&self.aggression[..cells], &self.aggression[2..][..cells]);
                each(
                    cells,
                    reached,
                    #[inline(always)]
                    |_, i| {
                        let coupled = from_left.of(i) * f64::from(left[i])
                            + from_right.of(i) * f64::from(right[i]);
                        let rise = if ALIKE || hardness.of(i) > 0.0 {
                            coupled
                        } else {
                            0.0
                        };
                        levels[i] = to_level(f64::from(levels[i]) + rise, top);
                    },
                );
            },
        );
    }
}
