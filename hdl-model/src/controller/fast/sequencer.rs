//! Executes a schedule a step at a time.

use super::bus::{Bus, Latch};
use super::planes;
use crate::controller::{LAST_STEP, Memory, span};
use flashrig_protocol::{Outcome, Run, Step, Stop};

/// Five cycles to read a step's four words, and one to decode them.
const STEP_CYCLES: u64 = 6;

/// A plane operation makes four accesses to the single-port memory for each word.
const PLANE_WORD_CYCLES: u64 = 4;

const STAMP_CYCLES: u64 = 2;

pub(super) struct Sequencer {
    run: Run,
    started: u64,
    counter: u16,
    return_to: Option<u16>,
    argument: u32,
    status: u8,
}

impl Sequencer {
    pub fn start(run: Run, bus: &mut Bus) -> Self {
        let started = bus.cycle;
        bus.select();
        bus.cycle += span(run.timing.data_lead);
        Self {
            run,
            started,
            counter: run.start,
            return_to: None,
            argument: 0,
            status: 0,
        }
    }

    pub fn writable(&self) -> bool {
        self.run.writable
    }

    pub fn elapsed(&self, cycle: u64) -> u64 {
        cycle - self.started
    }

    /// Executes steps while the `budget` lasts, which the cycle `deadline` also ends. Gives the
    /// outcome if the schedule stops.
    #[inline(never)]
    pub fn advance(
        &mut self,
        bus: &mut Bus,
        memory: &mut Memory,
        budget: &mut usize,
        deadline: u64,
    ) -> Option<Outcome> {
        let stop = loop {
            if *budget == 0 || bus.cycle >= deadline {
                *budget = 0;
                return None;
            }
            *budget -= 1;
            if let Err(stop) = self.execute(bus, memory) {
                break stop;
            }
        };
        bus.deselect();
        let cycles = self.elapsed(bus.cycle);
        Some(Outcome::new(stop, self.counter, self.status, cycles))
    }

    #[inline(always)]
    fn execute(&mut self, bus: &mut Bus, memory: &mut Memory) -> Result<(), Stop> {
        let Run {
            row,
            timing,
            plane_words,
            ..
        } = self.run;
        bus.cycle += STEP_CYCLES;
        let mut next = self.counter.wrapping_add(Step::WORDS);
        match self.fetch(memory).ok_or(Stop::BadStep)? {
            Step::Return => next = self.return_to.take().ok_or(Stop::Finished)?,
            Step::Call { routine, argument } if self.return_to.is_none() => {
                (self.return_to, self.argument, next) = (Some(next), argument, routine);
            }
            Step::Command(command) => bus.write(timing, Latch::Command, std::iter::once(command)),
            Step::Address(bytes) => {
                bus.write(timing, Latch::Address, bytes.resolve(row, self.argument));
            }
            Step::Value(bytes) => {
                bus.cycle += span(timing.data_lead);
                bus.write(timing, Latch::Data, bytes.resolve(row, self.argument));
            }
            Step::DataIn { address, length } => {
                bus.cycle += span(timing.data_lead);
                let spans = Memory::spans(address, length.into());
                bus.write_burst(timing, spans.map(|span| &memory.bytes[span]));
            }
            Step::DataOut { address, length } => {
                bus.cycle += span(timing.read_lead);
                for span in Memory::spans(address, length.into()) {
                    bus.read_burst(timing, &mut memory.bytes[span]);
                }
                bus.cycle += span(timing.read_tail);
                if length % 2 == 1 {
                    let last = address.wrapping_add(length / 2);
                    memory.set_word(last, memory.word(last) & 0xFF);
                }
            }
            Step::Expect { mask, value } => {
                bus.cycle += span(timing.read_lead);
                bus.read_burst(timing, std::slice::from_mut(&mut self.status));
                bus.cycle += span(timing.read_tail);
                if self.status & mask != value {
                    return Err(Stop::Unexpected);
                }
            }
            Step::WaitReady(limit) => {
                bus.cycle += span(timing.busy_lead);
                if !bus.wait_ready(limit) {
                    return Err(Stop::NeverReady);
                }
            }
            Step::Delay(cycles) => bus.cycle += u64::from(cycles),
            Step::Logic {
                table,
                target,
                left,
                right,
            } => {
                planes::logic(memory, table, [target, left, right], plane_words);
                bus.cycle += PLANE_WORD_CYCLES * u64::from(plane_words);
            }
            Step::Count { digit, carry } => {
                planes::count(memory, [digit, carry], plane_words);
                bus.cycle += PLANE_WORD_CYCLES * u64::from(plane_words);
            }
            Step::Stamp(address) => {
                // The count is taken during the decode cycle, which it does not include.
                let stamp = (self.elapsed(bus.cycle) - 1) as u32;
                memory.write(address, &stamp.to_le_bytes());
                bus.cycle += STAMP_CYCLES;
            }
            _ => return Err(Stop::BadStep),
        }
        self.counter = next;
        Ok(())
    }

    /// The step at the counter, unless it is unknown or would take the counter out of memory.
    #[inline(always)]
    fn fetch(&self, memory: &Memory) -> Option<Step> {
        let words = |counter: u16| [0, 1, 2, 3].map(|word| memory.word(counter + word));
        let is_last_return = || Step::decode(words(LAST_STEP)) == Some(Step::Return);
        if self.counter >= LAST_STEP && !(self.counter == LAST_STEP && is_last_return()) {
            return None;
        }
        Step::decode(words(self.counter))
    }
}
