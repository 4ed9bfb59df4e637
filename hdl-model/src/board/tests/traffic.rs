//! Seeded random traffic: every step, every timing mode, and every way for a frame to be wrong.

use super::{bytes_of, frame};
use flashrig_protocol::frame::encode_raw;
use flashrig_protocol::onfi::{FASTEST_MODE, command, feature, status};
use flashrig_protocol::{BusTiming, Bytes, HEARTBEAT_CYCLES, MAX_DATA, Request, Run, Source, Step};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Steps lie well away from the data, which therefore never turns into an endless delay.
const SCHEDULE: u16 = 0x7FC0;
const ROUTINE: u16 = 0x7000;

/// Each episode works on these many words, across the end of memory or of one of its four RAMs.
const ARENA_WORDS: u16 = 384;
const ARENAS: [u16; 3] = [0xFF40, 0x3F40, 0xBF40];

pub struct Traffic {
    random: Xoshiro256PlusPlus,
    clock_hz: u32,
    sequence: u16,
    arena: u16,
    /// The frames of this episode that the controller executes.
    sent: Vec<Vec<u8>>,
    line: Vec<u8>,
}

impl Traffic {
    pub fn new(seed: u64, clock_hz: u32) -> Self {
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            clock_hz,
            sequence: 0,
            arena: 0,
            sent: Vec::new(),
            line: Vec::new(),
        }
    }

    /// A session that fits the receive buffer: it stores data and steps, runs them once, and reads
    /// the data back, with repeats and noise in between.
    pub fn episode(&mut self) -> Vec<u8> {
        self.sent.clear();
        self.arena = self.pick(&ARENAS);
        self.noise();
        let anywhere = self.random.random();
        self.sequence = self.pick(&[anywhere, 0xFFFD, 0x7FFD]);
        let version = self.random.random();
        self.request(&Request::Hello { version });

        let length = self.pick(&[0, 2, 64, 200, 200, 2 * ARENA_WORDS as usize, MAX_DATA]);
        let (address, data) = (self.address(), self.data(length));
        self.request(&Request::Write { address, data });
        let run = self.store_schedule();
        self.request(&Request::Run(run));
        let length = self.pick(&[0, 2, 2 * ARENA_WORDS, 2 * ARENA_WORDS, MAX_DATA as u16]);
        let address = self.arena;
        self.request(&Request::Read { address, length });
        std::mem::take(&mut self.line)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.random).unwrap()
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.random.random_ratio(1, odds)
    }

    /// Bytes with no zeros, some, or many, since COBS cares.
    fn data(&mut self, length: usize) -> Vec<u8> {
        let zeros = self.pick(&[0.0, 0.004, 0.3]);
        let mut byte = |_| match self.random.random_bool(zeros) {
            true => 0,
            false => self.random.random_range(1..=255),
        };
        (0..length).map(&mut byte).collect()
    }

    /// Often equal or close to another, so that planes overlap in every way.
    fn address(&mut self) -> u16 {
        let anywhere = self.random.random_range(0..ARENA_WORDS / 2);
        let offset = self.pick(&[0, 1, 31, 32, 33, 128, anywhere, anywhere]);
        self.arena.wrapping_add(offset)
    }

    fn request(&mut self, request: &Request) {
        let bytes = frame(self.sequence, request);
        self.line.extend(&bytes);
        if !matches!(request, Request::Hello { .. }) {
            self.sent.push(bytes);
        }
        self.sequence = self.sequence.wrapping_add(1);
        if self.one_in(3) {
            self.noise();
        }
    }

    /// Bytes that must not advance the session.
    fn noise(&mut self) {
        let short = |sent: &&Vec<u8>| sent.len() < 300;
        let earlier: Vec<_> = self.sent.iter().filter(short).cloned().collect();
        let earlier = earlier.choose(&mut self.random).cloned();
        let run = Request::Run(Run::new(SCHEDULE, BusTiming::default()));
        let mut bytes = frame(self.sequence, &run);
        let at = self.random.random_range(0..bytes.len() - 1);
        match self.random.random_range(0..12) {
            0 => bytes[at] ^= 1 << self.random.random_range(0..8),
            1 => drop(bytes.remove(at)),
            2 => drop(bytes.drain(at..bytes.len() - 1)),
            3 => {
                let length = self.pick(&[1, 5, 40, 40, 1100]);
                bytes = [self.data(length), vec![0]].concat();
            }
            4 => {
                let ahead = self.pick(&[1, 2, 0x7FFF, 0x8000, 0x9000]);
                bytes = frame(self.sequence.wrapping_add(ahead), &run);
            }
            5..8 => {
                bytes.clear();
                encode_raw(self.sequence, &self.malformed(), &mut bytes);
            }
            _ => bytes = earlier.unwrap_or(vec![0]),
        }
        self.line.extend(bytes);
    }

    /// A message that is one mistake away from a request.
    fn malformed(&mut self) -> Vec<u8> {
        let message = |tag: u32, body: &[u8]| [&tag.to_le_bytes(), body].concat();
        let write = |length: u64, data: usize| {
            message(
                1,
                &[&[0, 0], &length.to_le_bytes()[..], &vec![7; data]].concat(),
            )
        };
        let read = |length: u16| message(2, &[[0, 0], length.to_le_bytes()].concat());
        let mut run = [0; 17];
        run[8] = self.random.random_range(2..=255);
        match self.random.random_range(0..10) {
            0 => vec![0; self.random.random_range(0..6)],
            1 => message(1 << self.random.random_range(2..32), &[1, 0]),
            2 => message(0, &[1, 0, 0]),
            3 => write(3, 3),
            4 => write(self.pick(&[2, 6]), 4),
            5 => write(4 | 1 << self.random.random_range(3..64), 4),
            // The longest frame, and the shortest that is too long.
            6 => write(1026, self.pick(&[1024, 1025, 1026])),
            7 => read(self.pick(&[1, 1023, 1026, 2048, 0x8002])),
            8 => message(3, &vec![0; self.pick(&[16, 18])]),
            _ => message(3, &run),
        }
    }

    fn store_schedule(&mut self) -> Run {
        let mode = self.random.random_range(0..=FASTEST_MODE);
        let mut run = Run::new(SCHEDULE + self.random.random_range(0..8), self.timing(mode));
        run.plane_words = self.pick(&[0, 1, 31, 32, 33, 64, 100, 192]);
        run.row = self.random.random_range(0..4 * 64);
        run.writable = !self.one_in(6);

        if self.one_in(12) {
            run.start = self.random.random_range(0xFFF2..=0xFFFF);
            let last = self.pick(&[Step::Return, Step::Delay(2)]);
            self.store(
                run.start,
                bytes_of(&[Step::Delay(1), Step::Delay(0), last, last]),
            );
            return run;
        }
        let routine: Vec<_> = (0..2).flat_map(|_| self.piece(true)).collect();
        self.store(ROUTINE, bytes_of(&[routine, vec![Step::Return]].concat()));
        let mut steps = set_feature(feature::TIMING_MODE, Source::Literal(mode.into()));
        steps.extend(set_feature(feature::TIMING_MONITOR, Source::Literal(0)));
        if self.one_in(50) {
            steps.push(Step::Delay(HEARTBEAT_CYCLES as u32));
        }
        while steps.len() < 45 {
            steps.extend(self.piece(false));
        }
        let mut bytes = bytes_of(&[steps, vec![Step::Return]].concat());
        let last = bytes.len() - 8;
        match self.random.random_range(0..20) {
            0 => bytes[last] = self.pick(&[13, 15, 16, 0x21, 0x80, 0xFF]),
            1 => bytes[last..][..2].copy_from_slice(&[self.pick(&[2, 3]), 0x30]),
            _ => self.random.fill(&mut bytes[last + 1..]),
        }
        self.store(run.start, bytes);
        run
    }

    fn store(&mut self, address: u16, data: Vec<u8>) {
        self.request(&Request::Write { address, data });
    }

    /// Mostly the mode's own pace; otherwise a pace that is too fast, or slow in odd ways.
    fn timing(&mut self, mode: u8) -> BusTiming {
        let mut timing = BusTiming::for_mode(mode, self.clock_hz).unwrap();
        if self.one_in(3) {
            [
                timing.write_low,
                timing.write_high,
                timing.read_low,
                timing.read_high,
                timing.data_lead,
                timing.read_lead,
                timing.read_tail,
                timing.busy_lead,
            ] = [(); 8].map(|()| self.pick(&[0, 0, 0, 1, 1, 2, 3, 5, 9, 255]));
        }
        timing
    }

    /// One step, or one whole operation of the die.
    fn piece(&mut self, in_routine: bool) -> Vec<Step> {
        let (x, y, z) = (self.address(), self.address(), self.address());
        let (byte, wide): (u8, u32) = self.random.random();
        let length = self.pick(&[0, 1, 2, 3, 17, 64, 101, 600]);
        let source = self.pick(&[Source::Literal(wide), Source::Row, Source::Argument]);
        let bytes = Bytes::new(source, byte % 4, byte / 4 % 4 + 1);
        let level = self.pick(&[Source::Literal(wide % 3_000_000), Source::Argument]);
        let page = |opcode| {
            let column = Bytes::new(Source::Literal(0), 0, 2);
            let row = Bytes::new(Source::Row, 0, 3);
            vec![
                Step::Command(opcode),
                Step::Address(column),
                Step::Address(row),
            ]
        };
        let step = match self.random.random_range(0..40) {
            0..4 => {
                let confirm = Step::Command(command::PROGRAM_CONFIRM);
                let rest = vec![Step::DataIn { address: x, length }, confirm, WAIT];
                let amplitude = set_feature(feature::PULSE_AMPLITUDE, level);
                return [amplitude, page(command::PROGRAM), rest].concat();
            }
            4..8 => {
                let confirm = Step::Command(command::READ_CONFIRM);
                let rest = vec![confirm, WAIT, Step::DataOut { address: x, length }];
                let threshold = set_feature(feature::SENSE_THRESHOLD, level);
                return [threshold, page(command::READ), rest].concat();
            }
            8..10 => {
                let value = self.pick(&[status::READY, status::READY, status::READY, 0]);
                let mask = self.pick(&[status::READY, status::READY | status::FAILED]);
                return vec![Step::Command(command::STATUS), Step::Expect { mask, value }];
            }
            // A wait whose limit is near the die's busy time.
            10..12 => {
                let mut steps = set_feature(feature::SENSE_THRESHOLD, level);
                steps[3] = Step::WaitReady(wide % (self.clock_hz / 1_000_000));
                return steps;
            }
            12 => Step::Command(self.pick(&[byte, command::RESET, command::READ_ID])),
            13..15 => Step::Address(bytes),
            15..17 => Step::Value(bytes),
            17 => Step::DataIn { address: x, length },
            18 => Step::DataOut { address: x, length },
            19..22 => Step::Delay(self.pick(&[0, 1, 2, wide % 700])),
            22..25 => Step::Stamp(x),
            25..28 if !in_routine || self.one_in(4) => Step::Call {
                routine: ROUTINE,
                argument: self.pick(&[wide, wide % 3_000_000]),
            },
            28..32 => Step::Count { digit: x, carry: y },
            _ => Step::Logic {
                table: byte,
                target: x,
                left: y,
                right: z,
            },
        };
        vec![step]
    }
}

/// Long enough for everything but an erase.
const WAIT: Step = Step::WaitReady(70_000);

fn set_feature(address: u8, value: Source) -> Vec<Step> {
    vec![
        Step::Command(command::SET_FEATURES),
        Step::Address(Bytes::literal(address)),
        Step::Value(Bytes::new(value, 0, 4)),
        WAIT,
    ]
}
