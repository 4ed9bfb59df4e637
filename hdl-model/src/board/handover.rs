//! Waveforms for the `fast` engine, which has no pins between its steps: `tick` stands in for it
//! until the window has closed.

use super::bench::Bench;
use super::waves::Recorder;
use super::{BoardError, Clock, Simulator};
use crate::controller::fast::Fast;
use crate::controller::tick::Tick;
use crate::die::Die;
use flashrig_protocol::frame::DELIMITER;

pub(super) struct Handover {
    clock: Clock,
    tick: Bench<Tick>,
    window_end: u64,
    /// Bytes that neither engine has been given yet.
    held: Vec<u8>,
    /// Whether `tick` has been given only a part of a frame.
    mid_frame: bool,
    fast: Option<Fast>,
}

impl Handover {
    pub fn new(clock: Clock, recorder: Recorder) -> Self {
        Self {
            clock,
            window_end: recorder.window().end,
            tick: Bench::new(Tick::new(clock), clock, Some(recorder)),
            held: Vec::new(),
            mid_frame: false,
            fast: None,
        }
    }

    fn window_open(&self) -> bool {
        self.tick.cycle() < self.window_end
    }

    /// Once the window has closed, `tick` gets only the rest of its frame.
    fn feed_tick(&mut self) {
        let frame_end = self.held.iter().position(|&byte| byte == DELIMITER);
        let count = match (self.window_open(), self.mid_frame, frame_end) {
            (false, false, _) => 0,
            (false, true, Some(end)) => end + 1,
            _ => self.held.len(),
        };
        if let Some(&last) = self.held[..count].last() {
            self.mid_frame = last != DELIMITER;
            self.tick.receive(self.held.drain(..count).as_slice());
        }
    }
}

impl Simulator for Handover {
    fn receive(&mut self, bytes: &[u8]) {
        match &mut self.fast {
            Some(fast) => fast.receive(bytes),
            None => self.held.extend_from_slice(bytes),
        }
    }

    fn advance(&mut self, die: &mut Die, out: &mut Vec<u8>) -> Result<bool, BoardError> {
        if let Some(fast) = &mut self.fast {
            return Ok(fast.advance(die, out));
        }
        self.feed_tick();
        let working = self.tick.advance(die, out)?;
        if !working && !self.mid_frame && !self.window_open() {
            let (memory, link) = self.tick.circuit.session();
            let mut fast = Fast::resume(self.clock, self.tick.cycle(), memory, link);
            fast.receive(&self.held);
            self.fast = Some(fast);
            return Ok(true);
        }
        Ok(working || !self.held.is_empty())
    }

    fn reset(&mut self, die: &mut Die) {
        (self.held, self.mid_frame) = Default::default();
        match &mut self.fast {
            Some(fast) => fast.reset(die),
            None => self.tick.reset(die),
        }
    }

    fn cycle(&self) -> u64 {
        self.fast.as_ref().map_or(self.tick.cycle(), Fast::cycle)
    }

    fn finish(&mut self) -> Result<(), BoardError> {
        self.tick.finish()
    }
}
