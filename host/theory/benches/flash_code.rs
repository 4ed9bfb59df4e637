//! The cost of one write and one decode at 1,000 and 10,000 cells: linear time is a ratio near 10.

use std::hint::black_box;
use std::time::Instant;

use flashrig_theory::ParameterError;
use flashrig_theory::flash_code::{FlashCode, Outcome};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const LEVELS: usize = 4;
const REPEATS: usize = 5;

type Build = fn(usize) -> Result<FlashCode, ParameterError>;

/// Mean nanoseconds of a write and of a decode, over random writes from erased to worn out.
fn life(code: &FlashCode) -> Result<[f64; 2], ParameterError> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut levels = vec![0; code.group()];
    let (mut writes, mut writing, mut decoding) = (0.0, 0.0, 0.0);
    loop {
        let bit = random.random_range(0..code.bits());
        let start = Instant::now();
        let outcome = code.flip(&mut levels, bit)?;
        let written = Instant::now();
        black_box(code.decode(&levels)?);
        decoding += written.elapsed().as_secs_f64();
        writing += (written - start).as_secs_f64();
        writes += 1.0;
        if outcome == Outcome::NeedsErase {
            return Ok([writing, decoding].map(|seconds| seconds * 1e9 / writes));
        }
    }
}

/// The quickest of a few lives, which sheds what other processes took.
fn best(code: &FlashCode) -> Result<[f64; 2], ParameterError> {
    (0..REPEATS).try_fold([f64::INFINITY; 2], |[write, decode], _| {
        life(code).map(|[w, d]| [write.min(w), decode.min(d)])
    })
}

fn main() -> Result<(), ParameterError> {
    let codes: [(&str, Build); 4] = [
        ("two-bit", |n| FlashCode::two_bit(2, n, LEVELS)),
        ("basic", |n| FlashCode::basic(8, &[10, 10, n / 100], LEVELS)),
        ("enhanced", |n| FlashCode::enhanced(16, n, LEVELS)),
        ("index-less", |n| FlashCode::index_less(16, n, LEVELS)),
    ];
    println!("code        operation  ns at 1,000  ns at 10,000  ratio");
    for (name, build) in codes {
        let (small, large) = (best(&build(1_000)?)?, best(&build(10_000)?)?);
        for (index, operation) in ["write", "decode"].into_iter().enumerate() {
            let (small, large) = (small[index], large[index]);
            let ratio = large / small;
            println!("{name:<11} {operation:<9} {small:>12.0} {large:>13.0} {ratio:>6.1}");
        }
    }
    Ok(())
}
