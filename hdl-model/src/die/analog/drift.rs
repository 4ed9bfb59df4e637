//! What retention and read disturb do to levels.

use super::{GRID, Physics};
use crate::die::Ageing;
use crate::die::array::Site;
use crate::die::kernel::{Affine, BATCH, Key, batch_from, to_level};

/// Set in the counters of the two tails' draws, which no normal draw then shares.
const DOWN: u32 = 1 << 30;
const UP: u32 = 1 << 29;

#[derive(Clone, Copy)]
pub(super) struct Drift {
    map: Affine,
    /// The scales of the exponential tails.
    down: f64,
    up: f64,
}

impl Physics {
    /// What has happened to levels written at the age `written`.
    pub(super) fn drift(&self, site: &Site, written: &Ageing) -> Option<Drift> {
        let config = &self.config;
        let seconds = site.now.retention - written.retention;
        let disturb = config.read_disturb * (site.now.reads - written.reads) as f64 / 1e6;
        let tails = config.retention_tail_down + config.retention_tail_up;
        let leaks = seconds > 0.0 && config.retention_loss + config.retention_spread + tails > 0.0;
        (leaks || disturb > 0.0).then(|| {
            let exposure = (seconds / config.retention_onset).ln_1p() * self.wear(site);
            let retained = (-config.retention_loss * exposure).exp();
            let undisturbed = (-disturb).exp();
            let offset = undisturbed * (1.0 - retained) * config.retention_level
                + (1.0 - undisturbed) * config.max_level;
            let scatter = |scale: f64| scale * exposure.sqrt() * GRID;
            Drift {
                map: Affine {
                    scale: retained * undisturbed,
                    offset: offset * GRID,
                    sigma: scatter(config.retention_spread),
                },
                down: scatter(config.retention_tail_down),
                up: scatter(config.retention_tail_up),
            }
        })
    }

    pub(super) fn age(&self, levels: &mut [i32], drift: Drift, key: Key) {
        let Drift { map, down, up } = drift;
        if down + up == 0.0 && (map.sigma == 0.0 || self.config.scatter_levels.is_empty()) {
            return self.kernels.transform(levels, map, key);
        }
        let top = self.kernels.top;
        let [mut normal, mut fall, mut climb, mut factor] = [[0.0; BATCH]; 4];
        self.kernels.vectorised(
            #[inline(always)]
            || {
                for (first, levels) in (0u32..).step_by(BATCH).zip(levels.chunks_mut(BATCH)) {
                    self.kernels.normals_from(key, first, &mut normal);
                    key.logarithms(batch_from(first | DOWN), &mut fall);
                    key.logarithms(batch_from(first | UP), &mut climb);
                    self.scatter_factors(levels, &mut factor);
                    for (i, level) in (0..BATCH).zip(levels) {
                        // Each tail is less its mean, so that it widens a state without moving it.
                        let tails =
                            down * f64::from(fall[i] + 1.0) - up * f64::from(climb[i] + 1.0);
                        let noise =
                            f64::from(factor[i]) * (map.sigma * f64::from(normal[i]) + tails);
                        *level = to_level(map.scale * f64::from(*level) + map.offset + noise, top);
                    }
                }
            },
        );
    }

    /// Interpolates as a sum of ramps, which needs no search.
    #[inline(always)]
    fn scatter_factors(&self, levels: &[i32], factors: &mut [f32]) {
        let (knots, heights) = (&self.config.scatter_levels, &self.config.scatter_factors);
        factors.fill(heights.first().map_or(1.0, |&height| height as f32));
        for (knots, heights) in knots.windows(2).zip(heights.windows(2)) {
            let (start, width) = ((knots[0] * GRID) as f32, (knots[1] - knots[0]) * GRID);
            let (slope, width) = (((heights[1] - heights[0]) / width) as f32, width as f32);
            for (factor, &level) in factors.iter_mut().zip(levels) {
                *factor += slope * (level as f32 - start).clamp(0.0, width);
            }
        }
    }
}
