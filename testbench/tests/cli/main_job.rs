use crate::support::{EXAMPLE, Folder, fingerprints};
use rand::{RngCore, SeedableRng};
use serde_json::json;

const EXAMPLE_FLAGS: &str = "--max-level 10 --step 0.5 --epsilon 0.3 --delta 0.5 --rounds 4";
const BOUNDARIES: [f64; 11] = [0.35, 0.75, 1.5, 2.25, 3.0, 3.75, 4.55, 5.35, 6.5, 7.65, 8.8];

#[test]
fn the_built_in_suite_passes_and_programs_a_million_cells() {
    let results = Folder::new().json("run");
    assert_eq!(results["format"], 1);
    let scenarios = results["scenarios"].as_array().unwrap();
    assert!(
        scenarios
            .iter()
            .all(|scenario| scenario["verdict"] == "pass")
    );
    let example = scenarios
        .iter()
        .find(|scenario| scenario["name"] == "zero-error")
        .unwrap();
    assert!(example["cells"].as_u64().unwrap() >= 1_000_000);
    let no_errors = json!({"name": "symbol-errors", "verdict": "pass", "expected": 0, "measured": 0, "low": 0, "high": 0});
    assert_eq!(example["checks"][0], no_errors);
}

#[test]
fn theory_gives_example_1() {
    let theory = Folder::new().json(&format!("theory zero-error {EXAMPLE_FLAGS}"));
    assert_eq!(
        (&theory["symbols"], &theory["boundaries"]),
        (&json!(12), &json!(BOUNDARIES))
    );
}

#[test]
fn a_file_of_any_length_comes_back() {
    let folder = Folder::new();
    folder.write(
        "deep/file.toml",
        format!("{EXAMPLE}[data]\nfile = \"photo.jpg\"\n"),
    );
    // A page holds 7,280 bytes, and a block 465,920.
    for length in [0, 1, 7279, 7280, 7281, 1_000_003] {
        let mut bytes = vec![0; length];
        rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(4).fill_bytes(&mut bytes);
        folder.write("deep/photo.jpg", &bytes);
        folder
            .run("run deep/file.toml --read-back back.jpg")
            .exits(0);
        assert!(folder.read("back.jpg") == bytes, "{length} bytes");
    }
    folder
        .run("run deep/file.toml --read-back back.jpg --set model.delta=0.9")
        .exits(1);
    assert!(folder.read("back.jpg") != folder.read("deep/photo.jpg"));
}

#[test]
fn engine_link_and_jobs_change_neither_digest_nor_cycles() {
    let folder = Folder::new();
    // Small pages make three blocks that the tick engine can afford.
    let run = |flags| {
        fingerprints(&folder.json(&format!(
            "run example.toml --set model.page_bytes=8 --set run.cells=9000 {flags}"
        )))
    };
    let reference = run("--jobs 1");
    for flags in [
        "--jobs 2",
        "--jobs 7",
        "--controller tick",
        "--link pty",
        "--link pty --controller tick --jobs 1",
    ] {
        assert_eq!(run(flags), reference, "{flags}");
    }
    assert_ne!(run("--seed 1")[0].0, reference[0].0);
}

#[test]
fn a_served_board_gives_the_models_result_and_serves_again() {
    let folder = Folder::new();
    let sim = folder.sim("example.toml --pty --seed 5");
    let outside = format!(
        "run example.toml --seed 5 --port {} --blocks 0..64",
        sim.port
    );
    assert_eq!(
        fingerprints(&folder.json(&outside)),
        fingerprints(&folder.json("run example.toml --seed 5"))
    );
    folder.run(&outside).exits(0);
}

#[test]
fn a_served_die_can_fail_both_kinds_of_check() {
    let folder = Folder::new();
    let sim = folder.sim("example.toml --pty --set model.delta=0.6 --set model.timing_mode=0");
    let outside = format!("run example.toml --port {} --blocks 3..4", sim.port);
    folder
        .run(&outside)
        .exits(1)
        .says("(block 3, page 0): wrote symbol");
    folder
        .run(&format!("{outside} --set controller.timing_mode=5"))
        .exits(1)
        .says("timing mode 0 needs");
}

#[test]
fn each_level_lies_in_its_symbol() {
    let folder = Folder::new();
    let results = folder.json("run example.toml --levels levels.csv");
    let text = String::from_utf8(folder.read("levels.csv")).unwrap();
    let mut lines = text.lines();
    assert_eq!(lines.next(), Some("cell,target,level"));
    assert_eq!(results["scenarios"][0]["cells"], lines.clone().count());
    for (cell, line) in (1..).zip(lines) {
        let fields: Vec<f64> = line
            .split(',')
            .map(|field| field.parse().unwrap())
            .collect();
        let symbol = 1 + BOUNDARIES
            .iter()
            .filter(|&&boundary| fields[2] >= boundary)
            .count();
        assert_eq!(fields[..2], [f64::from(cell), symbol as f64]);
    }
}

#[test]
fn bad_input_exits_2_and_points_at_the_place() {
    let folder = Folder::new();
    for (good, bad, place, message) in [
        (
            "epsilon",
            "epsilom",
            "bad.toml:5:1",
            "did you mean `epsilon`?",
        ),
        ("0.3", "1.0", "bad.toml:5:11", "below 1"),
        ("0.3", "nan", "bad.toml:5:11", "must be a number"),
        ("rounds = 4", "rounds = 0", "bad.toml:7:10", "from 1 to 64"),
        ("rounds = 4", "", "bad.toml:1:", "`rounds` is missing"),
        ("40_000", "1e15", "bad.toml:10:9", "from 1 to 4000000000"),
        ("[run]", "[rnu]", "bad.toml:9:", "did you mean `run`?"),
        (
            "zero-error",
            "zero-eror",
            "bad.toml:2:8",
            "did you mean `zero-error`?",
        ),
        ("step = 0.5", "step = ", "bad.toml:4:", "not valid TOML"),
        (
            "[scheme]",
            "format = 2\n[scheme]",
            "bad.toml:1:10",
            "newer flashrig",
        ),
    ] {
        folder.write("bad.toml", EXAMPLE.replace(good, bad));
        let ended = folder
            .run("run bad.toml --json")
            .exits(2)
            .says(place)
            .says(message);
        assert_eq!(ended.stdout, "");
    }
    folder.run("run missing.toml").exits(2).says("missing.toml");
    folder
        .run("run example.toml --set run.cell=5")
        .exits(2)
        .says("--set run.cell=5");
    folder
        .run("run example.toml --port nowhere")
        .exits(2)
        .says("--blocks");
    folder
        .run(&format!(
            "theory zero-error {}",
            EXAMPLE_FLAGS.replace("0.3", "1")
        ))
        .exits(2)
        .says("--epsilon 1");
}
