use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::adaptive::tests::{assert_mean, normal};

fn cell(target: f64, tolerance: f64, hardness: f64, sigma: f64) -> Cell {
    Cell::new(Window::new(target, tolerance).unwrap(), hardness, sigma).unwrap()
}

/// The probability of success of any voltages (the paper's Lemma 5).
fn success(cell: &Cell, voltages: &[f64]) -> f64 {
    let mean = cell.hardness * voltages.iter().sum::<f64>();
    let deviation = cell.sigma * voltages.iter().map(|v| v * v).sum::<f64>().sqrt();
    let below = |level: f64| normal_below((level - mean) / deviation);
    below(cell.window.top()) - below(cell.window.bottom())
}

#[test]
fn probabilities_match_the_recomputed_values() {
    let cell = cell(1.0, 0.2, 1.0, 0.2);
    for (rounds, known) in [(1, 0.692064), (2, 0.846778), (4, 0.955568)] {
        assert!((cell.plan(rounds).unwrap().probability - known).abs() < 6e-7);
    }
}

#[test]
fn a_search_over_unequal_voltages_finds_the_same_optimum() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    for case in 0..30 {
        let target = rng.random_range(0.5..5.0);
        let tolerance = target * rng.random_range(0.02..0.3);
        let hardness = rng.random_range(0.5..2.0);
        let cell = cell(
            target,
            tolerance,
            hardness,
            hardness * rng.random_range(0.2..1.5),
        );
        let rounds = case % 4 + 1;
        let mut best: Vec<f64> = (0..rounds).map(|_| rng.random_range(0.1..1.0)).collect();
        for trial in 0..6000 {
            let stride = 0.998_f64.powi(trial);
            let nudge = |voltage: &f64| (voltage + stride * rng.random_range(-1.0..1.0)).abs();
            let other: Vec<_> = best.iter().map(nudge).collect();
            if success(&cell, &other) > success(&cell, &best) {
                best = other;
            }
        }
        let plan = cell.plan(rounds).unwrap();
        assert!(
            (success(&cell, &best) - plan.probability).abs() < 1e-7,
            "{cell:?}"
        );
        assert!(best.iter().all(|v| (v / plan.voltage - 1.0).abs() < 1e-2));
    }
}

#[test]
fn least_rounds_is_the_first_that_is_enough() {
    let cell = cell(2.0, 0.05, 1.0, 0.4);
    for wanted in [0.01, 0.8, 0.9, 0.999] {
        let enough = |&rounds: &u32| cell.plan(rounds).unwrap().probability >= wanted;
        assert_eq!(cell.least_rounds(wanted).ok(), (1..).find(enough));
    }
}

#[test]
fn a_window_that_holds_zero_needs_no_pulse() {
    let cell = cell(0.2, 0.2, 1.0, 0.2);
    let plan = cell.plan(3).unwrap();
    assert_eq!((plan.voltage, plan.probability), (0.0, 1.0));
    assert_eq!(cell.on_device(3, Grid::MILLIONTHS).unwrap().amplitude, 0);
}

#[test]
fn cells_that_cannot_fall_match_a_simulation() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    for (sigma, rounds) in [(0.1, 2), (0.8, 1), (0.8, 5), (2.0, 7), (0.7, 40)] {
        let sent = cell(1.0, 0.1, 1.0, sigma)
            .on_device(rounds, Grid::MILLIONTHS)
            .unwrap();
        let voltage = sent.amplitude as f64 / 1e6;
        let hits = (0..50_000).map(|_| {
            let increments = (0..rounds).map(|_| (1.0 + sigma * normal(&mut rng)).max(0.0));
            f64::from((0.9..=1.1).contains(&(voltage * increments.sum::<f64>())))
        });
        assert_mean(hits, sent.probability);
    }
}

#[test]
fn the_lattice_is_as_accurate_as_it_says() {
    // Clipping at 5.5σ is rare enough to leave the normal law, yet takes the lattice's path.
    for count in [1, 2, 3, 37, 1023] {
        let (sum, rounds) = (rising::Sum::new(5.5, 1.0, count), f64::from(count));
        assert!(matches!(sum, rising::Sum::Clipped { .. }));
        for z in [-2.0, -1.0, 0.3, 1.0] {
            let error = sum.below(5.5 * rounds + z * rounds.sqrt()) - normal_below(z);
            assert!(error.abs() < sum.accuracy() / 2.0, "{count}: {error}");
        }
    }
    let once = rising::Sum::new(0.5, 1.0, 1);
    for level in [0.001, 0.1, 2.0] {
        assert!((once.below(level) - normal_below(level - 0.5)).abs() < once.accuracy() / 2.0);
    }
}

#[test]
fn bad_parameters_are_refused_by_name() {
    assert_eq!(Window::new(-1.0, 0.1).unwrap_err().parameter, "target");
    assert_eq!(Window::new(1.0, 0.0).unwrap_err().parameter, "tolerance");
    let window = Window::new(1.0, 1e-6).unwrap();
    assert_eq!(
        Cell::new(window, 1.0, f64::NAN).unwrap_err().parameter,
        "sigma"
    );
    let cell = Cell::new(window, 1.0, 0.2).unwrap();
    assert_eq!(cell.plan(0).unwrap_err().parameter, "rounds");
    assert_eq!(cell.least_rounds(0.9).unwrap_err().parameter, "probability");
    let too_fine = cell.on_device(2, Grid::MILLIONTHS).unwrap_err();
    assert_eq!(too_fine.parameter, "tolerance");
}
