//! `deframer.v` and `framer.v`: COBS and CRC-32, a byte at a time.

use flashrig_protocol::frame::{DELIMITER, MAX_FRAME};

const CRC_BYTES: u8 = 4;
const CRC_START: u32 = !0;

/// What the CRC register holds after a message and its own CRC.
const CRC_RESIDUE: u32 = 0xDEBB_20E3;

/// A sequence number and a CRC.
const SHORTEST_FRAME: usize = 6;

const LONGEST_BLOCK: u8 = 254;

fn crc32(so_far: u32, byte: u8) -> u32 {
    (0..8).fold(so_far ^ u32::from(byte), |crc, _| {
        crc >> 1 ^ 0xEDB8_8320 & (crc & 1).wrapping_neg()
    })
}

pub(super) struct Deframer {
    /// The decoded bytes. Those of the last frame stay until the next one overwrites them.
    pub buffer: [u8; MAX_FRAME + 1],
    /// Stops one past the longest frame.
    pub length: usize,
    started: bool,
    block_left: u8,
    zero_follows: bool,
    crc: u32,
}

impl Default for Deframer {
    fn default() -> Self {
        Self {
            buffer: [0; _],
            length: 0,
            started: false,
            block_left: 0,
            zero_follows: false,
            crc: CRC_START,
        }
    }
}

impl Deframer {
    pub fn clear(&mut self) {
        (self.length, self.started, self.crc) = (0, false, CRC_START);
        (self.block_left, self.zero_follows) = (0, false);
    }

    /// Takes a byte of the line; returns whether it ends a frame.
    pub fn take(&mut self, byte: u8) -> bool {
        if byte == DELIMITER {
            return self.started;
        }
        self.started = true;
        let decoded = if self.block_left == 0 {
            self.block_left = byte;
            std::mem::replace(&mut self.zero_follows, byte <= LONGEST_BLOCK).then_some(0)
        } else {
            Some(byte)
        };
        self.block_left -= 1;
        if let (Some(decoded), Some(slot)) = (decoded, self.buffer.get_mut(self.length)) {
            *slot = decoded;
            self.length += 1;
            self.crc = crc32(self.crc, decoded);
        }
        false
    }

    pub fn intact(&self) -> bool {
        self.block_left == 0
            && (SHORTEST_FRAME..=MAX_FRAME).contains(&self.length)
            && self.crc == CRC_RESIDUE
    }

    /// The `N` bytes at `offset`.
    pub fn field<const N: usize>(&self, offset: usize) -> [u8; N] {
        std::array::from_fn(|index| self.buffer[offset + index])
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    Address,
    Load,
    Append,
    Code,
    Body,
    Delimit,
}

pub(super) struct Framer {
    state: State,
    pub beat_due: bool,
    block: [u8; 256],
    filled: u8,
    drained: u8,
    index: u16,
    /// The byte being appended, and whether it is the message's or the CRC's.
    value: u8,
    in_message: bool,
    crc: u32,
    crc_left: u8,
}

impl Default for Framer {
    fn default() -> Self {
        Self {
            state: State::Idle,
            beat_due: false,
            block: [0; _],
            filled: 0,
            drained: 0,
            index: 0,
            value: 0,
            in_message: false,
            crc: CRC_START,
            crc_left: 0,
        }
    }
}

impl Framer {
    /// Whether the reply's delimiter goes to the transmitter in this cycle.
    #[inline]
    pub fn sent(&self, tx_ready: bool) -> bool {
        self.state == State::Delimit && tx_ready
    }

    /// Returns the byte that goes to the transmitter. `message` gives `None` past its end.
    #[inline]
    pub fn edge(
        &mut self,
        pending: bool,
        message: impl FnOnce(u16) -> Option<u8>,
        tx_ready: bool,
    ) -> Option<u8> {
        match self.state {
            State::Idle if self.beat_due => {
                self.beat_due = !tx_ready;
                return tx_ready.then_some(DELIMITER);
            }
            State::Idle if pending => {
                (self.index, self.filled) = (0, 0);
                (self.crc, self.crc_left) = (CRC_START, CRC_BYTES);
                self.state = State::Address;
            }
            State::Address => self.state = State::Load,
            State::Load => {
                let byte = message(self.index);
                (self.value, self.in_message) = (byte.unwrap_or(!self.crc as u8), byte.is_some());
                self.crc_left -= u8::from(byte.is_none());
                self.state = State::Append;
            }
            State::Append => self.append(),
            State::Code if tx_ready => {
                (self.drained, self.state) = (0, State::Body);
                return Some(self.filled + 1);
            }
            State::Body if self.drained == self.filled => {
                self.state = match (self.crc_left, self.value) {
                    (1.., _) => State::Address,
                    // A zero at the very end shows only if an empty block follows it.
                    (0, 0) => State::Code,
                    (0, _) => State::Delimit,
                };
                (self.filled, self.value) = (0, 1);
            }
            State::Body if tx_ready => {
                self.drained += 1;
                return Some(self.block[usize::from(self.drained - 1)]);
            }
            State::Delimit if tx_ready => {
                self.state = State::Idle;
                return Some(DELIMITER);
            }
            State::Idle | State::Code | State::Body | State::Delimit => {}
        }
        None
    }

    fn append(&mut self) {
        if self.in_message {
            (self.crc, self.index) = (crc32(self.crc, self.value), self.index + 1);
        } else {
            self.crc >>= 8;
        }
        if self.value != 0 {
            self.block[usize::from(self.filled)] = self.value;
            self.filled += 1;
        }
        let block_ends = self.value == 0 || self.filled == LONGEST_BLOCK || self.crc_left == 0;
        self.state = if block_ends {
            State::Code
        } else {
            State::Address
        };
    }
}
