use crate::support::{EXAMPLE, Folder, column, shell};
use serde_json::json;

const FAULTY: &str = "[model]\ndelta = 0.6\n";

fn tagged_suite() -> Folder {
    let folder = Folder::new();
    for (name, tags) in [
        ("alpha", "\"smoke\""),
        ("deep/alps", "\"smoke\", \"slow\""),
        ("omega", ""),
    ] {
        folder.write(
            &format!("suite/{name}.toml"),
            format!("tags = [{tags}]\n{EXAMPLE}"),
        );
    }
    folder
}

#[test]
fn filters_choose_by_name_and_tag() {
    let folder = tagged_suite();
    for (flags, names) in [
        ("", json!(["alpha", "alps", "omega"])),
        (
            "suite/omega.toml ./suite",
            json!(["alpha", "alps", "omega"]),
        ),
        ("--filter alp", json!(["alpha", "alps"])),
        ("-k l*s -k meg", json!(["alps", "omega"])),
        ("--name omega", json!(["omega"])),
        ("--tag smoke --skip-tag slow", json!(["alpha"])),
        ("--tag slow,smoke --skip ha", json!(["alps"])),
        ("--shard 1/2", json!(["alpha", "omega"])),
    ] {
        assert_eq!(
            column(&folder.json(&format!("list suite {flags}")), "name"),
            names,
            "{flags}"
        );
    }
    assert_eq!(
        column(&folder.json("run suite --tag slow"), "name"),
        json!(["alps"])
    );
    folder
        .run("list suite")
        .exits(0)
        .says("alps   zero-error  [smoke, slow]");
    folder
        .run("run suite --tag smok")
        .exits(2)
        .says("did you mean `smoke`?");
    folder
        .run("run suite --name omga")
        .exits(2)
        .says("did you mean `omega`?");
    folder
        .run("run suite --filter nothing")
        .exits(2)
        .says("match no scenario");
}

#[test]
fn other_toml_is_passed_over_but_a_broken_scenario_is_not() {
    let folder = tagged_suite();
    folder.write("suite/fitted.toml", "[model]\nepsilon = 0.2\n");
    folder.write(
        "suite/chip.toml",
        "name = \"chip\"\n[pulse]\nfeature = 128\n",
    );
    let ended = folder
        .run("list suite --json")
        .exits(0)
        .says("chip.toml has no [scheme]");
    assert_eq!(
        column(&ended.json(), "name"),
        json!(["alpha", "alps", "omega"])
    );
    folder
        .run("run suite/fitted.toml")
        .exits(2)
        .says("`kind` is missing");
    folder.write("suite/slip.toml", "[schme]\nkind = \"zero-error\"\n");
    folder
        .run("run suite")
        .exits(2)
        .says("did you mean `scheme`?");
}

#[test]
fn an_expected_failure_passes_only_by_failing() {
    let folder = Folder::new();
    let expecting = "run example.toml --set run.expect=fail --reruns 0";
    let faulty = format!("{expecting} --set model.delta=0.6");
    let results = folder.json(&format!("{faulty} --set run.failing_check=symbol-errors"));
    let scenario = &results["scenarios"][0];
    assert_eq!(scenario["expected_failure"], true);
    assert_eq!(scenario["checks"][0]["verdict"], "fail");
    folder.run(&faulty).exits(0).says("XFAIL example");
    folder.run(expecting).exits(1).says("every check passed");
    folder
        .run(&format!(
            "{faulty} --set run.failing_check=timing-violations"
        ))
        .exits(1)
        .says("but only symbol-errors did");
    folder
        .run("run example.toml --set run.failing_check=x")
        .exits(2)
        .says("needs expect");
}

#[test]
fn a_time_out_ends_one_scenario_and_not_the_run() {
    let folder = Folder::new();
    let endless = EXAMPLE.replace("40_000", "4e9");
    folder.write("endless.toml", &endless);
    folder.write("patient.toml", format!("{EXAMPLE}timeout = 600\n"));
    let results = folder
        .run("run endless.toml patient.toml --timeout 0.001 --json")
        .exits(3)
        .says("timed out after 0.001 s")
        .json();
    assert_eq!(column(&results, "verdict"), json!(["error", "pass"]));
    assert_eq!(results["scenarios"][0]["fault"], "timeout");
    folder
        .run("run endless.toml --set run.timeout=0.05")
        .exits(3)
        .says("timed out after 0.05 s");
}

#[test]
fn fail_fast_starts_nothing_after_a_failure() {
    let folder = tagged_suite();
    folder.write("suite/beta.toml", format!("{EXAMPLE}{FAULTY}"));
    let verdicts = |flags| {
        let ended = folder.run(&format!("run suite --jobs 1 --reruns 0 --json {flags}"));
        column(&ended.exits(1).json(), "verdict")
    };
    assert_eq!(verdicts(""), json!(["pass", "fail", "pass", "pass"]));
    assert_eq!(
        verdicts("--fail-fast"),
        json!(["pass", "fail", "skip", "skip"])
    );
}

#[test]
fn repeat_stops_at_the_first_seed_that_fails() {
    let folder = Folder::new();
    let passed = folder.json("run example.toml --repeat 3 --seed 5");
    assert_eq!(
        (&passed["seed"], &passed["repeats"]),
        (&json!(7), &json!(3))
    );

    // About one page in eight has a stuck cell.
    let flaky = "run example.toml --set run.cells=1 --set model.stuck=8e-6 --reruns 0";
    let first = (0..200)
        .find(|seed| folder.run(&format!("{flaky} --seed {seed}")).code == 1)
        .unwrap();
    let failed = folder
        .run(&format!("{flaky} --repeat 200 --json"))
        .exits(1)
        .says(&format!("--seed {first} "))
        .json();
    assert_eq!(
        (&failed["seed"], &failed["repeats"]),
        (&json!(first), &json!(first + 1))
    );
}

#[test]
fn a_baseline_fails_what_got_worse_and_only_that() {
    let folder = Folder::new();
    let baseline = folder.json("run example.toml");
    folder.write("base.json", baseline.to_string());
    let against = "run example.toml --baseline base.json --reruns 0";
    folder.run(against).exits(0).says("baseline-regressions");
    folder
        .run(&format!("{against} --set controller.timing_mode=0"))
        .exits(1)
        .says("cycles went from")
        .says("--baseline base.json");
    folder
        .run(&format!("{against} --set scheme.delta=0.9"))
        .exits(1)
        .says("symbols went from 12 to");

    for (share, flags, code) in [
        (1.01, "", 0),
        (0.99, "", 1),
        (0.99, "--tolerance 2", 0),
        (0.99, "--seed 1", 0),
        (0.9, "--seed 1", 1),
    ] {
        let mut changed = baseline.clone();
        let cycles = &mut changed["scenarios"][0]["cycles"];
        *cycles = json!((cycles.as_f64().unwrap() * share) as u64);
        folder.write("base.json", changed.to_string());
        folder.run(&format!("{against} {flags}")).exits(code);
    }
    folder.write("other.toml", EXAMPLE);
    folder
        .run("run other.toml --baseline base.json")
        .exits(2)
        .says("none of these scenarios");
    folder
        .run("run example.toml --baseline example.toml")
        .exits(2)
        .says("run --json");
}

#[test]
fn a_baseline_of_another_seed_allows_for_noise() {
    let folder = Folder::new();
    let run = "run --name feedback --set run.cells=1 --set scheme.rounds=1 --reruns 0";
    // The luckiest run that passes, which is a fifth above the mean.
    let mut baseline = folder.json(run);
    let check = &mut baseline["scenarios"][0]["checks"][0];
    check["measured"] = check["high"].clone();
    folder.write("base.json", baseline.to_string());
    let against = format!("{run} --baseline base.json --seed 1");
    folder.run(&against).exits(0);
    for flags in ["--tolerance 2", "--set scheme.tolerance=0.01"] {
        folder
            .run(&format!("{against} {flags}"))
            .exits(1)
            .says("success-rate went from");
    }
}

#[cfg(unix)]
#[test]
fn each_failure_has_a_command_that_gives_the_same_result() {
    let folder = Folder::new();
    for name in ["it's/<b>&\"=1+1", "a/twin", "a/b/twin"] {
        folder.write(&format!("suite/{name}.toml"), format!("{EXAMPLE}{FAULTY}"));
    }
    folder.write(
        "suite/-swept.toml",
        format!("{EXAMPLE}[sweep]\nmodel.delta = [0.5, 0.7]\n"),
    );
    let results = folder
        .run("run suite --seed 9 --set run.cells=1 --link pty --reruns 0 --json")
        .exits(1)
        .json();
    assert_eq!(
        column(&results, "name"),
        json!([
            "-swept[model.delta=0.5]",
            "-swept[model.delta=0.7]",
            "b/twin",
            "twin",
            "<b>&\"=1+1"
        ])
    );
    let scenarios = results["scenarios"].as_array().unwrap();
    assert_eq!(scenarios[0].get("reproduce"), None);
    for failure in &scenarios[1..] {
        let command = failure["reproduce"].as_str().unwrap();
        assert!(
            command.ends_with("--seed 9 --set run.cells=1 --link pty"),
            "{command}"
        );
        let again = shell(&folder, &format!("{command} --reruns 0 --json"))
            .exits(1)
            .json();
        assert_eq!(again["scenarios"], json!([failure]));
    }
}

#[test]
fn a_failure_gets_the_waveform_of_its_first_cycles() {
    let folder = Folder::new();
    folder.run("run example.toml").exits(0);
    assert!(!folder.path("flashrig-failures").exists());

    folder.write(
        "bad.toml",
        format!("{}{FAULTY}", EXAMPLE.replace("40_000", "1_000_000")),
    );
    folder.write("worse.toml", format!("{EXAMPLE}{FAULTY}"));
    folder
        .run("run bad.toml worse.toml --jobs 1 --reruns 1")
        .exits(1)
        .says("waveform: flashrig-failures/bad.vcd");
    assert!(!folder.path("flashrig-failures/worse.vcd").exists());
    assert_eq!(folder.read("flashrig-failures/.gitignore"), b"*\n");
    folder.run("run bad.toml --waves asked.vcd").exits(1);
    assert!(folder.read("flashrig-failures/bad.vcd") == folder.read("asked.vcd"));

    folder
        .run("run worse.toml --failures example.toml")
        .exits(1)
        .says("no waveform of worse");
}
