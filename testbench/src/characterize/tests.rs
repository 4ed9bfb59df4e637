use super::estimate::{Shape, quantile};
use super::*;
use crate::Verdict;
use crate::testing::{prepare, refusal, run, run_seeded};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const MARGIN: f64 = 0.001;

/// The die of the built-in scenario (ε 0.3, δ 0.5, maximum 10), with `[model]` keys changed.
fn measure_up_to(max_amplitude: Option<f64>, model: &str, seed: u64) -> Fit {
    let changes = model_changes(model);
    let mut scenario = prepare("zero-error.toml", &as_strs(&changes)).unwrap();
    let measurement = Measurement::new(max_amplitude);
    measurement.replace_plan_of(&mut scenario);
    let result = run_seeded(&scenario, seed);
    assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
    measurement.fit().unwrap().clone()
}

fn measure(model: &str, seed: u64) -> Fit {
    measure_up_to(None, model, seed)
}

fn model_changes(model: &str) -> Vec<String> {
    let changes = model.split_whitespace();
    changes.map(|change| format!("model.{change}")).collect()
}

fn as_strs(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

/// Holds each numeric key of `model` to its interval, and to `reach` of its estimate.
#[track_caller]
fn assert_recovers(fit: &Fit, law: Law, model: &str, reach: f64) {
    assert_eq!(fit.law, Ok(law), "{model}\n{}", fit.to_text(MARGIN));
    for (key, truth) in model
        .split_whitespace()
        .filter_map(|pair| pair.split_once('='))
    {
        let (Some(found), Ok(truth)) = (fit.figures.get(key), truth.parse::<f64>()) else {
            assert_eq!(key, "law");
            continue;
        };
        let rounding = 1e-9 * truth.abs();
        let inside = (found.low - rounding..=found.high + rounding).contains(&truth);
        let near = (found.value - truth).abs() <= reach * truth.abs().max(1.0);
        assert!(inside && near, "{key} of {model}\n{}", fit.to_text(MARGIN));
    }
}

#[test]
fn random_uniform_dies_are_recovered() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for seed in 0..8 {
        let mut draw = |most: f64, on: bool| f64::from(on) * rng.random_range(0.0..most);
        let model = format!(
            "epsilon={:.4} delta={:.4} hardness_sigma={:.4} coupling={:.4} max_level={:.2} stuck=0",
            draw(0.7, true),
            draw(1.0, true),
            draw(0.2, seed & 1 == 1),
            draw(0.2, seed & 2 == 2),
            draw(100.0, true) + 1.0,
        );
        assert_recovers(&measure(&model, seed), Law::Uniform, &model, 0.01);
    }
}

#[test]
fn each_law_is_told_from_the_others() {
    for (law, model) in [
        (Law::Uniform, "epsilon=0 delta=0 hardness=1"),
        (
            Law::Uniform,
            "epsilon=0 delta=0 hardness=0.5 hardness_sigma=0.05 coupling=0.1",
        ),
        (
            Law::Uniform,
            "epsilon=0.2 delta=0.2 hardness=3 max_level=0.05",
        ),
        (Law::Feedback, "under=0.3 over=0.6 hardness_sigma=0.1"),
        (
            Law::Gaussian,
            "sigma=0.2 hardness=1.3 hardness_sigma=0.1 coupling=0.05",
        ),
        (
            Law::Gaussian,
            "sigma=0.05 hardness=1 hardness_sigma=0 max_level=2000",
        ),
        (
            Law::Follow,
            "law=follow sigma=0.1 offset_sigma=0.2 hardness=0.8 coupling=0.03",
        ),
        (
            Law::Follow,
            "law=follow sigma=0 offset_sigma=0 hardness_sigma=0.03 stuck=0.05",
        ),
    ] {
        assert_recovers(&measure(model, 1), law, model, 0.01);
    }
    // In volts, as on a real chip: pulses far above the levels that they leave.
    let volts = "law=follow offset=14 offset_sigma=0.25 sigma=0.05 erased_level=-3 max_level=6";
    assert_recovers(&measure(volts, 1), Law::Follow, volts, 0.01);
}

#[test]
fn a_rough_die_is_recovered_through_its_noise() {
    let model = "epsilon=0.3 delta=0.5 hardness_sigma=0.1 coupling=0.05 stuck=0.1 \
                 erased_level=-2 erased_sigma=0.3 read_noise=0.02 max_level=10";
    assert_recovers(&measure(model, 2), Law::Uniform, model, 0.01);
    let broad = "epsilon=0.3 delta=0.5 erased_sigma=1";
    assert_recovers(&measure(broad, 2), Law::Uniform, broad, 0.01);
    let tlc = "sigma=6 offset_sigma=12 coupling=0.01 read_noise=1.5 max_level=512 erased_sigma=46";
    let fit = measure(&format!("preset=tlc wear=0 {tlc}"), 2);
    assert_recovers(&fit, Law::Follow, tlc, 0.05);
}

#[test]
fn no_law_fits_a_die_that_follows_none() {
    // Noise this wide is cut off at zero, since no pulse lowers a level.
    for (model, reason) in [
        ("sigma=1.5", "neither uniform nor normal"),
        ("stuck=1", "no pulse lifts"),
    ] {
        let fit = measure(model, 3);
        assert!(
            fit.law.as_ref().is_err_and(|why| why.contains(reason)),
            "{fit:?}"
        );
        assert!(fit.plan(MARGIN).is_empty());
    }
}

#[test]
fn a_limit_on_the_amplitude_leaves_the_maximum_open() {
    let fit = measure_up_to(Some(1.0), "", 4);
    assert_recovers(&fit, Law::Uniform, "epsilon=0.3 delta=0.5", 0.01);
    let top = fit.figures.get("max_level").unwrap();
    assert!(top.low < 6.0 && top.high.is_infinite(), "{top:?}");
}

#[test]
fn shapes_reject_each_other_and_two_humps() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut sums = |terms: usize, gap: f64| -> Vec<f64> {
        let sum =
            |n: u32| (0..terms).map(|_| rng.random::<f64>()).sum::<f64>() + gap * f64::from(n % 2);
        (0..30_000).map(sum).collect()
    };
    let fitting = |samples: Vec<f64>| {
        [Shape::Uniform, Shape::Normal].map(|shape| shape.misfit(&samples, 1e-8) <= 1.0)
    };
    assert_eq!(fitting(sums(1, 0.0)), [true, false]);
    assert_eq!(fitting(sums(30, 0.0)), [false, true]);
    assert_eq!(fitting(sums(1, 1.3)), [false, false]);
    assert_eq!(quantile(&[5, 1, 4, 2, 3], 0.75), 4);
}

/// A zero-error scenario whose die's keys come from `fit`. The file lasts as long as its handle.
fn measured_scenario(json: &str) -> (String, tempfile::NamedTempFile) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, json).unwrap();
    let path = file.path().display();
    let scheme = format!("kind = 'zero-error'\nmeasured = '{path}'\nstep = 0.5\nrounds = 4");
    (format!("[scheme]\n{scheme}\n"), file)
}

#[test]
fn a_plan_from_the_file_makes_no_error_and_loses_few_symbols() {
    for (seed, (epsilon, delta, top)) in
        (5..).zip([(0.3, 0.5, 10), (0.11, 0.23, 10), (0.47, 0.08, 25)])
    {
        let model = format!("epsilon={epsilon} delta={delta} max_level={top}");
        let (scenario, _file) =
            measured_scenario(&measure(&model, seed).to_json(MARGIN).to_string());
        let changes = model_changes(&model);
        let measured = run(&scenario, &as_strs(&changes));
        assert_eq!(measured.verdict, Verdict::Pass);
        assert!(measured.cells >= 1_000_000);

        // Keys that are given win over the file.
        let mut truth: Vec<_> = changes
            .iter()
            .map(|key| key.replace("model", "scheme"))
            .collect();
        truth.push("run.cells=1".into());
        let symbols = |bits: f64| bits.exp2().round();
        let best = symbols(run(&scenario, &as_strs(&truth)).metric("bits-per-cell"));
        let got = symbols(measured.metric("bits-per-cell"));
        assert!(
            (0.9 * best..=best).contains(&got),
            "{got} of {best} for {model}"
        );
    }
}

#[test]
fn a_plan_covers_the_spread_of_hardness() {
    let model = "epsilon=0.1 delta=0.1 hardness_sigma=0.03";
    let (scenario, _file) = measured_scenario(&measure(model, 8).to_json(MARGIN).to_string());
    let mut changes = model_changes(model);
    assert_eq!(run(&scenario, &as_strs(&changes)).verdict, Verdict::Pass);
    changes.extend(["scheme.epsilon=0.101".into(), "scheme.delta=0.101".into()]);
    assert_eq!(run(&scenario, &as_strs(&changes)).verdict, Verdict::Fail);
}

#[test]
fn files_that_cannot_serve_are_refused() {
    for (json, expected) in [
        ("{", "is not a file from"),
        (
            r#"{"format": 2, "law": "uniform", "plan": {}}"#,
            "with format 1",
        ),
        (r#"{"format": 1, "law": "uniform"}"#, "missing field `plan`"),
        (
            r#"{"format": 1, "law": "gaussian", "plan": {"sigma": 1, "max_level": 9}}"#,
            "law is `gaussian`",
        ),
        (
            r#"{"format": 1, "law": "uniform", "plan": {"epsilon": 2, "delta": 1, "max_level": 9}}"#,
            "`epsilon`",
        ),
    ] {
        let message = refusal(&measured_scenario(json).0, &[]);
        assert!(
            message.contains(expected) && message.contains("test.toml:3"),
            "{message}"
        );
    }
}

#[test]
fn the_file_gives_ispp_its_law() {
    for (model, staircase) in [
        ("law=follow sigma=0.05 offset_sigma=0.2", "start=0.5"),
        (
            "law=follow sigma=0.05 offset_sigma=0.2 hardness=1.3 offset=0.4",
            "start=0.5",
        ),
        ("epsilon=0.3 delta=0.5", "cost=rank"),
    ] {
        let (scenario, _file) = measured_scenario(&measure(model, 9).to_json(MARGIN).to_string());
        let mut changes = model_changes(model);
        let keys = [
            "kind=ispp",
            "target=[2,5]",
            "step=0.3",
            "rounds=22",
            staircase,
        ];
        changes.extend(keys.map(|key| format!("scheme.{key}")));
        changes.push("run.cells=1".into());
        let result = run(&scenario, &as_strs(&changes));
        assert_eq!(result.verdict, Verdict::Pass, "{model}: {result:?}");
    }
}

#[test]
fn parallel_programs_the_measured_page_from_its_table() {
    let model = "epsilon=0 delta=0 hardness_sigma=0.1 page_bytes=256";
    let fit = measure(model, 0);
    let table = fit.to_cells_table(&[1.0, 2.0], Some(0.2)).unwrap();
    assert!(table.starts_with("target,tolerance,hardness\n1,0.2,"));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, table).unwrap();
    let path = file.path().display();
    let scheme = format!("[scheme]\nkind = 'parallel'\ncells_file = '{path}'\nrounds = 2");

    // The same die, which the table must not also shape.
    let mut scenario = prepare(&scheme, &["run.cells=1"]).unwrap();
    let changes = model_changes(model);
    scenario.model = prepare("zero-error.toml", &as_strs(&changes))
        .unwrap()
        .model;
    let share_correct = |seed| {
        let result = run_seeded(&scenario, seed);
        let check = result.check("correct-cells");
        check.measured / check.expected
    };
    assert!(share_correct(0) > 0.99 && share_correct(1) < 0.9);
}
