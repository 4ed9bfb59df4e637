use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

const GRID: Grid = Grid::MILLIONTHS;

/// Final levels of `cells` cells, run one at a time with increments rounded down to ticks.
pub(crate) fn simulate(program: &Program, cells: usize) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let [least, most] = program.gain;
    let mut run = || {
        let level = program.rounds.iter().fold(0, |level, rungs| {
            let rung = rungs.iter().rfind(|rung| rung.from <= level).unwrap();
            level + (rung.amplitude as f64 * (least + (most - least) * rng.random::<f64>())) as i64
        });
        assert!((program.reach[0]..=program.reach[1]).contains(&level));
        GRID.level(level as f64)
    };
    (0..cells).map(|_| run()).collect()
}

/// Asserts that the mean of `samples` is within five standard errors of `expected`.
#[track_caller]
pub(crate) fn assert_mean(samples: impl Iterator<Item = f64>, expected: f64) {
    let samples: Vec<_> = samples.collect();
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    let squares: f64 = samples.iter().map(|x| (x - mean).powi(2)).sum();
    let allowed = 5.0 * (squares.sqrt() + 1.0) / count;
    assert!(
        (mean - expected).abs() <= allowed,
        "{mean} is not within {allowed} of {expected}"
    );
}

/// A standard normal number, by the Box-Muller transform.
pub(crate) fn normal(rng: &mut impl Rng) -> f64 {
    let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
    radius * (std::f64::consts::TAU * rng.random::<f64>()).cos()
}

fn rungs(rows: &[(i64, i64)]) -> Vec<Rung> {
    let rung = |&(from, amplitude): &(i64, i64)| Rung { from, amplitude };
    rows.iter().map(rung).collect()
}

#[test]
fn blind_pulses_add_up_to_the_irwin_hall_law() {
    let program = Program::new(vec![rungs(&[(0, 1_000_000)]); 3], 0.0, 1.0, GRID).unwrap();
    let outcome = program.outcome();
    for level in (0..=30).map(|tenths| f64::from(tenths) / 10.0) {
        let cube = |shift: f64| (level - shift).max(0.0).powi(3);
        let exact = (cube(0.0) - 3.0 * cube(1.0) + 3.0 * cube(2.0)) / 6.0;
        assert!((outcome.probability(0.0, level) - exact).abs() < Outcome::ACCURACY);
    }
    assert!((outcome.mean() - 1.5).abs() < 1e-8);
    assert!((outcome.moment(1.5, 2) - 0.25).abs() < 1e-5);
    assert_eq!(program.reach(), [0, 3_000_000]);
}

#[test]
fn a_threshold_splits_the_cells() {
    let second = rungs(&[(0, 1_000_000), (500_000, 0)]);
    let rounds = vec![rungs(&[(0, 1_000_000)]), second];
    let outcome = Program::new(rounds, 0.0, 1.0, GRID).unwrap().outcome();
    for (from, to, exact) in [(0.0, 0.5, 0.125), (0.5, 1.0, 0.75), (1.0, 9.0, 0.125)] {
        assert!((outcome.probability(from, to) - exact).abs() < Outcome::ACCURACY);
    }
}

#[test]
fn rungs_and_rounds_that_no_cell_meets_are_dropped() {
    let table = rungs(&[(-9, 7), (-1, 100), (60, 50), (60, 40), (80, 0)]);
    let program = Program::new(vec![table; 5], 0.5, 1.0, GRID).unwrap();
    assert_eq!(program.rounds()[0], rungs(&[(0, 100)]));
    assert_eq!(program.rounds()[1], rungs(&[(50, 100), (60, 40), (80, 0)]));
    assert_eq!(program.rounds().len(), 2);
}
