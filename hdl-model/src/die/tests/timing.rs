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
const DQ: fn(&mut Pins) = |pins| pins.dq = Some(command::RESET);

fn in_mode(mode: u8) -> Rig {
    let mut rig = rig(|_| {});
    rig.set_feature(feature::TIMING_MODE, [mode, 0, 0, 0]);
    rig.pins.dq = Some(command::STATUS);
    rig.now += LONG;
    rig.die.drive(rig.now, rig.pins);
    rig
}

fn play(rig: &mut Rig, edges: &[Edge]) {
    for (wait, change) in edges {
        rig.now += wait;
        change(&mut rig.pins);
        rig.die.drive(rig.now, rig.pins);
    }
}

fn limit(timing: Timing, mode: u8) -> u64 {
    u64::from(timing.nanoseconds(mode)) * 1000
}

/// Plays a waveform in which `timing` lasts `span` and every other rule is kept.
fn exercise(rig: &mut Rig, timing: Timing, mode: u8, span: u64) {
    use Timing::*;
    let (wp, rp) = (limit(Wp, mode), limit(Rp, mode));
    let write = [(LONG, WE_LOW), (LONG, WE_HIGH)];
    let read = [(LONG, RE_LOW), (LONG, RE_HIGH)];
    let setup = |pin| vec![(LONG, WE_LOW), (LONG, pin), (span, WE_HIGH)];
    let after = |cycle: [Edge; 2], pin| vec![cycle[0], cycle[1], (span, pin)];
    let edges = match timing {
        Wc => vec![(LONG, WE_LOW), (wp, WE_HIGH), (span - wp, WE_LOW)],
        Rc => vec![(LONG, RE_LOW), (rp, RE_HIGH), (span - rp, RE_LOW)],
        Wp => vec![(LONG, WE_LOW), (span, WE_HIGH)],
        Rp => vec![(LONG, RE_LOW), (span, RE_HIGH)],
        Wh => after(write, WE_LOW),
        Reh => after(read, RE_LOW),
        Whr => after(write, RE_LOW),
        Rhw => after(read, WE_LOW),
        Cls => setup(CLE),
        Als => setup(ALE),
        Ds => setup(DQ),
        Cs => vec![(LONG, CE), (LONG, WE_LOW), (LONG, CE), (span, WE_HIGH)],
        Clh => after(write, CLE),
        Alh => after(write, ALE),
        Dh => after(write, DQ),
        Ch => after(write, CE),
        Ar => vec![(LONG, ALE), (LONG, ALE), (span, RE_LOW)],
        Clr => vec![(LONG, CLE), (LONG, CLE), (span, RE_LOW)],
        Adl => {
            play(rig, &[(LONG, ALE), write[0], write[1]]);
            vec![(20_000, ALE), (span - 20_000 - wp, WE_LOW), (wp, WE_HIGH)]
        }
        Wb => [[(LONG, CLE), (0, DQ)], write]
            .concat()
            .into_iter()
            .chain([(span, WE_LOW)])
            .collect(),
        Rr => {
            rig.set_feature(feature::TIMING_MODE, [mode, 0, 0, 0]);
            vec![(span, RE_LOW)]
        }
        Ccs => {
            rig.command(command::CHANGE_READ_COLUMN);
            rig.address(&[0, 0]);
            rig.command(command::CHANGE_READ_COLUMN_CONFIRM);
            vec![(span - rig::STROBE.high_ps, RE_LOW)]
        }
        _ => unreachable!("{timing:?} is no span for the controller to keep"),
    };
    play(rig, &edges);
}

#[test]
fn every_rule_passes_at_its_limit_and_is_named_a_picosecond_under() {
    let spans = Timing::ALL
        .iter()
        .filter(|timing| ![Timing::Rea, Timing::Rhoh, Timing::Busy].contains(timing));
    for (&timing, mode) in spans.flat_map(|timing| (0..=5).map(move |mode| (timing, mode))) {
        let seen = |span| {
            let mut rig = in_mode(mode);
            exercise(&mut rig, timing, mode, span);
            let violation = rig.die.violation();
            violation.map(|found| (found.timing, found.mode, found.seen_ps))
        };
        let limit = limit(timing, mode);
        assert_eq!(seen(limit), None, "{timing:?} in mode {mode}");
        assert_eq!(seen(limit - 1), Some((timing, mode, limit - 1)));
    }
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
            (read, held, rig.die.data(rig.now), rig.die.violation())
        });
        assert_eq!(by_edges, by_bursts);
        clean_runs += u32::from(by_edges.3.is_none());
    }
    assert!((200..1300).contains(&clean_runs), "{clean_runs}");
}
