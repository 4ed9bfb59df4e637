//! The pulse laws.

use super::{GRID, NANO, PROGRAM_HEIGHT, Physics, to_nano};
use crate::die::array::Site;
use crate::die::kernel::{self, Key, Rise, Stream, WORD_CELLS, numbered, to_level};
use crate::die::{CellTraits, DieConfig, Law};

/// However wide the spread, no cell's hardness is under this share of its mean.
const LEAST_HARDNESS: f64 = 0.01;

/// Applies pulses. It keeps the traits of one page, since pulses come to a page in runs.
#[derive(Default)]
pub(super) struct Pulser {
    /// The page whose `stuck`, `offset` and `hardness` these are.
    address: Option<(u32, u32)>,
    stuck: Vec<u8>,
    offset: Vec<f32>,
    /// Zero for a stuck cell. Empty while cells are all alike.
    hardness: Vec<f64>,
    coupling_left: Vec<f64>,
    coupling_right: Vec<f64>,
    /// A bit for each cell that the pulse leaves alone.
    inhibit: Vec<u8>,
    noise: Vec<f32>,
    /// What each cell passes on to its neighbours, with a zero at either end.
    aggression: Vec<f32>,
}

fn cells_are_alike(config: &DieConfig) -> bool {
    config.hardness_sigma == 0.0 && config.coupling == 0.0 && config.cell_table.is_empty()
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
        if self.address.replace(site.address()) != Some(site.address()) {
            self.draw_traits(physics, site);
        }
        self.inhibit.clear();
        self.inhibit.extend_from_slice(register);
        self.inhibit.resize(physics.cells / 8, 0xFF);
        for (inhibit, stuck) in self.inhibit.iter_mut().zip(&self.stuck) {
            *inhibit |= stuck;
        }
    }

    fn draw_traits(&mut self, physics: &Physics, site: &Site) {
        let config = &physics.config;
        if config.stuck > 0.0 {
            self.stuck.clear();
            self.stuck.resize(physics.cells / 8, 0);
            let key = site.lifelong_key(Stream::Stuck);
            physics.kernels.vectorised(
                #[inline(always)]
                || kernel::set_random_bits(key, config.stuck, &mut self.stuck),
            );
        }
        if matches!(config.law, Law::Following { .. }) {
            self.offset.resize(physics.cells, 0.0);
            let key = site.lifelong_key(Stream::Offset);
            physics.kernels.vectorised(
                #[inline(always)]
                || draw_normal(&mut self.offset, config.offset_sigma, key),
            );
        }
        let varies = config.hardness_sigma > 0.0 || config.stuck > 0.0;
        if cells_are_alike(config) || !(varies || self.hardness.is_empty()) {
            return;
        }
        self.lay_out_table(physics);
        if config.hardness_sigma > 0.0 {
            let key = site.lifelong_key(Stream::Hardness);
            physics.kernels.vectorised(
                #[inline(always)]
                || {
                    key.with_normals(&mut self.hardness, |hardness, normal| {
                        let offset = config.hardness_sigma * f64::from(normal);
                        *hardness = (*hardness + offset).max(*hardness * LEAST_HARDNESS);
                    });
                },
            );
        }
        for (cells, stuck) in self.hardness.chunks_mut(8).zip(&self.stuck) {
            for bit in (0..8).filter(|bit| stuck >> bit & 1 == 1) {
                cells[bit] = 0.0;
            }
        }
    }

    /// Sets every cell's mean hardness and, the first time, its coupling.
    fn lay_out_table(&mut self, physics: &Physics) {
        let Physics { config, cells, .. } = physics;
        let table = &config.cell_table;
        self.hardness.clear();
        self.hardness.resize(*cells, config.hardness);
        for (hardness, row) in self.hardness.iter_mut().zip(table.iter().cycle()) {
            *hardness *= row.hardness;
        }
        if !self.coupling_left.is_empty() {
            return;
        }
        let coupling = |extra: fn(&CellTraits) -> f64, end: usize| {
            let each = |cell: usize| match cell.checked_rem(table.len()) {
                None => config.coupling,
                Some(row) if row == end => 0.0,
                Some(row) => config.coupling + extra(&table[row]),
            };
            (0..*cells).map(each).collect()
        };
        self.coupling_left = coupling(|row| row.coupling_left, 0);
        self.coupling_right = coupling(|row| row.coupling_right, table.len().saturating_sub(1));
    }

    /// A plain program: the die's own verify loop, taken as perfect.
    pub(super) fn program(&self, physics: &Physics, levels: &mut [i32]) {
        let programmed = physics.height(PROGRAM_HEIGHT).min(physics.kernels.top);
        physics.kernels.vectorised(
            #[inline(always)]
            || {
                for_each_cell(levels, &self.inhibit, |level, selected| {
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
        let config = &physics.config;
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
        if amplitude <= 0 && !matches!(law, Law::Following { .. }) {
            return;
        }
        if cells_are_alike(config)
            && let Some(rise) = uniform_rise(law, config.hardness, amplitude)
        {
            return physics.kernels.pulse(levels, &self.inhibit, rise, key);
        }
        if self.hardness.is_empty() {
            self.lay_out_table(physics);
        }
        self.noise.resize(levels.len(), 0.0);
        self.aggression.resize(levels.len() + 2, 0.0);
        let (amplitude, top) = (f64::from(amplitude), physics.kernels.top);
        physics.kernels.vectorised(
            #[inline(always)]
            || {
                self.draw_noise(law, key);
                let own = &mut self.aggression[1..=levels.len()];
                for_each_cell(own, &self.inhibit, |own, selected| {
                    *own = if selected { 1.0 } else { 0.0 };
                });
                match law {
                    Law::Following { .. } => self.follow(levels, amplitude, config.offset, top),
                    Law::Uniform { .. } => self.add::<true>(levels, amplitude, top),
                    _ => self.add::<false>(levels, amplitude, top),
                }
            },
        );
    }

    #[inline(always)]
    fn draw_noise(&mut self, law: Law, key: Key) {
        match law {
            Law::Uniform {
                epsilon: under,
                delta: over,
            }
            | Law::Feedback { under, over } => {
                for (cell, noise) in numbered(&mut self.noise) {
                    *noise = (key.uniform(cell) * (under + over) - under) as f32;
                }
            }
            Law::Gaussian { sigma } | Law::Following { sigma } => {
                draw_normal(&mut self.noise, sigma, key);
            }
        }
    }

    /// The papers' laws. A victim gets its share of the *amplitude*, through its own hardness.
    #[inline(always)]
    fn add<const NOISE_SCALES: bool>(&self, levels: &mut [i32], amplitude: f64, top: i32) {
        let cells = levels.len();
        let (hardness, noise) = (&self.hardness[..cells], &self.noise[..cells]);
        let (from_left, from_right) = (&self.coupling_left[..cells], &self.coupling_right[..cells]);
        let [left, own, right] = [0, 1, 2].map(|shift| &self.aggression[shift..][..cells]);
        for i in 0..cells {
            let noise = f64::from(noise[i]) * if NOISE_SCALES { hardness[i] } else { 1.0 };
            let direct = f64::from(own[i]) * (hardness[i] + noise).max(0.0);
            let coupled = from_left[i] * f64::from(left[i]) + from_right[i] * f64::from(right[i]);
            let rise = amplitude * (direct + hardness[i] * coupled);
            levels[i] = to_level(f64::from(levels[i]) + rise, top);
        }
    }

    /// The law of real NAND. A victim gets its share of its neighbour's *rise*.
    #[inline(always)]
    fn follow(&mut self, levels: &mut [i32], amplitude: f64, mean_offset: f64, top: i32) {
        let cells = levels.len();
        let (hardness, noise) = (&self.hardness[..cells], &self.noise[..cells]);
        let (own, offset) = (&mut self.aggression[1..][..cells], &self.offset[..cells]);
        for i in 0..cells {
            let error = (f64::from(noise[i] - offset[i]) - mean_offset) * GRID;
            let reach = to_level(hardness[i] * amplitude + error, top);
            let level = levels[i].max(if own[i] > 0.0 { reach } else { i32::MIN });
            own[i] = (f64::from(level) - f64::from(levels[i])) as f32;
            levels[i] = level;
        }
        let (from_left, from_right) = (&self.coupling_left[..cells], &self.coupling_right[..cells]);
        let [left, right] = [0, 2].map(|shift| &self.aggression[shift..][..cells]);
        for i in 0..cells {
            let coupled = from_left[i] * f64::from(left[i]) + from_right[i] * f64::from(right[i]);
            let rise = if hardness[i] > 0.0 { coupled } else { 0.0 };
            levels[i] = to_level(f64::from(levels[i]) + rise, top);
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

#[inline(always)]
fn draw_normal(values: &mut [f32], sigma: f64, key: Key) {
    if sigma == 0.0 {
        return values.fill(0.0);
    }
    key.with_normals(values, |value, normal| *value = sigma as f32 * normal);
}

/// Visits each cell's value, with whether its bit in `inhibit` is 0.
#[inline(always)]
fn for_each_cell<T>(values: &mut [T], inhibit: &[u8], visit: impl Fn(&mut T, bool)) {
    const HALF_WORD: usize = WORD_CELLS / 2;
    let groups = values.as_chunks_mut::<HALF_WORD>().0;
    for (group, bits) in groups.iter_mut().zip(inhibit.as_chunks().0) {
        let bits = u32::from_le_bytes(*bits);
        for (bit, value) in numbered(group) {
            visit(value, bits & 1 << bit == 0);
        }
    }
}
