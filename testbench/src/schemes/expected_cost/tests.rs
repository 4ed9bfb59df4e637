use super::tables;
use crate::Verdict;
use crate::schemes::survey::tests::{assert_no_false_alarm, assert_random_keys_pass};
use crate::schemes::survey::tests::{number, number_or_zero};
use crate::testing::{passing, refusal, run, theory, theory_json};
use flashrig_theory::exact::{integer, ratio};
use flashrig_theory::expected_cost::{Cost, Plan, Pulses};
use rand::Rng;
use tempfile::TempDir;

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
    assert_random_keys_pass(24, |rng| {
        format!(
            "kind='expected-cost'\ncost='{}'\npower={}\ntarget={}\nstep={}\nepsilon={}\ndelta={}\n\
             rounds={}\nresolution={}\n[run]\ncells=60000",
            ["mlc", "rank"][rng.random_range(0..2)],
            rng.random_range(1..=6),
            number(rng, 0.3, 10.0),
            number(rng, 0.4, 3.0),
            number_or_zero(rng, 0.01, 0.8),
            number_or_zero(rng, 0.01, 3.0),
            rng.random_range(1..=6),
            8 << rng.random_range(0..5),
        )
    });
}

#[test]
fn cells_outside_the_scan_are_charged_where_they_are() {
    let dead = run(RANK, &["run.cells=1", "model.stuck=1"]);
    assert_eq!(dead.check("mean-cost").measured, 6.0);
    assert!((dead.metric("share-of-optimum") - 0.123).abs() < 1e-3);
    let some = run(MLC, &["run.cells=200000", "model.stuck=0.01"]);
    assert!((some.check("mean-cost").measured - 0.504).abs() < 0.03);
}

/// A folder that holds `table`, and the change that makes a scenario run it.
fn saved(table: &str) -> (TempDir, String) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("policy.csv");
    std::fs::write(&path, table).unwrap();
    (folder, format!("scheme.policy={}", path.display()))
}

#[test]
fn an_exported_table_gives_the_digest_of_the_plan() {
    let pulses = "target=6 step=1 rounds=3 power=1";
    for keys in [
        "cost=mlc epsilon=0.4 delta=0.6",
        "cost=rank epsilon=0.4 delta=0.6",
        "cost=mlc law=follow sigma=0.5 offset_sigma=0.7 read_noise=0.1",
    ] {
        let (folder, keys) = (TempDir::new().unwrap(), format!("{keys} {pulses}"));
        let path = folder.path().join("policy.csv").display().to_string();
        let mut flags: Vec<_> = keys
            .split(' ')
            .filter_map(|it| it.split_once('='))
            .collect();
        let lines = flags
            .iter()
            .map(|(key, value)| format!("{key}='{value}'\n"));
        let scenario = format!(
            "[scheme]\nkind='expected-cost'\n{}",
            lines.collect::<String>()
        );
        flags.push(("csv", &path));
        theory("expected-cost", &flags).unwrap();
        let policy = format!("scheme.policy={path}");
        let [planned, read] =
            ["run.cells=1", &policy].map(|it| passing(&scenario, &["run.cells=1", it]));
        assert_eq!(
            (planned.digest, planned.cycles),
            (read.digest, read.cycles),
            "{keys}"
        );
    }
}

#[test]
fn a_users_table_is_forecast_run_and_set_beside_the_optimum() {
    // One pulse of 5 ends evenly between 3 and 8. The gap in round 2 leaves those cells alone.
    let table = "round,level_from,level_below,amplitude\n1,,,5\n2,0,3,1\n2,9,,1\n";
    let (_folder, policy) = saved(table);
    let result = passing(MLC, &["run.cells=50000", "scheme.rounds=2", &policy]);
    assert!((result.check("mean-cost").expected - 7.0 / 3.0).abs() < 1e-4);
    assert!((result.metric("optimum") - 0.350919).abs() < 1e-5);
    let path = policy.split_once('=').unwrap().1;
    let flags = format!("cost=mlc power=2 target=6 epsilon=0.4 delta=0.6 policy={path}");
    let answer = theory_json("expected-cost", &flags).unwrap();
    assert_eq!(answer["expected_cost"], result.check("mean-cost").expected);
}

#[test]
fn a_table_that_cannot_be_meant_is_refused() {
    for (scenario, rows, problem) in [
        (MLC, "1,0,2,1,1\n1,1,3,1,1", "overlaps"),
        (MLC, "1,2,1,1,1", "must be above `level_from`"),
        (MLC, "1,0,,2,1", "is not `steps` times `step`"),
        (MLC, "1,0,,-1,-1", "must not be negative"),
        (MLC, "3,0,,1,1", "no row for round 1"),
        (MLC, "1,0,,1,1", "is not the 1 of the policy table"),
        (MLC, "4000000000,0,,1,1", "must be from 1 to 256"),
        (MLC, "1,1e9,,1,1", "past the device's limit"),
        (RANK, "1,0,,1,1\n2,0,,1,1\n3,0,,1,1", "under the target"),
    ] {
        let (_folder, policy) = saved(&format!(
            "round,level_from,level_below,steps,amplitude\n{rows}"
        ));
        let message = refusal(scenario, &[&policy]);
        assert!(message.contains(problem), "{message}");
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
    let text = tables::best(&plan, Some(2)).text;
    assert!(text.contains("  [-1.2, -0.6)  2.2 + x\n"), "{text}");
    assert!(
        text.contains("α(x; 1; 2)\n  [-1.2, ∞)  2.2 + x\n"),
        "{text}"
    );
    let json = tables::best(&plan, None).json;
    assert_eq!(json["policy"][0]["rules"][0]["steps"], 3);
    assert!(json["pieces"][3]["to"].is_null());
}

#[test]
fn sizes_past_the_limits_are_refused() {
    assert!(refusal(MLC, &["scheme.target=1e9"]).contains("`target` must be at most 256 times"));
    assert!(refusal(MLC, &["scheme.target=100", "scheme.rounds=9"]).contains("at most 8 rounds"));
    assert!(refusal(MLC, &["scheme.power=1000"]).contains("`power` must be from 1 to 32"));
}
