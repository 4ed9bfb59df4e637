//! The generator's quality, across cells and across everything that makes a key.

use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

use super::super::kernel::{InstructionSet, Kernels, Key, Stream};
use super::CELLS;

/// Each test fails a perfect generator with this probability on either side.
const FALSE_ALARM: f64 = 1e-7;

/// Seed, block, page, erase count and pulse number.
type Path = [u64; 5];

fn key([seed, path @ ..]: Path) -> Key {
    Key::new(seed, Stream::Pulse, path)
}

fn draws(path: Path) -> Vec<u32> {
    let key = key(path);
    (0..CELLS as u32).map(|cell| key.bits(cell)).collect()
}

/// Whether counts of equally likely outcomes are neither too uneven nor too even.
fn plausible(counts: &[u32]) -> bool {
    let mean = f64::from(counts.iter().sum::<u32>()) / counts.len() as f64;
    let squares = counts
        .iter()
        .map(|&count| (f64::from(count) - mean).powi(2));
    let law = ChiSquared::new(counts.len() as f64 - 1.0).unwrap();
    (FALSE_ALARM..1.0 - FALSE_ALARM).contains(&law.cdf(squares.sum::<f64>() / mean))
}

/// Tests the joint law of six bits of each draw of a pair, at the top, middle and bottom.
fn independent(pairs: impl Iterator<Item = (u32, u32)>) -> bool {
    const FIELDS: [(u32, u32); 5] = [(26, 26), (13, 13), (0, 0), (26, 0), (0, 26)];
    let mut counts = vec![[0; 4096]; FIELDS.len()];
    for (a, b) in pairs {
        for (counts, (first, second)) in counts.iter_mut().zip(FIELDS) {
            counts[((a >> first & 63) << 6 | b >> second & 63) as usize] += 1;
        }
    }
    counts.iter().all(|counts| plausible(counts))
}

#[test]
fn cells_are_independent_at_every_lag() {
    let pages: Vec<_> = (0..256).map(|pulse| draws([0, 0, 0, 0, pulse])).collect();
    for lag in (0..14).map(|power| 1 << power).chain([3, 5, 7, 63]) {
        let runs = pages.iter().flat_map(|page| page.chunks_exact(2 * lag));
        let pairs = runs.flat_map(|run| (0..lag).map(move |cell| (run[cell], run[cell + lag])));
        assert!(independent(pairs), "lag {lag}");
    }
}

#[test]
fn a_cell_is_independent_across_seeds_blocks_pages_erases_and_pulses() {
    for part in 0..5 {
        let page = |value| draws(std::array::from_fn(|i| if i == part { value } else { 0 }));
        let pairs = (0..128).flat_map(|pair| page(2 * pair).into_iter().zip(page(2 * pair + 1)));
        assert!(independent(pairs), "part {part}");
    }
}

#[test]
fn each_bit_of_the_cells_number_flips_each_output_bit_half_the_time() {
    const KEYS: u64 = 32;
    let pages: Vec<_> = (0..KEYS).map(|pulse| draws([1, 0, 0, 0, pulse])).collect();
    let trials = (KEYS as usize * CELLS / 2) as f64;
    for input in (0..14).map(|power| 1 << power) {
        let mut flips = [0; 32];
        for page in &pages {
            for cell in (0..CELLS).filter(|cell| cell & input == 0) {
                for (output, flips) in flips.iter_mut().enumerate() {
                    *flips += (page[cell] ^ page[cell | input]) >> output & 1;
                }
            }
        }
        let score = |flips: u32| (2.0 * f64::from(flips) - trials).abs() / trials.sqrt();
        assert!(flips.into_iter().all(|flips| score(flips) < 6.0), "{input}");
    }
}

#[test]
fn the_tests_catch_a_generator_with_a_round_missing() {
    let weak = |cell: u32| {
        let x = cell.wrapping_mul(0xED5A_D4BB);
        (x ^ x >> 11).wrapping_mul(0xAC4C_1B51)
    };
    let pairs = (0..1 << 21).map(|pair| (weak(2 * pair), weak(2 * pair + 1)));
    assert!(!independent(pairs));
}

#[test]
fn normal_draws_follow_the_normal_law_into_its_tails() {
    const PAGES: u64 = 512;
    let normal = Normal::standard();
    let edges: Vec<_> = (1..128)
        .map(|bin| normal.inverse_cdf(f64::from(bin) / 128.0) as f32)
        .collect();
    let (mut counts, mut beyond_four) = ([0; 128], 0.0);
    for key in (0..PAGES).map(|pulse| key([2, 0, 0, 0, pulse])) {
        let mut draws = vec![0.0; CELLS];
        Kernels::new(InstructionSet::best(), 0)
            .with_normals(key, &mut draws, |draw, normal| *draw = normal);
        for draw in draws {
            counts[edges.partition_point(|&edge| edge < draw)] += 1;
            beyond_four += f64::from(draw.abs() > 4.0);
        }
    }
    assert!(plausible(&counts));
    let expected = 2.0 * normal.cdf(-4.0) * PAGES as f64 * CELLS as f64;
    assert!((beyond_four - expected).abs() < 5.0 * expected.sqrt());
}
