//! From an unknown die to a plan for it.

use crate::support::Folder;

#[test]
#[cfg(unix)]
fn a_die_hidden_behind_a_pty_is_measured_and_then_written_without_error() {
    let folder = Folder::new();
    let hidden = "--set model.epsilon=0.22 --set model.delta=0.61 --set model.max_level=12";
    let sim = folder.sim(&format!("--pty --seed 5 {hidden}"));
    let device = format!("--port {} --blocks 3..11", sim.port);

    let outputs = "--output die.json --cells-file cells.csv";
    let found = folder.json(&format!("characterize {device} {outputs}"));
    let truth = [
        ("epsilon", 0.22),
        ("delta", 0.61),
        ("hardness_sigma", 0.0),
        ("coupling", 0.0),
    ];
    for (key, value) in truth {
        assert!(
            (found[key].as_f64().unwrap() - value).abs() < 0.002,
            "{found}"
        );
    }

    let scheme = "kind = 'zero-error'\nmeasured = '../die.json'\nstep = 0.5\nrounds = 4";
    folder.write("plans/plan.toml", format!("[scheme]\n{scheme}"));
    folder.json(&format!(
        "run plans/plan.toml --set run.cells=100000 {device}"
    ));
    let symbols = |die: &str| {
        folder.json(&format!("theory zero-error --step 0.5 --rounds 4 {die}"))["symbols"].as_f64()
    };
    let best = symbols("--epsilon 0.22 --delta 0.61 --max-level 12").unwrap();
    assert!(symbols("--measured die.json").unwrap() >= 0.9 * best);
    let table = folder.json("theory parallel --cells-file cells.csv --rounds 1");
    assert_eq!(table["masks"][0].as_str().unwrap().len(), 16_384);
}

#[test]
fn exit_codes_tell_no_fit_from_bad_input_and_a_dead_chip() {
    let folder = Folder::new();
    for (arguments, code, text) in [
        ("--set model.stuck=1", 1, "No pulse law fits"),
        ("--margin 2", 2, "from 0 to 1"),
        ("--output .", 2, "it is a folder"),
        ("--set model.never_ready=true", 3, "never became ready"),
    ] {
        folder
            .run(&format!("characterize {arguments}"))
            .exits(code)
            .says(text);
    }
}
