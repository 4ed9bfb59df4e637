//! Waveforms, read back.

use super::*;
use crate::board::Waves;
use flashrig_protocol::Bytes;
use flashrig_protocol::onfi::command;
use std::ops::Range;
use std::path::Path;
use vcd::Command;

const PERIOD_PS: u64 = 41_667;

/// A signal's changes, as cycles and values.
pub fn trace(path: &Path, signal: [&str; 2]) -> Vec<(u64, String)> {
    let mut parser = vcd::Parser::new(std::io::BufReader::new(std::fs::File::open(path).unwrap()));
    let wanted = parser
        .parse_header()
        .unwrap()
        .find_var(&signal)
        .unwrap()
        .code;
    let (mut cycle, mut changes) = (0, Vec::new());
    for command in parser {
        let (code, value) = match command.unwrap() {
            Command::ChangeScalar(code, value) => (code, value.to_string()),
            Command::ChangeVector(code, value) => (code, value.to_string()),
            Command::ChangeString(code, value) => (code, value),
            Command::Timestamp(time) => {
                cycle = time / PERIOD_PS;
                continue;
            }
            other => panic!("unexpected {other:?}"),
        };
        changes.extend((code == wanted).then_some((cycle, value)));
    }
    changes
}

/// Records a read of the first letter of the ONFI signature.
pub fn record(engine: Engine, path: &Path, window: Range<u64>) -> Result<(), BoardError> {
    let waves = Some(Waves {
        path: path.into(),
        window,
    });
    let mut board = Board::new(
        &BoardConfig {
            waves,
            ..config(engine)
        },
        die(false),
    )?;
    let steps = [
        Step::Command(command::READ_ID),
        Step::Address(Bytes::literal(0x20)),
        Step::Expect {
            mask: 0xFF,
            value: b'O',
        },
        Step::Return,
    ];
    execute(&mut board, Run::new(0, slowest_mode()), &steps);
    assert!(!path.exists(), "a half-written file is visible");
    board.finish()
}

#[test]
fn pins_and_states_appear_by_name() {
    let directory = tempfile::tempdir().unwrap();
    let [fast, tick] = ["fast.vcd", "tick.vcd"].map(|name| directory.path().join(name));
    record(Engine::Fast, &fast, 0..100_000).unwrap();
    record(Engine::Tick, &tick, 0..100_000).unwrap();
    assert_eq!(std::fs::read(&fast).unwrap(), std::fs::read(&tick).unwrap());

    let values = |name| {
        let changes = trace(&fast, ["controller", name]).into_iter();
        changes
            .map(|(_, value)| value)
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(values("nand_ce_n"), "1 0 1");
    assert_eq!(values("nand_dq"), "z 10010000 z 00100000 z 01001111 z");
    assert!(values("run_state").starts_with("IDLE SELECT FETCH DECODE WRITE_LOW WRITE_HIGH FETCH"));
    assert!(values("link_state").ends_with("CHECK JUDGE START RUN REPLY LISTEN"));
    let strobe = trace(&fast, ["controller", "nand_we_n"]);
    assert_eq!(
        strobe[2].0 - strobe[1].0,
        u64::from(slowest_mode().write_low) + 1
    );
}

#[test]
fn only_the_window_is_written() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("window.vcd");
    record(Engine::Tick, &path, 1000..1500).unwrap();
    let line = trace(&path, ["controller", "uart_rx"]);
    assert_eq!(line[0].0, 1000);
    assert!((1400..1500).contains(&line.last().unwrap().0));
}

#[test]
fn a_waveform_that_cannot_be_written_is_an_error() {
    let directory = tempfile::tempdir().unwrap();
    for (name, window, named) in [
        ("late.vcd", 1_000_000..2_000_000, "start it earlier"),
        ("empty.vcd", 5..5, "1 to 50,000,000"),
        ("huge.vcd", 0..u64::MAX, "1 to 50,000,000"),
        ("absent/lost.vcd", 0..5, "lost.vcd"),
        ("", 0..5, "not a regular file"),
    ] {
        let error = record(Engine::Tick, &directory.path().join(name), window).unwrap_err();
        assert!(error.to_string().contains(named), "{error}");
    }
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
}
