//! Analog cells: how erasing, age and sensing treat their levels.

mod pulse;
mod store;

use flashrig_protocol::GRID_PER_UNIT;

use super::array::Site;
use super::kernel::{Affine, Kernels, Stream, WORD_CELLS};
use super::{Ageing, DieConfig};
use pulse::Pulser;
use store::Store;

const GRID: f64 = GRID_PER_UNIT as f64;
/// A plain read senses this far up from the erased level to the maximum, and a plain program
/// takes cells this far.
const READ_HEIGHT: f64 = 0.5;
const PROGRAM_HEIGHT: f64 = 0.75;

/// Billionths, in which a decimal of up to nine places is exact.
const NANO: i128 = 1_000_000_000;

fn to_nano(value: f64) -> i128 {
    ((value * NANO as f64).round() as i64).into()
}

/// The physical laws that need only the configuration.
struct Physics {
    config: DieConfig,
    kernels: Kernels,
    /// The cells of a page, spare area included, rounded up to whole words.
    cells: usize,
}

impl Physics {
    /// How much worse than new a block's noise and retention are.
    fn wear(&self, site: &Site) -> f64 {
        1.0 + self.config.wear * site.now.cycles as f64 / 1000.0
    }

    /// The level this far up from the erased level to the maximum.
    fn height(&self, share: f64) -> i32 {
        let erased = self.config.erased_level;
        ((erased + share * (self.config.max_level - erased)) * GRID) as i32
    }

    fn erase(&self, site: &Site, levels: &mut [i32]) {
        let config = &self.config;
        let shift = config.wear_shift * site.erased.cycles as f64 / 1000.0;
        let erased = Affine {
            scale: 0.0,
            offset: (config.erased_level + shift) * GRID,
            sigma: config.erased_sigma * GRID,
        };
        self.kernels
            .transform(levels, erased, site.event_key(Stream::Erase, 0));
    }

    /// What retention and read disturb have done to levels written at the age `written`.
    fn drift(&self, site: &Site, written: &Ageing) -> Option<Affine> {
        let config = &self.config;
        let seconds = site.now.retention - written.retention;
        let disturb = config.read_disturb * (site.now.reads - written.reads) as f64 / 1e6;
        let leaks = seconds > 0.0 && config.retention_loss + config.retention_spread > 0.0;
        (leaks || disturb > 0.0).then(|| {
            let exposure = (seconds / config.retention_onset).ln_1p() * self.wear(site);
            let retained = (-config.retention_loss * exposure).exp();
            let undisturbed = (-disturb).exp();
            let offset = undisturbed * (1.0 - retained) * config.retention_level
                + (1.0 - undisturbed) * config.max_level;
            Affine {
                scale: retained * undisturbed,
                offset: offset * GRID,
                sigma: config.retention_spread * exposure.sqrt() * GRID,
            }
        })
    }
}

pub(super) struct Analog {
    physics: Physics,
    store: Store,
    pulser: Pulser,
    noisy: Vec<i32>,
}

impl Analog {
    pub(super) fn new(config: &DieConfig) -> Self {
        let steps = to_nano(config.max_level) * i128::from(GRID_PER_UNIT);
        let top = ((steps - 1) / NANO) as i32;
        Self {
            physics: Physics {
                config: config.clone(),
                kernels: Kernels::new(config.instruction_set, top),
                cells: (config.geometry.register_bytes() * 8).next_multiple_of(WORD_CELLS),
            },
            store: Store::default(),
            pulser: Pulser::default(),
            noisy: Vec::new(),
        }
    }

    /// Sets the bits of the cells below the threshold. `number` counts the block's reads.
    pub(super) fn sense(
        &mut self,
        site: &Site,
        threshold: Option<i32>,
        number: u64,
        register: &mut [u8],
    ) {
        let physics = &self.physics;
        let mut levels = self.store.levels(physics, site);
        if physics.config.read_noise > 0.0 {
            let noise = Affine {
                scale: 1.0,
                offset: 0.0,
                sigma: physics.config.read_noise * physics.wear(site) * GRID,
            };
            self.noisy.clear();
            self.noisy.extend_from_slice(levels);
            let key = site.event_key(Stream::Read, number);
            physics.kernels.transform(&mut self.noisy, noise, key);
            levels = &self.noisy;
        }
        let threshold = threshold.unwrap_or_else(|| physics.height(READ_HEIGHT));
        physics.kernels.sense(levels, threshold, register);
    }

    /// A pulse or, without an amplitude, a plain program, on the cells whose bit is 0.
    pub(super) fn program(&mut self, site: &Site, amplitude: Option<i32>, register: &[u8]) {
        let physics = &self.physics;
        let (levels, number) = self.store.begin_write(physics, site);
        self.pulser.select(physics, site, register);
        match amplitude {
            Some(amplitude) => {
                let key = site.event_key(Stream::Pulse, number);
                self.pulser
                    .pulse(physics, levels, amplitude, physics.wear(site), key);
            }
            None => self.pulser.program(physics, levels),
        }
    }

    pub(super) fn release(&mut self, block: u32) {
        self.store.release(block);
    }

    #[cfg(test)]
    pub(super) fn levels(&mut self, site: &Site) -> &[i32] {
        self.store.levels(&self.physics, site)
    }

    #[cfg(test)]
    pub(super) fn buffers(&self) -> usize {
        self.store.buffers()
    }
}
