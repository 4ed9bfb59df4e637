//! What a write of rank modulation and of variable-level cells costs against the group's size.
//!
//! Run with `cargo bench -p flashrig-theory --bench rank_vlc`. The time is linear where the cost
//! for each cell does not grow down a column.

use std::hint::black_box;
use std::time::{Duration, Instant};

use flashrig_theory::ParameterError;
use flashrig_theory::rank::{RewritingCode, ranking};
use flashrig_theory::vlc::{LevelCode, Reach};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Enough different inputs that the branch predictor cannot learn them.
const CELLS_A_BATCH: usize = 400_000;

/// Seconds for one call, from the fastest of several batches: the one least disturbed.
fn time<T, R>(inputs: &[T], mut work: impl FnMut(&T) -> R) -> f64 {
    let batch = |_| {
        let start = Instant::now();
        for input in inputs {
            black_box(work(black_box(input)));
        }
        start.elapsed()
    };
    let fastest = (0..9).map(batch).fold(Duration::MAX, Duration::min);
    fastest.as_secs_f64() / inputs.len() as f64
}

/// A 32-bit symbol: from sensed levels to the pushes that write it, and to the symbol held.
fn rank_rewrite(cells: usize, rng: &mut impl Rng) -> Result<[f64; 2], ParameterError> {
    let code = RewritingCode::worst_case_optimal(cells, 1 << 32)?;
    let group = |_| {
        let mut levels: Vec<u16> = (0..cells).map(|_| rng.random_range(0..1000)).collect();
        let held = code.codeword(rng.random_range(0..code.symbols()));
        for (level, &cell) in (1000..).zip(held.iter().rev()) {
            levels[cell] = level;
        }
        (levels, rng.random_range(0..code.symbols()))
    };
    let groups: Vec<_> = (0..CELLS_A_BATCH / cells).map(group).collect();
    let top = |levels: &[u16]| ranking(levels, code.worst_pushes(), 1);
    Ok([
        time(&groups, |(levels, next)| code.pushes(&top(levels), *next)),
        time(&groups, |(levels, _)| code.decode(&top(levels))),
    ])
}

/// Eight levels: from bits to the level of each cell, and from sensed levels to bits.
fn vlc(cells: usize, rng: &mut impl Rng) -> Result<[f64; 2], ParameterError> {
    let code = LevelCode::new(&Reach::new(&[1.0; 7])?, cells)?;
    let levels = || 1..=code.highest_level();
    let encode = |data: &Vec<Vec<bool>>| {
        let mut group = vec![0; cells];
        for (level, bits) in levels().zip(data) {
            code.encode(&mut group, level, bits);
        }
        group
    };
    let decode = |readings: &Vec<u16>| {
        let group = code.classify(readings, 5);
        Vec::from_iter(levels().map(|level| code.decode(&group, level)))
    };
    let mut random_bits = |level| (0..code.bits(level)).map(|_| rng.random()).collect();
    let data: Vec<Vec<Vec<bool>>> = (0..CELLS_A_BATCH / cells)
        .map(|_| levels().map(&mut random_bits).collect())
        .collect();
    let mut sense = |level| 30 * u16::from(level) + rng.random_range(0..20);
    let readings: Vec<Vec<u16>> = (data.iter().map(encode))
        .map(|group| group.into_iter().map(&mut sense).collect())
        .collect();
    Ok([time(&data, encode), time(&readings, decode)])
}

fn main() -> Result<(), ParameterError> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    println!("kind            cells   encode µs  ns/cell   decode µs  ns/cell");
    for (kind, measure) in [
        ("rank-rewrite", rank_rewrite as fn(_, &mut _) -> _),
        ("vlc", vlc),
    ] {
        for cells in [1_000, 10_000, 100_000] {
            print!("{kind:<13}{cells:>8}");
            for seconds in measure(cells, &mut rng)? {
                let per_cell = seconds * 1e9 / cells as f64;
                print!("{:>12.1}{per_cell:>9.1}", seconds * 1e6);
            }
            println!();
        }
    }
    Ok(())
}
