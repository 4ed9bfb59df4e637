//! The parallel-programming solver on pages of 8 levels, hardness N(1, 0.1) and tolerance 0.35.
//!
//! Run with `cargo bench -p flashrig-theory --bench parallel`. Times include reading the cells and
//! centring the voltages. `work` is the solver's own count, which no load on the machine changes.

use std::f64::consts::TAU;
use std::time::Instant;

use flashrig_theory::exact::{integer, ratio};
use flashrig_theory::parallel::{Cell, Problem};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const PAGE: usize = 16_384;

/// Cells whose targets are the eight whole numbers from `lowest`.
fn cells(count: usize, lowest: i64, coupling_percent: i64) -> Vec<Cell> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2014);
    let cell = |_| {
        let radius = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
        let hardness = 1.0 + 0.1 * radius * (TAU * random.random::<f64>()).cos();
        let hardness = ratio((hardness * 1e6).round() as i64, 1_000_000);
        let target = integer(lowest + random.random_range(0..8));
        Cell::new(target, ratio(35, 100), hardness)
            .with_coupling(ratio(coupling_percent, 100), ratio(coupling_percent, 100))
    };
    (0..count).map(cell).collect()
}

fn run(count: usize, lowest: i64, coupling_percent: i64, rounds: usize, limit: f64) {
    let cells = cells(count, lowest, coupling_percent);
    let start = Instant::now();
    let mut work = 0;
    let problem = Problem::new(&cells).expect("the cells are valid");
    let plan = problem.solve(rounds, |progress| {
        work = progress.work;
        start.elapsed().as_secs_f64() >= limit
    });
    let plan = plan.expect("the rounds are valid");
    println!(
        "{count:>6} {lowest:>4}..{} {:>8.2} {rounds:>6} {limit:>7} {:>8.3} {:>8} {:>6} {:>6.2} {:>8.1e} {:>8.1e}",
        lowest + 7,
        coupling_percent as f64 / 100.0,
        start.elapsed().as_secs_f64(),
        plan.correct,
        plan.upper_bound,
        100.0 * (1.0 - plan.correct as f64 / plan.upper_bound as f64),
        plan.margin,
        work as f64,
    );
}

fn main() {
    println!(
        " cells targets coupling rounds limit/s   time/s  correct  bound  gap/%   margin     work"
    );
    for lowest in [0, 1] {
        for rounds in 1..=10 {
            run(PAGE, lowest, 0, rounds, 2.0);
        }
    }
    for rounds in 2..=4 {
        run(64, 0, 0, rounds, 10.0);
    }
    for coupling_percent in [5, 20] {
        for rounds in 2..=3 {
            run(32, 0, coupling_percent, rounds, 10.0);
        }
    }
    for rounds in [1, 2, 3, 4, 6] {
        run(PAGE, 0, 5, rounds, 2.0);
    }
}
