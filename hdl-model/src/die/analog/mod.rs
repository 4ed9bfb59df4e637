//! Analog cells: where their levels are kept, and how erasing, age and sensing treat them.

mod pulse;

use std::collections::BTreeMap;

use flashrig_protocol::GRID_PER_UNIT;

use super::array::Site;
use super::kernel::{Affine, Kernels, Levels, Stream, WORD_CELLS};
use super::{Ageing, DieConfig};
use pulse::Pulser;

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

struct Page {
    /// As they were at the age `written`.
    levels: Levels,
    written: Ageing,
    /// Pulses and plain programs since the erase.
    writes: u64,
}

pub(super) struct Analog {
    physics: Physics,
    pulser: Pulser,
    /// Only the pages written since their erase.
    pages: BTreeMap<(u32, u32), Page>,
    unused: Vec<Levels>,
    /// The present levels of the last page sensed that was unwritten or had drifted. Keeping them
    /// apart from the levels as written makes two ageings equal to one of their sum.
    view: Option<(Site, Levels)>,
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
            pulser: Pulser::default(),
            pages: BTreeMap::new(),
            unused: Vec::new(),
            view: None,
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
        let page = self.pages.get(&site.address());
        let written = page.map_or(&site.erased, |page| &page.written);
        let drift = self.physics.drift(site, written);
        let physics = &self.physics;

        let mut levels: &[i32] = match (page, &mut self.view) {
            (Some(page), _) if drift.is_none() => &page.levels,
            (_, Some((viewed, levels))) if viewed == site => levels,
            (_, view) => {
                let recycled = view.take().map(|(_, levels)| levels);
                let mut levels = recycled
                    .or_else(|| self.unused.pop())
                    .unwrap_or_else(|| Levels::new(physics.cells));
                match page {
                    Some(page) => levels.copy_from_slice(&page.levels),
                    None => physics.erase(site, &mut levels),
                }
                if let Some(drift) = drift {
                    let key = site.event_key(Stream::Drift, page.map_or(0, |page| page.writes));
                    physics.kernels.transform(&mut levels, drift, key);
                }
                &view.insert((*site, levels)).1
            }
        };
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
        self.drop_view();
        let physics = &self.physics;
        let page = self.pages.entry(site.address()).or_insert_with(|| {
            let recycled = self.unused.pop();
            let mut levels = recycled.unwrap_or_else(|| Levels::new(physics.cells));
            physics.erase(site, &mut levels);
            Page {
                levels,
                written: site.erased,
                writes: 0,
            }
        });
        if let Some(drift) = physics.drift(site, &page.written) {
            let key = site.event_key(Stream::Drift, page.writes);
            physics.kernels.transform(&mut page.levels, drift, key);
        }
        page.written = site.now;
        page.writes += 1;

        self.pulser.select(physics, site, register);
        match amplitude {
            Some(amplitude) => {
                let key = site.event_key(Stream::Pulse, page.writes);
                let wear = physics.wear(site);
                self.pulser
                    .pulse(physics, &mut page.levels, amplitude, wear, key);
            }
            None => self.pulser.program(physics, &mut page.levels),
        }
    }

    pub(super) fn release(&mut self, block: u32) {
        self.drop_view();
        let pages = self
            .pages
            .extract_if((block, 0)..=(block, u32::MAX), |_, _| true);
        self.unused.extend(pages.map(|(_, page)| page.levels));
    }

    fn drop_view(&mut self) {
        self.unused
            .extend(self.view.take().map(|(_, levels)| levels));
    }
}
