use super::tables;
use crate::Verdict;
use crate::schemes::survey::tests::assert_no_false_alarm;
use crate::testing::{prepare, refusal, run, run_seeded};
use flashrig_theory::exact::{integer, ratio};
use flashrig_theory::expected_cost::{Cost, Plan, Pulses};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const MLC: &str = "expected-cost.toml";
const RANK: &str = "expected-cost-rank.toml";

#[test]
fn the_examples_reach_the_papers_costs() {
    for (example, optimum) in [(MLC, 0.145585), (RANK, 0.738233)] {
        let result = run(example, &[]);
        assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
        let check = result.check("mean-cost");
        assert!((check.expected - optimum).abs() < 1e-5);
        assert!(check.high - check.low < 0.03 * optimum);
        assert_eq!(result.metric("loss"), 0.0);
    }
}

#[test]
fn a_correct_die_passes_on_200_seeds() {
    for example in [MLC, RANK] {
        assert_no_false_alarm(example, &[], "mean-cost");
    }
}

#[test]
fn a_fifth_more_noise_fails_both_checks() {
    for example in [MLC, RANK] {
        let result = run(example, &["model.epsilon=0.48", "model.delta=0.72"]);
        assert_eq!(result.check("mean-cost").verdict, Verdict::Fail);
        assert_eq!(result.check("cells-out-of-reach").verdict, Verdict::Fail);
    }
}

#[test]
fn a_fifth_less_noise_is_too_good() {
    let result = run(
        MLC,
        &["run.cells=100000", "model.epsilon=0.32", "model.delta=0.48"],
    );
    let reason = result.check("mean-cost").reason.as_ref().unwrap();
    assert!(reason.starts_with("too good"), "{reason}");
}

#[test]
fn random_plans_pass_even_off_the_grid() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(8);
    for seed in 0..24 {
        let changes = [
            format!("scheme.step={}/7", rng.random_range(3..=12)),
            format!("scheme.power={}", rng.random_range(1..=6)),
            format!("scheme.epsilon=0.{:03}", rng.random_range(0..700)),
            format!("scheme.delta=0.{:03}", rng.random_range(100..999)),
            format!("scheme.rounds={}", rng.random_range(1..=6)),
            format!("scheme.resolution={}", 8 << rng.random_range(0..5)),
            "run.cells=60000".to_owned(),
        ];
        let example = [MLC, RANK][seed as usize % 2];
        let scenario = prepare(example, &changes.each_ref().map(String::as_str)).unwrap();
        let result = run_seeded(&scenario, seed);
        assert_eq!(result.verdict, Verdict::Pass, "{changes:?} {result:?}");
        assert!(result.metric("loss").abs() < 1e-3, "{changes:?}");
    }
}

#[test]
fn tables_show_the_pieces_and_the_policy() {
    let pulses = Pulses::new(integer(1), ratio(4, 10), ratio(6, 10)).unwrap();
    let plan = Plan::new(Cost::rank(1).unwrap(), &ratio(18, 10), &pulses, 1).unwrap();
    assert_eq!(
        tables::csv(&plan, 1.8, 1.0),
        "round,rounds_left,level_from,level_below,steps,amplitude\n\
         1,1,0,0.6,3,3\n1,1,0.6,1.2,2,2\n1,1,1.2,1.8,1,1\n1,1,1.8,,0,0\n"
    );
    let text = tables::text(&plan, Some(2));
    assert!(text.contains("  [-1.2, -0.6)  2.2 + x\n"), "{text}");
    assert!(
        text.contains("α(x; 1; 2)\n  [-1.2, ∞)  2.2 + x\n"),
        "{text}"
    );
    let json = tables::json(&plan, None);
    assert_eq!(json["policy"][0]["rules"][0]["steps"], 3);
    assert!(json["pieces"][3]["to"].is_null());
}

#[test]
fn sizes_past_the_limits_are_refused() {
    assert!(refusal(MLC, &["scheme.target=1e9"]).contains("`target` must be at most 256 times"));
    assert!(refusal(MLC, &["scheme.target=100", "scheme.rounds=9"]).contains("at most 8 rounds"));
    assert!(refusal(MLC, &["scheme.power=1000"]).contains("`power` must be from 1 to 32"));
}
