//! `fast`, which uses the protocol crate, against `tick`, which parses frames as hardware does.

use super::traffic::Traffic;
use super::*;
use crate::board::Waves;
use std::collections::BTreeSet;

/// The kinds of answer that some traffic has drawn.
#[derive(Default)]
pub struct Coverage(BTreeSet<String>);

impl Coverage {
    pub fn add(&mut self, answer: &[u8]) {
        self.0
            .extend(replies(answer).into_iter().map(|reply| match reply {
                None => "Heartbeat".into(),
                Some(Reply::Ran(outcome)) => format!("{:?}", outcome.stop),
                Some(Reply::Refused { reason, .. }) => format!("{reason:?}"),
                Some(_) => "Executed".into(),
            }));
    }

    pub fn assert_complete(&self) {
        let all = "BadStep Damaged Executed Finished Forgotten Heartbeat Malformed NeverReady \
                   NoSession OutOfOrder Unexpected";
        assert_eq!(Vec::from_iter(&self.0), Vec::from_iter(all.split(' ')));
    }
}

/// Waits for the die, because the engines differ in how long the line takes between runs.
fn settle(board: &mut Board) {
    let run = Run::new(0x6000, slowest_mode());
    execute(board, run, &[Step::WaitReady(1 << 16), Step::Return]);
    exchange(board, &frame(0x4000, &HELLO)).unwrap();
}

fn assert_alike(boards: &mut [Board; 2], traffic: &mut Traffic, coverage: &mut Coverage) {
    let bytes = traffic.episode();
    let [first, second] = boards.each_mut().map(|board| {
        // Frames must survive being cut anywhere.
        let pieces = bytes
            .chunks(997)
            .map(|piece| exchange(board, piece).unwrap());
        let answer = pieces.collect::<Vec<_>>().concat();
        let violation = board.die.violation();
        let violation = violation.map(|found| (found.timing, found.mode, found.seen_ps));
        settle(board);
        (answer, violation, board.die.pulses())
    });
    assert_eq!(replies(&first.0), replies(&second.0));
    assert_eq!(first, second);
    coverage.add(&first.0);
}

#[test]
fn fast_equals_tick_on_random_traffic() {
    let mut coverage = Coverage::default();
    for (seed, clock_hz) in (0..).zip([24_000_000, 1_000_000, 100_000_000, 333_333_333, 24_000_000])
    {
        let never_ready = seed == 4;
        let mut boards = [Engine::Fast, Engine::Tick].map(|engine| {
            let config = BoardConfig {
                clock_hz,
                cycles_per_bit: 4 + seed as u8 % 2,
                ..config(engine)
            };
            Board::new(&config, die(never_ready)).unwrap()
        });
        let mut traffic = Traffic::new(seed, clock_hz);
        for episode in 0..if never_ready { 10 } else { 150 } {
            if episode % 4 == 3 {
                boards.iter_mut().for_each(Board::reset);
            }
            assert_alike(&mut boards, &mut traffic, &mut coverage);
        }
        assert_eq!(boards[0].die.pulses() == 0, never_ready);
    }
    coverage.assert_complete();
}

#[test]
fn a_waveform_does_not_change_what_fast_answers() {
    let directory = tempfile::tempdir().unwrap();
    for seed in 0..12 {
        let mut waves = Waves::new(directory.path().join("fast.vcd"));
        waves.window = seed * 25_000..seed * 25_000 + 100;
        let recording = BoardConfig {
            waves: Some(waves),
            ..config(Engine::Fast)
        };
        let mut boards = [board(&recording), board(&config(Engine::Fast))];
        let mut traffic = Traffic::new(seed, recording.clock_hz);
        for _ in 0..6 {
            assert_alike(&mut boards, &mut traffic, &mut Coverage::default());
        }
        boards[0].finish().unwrap();
    }
}

/// COBS has a special case where a frame ends with a full block, and another where it ends in zero.
#[test]
fn replies_of_every_length_are_framed_alike() {
    let (mut full_blocks, mut zeros) = (0, 0);
    let mut boards = [Engine::Fast, Engine::Tick].map(|engine| board(&config(engine)));
    let lengths = (240..=260).step_by(2).chain([2; 1000]);
    for (attempt, length) in (0..).zip(lengths) {
        let data = [vec![0], vec![9; length.into()]].concat()[..length.into()].into();
        let (address, sequence) = (0, 3 * attempt);
        let read = Request::Read { address, length };
        for data in [
            data,
            vec![9; length.into()],
            [vec![9, 0], vec![9; length.into()]].concat(),
        ] {
            let requests = [HELLO, Request::Write { address, data }, read.clone()];
            let numbered = (sequence..).zip(&requests);
            let bytes: Vec<_> = numbered
                .flat_map(|(number, request)| frame(number, request))
                .collect();
            let [fast, tick] = boards
                .each_mut()
                .map(|board| exchange(board, &bytes).unwrap());
            assert_eq!(fast, tick);
            full_blocks += usize::from(fast.iter().nth_back(255) == Some(&0xFF));
            zeros += usize::from(fast.ends_with(&[1, 0]));
        }
    }
    assert!(full_blocks > 0 && zeros > 0, "{full_blocks} and {zeros}");
}
