use super::*;
use crate::support::fingerprints;

#[test]
fn a_noisy_pty_gives_the_clean_digest_and_reports_its_retries() {
    let folder = Folder::new();
    let run = "run example.toml --set run.cells=400000";
    let clean = folder.json(run);
    let sim = folder.sim("example.toml --pty");
    for link in ["--link pty", &format!("--port {} --blocks 0..64", sim.port)] {
        let noisy = folder.json(&format!("{run} {link} --inject damage=1e-4,boot-noise=200"));
        assert_eq!(fingerprints(&noisy), fingerprints(&clean));
        assert!(noisy["scenarios"][0]["retries"].as_u64() > Some(10));
        assert!(noisy["scenarios"][0]["discarded_bytes"].as_u64() > Some(200));
    }
    folder
        .run(&format!("{run} --inject damage=1e-4"))
        .exits(0)
        .says(" retries, ");
}

#[test]
fn an_unplugged_or_silent_board_ends_the_run_and_keeps_the_finished_results() {
    for (mishap, cause) in [
        (Signal::KILL, "the link was lost"),
        (Signal::STOP, "no valid reply"),
    ] {
        let folder = Folder::new();
        let sim = folder.sim("example.toml --pty --real-time");
        let host = start(&folder, &mut folder.command(&long_run(&folder, &sim.port)));
        signal(&sim.child, mishap);
        let results = wait(host).exits(3).json();
        assert_eq!(each(&results, "verdict"), ["pass", "error", "error"]);
        let reasons = each(&results, "reason");
        assert!(reasons[1].starts_with(cause), "{reasons:?}");
        assert!(reasons[1].contains("the last confirmed operation was"));
        assert!(reasons[2].starts_with("not tried"));
    }
}

#[test]
fn a_reset_is_an_error_and_the_next_run_starts_afresh() {
    let folder = Folder::new();
    let sim = folder.sim("example.toml --pty");
    let run = format!("run example.toml --port {} --blocks 0..1", sim.port);
    folder
        .run(&format!("{run} --inject reset-after=20000"))
        .exits(3)
        .says("the device was reset")
        .says("of block 0");
    folder.run(&run).exits(0);
}

#[test]
fn a_board_is_served_over_tcp_on_loopback_to_one_client_at_a_time() {
    let folder = Folder::new();
    let sim = folder.sim("example.toml --listen");
    let address = sim.port.strip_prefix("tcp://").unwrap();
    assert!(address.starts_with("127.0.0.1:"));
    let remote = folder.json(&format!(
        "run example.toml --port {} --blocks 0..64",
        sim.port
    ));
    assert_eq!(
        fingerprints(&remote),
        fingerprints(&folder.json("run example.toml"))
    );

    let info = format!("info --port {}", sim.port);
    let other_client = std::net::TcpStream::connect(address).unwrap();
    folder.run(&info).exits(3).says("busy with another client");
    drop(other_client);
    folder.run(&info).exits(0);
    folder
        .run(&format!("sim --listen {address}"))
        .exits(2)
        .says("cannot listen");
}

#[test]
fn the_doctor_passes_a_sound_board_and_names_the_step_that_fails() {
    let folder = Folder::new();
    let sound = folder.sim("--pty");
    let report = folder.json(&format!(
        "doctor --port {} --inject boot-noise=50",
        sound.port
    ));
    let steps = report["steps"].as_array().unwrap();
    assert!(steps.len() == 13 && steps.iter().all(|step| step["verdict"] == "pass"));

    let stuck = folder.sim("--pty --set model.never_ready=true");
    let doctor = format!("doctor --port {}", stuck.port);
    folder
        .run(&doctor)
        .exits(3)
        .says("PASS heartbeat")
        .says("FAIL ready-busy");
    let report = folder.run("doctor --port ./absent --json").exits(3).json();
    assert_eq!(report["steps"][0]["verdict"], "fail");
    assert_eq!(report["steps"][12]["verdict"], "skip");
}
