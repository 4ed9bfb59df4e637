//! `sequencer.v`: executes a schedule, with at most one memory access a cycle.

use crate::controller::{LAST_STEP, Memory, Outputs, apply_table};
use flashrig_protocol::{BusTiming, Run, Step, Stop};

/// In the order of [`Probe::RUN_STATES`](crate::controller::Probe::RUN_STATES).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Idle,
    Select,
    Fetch,
    Decode,
    Lead,
    WriteLow,
    WriteHigh,
    ReadLow,
    ReadHigh,
    Tail,
    Poll,
    Delay,
    Logic,
    Count,
    Stamp,
}

mod opcode {
    pub const RETURN: u8 = 0;
    pub const COMMAND: u8 = 1;
    pub const ADDRESS: u8 = 2;
    pub const VALUE: u8 = 3;
    pub const DATA_IN: u8 = 4;
    pub const DATA_OUT: u8 = 5;
    pub const WAIT_READY: u8 = 6;
    pub const DELAY: u8 = 7;
    pub const LOGIC: u8 = 8;
    pub const COUNT: u8 = 9;
    pub const CALL: u8 = 10;
    pub const EXPECT: u8 = 11;
    pub const STAMP: u8 = 12;
}

const DESELECTED: u32 = Outputs::AT_REST.0 & Outputs::ONFI;

/// The pins that a write cycle sets up and holds.
const LATCHED: u32 = Outputs::CLE | Outputs::ALE | Outputs::DQ_OE | Outputs::DQ;

pub(super) struct Sequencer {
    pub state: State,
    /// The ONFI bits of [`Outputs`].
    pub pins: u32,
    pub stop: Stop,
    pub counter: u16,
    pub status: u8,
    pub cycles: u64,
    run: Run,
    /// The step: its opcode, the byte beside it, and its other words.
    opcode: u8,
    a: u8,
    x: u16,
    y: u16,
    z: u16,
    /// Further cycles that this state lasts.
    timer: u8,
    /// The memory access within a fetch, a stamp or one word of a plane.
    phase: u8,
    /// Bus cycles not yet begun, or plane words not yet finished.
    remaining: u16,
    /// Cycles still to wait.
    countdown: u32,
    high_byte: bool,
    /// Words read and not yet used.
    held: [u16; 3],
    return_to: Option<u16>,
    argument: u32,
}

impl Default for Sequencer {
    fn default() -> Self {
        Self {
            state: State::Idle,
            pins: DESELECTED,
            stop: Stop::Finished,
            counter: 0,
            status: 0,
            cycles: 0,
            run: Run::new(0, BusTiming::default()),
            opcode: 0,
            a: 0,
            x: 0,
            y: 0,
            z: 0,
            timer: 0,
            phase: 0,
            remaining: 0,
            countdown: 0,
            high_byte: false,
            held: [0; _],
            return_to: None,
            argument: 0,
        }
    }
}

impl Sequencer {
    #[inline]
    pub fn running(&self) -> bool {
        self.state != State::Idle
    }

    /// The edge that leaves the idle state.
    pub fn start(&mut self, run: Run) {
        *self = Self {
            run,
            counter: self.counter,
            pins: DESELECTED & !Outputs::CE_N | if run.writable { Outputs::WP_N } else { 0 },
            ..Self::default()
        };
        self.enter(State::Select, run.timing.data_lead);
    }

    /// An edge during a run.
    #[inline(always)]
    pub fn edge(&mut self, memory: &mut Memory, dq: u8, ready: bool) {
        self.cycles += 1;
        if self.timer != 0 {
            self.timer -= 1;
            return;
        }
        match self.state {
            State::Idle => {}
            State::Select => self.jump(self.run.start),
            State::Fetch => self.fetch(memory),
            State::Decode => self.decode(memory),
            State::Lead => match self.opcode {
                opcode::VALUE | opcode::DATA_IN => self.write_or_finish(memory),
                opcode::WAIT_READY => self.state = State::Poll,
                _ => self.read_or_finish(),
            },
            State::WriteLow => {
                self.pins |= Outputs::WE_N;
                self.enter(State::WriteHigh, self.run.timing.write_high);
            }
            State::WriteHigh => self.write_or_finish(memory),
            State::ReadLow => {
                self.pins |= Outputs::RE_N;
                self.held[0] = if self.high_byte {
                    u16::from_le_bytes([self.held[0] as u8, dq])
                } else {
                    dq.into()
                };
                self.enter(State::ReadHigh, self.run.timing.read_high);
            }
            State::ReadHigh => {
                match self.opcode {
                    opcode::EXPECT => self.status = self.held[0] as u8,
                    _ => memory.set_word(self.x, self.held[0]),
                }
                self.next_half_word();
                self.read_or_finish();
            }
            State::Tail
                if self.opcode == opcode::EXPECT && self.status & self.a != self.x as u8 =>
            {
                self.halt(Stop::Unexpected);
            }
            State::Tail => self.finish(),
            State::Poll if ready => self.finish(),
            State::Poll if self.countdown == 0 => self.halt(Stop::NeverReady),
            State::Delay if self.countdown == 1 => self.finish(),
            State::Poll | State::Delay => self.countdown -= 1,
            State::Logic => match self.next_phase() {
                0 => self.held[0] = memory.word(self.x),
                1 => self.held[1] = memory.word(self.y),
                2 => self.held[2] = memory.word(self.z),
                _ => {
                    memory.set_word(self.x, apply_table(self.a, self.held));
                    self.next_plane_word();
                }
            },
            State::Count => match self.next_phase() {
                0 => self.held[0] = memory.word(self.x),
                1 => self.held[1] = memory.word(self.y),
                2 => memory.set_word(self.x, self.held[0] ^ self.held[1]),
                _ => {
                    memory.set_word(self.y, self.held[0] & self.held[1]);
                    self.next_plane_word();
                }
            },
            State::Stamp => match self.next_phase() {
                0 => memory.set_word(self.x, self.y),
                _ => {
                    memory.set_word(self.x.wrapping_add(1), self.z);
                    self.finish();
                }
            },
        }
    }

    fn fetch(&mut self, memory: &Memory) {
        let word = memory.word(self.counter.wrapping_add(self.phase.into()));
        match self.next_phase() {
            0 => [self.opcode, self.a] = word.to_le_bytes(),
            1 => self.x = word,
            2 => self.y = word,
            3 => self.z = word,
            _ => (self.phase, self.state) = (0, State::Decode),
        }
    }

    #[inline(never)]
    fn decode(&mut self, memory: &Memory) {
        let timing = self.run.timing;
        if self.counter > LAST_STEP || self.counter == LAST_STEP && self.opcode != opcode::RETURN {
            return self.halt(Stop::BadStep);
        }
        self.high_byte = false;
        self.countdown = self.wide();
        self.remaining = match self.opcode {
            opcode::ADDRESS | opcode::VALUE => u16::from(self.a & 3) + 1,
            opcode::DATA_IN | opcode::DATA_OUT => self.y,
            opcode::LOGIC | opcode::COUNT => self.run.plane_words,
            _ => 1,
        };
        match self.opcode {
            opcode::RETURN => match self.return_to.take() {
                Some(address) => self.jump(address),
                None => self.halt(Stop::Finished),
            },
            opcode::ADDRESS | opcode::VALUE if self.source().is_none() => self.halt(Stop::BadStep),
            opcode::COMMAND | opcode::ADDRESS => self.write_or_finish(memory),
            opcode::VALUE | opcode::DATA_IN => self.enter(State::Lead, timing.data_lead),
            opcode::DATA_OUT | opcode::EXPECT => self.enter(State::Lead, timing.read_lead),
            opcode::WAIT_READY => self.enter(State::Lead, timing.busy_lead),
            opcode::DELAY if self.countdown == 0 => self.finish(),
            opcode::DELAY => self.state = State::Delay,
            opcode::LOGIC | opcode::COUNT if self.remaining == 0 => self.finish(),
            opcode::LOGIC => self.state = State::Logic,
            opcode::COUNT => self.state = State::Count,
            opcode::CALL if self.return_to.is_none() => {
                (self.return_to, self.argument) = (Some(self.counter + Step::WORDS), self.wide());
                self.jump(self.x);
            }
            opcode::STAMP => {
                let before_this_cycle = self.cycles - 1;
                (self.y, self.z) = (before_this_cycle as u16, (before_this_cycle >> 16) as u16);
                self.state = State::Stamp;
            }
            _ => self.halt(Stop::BadStep),
        }
    }

    fn wide(&self) -> u32 {
        u32::from(self.z) << 16 | u32::from(self.y)
    }

    /// The value that an address or value step takes its bytes from.
    fn source(&self) -> Option<u32> {
        match self.a >> 4 & 3 {
            0 => Some(self.wide()),
            1 => Some(self.run.row),
            2 => Some(self.argument),
            _ => None,
        }
    }

    #[inline]
    fn write_or_finish(&mut self, memory: &Memory) {
        self.pins &= !LATCHED;
        if self.remaining == 0 {
            return self.finish();
        }
        let (latch, byte) = match self.opcode {
            opcode::COMMAND => (Outputs::CLE, self.a),
            opcode::DATA_IN => {
                let byte = memory.word(self.x).to_le_bytes()[usize::from(self.high_byte)];
                self.next_half_word();
                (0, byte)
            }
            opcode::ADDRESS => (Outputs::ALE, self.next_source_byte()),
            _ => (0, self.next_source_byte()),
        };
        self.pins &= !Outputs::WE_N;
        self.pins |= latch | Outputs::DQ_OE | u32::from(byte) << Outputs::DQ_SHIFT;
        self.remaining -= 1;
        self.enter(State::WriteLow, self.run.timing.write_low);
    }

    fn next_source_byte(&mut self) -> u8 {
        const LANE: u8 = 0b1100;
        let byte = self.source().unwrap_or(0).to_le_bytes()[usize::from(self.a & LANE) >> 2];
        self.a = self.a & !LANE | self.a.wrapping_add(1 << 2) & LANE;
        byte
    }

    #[inline]
    fn read_or_finish(&mut self) {
        if self.remaining == 0 {
            return self.enter(State::Tail, self.run.timing.read_tail);
        }
        self.pins &= !Outputs::RE_N;
        self.remaining -= 1;
        self.enter(State::ReadLow, self.run.timing.read_low);
    }

    fn next_phase(&mut self) -> u8 {
        self.phase += 1;
        self.phase - 1
    }

    fn next_half_word(&mut self) {
        self.x = self.x.wrapping_add(self.high_byte.into());
        self.high_byte ^= true;
    }

    fn next_plane_word(&mut self) {
        [self.x, self.y, self.z] = [self.x, self.y, self.z].map(|word| word.wrapping_add(1));
        (self.phase, self.remaining) = (0, self.remaining - 1);
        if self.remaining == 0 {
            self.finish();
        }
    }

    fn enter(&mut self, state: State, further_cycles: u8) {
        (self.state, self.timer) = (state, further_cycles);
    }

    fn jump(&mut self, address: u16) {
        (self.counter, self.phase, self.state) = (address, 0, State::Fetch);
    }

    fn finish(&mut self) {
        self.jump(self.counter + Step::WORDS);
    }

    fn halt(&mut self, stop: Stop) {
        (self.stop, self.pins, self.state) = (stop, DESELECTED, State::Idle);
    }
}
