//! Pulses and plain programs. A pulse touches the cells in its mask and their neighbours.

use super::laws::Pulse;
use super::mask::{Mask, Noise};
use super::traits::{Traits, couples, respond_alike};
use super::{GRID, NANO, PROGRAM_HEIGHT, Physics, to_nano};
use crate::die::Law;
use crate::die::array::Site;
use crate::die::kernel::{Following, Key, Rise, raise};

/// A pulse on one cell in this many is as fast cell by cell as over the whole page in vectors.
const SPARSE: usize = 3;
/// The same where it also reaches their neighbours.
const SPARSE_WITH_COUPLING: usize = 24;

#[derive(Default)]
pub(super) struct Pulser {
    traits: Traits,
    mask: Mask,
    noise: Vec<f32>,
    aggression: Vec<f32>,
    /// Whether `aggression` is all zeros.
    is_calm: bool,
}

/// The integers in `[amplitude · low, amplitude · high)`, for factors in units of `1 / NANO²`;
/// or the nearest, if there is none. `None` if they do not fit the kernel.
fn exact_rise(amplitude: i32, low: i128, high: i128) -> Option<Rise> {
    const UNIT: u128 = (NANO * NANO) as u128;
    let scaled = |factor: i128| u128::try_from(factor.checked_mul(amplitude.into())?).ok();
    let (low, high) = (scaled(low)?, scaled(high)?);
    let (least, end) = (low.div_ceil(UNIT), high.div_ceil(UNIT));
    let choices = u32::try_from(end).ok()? - least as u32;
    let least = match choices {
        0 => (low + high + UNIT) / (2 * UNIT),
        _ => least,
    };
    Some(Rise {
        least: least as u32,
        choices,
    })
}

impl Pulser {
    /// Takes up a page, and the register that says which of its cells to leave alone.
    pub(super) fn select(&mut self, physics: &Physics, site: &Site, register: &[u8]) {
        self.traits.take_up(physics, site);
        (self.mask).select(
            &physics.kernels,
            physics.cells,
            register,
            &self.traits.stuck,
        );
    }

    /// A plain program: the die's own verify loop, taken as perfect.
    pub(super) fn program(&self, physics: &Physics, levels: &mut [i32]) {
        let programmed = physics.height(PROGRAM_HEIGHT).min(physics.kernels.top);
        physics.kernels.vectorised(
            #[inline(always)]
            || {
                self.mask.for_each(levels, |level, selected| {
                    *level = (*level).max(if selected { programmed } else { i32::MIN });
                });
            },
        );
    }

    pub(super) fn pulse(
        &mut self,
        physics: &Physics,
        levels: &mut [i32],
        amplitude: i32,
        wear: f64,
        key: Key,
    ) {
        let (config, kernels) = (&physics.config, &physics.kernels);
        let law = match config.law {
            Law::Uniform { epsilon, delta } => Law::Uniform {
                epsilon: epsilon * wear,
                delta: delta * wear,
            },
            Law::Feedback { under, over } => Law::Feedback {
                under: under * wear,
                over: over * wear,
            },
            Law::Gaussian { sigma } => Law::Gaussian {
                sigma: sigma * wear,
            },
            Law::Following { sigma } => Law::Following {
                sigma: sigma * wear,
            },
        };
        if self.mask.count == 0 || amplitude <= 0 && !matches!(law, Law::Following { .. }) {
            return;
        }
        let (alike, mask) = (respond_alike(config), &mut self.mask);
        if alike
            && !couples(config)
            && let Some(rise) = uniform_rise(law, config.hardness, amplitude)
        {
            if !config.extreme_noise {
                return kernels.pulse(
                    levels,
                    &mask.selected,
                    mask.count,
                    rise,
                    key,
                    &mut mask.cells,
                );
            }
            mask.list(kernels);
            for &cell in mask.cells.iter() {
                let rise = rise.least + key.below(cell, 2) * rise.choices.saturating_sub(1);
                raise(&mut levels[cell as usize], rise, kernels.top);
            }
            return;
        }

        let few = mask.is_sparser_than(match couples(config) {
            true => SPARSE_WITH_COUPLING,
            false => SPARSE,
        });
        match few {
            true => mask.list(kernels),
            false => kernels.list_in_order(&mask.selected, mask.count, &mut mask.cells),
        }
        let extreme = config.extreme_noise;
        mask.draw(kernels, Noise { law, extreme, key });
        let following = Following {
            reach: config.hardness * f64::from(amplitude),
            mean_offset: config.offset,
            grid: GRID,
            coupling: config.coupling,
            offsets: &self.traits.offset,
            selected: &mask.selected,
            draws: &mask.draws,
        };
        if matches!(law, Law::Following { .. })
            && alike
            && !few
            && kernels.follow(levels, following)
        {
            return;
        }

        self.noise.resize(levels.len(), 0.0);
        self.aggression.resize(levels.len() + 2, 0.0);
        let by_cell = !few || couples(config) && !matches!(law, Law::Following { .. });
        if by_cell {
            mask.deal(kernels, &mut self.noise, few);
        } else {
            self.noise[..mask.count].copy_from_slice(&mask.draws[..mask.count]);
        }
        if few && couples(config) {
            mask.list_reached(kernels);
            if !self.is_calm {
                self.aggression.fill(0.0);
            }
        }
        let pulse = Pulse {
            physics,
            traits: &self.traits,
            mask,
            few,
            amplitude: amplitude.into(),
            noise: &self.noise,
            aggression: &mut self.aggression,
        };
        match (law, alike) {
            (Law::Following { .. }, true) => pulse.follow::<true>(levels),
            (Law::Following { .. }, false) => pulse.follow::<false>(levels),
            (Law::Uniform { .. }, true) => pulse.add::<true, true>(levels),
            (Law::Uniform { .. }, false) => pulse.add::<false, true>(levels),
            (_, true) => pulse.add::<true, false>(levels),
            (_, false) => pulse.add::<false, false>(levels),
        }
        self.is_calm = few && couples(config);
        if self.is_calm {
            for &cell in mask.cells.iter() {
                self.aggression[cell as usize + 1] = 0.0;
            }
        }
    }
}

/// The rise of every pulsed cell, if the law is uniform.
fn uniform_rise(law: Law, hardness: f64, amplitude: i32) -> Option<Rise> {
    let hardness = to_nano(hardness);
    let (low, high) = match law {
        Law::Uniform { epsilon, delta } => (
            hardness * (NANO - to_nano(epsilon)),
            hardness * (NANO + to_nano(delta)),
        ),
        Law::Feedback { under, over } => (
            NANO * (hardness - to_nano(under)),
            NANO * (hardness + to_nano(over)),
        ),
        Law::Gaussian { .. } | Law::Following { .. } => return None,
    };
    exact_rise(amplitude, low, high)
}
