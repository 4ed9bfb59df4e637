//! Slips on the command line, and surroundings that misbehave.

use crate::support::{EXAMPLE, Folder};

#[test]
fn an_output_never_replaces_an_input_or_another_output() {
    let folder = Folder::new();
    folder.write("suite/photo.jpg", "precious");
    folder.write(
        "suite/data.toml",
        format!("{EXAMPLE}[data]\nfile = \"photo.jpg\"\n"),
    );
    folder.write("saved.json", folder.run("run example.toml --json").stdout);
    for (arguments, cause) in [
        ("run example.toml --html ./example.toml", "would overwrite"),
        ("run suite --junit suite/data.toml", "would overwrite"),
        ("run suite --read-back suite/photo.jpg", "would overwrite"),
        ("merge saved.json --junit saved.json", "would overwrite"),
        (
            "characterize example.toml --output example.toml",
            "would overwrite",
        ),
        ("run example.toml --junit out --html ./out", "both write"),
        (
            "run example.toml --json --junit /dev/stdout",
            "only the JSON",
        ),
    ] {
        folder.run(arguments).exits(2).says(cause);
    }
    assert_eq!(folder.read("example.toml"), EXAMPLE.as_bytes());
    assert_eq!(folder.read("suite/photo.jpg"), b"precious");
}

#[test]
#[cfg(unix)]
fn a_report_is_written_through_a_link() {
    let folder = Folder::new();
    folder.write("kept/junit.xml", "old");
    std::os::unix::fs::symlink("kept/junit.xml", folder.path("link.xml")).unwrap();
    folder.run("run example.toml --junit link.xml").exits(0);
    assert!(folder.path("link.xml").is_symlink());
    assert!(folder.read("kept/junit.xml").starts_with(b"<?xml"));
}

#[test]
#[cfg(target_os = "linux")]
fn results_lost_to_a_full_disk_are_no_pass() {
    let full = std::fs::File::options().write(true).open("/dev/full");
    let folder = Folder::new();
    let mut command = folder.command("run example.toml --json");
    let output = command.stdout(full.unwrap()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn a_killed_run_leaves_no_draft_of_its_levels() {
    let folder = Folder::new();
    let arguments = "run example.toml --set run.cells=4e9 --jobs 1 --levels out/levels.csv";
    let mut child = folder.command(arguments).spawn().unwrap();
    while !folder.path("out").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    std::thread::sleep(std::time::Duration::from_millis(200));
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.path("out").read_dir().unwrap().count(), 0);
}

#[test]
#[cfg(unix)]
fn giving_up_on_a_silent_device_is_an_interruption() {
    let folder = Folder::new();
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = silent.local_addr().unwrap();
    let mut command = folder.command(&format!(
        "run example.toml --port tcp://{port} --blocks 0..1"
    ));
    let mut child = command.stdout(std::process::Stdio::null()).spawn().unwrap();
    let connection = silent.accept().unwrap();
    let mut kill = std::process::Command::new("kill");
    kill.args(["-INT", &child.id().to_string()])
        .status()
        .unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    drop(connection);
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
#[cfg(unix)]
fn the_simulated_dies_own_page_keeps_its_level_access() {
    let folder = Folder::new();
    let first = folder.sim("--pty --set model.page_bytes=512");
    folder
        .run(&format!("info --port {} --save-page chip.bin", first.port))
        .exits(0);
    let second = folder.sim("--pty --chip chip.bin");
    let port = &second.port;
    assert_eq!(
        folder.json(&format!("info --port {port}"))["page_bytes"],
        512
    );
    folder
        .run(&format!(
            "run example.toml --port {port} --blocks 0..4 --set model.delta=0.6"
        ))
        .exits(0)
        .says("only the built-in model");
}

#[test]
fn messages_name_the_check_the_scenario_and_the_line() {
    let folder = Folder::new();
    folder
        .run("run example.toml --json --reruns 0 --set model.delta=0.6")
        .exits(1)
        .says("example: failed symbol-errors: ");
    folder
        .run("run --name zero-error --name vlc --set scheme.rounds=3")
        .exits(2)
        .says("in the scenario vlc");
    folder.write(
        "latin.toml",
        [b"description = \"caf\xE9\"\n", EXAMPLE.as_bytes()].concat(),
    );
    folder
        .run("list latin.toml")
        .exits(0)
        .says("latin.toml:1: some characters");
    folder.write("empty.csv", "bit\n");
    folder
        .run("theory flash-code --code two-bit --group 3 --levels 3 --flips-file empty.csv")
        .exits(2)
        .says("holds no flips");
}

#[test]
fn levels_are_written_without_binary_noise() {
    let folder = Folder::new();
    folder
        .run("run --name expected-cost --set run.cells=1 --levels levels.csv")
        .exits(0);
    let levels = String::from_utf8(folder.read("levels.csv")).unwrap();
    let longest = levels
        .lines()
        .filter_map(|row| Some(row.split_once('.')?.1.len()))
        .max();
    assert!(matches!(longest, Some(..=9)), "{longest:?} decimals");
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_name_that_is_not_text_is_refused_as_such() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::new();
    let name = std::ffi::OsStr::from_bytes(b"caf\xE9.toml");
    std::fs::write(folder.path("").join(name), EXAMPLE).unwrap();
    folder.run("run .").exits(2).says("is not UTF-8; rename it");
}

#[test]
fn a_die_needs_no_scheme() {
    let folder = Folder::new();
    folder.write("die.toml", "[model]\ndelta = 0.4\n");
    let sim = folder.sim("die.toml --listen");
    let fit = folder.json(&format!("characterize --port {} --blocks 0..8", sim.port));
    for (key, truth) in [("epsilon", 0.0), ("delta", 0.4)] {
        assert!((fit[key].as_f64().unwrap() - truth).abs() < 0.02, "{fit}");
    }
}
