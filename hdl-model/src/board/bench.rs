//! Clocks a controller edge by edge, between the host's serial line and the die.

use super::line::{Listener, NEVER, Sender};
use super::waves::{Recorder, Sample};
use super::{BoardError, Clock, Simulator};
use crate::controller::rtl::Rtl;
use crate::controller::tick::Tick;
use crate::controller::{Inputs, Outputs, Probe};
use crate::die::Die;
use flashrig_protocol::HEARTBEAT_CYCLES;

/// The cycles in one slice.
const SLICE: u64 = 1 << 17;

/// A reset is held for this long, and the line then stays idle for as long again.
const RESET_CYCLES: u64 = 16;

/// A busy controller that sends nothing for this long has missed several heartbeats.
const LONGEST_SILENCE: u64 = 4 * HEARTBEAT_CYCLES;

/// A controller with pins and a clock.
pub(super) trait Circuit: Send {
    /// The rising edge that starts `cycle`.
    fn edge(&mut self, cycle: u64, inputs: Inputs) -> Result<Outputs, BoardError>;
    fn probe(&self) -> Probe;
}

impl Circuit for Tick {
    #[inline(always)]
    fn edge(&mut self, _: u64, inputs: Inputs) -> Result<Outputs, BoardError> {
        Ok(self.edge(inputs))
    }

    fn probe(&self) -> Probe {
        self.probe()
    }
}

impl Circuit for Rtl {
    #[inline]
    fn edge(&mut self, cycle: u64, inputs: Inputs) -> Result<Outputs, BoardError> {
        self.edge(inputs)
            .map_err(|reason| BoardError::RtlStopped { cycle, reason })
    }

    fn probe(&self) -> Probe {
        self.probe()
    }
}

pub(super) struct Bench<C> {
    pub circuit: C,
    clock: Clock,
    /// The cycle in progress, and the pins that its edge gave.
    cycle: u64,
    outputs: Outputs,
    /// The last cycle that starts with reset high.
    reset_until: u64,
    pub sender: Sender,
    listener: Listener,
    last_byte: u64,
    pub recorder: Option<Recorder>,
}

impl<C: Circuit> Bench<C> {
    pub fn new(circuit: C, clock: Clock, recorder: Option<Recorder>) -> Self {
        let mut bench = Self {
            circuit,
            clock,
            cycle: 0,
            outputs: Outputs::AT_REST,
            reset_until: 0,
            sender: Sender::new(clock.cycles_per_bit),
            listener: Listener::new(clock.cycles_per_bit),
            last_byte: 0,
            recorder,
        };
        bench.press_reset();
        bench
    }

    fn press_reset(&mut self) {
        self.reset_until = self.cycle + RESET_CYCLES;
        self.sender = Sender::new(self.clock.cycles_per_bit);
        self.sender.due = self.reset_until + RESET_CYCLES;
        self.listener = Listener::new(self.clock.cycles_per_bit);
    }

    fn has_work(&self) -> bool {
        self.outputs.high(Outputs::BUSY) || self.next_line_event() != NEVER
    }

    fn next_line_event(&self) -> u64 {
        self.sender.due.min(self.listener.due)
    }

    /// Clocks up to cycle `last`, or until there is nothing to do. The reset input and the need
    /// to record must not change on the way.
    fn run<const RECORD: bool>(
        &mut self,
        last: u64,
        die: &mut Die,
        out: &mut Vec<u8>,
    ) -> Result<(), BoardError> {
        let reset = self.cycle < self.reset_until;
        while self.cycle < last && self.has_work() {
            let until = last.min(self.next_line_event());
            self.run_between_line_events::<RECORD>(until, reset, die)?;
            if self.cycle == self.sender.due {
                self.sender.shift(self.cycle);
                self.last_byte = self.cycle;
            }
            if self.cycle == self.listener.due {
                out.extend(self.listener.sample(self.outputs.high(Outputs::UART_TX)));
                self.last_byte = self.cycle;
            }
        }
        Ok(())
    }

    /// The hot loop. It ends early when the line or `busy` changes.
    #[inline(always)]
    fn run_between_line_events<const RECORD: bool>(
        &mut self,
        until: u64,
        reset: bool,
        die: &mut Die,
    ) -> Result<(), BoardError> {
        let (mut cycle, mut outputs) = (self.cycle, self.outputs);
        let (clock, uart_rx) = (self.clock, self.sender.level);
        let mut chip_busy = die.busy_span();
        let mut changed = 0;
        while cycle < until && changed & !Outputs::ONFI == 0 {
            let time = clock.time_ps(cycle + 1);
            let reading = !outputs.high(Outputs::RE_N);
            let inputs = Inputs {
                reset,
                uart_rx,
                ready: !chip_busy.contains(&time),
                dq: if reading {
                    die.data(time)
                } else {
                    Inputs::AT_REST.dq
                },
            };
            if RECORD && let Some(recorder) = &mut self.recorder {
                let probe = self.circuit.probe();
                recorder.record(
                    cycle,
                    Sample {
                        outputs,
                        probe,
                        inputs,
                    },
                )?;
            }
            cycle += 1;
            let next = self
                .circuit
                .edge(cycle, inputs)
                .inspect_err(|_| self.cycle = cycle)?;
            (changed, outputs) = (next.0 ^ outputs.0, next);
            if changed & Outputs::ONFI != 0 {
                die.drive(time, outputs.onfi());
                chip_busy = die.busy_span();
            }
        }
        if changed & !outputs.0 & Outputs::UART_TX != 0 {
            self.listener.falling_edge(cycle);
        }
        (self.cycle, self.outputs) = (cycle, outputs);
        Ok(())
    }
}

impl<C: Circuit> Simulator for Bench<C> {
    fn receive(&mut self, bytes: &[u8]) {
        self.sender.queue.extend(bytes);
        if self.sender.due == NEVER {
            self.sender.shift(self.cycle);
        }
    }

    fn advance(&mut self, die: &mut Die, out: &mut Vec<u8>) -> Result<bool, BoardError> {
        let window = self
            .recorder
            .as_ref()
            .map_or(0..0, |recorder| recorder.window().clone());
        let last = [self.reset_until, window.start, window.end]
            .into_iter()
            .filter(|&boundary| boundary > self.cycle)
            .fold(self.cycle + SLICE, u64::min);
        if window.contains(&self.cycle) {
            self.run::<true>(last, die, out)?;
        } else {
            self.run::<false>(last, die, out)?;
        }
        if self.has_work() && self.cycle - self.last_byte > LONGEST_SILENCE {
            return Err(BoardError::Stuck {
                since: self.last_byte,
            });
        }
        Ok(self.has_work())
    }

    fn reset(&mut self, _: &mut Die) {
        self.press_reset();
    }

    fn cycle(&self) -> u64 {
        self.cycle
    }

    fn finish(&mut self) -> Result<(), BoardError> {
        self.recorder
            .take()
            .map_or(Ok(()), |recorder| recorder.finish(self.cycle))
    }
}
