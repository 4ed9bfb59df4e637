//! What docs/hardware.md promises, on both Rust engines.

use super::*;
use flashrig_protocol::onfi::{Timing, command, status};
use flashrig_protocol::{Bytes, HEARTBEAT_CYCLES, Refusal, Source, Stop};

fn on_each_engine(test: impl Fn(&mut Board)) {
    for engine in [Engine::Fast, Engine::Tick] {
        test(&mut board(&config(engine)));
    }
}

#[test]
fn each_step_takes_its_documented_cycles() {
    // Spans of 2, 3, 5, 7, 11, 13, 17 and 19 cycles, so that no two can be confused.
    let mut timing = BusTiming::default();
    (
        timing.write_low,
        timing.write_high,
        timing.read_low,
        timing.read_high,
    ) = (1, 2, 4, 6);
    (
        timing.data_lead,
        timing.read_lead,
        timing.read_tail,
        timing.busy_lead,
    ) = (10, 12, 16, 18);
    let mut run = Run::new(0, timing);
    run.plane_words = 100;
    let three = Bytes::new(Source::Row, 0, 3);
    let (address, length) = (1000, 9);
    let (table, target, left, right) = (0x96, 1000, 2000, 3000);
    let (routine, argument) = (4, 0);
    let costs = [
        (Step::Command(command::STATUS), 2 + 3),
        (Step::Address(three), 3 * (2 + 3)),
        (Step::Value(three), 11 + 3 * (2 + 3)),
        (Step::DataIn { address, length }, 11 + 9 * (2 + 3)),
        (Step::DataOut { address, length }, 13 + 9 * (5 + 7) + 17),
        (Step::Expect { mask: 0, value: 0 }, 13 + (5 + 7) + 17),
        (Step::WaitReady(0), 19 + 1),
        (Step::Delay(0), 0),
        (Step::Delay(77), 77),
        (
            Step::Logic {
                table,
                target,
                left,
                right,
            },
            4 * 100,
        ),
        (
            Step::Count {
                digit: left,
                carry: right,
            },
            4 * 100,
        ),
        (Step::Stamp(address), 2),
        // The routine is the schedule's own return.
        (Step::Call { routine, argument }, 6),
    ];
    on_each_engine(|board| {
        for (step, cost) in costs {
            let expected = Outcome::new(Stop::Finished, 4, 0, 11 + (6 + cost) + 6);
            let mut outcome = execute(board, run, &[step, Step::Return]);
            outcome.status = 0;
            assert_eq!(outcome, expected, "{step:?}");
        }
    });
}

#[test]
fn logic_follows_the_protocols_truth_table() {
    // Across the planes, bit n of each byte is the three binary digits of n.
    let planes = [(0x100, 0xF0), (0x200, 0xCC), (0x300, 0xAA)];
    let [target, left, right] = planes.map(|(address, _)| address);
    let mut run = Run::new(0, slowest_mode());
    run.plane_words = 35;
    on_each_engine(|board| {
        for table in [0x01, 0x02, 0x04, 0x10, 0xCA, 0x7F] {
            let fill = |(address, byte)| Request::Write {
                address,
                data: vec![byte; 72],
            };
            exchange(board, &frames(&[&[HELLO], &planes.map(fill)[..]].concat())).unwrap();
            execute(
                board,
                run,
                &[
                    Step::Logic {
                        table,
                        target,
                        left,
                        right,
                    },
                    Step::Return,
                ],
            );
            let read = frames(&[
                HELLO,
                Request::Read {
                    address: target,
                    length: 72,
                },
            ]);
            let expected = [vec![table; 70], vec![0xF0; 2]].concat();
            assert_eq!(
                replies(&exchange(board, &read).unwrap())[1],
                Some(Reply::Data(expected))
            );
        }
    });
}

#[test]
fn write_protection_is_lifted_only_for_a_writable_run() {
    on_each_engine(|board| {
        for writable in [false, true, false] {
            let mut run = Run::new(0, slowest_mode());
            run.writable = writable;
            let read = Step::Expect { mask: 0, value: 0 };
            let outcome = execute(
                board,
                run,
                &[Step::Command(command::STATUS), read, Step::Return],
            );
            assert_eq!(outcome.status & status::WRITABLE != 0, writable);
        }
    });
}

#[test]
fn a_pace_too_fast_for_the_die_is_named() {
    on_each_engine(|board| {
        let steps = [Step::Command(command::STATUS), Step::Return];
        execute(board, Run::new(0, slowest_mode()), &steps);
        assert_eq!(board.die.violation(), None);
        execute(board, Run::new(0, BusTiming::default()), &steps);
        let violation = board.die.violation().unwrap();
        assert_eq!((violation.timing, violation.seen_ps), (Timing::Wp, 41_667));
    });
}

#[test]
fn the_counter_never_leaves_memory() {
    on_each_engine(|board| {
        for (start, step, stop) in [
            (0xFFFC, Step::Return, Stop::Finished),
            (0xFFFC, Step::Delay(0), Stop::BadStep),
            (0xFFFD, Step::Return, Stop::BadStep),
        ] {
            let outcome = execute(board, Run::new(start, slowest_mode()), &[step]);
            assert_eq!((outcome.stop, outcome.step), (stop, start));
        }
    });
}

#[test]
fn a_long_run_sends_heartbeats() {
    on_each_engine(|board| {
        // The run's other cycles are its lead of one and the six of each step.
        for (short_by, beats) in [(14, 1), (13, 2)] {
            let steps = [
                Step::Delay(2 * HEARTBEAT_CYCLES as u32 - short_by),
                Step::Return,
            ];
            let bytes = session(Run::new(0, BusTiming::default()), &steps);
            let answer = replies(&exchange(board, &bytes).unwrap());
            assert_eq!(answer.iter().filter(|reply| reply.is_none()).count(), beats);
            assert!(matches!(answer.last(), Some(Some(Reply::Ran(_)))));
        }
    });
}

#[test]
fn a_reset_ends_the_run_and_the_session_but_keeps_the_memory() {
    on_each_engine(|board| {
        let steps = [Step::Delay(u32::MAX); 4];
        board.receive(&session(Run::new(0, slowest_mode()), &steps));
        for _ in 0..2 {
            assert!(board.advance(&mut Vec::new()).unwrap());
        }
        board.reset();
        let read = Request::Read {
            address: 0,
            length: 32,
        };
        let bytes = [frame(3, &read), frames(&[HELLO, read])].concat();
        let answer = replies(&exchange(board, &bytes).unwrap());
        let (reason, expected) = (Refusal::NoSession, 0);
        assert_eq!(answer[0], Some(Reply::Refused { reason, expected }));
        assert_eq!(answer[2], Some(Reply::Data(bytes_of(&steps))));
    });
}

#[test]
fn endless_delays_end_in_an_error() {
    let slow = BoardConfig {
        clock_hz: 1_000_000,
        ..config(Engine::Fast)
    };
    let call = Step::Call {
        routine: 4 * 64,
        argument: 0,
    };
    let steps = [
        &[call; 64][..],
        &[Step::Delay(u32::MAX); 63],
        &[Step::Return],
    ]
    .concat();
    let result = exchange(
        &mut board(&slow),
        &session(Run::new(0, slowest_mode()), &steps),
    );
    assert!(matches!(result, Err(BoardError::OutOfTime)));
}

#[test]
fn impossible_settings_are_refused() {
    let default = BoardConfig::default;
    for (config, named) in [
        (
            BoardConfig {
                clock_hz: 0,
                ..default()
            },
            "1 MHz to 1 GHz",
        ),
        (
            BoardConfig {
                cycles_per_bit: 3,
                ..default()
            },
            "4 clock cycles",
        ),
        (
            BoardConfig {
                rtl_dir: Some("rtl".into()),
                ..default()
            },
            "must be rtl",
        ),
        (
            BoardConfig {
                rtl_dir: Some("absent".into()),
                ..config(Engine::Rtl)
            },
            "from absent",
        ),
        (
            BoardConfig {
                rtl_dir: Some("src".into()),
                ..config(Engine::Rtl)
            },
            "no .v or .sv file",
        ),
    ] {
        let error = Board::new(&config, die(false)).unwrap_err();
        assert!(
            error.to_string().contains(named) && !error.is_device_fault(),
            "{error}"
        );
    }
}
