//! The timing checker, and bursts against single edges.

use flashrig_protocol::onfi::{Timing, feature};

use super::*;

/// A pin changing, some picoseconds after the last one did.
type Edge = (u64, fn(&mut Pins));

const LONG: u64 = 1_000_000;
const WE_LOW: fn(&mut Pins) = |pins| pins.we_n = false;
const WE_HIGH: fn(&mut Pins) = |pins| pins.we_n = true;
const RE_LOW: fn(&mut Pins) = |pins| pins.re_n = false;
const RE_HIGH: fn(&mut Pins) = |pins| pins.re_n = true;
const CLE: fn(&mut Pins) = |pins| pins.cle ^= true;
const ALE: fn(&mut Pins) = |pins| pins.ale ^= true;
const CE: fn(&mut Pins) = |pins| pins.ce_n ^= true;
const WP: fn(&mut Pins) = |pins| pins.wp_n ^= true;
const DQ: fn(&mut Pins) = |pins| pins.dq = Some(command::RESET);
const STATUS: fn(&mut Pins) = |pins| pins.dq = Some(command::STATUS);
const RELEASE: fn(&mut Pins) = |pins| pins.dq = None;

/// Showing its status.
fn in_mode(mode: u8) -> Rig {
    let mut rig = after_reset(rig(|_| {}));
    rig.set_feature(feature::TIMING_MODE, [mode, 0, 0, 0]);
    rig.command(command::STATUS);
    rig.now += LONG;
    rig
}

fn play(rig: &mut Rig, edges: &[Edge]) {
    for (wait, change) in edges {
        rig.now += wait;
        change(&mut rig.pins);
        rig.die.drive(rig.now, rig.pins);
    }
}

/// Restated from the Linux kernel's `nand_timings.c`, for those that the monitor lacks.
fn limit(name: &str, mode: u8) -> u64 {
    let modes = match name {
        "tCEH" => [20; 6],
        "tWW" => [100; 6],
        "tIR" => [10, 0, 0, 0, 0, 0],
        "tRHZ" => [200, 100, 100, 100, 100, 100],
        "tCHZ" => [100, 50, 50, 50, 30, 30],
        _ => {
            [name.parse::<Rule>()
                .unwrap()
                .timing()
                .unwrap()
                .nanoseconds(mode); 6]
        }
    };
    u64::from(modes[usize::from(mode)]) * 1000
}

/// Plays a waveform in which one timing lasts `span` and every other rule is kept.
fn exercise(rig: &mut Rig, name: &str, mode: u8, span: u64) {
    let (wp, rp) = (limit("tWP", mode), limit("tRP", mode));
    let write = [(LONG, WE_LOW), (LONG, WE_HIGH)];
    let read = [(LONG, RE_LOW), (LONG, RE_HIGH)];
    let status = [(LONG, CLE), (0, STATUS)];
    let mut address_of = |opcode| {
        rig.command(opcode);
        [(LONG, ALE), (0, STATUS)]
    };
    let setup = |other, pin| vec![(LONG, other), (LONG, WE_LOW), (LONG, pin), (span, WE_HIGH)];
    let hold = |latch: [Edge; 2], pin| [&latch[..], &write, &[(span, pin)]].concat();
    let after = |first: &[Edge], rest: &[Edge]| [first, rest].concat();
    let edges = match name {
        "tWC" => after(
            &status,
            &[(LONG, WE_LOW), (wp, WE_HIGH), (span - wp, WE_LOW)],
        ),
        "tRC" => vec![(LONG, RE_LOW), (rp, RE_HIGH), (span - rp, RE_LOW)],
        "tWP" => after(&status, &[(LONG, WE_LOW), (span, WE_HIGH)]),
        "tRP" => vec![(LONG, RE_LOW), (span, RE_HIGH)],
        "tWH" => hold(status, WE_LOW),
        "tREH" => after(&read, &[(span, RE_LOW)]),
        "tRHW" => after(&read, &[(span, WE_LOW)]),
        "tRHZ" => after(&read, &[(span, DQ)]),
        "tCHZ" => vec![(LONG, RE_LOW), (LONG, CE), (span, DQ)],
        "tWHR" => {
            let turn = [(20_000, CLE), (0, RELEASE), (span - 20_000, RE_LOW)];
            [&status[..], &write, &turn].concat()
        }
        "tCLS" => setup(STATUS, CLE),
        "tDS" => setup(CLE, STATUS),
        "tALS" => {
            address_of(command::READ_ID);
            setup(STATUS, ALE)
        }
        "tCS" => after(&status, &setup(CE, CE)),
        "tCLH" => hold(status, CLE),
        "tALH" => hold(address_of(command::READ_ID), ALE),
        "tDH" => hold(status, DQ),
        "tCH" => hold(status, CE),
        "tAR" => vec![(LONG, ALE), (LONG, ALE), (span, RE_LOW)],
        "tCLR" => vec![(LONG, CLE), (LONG, CLE), (span, RE_LOW)],
        "tIR" => vec![(LONG, DQ), (LONG, RELEASE), (span, RE_LOW)],
        "tCEH" => vec![(LONG, CE), (span, CE)],
        "tWW" => vec![(LONG, WP), (span, WE_LOW)],
        "tWB" => hold([(LONG, CLE), (0, DQ)], WE_LOW),
        "tADL" => {
            let data = [(20_000, ALE), (span - 20_000 - wp, WE_LOW), (wp, WE_HIGH)];
            [&address_of(command::SET_FEATURES)[..], &write, &data].concat()
        }
        "tRR" => {
            rig.ask(command::GET_FEATURES, feature::TIMING_MODE, 0);
            rig.now = rig.die.busy_span().end;
            vec![(span, RE_LOW)]
        }
        "tCCS" => {
            rig.command(command::CHANGE_READ_COLUMN);
            rig.address(&[0, 0]);
            rig.command(command::CHANGE_READ_COLUMN_CONFIRM);
            vec![(span - rig::STROBE.high_ps, RE_LOW)]
        }
        _ => unreachable!("{name} has no waveform"),
    };
    play(rig, &edges);
}

#[test]
fn every_timing_passes_at_its_limit_and_is_named_alone_a_picosecond_under() {
    let timings = Rule::all().filter(|&rule| rule.index() < Rule::TIMED && rule != Rule::BUSY);
    for (rule, mode) in timings.flat_map(|rule| (0..=5).map(move |mode| (rule, mode))) {
        let played = |span| {
            let mut rig = in_mode(mode);
            exercise(&mut rig, rule.name(), mode, span);
            rig
        };
        let limit = limit(rule.name(), mode);
        let kept = played(limit).die;
        assert_eq!(kept.log().breaches(), [], "{rule} in mode {mode}");
        let slack = kept.slack().into_iter().find(|slack| slack.rule == rule);
        assert_eq!(slack.unwrap().slack_ps(), 0, "{rule} in mode {mode}");
        let Some(short) = limit.checked_sub(1) else {
            continue;
        };
        let Rig { die, now, .. } = played(short);
        let [breach] = die.log().breaches() else {
            panic!("{rule} in mode {mode}: {:#?}", die.log());
        };
        let found = (
            breach.rule,
            breach.seen_ps,
            breach.required_ps,
            breach.time_ps,
        );
        assert_eq!(found, (rule, Some(short), Some(limit), now));
        let monitor = die
            .violation()
            .map(|found| (found.timing, found.mode, found.seen_ps));
        assert_eq!(monitor, rule.timing().map(|timing| (timing, mode, short)));
    }
}

#[test]
fn a_violation_is_a_sentence_with_both_values() {
    let mut rig = in_mode(0);
    exercise(&mut rig, "tWP", 0, 49_999);
    assert_eq!(
        rig.die.log().breaches()[0].message,
        "tWP (WE# low) was 49.999 ns, where the chip needs 50 ns in timing mode 0."
    );
}

#[test]
fn a_start_mode_holds_from_power_up_and_after_a_reset() {
    for (start_mode, broken) in [(0, 1), (5, 0)] {
        let mut rig = after_reset(rig(|die| die.start_mode = start_mode));
        exercise(&mut rig, "tWP", 5, 10_000);
        assert_eq!(rig.die.log().total(), broken);
    }
}

#[test]
fn pins_that_are_all_low_at_time_0_are_no_cycle() {
    let mut rig = rig(|_| {});
    rig.die.drive(
        0,
        Pins {
            we_n: false,
            re_n: false,
            wp_n: false,
            ..rig.pins
        },
    );
    rig.die.drive(
        1000,
        Pins {
            re_n: false,
            ..rig.pins
        },
    );
    rig.die.drive(2000, rig.pins);
    assert_clean(&after_reset(rig));
}

#[test]
fn access_while_busy_is_named_and_ignored() {
    let accesses: [fn(&mut Rig); 2] = [|rig| rig.program(1, &[0]), |rig| drop(rig.data_out(1))];
    for access in accesses {
        let mut rig = rig(|_| {});
        rig.start(command::ERASE, 0);
        rig.command(command::ERASE_CONFIRM);
        access(&mut rig);
        assert_eq!(rig.die.violation().unwrap().timing, Timing::Busy);
        rig.wait();
        assert_eq!(rig.read(1)[0], 0xFF);
    }
}

#[test]
fn data_is_valid_from_trea_to_trhoh() {
    let mut rig = in_mode(5);
    let status = rig.status();
    play(&mut rig, &[(LONG, RE_LOW), (10_000, RE_HIGH)]);
    let valid = [5_999, 6_000, 15_000, 15_001].map(|ps| rig.die.data(rig.now + ps) == status);
    assert_eq!(valid, [false, true, true, false]);
}

#[test]
fn a_reset_is_judged_by_the_mode_that_it_leaves() {
    let mut rig = in_mode(5);
    play(&mut rig, &[(0, CLE), (0, DQ), (0, WE_LOW)]);
    play(&mut rig, &[(10_000, WE_HIGH), (5_000, CLE)]);
    rig.wait();
    assert_eq!(rig.die.violation(), None);
    play(&mut rig, &[(0, WE_LOW), (10_000, WE_HIGH)]);
    assert_eq!(rig.die.violation().unwrap().mode, 0);
}

#[test]
fn bursts_equal_single_edges_at_any_pace() {
    let mut rng = rng(1);
    let mut clean_runs = 0;
    for _ in 0..1500 {
        let mode = rng.random_range(0..=5);
        let strobe = Strobe {
            low_ps: rng.random_range(5_000..70_000),
            high_ps: rng.random_range(3_000..70_000),
        };
        let period = strobe.low_ps + strobe.high_ps;
        let bytes: Vec<u8> = (0..rng.random_range(1..24))
            .map(|_| rng.random_range(0..2))
            .collect();
        let [lead, tail] = [0; 2].map(|_| rng.random_range(0..300_000));
        let busy_left = rng.random_range(0..2) * rng.random_range(0..500_000);

        let [by_edges, by_bursts] = [false, true].map(|burst| {
            let mut rig = rig(|die| (die.geometry.page_bytes, die.geometry.spare_bytes) = (16, 0));
            rig.set_feature(feature::TIMING_MODE, [mode, 0, 0, 0]);
            rig.start(command::PROGRAM, 0);
            rig.now += lead;
            if burst {
                rig.die.write_burst(rig.now, strobe, &bytes);
                rig.now += bytes.len() as u64 * period;
            } else {
                for &byte in &bytes {
                    rig.pins.dq = Some(byte);
                    play(&mut rig, &[(0, WE_LOW), (strobe.low_ps, WE_HIGH)]);
                    rig.now += strobe.high_ps;
                }
            }
            rig.pins.dq = None;
            play(&mut rig, &[(tail, CLE), (0, CLE)]);
            rig.command(command::PROGRAM_CONFIRM);
            rig.wait();

            rig.start(command::READ, 0);
            rig.command(command::READ_CONFIRM);
            rig.wait();
            rig.now = rig.now + lead - busy_left;
            let mut read = vec![0; bytes.len()];
            if burst {
                rig.die.read_burst(rig.now, strobe, &mut read);
                rig.now += read.len() as u64 * period;
            } else {
                for byte in &mut read {
                    play(&mut rig, &[(0, RE_LOW), (strobe.low_ps, RE_HIGH)]);
                    *byte = rig.die.data(rig.now);
                    rig.now += strobe.high_ps;
                }
            }
            let held = rig.die.data(rig.now);
            play(&mut rig, &[(tail, RE_LOW), (LONG, RE_HIGH)]);
            let counts: Vec<_> = Rule::all().map(|rule| rig.die.log().count(rule)).collect();
            (
                read,
                held,
                rig.die.data(rig.now),
                rig.die.violation(),
                counts,
            )
        });
        assert_eq!(by_edges, by_bursts);
        clean_runs += u32::from(by_edges.3.is_none());
    }
    assert!((200..1300).contains(&clean_runs), "{clean_runs}");
}

#[test]
fn whole_write_cycles_equal_single_edges_at_any_pace() {
    let mut rng = rng(2);
    let mut clean_runs = 0;
    for _ in 0..1500 {
        let mode = rng.random_range(0..=5);
        let strobe = Strobe {
            low_ps: rng.random_range(5_000..70_000),
            high_ps: rng.random_range(3_000..70_000),
        };
        let value = [0; 4].map(|_| rng.random_range(0..2));
        let gaps = [0; 4].map(|_| rng.random_range(0..2) * rng.random_range(0..700_000));
        // Pins that are not at rest take the way edge by edge.
        let first_dq = rng.random_ratio(1, 8).then_some(command::SET_FEATURES);
        let steps: [(bool, bool, &[u8]); 4] = [
            (true, false, &[command::SET_FEATURES]),
            (false, true, &[feature::SENSE_THRESHOLD]),
            (false, false, &value),
            (true, false, &[command::STATUS]),
        ];

        let [by_edges, whole] = [false, true].map(|is_whole| {
            let mut rig = in_mode(mode);
            let resting = Pins {
                ce_n: false,
                ..Pins::IDLE
            };
            let (die, mut now) = (&mut rig.die, rig.now + LONG);
            let dq = first_dq;
            die.drive(now, Pins { dq, ..resting });
            for ((cle, ale, bytes), gap) in steps.into_iter().zip(gaps) {
                let mut pins = Pins {
                    cle,
                    ale,
                    ..resting
                };
                now += gap;
                if is_whole {
                    die.write_cycles(now, strobe, [resting, pins], bytes.iter().copied());
                    now += bytes.len() as u64 * strobe.period_ps();
                    continue;
                }
                for &byte in bytes {
                    pins.dq = Some(byte);
                    die.drive(
                        now,
                        Pins {
                            we_n: false,
                            ..pins
                        },
                    );
                    die.drive(now + strobe.low_ps, pins);
                    now += strobe.period_ps();
                }
                die.drive(now, resting);
            }
            let breaches = die.log().breaches().to_vec();
            (breaches, die.slack(), die.busy_span())
        });
        assert_eq!(by_edges, whole);
        clean_runs += u32::from(by_edges.0.is_empty());
    }
    assert!((10..1300).contains(&clean_runs), "{clean_runs}");
}
