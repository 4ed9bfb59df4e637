//! Where to read: from known distributions, or from a histogram of the cells alone.

use super::spread::{Spread, Storage};
use crate::open_loop::normal_below;

/// The read levels that are tried between two states.
const CANDIDATES: u32 = 400;
/// Passes of the mixture's fit. From the quantiles, it settles in a few.
const PASSES: usize = 12;
/// Where more than this share of the cells is misread, the fit is corrected, so many times.
const SLIGHT_OVERLAP: f64 = 0.02;
const CORRECTIONS: usize = 6;
/// The chance of finding a drift in cells that have none.
const FALSE_DRIFT: f64 = 1e-9;
/// The share of the cells that may lie in a step that no state reaches, such as stuck ones.
const STRAYS: f64 = 1e-6;

/// For each state, the share of its cells that `levels` read as another.
pub fn misread_shares(states: &[Spread], levels: &[f64]) -> Vec<f64> {
    let misread = |(index, state): (usize, &Spread)| {
        let under = index
            .checked_sub(1)
            .map_or(0.0, |it| state.below(levels[it]));
        (under + levels.get(index).map_or(0.0, |&it| 1.0 - state.below(it))).min(1.0)
    };
    states.iter().enumerate().map(misread).collect()
}

/// The level between each two neighbouring states at which the fewest cells are misread. Where
/// many do equally well, it is the middle one.
pub fn best_levels(states: &[Spread]) -> Vec<f64> {
    let between = |pair: &[Spread]| {
        let (from, to) = (pair[0].mean(), pair[1].mean());
        let level = |index: u32| from + (to - from) * f64::from(index) / f64::from(CANDIDATES);
        let errors = |&index: &u32| 1.0 - pair[0].below(level(index)) + pair[1].below(level(index));
        let least = (0..=CANDIDATES).map(|it| errors(&it)).fold(2.0, f64::min);
        let mut best = (0..=CANDIDATES).filter(|it| errors(it) <= least + 1e-12);
        let first = best.next().unwrap_or(0);
        level(first).midpoint(level(best.next_back().unwrap_or(first)))
    };
    let mut levels: Vec<f64> = states.windows(2).map(between).collect();
    levels.sort_by(f64::total_cmp);
    levels
}

/// Read levels for cells that have drifted, from their histogram and no knowledge of the data.
///
/// `written` are the states, equally likely, as the scan would show them with no drift; `counts`
/// lie between `edges`. Each state's mean and variance are fitted. Its shape is the written one,
/// blurred by the variance that it has gained. `unseen_noise` is what a single sense has beyond the
/// scan, as a standard deviation.
///
/// A fit has sampling error, and can misplace a state with two humps. So the written states stand
/// unless it explains the histogram better than chance would.
pub fn tracked_levels(
    written: &[Spread],
    edges: &[f64],
    counts: &[u64],
    unseen_noise: f64,
) -> Vec<f64> {
    let cells = counts.iter().sum::<u64>() as f64 / written.len() as f64;
    let (fitted, seen) = fit_drift(written, edges, counts, cells);
    let likelihood = |states: &[Spread]| -> f64 {
        let steps = shares(states, edges).zip(counts);
        (steps.map(|(share, &count)| count as f64 * (share + STRAYS).ln())).sum()
    };
    // Half of Laurent and Massart's bound on a chi-square with two degrees for each state.
    let (degrees, rarity) = (2.0 * written.len() as f64, -FALSE_DRIFT.ln());
    let by_chance = degrees / 2.0 + (degrees * rarity).sqrt() + rarity;
    let has_moved = likelihood(&seen) > likelihood(written) + by_chance;
    best_levels(&match has_moved {
        true => drifted(written, &fitted, cells, unseen_noise),
        false => written.iter().map(|it| it.blurred(unseen_noise)).collect(),
    })
}

/// The share of all the cells in each step.
fn shares(states: &[Spread], edges: &[f64]) -> impl Iterator<Item = f64> {
    edges.windows(2).map(|ends| {
        let each = states.iter().map(|it| it.probability(ends[0], ends[1]));
        each.sum::<f64>() / states.len() as f64
    })
}

/// Each state's mean and variance as it is now, and the states that those give.
fn fit_drift(
    written: &[Spread],
    edges: &[f64],
    counts: &[u64],
    cells: f64,
) -> (Vec<(f64, f64)>, Vec<Spread>) {
    let seen = fit_mixture(written.len(), edges, counts);
    let states = drifted(written, &seen, cells, 0.0);
    let overlap = misread_shares(&states, &best_levels(&states));
    if overlap.iter().sum::<f64>() < SLIGHT_OVERLAP * written.len() as f64 {
        return (seen, states);
    }
    // Normal components misplace skewed states that overlap. So the same fit is made of the
    // states' own histogram, and they are moved until it agrees with the fit of the cells.
    let mut fitted: Vec<_> = (written.iter().map(|it| (it.mean(), it.sigma().powi(2)))).collect();
    for _ in 0..CORRECTIONS {
        let states = drifted(written, &fitted, cells, 0.0);
        let own: Vec<_> = shares(&states, edges)
            .map(|it| (1e10 * it) as u64)
            .collect();
        let own = fit_mixture(written.len(), edges, &own);
        for ((fit, seen), own) in fitted.iter_mut().zip(&seen).zip(own) {
            *fit = (fit.0 + seen.0 - own.0, (fit.1 + seen.1 - own.1).max(0.0));
        }
    }
    let states = drifted(written, &fitted, cells, 0.0);
    (fitted, states)
}

/// The `written` states at the means and variances that were `fitted` to `cells` cells of each.
fn drifted(
    written: &[Spread],
    fitted: &[(f64, f64)],
    cells: f64,
    unseen_noise: f64,
) -> Vec<Spread> {
    let (erased, programmed) = (fitted[0], &fitted[1..]);
    let shapes = &written[1..];
    let distance = shapes[shapes.len() - 1].mean() - shapes[0].mean();
    let scale = match shapes.len() {
        1 => 1.0,
        count => ((programmed[count - 1].0 - programmed[0].0) / distance).clamp(0.05, 2.0),
    };

    // States gain much the same variance, so each one's estimate is drawn towards their mean by as
    // much as sampling could explain the differences.
    let gained = |(shape, fit): (&Spread, &(f64, f64))| fit.1 - (scale * shape.sigma()).powi(2);
    let gains: Vec<f64> = shapes.iter().zip(programmed).map(gained).collect();
    let mean = |values: &mut dyn Iterator<Item = f64>| values.sum::<f64>() / gains.len() as f64;
    let pooled = mean(&mut gains.iter().copied());
    let sampling = mean(&mut programmed.iter().map(|fit| 3.0 * fit.1 * fit.1 / cells));
    let differences = mean(&mut gains.iter().map(|gain| (gain - pooled).powi(2)));
    let trust = (1.0 - sampling / differences).max(0.0);

    let unseen = unseen_noise * unseen_noise;
    let mut states = vec![Spread::normal(erased.0, (erased.1 + unseen).sqrt())];
    for ((shape, fit), gain) in shapes.iter().zip(programmed).zip(&gains) {
        let gain = (pooled + trust * (gain - pooled)).max(0.0);
        // A state's lower edge can be sharp, and its place is known only as well as the mean is.
        let doubt = fit.1 / cells.max(1.0);
        states.push(shape.stored(&Storage {
            scale,
            shift: fit.0 - scale * shape.mean(),
            sigma: (gain + doubt + unseen).sqrt(),
            ..Storage::default()
        }));
    }
    states
}

/// The mean and the variance of each of `states` equally likely normal components, by
/// expectation and maximisation.
fn fit_mixture(states: usize, edges: &[f64], counts: &[u64]) -> Vec<(f64, f64)> {
    // From a state's cells in each step. Sheppard's correction takes out the steps' own spread.
    let moments = |cells: &[f64]| {
        let steps = || edges.windows(2).zip(cells);
        let total = cells.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let over_cells = |value: &dyn Fn(f64, f64) -> f64| {
            let terms =
                steps().map(|(it, cells)| cells * value(it[0].midpoint(it[1]), it[1] - it[0]));
            terms.sum::<f64>() / total
        };
        let mean = over_cells(&|level, _| level);
        let variance = over_cells(&|level, width| (level - mean).powi(2) - width * width / 12.0);
        (
            mean,
            variance.max(over_cells(&|_, width| width * width / 100.0)),
        )
    };

    let share = counts.iter().sum::<u64>() as f64 / states as f64;
    let quantile = |state: usize| {
        let (from, mut passed) = (state as f64 * share, 0.0);
        let overlap = |&count: &u64| {
            passed += count as f64;
            // The outer tenths may belong to the neighbours, since the states' sizes vary.
            (passed.min(from + 0.9 * share) - (passed - count as f64).max(from + 0.1 * share))
                .max(0.0)
        };
        let (mean, variance) = moments(&counts.iter().map(overlap).collect::<Vec<_>>());
        (mean, 2.0 * variance)
    };
    let mut fitted: Vec<_> = (0..states).map(quantile).collect();
    for _ in 0..PASSES {
        let mut cells = vec![vec![0.0; counts.len()]; states];
        for (step, &count) in counts.iter().enumerate().filter(|it| *it.1 > 0) {
            let weight = |&(mean, variance): &(f64, f64)| {
                let [low, high] = [step, step + 1].map(|it| (edges[it] - mean) / variance.sqrt());
                let (nearest, furthest) = (low.max(-high), high.max(-low));
                // Far from every state, a cell goes to the nearest.
                let inside = match nearest > 30.0 {
                    true => 0.0,
                    false => normal_below(-nearest) - normal_below(-furthest),
                };
                inside.abs() + 1e-200 / (1.0 + nearest.abs()).powi(16)
            };
            let weights: Vec<f64> = fitted.iter().map(weight).collect();
            let total: f64 = weights.iter().sum();
            for (cells, weight) in cells.iter_mut().zip(weights) {
                cells[step] = count as f64 * weight / total;
            }
        }
        for (fit, cells) in fitted.iter_mut().zip(&cells) {
            if cells.iter().sum::<f64>() >= 1.0 {
                *fit = moments(cells);
            }
        }
    }
    fitted
}
