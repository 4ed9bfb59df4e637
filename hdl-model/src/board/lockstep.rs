//! The Verilog beside the `tick` engine, with every output compared on every cycle.

use super::bench::Circuit;
use super::waves::{Dump, Sample, failure};
use super::{BoardError, Clock};
use crate::controller::rtl::Rtl;
use crate::controller::tick::Tick;
use crate::controller::{Inputs, Outputs, Probe};
use std::collections::VecDeque;
use std::io::{self, BufWriter};
use std::path::PathBuf;

/// The cycles that the waveform of a difference shows: enough for a short frame and a few steps.
const HISTORY: usize = 8192;

pub(super) struct Lockstep {
    rtl: Rtl,
    tick: Tick,
    clock: Clock,
    /// The Verilog's samples and the model's, oldest first.
    history: VecDeque<[Sample; 2]>,
}

impl Lockstep {
    pub fn new(rtl: Rtl, clock: Clock) -> Self {
        Self {
            rtl,
            tick: Tick::new(clock),
            clock,
            history: VecDeque::with_capacity(HISTORY),
        }
    }

    #[cold]
    fn divergence(&self, cycle: u64, rtl: Outputs, tick: Outputs) -> BoardError {
        let (pin, bits) = Outputs::PORTS
            .into_iter()
            .find(|(_, bits)| (rtl.0 ^ tick.0) & bits != 0)
            .expect("every output bit belongs to a port");
        match self.dump_history(cycle) {
            Ok(waves) => BoardError::Diverged {
                cycle,
                pin,
                rtl: rtl.port(bits),
                tick: tick.port(bits),
                waves,
            },
            Err(error) => failure(&std::env::temp_dir())(io::Error::other(format!(
                "{error} (lockstep broke at cycle {cycle}, on {pin})"
            ))),
        }
    }

    fn dump_history(&self, last_cycle: u64) -> io::Result<PathBuf> {
        let file = tempfile::Builder::new()
            .prefix("flashrig-lockstep-")
            .suffix(".vcd")
            .tempfile()?;
        let mut dump = Dump::new(BufWriter::new(file.as_file()), self.clock, ["rtl", "tick"])?;
        let first_cycle = last_cycle + 1 - self.history.len() as u64;
        for (cycle, &samples) in (first_cycle..).zip(&self.history) {
            dump.record(cycle, samples)?;
        }
        dump.end(last_cycle + 1)?;
        drop(dump);
        Ok(file.keep()?.1)
    }
}

impl Circuit for Lockstep {
    fn edge(&mut self, cycle: u64, inputs: Inputs) -> Result<Outputs, BoardError> {
        let rtl = Circuit::edge(&mut self.rtl, cycle, inputs)?;
        let tick = self.tick.edge(inputs);
        for sample in self.history.back_mut().into_iter().flatten() {
            sample.inputs = inputs;
        }
        if self.history.len() == HISTORY {
            self.history.pop_front();
        }
        let sides = [(rtl, self.rtl.probe()), (tick, self.tick.probe())];
        self.history.push_back(sides.map(|(outputs, probe)| Sample {
            outputs,
            probe,
            inputs,
        }));
        if rtl != tick {
            return Err(self.divergence(cycle, rtl, tick));
        }
        Ok(rtl)
    }

    fn probe(&self) -> Probe {
        self.rtl.probe()
    }
}
