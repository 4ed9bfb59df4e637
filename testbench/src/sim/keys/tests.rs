use super::*;
use crate::params::{Entry, Value};
use crate::testing::{prepare, refusal};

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
