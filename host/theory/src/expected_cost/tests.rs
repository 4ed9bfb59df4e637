use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::{
    adaptive::tests::{assert_mean, simulate},
    exact::ratio,
};

fn paper_pulses() -> Pulses {
    Pulses::new(integer(1), ratio(4, 10), ratio(6, 10)).unwrap()
}

fn paper(cost: Result<Cost, ParameterError>, rounds: u32) -> Plan {
    Plan::new(cost.unwrap(), &integer(6), &paper_pulses(), rounds).unwrap()
}

fn value(pieces: &[Piece], x: f64) -> f64 {
    let holder = pieces.iter().rfind(|piece| piece.from <= x);
    holder.map_or(f64::INFINITY, |piece| {
        let terms = piece.coefficients.iter().rev();
        terms.fold(0.0, |sum, term| sum * (x - piece.centre) + term)
    })
}

/// Compares pieces with a figure's rows of a lower end and coefficients, printed to three digits.
#[track_caller]
fn assert_figure(pieces: &[Piece], rows: &[(f64, &[f64])]) {
    assert_eq!(pieces.len(), rows.len(), "{pieces:#?}");
    for (piece, (from, printed)) in pieces.iter().zip(rows) {
        assert!((piece.from - from).abs() < 0.011, "{piece:?}");
        assert_eq!(piece.expanded.len(), printed.len(), "{piece:?}");
        for (term, printed) in piece.expanded.iter().zip(*printed) {
            assert!((term - printed).abs() <= 0.006 * printed.abs(), "{piece:?}");
        }
    }
}

#[test]
fn costs_by_rounds_match_the_recomputed_values() {
    for (cost, known) in [
        (
            Cost::mlc(2),
            [2.333333, 0.350919, 0.145585, 0.128468, 0.127263],
        ),
        (Cost::rank(1), [5.0, 1.48, 0.738233, 0.588262, 0.568602]),
    ] {
        for (cost, known) in paper(cost, 5).costs_by_rounds().into_iter().zip(known) {
            assert!((cost - known).abs() < 6e-7, "{cost} against {known}");
        }
    }
}

#[test]
fn figure_6_with_its_misprinted_boundary_corrected() {
    let pieces = paper(Cost::mlc(2), 3).pieces(3).unwrap();
    assert_figure(
        &pieces,
        &[
            (-6.0, &[23.9, 11.2, 1.76, 0.0917]),
            (-5.56, &[16.4, 8.37, 1.43, 0.0815]),
            (-5.49, &[24.9, 12.7, 2.16, 0.122]),
            (-5.39, &[14.3, 8.76, 1.8, 0.122]),
            (-4.76, &[7.66, 4.6, 0.924, 0.0611]),
            (-4.18, &[15.5, 10.6, 2.42, 0.183]),
            (-4.16, &[8.84, 5.8, 1.27, 0.0917]),
            (-3.79, &[0.948, 1.63, 0.722, 0.0917]),
            (-3.77, &[1.55, 0.771, 0.107]),
            (-3.56, &[-6.75, -6.21, -1.85, -0.183]),
            (-3.42, &[-1.22, -0.743, -0.1]),
            (-3.39, &[5.91, 5.57, 1.76, 0.183]),
            (-2.59, &[7.1, 7.92, 2.97, 0.367]),
            (-2.19, &[1.84, 3.1, 1.87, 0.367]),
            (-1.79, &[-0.259, -0.413, -0.1]),
            (-1.19, &[1.29, 2.2, 1.0]),
            (-0.588, &[0.0, 0.0, 1.0]),
        ],
    );
    assert!((pieces[14].from + 1.78788).abs() < 1e-5);
}

#[test]
fn figure_7() {
    assert_figure(
        &paper(Cost::mlc(2), 3).pieces_with_aim(3, 3).unwrap(),
        &[
            (-6.0, &[-9.86, -4.78, -0.761, -0.0407]),
            (-5.99, &[16.4, 8.37, 1.43, 0.0815]),
            (-5.49, &[24.9, 12.7, 2.16, 0.122]),
            (-5.39, &[14.3, 8.76, 1.8, 0.122]),
            (-4.76, &[7.66, 4.6, 0.924, 0.0611]),
            (-4.13, &[5.06, 2.29, 0.267]),
            (-3.99, &[12.8, 8.12, 1.73, 0.122]),
            (-2.99, &[9.55, 4.85, 0.633]),
            (-2.39, &[11.6, 6.6, 1.0]),
        ],
    );
}

#[test]
fn figure_9_without_its_spurious_row() {
    assert_figure(
        &paper(Cost::rank(1), 3).pieces(3).unwrap(),
        &[
            (-6.0, &[4.76, 1.5, 0.138]),
            (-5.4, &[3.42, 1.0, 0.0917]),
            (-5.16, &[6.47, 2.18, 0.206]),
            (-4.8, &[4.89, 1.52, 0.138]),
            (-4.77, &[2.04, 0.853, 0.122]),
            (-4.56, &[5.22, 2.25, 0.275]),
            (-4.2, &[3.6, 1.48, 0.183]),
            (-3.6, &[2.41, 0.817, 0.0917]),
            (-3.5, &[4.08, 1.94, 0.275]),
            (-3.2, &[2.32, 1.38, 0.275]),
            (-3.0, &[1.08, 0.56, 0.138]),
            (-2.66, &[4.02, 2.76, 0.55]),
            (-2.4, &[2.43, 1.44, 0.275]),
            (-2.14, &[1.25, 0.89, 0.275]),
            (-2.06, &[4.77, 4.3, 1.1]),
            (-1.8, &[2.99, 2.32, 0.55]),
            (-1.6, &[1.23, 1.22, 0.55]),
            (-1.2, &[0.44, -0.1]),
            (-0.6, &[1.1, 1.0]),
            (0.0, &[0.0, 1.0]),
        ],
    );
}

#[test]
fn figure_10() {
    assert_figure(
        &paper(Cost::rank(1), 3).pieces_with_aim(3, 3).unwrap(),
        &[
            (-6.0, &[-1.99, -0.76, -0.0458]),
            (-5.82, &[1.64, 0.487, 0.0611]),
            (-5.4, &[5.21, 1.81, 0.183]),
            (-4.8, &[2.04, 0.853, 0.122]),
            (-4.56, &[5.22, 2.25, 0.275]),
            (-4.2, &[3.6, 1.48, 0.183]),
            (-3.6, &[2.41, 0.817, 0.0917]),
            (-3.26, &[5.35, 2.61, 0.367]),
            (-3.0, &[3.7, 1.51, 0.183]),
            (-2.4, &[2.64, 0.633]),
            (-1.8, &[3.3, 1.0]),
        ],
    );
}

/// Value iteration over cells of width `1 / FINE` steps, with every aim tried, waiting included.
///
/// ε and δ are in hundredths and the target in tenths of a step, so every window is a whole
/// number of cells long. Returns A at the cells' middles, from the erased level up, in steps.
fn brute_force(cost: Cost, tenths: usize, epsilon: usize, delta: usize, rounds: u32) -> Vec<f64> {
    let below = tenths * FINE / 10;
    let (near, far) = ((100 - epsilon) * FINE / 100, (100 + delta) * FINE / 100);
    let aims = below / near + 3;
    let x = |cell: usize| (cell as f64 + 0.5 - below as f64) / FINE as f64;
    let cells = 0..below + aims * far + 2;
    let mut best: Vec<f64> = cells.map(|cell| cost.of(x(cell))).collect();
    for _ in 0..rounds {
        // Summed outwards from the target, to keep small costs exact.
        let mut sums = vec![0.0; best.len() + 1];
        for cell in below..best.len() {
            sums[cell + 1] = sums[cell] + best[cell];
        }
        for cell in (0..below).rev() {
            sums[cell] = sums[cell + 1] - best[cell];
        }
        let sum_to_middle = |cell: usize| sums[cell].midpoint(sums[cell + 1]);
        for (cell, best) in best[..below].iter_mut().enumerate() {
            for aim in 1..=aims {
                let area = sum_to_middle(cell + aim * far) - sum_to_middle(cell + aim * near);
                *best = best.min(area / (aim * (far - near)) as f64);
            }
        }
    }
    best.truncate(below);
    best
}

const FINE: usize = 8000;

#[test]
fn seeded_cases_match_value_iteration_at_every_level() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for case in 0..60 {
        let power = [1, 2, 3, 4, 7, 20][case / 2 % 6];
        let cost = [Cost::mlc, Cost::rank][case % 2](power).unwrap();
        let (tenths, rounds) = (rng.random_range(3..90), rng.random_range(1..7));
        let (epsilon, delta) = (rng.random_range(0..80), rng.random_range(30..120));
        let step = ratio(rng.random_range(1..40), 8);
        let percent = |hundredths: usize| ratio(hundredths as i64, 100);
        let pulses = Pulses::new(step.clone(), percent(epsilon), percent(delta)).unwrap();
        let target = &step * ratio(tenths as i64, 10);
        let plan = Plan::new(cost, &target, &pulses, rounds).unwrap();

        let (pieces, step) = (plan.pieces(rounds).unwrap(), to_f64(&step));
        let policy = plan.policy(rounds).unwrap();
        let with_aim = |rule: &Rule| plan.pieces_with_aim(rounds, rule.aim).unwrap();
        let chosen: Vec<_> = policy.iter().map(with_aim).collect();
        let brute = brute_force(cost, tenths, epsilon, delta, rounds);
        for (cell, brute) in brute.into_iter().enumerate().step_by(149) {
            let x = (cell as f64 + 0.5) / FINE as f64 * step - to_f64(&target);
            let (planned, brute) = (value(&pieces, x), brute * cost.of(step));
            let allowed = 1e-3 * brute + 1e-12 * cost.of(step);
            assert!(
                (planned - brute).abs() < allowed,
                "{case} at {x}: {planned} {brute}"
            );
            let rule = policy.iter().rposition(|rule| rule.from <= x).unwrap();
            assert!((value(&chosen[rule], x) - planned).abs() < 1e-3 * allowed);
        }
    }
}

#[test]
fn the_program_as_sent_costs_the_optimum() {
    let odd = Pulses::new(ratio(1, 3), ratio(1, 7), ratio(2, 9)).unwrap();
    let narrow = Pulses::new(integer(1), ratio(1, 200), ratio(1, 200)).unwrap();
    for (pulses, target) in [(paper_pulses(), 6), (odd, 5), (narrow, 11)] {
        for cost in [Cost::mlc(2), Cost::mlc(3), Cost::rank(1), Cost::rank(2)] {
            for rounds in [1, 2, 5] {
                let cost = cost.clone().unwrap();
                let plan = Plan::new(cost, &integer(target), &pulses, rounds).unwrap();
                let program = plan.program(Grid::MILLIONTHS).unwrap();
                let sent = program.outcome().moment(target as f64, cost.power());
                assert!(
                    (sent / plan.expected_cost() - 1.0).abs() < 2e-4,
                    "{sent} {plan:?}"
                );
                let levels = simulate(&program, 20_000).into_iter();
                assert_mean(levels.map(|level| cost.of(level - target as f64)), sent);
                assert!(!cost.is_rank() || program.reach()[0] >= target * 1_000_000);
            }
        }
    }
}

#[test]
fn a_plan_serves_lower_targets() {
    let (cost, lower) = (Cost::rank(1).unwrap(), ratio(18, 10));
    let own = Plan::new(cost, &lower, &paper_pulses(), 3).unwrap();
    let served = paper(Ok(cost), 3).costs_by_rounds_to(&lower).unwrap();
    for (own, served) in own.costs_by_rounds().into_iter().zip(served) {
        assert!((own - served).abs() < 1e-12);
    }
    assert_eq!(own.costs_by_rounds_to(&integer(2)), None);
}

#[test]
fn an_aim_that_may_fall_short_has_no_rank_cost() {
    let pieces = paper(Cost::rank(1), 1).pieces_with_aim(1, 3).unwrap();
    assert_figure(&pieces, &[(-1.8, &[3.3, 1.0])]);
}

#[test]
fn bad_parameters_and_sizes_are_refused_by_name() {
    let refused = |target, rounds| {
        let plan = Plan::new(Cost::mlc(2).unwrap(), &target, &paper_pulses(), rounds);
        plan.unwrap_err().parameter
    };
    assert_eq!(refused(integer(0), 3), "target");
    assert_eq!(refused(integer(1_000_000_000), 3), "target");
    assert_eq!(refused(integer(101), 8), "rounds");
    assert_eq!(refused(integer(6), 0), "rounds");
    assert_eq!(refused(integer(6), MAX_ROUNDS + 1), "rounds");
    assert_eq!(Cost::rank(0).unwrap_err().parameter, "power");
    for (step, epsilon, delta, name) in
        [(0, 0, 1, "step"), (1, 1, 1, "epsilon"), (1, 0, 0, "delta")]
    {
        let pulses = Pulses::new(integer(step), integer(epsilon), integer(delta));
        assert_eq!(pulses.unwrap_err().parameter, name);
    }
    let narrow = Pulses::new(integer(1), ratio(1, 200), ratio(1, 200)).unwrap();
    let plan = Plan::new(Cost::mlc(12).unwrap(), &integer(2), &narrow, 2);
    assert_eq!(plan.unwrap_err().parameter, "power");
}

#[test]
fn rounding_noise_at_a_high_power_makes_no_pieces() {
    let narrow = Pulses::new(integer(1), ratio(2, 100), ratio(1, 100)).unwrap();
    let plan = Plan::new(Cost::rank(32).unwrap(), &integer(25), &narrow, 8).unwrap();
    // Taking the noise for crossings gives over 12,000, and the same cost.
    assert!(plan.pieces(8).unwrap().len() < 2000);
    assert!((plan.expected_cost() / 0.029_619_884_574 - 1.0).abs() < 1e-8);
}
