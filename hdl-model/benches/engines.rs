//! One page's work on each engine of the controller, die included:
//! `cargo bench -p flashrig-model --bench engines`.

use flashrig_model::board::{Board, BoardConfig, BoardError, Engine};
use flashrig_model::die::{Die, DieConfig, Law};
use flashrig_protocol::frame::{Deframer, Received, encode_request};
use flashrig_protocol::onfi::{FASTEST_MODE, command, feature};
use flashrig_protocol::{
    BusTiming, Bytes, MAX_DATA, Reply, Request, Run, Source, Step, Stop, VERSION,
};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::time::{Duration, Instant};

const PAGE_BYTES: u16 = 2048;
const PLANE_WORDS: u16 = PAGE_BYTES / 2;

/// Each round is a pulse, six senses and twelve plane operations.
const ROUNDS: u32 = 25;

/// The planes that go to the controller before a page, and come back after it.
const DATA_PLANES: u16 = 4;

const SENSE: u16 = 0x1000;
const PULSE: u16 = 0x1100;
const SET_MODE: u16 = 0x1200;

const PATIENCE: Duration = Duration::from_secs(1);

fn plane(index: u16) -> u16 {
    0x2000 + index * PLANE_WORDS
}

fn set_feature(address: u8, value: Source) -> [Step; 4] {
    [
        Step::Command(command::SET_FEATURES),
        Step::Address(Bytes::literal(address)),
        Step::Value(Bytes::new(value, 0, 4)),
        Step::WaitReady(u32::MAX),
    ]
}

fn routine(feature: u8, opcode: u8, rest: [Step; 3]) -> Vec<Step> {
    let page = [
        Step::Command(opcode),
        Step::Address(Bytes::new(Source::Literal(0), 0, 2)),
        Step::Address(Bytes::new(Source::Row, 0, 3)),
    ];
    [
        &set_feature(feature, Source::Argument)[..],
        &page,
        &rest,
        &[Step::Return],
    ]
    .concat()
}

fn writes(address: u16, bytes: &[u8]) -> Vec<Request> {
    let addresses = (address..).step_by(MAX_DATA / 2);
    let write = |(address, data): (u16, &[u8])| Request::Write {
        address,
        data: data.into(),
    };
    addresses.zip(bytes.chunks(MAX_DATA)).map(write).collect()
}

fn store(address: u16, steps: &[Step]) -> Vec<Request> {
    let words = steps.iter().flat_map(|step| step.encode());
    writes(
        address,
        &words.flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
}

fn schedule() -> Vec<Request> {
    let (sensed, mask) = (plane(DATA_PLANES), plane(DATA_PLANES + 1));
    let (wait, length) = (Step::WaitReady(u32::MAX), PAGE_BYTES);
    let read = [
        Step::Command(command::READ_CONFIRM),
        wait,
        Step::DataOut {
            address: sensed,
            length,
        },
    ];
    let program = [
        Step::DataIn {
            address: mask,
            length,
        },
        Step::Command(command::PROGRAM_CONFIRM),
        wait,
    ];
    let mut steps = Vec::new();
    for round in 0..ROUNDS {
        for (sense, data) in (0..6).zip((0..DATA_PLANES).map(plane).cycle()) {
            steps.extend([
                Step::Call {
                    routine: SENSE,
                    argument: (round + sense) * 100_000,
                },
                Step::Logic {
                    table: 0x96,
                    target: mask,
                    left: sensed,
                    right: data,
                },
                Step::Count {
                    digit: data,
                    carry: sensed,
                },
            ]);
        }
        steps.push(Step::Call {
            routine: PULSE,
            argument: 200_000,
        });
    }
    steps.push(Step::Return);
    let mode = set_feature(feature::TIMING_MODE, Source::Literal(FASTEST_MODE.into()));
    [
        store(0, &steps),
        store(
            SENSE,
            &routine(feature::SENSE_THRESHOLD, command::READ, read),
        ),
        store(
            PULSE,
            &routine(feature::PULSE_AMPLITUDE, command::PROGRAM, program),
        ),
        store(SET_MODE, &[&mode[..], &[Step::Return]].concat()),
    ]
    .concat()
}

fn page(row: u32, timing: BusTiming) -> Vec<Request> {
    let mut data = vec![0; usize::from(DATA_PLANES * PAGE_BYTES)];
    Xoshiro256PlusPlus::seed_from_u64(row.into()).fill_bytes(&mut data);
    let mut run = Run::new(0, timing);
    (run.plane_words, run.row, run.writable) = (PLANE_WORDS, row, true);
    let length = MAX_DATA as u16;
    let addresses = (plane(0)..plane(DATA_PLANES)).step_by(MAX_DATA / 2);
    let reads = addresses.map(|address| Request::Read { address, length });
    [
        writes(plane(0), &data),
        vec![Request::Run(run)],
        reads.collect(),
    ]
    .concat()
}

/// The time that the board takes over the requests, and the cycles that it simulates.
fn exchange(board: &mut Board, requests: &[Request]) -> Result<(Duration, u64), BoardError> {
    let (mut line, mut answer) = (Vec::new(), Vec::new());
    encode_request(0, &Request::Hello { version: VERSION }, &mut line);
    for (sequence, request) in (1..).zip(requests) {
        encode_request(sequence, request, &mut line);
    }
    let (start, first_cycle) = (Instant::now(), board.cycles());
    board.receive(&line);
    while board.advance(&mut answer)? {}
    let elapsed = start.elapsed();

    let (mut deframer, mut unread) = (Deframer::default(), &answer[..]);
    while let Some(received) = deframer.next_reply(&mut unread) {
        match received {
            Received::Message(_, Reply::Ran(outcome)) => assert_eq!(outcome.stop, Stop::Finished),
            Received::Message(_, Reply::Refused { reason, .. }) => panic!("{reason}"),
            _ => {}
        }
    }
    assert_eq!(board.die_mut().violation(), None);
    Ok((elapsed, board.cycles() - first_cycle))
}

/// The quickest of a second's worth of pages.
fn measure(engine: Engine) -> Result<(Duration, u64), BoardError> {
    let (mut config, mut die) = (BoardConfig::default(), DieConfig::default());
    config.engine = engine;
    die.law = Law::Uniform {
        epsilon: 0.3,
        delta: 0.5,
    };
    let mut board = Board::new(&config, Die::new(&die, 1).expect("the die is valid"))?;
    let timing = |mode| BusTiming::for_mode(mode, config.clock_hz).expect("the clock is slow");
    exchange(&mut board, &schedule())?;
    exchange(&mut board, &[Request::Run(Run::new(SET_MODE, timing(0)))])?;

    let (start, mut best) = (Instant::now(), (Duration::MAX, 0));
    for row in (0..256).take_while(|&row| row < 5 || start.elapsed() < PATIENCE) {
        best = best.min(exchange(&mut board, &page(row, timing(FASTEST_MODE)))?);
    }
    Ok(best)
}

fn main() -> Result<(), BoardError> {
    let verilator = measure(Engine::Rtl)
        .inspect_err(|error| eprintln!("{error}"))
        .ok();
    let rows = [
        ("fast", Some(measure(Engine::Fast)?)),
        ("tick", Some(measure(Engine::Tick)?)),
        ("rtl", verilator),
    ];
    println!("engine    ms a page   million cycles a second   times rtl");
    for (name, (time, cycles)) in rows
        .into_iter()
        .filter_map(|(name, row)| Some((name, row?)))
    {
        let (seconds, millions) = (time.as_secs_f64(), cycles as f64 / 1e6);
        let ratio = verilator.map(|(rtl, _)| format!("{:.1}", rtl.as_secs_f64() / seconds));
        let (milliseconds, rate, ratio) =
            (1e3 * seconds, millions / seconds, ratio.unwrap_or_default());
        println!("{name:6} {milliseconds:12.3} {rate:25.1} {ratio:>11}");
    }
    Ok(())
}
