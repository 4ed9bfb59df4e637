//! The built-in zero-error scenario through a USB adapter's latency, against the time that the wire
//! and the device alone must take. The board is `flashrig sim --real-time` at 3 Mbaud, on a pty.

use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Instant;

const FLASHRIG: &str = env!("CARGO_BIN_EXE_flashrig");
const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/suite/zero-error.toml");

/// The one scenario of a run's JSON.
fn run(port: &str, flags: &[&str]) -> Value {
    let mut command = Command::new(FLASHRIG);
    command.args([
        "run", SCENARIO, "--json", "--blocks", "0..64", "--port", port,
    ]);
    let output = command
        .args(flags)
        .stderr(Stdio::inherit())
        .output()
        .expect("flashrig starts");
    assert!(output.status.success(), "the run failed");
    let mut results: Value = serde_json::from_slice(&output.stdout).expect("the output is JSON");
    results["scenarios"][0].take()
}

fn main() {
    let mut sim = Command::new(FLASHRIG)
        .args(["sim", SCENARIO, "--pty", "--real-time"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .expect("flashrig starts");
    let output = BufReader::new(sim.stdout.take().expect("it is piped"));
    let measured = std::panic::catch_unwind(|| {
        measure(
            &output
                .lines()
                .next()
                .expect("sim names its port")
                .expect("as text"),
        );
    });
    sim.kill().and_then(|()| sim.wait()).expect("sim stops");
    assert!(measured.is_ok());
}

fn measure(port: &str) {
    let cost = run(port, &["--dry-run"]);
    let seconds = |field: &str| cost[field].as_f64().expect("a time");
    let (wire, device) = (seconds("wire_seconds"), seconds("device_seconds"));
    println!(
        "wire {wire:.2} s + device {device:.2} s, in {} round trips",
        cost["round_trips"]
    );
    println!(
        "{:<30} {:>8} {:>8} {:>8}",
        "link", "seconds", "ratio", "retries"
    );
    for faults in ["latency-ms=0", "latency-ms=16", "latency-ms=16,damage=1e-4"] {
        let started = Instant::now();
        let retries = run(port, &["--inject", faults])["retries"].to_string();
        let elapsed = started.elapsed().as_secs_f64();
        println!(
            "{faults:<30} {elapsed:>8.2} {:>8.2} {retries:>8}",
            elapsed / (wire + device)
        );
    }
}
