//! A minimal bus master, for the die's tests and its benchmark.

use flashrig_protocol::onfi::{command, feature};

use super::{Die, DieConfig, Pins, Strobe};

/// Slow enough for timing mode 0.
pub const STROBE: Strobe = Strobe {
    low_ps: 70_000,
    high_ps: 60_000,
};
/// Longer than any span that the bus asks for.
const PAUSE_PS: u64 = 600_000;

pub struct Rig {
    pub die: Die,
    pub now: u64,
    pub pins: Pins,
    pub row_cycles: usize,
    pub page_bytes: usize,
}

impl Rig {
    pub fn new(config: &DieConfig, seed: u64) -> Self {
        let geometry = config.chip.as_ref().map(|chip| chip.geometry());
        Self {
            die: Die::new(config, seed).unwrap(),
            now: 0,
            pins: Pins {
                ce_n: false,
                ..Pins::IDLE
            },
            // The die ignores address cycles that it does not need.
            row_cycles: 4,
            page_bytes: geometry.unwrap_or(config.geometry).page_bytes as usize,
        }
    }

    fn cycles(&mut self, cle: bool, ale: bool, bytes: &[u8]) {
        self.now += PAUSE_PS;
        let pins = Pins {
            cle,
            ale,
            ..self.pins
        };
        self.die.drive(self.now, pins);
        self.die.write_burst(self.now, STROBE, bytes);
        self.now += bytes.len() as u64 * (STROBE.low_ps + STROBE.high_ps);
        self.die.drive(self.now, self.pins);
    }

    pub fn command(&mut self, opcode: u8) {
        self.cycles(true, false, &[opcode]);
    }

    pub fn address(&mut self, bytes: &[u8]) {
        self.cycles(false, true, bytes);
    }

    pub fn data_in(&mut self, bytes: &[u8]) {
        self.cycles(false, false, bytes);
    }

    pub fn data_out(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.now += PAUSE_PS;
        self.die.read_burst(self.now, STROBE, &mut bytes);
        self.now += length as u64 * (STROBE.low_ps + STROBE.high_ps);
        bytes
    }

    pub fn wait(&mut self) {
        self.now = self.now.max(self.die.busy_span().end);
    }

    pub fn set_feature(&mut self, address: u8, value: [u8; 4]) {
        self.command(command::SET_FEATURES);
        self.address(&[address]);
        self.data_in(&value);
        self.wait();
    }

    pub fn start(&mut self, opcode: u8, row: u32) {
        self.command(opcode);
        let [a, b, c, d] = row.to_le_bytes();
        let skipped = if opcode == command::ERASE { 2 } else { 0 };
        self.address(&[0, 0, a, b, c, d][skipped..2 + self.row_cycles]);
    }

    pub fn erase(&mut self, row: u32) {
        self.start(command::ERASE, row);
        self.command(command::ERASE_CONFIRM);
        self.wait();
    }

    pub fn program(&mut self, row: u32, bytes: &[u8]) {
        self.start(command::PROGRAM, row);
        self.data_in(bytes);
        self.command(command::PROGRAM_CONFIRM);
        self.wait();
    }

    pub fn read(&mut self, row: u32) -> Vec<u8> {
        self.start(command::READ, row);
        self.command(command::READ_CONFIRM);
        self.wait();
        self.data_out(self.page_bytes)
    }

    pub fn pulse(&mut self, row: u32, amplitude: i32, inhibit: &[u8]) {
        self.set_feature(feature::PULSE_AMPLITUDE, amplitude.to_le_bytes());
        self.program(row, inhibit);
    }

    pub fn sense(&mut self, row: u32, threshold: i32) -> Vec<u8> {
        self.set_feature(feature::SENSE_THRESHOLD, threshold.to_le_bytes());
        self.read(row)
    }
}
