//! The ONFI state machine: command, address and data cycles in, array operations out.

use flashrig_protocol::onfi::{command, feature, status};

use super::array::Array;
use super::{Chip, DieConfig, Violation};

const RESET_NS: u32 = 5_000;
const FEATURE_NS: u32 = 500;
const PULSE_NS: u32 = 20_000;

/// The READ ID addresses of the maker's code and of the ONFI signature.
const MAKER_ID: u8 = 0x00;
const ONFI_ID: u8 = 0x20;

/// What a cycle means for the bus.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    None,
    /// tCCS starts.
    ColumnChanged,
    /// The die is busy for this many nanoseconds.
    Busy(u32),
    /// The same, and the timing monitor starts afresh.
    ClearMonitor(u32),
}

/// The command whose cycles are arriving.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sequence {
    None,
    Read,
    ChangeReadColumn,
    Program,
    ChangeWriteColumn,
    Erase,
    ReadId,
    ParameterPage,
    GetFeatures,
    SetFeatures,
}

/// What data-out cycles read, unless a status read has interrupted them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    Register,
    ParameterPage,
    /// An ID or a feature, over and over.
    Word([u8; 4]),
}

pub(super) struct Target {
    pub(super) array: Array,
    /// The timing mode last asked for.
    pub(super) mode: u8,
    pub(super) never_ready: bool,
    fastest_mode: u8,
    chip: Chip,
    sequence: Sequence,
    /// The sequence's address cycles so far, the first in the low byte.
    address: u64,
    address_cycles: u32,
    /// `None` until all its cycles have arrived.
    row: Option<u32>,
    column: usize,
    register: Vec<u8>,
    feature_value: [u8; 4],
    feature_cycles: usize,
    output: Output,
    shows_status: bool,
    failed: bool,
    amplitude: Option<i32>,
    threshold: Option<i32>,
}

impl Target {
    pub(super) fn new(config: &DieConfig, chip: Chip, seed: u64) -> Self {
        Self {
            array: Array::new(config, &chip, seed),
            mode: 0,
            never_ready: config.never_ready,
            fastest_mode: config.timing_mode.min(chip.fastest_mode),
            sequence: Sequence::None,
            address: 0,
            address_cycles: 0,
            row: None,
            column: 0,
            register: vec![0xFF; chip.geometry().register_bytes()],
            feature_value: [0; 4],
            feature_cycles: 0,
            output: Output::Register,
            shows_status: false,
            failed: false,
            amplitude: None,
            threshold: None,
            chip,
        }
    }

    pub(super) fn takes_while_busy(opcode: u8) -> bool {
        matches!(opcode, command::STATUS | command::RESET)
    }

    /// A command cycle. As on real chips, one that makes no sense here is ignored.
    pub(super) fn command(&mut self, opcode: u8, writable: bool) -> Effect {
        self.shows_status = opcode == command::STATUS;
        let before = std::mem::replace(&mut self.sequence, Sequence::None);
        let programming = matches!(before, Sequence::Program | Sequence::ChangeWriteColumn);
        match opcode {
            command::READ => self.begin(Sequence::Read),
            command::CHANGE_READ_COLUMN => self.begin(Sequence::ChangeReadColumn),
            command::READ_ID => self.begin(Sequence::ReadId),
            command::PARAMETER_PAGE => self.begin(Sequence::ParameterPage),
            command::GET_FEATURES => self.begin(Sequence::GetFeatures),
            command::SET_FEATURES => self.begin(Sequence::SetFeatures),
            command::CHANGE_WRITE_COLUMN if programming => self.begin(Sequence::ChangeWriteColumn),
            command::PROGRAM => {
                self.register.fill(0xFF);
                self.row = None;
                self.begin(Sequence::Program)
            }
            command::ERASE => {
                self.row = None;
                self.begin(Sequence::Erase)
            }
            command::READ_CONFIRM if before == Sequence::Read => self.read(),
            command::CHANGE_READ_COLUMN_CONFIRM if before == Sequence::ChangeReadColumn => {
                Effect::ColumnChanged
            }
            command::PROGRAM_CONFIRM if programming => self.program(writable),
            command::ERASE_CONFIRM if before == Sequence::Erase => {
                let row = self.row.take().filter(|_| writable);
                self.failed = !row.is_some_and(|row| self.array.erase(row));
                Effect::Busy(self.chip.busy_ns.erase)
            }
            command::RESET => {
                (self.mode, self.failed) = (0, false);
                (self.amplitude, self.threshold) = (None, None);
                Effect::Busy(RESET_NS)
            }
            _ => Effect::None,
        }
    }

    fn begin(&mut self, sequence: Sequence) -> Effect {
        self.sequence = sequence;
        (self.address, self.address_cycles, self.feature_cycles) = (0, 0, 0);
        Effect::None
    }

    fn read(&mut self) -> Effect {
        let threshold = self.threshold.take();
        let row = self.row.take();
        if !row.is_some_and(|row| self.array.read(row, threshold, &mut self.register)) {
            self.register.fill(0xFF);
        }
        self.output = Output::Register;
        Effect::Busy(self.chip.busy_ns.read)
    }

    fn program(&mut self, writable: bool) -> Effect {
        let amplitude = self.amplitude.take();
        let row = self.row.take().filter(|_| writable);
        self.failed = !row.is_some_and(|row| self.array.program(row, amplitude, &self.register));
        Effect::Busy(amplitude.map_or(self.chip.busy_ns.program, |_| PULSE_NS))
    }

    /// An address cycle. Those past the last that a command needs are ignored.
    pub(super) fn address(&mut self, byte: u8, monitor: Option<Violation>) -> Effect {
        let (columns, rows) = (self.chip.column_cycles, self.chip.row_cycles);
        let (columns, rows) = match self.sequence {
            Sequence::None => return Effect::None,
            Sequence::Read | Sequence::Program => (columns, rows),
            Sequence::ChangeReadColumn | Sequence::ChangeWriteColumn => (columns, 0),
            Sequence::Erase => (0, rows),
            _ => (1, 0),
        };
        if self.address_cycles == columns + rows {
            return Effect::None;
        }
        self.address |= u64::from(byte) << (8 * self.address_cycles);
        self.address_cycles += 1;
        if self.address_cycles < columns + rows {
            return Effect::None;
        }
        if rows > 0 {
            self.row = Some((self.address >> (8 * columns)) as u32);
        }
        self.column = (self.address & ((1 << (8 * columns)) - 1)) as usize;

        let (output, effect) = match self.sequence {
            Sequence::ChangeWriteColumn => return Effect::ColumnChanged,
            Sequence::ReadId => (Output::Word(self.id(byte)), Effect::None),
            Sequence::ParameterPage => {
                (Output::ParameterPage, Effect::Busy(self.chip.busy_ns.read))
            }
            Sequence::GetFeatures => (
                Output::Word(self.feature(byte, monitor)),
                Effect::Busy(FEATURE_NS),
            ),
            _ => return Effect::None,
        };
        (self.output, self.column) = (output, 0);
        effect
    }

    fn id(&self, address: u8) -> [u8; 4] {
        match address {
            MAKER_ID => [self.chip.maker_id, 0, 0, 0],
            ONFI_ID => *b"ONFI",
            _ => [0; 4],
        }
    }

    fn feature(&self, address: u8, monitor: Option<Violation>) -> [u8; 4] {
        match address {
            feature::TIMING_MODE => [self.mode, 0, 0, 0],
            _ if !self.array.has_level_access() => [0; 4],
            feature::PULSE_AMPLITUDE => self.amplitude.unwrap_or(0).to_le_bytes(),
            feature::SENSE_THRESHOLD => self.threshold.unwrap_or(0).to_le_bytes(),
            feature::TIMING_MONITOR => monitor.map_or([0; 4], Violation::to_feature),
            _ => [0; 4],
        }
    }

    fn set_feature(&mut self) -> Effect {
        self.sequence = Sequence::None;
        let value = self.feature_value;
        match self.address as u8 {
            feature::TIMING_MODE if value[0] <= self.fastest_mode => self.mode = value[0],
            _ if !self.array.has_level_access() => {}
            feature::PULSE_AMPLITUDE => self.amplitude = Some(i32::from_le_bytes(value)),
            feature::SENSE_THRESHOLD => self.threshold = Some(i32::from_le_bytes(value)),
            feature::TIMING_MONITOR => return Effect::ClearMonitor(FEATURE_NS),
            _ => {}
        }
        Effect::Busy(FEATURE_NS)
    }

    /// A data-in cycle outside a program.
    pub(super) fn feature_data_in(&mut self, byte: u8) -> Effect {
        if self.sequence == Sequence::SetFeatures && self.address_cycles == 1 {
            self.feature_value[self.feature_cycles] = byte;
            self.feature_cycles += 1;
            if self.feature_cycles == self.feature_value.len() {
                return self.set_feature();
            }
        }
        Effect::None
    }

    #[inline]
    pub(super) fn takes_page_data(&self) -> bool {
        matches!(
            self.sequence,
            Sequence::Program | Sequence::ChangeWriteColumn
        )
    }

    #[inline]
    pub(super) fn page_byte_in(&mut self, byte: u8) {
        if let Some(slot) = self.register.get_mut(self.column) {
            *slot = byte;
        }
        self.column += 1;
    }

    /// Many data-in cycles. Bytes past the register's end are lost.
    pub(super) fn page_data_in(&mut self, bytes: &[u8]) {
        let room = self.register.get_mut(self.column..).unwrap_or_default();
        let kept = room.len().min(bytes.len());
        room[..kept].copy_from_slice(&bytes[..kept]);
        self.column += bytes.len();
    }

    #[inline]
    pub(super) fn shows_status(&self) -> bool {
        self.shows_status
    }

    pub(super) fn status(&self, ready: bool, writable: bool) -> u8 {
        let bit = |set: bool, bits: u8| if set { bits } else { 0 };
        bit(ready, status::READY | status::ARRAY_READY)
            | bit(ready && self.failed, status::FAILED)
            | bit(writable, status::WRITABLE)
    }

    #[inline]
    pub(super) fn data_out(&mut self) -> u8 {
        let column = self.column;
        self.column += 1;
        match self.output {
            Output::Register => self.register.get(column).copied().unwrap_or(0xFF),
            Output::ParameterPage => self.chip.parameter_byte(column),
            Output::Word(word) => word[column % word.len()],
        }
    }

    pub(super) fn shows_page_data(&self) -> bool {
        !self.shows_status && self.output == Output::Register
    }

    /// Many data-out cycles. Bytes past the register's end read as erased.
    pub(super) fn page_data_out(&mut self, bytes: &mut [u8]) {
        let left = self.register.get(self.column..).unwrap_or_default();
        let (inside, past) = bytes.split_at_mut(left.len().min(bytes.len()));
        inside.copy_from_slice(&left[..inside.len()]);
        past.fill(0xFF);
        self.column += bytes.len();
    }
}
