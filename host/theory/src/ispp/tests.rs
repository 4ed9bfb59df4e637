use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::{
    adaptive::tests::{assert_mean, normal},
    exact::ratio,
    expected_cost::Plan,
};

const GRID: Grid = Grid::MILLIONTHS;

fn pulses() -> Pulses {
    Pulses::new(integer(1), ratio(4, 10), ratio(6, 10)).unwrap()
}

/// Runs the staircase on single cells, each of which `new_cell` gives a response to a pulse.
fn assert_matches_simulation<Pulse: FnMut(f64, f64) -> f64>(
    staircase: &Staircase,
    mut new_cell: impl FnMut(u64) -> Pulse,
) {
    for state in &staircase.states {
        let verify = GRID.level(state.verify as f64);
        let levels = (0..30_000).map(|seed| {
            let mut pulse = new_cell(seed);
            (staircase.amplitudes.iter()).fold(0.0, |level, &amplitude| match level < verify {
                true => pulse(level, GRID.level(amplitude as f64)),
                false => level,
            })
        });
        let levels: Vec<_> = levels.collect();
        let share = |from, to| (levels.iter()).map(move |x| f64::from((from..to).contains(x)));
        assert_mean(share(0.0, verify), state.unfinished);
        assert_mean(
            share(verify, state.mean),
            state.probability(0.0, state.mean),
        );
        assert!(levels.iter().all(|&level| level <= state.highest));
        let finished = levels.iter().copied().filter(|&level| level >= verify);
        assert_mean(finished.clone(), state.mean);
        let squares = finished.map(|level| (level - state.mean).powi(2));
        assert_mean(squares, state.sigma.powi(2));
    }
}

#[test]
fn adding_pulses_match_a_simulation() {
    let targets = [ratio(1, 2), integer(6), integer(11)];
    for (cost, rounds) in [(Cost::rank(1), 3), (Cost::mlc(2), 20)] {
        let staircase = Staircase::adding(cost.unwrap(), &targets, &pulses(), rounds, None, GRID);
        assert_matches_simulation(&staircase.unwrap(), |seed| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            move |level, amplitude| level + amplitude * rng.random_range(0.6..1.6)
        });
    }
}

#[test]
fn following_pulses_match_a_simulation() {
    for (spread, rounds) in [(0.0, 24), (18.0, 20)] {
        let law = Following::new(5.0, spread).unwrap();
        let staircase = Staircase::following(law, &[50.0, 240.0, 430.0], 60.0, 22.0, rounds, GRID);
        assert_matches_simulation(&staircase.unwrap(), |seed| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let offset = spread * normal(&mut rng);
            move |level: f64, amplitude: f64| level.max(amplitude - offset + 5.0 * normal(&mut rng))
        });
    }
}

#[test]
fn a_long_climb_overshoots_as_renewal_theory_says() {
    let climb = |cost: Result<Cost, _>| {
        let staircase =
            Staircase::adding(cost.unwrap(), &[integer(60)], &pulses(), 100, None, GRID);
        staircase.unwrap().states[0].mean - 60.0
    };
    assert!((climb(Cost::rank(1)) - (1.21 + 1.0 / 12.0) / 2.2).abs() < 1e-4);
    assert!(climb(Cost::mlc(2)).abs() < 1e-4);
}

#[test]
fn the_baseline_never_beats_the_optimum() {
    for cost in [Cost::rank(1).unwrap(), Cost::mlc(2).unwrap()] {
        let optimum = Plan::new(cost, &integer(6), &pulses(), 12).unwrap();
        for (rounds, optimum) in (1..).zip(optimum.costs_by_rounds()) {
            let baseline = Staircase::adding(cost, &[integer(6)], &pulses(), rounds, None, GRID);
            assert!(baseline.unwrap().states[0].cost.unwrap() > optimum * (1.0 - 1e-5));
        }
    }
}

#[test]
fn bad_parameters_are_refused_by_name() {
    let adding = |targets: &[i64], rounds, increment: Option<Rational>| {
        let targets: Vec<_> = targets.iter().copied().map(integer).collect();
        let cost = Cost::rank(1).unwrap();
        let staircase =
            Staircase::adding(cost, &targets, &pulses(), rounds, increment.as_ref(), GRID);
        staircase.unwrap_err().parameter
    };
    for targets in [&[][..], &[0], &[3, 3], &[5000]] {
        assert_eq!(adding(targets, 5, None), "target");
    }
    assert_eq!(adding(&[6], MAX_ROUNDS + 1, None), "rounds");
    assert_eq!(adding(&[6], 5, Some(integer(1))), "increment");
    assert_eq!(adding(&[6], 5, Some(ratio(5, 2))), "increment");

    let law = Following::new(5.0, 18.0).unwrap();
    let short = Staircase::following(law, &[400.0], 20.0, 20.0, 10, GRID);
    assert_eq!(short.unwrap_err().parameter, "rounds");
    assert_eq!(
        Following::new(1e-6, 18.0).unwrap_err().parameter,
        "offset_sigma"
    );
}
