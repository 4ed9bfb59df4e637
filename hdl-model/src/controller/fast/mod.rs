//! The `fast` engine: whole frames and whole steps, adding exactly the cycles that they take.

mod bus;
mod planes;
mod sequencer;

use super::{Memory, RECEIVE_BUFFER};
use crate::controller::{BITS_PER_BYTE, Clock};
use crate::die::Die;
use bus::Bus;
use flashrig_protocol::frame::{DELIMITER, Deframer, encode_reply};
use flashrig_protocol::{Admission, DeviceLink, Greeting, HEARTBEAT_CYCLES, Reply, Request};
use sequencer::Sequencer;

/// The steps or frames in one slice. The dearest step is a pulse of some microseconds.
const SLICE: usize = 4096;

/// A slice also ends after this many cycles of a run, which bounds its heartbeats.
const SLICE_CYCLES: u64 = 1 << 32;

pub(crate) struct Fast {
    clock: Clock,
    /// Cycles since power-up. Between runs it counts the line's time only roughly.
    cycle: u64,
    memory: Box<Memory>,
    input: Vec<u8>,
    consumed: usize,
    deframer: Deframer,
    link: DeviceLink,
    running: Option<(u16, Sequencer)>,
}

impl Fast {
    pub fn new(clock: Clock) -> Self {
        Self::resume(clock, 0, Memory::zeroed(), DeviceLink::default())
    }

    /// Carries on from a controller that is idle between frames.
    pub fn resume(clock: Clock, cycle: u64, memory: Box<Memory>, link: DeviceLink) -> Self {
        Self {
            clock,
            cycle,
            memory,
            input: Vec::new(),
            consumed: 0,
            deframer: Deframer::default(),
            link,
            running: None,
        }
    }

    pub fn cycle(&self) -> u64 {
        self.cycle
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        self.input.drain(..std::mem::take(&mut self.consumed));
        self.input.extend_from_slice(bytes);
    }

    /// Forgets the session and whatever was on its way. The memory keeps its contents.
    pub fn reset(&mut self, die: &mut Die) {
        self.cycle += 1;
        Bus::new(die, self.clock, self.cycle, false).deselect();
        self.consumed = self.input.len();
        (self.deframer, self.link, self.running) = Default::default();
    }

    /// Works for one slice; returns whether work remains.
    pub fn advance(&mut self, die: &mut Die, out: &mut Vec<u8>) -> bool {
        let mut budget = SLICE;
        while budget > 0 {
            budget -= 1;
            if self.running.is_some() {
                self.continue_run(die, &mut budget, out);
            } else if self.consumed < self.input.len() {
                self.take_frame(die, out);
            } else {
                return false;
            }
        }
        true
    }

    fn take_frame(&mut self, die: &mut Die, out: &mut Vec<u8>) {
        let mut unread = &self.input[self.consumed..];
        let frame = self.deframer.next_request(&mut unread);
        let taken = self.input.len() - unread.len() - self.consumed;
        self.consumed += taken;
        self.spend_line_time(taken);
        let (sequence, reply) = match frame.map(|frame| self.link.admit(frame)) {
            Some(Admission::Answer(sequence, reply)) => (sequence, reply),
            Some(Admission::Execute(sequence, request)) => match request {
                Request::Hello { .. } => {
                    let greeting = Greeting::new(self.clock.hz, RECEIVE_BUFFER);
                    (sequence, Reply::Greeting(greeting))
                }
                Request::Write { address, data } => {
                    self.memory.write(address, &data);
                    (sequence, Reply::Written)
                }
                Request::Read { address, length } => {
                    let data = self.memory.read(address, length.into());
                    (sequence, Reply::Data(data))
                }
                Request::Run(run) => {
                    let mut bus = Bus::new(die, self.clock, self.cycle, run.writable);
                    self.running = Some((sequence, Sequencer::start(run, &mut bus)));
                    self.cycle = bus.cycle;
                    return;
                }
                other => unreachable!("the controller does not implement {other:?}"),
            },
            _ => return,
        };
        self.send(sequence, &reply, out);
    }

    fn continue_run(&mut self, die: &mut Die, budget: &mut usize, out: &mut Vec<u8>) {
        let Some((sequence, sequencer)) = &mut self.running else {
            return;
        };
        let mut bus = Bus::new(die, self.clock, self.cycle, sequencer.writable());
        let deadline = self.cycle + SLICE_CYCLES;
        let outcome = sequencer.advance(&mut bus, &mut self.memory, budget, deadline);
        let beats_by = |cycle| sequencer.elapsed(cycle) / HEARTBEAT_CYCLES;
        let beats = beats_by(bus.cycle) - beats_by(self.cycle);
        out.resize(out.len() + beats as usize, DELIMITER);
        self.cycle = bus.cycle;
        if let Some(outcome) = outcome {
            let sequence = *sequence;
            self.running = None;
            self.link.ran(sequence, outcome);
            self.send(sequence, &Reply::Ran(outcome), out);
        }
    }

    fn send(&mut self, sequence: u16, reply: &Reply, out: &mut Vec<u8>) {
        let start = out.len();
        encode_reply(sequence, reply, out);
        self.spend_line_time(out.len() - start);
    }

    fn spend_line_time(&mut self, bytes: usize) {
        self.cycle += bytes as u64 * BITS_PER_BYTE * u64::from(self.clock.cycles_per_bit);
    }
}
