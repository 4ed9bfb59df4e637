//! What pulses and age do to levels.

use super::*;

const DAY: f64 = 86_400.0;

fn uniform(epsilon: f64, delta: f64) -> Law {
    Law::Uniform { epsilon, delta }
}

fn extremes(levels: &[i32]) -> (i32, i32) {
    (*levels.iter().min().unwrap(), *levels.iter().max().unwrap())
}

/// Holds levels to a mean and a standard deviation, within five standard errors.
#[track_caller]
fn assert_moments(levels: &[i32], mean: f64, sigma: f64) {
    use statrs::statistics::Statistics;
    let units = || levels.iter().map(|&level| f64::from(level) / 1e6);
    let band = 5.0 * sigma / (levels.len() as f64).sqrt() + 2e-6;
    let found = (units().mean(), units().std_dev());
    assert!(
        (found.0 - mean).abs() < band && (found.1 - sigma).abs() < band,
        "{found:?} is not {:?}",
        (mean, sigma)
    );
}

fn after_pulse(amplitude: i32, change: impl FnOnce(&mut DieConfig)) -> Vec<i32> {
    let mut rig = rig(change);
    rig.pulse(0, amplitude, ALL);
    rig.levels(0)
}

fn retention(retention: f64) -> Ageing {
    Ageing {
        retention,
        ..Ageing::default()
    }
}

#[test]
fn a_uniform_rise_takes_exactly_the_integers_of_its_half_open_range() {
    let mut rng = rng(1);
    for case in 0..200 {
        // Round decimals put the ends on integers, where floating point would miss them.
        let grain = [100_000_000, 1_000_000, 1][case % 3];
        let [epsilon, delta] = [0; 2].map(|_| rng.random_range(1..1_000_000_000 / grain) * grain);
        let amplitude: i64 = rng.random_range(2..30) * 10;
        let law = uniform(epsilon as f64 / 1e9, delta as f64 / 1e9);
        let range = amplitude * (1_000_000_000 - epsilon)..amplitude * (1_000_000_000 + delta);
        let allowed: Vec<_> = (0..600)
            .filter(|&rise| range.contains(&(i64::from(rise) * 1_000_000_000)))
            .collect();
        let levels = after_pulse(amplitude as i32, |die| die.law = law);
        assert_eq!(extremes(&levels), extremes(&allowed), "{law:?}");
    }
}

#[test]
fn each_law_has_its_mean_and_spread_with_and_without_coupling() {
    let feedback = Law::Feedback {
        under: 0.4,
        over: 0.6,
    };
    let laws = [
        (uniform(0.3, 0.5), 6.6, 4.8 / 12f64.sqrt()),
        (feedback, 6.3, 3.0 / 12f64.sqrt()),
        (Law::Gaussian { sigma: 0.2 }, 6.0, 0.6),
        (Law::Following { sigma: 0.2 }, 6.0, 0.2),
    ];
    for (law, mean, sigma) in laws {
        for coupling in [0.0, 1e-12] {
            let set =
                |die: &mut DieConfig| (die.law, die.hardness, die.coupling) = (law, 2.0, coupling);
            assert_moments(&after_pulse(3 * UNIT, set), mean, sigma);
        }
    }
}

#[test]
fn levels_saturate_under_the_maximum_and_never_fall() {
    let laws = [
        uniform(0.0, 0.5),
        uniform(0.0, 900.0),
        Law::Following { sigma: 1.0 },
    ];
    for (law, amplitude) in laws
        .into_iter()
        .flat_map(|law| [(law, 30 * UNIT), (law, i32::MAX)])
    {
        let levels = after_pulse(amplitude, |die| {
            (die.law, die.max_level, die.erased_level) = (law, 10.1, -5.0);
        });
        assert_eq!(extremes(&levels), (10_099_999, 10_099_999), "{law:?}");
    }
    let wild = after_pulse(UNIT, |die| die.law = Law::Gaussian { sigma: 3.0 });
    assert_eq!(extremes(&wild).0, 0);
    assert_eq!(extremes(&after_pulse(-UNIT, |_| {})), (0, 0));
}

#[test]
fn coupling_follows_the_papers_formula_within_each_copy_of_the_table() {
    let mut rng = rng(2);
    let table: Vec<_> = (0..37)
        .map(|_| CellTraits::new(rng.random_range(0.5..1.5), rng.random(), rng.random()))
        .collect();
    let mut rig = rig(|die| (die.cell_table, die.coupling) = (table.clone(), 0.125));
    let mask = random_bytes(3, PAGE_BYTES);
    rig.pulse(0, 400 * UNIT, &mask);
    let pulsed = |cell: usize| f64::from(cell < CELLS && !bit(&mask, cell));
    for (cell, &level) in rig.levels(0).iter().enumerate() {
        let (position, traits) = (cell % 37, table[cell % 37]);
        let mut share = pulsed(cell);
        if position > 0 {
            share += (traits.coupling_left + 0.125) * pulsed(cell - 1);
        }
        if position < 36 {
            share += (traits.coupling_right + 0.125) * pulsed(cell + 1);
        }
        assert!((f64::from(level) - 400e6 * traits.hardness * share).abs() < 0.501);
    }
}

#[test]
fn a_following_level_rises_to_the_amplitude_and_passes_on_its_rise() {
    let mut rig = rig(|die| (die.law, die.coupling) = (Law::Following { sigma: 0.0 }, 0.1));
    for (amplitude, level) in [(100, 100), (100, 100), (50, 100), (130, 130)] {
        rig.pulse(0, amplitude, &[0b1111_1101]);
        assert_eq!(rig.levels(0)[..4], [level / 10, level, level / 10, 0]);
    }
}

#[test]
fn a_following_cell_keeps_its_offset() {
    let mut rig = rig(|die| {
        (die.law, die.offset, die.offset_sigma) = (Law::Following { sigma: 0.0 }, 20.0, 3.0);
    });
    rig.pulse(0, 100 * UNIT, ALL);
    let raised: Vec<_> = rig.levels(0).iter().map(|level| level + UNIT).collect();
    assert_moments(&raised, 81.0, 3.0);
    rig.pulse(1, UNIT, ALL);
    rig.pulse(0, 101 * UNIT, ALL);
    assert_eq!(rig.levels(0), raised);
}

#[test]
fn hardness_and_stuck_cells_last_for_life_and_differ_by_page() {
    for (hardness_sigma, coupling) in [(0.0, 0.0), (0.1, 0.0), (0.1, 1e-9)] {
        let mut rig = rig(|die| {
            (die.hardness_sigma, die.coupling, die.stuck) = (hardness_sigma, coupling, 0.1);
        });
        let mut cycle = |row| {
            rig.erase(row);
            rig.pulse(row, 1000 * UNIT, ALL);
            rig.levels(row)
        };
        let first = cycle(0);
        assert_ne!(cycle(1), first);
        assert_eq!(cycle(0), first);
        let (stuck, free): (Vec<i32>, Vec<i32>) = first.iter().partition(|&&level| level == 0);
        assert!((1450..1830).contains(&stuck.len()));
        assert_moments(&free, 1000.0, 1000.0 * hardness_sigma);

        rig.program(0, ALL);
        assert_eq!(differences(&rig.read(0), ALL) as usize, stuck.len());
    }
}

#[test]
fn wear_raises_the_erased_level_and_the_noise() {
    let mut rig = rig(|die| {
        (die.erased_level, die.erased_sigma, die.wear_shift) = (-100.0, 40.0, 5.0);
        (die.law, die.wear) = (Law::Following { sigma: 2.0 }, 0.5);
        die.cycles = 1000;
    });
    let fresh = rig.levels(0);
    assert_moments(&fresh, -95.0, 40.0);
    rig.die.age(
        0,
        Ageing {
            cycles: 2999,
            ..Ageing::default()
        },
    );
    assert_eq!(rig.levels(0), fresh);
    rig.erase(0);
    assert_moments(&rig.levels(0), -80.0, 40.0);
    rig.pulse(0, 300 * UNIT, ALL);
    assert_moments(&rig.levels(0), 300.0, 6.0);
}

#[test]
fn read_noise_is_fresh_in_each_sense_and_leaves_the_level() {
    let mut rig = rig(|die| die.read_noise = 0.5);
    let [first, second] = [0; 2].map(|_| rig.sense(0, UNIT / 2));
    // Φ(1) of the cells read low, and two senses differ in 2·Φ(1)·Φ(-1) of them.
    assert!(differences(&first, ALL).abs_diff(13_785) < 240);
    assert!(differences(&first, &second).abs_diff(4374) < 290);
    assert_eq!(extremes(&rig.levels(0)), (0, 0));
}

#[test]
fn retention_counts_from_the_write_however_the_time_is_split() {
    let written = || {
        let mut rig = rig(|die| {
            (
                die.retention_loss,
                die.retention_spread,
                die.retention_level,
            ) = (0.5, 1.0, 20.0);
        });
        rig.die.age(0, retention(100.0 * DAY));
        rig.erase(0);
        rig.pulse(0, 100 * UNIT, ALL);
        rig
    };
    let (mut once, mut twice) = (written(), written());
    assert_moments(&once.levels(0), 100.0, 0.0);
    once.die.age(0, retention(3.0 * DAY));
    let aged = once.levels(0);
    assert_moments(&aged, 60.0, 4f64.ln().sqrt());
    assert_moments(&once.levels(1), 10.0, 4f64.ln().sqrt());
    twice.die.age(0, retention(DAY));
    twice.sense(0, UNIT);
    twice.die.age(0, retention(2.0 * DAY));
    assert_eq!(twice.levels(0), aged);

    once.pulse(0, 1, ALL);
    let raised: Vec<_> = aged.iter().map(|level| level + 1).collect();
    assert_eq!(once.levels(0), raised);
}

#[test]
fn reads_disturb_their_block_whether_real_or_aged() {
    let disturbable = || rig(|die| (die.read_disturb, die.max_level) = (100.0, 10.0));
    let (mut read, mut aged) = (disturbable(), disturbable());
    for _ in 0..1024 {
        read.read(1);
    }
    aged.die.age(
        0,
        Ageing {
            reads: 1024,
            ..Ageing::default()
        },
    );
    assert_moments(&read.levels(0), 10.0 * (1.0 - (-0.1024_f64).exp()), 0.0);
    assert_eq!(read.levels(0), aged.levels(0));
    assert_eq!(extremes(&read.levels(64)), (0, 0));
}

/// Every sense and the last levels of a seeded run on one page.
fn workout(rig: &mut Rig, row: u32) -> (Vec<Vec<u8>>, Vec<i32>) {
    let mut rng = rng(4);
    rig.erase(row);
    let senses = [1.0, 0.5, 0.2, 0.12, 0.002, 0.0].map(|density| {
        let byte = |_| (0..8).fold(0, |byte, _| byte << 1 | u8::from(!rng.random_bool(density)));
        let mut mask: Vec<u8> = (0..rig.page_bytes).map(byte).collect();
        // A run of selected cells in an otherwise sparse mask.
        mask[40..][..rig.page_bytes / 10].fill(0);
        rig.pulse(row, rng.random_range(1..200 * UNIT), &mask);
        let middle = rig.levels(row)[5];
        rig.sense(row, middle)
    });
    (senses.to_vec(), rig.levels(row))
}

fn varied_dies() -> impl Iterator<Item = DieConfig> {
    let laws = [
        uniform(0.3, 0.5),
        uniform(0.0, 0.0),
        Law::Gaussian { sigma: 0.2 },
    ];
    let ideal = laws.map(|law| config(|die| (die.law, die.max_level) = (law, 300.0)));
    let rough = config(|die| {
        (die.law, die.hardness_sigma, die.coupling, die.stuck) = (laws[0], 0.1, 0.05, 0.01);
    });
    let odd = config(|die| {
        (die.law, die.erased_level) = (laws[0], -2000.0);
        (die.geometry.page_bytes, die.geometry.spare_bytes) = (101, 0);
    });
    // Rises of over 2³¹ millionths, saturation, and pages that end within a batch or with one.
    let following = [(101, 0.0, 2147.0), (128, 0.1, 2147.0), (72, 0.02, 300.0)];
    let following = following.map(|(bytes, coupling, max_level)| {
        config(|die| {
            (die.law, die.hardness) = (Law::Following { sigma: 60.0 }, 1.2);
            (die.offset, die.offset_sigma, die.erased_level) = (2.5, 9.0, -2140.0);
            (die.coupling, die.max_level) = (coupling, max_level);
            (die.geometry.page_bytes, die.geometry.spare_bytes) = (bytes, 0);
        })
    });
    let others = [rough, odd, Preset::Tlc.config()];
    ideal.into_iter().chain(others).chain(following)
}

#[test]
fn every_instruction_set_gives_the_same_levels_and_senses() {
    for mut config in varied_dies() {
        let mut results = InstructionSet::available().map(|set| {
            config.instruction_set = set;
            let mut rig = Rig::new(&config, 9);
            let fresh = workout(&mut rig, 0);
            rig.die.age(0, retention(30.0 * DAY));
            (fresh, rig.levels(0))
        });
        let portable = results.next().unwrap();
        assert!(results.all(|result| result == portable));
    }
}

#[test]
fn a_sense_sets_the_bits_of_the_cells_below_it() {
    let mut rig = rig(|die| (die.law, die.erased_level) = (uniform(0.9, 0.9), -0.00002));
    rig.pulse(0, 20, ALL);
    let levels = rig.levels(0);
    for threshold in [i32::MIN, -3, 0, 7, i32::MAX] {
        let bits = rig.sense(0, threshold);
        assert!((0..CELLS).all(|cell| bit(&bits, cell) == (levels[cell] < threshold)));
    }
}

#[test]
fn a_block_depends_on_the_seed_and_its_erases_but_not_on_other_blocks() {
    for config in varied_dies().filter(|die| die.law != uniform(0.0, 0.0)) {
        let mut lone = Rig::new(&config, 9);
        let alone = workout(&mut lone, 130);
        let mut busy = Rig::new(&config, 9);
        assert_ne!(workout(&mut busy, 2), alone);
        busy.die.age(0, retention(DAY));
        busy.die.release_block(0);
        assert_eq!(workout(&mut busy, 130), alone);

        busy.die.release_block(2);
        let again = workout(&mut busy, 130);
        assert_ne!(again, alone);
        assert_eq!(again, workout(&mut lone, 130));
        assert_ne!(workout(&mut Rig::new(&config, 10), 130), alone);
    }
}

/// The hashes are those of release e078ef9, which drew noise for every cell every time.
#[test]
fn worn_and_aged_dies_give_the_released_levels_and_senses() {
    let table = [(0.0, 0.1, 0.0), (1.2, 0.0, 0.3), (0.9, 0.02, 0.01)];
    let table = table.map(|(hardness, left, right)| CellTraits::new(hardness, left, right));
    let feedback = Law::Feedback {
        under: 0.2,
        over: 0.3,
    };
    let laws = [
        uniform(0.1, 0.3),
        feedback,
        Law::Gaussian { sigma: 0.2 },
        Law::Following { sigma: 7.0 },
    ];
    let hashes = laws.map(|law| {
        let mut hash = xxhash_rust::xxh3::Xxh3::new();
        for effects in 0..16 {
            let on = |effect: u32, value: f64| value * f64::from(effects >> effect & 1);
            let mut config = Preset::Tlc.config();
            (config.law, config.cycles, config.offset) = (law, 2500, 3.0);
            (config.coupling, config.stuck) = (on(0, 0.03), on(1, 0.05));
            config.hardness_sigma = on(2, 0.1);
            config.cell_table = table[..on(3, 3.0) as usize].to_vec();
            let mut rig = Rig::new(&config, 9);
            for row in [0, 65] {
                let (senses, levels) = workout(&mut rig, row);
                rig.die.age(row / 64, retention(300.0 * DAY));
                let scan = (0..110).map(|step| rig.sense(row, (3 * step - 100) * UNIT));
                senses
                    .into_iter()
                    .chain(scan)
                    .for_each(|bits| hash.update(&bits));
                levels
                    .iter()
                    .for_each(|level| hash.update(&level.to_le_bytes()));
            }
        }
        hash.digest()
    });
    let released = [
        0xC597_CEFC_0EEE_F641,
        0x6A31_2961_CBBA_CF12,
        0x7D77_672F_55FD_F129,
        0x2430_2BE3_3FA4_0AF2,
    ];
    assert_eq!(hashes, released);
}

#[test]
fn extreme_noise_takes_each_end_of_the_range_half_the_time() {
    let feedback = Law::Feedback {
        under: 0.3,
        over: 0.5,
    };
    for law in [uniform(0.3, 0.5), feedback] {
        for coupling in [0.0, 1e-12] {
            let levels = after_pulse(UNIT, |die| {
                (die.law, die.coupling, die.extreme_noise) = (law, coupling, true);
            });
            let count = |end: i32| levels.iter().filter(|&&level| level == end).count();
            // Only the exact kernel can leave out the upper end by one millionth.
            let most = if coupling == 0.0 {
                1_499_999
            } else {
                1_500_000
            };
            assert_eq!(count(700_000) + count(most), CELLS, "{law:?}, {coupling}");
            assert!(count(most).abs_diff(CELLS / 2) < 5 * 64);
        }
    }
}

#[test]
fn retention_has_exponential_tails_that_grow_with_the_level_and_the_wear() {
    let mut rig = rig(|die| {
        (die.law, die.retention_tail_down) = (Law::Following { sigma: 0.0 }, 2.0);
        (die.wear, die.wear_exponent, die.cycles) = (1.5, 0.5, 4000);
        (die.scatter_levels, die.scatter_factors) =
            (vec![100.0, 200.0, 400.0], vec![1.0, 3.0, 2.0]);
    });
    let cases = [(50, 1.0), (150, 2.0), (300, 2.5), (900, 2.0)];
    for (row, (level, _)) in (0..).zip(cases) {
        rig.pulse(row, level * UNIT, ALL);
    }
    // L is 1 and wear makes it 4, so the tail's scale is twice 2.
    rig.die.age(0, retention((std::f64::consts::E - 1.0) * DAY));
    for (row, (level, factor)) in (0..).zip(cases) {
        let (levels, scale) = (rig.levels(row), 4.0 * factor);
        for depth in [0.0, 1.0, 4.0] {
            let edge = (f64::from(level) + scale * (1.0 - depth)) * 1e6 + 100.0;
            let under = levels.iter().filter(|&&level| f64::from(level) < edge);
            let (under, share) = (under.count() as f64, (-depth).exp());
            let band = 5.0 * (CELLS as f64 * share * (1.0 - share)).sqrt();
            assert!(
                (under - CELLS as f64 * share).abs() <= band,
                "{level}, {depth}"
            );
        }
    }
}

#[test]
fn the_scatter_and_its_two_tails_are_independent_and_move_no_mean() {
    let mut rig = rig(|die| {
        (
            die.retention_spread,
            die.retention_tail_down,
            die.retention_tail_up,
        ) = (6.0, 2.0, 3.0);
    });
    rig.die.age(0, retention((std::f64::consts::E - 1.0) * DAY));
    let levels = rig.levels(0);
    assert_moments(&levels, 0.0, 7.0);
    let cubes = (1..32)
        .flat_map(|row| rig.levels(row))
        .map(|level| (f64::from(level) / 1e6).powi(3));
    let third_moment = cubes.sum::<f64>() / (31 * CELLS) as f64;
    assert!(
        (third_moment - 2.0 * (27.0 - 8.0)).abs() < 11.0,
        "{third_moment}"
    );
}
