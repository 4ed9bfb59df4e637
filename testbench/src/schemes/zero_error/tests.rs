use crate::Verdict;
use crate::testing::{prepare, refusal, run, run_seeded};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const EXAMPLE: &str = "zero-error.toml";

#[test]
fn example_1_writes_a_million_cells_in_12_symbols() {
    let result = run(EXAMPLE, &[]);
    assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
    assert_eq!(result.metric("symbols"), 12.0);
    assert!(result.cells >= 1_000_000);
    let counts = result.findings.histogram.unwrap().counts;
    assert_eq!(counts.iter().sum::<u64>(), result.cells);
    for symbol in counts.chunks(4) {
        assert!(symbol.iter().sum::<u64>().abs_diff(result.cells / 12) < 2000);
    }
    assert_eq!(result.findings.rounds.len(), 4);
}

#[test]
fn a_die_that_overshoots_fails_and_its_first_bad_cells_are_named() {
    let result = run(EXAMPLE, &["run.cells=20000", "model.delta=0.6"]);
    assert_eq!(result.verdict, Verdict::Fail);
    assert_eq!(
        result
            .check("symbol-errors")
            .reason
            .as_ref()
            .unwrap()
            .matches("wrote symbol")
            .count(),
        5
    );
    assert_eq!(result.check("cells-over-rounds").verdict, Verdict::Pass);
}

#[test]
fn a_die_that_falls_short_needs_more_rounds_than_planned() {
    let result = run(EXAMPLE, &["run.cells=20000", "model.epsilon=0.4"]);
    assert_eq!(result.check("cells-over-rounds").verdict, Verdict::Fail);
}

#[test]
fn a_controller_too_fast_for_the_die_fails_with_the_timings_name() {
    let result = run(
        EXAMPLE,
        &[
            "run.cells=1",
            "model.timing_mode=0",
            "controller.timing_mode=5",
        ],
    );
    assert_eq!(result.verdict, Verdict::Fail, "{result:?}");
    let reason = result.check("timing-violations").reason.as_ref().unwrap();
    assert!(
        reason.starts_with("tW") && reason.contains("mode 0"),
        "{reason}"
    );
}

#[test]
fn every_timing_mode_is_kept_at_slow_and_fast_clocks() {
    for mode in 0..=5 {
        for clock in [12, 24, 100, 333] {
            let (mode, clock) = (
                format!("model.timing_mode={mode}"),
                format!("controller.clock_mhz={clock}"),
            );
            let result = run(
                EXAMPLE,
                &["run.cells=1", "model.page_bytes=64", &mode, &clock],
            );
            assert_eq!(result.verdict, Verdict::Pass, "{mode} {clock} {result:?}");
        }
    }
}

#[test]
fn random_plans_make_no_error_even_off_the_grid() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for seed in 0..25 {
        let changes = [
            format!("scheme.step={}/7", rng.random_range(1..=9)),
            format!("scheme.epsilon=0.{:03}", rng.random_range(0..700)),
            format!("scheme.delta=0.{:03}", rng.random_range(1..999)),
            format!("scheme.rounds={}", rng.random_range(1..=6)),
            format!("scheme.resolution={}", 1 << rng.random_range(0..4)),
            "run.cells=1".to_owned(),
        ];
        let result = run_seeded(
            &prepare(EXAMPLE, &changes.each_ref().map(String::as_str)).unwrap(),
            seed,
        );
        assert_eq!(result.verdict, Verdict::Pass, "{changes:?} {result:?}");
    }
}

#[test]
fn more_symbols_than_planes_run_in_several_segments() {
    let result = run(
        EXAMPLE,
        &["run.cells=1", "scheme.step=0.04", "scheme.rounds=8"],
    );
    assert!(result.metric("symbols") > 100.0);
    assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
}

#[test]
fn a_plan_past_the_limits_is_refused() {
    assert!(refusal(EXAMPLE, &["scheme.step=0.01", "scheme.rounds=20"]).contains("at most 256"));
    assert!(refusal(EXAMPLE, &["scheme.max_level=1e9"]).contains("`max_level` must be from"));
    assert!(refusal(EXAMPLE, &["scheme.resolution=3"]).contains("`resolution`"));
}

#[test]
fn cells_past_the_sample_are_checked_all_the_same() {
    let faulty = |sample| {
        run(
            EXAMPLE,
            &[
                "run.cells=100000",
                "model.delta=0.6",
                "model.epsilon=0.4",
                sample,
            ],
        )
    };
    let (whole, sampled) = (faulty("scheme.sample=1e9"), faulty("scheme.sample=1"));
    assert!(whole.check("cells-over-rounds").measured > 0.0);
    assert_eq!(whole.findings.checks, sampled.findings.checks);
    let shown = [whole, sampled].map(|result| {
        result
            .findings
            .histogram
            .unwrap()
            .counts
            .iter()
            .sum::<u64>()
    });
    assert_eq!(shown, [7 * 16_384, 16_384]);
}
