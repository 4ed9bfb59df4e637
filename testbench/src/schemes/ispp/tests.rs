use crate::Verdict;
use crate::schemes::survey::tests::{assert_no_false_alarm, assert_random_keys_pass};
use crate::testing::{passing, refusal, run};
use rand::Rng;

const ADDING: &str = "ispp.toml";
const FOLLOWING: &str = "
[scheme]
kind = 'ispp'
law = 'follow'
target = [55, 117, 181, 244, 308, 374, 438]
start = 20
step = 20
rounds = 27
sigma = 6
offset_sigma = 12
[run]
cells = 100_000
";

#[test]
fn the_example_passes_and_shows_the_optimums_gain() {
    let result = run(ADDING, &[]);
    assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
    assert!((result.metric("optimum") - 0.145585).abs() < 1e-6);
    assert!(result.metric("share-of-optimum") < 0.2);
}

#[test]
fn a_correct_die_passes_on_200_seeds() {
    assert_no_false_alarm(ADDING, &[], "mean-cost");
    let two_states = ["scheme.target=[55, 117]", "scheme.rounds=6"];
    assert_no_false_alarm(FOLLOWING, &two_states, "mean-2");
}

#[test]
fn a_fifth_more_noise_fails_under_either_law() {
    let result = run(ADDING, &["model.epsilon=0.48", "model.delta=0.72"]);
    for check in ["mean-cost", "sigma-1"] {
        assert_eq!(result.check(check).verdict, Verdict::Fail, "{result:?}");
    }
    let result = run(FOLLOWING, &["run.cells=400000", "model.sigma=7.2"]);
    assert_eq!(result.verdict, Verdict::Fail, "{result:?}");
}

#[test]
fn slow_cells_are_left_unfinished_and_shift_the_mean() {
    let result = run(ADDING, &["run.cells=50000", "model.hardness=0.4"]);
    for check in ["unfinished-share", "mean-1"] {
        assert_eq!(result.check(check).verdict, Verdict::Fail, "{result:?}");
    }
}

#[test]
fn each_state_gets_its_own_verify_level_and_checks() {
    let result = run(FOLLOWING, &[]);
    assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
    assert!((449.0..451.0).contains(&result.check("mean-7").measured));
    assert_eq!(result.metric("bits-per-cell"), 3.0);
    assert!(result.metric("raw-error-rate") < 1e-3);

    let levels: Vec<_> = (1..=15).map(|state| 2 * state).collect();
    let targets = format!("scheme.target={levels:?}");
    let result = run(ADDING, &[&targets, "scheme.rounds=50", "run.cells=50000"]);
    assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
    assert_eq!(result.metric("raw-error-rate"), 0.0);
}

#[test]
fn the_best_read_levels_undo_drift_but_not_scatter() {
    let aged = |effect| run(FOLLOWING, &["run.cells=1", "age.retention=1y", effect]);
    let drifted = aged("model.retention_loss=0.05");
    assert!(drifted.metric("raw-error-rate") > 0.3);
    assert!(drifted.metric("best-read-error-rate") < 1e-3);
    assert!(drifted.metric("share-of-optimum") < 0.2);

    let scattered = aged("model.retention_spread=8");
    let gain = scattered.metric("raw-error-rate") / scattered.metric("best-read-error-rate");
    assert!((1.0..1.2).contains(&gain), "{gain}");
    // A variance of 8² · ln(366.25) = 378 is added to about 57.
    assert!((scattered.metric("share-of-optimum") - 0.36).abs() < 0.03);
}

#[test]
fn an_offset_moves_the_pulses_and_not_the_levels() {
    let shifted = run(FOLLOWING, &["scheme.offset=300", "scheme.start=320"]);
    assert_eq!(shifted.verdict, Verdict::Pass, "{shifted:?}");
    assert!((449.0..451.0).contains(&shifted.check("mean-7").measured));
    assert!(refusal(FOLLOWING, &["scheme.offset=300"]).contains("above `offset`"));
}

#[test]
fn hardness_scales_the_pulses_and_not_the_levels() {
    let halved = ["scheme.hardness=0.5", "scheme.start=40", "scheme.step=40"];
    let result = run(FOLLOWING, &halved);
    assert_eq!(result.verdict, Verdict::Pass, "{result:?}");
    assert!((449.0..451.0).contains(&result.check("mean-7").measured));
    let softer = [&halved[..], &["model.hardness=0.6"]].concat();
    assert_eq!(run(FOLLOWING, &softer).verdict, Verdict::Fail);
}

#[test]
fn given_figures_replace_theory() {
    let verdicts = |means: &str, sigmas: &str| {
        let tolerances = ["scheme.mean_tolerance=3", "scheme.sigma_tolerance=0.15"];
        let changes = ["scheme.target=55", "run.cells=1", means, sigmas];
        let result = run(FOLLOWING, &[&changes[..], &tolerances].concat());
        ["mean-1", "sigma-1"].map(|name| result.check(name).verdict)
    };
    assert_eq!(
        verdicts("scheme.means=68", "scheme.sigmas=8"),
        [Verdict::Pass; 2]
    );
    assert_eq!(
        verdicts("scheme.means=72", "scheme.sigmas=11"),
        [Verdict::Fail; 2]
    );
}

#[test]
fn keys_that_would_do_nothing_are_refused() {
    assert!(refusal(ADDING, &["scheme.start=3"]).contains("only if `law` is follow"));
    assert!(refusal(FOLLOWING, &["scheme.delta=0.3"]).contains("only if `law` is add"));
    assert!(refusal(FOLLOWING, &["scheme.mean_tolerance=3"]).contains("only with `means`"));
    assert!(refusal(FOLLOWING, &["scheme.means=[1, 2]"]).contains("one entry for each"));
}

#[test]
fn a_die_that_does_not_erase_fails() {
    let result = run(FOLLOWING, &["run.cells=1", "model.erased_level=45"]);
    assert_eq!(result.check("misread-erased").measured, 1.0);
    for check in ["misread-erased", "error-rate"] {
        assert_eq!(result.check(check).verdict, Verdict::Fail);
    }
}

#[test]
fn cells_past_the_scan_are_followed_up() {
    let result = run(ADDING, &["run.cells=1", "model.hardness=20"]);
    // One pulse of amplitude 3, which adds from 0.6 to 1.6 times as much.
    assert!(
        (result.check("mean-1").measured - 66.0).abs() < 1.0,
        "{result:?}"
    );
}

#[test]
fn the_forecast_allows_for_a_worn_and_aged_die() {
    let die = [
        "assume.like_model=true",
        "model.preset=tlc",
        "model.cycles=3000",
    ];
    let more = [
        "age.retention=1y",
        "model.retention_tail_down=2",
        "scheme.rounds=28",
    ];
    let result = passing(FOLLOWING, &[&die[..], &more].concat());
    assert!(result.check("error-rate").expected > 0.01);
    let unaged = ["assume.preset=tlc", "assume.cycles=3000", "run.cells=50000"];
    let result = run(FOLLOWING, &[&unaged[..], &more].concat());
    assert_eq!(result.check("error-rate").verdict, Verdict::Fail);
}

#[test]
fn tracked_reads_follow_a_drift_that_was_not_planned_for() {
    let errors = |read| {
        let leak = [
            "assume.preset=tlc",
            "model.retention_loss=0.05",
            "age.retention=1y",
        ];
        let result = run(
            FOLLOWING,
            &[&leak[..], &["model.retention_level=0", read]].concat(),
        );
        ["raw-error-rate", "best-read-error-rate"].map(|name| result.metric(name))
    };
    let ([tracked, best], [fixed, _]) =
        (errors("scheme.read=tracked"), errors("scheme.read=fixed"));
    assert!(
        tracked < 1.15 * best && fixed > 10.0 * best,
        "{tracked} {best} {fixed}"
    );
}

#[test]
fn a_verify_window_spares_senses_and_moves_no_level() {
    let [all, near] = ["false", "true"].map(|it| {
        passing(
            FOLLOWING,
            &["run.cells=1", &format!("scheme.verify_window={it}")],
        )
    });
    assert_eq!(all.digest, near.digest);
    assert!(near.metric("senses-per-page") < all.metric("senses-per-page") / 2.0);
}

#[test]
fn random_keys_pass_on_the_die_that_they_assume() {
    assert_random_keys_pass(12, |rng| {
        let step = f64::from(rng.random_range(5..200)) / 10.0;
        let mut share = |from: f64, to: f64| (rng.random_range(from..to) * 100.0).round() / 100.0;
        let (states, gap) = (share(1.0, 8.0) as usize, step * share(0.5, 6.0));
        let targets: Vec<_> = (1..=states)
            .map(|it| (it as f64 * gap * 100.0).round() / 100.0)
            .collect();
        let rounds = (targets[states - 1] / step * share(1.0, 3.0)) as u32 + 2;
        let law = match share(0.0, 1.0) < 0.5 {
            true => format!(
                "epsilon = {}\ndelta = {}",
                share(0.01, 0.6),
                share(0.01, 1.0)
            ),
            false => format!(
                "law = 'follow'\nstart = {}\nsigma = {}\noffset_sigma = {}\nverify_window = {}",
                step * share(0.1, 2.0),
                step * share(0.05, 1.0),
                step * share(0.0, 1.5),
                share(0.0, 1.0) < 0.5,
            ),
        };
        let read = ["scan", "fixed", "tracked"][share(0.0, 2.99) as usize];
        format!(
            "kind = 'ispp'\ntarget = {targets:?}\nstep = {step}\nrounds = {rounds}\nread = '{read}'\n\
             {law}\n[run]\ncells = 1\n[model]\npage_bytes = 512"
        )
    });
}

#[test]
fn tracking_misreads_nothing_of_states_with_two_humps_that_have_not_moved() {
    let keys = "[scheme]\nkind = 'ispp'\ntarget = [28.09, 56.17, 84.26, 112.34, 140.43]\n\
                step = 18.6\nrounds = 21\nepsilon = 0.02\ndelta = 0.24\nread = 'tracked'";
    let result = passing(keys, &["run.cells=50000"]);
    assert_eq!(result.metric("raw-error-rate"), 0.0);
}

#[test]
fn tracking_allows_for_read_noise_where_nothing_has_moved() {
    // Close states, whose sharp lower edges only the read noise blurs.
    let keys = "[scheme]\nkind = 'ispp'\nlaw = 'follow'\ntarget = [16, 66, 116, 166]\nstart = 4\n\
                step = 16\nrounds = 18\nsigma = 7.7\noffset_sigma = 12\nread = 'tracked'\n\
                [assume]\npreset = 'tlc'";
    let result = passing(keys, &["run.cells=1000000", "scheme.sample=1000000"]);
    let [tracked, best] = ["raw-error-rate", "best-read-error-rate"].map(|it| result.metric(it));
    assert!(tracked < 1.15 * best, "{tracked} {best}");
}
