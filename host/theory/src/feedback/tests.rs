use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::adaptive::tests::{assert_mean, simulate};

fn cell(target: f64, tolerance: f64, hardness: f64, under: f64, over: f64) -> Cell {
    let window = Window::new(target, tolerance).unwrap();
    Cell::new(window, hardness, under, over).unwrap()
}

fn seeded_cells(count: usize) -> impl Iterator<Item = (Cell, u32)> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(6);
    (0..count).map(move |case| {
        let (target, hardness) = (rng.random_range(0.5..4.0), rng.random_range(0.5..2.0));
        let tolerance = target * rng.random_range(0.01..0.1);
        let (under, over) = (rng.random_range(0.0..hardness), rng.random_range(0.1..1.0));
        let rounds = case as u32 % 4 + 1;
        (cell(target, tolerance, hardness, under, over), rounds)
    })
}

#[test]
fn probabilities_match_the_recomputed_values() {
    let cell = cell(1.0, 0.02, 1.0, 0.4, 0.6);
    for (rounds, known) in (1..).zip([0.062745, 0.331161, 0.722933, 0.950826]) {
        assert!((cell.probability(rounds).unwrap() - known).abs() < 6e-7);
    }
    assert_eq!(cell.voltage(0.0), 1.02 / 1.6);
    assert_eq!(cell.voltage(0.99), 0.0);
}

/// The paper's recursion on a grid of levels, with every voltage tried, overshooting ones too.
fn brute_force(cell: &Cell, rounds: u32) -> f64 {
    const POINTS: usize = 1000;
    let (bottom, top) = (cell.window.bottom(), cell.window.top());
    let spacing = bottom / POINTS as f64;
    let mut success = vec![0.0_f64; POINTS + 1];
    for _ in 0..rounds {
        let mut sums = vec![0.0];
        for pair in success.windows(2) {
            sums.push(sums[sums.len() - 1] + pair[0].midpoint(pair[1]) * spacing);
        }
        let integral = |level: f64| {
            let at = (level / spacing).min(POINTS as f64);
            let point = (at as usize).min(POINTS - 1);
            let below = sums[point] + (at - point as f64) * (sums[point + 1] - sums[point]);
            below + level.clamp(bottom, top) - bottom
        };
        for (point, success) in success.iter_mut().enumerate() {
            let level = point as f64 * spacing;
            for trial in 1..=200 {
                let voltage = f64::from(trial) / 100.0 * (top - level) / cell.gain[1];
                let [near, far] = cell.gain.map(|gain| level + gain * voltage);
                *success = f64::max(*success, (integral(far) - integral(near)) / (far - near));
            }
        }
    }
    success[0]
}

#[test]
fn the_closed_form_matches_a_search_over_voltages() {
    for (cell, rounds) in seeded_cells(24) {
        let (closed, brute) = (
            cell.probability(rounds).unwrap(),
            brute_force(&cell, rounds),
        );
        assert!((closed - brute).abs() < 2e-4, "{cell:?}: {closed} {brute}");
    }
}

#[test]
fn shared_amplitudes_lose_little_and_give_what_they_say() {
    for (cell, rounds) in seeded_cells(16) {
        let shared = cell.share(rounds, 0.01, Grid::MILLIONTHS).unwrap();
        let optimum = cell.probability(rounds).unwrap();
        assert!(shared.probability > 0.99 * optimum);
        assert!(shared.probability < optimum + Outcome::ACCURACY);
        let window = cell.window.bottom()..=cell.window.top();
        let levels = simulate(&shared.program, 50_000).into_iter();
        let hits = levels.map(|level| f64::from(window.contains(&level)));
        assert_mean(hits, shared.probability);
    }
}

#[test]
fn the_outcome_of_two_rounds_matches_direct_integration() {
    let cell = cell(1.0, 0.02, 1.0, 0.4, 0.6);
    let shared = cell.share(2, 0.01, Grid::MILLIONTHS).unwrap();
    let [first, second] = shared.program.rounds() else {
        panic!("{shared:?}");
    };
    let [near, far] = cell
        .gain
        .map(|gain| (gain * first[0].amplitude as f64) as i64);
    let success = |level: i64| {
        let rung = second.iter().rfind(|rung| rung.from <= level).unwrap();
        let [near, far] = cell
            .gain
            .map(|gain| level as f64 + gain * rung.amplitude as f64);
        match rung.amplitude {
            0 => 1.0,
            _ => (far.min(1.02e6) - near.max(0.98e6)).max(0.0) / (far - near),
        }
    };
    let exact = (near..far).map(success).sum::<f64>() / (far - near) as f64;
    assert!((shared.probability - exact).abs() < Outcome::ACCURACY);
}

#[test]
fn certain_cases_need_no_more_rounds() {
    // z is exactly 1 after two rounds: ρ = 1/2 and 2Δ/(θ+Δ) = 1/4.
    assert_eq!(cell(0.7, 0.1, 1.0, 0.4, 0.2).least_rounds(1.0), Ok(2));
    for easy in [
        cell(0.1, 0.2, 1.0, 1.0, 0.6),
        cell(1.0, 0.02, 1.0, 0.0, 0.0),
    ] {
        assert_eq!(easy.least_rounds(1.0), Ok(1));
        assert!(easy.share(3, 0.01, Grid::MILLIONTHS).unwrap().loss < 1e-9);
    }
}

#[test]
fn bad_parameters_are_refused_by_name() {
    let window = Window::new(1.0, 0.02).unwrap();
    let refused = |under, over| Cell::new(window, 1.0, under, over).unwrap_err().parameter;
    assert_eq!(refused(1.1, 0.0), "under");
    assert_eq!(refused(0.5, f64::NAN), "over");
    let wild = cell(1.0, 0.02, 1.0, 1.0, 0.6);
    assert_eq!(wild.probability(0).unwrap_err().parameter, "rounds");
    assert_eq!(wild.least_rounds(1.5).unwrap_err().parameter, "probability");
    let too_fine = wild.share(2, 1e-9, Grid::MILLIONTHS).unwrap_err();
    assert_eq!(too_fine.parameter, "max_loss");
}
