use super::*;
use crate::Verdict;
use crate::params::{Entry, Value};
use crate::testing::{prepare, refusal, run};

const SCENARIO: &str = "zero-error.toml";

fn die(changes: &[&str]) -> DieConfig {
    prepare(SCENARIO, changes).unwrap().model.die
}

#[test]
fn noise_keys_pick_their_law_and_keep_the_rest_as_assumed() {
    let (epsilon, delta) = (0.3, 0.6);
    assert_eq!(
        die(&["model.delta=0.6"]).law,
        Law::Uniform { epsilon, delta }
    );
    let (under, over) = (0.3, 0.7);
    assert_eq!(die(&["model.over=0.7"]).law, Law::Feedback { under, over });
    assert_eq!(die(&["model.sigma=2"]).law, Law::Gaussian { sigma: 2.0 });
    let following = Law::Following { sigma: 2.0 };
    assert_eq!(die(&["model.sigma=2", "model.law=follow"]).law, following);
    assert_eq!(die(&["model.sigma=2", "model.preset=qlc"]).law, following);
}

#[test]
fn keys_change_a_preset() {
    let mut expected = Preset::Tlc.config();
    (expected.cycles, expected.coupling, expected.geometry.blocks) = (2000, 0.0, 8);
    let changes = [
        "model.preset=TLC",
        "model.cycles=2000",
        "model.coupling=0",
        "model.blocks=8",
    ];
    assert_eq!(die(&changes), expected);
}

#[test]
fn keys_that_contradict_or_exceed_are_refused_by_name() {
    for (changes, expected) in [
        (
            &["model.delta=1", "model.sigma=1"][..],
            "`sigma` belongs to the law `gaussian`",
        ),
        (
            &["model.law=follow", "model.over=1"],
            "`over` belongs to the law `feedback`",
        ),
        (&["model.offset_sigma=1"], "`offset_sigma` needs"),
        (
            &["model.page_bytes=12"],
            "`page_bytes` must be a multiple of 8",
        ),
        (&["model.stuck=2"], "`stuck` must be from 0 to 1, not 2"),
        (
            &["model.bad_blocks=[1, 5000]"],
            "`bad_blocks` must be from 0 to 1023",
        ),
        (&["model.preset=plc"], "`preset` cannot be `plc`"),
    ] {
        let message = refusal(SCENARIO, changes);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn ageing_takes_times_with_units_and_needs_a_die_that_ages() {
    let read = |die: &DieConfig, time: &str| {
        let mut age = Params::default();
        let entry = Entry::argument(Value::One(time.into()), String::new());
        age.entries.insert("retention".into(), entry);
        read_ageing(die, &age).map(|ageing| ageing.map(|ageing| ageing.retention))
    };
    let tlc = Preset::Tlc.config();
    for (time, seconds) in [
        ("90", 90.0),
        ("1e3", 1e3),
        ("1.5h", 5400.0),
        ("2 Weeks", 1_209_600.0),
    ] {
        assert_eq!(read(&tlc, time).unwrap(), Some(seconds));
    }
    assert_eq!(read(&tlc, "0 days").unwrap(), None);
    for time in ["-1 day", "3 m", "year", "1 é", ""] {
        assert!(read(&tlc, time).is_err(), "{time}");
    }
    let immune = read(&DieConfig::default(), "1 year").unwrap_err();
    assert!(immune.to_string().contains("would do nothing"));
}

const TLC_EXAMPLE: &str = include_str!("../../../../examples/tlc.toml");

#[test]
fn the_tlc_example_passes_only_once_it_has_aged() {
    assert_eq!(run(TLC_EXAMPLE, &["run.cells=1"]).verdict, Verdict::Pass);
    let fresh = run(TLC_EXAMPLE, &["run.cells=1", "age.retention=0"]);
    assert_eq!(fresh.check("mean-1").verdict, Verdict::Fail);
    assert_eq!(fresh.check("sigma-4").verdict, Verdict::Fail);
}

#[test]
#[ignore = "needs the measured TLC voltages in FLASHRIG_REAL_DATA"]
fn the_tlc_preset_gives_the_published_states_at_every_age() {
    let folder = std::env::var("FLASHRIG_REAL_DATA").expect("FLASHRIG_REAL_DATA is set");
    let table = std::fs::read_to_string(format!("{folder}/tlc-vth-retention-cai2017.csv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().map(|row| row.split(',').collect()).collect();
    for age in ["1 day", "1 week", "1 month", "3 months", "1 year"] {
        let column = |index: usize| {
            let programmed = rows.iter().filter(|row| row[1] == age && row[2] != "ER");
            programmed
                .map(|row| row[index])
                .collect::<Vec<_>>()
                .join(",")
        };
        let changes = [
            &*format!("age.retention={age}"),
            &format!("scheme.means=[{}]", column(3)),
            &format!("scheme.sigmas=[{}]", column(4)),
            "scheme.mean_tolerance=3",
            "scheme.sigma_tolerance=0.15",
        ];
        let result = run(TLC_EXAMPLE, &changes);
        assert_eq!(result.verdict, Verdict::Pass, "{age}: {result:?}");
        let checks = result.findings.checks.iter();
        assert_eq!(
            checks
                .filter(|check| check.name.starts_with("sigma-"))
                .count(),
            7
        );
    }
}
