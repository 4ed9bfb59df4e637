//! The ONFI bus of the `fast` engine: the edges of `tick` at the same times, and nothing between.

use crate::controller::Clock;
use crate::controller::{Outputs, span};
use crate::die::{Die, Pins, Strobe};
use flashrig_protocol::BusTiming;

/// What a write cycle is latched as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Latch {
    Command,
    Address,
    Data,
}

pub(super) struct Bus<'a> {
    die: &'a mut Die,
    clock: Clock,
    /// The cycle that starts next.
    pub cycle: u64,
    writable: bool,
}

impl<'a> Bus<'a> {
    pub fn new(die: &'a mut Die, clock: Clock, cycle: u64, writable: bool) -> Self {
        Self {
            die,
            clock,
            cycle,
            writable,
        }
    }

    /// The pins between the steps of a run.
    #[inline(always)]
    fn selected(&self) -> Pins {
        Pins {
            ce_n: false,
            wp_n: self.writable,
            ..Pins::IDLE
        }
    }

    #[inline]
    fn now(&self) -> u64 {
        self.clock.time_ps(self.cycle)
    }

    #[inline]
    pub fn select(&mut self) {
        self.die.drive(self.now(), self.selected());
    }

    pub fn deselect(&mut self) {
        self.die.drive(self.now(), Outputs::AT_REST.onfi());
    }

    /// One or more write cycles.
    #[inline(always)]
    pub fn write(
        &mut self,
        timing: BusTiming,
        latch: Latch,
        bytes: impl ExactSizeIterator<Item = u8>,
    ) {
        let latched = Pins {
            cle: latch == Latch::Command,
            ale: latch == Latch::Address,
            ..self.selected()
        };
        let (now, (strobe, period)) =
            (self.now(), self.strobe(timing.write_low, timing.write_high));
        self.cycle += period * bytes.len() as u64;
        (self.die).write_cycles(now, strobe, [self.selected(), latched], bytes);
    }

    /// Data-in cycles for the bytes of each piece in turn.
    pub fn write_burst(&mut self, timing: BusTiming, pieces: [&[u8]; 2]) {
        let (strobe, period) = self.strobe(timing.write_low, timing.write_high);
        for bytes in pieces {
            self.die.write_burst(self.now(), strobe, bytes);
            self.cycle += period * bytes.len() as u64;
        }
        self.select();
    }

    pub fn read_burst(&mut self, timing: BusTiming, bytes: &mut [u8]) {
        let (strobe, period) = self.strobe(timing.read_low, timing.read_high);
        self.die.read_burst(self.now(), strobe, bytes);
        self.cycle += period * bytes.len() as u64;
    }

    /// A strobe's shape, and its period in cycles.
    fn strobe(&self, low: u8, high: u8) -> (Strobe, u64) {
        let strobe = Strobe {
            low_ps: self.clock.time_ps(span(low)),
            high_ps: self.clock.time_ps(span(high)),
        };
        (strobe, span(low) + span(high))
    }

    /// Polls R/B# once a cycle, up to `limit` times after the first. Returns whether it was high.
    pub fn wait_ready(&mut self, limit: u32) -> bool {
        // The synchroniser shows a cycle what the edge before its own sampled.
        let first_sample = self.cycle - 1;
        let busy = self.die.busy_span();
        let waited = if busy.contains(&self.clock.time_ps(first_sample)) {
            busy.end.div_ceil(self.clock.period_ps) - first_sample
        } else {
            0
        };
        self.cycle += waited.min(limit.into()) + 1;
        waited <= limit.into()
    }
}
