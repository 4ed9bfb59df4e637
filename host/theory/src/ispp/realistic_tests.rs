//! The realistic forecast and the tracked read levels, against cells followed one by one.

use super::*;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const CELLS: usize = 120_000;

fn normal(rng: &mut impl Rng) -> f64 {
    let (radius, angle) = (1.0 - rng.random::<f64>(), rng.random::<f64>());
    (-2.0 * radius.ln()).sqrt() * (std::f64::consts::TAU * angle).cos()
}

fn worn_die() -> RealisticDie {
    RealisticDie {
        sigma: 10.0,
        offset_sigma: 12.0,
        coupling: 0.015,
        read_noise: 2.5,
        erased_level: -85.0,
        erased_sigma: 48.0,
        max_level: 280.0,
        ..RealisticDie::default()
    }
}

const VERIFY: [f64; 3] = [70.0, 150.0, 240.0];

fn reaches() -> Vec<f64> {
    (0..20).map(|round| 5.0 + 18.0 * f64::from(round)).collect()
}

/// Each cell's state and level, written and then stored.
fn brute_force(die: &RealisticDie, storage: &Storage) -> Vec<(usize, f64)> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let states: Vec<usize> = (0..CELLS).map(|_| rng.random_range(0..4)).collect();
    let offsets: Vec<f64> = (0..CELLS).map(|_| die.offset_sigma * normal(rng)).collect();
    let erased = |_| die.erased_level + die.erased_sigma * normal(rng);
    let mut levels: Vec<f64> = (0..CELLS).map(erased).collect();
    let mut waiting: Vec<usize> = (1..CELLS - 1).filter(|&cell| states[cell] > 0).collect();
    for reach in reaches() {
        let rise = |&cell: &usize| {
            let pulsed = (reach - offsets[cell] + die.sigma * normal(rng)).min(die.max_level);
            (pulsed - levels[cell]).max(0.0)
        };
        let rises: Vec<f64> = waiting.iter().map(rise).collect();
        for (&cell, rise) in waiting.iter().zip(rises) {
            levels[cell] += rise;
            levels[cell - 1] += die.coupling * rise;
            levels[cell + 1] += die.coupling * rise;
        }
        waiting.retain(|&it| levels[it] + die.read_noise * normal(rng) < VERIFY[states[it] - 1]);
    }
    let mut stored = |level: f64| {
        let [down, up] = [(); 2].map(|()| -(1.0 - rng.random::<f64>()).ln() - 1.0);
        let scatter = storage.sigma * normal(rng) + storage.tails.1 * up - storage.tails.0 * down;
        storage.scale * level.min(die.max_level) + storage.shift + scatter
    };
    (1..CELLS - 1)
        .map(|it| (states[it], stored(levels[it])))
        .collect()
}

fn misread_share(cells: &[(usize, f64)], levels: &[f64]) -> f64 {
    let wrong = |cell: &&(usize, f64)| levels.partition_point(|&it| it <= cell.1) != cell.0;
    cells.iter().filter(wrong).count() as f64 / cells.len() as f64
}

fn leaky() -> Storage {
    Storage {
        scale: 0.8,
        shift: 10.0,
        sigma: 9.0,
        tails: (5.0, 1.0),
        factors: Vec::new(),
    }
}

#[test]
fn the_forecast_is_that_of_cells_followed_one_by_one() {
    let die = worn_die();
    for storage in [Storage::default(), leaky()] {
        let cells = brute_force(&die, &storage);
        let written = die.populations(&reaches(), &VERIFY);
        let states: Vec<_> = written
            .iter()
            .map(|it| it.spread.stored(&storage))
            .collect();
        for (state, spread) in states.iter().enumerate() {
            let levels: Vec<f64> =
                (cells.iter().filter(|it| it.0 == state).map(|it| it.1)).collect();
            let count = levels.len() as f64;
            let mean = levels.iter().sum::<f64>() / count;
            let sigma = (levels.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / count).sqrt();
            let (shift, stretch) = ((spread.mean() - mean) / sigma, spread.sigma() / sigma - 1.0);
            assert!(shift.abs() < MOMENT_ACCURACY, "state {state}: {shift}");
            assert!(stretch.abs() < MOMENT_ACCURACY, "state {state}: {stretch}");
        }
        // Read levels that are well off, so that thousands of cells are misread.
        let levels: Vec<f64> = states[1..]
            .iter()
            .map(|it| it.mean() - 1.3 * it.sigma())
            .collect();
        let forecast = misread_shares(&states, &levels).iter().sum::<f64>() / 4.0;
        let ratio = forecast / misread_share(&cells, &levels);
        assert!((ratio - 1.0).abs() < TAIL_ACCURACY, "{ratio}");
    }
}

#[test]
fn read_levels_found_blind_are_nearly_the_best() {
    let (die, storage) = (worn_die(), leaky());
    let cells = brute_force(&die, &storage);
    let written = die.populations(&reaches(), &VERIFY);
    let written: Vec<_> = written.into_iter().map(|it| it.spread).collect();

    let edges: Vec<f64> = (-80..=100).map(|step| 4.0 * f64::from(step)).collect();
    let mut counts = vec![0; edges.len() - 1];
    for (_, level) in &cells[..32_768] {
        counts[edges.partition_point(|edge| edge <= level) - 1] += 1;
    }
    let blind = misread_share(&cells, &tracked_levels(&written, &edges, &counts, 0.0));
    let stored: Vec<_> = written.iter().map(|it| it.stored(&storage)).collect();
    let best = misread_share(&cells, &best_levels(&stored));
    assert!(best > 0.004 && blind < 1.15 * best, "{blind} {best}");
    assert!(misread_share(&cells, &best_levels(&written)) > 5.0 * best);
}

#[test]
fn any_histogram_gives_rising_levels() {
    let written = [0.0, 10.0, 20.0].map(|mean| Spread::normal(mean, mean / 20.0));
    let edges = [-1.0, 0.0, 5.0, 15.0, 30.0];
    for counts in [[0; 4], [0, 9, 0, 0], [0, 0, 0, 1], [500, 0, 0, 500]] {
        let levels = tracked_levels(&written, &edges, &counts, 0.0);
        assert!(levels.is_sorted() && levels.iter().all(|it| it.is_finite()));
    }
}

#[test]
fn skewed_states_that_overlap_are_tracked_too() {
    let die = RealisticDie {
        sigma: 13.0,
        offset_sigma: 8.0,
        max_level: 500.0,
        ..RealisticDie::default()
    };
    let reaches: Vec<f64> = (0..12)
        .map(|round| 25.0 + 13.5 * f64::from(round))
        .collect();
    let written = die.populations(&reaches, &[32.0, 64.0, 96.0]).into_iter();
    let written: Vec<_> = written.map(|it| it.spread).collect();
    let edges: Vec<f64> = (-1..50).map(|step| 4.0 * f64::from(step)).collect();
    let cells = |ends: &[f64]| {
        written
            .iter()
            .map(|it| 8192.0 * it.probability(ends[0], ends[1]))
            .sum()
    };
    let counts: Vec<u64> = edges
        .windows(2)
        .map(|it| f64::round(cells(it)) as u64)
        .collect();
    let errors = |levels: Vec<f64>| misread_shares(&written, &levels).iter().sum::<f64>();
    let blind = errors(tracked_levels(&written, &edges, &counts, 0.0));
    assert!(blind < 1.15 * errors(best_levels(&written)));
}

#[test]
fn a_level_keeps_clear_of_a_sharp_edge_whose_place_is_in_doubt() {
    const CELLS: f64 = 500.0;
    let die = RealisticDie {
        sigma: 8.0,
        offset_sigma: 8.0,
        max_level: 500.0,
        ..RealisticDie::default()
    };
    let reaches = Vec::from_iter((0..20).map(|round| 10.0 + 14.0 * f64::from(round)));
    let written = die.populations(&reaches, &[60.0, 120.0, 180.0]).into_iter();
    let written: Vec<_> = written.map(|it| it.spread).collect();
    let shifted = |shift: f64| {
        let storage = Storage {
            shift,
            ..Storage::default()
        };
        Vec::from_iter(written.iter().map(|it| it.stored(&storage)))
    };
    // The sample lies one standard error above the cells that are then read.
    let (sample, cells) = (shifted(8.0 / CELLS.sqrt() - 5.0), shifted(-5.0));
    let edges: Vec<f64> = (-5..70).map(|step| 4.0 * f64::from(step)).collect();
    let count = |ends: &[f64]| {
        let shares = sample.iter().map(|it| it.probability(ends[0], ends[1]));
        (CELLS * shares.sum::<f64>()).round() as u64
    };
    let counts: Vec<_> = edges.windows(2).map(count).collect();
    let errors = |levels: Vec<f64>| misread_shares(&cells, &levels).iter().sum::<f64>();
    let (blind, best) = (
        errors(tracked_levels(&written, &edges, &counts, 0.0)),
        errors(best_levels(&cells)),
    );
    assert!(blind < best + 1.0 / CELLS, "{blind} {best}");
}
