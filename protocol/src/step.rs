//! The steps of a schedule, as they lie in the controller's memory.

/// One step. Addresses count 16-bit words; a plane is [`Run::plane_words`](crate::Run) long.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Step {
    /// Returns from a routine, or ends the schedule.
    Return,
    /// One ONFI command cycle.
    Command(u8),
    /// One to four ONFI address cycles.
    Address(Bytes),
    /// One to four ONFI data-in cycles.
    Value(Bytes),
    /// Data-in cycles, from memory to the chip, low byte of each word first.
    DataIn {
        /// The first word.
        address: u16,
        /// The number of bytes.
        length: u16,
    },
    /// Data-out cycles, from the chip to memory. An odd length zeroes the last word's high byte.
    DataOut {
        /// The first word.
        address: u16,
        /// The number of bytes.
        length: u16,
    },
    /// Waits for R/B# to be high, and stops the schedule if that takes more than this many cycles.
    WaitReady(u32),
    /// Waits this many cycles.
    Delay(u32),
    /// Any boolean function of three planes, word by word upwards, stored over the first.
    Logic {
        /// Bit `4·target + 2·left + right` is the result for those three input bits.
        table: u8,
        /// The first input, and the result.
        target: u16,
        /// The second input.
        left: u16,
        /// The third input.
        right: u16,
    },
    /// One digit of the per-cell counter of a threshold sweep: a half adder, word by word upwards.
    Count {
        /// Becomes `digit XOR carry`.
        digit: u16,
        /// Becomes `digit AND carry`, stored after `digit`.
        carry: u16,
    },
    /// Runs a routine up to its [`Step::Return`]. A routine cannot call.
    Call {
        /// The routine's first step.
        routine: u16,
        /// The value of [`Source::Argument`] from here on.
        argument: u32,
    },
    /// One data-out cycle; stops the schedule unless `byte AND mask` equals `value`.
    Expect {
        /// The bits that matter.
        mask: u8,
        /// What they must be.
        value: u8,
    },
    /// Stores the low 32 bits of the run's cycle count in the two words at this address.
    Stamp(u16),
}

/// One to four bytes of a 32-bit value, in rising order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bytes {
    source: Source,
    first: u8,
    count: u8,
}

/// Where the value of an address or data cycle comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Source {
    /// The step itself.
    Literal(u32),
    /// The request, so that one stored schedule serves every page.
    Row,
    /// The last [`Step::Call`], so that one routine serves every amplitude. At first 0.
    Argument,
}

impl Bytes {
    /// `count` bytes from byte `first` (0 is the lowest); byte 0 follows byte 3.
    ///
    /// # Panics
    /// Unless `first` is 0 to 3 and `count` is 1 to 4.
    pub fn new(source: Source, first: u8, count: u8) -> Self {
        assert!(
            first < 4 && (1..=4).contains(&count),
            "a value has four bytes"
        );
        Self {
            source,
            first,
            count,
        }
    }

    /// One given byte.
    pub fn literal(byte: u8) -> Self {
        Self::new(Source::Literal(byte.into()), 0, 1)
    }

    /// The bytes that go on the bus.
    #[inline]
    pub fn resolve(self, row: u32, argument: u32) -> impl ExactSizeIterator<Item = u8> {
        let value = match self.source {
            Source::Literal(value) => value,
            Source::Row => row,
            Source::Argument => argument,
        };
        let bytes = self.first..self.first + self.count;
        bytes.map(move |byte| value.rotate_right(8 * u32::from(byte)) as u8)
    }

    fn encode(self) -> (u8, u32) {
        let (source, value) = match self.source {
            Source::Literal(value) => (0, value),
            Source::Row => (1, 0),
            Source::Argument => (2, 0),
        };
        (source << 4 | self.first << 2 | (self.count - 1), value)
    }

    #[inline]
    fn decode(mode: u8, value: u32) -> Option<Self> {
        let source = match mode >> 4 & 3 {
            0 => Source::Literal(value),
            1 => Source::Row,
            2 => Source::Argument,
            _ => return None,
        };
        Some(Self::new(source, mode >> 2 & 3, (mode & 3) + 1))
    }
}

impl Step {
    /// The words that a step takes in memory.
    pub const WORDS: u16 = 4;

    /// The step's words.
    pub fn encode(self) -> [u16; 4] {
        let words = |opcode: u8, (a, wide): (u8, u32), x: u16| {
            [
                u16::from_le_bytes([opcode, a]),
                x,
                wide as u16,
                (wide >> 16) as u16,
            ]
        };
        match self {
            Self::Return => words(0, (0, 0), 0),
            Self::Command(command) => words(1, (command, 0), 0),
            Self::Address(bytes) => words(2, bytes.encode(), 0),
            Self::Value(bytes) => words(3, bytes.encode(), 0),
            Self::DataIn { address, length } => words(4, (0, length.into()), address),
            Self::DataOut { address, length } => words(5, (0, length.into()), address),
            Self::WaitReady(limit) => words(6, (0, limit), 0),
            Self::Delay(cycles) => words(7, (0, cycles), 0),
            Self::Logic {
                table,
                target,
                left,
                right,
            } => words(8, (table, u32::from(right) << 16 | u32::from(left)), target),
            Self::Count { digit, carry } => words(9, (0, carry.into()), digit),
            Self::Call { routine, argument } => words(10, (0, argument), routine),
            Self::Expect { mask, value } => words(11, (mask, 0), value.into()),
            Self::Stamp(address) => words(12, (0, 0), address),
        }
    }

    /// The step in `words`, if they hold one. Bits that a step does not use are ignored.
    #[inline(always)]
    pub fn decode([head, x, y, z]: [u16; 4]) -> Option<Self> {
        let [opcode, a] = head.to_le_bytes();
        let wide = u32::from(z) << 16 | u32::from(y);
        Some(match opcode {
            0 => Self::Return,
            1 => Self::Command(a),
            2 => Self::Address(Bytes::decode(a, wide)?),
            3 => Self::Value(Bytes::decode(a, wide)?),
            4 => Self::DataIn {
                address: x,
                length: y,
            },
            5 => Self::DataOut {
                address: x,
                length: y,
            },
            6 => Self::WaitReady(wide),
            7 => Self::Delay(wide),
            8 => Self::Logic {
                table: a,
                target: x,
                left: y,
                right: z,
            },
            9 => Self::Count { digit: x, carry: y },
            10 => Self::Call {
                routine: x,
                argument: wide,
            },
            11 => Self::Expect {
                mask: a,
                value: x as u8,
            },
            12 => Self::Stamp(x),
            _ => return None,
        })
    }
}
