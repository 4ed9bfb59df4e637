//! The shortcuts against the plain ways of doing the same.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::sense::{Sense, Senser};
use crate::die::InstructionSet;
use crate::die::kernel::{Affine, CellList, Kernels, Key, Stream};

#[test]
fn a_list_holds_the_set_bits_at_every_density() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut list = CellList::default();
    for set in InstructionSet::available() {
        for density in [0.0, 0.005, 0.05, 0.3, 1.0] {
            // One full word, for the sparse ways to overflow their groups.
            let set_bit = |cell: &u32| density > 0.0 && cell / 64 == 7 || rng.random_bool(density);
            let cells: Vec<u32> = (0..64 * 200).filter(set_bit).collect();
            let mut words = [[0; 8]; 200];
            for &cell in &cells {
                words.as_flattened_mut()[cell as usize / 8] |= 1 << (cell % 8);
            }
            let kernels = Kernels::new(set, 0);
            kernels.list_in_order(&words, kernels.count(&words), &mut list);
            assert_eq!(*list, cells);
            kernels.list(&words, cells.len(), &mut list);
            let mut listed = list.to_vec();
            listed.sort_unstable();
            assert_eq!(listed, cells);
        }
    }
}

#[test]
fn a_sense_is_as_if_every_cell_had_drawn_its_noise() {
    const TOP: i32 = 2_146_999_999;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    // The levels' centre and half width, and the noise.
    let cases: [(i64, i64, f64); 8] = [
        (200_000_000, 300_000_000, 1.8e6),
        (0, 5_000_000, 1e6),
        (0, 40, 3.0),
        (7, 2, 0.2),
        (0, 100_000, 0.0),
        (0, 3_000_000_000, 2e9),
        (TOP.into(), 1000, 300.0),
        (i32::MIN.into(), 1000, 300.0),
    ];
    for (set, (centre, width, sigma)) in
        InstructionSet::available().flat_map(|set| cases.map(|case| (set, case)))
    {
        let (kernels, mut senser) = (Kernels::new(set, TOP), Senser::default());
        let clamped = |level: i64, top: i32| level.clamp(i32::MIN.into(), top.into()) as i32;
        for page in 0..3 {
            let mut level = || clamped(centre + rng.random_range(-width..=width), TOP);
            let levels: Vec<_> = (0..4096).map(|_| level()).collect();
            senser.forget();
            // A scan in small steps, with leaps back and past either end.
            for step in 0..130 {
                // On the last page, no run of senses is long enough to sort the levels.
                if page == 2 && step % 7 == 0 {
                    senser.forget();
                }
                let place = if step % 9 == 0 {
                    rng.random_range(-80..80)
                } else {
                    step - 65
                };
                let threshold = clamped(centre + width * place / 60, i32::MAX);
                let key = Key::new(rng.random(), Stream::Read, []);
                let (mut noisy, mut plain, mut fast) = (levels.clone(), [0; 509], [0; 509]);
                let noise = Affine {
                    scale: 1.0,
                    offset: 0.0,
                    sigma,
                };
                kernels.transform(&mut noisy, noise, key);
                kernels.sense(&noisy, threshold, &mut plain);
                senser.sense(
                    &kernels,
                    &levels,
                    Sense {
                        threshold,
                        sigma,
                        key,
                    },
                    &mut fast,
                );
                assert!(fast == plain, "{set:?}, sigma {sigma}, step {step}");
            }
        }
    }
}
