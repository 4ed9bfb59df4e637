use super::*;
use crate::support::fingerprints;
use serde_json::json;

/// Five blocks of one page.
const SMALL_BLOCKS: &str = "--set model.pages_per_block=1 --set run.cells=80000";

#[test]
fn bad_blocks_are_skipped_keep_their_marks_and_are_remembered() {
    let folder = Folder::new();
    let sim = folder.sim(&format!(
        "example.toml --pty {SMALL_BLOCKS} --set model.bad_blocks=[3,5,20]"
    ));
    let run = |flags| {
        folder.run(&format!(
            "run example.toml {SMALL_BLOCKS} --port {} {flags}",
            sim.port
        ))
    };
    folder.write("bad.txt", "# mine\n4 # failed once\n");
    run("--blocks 2..7 --bad-blocks bad.txt")
        .exits(0)
        .says("Skipping bad blocks: 3..6");
    assert_eq!(folder.read("bad.txt"), b"# mine\n4 # failed once\n3\n5\n");
    let info = folder.json(&format!("info --port {} --blocks 0..1024", sim.port));
    assert_eq!(info["bad_blocks"], json!([3, 5, 20]));

    let plan = run("--blocks 2..7 --bad-blocks bad.txt --dry-run --json")
        .exits(0)
        .json();
    assert_eq!(plan["scenarios"][0]["blocks"], json!([2, 6]));
    assert_eq!(plan["scenarios"][0]["most_erases_of_a_block"], 3);

    run("--blocks 3..4")
        .exits(2)
        .says("every block of --blocks is bad");
    run("--blocks 1000..1025").exits(2).says("only 1024 blocks");
    folder.write("bad.txt", "4\nfive\n");
    run("--blocks 2..7 --bad-blocks bad.txt")
        .exits(2)
        .says("bad.txt:2:1");
}

#[test]
fn the_models_own_bad_blocks_are_skipped_too() {
    let run = format!("run example.toml {SMALL_BLOCKS} --set model.bad_blocks=[0,2]");
    Folder::new().run(&run).exits(0);
}

/// A block's noise depends on how often it has been erased, so an equal digest shows that it was not.
#[test]
fn a_dry_run_info_and_the_doctor_erase_nothing_and_a_run_only_its_range() {
    let folder = Folder::new();
    let sim = folder.sim("example.toml --pty");
    let run = |flags| folder.json(&format!("run example.toml --port {} {flags}", sim.port));
    let plan = run("--blocks 0..1 --dry-run --baud 115200");
    folder.json(&format!("info --port {} --blocks 0..4", sim.port));
    folder.json(&format!("doctor --port {}", sim.port));
    run("--blocks 1..2");
    let real = run("--blocks 0..1");
    assert_eq!(
        fingerprints(&real),
        fingerprints(&folder.json("run example.toml"))
    );
    assert_ne!(fingerprints(&real), fingerprints(&run("--blocks 0..1")));

    let cost = |field: &str| plan["scenarios"][0][field].as_f64().unwrap();
    assert_eq!(
        [cost("erases"), cost("page_writes"), cost("page_reads")],
        [1.0, 3.0, 3.0]
    );
    let device_seconds = real["scenarios"][0]["cycles"].as_f64().unwrap() / 24e6;
    assert!((cost("device_seconds") / device_seconds - 1.0).abs() < 0.01);
    let bits = 10.0 * (cost("bytes_sent") + cost("bytes_received"));
    assert!((cost("wire_seconds") - bits / 115_200.0).abs() < 1e-6);
    folder
        .run("run example.toml --dry-run")
        .exits(0)
        .says("would cost 1 erase");
}

#[test]
fn ctrl_c_still_reports_and_leaves_the_board_ready() {
    let folder = Folder::new();
    let sim = folder.sim("example.toml --pty --real-time");
    let host = start(&folder, &mut folder.command(&long_run(&folder, &sim.port)));
    signal(&host, Signal::INT);
    let results = wait(host).exits(130).json();
    assert_eq!(each(&results, "verdict")[..2], ["pass", "error"]);
    let next = folder.json(&format!(
        "run long/a.toml --port {} --blocks 4..5",
        sim.port
    ));
    assert_eq!(next["scenarios"][0]["discarded_bytes"], 0);
}
