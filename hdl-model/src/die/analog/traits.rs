//! What a cell keeps for life: whether it is stuck, its offset, its hardness and its coupling.

use super::Physics;
use crate::die::array::Site;
use crate::die::kernel::{self, Stream};
use crate::die::{CellTraits, DieConfig, Law};

/// However wide the spread, no cell's hardness is under this share of its mean.
const LEAST_HARDNESS: f64 = 0.01;

/// Those of one page, since pulses come to a page in runs.
#[derive(Default)]
pub(super) struct Traits {
    address: Option<(u32, u32)>,
    pub(super) stuck: Vec<u8>,
    /// About the mean offset.
    pub(super) offset: Vec<f32>,
    /// Zero for a stuck cell. It and the couplings are empty if cells respond alike.
    pub(super) hardness: Vec<f64>,
    pub(super) coupling_left: Vec<f64>,
    pub(super) coupling_right: Vec<f64>,
}

/// Whether a pulse reaches cells outside its mask.
pub(super) fn couples(config: &DieConfig) -> bool {
    config.coupling > 0.0 || !config.cell_table.is_empty()
}

/// Whether the die's own hardness and coupling hold for every cell that a pulse reaches.
pub(super) fn respond_alike(config: &DieConfig) -> bool {
    config.hardness_sigma == 0.0
        && config.cell_table.is_empty()
        && (config.stuck == 0.0 || !couples(config))
}

impl Traits {
    pub(super) fn take_up(&mut self, physics: &Physics, site: &Site) {
        if self.address.replace(site.address()) == Some(site.address()) {
            return;
        }
        let (config, kernels) = (&physics.config, &physics.kernels);
        if config.stuck > 0.0 {
            self.stuck.clear();
            self.stuck.resize(physics.cells / 8, 0);
            let key = site.lifelong_key(Stream::Stuck);
            kernels.vectorised(
                #[inline(always)]
                || kernel::set_random_bits(key, config.stuck, &mut self.stuck),
            );
        }
        if matches!(config.law, Law::Following { .. }) {
            self.offset.resize(physics.cells, 0.0);
        }
        if config.offset_sigma > 0.0 {
            let (key, sigma) = (
                site.lifelong_key(Stream::Offset),
                config.offset_sigma as f32,
            );
            kernels.vectorised(
                #[inline(always)]
                || {
                    kernels.with_normals(key, &mut self.offset, |offset, normal| {
                        *offset = sigma * normal
                    })
                },
            );
        }
        let varies = config.hardness_sigma > 0.0 || config.stuck > 0.0;
        if respond_alike(config) || !(varies || self.hardness.is_empty()) {
            return;
        }
        self.lay_out_table(physics);
        if config.hardness_sigma > 0.0 {
            let key = site.lifelong_key(Stream::Hardness);
            kernels.vectorised(
                #[inline(always)]
                || {
                    kernels.with_normals(key, &mut self.hardness, |hardness, normal| {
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
}
